#include "cone/metric.h"
#include "dist/random.h"
#include "support/whole.h"

static const double FREE_FACTOR = 3;

static double *mapped(const Metric *metric, Map map, const double *whole) {
  const Space *space = metric->space;
  double *in = share_of(space, whole), *out = blank_share(space);
  metric_map(metric, space, map, in, out);
  metric_map(metric, space, map, in, in);
  assert_at_most(largest_difference(space->size, in, out), 0);
  return whole_of(space, out);
}

static void assert_same(const Space *space, const double *x, const double *y, double tolerance) {
  assert_at_most(largest_difference(whole_size(space), x, y), tolerance);
}

static const double *scaling_point(const Space *space) {
  return whole_planted(space, 9, random_spectrum(space, 9, 0.2, 3));
}

/* Both kinds of metric get W = P(w) for the scaling point w. */
static Metric *centred_metric(Space *space) {
  Metric *metric = NULL;
  double *centre = share_of(space, scaling_point(space));
  space_fill_free(space, FREE_FACTOR, centre);
  assert_ok(metric_create(space, &metric));
  assert_true(metric_centre(metric, centre));
  return metric;
}

static Metric *balanced_metric(Space *space, const double *s, double *v) {
  Metric *metric = NULL;
  const double *x = whole_sandwich(space, scaling_point(space), s);
  assert_ok(metric_create(space, &metric));
  assert_true(metric_nesterov_todd(metric, share_of(space, x), share_of(space, s), v));
  space_fill_free(space, FREE_FACTOR, metric->factors);
  return metric;
}

static const double *some_slack(const Space *space) {
  return whole_planted(space, 4, random_spectrum(space, 4, 0.3, 2));
}

static double *weighed(const Space *space, const double *a) {
  double *out = whole_sandwich(space, scaling_point(space), a);
  for (int64_t k = 0; k < space->total_frees; k++) out[k] = FREE_FACTOR * FREE_FACTOR * a[k];
  return out;
}

/* A sparse argument and a zero one take paths of their own. */
static void assert_forward_maps(const Metric *metric) {
  const Space *space = metric->space;
  const double densities[] = {1, 0.03, 0};
  for (int d = 0; d < 3; d++) {
    double *x = whole_random(space, 1), *s = whole_random(space, 2);
    for (int64_t k = 0; k < whole_size(space); k++) s[k] *= random_uniform(3, (uint64_t)k) < densities[d];
    const double *scaled_s = mapped(metric, MAP_SLACK_IN, s);
    assert_near(whole_dot(space, mapped(metric, MAP_POINT_OUT, x), s), whole_dot(space, x, scaled_s), 1e-10);
    assert_same(space, mapped(metric, MAP_POINT_OUT, scaled_s), weighed(space, s), 1e-10);
  }
  const double *product =
      whole_jordan(space, mapped(metric, MAP_POINT_OUT, whole_identity(space)), whole_identity(space));
  assert_same(space, product, scaling_point(space), 1e-11);
}

static void check_centre(Space *space) {
  Metric *metric = centred_metric(space);
  assert_forward_maps(metric);
  const double *x = whole_random(space, 1);
  assert_same(space, mapped(metric, MAP_POINT_OUT, mapped(metric, MAP_POINT_IN, x)), x, 1e-12);
  assert_same(space, mapped(metric, MAP_SLACK_IN, mapped(metric, MAP_SLACK_OUT, x)), x, 1e-12);
  const double *scaled = share_of(space, mapped(metric, MAP_POINT_IN, x));
  assert_near(space_lambda_min(space, scaled),
              space_lambda_min_from(space, share_of(space, scaling_point(space)), share_of(space, x)), 1e-11);
  metric_destroy(metric);
}

static void a_centre_becomes_the_identity(void **state) {
  (void)state;
  for_each_space(check_centre);
}

static void check_balance(Space *space) {
  const double *s = some_slack(space);
  double *v = blank_share(space);
  Metric *metric = balanced_metric(space, s, v);
  assert_forward_maps(metric);
  assert_share(space, v, mapped(metric, MAP_SLACK_IN, s), 1e-11);
  assert_same(space, mapped(metric, MAP_POINT_OUT, whole_of(space, v)), weighed(space, s), 1e-10);
  for (int64_t k = 0; k < space->layout->size; k++)
    if (packing_factor_at(space->layout, k) != 1) assert_near(v[k], 0, 0);
  metric_destroy(metric);
}

static void balance_makes_one_diagonal_vector_of_point_and_slack(void **state) {
  (void)state;
  for_each_space(check_balance);
}

static void check_crew(Space *space) {
  Metric *metric = NULL;
  assert_ok(metric_create(space, &metric));
  assert_int_equal(metric->crew != NULL, world->size > 1);
  metric_destroy(metric);
  check_balance(space);
}

