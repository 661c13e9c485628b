/* BLACS process grids, and the block-cyclic share of a square matrix that one rank of a grid holds. */
#ifndef LMIN_DIST_GRID_H
#define LMIN_DIST_GRID_H

#include "dist/placement.h"
#include "dist/team.h"

typedef struct {
  Placement placement;
  Team team; /* the grid's own ranks, for reductions among them */
  int handle, context;
  int my_row, my_column;
} Grid;

/* Collective over the ranks of the placement, and only those. */
void grid_open(Grid *grid, const Team *team, Placement placement);
void grid_close(Grid *grid);

/* One dimension of a block-cyclic distribution, seen from one process. */
typedef struct {
  int64_t block; /* indices in a row that stay together */
  int processes, process;
} Cycle;

static inline int cycle_owner(Cycle cycle, int64_t global) {
  return (int)(global / cycle.block % cycle.processes);
}

static inline int64_t cycle_global(Cycle cycle, int64_t local) {
  if (cycle.processes == 1) return local;
  return (local / cycle.block * cycle.processes + cycle.process) * cycle.block + local % cycle.block;
}

/* How many of the indices below `global` this process owns: the local index of `global` if it owns that. */
static inline int64_t cycle_count(Cycle cycle, int64_t global) {
  if (cycle.processes == 1) return global;
  const int64_t round = cycle.block * cycle.processes, rest = global % round - cycle.process * cycle.block;
  return global / round * cycle.block + (rest < 0 ? 0 : rest < cycle.block ? rest : cycle.block);
}

/* This rank's share of a square matrix, stored by columns. With no grid it is the whole matrix. */
typedef struct {
  Grid *grid;
  int order, rows, columns, stride;
  Cycle down, across;
  int descriptor[9]; /* ScaLAPACK's */
} Tile;

/* The block size for a matrix of this order on this grid. */
int tile_block_size(Placement placement, int64_t order);
Tile tile_of(Grid *grid, int order);
/* With another block size, which is 1 without a grid. */
Tile tile_by_blocks(Grid *grid, int order, int block);

/* Where an entry is kept: the rank within the grid, and the index in that rank's tile. */
typedef struct {
  int rank;
  int64_t offset;
} TilePlace;

static inline TilePlace tile_place(Placement placement, int64_t order, int64_t block, int64_t i, int64_t j) {
  const Cycle down = {block, placement.rows, (int)(i / block % placement.rows)},
              across = {block, placement.columns, (int)(j / block % placement.columns)};
  return (TilePlace){down.process * placement.columns + across.process,
                     cycle_count(down, i) + cycle_count(across, j) * cycle_count(down, order)};
}

static inline int64_t tile_size(const Tile *tile) {
  return (int64_t)tile->stride * (tile->columns > 0 ? tile->columns : 1);
}

/* Then every rank holds whole columns. */
static inline bool tile_is_on_one_row(const Tile *tile) {
  return tile->grid && tile->down.processes == 1;
}

/* The first local row on or below the diagonal, in a local column. */
static inline int64_t tile_first_lower_row(const Tile *tile, int64_t column) {
  return cycle_count(tile->down, cycle_global(tile->across, column));
}

/* Whether that row is the diagonal itself. */
static inline bool tile_has_diagonal(const Tile *tile, int64_t column) {
  return !tile->grid || cycle_owner(tile->down, cycle_global(tile->across, column)) == tile->down.process;
}

#endif /* LMIN_DIST_GRID_H */
