/* The .sol format: a header, then for each part "vector NAME LENGTH" with lines "index value [name]", or
 * "matrix NAME ORDER" with lines "i j value", and last "end". Indices start at 1. */
#include <inttypes.h>
#include <math.h>

#include "dist/reduce.h"
#include "io/gather.h"
#include "io/size_limits.h"
#include "io/solution/solution_batch.h"
#include "io/text/number.h"
#include "io/text/text_input.h"
#include "io/text/text_output.h"

static void print_value(TextOutput *output, const Field *field, int64_t k, double value, Token name) {
  if (field->order == 0) {
    char shown[4 * LONGEST_NAME + 16];
    token_escape(name, shown, sizeof shown);
    text_print(output, "%" PRId64 " %s%s%s\n", k + 1, number_text(value).text, name.length > 0 ? " " : "",
               shown);
  } else if (k / field->order <= k % field->order) {
    text_print(output, "%" PRId64 " %" PRId64 " %s\n", k / field->order + 1, k % field->order + 1,
               number_text(value).text);
  }
}

static void print_heading(TextOutput *output, const Field *field) {
  text_print(output, "\n%s %s %" PRId64 "\n", field->order > 0 ? "matrix" : "vector", field->name,
             field->order > 0 ? field->order : field->length);
}

/* A window at a time. */
static LminCode write_part(TextOutput *output, const Model *model, const Field *field, const double *vector) {
  const Statement *statement = &model->statement;
  const bool has_names = statement->family == FAMILY_MPS && field->order == 0;
  const Names *names = field->side == SIDE_PRIMAL ? &statement->column_names : &statement->row_names;
  print_heading(output, field);
  NameCursor cursor = {0};
  LminCode code = LMIN_OK;
  for (int64_t first = 0; code == LMIN_OK && first < field->length; first += WINDOW_SIZE) {
    const int64_t count = field->length - first < WINDOW_SIZE ? field->length - first : WINDOW_SIZE;
    const int64_t own = model->team->rank == 0 ? count : 0;
    Pool scratch = {.team = model->team};
    double *values = POOL_NEW(&scratch, double, own);
    Token *window = NULL;
    code =
        has_names ? gather_names(&scratch, names, &cursor, first, count, &window) : team_agree(model->team);
    if (code == LMIN_OK) code = field_get(model, field, vector, first, own, values);
    for (int64_t k = 0; code == LMIN_OK && k < own; k++)
      print_value(output, field, first + k, values[k], window ? window[k] : (Token){0});
    pool_release(&scratch);
  }
  return code;
}

/* Only a vector x or y can have names, and it comes first. */
static LminCode write_batch(TextOutput *output, const Model *model, const Solution *solution, Batch batch) {
  TRY(write_part(output, model, &batch.begin->field, part_vector(batch.begin, solution)));
  const Batch rest = {batch.begin + 1, batch.end, batch.length - batch.begin->field.length};
  if (rest.begin == rest.end) return LMIN_OK;
  Pool scratch = {.team = model->team};
  double *values = POOL_NEW(&scratch, double, rest.length);
  LminCode code = team_agree(model->team);
  if (code == LMIN_OK) code = batch_gather(model, solution, rest, values);
  for (const Part *part = rest.begin; code == LMIN_OK && model->team->rank == 0 && part < rest.end; part++) {
    print_heading(output, &part->field);
    for (int64_t k = 0; k < part->field.length; k++)
      print_value(output, &part->field, k, *values++, (Token){0});
  }
  pool_release(&scratch);
  return code;
}

LminCode solution_write_text(const Contents *contents, const Solution *solution, const char *path) {
  TextOutput output;
  TRY(text_output_open(&output, contents->model->team, path));
  text_print(&output, "lmin-solution %d\nstatus %s\n", SOLUTION_VERSION,
             solution_status_word(contents->status));
  if (!isnan(contents->objective))
    text_print(&output, "objective %s\n", number_text(contents->objective).text);
  if (!isnan(contents->bound)) text_print(&output, "bound %s\n", number_text(contents->bound).text);
  for (Batch batch = {0}; batch_next(contents, &batch);)
    if (write_batch(&output, contents->model, solution, batch) != LMIN_OK) break;
  text_print(&output, "\nend\n");
  return text_output_close(&output);
}

/* What rank 0 has read: values of one vector that are yet to be stored. */
typedef struct {
  int64_t part, count; /* any part of that vector; -1 before the first */
  bool is_last;
} Lines;

typedef struct {
  TextInput input;
  Contents *contents;
  int64_t part; /* that the next line belongs to, or -1 */
  int64_t *indices;
  double *values;
} Reader;

