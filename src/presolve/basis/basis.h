/* A Model in other variables, in which less cancels. A *remainder* is a row or column orthogonalised against
 * those that it nearly depends on. Rows and coordinates keep their numbers. Functions are collective. */
#ifndef LMIN_PRESOLVE_BASIS_BASIS_H
#define LMIN_PRESOLVE_BASIS_BASIS_H

#include "check/dependence.h"
#include "model/assembly/draft.h"
#include "model/rows/row_owners.h"
#include "model/transfer.h"

typedef enum {
  BASIS_OF_CONES,   /* (t + s, t - s, ...) becomes a rotated cone on t and s; likewise a matrix of order 2 */
  BASIS_OF_COLUMNS, /* a nearly dependent column gives way to its remainder */
  BASIS_OF_ROWS,    /* likewise a row */
  BASIS_KINDS
} BasisKind;

typedef struct {
  Pool *pool;
  BasisKind kind;
  const Model *from;
  Model *to;          /* NULL if there is nothing to change */
  Transfer *transfer; /* lists the coordinates of `to` in the order of a share of `from` */
  double *scratch;

  int64_t *partner; /* by block: the coordinate that is turned with its first one, or 0 */
  Dependence dependence;
} Basis;

/* The caller destroys basis->to; all else is in the pool. */
LminCode basis_create(Pool *pool, const RowOwners *from, BasisKind kind, Basis *basis);
/* Allocates by coordinates, for the rest. */
LminCode basis_prepare(Basis *basis);

/* Between the x of `to` and that of `from`. Points and rays go alike. */
void basis_restore_point(const Basis *basis, const double *reduced, double *x);
void basis_reduce_point(const Basis *basis, const double *x, double *reduced);
/* The same for the y of a Solution, in place. */
void basis_map_multipliers(const Basis *basis, bool restoring, double *y);

/* The parts of those for each kind. The first two leave the draft without a team if they find nothing. The
 * others work in place, on the layout of `from`. */
LminCode turned_cones_draft(Basis *basis, Draft *draft);
LminCode remainders_draft(Basis *basis, const Model *view, Draft *draft);
void turned_cones_map(const Basis *basis, bool restoring, double *x);
void remainders_map(const Basis *basis, bool restoring, double *vector);

#endif /* LMIN_PRESOLVE_BASIS_BASIS_H */
