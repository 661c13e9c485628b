#include "path/pdhg/steps/equilibrate.h"

#include "dist/reduce.h"
#include "linalg/lapack.h"
#include "linalg/vector.h"
#include "model/interval.h"

enum {
  GEOMETRIC_PASSES = 6, /* divide by the geometric mean (Curtis and Reid), which undoes the user's units */
  RUIZ_PASSES = 8,      /* divide by the root of the largest entry */
  LANCZOS_STEPS = 24    /* for the norm */
};
static const double LARGEST_LOGARITHM = 300; /* keeps the product of two factors finite */
static const double NORM_MARGIN = 1.01;      /* Lanczos approaches the norm from below */

typedef enum { BY_LARGEST, BY_SUM } Measure;

/* Multiplies the rows and columns by the factors, and then replaces those by their sizes. */
static inline void scale_and_measure(ColumnBlocks *matrix, PrimalDual factor, Measure measure) {
  blocks_begin(matrix, factor.y);
  int64_t entry = 0;
  for (const ColumnBlock *block = matrix->blocks; block < matrix->blocks + matrix->block_count; block++)
    for (int64_t j = block->first; j < block->first + block->count; j++) {
      const double column_factor = factor.x[j];
      double size = 0;
      for (int k = 0; k < block->length; k++, entry++) {
        blocks_fetch_ahead(matrix, entry);
        double *sum = &matrix->sum[matrix->row[entry]];
        const double magnitude = fabs(matrix->value[entry] *= matrix->y[matrix->row[entry]] * column_factor);
        size = measure == BY_SUM ? size + magnitude : larger(size, magnitude);
        *sum = measure == BY_SUM ? *sum + magnitude : larger(*sum, magnitude);
      }
      factor.x[j] = size;
    }
  blocks_end(matrix, measure == BY_SUM ? MPI_SUM : MPI_MAX, factor.y);
}

static void level_cones(const Layout *layout, double *sizes) {
  for (const Piece *piece = layout->pieces; piece < layout->pieces + layout->piece_count; piece++) {
    const double largest = vector_largest(piece->size, sizes + piece->offset);
    for (int64_t k = 0; k < piece->size; k++) sizes[piece->offset + k] = largest;
  }
}

static void turn_into_factors(int64_t count, double *sizes, double *scale) {
  for (int64_t k = 0; k < count; k++) {
    sizes[k] = sizes[k] > 0 ? 1 / sqrt(sizes[k]) : 1;
    scale[k] *= sizes[k];
  }
}

/* The sums of each row's and column's log |a|, or else the rows' counts. */
static void sum_logarithms(ColumnBlocks *matrix, double *by_column, double *by_row) {
  blocks_begin(matrix, NULL);
  int64_t entry = 0;
  for (const ColumnBlock *block = matrix->blocks; block < matrix->blocks + matrix->block_count; block++)
    for (int64_t j = block->first; j < block->first + block->count; j++) {
      double sum = 0;
      for (int k = 0; k < block->length; k++, entry++) {
        blocks_fetch_ahead(matrix, entry);
        const double term = by_column ? log(fabs(matrix->value[entry])) : 1;
        sum += term;
        matrix->sum[matrix->row[entry]] += term;
      }
      if (by_column) by_column[j] = sum;
    }
  blocks_end(matrix, MPI_SUM, by_row);
}

/* Moves the logarithms of the factors so that each scalar's column, and then each row, has the geometric mean
 * 1. `sums` are those of the stated matrix. */
static void balance_logarithms(ColumnBlocks *matrix, PrimalDual sums, const double *counts, PrimalDual logs) {
  blocks_begin(matrix, logs.y);
  for (const ColumnBlock *block = matrix->blocks; block < matrix->blocks + matrix->scalar_blocks; block++) {
    const int32_t *row = matrix->row + block->entry;
    for (int64_t j = block->first; block->length > 0 && j < block->first + block->count; j++) {
      double sum = sums.x[j];
      for (int k = 0; k < block->length; k++) {
        blocks_fetch_ahead(matrix, row + k - matrix->row);
        sum += matrix->y[row[k]];
      }
      logs.x[j] = -sum / block->length;
      for (int k = 0; k < block->length; k++) matrix->sum[*row++] += logs.x[j];
    }
  }
  blocks_end(matrix, MPI_SUM, logs.y);
  for (int64_t i = 0; i < matrix->owners->owned; i++)
    logs.y[i] = counts[i] > 0 ? -(sums.y[i] + logs.y[i]) / counts[i] : 0;
}

static void turn_logarithms(int64_t count, double *logs, double *scale) {
  const Interval allowed = {-LARGEST_LOGARITHM, LARGEST_LOGARITHM};
  for (int64_t k = 0; k < count; k++) scale[k] = logs[k] = exp(interval_clip(allowed, logs[k]));
}

/* The last pass divides by the root of the sum (Pock and Chambolle), which bounds the norm by 1. */
void equilibrate(ColumnBlocks *matrix, PrimalDual scale, PrimalDual factor, double *counts) {
  const int64_t rows = matrix->owners->owned;
  sum_logarithms(matrix, NULL, counts);
  sum_logarithms(matrix, scale.x, scale.y);
  vector_zero(matrix->columns, factor.x);
  vector_zero(rows, factor.y);
  for (int pass = 0; pass < GEOMETRIC_PASSES; pass++) balance_logarithms(matrix, scale, counts, factor);
  turn_logarithms(matrix->columns, factor.x, scale.x);
  turn_logarithms(rows, factor.y, scale.y);
  for (int pass = 0; pass <= RUIZ_PASSES; pass++) {
    if (pass < RUIZ_PASSES)
      scale_and_measure(matrix, factor, BY_LARGEST);
    else
      scale_and_measure(matrix, factor, BY_SUM);
    level_cones(matrix->owners->model->layout, factor.x);
    turn_into_factors(matrix->columns, factor.x, scale.x);
    turn_into_factors(rows, factor.y, scale.y);
  }
  scale_and_measure(matrix, factor, BY_SUM);
}

/* Lanczos on A'A. */
double estimate_norm(ColumnBlocks *matrix, PrimalDual scratch, double *more[2]) {
  const Layout *layout = matrix->owners->model->layout;
  const int64_t n = matrix->columns;
  double *next = scratch.x, *now = more[0], *before = more[1];
  double diagonal[LANCZOS_STEPS], lengths[LANCZOS_STEPS + 1];
  vector_zero(n, now);
  lengths[0] = sqrt(reduce_sum(layout->team, vector_dot(n, next, next)));
  int steps = 0, info = 0;
  for (; steps < LANCZOS_STEPS && lengths[steps] > 1e-12; steps++) {
    vector_swap(&now, &before);
    vector_combine(n, 1 / lengths[steps], next, 0, next, now);
    blocks_apply(matrix, now, scratch.y);
    blocks_adjoint(matrix, scratch.y, next);
    diagonal[steps] = reduce_sum(layout->team, vector_dot(n, now, next));
    vector_add(n, -diagonal[steps], now, next);
    vector_add(n, -lengths[steps], before, next);
    lengths[steps + 1] = sqrt(reduce_sum(layout->team, vector_dot(n, next, next)));
  }
  if (steps > 0) dsterf_(&steps, diagonal, lengths + 1, &info);
  const bool is_known = steps > 0 && info == 0 && diagonal[steps - 1] > 0;
  return broadcast_value(layout->team, is_known ? smaller(1, NORM_MARGIN * sqrt(diagonal[steps - 1])) : 1);
}
