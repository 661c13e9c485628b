/* The generators' families. Each is collective, and fills a draft that has just begun. Sums that several
 * ranks add to are exact, so the problem does not depend on the rank count. */
#ifndef LMIN_GENERATE_FAMILIES_H
#define LMIN_GENERATE_FAMILIES_H

#include "generate/graph.h"
#include "model/assembly/draft.h"

/* Makes the draft's rows equations with zero right-hand sides, once its shape is set. Fails if the problem
 * with about so many entries is too large. */
LminCode family_begin(Draft *draft, int64_t rows, double entries);
/* States a draft that has only PSD blocks as an SDPA file does. */
void family_as_sdpa(Draft *draft);

LminCode family_max_cut(Draft *draft, const Graph *graph);
LminCode family_theta(Draft *draft, const Graph *graph);
LminCode family_completion(Draft *draft, int64_t order, int64_t rank, uint64_t seed);
/* So many rings of `length` >= 3 buses, each joined to the next by spokes. */
LminCode family_power(Draft *draft, int64_t rings, int64_t length, uint64_t seed);
LminCode family_transport(Draft *draft, int64_t points, uint64_t seed);

/* These plant a strictly complementary optimal pair, and both sides have an interior. They give the Model's
 * optimal value. */
LminCode family_lp(Draft *draft, int64_t rows, int64_t columns, uint64_t seed, double *optimum);
/* The draft has its blocks: all PSD, or all quadratic. */
LminCode family_conic(Draft *draft, int64_t rows, uint64_t seed, double *optimum);

#endif /* LMIN_GENERATE_FAMILIES_H */
