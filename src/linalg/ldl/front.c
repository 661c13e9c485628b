#include "linalg/ldl/front.h"

#include <float.h>
#include <math.h>

#include "dist/reduce.h"
#include "linalg/lapack.h"
#include "linalg/vector.h"

enum {
  THIN_WIDTH = 4, /* up to this, memory sets the pace, and plain loops are as fast as the BLAS */
  SMALL_OPERATIONS =
      6000,          /* width times the order squared: below it, the BLAS's calls cost more than they gain */
  SMALL_PANEL = 600, /* entries: likewise for a solve */
  DIAGONAL_BLOCK = 32, /* the pivots that plain loops take at a time, in a large front */
  SMALLEST_TILE = 200  /* of a grid's rank, in rows */
};

static const double GUARD_MARGIN = 100;     /* a replaced pivot is at least this multiple of its guard */
static const double NOISE_MARGIN = 10;      /* and of itself: a wrong sign shows how large the rounding is */
static const double GRID_EFFICIENCY = 0.6;  /* of one rank's speed: what each further rank of a grid adds */
static const double GRID_PIVOT_FLOPS = 1e5; /* the latency of the PBLAS, for each pivot */

static const double EXCHANGE_FLOPS = 2e6; /* the latency of that exchange, and of those of the solves */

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

/* A matrix from its entry (i, j) on, as the BLAS and the PBLAS each take it. */
typedef struct {
  const Tile *tile;
  double *entries;
  int i, j; /* from 1 */
} Corner;

static Corner corner(const Tile *tile, double *matrix, int i, int j) {
  return (Corner){tile, tile->grid ? matrix : matrix + i + (int64_t)j * tile->stride, i + 1, j + 1};
}

#define WHOLE(corner) (corner).entries, &(corner).tile->stride
#define ON_GRID(corner) (corner).entries, &(corner).i, &(corner).j, (corner).tile->descriptor

/* The lower triangle of c = kept c - sign a a'. */
static void subtract_square(int order, int count, double sign, Corner a, double kept, Corner c) {
  const double factor = -sign;
  if (a.tile->grid)
    pdsyrk_("L", "N", &order, &count, &factor, ON_GRID(a), &kept, ON_GRID(c));
  else
    dsyrk_("L", "N", &order, &count, &factor, WHOLE(a), &kept, WHOLE(c), 1, 1);
}

/* The panel's columns middle .. end - 1 lose the terms of the columns first .. middle - 1, which have one
 * sign. */
static void update_panel(DenseFront front, const Tile *tile, int first, int middle, int end) {
  const int count = middle - first, width = end - middle, below = tile->order - end;
  const double factor = -front.sign[first];
  if (width == 0) return;
  const Corner top = corner(tile, front.panel, middle, first), rest = corner(tile, front.panel, end, first),
               out = corner(tile, front.panel, end, middle);
  subtract_square(width, count, front.sign[first], top, 1, corner(tile, front.panel, middle, middle));
  if (below > 0 && tile->grid)
    pdgemm_("N", "T", &below, &width, &count, &factor, ON_GRID(rest), ON_GRID(top), &PLUS_ONE, ON_GRID(out));
  else if (below > 0)
    dgemm_("N", "T", &below, &width, &count, &factor, WHOLE(rest), WHOLE(top), &PLUS_ONE, WHOLE(out), 1, 1);
}

/* The pivots lie in one block of the tile. A rank that lacks it clears their guards. */
static void eliminate_block(DenseFront front, const Tile *tile, double *guards, int first, int end) {
  const int width = end - first, below = tile->order - end;
  guards += first;
  if (cycle_owner(tile->down, first) == tile->down.process &&
      cycle_owner(tile->across, first) == tile->across.process)
    eliminate_columns(width, width,
                      front.panel + cycle_count(tile->down, first) +
                          cycle_count(tile->across, first) * tile->stride,
                      tile->stride, front.sign + first, guards);
  else
    vector_zero(width, guards);
  const Corner l = corner(tile, front.panel, first, first), b = corner(tile, front.panel, end, first);
  if (below > 0 && tile->grid)
    pdtrsm_("R", "L", "T", "N", &below, &width, front.sign + first, ON_GRID(l), ON_GRID(b));
  else if (below > 0)
    dtrsm_("R", "L", "T", "N", &below, &width, front.sign + first, WHOLE(l), WHOLE(b), 1, 1, 1, 1);
}

