/* The LP text format: an objective, constraints and bounds, as sums of named variables. Rank 0 keeps the
 * names. docs/formats.md lists the conventions. */
#include <inttypes.h>
#include <math.h>

#include "io/curved_rows.h"
#include "io/formats.h"
#include "io/lp/lp_lexer.h"
#include "io/size_limits.h"
#include "io/text/dealer.h"
#include "io/text/name_table.h"
#include "io/text/number.h"
#include "linalg/enclosure.h"
#include "model/interval.h"

enum { WARN_INFINITY = LEXER_WARNINGS, WARN_REPEAT, WARN_CROSSED, WARN_TRAILER, WARN_LABEL };
enum { NO_ROW = -2 };

typedef enum { PART_MINIMUM, PART_MAXIMUM, PART_CONSTRAINTS, PART_BOUNDS, PART_END, PART_UNSUPPORTED } LpPart;

typedef struct {
  const char *first, *second; /* the spellings of its first word; and its second, or NULL */
  LpPart part;
  const char *unsupported;
} Keyword;

static const Keyword KEYWORDS[] = {
    {"minimize minimise minimum min", NULL, PART_MINIMUM, NULL},
    {"maximize maximise maximum max", NULL, PART_MAXIMUM, NULL},
    {"subject", "to", PART_CONSTRAINTS, NULL},
    {"such", "that", PART_CONSTRAINTS, NULL},
    {"st s.t. st.", NULL, PART_CONSTRAINTS, NULL},
    {"bounds bound", NULL, PART_BOUNDS, NULL},
    {"end", NULL, PART_END, NULL},
    {"general", "constraints", PART_UNSUPPORTED, "general constraints"},
    {"general generals gen integer integers binary binaries bin", NULL, PART_UNSUPPORTED,
     "integer variables"},
    {"semi", "-continuous", PART_UNSUPPORTED, "semi-continuous variables"},
    {"semi semis semi-continuous", NULL, PART_UNSUPPORTED, "semi-continuous variables"},
    {"sos", NULL, PART_UNSUPPORTED, "special ordered sets"},
    {"lazy", "constraints", PART_UNSUPPORTED, "lazy constraints"},
    {"user", "cuts", PART_UNSUPPORTED, "user cuts"},
    {"pwlobj", NULL, PART_UNSUPPORTED, "piecewise-linear objectives"}};

typedef struct {
  Interval bounds;
  int64_t last_row;   /* in which it has stood, or NO_ROW */
  int64_t bound_line; /* of its last bound */
} Variable;

typedef struct {
  Interval limits;
  int64_t line;
} Constraint;

typedef struct {
  LpLexer lexer;
  TextInput *input;
  Draft *draft;
  Dealer dealer;
  const Keyword *section; /* NULL before the first */
  NameTable names, labels;
  NameTable numerals; /* Gurobi: the numbers that stand alone in the objective, with their signs as indices */
  Variable *variables;
  Constraint *constraints;
  CurvedRows curved;
} Lp;

/* What is left of a sum once its terms have been dealt out. */
typedef struct {
  double constant;
  bool has_variables;
} Expression;

static bool is_comparison(SymbolKind kind) {
  return kind >= SYMBOL_AT_MOST;
}

static bool is_ok(const Lp *lp) {
  return lp->draft->team->code == LMIN_OK;
}

static bool expect(const Lp *lp, const char *what) {
  if (lp->lexer.kind == SYMBOL_END) return text_fail(lp->input, "the file ends early, before its line 'End'");
  return text_fail(lp->input, "expected %s, but found '%s'", what, token_shown(lp->lexer.word).text);
}

/* A keyword starts a line, in a section that it may follow, unless what comes next makes it a variable. */
static const Keyword *find_keyword(const Lp *lp) {
  const LpLexer *lexer = &lp->lexer;
  if (lexer->kind != SYMBOL_NAME || !lexer->starts_line || is_digit(lexer->text.text[lexer->text.length - 1]))
    return NULL;
  Token rest = lexer->rest, second = token_take(&rest);
  token_strip(&second, ":");
  const bool is_variable = token_is(second, "free") || (second.length > 0 && strchr("+-<>=", second.text[0]));
  for (const Keyword *keyword = KEYWORDS; keyword < KEYWORDS + sizeof KEYWORDS / sizeof *KEYWORDS;
       keyword++) {
    if (!token_is_among(lexer->text, keyword->first) ||
        (keyword->second && !token_is(second, keyword->second)))
      continue;
    if (keyword->part <= PART_MAXIMUM) return lp->section ? NULL : keyword;
    if (!lp->section) return NULL;
    /* Writers indent the objective's terms, and never a keyword. */
    if (lexer->dialect != DIALECT_UNKNOWN && lexer->is_indented && lp->section->part <= PART_MAXIMUM &&
        !keyword->second)
      return NULL;
    if (keyword->part == PART_CONSTRAINTS)
      return keyword->second || lp->section->part <= PART_MAXIMUM ? keyword : NULL;
    return keyword->second || !is_variable ? keyword : NULL;
  }
  return NULL;
}

