/* Sections 2, 3 and 6 of the paper, on problems where e is feasible on both sides and the optimum is planted.
 */
#include "dist/random.h"
#include "path/conic/renegar/nesterov.h"
#include "path/conic/renegar/subgradient.h"
#include "support/harness.h"
#include "support/sketch.h"

enum { ROWS = 4 };

typedef struct {
  Level *level;
  Space *space;
  double *optimum;  /* Z* of the kept side */
  double best_gain; /* <C,I> - opt_val */
  double *x, *top;  /* on one level: a point, and X*_val */
} Trial;

/* Fills in the identity, and x and s on alternate eigenvectors. Returns the degree. */
static int plant_pair(const Sketch *sketch, double *e, double *x, double *s) {
  int degree = 0;
  for (int k = 0; k < sketch->scalars; k++, degree++) e[k] = 1, (k % 3 ? s : x)[k] = 1 + k % 4;
  for (int b = 0; b < SKETCH_BLOCKS && sketch->blocks[b].order > 0; b++) {
    const bool is_psd = sketch->blocks[b].kind == BLOCK_PSD;
    const int first = sketch_entry(sketch, b, 0, 0);
    for (int i = 0; is_psd && i < sketch->blocks[b].order; i++, degree++) {
      const int k = sketch_entry(sketch, b, i, i);
      e[k] = 1, (i % 3 ? s : x)[k] = 1 + i % 4;
    }
    if (is_psd) continue;
    e[first] = sqrt(2), x[first] = x[first + 1] = 2, s[first] = 1, s[first + 1] = -1;
    degree += 2;
  }
  return degree;
}

/* With tr x + tr s = n, the row e - s is orthogonal to x - e, and the others are made so. Then A e = A x, and
 * the slacks of y = 0 and of the first unit vector are e and s. */
static void plant(Sketch *sketch, double *e) {
  double s[SKETCH_COORDINATES] = {0}, way[SKETCH_COORDINATES], *x = sketch->x;
  const int degree = plant_pair(sketch, e, x, s);
  const double scale = degree / (sketch_product(sketch, e, x) + sketch_product(sketch, e, s));
  for (int k = 0; k < SKETCH_COORDINATES; k++) {
    x[k] *= scale;
    way[k] = x[k] - e[k];
    sketch->a[0][k] = e[k] - scale * s[k];
    sketch->c[k] = e[k];
    sketch->bounds[k] = AT_LEAST(0);
    for (int i = 1; i < ROWS; i++) sketch->a[i][k] = random_signed((uint64_t)i, (uint64_t)k);
  }
  sketch->rows = ROWS;
  for (int i = 0; i < ROWS; i++) {
    const double along = sketch_product(sketch, sketch->a[i], way) / sketch_product(sketch, way, way);
    vector_add(SKETCH_COORDINATES, -along, way, sketch->a[i]);
    sketch->limits[i] = EXACTLY(sketch_product(sketch, sketch->a[i], e));
  }
}

/* Theorem 2.2 gives X*_val for the level of the steepest point. */
static void run_trial(const Sketch *sketch, const double *e, Side side, Reduction *reduction,
                      void (*check)(Trial *trial)) {
  Pool pool = {.team = world};
  Conic *conic = reduction->conic;
  Space *space = conic->space;
  Trial trial = {.space = space,
                 .optimum = space_new_vector(space, &pool),
                 .x = space_new_vector(space, &pool),
                 .top = space_new_vector(space, &pool)};
  double *y = conic_new_row_vector(conic, &pool);
  space_set_identity(space, 1, trial.x);
  ScaledProjector scaled = {0};
  bool factored = false;
  assert_ok(level_create(conic, &scaled, side, &trial.level));
  assert_ok(level_centre(trial.level, trial.x, &factored));
  assert_true(factored);
  if (side == SIDE_PRIMAL) {
    for (int64_t k = 0; k < space->size; k++)
      trial.optimum[k] = sketch->x[layout_global(conic->layout, k)] * packing_factor_at(conic->layout, k);
    trial.best_gain = sketch_product(sketch, e, e) - sketch_product(sketch, e, sketch->x);
  } else {
    y[0] = 1;
    conic_slack(conic, conic->c, y, trial.optimum);
    trial.best_gain = sketch->limits[0].lo;
  }
  level_steepest_point(trial.level, trial.x);
  const double share = level_depth(trial.level, trial.x) / trial.best_gain;
  vector_combine(space->size, share, trial.optimum, 0, trial.optimum, trial.top);
  space_add_identity(space, 1 - share, trial.top);
  check(&trial);
  level_destroy(trial.level);
  scaled_projector_destroy(&scaled);
  pool_release(&pool);
}

