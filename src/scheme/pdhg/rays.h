/* Where a side has no feasible point, the iteration drifts along a ray of the other side. */
#ifndef LMIN_SCHEME_PDHG_RAYS_H
#define LMIN_SCHEME_PDHG_RAYS_H

#include "scheme/pdhg/incumbent.h"

/* Collective, straight after halpern_look. Offers its move and its image as rays of this side, if they come
 * near to being one. It uses up that side of saddle->scratch. */
void rays_try(Incumbent *incumbent, Side side);

#endif /* LMIN_SCHEME_PDHG_RAYS_H */
