/* Each rank joins what its own columns link. Then, in rounds, each part is hooked to the least leader that it
 * meets in a shared row, and pointer jumping shortens the chains of hooks. Two rounds at least halve the
 * parts that are not whole yet. Nodes travel negated, as doubles, so that MPI_MAX finds the least. */
#include "presolve/standard/parts.h"

#include "dist/numbering.h"
#include "dist/reduce.h"
#include "presolve/components.h"

/* Fills in the least node, in the whole problem, of what this rank's columns link to each of its nodes. */
static LminCode join_own_columns(const ReducedProblem *problem, int64_t *label) {
  const Model *view = problem->model;
  const Columns *columns = &view->columns;
  SCRATCH_POOL(scratch, problem->team);
  Components local = {POOL_NEW(&scratch, int64_t, view->rows + 1), false};
  TRY(team_agree(problem->team));
  for (int64_t node = 0; node <= view->rows; node++) {
    local.leader[node] = node;
    label[node] = node == NODE_OF_BLOCKS ? node : model_row_number(view, node - 1) + 1;
  }
  for (int64_t j = 0; j < columns->count; j++) {
    const int64_t first = reduced_problem_has_column(problem, j) ? node_of_column(problem, j) : NO_NODE;
    for (int64_t k = columns->start[j]; first != NO_NODE && k < columns->start[j + 1]; k++) {
      const int64_t node = columns->row[k] + 1;
      if (local.leader[node] != local.leader[first] && !problem->row_gone[node - 1])
        components_join(&local, first, node);
    }
  }
  for (int64_t t = 0; t < view->rank_ones.count; t++) {
    const int64_t row = counted_term_row(&problem->block_index, t);
    if (row >= 0 && !problem->row_gone[row]) components_join(&local, NODE_OF_BLOCKS, row + 1);
  }
  for (int64_t node = 0; node <= view->rows; node++) {
    const int64_t leader = local.leader[node] = local.leader[local.leader[node]];
    if (label[node] < label[leader]) label[leader] = label[node];
  }
  for (int64_t node = 0; node <= view->rows; node++) label[node] = label[local.leader[node]];
  return LMIN_OK;
}

/* Makes a part of each different label. `parts` has its team and its nodes. */
static LminCode group(Pool *pool, const int64_t *label, int64_t count, Parts *parts) {
  Numbering labels = numbering_of(pool, count, parts->nodes);
  parts->of = POOL_NEW(pool, int32_t, count);
  TRY(team_agree(parts->team));
  for (int64_t k = 0; k < count; k++) parts->of[k] = numbering_add(&labels, label[k]);
  pool_drop(pool, labels.table);
  parts->count = labels.count;
  parts->leader = labels.item;
  return forest_to_slices(parts->team, parts->nodes, parts->leader, parts->count, &parts->forest);
}

/* One step of pointer jumping: each part's hook moves on to that of the leader that it points to. */
static LminCode jump(const Parts *parts, double *hook, bool *has_moved) {
  Team *team = parts->team;
  SCRATCH_POOL(scratch, team);
  SCRATCH_PARTS(targets);
  targets = (Parts){team, .nodes = parts->nodes};
  int64_t *target = POOL_NEW(&scratch, int64_t, parts->count);
  double *slice = POOL_NEW(&scratch, double, row_slice(parts->nodes, team).count);
  double *further = POOL_NEW(&scratch, double, parts->count);
  TRY(team_agree(team));
  for (int64_t k = 0; k < parts->count; k++) target[k] = (int64_t)-hook[k];
  TRY(group(&scratch, target, parts->count, &targets));
  forest_collect(parts->forest, MPI_REPLACE, hook, slice);
  forest_spread(targets.forest, slice, further);
  *has_moved = false;
  for (int64_t k = 0; k < parts->count; k++) {
    *has_moved |= hook[k] != further[targets.of[k]];
    hook[k] = further[targets.of[k]];
  }
  *has_moved = reduce_any(team, *has_moved);
  return LMIN_OK;
}

/* One round. It changes the labels, unless all ranks already agree on those of their rows. */
static LminCode hook_parts(const Model *view, const Parts *parts, int64_t *label, bool *has_hooked) {
  SCRATCH_POOL(scratch, view->team);
  double *least = POOL_NEW(&scratch, double, view->rows), *hook = POOL_NEW(&scratch, double, parts->count);
  TRY(team_agree(view->team));
  for (int64_t i = 0; i < view->rows; i++) least[i] = (double)-label[i + 1];
  model_fold_rows(view, MPI_MAX, 1, least);
  for (int64_t k = 0; k < parts->count; k++) hook[k] = (double)-parts->leader[k];
  bool differs = false;
  for (int64_t i = 0; i < view->rows; i++) {
    differs |= least[i] != (double)-label[i + 1];
    hook[parts->of[i + 1]] = larger(hook[parts->of[i + 1]], least[i]);
  }
  *has_hooked = reduce_any(view->team, differs);
  if (!*has_hooked) return LMIN_OK;
  TRY(parts_fold(parts, MPI_MAX, 1, hook));
  for (bool has_moved = true; has_moved;) TRY(jump(parts, hook, &has_moved));
  for (int64_t node = 0; node <= view->rows; node++) label[node] = (int64_t)-hook[parts->of[node]];
  return LMIN_OK;
}

LminCode parts_find(const ReducedProblem *problem, Pool *pool, Parts *parts) {
  const Model *view = problem->model;
  SCRATCH_POOL(scratch, view->team);
  int64_t *label = POOL_NEW(&scratch, int64_t, view->rows + 1);
  TRY(join_own_columns(problem, label));
  for (;;) {
    *parts = (Parts){view->team, .nodes = view->owners->model->rows + 1};
    TRY(group(pool, label, view->rows + 1, parts));
    bool has_hooked = false;
    if (view->team->size > 1) TRY(hook_parts(view, parts, label, &has_hooked));
    if (!has_hooked) return LMIN_OK;
    forest_destroy(parts->forest);
    pool_drop(pool, parts->leader);
    pool_drop(pool, parts->of);
  }
}

LminCode parts_fold(const Parts *parts, MPI_Op operation, int width, double *values) {
  if (parts->team->size == 1) return LMIN_OK;
  SCRATCH_POOL(scratch, parts->team);
  const size_t size = (size_t)width * sizeof *values;
  double *totals = pool_take(&scratch, row_slice(parts->nodes, parts->team).count, size);
  TRY(team_agree(parts->team));
  if (operation == MPI_MAX) forest_collect_items(parts->forest, MPI_REPLACE, size, values, totals);
  forest_collect_items(parts->forest, operation, size, values, totals);
  forest_spread_items(parts->forest, size, totals, values);
  return LMIN_OK;
}
