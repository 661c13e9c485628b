#include "scheme/finish.h"

#include <math.h>

#include "method/mehrotra.h"
#include "method/self_dual.h"

enum { MOST_STEPS = 300, MOST_IDLE_STEPS = 12 };
/* An iterate is worth checking as a ray when its residual is this part of its value. */
static const double RAY_PROMISE = 1e-7;

LminCode finish_create(Task *task, Finish **out) {
  Run *run = task->run;
  Finish *finish = *out = POOL_OBJECT(run->team, Finish);
  if (team_agree(run->team) != LMIN_OK || !finish) return run->team->code;
  finish->task = task;
  return newton_create(run->conic, &task->lens, task->b, task->c, &finish->newton);
}

void finish_destroy(Finish *finish) {
  if (!finish) return;
  newton_destroy(finish->newton);
  pool_release(&finish->pool);
}

void finish_visit(Finish *finish, StateVisitor *visitor) {
  visitor->scope = "newton";
  state_flag(visitor, "is_self_dual", &finish->is_self_dual);
  state_flag(visitor, "is_stuck", &finish->is_stuck);
  pace_visit(&finish->pace, visitor);
  newton_visit(finish->newton, visitor);
}

/* From the feasible pair in task->x and task->y, drawn back into the cone as far as its gap suggests. */
static void start_feasibly(Finish *finish) {
  const Task *task = finish->task;
  const Interior *interior = task->interior;
  Newton *newton = finish->newton;
  const Conic *conic = newton->conic;
  const Space *space = conic->space;
  const double *centre = interior->anchor[SIDE_PRIMAL].centre,
               *slack_gain = interior->anchor[SIDE_DUAL].centre;
  conic_slack(conic, conic->c, task->y, newton->s);
  const double gap = space_dot(space, task->x, newton->s),
               gap_at_centre = space_dot(space, centre, newton->s);
  const double retreat = fmin(1, 1.5 * fmax(gap / gap_at_centre, 1e-4));
  vector_combine(space->size, 1 - retreat, task->x, retreat, centre, newton->x);
  const double lift = 0.5 * space_dot(space, newton->x, newton->s) / space_dot(space, newton->x, slack_gain);
  vector_combine(conic->rows, 1, task->y, lift, interior->y, newton->y);
  vector_add(space->size, lift, slack_gain, newton->s);
  newton_measure(newton);
}

typedef struct {
  double x_push, s_push; /* how far into the cone the start lies */
  bool is_self_dual;
} Attempt;

/* For linear programs, and for blocks, which recover slowly from a start that is smaller than the answer. */
static const Attempt ATTEMPTS[2][FINISH_ATTEMPTS] = {
    {{1, 1, false}, {1, 1, true}, {1e3, 1e3, false}, {1e6, 1e6, false}},
    {{30, 3000, false}, {1, 1, true}, {1e4, 1e5, false}, {3, 10, false}}};

LminCode finish_start(Finish *finish, int64_t attempt, bool has_point) {
  const Task *task = finish->task;
  const Interior *interior = task->interior;
  const bool has_blocks = task->run->conic->layout->shape.block_count > 0;
  task->run->progress.val = task->run->progress.lambda_min = NAN;
  if (has_point && has_blocks && task->goal == GOAL_OPTIMUM && interior->anchor[SIDE_PRIMAL].is_known &&
      interior->is_direction) {
    start_feasibly(finish);
    if (finish->newton->gauge.mu > 0) return LMIN_OK;
  }
  const Attempt *how = &ATTEMPTS[has_blocks][attempt];
  finish->is_self_dual = how->is_self_dual;
  return newton_start_cold(finish->newton, how->x_push, how->s_push);
}

static bool is_feasible(const NewtonGauge *gauge, Side side) {
  return side == SIDE_PRIMAL ? gauge->primal_residual <= 1e-11 * (1 + gauge->b_norm)
                             : gauge->dual_residual <= 1e-13 * (1 + gauge->c_norm + gauge->s_norm);
}

/* A feasible iterate is an interior point, and near the answer. */
static void remember_interior(Finish *finish) {
  Task *task = finish->task;
  const Newton *newton = finish->newton;
  if (task->goal != GOAL_DUAL_POINT && is_feasible(&newton->gauge, SIDE_PRIMAL))
    interior_set(task->interior, SIDE_PRIMAL, newton->x);
  if (task->goal != GOAL_PRIMAL_POINT && is_feasible(&newton->gauge, SIDE_DUAL) &&
      !task->interior->is_direction && newton->conic->space->total_frees == 0)
    interior_set(task->interior, SIDE_DUAL, newton->y);
}

