#include "model/layout.h"

#include <math.h>
#include <stdlib.h>

#include "dist/reduce.h"
#include "linalg/search.h"

enum { SMALLEST_GRID_ORDER = 900 }; /* below it, LAPACK on one rank beats ScaLAPACK on two */
enum { SMALLEST_TILE = 200 };       /* in a narrower tile, messages outweigh the arithmetic */
enum { SMALLEST_CREW_ORDER = 200 }; /* below it, a congruence takes less time than sending its matrix round */
enum { FEWEST_CREW_COLUMNS = 40 };  /* of a rank: a thinner product gains little beside those messages */

/* A block of this order is all but always sparse, and never whole. Its entries may lie near the diagonal, of
 * which only a few ranks of a square grid have any. */
enum { SPARSE_ORDER = 40000 };

static Demand demand_of(const Block *block, int64_t grid_order) {
  const double n = (double)block->order;
  if (!block_is_matrix(block)) return (Demand){.cost = 10 * (n + 10), .most_ranks = 1};
  const double tiles = floor(n / SMALLEST_TILE);
  return (Demand){.cost = n * n * (n + 200),
                  .most_ranks = n < SMALLEST_GRID_ORDER ? 1 : (int)fmin(tiles * tiles, 1e9),
                  .force_grid = grid_order > 0 && block->order >= grid_order && block->order > 1,
                  .is_by_columns = block->order >= SPARSE_ORDER};
}

bool layout_place(const Shape *shape, int ranks, int64_t grid_order, Placement *placements) {
  Demand *demands = calloc((size_t)shape->block_count + 1, sizeof *demands);
  if (!demands) return false;
  for (int64_t k = 0; k < shape->block_count; k++) demands[k] = demand_of(&shape->blocks[k], grid_order);
  const bool placed = place_blocks(demands, shape->block_count, ranks, placements);
  free(demands);
  return placed;
}

/* The ranks that a block's crew should have, by the rule for a grid. */
static int crew_size(const Block *block, Placement placement, double fair_share) {
  if (!block_is_matrix(block) || placement.on_grid || block->order < SMALLEST_CREW_ORDER) return 1;
  return (int)fmin(floor(demand_of(block, 0).cost / fair_share + 0.4),
                   floor((double)block->order / FEWEST_CREW_COLUMNS));
}

int layout_form_crews(const Shape *shape, const Placement *placements, int ranks, int64_t *block_of) {
  enum { FREE = -1, BUSY = -2 };
  double fair_share = 0;
  for (int64_t k = 0; k < shape->block_count; k++) fair_share += demand_of(&shape->blocks[k], 0).cost / ranks;
  for (int rank = 0; rank < ranks; rank++) block_of[rank] = FREE;
  for (int64_t k = 0; k < shape->block_count; k++)
    if (placements[k].on_grid || crew_size(&shape->blocks[k], placements[k], fair_share) > 1)
      for (int place = 0; place < placements[k].rows * placements[k].columns; place++)
        block_of[placements[k].first_rank + place] = BUSY;
  int crews = 0, next = 0;
  for (int64_t k = 0; k < shape->block_count; k++) {
    const int owner = placements[k].first_rank,
              wanted = crew_size(&shape->blocks[k], placements[k], fair_share);
    if (wanted <= 1 || block_of[owner] != BUSY) continue;
    int size = 1;
    for (; size < wanted && next < ranks; next++)
      if (block_of[next] == FREE) block_of[next] = k, size++;
    if (size > 1) block_of[owner] = k, crews++;
  }
  for (int rank = 0; rank < ranks; rank++)
    if (block_of[rank] == BUSY) block_of[rank] = FREE;
  return crews;
}

static bool takes_part(Placement placement, int rank) {
  return rank >= placement.first_rank && rank < placement.first_rank + placement.rows * placement.columns;
}

