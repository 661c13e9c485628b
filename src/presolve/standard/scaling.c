/* Geometric-mean passes first, whose limit does not depend on how rows and columns were scaled before; then
 * Ruiz passes, which bring the largest entry of each to 1. Until the end the factors are logarithms. */
#include "presolve/standard/scaling.h"

#include "dist/reduce.h"
#include "linalg/vector.h"

enum { GEOMETRIC_PASSES = 40, RUIZ_PASSES = 8 };
enum { SETTLED = STEPS_PER_OCTAVE / 16 }; /* a pass that moves no factor by more is the last */
/* One common factor keeps the identity, so it is used unless the wanted factors lie further apart than: */
enum { BLOCK_SPREAD = 10 * STEPS_PER_OCTAVE };  /* among a PSD block's diagonal entries */
enum { PROBLEM_SPREAD = 6 * STEPS_PER_OCTAVE }; /* among all columns of a problem with blocks */
/* Entries that stay this far apart after the geometric passes cannot all matter. The small ones, like the
 * tails of a Gaussian kernel, have then only dragged the factors away. */
enum { HOPELESS_SPREAD = 40 * STEPS_PER_OCTAVE };

typedef enum { BY_MEAN, BY_LARGEST } Norm;

/* The sizes of the scaled entries of a row, a column or an index: their sum or their maximum. */
typedef struct {
  double size, count;
} Pile;

typedef struct {
  const ReducedProblem *problem;
  const BlockIndex *block_index;
  const Columns *columns;
  Scaling logs;
  Pile *rows, *indices;
  /* A scalar or a row with one entry follows the other's factor, so it has no say in it. */
  bool *lone_scalar, *lone_row;
  bool *uniform; /* by block */
} Balancer;

static const Pile EMPTY_PILE[] = {[BY_MEAN] = {0, 0}, [BY_LARGEST] = {-INFINITY, 0}};

static inline void pile_merge(Pile *pile, Norm norm, Pile other) {
  pile->size = norm == BY_MEAN ? pile->size + other.size : larger(pile->size, other.size);
  pile->count += other.count;
}

/* What takes a pile to size 1, times `share`. */
static inline double correction(Pile pile, Norm norm, double share) {
  if (pile.count == 0) return 0;
  return (double)(int64_t)(-share * (norm == BY_MEAN ? pile.size / pile.count : pile.size));
}

static MPI_Op operation_of(Norm norm) {
  return norm == BY_MEAN ? MPI_SUM : MPI_MAX;
}

static inline double column_log(const Balancer *balancer, int64_t column) {
  if (column < balancer->block_index->scalars) return balancer->logs.scalar[column];
  const Position at = block_index_at(balancer->block_index, column);
  return balancer->logs.index[at.i] + balancer->logs.index[at.j];
}

/* Returns the largest change on this rank, as does balance_columns. */
static double balance_rows(Balancer *balancer, Norm norm, double share) {
  const ReducedProblem *problem = balancer->problem;
  const Columns *columns = balancer->columns;
  const int64_t rows = problem->model->rows;
  for (int64_t i = 0; i < rows; i++) balancer->rows[i] = EMPTY_PILE[norm];
  for (int64_t j = 0; j < columns->count; j++) {
    if (j < balancer->block_index->scalars && (problem->scalar_gone[j] || balancer->lone_scalar[j])) continue;
    const double own = column_log(balancer, j);
    for (int64_t k = columns->start[j]; k < columns->start[j + 1]; k++) {
      const int64_t i = columns->row[k];
      pile_merge(&balancer->rows[i], norm,
                 (Pile){log_steps(columns->value[k]) + own + balancer->logs.row[i], 1});
    }
  }
  for (int64_t t = 0; t < problem->model->rank_ones.count; t++) {
    const int64_t i = counted_term_row(balancer->block_index, t);
    if (i >= 0)
      pile_merge(&balancer->rows[i], norm,
                 (Pile){log_steps(problem->model->rank_ones.terms[t].largest) + balancer->logs.row[i], 1});
  }
  model_fold_rows(problem->model, operation_of(norm), 2, (double *)balancer->rows);
  double change = 0;
  for (int64_t i = 0; i < rows; i++) {
    if (problem->row_gone[i]) continue;
    const double step = correction(balancer->rows[i], norm, balancer->lone_row[i] ? 1 : share);
    balancer->logs.row[i] += step;
    change = larger(change, fabs(step));
  }
  return change;
}

