/* Two scalars with one bound each, whose columns and costs cancel as both move away from their bounds, are
 * one free variable; as two, they leave the multipliers no interior. The first, the leader, is made free. Its
 * twin, and any further multiple, is fixed at its bound.
 *
 * Columns are compared on the rank that their signature names, so no rank sees them all. */

#include "dist/reduce.h"
#include "dist/slices.h"
#include "presolve/linear/lp_presolve.h"
#include "presolve/linear/signature.h"

typedef enum { PART_NONE, PART_LEADER, PART_TWIN, PART_SPARE } Part;

/* Goes out with its own scalar in it, and comes back with its part and its partner. */
typedef struct {
  uint64_t signature; /* of the column and its cost, in the direction away from the bound */
  int64_t scalar, partner;
  double size; /* the largest magnitude, with the sign of that direction; comes back as the note's factor */
  Interval bounds;
  Part part;
} Suitor;

static void undo_pairs(const Pass *pass, const Model *model, VectorRole role, double *x) {
  (void)model;
  transfer_pull(pass->partners, x, pass->scratch);
  for (int64_t k = 0; k < pass->scalar_count; k++) {
    const ScalarNote *note = &pass->scalars[k];
    const double merged = pass->scratch[k];
    if (note->leads)
      x[note->scalar] = interval_clip(range_for(role, note->bounds), x[note->scalar]);
    else
      x[note->scalar] +=
          (merged - interval_clip(range_for(role, note->partner_bounds), merged)) / note->factor;
  }
}

static void redo_pairs(const Pass *pass, double *x) {
  transfer_pull(pass->partners, x, pass->scratch);
  for (int64_t k = 0; k < pass->scalar_count; k++) {
    const ScalarNote *note = &pass->scalars[k];
    if (note->leads)
      x[note->scalar] += note->factor * (pass->scratch[k] - limits_origin(note->partner_bounds));
  }
}

/* Away from the scalar's only bound, or 0 if it has not just one. */
static inline double direction_of(const ReducedProblem *problem, int64_t scalar) {
  const Interval bounds = problem->bounds[scalar];
  return (bounds.up == INFINITY) - (bounds.lo == -INFINITY);
}

enum { RISES = 1, FALLS = 2, BOTH_WAYS = RISES | FALLS };

/* The ways in which such scalars can move each row. A column with a one-way row has no twin. */
static void find_ways(const LpPresolve *presolve, int *ways) {
  const Columns *columns = presolve->columns;
  for (int64_t i = 0; i < presolve->rows; i++) ways[i] = presolve->problem->row_gone[i] ? BOTH_WAYS : 0;
  for (int64_t j = 0; j < presolve->scalars; j++) {
    const double direction = direction_of(presolve->problem, j);
    for (int64_t k = columns->start[j]; direction != 0 && k < columns->start[j + 1]; k++)
      ways[columns->row[k]] |= direction * columns->value[k] > 0 ? RISES : FALLS;
  }
  reduce_array(presolve->team, ways, presolve->rows, MPI_INT, MPI_BOR);
}

static bool make_suitor(const LpPresolve *presolve, const int *ways, int64_t scalar, Suitor *suitor) {
  const ReducedProblem *problem = presolve->problem;
  const Columns *columns = presolve->columns;
  const double direction = direction_of(problem, scalar), cost = problem->cost[scalar];
  double largest = 0;
  for (int64_t k = columns->start[scalar]; direction != 0 && k < columns->start[scalar + 1]; k++) {
    if (ways[columns->row[k]] != BOTH_WAYS) return false;
    if (!problem->row_gone[columns->row[k]]) largest = larger(largest, fabs(columns->value[k]));
  }
  if (largest == 0 || fabs(limits_origin(problem->bounds[scalar])) >= FAR_BOUND) return false;
  *suitor = (Suitor){.signature = cost == 0 ? 0 : signature_of_entry(-1, direction * cost, largest),
                     .scalar = problem->model->layout->first_scalar + scalar,
                     .size = direction * largest,
                     .bounds = problem->bounds[scalar]};
  for (int64_t k = columns->start[scalar]; k < columns->start[scalar + 1]; k++)
    if (!problem->row_gone[columns->row[k]])
      suitor->signature += signature_of_entry(columns->row[k], direction * columns->value[k], largest);
  return true;
}

