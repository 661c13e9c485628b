/* MPS: the sections, and the rows. docs/formats.md lists the conventions. */
#include <inttypes.h>
#include <math.h>
#include <string.h>

#include "io/formats.h"
#include "io/mps/mps.h"
#include "io/size_limits.h"
#include "io/text/number.h"
#include "linalg/enclosure.h"
#include "model/interval.h"

enum { UNUSED_ROW = -2 };
enum { WARN_FREE_ROW, WARN_CONSTANT, WARN_RANGE, WARN_INFINITY, WARN_SENSE, WARN_TRAILER, WARN_SET };

typedef struct {
  double value;
  int64_t line; /* 0 if none was given */
} Given;

typedef struct {
  char kind;
  int64_t line;
  Given side, range;
} Row;

typedef struct {
  char text[LONGEST_NAME];
  size_t length;
  bool is_set;
} KeptName;

typedef struct {
  TextInput *input;
  Draft *draft;
  Dealer dealer;
  Section section;
  unsigned seen; /* one bit for each section */
  MpsSyntax syntax;

  NameTable row_table; /* a row's index is its number, OBJECTIVE_ROW or UNUSED_ROW */
  int64_t row_count;
  Row *rows;            /* by position in the table */
  int64_t maximum_line; /* of PuLP's comment that asks for one; 0 if there is none */
  bool has_objective, has_sense, in_integers;
  KeptName objective, column, sets[SECTION_BOUNDS + 1 - SECTION_RHS];
  MpsColumns columns;
  Mention mention; /* the next one, as far as its section tells */
  double product_factor;
  CurvedRows curved;
} Mps;

typedef struct {
  const char *word;
  Section section;
  bool takes_words;
  const char *unsupported;
} Keyword;

static const Keyword KEYWORDS[] = {
    {"NAME", SECTION_NAME, true, NULL},
    {"OBJSENSE", SECTION_SENSE, true, NULL},
    {"OBJSENCE", SECTION_SENSE, true, NULL},
    {"OBJSENS", SECTION_SENSE, true, NULL},
    {"OBJNAME", SECTION_OBJECTIVE_NAME, true, NULL},
    {"ROWS", SECTION_ROWS, false, NULL},
    {"COLUMNS", SECTION_COLUMNS, false, NULL},
    {"RHS", SECTION_RHS, false, NULL},
    {"RANGES", SECTION_RANGES, false, NULL},
    {"BOUNDS", SECTION_BOUNDS, false, NULL},
    {"ENDATA", SECTION_END, false, NULL},
    {"QUADOBJ", SECTION_PRODUCTS, true, NULL},
    {"QMATRIX", SECTION_PRODUCTS, true, NULL},
    {"QUADS", SECTION_PRODUCTS, false, NULL},
    {"HESSIAN", SECTION_PRODUCTS, false, NULL},
    {"QSECTION", SECTION_PRODUCTS, true, NULL},
    {"QCMATRIX", SECTION_PRODUCTS, true, NULL},
    {"CSECTION", SECTION_CONE, true, NULL},
    {"SOS", SECTION_UNSUPPORTED, false, "a special ordered set"},
    {"SETS", SECTION_UNSUPPORTED, false, "a special ordered set"},
    {"INDICATORS", SECTION_UNSUPPORTED, false, "an indicator constraint"},
    {"GENCONS", SECTION_UNSUPPORTED, false, "a general constraint"},
    {"PWLOBJ", SECTION_UNSUPPORTED, false, "a piecewise-linear objective"},
    {"LAZYCONS", SECTION_UNSUPPORTED, false, "a lazy constraint"},
    {"USERCUTS", SECTION_UNSUPPORTED, false, "a user cut"},
};

static Token kept(const KeptName *name) {
  return (Token){name->text, name->length};
}

static void keep(KeptName *name, Token token) {
  name->length = token.length < LONGEST_NAME ? token.length : LONGEST_NAME;
  memcpy(name->text, token.text, name->length);
  name->is_set = true;
}

/* A keyword stands alone, or in the first column. Data may start there too, as in "RHS row 1". */
static const Keyword *find_keyword(const Mps *mps, const MpsLine *line) {
  const bool is_alone = line->word_count == 1;
  if (!is_alone && is_blank(line->text.text[0]) && mps->section >= SECTION_ROWS) return NULL;
  for (const Keyword *keyword = KEYWORDS; keyword < KEYWORDS + sizeof KEYWORDS / sizeof *KEYWORDS;
       keyword++) {
    if (!token_is(line->words[0], keyword->word)) continue;
    const bool could_be_data = mps->section >= SECTION_COLUMNS && mps->section < SECTION_PRODUCTS &&
                               keyword->section != SECTION_CONE && line->word_count >= 3 &&
                               name_table_find(&mps->row_table, line->words[1]) >= 0;
    return is_alone || (keyword->takes_words && !could_be_data) ? keyword : NULL;
  }
  return NULL;
}

