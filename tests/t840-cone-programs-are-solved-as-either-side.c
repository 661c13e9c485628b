#include <string.h>

#include "support/api_samples.h"

enum { ROWS = 12, VARIABLES = 7, ZEROS = 1, NONNEGATIVES = 2, QUADRATIC = 3, PSD = 6 };
#define ROOT_2 1.4142135623730951
#define NEAR 1e-6

/* A program with room for its arrays, and A as a table. */
typedef struct {
  double a[ROWS][VARIABLES], b[ROWS], c[VARIABLES], lower[VARIABLES], upper[VARIABLES];
  int64_t start[VARIABLES + 1], row[ROWS * VARIABLES];
  double value[ROWS * VARIABLES];
  LminConeProgram program;
} Sample;

typedef struct {
  double x[VARIABLES], y[ROWS], s[ROWS];
} Point;

/* A strictly complementary optimum. The cones' rows are of every kind: absorbed, with a constant, and long.
 */
static const Point PLANTED = {.x = {5, 3, 0.5, 1, 4, 2, -1},
                              .y = {0.7, 2, 0, 5, -3, -4, 1, -ROOT_2, 0, 1, 0, 0},
                              .s = {0, 0, 1.5, 5, 3, 4, 1, ROOT_2, 2 * ROOT_2, 1, 2 * ROOT_2, 8}};
static const double PLANTED_PRESSURE[VARIABLES] = {0, 0, 0, 0, 0, 0.25, -0.5};

static const LminConeProgram *program_of(Sample *sample, LminHold hold) {
  static const int64_t three = 3;
  int64_t count = 0;
  for (int j = 0; j < VARIABLES; j++) {
    for (int i = 0; i < ROWS; i++) {
      sample->row[count] = i;
      sample->value[count] = sample->a[i][j];
      count += sample->a[i][j] != 0 || i == j; /* some stored zeros */
    }
    sample->start[j + 1] = count;
  }
  sample->program = (LminConeProgram){sizeof(LminConeProgram),
                                      ROWS,
                                      VARIABLES,
                                      sample->start,
                                      sample->row,
                                      sample->value,
                                      sample->b,
                                      sample->c,
                                      3,
                                      sample->lower,
                                      sample->upper,
                                      ZEROS,
                                      NONNEGATIVES,
                                      1,
                                      1,
                                      &three,
                                      &three,
                                      .hold = hold};
  return &sample->program;
}

static double row_times(const Sample *sample, int i, const double *x) {
  double sum = 0;
  for (int j = 0; j < VARIABLES; j++) sum += sample->a[i][j] * x[j];
  return sum;
}

static double column_times(const Sample *sample, int j, const double *y) {
  double sum = 0;
  for (int i = 0; i < ROWS; i++) sum += sample->a[i][j] * y[i];
  return sum;
}

static double dot(int count, const double *u, const double *v) {
  double sum = 0;
  for (int k = 0; k < count; k++) sum += u[k] * v[k];
  return sum;
}

static void plant(Sample *sample) {
  *sample = (Sample){.a = {{1, 2, -1, 1, 0, 1, 0},
                           {0, 1, 3, 0, 1, 0, 1},
                           {1, 0, 0, -2, 0, 0, 1},
                           [3] = {[0] = -1},
                           [4] = {[1] = -1},
                           [5] = {0, 0, 1, 0, -1, 2, 0},
                           [6] = {[2] = -2},
                           [7] = {[3] = -ROOT_2},
                           [8] = {[5] = -ROOT_2},
                           [9] = {1, 0, 0, 1, 0, 0, -1},
                           [10] = {0, 1, 0, 0, 0, 0, 2},
                           [11] = {[4] = -1}}};
  for (int j = 0; j < VARIABLES; j++) {
    sample->lower[j] = PLANTED_PRESSURE[j] > 0 ? PLANTED.x[j] : j == 6 ? -7 : -INFINITY;
    sample->upper[j] = PLANTED_PRESSURE[j] < 0 ? PLANTED.x[j] : INFINITY;
    sample->c[j] = PLANTED_PRESSURE[j] - column_times(sample, j, PLANTED.y);
  }
  for (int i = 0; i < ROWS; i++) sample->b[i] = row_times(sample, i, PLANTED.x) + PLANTED.s[i];
}

