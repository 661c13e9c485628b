#include "io/lp/lp_lexer.h"

#include "io/size_limits.h"
#include "io/text/number.h"

static bool is_operator(char c) {
  return c == '+' || c == '-' || c == '<' || c == '>' || c == '=' || c == ':' || c == '*' || c == '^';
}

static char peek(const LpLexer *lexer, size_t at) {
  return (char)(at < lexer->rest.length ? lexer->rest.text[at] : ' ');
}

static bool take(LpLexer *lexer, SymbolKind kind, size_t length) {
  lexer->kind = kind;
  lexer->text = (Token){lexer->rest.text, length};
  lexer->rest = token_trim((Token){lexer->rest.text + length, lexer->rest.length - length});
  return length <= LONGEST_NAME || kind == SYMBOL_NUMBER ||
         text_fail(lexer->input, "a name is longer than the limit of %d bytes", LONGEST_NAME);
}

/* A name may follow at once, as in 2e3x and 2ex. */
static size_t number_length(const LpLexer *lexer) {
  size_t end = 0;
  while (is_digit(peek(lexer, end)) || peek(lexer, end) == '.') end++;
  const size_t exponent = end + 1 + (peek(lexer, end + 1) == '+' || peek(lexer, end + 1) == '-');
  if ((peek(lexer, end) == 'e' || peek(lexer, end) == 'E') && is_digit(peek(lexer, exponent)))
    for (end = exponent; is_digit(peek(lexer, end));) end++;
  return end;
}

static bool has_any(Token word, const char *characters) {
  for (; *characters; characters++)
    if (memchr(word.text, *characters, word.length)) return true;
  return false;
}

/* Warns if the symbol of this length leaves a part of a word that Gurobi could have written for one name. */
static void note_split(LpLexer *lexer, size_t length) {
  if (lexer->may_be_name && !lexer->is_in_bracket && !is_blank(peek(lexer, length)) &&
      !strchr("*:", peek(lexer, length)))
    text_warn(lexer->input, WARN_SPLIT,
              "'%s' is read as several symbols, as CPLEX does; Gurobi would write it for one name",
              token_shown(lexer->word).text);
}

static bool take_number(LpLexer *lexer) {
  note_split(lexer, number_length(lexer));
  take(lexer, SYMBOL_NUMBER, number_length(lexer));
  if (number_parse(lexer->text, &lexer->value)) return true;
  if (lexer->dialect != DIALECT_UNKNOWN) return lp_take_word(lexer);
  return text_fail(lexer->input, "'%s' %s", token_shown(lexer->text).text, number_fault(lexer->text));
}

/* A typeset minus or a no-break space would pass for a part of a name, and so make another variable. */
static bool has_typography(Token name) {
  static const char *const signs[] = {"\xc2\xa0",     "\xe2\x88\x92", "\xe2\x80\x93", "\xe2\x89\xa4",
                                      "\xe2\x89\xa5", "\xe2\x80\x8b", "\xe2\x80\xaf", "\xef\xbb\xbf"};
  for (size_t at = 0; at < name.length; at++)
    for (size_t k = 0; (unsigned char)name.text[at] >= 0xc2 && k < sizeof signs / sizeof *signs; k++)
      if (name.length - at >= strlen(signs[k]) && memcmp(name.text + at, signs[k], strlen(signs[k])) == 0)
        return true;
  return false;
}

/* Within brackets a name may hold operators, as in x[-1]. */
static bool take_name(LpLexer *lexer) {
  size_t end = 0;
  for (size_t at = 0, depth = 0; !is_blank(peek(lexer, at)) && (depth > 0 || !is_operator(peek(lexer, at)));
       at++) {
    const char c = peek(lexer, at);
    if (c == ']' && depth == 0 && lexer->is_in_bracket) break;
    if (!is_operator(c) && end == at) end = at + 1;
    if (c == '[' || c == '(') depth++;
    if ((c == ']' || c == ')') && depth > 0 && --depth == 0) end = at + 1;
  }
  note_split(lexer, end);
  if (!take(lexer, SYMBOL_NAME, end)) return false;
  const Token name = lexer->text;
  if (has_typography(name))
    return text_fail(lexer->input, "'%s' has a typeset sign or space: write -, <=, >= and plain spaces",
                     token_shown(name).text);
  if (peek(lexer, 0) == ':') take(lexer, SYMBOL_LABEL, 1);
  lexer->text = name;
  return true;
}

