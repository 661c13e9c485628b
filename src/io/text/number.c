#include "io/text/number.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

enum { DECISIVE_DIGITS = 780 }; /* no double, nor the midpoint of two, has more significant digits */
enum { EXACT_POWER = 22 };      /* the largest power of ten that a double holds exactly */

static const char *skip_sign(const char *at, const char *end, bool *is_negative) {
  *is_negative = at < end && *at == '-';
  return at < end && (*at == '-' || *at == '+') ? at + 1 : at;
}

/* Wraps around after 19 digits. */
static const char *add_digits(const char *at, const char *end, uint64_t *digits) {
  for (; at < end && is_digit(*at); at++) *digits = *digits * 10 + (uint64_t)(*at - '0');
  return at;
}

static bool parse_exponent(const char *at, const char *end, int64_t *exponent) {
  if (*at != 'e' && *at != 'E' && *at != 'd' && *at != 'D') return false;
  bool is_negative = false;
  at = skip_sign(at + 1, end, &is_negative);
  if (at == end) return false;
  for (; at < end && is_digit(*at); at++)
    if (*exponent < INT64_C(1000000000000)) *exponent = *exponent * 10 + (*at - '0');
  if (is_negative) *exponent = -*exponent;
  return at == end;
}

/* The digits as a whole number, times 10^exponent. Without a decimal point strtod needs no locale. */
static double round_by_library(const char *at, const char *end, int64_t exponent) {
  char text[DECISIVE_DIGITS + 32];
  size_t count = 0;
  bool has_more = false;
  for (; at < end; at++) {
    if (*at == '.' || (count == 0 && *at == '0')) continue;
    if (count < DECISIVE_DIGITS)
      text[count++] = *at;
    else
      exponent++, has_more = has_more || *at != '0';
  }
  if (count == 0) return 0;
  if (has_more) text[count++] = '1', exponent--;
  text[count++] = 'e';
  text[count++] = exponent < 0 ? '-' : '+';
  const int64_t size = llabs(exponent) < 9999 ? llabs(exponent) : 9999;
  for (int64_t unit = 1000; unit > 0; unit /= 10) text[count++] = (char)('0' + size / unit % 10);
  text[count] = '\0';
  return strtod(text, NULL);
}

bool number_parse(Token token, double *value) {
  static const double power[EXACT_POWER + 1] = {1e0,  1e1,  1e2,  1e3,  1e4,  1e5,  1e6,  1e7,
                                                1e8,  1e9,  1e10, 1e11, 1e12, 1e13, 1e14, 1e15,
                                                1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22};
  if (token.length == 0) return false;
  bool is_negative = false;
  const char *end = token.text + token.length, *start = skip_sign(token.text, end, &is_negative);
  uint64_t digits = 0;
  const char *point = add_digits(start, end, &digits);
  const char *at = point < end && *point == '.' ? add_digits(point + 1, end, &digits) : point;
  const int64_t decimals = at > point ? at - point - 1 : 0, count = point - start + decimals;
  if (count == 0) {
    const Token word = {start, (size_t)(end - start)};
    *value = is_negative ? -INFINITY : INFINITY;
    return token_is_among(word, "inf infinity");
  }
  int64_t exponent = 0;
  if (at < end && !parse_exponent(at, end, &exponent)) return false;
  exponent -= decimals;
  /* With both factors exact, the one rounding of the product or the quotient is the right one. */
  if (count <= 19 && digits <= UINT64_C(1) << 53 && llabs(exponent) <= EXACT_POWER)
    *value = exponent < 0 ? (double)digits / power[-exponent] : (double)digits * power[exponent];
  else
    *value = round_by_library(start, at, exponent);
  if (is_negative) *value = -*value;
  return true;
}

bool number_parse_whole(Token token, int64_t *value) {
  if (token.length == 0) return false;
  uint64_t digits = 0;
  const char *end = token.text + token.length;
  if (token.length <= 18 && add_digits(token.text, end, &digits) == end) {
    *value = (int64_t)digits;
    return true;
  }
  double real = 0;
  if (!number_parse(token, &real) || fabs(real) >= 0x1p62 || real != floor(real)) return false;
  *value = (int64_t)real;
  return true;
}

const char *number_fault(Token token) {
  double value = 0;
  if (number_parse(token, &value)) return "is not finite";
  for (size_t k = 0; k < token.length; k++) {
    if (token.text[k] == ',')
      return "is not a number: write a decimal point, and no decimal comma or separator";
    if ((unsigned char)token.text[k] >= 0x80) return "is not a number: it has a character outside ASCII";
  }
  return "is not a number";
}

static NumberText with_digits(double value, int digits) {
  NumberText local, plain;
  snprintf(local.text, sizeof local.text, "%.*g", digits, value);
  size_t used = 0;
  for (const char *at = local.text; *at; at++) { /* the locale's decimal point may have several bytes */
    if (is_digit(*at) || *at == '-' || *at == '+' || (*at >= 'a' && *at <= 'z'))
      plain.text[used++] = *at;
    else if (used == 0 || plain.text[used - 1] != '.')
      plain.text[used++] = '.';
  }
  plain.text[used] = '\0';
  return plain;
}

NumberText number_text(double value) {
  NumberText number;
  if (fabs(value) < 1e15 && value == floor(value)) {
    snprintf(number.text, sizeof number.text, "%" PRId64, (int64_t)value);
    return number;
  }
  number = with_digits(value, 15);
  double again = 0;
  return number_parse(token_of(number.text), &again) && again == value ? number : with_digits(value, 17);
}
