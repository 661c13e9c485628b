/* A flow on a mesh, with its arcs in a random order, bounds on some and cones over others. All ranks solve it
 * together, and each by itself, where nothing is placed and nothing travels. */
#include "dist/random.h"
#include "dist/reduce.h"
#include "model/assembly/draft.h"
#include "path/pdhg/steps/halpern.h"
#include "support/harness.h"

enum { CONE = 3, CONE_SPACING = 7, EMPTY_COLUMNS = 5, RANDOM_ENTRIES = 6, CHECK = 10 };

typedef enum { MESH, RANDOM, RANDOM_WITH_SLACKS } Network;

typedef struct {
  Pool pool;
  Model *model;
  Saddle *saddle;
  Halpern halpern;
} Solver;

/* The last row has every hundredth scalar, and the one before it has none. */
static void add_arcs(Draft *draft, int side, Network network) {
  const int64_t nodes = (int64_t)side * side, arcs = 2 * nodes, prime = 1000003;
  for (int64_t j = draft->team->rank; j < draft->shape.scalars; j += draft->team->size) {
    const int64_t arc = j * prime % arcs, tail = arc / 2;
    draft_add_entry(draft, (Entry){OBJECTIVE_ROW, j, j % 4 ? 50 : random_uniform(1, (uint64_t)j), 0});
    if (j % 5 == 0) draft_add_bounds(draft, (Bounds){j, j % 2 ? -1 : 0, 0.5});
    if (j % 100 == 0) draft_add_entry(draft, (Entry){nodes + 1, j, 1, 0});
    if (j >= arcs + EMPTY_COLUMNS)
      draft_add_entry(draft, (Entry){(j - arcs - EMPTY_COLUMNS) / 2, j, j % 2 ? 1 : -1, 0});
    if (j >= arcs) continue;
    draft_add_entry(draft, (Entry){tail, j, 1, 0});
    draft_add_entry(
        draft, (Entry){(tail + (arc % 2 ? side : 1)) % nodes, j, -0.5 - random_uniform(2, (uint64_t)j), 0});
    for (uint64_t k = 0; network != MESH && k < RANDOM_ENTRIES; k++)
      draft_add_entry(draft,
                      (Entry){(int64_t)((double)nodes * random_uniform(4 + k, (uint64_t)j)), j, 0.25, 0});
  }
}

/* Some cones have a coordinate that nothing touches. */
static void add_cones(Draft *draft) {
  for (int64_t k = 0; k < draft->shape.block_count; k++) {
    draft->shape.blocks[k] = (Block){k % 2 ? BLOCK_ROTATED : BLOCK_QUADRATIC, .order = CONE};
    if (k % draft->team->size != draft->team->rank) continue;
    const int64_t first = draft->shape.scalars + CONE * k;
    draft_add_entry(draft, (Entry){OBJECTIVE_ROW, first, 0.1, 0});
    if (k % 3) draft_add_entry(draft, (Entry){CONE_SPACING * k + 1, first + 1, 2, 0});
    draft_add_entry(draft, (Entry){CONE_SPACING * k, first + 2, 1, 0});
  }
}

static void start(Solver *solver, Team *team, int side, Network network) {
  const int64_t nodes = (int64_t)side * side, cones = nodes / CONE_SPACING;
  const int64_t slacks = network == RANDOM_WITH_SLACKS ? 2 * nodes : 0;
  Draft draft = draft_begin(team);
  draft.shape =
      (Shape){2 * nodes + EMPTY_COLUMNS + slacks, cones, .blocks = POOL_NEW(&draft.pool, Block, cones)};
  assert_true(draft_new_rows(&draft, nodes + 2));
  for (int64_t i = 0; i < nodes; i++) draft.row_lo[i] = draft.row_up[i] = random_signed(3, (uint64_t)i);
  draft.row_up[nodes + 1] = 10;
  draft.add_duplicates = true;
  add_arcs(&draft, side, network);
  add_cones(&draft);
  *solver = (Solver){.pool = {.team = team}};
  assert_ok(draft_assemble(&draft, 0, &solver->model));
  assert_ok(saddle_create(solver->model, &solver->saddle));
  solver->halpern = halpern_of(solver->saddle, &solver->saddle->data, true, &solver->pool);
  assert_ok(team_agree(team));
  halpern_start(&solver->halpern);
}

