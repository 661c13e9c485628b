#include "dist/random.h"
#include "model/transfer.h"
#include "support/whole.h"

static const double UNTOUCHED = 77;

/* Lists have repeats and gaps, and that of rank 1 is empty. */
static void check_pull(Space *space) {
  const int64_t count = world->rank == 1 ? 0 : 200, coordinates = space->layout->shape.coordinates;
  int64_t *wanted = scratch_take(count, sizeof *wanted);
  for (int64_t k = 0; k < count; k++)
    wanted[k] =
        k % 7 == 0 ? -1 : (int64_t)(random_uniform((uint64_t)world->rank, (uint64_t)k) * (double)coordinates);
  Transfer *transfer = NULL;
  SCRATCH_POOL(pool, world);
  assert_ok(transfer_create(&pool, space->layout, wanted, count, &transfer));
  for (uint64_t seed = 1; seed <= 2; seed++) {
    double *whole = whole_random(space, seed), *list = scratch_numbers(count);
    for (int64_t k = 0; k < count; k++) list[k] = UNTOUCHED;
    transfer_pull(transfer, share_of(space, whole), list);
    for (int64_t k = 0; k < count; k++) assert_near(list[k], wanted[k] < 0 ? UNTOUCHED : whole[wanted[k]], 0);
  }
}

static void a_pull_fetches_each_listed_value(void **state) {
  (void)state;
  for_each_space(check_pull);
}

/* The coordinates are dealt round from the last, and one hand belongs to no rank. */
static void check_push(Space *space) {
  const int64_t count = space->layout->shape.coordinates;
  int64_t *wanted = scratch_take(count, sizeof *wanted);
  double *whole = whole_random(space, 1), *share = share_of(space, whole), *list = scratch_numbers(count);
  for (int64_t k = 0; k < count; k++) {
    const int64_t coordinate = count - 1 - k, hand = k % (world->size + 1);
    wanted[k] = hand == world->rank ? coordinate : -1;
    list[k] = hand == world->rank ? (double)k : UNTOUCHED;
    if (hand < world->size) whole[coordinate] = (double)k;
  }
  Transfer *transfer = NULL;
  SCRATCH_POOL(pool, world);
  assert_ok(transfer_create(&pool, space->layout, wanted, count, &transfer));
  transfer_push(transfer, list, share);
  assert_share(space, share, whole, 0);
}

static void a_push_sets_the_listed_values_and_no_others(void **state) {
  (void)state;
  for_each_space(check_push);
}

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(a_pull_fetches_each_listed_value),
      cmocka_unit_test(a_push_sets_the_listed_values_and_no_others),
  };
  return RUN_TESTS(tests);
}
