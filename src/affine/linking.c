#include "affine/linking.h"

#include <stdlib.h>
#include <string.h>

#include "dist/reduce.h"
#include "linalg/ldl/ordering.h"
#include "linalg/search.h"
#include "linalg/vector.h"

typedef struct {
  int64_t number, length;
} LongScalar;

int64_t linking_longest_other(const Model *standard) {
  return hub_length(standard->team, standard->columns.start, standard->layout->scalars, NULL, 0);
}

/* A coupled scalar is an unknown of the sparse factor in any case, and its holder has its part of Q. */
static bool links(const Model *standard, int64_t scalar, int64_t length, int64_t longest) {
  return scalar < standard->layout->scalars && length > longest &&
         !quadratic_couples(&standard->quadratic, scalar);
}

static LminCode list_columns(Pool *pool, const Model *standard, int64_t longest, Linking *linking) {
  SCRATCH_POOL(scratch, pool->team);
  LongScalar *own = NULL;
  int64_t count = 0, entries = 0;
  for (int64_t k = 0; k < standard->layout->scalars; k++) {
    const LongScalar found = {layout_global(standard->layout, k), column_length(&standard->columns, k)};
    if (links(standard, k, found.length, longest) && APPEND(&scratch, own, count, found))
      entries += found.length;
  }
  TRY(team_agree(pool->team));
  LongScalar *all = gather_everywhere(&scratch, own, count, sizeof *own, &count);
  linking->number = POOL_NEW(pool, int64_t, count);
  linking->length = POOL_NEW(pool, int64_t, count);
  linking->scalar = POOL_NEW(pool, int64_t, count);
  linking->start = POOL_NEW(pool, int64_t, count + 1);
  linking->whole = POOL_NEW(pool, double, 2 * count);
  linking->entries = POOL_NEW(pool, LinkingEntry, entries);
  TRY(team_agree(pool->team));
  qsort(all, (size_t)count, sizeof *all, by_key);
  for (int64_t h = 0; h < count; h++) linking->number[h] = all[h].number, linking->length[h] = all[h].length;
  linking->count = count;
  return LMIN_OK;
}

LminCode linking_take(Pool *pool, Model *standard, Linking *linking) {
  Columns *columns = &standard->columns;
  const int64_t longest = linking_longest_other(standard);
  *linking = (Linking){.team = standard->team};
  TRY(list_columns(pool, standard, longest, linking));
  if (linking->count == 0) return LMIN_OK;
  int64_t left = 0;
  for (int64_t j = 0, k = 0; j < columns->count; columns->start[++j] = left) {
    const bool is_taken = links(standard, j, columns->start[j + 1] - k, longest);
    const int64_t h =
        is_taken ? last_at_most(linking->number, linking->count, layout_global(standard->layout, j)) : -1;
    for (; k < columns->start[j + 1]; k++)
      if (is_taken)
        linking->entries[linking->entry_count++] = (LinkingEntry){h, columns->row[k], columns->value[k]};
      else
        columns->row[left] = columns->row[k], columns->value[left++] = columns->value[k];
  }
  standard->nonzeros = reduce_count(standard->team, left);
  return LMIN_OK;
}

LminCode linking_deliver(Pool *pool, const Layout *layout, const Root *roots, Linking *linking) {
  SCRATCH_POOL(scratch, pool->team);
  LinkingEntry *taken = linking->entries;
  int *owners = POOL_NEW(&scratch, int, linking->entry_count);
  TRY(team_agree(pool->team));
  for (int64_t k = 0; k < linking->entry_count; k++) owners[k] = roots[k].rank, taken[k].row = roots[k].index;
  linking->entries =
      deal_items(pool, taken, owners, linking->entry_count, sizeof *taken, &linking->entry_count);
  pool_drop(pool, taken);
  TRY(team_agree(pool->team));
  qsort(linking->entries, (size_t)linking->entry_count, sizeof *taken, by_two_keys);
  for (int64_t h = 0, k = 0; h < linking->count; h++) {
    const int64_t number = linking->number[h];
    linking->start[h + 1] = LAST_AT_MOST(LinkingEntry, column, linking->entries, linking->entry_count, h) + 1;
    while (k < layout->scalars && layout_global(layout, k) < number) k++;
    linking->scalar[h] = k < layout->scalars && layout_global(layout, k) == number ? k : -1;
  }
  return LMIN_OK;
}

void linking_spread(const Linking *linking, const double *x) {
  if (linking->count == 0) return;
  for (int64_t h = 0; h < linking->count; h++)
    linking->whole[h] = linking->scalar[h] < 0 ? 0 : x[linking->scalar[h]];
  reduce_sums(linking->team, linking->whole, linking->count);
}

void linking_collect(const Linking *linking, double *x) {
  if (linking->count == 0) return;
  reduce_sums(linking->team, linking->whole, linking->count);
  for (int64_t h = 0; h < linking->count; h++)
    if (linking->scalar[h] >= 0) x[linking->scalar[h]] += linking->whole[h];
}

void linking_apply(const Linking *linking, const double *x, double *rows) {
  linking_spread(linking, x);
  for (int64_t k = 0; k < linking->entry_count; k++)
    rows[linking->entries[k].row] += linking->entries[k].value * linking->whole[linking->entries[k].column];
}

void linking_adjoint(const Linking *linking, const double *y, double *x) {
  for (int64_t h = 0; h < linking->count; h++) {
    double sum = 0;
    for (int64_t k = linking->start[h]; k < linking->start[h + 1]; k++)
      sum += linking->entries[k].value * y[linking->entries[k].row];
    linking->whole[h] = sum;
  }
  linking_collect(linking, x);
}

bool linking_equals(const Linking *left, const Linking *right) {
  if (left->count != right->count || left->entry_count != right->entry_count) return false;
  return left->count == 0 ||
         (memcmp(left->number, right->number, (size_t)left->count * sizeof *left->number) == 0 &&
          memcmp(left->entries, right->entries, (size_t)left->entry_count * sizeof *left->entries) == 0);
}
