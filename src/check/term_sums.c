#include "check/term_sums.h"

#include <float.h>

#include "dist/numbering.h"
#include "dist/reduce.h"
#include "model/rows/row_sums.h"

enum { PANEL = 8 };           /* terms whose vectors travel together */
enum { MOST_SUMS = 1 << 16 }; /* in one reduction */

/* sums = v'V V'v */
static LminCode apply_to_factor(const SlicedVectors *vectors, const Factors *factors, Sum *sums) {
  const int64_t width = factors->width, batch = MOST_SUMS / (2 * width + 1) + 1;
  SCRATCH_POOL(scratch, factors->team);
  double *parts = POOL_NEW(&scratch, double, 2 * width * batch);
  TRY(team_agree(factors->team));
  for (int64_t first = 0; first < vectors->count; first += batch) {
    const int64_t count = span_window(first, batch, vectors->count).count;
    for (int64_t k = 0; k < 2 * count; k++)
      sliced_vector_project(vectors, first + k / 2, width, factors->v, k % 2, parts + k * width);
    reduce_sums(factors->team, parts, 2 * count * width);
    for (int64_t k = 0; k < count; k++) {
      const double *product = parts + 2 * k * width, *magnitude = product + width;
      for (int64_t c = 0; c < width; c++) {
        sums[first + k].value += product[c] * product[c];
        sums[first + k].terms += (fabs(product[c]) + DBL_EPSILON * magnitude[c]) * magnitude[c];
      }
    }
  }
  return LMIN_OK;
}

/* Writes the vectors of a panel into rows of PANEL numbers, or zeros in their place. */
static void put_panel(const SlicedVectors *vectors, Span panel, bool clears, double *rows) {
  for (int64_t t = panel.first; t < span_end(panel); t++)
    for (int64_t k = vectors->start[t]; k < vectors->start[t + 1]; k++)
      rows[(int64_t)vectors->index[k] * PANEL + t - panel.first] = clears ? 0 : vectors->value[k];
}

/* sums = v'S v */
static LminCode apply_to_sparse(const SlicedVectors *vectors, const Factors *factors, Sum *sums) {
  SCRATCH_POOL(scratch, factors->team);
  SCRATCH_FOREST(to_owners);
  Numbering columns = numbering_of(&scratch, factors->sparse_count, factors->indices);
  int32_t *column_of = POOL_NEW(&scratch, int32_t, factors->sparse_count);
  for (int64_t k = 0; k < factors->sparse_count && factors->team->code == LMIN_OK; k++)
    column_of[k] = numbering_add(&columns, factors->sparse[k].at.j);
  double *own = POOL_NEW(&scratch, double, factors->count *PANEL),
         *other = POOL_NEW(&scratch, double, columns.count *PANEL);
  TRY(forest_to_slices(factors->team, factors->indices, columns.item, columns.count, &to_owners));
  for (int64_t first = 0; first < vectors->count; first += PANEL) {
    const Span panel = span_window(first, PANEL, vectors->count);
    put_panel(vectors, panel, false, own);
    forest_spread_items(to_owners, PANEL * sizeof(double), own, other);
    for (int64_t k = 0; k < factors->sparse_count; k++) {
      const IndexedEntry *entry = &factors->sparse[k];
      const double value = (entry->at.i == entry->at.j ? 1 : 2) * entry->value,
                   *left = own + (entry->at.i - factors->first) * PANEL,
                   *right = other + (int64_t)column_of[k] * PANEL;
      for (int64_t c = 0; c < panel.count; c++) sum_add(&sums[first + c], value * left[c] * right[c]);
    }
    put_panel(vectors, panel, true, own);
  }
  reduce_sums(factors->team, (double *)sums, 2 * vectors->count);
  return LMIN_OK;
}

LminCode terms_apply(const RankOnes *rank_ones, const Factors *factors, Sum *sums) {
  if (rank_ones->count == 0) return LMIN_OK;
  for (int64_t t = 0; t < rank_ones->count; t++) sums[t] = (Sum){0, 0};
  if (reduce_any(factors->team, factors->sparse_count > 0))
    TRY(apply_to_sparse(&rank_ones->vectors, factors, sums));
  TRY(apply_to_factor(&rank_ones->vectors, factors, sums));
  for (int64_t t = 0; t < rank_ones->count; t++) {
    sums[t].value *= rank_ones->terms[t].weight;
    sums[t].terms *= fabs(rank_ones->terms[t].weight);
  }
  return LMIN_OK;
}

void terms_weigh(const BlockIndex *index, const double *y, double *weights) {
  const Model *model = index->model;
  const RankOnes *rank_ones = &model->rank_ones;
  if (rank_ones->count == 0) return;
  for (int64_t t = 0; t < rank_ones->count; t++)
    weights[t] = counted_term_row(index, t) >= 0 ? y[index->term_row[t]] : 0;
  reduce_sums(model->team, weights, rank_ones->count);
  for (int64_t t = 0; t < rank_ones->count; t++)
    weights[t] = rank_ones->terms[t].weight * (rank_ones->terms[t].row == OBJECTIVE_ROW ? 1 : -weights[t]);
}

void terms_size_up(const RankOnes *rank_ones, const double *weights, double *traces, double *diagonal) {
  const SlicedVectors *vectors = &rank_ones->vectors;
  for (int64_t t = 0; t < rank_ones->count; t++)
    for (int64_t k = vectors->start[t]; k < vectors->start[t + 1]; k++) {
      const double entry = weights[t] * vectors->value[k] * vectors->value[k];
      traces[rank_ones->terms[t].block] += entry;
      diagonal[vectors->index[k]] += fabs(entry);
    }
}
