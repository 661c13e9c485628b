#include "path/conic/ipm/ipm.h"

#include <math.h>

#include "dist/reduce.h"
#include "dist/stop.h"
#include "path/conic/ipm/feasibility.h"
#include "path/conic/ipm/mehrotra.h"
#include "path/conic/ipm/self_dual.h"

enum { MOST_STEPS = 300 };           /* a solve takes 10 to 60 */
enum { MOST_IDLE_STEPS = 12 };       /* in a row; a few gain nothing while the iterate is far from central */
enum { STEPS_BETWEEN_POLISHES = 3 }; /* of an iterate that promises a ray */
static const double RAY_PROMISE = 1e-7;           /* residual / value of an iterate worth checking as a ray */
static const double QUADRATIC_RAY_PROMISE = 1e-4; /* Q x falls only as its root, and the solves give out */
static const double FIRST_POLISH_FLOPS = 3e9;     /* 0.1 s: a first attempt mostly reaches an interior ray */
static const double LATER_POLISH_FLOPS = 1.5e11;  /* 20 steps on a Lyapunov inequality of order 30 */
/* From a feasible pair with the gap g, where E has g_E, x retreats toward E by RETREAT max(g / g_E,
 * LEAST_GAP) of the way. The slack then moves inward until <x, s> has grown by the fraction SLACK_RETREAT. */
static const double RETREAT = 1.5, LEAST_GAP = 1e-4, SLACK_RETREAT = 0.5;
static const double PRIMAL_FEASIBLE = 1e-11; /* the relative residual at which x counts as feasible */
static const double DUAL_FEASIBLE = 1e-13;   /* finer, since the dual residual needs no solve */
static const double RESIDUAL_FLOOR = 1e-10;  /* a smaller relative residual is rounding */
static const double GAP_FLOOR = 1e-16;       /* and so is a smaller relative gap */
static const double ERROR_FLOOR = 1e-14;     /* the standard form is solved, and no step changes the answer */
static const double RUN_OFF = 1e40;          /* the norm of an iterate that has diverged, and given no ray */
static const double NEAR_TOLERANCES = 3;     /* times tol: from this error on, the user's may be met */
static const double LATE_ERROR = 1e-5;       /* from here on, any step may be the best */
static const double FIRST_DIGIT = 0.1;       /* an iterate with a larger error is not worth keeping */
static const double CENTRAL_TOLERANCES = 100; /* times tol: --central starts here, two or three steps away */
static const double CHEAP_STEP_FLOPS = 1e8, FINEST_AIM = 1e-9; /* --central then aims at two more digits */
static const double JAMMED_STEP = 0.1;   /* a shorter one of Mehrotra's leaves the residuals as they were */
static const double JAMMED_ERROR = 1e-3; /* below it, rounding is the likelier cause of a short step */
static const double FREE_GROWTH = 5;     /* of a norm in a step: the iterate is on its way without help */
static const double JAMMED_PUSH = 0.2;   /* takes a jammed iterate off the boundary; see newton_push */
static const double SETTLED_TAU = 0.1;   /* |tau - 1| / length of a self-dual step that has found the scale */
static const double SETTLED_STEP = 0.5;  /* and the least length of such a step */

LminCode ipm_create(Task *task, Ipm **out) {
  Run *run = task->run;
  Ipm *ipm = *out = POOL_OBJECT(run->team, Ipm);
  if (team_agree(run->team) != LMIN_OK || !ipm) return run->team->code;
  ipm->task = task;
  TRY(newton_create(run->conic, &task->run->scaled, task->b, task->c, &ipm->newton));
  ipm->newton->quadratic = task->quadratic;
  const double tol = run->settings.tol;
  const bool aims_finer = run->settings.central && run->ledger->step_flops[STEP_NEWTON] <= CHEAP_STEP_FLOPS;
  ipm->aim = aims_finer ? fmin(tol, fmax(tol / CENTRAL_TOLERANCES, FINEST_AIM)) : tol;
  if (run->settings.central && conic_has_blocks(run->conic))
    ipm->newton->central_error = CENTRAL_TOLERANCES * ipm->aim;
  return LMIN_OK;
}

void ipm_destroy(Ipm *ipm) {
  if (!ipm) return;
  newton_destroy(ipm->newton);
  pool_release(&ipm->pool);
}

