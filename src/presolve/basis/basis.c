#include "presolve/basis/basis.h"

#include "linalg/vector.h"

LminCode basis_create(const Model *from, BasisKind kind, Basis **out) {
  Basis *basis = *out = POOL_OBJECT(from->team, Basis);
  if (team_agree(from->team) != LMIN_OK || !basis) return from->team->code;
  basis->kind = kind;
  basis->from = from;
  Draft draft = {.team = NULL};
  const LminCode code =
      kind == BASIS_OF_CONES ? turned_cones_draft(basis, &draft) : remainders_draft(basis, &draft);
  return draft.team ? draft_assemble(&draft, from->layout->grid_order, &basis->to) : code;
}

void basis_destroy(Basis *basis) {
  if (!basis) return;
  transfer_destroy(basis->transfer);
  model_destroy(basis->to);
  pool_release(&basis->pool);
}

LminCode basis_prepare(Basis *basis) {
  const Layout *layout = basis->from->layout;
  int64_t *wanted = POOL_NEW(&basis->pool, int64_t, layout->size);
  basis->scratch = POOL_NEW(&basis->pool, double, layout->size);
  TRY(team_agree(layout->team));
  for (int64_t k = 0; k < layout->size; k++) wanted[k] = layout_global(layout, k);
  const LminCode code = transfer_create(basis->to->layout, wanted, layout->size, &basis->transfer);
  pool_drop(&basis->pool, wanted);
  return code;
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

void basis_restore_multipliers(const Basis *basis, double *y) {
  if (basis->kind == BASIS_OF_ROWS) remainders_map(basis, true, y);
}

void basis_reduce_multipliers(const Basis *basis, double *y) {
  if (basis->kind == BASIS_OF_ROWS) remainders_map(basis, false, y);
}
