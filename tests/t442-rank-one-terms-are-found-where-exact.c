#include <math.h>

#include "dist/random.h"
#include "model/assembly/draft.h"
#include "model/assembly/twin.h"
#include "presolve/psd/term_search.h"
#include "support/harness.h"

enum { ORDER = 210, BORDER = 10, ROWS = 3 };

typedef double (*Matrix)(int64_t i, int64_t j);

/* A cycle's Laplacian plus 3 J, on all but the border. The entries beside the first diagonal ones cancel. */
static double constant_and_sparse(int64_t i, int64_t j) {
  if (i >= ORDER - BORDER) return j == i ? 7 : 0;
  return 3 + (i == j ? 2 : i == j + 1 ? (j < 5 ? -3 : -1) : 0);
}

static double whole_number(int64_t i) {
  return 3 * floor(19 * random_uniform(1, (uint64_t)i) - 9);
}

static double exact_product(int64_t i, int64_t j) {
  return -0.625 * whole_number(i) * whole_number(j);
}

static double rounded_product(int64_t i, int64_t j) {
  return random_uniform(2, (uint64_t)i) * random_uniform(2, (uint64_t)j);
}

/* What is left on the diagonal is no double. */
static double centring(int64_t i, int64_t j) {
  return (i == j) * 1e3 - 1.0 / ORDER;
}

static double diagonal(int64_t i, int64_t j) {
  return i == j;
}

static int64_t count_terms(int64_t grid_order, const Matrix matrices[1 + ROWS]) {
  Draft draft = draft_begin(world);
  Block blocks[] = {{BLOCK_QUADRATIC, .order = 3}, {BLOCK_PSD, .order = ORDER}};
  draft.shape = (Shape){2, 2, blocks, 0};
  shape_number(&draft.shape);
  assert_true(draft_new_rows(&draft, ROWS));
  for (int64_t row = OBJECTIVE_ROW; row < ROWS; row++)
    for (int64_t i = world->rank; i < ORDER; i += world->size)
      for (int64_t j = 0; j <= i; j++)
        draft_add_entry(
            &draft, (Entry){row, blocks[1].first + triangle_index(ORDER, i, j), matrices[row + 1](i, j), 0});
  Model *model = NULL, *found = NULL, *back = NULL;
  assert_ok(draft_assemble(&draft, grid_order, &model));
  assert_ok(twin_with_found_terms(model, &found));
  const int64_t count = found ? found->rank_ones.count : 0;
  if (found) {
    assert_in_range(model->nonzeros - found->nonzeros, ORDER * ORDER / 3, INT32_MAX);
    assert_ok(twin_without_terms(found, &back));
    assert_true(back->statement.rounding == 0);
    assert_int_equal(model_fingerprint(back), model_fingerprint(model));
  }
  model_destroy(back);
  model_destroy(found);
  model_destroy(model);
  return count;
}

static void exact_terms_multiply_out_to_the_same_model(void **state) {
  (void)state;
  const Matrix matrices[] = {constant_and_sparse, exact_product, rounded_product, constant_and_sparse};
  assert_int_equal(count_terms(0, matrices), 3);
  assert_int_equal(count_terms(50, matrices), 3);
}

static void nothing_that_would_round_is_taken(void **state) {
  (void)state;
  assert_int_equal(count_terms(0, (Matrix[]){rounded_product, diagonal, diagonal, diagonal}), 0);
  assert_int_equal(count_terms(0, (Matrix[]){diagonal, centring, diagonal, diagonal}), 0);
}

int main(void) {
  const struct CMUnitTest tests[] = {cmocka_unit_test(exact_terms_multiply_out_to_the_same_model),
                                     cmocka_unit_test(nothing_that_would_round_is_taken)};
  return RUN_TESTS(tests);
}
