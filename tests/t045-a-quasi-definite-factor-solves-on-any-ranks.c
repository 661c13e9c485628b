/* The matrices are meshes, with unknowns of negative pivots on their cells, and a few that touch everything.
 * Each rank gives a random part of every entry, and the solution is planted. */
#include "dist/random.h"
#include "dist/reduce.h"
#include "dist/slices.h"
#include "linalg/ldl/ldl.h"
#include "support/harness.h"

typedef struct {
  int64_t side, depth, copies; /* separate meshes of side x side x depth */
  int64_t cell_spacing, links;
  int64_t grid_order;
} Mesh;

typedef struct {
  Pool pool;
  LdlPattern pattern;
  Pair *pairs;
  double *values, *image; /* the second is K times the planted solution, whole */
  int64_t entries;
  Ldl *ldl;
} System;

static double planted(int64_t j) {
  return random_signed(2, (uint64_t)j);
}

/* Every third entry is split between two ranks. */
static void add(System *system, int64_t i, int64_t j, double value) {
  const uint64_t bits = random_bits((uint64_t)system->entries++);
  const int parts = bits % 3 == 0 ? 2 : 1;
  system->image[i] += value * planted(j);
  if (i != j) system->image[j] += value * planted(i);
  for (int part = 0; part < parts; part++) {
    if ((int)((bits / 3 + (uint64_t)part) % (uint64_t)world->size) != world->rank) continue;
    int64_t count = system->pattern.count;
    APPEND(&system->pool, system->pairs, count,
           part ? (Pair){(int32_t)i, (int32_t)j} : (Pair){(int32_t)j, (int32_t)i});
    APPEND(&system->pool, system->values, system->pattern.count, value / parts);
  }
}

static void analyse(System *system, int64_t grid_order) {
  int64_t *own = POOL_NEW(&system->pool, int64_t, system->pattern.order);
  for (int64_t j = 0; j < system->pattern.order; j++)
    if ((int)(j / 7 % world->size) == world->rank) own[system->pattern.own_count++] = j;
  system->pattern.own = own, system->pattern.pairs = system->pairs;
  assert_ok(ldl_create(world, &system->pattern, (LdlOptions){30, INFINITY, grid_order}, &system->ldl));
}

static System system_of(Mesh mesh) {
  const int64_t strides[] = {1, mesh.side, mesh.side * mesh.side},
                ends[] = {mesh.side, mesh.side, mesh.depth};
  const int64_t n = strides[2] * mesh.depth * mesh.copies,
                cells = mesh.cell_spacing ? n / mesh.cell_spacing : 0;
  System system = {{.team = world}, .pattern = {n + cells + mesh.links, .positives = n}};
  system.image = POOL_NEW(&system.pool, double, system.pattern.order);
  for (int64_t j = 0; j < n; j++) {
    const int64_t cell = cells > 0 && j % mesh.cell_spacing == 0 && j / mesh.cell_spacing < cells
                             ? n + j / mesh.cell_spacing
                             : -1;
    add(&system, j, j, 6 + random_uniform(1, (uint64_t)j));
    for (int axis = 0; axis < 3; axis++) {
      if (j / strides[axis] % ends[axis] == ends[axis] - 1) continue;
      add(&system, j + strides[axis], j, -1);
      if (cell >= 0) add(&system, cell, j + strides[axis], axis - 1.5);
    }
    if (mesh.links > 0) add(&system, n + cells + j % mesh.links, j, random_signed(3, (uint64_t)j));
  }
  for (int64_t j = n; j < system.pattern.order; j++) add(&system, j, j, -0.5);
  analyse(&system, mesh.grid_order);
  return system;
}

static double *solve(System *system, double guard) {
  const LdlPattern *pattern = &system->pattern;
  double *x = POOL_NEW(&system->pool, double, pattern->own_count);
  bool factored = false;
  for (int64_t k = 0; k < pattern->own_count; k++) x[k] = guard;
  assert_ok(ldl_factor(system->ldl, system->values, x, &factored));
  assert_true(factored);
  for (int64_t k = 0; k < pattern->own_count; k++) x[k] = system->image[pattern->own[k]];
  ldl_solve(system->ldl, x);
  return x;
}

