#include <string.h>

#include "dist/random.h"
#include "dist/reduce.h"
#include "model/assembly/draft.h"
#include "support/harness.h"

enum { ROWS = 60, SCALARS = 3000, ORDER = 40 };

static Draft empty_problem(Team *team) {
  Draft draft = draft_begin(team);
  draft.shape = (Shape){.scalars = SCALARS, .block_count = 2, .blocks = POOL_NEW(&draft.pool, Block, 2)};
  draft.shape.blocks[0] = (Block){BLOCK_PSD, .order = ORDER};
  draft.shape.blocks[1] = (Block){BLOCK_QUADRATIC, .order = 5};
  shape_number(&draft.shape);
  draft.rows = ROWS;
  draft.row_lo = draft.row_up = POOL_NEW(&draft.pool, double, ROWS);
  return draft;
}

/* A third of the coordinates is empty. */
static double planted(int64_t row, int64_t coordinate) {
  const uint64_t place = (uint64_t)(coordinate * (ROWS + 1) + row + 1);
  return coordinate % 3 == 0 || random_uniform(1, place) < 0.3 ? 0 : random_signed(2, place);
}

static Model *assemble_planted(Team *team, int64_t grid_order) {
  Draft draft = empty_problem(team);
  for (int64_t row = ROWS - 1; row >= OBJECTIVE_ROW; row--)
    for (int64_t k = 0; k < draft.shape.coordinates; k++)
      if ((row + 1 + k) % team->size == team->rank)
        draft_add_entry(&draft, (Entry){row, k, planted(row, k), 0});
  for (int64_t k = team->rank; k < SCALARS; k += team->size)
    draft_add_bounds(&draft, (Bounds){k, -(double)k, 7});
  Model *model = NULL;
  assert_ok(draft_assemble(&draft, grid_order, &model));
  return model;
}

static void each_entry_reaches_its_column(void **state) {
  (void)state;
  Model *model = assemble_planted(world, 2);
  const Columns *columns = &model->columns;
  for (int64_t k = 0; k < columns->count; k++) {
    const int64_t coordinate = layout_global(model->layout, columns->local[k]);
    assert_true(columns->cost[k] == planted(OBJECTIVE_ROW, coordinate));
    if (k < model->layout->scalars) assert_true(model->lo[k] == -(double)coordinate && model->up[k] == 7);
    if (k >= model->layout->scalars) assert_int_not_equal(coordinate % 3, 0);
    int64_t at = columns->start[k];
    for (int64_t row = 0; row < ROWS; row++)
      if (planted(row, coordinate) != 0)
        assert_true(columns->row[at] == row && columns->value[at++] == planted(row, coordinate));
    assert_int_equal(at, columns->start[k + 1]);
  }
  int64_t nonzeros = 0;
  for (int64_t k = 0; k < model->layout->shape.coordinates; k++)
    for (int64_t row = 0; row < ROWS; row++) nonzeros += planted(row, k) != 0;
  assert_int_equal(model->nonzeros, nonzeros);
  assert_at_most((double)model->layout->scalars, 1.05 * SCALARS / world->size);
  model_destroy(model);
}

static void the_fingerprint_follows_the_problem_and_not_the_ranks(void **state) {
  (void)state;
  Team alone;
  assert_ok(team_open(&alone, MPI_COMM_SELF));
  Model *whole = assemble_planted(&alone, 0), *spread = assemble_planted(world, 2), *copy = NULL;
  Draft draft = draft_from_model(spread);
  assert_ok(draft_assemble(&draft, 0, &copy));
  assert_true(model_fingerprint(whole) == model_fingerprint(spread));
  assert_true(model_fingerprint(whole) == model_fingerprint(copy));
  if (world->rank == 0) copy->columns.value[0] = nextafter(copy->columns.value[0], 2);
  assert_true(model_fingerprint(whole) != model_fingerprint(copy));
  model_destroy(copy);
  model_destroy(spread);
  model_destroy(whole);
  team_close(&alone);
}

static void duplicates_are_refused_or_summed(void **state) {
  (void)state;
  for (int add = 0; add < 2; add++) {
    team_forget_error(world);
    Draft draft = empty_problem(world);
    draft.add_duplicates = add;
    if (world->rank == 0) draft_add_entry(&draft, (Entry){3, SCALARS + 1, 2, 41});
    if (world->rank == world->size - 1) draft_add_entry(&draft, (Entry){3, SCALARS + 1, 0.5, 17});
    Model *model = NULL;
    assert_int_equal(draft_assemble(&draft, 0, &model), add ? LMIN_OK : LMIN_ERROR_INPUT);
    if (add)
      assert_true(
          reduce_sum(world, model->columns.start[model->columns.count] ? model->columns.value[0] : 0) == 2.5);
    else
      assert_non_null(strstr(world->message, "line 41: duplicate of the entry in line 17"));
    model_destroy(model);
  }
}

static void long_columns_that_stand_together_are_spread(void **state) {
  (void)state;
  enum { SCALARS = 40000, LINKING = 16, LENGTH = 20000, FIRST = 1024 };
  Draft draft = draft_begin(world);
  draft.shape.scalars = SCALARS;
  assert_true(draft_new_rows(&draft, LENGTH));
  for (int64_t row = world->rank; row < LENGTH; row += world->size)
    for (int64_t k = 0; k < LINKING; k++) draft_add_entry(&draft, (Entry){row, FIRST + k, 1, 0});
  Model *model = NULL;
  assert_ok(draft_assemble(&draft, 0, &model));
  assert_in_range(model->columns.start[model->columns.count] + model->columns.count, 1,
                  (SCALARS + LINKING * LENGTH) / world->size + LENGTH);
  model_destroy(model);
}

int main(void) {
  const struct CMUnitTest tests[] = {cmocka_unit_test(each_entry_reaches_its_column),
                                     cmocka_unit_test(long_columns_that_stand_together_are_spread),
                                     cmocka_unit_test(the_fingerprint_follows_the_problem_and_not_the_ranks),
                                     cmocka_unit_test(duplicates_are_refused_or_summed)};
  return RUN_TESTS(tests);
}
