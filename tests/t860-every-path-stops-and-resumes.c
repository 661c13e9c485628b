/* Each path solves a small problem with a known optimum, through lmin.h alone. Then it is stopped twice on
 * the way, and new solvers go on from its checkpoints to the same answer, bit for bit. */
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "support/api_samples.h"

#define WORDS(...) ((const char *const[]){__VA_ARGS__, NULL})

static const double PI = 3.14159265358979323846;

typedef struct {
  const char *const *options;     /* names and values in turn */
  const char *const *family;      /* with a planted optimum; or else NULL, and */
  double (*set_cycle)(int order); /* a problem on a cycle of this odd order, which returns its optimum */
  int order;
  const char *const *phases; /* that the summary must list */
  bool has_cliques;
  double eps; /* the option of that name, for a scheme that ends at it */
} Case;

static void set_block(int order, int64_t rows, const double *limits, int64_t count,
                      const LminEntry *entries) {
  const LminProblem problem = {.size = sizeof problem,
                               .maximise = 1,
                               .rows = rows,
                               .row_lower = limits,
                               .row_upper = limits,
                               .blocks = 1,
                               .block_cone = &(LminCone){LMIN_CONE_PSD},
                               .block_order = &(int64_t){order},
                               .entry_count = world->rank == 0 ? count : 0,
                               .entries = entries};
  assert_call(solver, lmin_set_problem(solver, &problem));
}

/* max -2 sum of X[i][i+1] with a unit diagonal. */
static double set_max_cut(int order) {
  LminEntry *entries = test_calloc(2 * (size_t)order, sizeof *entries), *next = entries;
  double *ones = test_calloc((size_t)order, sizeof *ones);
  for (int i = 0; i < order; i++) {
    *next++ = (LminEntry){LMIN_OBJECTIVE, 0, i, (i + 1) % order, -1};
    *next++ = (LminEntry){i, 0, i, i, ones[i] = 1};
  }
  set_block(order, order, ones, next - entries, entries);
  test_free(entries);
  test_free(ones);
  return 2 * order * cos(PI / order);
}

/* Lovasz's theta number: max <J, X> with X[i][i+1] = 0 and the trace 1. */
static double set_theta(int order) {
  LminEntry *entries = test_calloc((size_t)order * ((size_t)order + 2), sizeof *entries), *next = entries;
  double *limits = test_calloc((size_t)order + 1, sizeof *limits);
  for (int i = 0; i < order; i++) {
    for (int j = 0; j <= i; j++) *next++ = (LminEntry){LMIN_OBJECTIVE, 0, i, j, 1};
    *next++ = (LminEntry){i, 0, i, (i + 1) % order, 1};
    *next++ = (LminEntry){order, 0, i, i, limits[order] = 1};
  }
  set_block(order, order + 1, limits, next - entries, entries);
  test_free(entries);
  test_free(limits);
  return order * cos(PI / order) / (1 + cos(PI / order));
}

static void set_number(const char *name, double value) {
  char text[32];
  snprintf(text, sizeof text, "%.17g", value);
  assert_call(solver, lmin_set_option(solver, name, text));
}

static void note_cliques(void *context, LminLogLevel level, const char *line) {
  (void)level;
  *(bool *)context |= strncmp(line, "chordal ", strlen("chordal ")) == 0;
}

/* On a new solver. `checkpoint` may be NULL, and `max_iter` 0 for none. */
static LminResult solve(const Case *test, const char *checkpoint, int64_t max_iter, double *optimum) {
  assert_int_equal(create_solver(NULL), LMIN_OK);
  for (const char *const *name = test->options; *name; name += 2)
    assert_call(solver, lmin_set_option(solver, name[0], name[1]));
  if (test->eps > 0) set_number("eps", test->eps);
  if (max_iter > 0) set_number("max-iter", (double)max_iter);
  if (checkpoint) {
    assert_call(solver, lmin_set_option(solver, "checkpoint", checkpoint));
    assert_call(solver, lmin_set_option(solver, "resume", "true"));
  }
  if (test->family)
    assert_call(solver, lmin_generate_problem(solver, 3, test->family, optimum));
  else
    *optimum = test->set_cycle(test->order);
  bool has_cliques = false;
  lmin_set_log_callback(solver, note_cliques, &has_cliques);
  assert_call(solver, lmin_solve(solver));
  if (world->rank == 0) assert_int_equal(has_cliques, test->has_cliques);
  for (const char *const *phase = test->phases; max_iter == 0 && *phase; phase++) {
    char key[32];
    snprintf(key, sizeof key, "\"%s\": ", *phase);
    assert_non_null(strstr(lmin_summary(solver), key));
  }
  const LminResult result = *lmin_result(solver);
  destroy_solver(NULL);
  return result;
}

