#include "affine/gram/spread_factor.h"

#include "dist/reduce.h"

static const double LEAST_SPEEDUP = 1.15; /* a smaller gain is within the error of the estimate */

static LminCode distribute(SpreadFactor *spread, const int64_t *order, const int *owner, int64_t grid_order) {
  const int64_t m = spread->pattern.order;
  int64_t count = 0;
  for (int64_t j = 0; j < m; j++) count += owner[j] == SEPARATOR;
  subdomain_create(&spread->pool, spread->pattern, order, owner, &spread->own);
  const Subdomain *own = &spread->own;
  spread->index = POOL_NEW(&spread->pool, int64_t, count);
  spread->position = POOL_NEW(&spread->pool, int64_t, m);
  spread->boundary = POOL_NEW(&spread->pool, int64_t, count);
  spread->rhs = POOL_NEW(&spread->pool, double, count);
  TRY(team_agree(spread->team));
  for (int64_t k = 0, next = 0; k < m; k++) {
    spread->position[order[k]] = owner[order[k]] == SEPARATOR ? next : -1;
    if (owner[order[k]] == SEPARATOR) spread->index[next++] = order[k];
  }
  for (int64_t k = 0; k < own->boundary; k++)
    spread->boundary[k] = spread->position[own->index[own->interior + 1 + k]];
  spread->separator = dense_factor_plan(spread->team, count, 0, grid_order);
  spread->bytes = reduce_max(spread->team, own->bytes) + dense_factor_bytes(&spread->separator);
  return LMIN_OK;
}

LminCode spread_factor_create(Team *team, LowerPattern pattern, const SparseCholesky *whole,
                              int64_t grid_order, SpreadFactor **out) {
  *out = NULL;
  if (team->size == 1 && grid_order <= 0) return LMIN_OK;
  SCRATCH_POOL(scratch, team);
  int64_t *order = POOL_NEW(&scratch, int64_t, pattern.order);
  int *owner = POOL_NEW(&scratch, int, pattern.order);
  TRY(team_agree(team));
  const double speedup =
      broadcast_value(team, team->rank == 0 ? tree_cut(team, whole, grid_order > 0, order, owner) : 0);
  TRY(team_agree(team));
  if (!(speedup > (grid_order > 0 ? 0 : LEAST_SPEEDUP))) return LMIN_OK;
  broadcast_bytes(team, order, pattern.order * (int64_t)sizeof *order);
  broadcast_bytes(team, owner, pattern.order * (int64_t)sizeof *owner);
  SpreadFactor *spread = *out = POOL_OBJECT(team, SpreadFactor);
  TRY(team_agree(team));
  *spread = (SpreadFactor){spread->pool, team, pattern, .speedup = speedup};
  return distribute(spread, order, owner, grid_order);
}

void spread_factor_destroy(SpreadFactor *spread) {
  if (!spread) return;
  sparse_cholesky_destroy(spread->own.cholesky);
  dense_factor_close(&spread->separator);
  pool_release(&spread->pool);
}

static void sum_updates(SpreadFactor *spread) {
  DenseFactor *separator = &spread->separator;
  const int64_t count = spread->own.boundary, *boundary = spread->boundary;
  for (int64_t first = 0, j = 0; first < separator->order; first += DENSE_STRIP) {
    const int64_t height = separator->order - first;
    double *strip = dense_factor_open_strip(separator, first);
    for (; j < count && boundary[j] < first + DENSE_STRIP; j++)
      for (int64_t i = j; i < count; i++)
        strip[boundary[i] + (boundary[j] - first) * height] = spread->own.update[i + j * count];
    dense_factor_sum_strip(separator, first);
  }
}

static void add_own_entries(SpreadFactor *spread, const double *values) {
  const LowerPattern pattern = spread->pattern;
  for (int64_t one = 0; one < spread->separator.order; one++) {
    const int64_t j = spread->index[one];
    for (int64_t k = pattern.start[j]; k < pattern.start[j + 1]; k++) {
      const int64_t other = spread->position[pattern.row[k]], column = one < other ? one : other;
      if (other >= 0) dense_factor_add(&spread->separator, one + other - column, column, values[k]);
    }
  }
}

bool spread_factor_compute(SpreadFactor *spread, const double *values) {
  DenseFactor *separator = &spread->separator;
  const bool is_factored = subdomain_factor(&spread->own, values);
  if (team_agree(spread->team) != LMIN_OK || reduce_any(spread->team, !is_factored)) return false;
  if (separator->order == 0) return true;
  if (dense_factor_allocate(separator, &spread->pool) != LMIN_OK) return false;
  sum_updates(spread);
  add_own_entries(spread, values);
  return dense_factor_eliminate(separator);
}

/* Completes a vector of which each rank has written its interior. Rank 0 has the separator's part. */
static void gather(SpreadFactor *spread, double *whole) {
  for (int64_t k = 0; k < spread->separator.order && spread->team->rank == 0; k++)
    whole[spread->index[k]] = spread->rhs[k];
  reduce_sums(spread->team, whole, spread->pattern.order);
}

void spread_factor_solve(SpreadFactor *spread, double *rhs) {
  Subdomain *own = &spread->own;
  const int64_t count = spread->separator.order;
  double *at_boundary = own->x + own->interior + 1;
  for (int64_t k = 0; k < own->interior; k++) own->x[k] = rhs[own->index[k]];
  vector_zero(own->boundary, at_boundary);
  subdomain_solve(own, false);
  if (count > 0) {
    for (int64_t k = 0; k < count; k++) spread->rhs[k] = spread->team->rank == 0 ? rhs[spread->index[k]] : 0;
    for (int64_t k = 0; k < own->boundary; k++) spread->rhs[spread->boundary[k]] += at_boundary[k];
    reduce_sums(spread->team, spread->rhs, count);
    dense_factor_solve(&spread->separator, spread->rhs);
    for (int64_t k = 0; k < own->boundary; k++) at_boundary[k] = spread->rhs[spread->boundary[k]];
  }
  subdomain_solve(own, true);
  vector_zero(spread->pattern.order, rhs);
  for (int64_t k = 0; k < own->interior; k++) rhs[own->index[k]] = own->x[k];
  gather(spread, rhs);
}

void spread_factor_pivots(SpreadFactor *spread, double *pivots) {
  vector_zero(spread->pattern.order, pivots);
  subdomain_pivots(&spread->own, pivots);
  if (spread->separator.order > 0) dense_factor_pivots(&spread->separator, spread->rhs);
  gather(spread, pivots);
}
