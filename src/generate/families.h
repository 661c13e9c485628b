/* The generators' families. Each is collective, fills a draft that has just begun, and passes on a failure
 * that was recorded before. Sums that several ranks add to are exact, so the problem does not depend on the
 * rank count. */
#ifndef LMIN_GENERATE_FAMILIES_H
#define LMIN_GENERATE_FAMILIES_H

#include "generate/graph.h"
#include "model/assembly/draft.h"

static inline void family_add(Draft *draft, int64_t row, int64_t coordinate, double value) {
  draft_add_entry(draft, (Entry){row, coordinate, value, 0});
}

/* Once the shape is set, makes the rows equations with b = 0. Fails if the problem would be too large. */
LminCode family_begin(Draft *draft, int64_t rows, double entries);
/* Likewise for an SDPA problem with one block, beside the draft's scalars. */
LminCode family_begin_block(Draft *draft, int64_t order, int64_t rows, double entries);
/* States a draft that has PSD blocks, and perhaps scalars after them, as an SDPA file does. */
void family_as_sdpa(Draft *draft);

LminCode family_max_cut(Draft *draft, const Graph *graph);
LminCode family_theta(Draft *draft, const Graph *graph);
/* These three have rank-one terms. */
LminCode family_theta_by_term(Draft *draft, const Graph *graph);
LminCode family_bisection(Draft *draft, const Graph *graph);
LminCode family_phase_retrieval(Draft *draft, int64_t length, int64_t measurements, uint64_t seed,
                                double *optimum);
/* These two have bounds on their block's entries. */
LminCode family_k_means(Draft *draft, int64_t points, int64_t clusters, uint64_t seed);
LminCode family_assignment(Draft *draft, int64_t facilities, uint64_t seed);
LminCode family_completion(Draft *draft, int64_t order, int64_t rank, uint64_t seed);
/* Rings of `length` >= 3 buses, each joined to the next by spokes. */
LminCode family_power(Draft *draft, int64_t rings, int64_t length, uint64_t seed);
LminCode family_transport(Draft *draft, int64_t points, uint64_t seed);

/* These plant a strictly complementary optimum, with an interior on both sides, and give its value. */
LminCode family_lp(Draft *draft, int64_t rows, int64_t columns, uint64_t seed, double *optimum);
/* The draft has its blocks: all PSD, or all quadratic. */
LminCode family_conic(Draft *draft, int64_t rows, uint64_t seed, double *optimum);

/* Large sparse LPs that have no cheap factor, and their least sizes. */
enum { PAGERANK_LEAST_NODES = 2, COVER_LEAST_ROWS = 4, FLOW_LEAST_SIDE = 3, LASSO_SAMPLES = 10 };

/* x >= 0.85 S x + 0.15 and sum(x) = n, where S is the random walk on a scale-free graph. Only n times its
 * PageRank vector is feasible. */
LminCode family_pagerank(Draft *draft, int64_t nodes, uint64_t seed);
/* The relaxation of a set cover: each row is in eight of twice as many sets. */
LminCode family_cover(Draft *draft, int64_t rows, uint64_t seed);
/* Commodities share the arcs of a grid that wraps round. Each goes from one node to eight others, and an
 * arc's capacity can be exceeded at a price. */
LminCode family_flow(Draft *draft, int64_t side, int64_t commodities, uint64_t seed);
/* A QP: min |r|^2 / 2 + w sum(p + q) with D (p - q) - r = b. Each feature is in LASSO_SAMPLES rows of D. */
LminCode family_lasso(Draft *draft, int64_t samples, int64_t features, uint64_t seed);

#endif /* LMIN_GENERATE_FAMILIES_H */
