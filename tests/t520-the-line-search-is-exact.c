#include "path/conic/renegar/line_search.h"
#include "support/whole.h"

static const double CEILING = 2;

static double lowest(const Space *space, const double *x, const double *d, double t) {
  double least = CEILING;
  for (int64_t k = space->total_frees; k < whole_size(space); k++) least = fmin(least, x[k] + t * d[k]);
  return least;
}

/* The summit is at 0, or where two lines cross, or where one meets the ceiling. */
static double highest_by_all_crossings(const Space *space, const double *x, const double *d) {
  double highest = lowest(space, x, d, 0);
  for (int64_t i = 0; i < whole_size(space); i++)
    for (int64_t j = 0; j <= i; j++) {
      const double t = i == j ? (CEILING - x[i]) / d[i] : (x[j] - x[i]) / (d[i] - d[j]);
      if (t > 0 && isfinite(t)) highest = fmax(highest, lowest(space, x, d, t));
    }
  return highest;
}

static void check_lines(const Space *space, const double *x, const double *d) {
  Line *lines = (Line *)scratch_numbers(2 * (space->size + 1));
  const Summit summit = line_search(space, share_of(space, x), share_of(space, d), CEILING, lines);
  assert_true(summit.length >= 0);
  assert_near(summit.value, lowest(space, x, d, summit.length), 1e-13);
  assert_near(summit.value, highest_by_all_crossings(space, x, d), 1e-13);
}

static void check_families(Space *space) {
  for (uint64_t seed = 0; seed < 8; seed++) {
    double *x = whole_random(space, seed), *d = whole_random(space, 100 + seed);
    check_lines(space, x, d);
    /* Tangents of a parabola: every line is on the envelope. */
    for (int64_t k = 0; k < whole_size(space); k++) x[k] = (d[k] - 2) * (d[k] - 2) / 8;
    check_lines(space, x, d);
    /* Ties, parallels and level lines. */
    for (int64_t k = 0; k < whole_size(space); k++) x[k] = round(3 * x[k]) / 2, d[k] = round(2 * d[k]);
    check_lines(space, x, d);
    /* All lines rise. */
    for (int64_t k = 0; k < whole_size(space); k++) d[k] = 1 + fabs(d[k]);
    check_lines(space, x, d);
  }
}

static void the_summit_is_the_best_of_all_crossings(void **state) {
  (void)state;
  with_space((Product){"many", .frees = 2, .nonnegatives = 40, .boxes = 5}, check_families);
  with_space((Product){"fewer than ranks", .nonnegatives = 2}, check_families);
}

int main(void) {
  const struct CMUnitTest tests[] = {cmocka_unit_test(the_summit_is_the_best_of_all_crossings)};
  return RUN_TESTS(tests);
}
