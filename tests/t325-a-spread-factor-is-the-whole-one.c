/* The matrices are Laplacians of cubic grids, plus a multiple of the identity. */
#include "affine/gram/spread_factor.h"
#include "dist/random.h"
#include "dist/reduce.h"
#include "support/harness.h"

typedef struct {
  Pool pool;
  LowerPattern pattern;
  double *values;
  SparseCholesky *whole;
  SpreadFactor *spread;
} Cubes;

static Cubes cubes_of(int64_t side, int64_t copies, bool is_reversed) {
  const int64_t n = copies * side * side * side;
  Cubes cubes = {.pool = {.team = world}};
  int64_t *start = POOL_NEW(&cubes.pool, int64_t, n + 1), *row = POOL_NEW(&cubes.pool, int64_t, 4 * n);
  cubes.values = POOL_NEW(&cubes.pool, double, 4 * n);
  const int64_t strides[] = {1, side, side * side};
  for (int64_t j = 0, count = 0; j < n; start[++j] = count) {
    row[count] = j, cubes.values[count++] = 6 + random_uniform(1, (uint64_t)j);
    for (int axis = 0; axis < 3; axis++) {
      const int64_t stride = strides[is_reversed ? 2 - axis : axis];
      if (j / stride % side < side - 1) row[count] = j + stride, cubes.values[count++] = -1;
    }
  }
  cubes.pattern = (LowerPattern){n, start, row};
  return cubes;
}

static void analyse(Cubes *cubes, double factorisations) {
  cubes->whole =
      sparse_cholesky_create_for(world, cubes->pattern, (CholeskyUse){.factorisations = factorisations});
  assert_non_null(cubes->whole);
}

static Cubes spread_cubes(int64_t side, int64_t copies, int64_t grid_order) {
  Cubes cubes = cubes_of(side, copies, false);
  analyse(&cubes, 0);
  assert_ok(spread_factor_create(world, cubes.pattern, cubes.whole, grid_order, &cubes.spread));
  return cubes;
}

static void end(Cubes *cubes) {
  spread_factor_destroy(cubes->spread);
  sparse_cholesky_destroy(cubes->whole);
  pool_release(&cubes->pool);
}

static double planted(int64_t j) {
  return random_signed(2, (uint64_t)j);
}

static double *solution_of(Cubes *cubes) {
  const LowerPattern pattern = cubes->pattern;
  double *x = POOL_NEW(&cubes->pool, double, pattern.order);
  for (int64_t j = 0; j < pattern.order; j++)
    for (int64_t k = pattern.start[j]; k < pattern.start[j + 1]; k++) {
      x[pattern.row[k]] += cubes->values[k] * planted(j);
      if (pattern.row[k] != j) x[j] += cubes->values[k] * planted(pattern.row[k]);
    }
  assert_true(spread_factor_compute(cubes->spread, cubes->values));
  spread_factor_solve(cubes->spread, x);
  return x;
}

static void assert_solves(Cubes *cubes) {
  assert_non_null(cubes->spread);
  const int64_t n = cubes->pattern.order, bytes = n * (int64_t)sizeof(double);
  double *x = solution_of(cubes), *again = solution_of(cubes);
  for (int64_t j = 0; j < n; j++) assert_near(x[j], planted(j), 1e-12);
  broadcast_bytes(world, again, bytes);
  assert_memory_equal(x, again, (size_t)bytes);

  spread_factor_pivots(cubes->spread, x);
  assert_true(sparse_cholesky_factor(cubes->whole, cubes->values));
  sparse_cholesky_pivots(cubes->whole, again);
  for (int64_t j = 0; j < n; j++) assert_near(x[j], again[j], 1e-12);
}

static void it_solves_with_the_same_pivots_and_repeats_its_bits(void **state) {
  (void)state;
  const int64_t sides[] = {1, 2, 7, 12}, on_a_grid_or_not[] = {1, INT32_MAX};
  for (int k = 0; k < 8; k++) {
    Cubes cubes = spread_cubes(sides[k / 2], 1 + k % 3, on_a_grid_or_not[k % 2]);
    assert_solves(&cubes);
    end(&cubes);
  }
}

static void a_bad_pivot_anywhere_fails_on_all_ranks(void **state) {
  (void)state;
  Cubes cubes = spread_cubes(7, 1, 1);
  for (int64_t k = 0; k < cubes.pattern.order; k += 38) {
    const int64_t *order = cubes.whole->factor->Perm;
    double *diagonal = cubes.values + cubes.pattern.start[order[k]];
    *diagonal = -*diagonal;
    assert_false(spread_factor_compute(cubes.spread, cubes.values));
    *diagonal = -*diagonal;
  }
  assert_solves(&cubes);
  end(&cubes);
}

static void it_is_spread_only_where_that_pays(void **state) {
  (void)state;
  Cubes small = spread_cubes(5, 1, 0), apart = spread_cubes(10, 24, 0);
  assert_null(small.spread);
  assert_int_equal(apart.spread != NULL, world->size > 1);
  if (apart.spread) {
    assert_int_equal(apart.spread->separator.order, 0);
    assert_int_equal(apart.spread->own.interior, apart.pattern.order / world->size);
    assert_solves(&apart);
  }
  end(&small);
  end(&apart);
}

/* Twelve bands side by side. */
static void a_thin_factor_is_spread_too(void **state) {
  (void)state;
  const int64_t length = 2500, n = 12 * length, width = 40;
  Cubes bands = {.pool = {.team = world}};
  int64_t *start = POOL_NEW(&bands.pool, int64_t, n + 1), *row = POOL_NEW(&bands.pool, int64_t, n * width);
  bands.values = POOL_NEW(&bands.pool, double, n *width);
  for (int64_t j = 0, count = 0; j < n; start[++j] = count)
    for (int64_t i = j; i < j + width && i / length == j / length; i++, count++)
      row[count] = i, bands.values[count] = i == j ? 2 * (double)width : random_signed(3, (uint64_t)count);
  bands.pattern = (LowerPattern){n, start, row};
  bands.whole = sparse_cholesky_create_for(world, bands.pattern, (CholeskyUse){.may_be_simplicial = true});
  assert_false(bands.whole->factor->is_super);
  assert_ok(spread_factor_create(world, bands.pattern, bands.whole, 0, &bands.spread));
  if (world->size > 1) {
    assert_solves(&bands);
    assert_int_equal(bands.spread->own.interior, n / world->size);
  }
  end(&bands);
}

static void dissection_is_taken_where_it_repays_its_cost(void **state) {
  (void)state;
  Cubes once = cubes_of(22, 1, false), often = cubes_of(22, 1, false), reversed = cubes_of(22, 1, true);
  analyse(&once, 1);
  analyse(&often, 100);
  analyse(&reversed, 100);
  assert_false(once.whole->is_dissected);
  assert_true(often.whole->is_dissected);
  assert_at_most(often.whole->operations, 0.8 * once.whole->operations);
  assert_memory_equal(often.whole->factor->Perm, reversed.whole->factor->Perm,
                      (size_t)often.pattern.order * sizeof(int64_t));
  end(&once);
  end(&often);
  end(&reversed);
}

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(it_solves_with_the_same_pivots_and_repeats_its_bits),
      cmocka_unit_test(a_bad_pivot_anywhere_fails_on_all_ranks),
      cmocka_unit_test(it_is_spread_only_where_that_pays),
      cmocka_unit_test(a_thin_factor_is_spread_too),
      cmocka_unit_test(dissection_is_taken_where_it_repays_its_cost),
  };
  return RUN_TESTS(tests);
}