/* Blocks with one placement share a grid. All its ranks meet their blocks in the same order. */
static Grid *grid_for(Layout *layout, Placement placement) {
  Grid *grid = layout->grids;
  for (; grid < layout->grids + layout->grid_count; grid++)
    if (grid->placement.first_rank == placement.first_rank && grid->placement.rows == placement.rows &&
        grid->placement.columns == placement.columns)
      return grid;
  layout->grid_count++;
  grid_open(grid, layout->team, placement);
  return grid;
}

static void pack_tile(Piece *piece, Pool *pool) {
  const Tile *tile = &piece->tile;
  piece->column_start = POOL_NEW(pool, int64_t, tile->columns + 1);
  if (!piece->column_start) return;
  for (int64_t column = 0; column < tile->columns; column++)
    piece->column_start[column + 1] =
        piece->column_start[column] + tile->rows - tile_first_lower_row(tile, column);
  piece->size = piece->column_start[tile->columns];
}

static LminCode cut_pieces(Layout *layout) {
  const int rank = layout->team->rank;
  int64_t pieces = 0, on_grids = 0;
  for (int64_t k = 0; k < layout->shape.block_count; k++) {
    pieces += takes_part(layout->placements[k], rank);
    on_grids += takes_part(layout->placements[k], rank) && layout->placements[k].on_grid;
  }
  layout->pieces = POOL_NEW(&layout->pool, Piece, pieces);
  layout->grids = POOL_NEW(&layout->pool, Grid, on_grids);
  TRY(team_agree(layout->team));

  layout->first_scalar = layout->scalar_cut[rank];
  layout->size = layout->scalars = layout->scalar_cut[rank + 1] - layout->first_scalar;
  for (int64_t k = 0; k < layout->shape.block_count; k++) {
    const Placement placement = layout->placements[k];
    const Block *block = &layout->shape.blocks[k];
    if (!takes_part(placement, rank)) continue;
    Piece *piece = &layout->pieces[layout->piece_count++];
    *piece = (Piece){.block = k, .offset = layout->size, .size = block->order};
    if (block_is_matrix(block)) {
      piece->tile = tile_of(placement.on_grid ? grid_for(layout, placement) : NULL, (int)block->order);
      pack_tile(piece, &layout->pool);
    }
    layout->size += piece->size;
  }
  return team_agree(layout->team);
}

static LminCode create(Team *team, const Shape *shape, const int64_t *scalar_cut, const int *rank_of,
                       int64_t grid_order, Layout **out) {
  Layout *layout = *out = POOL_OBJECT(team, Layout);
  if (layout) {
    layout->team = team;
    layout->grid_order = grid_order;
    layout->shape = shape_copy(shape, &layout->pool);
    layout->placements = POOL_NEW(&layout->pool, Placement, shape->block_count);
    layout->scalar_cut = POOL_COPY(&layout->pool, scalar_cut, team->size + 1);
  }
  for (int64_t k = 0; rank_of && team->code == LMIN_OK && k < shape->block_count; k++)
    layout->placements[k] = (Placement){rank_of[k], 1, 1, false};
  if (!rank_of && team->code == LMIN_OK && !layout_place(shape, team->size, grid_order, layout->placements))
    team_fail(team, LMIN_ERROR_MEMORY, "rank %d is out of memory while placing blocks", team->rank);
  TRY(team_agree(team));
  shape_number(&layout->shape);
  return cut_pieces(layout);
}

LminCode layout_create(Team *team, const Shape *shape, const int64_t *scalar_cut, int64_t grid_order,
                       Layout **layout) {
  return create(team, shape, scalar_cut, NULL, grid_order, layout);
}

LminCode layout_create_scattered(Team *team, const Shape *shape, Scattering scattering, int64_t grid_order,
                                 Layout **out) {
  SCRATCH_POOL(scratch, team);
  int64_t *cut = POOL_NEW(&scratch, int64_t, team->size + 1);
  TRY(team_agree(team));
  cut[team->rank + 1] = reduce_count_before(team, scattering.scalars) + scattering.scalars;
  reduce_array(team, cut, team->size + 1, MPI_INT64_T, MPI_SUM);
  TRY(create(team, shape, cut, scattering.rank_of, grid_order, out));
  if (scattering.number && team->size > 1)
    (*out)->scalar_number = POOL_COPY(&(*out)->pool, scattering.number, scattering.scalars);
  return team_agree(team);
}

