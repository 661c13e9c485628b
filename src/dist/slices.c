#include "dist/slices.h"

#include <limits.h>
#include <string.h>

#include "dist/reduce.h"

static int64_t add_up(int ranks, const int *counts, int *starts) {
  int64_t total = 0;
  for (int rank = 0; rank < ranks; total += counts[rank++]) starts[rank] = (int)(total & INT_MAX);
  return total;
}

static MPI_Datatype item_type(size_t size) {
  MPI_Datatype item = MPI_DATATYPE_NULL;
  MPI_Type_contiguous((int)size, MPI_BYTE, &item);
  MPI_Type_commit(&item);
  return item;
}

LminCode share_slices(Team *team, void *items, int64_t count, size_t size) {
  if (team->size == 1) return team->code;
  Pool scratch = {.team = team};
  int *counts = POOL_NEW(&scratch, int, team->size), *starts = POOL_NEW(&scratch, int, team->size);
  if (reduce_count(team, count) > INT_MAX)
    team_fail(team, LMIN_ERROR_MEMORY, "the ranks would share over 2^31 items");
  if (team_agree(team) == LMIN_OK) {
    const Phase before = team_enter(team, PHASE_COMMUNICATION);
    MPI_Allgather(&(int){(int)count}, 1, MPI_INT, counts, 1, MPI_INT, team->comm);
    add_up(team->size, counts, starts);
    MPI_Datatype item = item_type(size);
    MPI_Allgatherv(MPI_IN_PLACE, 0, item, items, counts, starts, item, team->comm);
    MPI_Type_free(&item);
    team_enter(team, before);
  }
  pool_release(&scratch);
  return team->code;
}

void *gather_everywhere(Pool *pool, const void *own, int64_t count, size_t size, int64_t *total) {
  Team *team = pool->team;
  const int64_t first = reduce_count_before(team, count);
  *total = reduce_count(team, count);
  char *items = pool_take(pool, *total, size);
  if (team_agree(team) != LMIN_OK) return NULL;
  if (count > 0) memcpy(items + (size_t)first * size, own, (size_t)count * size);
  return share_slices(team, items, count, size) == LMIN_OK ? items : NULL;
}

void *exchange_slices(Pool *pool, const void *items, const Span *stretches, size_t size, int64_t *total) {
  Team *team = pool->team;
  const int64_t ranks = team->size;
  int *sent = POOL_NEW(pool, int, 4 * ranks);
  if (team_agree(team) != LMIN_OK) return NULL;
  int *sent_from = sent + ranks, *received = sent + 2 * ranks, *received_at = sent + 3 * ranks;
  bool is_too_long = false;
  for (int rank = 0; rank < ranks; rank++) {
    is_too_long |= stretches[rank].first + stretches[rank].count > INT_MAX;
    sent[rank] = is_too_long ? 0 : (int)stretches[rank].count;
    sent_from[rank] = is_too_long ? 0 : (int)stretches[rank].first;
  }
  MPI_Alltoall(sent, 1, MPI_INT, received, 1, MPI_INT, team->comm);
  *total = add_up(team->size, received, received_at);
  if (is_too_long || *total > INT_MAX)
    team_fail(team, LMIN_ERROR_MEMORY, "one rank would exchange over 2^31 items");
  void *arrived = pool_take(pool, *total, size);
  if (team_agree(team) == LMIN_OK && size > 0) {
    MPI_Datatype item = item_type(size);
    MPI_Alltoallv(items, sent, sent_from, item, arrived, received, received_at, item, team->comm);
    MPI_Type_free(&item);
  }
  pool_drop(pool, sent);
  return team->code == LMIN_OK ? arrived : NULL;
}

static void sort_by_owner(const char *items, const int *owners, int64_t count, size_t size, int ranks,
                          Span *stretches, char *sorted) {
  for (int64_t k = 0; k < count; k++) stretches[owners[k]].count++;
  for (int rank = 1; rank < ranks; rank++)
    stretches[rank].first = stretches[rank - 1].first + stretches[rank - 1].count;
  for (int rank = 0; rank < ranks; rank++) stretches[rank].count = 0;
  for (int64_t k = 0; k < count; k++) {
    Span *stretch = &stretches[owners[k]];
    memcpy(sorted + (size_t)(stretch->first + stretch->count++) * size, items + (size_t)k * size, size);
  }
}

void *deal_items(Pool *pool, const void *items, const int *owners, int64_t count, size_t size,
                 int64_t *received) {
  Pool scratch = {.team = pool->team};
  Span *stretches = POOL_NEW(&scratch, Span, pool->team->size);
  char *sorted = owners ? pool_take(&scratch, count, size) : NULL;
  void *own = NULL;
  if (team_agree(pool->team) == LMIN_OK && stretches) {
    if (sorted)
      sort_by_owner(items, owners, count, size, pool->team->size, stretches, sorted);
    else
      stretches[0].count = count;
    own = exchange_slices(pool, sorted ? sorted : items, stretches, size, received);
  }
  pool_release(&scratch);
  return own;
}
