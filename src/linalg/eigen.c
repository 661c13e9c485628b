#include "linalg/eigen.h"

#include <math.h>

#include "dist/reduce.h"
#include "linalg/dense.h"
#include "linalg/lapack.h"
#include "linalg/vector.h"

enum { SMALLEST_SINGLE_ORDER = 48 }; /* below it, single precision gains nothing */

/* pssyntrd calls psgemr2d, which in ScaLAPACK 2.2.0 writes to standard output. */
#ifdef LMIN_PSGEMR2D_PRINTS
#define SINGLE_SQUARE_SYTRD pssytrd_
#else
#define SINGLE_SQUARE_SYTRD pssyntrd_
#endif

typedef struct {
  size_t width;
  const void *one, *zero;
  Sytrd *sytrd;
  Stedc *stedc;
  Ormtr *ormtr;
  Syrk *syrk;
  GridSytrd *grid_sytrd, *square_sytrd;
  GridStedc *grid_stedc;
  GridOrmtr *grid_ormtr;
  GridSyrk *grid_syrk;
} Routines;

static const Routines *routines(bool single) {
  static const float one = 1, zero = 0;
  static const Routines of_double = {sizeof(double), &PLUS_ONE, &NOUGHT,   dsytrd_,  dstedc_,  dormtr_,
                                     dsyrk_,         pdsytrd_,  pdsyntrd_, pdstedc_, pdormtr_, pdsyrk_};
  static const Routines of_single = {
      sizeof(float),       &one,     &zero,    ssytrd_, sstedc_, sormtr_, ssyrk_, pssytrd_,
      SINGLE_SQUARE_SYTRD, psstedc_, psormtr_, pssyrk_};
  return single ? &of_single : &of_double;
}

static double load(bool single, const void *array, int64_t k) {
  return single ? ((const float *)array)[k] : ((const double *)array)[k];
}

Eigen eigen_create(const Tile *tile, Workspace *work, Pool *pool) {
  return (Eigen){.tile = tile,
                 .work = work,
                 .reflectors = POOL_NEW(pool, double, tile_size(tile)),
                 .scales = POOL_NEW(pool, double, tile->order),
                 .vectors = POOL_NEW(pool, double, tile_size(tile))};
}

/* The largest magnitude in the lower triangle. ScaLAPACK hangs or aborts on a NaN, so this comes first. */
static double largest_entry(const Tile *tile, const double *matrix) {
  double largest = 0;
  for (int64_t column = 0; column < tile->columns; column++) {
    const int64_t first = tile_first_lower_row(tile, column);
    const double here = vector_largest(tile->rows - first, matrix + first + column * tile->stride);
    if (here > largest || isnan(here)) largest = here;
  }
  return tile_max(tile, largest);
}

/* Leaves H in `matrix` and `scales`, and gives every rank T: its diagonal, and then its subdiagonal. */
static void tridiagonalise(const Tile *tile, Workspace *work, bool single, void *matrix, void *scales,
                           double *band) {
  const int n = tile->order;
  int info = 0;
  if (tile->grid)
    (tile_has_square_reduction(tile) ? routines(single)->square_sytrd : routines(single)->grid_sytrd)(
        "L", &n, matrix, &FIRST, &FIRST, tile->descriptor, band, band + n, scales, work->lapack,
        &work->lapack_size, &info, 1);
  else
    routines(single)->sytrd("L", &n, matrix, &n, band, band + n, scales, work->lapack, &work->lapack_size,
                            &info, 1);
  vector_zero(2 * (int64_t)n, band);
  for (int64_t column = 0; column < tile->columns; column++) {
    const int64_t j = cycle_global(tile->across, column);
    for (int64_t i = j; i <= j + 1 && i < n; i++)
      if (!tile->grid || cycle_owner(tile->down, i) == tile->down.process)
        band[(i - j) * n + j] = load(single, matrix, cycle_count(tile->down, i) + column * tile->stride);
  }
  tile_sum(tile, band, 2 * (int64_t)n);
}

/* Order 2 in closed form, with H = 1. */
static void decompose_pair(Eigen *eigen, const double *matrix, double *values) {
  double cosine = 0, sine = 0, first = 0, second = 0, *z = eigen->vectors;
  dlaev2_(&matrix[0], &matrix[1], &matrix[3], &first, &second, &cosine, &sine);
  const int64_t at = first > second ? 1 : 0;
  values[at] = first, z[2 * at] = cosine, z[2 * at + 1] = sine;
  values[1 - at] = second, z[2 - 2 * at] = -sine, z[3 - 2 * at] = cosine;
}

static bool is_pair(const Tile *tile) {
  return tile->order == 2 && !tile->grid;
}

static bool solve_tridiagonal(Eigen *eigen, double *band, double *values) {
  const Tile *tile = eigen->tile;
  Workspace *work = eigen->work;
  const Routines *call = routines(eigen->single);
  const int n = tile->order;
  char *d = eigen->single ? (char *)work->vector[2] : (char *)band, *e = d + (size_t)n * call->width;
  if (eigen->single) vector_narrow(2 * (int64_t)n, band, (float *)d);
  /* ScaLAPACK sets only the diagonal blocks of Z, and takes the rest to be zero. */
  if (tile->grid) vector_zero(tile_size(tile), eigen->vectors);
  int info = 0;
  if (tile->grid)
    call->grid_stedc("I", &n, d, e, eigen->vectors, &FIRST, &FIRST, tile->descriptor, work->lapack,
                     &work->lapack_size, work->integers, &work->integer_size, &info, 1);
  else
    call->stedc("I", &n, d, e, eigen->vectors, &n, work->lapack, &work->lapack_size, work->integers,
                &work->integer_size, &info, 1);
  for (int k = 0; k < n; k++) values[k] = load(eigen->single, d, k);
  /* For a matrix of one block, only the first rank has them. */
  if (tile->grid) broadcast_bytes(&tile->grid->team, values, n * (int64_t)sizeof *values);
  return tile_max(tile, info != 0) == 0;
}

