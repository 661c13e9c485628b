/* Seeded LPs so sparse and degenerate that all reductions meet, with a planted pair or ray. */
#include "dist/random.h"
#include "model/assembly/draft.h"
#include "presolve/linear/lp_presolve.h"
#include "presolve/linear/reduced_model.h"
#include "presolve/standard/parts.h"
#include "support/harness.h"
#include "support/sketch.h"

enum { SEEDS = 150 };
static const ReductionOptions FULL = {.presolve = true, .scale = true};

typedef struct {
  uint64_t seed, drawn;
} Dice;

static int roll(Dice *dice, int lo, int up) {
  return lo + (int)(random_uniform(dice->seed, dice->drawn++) * (up - lo + 1));
}

static double roll_nonzero(Dice *dice) {
  const int size = roll(dice, 1, 3);
  return roll(dice, 0, 1) ? size : -size;
}

/* Some rows repeat another, and the last two columns are opposite to the first two. */
static Sketch random_matrix(Dice *dice) {
  Sketch lp = {.offset = 3};
  lp.scalars = roll(dice, 6, 24);
  lp.rows = roll(dice, 3, 20);
  const int longest = roll(dice, 3, 9);
  for (int i = 0; i < lp.rows; i++) {
    const int source = i > 0 && roll(dice, 0, 5) == 0 ? roll(dice, 0, i - 1) : -1;
    const double factor = roll_nonzero(dice);
    for (int j = 0; source >= 0 && j < lp.scalars; j++) lp.a[i][j] = factor * lp.a[source][j];
    for (int left = source < 0 ? roll(dice, 0, longest) : 0; left > 0; left--) {
      const int j = roll(dice, 0, lp.scalars - 3);
      lp.a[i][j] = roll_nonzero(dice);
    }
    for (int j = 0; j < 2; j++) lp.a[i][lp.scalars - 1 - j] = -2 * lp.a[i][j];
  }
  return lp;
}

/* A range around `value` that a multiplier of this sign may press on; `tight` puts that end at the value. */
static Interval random_range(Dice *dice, double value, double multiplier, bool tight) {
  double room[2];
  for (int end = 0; end < 2; end++) {
    const int kind = roll(dice, 0, 5);
    room[end] = kind < 2 ? 0 : kind < 3 ? roll(dice, 1, 4) : INFINITY;
    if (multiplier * (end ? -1 : 1) > 0 && (tight || kind >= 3)) room[end] = tight ? 0 : 1;
  }
  return (Interval){value - room[0], value + room[1]};
}

static double adjoint_at(const Sketch *lp, int j) {
  double sum = 0;
  for (int i = 0; i < lp->rows; i++) sum += lp->a[i][j] * lp->y[i];
  return sum;
}

static void plant_point_and_rows(Dice *dice, Sketch *lp, bool optimal) {
  for (int j = 0; j < lp->scalars; j++) lp->x[j] = roll(dice, -3, 3);
  for (int i = 0; i < lp->rows; i++) {
    lp->y[i] = roll(dice, 0, 1) ? roll_nonzero(dice) : 0;
    lp->limits[i] = random_range(dice, sketch_product(lp, lp->a[i], lp->x), lp->y[i], optimal);
  }
}

static Sketch planted_pair(uint64_t seed, bool optimal) {
  Dice dice = {seed, 0};
  Sketch lp = random_matrix(&dice);
  plant_point_and_rows(&dice, &lp, optimal);
  for (int j = 0; j < lp.scalars; j++) {
    const bool is_split = j == 0 || j == lp.scalars - 1;
    const double slack = !is_split && roll(&dice, 0, 1) ? roll_nonzero(&dice) : 0;
    lp.bounds[j] =
        is_split ? AT_LEAST(lp.x[j] - roll(&dice, 0, 2)) : random_range(&dice, lp.x[j], slack, optimal);
    lp.c[j] = adjoint_at(&lp, j) + slack;
  }
  return lp;
}

static void rescale(Sketch *lp, uint64_t seed, double decades) {
  for (int i = 0; i < lp->rows; i++) {
    const double factor = pow(10, decades * random_signed(seed, 1000 + i));
    for (int j = 0; j < lp->scalars; j++) lp->a[i][j] *= factor;
    lp->limits[i] = interval_times(lp->limits[i], factor);
    lp->y[i] /= factor;
  }
  for (int j = 0; j < lp->scalars; j++) {
    const double factor = pow(10, decades * random_signed(seed, 2000 + j));
    for (int i = 0; i < lp->rows; i++) lp->a[i][j] *= factor;
    lp->c[j] *= factor;
    lp->bounds[j] = interval_over(lp->bounds[j], factor);
    lp->x[j] /= factor;
  }
}