void ipm_visit(Ipm *ipm, StateVisitor *visitor) {
  visitor->scope = "newton";
  state_flag(visitor, "is_self_dual", &ipm->is_self_dual);
  state_flag(visitor, "is_stuck", &ipm->is_stuck);
  trend_visit(&ipm->trend, visitor);
  newton_visit(ipm->newton, visitor);
}

/* From the feasible pair in task->x and task->y, drawn back into the cone as far as its gap suggests. */
static void start_feasibly(Ipm *ipm) {
  const Task *task = ipm->task;
  const Interior *interior = task->interior;
  Newton *newton = ipm->newton;
  const Conic *conic = newton->conic;
  const Space *space = conic->space;
  const double *centre = interior->point[SIDE_PRIMAL].centre, *slack_gain = interior->point[SIDE_DUAL].centre;
  conic_slack(conic, conic->c, task->y, newton->s);
  const double gap = space_dot(space, task->x, newton->s),
               gap_at_centre = space_dot(space, centre, newton->s);
  const double retreat = fmin(1, RETREAT * fmax(gap / gap_at_centre, LEAST_GAP));
  vector_combine(space->size, 1 - retreat, task->x, retreat, centre, newton->x);
  const double lift =
      SLACK_RETREAT * space_dot(space, newton->x, newton->s) / space_dot(space, newton->x, slack_gain);
  vector_combine(conic->rows, 1, task->y, lift, interior->y, newton->y);
  vector_add(space->size, lift, slack_gain, newton->s);
  newton_measure(newton);
}

typedef struct {
  double x_push, s_push; /* how far into the cone the start lies */
  bool is_self_dual;     /* the first step */
} IpmAttempt;

/* Without PSD blocks, and with them: they recover slowly from a start that is smaller than the answer. */
static const IpmAttempt ATTEMPTS[2][IPM_ATTEMPTS] = {{{0.1, 0.1, false}, {1, 1, true}, {1e3, 1e3, false}},
                                                     {{30, 3000, false}, {1, 1, true}, {1e4, 1e5, false}}};

LminCode ipm_start(Ipm *ipm, int64_t attempt, bool has_point) {
  const Task *task = ipm->task;
  const Interior *interior = task->interior;
  const bool has_blocks = conic_has_blocks(task->run->conic);
  task->run->ledger->progress.val = task->run->ledger->progress.lambda_min = NAN;
  if (has_point && has_blocks && !newton_sides_are_tied(ipm->newton) && task->goal == GOAL_OPTIMUM &&
      interior->point[SIDE_PRIMAL].is_known && interior->is_direction) {
    start_feasibly(ipm);
    if (ipm->newton->gauge.mu > 0) return LMIN_OK;
  }
  if (has_point && attempt == 0 && task->run->warm && task->goal == GOAL_OPTIMUM &&
      !shape_has_psd_block(&task->run->conic->layout->shape)) {
    newton_start_warm(ipm->newton, task->x, task->y);
    return LMIN_OK;
  }
  const IpmAttempt *how =
      &ATTEMPTS[shape_has_psd_block(&task->run->conic->layout->shape)][attempt % IPM_ATTEMPTS];
  ipm->is_self_dual = how->is_self_dual;
  return newton_start_cold(ipm->newton, how->x_push, how->s_push);
}

static bool is_feasible(const NewtonGauge *gauge, Side side) {
  return side == SIDE_PRIMAL ? gauge->primal_residual <= PRIMAL_FEASIBLE * (1 + gauge->b_norm)
                             : gauge->dual_residual <= DUAL_FEASIBLE * (1 + gauge->c_norm + gauge->s_norm);
}

bool ipm_is_feasible(const Ipm *ipm) {
  return is_feasible(&ipm->newton->gauge, SIDE_PRIMAL) && is_feasible(&ipm->newton->gauge, SIDE_DUAL);
}

/* A feasible iterate is an interior point, and near the answer. */
static void remember_interior(Ipm *ipm) {
  Task *task = ipm->task;
  const Newton *newton = ipm->newton;
  if (task->goal != GOAL_DUAL_POINT && is_feasible(&newton->gauge, SIDE_PRIMAL))
    interior_set(task->interior, SIDE_PRIMAL, newton->x);
  if (task->goal != GOAL_PRIMAL_POINT && is_feasible(&newton->gauge, SIDE_DUAL) &&
      !task->interior->is_direction && interior_serves_slacks(newton->conic))
    interior_set(task->interior, SIDE_DUAL, newton->y);
}

