/* The matrices are Laplacians of cycles with chords and integer weights, whose least eigenvalue is exactly 0,
 * plus a multiple of the identity. */
#include "dist/random.h"
#include "dist/reduce.h"
#include "linalg/definite.h"
#include "linalg/dense.h"
#include "support/harness.h"

enum { ORDER = 60 };

typedef struct {
  double entry[ORDER][ORDER], error;
} Matrix;

static Matrix laplacian(uint64_t seed, double shift) {
  Matrix m = {0};
  for (int k = 0; k < 2 * ORDER; k++) {
    const int i = k % ORDER, j = k < ORDER ? (i + 1) % ORDER : (int)(ORDER * random_uniform(seed, 2 * k));
    const double weight = ceil(3 * random_uniform(seed, 2 * k + 1));
    m.entry[i][i] += weight, m.entry[j][j] += weight, m.entry[i][j] -= weight, m.entry[j][i] -= weight;
  }
  for (int i = 0; i < ORDER; i++) m.entry[i][i] += shift;
  return m;
}

static bool sparse_proves(const Matrix *m, double least) {
  int64_t start[ORDER + 1] = {0}, row[ORDER * ORDER], count = 0;
  double values[ORDER * ORDER], errors[ORDER * ORDER];
  for (int j = 0; j < ORDER; start[++j] = count)
    for (int i = j; i < ORDER; i++)
      if (i == j || m->entry[i][j] != 0)
        row[count] = i, errors[count] = i == j ? 0 : m->error, values[count++] = m->entry[i][j];
  SparseCholesky *cholesky = sparse_cholesky_create(world, (LowerPattern){ORDER, start, row}, INFINITY);
  const bool holds = sparse_is_proved_above(cholesky, values, errors, least);
  sparse_cholesky_destroy(cholesky);
  return holds;
}

static Graph *graph_of(const Matrix *m) {
  MatrixEntry entries[ORDER * ORDER];
  int64_t count = 0;
  for (int j = world->rank; j < ORDER; j += world->size)
    for (int i = j; i < ORDER; i++)
      if (m->entry[i][j] != 0) entries[count++] = (MatrixEntry){i, j, m->entry[i][j]};
  Graph *graph = NULL;
  assert_ok(graph_create(world, ORDER, entries, count, &graph));
  return graph;
}

/* The ranks share the factor, and its larger fronts lie on a grid. */
static Ldl *shared_factor(const Graph *graph) {
  Ldl *factor = NULL;
  assert_ok(graph_factor_create(graph, (LdlOptions){1, INFINITY, 8}, &factor));
  return factor;
}

static bool graph_proves(const Matrix *m) {
  Graph *graph = graph_of(m);
  Ldl *factor = shared_factor(graph);
  bool holds = false;
  assert_ok(graph_is_semidefinite(graph, factor, true, &holds));
  ldl_destroy(factor);
  graph_destroy(graph);
  return holds;
}

static bool dense_proves(const Matrix *m, Grid *grid) {
  const Tile tile = tile_of(grid, ORDER);
  double values[ORDER * ORDER], errors[ORDER * ORDER], scratch[2 * ORDER];
  for (int column = 0; column < tile.columns; column++)
    for (int row = 0; row < tile.rows; row++) {
      const int64_t i = cycle_global(tile.down, row), j = cycle_global(tile.across, column);
      values[row + column * tile.stride] = m->entry[i][j];
      errors[row + column * tile.stride] = i != j && m->entry[i][j] != 0 ? m->error : 0;
    }
  return dense_is_proved_semidefinite(&tile, values, errors, scratch);
}

static void assert_verdict(const Matrix *m, bool expected) {
  Grid grid;
  grid_open(&grid, world, squarest_grid(0, world->size));
  assert_int_equal(sparse_proves(m, 0), expected);
  if (m->error == 0) assert_int_equal(graph_proves(m), expected);
  assert_int_equal(dense_proves(m, NULL), expected);
  assert_int_equal(dense_proves(m, &grid), expected);
  grid_close(&grid);
}