static void idle_ranks_help_with_a_middling_block(void **state) {
  (void)state;
  with_space((Product){"middling", 0, 5, 0, {{BLOCK_PSD, .order = 4}, {BLOCK_PSD, .order = 201}}, 0},
             check_crew);
}

/* X S has the spectrum's squares as its eigenvalues. Each scaled entry is measured beside its diagonal ones.
 */
static void assert_single_balance(Space *space, double least, double tolerance) {
  double *spectrum = random_spectrum(space, 4, 0.5, 2), *v = blank_share(space);
  spectrum[0] = least;
  const double *point = whole_planted(space, 4, spectrum);
  Metric *metric = NULL;
  assert_ok(metric_create(space, &metric));
  metric->precision = PRECISION_SINGLE;
  assert_true(metric_nesterov_todd(metric, share_of(space, point), share_of(space, point), v));
  const double *scaled = share_of(space, mapped(metric, MAP_SLACK_IN, point));
  assert_near(space_lambda_min_from(space, v, scaled), 1, tolerance);
  assert_near(space_lambda_min_from(space, scaled, v), 1, tolerance);
  assert_same(space, mapped(metric, MAP_POINT_OUT, whole_of(space, v)), point, 1e-4);
  metric_destroy(metric);
}

static void check_single_balance(Space *space) {
  assert_single_balance(space, 0.5, 1e-4);
  assert_single_balance(space, 0.03, 1e-3);
  assert_single_balance(space, 1e-4, 1e-6);
}

static void single_precision_gives_way_where_it_would_lose_an_eigenvalue(void **state) {
  (void)state;
  with_space((Product){"whole", .blocks = {{BLOCK_PSD, .order = 60}}}, check_single_balance);
  with_space((Product){"on a grid", .blocks = {{BLOCK_PSD, .order = 60}}, .grid_order = 1},
             check_single_balance);
}

static void check_refusals(Space *space) {
  Metric *metric = NULL;
  assert_ok(metric_create(space, &metric));
  const double *inside = share_of(space, some_slack(space));
  for (uint64_t seed = 1; seed <= 5; seed++) {
    const double *spectrum = random_spectrum(space, seed, 1, 2);
    double *outside = share_of(space, whole_planted(space, seed, spectrum)), *v = blank_share(space);
    space_add_identity(space, seed < 5 ? -1e-6 - spectrum_least(space, spectrum) : -3, outside);
    assert_false(metric_centre(metric, outside));
    assert_false(metric_nesterov_todd(metric, outside, inside, v));
    assert_false(metric_nesterov_todd(metric, inside, outside, v));
    assert_false(metric_nesterov_todd(metric, outside, outside, v));
  }
  metric_destroy(metric);
}

static void points_outside_the_cone_give_no_metric(void **state) {
  (void)state;
  for_each_space(check_refusals);
}

static void check_centring(Space *space) {
  const double *v = whole_planted(space, 0, random_spectrum(space, 1, 0.2, 3));
  const double *dx = whole_random(space, 2), *ds = whole_random(space, 3);
  double *d = blank_share(space);
  space_centring(space, share_of(space, v), share_of(space, dx), share_of(space, ds), 0.7, d);
  const double *products = whole_combine(space, 1, whole_jordan(space, v, v), 1, whole_jordan(space, dx, ds));
  assert_same(space, whole_jordan(space, v, whole_of(space, d)),
              whole_combine(space, 0.7, whole_identity(space), -1, products), 1e-11);
}

/* The trial pair shares its eigenvectors, so the product's eigenvalues are known. */
static void check_gondzio(Space *space) {
  const double target = 0.3, p = 0.5, d = 0.8;
  const double *v = whole_planted(space, 0, random_spectrum(space, 1, 0.2, 3));
  const double *x = random_spectrum(space, 2, -0.5, 3), *s = random_spectrum(space, 3, 0.01, 3);
  double *change = scratch_numbers(space->degree);
  for (int64_t k = 0; k < space->degree; k++)
    change[k] = fmax(fmin(fmax(x[k] * s[k], target / 10), 10 * target) - x[k] * s[k], -10 * target);
  const TrialStep step = {share_of(space, whole_combine(space, 1 / p, whole_planted(space, 5, x), -1 / p, v)),
                          share_of(space, whole_combine(space, 1 / d, whole_planted(space, 5, s), -1 / d, v)),
                          p, d};
  double *total = share_of(space, v);
  space_gondzio_corrector(space, share_of(space, v), step, target, total);
  const double *added = whole_combine(space, 1, whole_of(space, total), -1, v);
  assert_same(space, whole_jordan(space, v, added), whole_planted(space, 5, change), 1e-4);
}

static void a_corrector_brings_outlying_products_back(void **state) {
  (void)state;
  for_each_space(check_gondzio);
}

static void centring_solves_its_equation(void **state) {
  (void)state;
  for_each_space(check_centring);
}

