/* The measures of a point and its multipliers. */
#include <string.h>

#include "check/tally.h"
#include "dist/reduce.h"

#define FAR_RESIDUAL 1e-2         /* a far point's residual times its farness, in any answer */
#define WITNESS_FAR_RESIDUAL 1e-5 /* the same in a *witness*, a point that shows its side to be feasible */
/* A witness has at most this violation, and this residual beside the data alone: a point that is far out on a
 * ray can hide a contradiction among its own terms. */
#define WITNESS_VIOLATION 1e-9
#define WITNESS_BARE_RESIDUAL 1e-8
#define STRICT_WITNESS 0.1  /* of those three: what a strict checker allows */
#define NEAR_PAIR 1e-2      /* a pair with this error may be called optimal, and has about its final sizes */
#define DOUBTFUL_DRIFT 1e-9 /* if rounding may change such a pair's drift by more, it is summed finely */
#define FEASIBLE_DRIFT 1e-6 /* a side with more is not feasible: its value may lie beyond the optimum */
#define NEGLIGIBLE_ROUNDINGS 16 /* a cone violation within this many roundings is not worth an eigenvalue */

/* A row's value, a scalar, a multiplier or a reduced cost, beside the range that it must lie in. */
typedef struct {
  double excess, terms;
  bool is_sum;
  double unit, limit, largest_entry; /* of its own data */
  double scale;
} Linear;

static inline void tally_linear(const Checker *checker, Tally *tally, Side side, Linear found) {
  const double rounding = found.is_sum ? SUM_ROUNDING * found.terms : 0,
               residual = found.excess + rounding / 4;
  tally_violation(tally, side, (Violation){found.excess, rounding, found.scale});
  if (!(residual > 0)) return;
  tally->worst.bare[side] =
      larger(tally->worst.bare[side],
             residual / (found.unit + found.limit + found.largest_entry * checker->natural[side]));
  for (ResidualKind kind = 0;
       kind < (residual > GROSS_RESIDUAL * found.terms ? RESIDUAL_KINDS : RESIDUAL_GROSS); kind++)
    tally->worst.far[side].linear[kind] =
        larger(tally->worst.far[side].linear[kind], finite_part(residual / found.largest_entry));
}

static Linear linear_row(const Checker *checker, Interval limits, double largest, Sum activity) {
  const double lo = fabs(finite_part(limits.lo)), up = fabs(finite_part(limits.up));
  const double unit = constraint_unit(checker, SIDE_PRIMAL, larger(lo, up), largest);
  const double scale = checker->model->statement.family == FAMILY_SDPA
                           ? violation_scale(unit, activity.terms + lo, largest + lo)
                           : violation_scale(unit, activity.terms, largest + lo + up);
  return (Linear){signed_excess(limits, activity.value),
                  activity.terms,
                  true,
                  unit,
                  fabs(finite_part(interval_clip(limits, activity.value))),
                  largest,
                  scale_for_side(checker, SIDE_PRIMAL, scale, activity.terms, unit + lo + up)};
}

static Linear linear_column(const Checker *checker, Interval signs, double cost, double largest, Sum slack) {
  const double unit = constraint_unit(checker, SIDE_DUAL, cost, largest);
  const double data =
      checker->model->statement.family == FAMILY_SDPA ? larger(cost, largest) : cost + largest;
  return (Linear){
      signed_excess(signs, slack.value),
      slack.terms,
      true,
      unit,
      cost,
      largest,
      scale_for_side(checker, SIDE_DUAL, violation_scale(unit, slack.terms, data), slack.terms, unit + cost)};
}

/* A scalar outside its bounds, or a multiplier of the wrong sign. */
static Linear linear_entry(const Checker *checker, Side side, double excess, double value) {
  const double unit = checker->unit[side];
  const double scale = side == SIDE_PRIMAL && checker->model->statement.family == FAMILY_SDPA
                           ? violation_scale(unit, fabs(value), checker->largest_limit)
                           : unit + fabs(value);
  return (Linear){excess, fabs(value), false, unit, fabs(value), 1, scale};
}

