/* Rank 0 reads a text file and deals it out as it goes, so that no rank holds much more than its share.
 * Entries go to the ranks in turn. A note is a few bytes for one rank, which gets its notes in order. */
#ifndef LMIN_IO_TEXT_DEALER_H
#define LMIN_IO_TEXT_DEALER_H

#include "model/assembly/draft.h"

enum { LONGEST_NOTE = 1 << 13 };

typedef struct Dealer Dealer;

typedef struct {
  void *context;
  /* On rank 0: reads the file, sets the draft's shape, statement, rows and offset, and deals the rest. */
  void (*read)(void *context, Dealer *dealer);
  /* On any rank: takes one or more whole notes, one after the other. NULL if there are none. */
  void (*take_notes)(void *context, const char *notes, size_t size);
} Reading;

/* Collective. Afterwards all ranks have what must be the same in the draft. */
LminCode dealer_run(Draft *draft, Reading reading);

/* For `read`. */
void dealer_add_entry(Dealer *dealer, Entry entry);
void dealer_add_bounds(Dealer *dealer, Bounds bounds);
void dealer_add_note(Dealer *dealer, int rank, const void *note, size_t size);

#endif /* LMIN_IO_TEXT_DEALER_H */
