/* The matrices are Laplacians of cycles with chords, whose least eigenvalue is exactly 0, plus a multiple of
 * the identity. Beside one stands [1 t; t 1], with the eigenvalue 1 - t. */
#include "dist/random.h"
#include "linalg/random_test.h"
#include "support/harness.h"

enum { ORDER = 400, EDGES = 2 * ORDER, MOST_STEPS = 300, SEEDS = 5, GAMBLES = 100, LEAVES = 10000 };

static Pool pool;

static Graph *planted(double shift, double t) {
  pool.team = world;
  MatrixEntry *entries = POOL_NEW(&pool, MatrixEntry, 3 * EDGES + ORDER + 3);
  int64_t count = 0;
  for (int k = world->rank; k < EDGES; k += world->size) {
    /* No edge comes twice, since each step is below half of the order. */
    const int from = k % ORDER,
              step = k < ORDER ? 1 : 2 + (int)((0.5 * ORDER - 3) * random_uniform(7, (uint64_t)k));
    const int to = (from + step) % ORDER, i = from > to ? from : to, j = from + to - i;
    entries[count++] = (MatrixEntry){i, i, 1};
    entries[count++] = (MatrixEntry){j, j, 1};
    entries[count++] = (MatrixEntry){i, j, -1};
    if (k < ORDER) entries[count++] = (MatrixEntry){k, k, shift};
  }
  if (world->rank == 0) {
    entries[count++] = (MatrixEntry){ORDER, ORDER, 1};
    entries[count++] = (MatrixEntry){ORDER + 1, ORDER + 1, 1};
    entries[count++] = (MatrixEntry){ORDER + 1, ORDER, t};
  }
  Graph *matrix = NULL;
  assert_ok(graph_create(world, ORDER + 2, entries, count, &matrix));
  return matrix;
}

static int count_passes(Graph *matrix, double risk, int seeds) {
  int count = 0;
  int32_t *rank = POOL_NEW(&pool, int32_t, matrix->own.count + matrix->ghosts);
  assert_ok(partition_assign(matrix, world->size, rank));
  for (int seed = 0; seed < seeds; seed++) {
    Partition *partition = NULL;
    assert_ok(random_test_arrange(matrix, rank, false, &partition));
    bool passes = false;
    int64_t steps = 0;
    assert_ok(random_test_definite(matrix, (OuterProducts){0}, partition,
                                   (RandomTest){risk, (uint64_t)seed, MOST_STEPS}, &passes, &steps));
    count += passes;
    partition_destroy(partition);
  }
  graph_destroy(matrix);
  pool_release(&pool);
  return count;
}

static void a_small_margin_passes(void **state) {
  (void)state;
  assert_int_equal(count_passes(planted(1e-6, 0), 1e-12, SEEDS), SEEDS);
  assert_int_equal(count_passes(planted(1, 1 - 1e-6), 1e-12, SEEDS), SEEDS);
}

static void one_eigenvalue_just_below_zero_does_not(void **state) {
  (void)state;
  assert_int_equal(count_passes(planted(-1e-13, 0), 1e-12, SEEDS), 0);
  assert_int_equal(count_passes(planted(1, 1 + 1e-15), 1e-12, SEEDS), 0);
  assert_int_equal(count_passes(planted(1, 1), 1e-12, SEEDS), 0);
}

/* The Laplacian of a star, whose hub's row has the longest sum and the largest rounding. */
static Graph *star(double shift) {
  pool.team = world;
  MatrixEntry *entries = POOL_NEW(&pool, MatrixEntry, 3 * LEAVES);
  int64_t count = 0;
  for (int k = 1 + world->rank; k <= LEAVES; k += world->size) {
    entries[count++] = (MatrixEntry){0, 0, 1};
    entries[count++] = (MatrixEntry){k, k, 1 + shift};
    entries[count++] = (MatrixEntry){k, 0, -1};
  }
  Graph *matrix = NULL;
  assert_ok(graph_create(world, LEAVES + 1, entries, count, &matrix));
  return matrix;
}

static void a_margin_within_the_rounding_of_a_long_row_does_not(void **state) {
  (void)state;
  assert_int_equal(count_passes(star(1e-5), 1e-12, SEEDS), SEEDS);
  assert_int_equal(count_passes(star(1e-10), 1e-12, SEEDS), 0);
}

static void numbers_that_are_none_do_not(void **state) {
  (void)state;
  assert_int_equal(count_passes(planted(1, NAN), 1e-12, 1), 0);
  assert_int_equal(count_passes(planted(INFINITY, 0), 1e-12, 1), 0);
}

/* At a risk of a fifth, 35 false passes in 100 have a chance below 1e-3. */
static void a_large_risk_is_not_exceeded(void **state) {
  (void)state;
  assert_in_range(count_passes(planted(10, 1 + 1e-3), 0.2, GAMBLES), 0, 34);
}

/* With L for a cycle's Laplacian and D for random signs, D (L - s I + 1 1') D is definite if and only if s is
 * below L's second eigenvalue. */
static bool cycle_with_a_term_passes(double margin, bool moves) {
  enum { CYCLE = 60 };
  const double shift = 2 - 2 * cos(2 * acos(-1) / CYCLE) - margin, weight = 1;
  const Span own = even_slice(CYCLE, world->rank, world->size);
  double sign[CYCLE];
  int32_t index[CYCLE], rank[CYCLE];
  MatrixEntry entries[2 * CYCLE];
  for (int v = 0; v < CYCLE; v++) sign[v] = random_uniform(3, (uint64_t)v) < 0.5 ? -1 : 1, index[v] = v;
  for (int64_t k = 0; k < own.count; k++) {
    const int v = (int)(own.first + k), next = (v + 1) % CYCLE;
    entries[2 * k] = (MatrixEntry){v, v, 2 - shift};
    entries[2 * k + 1] = (MatrixEntry){next > v ? next : v, next > v ? v : next, -sign[v] * sign[next]};
  }
  Graph *matrix = NULL;
  Partition *partition = NULL;
  assert_ok(graph_create(world, CYCLE, entries, 2 * own.count, &matrix));
  for (int64_t v = 0; v < own.count + matrix->ghosts; v++)
    rank[v] = (int32_t)(graph_vertex(matrix, v) % world->size);
  assert_ok(random_test_arrange(matrix, moves ? rank : NULL, true, &partition));
  const SlicedVectors vector = {1, own, (int64_t[]){0, own.count}, index, sign + own.first};
  bool passes = false;
  int64_t steps = 0;
  assert_ok(random_test_definite(matrix, (OuterProducts){&vector, &weight}, partition,
                                 (RandomTest){1e-12, 1, MOST_STEPS}, &passes, &steps));
  partition_destroy(partition);
  graph_destroy(matrix);
  return passes;
}

static void a_term_counts_wherever_the_vertices_go(void **state) {
  (void)state;
  for (int moves = 0; moves < 2; moves++) {
    assert_true(cycle_with_a_term_passes(1e-5, moves));
    assert_false(cycle_with_a_term_passes(-1e-10, moves));
  }
}

int main(void) {
  const struct CMUnitTest tests[] = {cmocka_unit_test(a_small_margin_passes),
                                     cmocka_unit_test(one_eigenvalue_just_below_zero_does_not),
                                     cmocka_unit_test(a_margin_within_the_rounding_of_a_long_row_does_not),
                                     cmocka_unit_test(numbers_that_are_none_do_not),
                                     cmocka_unit_test(a_large_risk_is_not_exceeded),
                                     cmocka_unit_test(a_term_counts_wherever_the_vertices_go)};
  return RUN_TESTS(tests);
}
