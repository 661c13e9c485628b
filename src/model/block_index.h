/* Where a Model's columns stand in their blocks, and products with A. Nothing here is collective.
 *
 * The blocks' "indices" are numbered through, the same on all ranks: a PSD block has one for each of its
 * rows, a second-order block one in all. */
#ifndef LMIN_MODEL_BLOCK_INDEX_H
#define LMIN_MODEL_BLOCK_INDEX_H

#include "linalg/search.h"
#include "model/interval.h"
#include "model/model.h"

typedef struct {
  const Model *model;
  int64_t scalars;       /* this rank's */
  int64_t indices;       /* in all */
  int64_t *first_index;  /* by block, and one more */
  int64_t *first_column; /* by piece, and one more */
  Position *at;          /* the two indices of each column that follows the scalars */
  int64_t *term_row;     /* by rank-one term: its row in this rank's numbers, or -1 */
  bool is_by_column;     /* a point has a number for each column, and not for each coordinate of the share */
} BlockIndex;

/* A failure to allocate is recorded in the team. */
BlockIndex block_index_of(const Model *model, Pool *pool);

static inline Position block_index_at(const BlockIndex *block_index, int64_t column) {
  return block_index->at[column - block_index->scalars];
}

static inline int64_t block_index_block_of(const BlockIndex *block_index, int64_t index) {
  return last_at_most(block_index->first_index, block_index->model->layout->shape.block_count, index);
}

/* A rank-one term's row, if this rank answers for that; else -1. */
int64_t counted_term_row(const BlockIndex *block_index, int64_t term);

/* Where a point has its value for a column. */
static inline int64_t block_index_place(const BlockIndex *block_index, int64_t column) {
  return block_index->is_by_column ? column : block_index->model->columns.local[column];
}

/* How often a column counts in A x and in <c,x>. */
static inline double block_index_weight(const BlockIndex *block_index, int64_t column) {
  return column >= block_index->scalars &&
                 block_index_at(block_index, column).i != block_index_at(block_index, column).j
             ? 2
             : 1;
}

static inline Interval model_limits(const Model *model, int64_t row) {
  return (Interval){model->row_lo[row], model->row_up[row]};
}

static inline Interval model_bounds(const Model *model, int64_t scalar) {
  return (Interval){model->lo[scalar], model->up[scalar]};
}

/* A sum, and the sum of the magnitudes that went into it. Reduced as two doubles. */
typedef struct {
  double value, terms;
} Sum;

static inline void sum_add(Sum *sum, double term) {
  sum->value += term;
  sum->terms += fabs(term);
}

static inline double column_largest(const Columns *columns, int64_t column) {
  double largest = 0;
  for (int64_t k = columns->start[column]; k < columns->start[column + 1]; k++)
    largest = larger(largest, fabs(columns->value[k]));
  return largest;
}

/* Raises each row's number to the magnitude of its largest entry in these columns. */
static inline void raise_to_row_largest(const Columns *columns, double *largest) {
  for (int64_t k = 0; k < columns->start[columns->count]; k++)
    largest[columns->row[k]] = larger(largest[columns->row[k]], fabs(columns->value[k]));
}

/* Adds a multiple of a column to sums by row. */
static inline void column_add_to(const Columns *columns, int64_t column, double factor, Sum *sums) {
  for (int64_t k = columns->start[column]; k < columns->start[column + 1]; k++)
    sum_add(&sums[columns->row[k]], columns->value[k] * factor);
}

/* cost - (A* y) at one column. */
static inline Sum column_slack(const Columns *columns, int64_t column, double cost, const double *y) {
  Sum slack = {cost, fabs(cost)};
  for (int64_t k = columns->start[column]; k < columns->start[column + 1]; k++)
    sum_add(&slack, -columns->value[k] * y[columns->row[k]]);
  return slack;
}

/* (Q x)_j, after quadratic_spread. */
static inline Sum quadratic_sum(const Quadratic *q, int64_t scalar, const double *x) {
  Sum sum = {0, 0};
  sum_add(&sum, q->diagonal[scalar] * x[scalar]);
  FOR_EACH_COUPLING (at, q, scalar) sum_add(&sum, q->value[at] * q->copies[q->partner[at]]);
  return sum;
}

/* Where slope z + curvature z^2 / 2 is least within the bounds. */
static inline double parabola_vertex(Interval bounds, double slope, double curvature) {
  return interval_clip(bounds, -slope / curvature);
}

/* This rank's part of A x, followed by its part of <c,x>: rows + 1 sums. */
void block_index_apply(const BlockIndex *block_index, const double *x, Sum *sums);

/* out = factor * D in D on a piece, where D has the `factors` of the block's indices, and then the
 * off-diagonal entries times `off_diagonal`. `out` may be `in`. */
void piece_congruence(const Piece *piece, const double *factors, double factor, double off_diagonal,
                      const double *in, double *out);

#endif /* LMIN_MODEL_BLOCK_INDEX_H */
