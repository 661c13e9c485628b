#define _DEFAULT_SOURCE /* NOLINT(bugprone-reserved-identifier): the C library's switch for madvise */
#include "dist/pool.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>
#ifdef __GLIBC__
#include <malloc.h>
#endif

/* Stands before each allocation. It keeps malloc's alignment. */
struct PoolChunk {
  _Alignas(max_align_t) PoolChunk *older;
  PoolChunk *newer;
  double bytes;
};

static bool is_representable(int64_t count, size_t size) {
  return count >= 0 && (size == 0 || (uint64_t)count <= ((uint64_t)PTRDIFF_MAX - sizeof(PoolChunk)) / size);
}

static bool refuse(Team *team, double bytes) {
  team_fail(team, LMIN_ERROR_MEMORY, "rank %d is out of memory: it needs %.0f MB more", team->rank,
            bytes / 1e6);
  return false;
}

double pool_spare_bytes(const Team *team) {
  return team->most_bytes > 0 ? team->most_bytes - team->held_bytes : INFINITY;
}

bool pool_charge(Team *team, double bytes) {
  if (bytes > 0 && bytes > pool_spare_bytes(team)) return refuse(team, bytes);
  team->held_bytes += bytes;
  return true;
}

void pool_trim(void) {
#ifdef __GLIBC__
  malloc_trim(0);
#endif
}

/* Large vectors are swept many times, and huge pages spare them most page faults and TLB misses. The advice
 * covers whole pages, since a mapping that it had split could no longer be resized in place. */
static void ask_for_huge_pages(PoolChunk *chunk, size_t bytes) {
#ifdef MADV_HUGEPAGE
  const size_t before = (uintptr_t)chunk % (size_t)sysconf(_SC_PAGESIZE);
  if (bytes >= (size_t)3 << 20)
    madvise((char *)chunk - before, before + sizeof *chunk + bytes + sizeof(size_t), MADV_HUGEPAGE);
#else
  (void)chunk, (void)bytes;
#endif
}

static void *link_chunk(Pool *pool, PoolChunk *chunk) {
  if (chunk->older) chunk->older->newer = chunk;
  if (chunk->newer)
    chunk->newer->older = chunk;
  else
    pool->newest = chunk;
  return chunk + 1;
}

void *pool_take(Pool *pool, int64_t count, size_t size) {
  return pool_resize(pool, NULL, count, size);
}

void *pool_resize(Pool *pool, void *memory, int64_t count, size_t size) {
  PoolChunk *old = memory ? (PoolChunk *)memory - 1 : NULL, *chunk = NULL;
  const double bytes = (double)count * (double)size, growth = bytes - (old ? old->bytes : 0);
  if (!(is_representable(count, size) ? pool_charge(pool->team, growth) : refuse(pool->team, bytes)))
    return NULL;
  const size_t total = sizeof *chunk + (size_t)count * size;
  chunk = old ? realloc(old, total) : calloc(1, total);
  if (!chunk) {
    pool->team->held_bytes -= growth;
    refuse(pool->team, bytes);
    return NULL;
  }
  ask_for_huge_pages(chunk, (size_t)count * size);
  if (!memory) chunk->older = pool->newest;
  chunk->bytes = bytes;
  return link_chunk(pool, chunk);
}

void pool_drop(Pool *pool, void *memory) {
  if (!memory) return;
  PoolChunk *chunk = (PoolChunk *)memory - 1;
  if (chunk->older) chunk->older->newer = chunk->newer;
  if (chunk->newer)
    chunk->newer->older = chunk->older;
  else
    pool->newest = chunk->older;
  pool->team->held_bytes -= chunk->bytes;
  free(chunk);
}

void pool_release(Pool *pool) {
  PoolChunk *chunk = pool->newest;
  pool->newest = NULL;
  for (const PoolChunk *each = chunk; each; each = each->older) pool->team->held_bytes -= each->bytes;
  while (chunk) {
    PoolChunk *older = chunk->older;
    free(chunk);
    chunk = older;
  }
}

void *pool_object(Team *team, size_t size) {
  Pool pool = {.team = team};
  Pool *object = pool_take(&pool, 1, size);
  if (object) *object = pool;
  return object;
}

void *pool_copy(Pool *pool, const void *items, int64_t count, size_t size) {
  void *copy = pool_take(pool, count, size);
  return copy && count > 0 ? memcpy(copy, items, (size_t)count * size) : copy;
}
