/* Where a Model's columns stand in their blocks, and products with A. Nothing here is collective.
 *
 * The blocks' "indices" are numbered through, the same on all ranks: a PSD block has one for each of its
 * rows, a second-order block one in all. */
#ifndef LMIN_PRESOLVE_SITES_H
#define LMIN_PRESOLVE_SITES_H

#include "model/model.h"
#include "presolve/interval.h"

typedef struct {
  const Model *model;
  int64_t scalars;       /* this rank's */
  int64_t indices;       /* in all */
  int64_t *first_index;  /* by block, and one more */
  int64_t *first_column; /* by piece, and one more */
  Position *at;          /* the two indices of each column that follows the scalars */
} Sites;

/* A failure to allocate is recorded in the team. */
Sites sites_of(const Model *model, Pool *pool);

static inline Position sites_at(const Sites *sites, int64_t column) {
  return sites->at[column - sites->scalars];
}

/* How often a column counts in A x and in <c,x>. */
static inline double sites_weight(const Sites *sites, int64_t column) {
  return column >= sites->scalars && sites_at(sites, column).i != sites_at(sites, column).j ? 2 : 1;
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

/* cost - (A* y) at one column. */
static inline Sum column_slack(const Columns *columns, int64_t column, double cost, const double *y) {
  Sum slack = {cost, fabs(cost)};
  for (int64_t k = columns->start[column]; k < columns->start[column + 1]; k++)
    sum_add(&slack, -columns->value[k] * y[columns->row[k]]);
  return slack;
}

/* This rank's part of A x, followed by its part of <c,x>: rows + 1 sums. */
void sites_apply(const Sites *sites, const double *x, Sum *sums);

/* out = factor * D in D on a piece, where D has the `factors` of the block's indices, and then the
 * off-diagonal entries times `off_diagonal`. `out` may be `in`. */
void piece_congruence(const Piece *piece, const double *factors, double factor, double off_diagonal,
                      const double *in, double *out);

static inline bool piece_is_psd(const Piece *piece) {
  return piece->column_start != NULL;
}

/* Whether this rank is the one that adds what a piece's whole grid knows to a sum. */
static inline bool piece_is_led_here(const Piece *piece) {
  return !piece->tile.grid || piece->tile.grid->team.rank == 0;
}

#endif /* LMIN_PRESOLVE_SITES_H */
