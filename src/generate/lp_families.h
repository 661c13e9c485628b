/* Large sparse LPs that have no cheap factor. As in families.h; each rank makes its share of the entries. */
#ifndef LMIN_GENERATE_LP_FAMILIES_H
#define LMIN_GENERATE_LP_FAMILIES_H

#include "model/assembly/draft.h"

enum { PAGERANK_LEAST_NODES = 2, COVER_LEAST_ROWS = 4, FLOW_LEAST_SIDE = 3 };

/* x >= 0.85 S x + 0.15 and sum(x) = n, where S is the random walk on a scale-free graph. Only n times its
 * PageRank vector is feasible. */
LminCode family_pagerank(Draft *draft, int64_t nodes, uint64_t seed);
/* The relaxation of a set cover: each row is in eight of twice as many sets. */
LminCode family_cover(Draft *draft, int64_t rows, uint64_t seed);
/* Commodities share the arcs of a grid that wraps round. Each goes from one node to eight others, and an
 * arc's capacity can be exceeded at a price. */
LminCode family_flow(Draft *draft, int64_t side, int64_t commodities, uint64_t seed);

#endif /* LMIN_GENERATE_LP_FAMILIES_H */
