/* Finds the cliques of a chordal extension of one Region. It orders by AMD, and merges cliques while that
 * makes a Newton step cheaper. Nothing is collective; a failure is recorded in the team.
 */
#ifndef LMIN_PRESOLVE_CHORDAL_CLIQUE_SEARCH_H
#define LMIN_PRESOLVE_CHORDAL_CLIQUE_SEARCH_H

#include "presolve/chordal/clique_cost.h"
#include "presolve/chordal/regions.h"

typedef struct {
  int64_t parent; /* an earlier clique that has all of the separator; -1 if that is empty */
  int64_t order, separator;
  /* First the separator, which is what it shares with earlier cliques; then its own. Each part ascends. */
  int64_t *members;
} Clique;

/* See decomposition.h. */
typedef enum { CLIQUES_TIED, CLIQUES_SUMMED, CLIQUES_DUAL } CliqueForm;

/* Of a Newton step. */
typedef struct {
  double least;      /* with any merging; infinite if the search was given up */
  double tied, dual; /* as the cliques would be merged for that form */
} SearchFlops;

/* The cliques are numbered within their region. The one that has the front before it as its separator gets
 * its parent from the region before. */
typedef struct {
  int64_t count;
  Clique *cliques;
  int64_t exit; /* the last one that has all of the front after the region */
} CliqueList;

typedef struct CliqueSearch CliqueSearch;

/* Gives up if a Newton step is sure to take more than `most_flops`. The order of the region's entries does
 * not matter. The search and its result are in the pool. */
CliqueSearch *clique_search_begin(const BlockIndex *block_index, const Region *region, double most_flops,
                                  Pool *pool, SearchFlops *flops);
/* All regions must be merged for one form. */
CliqueList clique_search_finish(CliqueSearch *search, CliqueForm form);

/* Where an index stands among a clique's members, or -1. */
int64_t clique_place(const Clique *clique, int64_t index);

#endif /* LMIN_PRESOLVE_CHORDAL_CLIQUE_SEARCH_H */
