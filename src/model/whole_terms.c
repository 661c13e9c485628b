#include "model/whole_terms.h"

#include <math.h>

#include "dist/reduce.h"
#include "linalg/lapack.h"
#include "linalg/search.h"
#include "linalg/vector.h"

enum { PANEL = 256 }; /* terms in one matrix product */

/* Entries get all of presolve, so terms are kept only where they stand for at least so many in all, and in
 * their block for so many times the numbers that they take. */
static const double LEAST_KEPT_ENTRIES = 2e5;
static const double LEAST_SAVING = 8;
/* For each number of V: itself, and W V. For each of a square: itself, and the judge's sums. */
static const double VECTOR_COPIES = 2, SQUARE_COPIES = 3;

static const double REFINING_PRODUCTS =
    16; /* with the terms, that the solves of one factor add by refinement */

/* By block: how many terms it keeps. NULL after a failure. */
static int64_t *count_kept(const RankOnes *rank_ones, const Shape *shape, Pool *pool, TermSplit *split) {
  int64_t *counts = POOL_NEW(pool, int64_t, shape->block_count);
  double *entries = POOL_NEW(pool, double, shape->block_count), all_terms = 0;
  const TermSplit none = *split = (TermSplit){.other_entries = rank_ones_entries(rank_ones)};
  if (!counts || !entries) return NULL;
  for (const RankOne *term = rank_ones->terms; term < rank_ones->terms + rank_ones->count; term++)
    if (term->row != OBJECTIVE_ROW) counts[term->block]++, entries[term->block] += term_entries(term);
  for (int64_t k = 0; k < shape->block_count; k++) {
    const double n = (double)shape->blocks[k].order, terms = (double)counts[k];
    if (entries[k] < LEAST_SAVING * n * (terms + n)) counts[k] = 0;
    if (counts[k] == 0) continue;
    all_terms += terms;
    split->kept_entries += entries[k], split->other_entries -= entries[k];
    split->bytes += sizeof(double) * n * (VECTOR_COPIES * terms + SQUARE_COPIES * n);
    split->apply_flops += n * n * terms;
    split->gram_flops += n * terms * (terms + (2 + REFINING_PRODUCTS) * n);
  }
  if (split->kept_entries >= LEAST_KEPT_ENTRIES && all_terms < INT_MAX) return counts;
  *split = none;
  for (int64_t k = 0; k < shape->block_count; k++) counts[k] = 0;
  return counts;
}

TermSplit whole_terms_split(const RankOnes *rank_ones, const Shape *shape, Team *team) {
  SCRATCH_POOL(scratch, team);
  TermSplit split = {0};
  if (rank_ones->count > 0) count_kept(rank_ones, shape, &scratch, &split);
  return split;
}

/* Each block's `terms` are left empty, for the caller to fill. */
static void allocate(const Shape *shape, const int64_t *counts, Pool *pool, WholeTerms *whole) {
  int64_t largest = 0;
  for (int64_t k = 0; k < shape->block_count; k++) {
    if (counts[k] == 0) continue;
    const int64_t order = shape->blocks[k].order;
    const Span own = even_slice(counts[k], whole->team->rank, whole->team->size);
    const TermBlock block = {k,
                             (int)order,
                             {whole->count, 0},
                             {whole->count + own.first, own.count},
                             POOL_NEW(pool, double, order *counts[k]),
                             NULL};
    if (!APPEND(pool, whole->blocks, whole->block_count, block)) return;
    whole->count += counts[k];
    whole->square_size += order * order;
    if (order > largest) largest = order;
  }
  whole->terms = POOL_NEW(pool, RankOne, whole->count);
  whole->panel = POOL_NEW(pool, double, 2 * largest * PANEL);
  double *square = whole->squares = POOL_NEW(pool, double, whole->square_size);
  for (TermBlock *block = whole->blocks; square && block < whole->blocks + whole->block_count; block++)
    block->square = square, square += (int64_t)block->order * block->order;
}

LminCode whole_terms_create(const RankOnes *rank_ones, const Shape *shape, Pool *pool, RankOne *others,
                            WholeTerms *whole) {
  SCRATCH_POOL(scratch, pool->team);
  TermSplit split;
  const int64_t *counts = count_kept(rank_ones, shape, &scratch, &split);
  *whole = (WholeTerms){.team = pool->team, .split = split};
  if (counts) allocate(shape, counts, pool, whole);
  TRY(team_agree(pool->team));
  const SlicedVectors *vectors = &rank_ones->vectors;
  for (int64_t t = 0; t < rank_ones->count; t++) {
    const RankOne term = others[t] = rank_ones->terms[t];
    if (term.row == OBJECTIVE_ROW || counts[term.block] == 0) continue;
    TermBlock *block =
        &whole->blocks[LAST_AT_MOST(TermBlock, block, whole->blocks, whole->block_count, term.block)];
    double *vector = block->vectors + block->terms.count * block->order;
    for (int64_t k = vectors->start[t]; k < vectors->start[t + 1]; k++)
      vector[vectors->own.first + vectors->index[k] - term.first_index] = vectors->value[k];
    whole->terms[block->terms.first + block->terms.count++] = term;
    others[t].weight = 0;
  }
  for (const TermBlock *block = whole->blocks; block < whole->blocks + whole->block_count; block++)
    reduce_sums(pool->team, block->vectors, block->terms.count * block->order);
  return LMIN_OK;
}

