/* Finds an interior point for a scheme that cannot do without one: what is cheap first, then the search by
 * splitting, and where that fails, Newton steps with no objective. Functions are collective. */
#ifndef LMIN_SCHEME_HUNT_H
#define LMIN_SCHEME_HUNT_H

#include "method/newton.h"
#include "scheme/interior_search.h"

/* Looks for a point of that side whose cone coordinates are a multiple of the identity. */
LminCode hunt_identity(Interior *interior, Side side);
/* Turns an interior point at infinity, of the multipliers, into a real one. */
void hunt_along_direction(Interior *interior);

typedef struct {
  Pool pool;
  Interior *interior;
  Side side;
  bool is_needed; /* otherwise it would only give bounds, and is worth less work */

  InteriorSearch *search;
  Lens lens;
  Newton *newton;
  int64_t newton_steps;
  double *zero; /* the b or the c that Newton steps do without */
} Hunt;

LminCode hunt_create(Interior *interior, Side side, bool is_needed, Hunt **hunt);
/* Accepts NULL. */
void hunt_destroy(Hunt *hunt);
LminCode hunt_visit(Hunt *hunt, StateVisitor *visitor);
/* Takes at most one iteration, and counts it in the run. A point that is found is set in the Interior. */
LminCode hunt_step(Hunt *hunt, SearchResult *result);

#endif /* LMIN_SCHEME_HUNT_H */
