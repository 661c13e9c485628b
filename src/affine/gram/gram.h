/* Solves the normal equations. Their matrix A W A*, with boxes folded into W, is the Schur complement of an
 * IPM; as it serves ADMM's projections too, it is called the *Gram matrix*. Functions are collective.
 *
 * Under the plain metric, the entry that a singleton row fixes is simply overwritten (Renegar 2014, section
 * 8). So the row and its column are left out, and a back end sees the complicating rows only. */
#ifndef LMIN_AFFINE_GRAM_GRAM_H
#define LMIN_AFFINE_GRAM_GRAM_H

#include "affine/gram/backend.h"

typedef struct {
  Conic *conic;
  GramTerms terms;
  Backend *backend;
  const void *factored_for; /* a tag of the caller's, for a Gram that serves two metrics in turn */

  double *singleton_entry; /* by row: its one entry if it is a singleton, else 0 */
  int64_t shared_count;    /* this rank's fixed columns that other rows touch too */
  int64_t *shared_column, *shared_singleton;
  bool has_shared; /* on any rank */
  double *spill;   /* by row */

  double *scale, *rhs; /* in Gram order */
} Gram;

/* The caller destroys gram->backend, also after a failure. */
LminCode gram_create(Pool *pool, Conic *conic, const Metric *metric, Gram *gram);

/* Rows that are empty, or marked in conic->dependent, are left out, and get the multiplier 0. */
LminCode gram_factor(Gram *gram, const Metric *metric, bool *factored);
/* In place, on the m rows. */
void gram_solve(Gram *gram, double *rows);
/* Marks in conic->dependent the rows whose pivots are so small that they may be.  */
void gram_mark_small_pivots(Gram *gram);

#endif /* LMIN_AFFINE_GRAM_GRAM_H */
