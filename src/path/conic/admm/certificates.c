#include "path/conic/admm/certificates.h"

/* A direction is worth checking as a ray when its violation is this part of its gain. For a side alone, any
 * gain will do. */
static const double RAY_PROMISE = 1e-5;

static void try_multipliers(Task *task, Splitting *splitting, const double *start, double weight) {
  Conic *conic = splitting->conic;
  double *slack = splitting->trial.x, *ray = splitting->trial.y;
  vector_combine(conic->rows, 1, splitting->point.y, -weight, start, ray);
  conic_slack(conic, NULL, ray, slack);
  const double gain = conic_row_dot(conic, conic->b, ray);
  space_add_identity(conic->space, RAY_PROMISE * gain, slack);
  if (gain > 0 && (task->goal == GOAL_PRIMAL_POINT || space_is_interior(conic->space, slack)))
    candidates_offer_ray(task->run->candidates, SIDE_DUAL, ray);
}

static void try_direction(Task *task, Splitting *splitting, const double *start, double weight) {
  Conic *conic = splitting->conic;
  double *scaled = splitting->trial.lift, *ray = splitting->trial.x, *rows = splitting->trial.y;
  vector_combine(conic->space->size, 1, splitting->point.x, -weight, start, scaled);
  metric_map(splitting->metric, conic->space, MAP_POINT_OUT, scaled, ray);
  conic_apply(conic, ray, rows);
  const double gain = -space_dot(conic->space, conic->c, ray);
  const double miss = task->goal == GOAL_DUAL_POINT ? 0 : conic_row_norm(conic, rows);
  if (!(miss < RAY_PROMISE * gain) || candidates_offer_ray(task->run->candidates, SIDE_PRIMAL, ray)) return;
  projector_project_finely(splitting->projector, NULL, 0, scaled, NULL, ray);
  candidates_offer_ray(task->run->candidates, SIDE_PRIMAL, ray);
}

void certificates_offer(Task *task, Splitting *splitting, const double *x_start, const double *y_start) {
  for (int weight = 1; weight >= 0; weight--) {
    if (!task_side_is_settled(task, SIDE_PRIMAL)) try_multipliers(task, splitting, y_start, weight);
    if (!task_side_is_settled(task, SIDE_DUAL)) try_direction(task, splitting, x_start, weight);
  }
}
