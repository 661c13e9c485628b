#include "presolve/split.h"

#include "presolve/components.h"

static void join_indices(const void *graph, Components *components) {
  const Sites *sites = graph;
  for (int64_t j = sites->scalars; j < sites->model->columns.count; j++)
    components_join(components, sites_at(sites, j).i, sites_at(sites, j).j);
}

LminCode split_blocks(Regrouping *regrouping, ReductionOptions options) {
  const Sites *sites = &regrouping->sites;
  const Layout *layout = regrouping->from->layout;
  int64_t *leader = POOL_NEW(&regrouping->pool, int64_t, sites->indices);
  TRY(team_agree(layout->team));
  for (int64_t block = 0; block < layout->shape.block_count; block++)
    for (int64_t k = sites->first_index[block]; k < sites->first_index[block + 1]; k++)
      leader[k] = sites->first_index[block];
  if (options.presolve) components_find(layout->team, sites->indices, join_indices, sites, leader);
  TRY(regrouping_seat(regrouping, leader, options.presolve));
  const bool same = regrouping->shape.block_count == layout->shape.block_count &&
                    regrouping->shape.scalars == layout->shape.scalars &&
                    options.grid_order == layout->grid_order;
  return same ? LMIN_OK : regrouping_assemble(regrouping, options.grid_order);
}