/* A sketch as a ReducedModel, which the pdhg path takes. */
typedef struct {
  Model *given;
  ReducedModel *reduced;
  Checker *checker; /* of the given one's view */
} Shares;

static Shares shares_open(const Sketch *lp, bool is_sliced) {
  Shares shares = {.given = (is_sliced ? sketch_sliced_model : sketch_model)(lp, 0)};
  assert_ok(reduced_model_create(shares.given, 0, &shares.reduced));
  assert_int_equal(model_is_sliced(shares.reduced->model), world->size > 1);
  assert_ok(checker_create(&shares.reduced->owners->view, &shares.checker));
  return shares;
}

static void shares_close(Shares *shares) {
  checker_destroy(shares->checker);
  reduced_model_destroy(shares->reduced);
  model_destroy(shares->given);
}

static void shares_reduce(const Shares *shares, const Sketch *lp, Side side, double *vector) {
  const Model *view = &shares->reduced->owners->view;
  double point[SKETCH_COORDINATES];
  for (int64_t k = 0; k < model_side_size(view, side); k++)
    point[k] = side == SIDE_PRIMAL ? lp->x[layout_global(view->layout, k)] : lp->y[model_row_number(view, k)];
  reduced_model_reduce(shares->reduced, side, point, vector);
}

static void shares_restore(const Shares *shares, Side side, VectorRole role, const double *vector,
                           double *point) {
  for (int k = 0; k < SKETCH_COORDINATES; k++) point[k] = NAN;
  reduced_model_expand(shares->reduced, side, role, vector, point);
  postsolve_stack_undo(&shares->reduced->stack, side, role, point);
}

static Measures measure_sliced(const Model *model, const double *x, const double *y) {
  RowOwners *owners = NULL;
  Checker *checker = NULL;
  double viewed[SKETCH_ROWS];
  assert_ok(row_owners_create(model, &owners));
  assert_ok(checker_create(&owners->view, &checker));
  row_owners_to_view(owners, y, viewed);
  const Measures measures = checker_measure(checker, x, viewed);
  checker_destroy(checker);
  row_owners_destroy(owners);
  return measures;
}

/* The pair is optimal in the reduced Model, and again after the way back. */
static void assert_optimal_on_shares(const Sketch *lp, bool is_sliced, double optimum) {
  Shares shares = shares_open(lp, is_sliced);
  double vector[SIDE_COUNT][SKETCH_COORDINATES], point[SIDE_COUNT][SKETCH_COORDINATES];
  for (Side side = 0; side < SIDE_COUNT; side++) {
    shares_reduce(&shares, lp, side, vector[side]);
    shares_restore(&shares, side, AS_POINT, vector[side], point[side]);
  }
  const Measures both[] = {measure_sliced(shares.reduced->model, vector[SIDE_PRIMAL], vector[SIDE_DUAL]),
                           checker_measure(shares.checker, point[SIDE_PRIMAL], point[SIDE_DUAL])};
  for (int k = 0; k < 2; k++)
    for (Side side = 0; side < SIDE_COUNT; side++) {
      assert_at_most(both[k].side[side].violation, 1e-9);
      assert_near(both[k].side[side].value, optimum, 1e-9);
    }
  shares_close(&shares);
}

/* The way in is affine, so a direction is the difference of two images. */
static bool ray_survives_on_shares(const Sketch *lp, Side side) {
  static const Sketch ZERO;
  Shares shares = shares_open(lp, true);
  double ray[SKETCH_COORDINATES] = {0}, origin[SKETCH_COORDINATES] = {0}, point[SKETCH_COORDINATES];
  shares_reduce(&shares, lp, side, ray);
  shares_reduce(&shares, &ZERO, side, origin);
  vector_add(SKETCH_COORDINATES, -1, origin, ray);
  shares_restore(&shares, side, AS_RAY, ray, point);
  const bool proves = checker_ray_proves(shares.checker, side, point);
  shares_close(&shares);
  return proves;
}

static uint64_t reduced_fingerprint(const Sketch *lp, bool is_sliced) {
  Shares shares = shares_open(lp, is_sliced);
  const uint64_t fingerprint = model_fingerprint(shares.reduced->model);
  shares_close(&shares);
  return fingerprint;
}

