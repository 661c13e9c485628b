#include "solve/strategy.h"
#include "solve/verdict.h"
#include "support/harness.h"

enum { ALL_PATHS = (1 << PATH_COUNT) - 1 };

typedef struct {
  Mandate mandate;
  Estimate estimates[PATH_COUNT];
  History history;
  Attempt attempt;
} Game;

static Estimate predictable(double flops, double bytes) {
  return (Estimate){true, true, true, .flops = flops, .bytes = bytes, .least_bytes = bytes};
}

static Estimate iterative(double flops, double bytes) {
  return (Estimate){true, false, true, .flops = flops, .bytes = bytes, .least_bytes = bytes};
}

static Game new_game(void) {
  return (Game){{ALL_PATHS, 1e-6, 1000, 1}, .history = {.error = INFINITY}};
}

static bool has_next(Game *game) {
  return strategy_next(&game->mandate, game->estimates, &game->history, &game->attempt);
}

static void expect(Game *game, PathKind path, Reason reason) {
  assert_true(has_next(game));
  assert_int_equal(game->attempt.path, path);
  assert_int_equal(game->attempt.reason, reason);
}

static void end_with(Game *game, Outcome outcome, Recipe next_recipe) {
  assert_true(game->history.count < MOST_RECORDS);
  game->history.records[game->history.count++] = (Record){game->attempt, outcome, 10, next_recipe};
}

/* The error falls from 1 by a factor of ten in each `flops_per_digit`, down to `floor`. */
static Trial trial_of(double flops, double flops_per_digit, double floor) {
  Trial trial = {0};
  for (int k = 1; k <= 200; k++)
    trial_record(&trial, flops * k / 200, fmax(floor, pow(10, -flops * k / 200 / flops_per_digit)));
  return trial;
}

static void a_quick_solve_is_not_contested(void **state) {
  (void)state;
  Game game = new_game();
  game.estimates[PATH_CONIC] = predictable(1e10, 100);
  game.estimates[PATH_PDHG] = iterative(1e6, 10);
  expect(&game, PATH_CONIC, REASON_CHEAPEST);
  game.estimates[PATH_CONIC].flops = 1e12;
  expect(&game, PATH_PDHG, REASON_TRIAL);
  game.estimates[PATH_PDHG].flops = 3e11; /* its shortest trial is over a fifth */
  expect(&game, PATH_CONIC, REASON_CHEAPEST);
}

static void more_ranks_do_not_make_a_quick_solve_worth_a_trial(void **state) {
  (void)state;
  Game game = new_game();
  game.mandate.ranks = 64;
  game.estimates[PATH_CONIC] = predictable(2e9, 100); /* mostly latency */
  game.estimates[PATH_PDHG] = iterative(1e6, 10);
  expect(&game, PATH_CONIC, REASON_CHEAPEST);
  game.estimates[PATH_CONIC].flops = 2e10;
  expect(&game, PATH_PDHG, REASON_TRIAL);
  game.estimates[PATH_CONIC].is_analysed = false; /* a guess for all ranks together */
  expect(&game, PATH_CONIC, REASON_CHEAPEST);
}

static void a_trial_follows_a_quick_solve_that_stalls(void **state) {
  (void)state;
  Game game = new_game();
  game.estimates[PATH_CHORDAL] = predictable(1e10, 100);
  game.estimates[PATH_CONIC] = predictable(1e12, 500);
  game.estimates[PATH_LOW_RANK] = iterative(1e8, 10);
  expect(&game, PATH_CHORDAL, REASON_CHEAPEST);
  end_with(&game, OUTCOME_STALLED, RECIPES);
  expect(&game, PATH_LOW_RANK, REASON_TRIAL);
  game.history.trial = trial_of(3e11, 1e12, 0);
  end_with(&game, OUTCOME_OVER_BUDGET, RECIPES);
  expect(&game, PATH_CONIC, REASON_CHEAPEST);
}

static void a_trial_runs_against_the_cheapest_predictable_path_that_fits(void **state) {
  (void)state;
  Game game = new_game();
  game.estimates[PATH_CONIC] = predictable(1e11, 5000);
  game.estimates[PATH_CHORDAL] = predictable(1e12, 500);
  game.estimates[PATH_LOW_RANK] = iterative(1e10, 10);
  expect(&game, PATH_LOW_RANK, REASON_TRIAL);
  assert_near(game.attempt.rival_flops, 1e12, 0);
  game.history.trial = trial_of(3e11, 1e12, 0);
  end_with(&game, OUTCOME_OVER_BUDGET, RECIPES);
  expect(&game, PATH_CHORDAL, REASON_CHEAPEST);
}