/* The variable of the name at hand, which is new if need be; -1 after a failure. */
static int64_t find_variable(Lp *lp) {
  int64_t *count = &lp->draft->shape.scalars;
  const int64_t index = name_table_find_or_add(&lp->names, lp->lexer.text);
  if (index == *count)
    (void)APPEND(&lp->input->pool, lp->variables, *count, (Variable){{0, INFINITY}, NO_ROW, 0});
  return is_ok(lp) ? index : -1;
}

/* A proof is about the file's own numbers, so it is lost where a sum of them may have been rounded. */
static double add_numbers(Lp *lp, double left, double right) {
  const double sum = left + right;
  if (isfinite(left) && !isfinite(sum)) text_fail(lp->input, "a sum of constants overflows");
  if (isfinite(sum) && sum_error(left, right, sum) != 0) lp->draft->statement.rounding = INFINITY;
  return sum;
}

static bool add_term(Lp *lp, int64_t row, double coefficient) {
  Statement *statement = &lp->draft->statement;
  const int64_t index = find_variable(lp);
  if (index < 0) return false;
  if (lp->variables[index].last_row == row) {
    statement->rounding = INFINITY;
    text_warn(lp->input, WARN_REPEAT, "'%s' stands twice in a sum; its coefficients are added",
              token_shown(lp->lexer.text).text);
  }
  lp->variables[index].last_row = row;
  dealer_add_entry(&lp->dealer,
                   (Entry){row, index, row == OBJECTIVE_ROW ? statement->sign * coefficient : coefficient,
                           lp->input->line});
  lp_next_symbol(&lp->lexer);
  return (lp->lexer.kind != SYMBOL_TIMES && lp->lexer.kind != SYMBOL_POWER) ||
         text_fail(lp->input,
                   "a quadratic term (here '%s') must stand in [ ], and a coefficient before its variable",
                   token_shown(lp->lexer.word).text);
}

static double take_signs(LpLexer *lexer) {
  double sign = 1;
  for (; lexer->kind == SYMBOL_SIGN; lp_next_symbol(lexer)) sign *= lexer->value;
  return sign;
}

static bool is_infinity(const LpLexer *lexer) {
  return lexer->kind == SYMBOL_NAME && token_is_among(lexer->text, "inf infinity");
}

/* Gurobi leaves out a coefficient of 1, and lets a number be a name. It has no constants in constraints. */
static bool is_lone_numeral(const LpLexer *lexer) {
  if (lexer->dialect != DIALECT_GUROBI || lexer->kind != SYMBOL_NUMBER) return false;
  return lexer->rest.length == 0 || strchr("+-<=>", lexer->rest.text[0]);
}

/* The variable at hand, or -1 after a failure. */
static int64_t take_factor(Lp *lp) {
  const int64_t index = lp->lexer.kind == SYMBOL_NAME ? find_variable(lp) : (expect(lp, "a variable"), -1);
  lp_next_symbol(&lp->lexer);
  return is_ok(lp) ? index : -1;
}

static bool take_two(Lp *lp, const char *where) {
  if (lp->lexer.kind != SYMBOL_NUMBER || lp->lexer.value != 2) return expect(lp, where);
  lp_next_symbol(&lp->lexer);
  return true;
}

