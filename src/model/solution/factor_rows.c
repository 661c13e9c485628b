#include "model/solution/factor_rows.h"

#include "dist/reduce.h"
#include "linalg/lapack.h"
#include "linalg/search.h"

enum { FETCHED_ROWS = 2048 * FACTOR_TILE }; /* of V, that a range of entries fetches at a time */

static int64_t entries_before(const FactorRows *rows, int64_t index) {
  return LAST_AT_MOST(IndexedEntry, at.i, rows->sparse, rows->sparse_count, index - 1) + 1;
}

FactorRows factor_rows_within(const FactorRows *rows, Span span) {
  span = span_overlap(rows->span, span);
  const int64_t before = entries_before(rows, span.first);
  return (FactorRows){rows->factors, span, rows->v + (span.first - rows->span.first) * rows->factors->width,
                      entries_before(rows, span_end(span)) - before, rows->sparse + before};
}

LminCode factors_fetch(const Factors *factors, Span span, Pool *pool, FactorRows *rows) {
  Team *team = factors->team;
  const FactorRows own = {
      factors, {factors->first, factors->count}, factors->v, factors->sparse_count, factors->sparse};
  *rows = factor_rows_within(&own, span);
  if (team->size == 1) return team->code;
  Span *of_v = POOL_NEW(pool, Span, team->size), *of_sparse = POOL_NEW(pool, Span, team->size);
  TRY(team_agree(team));
  const bool is_own = rows->span.count == span.count;
  const Span asked = is_own ? (Span){0, 0} : span;
  MPI_Allgather(&asked, 2, MPI_INT64_T, of_v, 2, MPI_INT64_T, team->comm);
  for (int rank = 0; rank < team->size; rank++) {
    const FactorRows part = factor_rows_within(&own, of_v[rank]);
    of_v[rank] = (Span){part.span.first - own.span.first, part.span.count};
    of_sparse[rank] = (Span){part.sparse - own.sparse, part.sparse_count};
  }
  FactorRows copy = {.factors = factors, .span = span};
  copy.v = exchange_slices(pool, own.v, of_v, (size_t)factors->width * sizeof(double), &copy.span.count);
  copy.sparse = exchange_slices(pool, own.sparse, of_sparse, sizeof(IndexedEntry), &copy.sparse_count);
  if (!is_own) *rows = copy;
  return team->code;
}

LminCode factors_fetch_sparse(const Factors *factors, Span range, Pool *pool, const IndexedEntry **entries) {
  Team *team = factors->team;
  const Span own = {reduce_count_before(team, factors->sparse_count), factors->sparse_count};
  Span *stretches = POOL_NEW(pool, Span, team->size);
  TRY(team_agree(team));
  MPI_Allgather(&range, 2, MPI_INT64_T, stretches, 2, MPI_INT64_T, team->comm);
  for (int rank = 0; rank < team->size; rank++) {
    stretches[rank] = span_overlap(own, stretches[rank]);
    stretches[rank].first -= own.first;
  }
  *entries = exchange_slices(pool, factors->sparse, stretches, sizeof(IndexedEntry), &range.count);
  return team->code;
}

/* Where a rectangle of a block goes. The spans count the indices over all blocks. */
typedef struct {
  Span block, down, across;
  double *out;
  int64_t stride;
} Rectangle;

static double *place_in(const Rectangle *rectangle, int64_t i, int64_t j) {
  return rectangle->out + (i - rectangle->down.first) * rectangle->stride + j - rectangle->across.first;
}

/* The whole tiles of a block that a span touches. */
static Span tiles_around(Span block, Span span) {
  if (span.count == 0) return span;
  const int64_t first = (span.first - block.first) / FACTOR_TILE * FACTOR_TILE;
  const int64_t end = (span_end(span) - block.first + FACTOR_TILE - 1) / FACTOR_TILE * FACTOR_TILE;
  return span_overlap(block, (Span){block.first + first, end - first});
}

/* tile[i][j] = <row i of `lower`, row j of `upper`>. */
static void multiply_tile(const FactorRows *lower, Span down, const FactorRows *upper, Span across,
                          double tile[FACTOR_TILE][FACTOR_TILE]) {
  const int width = (int)lower->factors->width, stride = FACTOR_TILE;
  const int rows = (int)down.count, columns = (int)across.count;
  if (width > 0)
    dgemm_("T", "N", &columns, &rows, &width, &PLUS_ONE,
           upper->v + (across.first - upper->span.first) * width, &width,
           lower->v + (down.first - lower->span.first) * width, &width, &NOUGHT, tile[0], &stride, 1, 1);
}

static void put_tile(const Rectangle *rectangle, Span down, Span across,
                     double tile[FACTOR_TILE][FACTOR_TILE]) {
  const Span rows = span_overlap(down, rectangle->down), columns = span_overlap(across, rectangle->across);
  for (int64_t i = rows.first; i < span_end(rows); i++) {
    double *out = place_in(rectangle, i, columns.first);
    const int64_t row = i - down.first, column = columns.first - across.first;
    const int64_t lower = span_overlap(columns, (Span){0, i + 1}).count;
    for (int64_t k = 0; k < lower; k++) out[k] = tile[row][column + k];
    for (int64_t k = lower; k < columns.count; k++) out[k] = tile[column + k][row];
  }
}

static const double *row_of(const FactorRows *rows, int64_t index) {
  return rows->v + (index - rows->span.first) * rows->factors->width;
}

