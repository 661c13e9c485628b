/* Cuts a Pattern into *regions*, whose cliques different ranks can find at once.
 *
 * As in a frontal method, the indices are passed in their own order. An index is *open* from itself to its
 * last neighbour, and a hub, such as an arrow's, from its first. The *front* at a cut is what is open on both
 * sides, so it separates them. Once it is made a clique, the clique trees of the two sides can be joined
 * there. A cut is made every few thousand indices, if the front is so thin that this clique costs little.
 * That is so between blocks, and in what is numbered by stages or periods.
 *
 * The regions do not depend on the number of ranks. Functions are collective unless they say otherwise. */
#ifndef LMIN_PRESOLVE_CHORDAL_REGIONS_H
#define LMIN_PRESOLVE_CHORDAL_REGIONS_H

#include "presolve/chordal/pattern.h"

typedef struct {
  int64_t count;
  const int64_t *indices; /* ascending */
} IndexList;

typedef struct {
  Span span;               /* the indices between its cuts */
  IndexList before, after; /* the fronts at those */
  int64_t entry_count;
  Position *entries; /* NULL unless it has been dealt to this rank */
} Region;

/* The same on all ranks, but for what is said to be this rank's. */
typedef struct {
  int64_t count;
  Region *list;
  Span own;
  IndexList fronts; /* those of all cuts, one after the other */

  int64_t entry_count; /* this rank's entries of the pattern, until they are dealt */
  Position *entries;
  int32_t *region_of;
} Regions;

/* Unless it `may_cut`, there is one region. */
LminCode regions_find(const Pattern *pattern, bool may_cut, Pool *pool, Regions *regions);
/* Gives each rank an even slice of the regions, with their entries. */
LminCode regions_deal(Regions *regions, Pool *pool);
/* Not collective. The most entries and indices that one of so many ranks would get. */
int64_t regions_largest_share(const Regions *regions, int ranks);

#endif /* LMIN_PRESOLVE_CHORDAL_REGIONS_H */
