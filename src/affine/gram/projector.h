/* Projection onto { x~ : A R x~ = target }, in the coordinates of a metric. If that has_couplings, the
 * nearest point is the one with the least |x~ - start|^2 + x'N x, for x = R x~ and the part N of Q beside its
 * diagonal. Functions are collective. */
#ifndef LMIN_AFFINE_GRAM_PROJECTOR_H
#define LMIN_AFFINE_GRAM_PROJECTOR_H

#include <math.h>

#include "affine/conic.h"
#include "cone/metric.h"

typedef struct {
  GramKind kind;
  bool on_grid;
  bool is_borrowed;       /* from the plain projector, so that it takes no memory of its own */
  int64_t order;          /* rows that are factored */
  int64_t singletons;     /* rows that fix one entry, and are not */
  int64_t dependent_rows; /* found and dropped */
  int64_t kept_columns;   /* unknowns of the sparse back end, beside the rows */
  /* Counted work, in flops at the speed of a matrix product. It does not depend on the rank count. */
  double factor_flops, solve_flops;
  double reserve_flops; /* of a factorisation that conjugate gradients fall back on, if there is one */
  double speedup;       /* how many times faster these ranks factor than one would */
  double bytes;         /* on one rank */
  double pattern_bytes; /* the part of those that the analysis has allocated from a pool */
} GramFacts;

/* Chooses a back end for this metric (NULL is the plain one) and does the symbolic work. It allocates no
 * factor yet, so it can be asked for its facts first. The metric need not be set yet. */
LminCode projector_create(Conic *conic, const Metric *metric, Projector **projector);
/* Accepts NULL. */
void projector_destroy(Projector *projector);
const GramFacts *projector_facts(const Projector *projector);
const char *gram_kind_name(GramKind kind);

/* A vector of the space that the caller may use until the next call to a projector. */
double *projector_scratch(Projector *projector);

/* Factors the Gram matrix for the present metric. *factored is false if rounding made that impossible. */
LminCode projector_factor(Projector *projector, bool *factored);

/* rows <- (A W A*)^-1 rows, for a conic without boxes. Dependent rows get zero. */
void projector_solve(Projector *projector, double *rows);

/* x~ += R* A* dy, to the nearest point with A R x~ = target. A NULL target is zero, and dy may be NULL.
 * One solve, which leaves a residual of about the Gram matrix's condition times the rounding error. */
void projector_project(Projector *projector, const double *target, double *x, double *dy);

/* The same, refined until the residual's norm is at most `accuracy` or stops
 * falling. Returns that norm. If `unscaled` is not NULL, it receives R x~. */
double projector_project_finely(Projector *projector, const double *target, double accuracy, double *x,
                                double *dy, double *unscaled);

/* The same, and it goes on into directions in which the Gram matrix is singular to rounding. That may cost a
 * few factorisations' time, and dy may be very large. */
double projector_project_thoroughly(Projector *projector, const double *target, double accuracy, double *x,
                                    double *dy, double *unscaled);

/* For the plain projector, once factored: finds the linearly dependent rows, and leaves them out. */
LminCode projector_drop_dependent_rows(Projector *projector);
/* For the plain projector. If dependent rows contradict each other, gives y with A* y = 0 and b'y > 0. */
bool projector_find_contradiction(Projector *projector, double *y);

/* The projection of the k-th unit vector of rank `owner` on the null space of A R, for a scalar or a
 * partner k. It costs a solve and one product with A*. dy as above. */
void projector_column(Projector *projector, int owner, int64_t k, double *x, double *dy);

/* A metric that changes, with the projector that follows it. Rescaled ADMM and the IPM use it in turn. */
typedef struct {
  Metric *metric;
  Projector *projector;
} ScaledProjector;

/* Only the symbolic work, after which the projector can be asked for its facts. `scaled` is zeroed,
 * or has been analysed already. */
LminCode scaled_projector_analyse(Conic *conic, ScaledProjector *scaled);
/* The same, after it has factored the plain projector, which finds the dependent rows. */
LminCode scaled_projector_create(Conic *conic, ScaledProjector *scaled);
void scaled_projector_destroy(ScaledProjector *scaled);

#endif /* LMIN_AFFINE_GRAM_PROJECTOR_H */
