#include "affine/conic_rows.h"

#include <math.h>

#include "dist/numbering.h"
#include "dist/reduce.h"

enum { FEW_ROWS = 2000 };          /* below this a dense Gram matrix is cheap, and a sum of all rows is too */
enum { MOST_FILLED_ROWS = 50000 }; /* beyond this, all columns that would fill the Gram matrix are kept out */
enum { MOST_DENSE_ROWS = 200000 }; /* beyond this, as with bounded entries, no Gram matrix can be dense */
static const double DENSE_FILL = 0.1; /* a pattern that is this full often has a factor that is nearly full */

/* A common row is on more ranks than both of these. Its owner would spend longer on their messages than a sum
 * over all ranks takes, unless there are very many such rows. */
static const double FEW_HOLDERS = 3, COMMON_SHARE = 0.25;
enum { MOST_COMMON_ROWS = 1000 };

/* Takes the common rows among this rank's first `rows`. */
static void take_common(const Conic *conic, int64_t rows, const double *values) {
  for (int64_t k = 0; k < conic->common_count; k++)
    conic->common[k] =
        conic->common_row[k] >= 0 && conic->common_row[k] < rows ? values[conic->common_row[k]] : 0;
}

static void spread_rows(const Conic *conic, double *rows) {
  forest_spread(conic->halo, rows, rows + conic->counted_rows);
  if (conic->common_count > 0) reduce_sums(conic->team, conic->common, conic->common_count);
  for (int64_t k = 0; k < conic->common_count; k++)
    if (conic->common_row[k] >= 0) rows[conic->common_row[k]] = conic->common[k];
}

void conic_fold_rows(const Conic *conic, double *rows) {
  if (!conic->halo) {
    reduce_sums(conic->team, rows, conic->rows);
    return;
  }
  take_common(conic, conic->rows, rows);
  forest_collect(conic->halo, MPI_SUM, rows + conic->counted_rows, rows);
  spread_rows(conic, rows);
}

void conic_share_rows(const Conic *conic, double *rows) {
  if (!conic->halo) {
    broadcast_bytes(conic->team, rows, conic->rows * (int64_t)sizeof *rows);
    return;
  }
  take_common(conic, conic->counted_rows, rows);
  spread_rows(conic, rows);
}

/* A common row's ghosts become their own roots. The root that they are told has the rank -1, and its number.
 */
LminCode conic_find_common_rows(Conic *conic) {
  Team *team = conic->team;
  SCRATCH_POOL(scratch, team);
  const int64_t owned = conic->counted_rows;
  double *holders = POOL_NEW(&scratch, double, conic->rows);
  Root *roots = POOL_NEW(&scratch, Root, conic->rows);
  TRY(team_agree(team));
  for (int64_t i = 0; i < conic->rows; i++) holders[i] = 1;
  conic_fold_rows(conic, holders);
  const double many = fmax(FEW_HOLDERS, COMMON_SHARE * team->size);
  int64_t count = 0;
  for (int64_t i = 0; i < owned; i++) count += holders[i] > many;
  const int64_t total = reduce_count(team, count);
  if (total == 0 || total > MOST_COMMON_ROWS) return LMIN_OK;
  int32_t next = (int32_t)reduce_count_before(team, count);
  for (int32_t i = 0; i < owned; i++)
    roots[i] = holders[i] > many ? (Root){-1, next++} : (Root){team->rank, i};
  forest_spread_items(conic->halo, sizeof *roots, roots, roots + owned);
  conic->common_row = POOL_NEW(&conic->pool, int32_t, total);
  conic->common = POOL_NEW(&conic->pool, double, total);
  TRY(team_agree(team));
  for (int64_t k = 0; k < total; k++) conic->common_row[k] = -1;
  for (int32_t i = 0; i < conic->rows; i++)
    if (roots[i].rank < 0) conic->common_row[roots[i].index] = i, roots[i] = (Root){team->rank, i};
  conic->common_count = total;
  forest_destroy(conic->halo);
  return forest_create(team, conic->rows, conic->rows - owned, roots + owned, &conic->halo);
}