static double scale_of_block_rows(const Checker *checker) {
  const Model *model = checker->model;
  const Span counted = model_counted_rows(model);
  double largest[2] = {0, 0}; /* of their terms, and of their data */
  for (int64_t i = counted.first; i < span_end(counted); i++) {
    if (!span_has(checker->block_rows, model_row_number(model, i))) continue;
    largest[0] = larger(largest[0], checker->sums[i].terms);
    largest[1] = larger(largest[1], larger(checker->row_data[i], fabs(model->row_lo[i])));
  }
  reduce_maxima(model->team, largest, 2);
  return violation_scale(checker->unit[SIDE_PRIMAL], largest[0], largest[1]);
}

/* Each rank takes its share of the rows. */
static void measure_rows(const Checker *checker, bool has_x, const double *y, Tally *tally) {
  const Model *model = checker->model;
  const Span counted = model_counted_rows(model);
  const double common_scale = has_x && checker->block_rows.count > 0 ? scale_of_block_rows(checker) : 0;
  for (int64_t i = counted.first; i < counted.first + counted.count; i++) {
    const Interval limits = model_limits(model, i);
    const Sum activity = has_x ? checker->sums[i] : (Sum){0, 0};
    if (has_x) {
      const Linear row = linear_row(checker, limits, checker->row_data[i], activity);
      tally->sum.probe[SIDE_PRIMAL] += activity.terms;
      if (common_scale > 0 && span_has(checker->block_rows, model_row_number(model, i)))
        tally_violation(tally, SIDE_PRIMAL, (Violation){row.excess, SUM_ROUNDING * row.terms, common_scale});
      else
        tally_linear(checker, tally, SIDE_PRIMAL, row);
      if (y && row.excess > 0) tally->sum.drift[SIDE_PRIMAL] += row.excess * fabs(y[i]);
    }
    if (!y) continue;
    const double pressed = interval_pressed_end(limits, y[i]);
    tally->sum.probe[SIDE_DUAL] += y[i];
    tally->sum.doubt += DBL_EPSILON * activity.terms * fabs(y[i]);
    if (isfinite(pressed)) {
      sum_add(&tally->sum.dual_value, y[i] * pressed);
    } else {
      tally_linear(checker, tally, SIDE_DUAL, linear_entry(checker, SIDE_DUAL, fabs(y[i]), y[i]));
      tally->sum.drift[SIDE_DUAL] += fabs(y[i] * activity.value);
    }
  }
}

/* The dual side of a curved scalar. `slack` has no part of Q, and gets it. Returns whether a sign is left for
 * it to keep. */
static bool curve_slack(const Checker *checker, int64_t j, const double *x, Sum *slack, Tally *tally) {
  const Quadratic *q = &checker->model->quadratic;
  const Interval bounds = model_bounds(checker->model, j);
  const Sum linear = *slack, product = x ? quadratic_sum(q, j, x) : (Sum){0, 0};
  *slack = (Sum){linear.value + product.value, linear.terms + product.terms};
  if (quadratic_couples(q, j)) {
    tally->sum.dual_value.value -= x ? x[j] * product.value / 2 : NAN;
    tally->sum.dual_value.terms += x ? fabs(x[j]) * product.terms / 2 : 0;
    return true;
  }
  const double vertex = parabola_vertex(bounds, linear.value, q->diagonal[j]);
  sum_add(&tally->sum.dual_value, vertex * (linear.value + q->diagonal[j] * vertex / 2));
  if (x) tally->sum.unrest += interval_excess(slack_signs(bounds), slack->value) * fabs(x[j]);
  return false;
}