/* NOLINTNEXTLINE(misc-no-recursion): each call halves its pivots, which have one sign */
static void eliminate_halves(DenseFront front, const Tile *tile, double *guards, int first, int end) {
  const int block = tile->grid ? (int)tile->down.block : DIAGONAL_BLOCK;
  if (first / block == (end - 1) / block) {
    eliminate_block(front, tile, guards, first, end);
    return;
  }
  const int middle = (first / block + (end - 1) / block + 1) / 2 * block;
  eliminate_halves(front, tile, guards, first, middle);
  update_panel(front, tile, first, middle, end);
  eliminate_halves(front, tile, guards, middle, end);
}

void front_eliminate(DenseFront front, double *guards, double *update, bool is_blank) {
  const int width = front.width, order = width + front.height;
  if (!front.grid && (width <= THIN_WIDTH || (double)width * order * order < SMALL_OPERATIONS)) {
    eliminate_columns(order, width, front.panel, order, front.sign, guards);
    update_by_columns(front, update, is_blank);
    return;
  }
  const Tile tile = tile_of(front.grid, order), lower = tile_of(front.grid, front.height);
  for (int first = 0, end = 0; first < width; first = end) {
    while (end < width && front.sign[end] == front.sign[first]) end++;
    eliminate_halves(front, &tile, guards, first, end);
    update_panel(front, &tile, first, end, width);
    if (front.height > 0)
      subtract_square(front.height, end - first, front.sign[first], corner(&tile, front.panel, width, first),
                      is_blank && first == 0 ? 0 : 1, corner(&lower, update, 0, 0));
  }
  if (front.grid) reduce_sums(&front.grid->team, guards, width);
}

/* The descriptor of a vector that is whole on the grid's first rank. */
typedef struct {
  int descriptor[9];
} LedVector;

static LedVector led_vector(const Grid *grid, int length) {
  return (LedVector){{1, grid->context, length, 1, length, 1, 0, 0, length}};
}

/* x <- op(L)^-1 x */
static void solve_triangle(DenseFront front, const Tile *tile, const char *op, double *x) {
  const Corner l = corner(tile, front.panel, 0, 0);
  if (front.grid)
    pdtrsv_("L", op, "N", &front.width, ON_GRID(l), x, &FIRST, &FIRST,
            led_vector(front.grid, front.width).descriptor, &FIRST);
  else
    dtrsv_("L", op, "N", &front.width, WHOLE(l), x, &FIRST, 1, 1, 1);
}

/* out -= op(M) in */
static void subtract_image(DenseFront front, const Tile *tile, const char *op, const double *in,
                           double *out) {
  const Corner m = corner(tile, front.panel, front.width, 0);
  const int lengths[2] = {front.width, front.height}, is_transposed = *op == 'T';
  if (front.height > 0 && front.grid)
    pdgemv_(op, &front.height, &front.width, &MINUS_ONE, ON_GRID(m), in, &FIRST, &FIRST,
            led_vector(front.grid, lengths[is_transposed]).descriptor, &FIRST, &PLUS_ONE, out, &FIRST, &FIRST,
            led_vector(front.grid, lengths[!is_transposed]).descriptor, &FIRST);
  else if (front.height > 0)
    dgemv_(op, &front.height, &front.width, &MINUS_ONE, WHOLE(m), in, &FIRST, &PLUS_ONE, out, &FIRST, 1);
}

static bool is_small(DenseFront front) {
  return !front.grid && (int64_t)front.width * (front.width + front.height) < SMALL_PANEL;
}

VECTORISED void front_solve_forward(DenseFront front, double *restrict x, double *restrict below) {
  const int width = front.width, order = width + front.height;
  if (!is_small(front)) {
    const Tile tile = tile_of(front.grid, order);
    solve_triangle(front, &tile, "N", x);
    subtract_image(front, &tile, "N", x, below);
    for (int j = 0; j < width && (!front.grid || front.grid->team.rank == 0); j++) x[j] *= front.sign[j];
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
    const Tile tile = tile_of(front.grid, order);
    subtract_image(front, &tile, "T", below, x);
    solve_triangle(front, &tile, "T", x);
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

int front_most_ranks(int64_t width, int64_t height) {
  const int64_t tiles = (width + height) / SMALLEST_TILE;
  return tiles < 2 ? 1 : (int)fmin((double)(tiles * tiles), INT32_MAX);
}

double front_time(double width, double height, int ranks) {
  const double latency = EXCHANGE_FLOPS + (ranks > 1 ? GRID_PIVOT_FLOPS * width : 0);
  return front_flops(width, height) / (1 + GRID_EFFICIENCY * (ranks - 1)) +
         SENT_ENTRY_FLOPS * height * height / 2 / ranks + latency;
}