static void finish(Solver *solver) {
  pool_release(&solver->pool);
  saddle_destroy(solver->saddle);
  model_destroy(solver->model);
}

static void take_steps(Solver *solver, int steps) {
  for (int step = 0; step < steps; step++)
    (solver->halpern.since_restart % CHECK == 0 ? halpern_check : halpern_step)(&solver->halpern);
}

/* As in a Solution of the view. */
static PrimalDual restored(Solver *solver) {
  const PrimalDual stated = {POOL_NEW(&solver->pool, double, solver->model->layout->size),
                             POOL_NEW(&solver->pool, double, solver->saddle->owners->view.rows)};
  for (Side side = 0; side < SIDE_COUNT; side++)
    saddle_restore(solver->saddle, side, pair_side(solver->halpern.point, side), pair_side(stated, side));
  return stated;
}

static void assert_reduces_to_the_point(Solver *solver, PrimalDual stated) {
  Saddle *saddle = solver->saddle;
  for (Side side = 0; side < SIDE_COUNT; side++) {
    saddle_reduce(saddle, side, pair_side(stated, side), pair_side(saddle->image, side));
    for (int64_t k = 0; k < saddle->size[side]; k++)
      assert_near(pair_side(saddle->image, side)[k], pair_side(solver->halpern.point, side)[k], 1e-12);
  }
}

/* Returns the ghosts of the steps over those of the given order. */
static double compare_with_one_rank(int side, Network network, int steps) {
  Team alone;
  assert_ok(team_open(&alone, MPI_COMM_SELF));
  Solver one, all;
  start(&one, &alone, side, network), take_steps(&one, steps);
  start(&all, world, side, network), take_steps(&all, steps);
  const PrimalDual expected = restored(&one), found = restored(&all);
  const RowOwners *owners = all.saddle->owners;
  for (int64_t k = 0; k < all.model->layout->size; k++)
    assert_near(found.x[k], expected.x[layout_global(all.model->layout, k)], 1e-9);
  for (int64_t i = 0; i < owners->view.rows; i++)
    assert_near(found.y[i], expected.y[owners->number ? owners->number[i] : i], 1e-7);
  assert_reduces_to_the_point(&all, found);
  assert_at_most(reduce_max(world, (double)all.saddle->size[SIDE_PRIMAL]),
                 1.1 * (double)one.model->layout->size / world->size);
  const double ghosts = (double)reduce_count(world, all.saddle->matrix.owners->ghosts);
  const double given = (double)reduce_count(world, owners->ghosts);
  finish(&one), finish(&all);
  team_close(&alone);
  return given > 0 ? ghosts / given : NAN;
}

static void a_shuffled_mesh_is_placed(void **state) {
  (void)state;
  const double kept = compare_with_one_rank(80, MESH, 120);
  assert_true(world->size == 1 || kept < 0.1);
}

static void a_random_graph_is_left_as_it_is(void **state) {
  (void)state;
  const double kept = compare_with_one_rank(80, RANDOM, 30);
  assert_true(world->size == 1 || kept == 1);
}

/* The comparison bounds a rank's columns, and in the given order the last rank has too many. */
static void slacks_that_stand_together_are_spread(void **state) {
  (void)state;
  compare_with_one_rank(80, RANDOM_WITH_SLACKS, 30);
}

/* On two ranks, each then has too many rows for its cache, and stores them otherwise. */
static void a_large_mesh_is_placed(void **state) {
  (void)state;
  if (world->size == 2) assert_at_most(compare_with_one_rank(270, MESH, 30), 0.1);
}

int main(void) {
  const struct CMUnitTest tests[] = {cmocka_unit_test(a_shuffled_mesh_is_placed),
                                     cmocka_unit_test(a_large_mesh_is_placed),
                                     cmocka_unit_test(slacks_that_stand_together_are_spread),
                                     cmocka_unit_test(a_random_graph_is_left_as_it_is)};
  return RUN_TESTS(tests);
}
