#include "model/solution/factor_draft.h"

#include <float.h>
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

#include "dist/machine.h"
#include "dist/reduce.h"
#include "dist/slices.h"
#include "linalg/lapack.h"
#include "linalg/search.h"
#include "linalg/vector.h"

static const double LEAST_EIGENVALUE = 8 * DBL_EPSILON; /* of the largest: less is rounding, and no column */
enum { LARGEST_WHOLE_ORDER = 32000 }; /* above it, dsyevd's scratch has more entries than an int counts */

FactorDraft factor_draft_begin(Factors *factors) {
  FactorDraft draft = {.pool = {.team = factors->team}, .factors = factors};
  draft.is_whole = POOL_NEW(&draft.pool, bool, factors->block_count);
  return draft;
}

static void append(FactorDraft *draft, IndexedEntry entry) {
  if (draft->pool.team->code == LMIN_OK) (void)APPEND(&draft->pool, draft->entries, draft->count, entry);
}

void factor_draft_add(FactorDraft *draft, int64_t block, int64_t i, int64_t j, double value) {
  const int64_t first = draft->factors->first_index[block];
  append(draft, (IndexedEntry){{first + (i > j ? i : j), first + (i > j ? j : i)}, value});
}

void factors_widen(Factors *factors, int64_t width) {
  if (width <= factors->width) return;
  if (!machine_can_hold(sizeof(double) * (double)factors->count * (double)width)) {
    team_fail(factors->team, LMIN_ERROR_INPUT,
              "a factor of %" PRId64 " columns needs more memory than this machine has", width);
    return;
  }
  double *v = POOL_NEW(&factors->pool, double, factors->count *width);
  if (!v) return;
  for (int64_t i = 0; factors->width > 0 && i < factors->count; i++)
    vector_copy(factors->width, factors->v + i * factors->width, v + i * width);
  pool_drop(&factors->pool, factors->v);
  factors->v = v;
  factors->width = width;
}

static void sort(IndexedEntry *entries, int64_t count) {
  int64_t sorted = 1;
  while (sorted < count && by_two_keys(&entries[sorted - 1], &entries[sorted]) <= 0) sorted++;
  if (sorted < count) qsort(entries, (size_t)count, sizeof *entries, by_two_keys);
}

/* Empties the draft, and returns the entries of this rank's rows in order. */
static IndexedEntry *deliver(FactorDraft *draft, Pool *pool, int64_t *count) {
  Team *team = pool->team;
  Span *stretches = POOL_NEW(&draft->pool, Span, team->size);
  if (team_agree(team) != LMIN_OK) return NULL;
  sort(draft->entries, draft->count);
  for (int rank = 0; rank < team->size; rank++) {
    const int64_t first = rank > 0 ? stretches[rank - 1].first + stretches[rank - 1].count : 0;
    const int64_t last_row = factors_cut(draft->factors, rank + 1) - 1;
    stretches[rank] =
        (Span){first, LAST_AT_MOST(IndexedEntry, at.i, draft->entries, draft->count, last_row) + 1 - first};
  }
  IndexedEntry *own = exchange_slices(pool, draft->entries, stretches, sizeof *own, count);
  pool_drop(&draft->pool, draft->entries);
  draft->entries = NULL;
  draft->count = 0;
  if (own) sort(own, *count);
  return own;
}

LminCode factor_draft_assemble(FactorDraft *draft, Position *twice) {
  Factors *factors = draft->factors;
  int64_t count = 0, kept = 0;
  IndexedEntry *sparse = deliver(draft, &factors->pool, &count);
  if (!sparse) return factors->team->code;
  for (int64_t k = 0; k < count; k++) {
    if (kept == 0 || by_two_keys(&sparse[kept - 1], &sparse[k]) != 0)
      sparse[kept++] = sparse[k];
    else if (!draft->is_whole[factors_block_of(factors, sparse[k].at.i)])
      *twice = sparse[k].at;
  }
  pool_drop(&factors->pool, factors->sparse);
  factors->sparse = sparse;
  factors->sparse_count = kept;
  return LMIN_OK;
}

