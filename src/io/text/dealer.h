/* Rank 0 reads a text file and deals it out as it goes, so that no rank holds much more than its share.
 * Entries go to the ranks in turn. A note is a few bytes for one rank, which gets its notes in order. */
#ifndef LMIN_IO_TEXT_DEALER_H
#define LMIN_IO_TEXT_DEALER_H

#include "model/assembly/draft.h"

enum { LONGEST_NOTE = 1 << 13 };

/* What waits to go to a rank. */
typedef struct {
  int tag, rank;
  char *bytes;
  size_t size, room;
} Tray;

/* Start one as {.draft = draft}, and with the next two members if there are notes. */
typedef struct {
  Draft *draft;
  void (*take_notes)(void *context, const char *notes, size_t size); /* whole ones, on any rank */
  void *context;
  Pool pool;
  Tray entries, bounds, *notes; /* the notes go by rank */
  bool has_begun;
} Dealer;

/* Both are collective. In between, the rank that gets true reads the file, sets the draft's shape, statement,
 * rows and offset, and deals the rest. Afterwards all ranks have what must be the same in the draft. */
bool dealer_begin(Dealer *dealer);
LminCode dealer_end(Dealer *dealer);

/* Collective. The last part of dealer_end, for a caller that has changed those on rank 0 since. */
LminCode dealer_share_outline(Draft *draft);

void dealer_add_entry(Dealer *dealer, Entry entry);
void dealer_add_bounds(Dealer *dealer, Bounds bounds);
void dealer_add_note(Dealer *dealer, int rank, const void *note, size_t size);

#endif /* LMIN_IO_TEXT_DEALER_H */