/* "3 x ^ 2" or "3 x * y" */
static bool read_product(Lp *lp, int64_t row, double sign) {
  LpLexer *lexer = &lp->lexer;
  Product product = {row, .value = sign, .line = lp->input->line};
  if (lexer->kind == SYMBOL_NUMBER) {
    product.value *= lexer->value;
    if (!isfinite(product.value)) return text_fail(lp->input, "only a limit may be infinite");
    if (lp_next_symbol(lexer) && lexer->kind == SYMBOL_TIMES) lp_next_symbol(lexer);
  }
  product.i = product.j = take_factor(lp);
  const SymbolKind kind = lexer->kind;
  if (product.i < 0 || (kind != SYMBOL_POWER && kind != SYMBOL_TIMES)) return expect(lp, "'^ 2' or '*'");
  lp_next_symbol(lexer);
  if (kind == SYMBOL_TIMES) product.j = take_factor(lp);
  return (kind == SYMBOL_TIMES ? product.j >= 0 : take_two(lp, "the power 2")) &&
         APPEND(&lp->draft->pool, lp->curved.products, lp->curved.product_count, product);
}

/* "[ products ]", and perhaps "/ 2". The objective's go to Q, and need that: solvers differ on what it means
 * without. */
static bool read_bracket(Lp *lp, int64_t row, double sign) {
  LpLexer *lexer = &lp->lexer;
  CurvedRows *curved = &lp->curved;
  const int64_t first = curved->product_count;
  lexer->is_in_bracket = true;
  lp_next_symbol(lexer);
  while (lexer->kind != SYMBOL_CLOSE) {
    if (curved->product_count > first && lexer->kind != SYMBOL_SIGN) return expect(lp, "a sign or ']'");
    if (!read_product(lp, row, sign * take_signs(lexer))) return false;
  }
  lexer->is_in_bracket = false;
  const bool is_halved = lp_next_symbol(lexer) && lexer->kind == SYMBOL_OVER;
  if (is_halved && !(lp_next_symbol(lexer), take_two(lp, "the divisor 2"))) return false;
  if (row == OBJECTIVE_ROW && !is_halved) return expect(lp, "'/ 2' after the objective's quadratic terms");
  for (int64_t k = first; k < curved->product_count; k++) {
    Product *term = &curved->products[k];
    if (is_halved && (row != OBJECTIVE_ROW || term->i != term->j)) term->value /= 2;
    if (row != OBJECTIVE_ROW) continue;
    const double value = lp->draft->statement.sign * term->value;
    dealer_add_entry(&lp->dealer, (Entry){quadratic_row(term->i), term->j, value, term->line});
    if (term->i != term->j)
      dealer_add_entry(&lp->dealer, (Entry){quadratic_row(term->j), term->i, value, term->line});
  }
  if (row == OBJECTIVE_ROW) curved->product_count = first;
  return is_ok(lp);
}

/* One term, whose signs have been taken. */
static bool read_term(Lp *lp, int64_t row, double sign, Expression *sum) {
  LpLexer *lexer = &lp->lexer;
  double coefficient = sign;
  if (lexer->kind == SYMBOL_OPEN) return sum->has_variables = read_bracket(lp, row, sign);
  if (is_lone_numeral(lexer) && row == OBJECTIVE_ROW) {
    name_table_add(&lp->numerals, lexer->text, (int64_t)sign);
    return lp_next_symbol(lexer) || is_ok(lp);
  }
  if (is_lone_numeral(lexer)) lp_take_word(lexer);
  if (lexer->kind == SYMBOL_NUMBER || (is_infinity(lexer) && lexer->dialect == DIALECT_UNKNOWN)) {
    coefficient *= lexer->kind == SYMBOL_NUMBER ? lexer->value : INFINITY;
    lexer->follows_coefficient = true;
    lp_next_symbol(lexer);
    lexer->follows_coefficient = false;
    const bool is_product = lexer->kind == SYMBOL_TIMES;
    const bool is_constant = !is_product && (lexer->kind != SYMBOL_NAME || find_keyword(lp));
    if (isinf(coefficient) && !(is_comparison(lexer->kind) && !sum->has_variables && sum->constant == 0))
      return text_fail(lp->input, "only a limit may be infinite");
    if (is_constant) {
      sum->constant = isinf(coefficient) ? coefficient : add_numbers(lp, sum->constant, coefficient);
      return is_ok(lp);
    }
    if (is_product) lp_next_symbol(lexer);
  }
  sum->has_variables = true;
  return lexer->kind == SYMBOL_NAME ? add_term(lp, row, coefficient) : expect(lp, "a variable");
}

static bool read_more_terms(Lp *lp, int64_t row, Expression *sum) {
  while (lp->lexer.kind == SYMBOL_SIGN)
    if (!read_term(lp, row, take_signs(&lp->lexer), sum)) return false;
  return is_ok(lp);
}

