/* Rank 0 reads a .sol file (see solution_text_write.c), and hands out a window at a time. */
#include <inttypes.h>

#include "dist/reduce.h"
#include "io/gather.h"
#include "io/size_limits.h"
#include "io/solution/solution_formats.h"
#include "io/text/number.h"
#include "io/text/text_input.h"
#include "model/rows/row_slices.h"

typedef enum { SECTION_WHOLE, SECTION_FACTOR, SECTION_SPARSE } Section;

/* What rank 0 has read: values of one vector that are yet to be stored. */
typedef struct {
  int64_t part, count;         /* any part of that vector; -1 before the first */
  int64_t factor_count, width; /* values of V, and the columns that it has so far */
  bool is_last;
} SolLines;

typedef struct {
  TextInput input;
  Contents *contents;
  int64_t part; /* that the next line belongs to, or -1 */
  int64_t *indices;
  double *values;
  Section section;
  int64_t width;        /* of the factor at hand */
  IndexedEntry *factor; /* values of V, at (index, column) */
  Token line;
} Reader;

static bool next_words(Reader *reader, Token words[4]) {
  TextInput *input = &reader->input;
  while (text_next_line(input, &reader->line)) {
    Token line = reader->line;
    for (int k = 0; k < 4; k++) words[k] = token_take(&line);
    if (words[0].length > 0 && words[0].text[0] != '#') return true;
  }
  return text_fail(input, "the file ends early, before its line 'end'");
}

static bool read_version(Reader *reader) {
  const TextInput *input = &reader->input;
  Token words[4] = {{0}};
  if (!next_words(reader, words)) return false;
  if (!token_is(words[0], "lmin-solution"))
    return text_fail(input, "this is no solution file: those are HDF5, or start with 'lmin-solution'");
  if (!text_whole(input, words[1], "the version", 1, INT64_MAX, &reader->contents->version)) return false;
  return reader->contents->version <= FACTORED_VERSION ||
         text_fail(input, "its format has version %" PRId64 ", and this lmin reads up to version %d",
                   reader->contents->version, FACTORED_VERSION);
}

static bool begin_part(Reader *reader, const Token *words) {
  const Contents *contents = reader->contents;
  Part *part = contents_find(contents, token_shown(words[1]).text);
  if (!part)
    return text_fail(&reader->input, "this problem's solution has no part '%s'", token_shown(words[1]).text);
  const Field *field = &part->field;
  const int64_t needed = field->order > 0 ? field->order : field->length;
  const bool may_be_factored = field->block >= 0;
  const Section section = token_is(words[0], "factor")   ? SECTION_FACTOR
                          : token_is(words[0], "sparse") ? SECTION_SPARSE
                                                         : SECTION_WHOLE;
  const char *kind = field->order == 0                              ? "vector"
                     : !may_be_factored || section == SECTION_WHOLE ? "matrix"
                     : section == SECTION_FACTOR                    ? "factor"
                                                                    : "sparse";
  int64_t size = 0;
  if (section != SECTION_WHOLE && reader->contents->version < FACTORED_VERSION)
    return text_fail(&reader->input, "a file with factors must start with 'lmin-solution %d'",
                     FACTORED_VERSION);
  if (section == SECTION_SPARSE &&
      (reader->section != SECTION_FACTOR || part - contents->parts != reader->part))
    return text_fail(&reader->input, "'sparse %s' must come right after that block's factor", field->name);
  if (part->is_read && section != SECTION_SPARSE)
    return text_fail(&reader->input, "%s comes a second time", field->name);
  if (!token_is(words[0], kind) || !number_parse_whole(words[2], &size) || size != needed)
    return text_fail(&reader->input, "this problem needs '%s %s %" PRId64 "'", kind, field->name, needed);
  if (section == SECTION_FACTOR &&
      !text_whole(&reader->input, words[3], "the factor's width", 0, LARGEST_ORDER, &reader->width))
    return false;
  part->is_read = true;
  part->is_factored = section != SECTION_WHOLE;
  reader->section = section;
  reader->part = part - contents->parts;
  return true;
}

static bool read_factor_row(Reader *reader, const Part *part, SolLines *lines) {
  const Field *field = &part->field;
  TextInput *input = &reader->input;
  Token rest = reader->line;
  IndexedEntry entry = {{0, 0}, 0};
  if (!text_whole(input, token_take(&rest), "the index", 1, field->order, &entry.at.i)) return false;
  entry.at.i += part_draft(part, reader->contents)->factors->first_index[field->block] - 1;
  for (Token word; (word = token_take(&rest)).length > 0; entry.at.j++)
    if (!text_finite(input, word, "the value", &entry.value) ||
        !APPEND(&input->pool, reader->factor, lines->factor_count, entry))
      return false;
  lines->width = entry.at.j > lines->width ? entry.at.j : lines->width;
  return entry.at.j == reader->width ||
         text_fail(input, "the row has %" PRId64 " values, but the factor's width is %" PRId64, entry.at.j,
                   reader->width);
}