static inline Pile column_pile(const Balancer *balancer, int64_t column, Norm norm, bool with_lone_rows) {
  const Columns *columns = balancer->columns;
  const double own = column_log(balancer, column);
  Pile pile = EMPTY_PILE[norm];
  for (int64_t k = columns->start[column]; k < columns->start[column + 1]; k++) {
    const int64_t i = columns->row[k];
    if (balancer->problem->row_gone[i] || (balancer->lone_row[i] && !with_lone_rows)) continue;
    pile_merge(&pile, norm, (Pile){log_steps(columns->value[k]) + own + balancer->logs.row[i], 1});
  }
  return pile;
}

static Span indices_of(const BlockIndex *block_index, const Piece *piece) {
  const int64_t *first = block_index->first_index + piece->block;
  return (Span){first[0], first[1] - first[0]};
}

/* An entry has two indices, so each takes half of the correction. Only a block's own ranks follow its
 * factors. One with rank-one terms is left as it is. */
static double balance_indices(Balancer *balancer, Norm norm, double share) {
  const BlockIndex *block_index = balancer->block_index;
  const Layout *layout = block_index->model->layout;
  Pile *piles = balancer->indices;
  double change = 0;
  for (int64_t p = 0; p < layout->piece_count; p++) {
    const Piece *piece = &layout->pieces[p];
    const Span own = indices_of(block_index, piece);
    if (whole_terms_touch(block_index->model->whole_terms, piece->block)) continue;
    for (int64_t k = own.first; k < span_end(own); k++) piles[k] = EMPTY_PILE[norm];
    for (int64_t j = block_index->first_column[p]; j < block_index->first_column[p + 1]; j++) {
      if (balancer->columns->start[j] == balancer->columns->start[j + 1]) continue;
      const Pile pile = column_pile(balancer, j, norm, false);
      pile_merge(&piles[block_index_at(block_index, j).i], norm, pile);
      pile_merge(&piles[block_index_at(block_index, j).j], norm, pile);
    }
    if (piece->tile.grid)
      reduce_array(&piece->tile.grid->team, piles + own.first, 2 * own.count, MPI_DOUBLE, operation_of(norm));
    Pile whole = EMPTY_PILE[norm];
    for (int64_t k = own.first; k < span_end(own); k++) pile_merge(&whole, norm, piles[k]);
    for (int64_t k = own.first; k < span_end(own); k++) {
      const double step = correction(balancer->uniform[piece->block] ? whole : piles[k], norm, share / 2);
      balancer->logs.index[k] += step;
      change = larger(change, fabs(step));
    }
  }
  return change;
}

static void share_indices(Balancer *balancer) {
  const BlockIndex *block_index = balancer->block_index;
  const Layout *layout = block_index->model->layout;
  int64_t next = 0;
  for (const Piece *piece = layout->pieces; piece < layout->pieces + layout->piece_count; piece++) {
    if (!piece_is_led_here(piece)) continue;
    vector_zero(indices_of(block_index, piece).first - next, balancer->logs.index + next);
    next = span_end(indices_of(block_index, piece));
  }
  vector_zero(block_index->indices - next, balancer->logs.index + next);
  reduce_sums(layout->team, balancer->logs.index, block_index->indices);
}

