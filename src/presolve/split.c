#include "presolve/split.h"

#include "dist/reduce.h"

static int64_t find_leader(int64_t *leader, int64_t index) {
  while (leader[index] != index) index = leader[index] = leader[leader[index]];
  return index;
}

static bool join(int64_t *leader, int64_t i, int64_t j) {
  const int64_t first = find_leader(leader, i), second = find_leader(leader, j);
  leader[first > second ? first : second] = first > second ? second : first;
  return first != second;
}

/* Each rank joins what its own entries link, and all take the least leaders, until no entry links more. */
static void find_components(const Sites *sites, int64_t *leader) {
  Team *team = sites->model->team;
  for (int64_t k = 0; k < sites->indices; k++) leader[k] = k;
  for (bool joined = true; joined;) {
    joined = false;
    for (int64_t j = sites->scalars; j < sites->model->columns.count; j++)
      joined |= join(leader, sites_at(sites, j).i, sites_at(sites, j).j);
    for (int64_t k = 0; k < sites->indices; k++) leader[k] = leader[leader[k]];
    reduce_array(team, leader, sites->indices, MPI_INT64_T, MPI_MIN);
    joined = team->size > 1 && reduce_any(team, joined);
  }
}

LminCode split_blocks(Regrouping *regrouping, ReductionOptions options) {
  const Sites *sites = &regrouping->sites;
  const Layout *layout = regrouping->from->layout;
  int64_t *leader = POOL_NEW(&regrouping->pool, int64_t, sites->indices);
  TRY(team_agree(layout->team));
  for (int64_t block = 0; block < layout->shape.block_count; block++)
    for (int64_t k = sites->first_index[block]; k < sites->first_index[block + 1]; k++)
      leader[k] = sites->first_index[block];
  if (options.presolve) find_components(sites, leader);
  TRY(regrouping_seat(regrouping, leader, options.presolve));
  const bool same = regrouping->shape.block_count == layout->shape.block_count &&
                    regrouping->shape.scalars == layout->shape.scalars &&
                    options.grid_order == layout->grid_order;
  return same ? LMIN_OK : regrouping_assemble(regrouping, options.grid_order);
}
