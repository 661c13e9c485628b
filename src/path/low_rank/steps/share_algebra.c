/* Products with a share of the sparse form's data. */
#include <math.h>

#include "dist/reduce.h"
#include "linalg/vector.h"
#include "model/interval.h"
#include "model/rows/row_sums.h"
#include "path/low_rank/steps/form_share.h"

void share_products(const FormShare *share, const DistFactor *v, const DistFactor *d, double *mixed,
                    double *square) {
  const int64_t n = share->vertices;
  kernel_pair_products(v, d, share->pairs, v == d ? n : share->moving, mixed, square);
  if (v != d) vector_zero(n - share->moving, mixed + share->moving);
  if (v != d && square) vector_zero(n - share->moving, square + share->moving);
  kernel_pair_products(v, d, share->pairs + n, share->entries - n, mixed + n, square ? square + n : NULL);
}

void share_multiply(const FormShare *share, const double *s, const DistFactor *d, double *m,
                    const DistFactor *v, DistFactor *out) {
  if (m) forest_spread(share->mirrors, m, m + share->entries);
  kernel_multiply(s, d, (EntryMatrix){m, share->entry_of}, v, share->moving, out);
}

void share_apply(const FormShare *share, const double *x, double *rows) {
  vector_zero(share->rows + share->owners->ghosts, rows);
  for (const ShareTerm *term = share->terms; term < share->terms + share->term_count; term++)
    rows[term->row] += (term->entry < share->vertices ? 1 : 2) * term->value * x[term->entry];
  row_owners_collect(share->owners, MPI_SUM, rows + share->rows, rows);
}

void share_slack(const FormShare *share, double cost_weight, double *y, double *s) {
  row_owners_spread(share->owners, y, y + share->rows);
  vector_combine(share->entries, cost_weight, share->cost, 0, share->cost, s);
  for (const ShareTerm *term = share->terms; term < share->terms + share->term_count; term++)
    s[term->entry] -= term->value * y[term->row];
}

double share_own_product(const FormShare *share, const double *left, const double *right) {
  const int64_t n = share->vertices;
  return vector_dot(n, left, right) + 2 * vector_dot(share->entries - n, left + n, right + n);
}

double share_cost(const FormShare *share, const double *x) {
  return reduce_sum(share->team, share_own_product(share, share->cost, x));
}

double share_row_dot(const FormShare *share, const double *left, const double *right) {
  return reduce_sum(share->team, vector_dot(share->rows, left, right));
}

void share_fold_vertices(const FormShare *share, double *values) {
  forest_collect(share->partition->colours->halo, MPI_SUM, values + share->vertices, values);
}

void share_discs(const FormShare *share, const double *x, double *discs) {
  vector_copy(share->vertices, x, discs);
  vector_zero(share->partition->ghosts, discs + share->vertices);
  for (int64_t k = share->vertices; k < share->entries; k++) {
    discs[share->pairs[k].i] -= fabs(x[k]);
    discs[share->pairs[k].j] -= fabs(x[k]);
  }
  share_fold_vertices(share, discs);
}

void share_load_matrix(const FormShare *share, double *x) {
  const Partition *partition = share->partition;
  forest_spread(share->mirrors, x, x + share->entries);
  for (int64_t slot = 0; slot < partition->start[partition->rows]; slot++)
    partition->value[slot] = x[share->entry_of[slot]];
}

static bool is_of_box(const FormShare *share, const ShareTerm *term) {
  return model_row_number(&share->owners->view, term->row) >= share->form->owners->model->rows;
}

/* A range's slack is filled first, and then its partner, whose one term is of the box. */
LminCode share_fill_slacks(const FormShare *share, double *x) {
  SCRATCH_POOL(scratch, share->team);
  double *rows = share_new_rows(share, &scratch);
  TRY(team_agree(share->team));
  const ShareTerm *end = share->terms + share->term_count;
  for (int of_boxes = 0; of_boxes < 2; of_boxes++) {
    share_apply(share, x, rows);
    row_owners_spread(share->owners, rows, rows + share->rows);
    for (const ShareTerm *term = share->terms; term < end && term->entry < share->vertices; term++) {
      const bool is_alone = (term == share->terms || term[-1].entry != term->entry) &&
                            (term + 1 == end || term[1].entry != term->entry);
      if (share->partition->vertex[term->entry] >= share->form->first_row_slack &&
          is_of_box(share, term) == of_boxes && (is_alone || !of_boxes))
        x[term->entry] = larger((share->b[term->row] - rows[term->row]) / term->value, 0);
    }
  }
  return LMIN_OK;
}

/* The largest that leaves the slack nonnegative at both of its vertices. */
LminCode share_fill_box_multipliers(const FormShare *share, double *y) {
  SCRATCH_POOL(scratch, share->team);
  double *slack = share_new_entries(share, &scratch), *depth = share_new_rows(share, &scratch);
  TRY(team_agree(share->team));
  share_slack(share, 1, y, slack);
  for (const ShareTerm *term = share->terms; term < share->terms + share->term_count; term++)
    if (is_of_box(share, term)) depth[term->row] = larger(depth[term->row], -slack[term->entry]);
  row_owners_collect(share->owners, MPI_MAX, depth + share->rows, depth);
  vector_add(share->rows, -1, depth, y);
  return LMIN_OK;
}

/* Format 2 has the whole list as numbers that all ranks read. */
static LminCode visit_slice(Team *team, StateVisitor *visitor, const char *name, int64_t total,
                            double *slice) {
  const Span own = even_slice(total, team->rank, team->size);
  if (visitor->version > 2) {
    visitor->item(visitor, name, STATE_SLICE, slice, own.count);
    return team->code;
  }
  SCRATCH_POOL(scratch, team);
  double *whole = POOL_NEW(&scratch, double, total);
  TRY(team_agree(team));
  state_numbers(visitor, name, whole, total);
  vector_copy(own.count, whole + own.first, slice);
  return team->code;
}

LminCode share_visit_rows(const FormShare *share, StateVisitor *visitor, const char *name, double *rows) {
  const RowOwners *owners = share->owners;
  if (!visitor->loading) row_owners_to_slice(owners, rows, owners->slice);
  TRY(visit_slice(share->team, visitor, name, share->form->rows, owners->slice));
  if (visitor->loading) row_owners_from_slice(owners, owners->slice, rows);
  return LMIN_OK;
}

LminCode share_visit_vertices(const FormShare *share, StateVisitor *visitor, const char *name,
                              double *values) {
  SCRATCH_POOL(scratch, share->team);
  double *slice = POOL_NEW(&scratch, double, form_vertex_slice(share->form).count);
  TRY(team_agree(share->team));
  if (!visitor->loading) forest_collect(share->partition->home, MPI_REPLACE, values, slice);
  TRY(visit_slice(share->team, visitor, name, share->form->vertices, slice));
  if (visitor->loading) forest_spread(share->partition->home, slice, values);
  return LMIN_OK;
}
