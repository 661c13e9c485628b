/* Leaves at random among 10 roots a rank, with runs among them. Every rank can work out all of the forest. */
#include "dist/forest.h"
#include "dist/random.h"
#include "support/harness.h"

enum { ROOTS = 10, LEAVES = 40, MOST_WIDTH = 5 };

static int64_t item_of(int rank, int64_t leaf) {
  const int64_t total = (int64_t)ROOTS * world->size;
  return rank % 2 ? leaf % total : (int64_t)(random_uniform((uint64_t)rank, (uint64_t)leaf) * (double)total);
}

static Forest *plant(void) {
  int64_t items[LEAVES];
  for (int64_t leaf = 0; leaf < LEAVES; leaf++) items[leaf] = item_of(world->rank, leaf);
  Forest *forest = NULL;
  assert_ok(forest_to_slices(world, (int64_t)ROOTS * world->size, items, LEAVES, &forest));
  return forest;
}

static void two_forests_spread_items_of_any_size_at_once(void **state) {
  (void)state;
  Forest *forests[2] = {plant(), plant()};
  for (int width = 1; width <= MOST_WIDTH; width++) {
    int32_t roots[2][ROOTS * MOST_WIDTH], leaves[2][LEAVES * MOST_WIDTH];
    for (int f = 0; f < 2; f++) {
      for (int k = 0; k < ROOTS * width; k++) roots[f][k] = f + 2 * (world->rank * ROOTS * width + k);
      forest_begin_spread(forests[f], (size_t)width * sizeof(int32_t), roots[f], leaves[f]);
    }
    for (int f = 1; f >= 0; f--) {
      forest_end(forests[f]);
      for (int k = 0; k < LEAVES * width; k++)
        assert_int_equal(leaves[f][k], f + 2 * (item_of(world->rank, k / width) * width + k % width));
    }
  }
  for (int f = 0; f < 2; f++) forest_destroy(forests[f]);
}

static double value_at(int rank, int k) {
  return (rank * 7 + k * 13) % 31;
}

static void leaves_fold_into_their_roots(void **state) {
  (void)state;
  Forest *forest = plant();
  for (int width = 1; width <= 2; width++) {
    double leaves[2 * LEAVES], sums[2 * ROOTS] = {0}, maxima[2 * ROOTS] = {0};
    for (int k = 0; k < LEAVES * width; k++) leaves[k] = value_at(world->rank, k);
    forest_collect_items(forest, MPI_SUM, (size_t)width * sizeof(double), leaves, sums);
    forest_collect_items(forest, MPI_MAX, (size_t)width * sizeof(double), leaves, maxima);
    for (int at = 0; at < ROOTS * width; at++) {
      double sum = 0, largest = 0;
      for (int rank = 0; rank < world->size; rank++)
        for (int k = at % width; k < LEAVES * width; k += width)
          if (item_of(rank, k / width) == world->rank * ROOTS + at / width)
            sum += value_at(rank, k), largest = fmax(largest, value_at(rank, k));
      assert_near(sums[at], sum, 0);
      assert_near(maxima[at], largest, 0);
    }
  }
  forest_destroy(forest);
}

static void a_buffer_that_one_rank_cannot_have_fails_all(void **state) {
  (void)state;
  enum { WIDE = 4096 };
  static char roots[ROOTS][WIDE], leaves[LEAVES][WIDE];
  if (world->size == 1) return;
  Forest *forest = plant();
  if (world->rank == 0) world->most_bytes = world->held_bytes + WIDE;
  forest_spread_items(forest, WIDE, roots, leaves);
  assert_int_equal(world->code, LMIN_ERROR_MEMORY);
  world->most_bytes = 0;
  team_forget_error(world);
  forest_destroy(forest);
}

int main(void) {
  const struct CMUnitTest tests[] = {cmocka_unit_test(two_forests_spread_items_of_any_size_at_once),
                                     cmocka_unit_test(leaves_fold_into_their_roots),
                                     cmocka_unit_test(a_buffer_that_one_rank_cannot_have_fails_all)};
  return RUN_TESTS(tests);
}