static void measure_scalars(const Checker *checker, const double *x, const double *y, Tally *out) {
  const Model *model = checker->model;
  const Columns *columns = &model->columns;
  const Quadratic *q = &model->quadratic;
  Tally tally = *out;
  for (int64_t j = 0; j < model->layout->scalars; j++) {
    const Interval bounds = model_bounds(model, j), signs = slack_signs(bounds);
    const double value = x ? x[j] : 0, excess = x ? interval_excess(bounds, value) : 0;
    tally.sum.probe[SIDE_PRIMAL] += value;
    if (excess > 0)
      tally_linear(checker, &tally, SIDE_PRIMAL, linear_entry(checker, SIDE_PRIMAL, excess, value));
    if (!y) continue;
    Sum slack = column_slack(columns, j, columns->cost[j], y);
    tally.sum.probe[SIDE_DUAL] += slack.terms;
    const bool is_curved = quadratic_curves(q, j),
               has_sign = !is_curved || curve_slack(checker, j, x, &slack, &tally);
    tally.sum.drift[SIDE_PRIMAL] += excess * fabs(slack.value);
    if (!has_sign) continue;
    const double wrong = signed_excess(signs, slack.value);
    sum_add(&tally.sum.dual_value, slack.value * finite_part(interval_pressed_end(bounds, slack.value)));
    tally.sum.doubt += DBL_EPSILON * slack.terms * fabs(value);
    if (wrong + SUM_ROUNDING * slack.terms <= 0) continue;
    tally_linear(
        checker, &tally, SIDE_DUAL,
        linear_column(checker, signs, checker_cost_size(checker, j), column_largest(columns, j), slack));
    tally.sum.drift[SIDE_DUAL] += larger(wrong, 0) * fabs(value);
  }
  *out = tally;
}

/* A remainder is measured as a row or a column would be, once its typical entry is 1. The largest may belong
 * to a variable in tiny units, and would hide any residual. */
static void measure_remainders(Checker *checker, Side side, const double *vector, Tally *tally) {
  const Dependence *dependence = checker_apply_remainders(checker, side, 1, vector);
  for (int64_t r = 0; r < dependence->count; r++) {
    const Remainder *remainder = &dependence->remainders[r];
    const double unit = remainder->typical, largest = remainder->largest / unit;
    const Interval range = interval_over(remainder_range(remainder, side), unit);
    const Sum sum = {checker->remainder_sums[r].value / unit, checker->remainder_sums[r].terms / unit};
    const Linear found = side == SIDE_PRIMAL
                             ? linear_row(checker, range, largest, sum)
                             : linear_column(checker, range, fabs(remainder->limits.lo) / unit, largest, sum);
    tally_overdraft(tally, side, (Violation){found.excess, 0, REMAINDER_ALLOWANCE * found.scale});
    tally->worst.violation[side] = larger(tally->worst.violation[side], found.excess / found.scale);
  }
}

/* How far the loaded block lies outside its cone. What a Cholesky factorisation shows to be both feasible and
 * no more than rounding counts as zero, which spares the eigenvalue. */
static double measure_block(Checker *checker, int64_t piece, Side side, const double *vector,
                            BlockSizes sizes, Tally *tally) {
  const double scale = block_scale(checker, piece, side, sizes.largest_terms),
               rounding = block_rounding(sizes);
  const double negligible =
      smaller(0.999 * FEASIBLE_VIOLATION * scale - rounding, NEGLIGIBLE_ROUNDINGS * rounding);
  Space *space = checker_space(checker, side);
  if (space_piece_exceeds(space, piece, checker->entries, -negligible)) return 0;
  const double depth = -space_piece_lambda_min(space, piece, checker->entries);
  tally->sum.probe[side] += depth;
  if (rounding <= HIDING_ROUNDING * scale || !checker_is_surely_inside(checker, piece, side, vector)) {
    tally_violation(tally, side, (Violation){depth, rounding, scale});
    return larger(depth, 0);
  }
  /* No residual is hidden here, though whoever takes eigenvalues of such a matrix will see their rounding. */
  const bool is_matrix = piece_is_psd(&checker->model->layout->pieces[piece]);
  tally_overdraft(tally, side, (Violation){depth, rounding, scale});
  tally_violation(tally, side, (Violation){0, is_matrix ? DBL_EPSILON * sizes.terms_norm : 0, scale});
  return 0;
}