bool lp_take_word(LpLexer *lexer) {
  lexer->rest = (Token){lexer->text.text, (size_t)(lexer->rest.text - lexer->text.text) + lexer->rest.length};
  Token rest = lexer->rest;
  if (!take(lexer, SYMBOL_NAME, token_take(&rest).length)) return false;
  const bool is_numeral = is_digit(lexer->text.text[0]);
  if (is_numeral || has_any(lexer->text, "*^<=>") ||
      (has_any(lexer->text, "+-") && !has_any(lexer->text, "[")))
    text_warn(lexer->input, is_numeral ? WARN_NUMERAL : WARN_WHOLE,
              "'%s' is read as one name, as Gurobi or HiGHS write it; CPLEX would read it otherwise",
              token_shown(lexer->text).text);
  return true;
}

/* The length of the label that starts a word, or 0. A colon within brackets, as in x[1:2], ends none. */
static size_t label_length(const LpLexer *lexer) {
  const Token word = lexer->word;
  if (word.text != lexer->rest.text) return 0;
  const char *colon = memchr(word.text, ':', word.length);
  const Token name = {word.text, colon ? (size_t)(colon - word.text) : word.length};
  const Token after = token_trim((Token){word.text + name.length, lexer->rest.length - name.length});
  if (after.length == 0 || after.text[0] != ':') return 0;
  if (name.length + 1 < word.length && has_any(name, "[(")) return 0;
  return lexer->dialect == DIALECT_GUROBI || !has_any(name, "<=>") ? name.length : 0;
}

/* Whether the rest of the word is a name, although CPLEX's rules would cut or refuse it. */
static bool is_whole_name(const LpLexer *lexer) {
  const Token word = {lexer->rest.text, lexer->word.length - (size_t)(lexer->rest.text - lexer->word.text)};
  const char first = word.text[0];
  const bool starts_word = word.text == lexer->word.text, is_known = lexer->dialect != DIALECT_UNKNOWN;
  double value = 0;
  if (is_operator(first) || token_is(word, "[")) return false;
  if (lexer->follows_coefficient && starts_word && (is_digit(first) || first == '.') &&
      (is_known || !lexer->starts_line))
    return !has_any(word, "<=>");
  if (lexer->dialect == DIALECT_GUROBI)
    return number_length(lexer) < word.length || !number_parse(word, &value);
  const bool is_in_brackets = first == '(' && word.text[word.length - 1] == ')';
  return (is_in_brackets || (is_known && starts_word && strchr("(,;/", first))) && !has_any(word, "+-*<=>");
}

