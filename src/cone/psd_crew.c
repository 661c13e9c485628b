#include "cone/psd_crew.h"

#include <math.h>

#include "cone/psd.h"
#include "dist/reduce.h"
#include "linalg/lapack.h"
#include "linalg/search.h"

/* A column j costs 2 n^2 for M T, and 2 n (n - j) for its lower part. So a fraction x of the columns has
 * (4 x - x^2) / 3 of the work. */
static int first_column(int order, int rank, int ranks) {
  return (int)(order * (2 - sqrt(4 - 3.0 * rank / ranks)));
}

static void allocate(Crew *crew, int order, Pool *pool) {
  const int64_t n = order, size = n * (n + 1) / 2;
  const Team *team = &crew->team;
  crew->first = first_column(order, team->rank, team->size);
  crew->width = first_column(order, team->rank + 1, team->size) - crew->first;
  crew->piece =
      (Piece){.size = size, .tile = tile_of(NULL, order), .column_start = POOL_NEW(pool, int64_t, n + 1)};
  crew->packed = collection_of(&crew->team, pool);
  double *const *spare = crew->cone ? crew->cone->work->matrix : NULL;
  crew->factor = spare ? NULL : POOL_NEW(pool, double, n *n);
  crew->matrix = spare ? spare[0] : POOL_NEW(pool, double, n *n);
  crew->half_way = spare ? spare[1] : POOL_NEW(pool, double, n * crew->width);
  crew->entries = spare ? spare[2] : POOL_NEW(pool, double, size);
  if (pool->team->code != LMIN_OK) return;
  int64_t *start = crew->piece.column_start;
  for (int64_t j = 0; j < n; j++) start[j + 1] = start[j] + n - j;
  for (int rank = 0; rank < team->size; rank++)
    crew->packed.counts[rank] = (int)(start[first_column(order, rank + 1, team->size)] -
                                      start[first_column(order, rank, team->size)]);
  crew->packed.count = crew->packed.counts[team->rank];
  collection_add_up(&crew->packed);
}

LminCode crew_create(const Space *space, Pool *pool, Crew **out) {
  const Layout *layout = space->layout;
  Team *team = space->team;
  *out = NULL;
  SCRATCH_POOL(scratch, team);
  int64_t *block_of = POOL_NEW(&scratch, int64_t, team->size);
  Crew *crew = POOL_NEW(pool, Crew, 1);
  TRY(team_agree(team));
  if (layout_form_crews(&layout->shape, layout->placements, team->size, block_of) == 0) return LMIN_OK;
  const int64_t block = block_of[team->rank];
  const int owner = block < 0 ? MPI_UNDEFINED : layout->placements[block].first_rank;
  MPI_Comm_split(team->comm, owner, owner != team->rank, &crew->team.comm);
  if (block >= 0) {
    *out = crew;
    MPI_Comm_rank(crew->team.comm, &crew->team.rank);
    MPI_Comm_size(crew->team.comm, &crew->team.size);
    if (owner == team->rank)
      crew->cone =
          space_piece_cone(space, LAST_AT_MOST(Piece, block, layout->pieces, layout->piece_count, block));
    allocate(crew, (int)layout->shape.blocks[block].order, pool);
  }
  return team_agree(team);
}

void crew_destroy(Crew *crew) {
  if (crew) team_close(&crew->team);
}

void crew_share_factor(Crew *crew, double *factor) {
  if (crew->cone) crew->factor = factor;
  broadcast_bytes(&crew->team, crew->factor, tile_size(&crew->piece.tile) * (int64_t)sizeof *factor);
}

/* This rank's columns of `matrix`, from their diagonal block down, become those of T M T' or T'M T. */
static void multiply(Crew *crew, bool is_transposed) {
  const int n = crew->piece.tile.order, height = n - crew->first, *width = &crew->width;
  const double *t = crew->factor + (is_transposed ? (int64_t)crew->first * n : crew->first);
  double *m = crew->matrix, *corner = m + crew->first + (int64_t)crew->first * n, *half_way = crew->half_way;
  if (is_transposed) {
    dsymm_("L", "L", &n, width, &PLUS_ONE, m, &n, t, &n, &NOUGHT, half_way, &n, 1, 1);
    dgemm_("T", "N", &height, width, &n, &PLUS_ONE, t, &n, half_way, &n, &NOUGHT, corner, &n, 1, 1);
  } else {
    dsymm_("R", "L", width, &n, &PLUS_ONE, m, &n, t, &n, &NOUGHT, half_way, width, 1, 1);
    dgemm_("N", "T", &height, width, &n, &PLUS_ONE, t, &n, half_way, width, &NOUGHT, corner, &n, 1, 1);
  }
}

bool crew_map(Crew *crew, Map which, const double *in, double *out) {
  const Piece *piece = &crew->piece;
  const bool is_alone = crew->cone && (vector_largest(piece->size, in) == 0 ||
                                       (which == MAP_SLACK_IN && psd_is_sparse(crew->cone, in)));
  if (broadcast_flag(&crew->team, is_alone)) return false;
  if (crew->cone) vector_copy(piece->size, in, crew->entries);
  broadcast_bytes(&crew->team, crew->entries, piece->size * (int64_t)sizeof *in);
  psd_unpack(piece, crew->entries, 1, crew->matrix);
  multiply(crew, which == MAP_POINT_OUT);
  psd_pack_columns(piece, crew->matrix, (Span){crew->first, crew->width}, crew->entries);
  collection_gather(&crew->packed, crew->entries + piece->column_start[crew->first], sizeof *out, out);
  return true;
}
