/* The steps of PDHG, against the same formulas on a dense copy of the problem, and against a planted optimum.
 */
#include <string.h>

#include "dist/random.h"
#include "dist/reduce.h"
#include "linalg/lapack.h"
#include "linalg/vector.h"
#include "model/assembly/draft.h"
#include "path/pdhg/steps/projection.h"
#include "support/harness.h"

/* The scalars are followed by a quadratic and a rotated cone, in a problem that has them. */
enum { ROWS = 12, SCALARS = 60, CONE = 4, ROTATED = SCALARS + CONE, MOST_COLUMNS = ROTATED + CONE };

typedef struct {
  double x[MOST_COLUMNS], y[ROWS];
} Pair;

typedef struct {
  int columns, basic;
  double a[ROWS][MOST_COLUMNS], c[MOST_COLUMNS];
  Interval bounds[SCALARS], limits[ROWS];
  Pair optimum;
  Model *model;
  Saddle *saddle;
  Pool pool;
  Halpern halpern;
  Pair scale; /* the saddle's, on every rank */
} Problem;

static Problem p;

static double row_product(int i, const double *x) {
  return vector_dot(p.columns, p.a[i], x);
}

static double column_product(int j, const double *y) {
  double sum = 0;
  for (int i = 0; i < ROWS; i++) sum += p.a[i][j] * y[i];
  return sum;
}

/* The first columns are basic, and dominated by their rows; each cone takes the place of one. The others rest
 * on a bound with a reduced cost that presses on it, or on a cone's surface opposite their slack. Every third
 * row is an inequality. Units vary by 1e4. */
static void plant(void) {
  double slack[MOST_COLUMNS] = {[SCALARS] = 3, -1, -2, -2, [ROTATED] = 2, 1, 0, -2};
  p.optimum = (Pair){.x = {[SCALARS] = 3, 1, 2, 2, [ROTATED] = 1, 2, 0, 2}};
  for (int j = 0; j < SCALARS; j++) {
    const bool is_on_top = j >= ROWS && j % 10 == 0;
    p.bounds[j] = j == 1                    ? (Interval){-INFINITY, INFINITY}
                  : j >= ROWS && j % 5 == 0 ? (Interval){-1, 4}
                                            : (Interval){0, INFINITY};
    p.optimum.x[j] = j < p.basic ? 1 + j / 8.0 : is_on_top ? p.bounds[j].up : p.bounds[j].lo;
    slack[j] = j < p.basic ? 0 : (is_on_top ? -1 : 1) * (1 + random_uniform(1, (uint64_t)j));
  }
  for (int i = 0; i < ROWS; i++) {
    const double unit = pow(10, i % 5 - 2);
    for (int j = 0; j < p.columns; j++) {
      const uint64_t key = (uint64_t)i * MOST_COLUMNS + (uint64_t)j;
      const bool has_entry = random_uniform(2, key) < (j % 7) / 10.0 + 0.1;
      p.a[i][j] = unit * (i == j ? 6 : has_entry ? random_signed(3, key) : 0);
    }
    const double activity = row_product(i, p.optimum.x);
    p.optimum.y[i] = (i % 2 ? -1 : 1) * (1 + i / 16.0) / unit;
    p.limits[i] = (Interval){i % 6 == 3 ? -INFINITY : activity, i % 6 == 0 ? INFINITY : activity};
  }
  for (int j = 0; j < p.columns; j++) p.c[j] = slack[j] + column_product(j, p.optimum.y);
}

/* From this rank's parts, which are divided by the scale. */
static Pair whole(PrimalDual scaled) {
  const Saddle *saddle = p.saddle;
  Pair own = {0}, all = {0};
  saddle_restore(saddle, SIDE_PRIMAL, scaled.x, own.x);
  saddle_restore(saddle, SIDE_DUAL, scaled.y, own.y);
  for (int64_t k = 0; k < p.model->layout->size; k++) all.x[layout_global(p.model->layout, k)] = own.x[k];
  reduce_sums(world, all.x, p.columns);
  assert_ok(row_owners_from_view(saddle->owners, own.y, all.y));
  return all;
}