static bool read_sense(Mps *mps, Token word) {
  const bool is_max = token_is_among(word, "MAX MAXIMIZE MAXIMISE");
  if (!is_max && !token_is_among(word, "MIN MINIMIZE MINIMISE"))
    return text_fail(mps->input, "the objective's sense '%s' is not MIN or MAX", token_shown(word).text);
  if (mps->has_sense) return text_fail(mps->input, "the objective's sense is given twice");
  mps->has_sense = true;
  mps->draft->statement.sign = is_max ? -1 : 1;
  return true;
}

static bool read_row(Mps *mps, const MpsRecord *record) {
  int64_t index = UNUSED_ROW;
  if (record->row_kind != 'N')
    index = mps->draft->rows++;
  else if (!mps->has_objective &&
           (!mps->objective.is_set || tokens_equal(record->name, kept(&mps->objective))))
    index = OBJECTIVE_ROW, mps->has_objective = true;
  else if (!mps->objective.is_set)
    text_warn(mps->input, WARN_FREE_ROW,
              "the first N row is the objective; '%s' and any later one are ignored",
              token_shown(record->name).text);
  if (mps->draft->rows > MOST_ROWS) return text_fail(mps->input, "more rows than the limit of 2e9");
  name_table_add(&mps->row_table, record->name, index);
  return APPEND(&mps->input->pool, mps->rows, mps->row_count,
                (Row){.kind = record->row_kind, .line = mps->input->line});
}

static bool end_rows(Mps *mps) {
  const int64_t repeat = name_table_seal(&mps->row_table);
  if (repeat >= 0) {
    const Token name = name_table_name(&mps->row_table, repeat);
    mps->input->line = mps->rows[repeat].line;
    return text_fail(mps->input, "duplicate of the row '%s' in line %" PRId64, token_shown(name).text,
                     mps->rows[name_table_find(&mps->row_table, name)].line);
  }
  if (mps->has_objective) return true;
  if (mps->objective.is_set)
    return text_fail(mps->input, "OBJNAME names '%s', which is no N row",
                     token_shown(kept(&mps->objective)).text);
  statement_warn(&mps->draft->statement, "there is no N row, so the objective is zero");
  return true;
}

static bool is_marker(const MpsLine *line) {
  if (line->word_count < 3) return false;
  const Token word = line->words[line->word_count - 2], last = line->words[line->word_count - 1];
  if (word.length != 6 && word.length != 8) return false;
  return token_is(word, "'MARKER'") || token_is(word, "\"MARKER\"") ||
         (token_is(word, "MARKER") && (token_is(last, "INTORG") || token_is(last, "INTEND")));
}

static bool read_marker(Mps *mps, Token kind) {
  if (kind.length > 2 && (kind.text[0] == '\'' || kind.text[0] == '"'))
    kind = (Token){kind.text + 1, kind.length - 2};
  mps->in_integers = token_is(kind, "INTORG");
  return mps->in_integers || token_is(kind, "INTEND") ||
         text_fail(mps->input, "the marker '%s' is not supported", token_shown(kind).text);
}

static bool read_column(Mps *mps, const MpsRecord *record) {
  Shape *shape = &mps->draft->shape;
  if (mps->in_integers)
    return text_fail(mps->input, "integer variables (here '%s', after the INTORG marker) are not supported",
                     token_shown(record->name).text);
  if (record->name.length > 0 && !tokens_equal(record->name, kept(&mps->column))) {
    keep(&mps->column, record->name);
    mps_columns_add(&mps->dealer, record->name, shape->scalars++);
  }
  if (shape->scalars == 0) return text_fail(mps->input, "the column has no name");
  for (int k = 0; k < record->pair_count; k++) {
    const int64_t row = mps->row_table.names.index[record->row[k]];
    if (row != UNUSED_ROW)
      dealer_add_entry(&mps->dealer, (Entry){row, shape->scalars - 1, record->value[k], mps->input->line});
  }
  return true;
}

/* Only the first set of a section counts. A line without a name goes on with that set. */
static bool is_in_first_set(Mps *mps, Token name) {
  KeptName *first = &mps->sets[mps->section - SECTION_RHS];
  if (!first->is_set) keep(first, name);
  if (name.length == 0 || tokens_equal(name, kept(first))) return true;
  text_warn(mps->input, WARN_SET + (int)mps->section - SECTION_RHS,
            "only the section's first set, '%s', counts; '%s' and any other are ignored",
            token_shown(kept(first)).text, token_shown(name).text);
  return false;
}