/* The owners tell the slices where they keep their rows, and the leaves ask there. */
LminCode conic_find_rows(const Conic *conic, const int64_t *numbers, int64_t count, Root *roots) {
  Team *team = conic->team;
  SCRATCH_POOL(scratch, team);
  SCRATCH_FOREST(home);
  Root *own = POOL_NEW(&scratch, Root, conic->counted_rows),
       *slice = POOL_NEW(&scratch, Root, row_slice(conic->total_rows, team).count);
  Numbering held = numbering_of(&scratch, conic->rows + count, conic->total_rows);
  TRY(forest_to_slices(team, conic->total_rows, conic->number, conic->counted_rows, &home));
  for (int32_t i = 0; i < conic->counted_rows; i++) own[i] = (Root){team->rank, i};
  forest_collect_items(home, MPI_REPLACE, sizeof *own, own, slice);
  TRY(slices_pull(team, conic->total_rows, slice, numbers, count, sizeof *roots, roots));
  for (int64_t i = 0; i < conic->rows; i++) numbering_add(&held, conic->number[i]);
  for (int64_t k = 0; k < count; k++) {
    const int32_t row = numbering_add(&held, numbers[k]);
    if (row < conic->rows) roots[k] = (Root){team->rank, row};
  }
  return LMIN_OK;
}

LminCode conic_link_rows(const Conic *conic, const int64_t *numbers, int64_t count, Forest **link) {
  Team *team = conic->team;
  SCRATCH_POOL(scratch, team);
  Root *roots = POOL_NEW(&scratch, Root, count);
  TRY(team_agree(team));
  if (conic->halo) TRY(conic_find_rows(conic, numbers, count, roots));
  for (int64_t k = 0; !conic->halo && k < count; k++) roots[k] = (Root){team->rank, (int32_t)numbers[k]};
  return forest_create(team, conic->rows, count, roots, link);
}

/* At most the entries that this rank's terms have in the Gram matrix. A block fills the square of its rows.
 */
static double count_fill(const Model *standard, Pool *scratch) {
  const Layout *layout = standard->layout;
  const Columns *columns = &standard->columns;
  const bool counts_columns = standard->rows <= MOST_FILLED_ROWS;
  const double longest = (double)linking_longest_other(standard);
  double fill = 0;
  for (int64_t k = 0; counts_columns && k < layout->scalars; k++) {
    const double length = (double)(columns->start[k + 1] - columns->start[k]);
    fill += length * (length > longest ? 2 : length);
  }
  const int64_t entries = columns->start[columns->count] - columns->start[layout->scalars];
  Numbering rows = numbering_of(scratch, entries, standard->rows);
  int64_t *met_by = POOL_NEW(scratch, int64_t, entries); /* by row: one more than the last piece */
  for (int64_t p = 0, k = layout->scalars; standard->team->code == LMIN_OK && p < layout->piece_count; p++) {
    const Piece *piece = &layout->pieces[p];
    double touched = 0;
    for (; k < columns->count && columns->local[k] < piece->offset + piece->size; k++)
      for (int64_t entry = columns->start[k]; entry < columns->start[k + 1]; entry++) {
        const int32_t row = numbering_add(&rows, columns->row[entry]);
        touched += met_by[row] != p + 1;
        met_by[row] = p + 1;
      }
    if (counts_columns || piece_is_psd(piece)) fill += touched * touched;
  }
  return fill;
}

bool conic_rows_are_too_many(int64_t rows, GramKind kind) {
  return kind == GRAM_AUTO && rows > MOST_DENSE_ROWS;
}

LminCode conic_rows_want_owners(const Model *standard, GramKind kind, bool *wants) {
  const Layout *layout = standard->layout;
  const double m = (double)standard->rows;
  *wants = model_is_sliced(standard) && !standard->whole_terms && kind != GRAM_DENSE &&
           (kind != GRAM_AUTO || m >= FEW_ROWS);
  if (*wants && conic_rows_are_too_many(standard->rows, kind)) return LMIN_OK;
  for (int64_t k = 0; *wants && k < layout->shape.block_count; k++) *wants = !layout->placements[k].on_grid;
  if (!*wants || kind != GRAM_AUTO) return LMIN_OK;
  SCRATCH_POOL(scratch, standard->team);
  *wants = reduce_sum(standard->team, count_fill(standard, &scratch)) < DENSE_FILL * m * m;
  return team_agree(standard->team);
}
