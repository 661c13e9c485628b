/* The Conic Benchmark Format: keywords, each followed by its lines. The structure comes before the data. */
#include <inttypes.h>

#include "io/cbf/cbf_form.h"
#include "io/formats.h"
#include "io/size_limits.h"
#include "linalg/search.h"

enum { NEWEST_VERSION = 4, MOST_WORDS = 6 };
enum { WARN_OPEN_LINE };

/* What a section's lines name in one of the two groups. */
typedef enum { NAMES_NOTHING, NAMES_SCALAR, NAMES_MATRIX } Naming;

typedef struct Cbf Cbf;

typedef struct {
  const char *word;
  bool (*read)(Cbf *cbf);
  bool is_data;
  Naming variable, constraint;
  const char *unsupported;
} Keyword;

typedef struct {
  int64_t count;
  double *values; /* 0 for a cone that lmin lacks */
} Exponents;

struct Cbf {
  CbfForm form;
  TextInput *input;
  const Keyword *keyword;
  unsigned seen; /* one bit for each keyword */
  bool has_data;
  Exponents exponents[2]; /* of POWCONES, and of POW*CONES */
  int word_count;
  Token words[MOST_WORDS];
};

/* The words of the next line that has any, up to a comment. */
static bool next_line(Cbf *cbf) {
  Token line;
  while (text_next_line(cbf->input, &line)) {
    const char *comment = memchr(line.text, '#', line.length);
    if (comment) line.length = (size_t)(comment - line.text);
    cbf->word_count = token_split(line, cbf->words, MOST_WORDS);
    if (cbf->word_count > 0) return true;
  }
  return false;
}

static bool expect_line(Cbf *cbf, int count) {
  if (!next_line(cbf)) return text_fail(cbf->input, "the file ends early, inside %s", cbf->keyword->word);
  return cbf->word_count == count ||
         text_fail(cbf->input, "%s needs %d field%s here, and the line that starts with '%s' has %s",
                   cbf->keyword->word, count, count > 1 ? "s" : "", token_shown(cbf->words[0]).text,
                   cbf->word_count < count ? "fewer" : "more");
}

/* A line with one whole number. */
static bool read_whole(Cbf *cbf, const char *what, int64_t least, int64_t most, int64_t *value) {
  return expect_line(cbf, 1) && text_whole(cbf->input, cbf->words[0], what, least, most, value);
}

static bool read_version(Cbf *cbf) {
  return read_whole(cbf, "the version", 1, NEWEST_VERSION, &(int64_t){0});
}

static bool read_sense(Cbf *cbf) {
  if (!expect_line(cbf, 1)) return false;
  cbf->form.sense = token_is(cbf->words[0], "MIN") ? 1 : token_is(cbf->words[0], "MAX") ? -1 : 0;
  return cbf->form.sense != 0 || text_fail(cbf->input, "the objective's sense '%s' is not MIN or MAX",
                                           token_shown(cbf->words[0]).text);
}

/* "@3:POW" has the fourth exponent of POWCONES. */
static bool read_exponent(Cbf *cbf, Token number, Block *block) {
  const Exponents *list = &cbf->exponents[block->kind > block_traits(block)->dual];
  int64_t k = 0;
  if (list->count == 0)
    return text_fail(cbf->input, "a power cone needs a %sCONES section before it",
                     block_traits(block)->cbf_name);
  if (!text_whole(cbf->input, number, "the power cone's number", 0, list->count - 1, &k)) return false;
  block->exponent = list->values[k];
  return block_exponent_is_valid(block) ||
         text_fail(cbf->input, "a power cone with other than two parameters is not supported");
}

