/* Where each coordinate of a Shape lives.
 *
 * A rank's *share* of a vector is a range of the scalars, then its pieces of blocks in block order; local
 * order follows global order. A piece is a whole block, or the lower-triangle part of a block-cyclic
 * tile, packed column by column. A share may be empty. A Layout takes memory by blocks and orders, not by
 * coordinates, so it can be made for a problem that will not fit. */
#ifndef LMIN_MODEL_LAYOUT_H
#define LMIN_MODEL_LAYOUT_H

#include "dist/grid.h"
#include "dist/pool.h"
#include "model/shape.h"

typedef struct {
  int64_t block;         /* index into the shape's blocks */
  int64_t offset, size;  /* within this rank's share */
  Tile tile;             /* PSD only; tile.grid is NULL if the block is whole on this rank */
  int64_t *column_start; /* PSD only: where each local column starts in the piece; tile.columns + 1 of them */
} Piece;

static inline bool piece_is_psd(const Piece *piece) {
  return piece->column_start != NULL;
}

/* Whether this rank is the one that adds what a piece's whole grid knows to a sum. */
static inline bool piece_is_led_here(const Piece *piece) {
  return !piece->tile.grid || piece->tile.grid->team.rank == 0;
}

typedef struct {
  Pool pool;
  Team *team;
  Shape shape;
  int64_t grid_order;    /* as given to layout_create */
  int64_t *scalar_cut;   /* rank r has the scalars scalar_cut[r] .. scalar_cut[r + 1] - 1 */
  Placement *placements; /* by block */

  int64_t first_scalar, scalars; /* this rank's */
  /* NULL, unless the layout is *scattered*: a rank then has as many scalars as the cuts say, but with these
   * ascending numbers. Only a standard form's is. It has no layout_owner or layout_local for a scalar. */
  int64_t *scalar_number;
  int64_t piece_count;
  Piece *pieces;
  int64_t size; /* of this rank's share */

  int grid_count;
  Grid *grids;
} Layout;

/* The placement that `ranks` ranks would get; not collective, and false if out of memory. grid_order = 0
 * chooses grids by size. Any other value puts each PSD block of at least that order on a grid. */
bool layout_place(const Shape *shape, int ranks, int64_t grid_order, Placement *placements);

/* Not collective. Gives each whole PSD block that outweighs a rank's share some of the ranks that have no
 * such block, as helpers: see cone/psd_crew.h. `block_of` goes by rank, and is -1 outside the crews. Returns
 * their count. */
int layout_form_crews(const Shape *shape, const Placement *placements, int ranks, int64_t *block_of);

/* Collective. Copies the shape and the team's size + 1 cuts. The caller destroys it also after a failure. */
LminCode layout_create(Team *team, const Shape *shape, const int64_t *scalar_cut, int64_t grid_order,
                       Layout **layout);

/* A rank's scalars, by their ascending numbers; and the rank of each block, or NULL for layout_place's. */
typedef struct {
  int64_t scalars;
  const int64_t *number; /* NULL if they follow those of the rank before */
  const int *rank_of;
} Scattering;

/* The same for a scattered layout. */
LminCode layout_create_scattered(Team *team, const Shape *shape, Scattering scattering, int64_t grid_order,
                                 Layout **layout);
/* Collective; accepts NULL. */
void layout_destroy(Layout *layout);

/* None of the rest is collective. */
int layout_owner(const Layout *layout, int64_t coordinate);
/* The index in this rank's share of a coordinate that it owns, and back. */
int64_t layout_local(const Layout *layout, int64_t coordinate);
int64_t layout_global(const Layout *layout, int64_t local);
/* The piece that has this index of the share, or NULL for a scalar. */
const Piece *layout_piece_at(const Layout *layout, int64_t local);
/* Where the index-th entry of a PSD piece stands in its whole block. */
Position piece_position(const Piece *piece, int64_t index);
/* Whether an index of the share is an entry of a PSD block beside its diagonal. */
bool layout_is_off_diagonal(const Layout *layout, int64_t local);

/* Multiplies the off-diagonal entries of the PSD blocks by `factor`. sqrt(2) takes plain entries to the
 * packing of the cone layer, in which the dot product is the trace inner product. */
void layout_scale_off_diagonal(const Layout *layout, double factor, double *x);

#endif /* LMIN_MODEL_LAYOUT_H */
