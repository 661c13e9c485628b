/* SDPA sparse: the number of variables, the number of blocks, their sizes, the costs, and then a line
 * "matrix block i j value" for each entry. */
#include <inttypes.h>
#include <stdlib.h>

#include "io/formats.h"
#include "io/size_limits.h"
#include "io/text/dealer.h"
#include "io/text/number.h"

enum { WARN_OPEN_LINE };

typedef struct {
  TextInput *input;
  Draft *draft;
  Dealer dealer;
  Token rest;     /* of the current line */
  bool has_comma; /* whether one has been passed in this line */
  int braces;     /* that have opened since one closed; at most 2 */
  int64_t *first; /* by block of the file: its first coordinate */
  bool *is_used;  /* by matrix */
} Sdpa;

static bool is_comment(Token text) {
  return text.text[0] == '"' || text.text[0] == '*' || text.text[0] == '#' || text.text[0] == '%';
}

static bool is_separator(char c) {
  return is_blank(c) || c == ',' || c == '(' || c == ')' || c == '{' || c == '}' || c == '=';
}

/* The next word of the current line; empty at its end. */
static Token next_word(Sdpa *sdpa) {
  const char *at = sdpa->rest.text, *end = at + sdpa->rest.length;
  for (; at < end && is_separator(*at); at++) {
    sdpa->has_comma |= *at == ',';
    if (*at == '{' || *at == '}') sdpa->braces = *at == '}' ? 0 : 1 + (sdpa->braces > 0);
  }
  const char *start = at;
  while (at < end && !is_separator(*at)) at++;
  sdpa->rest = (Token){at, (size_t)(end - at)};
  return (Token){start, (size_t)(at - start)};
}

/* The first word of the next line that is neither blank nor a comment; empty at the end of the file. */
static Token next_line(Sdpa *sdpa) {
  while (text_next_line(sdpa->input, &sdpa->rest)) {
    const Token line = sdpa->rest;
    sdpa->has_comma = false;
    const Token word = next_word(sdpa);
    if (word.length == 0) continue;
    if (!is_comment(word)) return word;
    /* Mixed-integer solvers hide their section in comments, which follow the entries. */
    if (sdpa->is_used && (token_is(token_trim(line), "*INTEGER") || token_is(token_trim(line), "*INTEGER*")))
      text_fail(sdpa->input, "integer variables (the *INTEGER section) are not supported");
    if (sdpa->is_used && token_is(token_trim(line), "*RANK1"))
      text_fail(sdpa->input, "rank constraints (the *RANK1 section) are not supported");
  }
  sdpa->rest = token_of("");
  return sdpa->rest;
}

static const char *comma_hint(const Sdpa *sdpa) {
  return sdpa->has_comma ? "; a comma separates numbers here, so write decimal commas as points" : "";
}

/* A line of the header may end in any text, but not in another number. */
static bool end_list(Sdpa *sdpa, int64_t count, const char *what) {
  double value = 0;
  if (!number_parse(next_word(sdpa), &value)) return true;
  return text_fail(sdpa->input, "more than the %" PRId64 " %s that the header announces%s", count, what,
                   comma_hint(sdpa));
}

/* The k-th word of a list that starts a line, and may go on over several. */
static bool list_word(Sdpa *sdpa, int64_t k, int64_t count, const char *what, Token *word) {
  *word = k > 0 ? next_word(sdpa) : token_of("");
  if (word->length == 0 || is_comment(*word)) *word = next_line(sdpa);
  return word->length > 0 ||
         text_fail(sdpa->input, "the file ends after %" PRId64 " of the %" PRId64 " %s", k, count, what);
}

static bool read_count(Sdpa *sdpa, const char *what, int64_t most, int64_t *count) {
  const Token word = next_line(sdpa);
  if (word.length == 0) return text_fail(sdpa->input, "the file ends before %s", what);
  return text_whole(sdpa->input, word, what, 1, most, count);
}

static bool read_sizes(Sdpa *sdpa, int64_t count) {
  Draft *draft = sdpa->draft;
  Statement *statement = &draft->statement;
  Shape *shape = &draft->shape;
  for (int64_t k = 0; k < count && shape->scalars <= MOST_SCALARS; k++) {
    Token word;
    int64_t size = 0;
    if (!list_word(sdpa, k, count, "block sizes", &word) ||
        !text_whole(sdpa->input, word, "the block size", -MOST_SCALARS, LARGEST_ORDER, &size))
      return false;
    if (size == 0) return text_fail(sdpa->input, "block %" PRId64 " has size 0", k + 1);
    if (!APPEND(&draft->pool, statement->sizes, statement->size_count, size)) return false;
    if (size < 0)
      shape->scalars -= size;
    else if (!APPEND(&draft->pool, shape->blocks, shape->block_count, (Block){BLOCK_PSD, .order = size}))
      return false;
  }
  const char *fault = size_fault(draft);
  if (fault) return text_fail(sdpa->input, "the problem is too large: %s", fault);
  return end_list(sdpa, count, "block sizes");
}

static bool read_costs(Sdpa *sdpa) {
  Draft *draft = sdpa->draft;
  for (int64_t k = 0; k < draft->rows;) {
    Token word;
    double cost = 0;
    if (!list_word(sdpa, k, draft->rows, "costs", &word) ||
        !text_finite(sdpa->input, word, "the cost", &cost) || !APPEND(&draft->pool, draft->row_lo, k, cost))
      return false;
  }
  draft->row_up = draft->row_lo;
  return end_list(sdpa, draft->rows, "costs");
}