static void optimal_pairs_come_back_optimal(void **state) {
  (void)state;
  int64_t before = 0, after = 0;
  for (uint64_t seed = 0; seed < SEEDS; seed++) {
    Sketch lp = planted_pair(seed, true);
    const double optimum = lp.offset + sketch_product(&lp, lp.c, lp.x);
    if (seed % 2) rescale(&lp, seed, 3);
    const Trip trip = sketch_trip(&lp, (ReductionOptions){.presolve = seed % 5 > 0, .scale = seed % 7 > 0});
    assert_feasible_trip(&trip);
    for (Side side = 0; side < SIDE_COUNT; side++) assert_near(trip.value[side], optimum, 1e-9);
    if (seed % 4 == 0) assert_optimal_on_shares(&lp, seed % 3 > 0, optimum);
    before += lp.rows;
    after += trip.rows;
  }
  assert_true(after > 0 && 3 * after < 2 * before);
}

static void feasible_pairs_come_back_feasible(void **state) {
  (void)state;
  for (uint64_t seed = 0; seed < SEEDS; seed++) {
    const Sketch lp = planted_pair(seed + SEEDS, false);
    const Trip trip = sketch_trip(&lp, FULL);
    assert_feasible_trip(&trip);
  }
}

static void farkas_multipliers_come_back_as_proofs(void **state) {
  (void)state;
  for (uint64_t seed = 0; seed < SEEDS; seed++) {
    Dice dice = {seed, 0};
    Sketch lp = random_matrix(&dice);
    plant_point_and_rows(&dice, &lp, true);
    lp.y[0] = 1;
    lp.limits[0] = AT_LEAST(sketch_product(&lp, lp.a[0], lp.x) + 1);
    for (int j = 0; j < lp.scalars; j++) {
      lp.bounds[j] = random_range(&dice, lp.x[j], -adjoint_at(&lp, j), true);
      lp.c[j] = roll(&dice, -2, 2);
    }
    assert_true(sketch_ray_survives(&lp, SIDE_DUAL, FULL));
    if (seed < SEEDS / 6) assert_true(ray_survives_on_shares(&lp, SIDE_DUAL));
  }
}

static Interval opened(Interval range, double direction) {
  return (Interval){direction < 0 ? -INFINITY : range.lo, direction > 0 ? INFINITY : range.up};
}

static void directions_come_back_as_proofs(void **state) {
  (void)state;
  for (uint64_t seed = 0; seed < SEEDS; seed++) {
    Dice dice = {seed, 5000};
    Sketch lp = planted_pair(seed, true);
    for (int j = 0; j < lp.scalars; j++) {
      lp.x[j] = j == 2 ? 1 : roll(&dice, 0, 2) ? 0 : roll(&dice, -1, 1);
      lp.bounds[j] = opened(lp.bounds[j], lp.x[j]);
    }
    for (int i = 0; i < lp.rows; i++) lp.limits[i] = opened(lp.limits[i], sketch_product(&lp, lp.a[i], lp.x));
    lp.c[2] -= 1 + sketch_product(&lp, lp.c, lp.x);
    assert_true(sketch_ray_survives(&lp, SIDE_PRIMAL, FULL));
    if (seed < SEEDS / 6) assert_true(ray_survives_on_shares(&lp, SIDE_PRIMAL));
  }
}

static void one_rank_makes_the_same_standard_form(void **state) {
  (void)state;
  Team alone, *const all = world;
  assert_ok(team_open(&alone, MPI_COMM_SELF));
  for (uint64_t seed = 0; seed < SEEDS / 3; seed++) {
    /* Whole numbers that stay dyadic, so that not even rounding differs. */
    Sketch lp = planted_pair(seed, true);
    for (int i = 0; i < lp.rows; i++) {
      for (int j = 0; j < lp.scalars; j++) lp.a[i][j] *= fmod(lp.a[i][j], 3) != 0;
      lp.limits[i] =
          interval_minus(lp.limits[i], interval_clip(lp.limits[i], 0) - sketch_product(&lp, lp.a[i], lp.x));
    }
    const uint64_t together[] = {sketch_trip(&lp, FULL).fingerprint, reduced_fingerprint(&lp, seed % 2)};
    world = &alone;
    const uint64_t single[] = {sketch_trip(&lp, FULL).fingerprint, reduced_fingerprint(&lp, false)};
    world = all;
    assert_memory_equal(together, single, sizeof single);
  }
  team_close(&alone);
}

