#include "affine/gram/dense/term_products.h"

#include <stdlib.h>

#include "affine/matrix.h"
#include "dist/reduce.h"
#include "linalg/lapack.h"
#include "linalg/search.h"

static const double CROSSING_FLOPS = 60; /* for an entry and a term */

typedef struct {
  int64_t row, term; /* the first in Gram order */
} RowTerm;

/* It adds value g_i g_j to g'A_row g. */
typedef struct {
  int64_t row, order; /* the second only makes the sort repeat */
  int i, j;
  double value;
} RowEntry;

typedef struct {
  const TermBlock *block;
  double *weighed;     /* W V */
  RowTerm *by_row;     /* its terms, ascending */
  int64_t *first_from; /* like by_row: the least term from there on */
  int64_t entry_count;
  RowEntry *entries; /* this rank's, ascending */
} BlockProducts;

struct TermProducts {
  const GramTerms *terms;
  const WholeTerms *whole;
  int64_t *gram_row; /* by term */
  BlockProducts *blocks;
  double *columns, *products; /* of W V for a strip, and their products with V */
};

/* The Matrix's columns in this rank's piece of a block. */
static Span columns_of(const Conic *conic, const Piece *piece) {
  const Matrix *matrix = conic->matrix;
  if (!piece) return (Span){0, 0};
  const int64_t touched = matrix->columns - matrix->scalars;
  const int64_t first = last_at_most(matrix->touched, touched, piece->offset - 1) + 1;
  return (Span){matrix->scalars + first,
                last_at_most(matrix->touched, touched, piece->offset + piece->size - 1) + 1 - first};
}

static int64_t entries_in(const Matrix *matrix, Span columns) {
  return matrix->start[span_end(columns)] - matrix->start[columns.first];
}

static void list_entries(const Conic *conic, const int64_t *gram_of, BlockProducts *list, Pool *pool) {
  const Matrix *matrix = conic->matrix;
  const Piece *piece = term_block_piece(list->block, conic->layout);
  const Span columns = columns_of(conic, piece);
  list->entries = POOL_NEW(pool, RowEntry, entries_in(matrix, columns));
  if (!list->entries || !piece) return;
  for (int64_t column = columns.first; column < span_end(columns); column++) {
    const Position at = piece_position(piece, matrix->touched[column - matrix->scalars] - piece->offset);
    for (int64_t k = matrix->start[column]; k < matrix->start[column + 1]; k++)
      list->entries[list->entry_count++] = (RowEntry){gram_of[matrix->row[k]], k, (int)at.i, (int)at.j,
                                                      (at.i == at.j ? 1 : SQRT_TWO) * matrix->value[k]};
  }
  qsort(list->entries, (size_t)list->entry_count, sizeof(RowEntry), by_two_keys);
}

static void list_terms(const TermProducts *products, BlockProducts *list, Pool *pool) {
  const Span terms = list->block->terms;
  list->weighed = products->terms->metric ? POOL_NEW(pool, double, terms.count * list->block->order)
                                          : list->block->vectors;
  list->by_row = POOL_NEW(pool, RowTerm, terms.count);
  list->first_from = POOL_NEW(pool, int64_t, terms.count);
  if (!list->by_row || !list->first_from) return;
  for (int64_t k = 0; k < terms.count; k++)
    list->by_row[k] = (RowTerm){products->gram_row[terms.first + k], terms.first + k};
  qsort(list->by_row, (size_t)terms.count, sizeof(RowTerm), by_two_keys);
  for (int64_t k = terms.count - 1, least = INT64_MAX; k >= 0; k--)
    list->first_from[k] = least = list->by_row[k].term < least ? list->by_row[k].term : least;
}

TermProducts *term_products_create(const GramTerms *terms, Pool *pool) {
  const WholeTerms *whole = terms->conic->matrix->terms;
  SCRATCH_POOL(scratch, pool->team);
  int64_t *gram_of = POOL_NEW(&scratch, int64_t, terms->conic->rows), largest = 0;
  for (int64_t b = 0; b < whole->block_count; b++)
    if (whole->blocks[b].order > largest) largest = whole->blocks[b].order;
  const TermProducts blank = {terms,
                              whole,
                              POOL_NEW(pool, int64_t, whole->count),
                              POOL_NEW(pool, BlockProducts, whole->block_count),
                              POOL_NEW(pool, double, DENSE_STRIP *largest),
                              POOL_NEW(pool, double, DENSE_STRIP * whole->count)};
  TermProducts *products = POOL_COPY(pool, &blank, 1);
  if (pool->team->code != LMIN_OK) return NULL;
  for (int64_t g = 0; g < terms->order; g++) gram_of[terms->conic_row[g]] = g;
  for (int64_t t = 0; t < whole->count; t++) products->gram_row[t] = gram_of[whole->terms[t].row];
  for (int64_t b = 0; b < whole->block_count; b++) {
    products->blocks[b].block = &whole->blocks[b];
    list_terms(products, &products->blocks[b], pool);
    list_entries(terms->conic, gram_of, &products->blocks[b], pool);
  }
  return pool->team->code == LMIN_OK ? products : NULL;
}

static void put_weight(const Metric *metric, const TermBlock *block) {
  const Layout *layout = metric->space->layout;
  const Piece *piece = term_block_piece(block, layout);
  if (!piece) return;
  const Tile *tile = &piece->tile;
  const double *w = psd_weight(metric, piece - layout->pieces);
  for (int64_t column = 0; column < tile->columns; column++)
    for (int64_t row = 0; row < tile->rows; row++)
      block->square[cycle_global(tile->down, row) + cycle_global(tile->across, column) * block->order] =
          w[row + column * tile->stride];
}

