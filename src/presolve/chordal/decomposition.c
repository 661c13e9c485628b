#include "presolve/chordal/decomposition.h"

#include "dist/reduce.h"
#include "linalg/search.h"
#include "model/assembly/draft.h"

int64_t decomposition_source(const Decomposition *decomposition, int64_t coordinate) {
  const Layout *layout = decomposition->from->layout;
  const int64_t origin = decomposition->origin[coordinate];
  return layout_owner(layout, origin) == layout->team->rank ? layout_local(layout, origin) : -1;
}

/* A failure to allocate leaves it with no blocks. */
static Shape shape_of_cliques(const CliqueTree *tree, const Shape *original, Pool *pool) {
  Shape shape = {.scalars = original->scalars,
                 .blocks = POOL_NEW(pool, Block, tree->count + original->block_count)};
  for (int64_t k = 0; shape.blocks && k < tree->count; k++)
    shape.blocks[shape.block_count++] = (Block){BLOCK_PSD, tree->cliques[k].order, 0};
  for (int64_t k = 0; shape.blocks && k < original->block_count; k++)
    if (original->blocks[k].kind != BLOCK_PSD) shape.blocks[shape.block_count++] = original->blocks[k];
  shape_number(&shape);
  return shape;
}

static void list_origins(const CliqueTree *tree, const Shape *original, int64_t *next) {
  for (int64_t j = 0; j < original->scalars; j++) *next++ = j;
  for (const Clique *clique = tree->cliques; clique < tree->cliques + tree->count; clique++) {
    const int64_t k = block_index_block_of(&tree->pattern.block_index, clique->members[0]),
                  first = tree->pattern.block_index.first_index[k];
    const Block *block = &original->blocks[k];
    for (int64_t j = 0; j < clique->order; j++)
      for (int64_t i = j; i < clique->order; i++)
        *next++ = block->first +
                  triangle_index(block->order, clique->members[i] - first, clique->members[j] - first);
  }
  for (const Block *block = original->blocks; block < original->blocks + original->block_count; block++)
    for (int64_t i = 0; block->kind != BLOCK_PSD && i < block->order; i++) *next++ = block->first + i;
}

static void list_ties(const CliqueTree *tree, const Shape *shape, Tie *next) {
  for (int64_t k = 0; k < tree->count; k++) {
    const Clique *clique = &tree->cliques[k];
    for (int64_t j = 0; j < clique->separator; j++)
      for (int64_t i = j; i < clique->separator; i++) {
        const Position at = {clique->members[i], clique->members[j]};
        *next++ =
            (Tie){shape->blocks[k].first + triangle_index(clique->order, i, j),
                  shape->blocks[clique->parent].first + clique_entry(&tree->cliques[clique->parent], at),
                  i == j ? 1 : 0.5};
      }
  }
}

static void number_rows(Decomposition *decomposition) {
  const Pattern *pattern = &decomposition->tree->pattern;
  const Model *from = decomposition->from;
  const Columns *columns = &from->columns;
  int64_t *row_of = decomposition->row_of;
  if (decomposition->is_by_sums) {
    for (int64_t j = from->layout->scalars; j < columns->count; j++) {
      if (cliques_have_entry(decomposition->tree, block_index_at(&pattern->block_index, j))) continue;
      for (int64_t k = columns->start[j]; k < columns->start[j + 1]; k++)
        if (pattern->states_zero[columns->row[k]]) row_of[columns->row[k]] = -1;
    }
    reduce_array(from->team, row_of, from->rows, MPI_INT64_T, MPI_MIN);
  }
  for (int64_t i = 0; i < from->rows; i++)
    if (row_of[i] == 0) row_of[i] = decomposition->kept_rows++;
}

static void add_column(const Decomposition *decomposition, int64_t coordinate, Draft *draft) {
  const Model *from = decomposition->from;
  const Columns *columns = &from->columns;
  const int64_t local = decomposition_source(decomposition, coordinate),
                j = local < 0 ? -1 : last_at_most(columns->local, columns->count, local);
  if (j < 0 || columns->local[j] != local) return;
  if (j < from->layout->scalars) draft_add_bounds(draft, (Bounds){coordinate, from->lo[j], from->up[j]});
  if (columns->cost[j] != 0) draft_add_entry(draft, (Entry){OBJECTIVE_ROW, coordinate, columns->cost[j], 0});
  for (int64_t k = columns->start[j]; k < columns->start[j + 1]; k++)
    draft_add_entry(draft, (Entry){decomposition->row_of[columns->row[k]], coordinate, columns->value[k], 0});
}

static void add_data(const Decomposition *decomposition, Draft *draft) {
  const Model *from = decomposition->from;
  for (int64_t i = 0; i < from->rows; i++) {
    const int64_t row = decomposition->row_of[i];
    if (row >= 0) draft->row_lo[row] = from->row_lo[i], draft->row_up[row] = from->row_up[i];
  }
  const Tie *tie = decomposition->ties, *end = tie + (draft->rows - decomposition->kept_rows);
  for (int64_t coordinate = 0; coordinate < draft->shape.coordinates; coordinate++)
    if (tie < end && tie->child == coordinate)
      tie++;
    else
      add_column(decomposition, coordinate, draft);
}

static void add_ties(const Decomposition *decomposition, Draft *draft) {
  const Span own = row_slice(draft->rows - decomposition->kept_rows, draft->team);
  for (int64_t k = own.first; k < own.first + own.count; k++) {
    const Tie *tie = &decomposition->ties[k];
    draft_add_entry(draft, (Entry){decomposition->kept_rows + k, tie->child, tie->coefficient, 0});
    draft_add_entry(draft, (Entry){decomposition->kept_rows + k, tie->parent, -tie->coefficient, 0});
  }
}

static LminCode fill_draft(Decomposition *decomposition, Draft *draft) {
  const Model *from = decomposition->from;
  CliqueTree *tree = decomposition->tree;
  /* These parts of the statement decide what a status means, and how values are shown. */
  draft->statement.is_dual = from->statement.is_dual;
  draft->statement.sign = from->statement.sign;
  draft->statement.family = from->statement.family;
  draft->offset = from->offset;
  draft->shape = shape_of_cliques(tree, &from->layout->shape, &draft->pool);
  decomposition->row_of = POOL_NEW(&tree->pool, int64_t, from->rows);
  decomposition->origin = POOL_NEW(&tree->pool, int64_t, draft->shape.coordinates);
  decomposition->ties = POOL_NEW(&tree->pool, Tie, tree->overlaps);
  TRY(team_agree(from->team));
  number_rows(decomposition);
  list_origins(tree, &from->layout->shape, decomposition->origin);
  list_ties(tree, &draft->shape, decomposition->ties);
  draft_new_rows(draft, decomposition->kept_rows + (decomposition->is_by_sums ? 0 : tree->overlaps));
  TRY(team_agree(from->team));
  add_data(decomposition, draft);
  add_ties(decomposition, draft);
  return LMIN_OK;
}

LminCode decomposition_create(const Model *from, int64_t grid_order, Decomposition *decomposition) {
  decomposition->from = from;
  decomposition->is_by_sums = decomposition->tree->pattern.states_zero != NULL;
  Draft draft = draft_begin(from->team);
  const LminCode code = fill_draft(decomposition, &draft);
  if (code == LMIN_OK) return draft_assemble(&draft, grid_order, &decomposition->to);
  draft_release(&draft);
  return code;
}

void decomposition_release(Decomposition *decomposition) {
  model_destroy(decomposition->to);
  if (decomposition->tree) pool_release(&decomposition->tree->pool);
}
