/* Newton's method on a Model with no presolve, apart from any Run: for a few steps on the side. */
#ifndef LMIN_PATH_CONIC_IPM_BARE_NEWTON_H
#define LMIN_PATH_CONIC_IPM_BARE_NEWTON_H

#include "path/conic/ipm/newton.h"
#include "presolve/reduction.h"

typedef struct {
  Reduction *reduction;
  ScaledProjector scaled;
  Newton *newton;    /* NULL if no factor fits, or a step costs too much */
  double step_flops; /* on each rank, as far as they are known */
} BareNewton;

/* Collective. The limits are for each rank. bare_newton_destroy must follow, also after a failure. */
LminCode bare_newton_create(const Model *model, int64_t grid_order, double most_step_flops,
                            double factor_bytes, BareNewton *bare);
void bare_newton_destroy(BareNewton *bare);

#endif /* LMIN_PATH_CONIC_IPM_BARE_NEWTON_H */
