#include "dist/grid.h"

#include <string.h>

int Csys2blacs_handle(MPI_Comm comm);
void Cfree_blacs_system_handle(int handle);
void Cblacs_gridinit(int *context, const char *order, int rows, int columns);
void Cblacs_gridexit(int context);
void Cblacs_set(int context, int what, const int *value);

enum { BLACS_REPEATABLE = 15 };

void grid_open(Grid *grid, const Team *team, Placement placement) {
  const int size = placement.rows * placement.columns, rank = team->rank - placement.first_rank;
  *grid = (Grid){.placement = placement,
                 .team = {team_select(team, placement.first_rank, size, 1), .rank = rank, .size = size},
                 .my_row = rank / placement.columns,
                 .my_column = rank % placement.columns};
  grid->handle = grid->context = Csys2blacs_handle(grid->team.comm);
  Cblacs_gridinit(&grid->context, "R", placement.rows, placement.columns);
  /* Otherwise a sum takes its terms as they arrive, and no two runs round alike. */
  Cblacs_set(grid->context, BLACS_REPEATABLE, &(int){1});
}

void grid_close(Grid *grid) {
  Cblacs_gridexit(grid->context);
  Cfree_blacs_system_handle(grid->handle);
  team_close(&grid->team);
}

int tile_block_size(Placement placement, int64_t order) {
  /* 64 keeps the BLAS busy; a smaller matrix still gives each process column two blocks. */
  const int64_t even = order / (2 * (int64_t)placement.columns);
  return even > 64 ? 64 : even < 2 ? 2 : (int)even;
}

Tile tile_of(Grid *grid, int order) {
  return tile_by_blocks(grid, order, grid ? tile_block_size(grid->placement, order) : 1);
}

Tile tile_by_blocks(Grid *grid, int order, int block) {
  Tile tile = {.grid = grid, .order = order, .down = {1, 1, 0}, .across = {1, 1, 0}};
  if (grid) {
    tile.down = (Cycle){block, grid->placement.rows, grid->my_row};
    tile.across = (Cycle){block, grid->placement.columns, grid->my_column};
  }
  tile.rows = (int)cycle_count(tile.down, order);
  tile.columns = (int)cycle_count(tile.across, order);
  tile.stride = tile.rows > 0 ? tile.rows : 1;
  const int descriptor[9] = {1, grid ? grid->context : -1, order, order, block, block, 0, 0, tile.stride};
  memcpy(tile.descriptor, descriptor, sizeof descriptor);
  return tile;
}