/* It may be empty. */
static bool read_sum(Lp *lp, int64_t row, Expression *sum) {
  const SymbolKind kind = lp->lexer.kind;
  if ((kind == SYMBOL_NUMBER || kind == SYMBOL_OPEN || (kind == SYMBOL_NAME && !find_keyword(lp))) &&
      !read_term(lp, row, 1, sum))
    return false;
  return read_more_terms(lp, row, sum);
}

static bool read_objective(Lp *lp) {
  lp->draft->statement.sign = lp->section->part == PART_MAXIMUM ? -1 : 1;
  if (lp->lexer.kind == SYMBOL_LABEL) lp_next_symbol(&lp->lexer);
  Expression sum = {0};
  if (!read_sum(lp, OBJECTIVE_ROW, &sum)) return false;
  lp->draft->offset = lp->draft->statement.sign * sum.constant;
  return find_keyword(lp) || expect(lp, "a sign or 'Subject To'");
}

static bool read_number(Lp *lp, double sign, double *value) {
  LpLexer *lexer = &lp->lexer;
  if (lexer->kind != SYMBOL_NUMBER && !is_infinity(lexer)) return expect(lp, "a number");
  *value = sign * (lexer->kind == SYMBOL_NUMBER ? lexer->value : INFINITY);
  lp_next_symbol(lexer);
  return true;
}

static bool take_comparison(Lp *lp, SymbolKind *comparison) {
  *comparison = lp->lexer.kind;
  if (!is_comparison(*comparison)) return expect(lp, "a sign or a comparison");
  lp_next_symbol(&lp->lexer);
  return true;
}

static SymbolKind reversed(SymbolKind comparison) {
  return (SymbolKind)(SYMBOL_AT_MOST + SYMBOL_AT_LEAST - comparison);
}

/* For "sum + constant comparison value". */
static bool set_limit(Lp *lp, double constant, SymbolKind comparison, double value, Interval *limits) {
  value = add_numbers(lp, text_as_limit(lp->input, WARN_INFINITY, value), -constant);
  if (comparison != SYMBOL_AT_MOST) limits->lo = value;
  if (comparison != SYMBOL_AT_LEAST) limits->up = value;
  return are_limits(limits->lo, limits->up) || text_fail(lp->input, "no value can meet an infinite limit");
}

/* After "number comparison sum": the other end of a range, if there is one. */
static bool read_other_limit(Lp *lp, double constant, SymbolKind first, Interval *limits) {
  if (!is_comparison(lp->lexer.kind)) return true;
  if (lp->lexer.kind != first || first == SYMBOL_EQUAL)
    return text_fail(lp->input, "a range needs two <= or two >=");
  lp_next_symbol(&lp->lexer);
  double value = 0;
  return read_number(lp, take_signs(&lp->lexer), &value) && set_limit(lp, constant, first, value, limits);
}

/* "sum comparison number", or "number comparison sum" and perhaps another limit. */
static bool read_limited_sum(Lp *lp, int64_t row, Interval *limits) {
  LpLexer *lexer = &lp->lexer;
  Expression left = {0}, right = {0};
  SymbolKind comparison = SYMBOL_EQUAL;
  double value = 0;
  if (!read_sum(lp, row, &left) || !take_comparison(lp, &comparison)) return false;
  const double sign = take_signs(lexer);
  const bool is_last_number = (lexer->kind == SYMBOL_NUMBER || is_infinity(lexer)) && lexer->rest.length == 0;
  if (left.has_variables || (is_last_number && isfinite(left.constant)))
    return read_number(lp, sign, &value) && set_limit(lp, left.constant, comparison, value, limits);
  if (!read_term(lp, row, sign, &right) || !read_more_terms(lp, row, &right)) return false;
  if (isinf(right.constant)) return text_fail(lp->input, "only a limit may be infinite");
  return set_limit(lp, right.constant, reversed(comparison), left.constant, limits) &&
         read_other_limit(lp, right.constant, comparison, limits);
}

/* Without this rule, terms on the right of a comparison would start the next constraint. */
static bool end_statement(const Lp *lp) {
  return lp->lexer.starts_line || lp->lexer.kind == SYMBOL_LABEL ||
         expect(lp, "the end of the line after a limit");
}