void eigen_decompose(Eigen *eigen, const double *matrix, Precision precision, double *values) {
  const Tile *tile = eigen->tile;
  const double largest = largest_entry(tile, matrix);
  eigen->single = precision == PRECISION_SINGLE && tile->order >= SMALLEST_SINGLE_ORDER && largest > 1e-10 &&
                  largest < 1e10;
  eigen->failed = !(largest < 1e150);
  if (!eigen->failed && is_pair(tile)) {
    decompose_pair(eigen, matrix, values);
  } else if (!eigen->failed) {
    if (eigen->single)
      vector_narrow(tile_size(tile), matrix, eigen->reflectors);
    else
      dense_copy(tile, matrix, eigen->reflectors);
    tridiagonalise(tile, eigen->work, eigen->single, eigen->reflectors, eigen->scales,
                   eigen->work->vector[0]);
    eigen->failed = !solve_tridiagonal(eigen, eigen->work->vector[0], values);
  }
  for (int k = 0; eigen->failed && k < tile->order; k++) values[k] = NAN;
}

static void weigh_columns(const Eigen *eigen, const double *weights, int first, int end, void *out) {
  const Tile *tile = eigen->tile;
  for (int64_t column = cycle_count(tile->across, first); column < cycle_count(tile->across, end); column++) {
    const double factor = sqrt(weights[cycle_global(tile->across, column)]);
    const int64_t start = column * tile->stride, stop = start + tile->rows;
    if (eigen->single)
      for (int64_t k = start; k < stop; k++)
        ((float *)out)[k] = (float)factor * ((const float *)eigen->vectors)[k];
    else
      for (int64_t k = start; k < stop; k++)
        ((double *)out)[k] = factor * ((const double *)eigen->vectors)[k];
  }
}

void eigen_vectors(const Eigen *eigen, const double *weights, int first, int end, void *out) {
  const Tile *tile = eigen->tile;
  Workspace *work = eigen->work;
  const Routines *call = routines(eigen->single);
  const int n = tile->order, count = end - first, start = first + 1, *d = tile->descriptor;
  weigh_columns(eigen, weights, first, end, out);
  int info = 0;
  if (tile->grid)
    call->grid_ormtr("L", "L", "N", &n, &count, eigen->reflectors, &FIRST, &FIRST, d, eigen->scales, out,
                     &FIRST, &start, d, work->lapack, &work->lapack_size, &info, 1, 1, 1);
  else if (!is_pair(tile))
    call->ormtr("L", "L", "N", &n, &count, eigen->reflectors, &n, eigen->scales,
                (char *)out + (size_t)first * (size_t)n * call->width, &n, work->lapack, &work->lapack_size,
                &info, 1, 1, 1);
}

void eigen_compose(const Eigen *eigen, const double *weights, double *out) {
  const Tile *tile = eigen->tile;
  const Routines *call = routines(eigen->single);
  const int n = tile->order, *d = tile->descriptor;
  int first = 0, end = n;
  while (first < end && weights[first] == 0) first++;
  while (first < end && weights[end - 1] == 0) end--;
  if (eigen->failed || first == end) {
    for (int64_t k = 0; k < tile_size(tile); k++) out[k] = eigen->failed ? NAN : 0;
    return;
  }
  void *columns = eigen->work->matrix[1], *sum = eigen->single ? eigen->work->matrix[2] : out;
  const int count = end - first, start = first + 1;
  eigen_vectors(eigen, weights, first, end, columns);
  if (tile->grid)
    call->grid_syrk("L", "N", &n, &count, call->one, columns, &FIRST, &start, d, call->zero, sum, &FIRST,
                    &FIRST, d);
  else
    call->syrk("L", "N", &n, &count, call->one, (char *)columns + (size_t)first * (size_t)n * call->width, &n,
               call->zero, sum, &n, 1, 1);
  if (eigen->single) vector_widen(tile_size(tile), sum, out);
}

double tridiagonal_least(int order, const double *diagonal, const double *beside, Workspace *work,
                         double *vector) {
  double *d = work->lapack, *e = d + order, *values = e + order, *scratch = values + order;
  vector_copy(order, diagonal, d);
  vector_copy(order - 1, beside, e);
  int found = 0, info = 0;
  if (!vector && order < 24) { /* all by QL is quicker than one by bisection */
    dsterf_(&order, d, e, &info);
    return info == 0 ? d[0] : NAN;
  }
  dstevx_(vector ? "V" : "N", "I", &order, d, e, &NOUGHT, &NOUGHT, &FIRST, &FIRST, &NOUGHT, &found, values,
          vector ? vector : scratch, &order, scratch, work->integers + order, work->integers, &info, 1, 1);
  return info == 0 && found >= 1 ? values[0] : NAN;
}

double eigen_least(const Tile *tile, Workspace *work, double *matrix, double *vector) {
  if (!(largest_entry(tile, matrix) < 1e150)) return NAN;
  const int n = tile->order;
  double *band = work->vector[0], *scales = work->vector[2];
  tridiagonalise(tile, work, false, matrix, scales, band);
  const double least = tridiagonal_least(n, band, band + n, work, vector);
  int info = 0;
  if (vector)
    dormtr_("L", "L", "N", &n, &FIRST, matrix, &n, scales, vector, &n, work->lapack, &n, &info, 1, 1, 1);
  return least;
}