static LminCode offer_radially(Finish *finish) {
  Task *task = finish->task;
  const Newton *newton = finish->newton;
  Conic *conic = newton->conic;
  bool radial[SIDE_COUNT];
  for (Side side = 0; side < SIDE_COUNT; side++)
    radial[side] = task->interior->anchor[side].is_known && !is_feasible(&newton->gauge, side);
  if (!radial[SIDE_PRIMAL] && !radial[SIDE_DUAL]) return LMIN_OK;
  vector_copy(conic->space->size, newton->x, task->x);
  vector_copy(conic->row_size, newton->y, task->y);
  if (radial[SIDE_PRIMAL]) {
    Projector *plain = NULL;
    TRY(conic_plain_projector(conic, &plain));
    projector_project_finely(plain, task->b, 1e-13 * newton->gauge.b_norm, task->x, NULL, NULL);
  }
  task_offer(task, radial);
  return LMIN_OK;
}

LminCode finish_harvest(Finish *finish) {
  task_offer_as_is(finish->task, finish->newton->x, finish->newton->y);
  return offer_radially(finish);
}

/* A*y + s = c - (dual residual), so y is nearly a ray once b'y dwarfs those two; likewise x. */
static void look_for_rays(Finish *finish) {
  Task *task = finish->task;
  const Newton *newton = finish->newton;
  const NewtonGauge *gauge = &newton->gauge;
  if (!task_side_is_settled(task, SIDE_PRIMAL) &&
      gauge->c_norm + gauge->dual_residual < RAY_PROMISE * gauge->dual)
    best_offer_ray(task->run->best, SIDE_DUAL, newton->y);
  if (!task_side_is_settled(task, SIDE_DUAL) &&
      gauge->b_norm + gauge->primal_residual < -RAY_PROMISE * gauge->primal)
    best_offer_ray(task->run->best, SIDE_PRIMAL, newton->x);
}

/* Falls as long as any of the residuals or the complementarity does, down to where rounding has the last
 * word. */
static double merit_of(const NewtonGauge *gauge, int64_t degree) {
  const double size = 1 + fabs(gauge->primal) + fabs(gauge->dual);
  return fmax(gauge->primal_residual / (1 + gauge->b_norm), 1e-10) *
         fmax(gauge->dual_residual / (1 + gauge->c_norm), 1e-10) *
         fmax(fmax(gauge->mu * (double)degree, fabs(gauge->primal - gauge->dual)) / size, 1e-16);
}

LminCode finish_step(Finish *finish) {
  Task *task = finish->task;
  Run *run = task->run;
  const NewtonGauge *gauge = &finish->newton->gauge;
  bool moved = false;
  run->progress.phase = "newton";
  TRY((finish->is_self_dual ? self_dual_step : mehrotra_step)(finish->newton, &moved));
  run->iterations++;
  run->newton_steps++;
  run_report_values(run, gauge->primal, gauge->dual);
  run->progress.error = gauge->error;
  pace_record(&finish->pace, merit_of(gauge, run->conic->space->degree));
  finish->is_stuck = !moved || finish->pace.rounds >= MOST_STEPS ||
                     pace_idle_rounds(&finish->pace) >= MOST_IDLE_STEPS ||
                     !(fmax(gauge->x_norm, gauge->s_norm) < 1e40);
  remember_interior(finish);
  look_for_rays(finish);

  /* The check costs a little, so it waits until it might pass, or until nothing better will come. */
  const bool is_near = fmin(run->progress.gap, gauge->error) <= 3 * run->settings.tol;
  const bool is_slow =
      pace_idle_rounds(&finish->pace) > 0 || gauge->error < 1e-5 || task->goal != GOAL_OPTIMUM;
  if (is_near || is_slow || finish->is_stuck) task_offer_as_is(task, finish->newton->x, finish->newton->y);
  if ((is_near || finish->is_stuck) && !best_is_bracketed(run->best, run->settings.tol))
    TRY(offer_radially(finish));
  return LMIN_OK;
}
