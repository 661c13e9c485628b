#include "path/conic/task.h"

LminCode task_create(Run *run, Pool *pool, Task *task) {
  const Conic *conic = run->conic;
  task->run = run;
  task->zero_b = conic_new_row_vector(conic, pool);
  task->zero_c = space_new_vector(conic->space, pool);
  task->x = space_new_vector(conic->space, pool);
  task->y = conic_new_row_vector(conic, pool);
  TRY(team_agree(run->team));
  task_set_goal(task, GOAL_OPTIMUM);
  return interior_create(run, &task->interior);
}

void task_destroy(Task *task) {
  interior_destroy(task->interior);
}

void task_set_goal(Task *task, Goal goal) {
  const Conic *conic = task->run->conic;
  task->goal = goal;
  task->b = goal == GOAL_DUAL_POINT ? task->zero_b : conic->b;
  task->c = goal == GOAL_PRIMAL_POINT ? task->zero_c : conic->c;
  task->quadratic =
      goal != GOAL_PRIMAL_POINT && quadratic_exists(&conic->quadratic) ? &conic->quadratic : NULL;
  /* Boxes keep their widths, and so their interior. */
  if (goal == GOAL_DUAL_POINT)
    vector_copy(conic->space->boxes, conic->b + conic->rows, task->zero_b + conic->rows);
}

double task_offer_as_is(Task *task, const double *x, const double *y) {
  Run *run = task->run;
  const bool needs_x = task->goal != GOAL_DUAL_POINT || quadratic_is_coupled(&run->model->quadratic);
  const Measures measures = candidates_offer(run->candidates, needs_x ? x : NULL,
                                             task->goal == GOAL_PRIMAL_POINT ? NULL : y, run->settings.tol);
  run_report_measures(run, &measures);
  if (task->goal == GOAL_OPTIMUM) return measures_error(&measures);
  return measures.side[side_of_goal(task->goal)].violation;
}

double task_offer(Task *task, const bool radial[SIDE_COUNT]) {
  Interior *interior = task->interior;
  if (radial[SIDE_PRIMAL] && interior->point[SIDE_PRIMAL].is_known && task->goal != GOAL_DUAL_POINT)
    task->run->ledger->progress.lambda_min = interior_radial_point(interior, task->x, false);
  if (radial[SIDE_DUAL] && interior->point[SIDE_DUAL].is_known && task->goal != GOAL_PRIMAL_POINT)
    interior_radial_multipliers(interior, task->y);
  return task_offer_as_is(task, task->x, task->y);
}

bool task_side_is_settled(const Task *task, Side side) {
  const Candidates *candidates = task->run->candidates;
  if (candidates_has_ray(candidates, other_side(side))) return true;
  if (candidates_is_optimal(candidates, task->run->settings.tol)) return !candidates_doubts(candidates, side);
  /* A point far out along a ray is feasible to rounding, and yet no witness. */
  if (candidates_has_ray(candidates, side) && !candidates->has_witness[side]) return false;
  /* A ray with a small gain may lie a few steps beyond a witness. */
  return task->goal == goal_of_side(side) && task->run->ledger->newton_steps > 0
             ? candidates->feasible->has[side]
             : candidates->has_witness[side];
}
