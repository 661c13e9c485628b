/* Householder tridiagonalisation where every rank holds whole columns. pdsytrd is no faster on two ranks than
 * dsytrd on one: it sweeps the matrix twice, and sends several messages, for each column. With whole columns,
 * one sweep and one reduction do.
 *
 * As in LAPACK, a panel's reflectors V and their images W are found against the matrix as it was before the
 * panel, which then loses V W' + W V' at once. Every rank computes the panel, in double precision, but all
 * use the first rank's reflectors: where a column is mere rounding, each rank's own would point elsewhere. */
#include "linalg/eigen.h"

#include "dist/reduce.h"
#include "linalg/dense.h"
#include "linalg/lapack.h"
#include "linalg/vector.h"

enum { WIDTH = 32, TOGETHER = 4 };

typedef struct {
  const Tile *tile;
  bool single;
  void *matrix;
  int n, first, width;
  double *columns, *v, *w; /* n x WIDTH each */
  void *scratch;
} Panel;

/* y += the symmetric matrix's columns j .. j + count - 1 and their mirror images, times x. */
#define DEFINE_SWEEP(name, real)                                                                             \
  VECTORISED static void name(int64_t n, int64_t j, int count, const real *a, const real *x, real y[]) {     \
    const int64_t below = count == TOGETHER ? j + TOGETHER : n;                                              \
    for (int64_t k = 0; k < count; k++) {                                                                    \
      y[j + k] += a[j + k + k * n] * x[j + k];                                                               \
      for (int64_t i = j + k + 1; i < below; i++)                                                            \
        y[i] += a[i + k * n] * x[j + k], y[j + k] += a[i + k * n] * x[i];                                    \
    }                                                                                                        \
    if (below == n) return;                                                                                  \
    const real x0 = x[j], x1 = x[j + 1], x2 = x[j + 2], x3 = x[j + 3];                                       \
    real y0 = 0, y1 = 0, y2 = 0, y3 = 0;                                                                     \
    _Pragma("omp simd reduction(+ : y0, y1, y2, y3)") for (int64_t i = below; i < n; i++) {                  \
      const real a0 = a[i], a1 = a[i + n], a2 = a[i + 2 * n], a3 = a[i + 3 * n];                             \
      y0 += a0 * x[i], y1 += a1 * x[i], y2 += a2 * x[i], y3 += a3 * x[i];                                    \
      y[i] += (a0 * x0 + a1 * x1) + (a2 * x2 + a3 * x3);                                                     \
    }                                                                                                        \
    y[j] += y0, y[j + 1] += y1, y[j + 2] += y2, y[j + 3] += y3;                                              \
  }

DEFINE_SWEEP(sweep_single, float)
DEFINE_SWEEP(sweep_double, double)

static void *entry_at(const Panel *panel, void *array, int64_t k) {
  return (char *)array + k * (int64_t)(panel->single ? sizeof(float) : sizeof(double));
}

static void store(const Panel *panel, int64_t count, const double *in, void *out) {
  if (panel->single)
    vector_narrow(count, in, out);
  else
    vector_copy(count, in, out);
}

static void load(const Panel *panel, int64_t count, const void *in, double *out) {
  if (panel->single)
    vector_widen(count, in, out);
  else
    vector_copy(count, in, out);
}

/* How many local columns from this one on are neighbours in the whole matrix, up to `most`. */
static int run_length(const Tile *tile, int64_t column, int64_t most) {
  const int64_t in_block = tile->across.block - column % tile->across.block, left = tile->columns - column;
  const int64_t run = in_block < left ? in_block : left;
  return (int)(run < most ? run : most);
}

/* y = A v on the rows and columns from `from` on. */
static void multiply(const Panel *panel, int from, const double *v, double *y) {
  const Tile *tile = panel->tile;
  const int n = panel->n;
  void *x = panel->scratch, *sum = (double *)panel->scratch + n;
  store(panel, n - from, v + from, entry_at(panel, x, from));
  vector_zero(n, sum);
  int count = 0;
  for (int64_t column = cycle_count(tile->across, from); column < tile->columns; column += count) {
    const void *a = entry_at(panel, panel->matrix, column * n);
    count = run_length(tile, column, TOGETHER);
    if (panel->single)
      sweep_single(n, cycle_global(tile->across, column), count, a, x, sum);
    else
      sweep_double(n, cycle_global(tile->across, column), count, a, x, sum);
  }
  load(panel, n - from, entry_at(panel, sum, from), y + from);
  tile_sum(tile, y + from, n - from);
}

/* y -= left[from:, :count] factors, where the factors lie `stride` apart. */
static void subtract(const Panel *panel, int from, int count, const double *left, const double *factors,
                     int stride, double *y) {
  const int height = panel->n - from;
  dgemv_("N", &height, &count, &MINUS_ONE, left + from, &panel->n, factors, &stride, &PLUS_ONE, y + from,
         &FIRST, 1);
}