double dot_in_order(int64_t width, const double *left, const double *right) {
  double sum = 0;
  for (int64_t c = 0; c < width; c++) sum += left[c] * right[c];
  return sum;
}

double factor_rows_entry(const FactorRows *rows, Position at) {
  const FactorRows row = factor_rows_within(rows, (Span){at.i, 1});
  const int64_t k = LAST_AT_MOST(IndexedEntry, at.j, row.sparse, row.sparse_count, at.j);
  return dot_in_order(rows->factors->width, row.v, row_of(rows, at.j)) +
         (k >= 0 && row.sparse[k].at.j == at.j ? row.sparse[k].value : 0);
}

static void put_sparse(const FactorRows *left, const FactorRows *right, const Rectangle *rectangle) {
  const int64_t width = left->factors->width;
  const FactorRows below = factor_rows_within(left, rectangle->down);
  for (const IndexedEntry *entry = below.sparse; entry < below.sparse + below.sparse_count; entry++)
    if (span_has(rectangle->across, entry->at.j))
      *place_in(rectangle, entry->at.i, entry->at.j) =
          dot_in_order(width, row_of(left, entry->at.i), row_of(right, entry->at.j)) + entry->value;
  const FactorRows above = factor_rows_within(right, rectangle->across);
  for (const IndexedEntry *entry = above.sparse; entry < above.sparse + above.sparse_count; entry++)
    if (entry->at.i != entry->at.j && span_has(rectangle->down, entry->at.j))
      *place_in(rectangle, entry->at.j, entry->at.i) =
          dot_in_order(width, row_of(right, entry->at.i), row_of(left, entry->at.j)) + entry->value;
}

/* `left` has the tiles around the rectangle's rows, and `right` those around its columns. */
static void fill(const FactorRows *left, const FactorRows *right, const Rectangle *rectangle) {
  if (rectangle->down.count == 0 || rectangle->across.count == 0) return;
  const Span rows = tiles_around(rectangle->block, rectangle->down);
  const Span columns = tiles_around(rectangle->block, rectangle->across);
  double tile[FACTOR_TILE][FACTOR_TILE] = {{0}};
  for (int64_t j = columns.first; j < span_end(columns); j += FACTOR_TILE)
    for (int64_t i = rows.first; i < span_end(rows); i += FACTOR_TILE) {
      const Span down = span_overlap(rows, (Span){i, FACTOR_TILE}),
                 across = span_overlap(columns, (Span){j, FACTOR_TILE});
      if (i >= j)
        multiply_tile(left, down, right, across, tile);
      else
        multiply_tile(right, across, left, down, tile);
      put_tile(rectangle, down, across, tile);
    }
  put_sparse(left, right, rectangle);
}

void factor_rows_multiply(const FactorRows *rows, int64_t block, Span down, int64_t first_column, double *out,
                          int64_t stride) {
  const Span all = factors_span(rows->factors, block, block + 1);
  fill(rows, rows,
       &(Rectangle){all,
                    {all.first + down.first, down.count},
                    {all.first + first_column, all.count - first_column},
                    out,
                    stride});
}

/* A range is the end of a row, whole rows, and the start of a row; each may be empty. */
static void cut_range(Span block, Span range, double *values, Rectangle parts[3]) {
  const int64_t n = block.count, column = range.first % n;
  const int64_t head = span_overlap(range, (Span){range.first, (n - column) % n}).count;
  const int64_t row = block.first + (range.first + head) / n, rows = (range.count - head) / n;
  const int64_t tail = range.count - head - rows * n;
  parts[0] = (Rectangle){block, {block.first + range.first / n, 1}, {block.first + column, head}, values, n};
  parts[1] = (Rectangle){block, {row, rows}, {block.first, rows > 0 ? n : 0}, values + head, n};
  parts[2] = (Rectangle){block, {row + rows, 1}, {block.first, tail}, values + head + rows * n, n};
}

static LminCode fill_columns(const FactorRows *left, const Rectangle parts[3], Span columns) {
  SCRATCH_POOL(scratch, left->factors->team);
  FactorRows right;
  TRY(factors_fetch(left->factors, columns, &scratch, &right));
  for (int k = 0; k < 3; k++) {
    Rectangle part = parts[k];
    part.across = span_overlap(part.across, columns);
    part.out += part.across.first - parts[k].across.first;
    fill(left, &right, &part);
  }
  return LMIN_OK;
}

LminCode factors_get_entries(const Factors *factors, int64_t block, Span range, double *values) {
  const Span all = factors_span(factors, block, block + 1);
  const int64_t n = all.count, row = range.first / n;
  const Span down = {all.first + row, range.count > 0 ? (span_end(range) - 1) / n - row + 1 : 0};
  const Span across =
      down.count > 1 ? all : tiles_around(all, (Span){all.first + range.first % n, range.count});
  Rectangle parts[3];
  double none = 0;
  cut_range(all, range, range.count > 0 ? values : &none, parts);
  SCRATCH_POOL(scratch, factors->team);
  FactorRows left;
  TRY(factors_fetch(factors, tiles_around(all, down), &scratch, &left));
  for (int64_t first = across.first; reduce_any(factors->team, first < span_end(across));
       first += FETCHED_ROWS)
    TRY(fill_columns(&left, parts, span_overlap(across, (Span){first, FETCHED_ROWS})));
  return LMIN_OK;
}
