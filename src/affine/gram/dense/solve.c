/* The two triangular solves. pdtrsv waits for messages at every block, which sets its pace on many ranks. A
 * stage here spans several blocks: all ranks multiply by their parts of it at once, and it takes one sum and
 * one broadcast. */
#include "affine/gram/dense/factor.h"
#include "dist/reduce.h"
#include "linalg/lapack.h"

enum { WIDEST_STAGE = 320 }; /* columns: one rank solves with their triangle in the time of the messages */
enum { MOST_STAGE_BLOCKS = 10 }; /* so that a small matrix on a forced grid has several stages too */

static int64_t stage_width(const DenseFactor *dense) {
  const int64_t blocks = WIDEST_STAGE / dense->block;
  return (blocks < MOST_STAGE_BLOCKS ? blocks : MOST_STAGE_BLOCKS) * dense->block;
}

static int64_t count_stages(const DenseFactor *dense) {
  return (dense->order - dense->skipped + stage_width(dense) - 1) / stage_width(dense);
}

static Span stage_columns(const DenseFactor *dense, int64_t stage) {
  return span_window(dense->skipped + stage * stage_width(dense), stage_width(dense), dense->order);
}

static int count_members(const DenseFactor *dense) {
  return dense->placement.rows * dense->placement.columns;
}

static int64_t triangle_size(int64_t width) {
  return width * (width + 1) / 2;
}

/* An entry is a number, an index at both ends of the forest, and a place in the buffers of both. */
double dense_factor_stage_bytes(const DenseFactor *dense) {
  const int64_t held = (count_stages(dense) + count_members(dense) - 1) / count_members(dense);
  return (3 * sizeof(double) + 2 * sizeof(int32_t)) * (double)(held * triangle_size(stage_width(dense)));
}

LminCode dense_factor_link_stages(DenseFactor *dense, Pool *pool) {
  const Placement placement = dense->placement;
  const int64_t first = dense->is_member ? dense->team->rank : count_stages(dense);
  int64_t count = 0;
  for (int64_t stage = first; stage < count_stages(dense); stage += count_members(dense))
    count += triangle_size(stage_columns(dense, stage).count);
  SCRATCH_POOL(scratch, dense->team);
  Root *roots = POOL_NEW(&scratch, Root, count), *root = roots;
  dense->triangles = POOL_NEW(pool, double, count);
  TRY(team_agree(dense->team));
  for (int64_t stage = first; stage < count_stages(dense); stage += count_members(dense)) {
    const Span columns = stage_columns(dense, stage);
    for (int64_t j = columns.first; j < span_end(columns); j++)
      for (int64_t i = j; i < span_end(columns);) {
        const TilePlace place = tile_place(placement, dense->order, dense->block, i, j);
        const int64_t run = span_window(i, dense->block - i % dense->block, span_end(columns)).count;
        for (int64_t k = 0; k < run; k++, i++) *root++ = (Root){place.rank, (int32_t)(place.offset + k)};
      }
  }
  return forest_create(dense->team, tile_size(&dense->tile), count, roots, &dense->to_stages);
}

/* out -= op(M) in, where M is this rank's part of these columns, below their triangle. Both vectors go by
 * the tile's own rows or columns. */
static void subtract_product(const Tile *tile, const double *matrix, Span columns, const char *op,
                             const double *in, double *out) {
  const int64_t row = cycle_count(tile->down, span_end(columns)),
                column = cycle_count(tile->across, columns.first);
  const int height = tile->rows - (int)row,
            width = (int)(cycle_count(tile->across, span_end(columns)) - column);
  dgemv_(op, &height, &width, &MINUS_ONE, matrix + row + column * tile->stride, &tile->stride,
         in + (*op == 'N' ? column : row), &FIRST, &PLUS_ONE, out + (*op == 'N' ? row : column), &FIRST, 1);
}

static void take_own(Cycle cycle, Span span, const double *whole, double *own) {
  for (int64_t k = cycle_count(cycle, span.first), end = cycle_count(cycle, span_end(span)); k < end; k++)
    own[k] = whole[cycle_global(cycle, k)];
}