static void check_path(Case test) {
  double optimum = NAN;
  const LminResult whole = solve(&test, NULL, 0, &optimum);
  assert_true(whole.status == LMIN_OPTIMAL || (test.eps > 0 && whole.status == LMIN_EPS_OPTIMAL));
  const double scale = test.eps > 0 ? fabs(whole.interior_objective - optimum) : 1 + 2 * fabs(optimum);
  assert_near(whole.objective, optimum, (test.eps > 0 ? test.eps : 1e-6) * scale);

  char path[64], previous[80];
  snprintf(path, sizeof path, "/tmp/lmin-test-%ld.checkpoint", (long)getpid());
  MPI_Bcast(path, sizeof path, MPI_CHAR, 0, world->comm);
  snprintf(previous, sizeof previous, "%s.prev", path);
  const int64_t stops[] = {whole.iterations / 3, whole.iterations - 2};
  for (int k = 0; k < 2; k++) {
    const LminResult part = solve(&test, path, stops[k], &optimum);
    /* The best answer at the later stop may be good enough already. */
    assert_true(part.status == LMIN_ITERATION_LIMIT || (k == 1 && part.status == whole.status));
    assert_int_equal(part.iterations, stops[k]);
    if (k > 0) assert_int_equal(part.resumed_at, stops[k - 1]);
  }
  const LminResult last = solve(&test, path, 0, &optimum);
  if (world->rank == 0) unlink(path), unlink(previous);
  assert_int_equal(last.resumed_at, stops[1]);
  assert_int_equal(last.status, whole.status);
  assert_int_equal(last.iterations, whole.iterations);
  assert_memory_equal(&last.objective, &whole.objective, sizeof(double));
  assert_memory_equal(&last.bound, &whole.bound, sizeof(double));
}

static void admm_alone(void **state) {
  (void)state;
  check_path((Case){WORDS("method", "splitting", "no-newton", "true"), WORDS("sdp", "8", "6,4"),
                    .phases = WORDS("splitting")});
}

static void admm_and_newton_steps(void **state) {
  (void)state;
  check_path(
      (Case){WORDS("method", "splitting"), WORDS("lp", "12", "30"), .phases = WORDS("splitting", "newton")});
}

static void cliques(void **state) {
  (void)state;
  check_path((Case){WORDS("method", "splitting"), .set_cycle = set_max_cut, .order = 401,
                    .phases = WORDS("newton"), .has_cliques = true});
}

static void low_rank_by_sweeps(void **state) {
  (void)state;
  check_path(
      (Case){WORDS("method", "low-rank"), .set_cycle = set_max_cut, .order = 21, .phases = WORDS("sweep")});
}

static void low_rank_by_the_lagrangian(void **state) {
  (void)state;
  check_path(
      (Case){WORDS("method", "low-rank"), .set_cycle = set_theta, .order = 9, .phases = WORDS("lagrangian")});
}

static void pdhg_on_an_lp(void **state) {
  (void)state;
  check_path((Case){WORDS("method", "pdhg"), WORDS("lp", "12", "30"), .phases = WORDS("pdhg")});
}

static void pdhg_on_second_order_cones(void **state) {
  (void)state;
  check_path((Case){WORDS("method", "pdhg"), WORDS("socp", "6", "4x3"), .phases = WORDS("pdhg")});
}

static void the_smoothed_scheme(void **state) {
  (void)state;
  check_path(
      (Case){WORDS("method", "smoothed"), WORDS("sdp", "4", "4,3"), .phases = WORDS("level"), .eps = 0.01});
}

static void the_subgradient_scheme(void **state) {
  (void)state;
  check_path(
      (Case){WORDS("method", "subgradient"), WORDS("lp", "4", "10"), .phases = WORDS("level"), .eps = 0.1});
}

int main(void) {
  const struct CMUnitTest tests[] = {cmocka_unit_test(admm_alone),
                                     cmocka_unit_test(admm_and_newton_steps),
                                     cmocka_unit_test(cliques),
                                     cmocka_unit_test(low_rank_by_sweeps),
                                     cmocka_unit_test(low_rank_by_the_lagrangian),
                                     cmocka_unit_test(pdhg_on_an_lp),
                                     cmocka_unit_test(pdhg_on_second_order_cones),
                                     cmocka_unit_test(the_smoothed_scheme),
                                     cmocka_unit_test(the_subgradient_scheme)};
  return RUN_TESTS(tests);
}
