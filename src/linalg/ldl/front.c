#include "linalg/ldl/front.h"

#include <float.h>
#include <math.h>

#include "linalg/lapack.h"
#include "linalg/vector.h"

enum {
  THIN_WIDTH = 4, /* up to this, memory sets the pace, and plain loops are as fast as the BLAS */
  SMALL_OPERATIONS =
      6000,          /* width times the order squared: below it, the BLAS's calls cost more than they gain */
  SMALL_PANEL = 600, /* entries: likewise for a solve */
  DIAGONAL_BLOCK = 32, /* the pivots that plain loops take at a time, in a large front */
};

static const double GUARD_MARGIN = 100; /* a replaced pivot is at least this multiple of its guard */
static const double NOISE_MARGIN = 10;  /* and of itself: a wrong sign shows how large the rounding is */

#define INLINED static inline __attribute__((always_inline))

/* out[i] -= sum over k of sign[k] a[0, k] a[i, k] */
INLINED void subtract_products(int rows, int count, const double *a, int64_t stride, const double *sign,
                               double *restrict out) {
  int k = 0;
  for (; k + 4 <= count; k += 4, a += 4 * stride) {
    const double *b = a + stride, *c = b + stride, *d = c + stride;
    const double fa = sign[k] * a[0], fb = sign[k + 1] * b[0], fc = sign[k + 2] * c[0],
                 fd = sign[k + 3] * d[0];
#pragma omp simd
    for (int i = 0; i < rows; i++) out[i] -= (fa * a[i] + fb * b[i]) + (fc * c[i] + fd * d[i]);
  }
  for (; k < count; k++, a += stride) {
    const double fa = sign[k] * a[0];
#pragma omp simd
    for (int i = 0; i < rows; i++) out[i] -= fa * a[i];
  }
}

/* Left-looking, on a panel of `rows` rows. */
VECTORISED static void eliminate_columns(int rows, int width, double *panel, int64_t stride,
                                         const double *sign, double *guards) {
  for (int j = 0; j < width; j++) {
    double *column = panel + j * stride + j;
    subtract_products(rows - j, j, panel + j, stride, sign, column);
    const double found = sign[j] * column[0], guard = guards[j];
    const double pivot =
        found <= guard ? fmax(fmax(GUARD_MARGIN * guard, -NOISE_MARGIN * found), DBL_MIN) : found;
    guards[j] = found;
    column[0] = sqrt(pivot);
    const double factor = sign[j] / column[0];
#pragma omp simd
    for (int i = 1; i < rows - j; i++) column[i] *= factor;
  }
}

VECTORISED static void update_by_columns(DenseFront front, double *update, bool is_blank) {
  const int height = front.height, order = front.width + height;
  for (int j = 0; j < height; j++) {
    double *column = update + (int64_t)j * height + j;
    if (is_blank)
#pragma omp simd
      for (int i = 0; i < height - j; i++) column[i] = 0;
    subtract_products(height - j, front.width, front.panel + front.width + j, order, front.sign, column);
  }
}

static double *entry_at(DenseFront front, int i, int j) {
  return front.panel + i + (int64_t)j * (front.width + front.height);
}

/* The panel's columns middle .. end - 1 lose the terms of the columns first .. middle - 1, which have one
 * sign. */
static void update_panel(DenseFront front, int first, int middle, int end) {
  const int order = front.width + front.height, count = middle - first, width = end - middle,
            below = order - end;
  const double factor = -front.sign[first], *top = entry_at(front, middle, first);
  if (width == 0) return;
  dsyrk_("L", "N", &width, &count, &factor, top, &order, &PLUS_ONE, entry_at(front, middle, middle), &order,
         1, 1);
  if (below > 0)
    dgemm_("N", "T", &below, &width, &count, &factor, entry_at(front, end, first), &order, top, &order,
           &PLUS_ONE, entry_at(front, end, middle), &order, 1, 1);
}