static bool read_domain(Cbf *cbf, Token word, CbfCone *cone) {
  for (cone->domain = 0; cone->domain < DOMAIN_BLOCK; cone->domain++)
    if (token_is(word, domain_name(cone->domain))) return true;
  const char *colon = word.text[0] == '@' ? memchr(word.text, ':', word.length) : NULL;
  const size_t prefix = colon ? (size_t)(colon - word.text) + 1 : 0;
  for (Block *block = &cone->block; block->kind < BLOCK_KINDS; block->kind++) {
    const BlockTraits *traits = block_traits(block);
    if (traits->cbf_name && traits->has_exponent == (colon != NULL) &&
        token_is((Token){word.text + prefix, word.length - prefix}, traits->cbf_name))
      return !colon || read_exponent(cbf, (Token){word.text + 1, prefix - 2}, block);
  }
  return text_fail(
      cbf->input,
      "the cone (%s) is not supported; lmin has F, L+, L-, L=, Q, QR, EXP, EXP*, POW, POW* and PSD matrices",
      token_shown(word).text);
}

static bool read_size(Cbf *cbf, Token word, CbfCone *cone) {
  const BlockTraits *traits = block_traits(&cone->block);
  const bool is_linear = domain_is_linear(cone->domain);
  if (!text_whole(cbf->input, word, "the cone's size", is_linear ? 0 : traits->least_order, MOST_SCALARS,
                  &cone->size))
    return false;
  cone->block.order = cone->size;
  return is_linear || cone->size <= traits->most_order ||
         text_fail(cbf->input, "%s cones of more than %" PRId64 " entries are not supported", traits->name,
                   traits->most_order);
}

/* Each cone has a count of weights, and those. A pair gives an exponent. */
static bool read_powers(Cbf *cbf) {
  Exponents *list = &cbf->exponents[strchr(cbf->keyword->word, '*') != NULL];
  int64_t cones = 0, total = 0, count = 0;
  if (!expect_line(cbf, 2) ||
      !text_whole(cbf->input, cbf->words[0], "the number of cones", 0, MOST_BLOCKS, &cones) ||
      !text_whole(cbf->input, cbf->words[1], "the number of parameters", 0, MOST_SCALARS, &total))
    return false;
  for (int64_t k = 0; k < cones; k++, total -= count) {
    double first = 0, sum = 0, weight = 0;
    if (!read_whole(cbf, "the cone's number of parameters", 1, total, &count)) return false;
    for (int64_t j = 0; j < count; j++, sum += weight) {
      if (!expect_line(cbf, 1) || !text_finite(cbf->input, cbf->words[0], "the parameter", &weight))
        return false;
      if (!(weight > 0)) return text_fail(cbf->input, "a power cone's parameter must be positive");
      if (j == 0) first = weight;
    }
    if (!APPEND(&cbf->input->pool, list->values, list->count, count == 2 ? first / sum : 0)) return false;
  }
  return total == 0 || text_fail(cbf->input, "%s announces more parameters than it has", cbf->keyword->word);
}

static CbfGroup *declared_group(Cbf *cbf) {
  return cbf->keyword->variable != NAMES_NOTHING ? &cbf->form.variables : &cbf->form.constraints;
}

static bool read_cones(Cbf *cbf) {
  TextInput *input = cbf->input;
  CbfGroup *group = declared_group(cbf);
  int64_t scalars = 0, count = 0;
  if (!expect_line(cbf, 2) ||
      !text_whole(input, cbf->words[0], "the number of scalars", 0, MOST_SCALARS, &scalars) ||
      !text_whole(input, cbf->words[1], "the number of cones", 0, MOST_SCALARS, &count))
    return false;
  for (int64_t k = 0; k < count && group->scalars <= scalars; k++) {
    CbfCone cone = {.start = group->scalars};
    if (!expect_line(cbf, 2) || !read_domain(cbf, cbf->words[0], &cone) ||
        !read_size(cbf, cbf->words[1], &cone))
      return false;
    if (cone.size > 0 && !APPEND(&input->pool, group->cones, group->cone_count, cone)) return false;
    group->scalars += cone.size;
  }
  return group->scalars == scalars ||
         text_fail(input, "the cones' sizes add up to %" PRId64 ", but %s announces %" PRId64, group->scalars,
                   cbf->keyword->word, scalars);
}

