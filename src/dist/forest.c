/* PETSc's star forest sends to its neighbours in the order of their ranks. Where all talk to all, the last
 * rank then gets all of its messages at the end, and an exchange takes twice as long. So each rank here
 * starts with the one after it, and hears first from the one before it. */
#include "dist/forest.h"

#include <math.h>
#include <string.h>

#include "dist/reduce.h"

enum { FOREST_TAG = 11 };

/* The leaves that have their roots on one rank, or the roots of one rank's leaves. */
typedef struct {
  int rank;
  int count;
  const int32_t *index;
  bool is_run;  /* the indices are consecutive */
  int64_t slot; /* in the buffer */
} Link;

typedef struct {
  Link own;
  int count;
  Link *links; /* from the next rank on, round the ring */
  int64_t far; /* items in those */
} End;

struct Forest {
  Pool pool;
  Team *team;
  End leaves, roots;
  char *buffer;     /* pages that no message needs are never written */
  size_t most_size; /* of an item, that it has room for */
  MPI_Request *sends, *receives;

  /* The exchange that has begun; `arrival` is NULL if there is none. */
  const End *departure, *arrival;
  MPI_Op operation;
  size_t size;
  char *to;
};

static Link link_of(const Collection *list, int rank, const int32_t *index) {
  Link link = {rank, list->counts[rank], index + list->starts[rank], .is_run = true};
  for (int k = 1; k < link.count && link.is_run; k++) link.is_run = link.index[k] == link.index[0] + k;
  return link;
}

static End end_of(const Collection *list, const int32_t *index, int64_t first_slot, Pool *pool) {
  const Team *team = list->team;
  End end = {.own = link_of(list, team->rank, index)};
  for (int step = 1; step < team->size; step++) {
    Link link = link_of(list, (team->rank + step) % team->size, index);
    link.slot = first_slot + end.far;
    if (link.count > 0 && APPEND(pool, end.links, end.count, link)) end.far += link.count;
  }
  return end;
}

/* False on all ranks after a failure. */
static bool make_room(Forest *forest, size_t size) {
  if (size <= forest->most_size) return true;
  const int64_t slots = forest->leaves.far + forest->roots.far;
  pool_drop(&forest->pool, forest->buffer);
  forest->buffer = pool_take(&forest->pool, slots, size);
  if ((size_t)slots * size / sizeof(int) >= INT_MAX)
    team_fail(forest->team, LMIN_ERROR_MEMORY, "rank %d would exchange over 8 GB: use more ranks",
              forest->team->rank);
  forest->most_size = team_agree(forest->team) == LMIN_OK ? size : 0;
  return forest->most_size > 0;
}

LminCode forest_create(Team *team, int64_t roots, int64_t leaves, const Root *root_of, Forest **out) {
  Forest *forest = *out = POOL_OBJECT(team, Forest);
  if (roots >= INT32_MAX || leaves >= INT32_MAX)
    team_fail(team, LMIN_ERROR_MEMORY, "rank %d would exchange over 2^31 values: use more ranks", team->rank);
  SCRATCH_POOL(scratch, team);
  Route route = route_of(team, &scratch);
  int32_t *leaf = forest ? POOL_NEW(&forest->pool, int32_t, leaves) : NULL;
  int32_t *asked = POOL_NEW(team->size > 1 || !forest ? &scratch : &forest->pool, int32_t, leaves);
  if (team_agree(team) != LMIN_OK || !forest) return team->code;
  forest->team = team;
  for (int64_t k = 0; k < leaves; k++) route_count(&route, root_of[k].rank);
  route_open(&route);
  int32_t *root = team->size > 1 ? POOL_NEW(&forest->pool, int32_t, route.in.total) : asked;
  TRY(team_agree(team));
  for (int32_t k = 0; k < leaves; k++) {
    const int64_t place = route_place(&route, root_of[k].rank);
    leaf[place] = k;
    asked[place] = root_of[k].index;
  }
  if (team->size > 1) route_send(&route, asked, sizeof *asked, root);
  forest->leaves = end_of(&route.out, leaf, 0, &forest->pool);
  forest->roots = end_of(&route.in, root, forest->leaves.far, &forest->pool);
  forest->sends = POOL_NEW(&forest->pool, MPI_Request, forest->leaves.count + forest->roots.count);
  forest->receives = POOL_NEW(&forest->pool, MPI_Request, forest->leaves.count + forest->roots.count);
  make_room(forest, sizeof(double));
  return team->code;
}

LminCode forest_to_slices(Team *team, int64_t total, const int64_t *items, int64_t leaves, Forest **out) {
  SCRATCH_POOL(scratch, team);
  const Span own = even_slice(total, team->rank, team->size);
  Root *roots = POOL_NEW(&scratch, Root, leaves);
  for (int64_t k = 0; team->code == LMIN_OK && k < leaves; k++)
    roots[k] = span_has(own, items[k]) ? (Root){team->rank, (int32_t)(items[k] - own.first)}
                                       : slice_root(total, team->size, items[k]);
  return forest_create(team, own.count, leaves, roots, out);
}

void forest_destroy(Forest *forest) {
  if (forest) pool_release(&forest->pool);
}

/* Items are moved by lists of indices; NULL stands for 0, 1, 2 and so on. */
typedef struct {
  const char *from;
  const int32_t *from_index;
  char *to;
  const int32_t *to_index;
  int count;
} Movement;