static bool read_constraint(Lp *lp) {
  Draft *draft = lp->draft;
  Constraint constraint = {{-INFINITY, INFINITY}, lp->input->line};
  if (draft->rows == MOST_ROWS) return text_fail(lp->input, "more rows than the limit of 2e9");
  if (lp->lexer.kind == SYMBOL_LABEL) {
    name_table_add(&lp->labels, lp->lexer.text, draft->rows);
    lp_next_symbol(&lp->lexer);
  }
  return read_limited_sum(lp, draft->rows, &constraint.limits) && end_statement(lp) &&
         APPEND(&lp->input->pool, lp->constraints, draft->rows, constraint);
}

/* At the start of a bound. A variable may be called 2x, 7 or inf, so the words of the line decide. */
static bool starts_with_variable(Lp *lp) {
  LpLexer *lexer = &lp->lexer;
  const Token first = lexer->word;
  if (first.text != lexer->text.text || lexer->kind == SYMBOL_SIGN || is_comparison(lexer->kind))
    return lexer->kind == SYMBOL_NAME;
  if (lexer->kind == SYMBOL_NAME && !is_infinity(lexer)) return true;
  const bool is_known = name_table_find(&lp->names, first) >= 0;
  Token next[3] = {{0}};
  double value = 0;
  const int count = token_split(lexer->rest, next, 3);
  if (!number_parse(first, &value))
    return is_known || (lexer->dialect != DIALECT_UNKNOWN && !strchr("<=>", next[0].text[0]));
  if (count != 2 || !number_parse(next[1], &value)) return count == 1 && token_is(next[0], "free");
  const bool is_other_known = name_table_find(&lp->names, next[1]) >= 0;
  if (is_known != is_other_known) return is_known;
  /* Of the writers that allow such names, only HiGHS puts a number first, and then before <=. */
  if (lexer->dialect == DIALECT_GUROBI || (lexer->dialect == DIALECT_CPLEX && !token_is(next[0], "<=")))
    return true;
  return text_fail(lp->input, "either '%s' or '%s' could be the variable of this bound",
                   token_shown(first).text, token_shown(next[1]).text);
}

/* "variable free", "variable comparison number", or "number comparison variable" and maybe a limit. */
static bool read_bound(Lp *lp) {
  LpLexer *lexer = &lp->lexer;
  const bool starts_with_number = !starts_with_variable(lp);
  SymbolKind comparison = SYMBOL_EQUAL;
  double value = 0;
  if (starts_with_number && !(read_number(lp, take_signs(lexer), &value) && take_comparison(lp, &comparison)))
    return false;
  if (lexer->kind == SYMBOL_NUMBER &&
      (lexer->dialect != DIALECT_UNKNOWN || name_table_find(&lp->names, lexer->word) >= 0))
    lp_take_word(lexer);
  if (lexer->kind != SYMBOL_NAME) return expect(lp, "a variable");
  const int64_t index = find_variable(lp);
  if (index < 0) return false;
  Interval *bounds = &lp->variables[index].bounds;
  lp->variables[index].bound_line = lp->input->line;
  lp_next_symbol(lexer);
  if (starts_with_number)
    return set_limit(lp, 0, reversed(comparison), value, bounds) &&
           read_other_limit(lp, 0, comparison, bounds);
  if (lexer->kind == SYMBOL_NAME && token_is(lexer->text, "free")) {
    *bounds = (Interval){-INFINITY, INFINITY};
    lp_next_symbol(lexer);
    return true;
  }
  if (!is_comparison(lexer->kind)) return expect(lp, "a comparison or 'free'");
  return take_comparison(lp, &comparison) && read_number(lp, take_signs(lexer), &value) &&
         set_limit(lp, 0, comparison, value, bounds);
}

/* Some writers leave empty sections of integers. */
static bool read_statement(Lp *lp) {
  const Keyword *keyword = find_keyword(lp);
  if (keyword) {
    lp->section = keyword;
    if (keyword->second) token_take(&lp->lexer.rest);
    lp->lexer.rest = token_trim(lp->lexer.rest);
    if (keyword->part != PART_END) lp_next_symbol(&lp->lexer);
    return keyword->part > PART_MAXIMUM || read_objective(lp);
  }
  if (!lp->section)
    return lp->lexer.kind == SYMBOL_LABEL
               ? text_fail(lp->input, "expected 'Minimize' or 'Maximize' without a colon; lmin reads the LP "
                                      "format of CPLEX, and not that of lp_solve")
               : expect(lp, "'Minimize' or 'Maximize'");
  if (lp->lexer.kind == SYMBOL_END) return expect(lp, "'End'");
  if (lp->section->part == PART_UNSUPPORTED)
    return text_fail(lp->input, "%s (here '%s') are not supported", lp->section->unsupported,
                     token_shown(lp->lexer.text).text);
  return lp->section->part == PART_BOUNDS ? read_bound(lp) : read_constraint(lp);
}