/* Brings the panel's k-th column up to date, and finds its reflector. Returns the reflector's scale. */
static double reflect(const Panel *panel, int k) {
  const int n = panel->n, j = panel->first + k, from = j + 1, height = n - from;
  double *column = panel->columns + (int64_t)k * n, *v = panel->v + (int64_t)k * n,
         *w = panel->w + (int64_t)k * n;
  subtract(panel, j, k, panel->v, panel->w + j, n, column);
  subtract(panel, j, k, panel->w, panel->v + j, n, column);
  if (height == 0) return 0;
  double scale = 0, overlaps[WIDTH];
  dlarfg_(&height, column + from, column + from + 1, &FIRST, &scale);
  /* The scale travels in the diagonal's place. */
  const double diagonal = column[j];
  column[j] = scale;
  broadcast_bytes(&panel->tile->grid->team, column + j, (height + 1) * (int64_t)sizeof *column);
  scale = column[j];
  column[j] = diagonal;
  vector_copy(height, column + from, v + from);
  v[from] = 1;

  multiply(panel, from, v, w);
  dgemv_("T", &height, &k, &PLUS_ONE, panel->w + from, &n, v + from, &FIRST, &NOUGHT, overlaps, &FIRST, 1);
  subtract(panel, from, k, panel->v, overlaps, 1, w);
  dgemv_("T", &height, &k, &PLUS_ONE, panel->v + from, &n, v + from, &FIRST, &NOUGHT, overlaps, &FIRST, 1);
  subtract(panel, from, k, panel->w, overlaps, 1, w);
  vector_combine(height, scale, w + from, -scale * scale / 2 * vector_dot(height, w + from, v + from),
                 v + from, w + from);
  return scale;
}

static void reduce_panel(const Panel *panel, void *scales) {
  const Tile *tile = panel->tile;
  const int64_t n = panel->n, begin = cycle_count(tile->across, panel->first),
                end = cycle_count(tile->across, panel->first + panel->width);
  vector_zero(n * panel->width, panel->columns);
  for (int64_t column = begin; column < end; column++) {
    const int64_t j = cycle_global(tile->across, column);
    load(panel, n - j, entry_at(panel, panel->matrix, j + column * n),
         panel->columns + j + (j - panel->first) * n);
  }
  tile_sum(tile, panel->columns, n * panel->width);
  double found[WIDTH];
  for (int k = 0; k < panel->width; k++) found[k] = reflect(panel, k);
  for (int64_t column = begin; column < end; column++) {
    const int64_t j = cycle_global(tile->across, column), k = j - panel->first;
    store(panel, n - j, panel->columns + j + k * n, entry_at(panel, panel->matrix, j + column * n));
    store(panel, 1, &found[k], entry_at(panel, scales, column));
  }
}

/* The rest loses [V W] [W V]', both of which are within [V W V]. */
static void update_rest(const Panel *panel) {
  static const float minus_one = -1, plus_one = 1;
  const Tile *tile = panel->tile;
  const int n = panel->n, depth = 2 * WIDTH;
  const int64_t part = (int64_t)n * WIDTH;
  store(panel, 2 * part, panel->v, panel->scratch);
  store(panel, part, panel->v, entry_at(panel, panel->scratch, 2 * part));
  int count = 0;
  for (int64_t column = cycle_count(tile->across, panel->first + WIDTH); column < tile->columns;
       column += count) {
    const int64_t j = cycle_global(tile->across, column);
    const int height = n - (int)j;
    const void *left = entry_at(panel, panel->scratch, j), *right = entry_at(panel, panel->scratch, part + j);
    void *rest = entry_at(panel, panel->matrix, j + column * n);
    count = run_length(tile, column, n);
    if (panel->single)
      sgemm_("N", "T", &height, &count, &depth, &minus_one, left, &n, right, &n, &plus_one, rest, &n, 1, 1);
    else
      dgemm_("N", "T", &height, &count, &depth, &MINUS_ONE, left, &n, right, &n, &PLUS_ONE, rest, &n, 1, 1);
  }
}

void row_tridiagonalise(const Tile *tile, Workspace *work, bool single, void *matrix, void *scales) {
  _Static_assert(3 * WIDTH <= PANEL_WIDTH, "the panel, V and W fit the workspace");
  const int n = tile->order;
  const int64_t part = (int64_t)n * WIDTH;
  Panel panel = {tile,
                 single,
                 matrix,
                 n,
                 .columns = work->panel,
                 .v = work->panel + part,
                 .w = work->panel + 2 * part,
                 .scratch = work->lapack};
  for (; panel.first < n; panel.first += WIDTH) {
    panel.width = n - panel.first < WIDTH ? n - panel.first : WIDTH;
    reduce_panel(&panel, scales);
    if (panel.first + WIDTH < n) update_rest(&panel);
  }
}
