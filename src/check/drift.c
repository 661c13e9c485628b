/* The drift of an answer whose terms dwarf its value. In doubles, the rounding of a sum times its multiplier
 * would pass for a residual, or hide one. The cone (1 + t, 1 - t, 2x) loses twelve digits so at t = 1e12. */
#include <float.h>

#include "check/checker.h"
#include "dist/reduce.h"

#define FINE_ROUNDING (LDBL_EPSILON / 2)

typedef struct {
  long double value;
  double terms;
} FineSum;

/* The misses of nearly dependent vectors, times their huge multipliers, cancel. So they are added with their
 * signs. The violations of their remainders answer for what that leaves out. */
typedef struct {
  long double apart[SIDE_COUNT], entangled[SIDE_COUNT];
} Drift;

static FineSum fine_slack(const Columns *columns, int64_t column, const double *y) {
  FineSum slack = {columns->cost[column], fabs(columns->cost[column])};
  for (int64_t k = columns->start[column]; k < columns->start[column + 1]; k++) {
    slack.value -= (long double)columns->value[k] * y[columns->row[k]];
    slack.terms += fabs(columns->value[k] * y[columns->row[k]]);
  }
  return slack;
}

static long double fine_residual(Interval range, FineSum sum) {
  return fmaxl(fmaxl(range.lo - sum.value, sum.value - range.up) + FINE_ROUNDING * sum.terms, 0);
}

static void weigh_rows(Checker *checker, const double *x, const double *y, Drift *drift) {
  const Model *model = checker->model;
  const Columns *columns = &model->columns;
  const bool *is_entangled = checker->is_entangled[SIDE_DUAL];
  long double *activity = checker->activity;
  for (int64_t i = 0; i < model->rows; i++) activity[i] = 0;
  for (int64_t j = 0; j < columns->count; j++) {
    const long double value = block_index_weight(&checker->block_index, j) * x[columns->local[j]];
    for (int64_t k = columns->start[j]; k < columns->start[j + 1]; k++)
      activity[columns->row[k]] += columns->value[k] * value;
  }
  model_sum_rows_finely(model, &checker->sums->terms, 2, activity);
  const Span counted = model_counted_rows(model);
  for (int64_t i = counted.first; i < counted.first + counted.count; i++) {
    const Interval limits = model_limits(model, i);
    const double pressed = interval_pressed_end(limits, y[i]);
    if (!isfinite(pressed)) drift->apart[SIDE_DUAL] += fabsl(y[i] * activity[i]);
    if (is_entangled && is_entangled[i] && isfinite(pressed))
      drift->entangled[SIDE_PRIMAL] += (activity[i] - pressed) * y[i];
    else
      drift->apart[SIDE_PRIMAL] +=
          fine_residual(limits, (FineSum){activity[i], checker->sums[i].terms}) * fabs(y[i]);
  }
}

static void weigh_scalars(const Checker *checker, const double *x, const double *y, Drift *drift) {
  const Model *model = checker->model;
  const bool *is_entangled = checker->is_entangled[SIDE_PRIMAL];
  const Quadratic *q = &model->quadratic;
  quadratic_spread(q, x);
  for (int64_t j = 0; j < model->layout->scalars; j++) {
    FineSum slack = fine_slack(&model->columns, j, y);
    if (quadratic_curves(q, j)) {
      const Sum product = quadratic_sum(q, j, x);
      slack.value += (long double)q->diagonal[j] * x[j], slack.terms += product.terms;
      FOR_EACH_COUPLING (at, q, j) slack.value += (long double)q->value[at] * q->copies[q->partner[at]];
    }
    drift->apart[SIDE_PRIMAL] += interval_excess(model_bounds(model, j), x[j]) * fabsl(slack.value);
    if (quadratic_is_separable_at(q, j)) continue;
    if (is_entangled && is_entangled[j])
      drift->entangled[SIDE_DUAL] += slack.value * x[j];
    else
      drift->apart[SIDE_DUAL] += fine_residual(slack_signs(model_bounds(model, j)), slack) * fabs(x[j]);
  }
}

/* An element of a cone of rank two, in the form of a rotated one: 2 head[0] head[1] >= tail. */
typedef struct {
  FineSum head[2], tail;
} RankTwo;

