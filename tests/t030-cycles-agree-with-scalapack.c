#include "dist/grid.h"
#include "support/harness.h"

int numroc_(const int *count, const int *block, const int *process, const int *first, const int *processes);
int indxl2g_(const int *local, const int *block, const int *process, const int *first, const int *processes);

static void assert_cycle(int block, int processes, int process) {
  const Cycle cycle = {block, processes, process};
  const int first = 0;
  for (int k = 1; k <= 300; k++) {
    assert_int_equal(cycle_count(cycle, k), numroc_(&k, &block, &process, &first, &processes));
    const int64_t global = cycle_global(cycle, k - 1);
    assert_int_equal(global + 1, indxl2g_(&k, &block, &process, &first, &processes));
    assert_int_equal(cycle_owner(cycle, global), process);
  }
}

static void counts_and_indices_are_those_of_its_tools(void **state) {
  (void)state;
  for (int block = 1; block <= 64; block += block < 4 ? 1 : 20)
    for (int processes = 1; processes <= 16; processes++)
      for (int process = 0; process < processes; process++) assert_cycle(block, processes, process);
}

/* Rank 0 stays out, unless it is the only one. */
static void a_grid_needs_only_its_own_ranks(void **state) {
  (void)state;
  const int first = world->size > 1;
  if (world->rank < first) return;
  Grid grid;
  grid_open(&grid, world, squarest_grid(first, world->size - first));
  for (int order = 1; order < 40; order++) {
    const Tile tile = tile_of(&grid, order);
    int entries = tile.rows * tile.columns;
    assert_true(tile.stride >= 1 && tile_size(&tile) >= entries);
    MPI_Allreduce(MPI_IN_PLACE, &entries, 1, MPI_INT, MPI_SUM, grid.team.comm);
    assert_int_equal(entries, order * order);
  }
  grid_close(&grid);
}

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(counts_and_indices_are_those_of_its_tools),
      cmocka_unit_test(a_grid_needs_only_its_own_ranks),
  };
  return RUN_TESTS(tests);
}
