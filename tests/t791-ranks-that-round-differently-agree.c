/* The program starts itself again through scripts/lib/unlike-ranks, since the BLAS picks its kernels as it
 * loads. */
#include <stdlib.h>
#include <unistd.h>

#include "dist/random.h"
#include "dist/reduce.h"
#include "linalg/eigen.h"
#include "linalg/vector.h"
#include "support/api_samples.h"

#define WORDS(...) ((const char *const[]){__VA_ARGS__, NULL})

enum { ORDER = 90, MOST_VALUES = 1000 };

static void assert_same_on_all_ranks(const double *values, int64_t count) {
  double first[MOST_VALUES];
  assert_in_range(count, 1, MOST_VALUES);
  vector_copy(count, values, first);
  broadcast_bytes(world, first, count * (int64_t)sizeof *first);
  assert_memory_equal(values, first, (size_t)count * sizeof *first);
}

typedef struct {
  Pool pool;
  Grid grid;
  Tile tile;
  Workspace *work;
  double *matrix;
} Bench;

static void open_bench(Bench *bench, double (*entry)(int64_t i, int64_t j)) {
  bench->pool = (Pool){.team = world};
  grid_open(&bench->grid, world, (Placement){0, 1, world->size, true});
  const Tile tile = bench->tile = tile_of(&bench->grid, ORDER);
  WorkspaceNeed need = {0};
  workspace_need_tile(&need, &tile);
  bench->work = workspace_create(need, &bench->pool);
  bench->matrix = POOL_NEW(&bench->pool, double, tile_size(&tile));
  for (int64_t column = 0; column < tile.columns; column++)
    for (int64_t i = 0; i < ORDER; i++)
      bench->matrix[i + column * tile.stride] = entry(i, cycle_global(tile.across, column));
}

static void close_bench(Bench *bench) {
  pool_release(&bench->pool);
  grid_close(&bench->grid);
}

/* Of rank 2, so that all later columns of its reduction are mere rounding; then shifted. */
static double nearly_a_multiple_of_the_identity(int64_t i, int64_t j) {
  return (i == j) + random_signed(1, (uint64_t)i) * random_signed(1, (uint64_t)j) +
         random_signed(2, (uint64_t)i) * random_signed(2, (uint64_t)j);
}

static void a_spectrum_gives_its_matrix_back(void **state) {
  (void)state;
  Bench bench;
  open_bench(&bench, nearly_a_multiple_of_the_identity);
  const Tile *tile = &bench.tile;
  Eigen eigen = eigen_create(tile, bench.work, &bench.pool);
  double values[ORDER], *again = POOL_NEW(&bench.pool, double, tile_size(tile));
  eigen_decompose(&eigen, bench.matrix, PRECISION_DOUBLE, values);
  for (int k = 0; k < ORDER - 2; k++) assert_near(values[k], 1, 1e-12);
  eigen_compose(&eigen, values, again);
  for (int64_t column = 0; column < tile->columns; column++)
    for (int64_t k = tile_first_lower_row(tile, column); k < ORDER; k++)
      assert_near(again[k + column * tile->stride], bench.matrix[k + column * tile->stride], 1e-12);
  close_bench(&bench);
}

static double random_half(int64_t i, int64_t j) {
  return random_signed(3, (uint64_t)(i * ORDER + j));
}

static void all_ranks_get_one_ritz_vector(void **state) {
  (void)state;
  Bench bench;
  open_bench(&bench, random_half);
  double vector[ORDER];
  assert_true(
      lanczos_least(&bench.tile, bench.work, bench.matrix, (LanczosRule){1e-9, 1e-9, 1}, vector).value < 0);
  assert_same_on_all_ranks(vector, ORDER);
  close_bench(&bench);
}

/* `rows` names the array that each rank holds whole. */
static void check_solve(const char *const *words, const char *const *options, const char *rows) {
  for (const char *const *name = options; *name; name += 2)
    assert_call(solver, lmin_set_option(solver, name[0], name[1]));
  int count = 0;
  while (words[count]) count++;
  double optimum = NAN, values[MOST_VALUES];
  assert_call(solver, lmin_generate_problem(solver, count, words, &optimum));
  assert_solves_to(solver, optimum);
  const int64_t length = lmin_array_length(solver, rows);
  assert_in_range(length, 1, MOST_VALUES);
  assert_call(solver, lmin_get_array(solver, rows, 0, length, values));
  assert_same_on_all_ranks(values, length);
}

static void all_ranks_hold_the_same_multipliers(void **state) {
  (void)state;
  check_solve(WORDS("lp", "150", "400"), WORDS("gram", "dense"), "y");
  check_solve(WORDS("lp", "300", "900"), WORDS("gram", "sparse"), "y");
  check_solve(WORDS("sdp", "30", "12,9"), WORDS("gram", "dense", "no-newton", "true"), "x");
  check_solve(WORDS("sdp", "30", "20"), WORDS("grid-order", "8", "no-newton", "false"), "x");
}

static bool has_two_kinds_of_kernel(void) {
#if defined(__x86_64__)
  return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
#else
  return false;
#endif
}

int main(int argc, char **argv) {
  static const char starter[] = SOURCE_DIR "/scripts/lib/unlike-ranks";
  if (argc == 1 && has_two_kinds_of_kernel()) return execl(starter, starter, argv[0], "again", (char *)NULL);
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(a_spectrum_gives_its_matrix_back), cmocka_unit_test(all_ranks_get_one_ritz_vector),
      cmocka_unit_test_setup_teardown(all_ranks_hold_the_same_multipliers, create_solver, destroy_solver)};
  return RUN_TESTS(tests);
}