static bool read_matrices(Cbf *cbf) {
  TextInput *input = cbf->input;
  CbfGroup *group = declared_group(cbf);
  int64_t count = 0;
  if (!read_whole(cbf, "the number of matrices", 0, MOST_BLOCKS, &count)) return false;
  for (int64_t k = 0; k < count; k++) {
    CbfMatrix matrix = {0};
    if (!read_whole(cbf, "the order", 1, LARGEST_ORDER, &matrix.order) ||
        !APPEND(&input->pool, group->matrices, group->matrix_count, matrix))
      return false;
    group->triangles += matrix.order * (matrix.order + 1) / 2;
    if ((double)group->triangles > 1e18)
      return text_fail(input, "more matrix entries than the limit of 1e18");
  }
  return true;
}

static bool read_integers(Cbf *cbf) {
  int64_t count = 0;
  if (!read_whole(cbf, "the count", 0, INT64_MAX, &count)) return false;
  return count == 0 || text_fail(cbf->input, "integer variables (the INT section) are not supported");
}

static bool read_constant(Cbf *cbf) {
  Draft *draft = cbf->form.draft;
  if (!expect_line(cbf, 1) || !text_finite(cbf->input, cbf->words[0], "the constant", &draft->offset))
    return false;
  draft->offset *= draft->statement.sign;
  return true;
}

/* A matrix's number is `word`, and the position in it comes just before the value. */
static bool read_element(Cbf *cbf, const CbfGroup *group, Naming naming, Token word, const char *what,
                         CbfElement *element) {
  const TextInput *input = cbf->input;
  const int64_t count = naming == NAMES_SCALAR ? group->scalars : group->matrix_count;
  int64_t number = 0, i = 0, j = 0;
  *element = (CbfElement){-1, 1};
  if (naming == NAMES_NOTHING) return true;
  if (count == 0)
    return text_fail(input, "%s of a %s, but none is declared", what,
                     naming == NAMES_SCALAR ? "scalar" : "matrix");
  if (!text_whole(input, word, what, 0, count - 1, &number)) return false;
  if (naming == NAMES_SCALAR) {
    const CbfCone *cone =
        &group->cones[LAST_AT_MOST(CbfCone, start, group->cones, group->cone_count, number)];
    element->index = cone->first + number - cone->start;
    return true;
  }
  const CbfMatrix matrix = group->matrices[number];
  const int64_t last = matrix.order - 1;
  if (!text_whole(input, cbf->words[cbf->word_count - 3], "the matrix's row", 0, last, &i) ||
      !text_whole(input, cbf->words[cbf->word_count - 2], "the matrix's column", 0, last, &j))
    return false;
  *element = (CbfElement){matrix.first + triangle_index(matrix.order, i, j), i == j ? 1 : 2};
  return true;
}

/* A line is: [constraint] [variable] [row column] value. */
static bool read_coefficients(Cbf *cbf) {
  const Keyword *keyword = cbf->keyword;
  const int variable_at = keyword->constraint != NAMES_NOTHING;
  const int fields = variable_at + (keyword->variable != NAMES_NOTHING) +
                     (keyword->variable == NAMES_MATRIX || keyword->constraint == NAMES_MATRIX ? 3 : 1);
  int64_t count = 0;
  if (!read_whole(cbf, "the count", 0, INT64_MAX, &count)) return false;
  for (int64_t k = 0; k < count; k++) {
    CbfElement variable, constraint;
    double value = 0;
    if (!expect_line(cbf, fields) ||
        !read_element(cbf, &cbf->form.constraints, keyword->constraint, cbf->words[0],
                      "the constraint's index", &constraint) ||
        !read_element(cbf, &cbf->form.variables, keyword->variable, cbf->words[variable_at],
                      "the variable's index", &variable) ||
        !text_finite(cbf->input, cbf->words[fields - 1], "the value", &value) ||
        !cbf_form_add(&cbf->form, variable, constraint, value))
      return false;
  }
  return true;
}

