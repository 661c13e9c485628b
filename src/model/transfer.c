#include "model/transfer.h"

#include <limits.h>

/* One direction of an all-to-all, with a slot for each value that crosses between ranks. */
typedef struct {
  int *counts, *starts;
  int64_t total;
  int64_t *index; /* by slot: into the list on the asking side, into the share on the serving side */
  double *values;
} Lane;

struct Transfer {
  Pool pool;
  Team *team;
  int64_t count;
  int64_t *own; /* by list entry: its index in this rank's share, or -1 */
  Lane asked, served;
};

static void allocate_slots(Transfer *transfer, Lane *lane) {
  for (int rank = 0; rank < transfer->team->size; rank++) {
    lane->starts[rank] = (int)lane->total;
    lane->total += lane->counts[rank];
    if (lane->total > INT_MAX) {
      team_fail(transfer->team, LMIN_ERROR_MEMORY,
                "one rank would exchange over 2^31 values: use more ranks");
      return;
    }
  }
  lane->index = POOL_NEW(&transfer->pool, int64_t, lane->total);
  lane->values = POOL_NEW(&transfer->pool, double, lane->total);
}

static LminCode plan(Transfer *transfer, const Layout *layout, const int64_t *wanted, Pool *scratch) {
  Team *team = transfer->team;
  Lane *asked = &transfer->asked, *served = &transfer->served;
  for (int64_t k = 0; k < transfer->count; k++) {
    const int owner = wanted[k] < 0 ? -1 : layout_owner(layout, wanted[k]);
    transfer->own[k] = owner == team->rank ? layout_local(layout, wanted[k]) : -1;
    if (owner >= 0 && owner != team->rank && asked->counts[owner] < INT_MAX) asked->counts[owner]++;
  }
  MPI_Alltoall(asked->counts, 1, MPI_INT, served->counts, 1, MPI_INT, team->comm);
  allocate_slots(transfer, asked);
  allocate_slots(transfer, served);
  int64_t *coordinates = POOL_NEW(scratch, int64_t, asked->total);
  int *filled = POOL_NEW(scratch, int, team->size);
  TRY(team_agree(team));

  for (int64_t k = 0; k < transfer->count; k++) {
    if (wanted[k] < 0 || transfer->own[k] >= 0) continue;
    const int owner = layout_owner(layout, wanted[k]), slot = asked->starts[owner] + filled[owner]++;
    asked->index[slot] = k;
    coordinates[slot] = wanted[k];
  }
  MPI_Alltoallv(coordinates, asked->counts, asked->starts, MPI_INT64_T, served->index, served->counts,
                served->starts, MPI_INT64_T, team->comm);
  for (int64_t slot = 0; slot < served->total; slot++)
    served->index[slot] = layout_local(layout, served->index[slot]);
  return LMIN_OK;
}

LminCode transfer_create(const Layout *layout, const int64_t *wanted, int64_t count, Transfer **out) {
  Team *team = layout->team;
  Transfer *transfer = *out = POOL_OBJECT(team, Transfer);
  if (transfer) {
    transfer->team = team;
    transfer->count = count;
    transfer->own = POOL_NEW(&transfer->pool, int64_t, count);
    transfer->asked.counts = POOL_NEW(&transfer->pool, int, team->size);
    transfer->asked.starts = POOL_NEW(&transfer->pool, int, team->size);
    transfer->served.counts = POOL_NEW(&transfer->pool, int, team->size);
    transfer->served.starts = POOL_NEW(&transfer->pool, int, team->size);
  }
  Pool scratch = {.team = team};
  LminCode code = team_agree(team);
  if (code == LMIN_OK && transfer) code = plan(transfer, layout, wanted, &scratch);
  pool_release(&scratch);
  if (code != LMIN_OK) {
    transfer_destroy(transfer);
    *out = NULL;
  }
  return code;
}

void transfer_destroy(Transfer *transfer) {
  if (transfer) pool_release(&transfer->pool);
}

static void exchange(Team *team, Lane *from, const double *source, Lane *to, double *target) {
  if (team->size == 1) return;
  for (int64_t slot = 0; slot < from->total; slot++) from->values[slot] = source[from->index[slot]];
  MPI_Alltoallv(from->values, from->counts, from->starts, MPI_DOUBLE, to->values, to->counts, to->starts,
                MPI_DOUBLE, team->comm);
  for (int64_t slot = 0; slot < to->total; slot++) target[to->index[slot]] = to->values[slot];
}

void transfer_pull(Transfer *transfer, const double *share, double *list) {
  for (int64_t k = 0; k < transfer->count; k++)
    if (transfer->own[k] >= 0) list[k] = share[transfer->own[k]];
  exchange(transfer->team, &transfer->served, share, &transfer->asked, list);
}

void transfer_push(Transfer *transfer, const double *list, double *share) {
  for (int64_t k = 0; k < transfer->count; k++)
    if (transfer->own[k] >= 0) share[transfer->own[k]] = list[k];
  exchange(transfer->team, &transfer->asked, list, &transfer->served, share);
}
