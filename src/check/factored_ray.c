#include "check/factored_ray.h"

#include <float.h>

#include "check/ray.h"
#include "check/sparse_slack.h"
#include "dist/reduce.h"
#include "linalg/vector.h"
#include "model/solution/factor_rows.h"

/* Beside a smaller diagonal entry, underflow could lose more than rounding does. */
static const double LEAST_DIAGONAL = DBL_MIN / DBL_EPSILON;

/* All ranks hold the same arrays. */
typedef struct {
  Pool *pool;
  const Shape *shape;
  const BlockIndex *index;
  double *roots;   /* by index: of the terms of the diagonal entry. A balanced block is divided by them. */
  double *largest; /* by block: the terms of one entry */
  double *least;   /* by block, for x: a lower bound on the least eigenvalue, once balanced */
  double memory;
} Blocks;

static double largest_terms(Checker *checker, const Ray *ray, int64_t piece) {
  return ((const Blocks *)ray->context)->largest[checker->model->layout->pieces[piece].block];
}

static void note_terms(Blocks *blocks, int64_t index, double terms) {
  double *largest = &blocks->largest[block_index_block_of(blocks->index, index)];
  *largest = isfinite(terms) ? larger(*largest, terms) : INFINITY;
}

/* False if some number is not finite. */
static bool agree_on_sizes(Blocks *blocks) {
  Team *team = blocks->pool->team;
  reduce_sums(team, blocks->roots, blocks->index->indices);
  reduce_array(team, blocks->largest, blocks->shape->block_count, MPI_DOUBLE, MPI_MAX);
  return isfinite(vector_largest(blocks->shape->block_count, blocks->largest));
}

/* A diagonal entry that is not positive gets the root 0. False if its row of V is not zero then. */
static bool size_up_factors(Blocks *blocks, const Factors *factors) {
  double *diagonal = blocks->roots + factors->first;
  for (const IndexedEntry *entry = factors->sparse; entry < factors->sparse + factors->sparse_count; entry++)
    if (entry->at.i == entry->at.j) blocks->roots[entry->at.i] = entry->value;
  bool is_sound = true;
  for (int64_t row = 0; row < factors->count; row++) {
    const double *v = factors->v + row * factors->width,
                 entry = diagonal[row] + vector_dot(factors->width, v, v);
    note_terms(blocks, factors->first + row, entry);
    diagonal[row] = entry >= LEAST_DIAGONAL ? sqrt(entry) : 0;
    is_sound = is_sound && (diagonal[row] > 0 || vector_largest(factors->width, v) == 0);
  }
  return agree_on_sizes(blocks) && !reduce_any(factors->team, !is_sound);
}

/* Lower bounds on u'X u for the balanced X, as sums of ends[i] u_i^2. They rest on 2 |u_i u_j| <= t u_i^2 +
 * u_j^2 / t. Gershgorin's discs have t = 1. Those that are evened out have t = sqrt(n_j / n_i), for n_i
 * entries with data in row i, and do not charge an arrow's hub with all the rounding of its row. */
typedef struct {
  double *counts;
  double *plain, *evened; /* the ends */
} Discs;

static void widen(const Discs *discs, Position at, double radius) {
  const double t = sqrt(larger(discs->counts[at.j], 1) / larger(discs->counts[at.i], 1));
  discs->plain[at.i] -= radius;
  discs->evened[at.i] -= radius * t;
  if (at.i == at.j) return;
  discs->plain[at.j] -= radius;
  discs->evened[at.j] -= radius / t;
}

static bool is_in_support(const Blocks *blocks, Position at) {
  return blocks->roots[at.i] > 0 && blocks->roots[at.j] > 0;
}

