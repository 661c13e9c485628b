#include "dist/halo.h"

#include <string.h>

#include "dist/slices.h"

enum { HALO_TAG = 11 };

/* Lists the ranks whose count is not zero. Returns how many those are. */
static int list_links(const Collection *list, Link *links) {
  int found = 0;
  for (int rank = 0; rank < list->team->size; rank++)
    if (list->counts[rank] > 0) links[found++] = (Link){rank, list->starts[rank], list->counts[rank]};
  return found;
}

LminCode halo_create(Pool *pool, Team *group, const int64_t *cut, const int32_t *wanted, int64_t count,
                     Halo *halo) {
  const int64_t ranks = group->size;
  *halo = (Halo){.team = pool->team,
                 .comm = group->comm,
                 .from = POOL_NEW(pool, Link, ranks),
                 .to = POOL_NEW(pool, Link, ranks),
                 .requests = POOL_NEW(pool, MPI_Request, 2 * ranks)};
  SCRATCH_POOL(scratch, pool->team);
  Route asked = route_of(group, &scratch);
  TRY(team_agree(pool->team));
  for (int64_t k = 0, owner = 0; k < count; k++) {
    while (wanted[k] >= cut[owner + 1]) owner++;
    route_count(&asked, (int)owner);
  }
  route_open(&asked);
  halo->sources = list_links(&asked.out, halo->from);
  halo->targets = list_links(&asked.in, halo->to);
  halo->sent_count = asked.in.total;
  halo->sent = POOL_NEW(pool, int32_t, halo->sent_count);
  TRY(team_agree(pool->team));
  route_send(&asked, wanted, sizeof *wanted, halo->sent);
  for (int64_t k = 0; k < halo->sent_count; k++) halo->sent[k] -= (int32_t)cut[group->rank];
  return LMIN_OK;
}

static inline void pack(const Halo *halo, const Link *link, const char *own, size_t size, char *buffer) {
  for (int64_t k = link->first; k < link->first + link->count; k++)
    memcpy(buffer + (size_t)k * size, own + (size_t)halo->sent[k] * size, size);
}

void halo_exchange(const Halo *halo, const void *own, void *ghosts, size_t size, void *buffer) {
  if (halo->sources + halo->targets == 0) return;
  IN_PHASE(halo->team, PHASE_COMMUNICATION);
  MPI_Datatype item; /* a count of items fits in an int, where a count of their words may not */
  MPI_Type_contiguous((int)size, MPI_BYTE, &item);
  MPI_Type_commit(&item);
  MPI_Request *request = halo->requests;
  for (const Link *link = halo->from; link < halo->from + halo->sources; link++)
    MPI_Irecv((char *)ghosts + (size_t)link->first * size, (int)link->count, item, link->rank, HALO_TAG,
              halo->comm, request++);
  for (const Link *link = halo->to; link < halo->to + halo->targets; link++) {
    /* A size that the compiler knows makes a copy one instruction. */
    if (size == 32)
      pack(halo, link, own, 32, buffer);
    else
      pack(halo, link, own, size, buffer);
    MPI_Isend((char *)buffer + (size_t)link->first * size, (int)link->count, item, link->rank, HALO_TAG,
              halo->comm, request++);
  }
  MPI_Waitall(halo->sources + halo->targets, halo->requests, MPI_STATUSES_IGNORE);
  MPI_Type_free(&item);
}
