/* The rank-one terms of a share. Their numbers by term are the same on all ranks, so a row's owner needs no
 * message to add them to it. */
#include "dist/reduce.h"
#include "linalg/vector.h"
#include "model/rows/row_sums.h"
#include "path/low_rank/steps/form_share.h"

static LminCode find_own_rows(FormShare *share) {
  SCRATCH_POOL(scratch, share->team);
  const int64_t count = share->vectors.count;
  int64_t *rows = POOL_NEW(&scratch, int64_t, count);
  share->row_of_rank_one = POOL_NEW(&share->pool, int32_t, count);
  TRY(team_agree(share->team));
  for (int64_t t = 0; t < count; t++) {
    rows[t] = share->rank_ones[t].row;
    share->has_dense_rows |= rows[t] != OBJECTIVE_ROW;
  }
  model_find_rows(&share->owners->view, count, rows);
  for (int64_t t = 0; t < count; t++)
    share->row_of_rank_one[t] = rows[t] < share->rows ? (int32_t)rows[t] : -1;
  return team_agree(share->team);
}

static LminCode fold_cost(FormShare *share) {
  SCRATCH_POOL(scratch, share->team);
  double *v = share_new_vertices(share, &scratch);
  share->folded_cost = POOL_COPY(&share->pool, share->cost, share->entries);
  TRY(team_agree(share->team));
  for (int64_t t = 0; t < share->vectors.count; t++) {
    part_vectors_expand(&share->vectors, t, v);
    partition_share(share->partition, sizeof *v, v);
    for (int64_t k = 0; k < share->entries; k++)
      share->folded_cost[k] += share->rank_ones[t].weight * v[share->pairs[k].i] * v[share->pairs[k].j];
  }
  return LMIN_OK;
}

LminCode share_take_rank_ones(FormShare *share) {
  const RankOnes *rank_ones = form_rank_ones(share->form);
  share->rank_ones = rank_ones->terms;
  share->folded_cost = share->cost;
  TRY(part_vectors_create(rank_ones, share->form->indices, share->partition, share->moving, &share->pool,
                          &share->vectors));
  if (rank_ones->count == 0) return LMIN_OK;
  TRY(find_own_rows(share));
  return share->has_dense_rows ? LMIN_OK : fold_cost(share);
}

void share_count_terms(const FormShare *share, double of_rank_one, double *rows) {
  vector_zero(share->rows + share->owners->ghosts, rows);
  for (int64_t k = 0; k < share->term_count; k++) rows[share->terms[k].row]++;
  row_owners_collect(share->owners, MPI_SUM, rows + share->rows, rows);
  for (int64_t t = 0; t < share->vectors.count; t++)
    if (share->row_of_rank_one[t] >= 0) rows[share->row_of_rank_one[t]] += of_rank_one;
}

void share_apply_rank_ones(const FormShare *share, int width, double factor, const double *left,
                           const double *right, double *rows) {
  for (int64_t t = 0; t < share->vectors.count; t++)
    if (share->row_of_rank_one[t] >= 0)
      rows[share->row_of_rank_one[t]] +=
          factor * share->rank_ones[t].weight * vector_dot(width, left + t * width, right + t * width);
}

void share_weigh_rank_ones(const FormShare *share, double cost_weight, const double *y, double *weights) {
  const int64_t count = share->vectors.count;
  for (int64_t t = 0; t < count; t++)
    weights[t] = share->row_of_rank_one[t] >= 0 ? y[share->row_of_rank_one[t]] : 0;
  if (share->has_dense_rows) reduce_sums(share->team, weights, count);
  for (int64_t t = 0; t < count; t++)
    weights[t] =
        share->rank_ones[t].weight * (share->rank_ones[t].row == OBJECTIVE_ROW ? cost_weight : -weights[t]);
}
