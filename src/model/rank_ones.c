#include "model/rank_ones.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

#include "dist/reduce.h"
#include "linalg/search.h"
#include "linalg/vector.h"

/* Sets each term's first_index, and returns the count of all indices. */
static int64_t number_indices(const Shape *shape, RankOnes *made, Pool *scratch) {
  int64_t *first = POOL_NEW(scratch, int64_t, shape->block_count + 1);
  if (!first || !made->terms) return 0;
  for (int64_t k = 0; k < shape->block_count; k++) first[k + 1] = first[k] + block_indices(&shape->blocks[k]);
  for (RankOne *term = made->terms; term < made->terms + made->count; term++)
    term->first_index = first[term->block];
  return first[shape->block_count];
}

static const TermEntry *deal_to_slices(const RankOnes *made, int64_t indices, const TermEntry *entries,
                                       int64_t *count, Pool *scratch) {
  const int ranks = scratch->team->size;
  if (ranks == 1) return entries;
  int *holder = POOL_NEW(scratch, int, *count);
  if (team_agree(scratch->team) != LMIN_OK) return NULL;
  for (int64_t k = 0; k < *count; k++)
    holder[k] = slice_holder(indices, ranks, made->terms[entries[k].term].first_index + entries[k].i);
  return deal_items(scratch, entries, holder, *count, sizeof *entries, count);
}

typedef struct {
  int64_t index;
  double value;
} IndexedValue;

static void sort_vector(const SlicedVectors *vectors, int64_t t, Pool *scratch) {
  const int64_t length = vectors->start[t + 1] - vectors->start[t];
  int32_t *index = vectors->index + vectors->start[t];
  double *value = vectors->value + vectors->start[t];
  bool is_sorted = true;
  for (int64_t k = 1; k < length; k++) is_sorted &= index[k - 1] <= index[k];
  IndexedValue *pairs = is_sorted ? NULL : POOL_NEW(scratch, IndexedValue, length);
  if (!pairs) return;
  for (int64_t k = 0; k < length; k++) pairs[k] = (IndexedValue){index[k], value[k]};
  qsort(pairs, (size_t)length, sizeof *pairs, by_key);
  for (int64_t k = 0; k < length; k++) index[k] = (int32_t)pairs[k].index, value[k] = pairs[k].value;
  pool_drop(scratch, pairs);
}

/* Zeros are dropped, once they have been checked for duplicates. */
static void file_entries(RankOnes *made, const TermEntry *entries, int64_t count, const char *source,
                         Pool *scratch) {
  SlicedVectors *vectors = &made->vectors;
  for (int64_t k = 0; k < count; k++) vectors->start[entries[k].term + 2]++;
  counts_to_cursors(vectors->start, made->count);
  for (const TermEntry *entry = entries; entry < entries + count; entry++) {
    const int64_t at = vectors->start[entry->term + 1]++;
    vectors->index[at] = (int32_t)(made->terms[entry->term].first_index + entry->i - vectors->own.first);
    vectors->value[at] = entry->value;
  }
  for (int64_t t = 0; t < made->count; t++) sort_vector(vectors, t, scratch);
  for (int64_t t = 0, k = 0, kept = 0; t < made->count; t++) {
    for (const int64_t end = vectors->start[t + 1]; k < end; k++) {
      if (k + 1 < end && vectors->index[k + 1] == vectors->index[k])
        team_fail(scratch->team, LMIN_ERROR_INPUT, "%s: term %" PRId64 " has two entries at %" PRId64, source,
                  t, vectors->own.first + vectors->index[k] - made->terms[t].first_index);
      if (vectors->value[k] == 0) continue;
      vectors->index[kept] = vectors->index[k];
      vectors->value[kept++] = vectors->value[k];
    }
    vectors->start[t + 1] = kept;
  }
}

static LminCode size_up_terms(RankOnes *made, const char *source, Pool *scratch) {
  const SlicedVectors *vectors = &made->vectors;
  double *length = POOL_NEW(scratch, double, made->count), *largest = POOL_NEW(scratch, double, made->count);
  TRY(team_agree(scratch->team));
  for (int64_t t = 0; t < made->count; t++) {
    length[t] = (double)(vectors->start[t + 1] - vectors->start[t]);
    largest[t] = vector_largest((int64_t)length[t], vectors->value + vectors->start[t]);
  }
  reduce_sums(scratch->team, length, made->count);
  reduce_maxima(scratch->team, largest, made->count);
  for (int64_t t = 0; t < made->count; t++) {
    RankOne *term = &made->terms[t];
    term->length = (int64_t)length[t];
    term->largest = fabs(term->weight) * largest[t] * largest[t];
    if (!isfinite(term->largest))
      return team_fail(scratch->team, LMIN_ERROR_INPUT, "%s: the entries of term %" PRId64 " overflow",
                       source, t);
  }
  return LMIN_OK;
}

LminCode rank_ones_create(Pool *pool, const Shape *shape, const RankOne *terms, int64_t count,
                          const TermEntry *entries, int64_t entry_count, const char *source, RankOnes *made) {
  Team *team = pool->team;
  SCRATCH_POOL(scratch, team);
  *made = (RankOnes){count, POOL_COPY(pool, terms, count), .vectors.count = count};
  const int64_t indices = number_indices(shape, made, &scratch);
  if (indices > INT32_MAX)
    team_fail(team, LMIN_ERROR_INPUT, "%s: with rank-one terms, the blocks can have at most 2^31 rows in all",
              source);
  TRY(team_agree(team));
  entries = deal_to_slices(made, indices, entries, &entry_count, &scratch);
  TRY(team->code);
  made->vectors =
      (SlicedVectors){count, even_slice(indices, team->rank, team->size), POOL_NEW(pool, int64_t, count + 2),
                      POOL_NEW(pool, int32_t, entry_count), POOL_NEW(pool, double, entry_count)};
  TRY(team_agree(team));
  file_entries(made, entries, entry_count, source, &scratch);
  return size_up_terms(made, source, &scratch);
}

void rank_ones_compact(RankOnes *rank_ones) {
  SlicedVectors *vectors = &rank_ones->vectors;
  int64_t count = 0;
  for (int64_t t = 0, k = 0, kept = 0; t < rank_ones->count; t++) {
    const bool stays = rank_ones->terms[t].weight != 0;
    for (const int64_t end = vectors->start[t + 1]; k < end; k++, kept += stays)
      vectors->index[kept] = vectors->index[k], vectors->value[kept] = vectors->value[k];
    if (!stays) continue;
    rank_ones->terms[count++] = rank_ones->terms[t];
    vectors->start[count] = kept;
  }
  rank_ones->count = vectors->count = count;
}

double rank_ones_entries(const RankOnes *rank_ones) {
  double entries = 0;
  for (const RankOne *term = rank_ones->terms; term < rank_ones->terms + rank_ones->count; term++)
    entries += term_entries(term);
  return entries;
}

bool rank_ones_fill_a_block(const RankOnes *rank_ones, const Shape *shape) {
  int64_t longest = 0, largest_order = 0;
  for (int64_t t = 0; t < rank_ones->count; t++)
    if (rank_ones->terms[t].length > longest) longest = rank_ones->terms[t].length;
  for (const Block *block = shape->blocks; block < shape->blocks + shape->block_count; block++)
    if (block_is_matrix(block) && block->order > largest_order) largest_order = block->order;
  return 2 * longest > largest_order;
}
