/* The measures of a point and its multipliers. */
#include <float.h>
#include <string.h>

#include "check/checker.h"
#include "dist/reduce.h"

/* A sum that is added up in another order may differ by this much of its terms. */
#define SUM_ROUNDING (4 * DBL_EPSILON)
/* Where the terms are so large that their rounding is this part of the scale, it could hide a real miss. */
#define HIDING_ROUNDING 1e-9

typedef struct {
  struct {
    double violation[SIDE_COUNT];
    double overdraft[SIDE_COUNT]; /* positive if a violation, with its rounding, is more than is allowed */
  } worst;                        /* reduced as maxima */
  struct {
    double dual_value;
    double drift[SIDE_COUNT];
    double probe[SIDE_COUNT]; /* finite unless the side has an entry that is not */
  } sum;                      /* reduced as sums */
} Tally;

typedef struct {
  double excess;   /* how far outside */
  double rounding; /* by how much a second computation may differ */
  double scale;
} Violation;

static inline void tally_violation(Tally *tally, Side side, Violation found) {
  const double overdraft = found.excess + found.rounding - 0.999 * FEASIBLE_VIOLATION * found.scale;
  tally->worst.overdraft[side] = larger(tally->worst.overdraft[side], overdraft);
  const double miss = found.excess + (found.rounding > HIDING_ROUNDING * found.scale ? found.rounding : 0);
  if (miss > tally->worst.violation[side] * found.scale) tally->worst.violation[side] = miss / found.scale;
}

/* How far a sum lies outside its range, in a form that is negative inside: room for its rounding. */
static inline double signed_excess(Interval range, double value) {
  return larger(range.lo - value, value - range.up);
}

static double row_scale(const Checker *checker, int64_t row) {
  const Model *model = checker->model;
  const double lo = fabs(finite_part(model->row_lo[row])), up = fabs(finite_part(model->row_up[row]));
  const double terms = checker->sums[row].terms, data = checker->row_data[row];
  return model->statement.family == FAMILY_SDPA ? violation_scale(terms + lo, data + lo)
                                                : violation_scale(terms, data + lo + up);
}

/* Each rank takes its share of the rows. */
static void measure_rows(const Checker *checker, bool has_x, const double *y, Tally *tally) {
  const Model *model = checker->model;
  const Team *team = model->team;
  const int64_t end = model->rows * (team->rank + 1) / team->size;
  for (int64_t i = model->rows * team->rank / team->size; i < end; i++) {
    const Interval limits = model_limits(model, i);
    const Sum activity = has_x ? checker->sums[i] : (Sum){0, 0};
    if (has_x) {
      const double excess = signed_excess(limits, activity.value);
      tally->sum.probe[SIDE_PRIMAL] += activity.terms;
      tally_violation(tally, SIDE_PRIMAL,
                      (Violation){excess, SUM_ROUNDING * activity.terms, row_scale(checker, i)});
      if (y && excess > 0) tally->sum.drift[SIDE_PRIMAL] += excess * fabs(y[i]);
    }
    if (!y) continue;
    const double pressed = interval_pressed_end(limits, y[i]);
    tally->sum.probe[SIDE_DUAL] += y[i];
    if (isfinite(pressed)) {
      tally->sum.dual_value += y[i] * pressed;
    } else {
      tally_violation(tally, SIDE_DUAL, (Violation){fabs(y[i]), 0, 1 + fabs(y[i])});
      tally->sum.drift[SIDE_DUAL] += fabs(y[i] * activity.value);
    }
  }
}

static double column_scale(const Model *model, int64_t column, double terms) {
  const Columns *columns = &model->columns;
  const double cost = fabs(columns->cost[column]);
  double largest = 0;
  for (int64_t k = columns->start[column]; k < columns->start[column + 1]; k++)
    largest = larger(largest, fabs(columns->value[k]));
  return violation_scale(terms,
                         model->statement.family == FAMILY_SDPA ? larger(cost, largest) : cost + largest);
}

static double bound_scale(const Checker *checker, double value) {
  return checker->model->statement.family == FAMILY_SDPA
             ? violation_scale(fabs(value), checker->largest_limit)
             : 1 + fabs(value);
}

static void measure_scalars(const Checker *checker, const double *x, const double *y, Tally *out) {
  const Model *model = checker->model;
  const Columns *columns = &model->columns;
  Tally tally = *out;
  for (int64_t j = 0; j < model->layout->scalars; j++) {
    const Interval bounds = model_bounds(model, j);
    const double value = x ? x[j] : 0, excess = x ? interval_excess(bounds, value) : 0;
    tally.sum.probe[SIDE_PRIMAL] += value;
    if (excess > 0) tally_violation(&tally, SIDE_PRIMAL, (Violation){excess, 0, bound_scale(checker, value)});
    if (!y) continue;
    const Sum slack = column_slack(columns, j, columns->cost[j], y);
    const double pressed = interval_pressed_end(bounds, slack.value), rounding = SUM_ROUNDING * slack.terms;
    const Interval signs = {isfinite(bounds.up) ? -INFINITY : 0, isfinite(bounds.lo) ? INFINITY : 0};
    const double wrong = signed_excess(signs, slack.value);
    tally.sum.probe[SIDE_DUAL] += slack.terms;
    tally.sum.dual_value += slack.value * finite_part(pressed);
    tally.sum.drift[SIDE_PRIMAL] += excess * fabs(slack.value);
    if (wrong + rounding <= 0) continue;
    tally_violation(&tally, SIDE_DUAL, (Violation){wrong, rounding, column_scale(model, j, slack.terms)});
    tally.sum.drift[SIDE_DUAL] += larger(wrong, 0) * fabs(value);
  }
  *out = tally;
}

