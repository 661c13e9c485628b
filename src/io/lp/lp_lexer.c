#include "io/lp/lp_lexer.h"

#include "io/size_limits.h"
#include "io/text/number.h"

static bool is_digit(char c) {
  return c >= '0' && c <= '9';
}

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
  return true;
}

/* A name may follow at once, as in 2e3x and 2ex. */
static bool take_number(LpLexer *lexer) {
  size_t end = 0;
  while (is_digit(peek(lexer, end)) || peek(lexer, end) == '.') end++;
  const size_t exponent = end + 1 + (peek(lexer, end + 1) == '+' || peek(lexer, end + 1) == '-');
  if ((peek(lexer, end) == 'e' || peek(lexer, end) == 'E') && is_digit(peek(lexer, exponent)))
    for (end = exponent; is_digit(peek(lexer, end));) end++;
  take(lexer, SYMBOL_NUMBER, end);
  return number_parse(lexer->text, &lexer->value) ||
         text_fail(lexer->input, "'%s' %s", token_shown(lexer->text).text, number_fault(lexer->text));
}

/* A typeset minus or a no-break space would pass for a part of a name, and so make another variable. */
static bool has_typography(Token name) {
  static const char *const signs[] = {"\xc2\xa0", "\xe2\x88\x92", "\xe2\x80\x93", "\xe2\x89\xa4",
                                      "\xe2\x89\xa5"};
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
    if (!is_operator(c) && end == at) end = at + 1;
    if (c == '[' || c == '(') depth++;
    if ((c == ']' || c == ')') && depth > 0 && --depth == 0) end = at + 1;
  }
  take(lexer, SYMBOL_NAME, end);
  const Token name = lexer->text;
  if (end > LONGEST_NAME)
    return text_fail(lexer->input, "a name is longer than the limit of %d bytes", LONGEST_NAME);
  if (has_typography(name))
    return text_fail(lexer->input, "'%s' has a typeset sign or space: write -, <=, >= and plain spaces",
                     token_shown(name).text);
  if (peek(lexer, 0) == ':') take(lexer, SYMBOL_LABEL, 1);
  lexer->text = name;
  return true;
}

static bool take_symbol(LpLexer *lexer) {
  const char first = peek(lexer, 0), second = peek(lexer, 1);
  const TextInput *input = lexer->input;
  switch (first) {
  case '+':
  case '-':
    lexer->value = first == '+' ? 1 : -1;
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
  case '^':
    return text_fail(input, "a quadratic term is not supported");
  case ',':
    return text_fail(input, "a name cannot start with a comma; write decimal commas as points");
  case '(':
    return text_fail(input,
                     "a name cannot start with a bracket, and sums in brackets must be multiplied out");
  case '/':
  case ';':
  case ':':
    return text_fail(
        input, "'%c' has no place here; lmin reads the LP format of CPLEX, and not that of lp_solve", first);
  default:
    return is_digit(first) || (first == '.' && is_digit(second)) ? take_number(lexer) : take_name(lexer);
  }
}

bool lp_next_symbol(LpLexer *lexer) {
  lexer->starts_line = lexer->rest.length == 0;
  for (Token line; lexer->rest.length == 0 && text_next_line(lexer->input, &line);) {
    const char *comment = memchr(line.text, '\\', line.length);
    lexer->rest = token_trim((Token){line.text, comment ? (size_t)(comment - line.text) : line.length});
  }
  if (lexer->rest.length > 0 && lexer->input->team->code == LMIN_OK && take_symbol(lexer)) return true;
  lexer->kind = SYMBOL_END;
  lexer->text = lexer->rest = token_of("");
  return false;
}
