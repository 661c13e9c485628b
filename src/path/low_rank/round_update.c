/* The outer update of the augmented Lagrangian. */
#include <math.h>

#include "dist/reduce.h"
#include "model/interval.h"
#include "path/low_rank/lagrangian_schedule.h"

static const double SHIFT_EXCESS = 1.2; /* a shift is left alone from 1/2 to this times the wanted one */
static const double GOOD_ENOUGH =
    0.1;                           /* of the allowed gap: a point that loses no more needs no larger rho */
static const double SLOW = 0.5;    /* of the last round's residual: more asks for a larger rho */
static const double RHO_RATIO = 2; /* by which it rises or falls */
/* The *lag* is what inexact steps cost the multipliers, over what the residual costs the point. */
static const double BEARABLE_LAG = 10; /* up to this rho may rise, and beyond it the rounds are tightened */
static const double SMALL_LAG = 3;     /* below this they are loosened again */
static const double LARGE_LAG = 30;    /* above this, a round that has not settled lowers rho */
static const double TIGHTENING = 4;    /* divides the looseness; a loosening doubles it */
static const double UNEXPLAINED = 3;   /* V is too narrow if -lambda_min is this times what |S V| explains, */
static const double WORTH_A_COLUMN = 0.2; /* and costs this much of what the point is still off by */
static const double DEAD = 1e-4;          /* of the mean eigenvalue of V'V: a column below it is dropped, */
static const double NEGLIGIBLE = 0.01;    /* if it is below this part of the residual too, */
static const double LOST = 1e-13;         /* or below this part of that mean, where rounding blurs it */
static const double GROWTH = 0.5;         /* new columns for each old one */
static const double LONGEST_SEEDLING =
    0.3;                             /* of an old column: where the search along the Ritz vector begins */
static const double SEEDLING = 0.03; /* the length of the other new columns, over that one's */
enum { MOST_IDLE_ROUNDS = 40 };      /* without a gain, before the run has stalled */

/* A side that is moved inward is feasible as soon as its residual is less than the shift. */
static void set_shifts(LowRank *path, const Standing *standing) {
  LagrangianSchedule *schedule = path->schedule;
  for (Side side = 0; side < SIDE_COUNT; side++) {
    const SparseInterior *interior = &schedule->radial->interior[side];
    const bool needs_shift = side == SIDE_PRIMAL ? (!interior->is_known || !interior->is_direction) &&
                                                       schedule->lagrangian->penalised > 0
                                                 : !interior->is_known && !path->form->has_free;
    const double wanted = finite_part(SHIFT_COST * standing->allowance / standing->trace[other_side(side)]);
    double *shift = &schedule->lagrangian->shift[side];
    if (needs_shift && (*shift > SHIFT_EXCESS * wanted || *shift < wanted / 2)) *shift = wanted;
  }
}

static void set_penalty(LagrangianSchedule *schedule, const Standing *standing) {
  Lagrangian *lagrangian = schedule->lagrangian;
  const double *shift = lagrangian->shift, *loss = standing->loss, enough = GOOD_ENOUGH * standing->allowance;
  const double gap = standing->point.plain - standing->bound -
                     shift[SIDE_PRIMAL] * standing->trace[SIDE_DUAL] -
                     shift[SIDE_DUAL] * standing->trace[SIDE_PRIMAL];
  const double inexact = fmin(standing->depth, UNEXPLAINED * standing->explained) * standing->weighed_trace;
  const double lag = fmax(inexact, fabs(gap)) / fmax(loss[SIDE_PRIMAL], enough);
  const bool point_is_done =
      loss[SIDE_PRIMAL] <= enough && (isfinite(standing->point.feasible) || !schedule->share->has_dense_rows);
  if (standing->is_settled && !point_is_done && standing->residual > SLOW * schedule->last_residual &&
      lag <= BEARABLE_LAG)
    lagrangian->rho *= RHO_RATIO;
  if (!standing->is_settled &&
      (point_is_done ? fmax(lag, loss[SIDE_DUAL] / loss[SIDE_PRIMAL]) : lag) > LARGE_LAG)
    lagrangian->rho /= RHO_RATIO;
  if (standing->is_settled && lag > BEARABLE_LAG) schedule->looseness /= TIGHTENING;
  if (lag < SMALL_LAG) schedule->looseness = fmin(2 * schedule->looseness, LOOSEST_ROUND);
  schedule->last_residual = standing->residual;
}

