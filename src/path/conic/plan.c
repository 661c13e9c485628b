#include "path/conic/plan.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>

#include "affine/conic_rows.h"
#include "dist/reduce.h"
#include "model/describe.h"
#include "path/cost.h"

/* What one rank holds of a Model. Counts are doubles, because they only enter estimates. */
typedef struct {
  double scalars, boxes, coordinates; /* the last includes the other two */
  double tile_entries, largest_tile;  /* of its PSD blocks, as full matrices */
  double pieces, columns, nonzeros;
  double rows, blocks; /* all ranks hold these, unless the rows are sure to have owners */
  bool is_on_grid;     /* any of its pieces */
} Holding;

static const double LEAST_BLAS_BYTES = 1 * MEGABYTE;   /* of its code and buffers, once it has run */
static const double BLAS_BUFFER_BYTES = 11 * MEGABYTE; /* the same, with the largest matrix that it packs */

/* What the layers allocate and write to. The test of --dry-run compares the sum with measured peaks. */
enum {
  CONIC_VECTORS = 3,      /* of the standard form: the costs and the projector's scratch */
  COMMON_VECTORS = 5,     /* the interior points and scratch of any method */
  SPLITTING_VECTORS = 12, /* ADMM's points and its epoch's start */
  NEWTON_VECTORS = 12,    /* a Newton step */
  SCHEME_VECTORS = 10,    /* Renegar's schemes */
  SLICE_VECTORS = 6,      /* a checkpoint's slices */
  REGROUPING_VECTORS = 2, /* the way back from blocks that presolve has split, within a rank */
  EXCHANGE_VECTORS = 4,   /* the same between ranks */
  ANSWER_VECTORS = 4,     /* of the stated problem: the best answers, and the checker's scratch */
  ROW_VECTORS = 50,
  BLOCK_TILES = 2,     /* matrices: each block's eigenvectors and reflectors */
  METRIC_TILES = 2,    /* its scaling */
  WORKSPACE_TILES = 4, /* for the largest block */
  STATED_NONZERO = 16, /* bytes for each, from here on */
  VIEWED_NONZERO = 8,  /* on several ranks, in presolve's view */
  STATED_COLUMN = 24 + 16,
  STATED_SCALAR = 32,             /* its bounds and its name */
  STANDARD_NONZERO = 12 + 2 * 20, /* in the conic's matrix, and in the terms of two Schur complements */
  STANDARD_SCALAR = 80,
  LOADING_NONZERO = 80, /* at the height of reading or presolve */
  LOADING_COLUMN = 80,
  EACH_BLOCK = 100,
  EACH_PIECE = 1000
};

static double stated_bytes(const Holding *stated) {
  return STATED_NONZERO * stated->nonzeros + STATED_COLUMN * stated->columns +
         STATED_SCALAR * stated->scalars + EACH_BLOCK * stated->blocks + EACH_PIECE * stated->pieces;
}

static double standard_bytes(const Holding *standard) {
  return STANDARD_NONZERO * standard->nonzeros + STANDARD_SCALAR * standard->scalars +
         EACH_BLOCK * standard->blocks + EACH_PIECE * standard->pieces;
}

static Need need_of(const Holding *stated, const Holding *standard, const Settings *settings,
                    PlanRequest request) {
  const double vector = sizeof(double) * standard->coordinates,
               tiles = sizeof(double) * standard->tile_entries;
  const double largest = sizeof(double) * standard->largest_tile;
  const double program = program_bytes(request.ranks);
  const double workspace = (WORKSPACE_TILES + standard->is_on_grid) * largest;
  const double answers = sizeof(double) * (ANSWER_VECTORS * stated->coordinates + stated->largest_tile / 2);
  const bool has_slices = request.saves && request.ranks > 1 && standard->blocks > 0;
  const double regrouping = stated->blocks == standard->blocks
                                ? 0
                                : REGROUPING_VECTORS + (request.ranks > 1 ? EXCHANGE_VECTORS : 0);
  const bool splits = !method_is_renegars(settings->method);
  const double view = request.ranks > 1 ? VIEWED_NONZERO * stated->nonzeros : 0;
  const double unbuilt = program + fmin(LEAST_BLAS_BYTES + 2 * largest, BLAS_BUFFER_BYTES) +
                         stated_bytes(stated) + answers +
                         (COMMON_VECTORS + (has_slices ? SLICE_VECTORS : 0)) * vector;
  return (Need){.loading = program + LOADING_NONZERO * stated->nonzeros + LOADING_COLUMN * stated->columns,
                .common = unbuilt + view + standard_bytes(standard) + workspace + BLOCK_TILES * tiles +
                          (CONIC_VECTORS + regrouping) * vector + sizeof(double) * ROW_VECTORS * stated->rows,
                .unbuilt = unbuilt,
                .first_order = (splits ? SPLITTING_VECTORS : SCHEME_VECTORS) * vector,
                .per_depth = splits ? vector : 0, /* two vectors of floats */
                .newton = NEWTON_VECTORS * vector,
                .metric = METRIC_TILES * tiles};
}