static LminCode offer_radially(Ipm *ipm) {
  Task *task = ipm->task;
  const Newton *newton = ipm->newton;
  Conic *conic = newton->conic;
  bool radial[SIDE_COUNT];
  for (Side side = 0; side < SIDE_COUNT; side++)
    radial[side] = task->interior->point[side].is_known && !is_feasible(&newton->gauge, side);
  if (!radial[SIDE_PRIMAL] && !radial[SIDE_DUAL]) return LMIN_OK;
  vector_copy(conic->space->size, newton->x, task->x);
  vector_copy(conic->row_size, newton->y, task->y);
  if (radial[SIDE_PRIMAL]) {
    Projector *plain = NULL;
    TRY(conic_plain_projector(conic, &plain));
    projector_project_finely(plain, task->b, EXACT_RESIDUAL * newton->gauge.b_norm, task->x, NULL, NULL);
  }
  task_offer(task, radial);
  return LMIN_OK;
}

LminCode ipm_finalise(Ipm *ipm) {
  task_offer_as_is(ipm->task, ipm->newton->x, ipm->newton->y);
  return offer_radially(ipm);
}

/* A*y + s = c - (dual residual), so y is nearly a ray once b'y dwarfs those two; likewise x. For a side
 * alone, the other side's iterate is worth trying as soon as it has a gain. */
static void look_for_rays(Ipm *ipm, bool has_metric) {
  Task *task = ipm->task;
  Candidates *candidates = task->run->candidates;
  const Newton *newton = ipm->newton;
  const NewtonGauge *gauge = &newton->gauge;
  const double dual_residual = task->goal == GOAL_PRIMAL_POINT ? 0 : gauge->c_norm + gauge->dual_residual;
  const double primal_residual = task->goal == GOAL_DUAL_POINT ? 0 : gauge->b_norm + gauge->primal_residual;
  if (!task_side_is_settled(task, SIDE_PRIMAL) && dual_residual < RAY_PROMISE * gauge->dual)
    candidates_offer_ray(candidates, SIDE_DUAL, newton->y);
  if (task_side_is_settled(task, SIDE_DUAL) || !(primal_residual < -RAY_PROMISE * gauge->primal) ||
      candidates_offer_ray(candidates, SIDE_PRIMAL, newton->x) || !has_metric ||
      task->goal != GOAL_DUAL_POINT)
    return;
  newton_project_point(ipm->newton, task->x);
  candidates_offer_ray(candidates, SIDE_PRIMAL, task->x);
}

/* Toward a singular ray the Schur complement is singular to rounding before the iterate is exact enough. */
static void polish_rays(Ipm *ipm) {
  const Task *task = ipm->task;
  const NewtonGauge *gauge = &ipm->newton->gauge;
  const bool has_q = quadratic_exists(&task->run->conic->quadratic);
  if (!(conic_has_blocks(task->run->conic) || has_q) || ipm->trend.rounds % STEPS_BETWEEN_POLISHES != 0)
    return;
  const double *pair[SIDE_COUNT] = {ipm->newton->x, ipm->newton->y};
  const double gain[SIDE_COUNT] = {-gauge->primal, gauge->dual},
               residual[SIDE_COUNT] = {gauge->b_norm + gauge->primal_residual,
                                       gauge->c_norm + gauge->dual_residual};
  const double flops =
      ipm->is_self_dual || task->goal != GOAL_OPTIMUM ? LATER_POLISH_FLOPS : FIRST_POLISH_FLOPS;
  for (Side side = 0; side < SIDE_COUNT; side++)
    if (!task_side_is_settled(task, other_side(side)) &&
        residual[side] < (has_q ? QUADRATIC_RAY_PROMISE : RAY_PROMISE) * gain[side])
      candidates_offer_polished_ray(task->run->candidates, side, pair, flops);
}

/* Falls as long as the larger residual or the complementarity does, down to where rounding has the last word.
 */
static double merit_of(const NewtonGauge *gauge, int64_t degree) {
  const double size = 1 + fabs(gauge->primal) + fabs(gauge->dual);
  return fmax(fmax(gauge->primal_residual / (1 + gauge->b_norm), gauge->dual_residual / (1 + gauge->c_norm)),
              RESIDUAL_FLOOR) *
         fmax(fmax(gauge->mu * (double)degree, fabs(gauge->primal - gauge->dual)) / size, GAP_FLOOR);
}

/* Mehrotra's steps jam where the answer is far larger than the iterate, or there is none: the dual value then
 * passes the primal one. Self-dual steps let the iterate grow, and hand back once it has stopped. */
