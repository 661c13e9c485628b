#include "linalg/eigen.h"

#include <math.h>

#include "dist/random.h"
#include "dist/reduce.h"
#include "linalg/dense.h"
#include "linalg/lapack.h"
#include "linalg/vector.h"

enum { FEWEST_STEPS = 12 }; /* an early Ritz pair can be accurate without being the least one */
enum { STEPS_BETWEEN_TESTS = 4 };

/* Makes w orthogonal to the basis, in two passes, and returns its component along the last basis vector. */
static double orthogonalise(int n, int count, const double *basis, double *w, double *components) {
  double along_last = 0;
  for (int pass = 0; pass < 2; pass++) {
    dgemv_("T", &n, &count, &PLUS_ONE, basis, &n, w, &FIRST, &NOUGHT, components, &FIRST, 1);
    dgemv_("N", &n, &count, &MINUS_ONE, basis, &n, components, &FIRST, &PLUS_ONE, w, &FIRST, 1);
    along_last += components[count - 1];
  }
  return along_last;
}

/* The recurrence magnifies rounding, so on a grid all ranks go on from the first one's numbers. */
static void share_on_grid(const Tile *tile, double *values, int count) {
  if (tile->grid) broadcast_bytes(&tile->grid->team, values, count * (int64_t)sizeof *values);
}

Ritz lanczos_least(const Tile *tile, Workspace *work, const double *half, LanczosRule rule, double *vector) {
  const int n = tile->order, most = n < PANEL_WIDTH ? n : PANEL_WIDTH;
  double *basis = work->panel, *w = work->vector[0], *alpha = work->vector[1], *beta = work->vector[2];
  double *coefficients = work->vector[3], *scratch = work->vector[4];
  for (int k = 0; k < n; k++) w[k] = random_signed(rule.seed, (uint64_t)k);
  double length = sqrt(vector_dot(n, w, w)), size = 0;
  Ritz ritz = {NAN, NAN};
  for (int steps = 1; steps <= most; steps++) {
    double *q = basis + (int64_t)(steps - 1) * n;
    vector_combine(n, 1 / length, w, 0, w, q);
    dense_apply_half(tile, half, q, w, scratch);
    alpha[steps - 1] = orthogonalise(n, steps, basis, w, coefficients);
    share_on_grid(tile, w, n);
    share_on_grid(tile, &alpha[steps - 1], 1);
    beta[steps - 1] = length = sqrt(vector_dot(n, w, w));
    if (!isfinite(length)) return (Ritz){NAN, NAN};
    size = fmax(size, fabs(alpha[steps - 1]) + length);
    const bool is_last = steps == most || length <= 1e-14 * size;
    if (!is_last && (steps < FEWEST_STEPS || steps % STEPS_BETWEEN_TESTS != 0)) continue;

    ritz.value = tridiagonal_least(steps, alpha, beta, work, coefficients);
    ritz.residual = length * fabs(coefficients[steps - 1]);
    if (tile->grid) broadcast_bytes(&tile->grid->team, &ritz, sizeof ritz);
    if (!is_last && ritz.residual > rule.absolute + rule.relative * fabs(ritz.value)) continue;
    if (!vector) break;
    dgemv_("N", &n, &steps, &PLUS_ONE, basis, &n, coefficients, &FIRST, &NOUGHT, vector, &FIRST, 1);
    share_on_grid(tile, vector, n);
    break;
  }
  return ritz;
}
