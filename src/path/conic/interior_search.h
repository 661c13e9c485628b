/* Finds an interior point by maximising lambda_min over a side's affine set, by ADMM. Collective. */
#ifndef LMIN_PATH_CONIC_INTERIOR_SEARCH_H
#define LMIN_PATH_CONIC_INTERIOR_SEARCH_H

#include "path/conic/admm/splitting.h"
#include "path/conic/interior.h"

typedef struct {
  Pool pool;
  Interior *interior;
  Side side;
  Splitting *splitting;
  int64_t steps, most_steps;
  double size; /* of a typical eigenvalue */
} InteriorSearch;

typedef enum {
  SEARCH_GOING,
  SEARCH_FOUND,  /* and set in the Interior */
  SEARCH_NONE,   /* the iteration has converged to a lambda_min that is not positive */
  SEARCH_GAVE_UP /* after most_steps */
} SearchResult;

/* SIDE_DUAL needs a conic without free variables. */
LminCode interior_search_create(Interior *interior, Side side, int64_t most_steps, InteriorSearch **search);
/* Accepts NULL. */
void interior_search_destroy(InteriorSearch *search);
/* Takes one iteration, and counts it in the run. */
SearchResult interior_search_step(InteriorSearch *search);
void interior_search_visit(InteriorSearch *search, StateVisitor *visitor);

#endif /* LMIN_PATH_CONIC_INTERIOR_SEARCH_H */