void layout_destroy(Layout *layout) {
  if (!layout) return;
  for (int k = 0; k < layout->grid_count; k++) grid_close(&layout->grids[k]);
  pool_release(&layout->pool);
}

int layout_owner(const Layout *layout, int64_t coordinate) {
  if (layout->team->size == 1) return 0;
  if (coordinate < layout->shape.scalars)
    return (int)last_at_most(layout->scalar_cut, layout->team->size, coordinate);
  const int64_t k = shape_block_of(&layout->shape, coordinate);
  const Placement placement = layout->placements[k];
  if (!placement.on_grid) return placement.first_rank;
  const Block *block = &layout->shape.blocks[k];
  const Position at = triangle_position(block->order, coordinate - block->first);
  const int64_t width = tile_block_size(placement, block->order);
  return placement.first_rank +
         (int)(at.i / width % placement.rows * placement.columns + at.j / width % placement.columns);
}

int64_t layout_local(const Layout *layout, int64_t coordinate) {
  if (layout->team->size == 1 || coordinate < layout->shape.scalars) return coordinate - layout->first_scalar;
  const int64_t k = shape_block_of(&layout->shape, coordinate);
  const Block *block = &layout->shape.blocks[k];
  const Piece *piece = &layout->pieces[LAST_AT_MOST(Piece, block, layout->pieces, layout->piece_count, k)];
  const Tile *tile = &piece->tile;
  if (!tile->grid) return piece->offset + coordinate - block->first;
  const Position at = triangle_position(block->order, coordinate - block->first);
  return piece->offset + piece->column_start[cycle_count(tile->across, at.j)] +
         cycle_count(tile->down, at.i) - cycle_count(tile->down, at.j);
}

const Piece *layout_piece_at(const Layout *layout, int64_t local) {
  if (local < layout->scalars) return NULL;
  return &layout->pieces[LAST_AT_MOST(Piece, offset, layout->pieces, layout->piece_count, local)];
}

Position piece_position(const Piece *piece, int64_t index) {
  const Tile *tile = &piece->tile;
  if (!tile->grid) return triangle_position(tile->order, index);
  const int64_t column = last_at_most(piece->column_start, tile->columns, index);
  const int64_t row = tile_first_lower_row(tile, column) + index - piece->column_start[column];
  return (Position){cycle_global(tile->down, row), cycle_global(tile->across, column)};
}

bool layout_is_off_diagonal(const Layout *layout, int64_t local) {
  const Piece *piece = layout_piece_at(layout, local);
  if (!piece || !piece_is_psd(piece)) return false;
  const Position at = piece_position(piece, local - piece->offset);
  return at.i != at.j;
}

int64_t layout_global(const Layout *layout, int64_t local) {
  if (layout->scalar_number && local < layout->scalars) return layout->scalar_number[local];
  if (layout->team->size == 1 || local < layout->scalars) return layout->first_scalar + local;
  const Piece *piece = layout_piece_at(layout, local);
  const Block *block = &layout->shape.blocks[piece->block];
  if (!piece->tile.grid) return block->first + local - piece->offset;
  const Position at = piece_position(piece, local - piece->offset);
  return block->first + triangle_index(block->order, at.i, at.j);
}

void layout_scale_off_diagonal(const Layout *layout, double factor, double *x) {
  for (const Piece *piece = layout->pieces; piece < layout->pieces + layout->piece_count; piece++) {
    double *entries = x + piece->offset;
    for (int64_t column = 0; column < piece->tile.columns; column++) {
      const int64_t first = piece->column_start[column] + tile_has_diagonal(&piece->tile, column);
      for (int64_t k = first; k < piece->column_start[column + 1]; k++) entries[k] *= factor;
    }
  }
}
