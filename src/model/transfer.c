#include "model/transfer.h"

#include "dist/slices.h"

/* One end of the route, with a slot for each value that crosses between ranks. */
typedef struct {
  int64_t *index; /* by slot: into the list on the asking side, into the share on the serving side */
  double *values;
} Slots;

struct Transfer {
  int64_t count;
  int64_t *own; /* by list entry: its index in this rank's share, or -1 */
  Route route;  /* from the askers to the owners */
  Slots asked, served;
};

LminCode transfer_create(Pool *pool, const Layout *layout, const int64_t *wanted, int64_t count,
                         Transfer **out) {
  Team *team = layout->team;
  Transfer *transfer = POOL_NEW(pool, Transfer, 1);
  Route route = route_of(team, pool);
  int64_t *own = POOL_NEW(pool, int64_t, count);
  TRY(team_agree(team));
  for (int64_t k = 0; k < count; k++) {
    const int owner = wanted[k] < 0 ? -1 : layout_owner(layout, wanted[k]);
    own[k] = owner == team->rank ? layout_local(layout, wanted[k]) : -1;
    if (owner >= 0 && owner != team->rank) route_count(&route, owner);
  }
  route_open(&route);
  const Slots asked = {POOL_NEW(pool, int64_t, route.out.total), POOL_NEW(pool, double, route.out.total)};
  const Slots served = {POOL_NEW(pool, int64_t, route.in.total), POOL_NEW(pool, double, route.in.total)};
  SCRATCH_POOL(scratch, team);
  int64_t *coordinates = POOL_NEW(&scratch, int64_t, route.out.total);
  TRY(team_agree(team));

  for (int64_t k = 0; k < count; k++) {
    if (wanted[k] < 0 || own[k] >= 0) continue;
    const int64_t slot = route_place(&route, layout_owner(layout, wanted[k]));
    asked.index[slot] = k;
    coordinates[slot] = wanted[k];
  }
  route_send(&route, coordinates, sizeof *coordinates, served.index);
  for (int64_t k = 0; k < route.in.total; k++) served.index[k] = layout_local(layout, served.index[k]);
  *transfer = (Transfer){count, own, route, asked, served};
  *out = transfer;
  return LMIN_OK;
}

/* `skipped` goes by piece. */
static void skip_matrices(const Layout *layout, const int64_t *skipped, int64_t count, int64_t *locals) {
  for (int64_t k = 0; k < count; k++)
    if (locals[k] >= layout->scalars)
      locals[k] -= skipped[layout_piece_at(layout, locals[k]) - layout->pieces];
}

LminCode transfer_create_plain(Pool *pool, const Layout *layout, const int64_t *wanted, int64_t count,
                               Transfer **out) {
  SCRATCH_POOL(scratch, layout->team);
  int64_t *skipped = POOL_NEW(&scratch, int64_t, layout->piece_count + 1);
  TRY(transfer_create(pool, layout, wanted, count, out));
  for (int64_t p = 0; p < layout->piece_count; p++)
    skipped[p + 1] = skipped[p] + (piece_is_psd(&layout->pieces[p]) ? layout->pieces[p].size : 0);
  skip_matrices(layout, skipped, count, (*out)->own);
  skip_matrices(layout, skipped, (*out)->route.in.total, (*out)->served.index);
  return LMIN_OK;
}

static void exchange(Transfer *transfer, bool pushes, const double *source, double *target) {
  const Route *route = &transfer->route;
  if (route->team->size == 1) return;
  const Slots from = pushes ? transfer->asked : transfer->served,
              to = pushes ? transfer->served : transfer->asked;
  const int64_t sent = (pushes ? route->out : route->in).total,
                received = (pushes ? route->in : route->out).total;
  for (int64_t slot = 0; slot < sent; slot++) from.values[slot] = source[from.index[slot]];
  (pushes ? route_send : route_answer)(route, from.values, sizeof(double), to.values);
  for (int64_t slot = 0; slot < received; slot++) target[to.index[slot]] = to.values[slot];
}

void transfer_pull(Transfer *transfer, const double *share, double *list) {
  for (int64_t k = 0; k < transfer->count; k++)
    if (transfer->own[k] >= 0) list[k] = share[transfer->own[k]];
  exchange(transfer, false, share, list);
}

void transfer_push(Transfer *transfer, const double *list, double *share) {
  for (int64_t k = 0; k < transfer->count; k++)
    if (transfer->own[k] >= 0) share[transfer->own[k]] = list[k];
  exchange(transfer, true, list, share);
}
