/* A star forest (PETSc's PetscSF): each leaf is a copy of one root, which may be on any rank. Only the ranks
 * that share an edge exchange messages. Functions are collective; a failure is recorded in the team. */
#ifndef LMIN_DIST_FOREST_H
#define LMIN_DIST_FOREST_H

#include "dist/pool.h"

typedef struct Forest Forest;

typedef struct {
  int32_t rank, index;
} Root;

/* The counts are this rank's, and each is below 2^31. `root_of` goes by leaf, and is not kept. */
LminCode forest_create(Team *team, int64_t roots, int64_t leaves, const Root *root_of, Forest **forest);
/* Accepts NULL. */
void forest_destroy(Forest *forest);

/* Gives each leaf its root's value. */
void forest_spread(Forest *forest, const double *roots, double *leaves);
/* Folds the leaves into their roots by MPI_SUM, MPI_MAX or MPI_REPLACE, in the same order each time. */
void forest_collect(Forest *forest, MPI_Op operation, const double *leaves, double *roots);

/* Not collective. How many of this rank's leaves have their roots elsewhere, and the other way round: the
 * numbers that it sends in a collection, and in a spread. */
int64_t forest_far_leaves(const Forest *forest);
int64_t forest_far_copies(const Forest *forest);

#endif /* LMIN_DIST_FOREST_H */