static Need need_of_both(Need one, Need other) {
  return (Need){fmax(one.loading, other.loading),     fmax(one.common, other.common),
                fmax(one.unbuilt, other.unbuilt),     fmax(one.first_order, other.first_order),
                fmax(one.per_depth, other.per_depth), fmax(one.newton, other.newton),
                fmax(one.metric, other.metric)};
}

/* A Model's sizes over all ranks. */
typedef struct {
  const Shape *shape;
  int64_t rows;
  DataCounts counts;
  double *block_columns, *block_nonzeros; /* by block */
  Placement *placements;                  /* by block, for the rank count at hand */
} ModelSizes;

typedef struct {
  const Run *run;
  Pool pool;
  ModelSizes stated, standard;
} Planner;

static LminCode allocate_sizes(const Layout *layout, int64_t rows, Pool *pool, ModelSizes *sizes) {
  const int64_t blocks = layout->shape.block_count;
  *sizes = (ModelSizes){&layout->shape, rows, .block_columns = POOL_NEW(pool, double, blocks),
                        POOL_NEW(pool, double, blocks), POOL_NEW(pool, Placement, blocks)};
  return team_agree(layout->team);
}

static LminCode count_sizes(const Model *model, Pool *pool, ModelSizes *sizes) {
  const Layout *layout = model->layout;
  const int64_t blocks = layout->shape.block_count;
  TRY(allocate_sizes(layout, model->rows, pool, sizes));
  double totals[4] = {0};
  const Columns *columns = &model->columns;
  for (int64_t k = 0; k < layout->scalars; k++) totals[0] += isfinite(model->lo[k]) && isfinite(model->up[k]);
  totals[1] = (double)columns->start[layout->scalars];
  const Piece *piece = layout->pieces;
  for (int64_t k = layout->scalars; k < columns->count; k++) {
    while (columns->local[k] >= piece->offset + piece->size) piece++;
    sizes->block_columns[piece->block]++;
    sizes->block_nonzeros[piece->block] += (double)(columns->start[k + 1] - columns->start[k]);
  }
  totals[2] = (double)(columns->count - layout->scalars);
  totals[3] = (double)columns->start[columns->count] - totals[1];
  reduce_sums(model->team, sizes->block_columns, blocks);
  reduce_sums(model->team, sizes->block_nonzeros, blocks);
  reduce_sums(model->team, totals, 4);
  sizes->counts = (DataCounts){totals[0], totals[1], totals[2], totals[3]};
  return LMIN_OK;
}

/* Once the Conic has taken the standard Model's place, the blocks are taken to be equally full. */
static LminCode standard_sizes(const Reduction *reduction, const Plan *first, Pool *pool, ModelSizes *sizes) {
  if (reduction->standard) return count_sizes(reduction->standard, pool, sizes);
  TRY(allocate_sizes(reduction->conic->layout, reduction->conic->total_rows, pool, sizes));
  const Shape *shape = sizes->shape;
  sizes->counts = first->standard;
  for (int64_t k = 0; k < shape->block_count; k++) {
    const double share =
        (double)block_size(&shape->blocks[k]) / (double)(shape->coordinates - shape->scalars);
    sizes->block_columns[k] = share * sizes->counts.block_columns;
    sizes->block_nonzeros[k] = share * sizes->counts.block_nonzeros;
  }
  return LMIN_OK;
}