/* Counts the suitors by the rank that they go to, or else files them in `out`. */
static void address_suitors(const LpPresolve *presolve, const int *ways, Route *route, Suitor *out) {
  for (int64_t j = 0; j < presolve->scalars; j++) {
    Suitor suitor;
    if (!make_suitor(presolve, ways, j, &suitor)) continue;
    const int rank = (int)((signature_key(suitor.signature) >> 32) % (uint64_t)presolve->team->size);
    if (out)
      out[route_place(route, rank)] = suitor;
    else
      route_count(route, rank);
  }
}

static void pair_up(Suitor *leader, Suitor *twin) {
  const Interval leader_bounds = leader->bounds;
  leader->part = PART_LEADER;
  twin->part = PART_TWIN;
  leader->partner = twin->scalar;
  twin->partner = leader->scalar;
  leader->size = twin->size = -twin->size / leader->size;
  leader->bounds = twin->bounds;
  twin->bounds = leader_bounds;
}

/* Suitors arrive in the order of their scalars, on any rank count. */
static void match_suitors(Suitor *suitors, int64_t count, Pool *pool) {
  uint64_t *signatures = POOL_NEW(pool, uint64_t, count);
  for (int64_t k = 0; signatures && k < count; k++) signatures[k] = suitors[k].signature;
  const int64_t *first = signatures ? signatures_match(signatures, count, pool) : NULL;
  if (!first) return;
  for (int64_t k = 0; k < count; k++)
    if (suitors[first[k]].part == PART_NONE && signatures[k] != signatures[first[k]])
      pair_up(&suitors[first[k]], &suitors[k]);
  for (int64_t k = 0; k < count; k++)
    if (suitors[k].part == PART_NONE && suitors[first[k]].part == PART_LEADER) suitors[k].part = PART_SPARE;
}

/* Gives this rank's suitors, with their parts. */
static LminCode find_partners(LpPresolve *presolve, Pool *pool, Suitor **suitors, int64_t *count) {
  Team *team = presolve->team;
  Route route = route_of(team, pool);
  int *ways = POOL_NEW(pool, int, presolve->rows);
  TRY(team_agree(team));
  find_ways(presolve, ways);
  address_suitors(presolve, ways, &route, NULL);
  route_open(&route);
  Suitor *own = *suitors = POOL_NEW(pool, Suitor, *count = route.out.total);
  Suitor *guests = team->size > 1 ? POOL_NEW(pool, Suitor, route.in.total) : own;
  TRY(team_agree(team));
  if (*count > 0) address_suitors(presolve, ways, &route, own);
  if (team->size > 1) route_send(&route, own, sizeof *own, guests);
  match_suitors(guests, route.in.total, pool);
  if (team->size > 1) route_answer(&route, guests, sizeof *own, own);
  return team_agree(team);
}

LminCode lp_presolve_opposite_scalars(LpPresolve *presolve) {
  if (presolve->problem->model->layout->shape.scalars == 0) return LMIN_OK;
  SCRATCH_POOL(pool, presolve->team);
  ReducedProblem *problem = presolve->problem;
  const Layout *layout = problem->model->layout;
  Suitor *suitors = NULL;
  int64_t total = 0;
  TRY(find_partners(presolve, &pool, &suitors, &total));
  const Suitor *const end = suitors + total;
  int64_t paired = 0;
  for (const Suitor *suitor = suitors; suitor < end; suitor++)
    paired += suitor->part == PART_LEADER || suitor->part == PART_TWIN;
  if (!reduce_any(presolve->team, paired > 0)) return LMIN_OK;

  Pass *pass = NULL;
  int64_t *partners = POOL_NEW(&pool, int64_t, paired), count = 0;
  TRY(postsolve_stack_add(presolve->stack, SIDE_PRIMAL, undo_pairs, 0, paired, &pass));
  pass->redo = redo_pairs;
  for (const Suitor *suitor = suitors; suitor < end; suitor++) {
    if (suitor->part == PART_NONE) continue;
    const int64_t j = suitor->scalar - layout->first_scalar;
    const Interval bounds = problem->bounds[j];
    const bool leads = suitor->part == PART_LEADER;
    problem->bounds[j] =
        leads ? (Interval){-INFINITY, INFINITY} : (Interval){limits_origin(bounds), limits_origin(bounds)};
    if (suitor->part == PART_SPARE) continue;
    partners[count] = suitor->partner;
    pass->scalars[count++] = (ScalarNote){j, bounds, suitor->bounds, suitor->size, leads};
  }
  reduced_problem_sweep(problem);
  return transfer_create(presolve->stack->pool, layout, partners, paired, &pass->partners);
}
