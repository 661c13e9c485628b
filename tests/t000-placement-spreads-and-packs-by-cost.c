#include "dist/placement.h"
#include "dist/random.h"
#include "support/harness.h"

enum { MOST_RANKS = 256, BLOCKS = 600 };

static int width_of(Placement placement) {
  return placement.rows * placement.columns;
}

/* Checks that the placements are valid, and returns the largest load of a rank. */
static double heaviest_load(const Demand *demands, int count, int ranks, Placement *placements) {
  double load[MOST_RANKS] = {0}, heaviest = 0;
  assert_true(place_blocks(demands, count, ranks, placements));
  for (int k = 0; k < count; k++) {
    const int first = placements[k].first_rank, width = width_of(placements[k]);
    assert_true(first >= 0 && width >= 1 && first + width <= ranks);
    assert_true(demands[k].force_grid || width <= demands[k].most_ranks);
    assert_int_equal(placements[k].on_grid, demands[k].force_grid || width > 1);
    for (int rank = first; rank < first + width; rank++)
      heaviest = fmax(heaviest, load[rank] += demands[k].cost / width);
  }
  return heaviest;
}

static void a_grid_is_the_squarest_that_leaves_few_ranks_idle(void **state) {
  (void)state;
  for (int ranks = 1; ranks <= MOST_RANKS; ranks++) {
    const Placement grid = squarest_grid(5, ranks);
    assert_int_equal(grid.first_rank, 5);
    assert_in_range(width_of(grid), ranks - ranks / 8, ranks);
    assert_true(grid.rows <= grid.columns);
    for (int rows = grid.rows + 1; rows * rows <= ranks; rows++) assert_true(8 * (ranks % rows) > ranks);
  }
  assert_int_equal(squarest_grid(0, 256).rows, 16);
  assert_int_equal(squarest_grid(0, 17).columns, 4);
}

static void one_large_block_gets_the_ranks_that_it_can_use(void **state) {
  (void)state;
  Placement placement;
  for (int ranks = 1; ranks <= MOST_RANKS; ranks++) {
    heaviest_load(&(Demand){1e9, 1000, .force_grid = false}, 1, ranks, &placement);
    assert_in_range(width_of(placement), ranks - ranks / 8, ranks);
    heaviest_load(&(Demand){1e9, 1000, .is_by_columns = true}, 1, ranks, &placement);
    assert_true(placement.rows == 1 && placement.columns == ranks);
    heaviest_load(&(Demand){1e9, 4, .force_grid = false}, 1, ranks, &placement);
    assert_int_equal(width_of(placement), ranks < 4 ? ranks : 4);
    heaviest_load(&(Demand){1, 1, .force_grid = true}, 1, ranks, &placement);
    assert_in_range(width_of(placement), ranks - ranks / 8, ranks);
  }
}

static void equal_blocks_are_dealt_evenly(void **state) {
  (void)state;
  Demand demands[64];
  Placement placements[64];
  for (int k = 0; k < 64; k++) demands[k] = (Demand){1, 1, .force_grid = false};
  for (int ranks = 1; ranks <= MOST_RANKS; ranks++)
    assert_near(heaviest_load(demands, 64, ranks, placements), ceil(64.0 / ranks), 0);
  for (int k = 0; k < 64; k++) demands[k].most_ranks = 100;
  assert_near(heaviest_load(demands, 64, 256, placements), 0.25, 0);
}

static void light_blocks_stay_with_their_neighbours(void **state) {
  (void)state;
  Demand demands[BLOCKS];
  Placement placements[BLOCKS];
  for (int ranks = 1; ranks <= 8; ranks++) {
    double total = 0;
    for (int k = 0; k < BLOCKS; k++) {
      demands[k] = (Demand){k == 0 ? 100 : 1 + random_uniform(1, (uint64_t)k), 1, .force_grid = false};
      total += demands[k].cost;
    }
    assert_at_most(heaviest_load(demands, BLOCKS, ranks, placements), total / ranks + 2);
    for (int k = 2; k < BLOCKS; k++) assert_true(placements[k - 1].first_rank <= placements[k].first_rank);
  }
}

static void no_rank_carries_twice_its_share(void **state) {
  (void)state;
  Demand demands[BLOCKS];
  Placement placements[BLOCKS];
  for (int ranks = 1; ranks <= MOST_RANKS; ranks++) {
    const int count = 1 + (int)(BLOCKS * pow(random_uniform(0, (uint64_t)ranks), 3));
    double total = 0;
    for (int k = 0; k < count; k++) {
      demands[k] =
          (Demand){pow(1e4, random_uniform((uint64_t)ranks, (uint64_t)k)), MOST_RANKS, .force_grid = false};
      total += demands[k].cost;
    }
    assert_at_most(heaviest_load(demands, count, ranks, placements), 2 * total / ranks);
  }
}

static void no_blocks_and_no_costs_are_placed_too(void **state) {
  (void)state;
  const Demand demands[] = {{0, 9, .force_grid = false}, {0, 1, .force_grid = false}};
  Placement placements[2];
  assert_true(place_blocks(NULL, 0, 3, NULL));
  assert_near(heaviest_load(demands, 2, 3, placements), 0, 0);
}

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(a_grid_is_the_squarest_that_leaves_few_ranks_idle),
      cmocka_unit_test(one_large_block_gets_the_ranks_that_it_can_use),
      cmocka_unit_test(equal_blocks_are_dealt_evenly),
      cmocka_unit_test(light_blocks_stay_with_their_neighbours),
      cmocka_unit_test(no_rank_carries_twice_its_share),
      cmocka_unit_test(no_blocks_and_no_costs_are_placed_too),
  };
  return RUN_TESTS(tests);
}