/* The error and the gain are those of the rounded entries with data, so the cone must hold these too. */
static void add_rounding(const Blocks *blocks, int64_t width, const Discs *discs) {
  const BlockIndex *index = blocks->index;
  const Position *end = index->at + (index->model->columns.count - index->scalars);
  for (const Position *at = index->at; at < end; at++) {
    discs->counts[at->i] += is_in_support(blocks, *at);
    discs->counts[at->j] += is_in_support(blocks, *at) && at->i != at->j;
  }
  reduce_sums(index->model->team, discs->counts, index->indices);
  for (const Position *at = index->at; at < end; at++)
    if (is_in_support(blocks, *at)) widen(discs, *at, (double)(width + 1) * DBL_EPSILON / 2);
}

static void add_sparse_part(const Blocks *blocks, const Factors *factors, const Discs *discs) {
  for (const IndexedEntry *entry = factors->sparse; entry < factors->sparse + factors->sparse_count;
       entry++) {
    const Position at = entry->at;
    const double value = entry->value / (blocks->roots[at.i] * blocks->roots[at.j]);
    if (entry->value != 0)
      widen(discs, at, !isfinite(value) ? INFINITY : at.i == at.j ? -value : fabs(value));
  }
}

/* A row of zeros counts as the identity's. */
static double least_end(const Blocks *blocks, int64_t block, const double *ends) {
  double least = 1;
  for (int64_t i = blocks->index->first_index[block]; i < blocks->index->first_index[block + 1]; i++)
    if (blocks->roots[i] > 0 || ends[i] != 0) least = smaller(least, ends[i]);
  return least;
}

static LminCode bound_eigenvalues(Blocks *blocks, const Factors *factors) {
  const int64_t indices = blocks->index->indices;
  const Discs discs = {POOL_NEW(blocks->pool, double, indices), POOL_NEW(blocks->pool, double, indices),
                       POOL_NEW(blocks->pool, double, indices)};
  blocks->least = POOL_NEW(blocks->pool, double, blocks->shape->block_count);
  TRY(team_agree(factors->team));
  add_rounding(blocks, factors->width, &discs);
  add_sparse_part(blocks, factors, &discs);
  reduce_sums(factors->team, discs.plain, indices);
  reduce_sums(factors->team, discs.evened, indices);
  for (int64_t block = 0; block < blocks->shape->block_count; block++)
    blocks->least[block] =
        larger(least_end(blocks, block, discs.plain), least_end(blocks, block, discs.evened));
  return LMIN_OK;
}

static double direction_doubt(Checker *checker, const Ray *ray, double error) {
  const Blocks *blocks = ray->context;
  double doubt = 0;
  for (int64_t block = 0; block < blocks->shape->block_count; block++) {
    const RayMargins margins = ray_margins(&blocks->shape->blocks[block], error);
    if (blocks->least[block] <= margins.well_inside)
      doubt = larger(doubt, blocks->least[block] > -margins.rounding ? margins.doubt : INFINITY);
  }
  return reduce_max(checker->model->team, doubt);
}

static LminCode test_direction(Checker *checker, Blocks *blocks, const Solution *ray, bool *proves) {
  const BlockIndex *index = blocks->index;
  const int64_t count = index->model->columns.count;
  if (!size_up_factors(blocks, ray->factors)) return LMIN_OK;
  double *x = POOL_NEW(blocks->pool, double, count);
  TRY(bound_eigenvalues(blocks, ray->factors));
  vector_copy(index->scalars, ray->point[SIDE_PRIMAL], x);
  FactorRows rows;
  TRY(factors_fetch(ray->factors, (Span){0, index->indices}, blocks->pool, &rows));
  for (int64_t column = index->scalars; column < count; column++)
    x[column] = factor_rows_entry(&rows, block_index_at(index, column));
  *proves = ray_is_proof(checker, &(Ray){SIDE_PRIMAL, x, largest_terms, direction_doubt, blocks});
  return LMIN_OK;
}

static bool size_up_slack(Blocks *blocks, const double *y) {
  const BlockIndex *index = blocks->index;
  for (int64_t column = index->scalars; column < index->model->columns.count; column++) {
    const Position at = block_index_at(index, column);
    const double terms = column_slack(&index->model->columns, column, 0, y).terms;
    note_terms(blocks, at.i, terms);
    if (at.i == at.j) blocks->roots[at.i] = sqrt(terms);
  }
  return agree_on_sizes(blocks);
}

