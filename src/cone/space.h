/* The product cone K, and the space that it lies in.
 *
 * A vector is this rank's share, in the order of the Layout, followed by one partner for each boxed
 * scalar: a box 0 <= x <= u is the two nonnegative coordinates x and u - x. A rank's scalars are its free
 * ones, then the nonnegative ones, then the boxed ones. Off-diagonal PSD entries carry a factor sqrt(2), so
 * the dot product is the trace inner product, and |x|^2 is the sum of the squared eigenvalues.
 *
 * K has an identity e, all of whose eigenvalues are 1. Free coordinates have no eigenvalue, and e is zero
 * there. Functions are collective unless they say otherwise. Where LAPACK fails or an argument is not
 * finite, results are NaN: no call hangs or aborts. */
#ifndef LMIN_CONE_SPACE_H
#define LMIN_CONE_SPACE_H

#include "linalg/eigen.h"
#include "linalg/vector.h"
#include "model/layout.h"

typedef struct Cone Cone;

typedef struct Space Space;

struct Space {
  Pool *pool;
  Team *team;
  const Layout *layout;
  int64_t size;                     /* of this rank's share: layout->size + boxes */
  int64_t frees, boxes;             /* this rank's */
  int64_t total_frees, total_boxes; /* over all ranks */
  int64_t degree;                   /* eigenvalues over all ranks: n in Renegar (2014) */

  /* The eigenvalues from the last space_decompose. The first `counted` are this rank's to add to a sum;
   * the others are copies, of blocks on a grid that another rank counts. */
  double *values;
  int64_t value_count, counted;

  int64_t cone_count;
  Cone *cones;
  Workspace *workspace;

  /* The same vectors under the dual cone, in which slacks lie. That is this Space, unless a block is not
   * symmetric. The two have one identity, which is inside both. */
  Space *dual;
};

/* Whether all blocks are. Otherwise `values` lacks some, and there is no space_least_eigenpair, space_compose
 * or metric_centre. */
static inline bool space_is_symmetric(const Space *space) {
  return space->dual == space;
}

/* `frees` and `boxes` are this rank's counts. The layout must outlive the space. */
LminCode space_create(Pool *pool, const Layout *layout, int64_t frees, int64_t boxes, Space **space);

/* Where the boxed scalars and their partners start in a share. */
static inline int64_t space_boxed_offset(const Space *space) {
  return space->layout->scalars - space->boxes;
}

static inline int64_t space_partner_offset(const Space *space) {
  return space->layout->size;
}

/* The number of one of this rank's boxes, among all. */
static inline int64_t space_box_number(const Space *space, int64_t box) {
  return layout_global(space->layout, space_boxed_offset(space) + box) -
         (space->layout->shape.scalars - space->total_boxes);
}

/* The factor on a plain entry at this local index: sqrt(2) off the diagonal of a PSD block, else 1. */
double packing_factor_at(const Layout *layout, int64_t local);

/* These four are not collective. */
static inline double *space_new_vector(const Space *space, Pool *pool) {
  return POOL_NEW(pool, double, space->size);
}
/* x += t e */
void space_add_identity(const Space *space, double t, double *x);
/* x = t e */
void space_set_identity(const Space *space, double t, double *x);
void space_fill_free(const Space *space, double value, double *x);

double space_dot(const Space *space, const double *x, const double *y);
double space_norm(const Space *space, const double *x);
double space_distance(const Space *space, const double *x, const double *y);
/* <e, x> */
double space_trace(const Space *space, const double *x);

/* The least eigenvalue, exact to rounding; infinity if K has none. */
double space_lambda_min(Space *space, const double *x);
/* Whether lambda_min > 0. For a PSD block that takes a Cholesky factorisation only. */
bool space_is_interior(Space *space, const double *x);
/* sup { t : x - t E in K }, which is lambda_min,E in Renegar (2014). NaN if E is not in the interior. */
double space_lambda_min_from(Space *space, const double *centre, const double *x);
/* The least eigenvalue, and in `projector` its q q' of norm 1: a subgradient of lambda_min. Large PSD
 * blocks use Lanczos, so the value is a Rayleigh quotient, which can lie a little above the true one. With
 * a rule, which may be NULL, all but small blocks use it, and stop as that says. */
double space_least_eigenpair(Space *space, const double *x, const LanczosRule *rough, double *projector);

/* For one piece of the layout; collective over its grid only. `entries` is the piece, not the whole share. */
double space_piece_lambda_min(Space *space, int64_t piece, const double *entries);
/* Whether entries - margin e is in the interior. For a PSD block that takes a Cholesky factorisation only. */
bool space_piece_exceeds(Space *space, int64_t piece, const double *entries, double margin);

/* z = sum of values[k] q_k q_k'. Only this and metric_nesterov_todd change the q_k; the next two use them. */
void space_decompose(Space *space, const double *z, Precision precision);
/* out = sum of weights[k] q_k q_k' for weights >= 0, and 0 on free coordinates. Zero weights are free. */
void space_compose(Space *space, const double *weights, double *out);
/* out = sum of max(level - values[k], 0) q_k q_k': what lifts the decomposed z to lambda_min >= level.
 * Each block builds it from the smaller side of its spectrum. */
void space_lift(Space *space, const double *z, double level, double *out);
/* Its trace alone, which is far cheaper. */
double space_lift_trace(Space *space, const double *z, double level);

/* For the v of metric_nesterov_todd, with eigenvalues v_k: */
/* out = the solution d of v o d = target e - v o v - dx o ds, where o is the Jordan product. */
void space_centring(Space *space, const double *v, const double *dx, const double *ds, double target,
                    double *out);
/* The scaled pair v + p dx and v + d ds. */
typedef struct {
  const double *dx, *ds;
  double p, d;
} TrialStep;
/* Gondzio's corrector: adds to `total` what brings the eigenvalues of the pair's product near `target`. */
void space_gondzio_corrector(Space *space, const double *v, TrialStep step, double target, double *total);
/* An estimate of sup { t : v + t d in K }, which may be infinite. For the step of a slack, take space->dual.
 */
double space_max_step(Space *space, const double *v, const double *d);

/* Flops of one space_decompose with space_lift, summed over the ranks, at the speed of a matrix product. */
double space_spectral_flops(const Shape *shape);

#endif /* LMIN_CONE_SPACE_H */