static void scatter(const Pair *all, PrimalDual scaled) {
  Pair own = {0};
  for (int64_t k = 0; k < p.model->layout->size; k++) own.x[k] = all->x[layout_global(p.model->layout, k)];
  row_owners_to_view(p.saddle->owners, all->y, own.y);
  saddle_reduce(p.saddle, SIDE_PRIMAL, own.x, scaled.x);
  saddle_reduce(p.saddle, SIDE_DUAL, own.y, scaled.y);
}

static void set_up(bool has_cones) {
  p = (Problem){.columns = has_cones ? MOST_COLUMNS : SCALARS,
                .basic = has_cones ? ROWS - 2 : ROWS,
                .pool = {.team = world}};
  plant();
  Block cones[] = {{BLOCK_QUADRATIC, .order = CONE}, {BLOCK_ROTATED, .order = CONE}};
  Draft draft = draft_begin(world);
  draft.shape = (Shape){.scalars = SCALARS, .block_count = has_cones ? 2 : 0, .blocks = cones};
  assert_true(draft_new_rows(&draft, ROWS));
  for (int i = 0; i < ROWS; i++) draft.row_lo[i] = p.limits[i].lo, draft.row_up[i] = p.limits[i].up;
  for (int j = world->rank; j < p.columns; j += world->size) {
    if (j < SCALARS) draft_add_bounds(&draft, (Bounds){j, p.bounds[j].lo, p.bounds[j].up});
    draft_add_entry(&draft, (Entry){OBJECTIVE_ROW, j, p.c[j], 0});
    for (int i = 0; i < ROWS; i++) draft_add_entry(&draft, (Entry){i, j, p.a[i][j], 0});
  }
  assert_ok(draft_assemble(&draft, 0, &p.model));
  assert_ok(saddle_create(p.model, &p.saddle));
  p.halpern = halpern_of(p.saddle, &p.saddle->data, true, &p.pool);
  assert_ok(team_agree(world));
  Pair ones;
  for (int j = 0; j < MOST_COLUMNS; j++) ones.x[j] = ones.y[j % ROWS] = 1;
  p.scale = whole((PrimalDual){ones.x, ones.y});
}

static int tear_down(void **state) {
  (void)state;
  pool_release(&p.pool);
  saddle_destroy(p.saddle);
  model_destroy(p.model);
  return 0;
}

static void assert_pairs_near(const Pair *actual, const Pair *expected, double tolerance) {
  for (int j = 0; j < p.columns; j++) assert_near(actual->x[j], expected->x[j], tolerance * p.scale.x[j]);
  for (int i = 0; i < ROWS; i++) assert_near(actual->y[i], expected->y[i], tolerance * p.scale.y[i]);
}

/* Of this size in the saddle's units. */
static Pair random_pair(uint64_t seed, double size) {
  Pair pair = {0};
  for (int j = 0; j < p.columns; j++) pair.x[j] = size * p.scale.x[j] * random_signed(seed, (uint64_t)j);
  for (int i = 0; i < ROWS; i++) pair.y[i] = size * p.scale.y[i] * random_signed(seed + 1, (uint64_t)i);
  return pair;
}

/* The blocks hold R A C, so with x = C x^ and y = R y^ they give R A x and C A'y. */
static void the_blocks_multiply_as_the_scaled_matrix(void **state) {
  (void)state;
  set_up(true);
  const Pair z = random_pair(5, 1);
  scatter(&z, p.halpern.point);
  blocks_apply(&p.saddle->matrix, p.halpern.point.x, p.saddle->image.y);
  blocks_adjoint(&p.saddle->matrix, p.halpern.point.y, p.saddle->image.x);
  Pair expected = {0};
  for (int i = 0; i < ROWS; i++) expected.y[i] = p.scale.y[i] * p.scale.y[i] * row_product(i, z.x);
  for (int j = 0; j < p.columns; j++) expected.x[j] = p.scale.x[j] * p.scale.x[j] * column_product(j, z.y);
  const Pair products = whole(p.saddle->image);
  assert_pairs_near(&products, &expected, 1e-14);
}

