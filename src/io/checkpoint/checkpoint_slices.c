#include "io/checkpoint/checkpoint_slices.h"

#include "dist/reduce.h"

void slices_release(Slices *slices) {
  transfer_destroy(slices->transfer);
  pool_release(&slices->pool);
  *slices = (Slices){.pool = slices->pool};
}

static LminCode plan_transfer(Slices *slices, const Layout *layout) {
  const Team *team = layout->team;
  const int64_t total = layout->shape.coordinates;
  slices->first = total * team->rank / team->size;
  slices->count = total * (team->rank + 1) / team->size - slices->first;
  int64_t *wanted = POOL_NEW(&slices->pool, int64_t, slices->count);
  for (int64_t k = 0; wanted && k < slices->count; k++) wanted[k] = slices->first + k;
  TRY(transfer_create(layout, wanted, wanted ? slices->count : 0, &slices->transfer));
  pool_drop(&slices->pool, wanted);
  slices->slice = POOL_NEW(&slices->pool, double, slices->count);
  slices->narrow = POOL_NEW(&slices->pool, float, slices->count);
  slices->wide = POOL_NEW(&slices->pool, double, layout->size);
  return team_agree(layout->team);
}

LminCode slices_prepare(Slices *slices, const Layout *layout) {
  if (slices->layout == layout) return LMIN_OK;
  slices_release(slices);
  slices->count = layout->size;
  slices->first = layout->size > 0 ? layout_global(layout, 0) : 0;
  const bool has_gaps =
      layout->size > 0 && layout_global(layout, layout->size - 1) - slices->first >= layout->size;
  if (reduce_any(layout->team, has_gaps)) TRY(plan_transfer(slices, layout));
  slices->layout = layout;
  return LMIN_OK;
}

void *slices_place(const Slices *slices, void *share, bool is_single) {
  if (!slices->transfer) return share;
  return is_single ? (void *)slices->narrow : slices->slice;
}

void slices_gather(Slices *slices, const void *share, bool is_single) {
  if (!slices->transfer) return;
  for (int64_t k = 0; is_single && k < slices->layout->size; k++) slices->wide[k] = ((const float *)share)[k];
  transfer_pull(slices->transfer, is_single ? slices->wide : share, slices->slice);
  for (int64_t k = 0; is_single && k < slices->count; k++) slices->narrow[k] = (float)slices->slice[k];
}

void slices_scatter(Slices *slices, void *share, bool is_single) {
  if (!slices->transfer) return;
  for (int64_t k = 0; is_single && k < slices->count; k++) slices->slice[k] = slices->narrow[k];
  transfer_push(slices->transfer, slices->slice, is_single ? slices->wide : share);
  for (int64_t k = 0; is_single && k < slices->layout->size; k++)
    ((float *)share)[k] = (float)slices->wide[k];
}
