/* From a Model to the polyhedron of a side. */
#include "check/proof/prover.h"

#include "dist/reduce.h"

static const double FAR_BOUND = 1e5;            /* times 1 + |x|: a bound beyond it is far */
static const double LARGEST_ROUNDING = 0x1p-40; /* up to which the bounds on the data's errors hold */
enum { BUILDING_PASSES = 14 };                  /* that gather and equilibrate the polyhedron */
enum { ENTRY_BYTES = 100 };                     /* for the copies of each of its nonzeros */

/* A file's range is one limit and a width. The other limit is their sum, which is within an ulp of the
 * Model's. So a point must keep clear of that ulp, and multipliers must allow for it. If the sum was rounded
 * onto the first limit, a point that meets the equation is still feasible. */
Interval prover_limits(const Prover *prover, int64_t row) {
  const Interval limits = model_limits(prover->model, row);
  if (!prover->model->statement.has_rounded_range || !isfinite(limits.lo) || !isfinite(limits.up))
    return limits;
  if (prover->side == SIDE_DUAL)
    return (Interval){nextafter(limits.lo, -INFINITY), nextafter(limits.up, INFINITY)};
  if (limits.lo == limits.up) return limits;
  return (Interval){nextafter(limits.lo, INFINITY), nextafter(limits.up, -INFINITY)};
}

static void take_bounds(Prover *prover, const double *scalars) {
  for (int64_t j = 0; j < prover->model->layout->scalars; j++) {
    Interval bounds = model_bounds(prover->model, j);
    const double far = scalars && prover->side == SIDE_DUAL ? FAR_BOUND * (1 + fabs(scalars[j])) : INFINITY;
    if (bounds.lo < -far) bounds.lo = -INFINITY;
    if (bounds.up > far) bounds.up = INFINITY;
    prover->bounds[j] = bounds;
  }
}

/* Lists this rank's columns, each with its box or its limits, and returns their count. */
static int64_t list_columns(Prover *prover, Interval *ranges) {
  const Model *model = prover->model;
  const Columns *columns = &model->columns;
  const Interval any = {-INFINITY, INFINITY}, nonnegative = {0, INFINITY};
  const Piece *piece = model->layout->pieces;
  int64_t count = 0;
  for (int64_t j = 0; j < columns->count; j++) {
    const bool is_scalar = j < model->layout->scalars;
    while (!is_scalar && columns->local[j] >= piece->offset + piece->size) piece++;
    if (!is_scalar && columns->start[j] == columns->start[j + 1]) continue;
    const bool is_diagonal =
        !is_scalar && piece_is_psd(piece) && block_index_weight(&prover->block_index, j) == 1;
    if (prover->side == SIDE_PRIMAL) {
      ranges[count] = is_scalar ? prover->bounds[j] : is_diagonal ? nonnegative : any;
    } else {
      const Interval slack = quadratic_is_separable_at(&model->quadratic, j) ? any
                             : is_scalar   ? multiplier_signs(prover->bounds[j])
                             : is_diagonal ? nonnegative
                                           : any;
      if (interval_is_free(slack)) continue;
      /* The ends of `slack` are zero or infinite, so this is exact. */
      ranges[count] = (Interval){columns->cost[j] - slack.up, columns->cost[j] - slack.lo};
    }
    prover->column[count++] = j;
  }
  return count;
}

/* This rank's listed columns, with their lengths in place of their starts. */
static Lines copy_columns(const Prover *prover, int64_t entries, Pool *pool) {
  const Columns *columns = &prover->model->columns;
  const Lines own = {prover->listed.count, POOL_NEW(pool, int64_t, prover->listed.count),
                     POOL_NEW(pool, int64_t, entries), POOL_NEW(pool, double, entries)};
  for (int64_t k = 0, at = 0; pool->team->code == LMIN_OK && k < own.count; k++) {
    const int64_t j = prover->column[k];
    const double weight = block_index_weight(&prover->block_index, j);
    own.start[k] = columns->start[j + 1] - columns->start[j];
    for (int64_t from = columns->start[j]; from < columns->start[j + 1]; from++, at++) {
      own.index[at] = columns->row[from];
      own.value[at] = weight * columns->value[from];
    }
  }
  return own;
}

static void make_polyhedron(Prover *prover, Lines columns, Interval *ranges) {
  const int64_t rows = prover->model->rows;
  Interval *of_rows = POOL_NEW(&prover->pool, Interval, rows);
  if (!of_rows) return;
  const bool is_primal = prover->side == SIDE_PRIMAL;
  for (int64_t i = 0; i < rows; i++)
    of_rows[i] = is_primal ? prover_limits(prover, i) : multiplier_signs(prover_limits(prover, i));
  for (int64_t k = 0; k < columns.count; k++) columns.start[k + 1] += columns.start[k];
  Polyhedron *polyhedron = &prover->polyhedron;
  polyhedron->team = prover->model->team;
  polyhedron->rounding = prover->model->statement.rounding;
  polyhedron->variables = is_primal ? columns.count : rows;
  polyhedron->forms = is_primal ? lines_transposed(&columns, rows, &prover->pool) : columns;
  polyhedron->box = is_primal ? ranges : of_rows;
  polyhedron->limits = is_primal ? of_rows : ranges;
  prover->variables = POOL_NEW(&prover->pool, Enclosure, polyhedron->variables);
  if (polyhedron->team->code != LMIN_OK) return;
  polyhedron_equilibrate(polyhedron, &prover->pool);
  polyhedron_set_dense_variables_aside(polyhedron, &prover->pool);
}