static bool read_row_value(Mps *mps, int64_t position, double value) {
  Row *row = &mps->rows[position];
  const bool is_range = mps->section == SECTION_RANGES;
  Given *given = is_range ? &row->range : &row->side;
  if (given->line > 0)
    return text_fail(mps->input, "duplicate of the %s of row '%s' in line %" PRId64,
                     is_range ? "range" : "right-hand side",
                     token_shown(name_table_name(&mps->row_table, position)).text, given->line);
  *given =
      (Given){row->kind == 'N' ? value : text_as_limit(mps->input, WARN_INFINITY, value), mps->input->line};
  if (is_range && row->kind == 'N') text_warn(mps->input, WARN_RANGE, "an N row's range is ignored");
  if (is_range || mps->row_table.names.index[position] != OBJECTIVE_ROW || value == 0) return true;
  text_warn(mps->input, WARN_CONSTANT, "the objective's constant is minus this right-hand side");
  mps->draft->offset = -value;
  return isfinite(value) || text_fail(mps->input, "the objective's constant is not finite");
}

static bool read_bound(Mps *mps, MpsRecord *record) {
  const BoundKind kind = record->bound;
  const double value = record->value[0] =
      kind <= BOUND_FX ? text_as_limit(mps->input, WARN_INFINITY, record->value[0]) : 0;
  if ((value == INFINITY && kind != BOUND_UP) || (value == -INFINITY && kind != BOUND_LO))
    return text_fail(mps->input, "no value of '%s' can meet this infinite bound",
                     token_shown(record->column).text);
  mps_columns_bound(&mps->dealer, record, mps->input->line);
  return true;
}

static void mention_pair(Mps *mps, Token first, Token second, double value) {
  mps->mention.line = mps->input->line;
  mps->mention.value = value;
  for (int k = 0; k < 2; k++, mps->mention.serial++)
    mps_columns_mention(&mps->dealer, mps->mention, k == 0 ? first : second);
}

/* QMATRIX and QCMATRIX list both triangles, and the others one. All but QCMATRIX stand for x'Qx / 2. */
static bool begin_products(Mps *mps, const Keyword *keyword, Token name) {
  const bool is_of_row = strcmp(keyword->word, "QCMATRIX") == 0;
  const bool names_row = is_of_row || (strcmp(keyword->word, "QSECTION") == 0 && name.length > 0);
  const int64_t position = names_row ? name_table_find(&mps->row_table, name) : 0;
  if (position < 0)
    return text_fail(mps->input, "%s names the row '%s', which is not in the ROWS section", keyword->word,
                     token_shown(name).text);
  mps->mention.row = names_row ? mps->row_table.names.index[position] : OBJECTIVE_ROW;
  mps->mention.kind = mps->mention.row != OBJECTIVE_ROW                    ? MENTION_IN_ROW
                      : is_of_row || strcmp(keyword->word, "QMATRIX") == 0 ? MENTION_OF_MATRIX
                                                                           : MENTION_OF_TRIANGLE;
  mps->product_factor = is_of_row ? 2 : 1;
  return true;
}

static bool read_products(Mps *mps, const MpsRecord *record) {
  if (record->name.length == 0) return text_fail(mps->input, "the product's first column has no name");
  for (int k = 0; k < record->pair_count && mps->mention.row != UNUSED_ROW; k++) {
    const bool is_whole = mps->mention.kind != MENTION_IN_ROW ||
                          (mps->product_factor == 1 && !tokens_equal(record->name, record->other[k]));
    mention_pair(mps, record->name, record->other[k],
                 mps->product_factor / (is_whole ? 1 : 2) * record->value[k]);
  }
  return true;
}

/* CSECTION name parameter type */
static bool begin_cone(Mps *mps, const MpsLine *line) {
  static const char *const types[BLOCK_KINDS] = {"", "QUAD", "RQUAD", "PEXP", "DEXP", "PPOW", "DPOW"};
  const Token type = line->words[line->word_count - 1];
  Block cone = {.kind = BLOCK_QUADRATIC};
  while (cone.kind < BLOCK_KINDS && !token_is(type, types[cone.kind])) cone.kind++;
  if (cone.kind == BLOCK_KINDS)
    return text_fail(mps->input, "the cone's type '%s' is not QUAD, RQUAD, PEXP, DEXP, PPOW or DPOW",
                     token_shown(type).text);
  if (block_traits(&cone)->has_exponent &&
      !(number_parse(line->words[line->word_count - 2], &cone.exponent) && block_exponent_is_valid(&cone)))
    return text_fail(mps->input, "a power cone needs an exponent between 0 and 1 before its type");
  mps->mention.kind = MENTION_IN_CONE;
  return APPEND(&mps->draft->pool, mps->curved.cones, mps->curved.cone_count, cone);
}

