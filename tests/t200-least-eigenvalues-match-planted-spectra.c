#include "support/whole.h"

static void check_identity_and_products(Space *space) {
  const double *spectrum = random_spectrum(space, 1, -2, 3), *x = whole_planted(space, 1, spectrum);
  double sum = 0, squares = 0, *e = blank_share(space), *share = share_of(space, x);
  for (int64_t k = 0; k < space->degree; k++) sum += spectrum[k], squares += spectrum[k] * spectrum[k];
  space_set_identity(space, 1, e);
  assert_share(space, e, whole_identity(space), 1e-15);
  assert_near(space_trace(space, e), (double)space->degree, 1e-12);
  assert_near(space_trace(space, share), sum, 1e-12);
  assert_near(space_norm(space, share), sqrt(squares), 1e-12);
  assert_near(space_distance(space, share, e), sqrt(squares - 2 * sum + (double)space->degree), 1e-12);
}

static void trace_and_norm_are_those_of_the_spectrum(void **state) {
  (void)state;
  for_each_space(check_identity_and_products);
}

/* Over the seeds, the least eigenvalue visits the different cones. */
static void check_lambda_min(Space *space) {
  for (uint64_t seed = 1; seed <= 8; seed++) {
    const double *spectrum = random_spectrum(space, seed, -2, 3), least = spectrum_least(space, spectrum);
    double *x = share_of(space, whole_planted(space, seed, spectrum));
    space_fill_free(space, -100, x);
    assert_near(space_lambda_min(space, x), least, 1e-13);
    space_add_identity(space, 1e-9 - least, x);
    assert_near(space_lambda_min(space, x), 1e-9, 1e-13);
    assert_true(space_is_interior(space, x));
    space_add_identity(space, -2e-9, x);
    assert_false(space_is_interior(space, x));
  }
  assert_near(space_lambda_min(space, scratch_numbers(space->size)), 0, 0);
  assert_false(space_is_interior(space, scratch_numbers(space->size)));
}

static void lambda_min_is_the_least_planted_value(void **state) {
  (void)state;
  for_each_space(check_lambda_min);
}

static void check_pieces(Space *space) {
  const double *spectrum = random_spectrum(space, 3, -2, 3);
  const double *x = share_of(space, whole_planted(space, 3, spectrum));
  const Shape *shape = &space->layout->shape;
  for (int64_t p = 0; p < space->layout->piece_count; p++) {
    const Piece *piece = &space->layout->pieces[p];
    const double *values = spectrum + shape->scalars - space->total_frees;
    double least = INFINITY;
    for (int64_t b = 0; b <= piece->block; b++) {
      least = INFINITY;
      for (int64_t k = 0; k < (shape->blocks[b].kind == BLOCK_PSD ? shape->blocks[b].order : 2); k++)
        least = fmin(least, *values++);
    }
    assert_near(space_piece_lambda_min(space, p, x + piece->offset), least, 1e-13);
    assert_true(space_piece_exceeds(space, p, x + piece->offset, least - 1e-9));
    assert_false(space_piece_exceeds(space, p, x + piece->offset, least + 1e-9));
  }
}

static void each_piece_has_its_own_lambda_min(void **state) {
  (void)state;
  for_each_space(check_pieces);
}

/* P(E^1/2) maps the cone onto itself and e to E. */
static void check_lambda_min_from(Space *space) {
  for (uint64_t seed = 1; seed <= 4; seed++) {
    const double *of_centre = random_spectrum(space, seed + 10, 0.1, 5);
    const double *relative = random_spectrum(space, seed, -2, 3);
    const double *root = whole_planted(space, 7, mapped_spectrum(space, of_centre, sqrt));
    const double *x = share_of(space, whole_sandwich(space, root, whole_planted(space, seed, relative)));
    double *centre = share_of(space, whole_planted(space, 7, of_centre));
    assert_near(space_lambda_min_from(space, centre, x), spectrum_least(space, relative), 1e-11);
    space_add_identity(space, -1e-6 - spectrum_least(space, of_centre), centre);
    assert_true(isnan(space_lambda_min_from(space, centre, x)));
  }
}

static void lambda_min_from_a_centre_is_that_of_the_scaled_point(void **state) {
  (void)state;
  for_each_space(check_lambda_min_from);
}

static void check_eigenpair(Space *space) {
  for (uint64_t seed = 1; seed <= 6; seed++) {
    double *spectrum = random_spectrum(space, seed, -2, 3), *unit = scratch_numbers(space->degree);
    const double least = spectrum_least(space, spectrum);
    double copies = 0;
    for (int64_t k = 0; k < space->degree; k++) copies += spectrum[k] == least;
    for (int64_t k = 0; k < space->degree; k++) unit[k] = (spectrum[k] == least) / copies;
    double *projector = blank_share(space);
    const double *x = share_of(space, whole_planted(space, seed, spectrum));
    assert_near(space_least_eigenpair(space, x, NULL, projector), least, 1e-12);
    assert_share(space, projector, whole_planted(space, seed, unit), 1e-6);
  }
}

static void the_least_eigenpair_is_the_planted_one(void **state) {
  (void)state;
  for_each_space(check_eigenpair);
}