static bool gather_polyhedron(Prover *prover, const Interval *own_ranges, Budget *budget, Pool *scratch) {
  const Model *model = prover->model;
  int64_t own_entries = 0;
  for (int64_t k = 0; k < prover->listed.count; k++)
    own_entries += model->columns.start[prover->column[k] + 1] - model->columns.start[prover->column[k]];
  Collection entries;
  if (!collection_open(&entries, model->team, own_entries, scratch)) return false;
  const double size = (double)(entries.total + prover->listed.total + model->rows);
  if (!budget_pays(budget, BUILDING_PASSES * PLAIN_PASS * size, ENTRY_BYTES * size)) return false;

  Pool *pool = prover->side == SIDE_DUAL ? &prover->pool : scratch;
  const int64_t count = collection_capacity(&prover->listed);
  const Lines own = copy_columns(prover, own_entries, scratch);
  const Lines all = {count, POOL_NEW(pool, int64_t, count + 1),
                     POOL_NEW(pool, int64_t, collection_capacity(&entries)),
                     POOL_NEW(pool, double, collection_capacity(&entries))};
  Interval *ranges = POOL_NEW(&prover->pool, Interval, count);
  if (team_agree(model->team) != LMIN_OK) return false;
  collection_gather(&prover->listed, own_ranges, sizeof *ranges, ranges);
  collection_gather(&prover->listed, own.start, sizeof *own.start, all.start + 1);
  collection_gather(&entries, own.index, sizeof *own.index, all.index);
  collection_gather(&entries, own.value, sizeof *own.value, all.value);
  if (model->team->rank == 0) make_polyhedron(prover, all, ranges);
  return true;
}

/* Both sides list the scalars that lack a bound. */
bool prover_is_within_reach(const Model *model, Budget *budget) {
  int64_t listed = 0;
  for (int64_t j = 0; j < model->layout->scalars; j++)
    if (!interval_is_free(multiplier_signs(model_bounds(model, j))))
      listed += 1 + model->columns.start[j + 1] - model->columns.start[j];
  const double size = (double)(reduce_count(model->team, listed) + model->rows);
  return budget_has(budget, BUILDING_PASSES * PLAIN_PASS * size, ENTRY_BYTES * size);
}

static bool build(Prover *prover, const double *scalars, Budget *budget, Pool *scratch) {
  const Model *model = prover->model;
  const int64_t count = model->columns.count;
  Pool *pool = &prover->pool;
  prover->block_index = block_index_of(model, pool);
  prover->bounds = POOL_NEW(pool, Interval, model->layout->scalars);
  prover->column = POOL_NEW(pool, int64_t, count);
  prover->part = POOL_NEW(pool, Enclosure, prover->side == SIDE_PRIMAL ? count : model->rows);
  prover->by_column = POOL_NEW(pool, Enclosure, count);
  prover->by_partner = POOL_NEW(pool, Enclosure, model->quadratic.partners);
  prover->by_rank = POOL_NEW(pool, Enclosure, model->team->size);
  Interval *ranges = POOL_NEW(scratch, Interval, count);
  if (team_agree(model->team) != LMIN_OK) return false;
  take_bounds(prover, scalars);
  return collection_open(&prover->listed, model->team, list_columns(prover, ranges), pool) &&
         gather_polyhedron(prover, ranges, budget, scratch);
}

LminCode prover_create(const Model *model, Side side, const double *scalars, Budget *budget, Prover **out) {
  Prover *prover = POOL_OBJECT(model->team, Prover);
  Pool scratch = {.team = model->team};
  bool is_built = team_agree(model->team) == LMIN_OK && prover &&
                  model->statement.rounding <= LARGEST_ROUNDING && model->rank_ones.count == 0;
  if (is_built) {
    prover->model = model;
    prover->side = side;
    is_built = build(prover, scalars, budget, &scratch);
  }
  pool_release(&scratch);
  const LminCode code = team_agree(model->team);
  *out = is_built && code == LMIN_OK ? prover : NULL;
  if (!*out) prover_destroy(prover);
  return code;
}

LminCode prover_take_factor(Prover *prover, const Factors *factors) {
  prover->block_index.is_by_column = true;
  return factor_cover_create(&prover->block_index, factors, &prover->pool, &prover->cover);
}

void prover_destroy(Prover *prover) {
  if (prover) pool_release(&prover->pool);
}

void prover_load(Prover *prover, const double *point) {
  if (prover->side == SIDE_DUAL) {
    for (int64_t i = 0; i < prover->polyhedron.variables; i++) prover->variables[i] = exactly(point[i]);
    return;
  }
  for (int64_t k = 0; k < prover->listed.count; k++)
    prover->part[k] = exactly(point[block_index_place(&prover->block_index, prover->column[k])]);
  collection_gather(&prover->listed, prover->part, sizeof(Enclosure), prover->variables);
}