static bool read_member(Mps *mps, Token name) {
  if (name.length > LONGEST_NAME)
    return text_fail(mps->input, "a name is longer than the limit of %d bytes", LONGEST_NAME);
  mps->curved.cones[mps->curved.cone_count - 1].order++;
  mention_pair(mps, name, name, 0);
  return true;
}

static bool end_cone(Mps *mps) {
  const Block *cone = &mps->curved.cones[mps->curved.cone_count - 1];
  const BlockTraits *traits = block_traits(cone);
  return (cone->order >= traits->least_order && cone->order <= traits->most_order) ||
         text_fail(mps->input, "the %s cone above has %" PRId64 " members, and needs %s%" PRId64,
                   traits->name, cone->order, traits->most_order > traits->least_order ? "at least " : "",
                   traits->least_order);
}

static bool read_data(Mps *mps, const MpsLine *line) {
  if (mps->section == SECTION_CONE) return read_member(mps, token_trim(line->text));
  if (mps->section == SECTION_SENSE) return read_sense(mps, token_trim(line->text));
  if (mps->section == SECTION_OBJECTIVE_NAME && !mps->objective.is_set) {
    keep(&mps->objective, token_trim(line->text));
    return true;
  }
  if (line->word_count == 1 && !is_blank(line->text.text[0]))
    return text_fail(mps->input, "'%s' is no section of an MPS file%s", token_shown(line->words[0]).text,
                     mps->input->line_is_open ? "; the file ends here, before ENDATA" : "");
  if (mps->section < SECTION_ROWS)
    return text_fail(mps->input, "'%s' stands before the ROWS section",
                     token_shown(token_trim(line->text)).text);
  if (mps->section == SECTION_COLUMNS && is_marker(line))
    return read_marker(mps, line->words[line->word_count - 1]);
  MpsRecord record;
  if (!mps_line_parse(&mps->syntax, mps->section, line, &record)) return false;
  if (mps->section == SECTION_ROWS) return read_row(mps, &record);
  if (mps->section == SECTION_COLUMNS) return read_column(mps, &record);
  if (mps->section == SECTION_PRODUCTS) return read_products(mps, &record);
  if (!is_in_first_set(mps, record.name)) return true;
  if (mps->section == SECTION_BOUNDS) return read_bound(mps, &record);
  return read_row_value(mps, record.row[0], record.value[0]) &&
         (record.pair_count == 1 || read_row_value(mps, record.row[1], record.value[1]));
}

static bool has_seen(const Mps *mps, Section section) {
  return (mps->seen >> section & 1) != 0;
}

static bool begin_section(Mps *mps, const Keyword *keyword, MpsLine *line) {
  const Section section = keyword->section;
  if (section == SECTION_UNSUPPORTED)
    return text_fail(mps->input, "%s (the %s section) is not supported", keyword->unsupported, keyword->word);
  if (section <= SECTION_COLUMNS && has_seen(mps, section))
    return text_fail(mps->input, "a second %s section", keyword->word);
  if (section == SECTION_OBJECTIVE_NAME && has_seen(mps, SECTION_ROWS))
    return text_fail(mps->input, "OBJNAME must come before ROWS");
  if (section >= SECTION_COLUMNS &&
      !has_seen(mps, section == SECTION_COLUMNS ? SECTION_ROWS : SECTION_COLUMNS))
    return text_fail(mps->input, "%s comes before the %s section", keyword->word,
                     has_seen(mps, SECTION_ROWS) ? "COLUMNS" : "ROWS");
  if (mps->section == SECTION_SENSE && !mps->has_sense)
    return text_fail(mps->input, "OBJSENSE lacks MIN or MAX");
  if (mps->section == SECTION_ROWS && !end_rows(mps)) return false;
  if (mps->section == SECTION_CONE && !end_cone(mps)) return false;
  mps->section = section;
  mps->seen |= 1U << section;
  if (section == SECTION_CONE) return begin_cone(mps, line);
  token_take(&line->text);
  if (section == SECTION_PRODUCTS) return begin_products(mps, keyword, token_trim(line->text));
  if (section == SECTION_NAME || line->word_count == 1) return true;
  return read_data(mps, line);
}

