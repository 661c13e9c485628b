#include "io/text/dealer.h"

#include <string.h>

#include "dist/reduce.h"

enum { BATCH = 4096, NOTES_SIZE = 4 * LONGEST_NOTE };
enum { TAG_ENTRIES = 1, TAG_BOUNDS, TAG_NOTES, TAG_END };

struct Dealer {
  Draft *draft;
  Reading reading;
  Entry *entries; /* a batch; on the other ranks, any message */
  Bounds *bounds;
  int entry_count, bounds_count;
  int entry_turn, bounds_turn; /* the rank that gets the batch */
  char *notes;                 /* NOTES_SIZE bytes for each rank */
  size_t *note_bytes;
};

static void take(Dealer *dealer, int tag, const void *bytes, size_t size) {
  const Entry *entries = bytes;
  const Bounds *bounds = bytes;
  if (dealer->draft->team->code != LMIN_OK) return;
  if (tag == TAG_NOTES) dealer->reading.take_notes(dealer->reading.context, bytes, size);
  for (size_t k = 0; tag == TAG_ENTRIES && k < size / sizeof *entries; k++)
    draft_add_entry(dealer->draft, entries[k]);
  for (size_t k = 0; tag == TAG_BOUNDS && k < size / sizeof *bounds; k++)
    draft_add_bounds(dealer->draft, bounds[k]);
}

static void give(Dealer *dealer, int rank, int tag, const void *bytes, size_t size) {
  if (size == 0) return;
  if (rank == 0)
    take(dealer, tag, bytes, size);
  else
    MPI_Send(bytes, (int)size, MPI_BYTE, rank, tag, dealer->draft->team->comm);
}

static void give_entries(Dealer *dealer) {
  give(dealer, dealer->entry_turn, TAG_ENTRIES, dealer->entries, (size_t)dealer->entry_count * sizeof(Entry));
  dealer->entry_turn = (dealer->entry_turn + 1) % dealer->draft->team->size;
  dealer->entry_count = 0;
}

static void give_bounds(Dealer *dealer) {
  give(dealer, dealer->bounds_turn, TAG_BOUNDS, dealer->bounds,
       (size_t)dealer->bounds_count * sizeof(Bounds));
  dealer->bounds_turn = (dealer->bounds_turn + 1) % dealer->draft->team->size;
  dealer->bounds_count = 0;
}

static void give_notes(Dealer *dealer, int rank) {
  give(dealer, rank, TAG_NOTES, dealer->notes + (size_t)rank * NOTES_SIZE, dealer->note_bytes[rank]);
  dealer->note_bytes[rank] = 0;
}

void dealer_add_entry(Dealer *dealer, Entry entry) {
  dealer->entries[dealer->entry_count++] = entry;
  if (dealer->entry_count == BATCH) give_entries(dealer);
}

void dealer_add_bounds(Dealer *dealer, Bounds bounds) {
  dealer->bounds[dealer->bounds_count++] = bounds;
  if (dealer->bounds_count == BATCH) give_bounds(dealer);
}

void dealer_add_note(Dealer *dealer, int rank, const void *note, size_t size) {
  if (dealer->note_bytes[rank] + size > NOTES_SIZE) give_notes(dealer, rank);
  memcpy(dealer->notes + (size_t)rank * NOTES_SIZE + dealer->note_bytes[rank], note, size);
  dealer->note_bytes[rank] += size;
}

static void deal(Dealer *dealer) {
  const Team *team = dealer->draft->team;
  dealer->reading.read(dealer->reading.context, dealer);
  give_entries(dealer);
  give_bounds(dealer);
  for (int rank = 0; rank < team->size; rank++) {
    give_notes(dealer, rank);
    if (rank > 0) MPI_Send(NULL, 0, MPI_BYTE, rank, TAG_END, team->comm);
  }
}

static void receive(Dealer *dealer) {
  for (;;) {
    MPI_Status status;
    MPI_Recv(dealer->entries, BATCH * sizeof(Entry), MPI_BYTE, 0, MPI_ANY_TAG, dealer->draft->team->comm,
             &status);
    if (status.MPI_TAG == TAG_END) return;
    int size = 0;
    MPI_Get_count(&status, MPI_BYTE, &size);
    take(dealer, status.MPI_TAG, dealer->entries, (size_t)size);
  }
}

/* Collective. Gives the other ranks rank 0's array, and does nothing after a failure. */
static void *share_array(Draft *draft, void *array, int64_t count, size_t size) {
  if (draft->team->rank > 0) array = pool_take(&draft->pool, count, size);
  if (team_agree(draft->team) == LMIN_OK) share_bytes(draft->team, array, count * (int64_t)size);
  return array;
}

static LminCode share_header(Draft *draft) {
  Team *team = draft->team;
  Statement *statement = &draft->statement;
  share_bytes(team, &draft->shape, sizeof draft->shape);
  share_bytes(team, &draft->rows, sizeof draft->rows);
  share_bytes(team, &draft->offset, sizeof draft->offset);
  share_bytes(team, statement, sizeof *statement);
  if (team->rank > 0) statement->row_names = statement->column_names = (Names){0};
  draft->shape.blocks = share_array(draft, draft->shape.blocks, draft->shape.block_count, sizeof(Block));
  draft->row_lo = share_array(draft, draft->row_lo, draft->rows, sizeof(double));
  draft->row_up = share_array(draft, draft->row_up, draft->rows, sizeof(double));
  statement->sizes = share_array(draft, statement->sizes, statement->size_count, sizeof(int64_t));
  statement->runs = share_array(draft, statement->runs, statement->run_count, sizeof(Stretch));
  return team->code;
}

LminCode dealer_run(Draft *draft, Reading reading) {
  Team *team = draft->team;
  Pool scratch = {.team = team};
  Dealer dealer = {.draft = draft, .reading = reading, .entries = POOL_NEW(&scratch, Entry, BATCH)};
  if (team->rank == 0) {
    dealer.bounds = POOL_NEW(&scratch, Bounds, BATCH);
    dealer.notes = pool_take(&scratch, team->size, NOTES_SIZE);
    dealer.note_bytes = POOL_NEW(&scratch, size_t, team->size);
  }
  if (team_agree(team) == LMIN_OK) (team->rank == 0 ? deal : receive)(&dealer);
  pool_release(&scratch);
  TRY(team_agree(team));
  return share_header(draft);
}