static void assert_in_cones(const double *v) {
  for (int i = ZEROS; i < ZEROS + NONNEGATIVES; i++) assert_at_most(-v[i], NEAR);
  assert_at_most(hypot(v[QUADRATIC + 1], v[QUADRATIC + 2]), v[QUADRATIC] + NEAR);
  const double *m = v + PSD;
  const double p = m[0] + NEAR, q = m[1] / ROOT_2, r = m[2] / ROOT_2;
  const double second = m[3] + NEAR - q * q / p, mixed = m[4] / ROOT_2 - q * r / p;
  assert_true(p > 0 && second > 0 && m[5] + NEAR - r * r / p - mixed * mixed / second > 0);
}

/* The optimality conditions, on the table. */
static Point assert_optimal(const Sample *sample) {
  Point point;
  assert_call(solver, lmin_set_option(solver, "tol", "1e-9"));
  assert_call(solver, lmin_solve(solver));
  assert_int_equal(lmin_result(solver)->status, LMIN_OPTIMAL);
  assert_call(solver, lmin_get_cone_answer(solver, point.x, point.y, point.s));
  assert_near(lmin_result(solver)->objective, 3 + dot(VARIABLES, sample->c, point.x), NEAR);
  assert_near(lmin_result(solver)->bound, lmin_result(solver)->objective, NEAR);
  for (int i = 0; i < ROWS; i++) assert_near(row_times(sample, i, point.x) + point.s[i], sample->b[i], NEAR);
  for (int j = 0; j < VARIABLES; j++) {
    const double pressure = sample->c[j] + column_times(sample, j, point.y);
    assert_true(point.x[j] >= sample->lower[j] - NEAR && point.x[j] <= sample->upper[j] + NEAR);
    if (fabs(pressure) > NEAR)
      assert_near(point.x[j], pressure > 0 ? sample->lower[j] : sample->upper[j], NEAR);
  }
  assert_in_cones(point.s);
  assert_in_cones(point.y);
  assert_true(point.s[0] == 0);
  assert_near(dot(ROWS, point.s, point.y), 0, NEAR);
  return point;
}

#define FOR_EACH_SIDE(hold) for (LminHold hold = LMIN_HOLD_PRIMAL; (hold) <= LMIN_HOLD_DUAL; (hold)++)

static void either_side_gives_the_planted_optimum(void **state) {
  (void)state;
  Sample sample;
  plant(&sample);
  FOR_EACH_SIDE(hold) {
    assert_call(solver, lmin_set_option(solver, "grid-order", hold == LMIN_HOLD_DUAL ? "3" : NULL));
    assert_call(solver, lmin_set_cone_program(solver, program_of(&sample, hold)));
    assert_int_equal(lmin_sizes(solver)->rows, hold == LMIN_HOLD_DUAL ? VARIABLES : ROWS - 4);
    assert_optimal(&sample);
    const double optimum = 3 + dot(VARIABLES, sample.c, PLANTED.x);
    assert_near(lmin_result(solver)->objective, optimum, NEAR);
    assert_near(lmin_result(solver)->proved_lower, optimum - NEAR, NEAR);
    assert_near(lmin_result(solver)->proved_upper, optimum + NEAR, NEAR);
  }
  assert_call(solver, lmin_set_cone_program(solver, program_of(&sample, LMIN_HOLD_SMALLER)));
  assert_int_equal(lmin_sizes(solver)->rows, VARIABLES);
  sample.b[11] = 0; /* two more rows are absorbed */
  sample.lower[5] = -INFINITY;
  assert_call(solver, lmin_set_cone_program(solver, program_of(&sample, LMIN_HOLD_SMALLER)));
  assert_int_equal(lmin_sizes(solver)->rows, ROWS - 6);
}

