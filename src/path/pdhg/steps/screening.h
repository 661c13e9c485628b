/* Safe screening: finds the scalars that can move in the next iterations. In most LPs they are few.
 *
 * A scalar that rests at a lower bound of zero stays there for as long as its reduced cost is positive, and
 * that falls by at most |a|_1 |y - y0|_inf. So while y stays within a radius of y0, leaving such scalars out
 * changes no bit of any iterate. Each rank decides alone, and nothing here is collective or need be saved. */
#ifndef LMIN_PATH_PDHG_STEPS_SCREENING_H
#define LMIN_PATH_PDHG_STEPS_SCREENING_H

#include "path/pdhg/steps/saddle.h"

/* Scalars with all that a step reads of them. */
typedef struct {
  ColumnBlocks *matrix;
  double *cost, *lo, *up; /* as in SaddleData */
  double *x, *origin;
  double *majorant; /* likewise */
} Scalars;

typedef struct {
  ColumnBlocks matrix;
  Scalars kept;
  int64_t *column; /* of each that is kept */
  int64_t most_columns, most_entries;

  bool is_watching, is_valid; /* there is a centre; and what is kept holds still */
  double *centre;             /* y0, by own row and ghost */
  double radius;
  double reach; /* the farthest that y has been from y0 */
} Screening;

/* A failure to allocate is recorded in the team. */
Screening *screening_create(const Saddle *saddle, Pool *pool);

/* Both read y from a pass over all->matrix. screening_renew centres on it, once the ghosts have arrived, and
 * must follow any change to the scalars but a step on what screening_choose returns: those kept, or all. That
 * is called for each stage in turn. */
void screening_renew(Screening *screen, const Scalars *all);
const Scalars *screening_choose(Screening *screen, const Scalars *all, Stage stage);
/* After each stage of a step. */
void screening_write_back(const Screening *screen, const Scalars *all, Stage stage);

#endif /* LMIN_PATH_PDHG_STEPS_SCREENING_H */