static bool read_line(Mps *mps, MpsLine *line) {
  line->word_count = token_split(line->text, line->words, MOST_WORDS);
  if (line->word_count == 0) return true;
  const char first = line->words[0].text[0];
  if (line->text.text[0] == '*' || (first == '*' && line->words[0].length == 1) ||
      ((first == '*' || first == '#') && mps->section < SECTION_ROWS)) {
    if (token_is(line->words[0], "*SENSE:Maximize")) mps->maximum_line = mps->input->line;
    return true;
  }
  const Keyword *keyword = find_keyword(mps, line);
  /* Some writers put a quadratic objective after ENDATA. Reading on also tests a packed file's checksum. */
  if (mps->section == SECTION_END &&
      !(keyword && keyword->section >= SECTION_PRODUCTS && keyword->section != SECTION_END)) {
    text_warn(mps->input, WARN_TRAILER, "what follows ENDATA is ignored");
    return true;
  }
  return keyword ? begin_section(mps, keyword, line) : read_data(mps, line);
}

static void set_row_limits(Mps *mps) {
  Draft *draft = mps->draft;
  draft_new_rows(draft, draft->rows);
  for (int64_t position = 0; position < mps->row_count && draft->team->code == LMIN_OK; position++) {
    const Row *row = &mps->rows[position];
    const int64_t index = mps->row_table.names.index[position];
    if (index < 0) continue;
    const double side = row->side.value;
    const double width = row->range.line > 0 || row->kind == 'E' ? fabs(row->range.value) : INFINITY;
    const bool goes_down = row->kind == 'L' || (row->kind == 'E' && row->range.value < 0);
    const double other = isinf(width) ? (goes_down ? -width : width)
                         : goes_down  ? side - width
                                      : side + width;
    if (isfinite(other) && sum_error(side, goes_down ? -width : width, other) != 0)
      draft->statement.has_rounded_range = true;
    draft->row_lo[index] = goes_down ? other : side;
    draft->row_up[index] = goes_down ? side : other;
    if (are_limits(draft->row_lo[index], draft->row_up[index])) continue;
    mps->input->line = row->side.line;
    text_fail(mps->input, "the row '%s' cannot meet its infinite right-hand side",
              token_shown(name_table_name(&mps->row_table, position)).text);
  }
}

/* PuLP states a maximum in a comment alone, and leaves the costs as they are. */
static void heed_sense_comment(Mps *mps) {
  Statement *statement = &mps->draft->statement;
  if (mps->maximum_line == 0 || (mps->has_sense && statement->sign < 0)) return;
  mps->input->line = mps->maximum_line;
  text_warn(mps->input, WARN_SENSE,
            mps->has_sense ? "OBJSENSE overrides this comment, so the objective is minimised"
                           : "the objective is maximised, as this comment says; some solvers minimise it "
                             "unless there is an OBJSENSE section");
  if (mps->has_sense) return;
  statement->sign = -1;
  statement->is_maximum_by_comment = true;
}

static void read_file(Mps *mps) {
  MpsLine line;
  while (text_next_line(mps->input, &line.text))
    if (!read_line(mps, &line)) return;
  if (mps->section != SECTION_END) text_fail(mps->input, "the file ends early, before ENDATA");
  if (mps->draft->shape.scalars == 0) text_fail(mps->input, "the problem has no columns");
  if (mps->draft->team->code != LMIN_OK) return;
  set_row_limits(mps);
  heed_sense_comment(mps);
  mps->draft->statement.row_names = name_table_finish(&mps->row_table);
}

LminCode mps_read(TextInput *input, Draft *draft) {
  Mps mps = {.input = input,
             .draft = draft,
             .row_table = {.pool = &draft->pool},
             .columns = {.draft = draft, .table = {.pool = &draft->pool}}};
  mps.syntax = (MpsSyntax){.input = input, .rows = &mps.row_table};
  mps.dealer = (Dealer){.draft = draft, .take_notes = mps_columns_take, .context = &mps.columns};
  if (dealer_begin(&mps.dealer)) read_file(&mps);
  TRY(dealer_end(&mps.dealer));
  /* OBJSENSE may follow the columns, so the costs of a maximum are negated only now. */
  draft->offset *= draft->statement.sign;
  for (int64_t k = 0; draft->statement.sign < 0 && k < draft->entry_count; k++)
    if (draft->entries[k].row == OBJECTIVE_ROW) draft->entries[k].value *= -1;
  TRY(mps_columns_finish(&mps.columns));
  TRY(mps_mentions_finish(&mps.columns, &mps.curved));
  return curved_rows_add(&mps.curved, draft);
}