/* Adds a block's V to `columns`, as entries (row, column), and what is left to `rest`. Returns V's width. */
static int split_block(const FactorRows *rows, int64_t block, Pool *scratch, FactorDraft *columns,
                       FactorDraft *rest) {
  const Span span = factors_span(rows->factors, block, block + 1);
  if (span.count > LARGEST_WHOLE_ORDER) {
    team_fail(scratch->team, LMIN_ERROR_INPUT,
              "a whole block of order %" PRId64 " is too large to be factored", span.count);
    return 0;
  }
  const int n = (int)span.count, lwork = 1 + 6 * n + 2 * n * n, liwork = 3 + 5 * n;
  double *matrix = POOL_NEW(scratch, double, span.count *n),
         *vectors = POOL_NEW(scratch, double, span.count *n);
  double *values = POOL_NEW(scratch, double, n), *work = POOL_NEW(scratch, double, lwork);
  int *index_work = POOL_NEW(scratch, int, liwork), info = 0, width = 0;
  if (scratch->team->code != LMIN_OK) return 0;
  factor_rows_multiply(rows, block, (Span){0, n}, 0, matrix, n);
  vector_copy(span.count * n, matrix, vectors);
  dsyevd_("V", "L", &n, vectors, &n, values, work, &lwork, index_work, &liwork, &info, 1, 1);
  for (; info == 0 && width < n && values[n - 1 - width] > fmax(0, LEAST_EIGENVALUE * values[n - 1]);
       width++) {
    double *column = vectors + span.count * (n - 1 - width);
    vector_scale(n, sqrt(values[n - 1 - width]), column);
    for (int i = 0; i < n; i++) append(columns, (IndexedEntry){{span.first + i, width}, column[i]});
  }
  dsyrk_("U", "N", &n, &width, &MINUS_ONE, vectors + span.count * (n - width), &n, &PLUS_ONE, matrix, &n, 1,
         1);
  for (int64_t i = 0; i < n; i++)
    for (int64_t j = 0; j <= i; j++)
      if (matrix[i * n + j] != 0) factor_draft_add(rest, block, i, j, matrix[i * n + j]);
  return width;
}

/* A rank takes the blocks that start in its rows. Returns the largest width on all. */
static int64_t split_blocks(FactorDraft *draft, FactorDraft *columns) {
  const Factors *factors = draft->factors;
  const int64_t first = factors_block_of(factors, factors->first - 1) + 1;
  int64_t end = factors_block_of(factors, factors->first + factors->count - 1) + 1, widest = 0;
  while (end > first && !draft->is_whole[end - 1]) end--;
  FactorRows rows;
  if (factors_fetch(factors, factors_span(factors, first, end), &columns->pool, &rows) != LMIN_OK) return 0;
  for (int64_t block = first; block < end; block++) {
    SCRATCH_POOL(scratch, factors->team);
    const int width = draft->is_whole[block] ? split_block(&rows, block, &scratch, columns, draft) : 0;
    if (width > widest) widest = width;
  }
  reduce_array(factors->team, &widest, 1, MPI_INT64_T, MPI_MAX);
  return widest;
}

LminCode factor_draft_absorb_whole_blocks(FactorDraft *draft) {
  Factors *factors = draft->factors;
  FactorDraft columns = {.pool = {.team = factors->team}, .factors = factors};
  for (int64_t k = 0; k < factors->sparse_count; k++)
    if (!draft->is_whole[factors_block_of(factors, factors->sparse[k].at.i)])
      append(draft, factors->sparse[k]);
  factors_widen(factors, split_blocks(draft, &columns));
  int64_t count = 0;
  const IndexedEntry *own = deliver(&columns, &columns.pool, &count);
  for (int64_t k = 0; own && k < count; k++)
    factors->v[(own[k].at.i - factors->first) * factors->width + own[k].at.j] = own[k].value;
  pool_release(&columns.pool);
  return factor_draft_assemble(draft, &(Position){0, 0});
}
