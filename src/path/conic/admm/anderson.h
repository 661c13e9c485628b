/* Safeguarded type-II Anderson acceleration of the iteration z <- z + f(z). Functions are collective.
 *
 * The history only steers, so it is kept in floats: that halves its memory and the time of a pass over it. */
#ifndef LMIN_PATH_CONIC_ADMM_ANDERSON_H
#define LMIN_PATH_CONIC_ADMM_ANDERSON_H

#include "cone/space.h"
#include "path/state.h"

enum { ANDERSON_DEPTH = 10 };

typedef struct {
  const Space *space;
  int depth;
  int64_t steps;               /* since the last reset */
  double last_norm;            /* of f */
  double *last_image, *last_f; /* z + f and f of the last step */
  float *image_change[ANDERSON_DEPTH], *f_change[ANDERSON_DEPTH];
  double products[ANDERSON_DEPTH][ANDERSON_DEPTH]; /* of the f_change */
  double z_change_squared[ANDERSON_DEPTH];
} Anderson;

/* 0 <= depth <= ANDERSON_DEPTH. Not collective; a failure is recorded in the team. */
Anderson anderson_create(const Space *space, int depth, Pool *pool);
/* Forgets the history: for when the iteration itself changes. */
void anderson_reset(Anderson *mixer);
/* Moves z on. If acceleration had made |f| = norm much worse, it takes the last plain step: then false. */
bool anderson_step(Anderson *mixer, double *z, const double *f, double norm);
void anderson_visit(Anderson *mixer, StateVisitor *visitor);

#endif /* LMIN_PATH_CONIC_ADMM_ANDERSON_H */