static void for_each_trial(void (*check)(Trial *trial)) {
  static Sketch sketch;
  for (int kind = 0; kind < 3; kind++) {
    double e[SKETCH_COORDINATES] = {0};
    sketch = (Sketch){.scalars = kind == 0 ? 12 : 2 * (kind - 1)};
    if (kind > 0) sketch.blocks[0] = (Block){.kind = BLOCK_PSD, .order = kind == 1 ? 6 : 3};
    if (kind == 2) sketch.blocks[1] = (Block){.kind = BLOCK_QUADRATIC, .order = 5};
    plant(&sketch, e);
    Model *model = sketch_model(&sketch, 0);
    Reduction *reduction = NULL;
    assert_ok(reduction_create(model, (ReductionOptions){0}, &reduction));
    assert_ok(reduction_prepare(reduction, (GramOptions){.memory = INFINITY}));
    for (Side side = 0; side < SIDE_COUNT; side++) run_trial(&sketch, e, side, reduction, check);
    reduction_destroy(reduction);
    model_destroy(model);
  }
}

/* trial->x becomes a point of the same level, about so far from X*_val. */
static void stray(Trial *trial, uint64_t seed, double distance) {
  const Space *space = trial->space;
  for (int64_t k = 0; k < space->size; k++)
    trial->x[k] = random_signed(seed, (uint64_t)layout_global(space->layout, k));
  const double norm = level_project(trial->level, false, trial->x);
  vector_combine(space->size, distance / norm, trial->x, 1, trial->top, trial->x);
}

/* The error (8) of Z(x), from the conic's own data. Uses up x. */
static double error_after_radial_step(Trial *trial, double *x) {
  Pool pool = {.team = world};
  Frame *frame = trial->level->frame;
  const Conic *conic = frame->conic;
  double *point = POOL_NEW(&pool, double, trial->space->size + conic->row_size);
  double *rows = conic_new_row_vector(conic, &pool), gain = 0;
  level_slide(trial->level, space_lambda_min(trial->space, x), 0, x);
  frame_restore_point(frame, frame->side, x, point);
  if (frame->side == SIDE_PRIMAL) {
    conic_residual(conic, x, rows);
    assert_at_most(conic_row_norm(conic, rows), 1e-12);
    gain = (double)trial->space->degree - space_dot(trial->space, conic->c, point);
  } else {
    gain = conic_row_dot(conic, conic->b, point);
    conic_slack(conic, conic->c, point, x);
  }
  assert_near(space_lambda_min(trial->space, x), 0, 1e-12);
  pool_release(&pool);
  return 1 - gain / trial->best_gain;
}

static void check_equivalence(Trial *trial) {
  const double highest = space_lambda_min(trial->space, trial->top);
  assert_near(level_depth(trial->level, trial->top), level_depth(trial->level, trial->x), 1e-12);
  for (uint64_t seed = 0; seed < 10; seed++) {
    stray(trial, seed, pow(0.3, (double)seed));
    assert_at_most(space_lambda_min(trial->space, trial->x), highest + 1e-13);
  }
  assert_near(error_after_radial_step(trial, trial->top), 0, 1e-12);
  assert_at_most(space_distance(trial->space, trial->top, trial->optimum), 1e-12);
}

static void theorem_2_2_the_top_of_a_level_projects_to_the_optimum(void **state) {
  (void)state;
  for_each_trial(check_equivalence);
}