/* A cycle of inequalities on two scalars each, of which every tenth has lost one. */
static void the_forecast_finds_the_share_of_singleton_rows(void **state) {
  (void)state;
  enum { SIZE = 20000 };
  Draft draft = draft_begin(world);
  draft.shape.scalars = SIZE;
  draft.is_sliced = true;
  assert_true(draft_new_rows(&draft, SIZE));
  const Span own = draft_held_rows(&draft);
  for (int64_t i = own.first; i < span_end(own); i++) {
    draft.row_lo[i - own.first] = 1, draft.row_up[i - own.first] = INFINITY;
    draft_add_entry(&draft, (Entry){OBJECTIVE_ROW, i, 1, 0});
    draft_add_entry(&draft, (Entry){i, i, 1, 0});
    if (i % 10 > 0) draft_add_entry(&draft, (Entry){i, (i + SIZE / 2 + 1) % SIZE, 1, 0});
  }
  Model *model = NULL;
  double share = 0;
  assert_ok(draft_assemble(&draft, 0, &model));
  assert_ok(lp_presolve_forecast(model, &share));
  assert_near(share, 0.1 * (2 + 1) / (2 + 2 + 1.9), 0.01);
  model_destroy(model);
}

/* Row i is linked to row i + CHAINS alone, by a column that stands anywhere, so each chain changes ranks at
 * most links. */
static void long_chains_are_found_as_parts(void **state) {
  (void)state;
  enum { CHAINS = 7, LINKS = 3001, STRIDE = 1234 };
  SCRATCH_POOL(pool, world);
  Draft draft = draft_begin(world);
  draft.shape.scalars = LINKS;
  assert_true(draft_new_rows(&draft, LINKS + CHAINS));
  for (int64_t i = 0; world->rank == 0 && i < LINKS; i++)
    for (int end = 0; end < 2; end++)
      draft_add_entry(&draft, (Entry){i + end * CHAINS, i * STRIDE % LINKS, 1, 0});
  Model *model = NULL;
  RowOwners *owners = NULL;
  ReducedProblem problem;
  SCRATCH_PARTS(parts);
  assert_ok(draft_assemble(&draft, 0, &model));
  assert_ok(row_owners_create(model, &owners));
  assert_ok(reduced_problem_create(&pool, &owners->view, &problem));
  assert_ok(parts_find(&problem, &pool, &parts));
  assert_int_equal(parts.count, 1 + CHAINS);
  double rows[1 + CHAINS] = {0};
  for (int64_t i = 0; i < owners->owned; i++) rows[parts.of[i + 1]]++;
  assert_ok(parts_fold(&parts, MPI_SUM, 1, rows));
  for (int64_t i = 0; i < owners->view.rows; i++) {
    const int64_t chain = model_row_number(&owners->view, i) % CHAINS;
    assert_int_equal(parts.leader[parts.of[i + 1]], chain + 1);
    assert_int_equal((int64_t)rows[parts.of[i + 1]], (LINKS + CHAINS - 1 - chain) / CHAINS + 1);
  }
  row_owners_destroy(owners);
  model_destroy(model);
}

static void scaling_undoes_factors_of_a_million(void **state) {
  (void)state;
  for (uint64_t seed = 0; seed < 10; seed++) {
    Dice dice = {seed, 0};
    Sketch lp = {.scalars = 40, .rows = 25};
    for (int j = 0; j < lp.scalars; j++) {
      lp.bounds[j] = AT_LEAST(0);
      for (int k = 0; k < 3; k++) {
        const int i = roll(&dice, 0, lp.rows - 1);
        lp.a[i][j] = roll_nonzero(&dice);
      }
    }
    rescale(&lp, seed, 6);
    const Trip trip = sketch_trip(&lp, (ReductionOptions){.scale = true});
    assert_at_most(trip.largest_entry, 2);
    assert_at_most(trip.largest_entry / trip.smallest_entry, 32);
  }
}

int main(void) {
  const struct CMUnitTest tests[] = {cmocka_unit_test(optimal_pairs_come_back_optimal),
                                     cmocka_unit_test(feasible_pairs_come_back_feasible),
                                     cmocka_unit_test(farkas_multipliers_come_back_as_proofs),
                                     cmocka_unit_test(directions_come_back_as_proofs),
                                     cmocka_unit_test(one_rank_makes_the_same_standard_form),
                                     cmocka_unit_test(the_forecast_finds_the_share_of_singleton_rows),
                                     cmocka_unit_test(long_chains_are_found_as_parts),
                                     cmocka_unit_test(scaling_undoes_factors_of_a_million)};
  return RUN_TESTS(tests);
}
