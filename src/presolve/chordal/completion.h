/* Completes a matrix that is given on the cliques, as V V' + diag(shifts). Each rank makes the rows of its
 * own cliques, once it has been handed those of their separators. Functions are collective. */
#ifndef LMIN_PRESOLVE_CHORDAL_COMPLETION_H
#define LMIN_PRESOLVE_CHORDAL_COMPLETION_H

#include "presolve/chordal/decomposition.h"

/* A rank has a row for each index that one of its cliques is the first to have, and then for the rest of
 * their members. */
typedef struct {
  const CliqueTree *tree;
  int64_t width, own_rows, rows;
  int64_t *index;  /* by row */
  int32_t *row_of; /* by member of this rank's cliques, one after the other */
  double *v, *shifts;
} Completion;

/* The entries, as in decomposition.h, agree where the cliques overlap. A nonzero shift lies below lambda_min
 * of every clique with its index. The shifts are NaN if the entries are not finite. */
LminCode complete_cliques(const CliqueTree *tree, const double *entries, Pool *pool, Completion *completion);
/* Fills in this rank's even slice of the rows of V, and of the shifts unless that is NULL. */
LminCode completion_deal(const Completion *completion, double *v, double *shifts);

/* A ray's completion V V' + S, for a decomposition that is not summed. */
LminCode complete_ray(const Decomposition *decomposition, const double *entries, Factors *factors);

/* Not collective. The lower triangle, by columns of `order` numbers. */
static inline void unpack_clique(int order, const double *packed, double *matrix) {
  for (int64_t j = 0; j < order; j++)
    for (int64_t i = j; i < order; i++) matrix[i + j * order] = *packed++;
}

#endif /* LMIN_PRESOLVE_CHORDAL_COMPLETION_H */
