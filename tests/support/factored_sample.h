/* A factored solution whose entries are known by a formula. */
#ifndef LMIN_TESTS_FACTORED_SAMPLE_H
#define LMIN_TESTS_FACTORED_SAMPLE_H

#include "model/solution/solution.h"

enum { SAMPLE_WIDTH = 5 };

/* Collective. An SDP of three rows; the orders are as for lmin_tool generate. */
Model *sample_model(const char *orders, int64_t grid_order);
/* Collective. Its status is optimal, and its last multiplier 7. */
Solution *sample_solution(const Model *model, bool has_sparse);
/* At indices over all blocks. */
double sample_entry(int64_t i, int64_t j, bool has_sparse);

#endif /* LMIN_TESTS_FACTORED_SAMPLE_H */