static bool read_value(Reader *reader, const Token *words, SolLines *lines) {
  const TextInput *input = &reader->input;
  if (reader->part < 0) return text_fail(input, "'%s' is no keyword", token_shown(words[0]).text);
  const Part *part = &reader->contents->parts[reader->part];
  const Field *field = &part->field;
  if (reader->section == SECTION_FACTOR) return read_factor_row(reader, part, lines);
  const bool is_matrix = field->order > 0;
  int64_t i = 0, j = 1;
  double value = 0;
  if (!text_whole(input, words[0], "the index", 1, is_matrix ? field->order : field->length, &i) ||
      (is_matrix && !text_whole(input, words[1], "the index", 1, field->order, &j)) ||
      !text_finite(input, words[is_matrix ? 2 : 1], "the value", &value))
    return false;
  if (reader->section == SECTION_SPARSE) {
    factor_draft_add(part_draft(part, reader->contents), field->block, i - 1, j - 1, value);
    return true;
  }
  reader->indices[lines->count] = field_index(field, (j - 1) * field->order + i - 1);
  reader->values[lines->count++] = field->factor * value;
  return true;
}

static SolLines read_lines(Reader *reader) {
  SolLines lines = {.part = reader->part};
  Token words[4] = {{0}};
  while (lines.count + lines.factor_count < WINDOW_SIZE && !lines.is_last && next_words(reader, words)) {
    if (token_is_among(words[0], "vector matrix factor sparse")) {
      const Part *parts = reader->contents->parts;
      if (!begin_part(reader, words) || lines.part < 0 ||
          !parts_share_a_vector(&parts[lines.part], &parts[reader->part]))
        break;
    } else if (token_is(words[0], "end"))
      lines.is_last = true;
    else if (token_is(words[0], "status"))
      reader->contents->status = solution_status_of(token_shown(words[1]).text);
    else if (token_is(words[0], "objective"))
      text_finite(&reader->input, words[1], "the objective", &reader->contents->objective);
    else if (token_is(words[0], "bound"))
      text_finite(&reader->input, words[1], "the bound", &reader->contents->bound);
    else
      read_value(reader, words, &lines);
  }
  return lines;
}

/* Each rank picks its own rows. */
static LminCode store_factor(Reader *reader, SolLines lines, Factors *factors) {
  Team *team = factors->team;
  SCRATCH_POOL(scratch, team);
  IndexedEntry *entries =
      team->rank == 0 ? reader->factor : POOL_NEW(&scratch, IndexedEntry, lines.factor_count);
  factors_widen(factors, lines.width);
  TRY(team_agree(team));
  broadcast_bytes(team, entries, lines.factor_count * (int64_t)sizeof *entries);
  for (int64_t k = 0; k < lines.factor_count; k++) {
    const int64_t row = entries[k].at.i - factors->first;
    if (row >= 0 && row < factors->count)
      factors->v[row * factors->width + entries[k].at.j] = entries[k].value;
  }
  pool_drop(&reader->input.pool, reader->factor);
  reader->factor = NULL;
  return LMIN_OK;
}

static LminCode store_lines(Reader *reader, SolLines lines) {
  const Model *model = reader->contents->model;
  const Part *part = &reader->contents->parts[lines.part];
  if (lines.factor_count > 0) TRY(store_factor(reader, lines, part_draft(part, reader->contents)->factors));
  if (part->field.side == SIDE_PRIMAL)
    return contents_push(reader->contents, part, reader->indices, reader->values,
                         model->team->rank == 0 ? lines.count : 0);
  broadcast_bytes(model->team, reader->indices, lines.count * (int64_t)sizeof(int64_t));
  broadcast_bytes(model->team, reader->values, lines.count * (int64_t)sizeof(double));
  model_put_rows(model, reader->indices, reader->values, lines.count,
                 part_vector(part, reader->contents->solution));
  return LMIN_OK;
}

static LminCode read_all(Reader *reader) {
  Team *team = reader->contents->model->team;
  TRY(team_agree(team));
  TRY(contents_begin_solution(reader->contents,
                              broadcast_flag(team, reader->contents->version == FACTORED_VERSION)));
  for (SolLines lines = {0}; !lines.is_last;) {
    if (team->rank == 0 && team->code == LMIN_OK) lines = read_lines(reader);
    TRY(team_agree(team));
    broadcast_bytes(team, &lines, sizeof lines);
    if (lines.part >= 0) TRY(store_lines(reader, lines));
  }
  broadcast_bytes(team, &reader->contents->status, sizeof reader->contents->status);
  return LMIN_OK;
}

LminCode solution_read_text(Contents *contents, const char *path) {
  Team *team = contents->model->team;
  SCRATCH_POOL(scratch, team);
  Reader reader = {.contents = contents,
                   .part = -1,
                   .indices = POOL_NEW(&scratch, int64_t, WINDOW_SIZE),
                   .values = POOL_NEW(&scratch, double, WINDOW_SIZE)};
  if (team->rank == 0 && text_open(&reader.input, team, path) == LMIN_OK) read_version(&reader);
  const LminCode code = read_all(&reader);
  text_close(&reader.input);
  return code;
}