static bool read_header(Sdpa *sdpa) {
  Draft *draft = sdpa->draft;
  int64_t count = 0;
  if (!read_count(sdpa, "the number of variables", MOST_ROWS, &draft->rows) ||
      !read_count(sdpa, "the number of blocks", MOST_BLOCKS, &count) || !read_sizes(sdpa, count) ||
      !read_costs(sdpa))
    return false;
  shape_number(&draft->shape);
  sdpa->first = POOL_NEW(&sdpa->input->pool, int64_t, count);
  sdpa->is_used = POOL_NEW(&sdpa->input->pool, bool, draft->rows + 1);
  if (!sdpa->first || !sdpa->is_used) return false;
  for (int64_t k = 0, scalar = 0, block = 0; k < count; k++) {
    const int64_t size = draft->statement.sizes[k];
    sdpa->first[k] = size < 0 ? scalar : draft->shape.blocks[block++].first;
    if (size < 0) scalar -= size;
  }
  return true;
}

static bool read_index(const Sdpa *sdpa, Token word, int64_t block, int64_t *index) {
  const int64_t order = llabs(sdpa->draft->statement.sizes[block - 1]);
  if (!text_whole(sdpa->input, word, "the index", -INT64_MAX, INT64_MAX, index)) return false;
  return (*index >= 1 && *index <= order) ||
         text_fail(sdpa->input, "index %" PRId64 " lies outside block %" PRId64 " of size %" PRId64, *index,
                   block, order);
}

static bool read_entry(Sdpa *sdpa, Token first_word) {
  TextInput *input = sdpa->input;
  const Statement *statement = &sdpa->draft->statement;
  Token word[6] = {first_word};
  for (int k = 1; k < 6; k++) word[k] = next_word(sdpa);
  if (word[4].length == 0)
    return text_fail(input, "incomplete entry%s: it needs five numbers (matrix, block, row, column, value)",
                     input->line_is_open ? " at the end of the file" : "");
  if (word[5].length > 0 && !is_comment(word[5]))
    return text_fail(input, "'%s' follows the five numbers of an entry%s", token_shown(word[5]).text,
                     comma_hint(sdpa));
  int64_t matrix = 0, block = 0, i = 0, j = 0;
  double value = 0;
  if (!text_whole(input, word[0], "the matrix number", 0, sdpa->draft->rows, &matrix) ||
      !text_whole(input, word[1], "the block number", 1, statement->size_count, &block) ||
      !read_index(sdpa, word[2], block, &i) || !read_index(sdpa, word[3], block, &j) ||
      !text_finite(input, word[4], "the value", &value))
    return false;
  const int64_t size = statement->sizes[block - 1];
  if (size < 0 && i != j)
    return value == 0 ||
           text_fail(input, "the entry lies off the diagonal of the diagonal block %" PRId64, block);
  const int64_t coordinate = sdpa->first[block - 1] + (size < 0 ? i - 1 : triangle_index(size, i - 1, j - 1));
  dealer_add_entry(&sdpa->dealer, (Entry){matrix - 1, coordinate, matrix == 0 ? -value : value, input->line});
  sdpa->is_used[matrix] = true;
  if (input->line_is_open)
    text_warn(input, WARN_OPEN_LINE, "the last entry has no line end; check that the file is not cut short");
  return true;
}

/* The format has no end mark, so a file that was cut between two lines shows only in this. */
static void warn_of_empty_matrices(const Sdpa *sdpa) {
  int64_t empty = 0, first = 0;
  for (int64_t matrix = sdpa->draft->rows; matrix > 0; matrix--)
    if (!sdpa->is_used[matrix]) empty++, first = matrix;
  if (empty > 0)
    statement_warn(&sdpa->draft->statement,
                   "%" PRId64 " of the matrices, first number %" PRId64
                   ", have no entries; check that the file is not cut short",
                   empty, first);
}

/* After a faulty entry. The dense format has the same header, and then whole matrices, mostly in braces. */
static void suspect_dense_format(const Sdpa *sdpa, bool is_sure) {
  Team *team = sdpa->draft->team;
  Token name = token_of(sdpa->input->path);
  codec_strip_suffix(&name);
  if (team->code != LMIN_ERROR_INPUT || (!is_sure && token_strip(&name, ".dat-s"))) return;
  const size_t length = strlen(team->message);
  snprintf(team->message + length, MESSAGE_SIZE - length,
           "; %s the dense SDPA format, which is not supported: write the sparse one (.dat-s)",
           is_sure ? "this is" : "this may be");
}

static void read_file(Sdpa *sdpa) {
  if (!read_header(sdpa)) return;
  sdpa->braces = 0;
  Token word = next_line(sdpa);
  const bool has_nested_braces = sdpa->braces > 1;
  const int64_t first_line = sdpa->input->line;
  while (word.length > 0 && read_entry(sdpa, word)) word = next_line(sdpa);
  if (word.length > 0 && (has_nested_braces || sdpa->input->line == first_line))
    suspect_dense_format(sdpa, has_nested_braces);
  warn_of_empty_matrices(sdpa);
}

LminCode sdpa_read(TextInput *input, Draft *draft) {
  draft->statement = (Statement){.family = FAMILY_SDPA, .is_dual = true, .sign = -1};
  Sdpa sdpa = {.input = input, .draft = draft, .dealer = {.draft = draft}};
  if (dealer_begin(&sdpa.dealer)) read_file(&sdpa);
  return dealer_end(&sdpa.dealer);
}
