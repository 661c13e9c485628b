#include "check/proof/cones.h"

#include "cone/vector_cone.h"
#include "dist/reduce.h"
#include "dist/slices.h"
#include "linalg/definite.h"
#include "linalg/dense.h"

enum { LEAST_SPARSE_ORDER = 100 }; /* smaller matrices are dense */
enum { SPARSITY = 8 };             /* a sparse one lists at most 1 / SPARSITY of its triangle */
enum { SPARSE_ENTRY_FLOPS = 2000, SPARSE_ENTRY_BYTES = 100 }; /* for each listed entry, before the factor */

/* The entries must be asked for in order. `next` counts the listed ones that are past. */
static inline Enclosure entry_at(const BlockEntries *entries, int64_t index, int64_t *next) {
  const int64_t local = entries->piece->offset + index;
  if (*next < entries->count && entries->local[*next] == local) return entries->listed[(*next)++];
  return exactly(entries->others ? entries->others[local] : 0);
}

typedef struct {
  const BlockEntries *entries;
  int64_t index, next;
} EntryCursor;

static Enclosure next_entry(void *context) {
  EntryCursor *cursor = context;
  return entry_at(cursor->entries, cursor->index++, &cursor->next);
}

/* On each rank of the tile. */
static double dense_flops(const Tile *tile) {
  return (double)tile_size(tile) * (tile->order / 2.0 + 4 * PLAIN_PASS);
}

static bool dense_is_in_cone(Team *team, const BlockEntries *entries, Budget *budget) {
  const Piece *piece = entries->piece;
  const Tile *tile = &piece->tile;
  if (tile_max(tile, !budget_pays(budget, dense_flops(tile), 16 * (double)tile_size(tile))) > 0) return false;
  SCRATCH_POOL(pool, team);
  double *values = POOL_NEW(&pool, double, tile_size(tile)),
         *errors = POOL_NEW(&pool, double, tile_size(tile)),
         *scratch = POOL_NEW(&pool, double, 2 * (int64_t)tile->order);
  bool holds = tile_max(tile, !values || !errors || !scratch) == 0;
  for (int64_t column = 0, next = 0; holds && column < tile->columns; column++) {
    int64_t at = tile_first_lower_row(tile, column) + column * tile->stride;
    for (int64_t k = piece->column_start[column]; k < piece->column_start[column + 1]; k++, at++) {
      const Enclosure entry = entry_at(entries, k, &next);
      values[at] = enclosure_centre(entry);
      errors[at] = enclosure_error(entry);
    }
  }
  holds = holds && dense_is_proved_semidefinite(tile, values, errors, scratch);
  return holds;
}

typedef struct {
  Position at;
  double value, error;
} Triplet;

typedef enum { VERDICT_NO, VERDICT_YES, VERDICT_DENSE_IS_CHEAPER } Verdict;

static Verdict test_triplets(const Tile *tile, const Triplet *triplets, int64_t count, Budget *budget,
                             Pool *pool) {
  const int64_t n = tile->order;
  const LowerPattern pattern = {n, POOL_NEW(pool, int64_t, n + 1), POOL_NEW(pool, int64_t, n + count)};
  int64_t *filled = POOL_NEW(pool, int64_t, n);
  double *values = POOL_NEW(pool, double, n + count), *errors = POOL_NEW(pool, double, n + count);
  if (pool->team->code != LMIN_OK) return VERDICT_NO;
  for (int64_t k = 0; k < count; k++)
    pattern.start[triplets[k].at.j + 1] += triplets[k].at.i != triplets[k].at.j;
  for (int64_t j = 0; j < n; j++) {
    pattern.start[j + 1] += pattern.start[j] + 1;
    pattern.row[pattern.start[j]] = j;
  }
  for (const Triplet *triplet = triplets; triplet < triplets + count; triplet++) {
    const Position at = triplet->at;
    const int64_t place = pattern.start[at.j] + (at.i == at.j ? 0 : ++filled[at.j]);
    pattern.row[place] = at.i;
    values[place] = triplet->value;
    errors[place] = triplet->error;
  }
  SparseCholesky *cholesky = sparse_cholesky_create(pool->team, pattern, budget->flops);
  Verdict verdict = VERDICT_NO;
  if (cholesky && (cholesky->flops > dense_flops(tile) || cholesky->bytes > budget->bytes))
    verdict = VERDICT_DENSE_IS_CHEAPER;
  else if (cholesky && budget_pays(budget, cholesky->flops, cholesky->bytes) &&
           sparse_is_proved_above(cholesky, values, errors, 0))
    verdict = VERDICT_YES;
  sparse_cholesky_destroy(cholesky);
  return verdict;
}

/* The first rank of a grid does the work. */
static Verdict test_sparse(Team *team, const BlockEntries *entries, double total, Budget *budget) {
  const Piece *piece = entries->piece;
  const Tile *tile = &piece->tile;
  const double size = total + tile->order;
  if (tile_max(tile, !budget_pays(budget, SPARSE_ENTRY_FLOPS * size, SPARSE_ENTRY_BYTES * size)) > 0)
    return VERDICT_NO;
  SCRATCH_POOL(pool, team);
  Triplet *own = POOL_NEW(&pool, Triplet, entries->count);
  Triplet *all = tile->grid ? POOL_NEW(&pool, Triplet, piece_is_led_here(piece) ? (int64_t)total : 0) : own;
  Collection collection;
  Verdict verdict = VERDICT_NO;
  if (tile->grid ? collection_open(&collection, &tile->grid->team, entries->count, &pool) : own != NULL) {
    for (int64_t k = 0; k < entries->count; k++)
      own[k] = (Triplet){piece_position(piece, entries->local[k] - piece->offset),
                         enclosure_centre(entries->listed[k]), enclosure_error(entries->listed[k])};
    if (tile->grid) collection_gather(&collection, own, sizeof *own, all);
    if (piece_is_led_here(piece)) verdict = test_triplets(tile, all, (int64_t)total, budget, &pool);
    if (tile->grid) broadcast_bytes(&tile->grid->team, &verdict, sizeof verdict);
  }
  return verdict;
}

bool block_is_in_cone(const Layout *layout, bool is_slack, const BlockEntries *entries, Budget *budget) {
  const Piece *piece = entries->piece;
  const Block *block = &layout->shape.blocks[piece->block];
  const Block cone = is_slack ? block_dual(block) : *block;
  if (!block_is_matrix(block))
    return budget_pays(budget, 2 * EXACT_PASS * (double)piece->size, 0) &&
           vector_cone(&cone)->is_proved(&cone, next_entry, &(EntryCursor){entries, 0, 0});
  double total = (double)entries->count;
  tile_sum(&piece->tile, &total, 1);
  const bool is_sparse =
      !entries->others && block->order >= LEAST_SPARSE_ORDER && SPARSITY * total <= (double)block_size(block);
  const Verdict verdict =
      is_sparse ? test_sparse(layout->team, entries, total, budget) : VERDICT_DENSE_IS_CHEAPER;
  return verdict == VERDICT_DENSE_IS_CHEAPER ? dense_is_in_cone(layout->team, entries, budget)
                                             : verdict == VERDICT_YES;
}