static void a_suspended_trial_goes_on_if_the_analysis_finds_its_rival_costly(void **state) {
  (void)state;
  Game game = new_game();
  game.estimates[PATH_CONIC] = predictable(1e11, 100);
  game.estimates[PATH_PDHG] = iterative(1e9, 10);
  expect(&game, PATH_PDHG, REASON_TRIAL);
  game.history.trial = trial_of(3e10, 5e10, 0);
  end_with(&game, OUTCOME_OVER_BUDGET, RECIPES);
  expect(&game, PATH_CONIC, REASON_CHEAPEST);
  game.estimates[PATH_CONIC].flops = 1e12;
  expect(&game, PATH_PDHG, REASON_TRIAL);
  game.estimates[PATH_CONIC].least_bytes = 2000;
  expect(&game, PATH_PDHG, REASON_NO_RIVAL);
  assert_true(isinf(game.attempt.rival_flops));
}

static void a_stall_leads_through_the_recipes_to_whole_blocks_and_back_to_the_trial(void **state) {
  (void)state;
  Game game = new_game();
  game.estimates[PATH_CONIC] = predictable(1e13, 900);
  game.estimates[PATH_CHORDAL] = predictable(1e12, 500);
  game.estimates[PATH_LOW_RANK] = iterative(1e10, 10);
  expect(&game, PATH_LOW_RANK, REASON_TRIAL);
  game.history.trial = trial_of(3e11, 1e14, 0);
  end_with(&game, OUTCOME_OVER_BUDGET, RECIPES);
  expect(&game, PATH_CHORDAL, REASON_CHEAPEST);
  end_with(&game, OUTCOME_STALLED, RECIPE_NO_FACES);
  expect(&game, PATH_CHORDAL, REASON_RECIPE);
  assert_int_equal(game.attempt.recipe, RECIPE_NO_FACES);
  end_with(&game, OUTCOME_STALLED, RECIPES);
  expect(&game, PATH_CONIC, REASON_CHEAPEST);
  assert_int_equal(game.attempt.recipe, RECIPE_USUAL);
  end_with(&game, OUTCOME_STALLED, RECIPES);
  expect(&game, PATH_LOW_RANK, REASON_NO_RIVAL);
  assert_true(game.attempt.is_warm);
  end_with(&game, OUTCOME_STALLED, RECIPES);
  assert_false(has_next(&game));
}

static void a_path_that_had_no_trial_does_not_follow_a_stall(void **state) {
  (void)state;
  Game game = new_game();
  game.estimates[PATH_CONIC] = predictable(1e8, 100);
  game.estimates[PATH_PDHG] = iterative(1e6, 10);
  expect(&game, PATH_CONIC, REASON_CHEAPEST);
  end_with(&game, OUTCOME_STALLED, RECIPES);
  assert_false(has_next(&game));
  game.history.records[0].outcome = OUTCOME_FAILED;
  expect(&game, PATH_PDHG, REASON_NO_RIVAL);
}

static void an_inexact_answer_is_tightened_a_few_times(void **state) {
  (void)state;
  Game game = new_game();
  game.estimates[PATH_CHORDAL] = predictable(1e12, 500);
  expect(&game, PATH_CHORDAL, REASON_CHEAPEST);
  end_with(&game, OUTCOME_INEXACT, RECIPES);
  for (int k = 1; k <= MOST_TIGHTENINGS; k++) {
    expect(&game, PATH_CHORDAL, REASON_TIGHTER);
    assert_near(attempt_tolerance(&game.attempt, 1), pow(10, -k), 1e-15);
    game.history.records[0].attempt = game.attempt;
  }
  assert_false(has_next(&game));
}

static void only_what_is_allowed_and_fits_is_taken(void **state) {
  (void)state;
  Game game = new_game();
  game.estimates[PATH_CONIC] = predictable(1e12, 100);
  game.estimates[PATH_PDHG] = iterative(1e6, 10);
  game.mandate.paths = 1 << PATH_CONIC;
  expect(&game, PATH_CONIC, REASON_CHEAPEST);
  game.estimates[PATH_CONIC] = (Estimate){true, true, false, .flops = 1e12, .bytes = 2000};
  expect(&game, PATH_CONIC, REASON_LAST_RESORT);
  game.estimates[PATH_CONIC].least_bytes = 2000;
  assert_false(has_next(&game));
}

/* Whatever the paths report, the solve ends, and within the records that it has room for. */
static void every_game_ends(void **state) {
  (void)state;
  static const Outcome outcomes[] = {OUTCOME_STALLED, OUTCOME_INEXACT, OUTCOME_FAILED, OUTCOME_STALLED};
  for (uint64_t seed = 1, bits = 1; seed <= 2000; seed++) {
    Game game = new_game();
    for (PathKind path = 0; path < PATH_PDHG; path++) {
      bits = bits * 6364136223846793005U + 1442695040888963407U;
      game.estimates[path] = (path == PATH_LOW_RANK ? iterative : predictable)(
          pow(10, 8 + (double)(bits >> 61)), (double)(bits >> 40 & 1279));
    }
    int asked = 0;
    for (; has_next(&game); asked++) {
      assert_true(asked < 50);
      assert_at_most(game.estimates[game.attempt.path].least_bytes, game.mandate.memory);
      bits = bits * 6364136223846793005U + 1442695040888963407U;
      if (game.attempt.reason == REASON_TIGHTER) game.history.count--;
      const bool is_trial = game.attempt.reason == REASON_TRIAL;
      if (is_trial) game.history.trial = trial_of(game.attempt.rival_flops, INFINITY, 0);
      const bool has_recipe = game.attempt.path != PATH_LOW_RANK && game.attempt.recipe < RECIPE_SCALE_DATA;
      end_with(&game, is_trial && bits >> 63 ? OUTCOME_OVER_BUDGET : outcomes[bits >> 50 & 3],
               has_recipe ? game.attempt.recipe + 1 : RECIPES);
    }
  }
}