/* Gershgorin's discs overstate how far the point is off, which the gap then tells better. On the frames
 * alone, negative curvature is the rule until a round has settled. */
static bool lacks_a_column(const LagrangianSchedule *schedule, const Standing *standing) {
  const double gap = fabs(standing->point.plain - standing->bound);
  return standing->ritz > UNEXPLAINED * standing->explained &&
         (schedule->lagrangian->penalised > 0 || standing->is_settled) &&
         standing->loss[SIDE_DUAL] > fmax(fmin(WORTH_A_COLUMN * standing->loss[SIDE_PRIMAL], gap),
                                          WORTH_A_COLUMN * standing->allowance);
}

/* `values` are the eigenvalues of V'V. */
static int count_alive(const LagrangianSchedule *schedule, const Standing *standing, const double *values) {
  const Lagrangian *lagrangian = schedule->lagrangian;
  const double mean = standing->size / lagrangian->v.width;
  const double dead = fmin(
      DEAD * mean, lagrangian->penalised > 0 ? fmax(NEGLIGIBLE * standing->residual, LOST * mean) : INFINITY);
  int alive = 0;
  while (alive < lagrangian->v.width && (values[alive] > dead || alive < lagrangian->frames.order)) alive++;
  return alive;
}

/* One new column lies along the Ritz vector. The others are random, and find their own way. */
static LminCode add_columns(LowRank *path, const Standing *standing, const double *vectors, int alive,
                            int width) {
  LagrangianSchedule *schedule = path->schedule;
  const int64_t n = schedule->share->vertices;
  const double length = LONGEST_SEEDLING * sqrt(standing->size / schedule->lagrangian->v.width);
  TRY(round_find_ritz_vector(path, standing));
  TRY(lagrangian_rotate(schedule->lagrangian, vectors, alive, width));
  TRY(trust_region_begin(schedule->region));
  const double square = reduce_sum(path->run->team, vector_dot(n, schedule->vector, schedule->vector));
  vector_scale(n, finite_part(length / sqrt(square)), schedule->vector);
  const double taken = length * trust_region_wake(schedule->region, alive, schedule->vector);
  dist_factor_add_random(&schedule->lagrangian->v, alive + 1, (uint64_t)++schedule->growths + 1,
                         SEEDLING * taken / sqrt((double)path->form->vertices));
  return LMIN_OK;
}

/* The columns become principal, as the diagonal preconditioner wants them. */
static LminCode set_width(LowRank *path, const Standing *standing) {
  LagrangianSchedule *schedule = path->schedule;
  const FormShare *share = schedule->share;
  DistFactor *v = &schedule->lagrangian->v;
  const int64_t before = v->width;
  SCRATCH_POOL(pool, path->run->team);
  double *values = POOL_NEW(&pool, double, before), *vectors = POOL_NEW(&pool, double, before *before);
  vector_zero((share->vertices - share->moving) * v->stride, (double *)v->data + share_numbers(share, v));
  TRY(dist_factor_spectrum(v, path->form->vertices, values, vectors));
  const int alive = count_alive(schedule, standing, values);
  const bool lacks = lacks_a_column(schedule, standing);
  const int wider =
      dist_factor_full_width(1, false, (int)fmin(ceil((1 + GROWTH) * v->width), path->most_width));
  if (lacks && (alive < v->width || wider > v->width))
    return add_columns(path, standing, vectors, alive, alive < v->width ? v->width : wider);
  const int width = (int)fmin(dist_factor_full_width(1, false, alive + 1), v->width);
  return lagrangian_rotate(schedule->lagrangian, vectors, width, width);
}

LminCode round_update(LowRank *path, const Standing *standing) {
  LagrangianSchedule *schedule = path->schedule;
  set_penalty(schedule, standing);
  lagrangian_update(schedule->lagrangian);
  set_shifts(path, standing);
  TRY(set_width(path, standing));
  trend_record(&schedule->trend, path->error);
  path->is_spent = broadcast_flag(path->run->team, trend_idle_rounds(&schedule->trend) > MOST_IDLE_ROUNDS ||
                                                       isnan(path->error));
  return trust_region_begin(schedule->region);
}