/* Reading on also has a packed file's checksum tested. */
static void read_trailer(Lp *lp) {
  Token line = lp->lexer.rest;
  do {
    line = token_trim(line);
    if (line.length > 0 && line.text[0] != '\\')
      text_warn(lp->input, WARN_TRAILER, "what follows 'End' is ignored");
  } while (text_next_line(lp->input, &line));
}

static void deal_bounds(Lp *lp) {
  for (int64_t k = 0; k < lp->draft->shape.scalars; k++) {
    const Variable *variable = &lp->variables[k];
    if (variable->bound_line == 0) continue;
    dealer_add_bounds(&lp->dealer, (Bounds){k, variable->bounds.lo, variable->bounds.up});
    lp->input->line = variable->bound_line;
    if (variable->bounds.lo > variable->bounds.up)
      text_warn(lp->input, WARN_CROSSED,
                "the upper bound is below the lower bound, which is 0 unless it is given");
  }
}

/* A numeral of the objective is a variable if it stands elsewhere too, and else a constant. */
static void finish_objective(Lp *lp) {
  Draft *draft = lp->draft;
  draft->offset = add_numbers(lp, draft->offset, draft->statement.sign * lp->lexer.constant);
  for (int64_t k = 0; is_ok(lp) && k < lp->numerals.names.count; k++) {
    const Token name = name_table_name(&lp->numerals, k);
    const int64_t index = name_table_find(&lp->names, name);
    const double sign = draft->statement.sign * (double)lp->numerals.names.index[k];
    double value = 0;
    if (index >= 0)
      dealer_add_entry(&lp->dealer, (Entry){OBJECTIVE_ROW, index, sign, 0});
    else if (text_finite(lp->input, name, "the objective's constant", &value))
      statement_warn(&draft->statement, "'%s' in the objective is read as a constant, and not as a name",
                     token_shown(name).text);
    draft->offset = add_numbers(lp, draft->offset, sign * value);
  }
}

/* Of the rows with one label the first keeps it, since names must differ in the formats that lmin writes. */
static void set_rows(Lp *lp) {
  Draft *draft = lp->draft;
  int64_t *rows = lp->labels.names.index;
  for (int64_t k = name_table_seal(&lp->labels); k >= 0 && k < lp->labels.names.count; k++) {
    const Token name = name_table_name(&lp->labels, k);
    const int64_t first = name_table_find(&lp->labels, name);
    if (first == k) continue;
    lp->input->line = lp->constraints[rows[k]].line;
    text_warn(lp->input, WARN_LABEL,
              "the label '%s' is also that of line %" PRId64 "; both constraints count",
              token_shown(name).text, lp->constraints[rows[first]].line);
    rows[k] = -1;
  }
  draft_new_rows(draft, draft->rows);
  for (int64_t row = 0; is_ok(lp) && row < draft->rows; row++) {
    draft->row_lo[row] = lp->constraints[row].limits.lo;
    draft->row_up[row] = lp->constraints[row].limits.up;
  }
}

static void read_file(Lp *lp) {
  lp_next_symbol(&lp->lexer);
  while (!lp->section || lp->section->part != PART_END)
    if (!read_statement(lp) || !is_ok(lp)) return;
  read_trailer(lp);
  if (lp->draft->shape.scalars == 0) text_fail(lp->input, "the problem has no variables");
  if (!is_ok(lp)) return;
  finish_objective(lp);
  deal_bounds(lp);
  set_rows(lp);
  if (!is_ok(lp)) return;
  lp->draft->statement.row_names = name_table_finish(&lp->labels);
  lp->draft->statement.column_names = name_table_finish(&lp->names);
}

LminCode lp_read(TextInput *input, Draft *draft) {
  Lp lp = {.lexer = {.input = input},
           .input = input,
           .draft = draft,
           .dealer = {.draft = draft},
           .names = {.pool = &draft->pool},
           .labels = {.pool = &draft->pool},
           .numerals = {.pool = &input->pool}};
  draft->add_duplicates = true;
  if (dealer_begin(&lp.dealer)) read_file(&lp);
  TRY(dealer_end(&lp.dealer));
  return curved_rows_add(&lp.curved, draft);
}
