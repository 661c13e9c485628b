/* The one exchange between neighbours: a star forest. Each leaf is a copy of one root,
 * which may be on any rank. Only the ranks that share an edge exchange messages. Functions are collective; a
 * failure is recorded in the team. */
#ifndef LMIN_DIST_FOREST_H
#define LMIN_DIST_FOREST_H

#include "dist/slices.h"

typedef struct Forest Forest;

typedef struct {
  int32_t rank, index;
} Root;

/* Not collective. Where an item stands when `total` are cut into even slices. */
static inline Root slice_root(int64_t total, int ranks, int64_t item) {
  const int holder = slice_holder(total, ranks, item);
  return (Root){holder, (int32_t)(item - total * holder / ranks)};
}

/* The counts are this rank's, and each is below 2^31. `root_of` goes by leaf, and is not kept. Leaves that
 * stand in the order of their roots' ranks are sent and received in place. */
LminCode forest_create(Team *team, int64_t roots, int64_t leaves, const Root *root_of, Forest **forest);
/* The roots are `total` items in even slices, and leaf k is a copy of items[k]. */
LminCode forest_to_slices(Team *team, int64_t total, const int64_t *items, int64_t leaves, Forest **forest);
/* Accepts NULL. */
void forest_destroy(Forest *forest);

static inline void forest_leave(Forest *const *forest) {
  forest_destroy(*forest);
}

/* Declares a forest that is destroyed when its block is left. */
/* NOLINTNEXTLINE(bugprone-macro-parentheses): it is a declaration */
#define SCRATCH_FOREST(name) __attribute__((cleanup(forest_leave))) Forest *name = NULL

/* Gives each leaf its root's value. */
void forest_spread(Forest *forest, const double *roots, double *leaves);
/* Folds the leaves into their roots by MPI_SUM, MPI_MAX or MPI_REPLACE, in the same order each time. */
void forest_collect(Forest *forest, MPI_Op operation, const double *leaves, double *roots);
/* The same two for items of `size` bytes, a multiple of 4. Any operation but MPI_REPLACE takes them as
 * doubles. */
void forest_spread_items(Forest *forest, size_t size, const void *roots, void *leaves);
void forest_collect_items(Forest *forest, MPI_Op operation, size_t size, const void *leaves, void *roots);

/* Or each begins here, and forest_end waits for it. Meanwhile what is sent must not change, what is received
 * must not be touched, and this forest begins no other. */
void forest_begin_spread(Forest *forest, size_t size, const void *roots, void *leaves);
void forest_begin_collect(Forest *forest, MPI_Op operation, size_t size, const void *leaves, void *roots);
void forest_end(Forest *forest);

/* Not collective. How many of this rank's leaves have their roots elsewhere, and the other way round: the
 * numbers that it sends in a collection, and in a spread. */
int64_t forest_far_leaves(const Forest *forest);
int64_t forest_far_copies(const Forest *forest);

/* The most ranks that any one sends to, in a collection or a spread; 0 for NULL. */
int forest_most_neighbours(const Forest *forest);

#endif /* LMIN_DIST_FOREST_H */
