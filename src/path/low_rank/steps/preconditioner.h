/* A positive definite stand-in for the Lagrangian's Hessian, on the tangent space. It begins as a diagonal,
 * and becomes a sparse factor once conjugate gradients take longer than that would. Functions are collective.
 */
#ifndef LMIN_PATH_LOW_RANK_STEPS_PRECONDITIONER_H
#define LMIN_PATH_LOW_RANK_STEPS_PRECONDITIONER_H

#include "path/low_rank/steps/lagrangian.h"
#include "path/low_rank/steps/share_factor.h"

typedef enum {
  BY_DIAGONAL,
  BY_COST,   /* one factor for all columns: of S without the pins' part, and the penalty's diagonal */
  BY_HESSIAN /* the factor of share_factor.h, with a heavy penalty on the pins */
} PreconditionerKind;

typedef struct {
  Pool pool;
  Lagrangian *lagrangian;
  int64_t separator; /* of the graph */
  double memory;     /* that the factors may take */

  PreconditionerKind kind;
  int64_t width;  /* that the kind was chosen for */
  double damping; /* a factor's diagonal gains this times `size` */

  ShareFactor *plain, *full; /* of M alone, and of the Hessian; NULL until they are analysed */
  ShareFactor *loose;        /* of M at the vertices that are in no row */
  bool can_eliminate;        /* there are such vertices, and no rows but pins */
  DistFactor scratch;
  double *size, *penalty, *added; /* by vertex: the length of M's row, and the penalty's diagonal */
  double portion[LARGEST_WIDTH];  /* by column: of that diagonal */
} Preconditioner;

LminCode preconditioner_create(Lagrangian *lagrangian, int64_t separator, double memory,
                               Preconditioner **preconditioner);
/* Accepts NULL. */
void preconditioner_destroy(Preconditioner *preconditioner);
/* Loading follows that of the Lagrangian. One that `is_in_use` is then made again. */
LminCode preconditioner_visit(Preconditioner *preconditioner, StateVisitor *visitor, bool is_in_use);

/* The analysis of M alone, or NULL if its factor costs more than this. The caller may use it between rounds.
 */
LminCode preconditioner_lend_factor(Preconditioner *preconditioner, double flops, ShareFactor **factor);

/* How the last Newton step went. */
typedef struct {
  double products; /* that its solve needed */
  double spent;    /* products, since the start of the run */
  bool was_cut;    /* by the trust region */
  bool is_first;   /* there was none since lagrangian_begin */
} Hindsight;

/* Chooses the kind, and makes it for the Lagrangian as it stands. It adds to *flops. */
LminCode preconditioner_update(Preconditioner *preconditioner, Hindsight last, double *flops);
/* Where all rows are pins, the function is quadratic in the rows of V that are in no frame. With the cost's
 * factor those are eliminated: this completes a move with their best places. Returns its flops, as does the
 * next. */
double preconditioner_complete(Preconditioner *preconditioner, DistFactor *move);
/* For a tangent `in`. */
double preconditioner_apply(Preconditioner *preconditioner, const DistFactor *in, DistFactor *out);

#endif /* LMIN_PATH_LOW_RANK_STEPS_PRECONDITIONER_H */