static void check_reach(Space *space) {
  for (uint64_t seed = 1; seed <= 4; seed++) {
    const double *of_v = random_spectrum(space, seed, 0.01, 3),
                 *v = share_of(space, whole_planted(space, 0, of_v));
    const double *root = whole_planted(space, 0, mapped_spectrum(space, of_v, sqrt));
    const double *relative = random_spectrum(space, seed + 10, seed < 4 ? -2 : 0.1, 1);
    const double *d = share_of(space, whole_sandwich(space, root, whole_planted(space, seed, relative)));
    const double least = spectrum_least(space, relative), reach = space_max_step(space, v, d);
    if (least > 0)
      assert_true(reach == INFINITY);
    else
      assert_near(reach * least, -1, 1e-2);
  }
}

static void reach_is_the_step_to_the_boundary(void **state) {
  (void)state;
  for_each_space(check_reach);
}

/* The spots are all entries of the piece, last to first, and lane k has k + 1 times a. */
static void assert_weigh_piece(const Metric *metric, int64_t p, const double *a, const double *expected,
                               int lanes) {
  const Layout *layout = metric->space->layout;
  const Piece *piece = &layout->pieces[p];
  const int64_t first = piece->size / 5;
  Pool pool = {.team = world};
  Spot *spots = POOL_NEW(&pool, Spot, piece->size);
  int32_t *where = POOL_NEW(&pool, int32_t, piece->size);
  double *values = POOL_NEW(&pool, double, lanes * piece->size),
         *out = POOL_NEW(&pool, double, WEIGHED_LANES * piece->size);
  int64_t count = 0;
  for (int32_t k = 0; k < piece->size; k++) {
    const int64_t index = piece->size - 1 - k;
    const bool is_psd = layout->shape.blocks[piece->block].kind == BLOCK_PSD;
    const Position at = is_psd ? piece_position(piece, index) : (Position){0, 0};
    spots[k] = (Spot){index, (int)at.i, (int)at.j};
    for (int lane = 0; lane < lanes; lane++) out[k * WEIGHED_LANES + lane] = 77;
    if (a[piece->offset + index] != 0) where[count] = k, values[count++] = a[piece->offset + index];
  }
  Weighing weighing = {.lanes = lanes, spots, first, piece->size, out};
  for (int lane = 0; lane < lanes; lane++) {
    for (int64_t k = 0; k < count; k++) values[lane * count + k] = (lane + 1) * values[k];
    weighing.a[lane] = (SparsePiece){count, where, values + lane * count};
  }
  metric_weigh(metric, p, &weighing);
  for (int64_t k = 0; k < piece->size; k++)
    for (int lane = 0; lane < lanes; lane++)
      if (k < first)
        assert_near(out[k * WEIGHED_LANES + lane], 77, 0);
      else
        assert_near(out[k * WEIGHED_LANES + lane] / (lane + 1), expected[piece->offset + spots[k].index],
                    1e-10);
  pool_release(&pool);
}

static void check_weigh(Space *space) {
  Metric *metrics[] = {centred_metric(space), balanced_metric(space, some_slack(space), blank_share(space))};
  const double densities[] = {1, 0.2, 0.02, 0.0005, 0};
  const int lane_counts[] = {1, 3, WEIGHED_LANES};
  metric_reserve(space, whole_size(space));
  for (uint64_t d = 0; d < 5; d++) {
    double *a = whole_random(space, d);
    for (int64_t k = 0; k < whole_size(space); k++)
      a[k] *= random_uniform(d + 10, (uint64_t)k) < densities[d];
    const double *own = share_of(space, a), *expected = share_of(space, weighed(space, a));
    for (int m = 0; m < 2; m++)
      for (int64_t p = 0; p < space->layout->piece_count; p++)
        for (int k = 0; k < 3; k++) assert_weigh_piece(metrics[m], p, own, expected, lane_counts[k]);
  }
  for (int m = 0; m < 2; m++) metric_destroy(metrics[m]);
}

static void weigh_gives_the_entries_of_the_dense_product(void **state) {
  (void)state;
  for_each_space(check_weigh);
}

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(a_centre_becomes_the_identity),
      cmocka_unit_test(balance_makes_one_diagonal_vector_of_point_and_slack),
      cmocka_unit_test(idle_ranks_help_with_a_middling_block),
      cmocka_unit_test(single_precision_gives_way_where_it_would_lose_an_eigenvalue),
      cmocka_unit_test(points_outside_the_cone_give_no_metric),
      cmocka_unit_test(centring_solves_its_equation),
      cmocka_unit_test(a_corrector_brings_outlying_products_back),
      cmocka_unit_test(reach_is_the_step_to_the_boundary),
      cmocka_unit_test(weigh_gives_the_entries_of_the_dense_product),
  };
  return RUN_TESTS(tests);
}
