/* Splits each PSD block into the connected components of the pattern of A and c. The slack is block diagonal
 * there anyway, and X loses nothing by zeros between the components. */
#include "presolve/psd/regroup.h"

#include "presolve/components.h"

static void join_indices(const void *graph, Components *components) {
  const BlockIndex *block_index = graph;
  for (int64_t j = block_index->scalars; j < block_index->model->columns.count; j++)
    components_join(components, block_index_at(block_index, j).i, block_index_at(block_index, j).j);
}

LminCode split_blocks(Regrouping *regrouping, ReductionOptions options) {
  const BlockIndex *block_index = &regrouping->block_index;
  const Layout *layout = regrouping->from->layout;
  int64_t *leader = POOL_NEW(regrouping->pool, int64_t, block_index->indices);
  TRY(team_agree(layout->team));
  for (int64_t block = 0; block < layout->shape.block_count; block++)
    for (int64_t k = block_index->first_index[block]; k < block_index->first_index[block + 1]; k++)
      leader[k] = block_index->first_index[block];
  if (options.presolve)
    components_find(layout->team, block_index->indices, join_indices, block_index, leader);
  TRY(regrouping_seat(regrouping, leader, options.presolve));
  const bool same = regrouping->shape.block_count == layout->shape.block_count &&
                    regrouping->shape.scalars == layout->shape.scalars &&
                    options.grid_order == layout->grid_order;
  return same ? LMIN_OK : regrouping_assemble(regrouping, options.grid_order);
}
