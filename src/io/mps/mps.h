/* What the parts of the MPS reader share. */
#ifndef LMIN_IO_MPS_MPS_H
#define LMIN_IO_MPS_MPS_H

#include "io/curved_rows.h"
#include "io/text/dealer.h"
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
  SECTION_PRODUCTS,
  SECTION_CONE,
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
  int pair_count;  /* COLUMNS, RHS, RANGES and products */
  Token other[2];  /* a product's second column */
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

/* What a data line says, in the sections from ROWS to products. Records the failure if it makes no sense. */
bool mps_line_parse(MpsSyntax *syntax, Section section, const MpsLine *line, MpsRecord *record);

typedef struct GivenBounds GivenBounds;

typedef enum {
  MENTION_OF_TRIANGLE, /* a factor of Q_ij, which stands for Q_ji too */
  MENTION_OF_MATRIX,   /* of Q_ij alone */
  MENTION_IN_ROW,      /* of a row's product */
  MENTION_IN_CONE
} MentionKind;

/* A column that a section after COLUMNS names. */
typedef struct {
  int64_t serial; /* they are counted in pairs, of which a cone's member has both */
  int64_t column, row, line;
  double value;
  MentionKind kind;
} Mention;

/* The columns, by name. A name's hash picks the rank that keeps it and applies its bounds, so the rank that
 * reads the file needs no table of all names. Start one as {.draft = draft, .table = {.pool = &draft->pool}}.
 */
typedef struct {
  Draft *draft;
  NameTable table;
  int64_t first_repeat; /* the position of the first name that came before, or -1; once sealed */
  GivenBounds *given;   /* by position; NULL before the first bound */
  int64_t mention_count;
  Mention *mentions;
} MpsColumns;

/* On rank 0. All columns come before the first bound. */
void mps_columns_add(Dealer *dealer, Token name, int64_t index);
void mps_columns_bound(Dealer *dealer, const MpsRecord *record, int64_t line);

/* Its column is filled in by the rank that has the name. */
void mps_columns_mention(Dealer *dealer, Mention mention, Token name);
/* On any rank: the dealer's take_notes, for an MpsColumns. */
void mps_columns_take(void *context, const char *notes, size_t size);

/* Collective. Gives the draft its bounds and names, and joins the parts of a column that came apart. */
LminCode mps_columns_finish(MpsColumns *columns);
/* Collective, after that. Gives the draft Q, and `curved` the products of rows and the members of cones. */
LminCode mps_mentions_finish(const MpsColumns *columns, CurvedRows *curved);

#endif /* LMIN_IO_MPS_MPS_H */
