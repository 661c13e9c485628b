#include "path/conic/admm/splitting.h"

#include <math.h>

#include "dist/reduce.h"
#include "linalg/root.h"

static const double FORWARD_STEP =
    1.9; /* sigma times the norm of Q on the coupled scalars: it must be below 2 */
static const double LEVEL_ACCURACY = 1e-6; /* of the mean lift */

static SplitPoint new_point(const Conic *conic, Pool *pool) {
  return (SplitPoint){.x = space_new_vector(conic->space, pool),
                      .lift = space_new_vector(conic->space, pool),
                      .w = space_new_vector(conic->space, pool),
                      .y = conic_new_row_vector(conic, pool)};
}

LminCode splitting_create(Conic *conic, const double *b, const double *c, int anderson_depth,
                          Splitting **out) {
  Projector *plain = NULL;
  TRY(conic_plain_projector(conic, &plain));
  Splitting *splitting = *out = POOL_OBJECT(conic->team, Splitting);
  if (splitting) {
    Pool *pool = &splitting->pool;
    splitting->conic = conic;
    splitting->projector = plain;
    splitting->b = b;
    splitting->c = c;
    splitting->z = space_new_vector(conic->space, pool);
    splitting->point = new_point(conic, pool);
    splitting->trial = new_point(conic, pool);
    splitting->mixer = anderson_create(conic->space, anderson_depth, pool);
    splitting->cost = space_new_vector(conic->space, pool);
    splitting->base = conic_new_row_vector(conic, pool);
  }
  return team_agree(conic->team);
}

void splitting_destroy(Splitting *splitting) {
  if (splitting) pool_release(&splitting->pool);
}

void splitting_project_cost(Splitting *splitting) {
  const Space *space = splitting->conic->space;
  metric_map(splitting->metric, space, MAP_SLACK_IN, splitting->c, splitting->cost);
  projector_project_finely(splitting->projector, NULL, 1e-14 * space_norm(space, splitting->cost),
                           splitting->cost, splitting->base, NULL);
  vector_scale(splitting->conic->row_size, -1, splitting->base);
  splitting->cost_squared = space_dot(space, splitting->cost, splitting->cost);
}

void splitting_rebase(Splitting *splitting, const double *y) {
  const Conic *conic = splitting->conic;
  vector_copy(conic->rows, y, splitting->base);
  conic_slack(conic, splitting->c, splitting->base, splitting->cost);
  metric_map(splitting->metric, conic->space, MAP_SLACK_IN, splitting->cost, splitting->cost);
}

void splitting_restart(Splitting *splitting) {
  vector_combine(splitting->conic->space->size, 1, splitting->point.x, -1, splitting->point.lift,
                 splitting->z);
  anderson_reset(&splitting->mixer);
}

/* Newton's method on a convex, piecewise linear function: from above, it ends after finitely many steps. */
double water_level(const Space *space, double volume) {
  double level = INFINITY, flooded = INFINITY;
  for (;;) {
    double below[2] = {0, 0};
    for (int64_t k = 0; k < space->counted; k++)
      if (!(space->values[k] >= level)) below[0] += 1, below[1] += space->values[k];
    reduce_sums(space->team, below, 2);
    if (below[0] >= flooded || below[0] == 0) return level;
    flooded = below[0];
    level = (volume + below[1]) / flooded;
  }
}

typedef struct {
  Space *space;
  const double *z;
  double volume;
} Flood;

static double volume_left(const void *context, double level) {
  const Flood *flood = context;
  return broadcast_value(flood->space->team, flood->volume - space_lift_trace(flood->space, flood->z, level));
}

/* Without eigenvalues, it takes a search. The lift's trace is at least level * degree - trace z. */
static double level_by_search(Flood flood) {
  Space *space = flood.space;
  const double lowest = space_lambda_min(space, flood.z),
               highest = (flood.volume + space_trace(space, flood.z)) / (double)space->degree;
  const Sample high = {highest, volume_left(&flood, highest)};
  if (!(high.value < 0)) return highest;
  return root_between(volume_left, &flood, (Sample){lowest, flood.volume}, high, 0,
                      LEVEL_ACCURACY * flood.volume / (double)space->degree);
}

double splitting_largest_sigma(const Splitting *splitting) {
  const Quadratic *q = splitting->quadratic;
  if (!q || !quadratic_is_coupled(q)) return INFINITY;
  double norm = 0; /* by Gershgorin's discs */
  for (int64_t j = 0; j < q->scalars; j++)
    if (quadratic_couples(q, j)) norm = fmax(norm, q->diagonal[j] + quadratic_radius(q, j));
  return FORWARD_STEP / reduce_max(splitting->conic->team, norm);
}

/* After the projection x of z, and before the reflection. */
static void shrink_separable_scalars(const Splitting *splitting, SplitPoint *point) {
  const Quadratic *q = splitting->quadratic;
  for (int64_t j = 0; j < q->scalars; j++) {
    if (!quadratic_is_separable_at(q, j)) continue;
    point->x[j] /= 1 + splitting->sigma * q->diagonal[j];
    point->lift[j] = point->x[j] - splitting->z[j];
  }
}