static void a_change_may_touch_any_number(void **state) {
  (void)state;
  FOR_EACH_SIDE(hold) {
    Sample sample;
    plant(&sample);
    assert_call(solver, lmin_change_cone_program(solver, program_of(&sample, hold)));
    assert_optimal(&sample);
    sample.b[1] += 0.1;
    sample.c[0] += 0.01;
    sample.a[0][1] += 0.01;
    sample.upper[6] += 0.1;
    assert_call(solver, lmin_change_cone_program(solver, program_of(&sample, hold)));
    assert_int_equal(lmin_result(solver)->status, LMIN_UNSOLVED);
    assert_optimal(&sample);
    sample.b[7] += 0.1; /* this row was absorbed */
    assert_call(solver, lmin_change_cone_program(solver, program_of(&sample, hold)));
    assert_optimal(&sample);
  }
}

static void an_optimal_start_needs_no_iteration(void **state) {
  (void)state;
  Sample sample;
  plant(&sample);
  assert_call(solver, lmin_set_option(solver, "max-iter", "0"));
  FOR_EACH_SIDE(hold) {
    assert_call(solver, lmin_set_cone_program(solver, program_of(&sample, hold)));
    assert_call(solver, lmin_solve(solver));
    assert_int_equal(lmin_result(solver)->status, LMIN_ITERATION_LIMIT);
    assert_call(solver, lmin_set_cone_start(solver, PLANTED.x, PLANTED.y));
    assert_optimal(&sample);
  }
}

static void named_arrays_give_a_start_too(void **state) {
  (void)state;
  enum { ORDER = 5 };
  double matrix[ORDER * ORDER], y = 0;
  set_eigenvalue(solver, world->comm, ORDER);
  assert_solves_to(solver, eigenvalue_optimum(ORDER));
  assert_int_equal(lmin_array_order(solver, "X/1"), ORDER);
  assert_int_equal(lmin_array_order(solver, "y"), 0);
  assert_call(solver, lmin_get_array(solver, "X/1", 0, (int64_t)ORDER * ORDER, matrix));
  assert_call(solver, lmin_get_array(solver, "y", 0, 1, &y));
  set_eigenvalue(solver, world->comm, ORDER);
  const int first = ORDER * ORDER * world->rank / world->size,
            end = ORDER * ORDER * (world->rank + 1) / world->size;
  assert_call(solver, lmin_set_start(solver, "X/1", first, end - first, matrix + first));
  assert_call(solver, lmin_set_start(solver, "y", 0, world->rank == world->size - 1, &y));
  assert_int_equal(lmin_set_start(solver, "y", 0, world->rank == 0 ? 2 : 0, matrix), LMIN_ERROR_ARGUMENT);
  assert_call(solver, lmin_set_option(solver, "max-iter", "0"));
  assert_solves_to(solver, eigenvalue_optimum(ORDER));
}