/* The part of a block that the rank at this place of its grid holds. */
static double fraction_of_block(const Block *block, Placement placement, int place) {
  if (!placement.on_grid) return 1;
  const int64_t size = tile_block_size(placement, block->order);
  const Cycle down = {size, placement.rows, place / placement.columns};
  const Cycle across = {size, placement.columns, place % placement.columns};
  const double order = (double)block->order;
  return (double)cycle_count(down, block->order) * (double)cycle_count(across, block->order) /
         (order * order);
}

static void add_block(const ModelSizes *sizes, int64_t k, Holding *holdings) {
  const Block *block = &sizes->shape->blocks[k];
  const Placement placement = sizes->placements[k];
  for (int place = 0; place < placement.rows * placement.columns; place++) {
    Holding *holding = &holdings[placement.first_rank + place];
    const double fraction = fraction_of_block(block, placement, place);
    const double tile = block_is_matrix(block) ? fraction * (double)block->order * (double)block->order : 0;
    holding->pieces++;
    holding->is_on_grid |= placement.on_grid;
    holding->coordinates += fraction * (double)block_size(block);
    holding->tile_entries += tile;
    holding->largest_tile = fmax(holding->largest_tile, tile);
    holding->columns += fraction * sizes->block_columns[k];
    holding->nonzeros += fraction * sizes->block_nonzeros[k];
  }
}

/* What each of `ranks` ranks would hold; NULL if there is no memory to work that out. */
static Holding *deal_out(Planner *planner, const ModelSizes *sizes, int ranks) {
  const Shape *shape = sizes->shape;
  Holding *holdings = POOL_NEW(&planner->pool, Holding, ranks);
  if (!holdings) return NULL;
  if (!layout_place(shape, ranks, planner->run->settings.grid_order, sizes->placements)) {
    team_fail(planner->run->team, LMIN_ERROR_MEMORY, "there is no memory to place the blocks");
    return NULL;
  }
  const double scalars = (double)shape->scalars / ranks, boxes = sizes->counts.boxes / ranks;
  for (int rank = 0; rank < ranks; rank++)
    holdings[rank] = (Holding){.scalars = scalars,
                               .boxes = boxes,
                               .coordinates = scalars + boxes,
                               .columns = scalars,
                               .nonzeros = sizes->counts.scalar_nonzeros / ranks,
                               .rows = (double)sizes->rows,
                               .blocks = (double)shape->block_count};
  for (int64_t k = 0; k < shape->block_count; k++) add_block(sizes, k, holdings);
  if (conic_rows_are_too_many(sizes->rows, planner->run->settings.gram) && planner->run->terms.bytes == 0)
    for (Holding *holding = holdings; holding < holdings + ranks; holding++)
      holding->rows = fmin(holding->rows, holding->rows / ranks + holding->nonzeros);
  return holdings;
}

static void describe_layout(const ModelSizes *sizes, const Holding *holdings, Plan *plan) {
  const Shape *shape = sizes->shape;
  plan->most_scalars = (shape->scalars + plan->ranks - 1) / plan->ranks;
  for (int64_t k = 0; k < shape->block_count; k++) {
    const Placement placement = sizes->placements[k], largest = plan->largest_grid;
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
  plan->need.common += planner->run->terms.bytes;
  plan->need.unbuilt += planner->run->terms.bytes;
  describe_layout(&planner->standard, standard, plan);
  plan->standard = planner->standard.counts;
}

LminCode plan_create(const Run *run, PlanRequest request, const Plan *first, Plan *plan) {
  Team *team = run->team;
  Planner planner = {.run = run, .pool = {.team = team}};
  *plan = (Plan){.ranks = request.ranks};
  if (count_sizes(run->model, &planner.pool, &planner.stated) == LMIN_OK &&
      standard_sizes(run->reduction, first, &planner.pool, &planner.standard) == LMIN_OK && team->rank == 0)
    fill_plan(&planner, request, plan);
  pool_release(&planner.pool);
  TRY(team_agree(team));
  broadcast_bytes(team, plan, sizeof *plan);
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
    snprintf(idle.text, sizeof idle.text, "; %.30s without a block or a scalar",
             counted(plan->idle_ranks, "rank").text);
  run_note(run, "layout      %s%s%s%s%s%s", counted(plan->ranks, "rank").text, scalars.text, whole.text,
           grids.text, most.text, idle.text);
}
