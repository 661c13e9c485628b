#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "dist/random.h"
#include "dist/reduce.h"
#include "generate/generate.h"
#include "io/atomic_file.h"
#include "io/problem_file.h"
#include "io/solution/solution_file.h"
#include "support/harness.h"

#define WORDS(...) ((const char *const[]){__VA_ARGS__, NULL})

static char folder[32];

static int enter_folder(void **state) {
  (void)state;
  strcpy(folder, "/tmp/lmin-test-XXXXXX");
  if (world->rank == 0 && !mkdtemp(folder)) return 1;
  broadcast_bytes(world, folder, sizeof folder);
  return chdir(folder);
}

/* Fails if anything was left behind. */
static int leave_folder(void **state) {
  (void)state;
  MPI_Barrier(world->comm);
  return chdir("/") != 0 || (world->rank == 0 && rmdir(folder) != 0);
}

static void remove_file(const char *path) {
  MPI_Barrier(world->comm);
  if (world->rank == 0) assert_int_equal(unlink(path), 0);
}

static Model *generated(Team *team, const char *const *words) {
  int count = 0;
  while (words[count]) count++;
  Model *model = NULL;
  double optimum = 0;
  assert_ok(generate_problem(team, count, words, 8, &model, &optimum));
  return model;
}

/* The file is written from all ranks, and must hold the problem that one rank generates. */
static void check_problem(const char *const *words, const char *path) {
  Team alone;
  assert_ok(team_open(&alone, MPI_COMM_SELF));
  Model *whole = generated(&alone, words), *spread = generated(world, words), *again = NULL;
  assert_ok(problem_write(spread, path));
  assert_ok(problem_read(world, path, 0, &again));
  assert_true(model_fingerprint(again) == model_fingerprint(whole));
  remove_file(path);
  model_destroy(again);
  model_destroy(spread);
  model_destroy(whole);
  team_close(&alone);
}

static void generated_problems_are_read_back_exactly(void **state) {
  (void)state;
  check_problem(WORDS("lp", "30", "25000"), "a.mps");
  check_problem(WORDS("lp", "30", "120000", "4"), "large.h5");
  check_problem(WORDS("transport", "9"), "a.MPS.gz");
  check_problem(WORDS("transport", "9"), "a.cbf");
  check_problem(WORDS("maxcut", "30", "0.3"), "a.dat-s.gz");
  check_problem(WORDS("theta", "260", "0.1", "2"), "a.dat-s");
  check_problem(WORDS("sdp", "12", "20,1,3x4"), "a.cbf");
  check_problem(WORDS("sdp", "12", "20,1,3x4"), "a.h5");
  check_problem(WORDS("socp", "6", "1,2,3x5"), "a.cbf.gz");
  check_problem(WORDS("socp", "6", "1,2,3x5"), "a.h5");
}

static void check_solution(const char *const *words, const char *path) {
  Model *model = generated(world, words);
  Solution *solution = NULL, *again = NULL;
  assert_ok(solution_create(model, &solution));
  for (int64_t k = 0; k < model->layout->size; k++)
    solution->point[SIDE_PRIMAL][k] = random_signed(1, (uint64_t)layout_global(model->layout, k));
  for (int64_t k = 0; k < model->rows; k++) solution->point[SIDE_DUAL][k] = random_signed(2, (uint64_t)k);
  const Side user_side = model_user_side(model);
  const size_t ray_bytes = (size_t)model_side_size(model, user_side) * sizeof(double);
  memcpy(solution->ray, solution->point[user_side], ray_bytes);
  solution->status = LMIN_UNBOUNDED;
  assert_ok(solution_write(model, solution, 1.5, NAN, false, path));
  assert_ok(solution_read(model, path, READ_WHOLE, &again));
  assert_int_equal(again->status, LMIN_UNBOUNDED);
  assert_memory_equal(again->ray, solution->ray, ray_bytes);
  for (Side side = 0; side < SIDE_COUNT; side++) {
    assert_true(again->has[side]);
    assert_memory_equal(again->point[side], solution->point[side],
                        (size_t)model_side_size(model, side) * sizeof(double));
  }
  remove_file(path);
  solution_destroy(again);
  solution_destroy(solution);
  model_destroy(model);
}

static void solutions_are_read_back_exactly(void **state) {
  (void)state;
  check_solution(WORDS("sdp", "5", "20,1,3"), "a.sol");
  check_solution(WORDS("sdp", "5", "400,2"), "through-rank-0.h5");
  check_solution(WORDS("sdp", "5", "1030"), "parallel.h5");
  check_solution(WORDS("socp", "4", "3,5"), "a.h5");
  check_solution(WORDS("lp", "4", "30"), "a.sol.gz");
}

static void an_output_replaces_only_what_it_should(void **state) {
  (void)state;
  if (world->rank == 0) assert_int_equal(symlink("target", "link"), 0);
  assert_ok(atomic_file_put(world, "link", "old", 3));
  AtomicFile file;
  assert_ok(atomic_file_begin(&file, world, "link"));
  if (world->rank == world->size - 1) team_fail(world, LMIN_ERROR_OUTPUT, "a planted failure");
  assert_int_equal(atomic_file_commit(&file, NULL), LMIN_ERROR_OUTPUT);
  struct stat status;
  assert_true(lstat("link", &status) == 0 && S_ISLNK(status.st_mode));
  assert_true(stat("target", &status) == 0 && status.st_size == 3);
  remove_file("link");
  remove_file("target");
  for (const char *const *path = WORDS(".", "no/such/folder", ""); *path; path++) {
    team_forget_error(world);
    assert_int_equal(atomic_file_check(world, *path), LMIN_ERROR_OUTPUT);
  }
}

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test_setup_teardown(generated_problems_are_read_back_exactly, enter_folder, leave_folder),
      cmocka_unit_test_setup_teardown(solutions_are_read_back_exactly, enter_folder, leave_folder),
      cmocka_unit_test_setup_teardown(an_output_replaces_only_what_it_should, enter_folder, leave_folder)};
  return RUN_TESTS(tests);
}