/* How far the loaded block lies outside its cone. What a Cholesky factorisation shows to be both feasible and
 * no more than rounding counts as zero, which spares the eigenvalue. */
static double measure_block(Checker *checker, int64_t piece, Side side, BlockSizes sizes, Tally *tally) {
  tally->sum.probe[side] += sizes.terms_norm;
  if (!isfinite(sizes.terms_norm) || sizes.terms_norm == 0) return 0;
  const double data = side == SIDE_PRIMAL ? checker->largest_limit : checker->piece_data[piece];
  const double scale = violation_scale(sizes.largest_terms, data), rounding = block_rounding(sizes);
  const double negligible = smaller(0.999 * FEASIBLE_VIOLATION * scale - rounding, 16 * rounding);
  if (space_piece_exceeds(checker->space, piece, checker->entries, -negligible)) return 0;
  const double depth = -space_piece_lambda_min(checker->space, piece, checker->entries);
  tally->sum.probe[side] += depth;
  tally_violation(tally, side, (Violation){depth, rounding, scale});
  return larger(depth, 0);
}

static void measure_pieces(Checker *checker, const double *x, const double *y, Tally *tally) {
  const Layout *layout = checker->model->layout;
  for (int64_t p = 0; p < layout->piece_count; p++) {
    double depth[SIDE_COUNT] = {0, 0}, trace[SIDE_COUNT] = {0, 0};
    for (Side side = 0; side < SIDE_COUNT; side++) {
      if (!(side == SIDE_PRIMAL ? x : y)) continue;
      const BlockSizes sizes =
          side == SIDE_PRIMAL ? checker_load_point(checker, p, x) : checker_load_slack(checker, p, 1, y);
      depth[side] = measure_block(checker, p, side, sizes, tally);
      trace[side] = fabs(sizes.trace);
    }
    if (!piece_is_led_here(&layout->pieces[p])) continue;
    for (Side side = 0; side < SIDE_COUNT; side++)
      tally->sum.drift[side] += depth[side] * trace[other_side(side)];
  }
}

static SideMeasure side_measure(const Tally *tally, Side side, bool present, double value) {
  if (!present || !isfinite(tally->sum.probe[side]) || !isfinite(value))
    return (SideMeasure){.value = NAN, .violation = INFINITY, .feasible = false};
  return (SideMeasure){value, tally->worst.violation[side], tally->worst.overdraft[side] <= 0};
}

static Measures summarise(const Checker *checker, const Tally *tally, bool has_x, bool has_y) {
  const Model *model = checker->model;
  Measures measures = {
      .side = {side_measure(tally, SIDE_PRIMAL, has_x, checker->sums[model->rows].value + model->offset),
               side_measure(tally, SIDE_DUAL, has_y, tally->sum.dual_value + model->offset)},
      .gap = INFINITY,
      .drift = INFINITY};
  if (checker->crossed) measures.side[SIDE_PRIMAL].feasible = false;
  const double primal = measures.side[SIDE_PRIMAL].value, dual = measures.side[SIDE_DUAL].value;
  const double size = 1 + fabs(primal) + fabs(dual), *drift = tally->sum.drift;
  if (!isfinite(size)) return measures;
  measures.gap = fabs(primal - dual) / size;
  if (isfinite(drift[SIDE_PRIMAL] + drift[SIDE_DUAL]))
    measures.drift = larger(drift[SIDE_PRIMAL], drift[SIDE_DUAL]) / size;
  return measures;
}

Measures checker_measure(Checker *checker, const double *x, const double *y) {
  const Model *model = checker->model;
  Team *team = model->team;
  const Phase before = team_enter(team, PHASE_CHECK);
  Tally tally;
  memset(&tally, 0, sizeof tally);
  if (x) {
    block_index_apply(&checker->block_index, x, checker->sums);
    reduce_array(team, checker->sums, 2 * (model->rows + 1), MPI_DOUBLE, MPI_SUM);
  }
  measure_rows(checker, x != NULL, y, &tally);
  measure_scalars(checker, x, y, &tally);
  measure_pieces(checker, x, y, &tally);
  reduce_array(team, &tally.worst, sizeof tally.worst / sizeof(double), MPI_DOUBLE, MPI_MAX);
  reduce_array(team, &tally.sum, sizeof tally.sum / sizeof(double), MPI_DOUBLE, MPI_SUM);
  team_enter(team, before);
  return summarise(checker, &tally, x != NULL, y != NULL);
}

double measures_error(const Measures *measures) {
  const double parts[] = {measures->side[SIDE_PRIMAL].violation, measures->side[SIDE_DUAL].violation,
                          measures->gap, measures->drift};
  double error = 0;
  for (size_t k = 0; k < sizeof parts / sizeof *parts; k++)
    error = isnan(parts[k]) ? INFINITY : larger(error, parts[k]);
  return error;
}
