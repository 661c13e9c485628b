/* From one form of a Solution's blocks to the other. */
#include <math.h>
#include <string.h>

#include "dist/random.h"
#include "dist/reduce.h"
#include "linalg/lapack.h"
#include "linalg/vector.h"
#include "model/solution/factor_rows.h"
#include "model/solution/plain_part.h"
#include "model/solution/solution.h"

enum { SUBSPACE_STEPS = 3 };   /* products with X that turn a random subspace to its largest eigenvalues */
enum { SPARE_COLUMNS = 4 };    /* that the subspace has beyond those that are kept */
enum { WORK_PER_COLUMN = 64 }; /* LAPACK's scratch */

/* A new Solution with all of `from` but its x. */
static LminCode begin_copy(const Model *model, const Solution *from, bool is_factored, Solution **out) {
  TRY((is_factored ? solution_create_factored : solution_create)(model, out));
  Solution *to = *out;
  to->status = from->status;
  to->stated_objective = from->stated_objective;
  to->stated_bound = from->stated_bound;
  memcpy(to->has, from->has, sizeof to->has);
  vector_copy(model_side_size(model, SIDE_DUAL), from->point[SIDE_DUAL], to->point[SIDE_DUAL]);
  return LMIN_OK;
}

static LminCode end_copy(LminCode code, Solution **out) {
  if (code == LMIN_OK) return LMIN_OK;
  solution_destroy(*out);
  *out = NULL;
  return code;
}

/* An x with factors, to one that has them too unless `to_factors` is NULL. */
static LminCode copy_factored(const Layout *layout, const double *plain, const Factors *factors, double *to,
                              Factors *to_factors) {
  if (to_factors) {
    vector_copy(plain_part_size(layout), plain, to);
    return factors_copy(factors, to_factors);
  }
  plain_part_to_share(layout, plain, to);
  return factors_expand(factors, layout, NULL, to);
}

/* The x and the ray of a factored Solution, to one of either form. */
static LminCode copy_from_factored(const Model *model, const Solution *from, Solution *to) {
  TRY(copy_factored(model->layout, from->point[SIDE_PRIMAL], from->factors, to->point[SIDE_PRIMAL],
                    to->factors));
  if (!from->ray) return LMIN_OK;
  if (to->factors) TRY(solution_add_ray(model, to));
  if (from->ray_factors)
    return copy_factored(model->layout, from->ray, from->ray_factors, to->ray, to->ray_factors);
  vector_copy(model_side_size(model, SIDE_DUAL), from->ray, to->ray);
  return LMIN_OK;
}

LminCode solution_copy(const Model *model, const Solution *solution, Solution **copy) {
  TRY(begin_copy(model, solution, solution->factors != NULL, copy));
  if (solution->factors) return end_copy(copy_from_factored(model, solution, *copy), copy);
  vector_copy(model->layout->size, solution->point[SIDE_PRIMAL], (*copy)->point[SIDE_PRIMAL]);
  vector_copy(model_side_size(model, model_user_side(model)), solution->ray, (*copy)->ray);
  return LMIN_OK;
}

/* By symmetry, a column of the lower triangle is the end of a row. `strip` has room for a tile's rows. */
static void expand_piece(const FactorRows *rows, const Piece *piece, double *strip, double *x) {
  const Tile *tile = &piece->tile;
  const int64_t n = tile->order;
  int64_t first = -FACTOR_TILE;
  for (int64_t column = 0; column < tile->columns; column++) {
    const int64_t j = cycle_global(tile->across, column);
    if (j >= first + FACTOR_TILE) {
      first = j / FACTOR_TILE * FACTOR_TILE;
      const Span down = span_window(first, FACTOR_TILE, n);
      factor_rows_multiply(rows, piece->block, down, first, strip + first, n);
    }
    int64_t row = tile_first_lower_row(tile, column);
    for (int64_t k = piece->column_start[column]; k < piece->column_start[column + 1]; k++)
      x[piece->offset + k] = strip[(j - first) * n + cycle_global(tile->down, row++)];
  }
}

LminCode factors_expand(const Factors *factors, const Layout *layout, const bool *is_passed_over, double *x) {
  const Piece *pieces = layout->pieces, *end = pieces + layout->piece_count;
  int64_t largest = 0;
  for (const Piece *piece = pieces; piece < end; piece++)
    if (piece->tile.order > largest) largest = piece->tile.order;
  SCRATCH_POOL(scratch, layout->team);
  double *strip = POOL_NEW(&scratch, double, largest *FACTOR_TILE);
  const Span span = pieces < end ? factors_span(factors, pieces->block, end[-1].block + 1) : (Span){0, 0};
  FactorRows rows;
  TRY(factors_fetch(factors, span, &scratch, &rows));
  for (const Piece *piece = pieces; piece < end; piece++)
    if (piece_is_psd(piece) && !(is_passed_over && is_passed_over[piece->block]))
      expand_piece(&rows, piece, strip, x);
  return LMIN_OK;
}

LminCode solution_expand(const Model *model, const Solution *solution, Solution **whole) {
  if (!solution->factors) return solution_copy(model, solution, whole);
  TRY(begin_copy(model, solution, false, whole));
  return end_copy(copy_from_factored(model, solution, *whole), whole);
}

/* Subspace iteration on all blocks at once. Each rank has all rows of the two matrices. */
typedef struct {
  const Layout *layout;
  const int64_t *first_index;
  int width;
  int64_t size;
  double *basis, *image; /* Q, and X Q; row by row */
  double *small, *values, *work;
} Subspace;

