#include "dist/halo.h"

#include <string.h>

enum { HALO_TAG = 11 };

/* Fills in the starts, and lists the ranks whose count is not zero. Returns how many those are. */
static int list_links(int ranks, const int *counts, int *starts, Link *links) {
  int found = 0;
  for (int rank = 0, total = 0; rank < ranks; total += counts[rank++]) {
    starts[rank] = total;
    if (counts[rank] > 0) links[found++] = (Link){rank, total, counts[rank]};
  }
  return found;
}

LminCode halo_create(Pool *pool, const Team *group, const int64_t *cut, const int32_t *wanted, int64_t count,
                     Halo *halo) {
  const int64_t ranks = group->size;
  *halo = (Halo){.team = pool->team,
                 .comm = group->comm,
                 .from = POOL_NEW(pool, Link, ranks),
                 .to = POOL_NEW(pool, Link, ranks),
                 .requests = POOL_NEW(pool, MPI_Request, 2 * ranks)};
  int *asked = POOL_NEW(pool, int, 4 * ranks);
  TRY(team_agree(pool->team));
  int *served = asked + ranks, *asked_start = served + ranks, *served_start = asked_start + ranks;
  for (int64_t k = 0, owner = 0; k < count; k++) {
    while (wanted[k] >= cut[owner + 1]) owner++;
    asked[owner]++;
  }
  MPI_Alltoall(asked, 1, MPI_INT, served, 1, MPI_INT, group->comm);
  for (int rank = 0; rank < group->size; rank++) halo->sent_count += served[rank];
  if (halo->sent_count > INT32_MAX)
    team_fail(pool->team, LMIN_ERROR_MEMORY, "rank %d would send over 2^31 rows: use more ranks",
              pool->team->rank);
  TRY(team_agree(pool->team));
  halo->sources = list_links(group->size, asked, asked_start, halo->from);
  halo->targets = list_links(group->size, served, served_start, halo->to);
  halo->sent = POOL_NEW(pool, int32_t, halo->sent_count);
  TRY(team_agree(pool->team));
  MPI_Alltoallv(wanted, asked, asked_start, MPI_INT32_T, halo->sent, served, served_start, MPI_INT32_T,
                group->comm);
  for (int64_t k = 0; k < halo->sent_count; k++) halo->sent[k] -= (int32_t)cut[group->rank];
  pool_drop(pool, asked);
  return LMIN_OK;
}

static inline void pack(const Halo *halo, const Link *link, const char *own, size_t size, char *buffer) {
  for (int64_t k = link->first; k < link->first + link->count; k++)
    memcpy(buffer + (size_t)k * size, own + (size_t)halo->sent[k] * size, size);
}

void halo_exchange(const Halo *halo, const void *own, void *ghosts, size_t size, void *buffer) {
  if (halo->sources + halo->targets == 0) return;
  const Phase before = team_enter(halo->team, PHASE_COMMUNICATION);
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
  team_enter(halo->team, before);
}
