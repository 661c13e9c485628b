#define _DEFAULT_SOURCE /* NOLINT(bugprone-reserved-identifier): the C library's switch for madvise */
#include "dist/pool.h"

#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

/* Stands before each allocation. Its 16 bytes keep malloc's alignment. */
struct PoolChunk {
  PoolChunk *older, *newer;
};

static bool is_representable(int64_t count, size_t size) {
  return count >= 0 && (size == 0 || (uint64_t)count <= ((uint64_t)PTRDIFF_MAX - sizeof(PoolChunk)) / size);
}

static void *refuse(Pool *pool, int64_t count, size_t size) {
  team_fail(pool->team, LMIN_ERROR_MEMORY, "rank %d is out of memory: it needs %.0f MB more",
            pool->team->rank, (double)count * (double)size / 1e6);
  return NULL;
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
  PoolChunk *chunk = is_representable(count, size) ? calloc(1, sizeof *chunk + (size_t)count * size) : NULL;
  if (!chunk) return refuse(pool, count, size);
  ask_for_huge_pages(chunk, (size_t)count * size);
  chunk->older = pool->newest;
  return link_chunk(pool, chunk);
}

void *pool_copy(Pool *pool, const void *items, int64_t count, size_t size) {
  void *copy = pool_take(pool, count, size);
  return copy && count > 0 ? memcpy(copy, items, (size_t)count * size) : copy;
}

void *pool_resize(Pool *pool, void *memory, int64_t count, size_t size) {
  if (!memory) return pool_take(pool, count, size);
  if (!is_representable(count, size)) return refuse(pool, count, size);
  PoolChunk *chunk = realloc((PoolChunk *)memory - 1, sizeof *chunk + (size_t)count * size);
  if (!chunk) return refuse(pool, count, size);
  ask_for_huge_pages(chunk, (size_t)count * size);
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
  free(chunk);
}

void pool_release(Pool *pool) {
  PoolChunk *chunk = pool->newest;
  pool->newest = NULL;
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