static void scaling_bounds_the_norm_and_lanczos_finds_it(void **state) {
  (void)state;
  set_up(true);
  double gram[ROWS][ROWS] = {0}, values[ROWS], work[64 * ROWS];
  for (int i = 0; i < ROWS; i++)
    for (int k = 0; k < ROWS; k++)
      for (int j = 0; j < p.columns; j++)
        gram[i][k] += p.scale.y[i] * p.a[i][j] * p.scale.x[j] * p.scale.x[j] * p.a[k][j] * p.scale.y[k];
  int info = 0;
  dsyev_("N", "L", &(int){ROWS}, gram[0], &(int){ROWS}, values, work, &(int){64 * ROWS}, &info, 1, 1);
  const double norm = sqrt(values[ROWS - 1]);
  assert_at_most(norm, 1);
  assert_at_most(values[ROWS - 1] / values[0], 100); /* the rows' units alone would make it 1e8 */
  assert_at_most(norm, p.saddle->norm);
  assert_at_most(p.saddle->norm, 1.02 * norm);
  for (int j = SCALARS; j < MOST_COLUMNS; j++)
    assert_true(p.scale.x[j] == p.scale.x[j - (j - SCALARS) % CONE]);
}

/* x = the sum of max(lambda, 0) q over the two eigenvalues lambda = t -+ |u| of (t, u), with q = (1, -+u /
 * |u|) / 2. */
static void project_by_eigenvalues(double *x) {
  const double length = sqrt(vector_dot(CONE - 1, x + 1, x + 1));
  const double lower = fmax(x[0] - length, 0), upper = fmax(x[0] + length, 0);
  x[0] = (upper + lower) / 2;
  vector_scale(CONE - 1, length > 0 ? (upper - lower) / 2 / length : 0, x + 1);
}

static void rotate(double *x) {
  const double first = x[0];
  x[0] = (first + x[1]) / sqrt(2);
  x[1] = (first - x[1]) / sqrt(2);
}

/* The step of halpern.h in the user's units, where each variable has the step length of its squared scale. */
static Pair dense_step(const Pair *z) {
  Pair image = {0}, reflected = {0};
  for (int j = 0; j < p.columns; j++) {
    const double length = p.halpern.length / p.halpern.weight * p.scale.x[j] * p.scale.x[j];
    image.x[j] = z->x[j] - length * (p.c[j] - column_product(j, z->y));
    if (j < SCALARS) image.x[j] = interval_clip(p.bounds[j], image.x[j]);
  }
  project_by_eigenvalues(image.x + SCALARS);
  rotate(image.x + ROTATED);
  project_by_eigenvalues(image.x + ROTATED);
  rotate(image.x + ROTATED);
  vector_combine(p.columns, 2, image.x, -1, z->x, reflected.x);
  for (int i = 0; i < ROWS; i++) {
    const double length = p.halpern.length * p.halpern.weight * p.scale.y[i] * p.scale.y[i];
    const double s = row_product(i, reflected.x) - z->y[i] / length;
    image.y[i] = length * (interval_clip(p.limits[i], s) - s);
  }
  return image;
}

static void a_probe_is_the_primal_dual_step(void **state) {
  (void)state;
  set_up(true);
  halpern_start(&p.halpern);
  /* Enough for points inside each cone, inside its polar, and between the two. */
  for (uint64_t seed = 0; seed < 100; seed += 2) {
    const Pair z = random_pair(seed, 20), expected = dense_step(&z);
    scatter(&z, p.halpern.point);
    halpern_probe(&p.halpern);
    const Pair image = whole(p.saddle->image);
    assert_pairs_near(&image, &expected, 1e-12);
  }
}