static const Keyword KEYWORDS[] = {
    {.word = "VER", .read = read_version},
    {.word = "OBJSENSE", .read = read_sense},
    {.word = "VAR", .read = read_cones, .variable = NAMES_SCALAR},
    {.word = "CON", .read = read_cones, .constraint = NAMES_SCALAR},
    {.word = "PSDVAR", .read = read_matrices, .variable = NAMES_MATRIX},
    {.word = "PSDCON", .read = read_matrices, .constraint = NAMES_MATRIX},
    {.word = "INT", .read = read_integers},
    {"OBJBCOORD", read_constant, true, NAMES_NOTHING, NAMES_NOTHING, NULL},
    {"OBJACOORD", read_coefficients, true, NAMES_SCALAR, NAMES_NOTHING, NULL},
    {"OBJFCOORD", read_coefficients, true, NAMES_MATRIX, NAMES_NOTHING, NULL},
    {"ACOORD", read_coefficients, true, NAMES_SCALAR, NAMES_SCALAR, NULL},
    {"FCOORD", read_coefficients, true, NAMES_MATRIX, NAMES_SCALAR, NULL},
    {"HCOORD", read_coefficients, true, NAMES_SCALAR, NAMES_MATRIX, NULL},
    {"BCOORD", read_coefficients, true, NAMES_NOTHING, NAMES_SCALAR, NULL},
    {"DCOORD", read_coefficients, true, NAMES_NOTHING, NAMES_MATRIX, NULL},
    {.word = "POWCONES", .read = read_powers},
    {.word = "POW*CONES", .read = read_powers},
    {.word = "CHANGE", .unsupported = "sequences of problems"},
};

static bool begin_data(Cbf *cbf) {
  const CbfGroup *variables = &cbf->form.variables;
  if (cbf->form.sense == 0)
    return text_fail(cbf->input, "OBJSENSE is missing; it comes before the coefficients");
  if (variables->scalars + variables->matrix_count == 0)
    return text_fail(cbf->input, "no variables are declared; VAR or PSDVAR comes before the coefficients");
  cbf->has_data = true;
  return cbf_form_begin(&cbf->form);
}

static bool read_section(Cbf *cbf) {
  const size_t count = sizeof KEYWORDS / sizeof *KEYWORDS;
  size_t k = 0;
  while (k < count && !token_is(cbf->words[0], KEYWORDS[k].word)) k++;
  if (cbf->seen == 0 && k != 0) return text_fail(cbf->input, "a CBF file starts with the keyword VER");
  if (k == count)
    return text_fail(cbf->input, "'%s' is no keyword of CBF; does %s have more lines than it announces?",
                     token_shown(cbf->words[0]).text, cbf->keyword->word);
  const Keyword *keyword = cbf->keyword = &KEYWORDS[k];
  if (keyword->unsupported)
    return text_fail(cbf->input, "%s (the %s section) are not supported", keyword->unsupported,
                     keyword->word);
  if (cbf->word_count > 1) return text_fail(cbf->input, "%s must stand alone in its line", keyword->word);
  if (cbf->seen >> k & 1) return text_fail(cbf->input, "a second %s section", keyword->word);
  cbf->seen |= 1U << k;
  if (!keyword->is_data && cbf->has_data && keyword->read != read_integers)
    return text_fail(cbf->input, "%s must come before the coefficients", keyword->word);
  if (keyword->is_data && !cbf->has_data && !begin_data(cbf)) return false;
  if (!keyword->read(cbf)) return false;
  if (cbf->input->line_is_open)
    text_warn(cbf->input, WARN_OPEN_LINE,
              "the last line has no line end; check that the file is not cut short");
  return true;
}

static void read_file(Cbf *cbf) {
  while (next_line(cbf))
    if (!read_section(cbf)) return;
  if (!cbf->has_data)
    statement_warn(&cbf->form.draft->statement,
                   "there are no coefficients; check that the file is not cut short");
  if (cbf->input->team->code == LMIN_OK && (cbf->has_data || begin_data(cbf))) cbf_form_end(&cbf->form);
}

LminCode cbf_read(TextInput *input, Draft *draft) {
  Cbf cbf = {.form = {.input = input, .draft = draft, .dealer = {.draft = draft}}, .input = input};
  if (dealer_begin(&cbf.form.dealer)) read_file(&cbf);
  return dealer_end(&cbf.form.dealer);
}