static void the_sign_of_the_least_eigenvalue_decides_at_any_scaling(void **state) {
  (void)state;
  for (uint64_t seed = 0; seed < 12; seed++) {
    Matrix m = laplacian(seed, seed % 2 ? 0x1p-34 : -0x1p-47);
    for (int i = 0; i < ORDER; i++)
      for (int j = 0; j < ORDER; j++)
        m.entry[i][j] = ldexp(m.entry[i][j], (int)(seed * 7 * (i % 13 + j % 13 - 12)));
    assert_verdict(&m, seed % 2);
  }
}

/* One diagonal entry is one ulp short, which a plain factorisation often misses. */
static void what_fools_cholesky_is_not_proved(void **state) {
  (void)state;
  const Tile tile = tile_of(NULL, ORDER);
  int fooled = 0;
  for (uint64_t seed = 0; seed < 40; seed++) {
    Matrix m = laplacian(seed, 0);
    m.entry[0][0] = nextafter(m.entry[0][0], 0);
    assert_verdict(&m, false);
    fooled += dense_cholesky(&tile, &m.entry[0][0]);
  }
  assert_true(fooled > 0);
}

static void the_level_and_the_errors_count(void **state) {
  (void)state;
  Matrix m = laplacian(1, 0x1p-10);
  assert_true(sparse_proves(&m, 0x1p-10 - 1e-10));
  assert_false(sparse_proves(&m, nextafter(0x1p-10, 1)));
  m.error = 0x1p-16;
  assert_verdict(&m, true);
  m.error = 0x1p-10; /* each row has two entries or more that may all be so much lower */
  assert_verdict(&m, false);
}

static void a_zero_row_is_left_out_and_nothing_else(void **state) {
  (void)state;
  Matrix m = laplacian(2, 1);
  for (int i = 0; i < ORDER; i++) m.entry[i][7] = m.entry[7][i] = 0;
  assert_verdict(&m, true);
  const double spoilers[] = {1e-320, NAN, INFINITY};
  for (int k = 0; k < 3; k++) {
    m.entry[9][7] = m.entry[7][9] = spoilers[k];
    assert_verdict(&m, false);
  }
  m.entry[9][7] = m.entry[7][9] = 0;
  for (int k = 0; k < 3; k++) {
    m.entry[7][7] = -spoilers[k];
    assert_verdict(&m, false);
  }
}

/* Each entry of the factor is in one row and one column, and a full matrix leaves none out. */
static void the_shared_factor_counts_all_of_its_entries(void **state) {
  (void)state;
  Matrix m = laplacian(3, 1);
  for (int is_full = 0; is_full < 2; is_full++) {
    for (int k = 0; is_full && k < ORDER * ORDER; k++) m.entry[k / ORDER][k % ORDER] = 1;
    Graph *graph = graph_of(&m);
    Ldl *factor = shared_factor(graph);
    Lengths lengths[ORDER];
    assert_ok(ldl_lengths(factor, lengths));
    double excess = 0;
    for (int64_t v = 0; v < graph->own.count; v++) {
      assert_in_range((int64_t)(lengths[v].row + lengths[v].column - 1), graph_degree(graph, v) + 1, ORDER);
      excess += lengths[v].row - lengths[v].column;
    }
    assert_true(reduce_sum(world, excess) == 0);
    ldl_destroy(factor);
    graph_destroy(graph);
  }
}

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(the_sign_of_the_least_eigenvalue_decides_at_any_scaling),
      cmocka_unit_test(what_fools_cholesky_is_not_proved),
      cmocka_unit_test(the_level_and_the_errors_count),
      cmocka_unit_test(a_zero_row_is_left_out_and_nothing_else),
      cmocka_unit_test(the_shared_factor_counts_all_of_its_entries),
  };
  return RUN_TESTS(tests);
}
