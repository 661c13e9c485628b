/* Two scalars with one bound each, whose columns and costs cancel as both move away from their bounds, are
 * one free variable; as two, they leave the multipliers no interior. The first, the leader, is made free. Its
 * twin, and any further multiple, is fixed at its bound. */
#include "presolve/linear/lp_presolve.h"

static void undo_pairs(const Pass *pass, const Model *model, VectorRole role, double *x) {
  (void)model;
  for (const Merger *pair = pass->mergers; pair < pass->mergers + pass->merger_count; pair++) {
    const double merged = x[pair->leader];
    x[pair->leader] = interval_clip(range_for(role, pair->leader_bounds), merged);
    x[pair->twin] += (merged - x[pair->leader]) / pair->factor;
  }
}

static void redo_pairs(const Pass *pass, double *x) {
  for (const Merger *pair = pass->mergers; pair < pass->mergers + pass->merger_count; pair++)
    x[pair->leader] += pair->factor * (x[pair->twin] - limits_origin(pair->twin_bounds));
}

/* Away from the scalar's only bound, or 0 if it has not just one. */
static inline double direction_of(const ReducedProblem *problem, int64_t scalar) {
  const Interval bounds = problem->bounds[scalar];
  if (!reduced_problem_may_fix(problem, scalar)) return 0;
  return (bounds.up == INFINITY) - (bounds.lo == -INFINITY);
}

/* Whether such scalars can move a row each way. A column with a one-way row has no twin. Reduced as maxima.
 */
typedef struct {
  double rises, falls;
} Ways;

static void find_ways(const LpPresolve *presolve, Ways *ways) {
  const Columns *columns = presolve->columns;
  for (int64_t j = 0; j < presolve->scalars; j++) {
    const double direction = direction_of(presolve->problem, j);
    for (int64_t k = columns->start[j]; direction != 0 && k < columns->start[j + 1]; k++)
      *(direction * columns->value[k] > 0 ? &ways[columns->row[k]].rises : &ways[columns->row[k]].falls) = 1;
  }
  model_fold_rows(presolve->problem->model, MPI_MAX, 2, (double *)ways);
}

/* The largest magnitude of a column, with the sign of its direction; 0 if it can have no twin. */
static double size_of(const LpPresolve *presolve, const Ways *ways, int64_t scalar) {
  const ReducedProblem *problem = presolve->problem;
  const Columns *columns = presolve->columns;
  const double direction = direction_of(problem, scalar);
  if (direction == 0 || fabs(limits_origin(problem->bounds[scalar])) >= FAR_BOUND) return 0;
  double largest = 0;
  for (int64_t k = columns->start[scalar]; k < columns->start[scalar + 1]; k++) {
    const int64_t row = columns->row[k];
    if (problem->row_gone[row]) continue;
    if (ways[row].rises == 0 || ways[row].falls == 0) return 0;
    largest = larger(largest, fabs(columns->value[k]));
  }
  return direction * largest;
}

/* Of the column and its cost, in the direction away from the bound. */
static uint64_t sign_column(const LpPresolve *presolve, int64_t scalar, double size) {
  const ReducedProblem *problem = presolve->problem;
  const Columns *columns = presolve->columns;
  const double direction = copysign(1, size), cost = problem->cost[scalar];
  uint64_t signature = cost == 0 ? 0 : signature_of_entry(-1, direction * cost, fabs(size));
  for (int64_t k = columns->start[scalar]; k < columns->start[scalar + 1]; k++)
    if (!problem->row_gone[columns->row[k]])
      signature += signature_of_entry(model_row_number(problem->model, columns->row[k]),
                                      direction * columns->value[k], fabs(size));
  return signature;
}

static LminCode find_twin_scalars(LpPresolve *presolve, double *sizes, Pool *pool, Twins *twins) {
  const int64_t first = presolve->problem->model->layout->first_scalar;
  SCRATCH_POOL(scratch, presolve->team);
  Ways *ways = POOL_NEW(&scratch, Ways, presolve->rows);
  Twin *own = POOL_NEW(&scratch, Twin, presolve->scalars);
  TRY(team_agree(presolve->team));
  find_ways(presolve, ways);
  int64_t count = 0;
  for (int64_t j = 0; j < presolve->scalars; j++) {
    const double size = size_of(presolve, ways, j);
    if (size == 0) continue;
    sizes[j] = size;
    own[count++] = (Twin){first + j, sign_column(presolve, j, size), {presolve->team->rank, (int32_t)j}};
  }
  return twins_find(pool, own, count, presolve->scalars, twins);
}

static void add_merger(const Twins *twins, int64_t twin, int64_t leader, const double *sizes,
                       const Interval *bounds, Pass *pass) {
  const double sign = twins->list[twin].signature == twins->list[leader].signature ? 1 : -1;
  pass->mergers[pass->merger_count++] =
      (Merger){twin, leader, sign * sizes[twin] / sizes[leader], .twin_bounds = bounds[twin],
               .leader_bounds = bounds[leader]};
}

/* The leader's twin is the first of its key that points the other way. It is undone first, and leaves nothing
 * to the others. */
static void pair_up(const Twins *twins, const double *sizes, Interval *bounds, Pass *pass) {
  for (int64_t leader = 0, end = 0; leader < twins->count; leader = end) {
    while (end < twins->count && twins_share_key(twins, leader, end)) end++;
    int64_t twin = leader;
    while (twin < end && twins->list[twin].signature == twins->list[leader].signature) twin++;
    if (twin == end) continue;
    add_merger(twins, twin, leader, sizes, bounds, pass);
    for (int64_t k = leader + 1; k < end; k++)
      if (k != twin) add_merger(twins, k, leader, sizes, bounds, pass);
    bounds[leader] = ALL_NUMBERS;
    for (int64_t k = leader + 1; k < end; k++) bounds[k].lo = bounds[k].up = limits_origin(bounds[k]);
  }
}

LminCode lp_presolve_opposite_scalars(LpPresolve *presolve) {
  ReducedProblem *problem = presolve->problem;
  if (problem->model->layout->shape.scalars == 0) return LMIN_OK;
  SCRATCH_POOL(pool, presolve->team);
  SCRATCH_TWINS(twins);
  double *sizes = POOL_NEW(&pool, double, presolve->scalars);
  TRY(find_twin_scalars(presolve, sizes, &pool, &twins));
  if (!twins.meeting) return LMIN_OK;

  Pass *pass = NULL;
  Interval *bounds = POOL_NEW(&pool, Interval, twins.count);
  TRY(postsolve_stack_add_mergers(presolve->stack, SIDE_PRIMAL, undo_pairs, redo_pairs, &twins, &pass));
  forest_spread(pass->meeting, sizes, pass->scratch);
  forest_spread_items(pass->meeting, sizeof *bounds, problem->bounds, bounds);
  pair_up(&twins, pass->scratch, bounds, pass);
  forest_collect_items(pass->meeting, MPI_REPLACE, sizeof *bounds, bounds, problem->bounds);
  reduced_problem_sweep(problem);
  return postsolve_stack_trim(presolve->stack);
}
