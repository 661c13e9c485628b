/* Powers of two first bring the diagonal of M below 1. If Cholesky then runs through on B = M - diag(shift),
 * its factor has L L' = B + E, where E lies on the pattern of L + L', and
 *
 *   |E_ij| <= g(k) (|L| |L'|)_ij <= g(k) / (1 - g(k)),   g(k) = (k + 2) u / (1 - (k + 2) u),   u = 2^-52,
 *
 * for k the shorter of the two rows of L (Higham, Accuracy and Stability of Numerical Algorithms,
 * theorem 10.3; one more rounding allows for a division by way of the reciprocal). A symmetric matrix is
 * semidefinite if its diagonal dominates. So M is, if shift_i >= the sum of row i of |E| and the errors. */
#include "linalg/definite.h"

#include "dist/reduce.h"
#include "linalg/dense.h"
#include "linalg/enclosure.h"
#include "linalg/vector.h"

/* A relative allowance. With at most LARGEST_ORDER terms in a sum, it covers the denominators above, the
 * roundings of the shift's own sum, and all underflows, each of which is below 2^-480. */
static const double ALLOWANCE = 1 + 0x1p-10;
static const double LARGEST_ORDER = 0x1p40;

/* A power of two whose square brings a positive diagonal entry into [1/4, 1). It is 0 for an entry that is
 * exactly 0, and NaN for any other. */
static double scale_for(double diagonal) {
  if (!(diagonal > 0 && diagonal < INFINITY)) return diagonal == 0 ? 0 : NAN;
  const int exponent = ilogb(diagonal) + 1;
  return ldexp(1, exponent > 0 ? -((exponent + 1) / 2) : -exponent / 2);
}

/* Scales an entry, and returns its scaled error: infinite if the entry rules out a proof. */
static inline double scale_entry(double *value, double error, double row_scale, double column_scale) {
  if (row_scale == 0 || column_scale == 0) return *value == 0 && error == 0 ? 0 : INFINITY;
  *value = *value * row_scale * column_scale;
  return fabs(*value) < 1 && error >= 0 ? error * row_scale * column_scale : INFINITY;
}

/* The diagonal entry of B, for an index with these lengths of its row of L and its row of L + L'. The last
 * term is for the rounding of this very difference. */
static double shifted(double diagonal, double errors, double in_row, double neighbours) {
  if (diagonal == 0 && errors == 0) return 1;
  return diagonal - ALLOWANCE * (errors + ((in_row + 2) * neighbours + 1) * DBL_EPSILON);
}

bool sparse_is_proved_above(SparseCholesky *cholesky, const double *values, const double *errors,
                            double least) {
  const int64_t n = cholesky->pattern.order, *start = cholesky->pattern.start, *row = cholesky->pattern.row;
  SCRATCH_POOL(pool, cholesky->pool.team);
  double *matrix = POOL_NEW(&pool, double, start[n]), *scale = POOL_NEW(&pool, double, n),
         *error_sum = POOL_NEW(&pool, double, n);
  int64_t *in_row = POOL_NEW(&pool, int64_t, n), *in_column = POOL_NEW(&pool, int64_t, n);
  if (!matrix || !scale || !error_sum || !in_row || !in_column || n >= LARGEST_ORDER || !enclosures_hold())
    return false;
  vector_copy(start[n], values, matrix);
  sparse_cholesky_counts(cholesky, in_row, in_column);
  for (int64_t j = 0; j < n; j++) {
    if (start[j] == start[j + 1] || row[start[j]] != j) return false;
    Enclosure diagonal = {values[start[j]], 0, errors ? errors[start[j]] : 0};
    enclosure_add(&diagonal, -least);
    matrix[start[j]] = enclosure_lower(diagonal);
    scale[j] = scale_for(matrix[start[j]]);
  }
  for (int64_t j = 0; j < n; j++)
    for (int64_t k = start[j]; k < start[j + 1]; k++) {
      const double error =
          scale_entry(&matrix[k], errors && k > start[j] ? errors[k] : 0, scale[row[k]], scale[j]);
      error_sum[j] += error;
      error_sum[row[k]] += error;
    }
  for (int64_t j = 0; j < n; j++) {
    matrix[start[j]] =
        shifted(matrix[start[j]], error_sum[j], (double)in_row[j], (double)(in_row[j] + in_column[j] - 1));
    if (!(matrix[start[j]] > 0)) return false;
  }
  return sparse_cholesky_factor(cholesky, matrix);
}

/* The terms are the diagonal, and then each edge at its later vertex. */
static bool has_term(const Graph *graph, int64_t v, int64_t k) {
  return graph_vertex(graph, graph->neighbour[k]) < graph->own.first + v;
}