static void rank_two_add(RankTwo *element, int heads, int64_t index, FineSum entry) {
  const int64_t second_head = heads == 0 ? 2 : heads - 1;
  if (index == 0) element->head[0] = entry;
  if (index == second_head) element->head[1] = entry;
  if (index == 0 || index == second_head) return;
  const double weight = heads == 2 ? 1 : 2;
  element->tail.value += weight * entry.value * entry.value;
  element->tail.terms += weight * fabs((double)entry.value) * entry.terms;
}

/* A quadratic cone has its one head twice, which stretches its eigenvalues by sqrt(2). */
static double rank_two_depth(RankTwo element, int heads) {
  const long double a = element.head[0].value, b = element.head[1].value;
  const long double radius = sqrtl((a - b) * (a - b) / 4 + element.tail.value / 2),
                    largest = (a + b) / 2 + radius;
  const long double terms =
      element.head[0].terms * fabsl(b) + element.head[1].terms * fabsl(a) + element.tail.terms;
  const long double depth =
      a + b > 0 ? (element.tail.value / 2 - a * b + FINE_ROUNDING * terms) / largest : radius - (a + b) / 2;
  return larger((double)depth, 0) / (heads == 1 ? sqrt(2) : 1);
}

double checker_rank_two_depth(const Checker *checker, int64_t p, Side side, const double *vector) {
  const Model *model = checker->model;
  const Piece *piece = &model->layout->pieces[p];
  const int heads = block_heads(&model->layout->shape.blocks[piece->block]);
  const int64_t *first = checker->block_index.first_column + p;
  RankTwo element = {.tail = {0, 0}};
  for (int64_t k = 0; side == SIDE_PRIMAL && k < piece->size; k++)
    rank_two_add(&element, heads, k, (FineSum){vector[k], fabs(vector[k])});
  for (int64_t j = first[0]; side == SIDE_DUAL && j < first[1]; j++)
    rank_two_add(&element, heads, model->columns.local[j] - piece->offset,
                 fine_slack(&model->columns, j, vector));
  return rank_two_depth(element, heads);
}

double checker_diagonal_terms(const Checker *checker, int64_t p, const double *x, const double *y) {
  const Columns *columns = &checker->model->columns;
  double terms = 0;
  for (int64_t j = checker->block_index.first_column[p]; j < checker->block_index.first_column[p + 1]; j++)
    if (block_index_weight(&checker->block_index, j) == 1)
      terms += column_slack(columns, j, columns->cost[j], y).terms *
               fabs(x[block_index_place(&checker->block_index, j)]);
  return terms;
}

static void weigh_piece(Checker *checker, int64_t p, const double *x, const double *y, Drift *drift) {
  const Piece *piece = &checker->model->layout->pieces[p];
  const bool has_rank_two = block_heads(&checker->model->layout->shape.blocks[piece->block]) > 0 ||
                            (piece->tile.order == 2 && !piece->tile.grid);
  double depth[SIDE_COUNT] = {0, 0}, trace[SIDE_COUNT];
  for (Side side = 0; side < SIDE_COUNT; side++) {
    const BlockSizes sizes =
        side == SIDE_PRIMAL ? checker_load_point(checker, p, x) : checker_load_slack(checker, p, 1, y);
    trace[side] = fabs(sizes.trace);
    if (has_rank_two)
      depth[side] = checker_rank_two_depth(checker, p, side, side == SIDE_PRIMAL ? x + piece->offset : y);
    else if (!space_piece_exceeds(checker_space(checker, side), p, checker->entries, 0))
      depth[side] = larger(-space_piece_lambda_min(checker_space(checker, side), p, checker->entries), 0);
  }
  const double doubt = has_rank_two ? 0 : DIAGONAL_ROUNDING * checker_diagonal_terms(checker, p, x, y);
  for (Side side = 0; side < SIDE_COUNT; side++)
    drift->apart[side] += doubt + (piece_is_led_here(piece) ? depth[side] * trace[other_side(side)] : 0);
}

void checker_find_drift_finely(Checker *checker, const double *x, const double *y, double found[SIDE_COUNT]) {
  const Model *model = checker->model;
  Drift drift = {{0, 0}, {0, 0}};
  weigh_rows(checker, x, y, &drift);
  weigh_scalars(checker, x, y, &drift);
  for (int64_t p = 0; p < model->layout->piece_count; p++) weigh_piece(checker, p, x, y, &drift);
  reduce_array(model->team, &drift, sizeof drift / sizeof(long double), MPI_LONG_DOUBLE, MPI_SUM);
  for (Side side = 0; side < SIDE_COUNT; side++)
    found[side] = (double)(drift.apart[side] + fabsl(drift.entangled[side]));
}
