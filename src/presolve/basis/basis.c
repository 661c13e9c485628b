#include "presolve/basis/basis.h"

#include "linalg/vector.h"

LminCode basis_create(Pool *pool, const RowOwners *from, BasisKind kind, Basis *basis) {
  *basis = (Basis){pool, kind, .from = from->model};
  Draft draft = {.team = NULL};
  const LminCode code = kind == BASIS_OF_CONES ? turned_cones_draft(basis, &draft)
                                               : remainders_draft(basis, &from->view, &draft);
  return draft.team ? draft_assemble(&draft, from->model->layout->grid_order, &basis->to) : code;
}

LminCode basis_prepare(Basis *basis) {
  const Layout *layout = basis->from->layout;
  SCRATCH_POOL(scratch, layout->team);
  int64_t *wanted = POOL_NEW(&scratch, int64_t, layout->size);
  basis->scratch = POOL_NEW(basis->pool, double, layout->size);
  TRY(team_agree(layout->team));
  for (int64_t k = 0; k < layout->size; k++) wanted[k] = layout_global(layout, k);
  return transfer_create(basis->pool, basis->to->layout, wanted, layout->size, &basis->transfer);
}

static void map_point(const Basis *basis, bool restoring, double *x) {
  if (basis->kind == BASIS_OF_CONES) turned_cones_map(basis, restoring, x);
  if (basis->kind == BASIS_OF_COLUMNS) remainders_map(basis, restoring, x);
}

void basis_restore_point(const Basis *basis, const double *reduced, double *x) {
  transfer_pull(basis->transfer, reduced, x);
  map_point(basis, true, x);
}

void basis_reduce_point(const Basis *basis, const double *x, double *reduced) {
  vector_copy(basis->from->layout->size, x, basis->scratch);
  map_point(basis, false, basis->scratch);
  transfer_push(basis->transfer, basis->scratch, reduced);
}

void basis_map_multipliers(const Basis *basis, bool restoring, double *y) {
  if (basis->kind == BASIS_OF_ROWS) remainders_map(basis, restoring, y);
}