/* From a start far below, the count of Theorem 6.1 measures the top of the level independently. */
static void check_height(Trial *trial) {
  Nesterov *method = NULL;
  const double accuracy = 0.02, radius = 2, log_n = log((double)trial->space->degree);
  const double height = 1 - level_depth(trial->level, trial->x) / trial->best_gain;
  stray(trial, 3, radius);
  assert_ok(nesterov_create(trial->level, false, &method));
  nesterov_start(method, trial->x, accuracy / (2 * log_n));
  for (int k = 0; k < 4 * sqrt(log_n) * radius / accuracy; k++) nesterov_step(method);
  assert_at_most(space_lambda_min(trial->space, trial->x), height - 2 * accuracy);
  assert_near(space_lambda_min(trial->space, method->x), height - accuracy / 2, accuracy / 2 + 1e-12);
  nesterov_destroy(method);
}

static void lemma_2_3_gives_the_height_of_a_level(void **state) {
  (void)state;
  for_each_trial(check_height);
}

/* At the eps that Z(x) just reaches, (10) is an equation; so (9) and (10) hold for the same eps. */
static void check_accuracy(Trial *trial) {
  const double highest = space_lambda_min(trial->space, trial->top);
  const double share = level_depth(trial->level, trial->x) / trial->best_gain;
  for (uint64_t seed = 0; seed < 6; seed++) {
    stray(trial, seed, 3 * pow(0.2, (double)seed));
    const double shortfall = highest - space_lambda_min(trial->space, trial->x);
    const double eps = error_after_radial_step(trial, trial->x);
    assert_true(eps > 0 && eps < 1);
    assert_near(shortfall, eps / (1 - eps) * share, 1e-12);
  }
}

static void proposition_2_4_ties_the_two_errors(void **state) {
  (void)state;
  for_each_trial(check_accuracy);
}

static void check_subgradient(Trial *trial) {
  const double highest = space_lambda_min(trial->space, trial->top), radius = 2;
  const bool is_lp = trial->space->layout->shape.block_count == 0;
  for (int searches = 0; searches <= is_lp; searches++)
    for (int count = 50; count <= 400; count *= 8) {
      Subgradient *method = NULL;
      stray(trial, 1, radius);
      assert_true(highest - space_lambda_min(trial->space, trial->x) > radius / sqrt(count));
      assert_ok(subgradient_create(trial->level, searches, &method));
      subgradient_start(method, trial->x, radius, count);
      for (int k = 0; k < count; k++) subgradient_step(method);
      assert_near(method->best_least, space_lambda_min(trial->space, method->best), 1e-12);
      assert_at_most(highest - method->best_least, radius / sqrt(count));
      assert_near(level_depth(trial->level, method->best), level_depth(trial->level, trial->top), 1e-11);
      subgradient_destroy(method);
    }
}

static void theorem_3_1_bounds_the_subgradient_method(void **state) {
  (void)state;
  for_each_trial(check_subgradient);
}

/* The bound behind Theorem 6.1 holds against any point of the level, X*_val included. */
static void check_nesterov(Trial *trial) {
  const double mu = 0.02, radius = 2;
  Nesterov *method = NULL;
  stray(trial, 2, radius);
  assert_ok(nesterov_create(trial->level, false, &method));
  nesterov_start(method, trial->x, mu);
  const double aim = smoothing_evaluate(trial->space, trial->top, mu, PRECISION_DOUBLE, trial->x).value;
  for (int k = 1; k <= 200; k++) {
    nesterov_step(method);
    if (k % 20 != 0) continue;
    const double value = smoothing_evaluate(trial->space, method->x, mu, PRECISION_DOUBLE, trial->x).value;
    assert_at_most(aim - value, 4 * radius * radius / (mu * (k + 2) * (k + 2)));
  }
  nesterov_destroy(method);
}

static void theorem_6_1_bounds_nesterovs_method(void **state) {
  (void)state;
  for_each_trial(check_nesterov);
}

int main(void) {
  const struct CMUnitTest tests[] = {cmocka_unit_test(theorem_2_2_the_top_of_a_level_projects_to_the_optimum),
                                     cmocka_unit_test(lemma_2_3_gives_the_height_of_a_level),
                                     cmocka_unit_test(proposition_2_4_ties_the_two_errors),
                                     cmocka_unit_test(theorem_3_1_bounds_the_subgradient_method),
                                     cmocka_unit_test(theorem_6_1_bounds_nesterovs_method)};
  return RUN_TESTS(tests);
}
