/* Which columns stay unknowns of the sparse back end's system. The others are eliminated beforehand, and each
 * fills the square of its rows. */
#include "affine/gram/terms.h"
#include "affine/matrix.h"
#include "linalg/ldl/ordering.h"

enum { SHORTEST_KEPT = 4 }; /* a shorter column fills no more entries than it has */
/* A row with a slack or a cone can be a pivot before its columns, and each of its d columns answers for 1 / d
 * of it. Where a column answers for more than this, the rows outnumber the columns around it, and the dual
 * normal equations are the smaller. */
static const double ROWS_OF_A_KEPT = 1.5;
enum { LONG = 64 }; /* such a column needs only more than one row: its square costs far more than itself */

/* share[i] = 1 / d, or 0 for a row that cannot go first. */
static void share_rows(const GramTerms *terms, double *share, double *own) {
  const WeightedColumns *columns = &terms->columns;
  for (int64_t i = 0; i < terms->order; i++)
    own[i] = (double)(terms->slot_start[i + 1] - terms->slot_start[i]);
  for (int64_t k = 0; k < columns->count; k++) {
    if (gram_terms_is_of_rank_one(terms, k)) continue;
    double *counts = weighted_length(columns, k) == 1 && k < columns->parts_from ? own : share;
    for (int64_t entry = columns->start[k]; entry < columns->start[k + 1]; entry++)
      counts[columns->row[entry]]++;
  }
  gram_terms_fold(terms, share);
  gram_terms_fold(terms, own);
  for (int64_t i = 0; i < terms->order; i++) share[i] = own[i] > 0 && share[i] > 0 ? 1 / share[i] : 0;
}

LminCode choose_kept_columns(const GramTerms *terms, bool *is_kept) {
  const WeightedColumns *columns = &terms->columns;
  SCRATCH_POOL(scratch, terms->conic->team);
  double *share = POOL_NEW(&scratch, double, terms->order), *own = POOL_NEW(&scratch, double, terms->order);
  TRY(team_agree(scratch.team));
  share_rows(terms, share, own);
  const Linking *linking = &terms->conic->linking;
  const int64_t longest =
      hub_length(scratch.team, columns->start, columns->cones_from, linking->length, linking->count);
  for (int64_t k = 0; k < columns->cones_from; k++) {
    double rows = 0;
    for (int64_t entry = columns->start[k]; entry < columns->start[k + 1]; entry++)
      rows += share[columns->row[entry]];
    is_kept[k] = weighted_length(columns, k) > longest ||
                 (terms->metric && quadratic_couples(&terms->conic->quadratic, k)) ||
                 (weighted_length(columns, k) >= SHORTEST_KEPT &&
                  rows > (weighted_length(columns, k) >= LONG ? 1 : ROWS_OF_A_KEPT));
  }
  for (int64_t k = columns->cones_from; k < columns->count; k++)
    is_kept[k] = k >= columns->parts_from || gram_terms_is_of_rank_one(terms, k);
  return LMIN_OK;
}