static void rays_prove_their_verdicts(void **state) {
  (void)state;
  FOR_EACH_SIDE(hold) {
    Sample sample;
    Point ray;
    plant(&sample);
    memset(sample.a[1], 0, sizeof sample.a[1]);
    sample.a[1][0] = sample.a[1][2] = 1; /* x0 + x2 <= -1, but the cones make both nonnegative */
    sample.b[1] = -1;
    LminConeProgram program = *program_of(&sample, hold);
    program.lower = program.upper = NULL;
    assert_call(solver, lmin_set_cone_program(solver, &program));
    assert_call(solver, lmin_solve(solver));
    assert_int_equal(lmin_result(solver)->status, LMIN_INFEASIBLE);
    assert_int_equal(lmin_get_cone_ray(solver, ray.x), LMIN_ERROR_ARGUMENT);
    assert_call(solver, lmin_get_cone_answer(solver, NULL, ray.y, NULL));
    const double gain = -dot(ROWS, sample.b, ray.y);
    assert_true(gain > 0);
    for (int i = 0; i < ROWS; i++) ray.y[i] /= gain;
    for (int j = 0; j < VARIABLES; j++) assert_near(column_times(&sample, j, ray.y), 0, NEAR);
    assert_in_cones(ray.y);

    plant(&sample);
    sample.a[0][0] = sample.a[2][0] = sample.a[9][0] = 0; /* x0 is only the head of its cone */
    for (int i = 0; i < ROWS; i++) sample.b[i] = row_times(&sample, i, PLANTED.x) + PLANTED.s[i];
    sample.c[0] = -1;
    assert_call(solver, lmin_set_cone_program(solver, program_of(&sample, hold)));
    assert_call(solver, lmin_solve(solver));
    assert_int_equal(lmin_result(solver)->status, LMIN_UNBOUNDED);
    assert_call(solver, lmin_get_cone_ray(solver, ray.x));
    const double fall = -dot(VARIABLES, sample.c, ray.x);
    assert_true(fall > 0);
    for (int i = 0; i < ROWS; i++) ray.s[i] = -row_times(&sample, i, ray.x) / fall;
    assert_near(ray.s[0], 0, NEAR);
    assert_in_cones(ray.s);
  }
}

static void spoil(Sample *sample, int fault) {
  static const int64_t zero = 0;
  LminConeProgram *program = &sample->program;
  switch (fault) {
  case 0:
    program->size = 8;
    break;
  case 1:
    program->nonnegatives++;
    break;
  case 2:
    program->psd_order = &zero;
    break;
  case 3:
    program->column_value = NULL;
    break;
  case 4:
    sample->row[1] = sample->row[0];
    break;
  case 5:
    sample->row[sample->start[1] - 1] = ROWS;
    break;
  case 6:
    sample->start[2] = 0;
    break;
  case 7:
    sample->value[3] = NAN;
    break;
  case 8:
    sample->b[2] = -INFINITY;
    break;
  case 9:
    program->c = NULL;
    break;
  case 10:
    sample->lower[0] = INFINITY;
    break;
  default:
    program->variables = 0;
  }
}

static void one_ranks_fault_fails_all_and_keeps_the_program(void **state) {
  (void)state;
  Sample good, bad;
  plant(&good);
  assert_int_equal(lmin_set_cone_start(solver, PLANTED.x, NULL), LMIN_ERROR_ARGUMENT);
  assert_call(solver, lmin_set_cone_program(solver, program_of(&good, LMIN_HOLD_PRIMAL)));
  for (int fault = 0; fault < 12; fault++) {
    plant(&bad);
    program_of(&bad, LMIN_HOLD_PRIMAL);
    if (world->rank == world->size - 1) spoil(&bad, fault);
    assert_int_equal(lmin_change_cone_program(solver, &bad.program), LMIN_ERROR_ARGUMENT);
  }
  plant(&bad);
  bad.c[0] += world->rank;
  if (world->size > 1)
    assert_int_equal(lmin_set_cone_program(solver, program_of(&bad, LMIN_HOLD_PRIMAL)), LMIN_ERROR_ARGUMENT);
  assert_int_equal(lmin_set_row_limits(solver, good.b, good.b), LMIN_ERROR_ARGUMENT);
  assert_int_equal(lmin_get_cone_answer(solver, NULL, NULL, NULL), LMIN_ERROR_ARGUMENT);
  assert_optimal(&good);
}

int main(void) {
#define TEST(name) cmocka_unit_test_setup_teardown(name, create_solver, destroy_solver)
  const struct CMUnitTest tests[] = {TEST(either_side_gives_the_planted_optimum),
                                     TEST(a_change_may_touch_any_number),
                                     TEST(an_optimal_start_needs_no_iteration),
                                     TEST(named_arrays_give_a_start_too),
                                     TEST(rays_prove_their_verdicts),
                                     TEST(one_ranks_fault_fails_all_and_keeps_the_program)};
  return RUN_TESTS(tests);
}
