#include "model/solution/factors.h"

#include <string.h>

#include "dist/forest.h"
#include "dist/numbering.h"
#include "dist/reduce.h"
#include "linalg/search.h"
#include "linalg/vector.h"

enum { PANEL_COLUMNS = 8 }; /* of V, that travel at a time */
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
    factors->first_index[k + 1] = factors->indices += block_indices(&shape->blocks[k]);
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

static LminCode evaluate_product(const Factors *factors, int64_t count, const Position *places,
                                 double *values) {
  SCRATCH_POOL(scratch, factors->team);
  SCRATCH_FOREST(to_owners);
  Numbering rows = numbering_of(&scratch, 2 * count, factors->indices);
  Position *among = POOL_NEW(&scratch, Position, count);
  for (int64_t k = 0; k < count && factors->team->code == LMIN_OK; k++)
    among[k] = (Position){numbering_add(&rows, places[k].i), numbering_add(&rows, places[k].j)};
  pool_drop(&scratch, rows.table);
  double *own = POOL_NEW(&scratch, double, factors->count *PANEL_COLUMNS),
         *panel = POOL_NEW(&scratch, double, rows.count *PANEL_COLUMNS);
  TRY(forest_to_slices(factors->team, factors->indices, rows.item, rows.count, &to_owners));
  for (int64_t first = 0; first < factors->width; first += PANEL_COLUMNS) {
    for (int64_t i = 0; i < factors->count; i++)
      for (int64_t c = 0; c < PANEL_COLUMNS; c++)
        own[i * PANEL_COLUMNS + c] =
            first + c < factors->width ? factors->v[i * factors->width + first + c] : 0;
    forest_spread_items(to_owners, PANEL_COLUMNS * sizeof(double), own, panel);
    add_row_dots(panel, PANEL_COLUMNS, count, among, values);
  }
  return LMIN_OK;
}

/* Of this rank's rows. */
static LminCode look_up_sparse(const Factors *factors, int64_t count, const Position *places,
                               double *values) {
  SCRATCH_POOL(scratch, factors->team);
  int64_t *start = POOL_NEW(&scratch, int64_t, factors->count + 1);
  TRY(team_agree(factors->team));
  for (int64_t k = 0; k < factors->sparse_count; k++) start[factors->sparse[k].at.i - factors->first + 1]++;
  for (int64_t i = 0; i < factors->count; i++) start[i + 1] += start[i];
  for (int64_t k = 0; k < count; k++) {
    const int64_t *range = start + places[k].i - factors->first;
    const IndexedEntry *row = factors->sparse + range[0];
    const int64_t found = LAST_AT_MOST(IndexedEntry, at.j, row, range[1] - range[0], places[k].j);
    if (found >= 0 && row[found].at.j == places[k].j) values[k] += row[found].value;
  }
  return LMIN_OK;
}

/* Asks the ranks that have the places' rows. */
static LminCode evaluate_sparse(const Factors *factors, int64_t count, const Position *places,
                                double *values) {
  Team *team = factors->team;
  SCRATCH_POOL(scratch, team);
  Route route = route_of(team, &scratch);
  int *slot = POOL_NEW(&scratch, int, count);
  TRY(team_agree(team));
  for (int64_t k = 0; k < count; k++)
    route_count(&route, slot[k] = slice_holder(factors->indices, team->size, places[k].i));
  route_open(&route);
  Position *asked = POOL_NEW(&scratch, Position, count),
           *heard = POOL_NEW(&scratch, Position, route.in.total);
  double *found = POOL_NEW(&scratch, double, route.in.total), *answers = POOL_NEW(&scratch, double, count);
  TRY(team_agree(team));
  for (int64_t k = 0; k < count; k++) asked[slot[k] = (int)route_place(&route, slot[k])] = places[k];
  route_send(&route, asked, sizeof *asked, heard);
  TRY(look_up_sparse(factors, route.in.total, heard, found));
  route_answer(&route, found, sizeof *found, answers);
  for (int64_t k = 0; k < count; k++) values[k] += answers[slot[k]];
  return LMIN_OK;
}

LminCode factors_evaluate(const Factors *factors, int64_t count, const Position *places, double *values) {
  const bool is_alone = factors->team->size == 1;
  vector_zero(count, values);
  if (is_alone) add_row_dots(factors->v, factors->width, count, places, values);
  if (!is_alone) TRY(evaluate_product(factors, count, places, values));
  if (!reduce_any(factors->team, factors->sparse_count > 0)) return LMIN_OK;
  return (is_alone ? look_up_sparse : evaluate_sparse)(factors, count, places, values);
}