/* Every seventh step is compared. Screening leaves scalars out of some, which the dense step never does. */
static void steps_follow_halperns_recurrence_to_the_planted_optimum(void **state) {
  (void)state;
  set_up(true);
  halpern_start(&p.halpern);
  bool has_sifted = false;
  for (int step = 0; step < 1500; step++) {
    if (p.halpern.since_restart % 10 == 0) {
      halpern_check(&p.halpern);
      continue;
    }
    if (step % 7 != 0) {
      halpern_step(&p.halpern);
      continue;
    }
    const Pair z = whole(p.halpern.point), origin = whole(p.halpern.origin), image = dense_step(&z);
    const double k = (double)p.halpern.since_restart + 1;
    Pair expected = {0};
    for (int j = 0; j < p.columns; j++)
      expected.x[j] = (k * (2 * image.x[j] - z.x[j]) + origin.x[j]) / (k + 1);
    for (int i = 0; i < ROWS; i++) expected.y[i] = (k * (2 * image.y[i] - z.y[i]) + origin.y[i]) / (k + 1);
    halpern_step(&p.halpern);
    has_sifted |= p.halpern.screen->is_valid;
    const Pair next = whole(p.halpern.point);
    assert_pairs_near(&next, &expected, 1e-11);
  }
  assert_true(reduce_any(world, has_sifted));
  halpern_probe(&p.halpern);
  const Pair last = whole(p.saddle->image);
  assert_pairs_near(&last, &p.optimum, 1e-7);
}

/* From the optimum with the side's variables that are off their bounds disturbed. Returns the projected pair.
 */
static Pair project_near_optimum(Side side) {
  const Pair noise = random_pair(7, 1e-3);
  Pair from = p.optimum;
  for (int i = 0; i < p.basic; i++)
    (side == SIDE_PRIMAL ? from.x : from.y)[i] += (side == SIDE_PRIMAL ? noise.x : noise.y)[i];
  const PrimalDual start = saddle_new_pair(p.saddle, &p.pool);
  assert_ok(team_agree(world));
  scatter(&from, start);
  const Projection projection = {&p.halpern, side};
  assert_true(projection_applies(p.saddle, side));
  projection_start(projection, start);
  for (int check = 0; check < 10; check++) {
    for (int step = 0; step < 40 && projection_step(projection);) step++;
    projection_check(projection);
  }
  return whole(p.saddle->image);
}

/* The optimum is a vertex that is not degenerate, so the constraints that it presses meet nowhere else. */
static void each_side_of_an_lp_is_projected_onto_its_vertex(void **state) {
  (void)state;
  set_up(false);
  Pair projected = project_near_optimum(SIDE_PRIMAL);
  memcpy(projected.y, project_near_optimum(SIDE_DUAL).y, sizeof projected.y);
  assert_pairs_near(&projected, &p.optimum, 1e-10);
}

static void a_projected_point_meets_its_rows_and_cones(void **state) {
  (void)state;
  set_up(true);
  assert_false(projection_applies(p.saddle, SIDE_DUAL));
  const Pair projected = project_near_optimum(SIDE_PRIMAL);
  const double *x = projected.x;
  for (int i = 0; i < ROWS; i++)
    assert_at_most(p.scale.y[i] * interval_excess(p.limits[i], row_product(i, x)), 1e-9);
  for (int j = 0; j < SCALARS; j++) assert_at_most(interval_excess(p.bounds[j], x[j]), 1e-14);
  assert_at_most(sqrt(vector_dot(CONE - 1, x + SCALARS + 1, x + SCALARS + 1)), x[SCALARS] + 1e-14);
  assert_at_most(vector_dot(CONE - 2, x + ROTATED + 2, x + ROTATED + 2),
                 2 * x[ROTATED] * x[ROTATED + 1] + 1e-13);
  for (int j = 0; j < p.columns; j++) assert_near(x[j], p.optimum.x[j], 1e-2 * p.scale.x[j]);
}

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test_teardown(the_blocks_multiply_as_the_scaled_matrix, tear_down),
      cmocka_unit_test_teardown(scaling_bounds_the_norm_and_lanczos_finds_it, tear_down),
      cmocka_unit_test_teardown(a_probe_is_the_primal_dual_step, tear_down),
      cmocka_unit_test_teardown(steps_follow_halperns_recurrence_to_the_planted_optimum, tear_down),
      cmocka_unit_test_teardown(each_side_of_an_lp_is_projected_onto_its_vertex, tear_down),
      cmocka_unit_test_teardown(a_projected_point_meets_its_rows_and_cones, tear_down)};
  return RUN_TESTS(tests);
}
