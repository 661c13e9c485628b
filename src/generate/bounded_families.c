/* Doubly nonnegative relaxations: their block is semidefinite, and has no negative entry. */
#include <stdlib.h>

#include "dist/random.h"
#include "generate/families.h"

enum { DIMENSIONS = 5 };                 /* of the points that are clustered */
static const double CENTRE_SPREAD = 1.5; /* the clusters have a spread of 1, so they overlap */
static const double FLOW_DENSITY = 0.7;  /* of the pairs of facilities */
enum { LARGEST_FLOW = 9, SITES_IN_A_ROW = 5 };

static LminCode begin(Draft *draft, int64_t order, int64_t rows) {
  TRY(family_begin_block(draft, order, rows, 2 * (double)order * (double)order));
  draft->statement = (Statement){.family = FAMILY_MPS, .sign = 1};
  return LMIN_OK;
}

static double coordinate_of(int64_t point, int64_t clusters, int axis, uint64_t seed) {
  return CENTRE_SPREAD * random_gaussian(~seed, (uint64_t)(point % clusters * DIMENSIONS + axis)) +
         random_gaussian(seed, (uint64_t)(point * DIMENSIONS + axis));
}

/* Peng and Wei: min <D, X> / 2 s.t. X 1 = 1 and trace(X) = k, where D has the squared distances. */
LminCode family_k_means(Draft *draft, int64_t points, int64_t clusters, uint64_t seed) {
  TRY(begin(draft, points, points + 1));
  for (int64_t i = 0; i <= points; i++) draft->row_lo[i] = i < points ? 1 : (double)clusters;
  for (int64_t i = draft->team->rank; i < points; i += draft->team->size) {
    family_add(draft, points, triangle_index(points, i, i), 1);
    for (int64_t j = 0; j < points; j++) {
      double squared = 0;
      for (int axis = 0; axis < DIMENSIONS && j < i; axis++) {
        const double step = coordinate_of(i, clusters, axis, seed) - coordinate_of(j, clusters, axis, seed);
        squared += step * step;
      }
      if (j < i) family_add(draft, OBJECTIVE_ROW, triangle_index(points, i, j), squared / 2);
      family_add(draft, i, triangle_index(points, i, j), i == j ? 1 : 0.5);
    }
  }
  return draft_bound_entries(draft, &(double){0}, NULL);
}

static double flow_between(int64_t n, int64_t i, int64_t j, uint64_t seed) {
  const uint64_t pair = (uint64_t)triangle_index(n, i, j);
  return i != j && random_uniform(~seed, pair) < FLOW_DENSITY
             ? 1 + (int)(LARGEST_FLOW * random_uniform(seed, pair))
             : 0;
}

/* Povh and Rendl: Y stands for x x', where x[a n + i] = 1 puts facility i on site a of a grid. For each pair
 * of sites, Y's block has the trace 1 or 0, and entries that add up to 1; and the diagonal blocks add up to
 * I. */
LminCode family_assignment(Draft *draft, int64_t n, uint64_t seed) {
  const int64_t order = n * n, pairs = n * (n + 1) / 2;
  TRY(begin(draft, order, 3 * pairs));
  for (int64_t a = 0; a < n; a++)
    draft->row_lo[triangle_index(n, a, a)] = draft->row_lo[pairs + triangle_index(n, a, a)] = 1;
  for (int64_t k = 0; k < pairs; k++) draft->row_lo[2 * pairs + k] = 1;
  for (int64_t p = draft->team->rank; p < order; p += draft->team->size)
    for (int64_t q = 0; q <= p; q++) {
      const int64_t a = p / n, i = p % n, b = q / n, j = q % n, at = triangle_index(order, p, q);
      const int64_t distance =
          llabs(a % SITES_IN_A_ROW - b % SITES_IN_A_ROW) + llabs(a / SITES_IN_A_ROW - b / SITES_IN_A_ROW);
      family_add(draft, OBJECTIVE_ROW, at, (double)distance * flow_between(n, i, j, seed));
      if (a == b) family_add(draft, triangle_index(n, i, j), at, i == j ? 1 : 0.5);
      if (i == j) family_add(draft, pairs + triangle_index(n, a, b), at, a == b ? 1 : 0.5);
      family_add(draft, 2 * pairs + triangle_index(n, a, b), at, a == b ? 1 : 0.5);
    }
  return draft_bound_entries(draft, &(double){0}, NULL);
}
