/* The columns of an MPS file, by name. A name's hash picks the rank that keeps it and applies its bounds, so
 * the rank that reads the file needs no table of all names. */
#ifndef LMIN_IO_MPS_MPS_COLUMNS_H
#define LMIN_IO_MPS_MPS_COLUMNS_H

#include "io/mps/mps_line.h"
#include "io/text/dealer.h"

typedef struct GivenBounds GivenBounds;

/* Start one as {.draft = draft, .table = {.pool = &draft->pool}}. */
typedef struct {
  Draft *draft;
  NameTable table;
  int64_t first_repeat; /* the position of the first name that came before, or -1; once sealed */
  GivenBounds *given;   /* by position; NULL before the first bound */
} MpsColumns;

/* On rank 0. All columns come before the first bound. */
void mps_columns_add(const MpsColumns *columns, Dealer *dealer, Token name, int64_t index);
void mps_columns_bound(const MpsColumns *columns, Dealer *dealer, const MpsRecord *record, int64_t line);

/* On any rank: takes the dealer's notes. */
void mps_columns_take(MpsColumns *columns, const char *notes, size_t size);

/* Collective. Gives the draft its bounds and names, and joins the parts of a column that came apart. */
LminCode mps_columns_finish(MpsColumns *columns);

#endif /* LMIN_IO_MPS_MPS_COLUMNS_H */