static void end(System *system) {
  ldl_destroy(system->ldl);
  pool_release(&system->pool);
}

static LdlFacts assert_solves(Mesh mesh) {
  const double held = world->held_bytes;
  System system = system_of(mesh);
  const LdlFacts facts = *ldl_facts(system.ldl);
  const double analysed = world->held_bytes, *x = solve(&system, 0);
  assert_at_most(world->held_bytes - analysed, 1.1 * (facts.bytes - facts.analysis_bytes) + 1e5);
  for (int64_t k = 0; k < system.pattern.own_count; k++)
    assert_near(x[k], planted(system.pattern.own[k]), 1e-10);
  assert_memory_equal(x, solve(&system, 0), (size_t)system.pattern.own_count * sizeof *x);
  end(&system);
  assert_near(world->held_bytes, held, 0);
  return facts;
}

static void small_ones_stay_on_one_rank(void **state) {
  (void)state;
  for (int64_t side = 1; side <= 4; side++)
    assert_false(assert_solves((Mesh){side, 2, 1, 2, side / 2, 0}).is_shared);
}

static void every_front_can_be_on_a_grid(void **state) {
  (void)state;
  for (int64_t side = 2; side <= 8; side += 3)
    for (int64_t grid_order = 1; grid_order < 100; grid_order *= 30)
      assert_true(assert_solves((Mesh){side, side, 2, side % 2 + 1, 3, grid_order}).is_shared);
}

static void a_cube_shares_its_large_fronts(void **state) {
  (void)state;
  const LdlFacts facts = assert_solves((Mesh){26, 26, 1, 3, 0, 0});
  assert_at_most(1 + 0.3 * (world->size - 1), facts.speedup + 1e-9);
}

/* Without its hubs it falls apart, so the ranks share all but their few dense rows. */
static void linked_blocks_are_found(void **state) {
  (void)state;
  const LdlFacts facts = assert_solves((Mesh){5, 2, 600, 0, 20, 0});
  assert_at_most(0.75 * world->size, facts.speedup);
  assert_at_most(facts.factor_flops, 30000 * 3e4);
}

/* [0 1; 1 -1], twice over, and with the zeros in either place. */
static void a_zero_pivot_is_replaced_and_a_nan_is_reported(void **state) {
  (void)state;
  System system = {{.team = world}, .pattern = {4, .positives = 2}};
  system.image = POOL_NEW(&system.pool, double, 4);
  for (int64_t j = 0; j < 2; j++)
    add(&system, j, j, (double)j), add(&system, j, j + 2, 1), add(&system, j + 2, j + 2, (double)j - 1);
  analyse(&system, 0);
  double *x = solve(&system, 1e-10), zeros = 0;
  for (int64_t k = 0; k < system.pattern.own_count; k++)
    assert_near(x[k], planted(system.pattern.own[k]), 1e-6);
  ldl_pivots(system.ldl, x);
  for (int64_t k = 0; k < system.pattern.own_count; k++) zeros += x[k] == 0, x[k] = 0;
  assert_near(reduce_sum(world, zeros), 1, 0);
  bool factored = true;
  if (system.pattern.count > 0) system.values[0] = NAN;
  assert_ok(ldl_factor(system.ldl, system.values, x, &factored));
  assert_false(factored);
  end(&system);
}

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(small_ones_stay_on_one_rank),
      cmocka_unit_test(every_front_can_be_on_a_grid),
      cmocka_unit_test(a_cube_shares_its_large_fronts),
      cmocka_unit_test(linked_blocks_are_found),
      cmocka_unit_test(a_zero_pivot_is_replaced_and_a_nan_is_reported),
  };
  return RUN_TESTS(tests);
}
