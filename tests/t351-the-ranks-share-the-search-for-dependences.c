/* Two free vectors, columns or rows: one of ones, and one that differs from it by a planted remainder. */
#include "check/dependence.h"
#include "model/assembly/draft.h"
#include "support/harness.h"

enum { SHORT = 40, LONG = 20000 }; /* the ranks test a group of long vectors together */

/* The second vector is 1 + `first` at the position 0, and 1 + `others` or 1 - `others` in turn after it. */
static void assert_remainders(Side side, int64_t length, double first, double others, int64_t count) {
  Draft draft = draft_begin(world);
  draft.shape.scalars = side == SIDE_PRIMAL ? 2 : length;
  assert_true(draft_new_rows(&draft, side == SIDE_PRIMAL ? length : 2));
  for (int64_t k = 0; k < 2; k++) {
    if (side == SIDE_PRIMAL && world->rank == 0) draft_add_bounds(&draft, (Bounds){k, -INFINITY, INFINITY});
    for (int64_t p = world->rank; p < length; p += world->size) {
      const double value = 1 + (double)k * (p == 0 ? first : p % 2 ? -others : others);
      draft_add_entry(&draft, side == SIDE_PRIMAL ? (Entry){p, k, value, 0} : (Entry){k, p, value, 0});
    }
  }
  Model *model = NULL;
  assert_ok(draft_assemble(&draft, 0, &model));
  SCRATCH_POOL(pool, world);
  Dependence found;
  assert_ok(dependence_find(model, side, &pool, &found));
  assert_int_equal(found.count, count);
  for (const Remainder *remainder = found.remainders; remainder < found.remainders + count; remainder++) {
    assert_int_equal(remainder->component_count, length);
    for (int64_t p = 0; p < length; p++) assert_near(fabs(remainder->components[p].value) / others, 1, 1e-3);
  }
  model_destroy(model);
}

static void a_planted_remainder_is_found_whole(void **state) {
  (void)state;
  for (Side side = 0; side < SIDE_COUNT; side++) {
    assert_remainders(side, SHORT, 1e-7, 1e-7, 1);
    assert_remainders(side, LONG, 1e-7, 1e-7, 1);
  }
}

static void one_position_on_one_rank_can_make_them_independent(void **state) {
  (void)state;
  for (Side side = 0; side < SIDE_COUNT; side++) {
    assert_remainders(side, SHORT, -2, 1e-7, 0);
    assert_remainders(side, LONG, -2, 1e-7, 0);
  }
}

int main(void) {
  const struct CMUnitTest tests[] = {cmocka_unit_test(a_planted_remainder_is_found_whole),
                                     cmocka_unit_test(one_position_on_one_rank_can_make_them_independent)};
  return RUN_TESTS(tests);
}
