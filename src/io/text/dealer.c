#include "io/text/dealer.h"

#include <string.h>

#include "dist/reduce.h"

enum { BATCH = 4096, NOTES_SIZE = 4 * LONGEST_NOTE };
enum { TAG_ENTRIES = 1, TAG_BOUNDS, TAG_NOTES, TAG_END };

static void take(Dealer *dealer, int tag, const void *bytes, size_t size) {
  const Entry *entries = bytes;
  const Bounds *bounds = bytes;
  if (dealer->draft->team->code != LMIN_OK) return;
  if (tag == TAG_NOTES) dealer->take_notes(dealer->context, bytes, size);
  for (size_t k = 0; tag == TAG_ENTRIES && k < size / sizeof *entries; k++)
    draft_add_entry(dealer->draft, entries[k]);
  for (size_t k = 0; tag == TAG_BOUNDS && k < size / sizeof *bounds; k++)
    draft_add_bounds(dealer->draft, bounds[k]);
}

static void give(Dealer *dealer, Tray *tray) {
  const Team *team = dealer->draft->team;
  if (tray->size == 0) return;
  if (tray->rank == 0)
    take(dealer, tray->tag, tray->bytes, tray->size);
  else
    MPI_Send(tray->bytes, (int)tray->size, MPI_BYTE, tray->rank, tray->tag, team->comm);
  if (tray->tag != TAG_NOTES) tray->rank = (tray->rank + 1) % team->size;
  tray->size = 0;
}

static inline void put(Dealer *dealer, Tray *tray, const void *item, size_t size) {
  if (tray->size + size > tray->room) give(dealer, tray);
  memcpy(tray->bytes + tray->size, item, size);
  tray->size += size;
}

void dealer_add_entry(Dealer *dealer, Entry entry) {
  put(dealer, &dealer->entries, &entry, sizeof entry);
}

void dealer_add_bounds(Dealer *dealer, Bounds bounds) {
  put(dealer, &dealer->bounds, &bounds, sizeof bounds);
}

void dealer_add_note(Dealer *dealer, int rank, const void *note, size_t size) {
  put(dealer, &dealer->notes[rank], note, size);
}

static void give_rest(Dealer *dealer) {
  const Team *team = dealer->draft->team;
  give(dealer, &dealer->entries);
  give(dealer, &dealer->bounds);
  for (int rank = 0; rank < team->size; rank++) {
    give(dealer, &dealer->notes[rank]);
    if (rank > 0) MPI_Send(NULL, 0, MPI_BYTE, rank, TAG_END, team->comm);
  }
}

/* The entries' tray has room for any message. */
static void receive(Dealer *dealer) {
  const Tray *tray = &dealer->entries;
  for (MPI_Status status;;) {
    MPI_Recv(tray->bytes, (int)tray->room, MPI_BYTE, 0, MPI_ANY_TAG, dealer->draft->team->comm, &status);
    if (status.MPI_TAG == TAG_END) return;
    int size = 0;
    MPI_Get_count(&status, MPI_BYTE, &size);
    take(dealer, status.MPI_TAG, tray->bytes, (size_t)size);
  }
}

static Tray new_tray(Dealer *dealer, int tag, int rank, size_t room) {
  return (Tray){tag, rank, pool_take(&dealer->pool, 1, room), 0, room};
}

bool dealer_begin(Dealer *dealer) {
  Team *team = dealer->pool.team = dealer->draft->team;
  dealer->entries = new_tray(dealer, TAG_ENTRIES, 0, BATCH * sizeof(Entry));
  if (team->rank == 0) {
    dealer->bounds = new_tray(dealer, TAG_BOUNDS, 0, BATCH * sizeof(Bounds));
    dealer->notes = POOL_NEW(&dealer->pool, Tray, team->size);
  }
  for (int rank = 0; dealer->notes && rank < team->size; rank++)
    dealer->notes[rank] = new_tray(dealer, TAG_NOTES, rank, dealer->take_notes ? NOTES_SIZE : 0);
  dealer->has_begun = team_agree(team) == LMIN_OK;
  return dealer->has_begun && team->rank == 0;
}

/* Collective. Gives the other ranks rank 0's array, and does nothing after a failure. */
static void *share_array(Draft *draft, void *array, int64_t count, size_t size) {
  if (draft->team->rank > 0) array = pool_take(&draft->pool, count, size);
  if (team_agree(draft->team) == LMIN_OK) broadcast_bytes(draft->team, array, count * (int64_t)size);
  return array;
}

LminCode dealer_end(Dealer *dealer) {
  Draft *draft = dealer->draft;
  Team *team = draft->team;
  if (dealer->has_begun) (team->rank == 0 ? give_rest : receive)(dealer);
  pool_release(&dealer->pool);
  return dealer_share_outline(draft);
}

LminCode dealer_share_outline(Draft *draft) {
  Team *team = draft->team;
  Statement *statement = &draft->statement;
  const Names row_names = statement->row_names, column_names = statement->column_names;
  TRY(team_agree(team));
  broadcast_bytes(team, &draft->shape, sizeof draft->shape);
  broadcast_bytes(team, &draft->rows, sizeof draft->rows);
  broadcast_bytes(team, &draft->offset, sizeof draft->offset);
  broadcast_bytes(team, statement, sizeof *statement);
  statement->row_names = row_names, statement->column_names = column_names;
  draft->shape.blocks = share_array(draft, draft->shape.blocks, draft->shape.block_count, sizeof(Block));
  draft->row_lo = share_array(draft, draft->row_lo, draft->rows, sizeof(double));
  draft->row_up = share_array(draft, draft->row_up, draft->rows, sizeof(double));
  statement->sizes = share_array(draft, statement->sizes, statement->size_count, sizeof(int64_t));
  statement->runs = share_array(draft, statement->runs, statement->run_count, sizeof(Stretch));
  return team->code;
}