static inline void copy_items(Movement move, size_t size) {
  for (int k = 0; k < move.count; k++)
    memcpy(move.to + (size_t)(move.to_index ? move.to_index[k] : k) * size,
           move.from + (size_t)(move.from_index ? move.from_index[k] : k) * size, size);
}

static inline void fold_items(Movement move, size_t width, bool adds) {
  for (int k = 0; k < move.count; k++) {
    const double *from =
        (const double *)move.from + (size_t)(move.from_index ? move.from_index[k] : k) * width;
    double *to = (double *)move.to + (size_t)move.to_index[k] * width;
    for (size_t c = 0; c < width; c++) to[c] = adds ? to[c] + from[c] : from[c] > to[c] ? from[c] : to[c];
  }
}

/* A size that the compiler knows makes a copy an instruction or two. */
static void move_items(Movement move, size_t size, MPI_Op operation) {
  if (operation == MPI_SUM && size == sizeof(double))
    fold_items(move, 1, true);
  else if (operation != MPI_REPLACE)
    fold_items(move, size / sizeof(double), operation == MPI_SUM);
  else if (size == 4)
    copy_items(move, 4);
  else if (size == 8)
    copy_items(move, 8);
  else if (size == 32)
    copy_items(move, 32);
  else
    copy_items(move, size);
}

/* Several ranks may write to one root, but only one to a leaf. */
static bool arrives_in_place(const Forest *forest, const Link *link) {
  return link->is_run && forest->arrival == &forest->leaves;
}

static void begin(Forest *forest, const End *departure, MPI_Op operation, size_t size, const char *from,
                  char *to) {
  Team *team = forest->team;
  const End *arrival = departure == &forest->roots ? &forest->leaves : &forest->roots;
  forest->arrival = NULL;
  if (!make_room(forest, size)) return;
  if (departure->count + arrival->count > 0) {
    IN_PHASE(team, PHASE_COMMUNICATION);
    forest->departure = departure, forest->arrival = arrival;
    forest->operation = operation, forest->size = size, forest->to = to;
    const int words = (int)(size / sizeof(int));
    for (int k = 0; k < arrival->count; k++) {
      const Link *link = &arrival->links[k];
      void *place = arrives_in_place(forest, link) ? to + (size_t)link->index[0] * size
                                                   : forest->buffer + (size_t)link->slot * size;
      MPI_Irecv(place, link->count * words, MPI_INT, link->rank, FOREST_TAG, team->comm,
                &forest->receives[k]);
    }
    for (int k = 0; k < departure->count; k++) {
      const Link *link = &departure->links[k];
      char *packed = forest->buffer + (size_t)link->slot * size;
      if (!link->is_run)
        move_items((Movement){from, link->index, packed, NULL, link->count}, size, MPI_REPLACE);
      const void *message = link->is_run ? from + (size_t)link->index[0] * size : packed;
      MPI_Isend(message, link->count * words, MPI_INT, link->rank, FOREST_TAG, team->comm, &forest->sends[k]);
    }
  }
  move_items((Movement){from, departure->own.index, to, arrival->own.index, arrival->own.count}, size,
             operation);
}

void forest_begin_spread(Forest *forest, size_t size, const void *roots, void *leaves) {
  begin(forest, &forest->roots, MPI_REPLACE, size, roots, leaves);
}

void forest_begin_collect(Forest *forest, MPI_Op operation, size_t size, const void *leaves, void *roots) {
  begin(forest, &forest->leaves, operation, size, leaves, roots);
}

void forest_end(Forest *forest) {
  if (!forest->arrival) return;
  IN_PHASE(forest->team, PHASE_COMMUNICATION);
  for (int k = forest->arrival->count - 1; k >= 0; k--) {
    const Link *link = &forest->arrival->links[k];
    MPI_Wait(&forest->receives[k], MPI_STATUS_IGNORE);
    if (arrives_in_place(forest, link)) continue;
    move_items((Movement){forest->buffer + (size_t)link->slot * forest->size, NULL, forest->to, link->index,
                          link->count},
               forest->size, forest->operation);
  }
  MPI_Waitall(forest->departure->count, forest->sends, MPI_STATUSES_IGNORE);
  forest->arrival = NULL;
}

void forest_spread_items(Forest *forest, size_t size, const void *roots, void *leaves) {
  forest_begin_spread(forest, size, roots, leaves);
  forest_end(forest);
}

void forest_collect_items(Forest *forest, MPI_Op operation, size_t size, const void *leaves, void *roots) {
  forest_begin_collect(forest, operation, size, leaves, roots);
  forest_end(forest);
}

void forest_spread(Forest *forest, const double *roots, double *leaves) {
  forest_spread_items(forest, sizeof(double), roots, leaves);
}

void forest_collect(Forest *forest, MPI_Op operation, const double *leaves, double *roots) {
  forest_collect_items(forest, operation, sizeof(double), leaves, roots);
}

int64_t forest_far_leaves(const Forest *forest) {
  return forest->leaves.far;
}

int64_t forest_far_copies(const Forest *forest) {
  return forest->roots.far;
}

int forest_most_neighbours(const Forest *forest) {
  return forest ? (int)reduce_max(forest->team, fmax(forest->leaves.count, forest->roots.count)) : 0;
}
