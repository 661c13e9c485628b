/* One rank's share of an Ldl: its subtrees, its part of the top, and the ways between them. */
#ifndef LMIN_LINALG_LDL_SHARE_H
#define LMIN_LINALG_LDL_SHARE_H

#include "linalg/ldl/dissection.h"
#include "linalg/ldl/subtrees.h"
#include "linalg/ldl/top.h"

/* A vector has this rank's part of the top's, then its interior, then its boundary. */
struct Ldl {
  Pool pool;
  Team *team;
  LdlFacts facts;
  Subtrees subtrees;
  Top top;
  int32_t *boundary_vertex; /* in the top */

  /* The caller's terms are sorted into `sent`. Those of the route go to the interiors; the rest lie in the
   * top. */
  int64_t term_count, top_terms;
  int32_t *place;
  Pair *top_pairs;
  Route route;
  double *sent, *received;

  Forest *own;      /* from the caller's unknowns to the vectors */
  Forest *boundary; /* from that part of a vector to the top's */
  Forest *updates;  /* from the outbox to the top's storage */
  double *outbox;   /* the updates of the subtrees' roots, and then the top's terms */
  double *x, *pivots;
};

/* Collective. Sends each term to the rank that eliminates it, and makes the trees there. On one rank the
 * dissection is NULL. */
LminCode share_plan(Ldl *ldl, const LdlPattern *pattern, const Dissection *dissection, LdlOptions options);
/* Collective. Allocates the factor, and opens the exchanges. */
LminCode share_connect(Ldl *ldl);

#endif /* LMIN_LINALG_LDL_SHARE_H */
