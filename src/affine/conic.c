#include "affine/conic.h"

#include <math.h>
#include <string.h>

#include "affine/conic_rows.h"
#include "affine/gram/projector.h"
#include "affine/matrix.h"
#include "dist/reduce.h"
#include "model/placement/column_placement.h"
#include "model/rows/row_owners.h"
#include "model/rows/row_slices.h"

static LminCode fill(Conic *conic, const Model *standard) {
  const Layout *layout = conic->layout;
  int64_t frees = 0, boxes = 0;
  for (int64_t k = 0; k < layout->scalars; k++) {
    frees += standard->lo[k] == -INFINITY;
    boxes += standard->up[k] < INFINITY;
  }
  TRY(space_create(&conic->pool, layout, frees, boxes, &conic->space));
  TRY(matrix_create(&conic->pool, standard, conic->space->size, &conic->matrix));
  conic->row_size = conic->rows + boxes;
  conic->b = conic_new_row_vector(conic, &conic->pool);
  conic->c = space_new_vector(conic->space, &conic->pool);
  conic->dependent = POOL_NEW(&conic->pool, bool, conic->rows);
  TRY(team_agree(conic->team));

  vector_copy(conic->rows, standard->row_lo, conic->b);
  vector_copy(boxes, standard->up + layout->scalars - boxes, conic->b + conic->rows);
  for (int64_t k = 0; k < standard->columns.count; k++)
    conic->c[standard->columns.local[k]] = standard->columns.cost[k];
  layout_scale_off_diagonal(layout, SQRT_TWO, conic->c);
  return quadratic_substitute(&conic->pool, &standard->quadratic, (ScalarChange){layout->scalars, .unit = 1},
                              &conic->quadratic);
}

static LminCode fill_whole(Conic *conic, Model *standard) {
  conic->rows = standard->rows;
  conic->counted_rows = conic->team->rank == 0 ? standard->rows : 0;
  TRY(model_gather_rows(standard, NULL, 0));
  return fill(conic, standard);
}

/* Takes over the halo. */
static LminCode fill_owned(Conic *conic, RowOwners *owners) {
  conic->rows = owners->view.rows;
  conic->counted_rows = owners->owned;
  conic->number = POOL_COPY(&conic->pool, owners->number, conic->rows);
  conic->halo = owners->halo;
  owners->halo = NULL;
  TRY(fill(conic, &owners->view));
  TRY(conic_find_common_rows(conic));
  Linking *linking = &conic->linking;
  if (linking->count == 0) return LMIN_OK;
  SCRATCH_POOL(scratch, conic->team);
  int64_t *rows = POOL_NEW(&scratch, int64_t, linking->entry_count);
  Root *roots = POOL_NEW(&scratch, Root, linking->entry_count);
  TRY(team_agree(conic->team));
  for (int64_t k = 0; k < linking->entry_count; k++) rows[k] = linking->entries[k].row;
  for (int64_t h = 0; h < linking->count; h++) conic->matrix->nonzeros += (double)linking->length[h];
  TRY(conic_find_rows(conic, rows, linking->entry_count, roots));
  return linking_deliver(&conic->pool, conic->layout, roots, linking);
}

/* Takes over the way home. */
static LminCode fill_placed(Conic *conic, ColumnPlacement *placement) {
  Layout *layout = NULL;
  const LminCode code = column_placement_layout(placement, conic->given, &layout);
  if (layout) conic->layout = placement->owners->view.layout = layout;
  TRY(code);
  conic->home = placement->home;
  placement->home = NULL;
  conic->at_home = POOL_NEW(&conic->pool, double, conic->given->size);
  return fill_owned(conic, placement->owners);
}

static LminCode take_rows(Conic *conic, Model *standard) {
  bool wants_owners = false;
  TRY(conic_rows_want_owners(standard, conic->gram.kind, &wants_owners));
  if (!wants_owners) return fill_whole(conic, standard);
  RowOwners *owners = NULL;
  ColumnPlacement *placement = NULL;
  TRY(linking_take(&conic->pool, standard, &conic->linking));
  LminCode code = row_owners_create(standard, &owners);
  if (code == LMIN_OK && !shape_has_psd_block(&standard->layout->shape))
    code = column_placement_find(owners, row_owners_create, &placement);
  if (code == LMIN_OK) code = placement ? fill_placed(conic, placement) : fill_owned(conic, owners);
  column_placement_destroy(placement);
  row_owners_destroy(owners);
  return code;
}

LminCode conic_create(Model *standard, GramOptions gram, Conic **out) {
  Team *team = standard->team;
  Conic *conic = *out = POOL_OBJECT(team, Conic);
  LminCode code = team_agree(team);
  if (code == LMIN_OK && conic) {
    *conic =
        (Conic){conic->pool, team, standard->layout, .given = standard->layout, .total_rows = standard->rows,
                .gram = gram};
    code = take_rows(conic, standard);
    standard->layout = NULL;
  }
  model_destroy(standard);
  if (code != LMIN_OK) {
    conic_destroy(conic);
    *out = NULL;
  }
  return code;
}

void conic_destroy(Conic *conic) {
  if (!conic) return;
  projector_destroy(conic->plain);
  matrix_destroy(conic->matrix);
  quadratic_release(NULL, &conic->quadratic);
  forest_destroy(conic->halo);
  forest_destroy(conic->home);
  if (conic->layout != conic->given) layout_destroy(conic->layout);
  layout_destroy(conic->given);
  pool_release(&conic->pool);
}