static bool take_symbol(LpLexer *lexer) {
  if (lexer->is_in_bracket && peek(lexer, 0) == ']') return take(lexer, SYMBOL_CLOSE, 1);
  if (lexer->kind == SYMBOL_CLOSE && peek(lexer, 0) == '/') return take(lexer, SYMBOL_OVER, 1);
  if ((lexer->kind == SYMBOL_POWER || lexer->kind == SYMBOL_OVER) && is_digit(peek(lexer, 0)))
    return take(lexer, SYMBOL_NUMBER, number_length(lexer)) &&
           text_finite(lexer->input, lexer->text, "the number", &lexer->value);
  const size_t label = label_length(lexer);
  if (label > 0) {
    if (!take(lexer, SYMBOL_LABEL, label)) return false;
    lexer->rest = token_trim((Token){lexer->rest.text + 1, lexer->rest.length - 1});
    return true;
  }
  lexer->text = (Token){lexer->rest.text, 0};
  if (is_whole_name(lexer)) return lp_take_word(lexer);
  const char first = peek(lexer, 0), second = peek(lexer, 1);
  const TextInput *input = lexer->input;
  switch (first) {
  case '+':
  case '-':
    lexer->value = first == '+' ? 1 : -1;
    if (lexer->dialect == DIALECT_GUROBI && lexer->kind == SYMBOL_SIGN) note_split(lexer, 1);
    return second == '>' ? text_fail(input, "an indicator constraint is not supported")
                         : take(lexer, SYMBOL_SIGN, 1);
  case '<':
    return take(lexer, SYMBOL_AT_MOST, second == '=' ? 2 : 1);
  case '>':
    return take(lexer, SYMBOL_AT_LEAST, second == '=' ? 2 : 1);
  case '=':
    return take(lexer,
                second == '<'   ? SYMBOL_AT_MOST
                : second == '>' ? SYMBOL_AT_LEAST
                                : SYMBOL_EQUAL,
                second == '<' || second == '>' || second == '=' ? 2 : 1);
  case '*':
    return take(lexer, SYMBOL_TIMES, 1);
  case '[':
    return take(lexer, SYMBOL_OPEN, 1);
  case '^':
    return take(lexer, SYMBOL_POWER, 1);
  case ',':
    return text_fail(input, "a name cannot start with a comma; write decimal commas as points");
  case '(':
    return text_fail(input, "'%s' is no name, and sums in brackets must be multiplied out",
                     token_shown(lexer->word).text);
  case '/':
  case ';':
  case ':':
    return text_fail(
        input, "'%c' has no place here; lmin reads the LP format of CPLEX, and not that of lp_solve", first);
  default:
    return is_digit(first) || (first == '.' && is_digit(second)) ? take_number(lexer) : take_name(lexer);
  }
}

/* A comment may name the writer, or hold the objective's constant, for which GLPK has no other place. */
static void read_comment(LpLexer *lexer, Token comment) {
  static const char *const openings[] = {"\\ File written by HiGHS", "\\Problem name:", "\\* Problem:"};
  static const char constant[] = "\\* constant term =";
  for (size_t k = 0; !lexer->has_begun && k < sizeof openings / sizeof *openings; k++)
    if (token_starts_with(comment, openings[k])) lexer->dialect = DIALECT_CPLEX;
  if (!lexer->has_begun && token_starts_with(comment, "\\ LP format - for model browsing"))
    lexer->dialect = DIALECT_GUROBI;
  if (!token_starts_with(comment, constant)) return;
  Token rest = {comment.text + strlen(constant), comment.length - strlen(constant)};
  if (text_finite(lexer->input, token_take(&rest), "the constant term", &lexer->constant))
    text_warn(lexer->input, WARN_CONSTANT,
              "the constant term in this comment is added to the objective; GLPK writes it so, and other "
              "solvers ignore it");
}

static void take_line(LpLexer *lexer, Token line) {
  size_t end = 0;
  while (end < line.length && (line.text[end] != '\\' || (lexer->dialect == DIALECT_GUROBI && end > 0 &&
                                                          !is_blank(line.text[end - 1]))))
    end++;
  if (end < line.length) read_comment(lexer, (Token){line.text + end, line.length - end});
  lexer->rest = token_trim((Token){line.text, end});
  lexer->is_indented = lexer->rest.text > line.text;
}

bool lp_next_symbol(LpLexer *lexer) {
  lexer->starts_line = lexer->rest.length == 0;
  if (lexer->starts_line) lexer->rest = token_of("");
  for (Token line; lexer->rest.length == 0 && text_next_line(lexer->input, &line);) take_line(lexer, line);
  Token rest = lexer->rest;
  if (lexer->starts_line || rest.text >= lexer->word.text + lexer->word.length) {
    lexer->word = token_take(&rest);
    lexer->may_be_name = lexer->dialect != DIALECT_CPLEX && !has_any(lexer->word, "<=>");
  }
  lexer->has_begun = true;
  if (lexer->rest.length > 0 && lexer->input->team->code == LMIN_OK && take_symbol(lexer)) return true;
  lexer->kind = SYMBOL_END;
  lexer->word = lexer->text = lexer->rest = token_of("");
  return false;
}
