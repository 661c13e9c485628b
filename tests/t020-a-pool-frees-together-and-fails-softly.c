#include <stdalign.h>
#include <string.h>

#include "dist/pool.h"
#include "support/harness.h"

static void allocations_are_zeroed_and_aligned(void **state) {
  (void)state;
  Pool pool = {.team = world};
  for (int count = 0; count < 50; count++) {
    char *bytes = POOL_NEW(&pool, char, count);
    assert_non_null(bytes);
    assert_int_equal((uintptr_t)bytes % alignof(max_align_t), 0);
    for (int k = 0; k < count; k++) assert_int_equal(bytes[k]++, 0);
    if (count % 2) pool_drop(&pool, bytes);
  }
  pool_release(&pool);
  assert_null(pool.newest);
}

/* The oldest, a middle one and the newest are linked differently. */
static void any_allocation_can_grow_or_go(void **state) {
  (void)state;
  for (int first = 0; first < 3; first++) {
    Pool pool = {.team = world};
    int *arrays[3];
    for (int k = 0; k < 3; k++) *(arrays[k] = pool_resize(&pool, NULL, 1, sizeof(int))) = k;
    for (int k = first; k < first + 3; k++)
      arrays[k % 3] = pool_resize(&pool, arrays[k % 3], 100000, sizeof(int));
    for (int k = first; k < first + 3; k++) {
      assert_int_equal(arrays[k % 3][0], k % 3);
      pool_drop(&pool, arrays[k % 3]);
    }
    pool_drop(&pool, NULL);
    assert_null(pool.newest);
  }
}

static void a_size_that_cannot_be_had_on_one_rank_fails_all(void **state) {
  (void)state;
  const int64_t counts[] = {-1, INT64_MAX, INT64_C(1) << 61, INT64_C(1) << 55};
  Pool pool = {.team = world};
  double *kept = POOL_NEW(&pool, double, 1);
  *kept = 7;
  for (int k = 0; k < 8; k++) {
    if (world->rank == world->size - 1)
      assert_null(pool_resize(&pool, k % 2 ? kept : NULL, counts[k / 2], sizeof *kept));
    assert_int_equal(team_agree(world), LMIN_ERROR_MEMORY);
    assert_non_null(strstr(world->message, "out of memory"));
    assert_near(*kept, 7, 0);
    team_forget_error(world);
  }
  pool_release(&pool);
}

static void an_object_lives_in_its_own_pool(void **state) {
  (void)state;
  typedef struct {
    Pool pool;
    int *array;
  } Object;
  Object *object = POOL_OBJECT(world, Object);
  assert_ptr_equal(object->pool.team, world);
  assert_null(object->array);
  object->array = POOL_NEW(&object->pool, int, 10);
  assert_non_null(object->array);
  pool_release(&object->pool);
}

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(allocations_are_zeroed_and_aligned),
      cmocka_unit_test(any_allocation_can_grow_or_go),
      cmocka_unit_test(a_size_that_cannot_be_had_on_one_rank_fails_all),
      cmocka_unit_test(an_object_lives_in_its_own_pool),
  };
  return RUN_TESTS(tests);
}
