#include "dist/reduce.h"
#include "support/whole.h"

static void assert_position(int64_t order, int64_t i, int64_t j) {
  const Position at = triangle_position(order, triangle_index(order, i, j));
  assert_int_equal(at.i, i);
  assert_int_equal(at.j, j);
}

static void triangles_are_numbered_by_columns(void **state) {
  (void)state;
  for (int64_t order = 1; order < 30; order++)
    for (int64_t j = 0, index = 0; j < order; j++)
      for (int64_t i = j; i < order; i++, index++) {
        assert_int_equal(triangle_index(order, j, i), index);
        assert_position(order, i, j);
      }
  const int64_t huge = 2000000000;
  for (int64_t j = 0; j < huge; j = j < huge / 2 ? 2 * j + 1 : (j + huge + 1) / 2) {
    assert_position(huge, j, j);
    assert_position(huge, huge - 1, j);
  }
}

static void check_places(Space *space) {
  const Layout *layout = space->layout;
  const Shape *shape = &layout->shape;
  int64_t local = 0;
  for (int64_t coordinate = 0; coordinate < shape->coordinates; coordinate++) {
    if (layout_owner(layout, coordinate) != world->rank) continue;
    assert_int_equal(layout_local(layout, coordinate), local);
    assert_int_equal(layout_global(layout, local), coordinate);
    const Piece *piece = layout_piece_at(layout, local);
    assert_int_equal(piece ? piece->block : -1, shape_block_of(shape, coordinate));
    assert_int_equal(piece == NULL, coordinate < shape->scalars);
    local++;
  }
  assert_int_equal(local, layout->size);
  assert_int_equal(reduce_count(world, local), shape->coordinates);
}

static void shares_partition_the_coordinates_in_order(void **state) {
  (void)state;
  for_each_space(check_places);
}

static void check_off_diagonal(Space *space) {
  const Shape *shape = &space->layout->shape;
  double *whole = whole_random(space, 1), *share = share_of(space, whole);
  for (const Block *block = shape->blocks; block < shape->blocks + shape->block_count; block++)
    for (int64_t i = 0; i < block->order && block->kind == BLOCK_PSD; i++)
      for (int64_t j = 0; j < i; j++) whole[block->first + triangle_index(block->order, i, j)] *= 3;
  layout_scale_off_diagonal(space->layout, 3, share);
  assert_share(space, share, whole, 0);
}

static void only_entries_off_the_diagonal_are_scaled(void **state) {
  (void)state;
  for_each_space(check_off_diagonal);
}

static void only_large_or_forced_psd_blocks_get_grids(void **state) {
  (void)state;
  Block blocks[] = {{BLOCK_PSD, .order = 50},
                    {BLOCK_PSD, .order = 20000},
                    {BLOCK_QUADRATIC, .order = 1000000},
                    {BLOCK_PSD, .order = 49}};
  const Shape shape = {.block_count = 4, .blocks = blocks};
  Placement placements[4];
  assert_true(layout_place(&shape, 256, 0, placements));
  for (int k = 0; k < 4; k++) assert_int_equal(placements[k].on_grid, k == 1);
  assert_int_equal(placements[1].rows * placements[1].columns, 256);
  assert_true(layout_place(&shape, 1, 50, placements));
  for (int k = 0; k < 4; k++) assert_int_equal(placements[k].on_grid, k <= 1);
}

static void a_layout_can_be_made_for_more_than_would_fit(void **state) {
  (void)state;
  Block blocks[] = {{BLOCK_PSD, .order = 300000}};
  const Shape shape = {.block_count = 1, .blocks = blocks};
  Layout *layout = NULL;
  assert_ok(layout_create(world, &shape, scratch_take(world->size + 1, sizeof(int64_t)), 0, &layout));
  assert_int_equal(reduce_count(world, layout->size), INT64_C(45000150000));
  for (int64_t local = layout->size - 1; local > 0; local /= 3) {
    assert_int_equal(layout_owner(layout, layout_global(layout, local)), world->rank);
    assert_int_equal(layout_local(layout, layout_global(layout, local)), local);
  }
  layout_destroy(layout);
  scratch_release();
}

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(triangles_are_numbered_by_columns),
      cmocka_unit_test(shares_partition_the_coordinates_in_order),
      cmocka_unit_test(only_entries_off_the_diagonal_are_scaled),
      cmocka_unit_test(only_large_or_forced_psd_blocks_get_grids),
      cmocka_unit_test(a_layout_can_be_made_for_more_than_would_fit),
  };
  return RUN_TESTS(tests);
}
