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
  SYMBOL_OPEN, /* the bracket before quadratic terms */
  SYMBOL_CLOSE,
  SYMBOL_POWER,
  SYMBOL_OVER,
  SYMBOL_AT_MOST,
  SYMBOL_EQUAL,
  SYMBOL_AT_LEAST
} SymbolKind;

/* Who wrote the file, by the comments that open it. CPLEX, GLPK and HiGHS end a name at an operator; Gurobi
 * ends it at a blank alone. A file of no known writer is read as CPLEX would. */
typedef enum { DIALECT_UNKNOWN, DIALECT_CPLEX, DIALECT_GUROBI } LpDialect;

enum { WARN_CONSTANT, WARN_SPLIT, WARN_WHOLE, WARN_NUMERAL, LEXER_WARNINGS };

typedef struct {
  TextInput *input;
  LpDialect dialect;
  bool has_begun;           /* a symbol has been read */
  Token rest;               /* of the line, without its comment */
  bool is_indented;         /* that line */
  double constant;          /* of the objective, from GLPK's comment */
  bool is_in_bracket;       /* of quadratic terms; set by the caller */
  bool follows_coefficient; /* set by the caller, for the next symbol alone */

  /* The symbol at hand. */
  SymbolKind kind;
  Token text;       /* valid until the next one */
  Token word;       /* all between the blanks around it */
  bool may_be_name; /* that word, for all that is known of the writer */
  double value;     /* of a number; or 1 or -1, of a sign */
  bool starts_line;
} LpLexer;

/* Start one as {.input = input}. False at the end of the file, and once a failure is recorded. */
bool lp_next_symbol(LpLexer *lexer);
/* Takes the symbol at hand, and the rest of its word, as one name. */
bool lp_take_word(LpLexer *lexer);

#endif /* LMIN_IO_LP_LP_LEXER_H */
