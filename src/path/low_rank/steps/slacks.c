#include "path/low_rank/steps/slacks.h"

#include <math.h>

#include "linalg/vector.h"
#include "model/interval.h"

static double limit_of(const FormShare *share, const ShareTerm *term, double cost_weight, double shift) {
  return (cost_weight * share->cost[term->entry] - shift) / fabs(term->value);
}

void slacks_set_limits(Slacks *slacks, double cost_weight, double shift) {
  const FormShare *share = slacks->share;
  for (int side = 0; side < 2; side++) {
    double *most = slacks->most[side];
    for (int64_t i = 0; i < share->rows + share->owners->ghosts; i++) most[i] = -INFINITY;
    for (const ShareTerm *term = slacks->terms; term < slacks->terms + slacks->count; term++)
      if ((term->value < 0) == side)
        most[term->row] = larger(most[term->row], -limit_of(share, term, cost_weight, shift));
    row_owners_collect(share->owners, MPI_MAX, most + share->rows, most);
    vector_scale(share->rows, -1, most);
  }
}

/* Of equally cheap ones, the last. */
static void find_cheapest(Slacks *slacks, int side, double *last) {
  const FormShare *share = slacks->share;
  const int32_t *vertex = share->partition->vertex;
  double *most = slacks->most[side];
  row_owners_spread(share->owners, most, most + share->rows);
  vector_zero(share->rows + share->owners->ghosts, last);
  for (const ShareTerm *term = slacks->terms; term < slacks->terms + slacks->count; term++)
    if ((term->value < 0) == side && limit_of(share, term, 1, 0) == most[term->row])
      last[term->row] = larger(last[term->row], vertex[term->entry]);
  row_owners_collect(share->owners, MPI_MAX, last + share->rows, last);
  row_owners_spread(share->owners, last, last + share->rows);
  for (int64_t k = 0; k < slacks->count; k++) {
    const ShareTerm term = slacks->terms[k];
    if ((term.value < 0) == side) slacks->is_cheapest[k] = last[term.row] == vertex[term.entry];
  }
}

LminCode slacks_create(const FormShare *share, Pool *pool, Slacks *slacks) {
  SCRATCH_POOL(scratch, share->team);
  double *last = share_new_rows(share, &scratch);
  const int64_t count = share->vertices - share->moving;
  *slacks = (Slacks){share,
                     share->terms,
                     count,
                     POOL_NEW(pool, bool, count),
                     {share_new_rows(share, pool), share_new_rows(share, pool)}};
  TRY(team_agree(share->team));
  while (count > 0 && slacks->terms->entry < share->moving) slacks->terms++;
  slacks_set_limits(slacks, 1, 0);
  for (int side = 0; side < 2; side++) find_cheapest(slacks, side, last);
  return LMIN_OK;
}

void slacks_absorb(const Slacks *slacks, double *residual, DistFactor *v) {
  const FormShare *share = slacks->share;
  row_owners_spread(share->owners, residual, residual + share->rows);
  for (int64_t k = 0; k < slacks->count; k++) {
    const ShareTerm term = slacks->terms[k];
    double *row = (double *)v->data + (int64_t)term.entry * v->stride;
    vector_zero(v->stride, row);
    if (slacks->is_cheapest[k]) row[0] = sqrt(larger(-residual[term.row] / term.value, 0));
  }
}