VECTORISED static void add_piece_product(const Piece *piece, const double *x, int64_t width, const double *in,
                                         double *out) {
  const Tile *tile = &piece->tile;
  for (int64_t column = 0; column < tile->columns; column++) {
    const int64_t j = cycle_global(tile->across, column);
    int64_t row = tile_first_lower_row(tile, column);
    for (int64_t k = piece->column_start[column]; k < piece->column_start[column + 1]; k++) {
      const int64_t i = cycle_global(tile->down, row++);
      const double value = i == j ? x[k] / 2 : x[k];
#pragma omp simd
      for (int64_t c = 0; c < width; c++) {
        out[i * width + c] += value * in[j * width + c];
        out[j * width + c] += value * in[i * width + c];
      }
    }
  }
}

static void multiply(const Subspace *subspace, const double *x) {
  const Layout *layout = subspace->layout;
  vector_zero(subspace->size, subspace->image);
  for (const Piece *piece = layout->pieces; piece < layout->pieces + layout->piece_count; piece++) {
    const int64_t at = subspace->first_index[piece->block] * subspace->width;
    add_piece_product(piece, x + piece->offset, subspace->width, subspace->basis + at, subspace->image + at);
  }
  reduce_sums(layout->team, subspace->image, subspace->size);
}

/* Replaces a block's image. To LAPACK, its n rows are columns; `rank` is the least of n and the width. */
typedef void BlockStep(const Subspace *subspace, int n, int rank, const double *basis, double *image);

static void orthonormalise(const Subspace *subspace, int n, int rank, const double *basis, double *image) {
  (void)basis;
  const int lwork = WORK_PER_COLUMN * subspace->width;
  int info = 0;
  dgelqf_(&rank, &n, image, &subspace->width, subspace->values, subspace->work, &lwork, &info);
  dorglq_(&rank, &n, &rank, image, &subspace->width, subspace->values, subspace->work, &lwork, &info);
}

/* Rayleigh and Ritz: with Q'X Q = Z diag(values) Z', the factor is Q Z sqrt(values), largest first. */
static void take_factor(const Subspace *subspace, int n, int rank, const double *basis, double *image) {
  const int width = subspace->width, lwork = WORK_PER_COLUMN * width;
  double *z = subspace->small;
  int info = 0;
  dgemm_("N", "T", &rank, &rank, &n, &MINUS_ONE, basis, &width, image, &width, &NOUGHT, z, &rank, 1, 1);
  dsyev_("V", "L", &rank, z, &rank, subspace->values, subspace->work, &lwork, &info, 1, 1);
  for (int64_t c = 0; c < rank; c++)
    vector_scale(rank, info == 0 ? sqrt(fmax(0, -subspace->values[c])) : 0, z + c * rank);
  dgemm_("T", "N", &rank, &n, &rank, &PLUS_ONE, z, &rank, basis, &width, &NOUGHT, image, &width, 1, 1);
}

/* The results become the basis. One rank takes each block, since two need not round alike. */
static void step_each_block(const Subspace *subspace, BlockStep *step) {
  const Layout *layout = subspace->layout;
  const Piece *end = layout->pieces + layout->piece_count;
  for (const Piece *piece = layout->pieces; piece < end; piece++) {
    const int n = piece->tile.order, width = subspace->width;
    const int64_t at = subspace->first_index[piece->block] * width;
    if (piece_is_led_here(piece))
      step(subspace, n, n < width ? n : width, subspace->basis + at, subspace->image + at);
  }
  vector_zero(subspace->size, subspace->basis);
  for (const Piece *piece = layout->pieces; piece < end; piece++) {
    const int64_t n = piece->tile.order, width = subspace->width, first = subspace->first_index[piece->block];
    for (int64_t i = first; piece_is_led_here(piece) && i < first + n; i++)
      vector_copy(n < width ? n : width, subspace->image + i * width, subspace->basis + i * width);
  }
  reduce_sums(layout->team, subspace->basis, subspace->size);
}

static LminCode find_factor(const Layout *layout, const double *x, int64_t kept, Factors *factors) {
  TRY(factors_resize(factors, kept, 0));
  SCRATCH_POOL(scratch, layout->team);
  const int64_t width = kept + SPARE_COLUMNS, size = factors->indices * width;
  const Subspace subspace = {.layout = layout,
                             .first_index = factors->first_index,
                             .width = (int)width,
                             .size = size,
                             .basis = POOL_NEW(&scratch, double, size),
                             .image = POOL_NEW(&scratch, double, size),
                             .small = POOL_NEW(&scratch, double, width *width),
                             .values = POOL_NEW(&scratch, double, width),
                             .work = POOL_NEW(&scratch, double, WORK_PER_COLUMN *width)};
  TRY(team_agree(layout->team));
  for (int64_t k = 0; k < size; k++) subspace.basis[k] = random_signed(0, (uint64_t)k);
  for (int step = 0; step <= SUBSPACE_STEPS; step++) {
    multiply(&subspace, x);
    step_each_block(&subspace, step < SUBSPACE_STEPS ? orthonormalise : take_factor);
  }
  for (int64_t i = 0; i < factors->count; i++)
    vector_copy(kept, subspace.basis + (factors->first + i) * width, factors->v + i * kept);
  return LMIN_OK;
}

LminCode solution_factor(const Model *model, const Solution *whole, int64_t width, Solution **factored) {
  TRY(begin_copy(model, whole, true, factored));
  vector_copy(model->layout->scalars, whole->point[SIDE_PRIMAL], (*factored)->point[SIDE_PRIMAL]);
  return end_copy(find_factor(model->layout, whole->point[SIDE_PRIMAL], width, (*factored)->factors),
                  factored);
}