static void descend_on_coupled_scalars(const Splitting *splitting, SplitPoint *point) {
  const Quadratic *q = splitting->quadratic;
  quadratic_spread(q, point->x);
  for (int64_t j = 0; j < q->scalars; j++)
    if (quadratic_couples(q, j))
      point->w[j] -= splitting->sigma * (q->diagonal[j] * point->x[j] + quadratic_coupling(q, j));
}

static void affine_plain(Splitting *splitting, SplitPoint *point) {
  const Conic *conic = splitting->conic;
  vector_add(conic->space->size, -splitting->sigma, splitting->cost, point->w);
  projector_project(splitting->projector, splitting->b, point->w, point->y);
  point->slack_weight = splitting->sigma;
  vector_combine(conic->row_size, 1, splitting->base, 1 / splitting->sigma, point->y, point->y);
}

/* The objective's row is a rank-one correction along the projected cost. */
static void affine_level_set(Splitting *splitting, SplitPoint *point) {
  const Conic *conic = splitting->conic;
  projector_project(splitting->projector, splitting->b, point->w, point->y);
  const double eta =
      (space_dot(conic->space, splitting->c, point->w) - splitting->val) / splitting->cost_squared;
  vector_add(conic->space->size, -eta, splitting->cost, point->w);
  point->slack_weight = eta;
  vector_combine(conic->row_size, 1, splitting->base, eta > 0 ? 1 / eta : 0, point->y, point->y);
}

/* The complementary projector: what takes w - c into the null space of A is A*y, for w = c - A*y. */
static void affine_slacks(Splitting *splitting, SplitPoint *point) {
  const Conic *conic = splitting->conic;
  vector_add(conic->space->size, -1, splitting->c, point->w);
  projector_project(splitting->projector, NULL, point->w, point->y);
  conic_adjoint(conic, point->y, point->w);
  vector_combine(conic->space->size, 1, splitting->c, -1, point->w, point->w);
}

bool splitting_step(Splitting *splitting) {
  Space *space = splitting_space(splitting);
  SplitPoint next = splitting->trial;
  space_decompose(space, splitting->z, splitting->precision);
  next.level = splitting->form == SPLIT_PLAIN ? 0
               : space_is_symmetric(space)    ? water_level(space, splitting->sigma)
                                           : level_by_search((Flood){space, splitting->z, splitting->sigma});
  space_lift(space, splitting->z, next.level, next.lift);
  vector_combine(space->size, 1, splitting->z, 1, next.lift, next.x);
  if (splitting->quadratic) shrink_separable_scalars(splitting, &next);
  vector_combine(space->size, 1, next.x, 1, next.lift, next.w);
  if (splitting->quadratic) descend_on_coupled_scalars(splitting, &next);

  if (splitting->form == SPLIT_PLAIN) affine_plain(splitting, &next);
  if (splitting->form == SPLIT_LEVEL_SET) affine_level_set(splitting, &next);
  if (splitting->form == SPLIT_PRIMAL_CENTRE)
    projector_project(splitting->projector, splitting->b, next.w, next.y);
  if (splitting->form == SPLIT_DUAL_CENTRE) affine_slacks(splitting, &next);

  double *f = projector_scratch(splitting->projector);
  vector_combine(space->size, 1, next.w, -1, next.x, f);
  const double residual = space_norm(space, f);
  if (!anderson_step(&splitting->mixer, splitting->z, f, residual)) return false;
  splitting->trial = splitting->point;
  splitting->point = next;
  splitting->residual = residual;
  return true;
}

void splitting_visit(Splitting *splitting, StateVisitor *visitor) {
  int64_t form = splitting->form, precision = splitting->precision;
  state_integer(visitor, "form", &form, SPLIT_PLAIN, SPLIT_DUAL_CENTRE);
  state_integer(visitor, "precision", &precision, PRECISION_DOUBLE, PRECISION_SINGLE);
  splitting->form = (SplitForm)form;
  splitting->precision = (Precision)precision;
  state_number(visitor, "sigma", &splitting->sigma);
  state_number(visitor, "val", &splitting->val);
  state_number(visitor, "residual", &splitting->residual);
  state_number(visitor, "level", &splitting->point.level);
  state_number(visitor, "slack_weight", &splitting->point.slack_weight);
  state_number(visitor, "cost_squared", &splitting->cost_squared);
  state_vector(visitor, "z", splitting->z);
  state_vector(visitor, "x", splitting->point.x);
  state_vector(visitor, "lift", splitting->point.lift);
  state_vector(visitor, "w", splitting->point.w);
  state_row_vector(visitor, "y", splitting->point.y);
  state_vector(visitor, "cost", splitting->cost);
  state_row_vector(visitor, "base", splitting->base);
  anderson_visit(&splitting->mixer, visitor);
}
