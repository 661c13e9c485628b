#include "model/solution/factors.h"

#include <string.h>

#include "dist/slices.h"
#include "linalg/search.h"
#include "linalg/vector.h"

enum { PANEL_COLUMNS = 4 }; /* of V, that all ranks see at a time */
enum { LOOK_AHEAD = 8 };    /* places, by which the rows of V are prefetched */

int64_t factors_block_of(const Factors *factors, int64_t index) {
  return last_at_most(factors->first_index, factors->block_count, index);
}

LminCode factors_create(const Model *model, Factors **out) {
  const Shape *shape = &model->layout->shape;
  Factors *factors = *out = POOL_OBJECT(model->team, Factors);
  if (factors) factors->first_index = POOL_NEW(&factors->pool, int64_t, shape->block_count + 1);
  if (team_agree(model->team) != LMIN_OK || !factors) return model->team->code;
  factors->team = model->team;
  factors->block_count = shape->block_count;
  for (int64_t k = 0; k < shape->block_count; k++)
    factors->first_index[k + 1] = factors->indices += shape->blocks[k].order;
  factors->first = factors_cut(factors, model->team->rank);
  factors->count = factors_cut(factors, model->team->rank + 1) - factors->first;
  return factors_resize(factors, 0, 0);
}

void factors_destroy(Factors *factors) {
  if (factors) pool_release(&factors->pool);
}

LminCode factors_resize(Factors *factors, int64_t width, int64_t sparse_count) {
  pool_drop(&factors->pool, factors->v);
  pool_drop(&factors->pool, factors->sparse);
  factors->width = width;
  factors->sparse_count = sparse_count;
  factors->v = POOL_NEW(&factors->pool, double, factors->count *width);
  factors->sparse = POOL_NEW(&factors->pool, IndexedEntry, sparse_count);
  return team_agree(factors->team);
}

LminCode factors_copy(const Factors *factors, Factors *copy) {
  TRY(factors_resize(copy, factors->width, factors->sparse_count));
  vector_copy(factors->count * factors->width, factors->v, copy->v);
  memcpy(copy->sparse, factors->sparse, (size_t)factors->sparse_count * sizeof(IndexedEntry));
  return LMIN_OK;
}

VECTORISED static void add_row_dots(const double *v, int64_t width, int64_t count, const Position *places,
                                    double *values) {
  for (int64_t k = 0; k < count; k++) {
    for (int64_t c = 0; k + LOOK_AHEAD < count && c < width; c += 8)
      __builtin_prefetch(v + places[k + LOOK_AHEAD].i * width + c);
    const double *left = v + places[k].i * width, *right = v + places[k].j * width;
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (int64_t c = 0; c < width; c++) sum += left[c] * right[c];
    values[k] += sum;
  }
}

/* `start` has room for the indices and one more. */
static void add_sparse(const IndexedEntry *sparse, int64_t total, int64_t indices, int64_t *start,
                       int64_t count, const Position *places, double *values) {
  for (int64_t k = 0; k < total; k++) start[sparse[k].at.i + 1]++;
  for (int64_t i = 0; i < indices; i++) start[i + 1] += start[i];
  for (int64_t k = 0; k < count; k++) {
    const IndexedEntry *row = sparse + start[places[k].i];
    const int64_t found =
        LAST_AT_MOST(IndexedEntry, at.j, row, start[places[k].i + 1] - start[places[k].i], places[k].j);
    if (found >= 0 && row[found].at.j == places[k].j) values[k] += row[found].value;
  }
}

LminCode factors_evaluate(const Factors *factors, int64_t count, const Position *places, double *values) {
  SCRATCH_POOL(scratch, factors->team);
  Team *team = factors->team;
  vector_zero(count, values);
  double *panel = POOL_NEW(&scratch, double, team->size > 1 ? factors->indices * PANEL_COLUMNS : 0);
  TRY(team_agree(team));
  if (team->size == 1) add_row_dots(factors->v, factors->width, count, places, values);
  for (int64_t first = 0; team->size > 1 && first < factors->width; first += PANEL_COLUMNS) {
    const int64_t width = span_window(first, PANEL_COLUMNS, factors->width).count;
    for (int64_t i = 0; i < factors->count; i++)
      memcpy(panel + (factors->first + i) * width, factors->v + i * factors->width + first,
             (size_t)width * sizeof(double));
    TRY(share_slices(team, panel, factors->count, (size_t)width * sizeof(double)));
    add_row_dots(panel, width, count, places, values);
  }
  pool_drop(&scratch, panel);
  int64_t total = 0;
  const IndexedEntry *sparse =
      gather_everywhere(&scratch, factors->sparse, factors->sparse_count, sizeof *sparse, &total);
  int64_t *start = POOL_NEW(&scratch, int64_t, total > 0 ? factors->indices + 1 : 0);
  TRY(team_agree(team));
  if (total > 0) add_sparse(sparse, total, factors->indices, start, count, places, values);
  return LMIN_OK;
}
