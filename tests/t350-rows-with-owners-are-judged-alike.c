#include "check/check.h"
#include "dist/random.h"
#include "dist/reduce.h"
#include "generate/generate.h"
#include "model/assembly/draft.h"
#include "model/rows/row_sums.h"
#include "support/harness.h"

enum { ROWS = 40, COLUMNS = 30 };

/* The last rows are empty. Two free columns are nearly parallel, and so are two equations. */
static Model *awkward_lp(void) {
  Draft draft = draft_begin(world);
  draft.rows = ROWS;
  draft.shape.scalars = COLUMNS;
  draft.row_lo = POOL_NEW(&draft.pool, double, ROWS);
  draft.row_up = POOL_NEW(&draft.pool, double, ROWS);
  for (int64_t i = 0; i < ROWS; i++) {
    draft.row_lo[i] = i % 3 == 2 ? -INFINITY : -(double)i;
    draft.row_up[i] = i < 2 ? draft.row_lo[i] : (double)i;
  }
  for (int64_t j = 0; world->rank == 0 && j < COLUMNS; j++) {
    const bool is_free = j == 0 || j == COLUMNS - 1;
    if (is_free) draft_add_bounds(&draft, (Bounds){j, -INFINITY, INFINITY});
    draft_add_entry(&draft, (Entry){OBJECTIVE_ROW, j, random_signed(1, (uint64_t)j), 0});
    for (int64_t i = 0; i < ROWS - 2; i++) {
      const double noise = random_signed(2, (uint64_t)(i * COLUMNS + j));
      if (is_free || i < 2)
        draft_add_entry(&draft, (Entry){i, j, (double)(1 + j) * (1 + 1e-8 * noise), 0});
      else if (noise > 0.7)
        draft_add_entry(&draft, (Entry){i, j, noise, 0});
    }
  }
  Model *model = NULL;
  assert_ok(draft_assemble(&draft, 0, &model));
  return model;
}

static Model *generated(const char *family, const char *first, const char *second) {
  Model *model = NULL;
  double optimum = 0;
  assert_ok(generate_problem(world, 3, (const char *[]){family, first, second}, 0, &model, &optimum));
  return model;
}

static void each_row_has_one_owner_that_touches_it(void **state) {
  (void)state;
  Model *model = awkward_lp();
  RowOwners *owners = NULL;
  assert_ok(row_owners_create(model, &owners));
  const Model *view = &owners->view;
  double owned[ROWS] = {0};
  bool is_touched[ROWS] = {false};
  for (int64_t k = 0; k < model->columns.start[model->columns.count]; k++) {
    assert_int_equal(model_row_number(view, view->columns.row[k]), model->columns.row[k]);
    is_touched[model->columns.row[k]] = true;
  }
  for (int64_t i = 0; i < view->rows; i++) {
    const int64_t row = model_row_number(view, i);
    owned[row] += i < owners->owned;
    assert_true(is_touched[row] || (row >= ROWS - 2 && i < owners->owned));
    assert_true(view->row_lo[i] == model->row_lo[row] && view->row_up[i] == model->row_up[row]);
  }
  reduce_sums(world, owned, ROWS);
  for (int64_t row = 0; row < ROWS; row++) assert_near(owned[row], 1, 0);
  row_owners_destroy(owners);
  model_destroy(model);
}

static void sums_by_rows_lose_nothing(void **state) {
  (void)state;
  Model *model = awkward_lp();
  RowOwners *owners = NULL;
  assert_ok(row_owners_create(model, &owners));
  const Model *view = &owners->view;
  double sharers[ROWS], terms[ROWS];
  uint64_t counts[ROWS];
  long double fine[ROWS];
  const long double part = 1 + 0x1p-60L;
  for (int64_t i = 0; i < view->rows; i++)
    sharers[i] = 1, terms[i] = 5, counts[i] = UINT64_MAX - 6, fine[i] = part;
  model_fold_rows(view, MPI_SUM, 1, sharers);
  model_sum_row_counts(view, 1, counts);
  model_sum_rows_finely(view, terms, 1, fine);
  for (int64_t i = 0; i < view->rows; i++) {
    if (model_row_number(view, i) == 0) assert_near(sharers[i], world->size, 0);
    assert_true(counts[i] == (uint64_t)sharers[i] * (UINT64_MAX - 6));
    assert_true(fine[i] == sharers[i] * part);
  }
  row_owners_destroy(owners);
  model_destroy(model);
}

static void assert_judged_alike(Model *model) {
  RowOwners *owners = NULL;
  Checker *whole = NULL, *viewed = NULL;
  Solution *point = NULL, *seen = NULL;
  assert_ok(row_owners_create(model, &owners));
  assert_ok(checker_create(model, &whole));
  assert_ok(checker_create(&owners->view, &viewed));
  assert_ok(solution_create(model, &point));
  assert_ok(solution_create(&owners->view, &seen));
  double *x = point->point[SIDE_PRIMAL], *y = point->point[SIDE_DUAL];
  for (uint64_t seed = 0; seed < 8; seed++) {
    const double size = pow(1000, (double)seed / 2 - 2);
    for (int64_t j = 0; j < model->layout->size; j++)
      x[j] = size * random_signed(seed, (uint64_t)layout_global(model->layout, j));
    for (int64_t i = 0; i < model->rows; i++) y[i] = size * random_signed(~seed, (uint64_t)i);
    row_owners_to_view(owners, y, seen->point[SIDE_DUAL]);
    const Measures expected = checker_measure(whole, x, y),
                   found = checker_measure(viewed, x, seen->point[SIDE_DUAL]);
    for (Side side = 0; side < SIDE_COUNT; side++) {
      assert_near(found.side[side].value, expected.side[side].value, 1e-10 * (1 + size));
      assert_near(found.side[side].violation / expected.side[side].violation, 1, 1e-9);
    }
    assert_near(found.drift / expected.drift, 1, 1e-9);
  }
  solution_destroy(point);
  solution_destroy(seen);
  checker_destroy(whole);
  checker_destroy(viewed);
  row_owners_destroy(owners);
  model_destroy(model);
}

static void a_view_gives_the_same_measures(void **state) {
  (void)state;
  assert_judged_alike(awkward_lp());
  assert_judged_alike(generated("lp", "30", "70"));
  assert_judged_alike(generated("socp", "20", "8x4"));
}

int main(void) {
  const struct CMUnitTest tests[] = {cmocka_unit_test(each_row_has_one_owner_that_touches_it),
                                     cmocka_unit_test(sums_by_rows_lose_nothing),
                                     cmocka_unit_test(a_view_gives_the_same_measures)};
  return RUN_TESTS(tests);
}
