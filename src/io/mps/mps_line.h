/* What one data line of an MPS file says, in fixed or in free format.
 *
 * A line is read by its words if that makes sense, and otherwise by column position, provided that all lines
 * so far keep to the fixed columns. Once a name has had a space in it, position comes first. */
#ifndef LMIN_IO_MPS_MPS_LINE_H
#define LMIN_IO_MPS_MPS_LINE_H

#include "io/text/name_table.h"
#include "io/text/text_input.h"

typedef enum {
  SECTION_START,
  SECTION_NAME,
  SECTION_SENSE,
  SECTION_OBJECTIVE_NAME,
  SECTION_ROWS,
  SECTION_COLUMNS,
  SECTION_RHS,
  SECTION_RANGES,
  SECTION_BOUNDS,
  SECTION_END,
  SECTION_UNSUPPORTED
} Section;

typedef enum { BOUND_LO, BOUND_UP, BOUND_FX, BOUND_FR, BOUND_MI, BOUND_PL, BOUND_KINDS } BoundKind;

enum { MOST_WORDS = 7 }; /* more than any line of data has */

typedef struct {
  Token text;
  int word_count;
  Token words[MOST_WORDS];
} MpsLine;

typedef struct {
  char row_kind;   /* ROWS: N, E, L or G */
  Token name;      /* of the row, the column or the set; only a new row's cannot be empty */
  int pair_count;  /* COLUMNS, RHS and RANGES */
  int64_t row[2];  /* positions in the table of rows */
  double value[2]; /* finite in COLUMNS */
  BoundKind bound; /* BOUNDS, with value[0] */
  Token column;
} MpsRecord;

typedef struct {
  const TextInput *input;
  const NameTable *rows;
  bool is_free;    /* some line has broken the fixed columns */
  bool has_spaces; /* some name has had one */
} MpsSyntax;

/* For the sections from ROWS to BOUNDS. Records the failure if the line makes no sense. */
bool mps_line_parse(MpsSyntax *syntax, Section section, const MpsLine *line, MpsRecord *record);

#endif /* LMIN_IO_MPS_MPS_LINE_H */
