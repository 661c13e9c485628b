/* The symbols of the LP text format, one at a time. Line ends mean nothing there, but for telling a keyword
 * from a variable of the same name. */
#ifndef LMIN_IO_LP_LP_LEXER_H
#define LMIN_IO_LP_LP_LEXER_H

#include "io/text/text_input.h"

typedef enum {
  SYMBOL_END, /* of the file; also after a failure */
  SYMBOL_NAME,
  SYMBOL_LABEL, /* a name and its colon */
  SYMBOL_NUMBER,
  SYMBOL_SIGN,
  SYMBOL_TIMES,
  SYMBOL_AT_MOST,
  SYMBOL_EQUAL,
  SYMBOL_AT_LEAST
} SymbolKind;

typedef struct {
  TextInput *input;
  Token rest; /* of the line, without its comment */

  /* The symbol at hand. */
  SymbolKind kind;
  Token text;   /* valid until the next one */
  double value; /* of a number; or 1 or -1, of a sign */
  bool starts_line;
} LpLexer;

/* Start one as {.input = input}. False at the end of the file, and once a failure is recorded. */
bool lp_next_symbol(LpLexer *lexer);

#endif /* LMIN_IO_LP_LP_LEXER_H */