static bool next_words(TextInput *input, Token words[4]) {
  Token line;
  while (text_next_line(input, &line)) {
    for (int k = 0; k < 4; k++) words[k] = token_take(&line);
    if (words[0].length > 0 && words[0].text[0] != '#') return true;
  }
  return text_fail(input, "the file ends early, before its line 'end'");
}

static bool read_version(TextInput *input) {
  Token words[4] = {{0}};
  int64_t version = 0;
  if (!next_words(input, words)) return false;
  if (!token_is(words[0], "lmin-solution"))
    return text_fail(input, "this is no solution file: those are HDF5, or start with 'lmin-solution'");
  if (!text_whole(input, words[1], "the version", 1, INT64_MAX, &version)) return false;
  return version == SOLUTION_VERSION ||
         text_fail(input, "its format has version %" PRId64 ", and this lmin reads version %d", version,
                   SOLUTION_VERSION);
}

static bool begin_part(Reader *reader, const Token *words) {
  const Contents *contents = reader->contents;
  Part *part = contents_find(contents, token_shown(words[1]).text);
  if (!part)
    return text_fail(&reader->input, "this problem's solution has no part '%s'", token_shown(words[1]).text);
  const Field *field = &part->field;
  const int64_t needed = field->order > 0 ? field->order : field->length;
  const char *kind = field->order > 0 ? "matrix" : "vector";
  int64_t size = 0;
  if (part->is_read) return text_fail(&reader->input, "%s comes a second time", field->name);
  if (!token_is(words[0], kind) || !number_parse_whole(words[2], &size) || size != needed)
    return text_fail(&reader->input, "this problem needs '%s %s %" PRId64 "'", kind, field->name, needed);
  part->is_read = true;
  reader->part = part - contents->parts;
  return true;
}

static bool read_value(Reader *reader, const Token *words, int64_t at) {
  const TextInput *input = &reader->input;
  if (reader->part < 0) return text_fail(input, "'%s' is no keyword", token_shown(words[0]).text);
  const Field *field = &reader->contents->parts[reader->part].field;
  const bool is_matrix = field->order > 0;
  int64_t i = 0, j = 1;
  if (!text_whole(input, words[0], "the index", 1, is_matrix ? field->order : field->length, &i) ||
      (is_matrix && !text_whole(input, words[1], "the index", 1, field->order, &j)) ||
      !text_finite(input, words[is_matrix ? 2 : 1], "the value", &reader->values[at]))
    return false;
  reader->indices[at] = field_index(field, (j - 1) * field->order + i - 1);
  reader->values[at] *= field->factor;
  return true;
}

static Lines read_lines(Reader *reader) {
  Lines lines = {.part = reader->part};
  Token words[4] = {{0}};
  while (lines.count < WINDOW_SIZE && !lines.is_last && next_words(&reader->input, words)) {
    if (token_is(words[0], "vector") || token_is(words[0], "matrix")) {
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
    else if (read_value(reader, words, lines.count))
      lines.count++;
  }
  return lines;
}

static LminCode store_lines(Reader *reader, Lines lines, Solution *solution) {
  const Model *model = reader->contents->model;
  const Part *part = &reader->contents->parts[lines.part];
  double *vector = part_vector(part, solution);
  if (part->field.side == SIDE_PRIMAL)
    return solution_push(model, reader->indices, reader->values, model->team->rank == 0 ? lines.count : 0,
                         vector);
  share_bytes(model->team, reader->indices, lines.count * (int64_t)sizeof(int64_t));
  share_bytes(model->team, reader->values, lines.count * (int64_t)sizeof(double));
  for (int64_t k = 0; k < lines.count; k++) vector[reader->indices[k]] = reader->values[k];
  return LMIN_OK;
}

static LminCode read_all(Reader *reader, Solution *solution) {
  Team *team = reader->contents->model->team;
  for (Lines lines = {0}; !lines.is_last;) {
    if (team->rank == 0 && team->code == LMIN_OK) lines = read_lines(reader);
    TRY(team_agree(team));
    share_bytes(team, &lines, sizeof lines);
    if (lines.part >= 0) TRY(store_lines(reader, lines, solution));
  }
  share_bytes(team, &reader->contents->status, sizeof reader->contents->status);
  return LMIN_OK;
}

LminCode solution_read_text(Contents *contents, Solution *solution, const char *path) {
  Team *team = contents->model->team;
  Pool scratch = {.team = team};
  Reader reader = {.contents = contents,
                   .part = -1,
                   .indices = POOL_NEW(&scratch, int64_t, WINDOW_SIZE),
                   .values = POOL_NEW(&scratch, double, WINDOW_SIZE)};
  if (team->rank == 0 && text_open(&reader.input, team, path) == LMIN_OK) read_version(&reader.input);
  const LminCode code = read_all(&reader, solution);
  text_close(&reader.input);
  pool_release(&scratch);
  return code;
}
