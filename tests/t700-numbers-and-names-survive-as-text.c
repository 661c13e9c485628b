#include <stdio.h>
#include <stdlib.h>

#include "dist/random.h"
#include "io/text/number.h"
#include "support/harness.h"

static void parsing_rounds_as_the_c_library_does(void **state) {
  (void)state;
  for (uint64_t k = 0; k < 20000; k++) {
    const double value = ldexp(random_signed(1, k), k % 2 ? (int)(k % 60) - 30 : (int)(k % 2090) - 1070);
    char text[64];
    snprintf(text, sizeof text, "%.*g", 1 + (int)(k % 23), value);
    double parsed = 0;
    assert_true(number_parse(token_of(text), &parsed) && parsed == strtod(text, NULL));
    assert_true(number_parse(token_of(number_text(value).text), &parsed) && parsed == value);
  }
}

static void a_far_digit_breaks_a_tie(void **state) {
  (void)state;
  char text[1100];
  double parsed = 0;
  snprintf(text, sizeof text, "9007199254740993.%01000d", 1);
  assert_true(number_parse(token_of(text), &parsed) && parsed == 9007199254740994.0);
  assert_true(number_parse(token_of("9007199254740993"), &parsed) && parsed == 9007199254740992.0);
}

static void other_words_are_no_numbers(void **state) {
  (void)state;
  static const char *const words[] = {"",   "-",    ".",   "1,5",   "1e",  "1e+",
                                      "e5", "0x10", "nan", "1.2.3", "--1", "1_000"};
  double parsed = 0;
  for (size_t k = 0; k < sizeof words / sizeof *words; k++)
    assert_false(number_parse(token_of(words[k]), &parsed));
}

static void names_cannot_control_a_terminal(void **state) {
  (void)state;
  assert_string_equal(token_shown(token_of("\xc3\xa9t\xe9\x1b[2J")).text, "\xc3\xa9t\\xe9\\x1b[2J");
}

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(parsing_rounds_as_the_c_library_does), cmocka_unit_test(a_far_digit_breaks_a_tie),
      cmocka_unit_test(other_words_are_no_numbers), cmocka_unit_test(names_cannot_control_a_terminal)};
  return RUN_TESTS(tests);
}
