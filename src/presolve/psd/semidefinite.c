#include "presolve/psd/semidefinite.h"

#include "dist/random.h"
#include "dist/reduce.h"
#include "linalg/vector.h"

#define VANISHED 1e-13 /* of a number: if elimination leaves less, that counts as zero */
enum { MOST_RANK = 128, MOST_NUMBERS = 1 << 23 };

Range range_begin(int64_t order, Pool *pool) {
  const int64_t fits = MOST_NUMBERS / (order + 1) + 1, most = fits < MOST_RANK ? fits : MOST_RANK;
  return (Range){.team = pool->team,
                 .order = order,
                 .most_rank = most,
                 .basis = POOL_NEW(pool, double, most *order),
                 .pivots = POOL_NEW(pool, int64_t, most),
                 .factor = POOL_NEW(pool, double, most *order),
                 .diagonal = POOL_NEW(pool, double, order),
                 .left = POOL_NEW(pool, double, order),
                 .probe = POOL_NEW(pool, double, order)};
}

/* A column of the matrix, or for -1 its diagonal. Each entry comes from one rank, so this is exact. */
static void fetch(const Range *range, const IndexedEntry *entries, int64_t count, int64_t column,
                  double *out) {
  vector_zero(range->order, out);
  for (const IndexedEntry *entry = entries; entry < entries + count; entry++) {
    if (entry->at.j == (column < 0 ? entry->at.i : column)) out[entry->at.i] = entry->value;
    if (entry->at.i == column) out[entry->at.j] = entry->value;
  }
  reduce_sums(range->team, out, range->order);
}

/* vector -= multiple * other, with zeros where that cancels. */
static void eliminate(int64_t order, double multiple, const double *other, double *vector) {
  for (int64_t k = 0; multiple != 0 && k < order; k++) {
    const double rest = vector[k] - multiple * other[k];
    vector[k] = fabs(rest) <= VANISHED * fabs(vector[k]) ? 0 : rest;
  }
}

enum { FINISHED = -1, INDEFINITE = -2 };

/* The index with the largest part of its diagonal entry left. */
static int64_t next_pivot(const Range *range) {
  int64_t pivot = FINISHED;
  double best = VANISHED;
  for (int64_t k = 0; k < range->order; k++) {
    if (range->left[k] < -VANISHED * range->diagonal[k]) return INDEFINITE;
    if (range->left[k] <= best * range->diagonal[k]) continue;
    best = range->left[k] / range->diagonal[k];
    pivot = k;
  }
  return pivot;
}

/* F = sum of u u' / u[pivot] over columns u of its Schur complements. Returns their number, or -1. */
static int64_t peel_columns(Range *range, const IndexedEntry *entries, int64_t count) {
  const int64_t order = range->order;
  int64_t *pivots = range->pivots + range->rank;
  fetch(range, entries, count, -1, range->diagonal);
  vector_copy(order, range->diagonal, range->left);
  for (int64_t peeled = 0;; peeled++) {
    const int64_t pivot = next_pivot(range);
    if (pivot == FINISHED) return peeled;
    if (pivot == INDEFINITE || range->rank + peeled == range->most_rank) return -1;
    double *column = range->factor + peeled * order;
    fetch(range, entries, count, pivot, column);
    for (int64_t q = 0; q < peeled; q++) {
      const double *earlier = range->factor + q * order;
      eliminate(order, earlier[pivot] / earlier[pivots[q]], earlier, column);
    }
    if (!(column[pivot] > 0)) return -1;
    for (int64_t k = 0; k < order; k++) range->left[k] -= column[k] * (column[k] / column[pivot]);
    pivots[peeled] = pivot;
  }
}

/* A Schur complement with a zero diagonal may still have other entries: a random product shows them. */
static bool nothing_is_left(Range *range, const IndexedEntry *entries, int64_t count, int64_t peeled) {
  const int64_t order = range->order;
  double *probe = range->probe, *product = range->left, support = 0;
  for (int64_t k = 0; k < order; k++) {
    probe[k] = random_signed(1, (uint64_t)k) / (range->diagonal[k] > 0 ? sqrt(range->diagonal[k]) : 1);
    support += range->diagonal[k] > 0;
    product[k] = 0;
  }
  for (const IndexedEntry *entry = entries; entry < entries + count; entry++) {
    product[entry->at.i] += entry->value * probe[entry->at.j];
    if (entry->at.i != entry->at.j) product[entry->at.j] += entry->value * probe[entry->at.i];
  }
  reduce_sums(range->team, product, order);
  for (int64_t q = 0; q < peeled; q++) {
    const double *column = range->factor + q * order;
    vector_add(order, -vector_dot(order, column, probe) / column[range->pivots[range->rank + q]], column,
               product);
  }
  bool vanished = true;
  for (int64_t k = 0; k < order; k++)
    vanished = vanished && fabs(product[k]) <= VANISHED * sqrt(support * range->diagonal[k]);
  return broadcast_flag(range->team, vanished);
}

/* One step of Gauss-Jordan elimination, on the last of the largest entries. */
static void insert_vector(Range *range, double *vector) {
  const int64_t order = range->order;
  const double size = vector_largest(order, vector);
  for (int64_t q = 0; q < range->rank; q++)
    eliminate(order, vector[range->pivots[q]], range->basis + q * order, vector);
  int64_t pivot = 0;
  for (int64_t k = 0; k < order; k++)
    if (fabs(vector[k]) >= fabs(vector[pivot])) pivot = k;
  if (fabs(vector[pivot]) <= 100 * VANISHED * size) return;
  double *added = range->basis + range->rank * order;
  for (int64_t k = 0; k < order; k++) added[k] = vector[k] / vector[pivot];
  for (int64_t q = 0; q < range->rank; q++)
    eliminate(order, range->basis[q * order + pivot], added, range->basis + q * order);
  range->pivots[range->rank++] = pivot;
}

bool range_add(Range *range, const IndexedEntry *entries, int64_t count) {
  const int64_t peeled = peel_columns(range, entries, count);
  if (peeled <= 0 || !nothing_is_left(range, entries, count, peeled)) return false;
  for (int64_t q = 0; q < peeled; q++) insert_vector(range, range->factor + q * range->order);
  return true;
}