static bool wants_self_dual_step(const Ipm *ipm, const NewtonGauge *before) {
  const Newton *newton = ipm->newton;
  const NewtonGauge *gauge = &newton->gauge;
  if (ipm->is_self_dual)
    return !(fabs(newton->tau - 1) < SETTLED_TAU * newton->length && newton->length > SETTLED_STEP);
  return newton->length < JAMMED_STEP && gauge->dual > gauge->primal && gauge->error > JAMMED_ERROR &&
         fmax(gauge->x_norm / before->x_norm, gauge->s_norm / before->s_norm) < FREE_GROWTH;
}

static void choose_next_step(Ipm *ipm, const NewtonGauge *before) {
  const bool was_self_dual = ipm->is_self_dual;
  ipm->is_self_dual = broadcast_flag(ipm->task->run->team, wants_self_dual_step(ipm, before));
  if (!ipm->is_self_dual || was_self_dual) return;
  newton_push(ipm->newton, JAMMED_PUSH, JAMMED_PUSH);
  /* The first self-dual steps do not answer for the idle ones before them. */
  if (ipm->newton->shrinkage == 1) ipm->trend.last_gain = ipm->trend.rounds;
}

LminCode ipm_step(Ipm *ipm) {
  Task *task = ipm->task;
  Run *run = task->run;
  const NewtonGauge *gauge = &ipm->newton->gauge;
  const NewtonGauge before = *gauge;
  const bool was_feasible = ipm_is_feasible(ipm),
             was_optimal = candidates_is_optimal(run->candidates, run->settings.tol);
  const bool is_unjudged =
      task->goal == GOAL_OPTIMUM && before.error >= LATE_ERROR && before.error < FIRST_DIGIT;
  if (is_unjudged) {
    vector_copy(run->conic->space->size, ipm->newton->x, task->x);
    vector_copy(run->conic->row_size, ipm->newton->y, task->y);
  }
  bool moved = false;
  stop_allow(run->team);
  TRY((ipm->is_self_dual ? self_dual_step : mehrotra_step)(ipm->newton, &moved));
  stop_forbid(run->team);
  /* A step that loses accuracy or feasibility must not cost a stop the iterate before it. */
  if (is_unjudged &&
      broadcast_flag(run->team, !(gauge->error < before.error) || (was_feasible && !ipm_is_feasible(ipm))))
    task_offer_as_is(task, task->x, task->y);
  run_count_step(run, STEP_NEWTON);
  run->ledger->newton_steps++;
  run_report_values(
      run, (double[]){gauge->primal, gauge->dual},
      (double[]){gauge->primal_residual / (1 + gauge->b_norm), gauge->dual_residual / (1 + gauge->c_norm)});
  run->ledger->progress.error = gauge->error;
  trend_record(&ipm->trend, ipm->newton->shrinkage * merit_of(gauge, run->conic->space->degree));
  ipm->is_stuck = !moved || gauge->error < ERROR_FLOOR || ipm->trend.rounds >= MOST_STEPS ||
                  trend_idle_rounds(&ipm->trend) >= MOST_IDLE_STEPS ||
                  !(fmax(gauge->x_norm, gauge->s_norm) < RUN_OFF);
  remember_interior(ipm);
  look_for_rays(ipm, moved);
  polish_rays(ipm);

  /* The check costs a little, so it waits until it might pass, or until nothing better will come. */
  const bool is_near = fmin(run->ledger->progress.gap, gauge->error) <= NEAR_TOLERANCES * run->settings.tol;
  const bool may_be_best =
      trend_idle_rounds(&ipm->trend) > 0 || gauge->error < LATE_ERROR || task->goal != GOAL_OPTIMUM;
  if (is_near || may_be_best || ipm->is_stuck) task_offer_as_is(task, ipm->newton->x, ipm->newton->y);
  if (moved && task->goal != GOAL_DUAL_POINT && candidates_is_optimal(run->candidates, run->settings.tol) &&
      !candidates_is_bracketed(run->candidates, ipm->aim))
    TRY(seek_feasibility(task, ipm->newton, ipm->aim, !was_optimal));
  if ((is_near || ipm->is_stuck) && !candidates_is_bracketed(run->candidates, ipm->aim))
    TRY(offer_radially(ipm));
  if (!ipm->is_stuck) choose_next_step(ipm, &before);
  return LMIN_OK;
}
