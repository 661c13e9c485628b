/* Linking columns, such as the capacities of an energy system, have entries in the rows of most ranks. Their
 * holders would trade with all of those in every product. So each rank gets the *part* that lies in its own
 * rows, and one reduction joins the parts. The variable stays with its *holder*, whose column is left empty.
 * Functions are collective. */
#ifndef LMIN_AFFINE_LINKING_H
#define LMIN_AFFINE_LINKING_H

#include "dist/forest.h"
#include "model/model.h"

typedef struct {
  int64_t column, row;
  double value;
} LinkingEntry;

typedef struct {
  Team *team;
  int64_t count;   /* on all ranks; 0 unless the rows have owners */
  int64_t *number; /* by linking column, ascending: that of its scalar */
  int64_t *length; /* of the whole column */
  int64_t *scalar; /* in this rank's share, or -1 if another rank holds it */
  int64_t entry_count;
  LinkingEntry *entries; /* this rank's parts, by column and then by row */
  int64_t *start;        /* by linking column, and one more */
  double *whole;         /* scratch: two numbers for each */
} Linking;

/* The length beyond which a scalar's column links. The sparse factor keeps such columns as unknowns. */
int64_t linking_longest_other(const Model *standard);
/* Takes their entries out of a standard Model, whose scalars may then move. */
LminCode linking_take(Pool *pool, Model *standard, Linking *linking);
/* Delivers them, once the scalars have their holders. `roots` go by entry, and tell where its row is. */
LminCode linking_deliver(Pool *pool, const Layout *layout, const Root *roots, Linking *linking);

/* From a vector by scalars on the holders, to `whole` on all ranks. */
void linking_spread(const Linking *linking, const double *x);
/* The other way: each holder's scalar gains the sum of the ranks' `whole`. */
void linking_collect(const Linking *linking, double *x);

/* rows += this rank's parts times x, and x += A'y. */
void linking_apply(const Linking *linking, const double *x, double *rows);
void linking_adjoint(const Linking *linking, const double *y, double *x);

/* Not collective. */
bool linking_equals(const Linking *left, const Linking *right);

#endif /* LMIN_AFFINE_LINKING_H */
