/* Allocations that are freed together. None of this is collective: a failure returns NULL and is
 * recorded in the team, so a run of allocations needs one team_agree after it and no other test. */
#ifndef LMIN_DIST_POOL_H
#define LMIN_DIST_POOL_H

#include "dist/team.h"

typedef struct PoolChunk PoolChunk;

/* Start one as `Pool pool = {.team = team};`, or by SCRATCH_POOL. It may be moved by assignment. */
typedef struct {
  Team *team;
  PoolChunk *newest;
} Pool;

/* Declares a pool that is released when its block is left, so TRY and any other return may leave it. */
#define SCRATCH_POOL(name, of_team) __attribute__((cleanup(pool_release))) Pool name = {.team = (of_team)}

#define POOL_NEW(pool, type, count) ((type *)pool_take((pool), (count), sizeof(type)))
#define POOL_COPY(pool, items, count) pool_copy((pool), (items), (count), sizeof *(items))

/* count * size zeroed bytes; not NULL for count = 0. Pages that are never written cost no memory. */
void *pool_take(Pool *pool, int64_t count, size_t size);
/* The same, with a copy of `items`, which may be NULL for count = 0. */
void *pool_copy(Pool *pool, const void *items, int64_t count, size_t size);
/* Resizes an allocation of this pool (or NULL); new bytes are not zeroed. On failure the old one stays. */
void *pool_resize(Pool *pool, void *memory, int64_t count, size_t size);
/* Frees one allocation early; accepts NULL. */
void pool_drop(Pool *pool, void *memory);
/* Frees all. The pool may itself live in one of its allocations. */
void pool_release(Pool *pool);

/* What the team's limit leaves; may be infinite. */
double pool_spare_bytes(const Team *team);
/* Counts memory that a library will allocate, or if negative has freed. False if the limit refuses it. */
bool pool_charge(Team *team, double bytes);
/* Hands freed memory back to the system, between two parts of a run that each have their own peak. */
void pool_trim(void);

/* A zeroed object whose first member is a Pool that owns it: pool_release(&object->pool) ends both. */
#define POOL_OBJECT(team, type) ((type *)pool_object((team), sizeof(type)))
void *pool_object(Team *team, size_t size);

/* The array with room for the element at `count`, for one that starts as NULL and grows only so: with what a
 * file really holds, say, and not with what its header claims. After a failure it is NULL. */
static inline void *with_capacity(Pool *pool, void *array, int64_t count, size_t size) {
  const bool is_full = !array || (count >= 16 && (count & (count - 1)) == 0);
  return is_full ? pool_resize(pool, array, count < 16 ? 16 : 2 * count, size) : array;
}

/* Appends to such an array, and counts the element. False after a failure. */
#define APPEND(pool, array, count, ...)                                                                      \
  (((array) = with_capacity((pool), (array), (count), sizeof *(array)))                                      \
       ? ((array)[(count)++] = (__VA_ARGS__), true)                                                          \
       : false)

#endif /* LMIN_DIST_POOL_H */