LminCode term_products_weigh(TermProducts *products) {
  const WholeTerms *whole = products->whole;
  if (!products->terms->metric) return LMIN_OK;
  vector_zero(whole->square_size, whole->squares);
  for (int64_t b = 0; b < whole->block_count; b++) put_weight(products->terms->metric, &whole->blocks[b]);
  reduce_sums(whole->team, whole->squares, whole->square_size);
  for (const BlockProducts *list = products->blocks; list < products->blocks + whole->block_count; list++) {
    const TermBlock *block = list->block;
    const int n = block->order, width = (int)block->own.count;
    const int64_t own = (block->own.first - block->terms.first) * n;
    dgemm_("N", "N", &n, &width, &n, &PLUS_ONE, block->square, &n, block->vectors + own, &n, &NOUGHT,
           list->weighed + own, &n, 1, 1);
    TRY(share_slices(whole->team, list->weighed, width, (size_t)n * sizeof(double)));
  }
  return LMIN_OK;
}

static const double *weighed_vector(const BlockProducts *list, int64_t term) {
  return list->weighed + (term - list->block->terms.first) * list->block->order;
}

/* The places in by_row, or among the entries, of the rows of a strip. */
#define IN_STRIP(type, items, total, columns)                                                                \
  span_window(LAST_AT_MOST(type, row, items, total, (columns).first - 1) + 1, total,                         \
              LAST_AT_MOST(type, row, items, total, span_end(columns) - 1) + 1)

static void add_term_pairs(TermProducts *products, const BlockProducts *list, Span places,
                           int64_t first_column, double *strip) {
  const TermBlock *block = list->block;
  const RankOne *terms = products->whole->terms;
  const int64_t top = list->first_from[places.first], m = products->terms->order;
  const int n = block->order, height = (int)(span_end(block->terms) - top);
  for (int64_t first = places.first; first < span_end(places); first += DENSE_STRIP) {
    const int width = (int)span_window(first, DENSE_STRIP, span_end(places)).count;
    for (int64_t c = 0; c < width; c++)
      vector_copy(n, weighed_vector(list, list->by_row[first + c].term), products->columns + c * n);
    dgemm_("T", "N", &height, &width, &n, &PLUS_ONE, block->vectors + (top - block->terms.first) * n, &n,
           products->columns, &n, &NOUGHT, products->products, &height, 1, 1);
    for (int64_t c = 0; c < width; c++) {
      const RowTerm at = list->by_row[first + c];
      const double *product = products->products + c * height;
      double *out = strip + (at.row - first_column) * m;
      for (int64_t s = top; s < top + height; s++, product++)
        if (products->gram_row[s] >= at.row)
          out[products->gram_row[s]] += terms[at.term].weight * terms[s].weight * *product * *product;
    }
  }
}

/* The strip's terms with the entries of later rows, and then its entries with the terms of later rows. A row
 * meets itself in both. */
static void add_crossings(const TermProducts *products, const BlockProducts *list, Span columns,
                          double *strip) {
  const int64_t m = products->terms->order, count = list->block->terms.count;
  const Span places = IN_STRIP(RowTerm, list->by_row, count, columns),
             own = IN_STRIP(RowEntry, list->entries, list->entry_count, columns);
  for (int64_t k = places.first; k < (own.count > 0 ? count : span_end(places)); k++) {
    const RowTerm at = list->by_row[k];
    const double *g = weighed_vector(list, at.term), weight = products->whole->terms[at.term].weight;
    const int64_t end = k < span_end(places) ? list->entry_count : span_end(own);
    for (const RowEntry *entry = list->entries + own.first; entry < list->entries + end; entry++) {
      const double sum = weight * entry->value * g[entry->i] * g[entry->j];
      if (entry->row >= at.row) strip[entry->row + (at.row - columns.first) * m] += sum;
      if (entry->row <= at.row) strip[at.row + (entry->row - columns.first) * m] += sum;
    }
  }
}

bool term_products_add(TermProducts *products, Span columns, double *strip) {
  const Team *team = products->whole->team;
  bool has_any = false;
  for (int64_t b = 0; b < products->whole->block_count; b++) {
    const BlockProducts *list = &products->blocks[b];
    const Span places = IN_STRIP(RowTerm, list->by_row, list->block->terms.count, columns);
    const bool takes_pairs = places.count > 0 && (columns.first / DENSE_STRIP + b) % team->size == team->rank;
    if (takes_pairs) add_term_pairs(products, list, places, columns.first, strip);
    if (list->entry_count > 0) add_crossings(products, list, columns, strip);
    has_any |= takes_pairs || list->entry_count > 0;
  }
  return has_any;
}

double term_products_crossing_flops(const GramTerms *terms) {
  const Conic *conic = terms->conic;
  const WholeTerms *whole = conic->matrix->terms;
  double pairs = 0;
  for (const TermBlock *block = whole->blocks; block < whole->blocks + whole->block_count; block++)
    pairs += (double)block->terms.count *
             (double)entries_in(conic->matrix, columns_of(conic, term_block_piece(block, conic->layout)));
  return CROSSING_FLOPS * reduce_sum(conic->team, pairs);
}
