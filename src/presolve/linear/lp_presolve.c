#include "presolve/linear/lp_presolve.h"

#include <string.h>

#include "dist/reduce.h"

enum { MOST_ROUNDS = 30 };  /* each costs a few passes over A */
enum { IDLE_PART = 10000 }; /* a round is idle if it removes less than 1 / IDLE_PART of what is left */

void lp_presolve_count(LpPresolve *presolve) {
  const ReducedProblem *problem = presolve->problem;
  const Columns *columns = presolve->columns;
  memset(presolve->census, 0, (size_t)presolve->rows * sizeof(Census));
  for (int64_t j = 0; j < columns->count; j++) {
    if (!reduced_problem_has_column(problem, j)) continue;
    const bool is_scalar = reduced_problem_may_fix(problem, j);
    const Interval bounds = is_scalar ? problem->bounds[j] : ALL_NUMBERS;
    for (int64_t k = columns->start[j]; k < columns->start[j + 1]; k++)
      census_add(&presolve->census[columns->row[k]], bounds, columns->value[k], is_scalar);
  }
  model_fold_rows(problem->model, MPI_SUM, sizeof(Census) / sizeof(double), (double *)presolve->census);
}

LminCode lp_presolve_note_marked(LpPresolve *presolve, Side side, Undo *undo, int64_t scalar_notes,
                                 Pass **pass) {
  bool is_marked = false;
  for (int64_t i = 0; i < presolve->rows && !is_marked; i++) is_marked = presolve->marks[i] != 0;
  *pass = NULL;
  if (!reduce_any(presolve->team, is_marked)) return LMIN_OK;
  TRY(postsolve_stack_add(presolve->stack, side, undo, pass));
  (*pass)->scalars = POOL_NEW(presolve->stack->pool, ScalarNote, (*pass)->scalar_count = scalar_notes);
  return postsolve_stack_note_rows(presolve->stack, presolve->problem, presolve->marks, *pass);
}

bool narrow_interval(Interval *kept, Interval other, double tolerance, NarrowedEnds *from_other) {
  Interval both = {larger(kept->lo, other.lo), smaller(kept->up, other.up)};
  const double width = both.up - both.lo;
  if (isfinite(width)) tolerance += SAME_NUMBER * smaller(fabs(both.lo), fabs(both.up));
  if (!(width >= -tolerance)) return false;
  *from_other = (NarrowedEnds){other.lo > kept->lo, other.up < kept->up};
  if (width <= tolerance) both.lo = both.up = interval_clip(*kept, from_other->lo ? both.up : both.lo);
  *kept = both;
  return true;
}

/* The costlier searches for twins run in the first round, and whenever the others have come to rest. */
static LminCode run_rounds(LpPresolve *presolve) {
  int64_t size = reduced_problem_size(presolve->problem);
  for (int round = 0; round < MOST_ROUNDS; round++) {
    const int64_t idle_from = size - size / IDLE_PART;
    TRY(lp_presolve_rows(presolve));
    TRY(lp_presolve_scalars(presolve));
    size = reduced_problem_size(presolve->problem);
    if (round > 0 && round + 1 < MOST_ROUNDS && size < idle_from) continue;
    TRY(lp_presolve_parallel_rows(presolve));
    TRY(lp_presolve_opposite_scalars(presolve));
    size = reduced_problem_size(presolve->problem);
    if (size >= idle_from) break;
  }
  return LMIN_OK;
}

LminCode lp_presolve_run(ReducedProblem *problem, PostsolveStack *stack) {
  const Model *model = problem->model;
  SCRATCH_POOL(pool, model->team);
  LpPresolve presolve = {.team = model->team,
                         .problem = problem,
                         .stack = stack,
                         .columns = &model->columns,
                         .rows = model->rows,
                         .scalars = model->layout->scalars,
                         .census = POOL_NEW(&pool, Census, model->rows),
                         .marks = POOL_NEW(&pool, double, model->rows),
                         .values = POOL_NEW(&pool, double, model->rows)};
  TRY(team_agree(model->team));
  return run_rounds(&presolve);
}