static void measure_pieces(Checker *checker, const double *x, const double *y, Tally *tally) {
  const Layout *layout = checker->model->layout;
  for (int64_t p = 0; p < layout->piece_count; p++) {
    double depth[SIDE_COUNT] = {0, 0}, trace[SIDE_COUNT] = {0, 0}, rounding[SIDE_COUNT] = {0, 0};
    for (Side side = 0; side < SIDE_COUNT; side++) {
      const double *vector = side == SIDE_PRIMAL ? x : y;
      if (!vector) continue;
      const BlockSizes sizes =
          side == SIDE_PRIMAL ? checker_load_point(checker, p, x) : checker_load_slack(checker, p, 1, y);
      tally->sum.probe[side] += sizes.terms_norm;
      if (!isfinite(sizes.terms_norm) || sizes.terms_norm == 0) continue;
      depth[side] = measure_block(checker, p, side, vector, sizes, tally);
      trace[side] = fabs(sizes.trace);
      rounding[side] = block_rounding(sizes);
      tally_far_block(checker, p, side, vector, sizes, depth[side], tally);
    }
    for (Side side = 0; side < SIDE_COUNT && piece_is_led_here(&layout->pieces[p]); side++) {
      tally->sum.drift[side] += depth[side] * trace[other_side(side)];
      tally->sum.doubt += NEGLIGIBLE_ROUNDINGS * rounding[side] * trace[other_side(side)];
    }
  }
}

void checker_expect_restatement(Checker *checker, Span block_rows) {
  checker->block_rows = block_rows;
  checker->is_strict = true;
}

static SideMeasure side_measure(const Checker *checker, const Tally *tally, Side side, const double *vector,
                                double value) {
  if (!vector || !isfinite(tally->sum.probe[side]) || !isfinite(value))
    return (SideMeasure){.value = NAN, .violation = INFINITY};
  const double far = far_residual(tally, side, RESIDUAL_ANY), violation = tally->worst.violation[side];
  if (far_residual(tally, side, RESIDUAL_GROSS) > FAR_RESIDUAL ||
      (far > FAR_RESIDUAL && !far_point_is_paid_for(checker, side, vector)))
    return (SideMeasure){value, .violation = larger(violation, smaller(far, 1))};
  if (side == SIDE_PRIMAL && checker->crossed) return (SideMeasure){value, .violation = violation};
  /* Rounding that the drift would have to weigh leaves a far block short of feasible. */
  const bool is_feasible =
      tally->worst.overdraft[side] <= 0 && tally->worst.far[side].product[RESIDUAL_ANY] <= FAR_RESIDUAL;
  const double share = checker->is_strict ? STRICT_WITNESS : 1;
  const bool is_witness = violation <= share * WITNESS_VIOLATION &&
                          tally->worst.bare[side] <= share * WITNESS_BARE_RESIDUAL &&
                          far <= share * WITNESS_FAR_RESIDUAL;
  return (SideMeasure){value, violation, is_feasible, is_witness};
}

