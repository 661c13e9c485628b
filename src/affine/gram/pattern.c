#include "affine/gram/backend.h"

#include "dist/reduce.h"
#include "dist/slices.h"

enum { ROUND_SIZE = 1 << 18 }; /* rows in all the lists of one exchange, about; -1 ends a column there */

typedef struct {
  const GramTerms *terms;
  Team *team;
  int32_t *own_seen, *all_seen;
  int32_t *own, *all;
  Collection lists; /* in `all` */
  int64_t capacity; /* of the pattern's rows */
} Merger;

/* Lists this rank's columns from `first` on, as many as every rank has room for. Returns the end column. */
static int32_t list_own(Merger *merger, int32_t first, int *length) {
  const int64_t order = merger->terms->order, budget = ROUND_SIZE / merger->team->size + 1;
  int64_t used = 0, end = first;
  for (; end < order && used < budget; end++) {
    used += gram_terms_pattern(merger->terms, (int32_t)end, merger->own_seen, merger->own + used);
    merger->own[used++] = -1;
  }
  reduce_array(merger->team, &end, 1, MPI_INT64_T, MPI_MIN);
  *length = 0;
  for (int64_t column = first; column < end; ++*length) column += merger->own[*length] < 0;
  /* The columns past the end will be listed again. */
  for (int64_t k = *length; k < used; k++)
    if (merger->own[k] >= 0) merger->own_seen[merger->own[k]] = -1;
  return (int32_t)end;
}

static void merge(Merger *merger, int32_t first, int32_t end, LowerPattern *pattern) {
  int64_t filled = pattern->start[first];
  for (int32_t j = first; j < end; j++) {
    pattern->row[filled++] = j;
    for (int rank = 0; rank < merger->team->size; rank++)
      for (int32_t i = merger->all[merger->lists.starts[rank]++]; i >= 0;
           i = merger->all[merger->lists.starts[rank]++])
        if (merger->all_seen[i] != j) merger->all_seen[i] = j, pattern->row[filled++] = i;
    pattern->start[j + 1] = filled;
  }
}

LminCode gram_pattern_find(const GramTerms *terms, double most_entries, Pool *pool, LowerPattern *pattern) {
  Team *team = terms->conic->team;
  SCRATCH_POOL(scratch, team);
  Merger merger = {terms, team, .lists = collection_of(team, &scratch)};
  merger.own_seen = POOL_NEW(&scratch, int32_t, terms->order);
  merger.all_seen = POOL_NEW(&scratch, int32_t, terms->order);
  merger.own = POOL_NEW(&scratch, int32_t, ROUND_SIZE + terms->order + 2);
  *pattern = (LowerPattern){terms->order, .start = POOL_NEW(pool, int64_t, terms->order + 1)};
  TRY(team_agree(team));
  for (int64_t i = 0; i < terms->order; i++) merger.own_seen[i] = merger.all_seen[i] = -1;
  for (int32_t first = 0, end = 0; first < terms->order; first = end) {
    int length = 0;
    end = list_own(&merger, first, &length);
    if (!collection_count(&merger.lists, length))
      return team_fail(team, LMIN_ERROR_MEMORY,
                       "the ranks list over 2^31 entries for one column of the Gram matrix: set gram = cg");
    const int64_t total = merger.lists.total;
    merger.all = pool_resize(&scratch, merger.all, total, sizeof *merger.all);
    if (pattern->start[first] + total > merger.capacity) {
      merger.capacity = 2 * pattern->start[first] + total;
      pattern->row = pool_resize(pool, pattern->row, merger.capacity, sizeof *pattern->row);
    }
    TRY(team_agree(team));
    collection_share(&merger.lists, merger.own, sizeof *merger.own, merger.all);
    merge(&merger, first, end, pattern);
    if ((double)pattern->start[end] > most_entries) {
      pool_drop(pool, pattern->row);
      pattern->row = NULL;
      return LMIN_OK;
    }
  }
  pattern->row = pool_resize(pool, pattern->row, pattern->start[terms->order], sizeof *pattern->row);
  return team_agree(team);
}
