/* Numbers as text, the same in any locale. */
#ifndef LMIN_IO_TEXT_NUMBER_H
#define LMIN_IO_TEXT_NUMBER_H

#include "io/text/token.h"

/* A decimal number with an optional exponent after E or D, correctly rounded; or Inf or Infinity. One that
 * overflows is infinite too. NaN is not a number. */
bool number_parse(Token token, double *value);
/* A whole number below 2^62 in size, also when written as 3.0 or 3e+00. */
bool number_parse_whole(Token token, int64_t *value);
/* A phrase for a message, on why a token is not a finite number. */
const char *number_fault(Token token);

/* Digits that read back as exactly this value: "%s" with number_text(value).text. */
typedef struct {
  char text[40];
} NumberText;
NumberText number_text(double value);

#endif /* LMIN_IO_TEXT_NUMBER_H */
