/* Shares the unknowns of a sparse symmetric matrix out: each rank gets an *interior* that no other rank's
 * touches, and what separates those is the *top*. Functions are collective. */
#ifndef LMIN_LINALG_LDL_DISSECTION_H
#define LMIN_LINALG_LDL_DISSECTION_H

#include "linalg/ldl/ldl.h"

enum { TOP = -1 };

typedef struct {
  int32_t rank; /* or TOP */
  int32_t key;  /* its place among the top's; in an interior, it sorts the unknowns */
} Home;

typedef struct {
  Pool pool;
  Home *home;      /* of this rank's even slice of the unknowns */
  bool is_ordered; /* the interiors' keys are an order of elimination */
  int32_t top_order;
  bool *is_negative; /* by the top's key */
} Dissection;

/* The caller releases the pool, also after a failure. */

/* The terms stay where they are, and the top has the unknowns that several ranks name. That is all that it
 * takes where the caller's terms are placed by their graph. `home` is NULL if the top would be too large. */
LminCode dissect_as_given(Team *team, const LdlPattern *pattern, Dissection *dissection);
/* No rank holds more than its share: the hubs are set aside, the rest is partitioned, and the separators are
 * nested as the partition's bisections are. That finds the scenarios of a stochastic program, the periods of
 * a schedule and the patches of a mesh. */
LminCode dissect_by_partition(Team *team, const LdlPattern *pattern, Dissection *dissection);
/* Rank 0 orders the whole, and cuts its tree. That is slower, and finds smaller separators. */
LminCode dissect_by_ordering(Team *team, const LdlPattern *pattern, LdlOptions options,
                             Dissection *dissection);

#endif /* LMIN_LINALG_LDL_DISSECTION_H */