Measures checker_summarise(Checker *checker, Tally *tally, const double *x, const double *y) {
  const Model *model = checker->model;
  reduce_array(model->team, &tally->worst, sizeof tally->worst / sizeof(double), MPI_DOUBLE, MPI_MAX);
  reduce_array(model->team, &tally->sum, sizeof tally->sum / sizeof(double), MPI_DOUBLE, MPI_SUM);

  const Sum value[SIDE_COUNT] = {checker->sums[model->rows], tally->sum.dual_value};
  const double primal = value[SIDE_PRIMAL].value + model->offset,
               dual = value[SIDE_DUAL].value + model->offset;
  Measures measures = {.gap = INFINITY, .unit_gap = INFINITY, .drift = INFINITY};
  measures.side[SIDE_PRIMAL] = side_measure(checker, tally, SIDE_PRIMAL, x, primal);
  measures.side[SIDE_DUAL] = side_measure(checker, tally, SIDE_DUAL, y, dual);
  if (!isfinite(measures.side[SIDE_PRIMAL].value + measures.side[SIDE_DUAL].value)) return measures;

  const double size = checker_value_unit(checker) + fabs(primal) + fabs(dual);
  double *drift = tally->sum.drift;
  measures.gap = relative_gap(primal, dual);
  measures.unit_gap = fabs(primal - dual) / size;
  measures.drift = tally->sum.unrest / size;
  bool is_doubtful = measures_error(&measures) <= NEAR_PAIR && tally->sum.doubt > DOUBTFUL_DRIFT * size;
  double allowed[SIDE_COUNT]; /* beside its own value alone, since the other may be anything */
  for (Side side = 0; side < SIDE_COUNT; side++) {
    allowed[side] = FEASIBLE_DRIFT * (checker_value_unit(checker) + 2 * fabs(measures.side[side].value));
    is_doubtful |= measures.side[side].feasible && drift[side] + tally->sum.doubt > allowed[side];
  }
  const bool has_all_entries = !checker->block_index.is_by_column && !model->whole_terms;
  if (is_doubtful && has_all_entries) checker_find_drift_finely(checker, x, y, drift);
  const double doubt = is_doubtful && !has_all_entries ? tally->sum.doubt : 0;
  for (Side side = 0; side < SIDE_COUNT; side++) {
    const double own = drift[side] + doubt + DBL_EPSILON / 2 * value[side].terms;
    measures.drift = isfinite(own) ? larger(measures.drift, own / size) : INFINITY;
    if (!(own <= allowed[side])) measures.side[side].feasible = false;
  }
  return measures;
}

static void add_quadratic(Checker *checker, const double *x) {
  const Quadratic *q = &checker->model->quadratic;
  Sum *value = &checker->sums[checker->model->rows];
  quadratic_spread(q, x);
  for (int64_t j = 0; j < q->scalars; j++) {
    const Sum product = quadratic_sum(q, j, x);
    value->value += x[j] * product.value / 2;
    value->terms += fabs(x[j]) * product.terms / 2;
  }
}

void checker_tally_linear(Checker *checker, const double *x, const double *y, Tally *tally) {
  const Model *model = checker->model;
  if (x) {
    block_index_apply(&checker->block_index, x, checker->sums);
    add_quadratic(checker, x);
    model_fold_rows(model, MPI_SUM, 2, (double *)checker->sums);
    reduce_array(model->team, &checker->sums[model->rows], 2, MPI_DOUBLE, MPI_SUM);
    checker_add_terms(checker);
  }
  measure_rows(checker, x != NULL, y, tally);
  measure_scalars(checker, x, y, tally);
  if (x) measure_remainders(checker, SIDE_PRIMAL, x, tally);
  if (y) measure_remainders(checker, SIDE_DUAL, y, tally);
}

Measures checker_measure(Checker *checker, const double *x, const double *y) {
  const Phase before = team_enter(checker->model->team, PHASE_CHECK);
  Tally tally;
  memset(&tally, 0, sizeof tally);
  checker_load_terms(checker, x, y);
  checker_tally_linear(checker, x, y, &tally);
  measure_pieces(checker, x, y, &tally);
  const Measures measures = checker_summarise(checker, &tally, x, y);
  team_enter(checker->model->team, before);
  return measures;
}

double checker_value_unit(const Checker *checker) {
  if (checker->largest_cost == 0) return 1;
  return unit_for(larger(checker->largest_cost * checker->natural[SIDE_PRIMAL],
                         checker->largest_limit * checker->natural[SIDE_DUAL]));
}

bool checker_has_crossed_bounds(const Checker *checker) {
  return checker->crossed;
}

double measures_error(const Measures *measures) {
  const double parts[] = {measures->side[SIDE_PRIMAL].violation, measures->side[SIDE_DUAL].violation,
                          measures->gap, measures->unit_gap, measures->drift};
  double error = 0;
  for (size_t k = 0; k < sizeof parts / sizeof *parts; k++)
    error = isnan(parts[k]) ? INFINITY : larger(error, parts[k]);
  return error;
}
