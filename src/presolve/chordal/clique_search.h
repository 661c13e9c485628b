/* Finds the cliques of a chordal extension of a pattern that one rank holds. It orders by AMD, and merges
 * cliques while that makes a Newton step cheaper. Nothing is collective; a failure is recorded in the team.
 */
#ifndef LMIN_PRESOLVE_CHORDAL_CLIQUE_SEARCH_H
#define LMIN_PRESOLVE_CHORDAL_CLIQUE_SEARCH_H

#include "model/block_index.h"

typedef struct {
  int64_t parent; /* an earlier clique that has all of the separator; -1 if that is empty */
  int64_t order, separator;
  /* First the separator, which is what it shares with earlier cliques; then its own. Each part ascends. */
  int64_t *members;
} Clique;

/* See decomposition.h. */
typedef enum { CLIQUES_TIED, CLIQUES_SUMMED, CLIQUES_DUAL } CliqueForm;

typedef struct {
  CliqueForm form; /* that they are merged for: tied, or dual */
  int64_t count;   /* 0 if the search was given up */
  Clique *cliques;
} CliqueList;

/* Gives up if a Newton step is sure to take more than `most_flops`. The order of the entries does not matter.
 * The dual form is taken if its step costs less than `dual_allowance` steps with ties. */
CliqueList clique_search(const BlockIndex *block_index, const Position *entries, int64_t count,
                         double most_flops, double dual_allowance, Pool *pool);

/* Where an index stands among a clique's members, or -1. */
int64_t clique_place(const Clique *clique, int64_t index);

static const double CLIQUE_COORDINATE_FLOPS = 2e4; /* of a Newton step, for each coordinate of a clique */

/* Of a Newton step at one clique, at the speed of a matrix product. `rows` touch the block, and the
 * factorisation eliminates `pivots` of them. */
double clique_flops(int64_t order, double rows, double pivots);

static inline int64_t triangle_size(int64_t order) {
  return order * (order + 1) / 2;
}

#endif /* LMIN_PRESOLVE_CHORDAL_CLIQUE_SEARCH_H */