static void check_separated_eigenpair(Space *space) {
  double *spectrum = random_spectrum(space, 1, -1, 3), *unit = scratch_numbers(space->degree);
  double *projector = blank_share(space);
  spectrum[100] = -1.1;
  unit[100] = 1;
  const double *x = share_of(space, whole_planted(space, 1, spectrum));
  assert_near(space_least_eigenpair(space, x, NULL, projector), -1.1, 1e-12);
  assert_share(space, projector, whole_planted(space, 1, unit), 1e-7);
  assert_near(space_lambda_min(space, x), -1.1, 1e-12);
}

static void lanczos_finds_the_eigenpair_of_a_large_block(void **state) {
  (void)state;
  with_space((Product){"whole", .blocks = {{BLOCK_PSD, .order = 311}}}, check_separated_eigenpair);
  with_space((Product){"on a grid", .blocks = {{BLOCK_PSD, .order = 203}}, .grid_order = 1},
             check_separated_eigenpair);
}

/* Half of the spectrum lies within 0.01 of its bottom, as in an iterate. Each seed finds another mixture. */
static void check_rough_eigenpair(Space *space) {
  double *spectrum = random_spectrum(space, 1, 1, 3), *projector = blank_share(space), values[2];
  for (int64_t k = 0; k < space->degree; k += 2) spectrum[k] = 0.01 * (double)k / (double)space->degree;
  const double *x = share_of(space, whole_planted(space, 1, spectrum));
  for (uint64_t seed = 0; seed < 2; seed++) {
    values[seed] = space_least_eigenpair(space, x, &(LanczosRule){0.01, 0, seed}, projector);
    assert_near(values[seed], 0.005, 0.005);
    assert_near(space_dot(space, projector, x), values[seed], 1e-12);
    assert_near(space_trace(space, projector), 1, 1e-12);
  }
  assert_true(values[0] != values[1]);
}

static void a_rough_eigenpair_is_a_rayleigh_quotient_within_its_rule(void **state) {
  (void)state;
  with_space((Product){"whole", .blocks = {{BLOCK_PSD, .order = 90}}}, check_rough_eigenpair);
  with_space((Product){"on a grid", .blocks = {{BLOCK_PSD, .order = 71}}, .grid_order = 1},
             check_rough_eigenpair);
}

/* Any point of the cone with trace 1 is a subgradient at a multiple of e. */
static void check_ties(Space *space) {
  for (int t = -1; t <= 1; t++) {
    double *x = blank_share(space), *projector = blank_share(space);
    space_set_identity(space, t, x);
    assert_near(space_least_eigenpair(space, x, NULL, projector), t, 1e-14);
    assert_near(space_trace(space, projector), 1, 1e-13);
    assert_at_most(-space_lambda_min(space, projector), 1e-14);
  }
}

static void equal_eigenvalues_give_one_subgradient(void **state) {
  (void)state;
  for_each_space(check_ties);
}

static void check_first_of_ties(Space *space) {
  double *projector = blank_share(space), *first = scratch_numbers(whole_size(space));
  first[space->total_frees] = 1;
  space_least_eigenpair(space, scratch_numbers(space->size), NULL, projector);
  assert_share(space, projector, first, 0);
}

static void the_first_of_equal_eigenvalues_wins_on_any_rank_count(void **state) {
  (void)state;
  with_space((Product){"ties", 5, 4, 3, {{BLOCK_PSD, .order = 3}}, 0}, check_first_of_ties);
}

static void check_no_eigenvalues(Space *space) {
  double *x = share_of(space, whole_random(space, 1)), *out = blank_share(space);
  assert_int_equal(space->degree, 0);
  assert_true(space_lambda_min(space, x) == INFINITY);
  assert_true(space_is_interior(space, x));
  assert_true(space_max_step(space, x, x) == INFINITY);
  assert_true(space_least_eigenpair(space, x, NULL, out) == INFINITY);
  assert_near(space_norm(space, out), 0, 0);
}

static void free_scalars_have_no_eigenvalues(void **state) {
  (void)state;
  with_space((Product){"free scalars", .frees = 3}, check_no_eigenvalues);
  with_space((Product){"nothing", .frees = 0}, check_no_eigenvalues);
}

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(trace_and_norm_are_those_of_the_spectrum),
      cmocka_unit_test(lambda_min_is_the_least_planted_value),
      cmocka_unit_test(each_piece_has_its_own_lambda_min),
      cmocka_unit_test(lambda_min_from_a_centre_is_that_of_the_scaled_point),
      cmocka_unit_test(the_least_eigenpair_is_the_planted_one),
      cmocka_unit_test(lanczos_finds_the_eigenpair_of_a_large_block),
      cmocka_unit_test(a_rough_eigenpair_is_a_rayleigh_quotient_within_its_rule),
      cmocka_unit_test(equal_eigenvalues_give_one_subgradient),
      cmocka_unit_test(the_first_of_equal_eigenvalues_wins_on_any_rank_count),
      cmocka_unit_test(free_scalars_have_no_eigenvalues),
  };
  return RUN_TESTS(tests);
}