static double balance_columns(Balancer *balancer, Norm norm, double share) {
  double change = balance_indices(balancer, norm, share);
  for (int64_t j = 0; j < balancer->block_index->scalars; j++) {
    if (balancer->problem->scalar_gone[j] || balancer->lone_scalar[j]) continue;
    const double step = correction(column_pile(balancer, j, norm, false), norm, share);
    balancer->logs.scalar[j] += step;
    change = larger(change, fabs(step));
  }
  return change;
}

static void balance(Balancer *balancer, Norm norm) {
  const int passes = norm == BY_MEAN ? GEOMETRIC_PASSES : RUIZ_PASSES;
  const double share = norm == BY_MEAN ? 1 : 0.5;
  for (int pass = 0; pass < passes; pass++) {
    const double row_change = balance_rows(balancer, norm, share);
    const double change = larger(row_change, balance_columns(balancer, norm, share));
    if (reduce_max(balancer->problem->team, change) <= SETTLED) break;
  }
  share_indices(balancer);
}

static void find_lone_entries(Balancer *balancer) {
  const ReducedProblem *problem = balancer->problem;
  const Columns *columns = balancer->columns;
  for (int64_t j = 0; j < columns->count; j++) {
    if (!reduced_problem_has_column(problem, j)) continue;
    int64_t entries = 0;
    for (int64_t k = columns->start[j]; k < columns->start[j + 1]; k++) {
      balancer->rows[columns->row[k]].count++;
      entries += !problem->row_gone[columns->row[k]];
    }
    if (j < balancer->block_index->scalars) balancer->lone_scalar[j] = entries == 1;
  }
  for (int64_t t = 0; t < problem->model->rank_ones.count; t++)
    if (counted_term_row(balancer->block_index, t) >= 0)
      balancer->rows[counted_term_row(balancer->block_index, t)].count += 2;
  model_fold_rows(problem->model, MPI_SUM, 2, (double *)balancer->rows);
  for (int64_t i = 0; i < problem->model->rows; i++) balancer->lone_row[i] = balancer->rows[i].count == 1;
}

static void fit_lone_scalars(Balancer *balancer) {
  for (int64_t j = 0; j < balancer->block_index->scalars; j++)
    if (balancer->lone_scalar[j])
      balancer->logs.scalar[j] += correction(column_pile(balancer, j, BY_MEAN, true), BY_MEAN, 1);
}

static Interval widened(Interval range, double value) {
  return (Interval){smaller(range.lo, value), larger(range.up, value)};
}

/* Gives each block that is not clearly badly scaled one factor. */
static void level_blocks(Balancer *balancer) {
  const BlockIndex *block_index = balancer->block_index;
  double *logs = balancer->logs.index;
  for (int64_t block = 0; block < block_index->model->layout->shape.block_count; block++) {
    const int64_t first = block_index->first_index[block], end = block_index->first_index[block + 1];
    Interval range = {INFINITY, -INFINITY};
    double sum = 0;
    for (int64_t k = first; k < end; k++) {
      range = widened(range, 2 * logs[k]);
      sum += logs[k];
    }
    balancer->uniform[block] = range.up - range.lo <= BLOCK_SPREAD;
    for (int64_t k = first; k < end && balancer->uniform[block]; k++)
      logs[k] = floor(sum / (double)(end - first));
  }
}

static bool is_well_scaled(const Balancer *balancer) {
  const BlockIndex *block_index = balancer->block_index;
  Interval range = {INFINITY, -INFINITY};
  for (int64_t k = 0; k < block_index->indices; k++) range = widened(range, 2 * balancer->logs.index[k]);
  for (int64_t j = 0; j < block_index->scalars; j++)
    if (!balancer->problem->scalar_gone[j]) range = widened(range, balancer->logs.scalar[j]);
  double ends[2] = {range.up, -range.lo};
  reduce_maxima(balancer->problem->team, ends, 2);
  return ends[0] + ends[1] <= PROBLEM_SPREAD;
}

static void round_to_octaves(double *logs, int64_t count) {
  for (int64_t k = 0; k < count; k++) logs[k] = log_steps(power_of_steps(logs[k]));
}

