#include <stdio.h>
#include <string.h>

#include "linalg/vector.h"
#include "support/api_samples.h"
#include "support/whole.h"

enum { N = 300, HALF_WIDTH = 2 };

static double planted(int64_t i) {
  return (i % 3 == 0 ? -1 : 1) * (1.5 + 0.5 * sin((double)i));
}

static double multiplier(int64_t i) {
  return cos((double)i);
}

static void note_cliques(void *context, LminLogLevel level, const char *line) {
  (void)level;
  *(bool *)context |= strncmp(line, "chordal ", 8) == 0;
}

/* With v planted, Z is the sum of (v_j e_i - v_i e_j) (v_j e_i - v_i e_j)' over the band, whose null space is
 * v alone. So min <Z + diag(y_i / v_i^2), X> with X_ii / v_i^2 = 1 has the one solution X = v v', with the
 * multipliers y.
 *
 * If `is_unbounded`, the rows only make each X_ii / v_i^2 equal to the one before, and the cost is Z - I.
 * Then all multiples of v v' are feasible. */
static void solve_band(bool is_unbounded) {
  static LminEntry entries[N * (3 + 3 * HALF_WIDTH)];
  double limits[N];
  int64_t count = 0;
  for (int64_t i = 0; i < N; i++) {
    const double square = planted(i) * planted(i);
    limits[i] = is_unbounded ? 0 : 1;
    if (i % world->size != world->rank) continue;
    if (!is_unbounded || i > 0) entries[count++] = (LminEntry){i, 0, i, i, 1 / square};
    if (is_unbounded && i > 0)
      entries[count++] = (LminEntry){i, 0, i - 1, i - 1, -1 / (planted(i - 1) * planted(i - 1))};
    double diagonal = is_unbounded ? -1 : multiplier(i) / square;
    for (int64_t j = i - HALF_WIDTH; j <= i + HALF_WIDTH; j++) {
      if (j < 0 || j >= N || j == i) continue;
      diagonal += planted(j) * planted(j);
      if (j < i) entries[count++] = (LminEntry){LMIN_OBJECTIVE, 0, i, j, -planted(i) * planted(j)};
    }
    entries[count++] = (LminEntry){LMIN_OBJECTIVE, 0, i, i, diagonal};
  }
  const LminProblem problem = {.size = sizeof problem,
                               .rows = N,
                               .row_lower = limits,
                               .row_upper = limits,
                               .blocks = 1,
                               .block_cone = &(LminCone){LMIN_CONE_PSD},
                               .block_order = &(int64_t){N},
                               .entry_count = count,
                               .entries = entries};
  assert_call(solver, lmin_set_problem(solver, &problem));
  assert_call(solver, lmin_set_option(solver, "method", "splitting"));
  assert_call(solver, lmin_set_option(solver, "tol", "1e-9"));
  bool has_cliques = false;
  lmin_set_log_callback(solver, note_cliques, &has_cliques);
  assert_call(solver, lmin_solve(solver));
  lmin_set_log_callback(solver, NULL, NULL);
  assert_true(has_cliques || world->rank > 0);
}

static double *all_of(const char *stem, const char *end) {
  char name[32];
  snprintf(name, sizeof name, "%s%s", stem, end);
  const int64_t length = lmin_array_length(solver, name);
  assert_true(length > 0);
  double *values = scratch_numbers(length);
  assert_call(solver, lmin_get_array(solver, name, 0, length, values));
  return values;
}

static void assert_is_its_factors(const double *block, const char *stem, int64_t width, int64_t entries) {
  assert_in_range(width, HALF_WIDTH + 1, 25);
  const double *v = all_of(stem, "_factor/1"), *i = all_of(stem, "_sparse/1/i"),
               *j = all_of(stem, "_sparse/1/j"), *value = all_of(stem, "_sparse/1/value");
  double *sum = scratch_numbers((int64_t)N * N);
  for (int64_t k = 0; k < (int64_t)N * N; k++)
    sum[k] = vector_dot(width, v + k / N * width, v + k % N * width);
  for (int64_t k = 0; k < entries; k++) {
    sum[(int64_t)(i[k] * N + j[k])] += value[k];
    if (i[k] != j[k]) sum[(int64_t)(j[k] * N + i[k])] += value[k];
  }
  assert_at_most(largest_difference((int64_t)N * N, sum, block), 1e-14 * block[0]);
}

static void the_planted_optimum_is_read_back(void **state) {
  (void)state;
  solve_band(false);
  double optimum = 0;
  for (int64_t i = 0; i < N; i++) optimum += multiplier(i);
  const LminResult *result = lmin_result(solver);
  assert_string_equal(lmin_status_name(result->status), "optimal");
  assert_near(result->objective, optimum, 1e-8);
  assert_near(result->bound, optimum, 1e-8);
  const double *x = all_of("X", "/1"), *y = all_of("y", "");
  for (int64_t i = 0; i < N; i++) assert_near(y[i], multiplier(i), 1e-4);
  for (int64_t k = 0; k < (int64_t)N * N; k++) assert_near(x[k], planted(k / N) * planted(k % N), 1e-4);
  assert_is_its_factors(x, "X", lmin_array_length(solver, "X_factor/1") / N,
                        lmin_array_length(solver, "X_sparse/1/i"));
  assert_int_equal(lmin_array_length(solver, "ray_X_factor/1"), -1);
  scratch_release();
}

static void the_direction_is_read_back(void **state) {
  (void)state;
  solve_band(true);
  assert_string_equal(lmin_status_name(lmin_result(solver)->status), "unbounded");
  double *ray = scratch_numbers((int64_t)N * N), cost = 0;
  assert_call(solver, lmin_get_ray(solver, "X/1", 0, (int64_t)N * N, ray));
  for (int64_t i = 0; i < N; i++) {
    assert_near(ray[i * N + i] / ray[0], pow(planted(i) / planted(0), 2), 1e-10);
    cost -= ray[i * N + i];
    for (int64_t j = i > HALF_WIDTH ? i - HALF_WIDTH : 0; j < i; j++)
      cost += pow(planted(j), 2) * ray[i * N + i] + pow(planted(i), 2) * ray[j * N + j] -
              2 * planted(i) * planted(j) * ray[i * N + j];
  }
  assert_true(cost < -1e-6 * ray[0]);
  assert_is_its_factors(ray, "ray_X", lmin_array_length(solver, "ray_X_factor/1") / N,
                        lmin_array_length(solver, "ray_X_sparse/1/i"));
  assert_int_equal(lmin_get_ray(solver, "X_factor/1", 0, 1, ray), LMIN_ERROR_ARGUMENT);
  scratch_release();
}

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test_setup_teardown(the_planted_optimum_is_read_back, create_solver, destroy_solver),
      cmocka_unit_test_setup_teardown(the_direction_is_read_back, create_solver, destroy_solver),
  };
  return RUN_TESTS(tests);
}
