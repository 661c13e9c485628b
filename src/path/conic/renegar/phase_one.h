/* Finds an interior point for a scheme that cannot do without one: what is cheap first, then the search by
 * splitting, and where that fails, Newton steps with no objective. Functions are collective. */
#ifndef LMIN_PATH_CONIC_RENEGAR_PHASE_ONE_H
#define LMIN_PATH_CONIC_RENEGAR_PHASE_ONE_H

#include "path/conic/interior_search.h"
#include "path/conic/ipm/newton.h"

/* Looks for a point of that side whose cone coordinates are a multiple of the identity. */
LminCode phase_one_identity(Interior *interior, Side side);
/* Turns an interior point at infinity, of the multipliers, into a real one. */
void phase_one_along_direction(Interior *interior);

typedef struct {
  Pool pool;
  Interior *interior;
  Side side;
  bool is_needed; /* otherwise it would only give bounds, and is worth less work */

  InteriorSearch *search;
  ScaledProjector scaled;
  Newton *newton;
  int64_t newton_steps;
  double *zero; /* the b or the c that Newton steps do without */
} PhaseOne;

LminCode phase_one_create(Interior *interior, Side side, bool is_needed, PhaseOne **phase_one);
/* Accepts NULL. */
void phase_one_destroy(PhaseOne *phase_one);
LminCode phase_one_visit(PhaseOne *phase_one, StateVisitor *visitor);
/* Takes at most one iteration, and counts it in the run. A point that is found is set in the Interior. */
LminCode phase_one_step(PhaseOne *phase_one, SearchResult *result);

#endif /* LMIN_PATH_CONIC_RENEGAR_PHASE_ONE_H */