static bool same_cones(const Space *left, const Space *right) {
  const Shape *a = &left->layout->shape, *b = &right->layout->shape;
  bool same = left->frees == right->frees && left->boxes == right->boxes &&
              a->block_count == b->block_count && left->layout->grid_order == right->layout->grid_order;
  for (int64_t k = 0; same && k < a->block_count; k++) same = blocks_are_alike(&a->blocks[k], &b->blocks[k]);
  return same;
}

/* Either list may be NULL. */
static bool same_numbers(const int64_t *left, const int64_t *right, int64_t count) {
  return left && right ? memcmp(left, right, (size_t)count * sizeof *left) == 0 : left == right;
}

static bool same_share(const Layout *left, const Layout *right) {
  bool same = left->scalars == right->scalars && left->piece_count == right->piece_count &&
              same_numbers(left->scalar_number, right->scalar_number, left->scalars);
  for (int64_t p = 0; same && p < left->piece_count; p++)
    same = left->pieces[p].block == right->pieces[p].block;
  return same;
}

/* For two with equal matrices. */
static bool same_places(const Conic *left, const Conic *right) {
  return left->counted_rows == right->counted_rows && same_numbers(left->number, right->number, left->rows) &&
         same_share(left->layout, right->layout) && same_share(left->given, right->given) &&
         !left->home == !right->home && linking_equals(&left->linking, &right->linking);
}

bool conic_take_data(Conic *kept, const Conic *other) {
  const bool same = kept->gram.kind == other->gram.kind && same_cones(kept->space, other->space) &&
                    matrix_equals(kept->matrix, other->matrix) && same_places(kept, other) &&
                    quadratic_exists(&kept->quadratic) == quadratic_exists(&other->quadratic);
  if (reduce_any(kept->team, !same)) return false;
  if (quadratic_exists(&kept->quadratic)) {
    quadratic_release(&kept->pool, &kept->quadratic);
    if (quadratic_substitute(&kept->pool, &other->quadratic, (ScalarChange){kept->layout->scalars, .unit = 1},
                             &kept->quadratic) != LMIN_OK)
      return false;
  }
  vector_copy(kept->row_size, other->b, kept->b);
  vector_copy(kept->space->size, other->c, kept->c);
  return true;
}

const double *conic_send_home(const Conic *conic, const double *x) {
  if (!conic->home) return x;
  forest_collect(conic->home, MPI_REPLACE, x, conic->at_home);
  return conic->at_home;
}

double *conic_open_at_home(const Conic *conic, double *x) {
  return conic->home ? conic->at_home : x;
}

void conic_fetch_from_home(const Conic *conic, double *x) {
  if (conic->home) forest_spread(conic->home, conic->at_home, x);
}

void conic_apply_rows(const Conic *conic, const double *x, double *rows) {
  IN_PHASE(conic->team, PHASE_AFFINE);
  matrix_apply(conic->matrix, x, rows);
  linking_apply(&conic->linking, x, rows);
  conic_fold_rows(conic, rows);
}

void conic_apply(const Conic *conic, const double *x, double *rows) {
  const Space *space = conic->space;
  conic_apply_rows(conic, x, rows);
  vector_combine(space->boxes, 1, x + space_boxed_offset(space), 1, x + space_partner_offset(space),
                 rows + conic->rows);
}

void conic_adjoint(const Conic *conic, const double *y, double *x) {
  const Space *space = conic->space;
  IN_PHASE(conic->team, PHASE_AFFINE);
  matrix_adjoint(conic->matrix, y, x);
  linking_adjoint(&conic->linking, y, x);
  vector_add(space->boxes, 1, y + conic->rows, x + space_boxed_offset(space));
  vector_copy(space->boxes, y + conic->rows, x + space_partner_offset(space));
}

double conic_row_dot_part(const Conic *conic, const double *left, const double *right) {
  return vector_dot(conic->counted_rows, left, right) +
         vector_dot(conic->space->boxes, left + conic->rows, right + conic->rows);
}

double conic_row_dot(const Conic *conic, const double *left, const double *right) {
  return reduce_sum(conic->team, conic_row_dot_part(conic, left, right));
}

double conic_row_norm(const Conic *conic, const double *rows) {
  return sqrt(conic_row_dot(conic, rows, rows));
}

void conic_slack(const Conic *conic, const double *cost, double *y, double *s) {
  const Space *space = conic->space;
  IN_PHASE(conic->team, PHASE_AFFINE);
  matrix_adjoint(conic->matrix, y, s);
  linking_adjoint(&conic->linking, y, s);
  vector_combine(space->size, cost ? 1 : 0, cost ? cost : s, -1, s, s);
  double *boxed = s + space_boxed_offset(space), *partner = s + space_partner_offset(space),
         *box_row = y + conic->rows;
  for (int64_t k = 0; k < space->boxes; k++) {
    box_row[k] = boxed[k] < partner[k] ? boxed[k] : partner[k];
    boxed[k] -= box_row[k];
    partner[k] -= box_row[k];
  }
}

LminCode conic_analyse(Conic *conic) {
  if (conic->plain) return LMIN_OK;
  conic->awaits_factor = true;
  return projector_create(conic, NULL, &conic->plain);
}

LminCode conic_plain_projector(Conic *conic, Projector **projector) {
  TRY(conic_analyse(conic));
  if (conic->awaits_factor) {
    bool factored = false;
    conic->awaits_factor = false;
    TRY(projector_factor(conic->plain, &factored));
    if (!factored)
      return team_fail(conic->team, LMIN_ERROR_INPUT,
                       "the constraints cannot be factored: their entries overflow");
    TRY(projector_drop_dependent_rows(conic->plain));
  }
  *projector = conic->plain;
  return LMIN_OK;
}
