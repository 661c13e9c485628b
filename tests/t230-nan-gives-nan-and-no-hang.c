#include "cone/metric.h"
#include "support/whole.h"

static void assert_spoils_all(Space *space, const double *bad, const double *good) {
  double *out = blank_share(space);
  assert_true(isnan(space_lambda_min(space, bad)));
  assert_true(isnan(space_lambda_min_from(space, good, bad)));
  assert_true(isnan(space_lambda_min_from(space, bad, good)));
  assert_true(isnan(space_least_eigenpair(space, bad, NULL, out)));
  assert_true(isnan(space_max_step(space, good, bad)));
  assert_false(space_is_interior(space, bad));

  Metric *metric = NULL;
  assert_ok(metric_create(space, &metric));
  assert_false(metric_centre(metric, bad));
  assert_false(metric_nesterov_todd(metric, bad, good, out));
  assert_false(metric_nesterov_todd(metric, good, bad, out));
  assert_true(metric_centre(metric, good));
  metric_map(metric, space, MAP_SLACK_IN, bad, out);
  assert_false(isfinite(space_norm(space, out)));
  metric_destroy(metric);
}

static void assert_lift_is_spoilt(Space *space, const double *bad, const double *good) {
  double *out = blank_share(space);
  for (Precision precision = PRECISION_DOUBLE; precision <= PRECISION_SINGLE; precision++) {
    space_decompose(space, bad, precision);
    space_lift(space, bad, 0, out);
    assert_true(isnan(space_norm(space, out)));
    space_decompose(space, good, precision);
    space_lift(space, good, 3, out);
    assert_near(space_trace(space, out), (double)space->degree, 1e-4);
  }
}

/* One entry is bad, so all ranks but one have to hear of it. */
static void check_bad_entries(Space *space) {
  const int64_t span = whole_size(space) - space->total_frees - 1;
  const double values[] = {NAN, INFINITY, -INFINITY};
  for (int64_t place = 0; place <= 4; place++)
    for (int v = 0; v < 3; v++) {
      double *whole = whole_planted(space, 0, random_spectrum(space, 0, 2, 2));
      const double *good = share_of(space, whole);
      whole[space->total_frees + span * place / 4] = values[v];
      assert_spoils_all(space, share_of(space, whole), good);
      if (isnan(values[v])) assert_lift_is_spoilt(space, share_of(space, whole), good);
    }
}

static void one_entry_that_is_not_finite_spoils_each_result(void **state) {
  (void)state;
  for_each_space(check_bad_entries);
}

int main(void) {
  const struct CMUnitTest tests[] = {cmocka_unit_test(one_entry_that_is_not_finite_spoils_each_result)};
  return RUN_TESTS(tests);
}