/* Whether an entry beside a diagonal entry without terms is more than the rounding of its own. */
static bool has_stray_entry(const Blocks *blocks, const double *y) {
  const BlockIndex *index = blocks->index;
  bool has_stray = false;
  for (int64_t column = index->scalars; column < index->model->columns.count && !has_stray; column++) {
    const Position at = block_index_at(index, column);
    if (blocks->roots[at.i] * blocks->roots[at.j] > 0) continue;
    const Sum slack = column_slack(&index->model->columns, column, 0, y);
    has_stray = fabs(slack.value) >
                balanced_rounding(&blocks->shape->blocks[block_index_block_of(index, at.i)]) * slack.terms;
  }
  return reduce_any(index->model->team, has_stray);
}

/* One factorisation tests all blocks. So unless all are well inside, each has its doubt. */
static LminCode find_slack_doubt(const Blocks *blocks, SparseSlack *slack, const double *y, double error,
                                 double *doubt) {
  const int64_t count = blocks->shape->block_count;
  double *lowered = POOL_NEW(blocks->pool, double, count), *raised = POOL_NEW(blocks->pool, double, count),
         largest = 0;
  TRY(team_agree(blocks->pool->team));
  for (int64_t block = 0; block < count; block++) {
    const RayMargins margins = ray_margins(&blocks->shape->blocks[block], error);
    lowered[block] = -margins.well_inside;
    raised[block] = margins.rounding;
    largest = larger(largest, margins.doubt);
  }
  bool is_inside = false, is_well_inside = false;
  TRY(sparse_slack_test_ray(slack, y, blocks->roots, raised, &is_inside));
  if (is_inside) TRY(sparse_slack_test_ray(slack, y, blocks->roots, lowered, &is_well_inside));
  if (is_inside) *doubt = is_well_inside ? 0 : largest;
  return LMIN_OK;
}

/* A failure stays in the team. */
static double multipliers_doubt(Checker *checker, const Ray *ray, double error) {
  Blocks *blocks = ray->context;
  double doubt = INFINITY;
  if (!size_up_slack(blocks, ray->vector) || has_stray_entry(blocks, ray->vector)) return doubt;
  SparseSlack *slack = NULL;
  const FactoredOptions options = {.memory = blocks->memory, .shuns_risk = true};
  if (sparse_slack_create(&checker->block_index, options, &slack) == LMIN_OK)
    find_slack_doubt(blocks, slack, ray->vector, error, &doubt);
  sparse_slack_destroy(slack);
  return doubt;
}

static LminCode test_ray(Checker *checker, Side side, const Solution *ray, Blocks *blocks, bool *proves) {
  blocks->roots = POOL_NEW(blocks->pool, double, blocks->index->indices);
  blocks->largest = POOL_NEW(blocks->pool, double, blocks->shape->block_count);
  TRY(team_agree(blocks->pool->team));
  if (side == SIDE_PRIMAL) return test_direction(checker, blocks, ray, proves);
  *proves = ray_is_proof(checker, &(Ray){side, ray->point[side], largest_terms, multipliers_doubt, blocks});
  return team_agree(blocks->pool->team);
}

LminCode factored_ray_proves(const Model *model, Side side, const Solution *ray, double memory,
                             bool *proves) {
  *proves = false;
  if (shape_has_vector_block(&model->layout->shape)) return LMIN_OK;
  Checker *checker = NULL;
  TRY(checker_create_by_column(model, &checker));
  SCRATCH_POOL(scratch, model->team);
  Blocks blocks = {&scratch, &model->layout->shape, &checker->block_index, .memory = memory};
  const LminCode code = test_ray(checker, side, ray, &blocks, proves);
  checker_destroy(checker);
  return code;
}