bool whole_terms_touch(const WholeTerms *whole, int64_t block) {
  const int64_t b = whole ? LAST_AT_MOST(TermBlock, block, whole->blocks, whole->block_count, block) : -1;
  return b >= 0 && whole->blocks[b].block == block;
}

const Piece *term_block_piece(const TermBlock *block, const Layout *layout) {
  const int64_t p = LAST_AT_MOST(Piece, block, layout->pieces, layout->piece_count, block->block);
  return p >= 0 && layout->pieces[p].block == block->block ? &layout->pieces[p] : NULL;
}

/* Fills this rank's places of the square from x, with the diagonal halved; or else adds them to `out`. */
static void cross_piece(const TermBlock *block, const Layout *layout, double packing, const double *x,
                        double *out) {
  const Piece *piece = term_block_piece(block, layout);
  for (int64_t column = 0; piece && column < piece->tile.columns; column++) {
    const int64_t j = cycle_global(piece->tile.across, column),
                  top = tile_first_lower_row(&piece->tile, column);
    for (int64_t row = top, at = piece->offset + piece->column_start[column]; row < piece->tile.rows;
         row++, at++) {
      const int64_t i = piece->tile.grid ? cycle_global(piece->tile.down, row) : row;
      double *entry = &block->square[i + j * block->order];
      if (x)
        *entry = (i == j ? 0.5 : packing) * x[at];
      else
        out[at] += (i == j ? 1 : packing) * *entry;
    }
  }
}

static void copy_vector(const TermBlock *block, int64_t t, double factor, bool of_magnitudes, double *out) {
  const double *v = block->vectors + (t - block->terms.first) * block->order;
  for (int i = 0; i < block->order; i++) out[i] = factor * (of_magnitudes ? fabs(v[i]) : v[i]);
}

/* With X = L + L', v'X v = 2 v'L v. */
void whole_terms_apply(const WholeTerms *whole, const Layout *layout, const double *x, double packing,
                       bool of_magnitudes, double *products) {
  const TermBlock *end = whole->blocks + whole->block_count;
  vector_zero(whole->square_size, whole->squares);
  vector_zero(whole->count, products);
  for (const TermBlock *block = whole->blocks; block < end; block++)
    cross_piece(block, layout, packing, x, NULL);
  reduce_sums(whole->team, whole->squares, whole->square_size);
  for (int64_t k = 0; of_magnitudes && k < whole->square_size; k++)
    whole->squares[k] = fabs(whole->squares[k]);
  for (const TermBlock *block = whole->blocks; block < end; block++)
    for (int64_t first = block->own.first; first < span_end(block->own); first += PANEL) {
      const int n = block->order, width = (int)span_window(first, PANEL, span_end(block->own)).count;
      double *v = whole->panel, *image = v + (int64_t)n * width;
      for (int64_t c = 0; c < width; c++) copy_vector(block, first + c, 1, of_magnitudes, v + c * n);
      vector_copy((int64_t)n * width, v, image);
      dtrmm_("L", "L", "N", "N", &n, &width, &PLUS_ONE, block->square, &n, image, &n, 1, 1, 1, 1);
      for (int64_t c = 0; c < width; c++) products[first + c] = 2 * vector_dot(n, v + c * n, image + c * n);
    }
}

/* The terms of each sign are one product of sqrt |factor| v with itself. */
void whole_terms_adjoint(const WholeTerms *whole, const Layout *layout, const double *factors, double packing,
                         bool of_magnitudes, double *x) {
  const TermBlock *end = whole->blocks + whole->block_count;
  vector_zero(whole->square_size, whole->squares);
  for (const TermBlock *block = whole->blocks; block < end; block++)
    for (int64_t first = block->own.first; first < span_end(block->own); first += PANEL) {
      const int n = block->order;
      int widths[2] = {0, 0};
      double *panels[2] = {whole->panel, whole->panel + (int64_t)n * PANEL};
      for (int64_t t = first; t < span_end(span_window(first, PANEL, span_end(block->own))); t++) {
        const bool subtracts = !of_magnitudes && factors[t] < 0;
        copy_vector(block, t, sqrt(fabs(factors[t])), of_magnitudes,
                    panels[subtracts] + (int64_t)n * widths[subtracts]++);
      }
      for (int subtracts = 0; subtracts < 2; subtracts++)
        dsyrk_("L", "N", &n, &widths[subtracts], subtracts ? &MINUS_ONE : &PLUS_ONE, panels[subtracts], &n,
               &PLUS_ONE, block->square, &n, 1, 1);
    }
  reduce_sums(whole->team, whole->squares, whole->square_size);
  for (const TermBlock *block = whole->blocks; block < end; block++)
    cross_piece(block, layout, packing, NULL, x);
}
