/* Solves with A A*, for a share of a sparse form. A row that has no entry in common with another is divided
 * by its squared length, where it is. Only the *coupled* rows go to a Projector. Functions are
 * collective. */
#ifndef LMIN_PATH_LOW_RANK_STEPS_SHARE_GRAM_H
#define LMIN_PATH_LOW_RANK_STEPS_SHARE_GRAM_H

#include "affine/gram/projector.h"
#include "path/low_rank/steps/form_share.h"

typedef struct {
  Pool pool;
  const FormShare *share;
  GramFacts facts;
  bool is_contradictory; /* dependent rows have limits that do not agree */
  double *inverse;       /* by row: of its squared length; 0 for one that is coupled or empty */

  int64_t coupled; /* over all ranks */
  int64_t listed;  /* on this rank */
  int64_t *row;    /* by listed row, as is the next */
  double *packed;
  Conic *conic; /* of the coupled rows */
  Forest *link; /* from the listed rows to the conic's */
  double *side; /* a row vector of the conic */
  Projector *projector;
  double *image, *moved; /* scratch, by row and by entry */
} ShareGram;

/* It factors. */
LminCode share_gram_create(const FormShare *share, GramOptions options, ShareGram **gram);
/* Accepts NULL. */
void share_gram_destroy(ShareGram *gram);

/* rows <- (A A*)^-1 rows. Dependent rows get zero, and so do dense ones, which it leaves out. */
void share_gram_solve(ShareGram *gram, double *rows);
/* The w for which x - A* w is the nearest matrix with A(X) = b (0 if b is NULL). Three solves refine it to
 * rounding. */
void share_gram_project(ShareGram *gram, const double *x, const double *b, int solves, double *w);

#endif /* LMIN_PATH_LOW_RANK_STEPS_SHARE_GRAM_H */
