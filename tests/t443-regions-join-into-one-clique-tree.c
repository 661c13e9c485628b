#include "dist/random.h"
#include "model/assembly/draft.h"
#include "presolve/chordal/cliques.h"
#include "support/harness.h"

enum { MOST_NEIGHBOURS = 5, SHORT_BLOCKS = 900 };

/* The k-th neighbour of an index in a block, or any number outside the block for none. */
typedef int64_t Neighbour(int64_t order, int64_t i, int k);

static int64_t band(int64_t order, int64_t i, int k) {
  return k < 3 ? i - 1 - k : order;
}

static int64_t ragged_band(int64_t order, int64_t i, int k) {
  const double draw = random_uniform(1, (uint64_t)(i * MOST_NEIGHBOURS + k));
  return draw < 0.5 ? i - 1 - (int64_t)(16 * draw) : order;
}

/* One hub comes first, one last, and one stands in the middle of those that it serves. */
static int64_t arrows(int64_t order, int64_t i, int k) {
  const int64_t neighbours[MOST_NEIGHBOURS] = {0, order - 1, i % 3 == 0 ? order / 2 : -1,
                                               i % 7 > 0 ? i - 1 : -1, -1};
  return neighbours[k];
}

/* A path in an order that has no thin front. */
static int64_t scattered_path(int64_t order, int64_t i, int k) {
  return k == 0 && i > 0 ? (i + order / 3 + 1) % order : -1;
}

typedef struct {
  int64_t order;
  Neighbour *neighbour;
} Graph;

typedef struct {
  int64_t count, indices, regions, width;
  Clique *cliques;
  uint64_t hash;
} WholeTree;

/* The graph's block stands between two runs of short blocks, of which every third is a second-order cone. */
static Model *model_of(Team *team, Graph graph) {
  static Block blocks[2 * SHORT_BLOCKS + 1];
  for (int k = 0; k <= 2 * SHORT_BLOCKS; k++)
    blocks[k] = k % 3 == 1 ? (Block){BLOCK_QUADRATIC, .order = 3}
                           : (Block){BLOCK_PSD, .order = k == SHORT_BLOCKS ? graph.order : 7};
  Draft draft = draft_begin(team);
  draft.shape = (Shape){0, 2 * SHORT_BLOCKS + 1, blocks, 0};
  shape_number(&draft.shape);
  draft.add_duplicates = true;
  assert_true(draft_new_rows(&draft, 1));
  for (const Block *block = blocks; block <= blocks + 2 * SHORT_BLOCKS; block++)
    for (int64_t i = team->rank; block_is_matrix(block) && i < block->order; i += team->size)
      for (int k = -1; k < MOST_NEIGHBOURS; k++) {
        const int64_t j =
            k < 0 ? i : (block->order == graph.order ? graph.neighbour : band)(block->order, i, k);
        if (j >= 0 && j < block->order)
          draft_add_entry(&draft, (Entry){0, block->first + triangle_index(block->order, i, j), 1, 0});
      }
  Model *model = NULL;
  assert_ok(draft_assemble(&draft, 0, &model));
  return model;
}

static WholeTree gather_tree(const CliqueTree *tree, Pool *pool) {
  WholeTree whole = {.indices = tree->pattern.block_index.indices, .width = tree->all.width};
  whole.cliques = gather_everywhere(pool, tree->cliques, tree->own.count, sizeof(Clique), &whole.count);
  int64_t *own = POOL_NEW(pool, int64_t, 2 * tree->members), length = 0;
  FOR_EACH_CLIQUE (clique, tree)
    for (int64_t p = 0; p < clique->order + clique->separator; p++) own[length++] = clique->members[p];
  int64_t *next = gather_everywhere(pool, own, length, sizeof *own, &length);
  for (int64_t k = 0; k < length; k++) whole.hash = whole.hash * 1000003 + (uint64_t)next[k];
  for (Clique *clique = whole.cliques; clique < whole.cliques + whole.count; clique++) {
    clique->members = next;
    next += clique->order + clique->separator;
    whole.hash = whole.hash * 1000003 + (uint64_t)clique->parent;
  }
  assert_int_equal(whole.count, tree->all.count);
  return whole;
}