static double spread_of_entries(const Balancer *balancer) {
  const ReducedProblem *problem = balancer->problem;
  const Columns *columns = balancer->columns;
  Interval range = {INFINITY, -INFINITY};
  for (int64_t j = 0; j < columns->count; j++) {
    if (j < balancer->block_index->scalars && (problem->scalar_gone[j] || balancer->lone_scalar[j])) continue;
    for (int64_t k = columns->start[j]; k < columns->start[j + 1]; k++)
      if (!problem->row_gone[columns->row[k]])
        range = widened(range, log_steps(columns->value[k]) + column_log(balancer, j) +
                                   balancer->logs.row[columns->row[k]]);
  }
  double ends[2] = {range.up, -range.lo};
  reduce_maxima(problem->team, ends, 2);
  return ends[0] + ends[1];
}

static void clear_logs(Balancer *balancer) {
  memset(balancer->logs.row, 0, (size_t)balancer->problem->model->rows * sizeof(double));
  memset(balancer->logs.scalar, 0, (size_t)balancer->block_index->scalars * sizeof(double));
  memset(balancer->logs.index, 0, (size_t)balancer->block_index->indices * sizeof(double));
}

static void find_logs(Balancer *balancer, bool ignores_tails) {
  const BlockIndex *block_index = balancer->block_index;
  find_lone_entries(balancer);
  clear_logs(balancer);
  balance(balancer, BY_MEAN);
  if (ignores_tails && spread_of_entries(balancer) > HOPELESS_SPREAD) clear_logs(balancer);
  balance(balancer, BY_LARGEST);
  if (block_index->indices > 0) {
    level_blocks(balancer);
    balance(balancer, BY_LARGEST);
    fit_lone_scalars(balancer);
    if (is_well_scaled(balancer)) {
      for (int64_t k = 0; k < block_index->indices; k++) balancer->logs.index[k] = 0;
      for (int64_t j = 0; j < block_index->scalars; j++)
        balancer->logs.scalar[j] = balancer->lone_scalar[j] = 0;
    }
  }
  round_to_octaves(balancer->logs.index, block_index->indices);
  round_to_octaves(balancer->logs.scalar, block_index->scalars);
  balance_rows(balancer, BY_LARGEST, 1);
  round_to_octaves(balancer->logs.row, block_index->model->rows);
  fit_lone_scalars(balancer);
}

LminCode scaling_find(const ReducedProblem *problem, bool ignores_tails, Scaling scaling) {
  const BlockIndex *block_index = &problem->block_index;
  const Model *model = problem->model;
  SCRATCH_POOL(pool, problem->team);
  Balancer balancer = {.problem = problem,
                       .block_index = block_index,
                       .columns = &model->columns,
                       .logs = scaling,
                       .rows = POOL_NEW(&pool, Pile, model->rows),
                       .indices = POOL_NEW(&pool, Pile, block_index->indices),
                       .lone_scalar = POOL_NEW(&pool, bool, block_index->scalars),
                       .lone_row = POOL_NEW(&pool, bool, model->rows),
                       .uniform = POOL_NEW(&pool, bool, model->layout->shape.block_count)};
  TRY(team_agree(problem->team));
  double *const arrays[] = {scaling.row, scaling.scalar, scaling.index};
  const int64_t counts[] = {model->rows, block_index->scalars, block_index->indices};
  find_logs(&balancer, ignores_tails);
  for (int a = 0; a < 3; a++)
    for (int64_t k = 0; k < counts[a]; k++) arrays[a][k] = power_of_steps(arrays[a][k]);
  return LMIN_OK;
}

int head_of_column(const BlockIndex *block_index, int64_t column) {
  const Layout *layout = block_index->model->layout;
  const int64_t local = block_index->model->columns.local[column];
  const Piece *piece = layout_piece_at(layout, local);
  if (block_heads(&layout->shape.blocks[piece->block]) != 2 || local > piece->offset + 1) return 0;
  return local == piece->offset ? 1 : -1;
}