LminCode graph_factor_create(const Graph *graph, LdlOptions options, Ldl **factor) {
  const Span own = graph->own;
  SCRATCH_POOL(scratch, graph->team);
  Pair *pairs = POOL_NEW(&scratch, Pair, own.count + graph->start[own.count]), *next = pairs + own.count;
  int64_t *unknowns = POOL_NEW(&scratch, int64_t, own.count);
  TRY(team_agree(graph->team));
  for (int64_t v = 0; v < own.count; v++) {
    const int32_t i = (int32_t)(unknowns[v] = own.first + v);
    pairs[v] = (Pair){i, i};
    for (int64_t k = graph->start[v]; k < graph->start[v + 1] && has_term(graph, v, k); k++)
      *next++ = (Pair){i, (int32_t)graph_vertex(graph, graph->neighbour[k])};
  }
  const LdlPattern pattern = {graph->vertices, graph->vertices, pairs,
                              next - pairs,    unknowns,        .own_count = own.count};
  return ldl_create(graph->team, &pattern, options, factor);
}

/* Of B; with no `lengths`, of the scaled M. False if they rule out a proof. */
static bool list_terms(const Graph *graph, const double *scale, const Lengths *lengths, double *terms) {
  double *next = terms + graph->own.count;
  bool may_pass = true;
  for (int64_t v = 0; v < graph->own.count; v++) {
    terms[v] = graph->diagonal[v];
    double errors = scale_entry(&terms[v], 0, scale[v], scale[v]);
    for (int64_t k = graph->start[v]; k < graph->start[v + 1] && has_term(graph, v, k); k++) {
      *next = graph->value[k];
      errors += scale_entry(next++, 0, scale[v], scale[graph->neighbour[k]]);
    }
    if (lengths) terms[v] = shifted(terms[v], errors, lengths[v].row, lengths[v].row + lengths[v].column - 1);
    may_pass &= errors == 0 && terms[v] > 0;
  }
  return may_pass;
}

LminCode graph_is_semidefinite(const Graph *graph, Ldl *factor, bool proves, bool *passes) {
  const int64_t own = graph->own.count;
  SCRATCH_POOL(scratch, graph->team);
  double *scale = POOL_NEW(&scratch, double, own + graph->ghosts), *pivots = POOL_NEW(&scratch, double, own),
         *terms = POOL_NEW(&scratch, double, own + graph->start[own]);
  Lengths *lengths = proves ? POOL_NEW(&scratch, Lengths, own) : NULL;
  *passes = false;
  TRY(team_agree(graph->team));
  if (proves) TRY(ldl_lengths(factor, lengths));
  for (int64_t v = 0; v < own; v++) scale[v] = scale_for(graph->diagonal[v]);
  graph_share(graph, sizeof *scale, scale);
  if (reduce_any(graph->team, !list_terms(graph, scale, lengths, terms) || (proves && !enclosures_hold())))
    return LMIN_OK;
  bool is_positive = false;
  TRY(ldl_factor(factor, terms, pivots, &is_positive));
  ldl_pivots(factor, pivots);
  for (int64_t v = 0; v < own; v++) is_positive &= pivots[v] > 0;
  *passes = !reduce_any(graph->team, !is_positive);
  return LMIN_OK;
}

bool dense_is_proved_semidefinite(const Tile *tile, double *values, const double *errors, double *scratch) {
  const int64_t n = tile->order;
  double *scale = scratch, *error_sum = scratch + n;
  dense_diagonal(tile, values, scale);
  for (int64_t i = 0; i < n; i++) scale[i] = scale_for(scale[i]);
  vector_zero(n, error_sum);
  for (int64_t column = 0; column < tile->columns; column++) {
    const int64_t j = cycle_global(tile->across, column);
    for (int64_t row = tile_first_lower_row(tile, column); row < tile->rows; row++) {
      const int64_t i = cycle_global(tile->down, row), at = row + column * tile->stride;
      const double error = scale_entry(&values[at], errors[at], scale[i], scale[j]);
      error_sum[i] += error;
      if (i != j) error_sum[j] += error;
    }
  }
  tile_sum(tile, error_sum, n);
  bool fails = !enclosures_hold();
  for (int64_t column = 0; column < tile->columns; column++) {
    if (!tile_has_diagonal(tile, column)) continue;
    const int64_t j = cycle_global(tile->across, column);
    double *diagonal = &values[tile_first_lower_row(tile, column) + column * tile->stride];
    *diagonal = shifted(*diagonal, error_sum[j], (double)(j + 1), (double)n);
    fails = fails || !(*diagonal > 0);
  }
  return tile_max(tile, fails) == 0 && dense_cholesky(tile, values);
}