/* Each index is new in one clique, and otherwise comes from the parent. Each entry is in some clique. */
static void assert_is_clique_tree(const WholeTree *tree, const Pattern *pattern, Pool *pool) {
  int64_t *home = POOL_NEW(pool, int64_t, tree->indices); /* plus one */
  for (int64_t k = 0; k < tree->count; k++) {
    const Clique *clique = &tree->cliques[k];
    assert_true(clique->parent < k && (clique->parent < 0) == (clique->separator == 0));
    assert_in_range(clique->order, clique->separator + 1, tree->width);
    for (int64_t p = 0; p < clique->order; p++) {
      const int64_t index = clique->members[p];
      assert_int_equal(clique_place(clique, index), p);
      assert_int_equal(block_index_block_of(&pattern->block_index, index),
                       block_index_block_of(&pattern->block_index, clique->members[0]));
      assert_int_equal(home[index] > 0, p < clique->separator);
      if (p < clique->separator)
        assert_int_equal(tree->cliques[clique->parent].members[places_in_parent(clique)[p]], index);
      else
        home[index] = k + 1;
    }
  }
  const Position *entries = pattern_entries(pattern, pool);
  for (const Position *at = entries; at < entries + pattern->own_count; at++) {
    assert_true(home[at->i] > 0 && home[at->j] > 0);
    const Clique *later = &tree->cliques[(home[at->i] > home[at->j] ? home[at->i] : home[at->j]) - 1];
    assert_true(clique_place(later, at->i) >= 0 && clique_place(later, at->j) >= 0);
  }
}

static WholeTree checked_tree(Team *team, Graph graph, bool is_plain, double *flops) {
  SCRATCH_POOL(scratch, team);
  Model *model = model_of(team, graph);
  CliqueTree *tree = NULL;
  assert_ok(clique_tree_create(model, INFINITY, is_plain, &tree));
  WholeTree whole = gather_tree(tree, &scratch);
  assert_is_clique_tree(&whole, &tree->pattern, &scratch);
  Regions regions;
  assert_ok(regions_find(&tree->pattern, !is_plain, &scratch, &regions));
  whole.regions = regions.count;
  *flops = 0;
  for (int64_t k = 0; k < whole.count; k++) *flops += clique_flops(whole.cliques[k].order, 0, 0);
  pool_release(&tree->pool);
  model_destroy(model);
  return whole;
}

static int64_t count_regions(Graph graph) {
  Team alone;
  double flops = 0, uncut_flops = 0;
  assert_ok(team_open(&alone, MPI_COMM_SELF));
  const WholeTree serial = checked_tree(&alone, graph, false, &flops),
                  uncut = checked_tree(&alone, graph, true, &uncut_flops);
  team_close(&alone);
  assert_int_equal(checked_tree(world, graph, false, &flops).hash, serial.hash);
  assert_int_equal(uncut.regions, 1);
  assert_at_most(flops, 1.1 * uncut_flops);
  return serial.regions;
}

/* The short blocks have 4,500 indices on either side, and a cut is made in each 4,096. */
static void thin_fronts_are_cut_at_little_cost(void **state) {
  (void)state;
  assert_int_equal(count_regions((Graph){12000, band}), 5);
  assert_int_equal(count_regions((Graph){12000, ragged_band}), 5);
  assert_int_equal(count_regions((Graph){12000, arrows}), 5);
}

static void a_block_with_no_thin_front_stays_whole(void **state) {
  (void)state;
  assert_int_equal(count_regions((Graph){12000, scattered_path}), 3);
}

int main(void) {
  const struct CMUnitTest tests[] = {cmocka_unit_test(thin_fronts_are_cut_at_little_cost),
                                     cmocka_unit_test(a_block_with_no_thin_front_stays_whole)};
  return RUN_TESTS(tests);
}
