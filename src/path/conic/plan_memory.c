/* The counts follow what the layers allocate and write to. The test of --dry-run compares them with measured
 * peaks. */
#include "path/conic/plan_memory.h"

#include "path/cost.h"

static const double LEAST_BLAS_BYTES = 4 * MEGABYTE;   /* of its code and buffers, once it has run */
static const double BLAS_BUFFER_BYTES = 14 * MEGABYTE; /* the same, with the largest matrix that it packs */

enum {
  /* Vectors of the standard form: the costs and the projector's scratch; the interior points and scratch of
   * any method; ADMM's points and its epoch's start; a Newton step; Renegar's schemes; a checkpoint's slices.
   */
  CONIC_VECTORS = 3,
  COMMON_VECTORS = 5,
  SPLITTING_VECTORS = 12,
  NEWTON_VECTORS = 12,
  SCHEME_VECTORS = 10,
  SLICE_VECTORS = 6,
  /* The way back from blocks that presolve has split: within a rank, and between ranks. */
  REGROUPING_VECTORS = 2,
  EXCHANGE_VECTORS = 4,
  /* Vectors of the stated problem: the best answers, and the checker's scratch. */
  ANSWER_VECTORS = 4,
  ROW_VECTORS = 50,
  /* Matrices: each block's eigenvectors and reflectors, its metric, and the workspace for the largest. */
  BLOCK_TILES = 2,
  METRIC_TILES = 2,
  WORKSPACE_TILES = 4,

  /* Bytes for each nonzero and each column: in the stated Model; in the conic's matrix and in presolve's
   * record; in the terms of two Gram matrices; and at the height of reading or presolve. */
  STATED_NONZERO = 16,
  STATED_COLUMN = 24 + 16,
  STATED_SCALAR = 32, /* its bounds and its name */
  STANDARD_NONZERO = 12 + 2 * 20,
  STANDARD_SCALAR = 80,
  LOADING_NONZERO = 80,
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

Need need_of(const Holding *stated, const Holding *standard, const Settings *settings, PlanRequest request) {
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
  const double unbuilt = program + fmin(LEAST_BLAS_BYTES + 2 * largest, BLAS_BUFFER_BYTES) +
                         stated_bytes(stated) + answers +
                         (COMMON_VECTORS + (has_slices ? SLICE_VECTORS : 0)) * vector;
  return (Need){.loading = program + LOADING_NONZERO * stated->nonzeros + LOADING_COLUMN * stated->columns,
                .common = unbuilt + standard_bytes(standard) + workspace + BLOCK_TILES * tiles +
                          (CONIC_VECTORS + regrouping) * vector + sizeof(double) * ROW_VECTORS * stated->rows,
                .unbuilt = unbuilt,
                .first_order = (splits ? SPLITTING_VECTORS : SCHEME_VECTORS) * vector,
                .per_depth = splits ? vector : 0, /* two vectors of floats */
                .newton = NEWTON_VECTORS * vector,
                .metric = METRIC_TILES * tiles};
}

Need need_of_both(Need one, Need other) {
  return (Need){fmax(one.loading, other.loading),     fmax(one.common, other.common),
                fmax(one.unbuilt, other.unbuilt),     fmax(one.first_order, other.first_order),
                fmax(one.per_depth, other.per_depth), fmax(one.newton, other.newton),
                fmax(one.metric, other.metric)};
}
