#include "path/conic/plan.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>

#include "dist/reduce.h"
#include "model/describe.h"
#include "path/conic/plan_memory.h"

/* A Model's sizes over all ranks. */
typedef struct {
  const Model *model;
  double boxes, scalar_nonzeros;
  double *block_columns, *block_nonzeros; /* by block */
  Placement *placements;                  /* by block, for the rank count at hand */
} Census;

typedef struct {
  const Run *run;
  Pool pool;
  Census stated, standard;
} Planner;

static LminCode take_census(const Model *model, Pool *pool, Census *census) {
  const Layout *layout = model->layout;
  const int64_t blocks = layout->shape.block_count;
  double *sums = POOL_NEW(pool, double, 2 * blocks + 2), *totals = sums ? sums + 2 * blocks : NULL;
  *census = (Census){.model = model, .placements = POOL_NEW(pool, Placement, blocks)};
  TRY(team_agree(model->team));
  census->block_columns = sums;
  census->block_nonzeros = sums + blocks;
  const Columns *columns = &model->columns;
  for (int64_t k = 0; k < layout->scalars; k++) totals[0] += isfinite(model->lo[k]) && isfinite(model->up[k]);
  totals[1] = (double)columns->start[layout->scalars];
  const Piece *piece = layout->pieces;
  for (int64_t k = layout->scalars; k < columns->count; k++) {
    while (columns->local[k] >= piece->offset + piece->size) piece++;
    census->block_columns[piece->block]++;
    census->block_nonzeros[piece->block] += (double)(columns->start[k + 1] - columns->start[k]);
  }
  reduce_sums(model->team, sums, 2 * blocks + 2);
  census->boxes = totals[0];
  census->scalar_nonzeros = totals[1];
  return LMIN_OK;
}

/* The part of a block that the rank at this place of its grid holds. */
static double share_of_block(const Block *block, Placement placement, int place) {
  if (!placement.on_grid) return 1;
  const int64_t size = tile_block_size(placement, block->order);
  const Cycle down = {size, placement.rows, place / placement.columns};
  const Cycle across = {size, placement.columns, place % placement.columns};
  const double order = (double)block->order;
  return (double)cycle_count(down, block->order) * (double)cycle_count(across, block->order) /
         (order * order);
}

static void add_block(const Census *census, int64_t k, Holding *holdings) {
  const Block *block = &census->model->layout->shape.blocks[k];
  const Placement placement = census->placements[k];
  for (int place = 0; place < placement.rows * placement.columns; place++) {
    Holding *holding = &holdings[placement.first_rank + place];
    const double share = share_of_block(block, placement, place);
    const double tile = block->kind == BLOCK_PSD ? share * (double)block->order * (double)block->order : 0;
    holding->pieces++;
    holding->is_on_grid |= placement.on_grid;
    holding->coordinates += share * (double)block_size(block);
    holding->tile_entries += tile;
    holding->largest_tile = fmax(holding->largest_tile, tile);
    holding->columns += share * census->block_columns[k];
    holding->nonzeros += share * census->block_nonzeros[k];
  }
}

/* What each of `ranks` ranks would hold; NULL if there is no memory to work that out. */
static Holding *deal_out(Planner *planner, const Census *census, int ranks) {
  const Shape *shape = &census->model->layout->shape;
  Holding *holdings = POOL_NEW(&planner->pool, Holding, ranks);
  if (!holdings) return NULL;
  if (!layout_place(shape, ranks, planner->run->settings.grid_order, census->placements)) {
    team_fail(planner->run->team, LMIN_ERROR_MEMORY, "there is no memory to place the blocks");
    return NULL;
  }
  const double scalars = (double)shape->scalars / ranks, boxes = census->boxes / ranks;
  for (int rank = 0; rank < ranks; rank++)
    holdings[rank] = (Holding){.scalars = scalars,
                               .boxes = boxes,
                               .coordinates = scalars + boxes,
                               .columns = scalars,
                               .nonzeros = census->scalar_nonzeros / ranks,
                               .rows = (double)census->model->rows,
                               .blocks = (double)shape->block_count};
  for (int64_t k = 0; k < shape->block_count; k++) add_block(census, k, holdings);
  return holdings;
}

static void describe_layout(const Census *census, const Holding *holdings, Plan *plan) {
  const Shape *shape = &census->model->layout->shape;
  plan->most_scalars = (shape->scalars + plan->ranks - 1) / plan->ranks;
  for (int64_t k = 0; k < shape->block_count; k++) {
    const Placement placement = census->placements[k], largest = plan->largest_grid;
    plan->whole_blocks += !placement.on_grid;
    plan->grid_blocks += placement.on_grid;
    if (placement.on_grid && placement.rows * placement.columns > largest.rows * largest.columns)
      plan->largest_grid = placement;
  }
  int64_t busy = 0;
  for (int rank = 0; rank < plan->ranks; rank++) {
    busy += holdings[rank].pieces > 0;
    if (holdings[rank].pieces > (double)plan->most_pieces) plan->most_pieces = (int64_t)holdings[rank].pieces;
  }
  plan->idle_ranks = (int)fmax(0, (double)(plan->ranks - busy - shape->scalars));
}

static void fill_plan(Planner *planner, PlanRequest request, Plan *plan) {
  const Holding *stated = deal_out(planner, &planner->stated, request.ranks);
  const Holding *standard = deal_out(planner, &planner->standard, request.ranks);
  if (!stated || !standard) return;
  for (int rank = 0; rank < request.ranks; rank++)
    plan->need =
        need_of_both(plan->need, need_of(&stated[rank], &standard[rank], &planner->run->settings, request));
  describe_layout(&planner->standard, standard, plan);
}

LminCode plan_create(const Run *run, PlanRequest request, Plan *plan) {
  Team *team = run->team;
  Planner planner = {.run = run, .pool = {.team = team}};
  *plan = (Plan){.ranks = request.ranks};
  if (take_census(run->model, &planner.pool, &planner.stated) == LMIN_OK &&
      take_census(run->reduction->standard, &planner.pool, &planner.standard) == LMIN_OK && team->rank == 0)
    fill_plan(&planner, request, plan);
  pool_release(&planner.pool);
  TRY(team_agree(team));
  share_bytes(team, plan, sizeof *plan);
  return LMIN_OK;
}

void plan_describe(const Plan *plan, Run *run) {
  Words scalars = {""}, whole = {""}, grids = {""}, most = {""}, idle = {""};
  if (plan->most_scalars > 0)
    snprintf(scalars.text, sizeof scalars.text, "; %.40s a rank", counted(plan->most_scalars, "scalar").text);
  if (plan->whole_blocks > 0)
    snprintf(whole.text, sizeof whole.text, "; %.30s kept whole", counted(plan->whole_blocks, "block").text);
  if (plan->grid_blocks > 0)
    snprintf(grids.text, sizeof grids.text, "; %.30s on %s %d x %d", counted(plan->grid_blocks, "block").text,
             plan->grid_blocks == 1 ? "a grid of" : "grids of up to", plan->largest_grid.rows,
             plan->largest_grid.columns);
  if (plan->most_pieces > 1 && plan->ranks > 1)
    snprintf(most.text, sizeof most.text, "; at most %" PRId64 " blocks on a rank", plan->most_pieces);
  if (plan->idle_ranks > 0)
    snprintf(idle.text, sizeof idle.text, "; %.30s idle, for want of work to share",
             counted(plan->idle_ranks, "rank").text);
  run_note(run, "layout      %s%s%s%s%s%s", counted(plan->ranks, "rank").text, scalars.text, whole.text,
           grids.text, most.text, idle.text);
}
