/* The least eigenvalue of a large tile from products with it alone. Collective over the tile's grid. */
#ifndef LMIN_LINALG_LANCZOS_H
#define LMIN_LINALG_LANCZOS_H

#include "linalg/workspace.h"

typedef struct {
  double value;    /* a Rayleigh quotient, so never below the least eigenvalue */
  double residual; /* some eigenvalue is within this of it */
} Ritz;

/* For the matrix B + B' with the given half B. Stops once residual <= absolute + relative |value|, or after
 * PANEL_WIDTH steps. It starts from a fixed vector, so it has no state. `vector` may be NULL. */
Ritz lanczos_least(const Tile *tile, Workspace *work, const double *half, double absolute, double relative,
                   double *vector);

#endif /* LMIN_LINALG_LANCZOS_H */