static void a_trend_gives_the_time_that_is_left(void **state) {
  (void)state;
  const Trial steady = trial_of(200, 100, 0), flat = trial_of(1000, 100, 1e-2);
  assert_near(trial_flops_left(&steady, 1e-6), 400, 1e-9);
  assert_true(isinf(trial_flops_left(&flat, 1e-6)));
  assert_true(trial_goes_on(&steady, 450, 1e-6));
  assert_false(trial_goes_on(&steady, 350, 1e-6));
  const Trial slow = trial_of(1000, 1000, 0);
  assert_true(trial_goes_on(&slow, 5001, 1e-9)); /* within its fifth */
  assert_false(trial_goes_on(&slow, 4999, 1e-9));
  assert_true(trial_goes_on(&flat, 20001, 1e-6)); /* within a quarter of that */
  assert_false(trial_goes_on(&flat, 19999, 1e-6));
}

static void a_trial_without_a_first_digit_ends_early(void **state) {
  (void)state;
  const Trial stuck = trial_of(60, 1e9, 0);
  assert_true(trial_goes_on(&stuck, 1300, 1e-6));
  assert_false(trial_goes_on(&stuck, 1000, 1e-6));
}

static void resting_near_the_tolerance_earns_no_more_time(void **state) {
  (void)state;
  const Trial arrived = trial_of(1000, 480, 1.3e-2), resting = trial_of(1000, 10, 1.3e-2);
  assert_true(trial_goes_on(&arrived, 1000, 1e-3));
  assert_false(trial_goes_on(&resting, 4000, 1e-2));
  const Trial far_along = trial_of(1000, 10, 1.3e-5);
  assert_true(trial_goes_on(&far_along, 1001, 1e-6));
  assert_false(trial_goes_on(&far_along, 999, 1e-6));
  assert_false(trial_goes_on(&resting, 4000, 1e-1)); /* within it, but its schedule does not answer */
}

static LminStatus verdict_of(double violation, Evidence evidence) {
  const SideMeasure exact = {1, 0, true, true}, violated = {1, violation, false, false};
  return verdict(&(Measures){{exact, violated}, 0, 0, 0}, &evidence, 1e-6, LMIN_TIME_LIMIT);
}

static void a_violation_above_rounding_must_be_cleared(void **state) {
  (void)state;
  const Evidence none = {CERTIFICATE_NONE, .has_eps = false}, cleared = {.is_cleared = {true, true}};
  assert_int_equal(verdict_of(1e-13, none), LMIN_OPTIMAL);
  assert_int_equal(verdict_of(1e-8, none), LMIN_TIME_LIMIT);
  assert_int_equal(verdict_of(1e-8, cleared), LMIN_OPTIMAL);
  assert_int_equal(verdict_of(1e-5, cleared), LMIN_TIME_LIMIT);
  assert_int_equal(verdict_of(NAN, cleared), LMIN_TIME_LIMIT);
  assert_int_equal(verdict_of(1e-13, (Evidence){.is_cleared = {true, true}, .is_refuted = {false, true}}),
                   LMIN_TIME_LIMIT);
  assert_int_equal(verdict_of(1e-13, (Evidence){.certificate = CERTIFICATE_OF_INFEASIBILITY}),
                   LMIN_INFEASIBLE);
}

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(a_quick_solve_is_not_contested),
      cmocka_unit_test(more_ranks_do_not_make_a_quick_solve_worth_a_trial),
      cmocka_unit_test(a_trial_follows_a_quick_solve_that_stalls),
      cmocka_unit_test(a_trial_runs_against_the_cheapest_predictable_path_that_fits),
      cmocka_unit_test(a_suspended_trial_goes_on_if_the_analysis_finds_its_rival_costly),
      cmocka_unit_test(a_stall_leads_through_the_recipes_to_whole_blocks_and_back_to_the_trial),
      cmocka_unit_test(a_path_that_had_no_trial_does_not_follow_a_stall),
      cmocka_unit_test(an_inexact_answer_is_tightened_a_few_times),
      cmocka_unit_test(only_what_is_allowed_and_fits_is_taken),
      cmocka_unit_test(every_game_ends),
      cmocka_unit_test(a_trend_gives_the_time_that_is_left),
      cmocka_unit_test(a_trial_without_a_first_digit_ends_early),
      cmocka_unit_test(resting_near_the_tolerance_earns_no_more_time),
      cmocka_unit_test(a_violation_above_rounding_must_be_cleared),
  };
  return RUN_TESTS(tests);
}