/* x on the span becomes, on the holder, itself plus all ranks' `own`. */
static void sum_on_holder(const Tile *tile, Cycle cycle, Span span, const double *own, int holder,
                          double *x) {
  const Team *team = &tile->grid->team;
  if (team->rank != holder) vector_zero(span.count, x + span.first);
  for (int64_t k = cycle_count(cycle, span.first), end = cycle_count(cycle, span_end(span)); k < end; k++)
    x[cycle_global(cycle, k)] += own[k];
  MPI_Reduce(team->rank == holder ? MPI_IN_PLACE : x + span.first, x + span.first, (int)span.count,
             MPI_DOUBLE, MPI_SUM, holder, team->comm);
}

static void solve_stage(const DenseFactor *dense, int64_t stage, const char *op, const double *own,
                        double *x) {
  const Tile *tile = &dense->tile;
  const Span columns = stage_columns(dense, stage);
  const int holder = (int)(stage % count_members(dense)), width = (int)columns.count;
  sum_on_holder(tile, *op == 'N' ? tile->down : tile->across, columns, own, holder, x);
  if (dense->team->rank == holder)
    dtpsv_("L", op, "N", &width,
           dense->triangles + stage / count_members(dense) * triangle_size(stage_width(dense)),
           x + columns.first, &FIRST, 1, 1, 1);
  MPI_Bcast(x + columns.first, width, MPI_DOUBLE, holder, tile->grid->team.comm);
}

/* Only the first rank ends with all of x. */
static void solve_on_grid(const DenseFactor *dense, double *x) {
  const Tile *tile = &dense->tile;
  const Span skipped = {0, dense->skipped};
  double *by_row = dense->scratch, *by_column = by_row + tile->rows;
  vector_zero(tile->rows, by_row);
  for (int64_t stage = -1; stage < count_stages(dense); stage++) {
    const Span columns = stage < 0 ? skipped : stage_columns(dense, stage);
    if (stage >= 0) solve_stage(dense, stage, "N", by_row, x);
    take_own(tile->across, columns, x, by_column);
    subtract_product(tile, dense->matrix, columns, "N", by_column, by_row);
  }
  vector_zero(tile->columns, by_column);
  for (int64_t stage = count_stages(dense) - 1; stage >= 0; stage--) {
    const Span columns = stage_columns(dense, stage);
    subtract_product(tile, dense->matrix, columns, "T", by_row, by_column);
    solve_stage(dense, stage, "T", by_column, x);
    take_own(tile->down, columns, x, by_row);
  }
  if (skipped.count == 0) return;
  subtract_product(tile, dense->matrix, skipped, "T", by_row, by_column);
  sum_on_holder(tile, tile->across, skipped, by_column, 0, x);
}

static void solve_whole(const DenseFactor *dense, double *rhs) {
  const int *n = &dense->tile.order;
  const int *skipped = &dense->skipped, rest = *n - *skipped;
  const double *below = dense->matrix + *skipped, *trailing = below + (int64_t)*skipped * *n;
  dgemv_("N", &rest, skipped, &MINUS_ONE, below, n, rhs, &FIRST, &PLUS_ONE, rhs + *skipped, &FIRST, 1);
  dtrsv_("L", "N", "N", &rest, trailing, n, rhs + *skipped, &FIRST, 1, 1, 1);
  dtrsv_("L", "T", "N", &rest, trailing, n, rhs + *skipped, &FIRST, 1, 1, 1);
  dgemv_("T", &rest, skipped, &MINUS_ONE, below, n, rhs + *skipped, &FIRST, &PLUS_ONE, rhs, &FIRST, 1);
}

void dense_factor_solve(DenseFactor *dense, double *rhs) {
  if (dense->is_member) (dense->placement.on_grid ? solve_on_grid : solve_whole)(dense, rhs);
  const int64_t unshared = count_members(dense) < dense->team->size ? dense->order : dense->skipped;
  broadcast_bytes(dense->team, rhs, unshared * (int64_t)sizeof *rhs);
}
