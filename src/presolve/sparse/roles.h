/* The constraints of a sparse form that the Lagrangian's steps keep exactly, told by vertex.
 *
 * A *slack* has no edge and one term, so it only limits the multiplier of its row. A *pin* is a row with one
 * term. A *frame* is a set of vertices whose pins fix their principal block to a positive diagonal matrix:
 * its rows of V lie on a Stiefel manifold, which for one vertex is a sphere. Functions are collective. */
#ifndef LMIN_PRESOLVE_SPARSE_ROLES_H
#define LMIN_PRESOLVE_SPARSE_ROLES_H

#include "presolve/sparse/sparse_form.h"

enum { LARGEST_FRAME = 7 }; /* so that the Lagrangian's first factor has a column to spare */

typedef struct {
  double squared_radius; /* 0 unless the vertex is in a frame */
  int32_t leader;        /* the first vertex of its frame, or else itself */
  int32_t is_slack;
} Role;

/* `roles` go by the form's vertex slice. */
LminCode roles_find(const SparseForm *form, Role *roles);
/* `rank` goes by the graph's own vertex and ghost. Moves each frame to the rank of its leader. */
LminCode roles_unite_frames(const SparseForm *form, const Role *roles, int32_t *rank);

#endif /* LMIN_PRESOLVE_SPARSE_ROLES_H */