/* NOLINTNEXTLINE(misc-no-recursion): each call halves its pivots, which have one sign */
static void eliminate_halves(DenseFront front, double *guards, int first, int end) {
  if (first / DIAGONAL_BLOCK == (end - 1) / DIAGONAL_BLOCK) {
    const int order = front.width + front.height, width = end - first, below = order - end;
    double *l = entry_at(front, first, first);
    eliminate_columns(width, width, l, order, front.sign + first, guards + first);
    if (below > 0)
      dtrsm_("R", "L", "T", "N", &below, &width, front.sign + first, l, &order, l + width, &order, 1, 1, 1,
             1);
    return;
  }
  const int middle = (first / DIAGONAL_BLOCK + (end - 1) / DIAGONAL_BLOCK + 1) / 2 * DIAGONAL_BLOCK;
  eliminate_halves(front, guards, first, middle);
  update_panel(front, first, middle, end);
  eliminate_halves(front, guards, middle, end);
}

void front_eliminate(DenseFront front, double *guards, double *update, bool is_blank) {
  const int width = front.width, order = width + front.height;
  if (width <= THIN_WIDTH || (double)width * order * order < SMALL_OPERATIONS) {
    eliminate_columns(order, width, front.panel, order, front.sign, guards);
    update_by_columns(front, update, is_blank);
    return;
  }
  for (int first = 0, end = 0; first < width; first = end) {
    while (end < width && front.sign[end] == front.sign[first]) end++;
    eliminate_halves(front, guards, first, end);
    update_panel(front, first, end, width);
    const int count = end - first;
    const double factor = -front.sign[first], kept = is_blank && first == 0 ? 0 : 1;
    if (front.height > 0)
      dsyrk_("L", "N", &front.height, &count, &factor, entry_at(front, width, first), &order, &kept, update,
             &front.height, 1, 1);
  }
}

/* x <- op(L)^-1 x */
static void solve_triangle(DenseFront front, const char *op, double *x) {
  const int order = front.width + front.height;
  dtrsv_("L", op, "N", &front.width, front.panel, &order, x, &FIRST, 1, 1, 1);
}

/* out -= op(M) in */
static void subtract_image(DenseFront front, const char *op, const double *in, double *out) {
  const int order = front.width + front.height;
  if (front.height > 0)
    dgemv_(op, &front.height, &front.width, &MINUS_ONE, front.panel + front.width, &order, in, &FIRST,
           &PLUS_ONE, out, &FIRST, 1);
}

static bool is_small(DenseFront front) {
  return (int64_t)front.width * (front.width + front.height) < SMALL_PANEL;
}

VECTORISED void front_solve_forward(DenseFront front, double *restrict x, double *restrict below) {
  const int width = front.width, order = width + front.height;
  if (!is_small(front)) {
    solve_triangle(front, "N", x);
    subtract_image(front, "N", x, below);
    for (int j = 0; j < width; j++) x[j] *= front.sign[j];
    return;
  }
  for (int j = 0; j < width; j++) {
    const double *column = front.panel + (int64_t)j * order, value = x[j] *= 1 / column[j];
    for (int i = j + 1; i < width; i++) x[i] -= value * column[i];
  }
  const double *a = front.panel + width;
  int j = 0;
  for (; j + 4 <= width; j += 4, a += 4 * (int64_t)order) {
    const double *b = a + order, *c = b + order, *d = c + order;
#pragma omp simd
    for (int i = 0; i < front.height; i++)
      below[i] -= (x[j] * a[i] + x[j + 1] * b[i]) + (x[j + 2] * c[i] + x[j + 3] * d[i]);
  }
  for (; j < width; j++, a += order)
#pragma omp simd
    for (int i = 0; i < front.height; i++) below[i] -= x[j] * a[i];
  for (j = 0; j < width; j++) x[j] *= front.sign[j];
}

VECTORISED void front_solve_backward(DenseFront front, double *restrict x, const double *restrict below) {
  const int width = front.width, order = width + front.height;
  if (!is_small(front)) {
    subtract_image(front, "T", below, x);
    solve_triangle(front, "T", x);
    return;
  }
  const double *a = front.panel + width;
  for (int j = 0; j < width; j += 2, a += 2 * (int64_t)order) {
    const double *b = j + 1 < width ? a + order : a;
    double first = 0, second = 0;
#pragma omp simd reduction(+ : first, second)
    for (int i = 0; i < front.height; i++) first += a[i] * below[i], second += b[i] * below[i];
    x[j] -= first;
    if (j + 1 < width) x[j + 1] -= second;
  }
  for (int j = width - 1; j >= 0; j--) {
    const double *row = front.panel + j, value = x[j] *= 1 / row[(int64_t)j * order];
    for (int k = 0; k < j; k++) x[k] -= value * row[(int64_t)k * order];
  }
}
