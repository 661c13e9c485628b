/* Conjugate gradients by PETSc, for a Gram matrix whose factor is too large. The matrix is never formed. The
 * scaling to a unit diagonal is the Jacobi preconditioner. Of the Krylov vectors a rank holds its own rows,
 * or a slice of the Gram rows if those are whole. */
#include <math.h>
#include <petscksp.h>

#include "affine/gram/backend.h"
#include "affine/matrix.h"
#include "dist/reduce.h"

/* A feasibility claim never rests on this: projector_project_finely refines, and the final check measures. */
static const double RELATIVE_ACCURACY = 1e-9;
enum { MOST_STEPS = 2000, TYPICAL_STEPS = 60 };

typedef struct {
  Backend base;
  const double *scale;
  double shift;
  int held;             /* of a Krylov vector */
  int *counts, *starts; /* of the slices; NULL if the rows have owners */
  double *whole, *product;
  Mat shell;
  Vec rhs, solution;
  KSP solver;
} Cg;

/* From a Krylov vector to one in Gram order. */
static void expand(Cg *cg, Vec krylov, double *values) {
  const Team *team = cg->base.team;
  const GramTerms *terms = cg->base.terms;
  const PetscScalar *own = NULL;
  VecGetArrayRead(krylov, &own);
  vector_copy(cg->held, own, cg->counts ? values + cg->starts[team->rank] : terms->by_conic_row);
  VecRestoreArrayRead(krylov, &own);
  if (cg->counts) {
    (MPI_Allgatherv)(MPI_IN_PLACE, 0, MPI_DOUBLE, values, cg->counts, cg->starts, MPI_DOUBLE, team->comm);
    return;
  }
  conic_share_rows(terms->conic, terms->by_conic_row);
  gram_terms_from_rows(terms, terms->by_conic_row, values);
}

/* The other way. Where the ranks hold parts, it sums them. */
static void contract(Cg *cg, const double *values, bool are_parts, Vec krylov) {
  const Team *team = cg->base.team;
  const GramTerms *terms = cg->base.terms;
  double *rows = terms->by_conic_row;
  PetscScalar *own = NULL;
  VecGetArray(krylov, &own);
  if (!cg->counts) {
    gram_terms_to_rows(terms, values, rows);
    if (are_parts) conic_fold_rows(terms->conic, rows);
    vector_copy(cg->held, rows, own);
  } else if (are_parts) {
    MPI_Reduce_scatter(values, own, cg->counts, MPI_DOUBLE, MPI_SUM, team->comm);
  } else {
    vector_copy(cg->held, values + cg->starts[team->rank], own);
  }
  VecRestoreArray(krylov, &own);
}

static PetscErrorCode multiply(Mat shell, Vec in, Vec out) {
  Cg *cg = NULL;
  MatShellGetContext(shell, &cg);
  GramTerms *terms = cg->base.terms;
  expand(cg, in, cg->whole);
  for (int64_t i = 0; i < terms->order; i++) cg->whole[i] *= cg->scale[i];
  gram_terms_apply(terms, cg->whole, cg->product);
  for (int64_t i = 0; i < terms->order; i++) cg->product[i] *= cg->scale[i];
  contract(cg, cg->product, true, out);
  return VecAXPY(out, cg->shift, in);
}

static PetscErrorCode create_solver(Cg *cg) {
  const Team *team = cg->base.team;

  PC preconditioner = NULL;
  PetscErrorCode code =
      MatCreateShell(team->comm, cg->held, cg->held, PETSC_DETERMINE, PETSC_DETERMINE, cg, &cg->shell);
  if (!code) code = MatShellSetOperation(cg->shell, MATOP_MULT, (void (*)(void))multiply);
  if (!code) code = MatCreateVecs(cg->shell, &cg->rhs, &cg->solution);
  if (!code) code = KSPCreate(team->comm, &cg->solver);
  if (!code) code = KSPSetOptionsPrefix(cg->solver, "lmin_");
  if (!code) code = KSPSetOperators(cg->solver, cg->shell, cg->shell);
  if (!code) code = KSPSetType(cg->solver, KSPCG);
  if (!code) code = KSPGetPC(cg->solver, &preconditioner);
  if (!code) code = PCSetType(preconditioner, PCNONE);
  if (!code) code = KSPSetTolerances(cg->solver, RELATIVE_ACCURACY, 0, 1e30, MOST_STEPS);
  return code ? code : KSPSetUp(cg->solver);
}

static LminCode allocate(Cg *cg) {
  Team *team = cg->base.team;
  const int64_t m = cg->base.terms->order;
  const Conic *conic = cg->base.terms->conic;
  if (!conic_rows_are_owned(conic)) {
    cg->counts = POOL_NEW(&cg->base.pool, int, team->size);
    cg->starts = POOL_NEW(&cg->base.pool, int, team->size);
  }
  if (conic->total_rows >= PETSC_MAX_INT)
    team_fail(team, LMIN_ERROR_MEMORY, "%lld rows are too many for PETSc's indices",
              (long long)conic->total_rows);
  cg->whole = POOL_NEW(&cg->base.pool, double, m);
  cg->product = POOL_NEW(&cg->base.pool, double, m);
  TRY(team_agree(team));
  for (int rank = 0; cg->counts && rank < team->size; rank++) {
    cg->starts[rank] = (int)(m * rank / team->size);
    cg->counts[rank] = (int)(m * (rank + 1) / team->size) - cg->starts[rank];
  }
  cg->held = cg->counts ? cg->counts[team->rank] : (int)conic->counted_rows;
  note_petsc(team, create_solver(cg));
  return team_agree(team);
}

static LminCode assemble(Backend *backend, double *diagonal) {
  if (!((Cg *)backend)->solver) TRY(allocate((Cg *)backend));
  vector_zero(backend->terms->order, diagonal);
  gram_terms_add_rough_diagonal(backend->terms, diagonal);
  gram_terms_fold(backend->terms, diagonal);
  return LMIN_OK;
}

static bool factor(Backend *backend, const double *scale, double shift) {
  Cg *cg = (Cg *)backend;
  cg->scale = scale;
  cg->shift = shift;
  return true;
}

/* A solve that stops short still gives the best multipliers that it found. */
static void solve(Backend *backend, double *rhs) {
  Cg *cg = (Cg *)backend;
  contract(cg, rhs, false, cg->rhs);
  const PetscErrorCode code = KSPSolve(cg->solver, cg->rhs, cg->solution);
  expand(cg, cg->solution, rhs);
  if (code != 0) vector_scale(backend->terms->order, NAN, rhs);
}

bool cg_backend_converges(Backend *backend, double *rhs, double flops) {
  Cg *cg = (Cg *)backend;
  const double step = 80 * backend->terms->conic->matrix->nonzeros / backend->team->size +
                      100 * (double)backend->terms->total_order / (cg->counts ? 1 : backend->team->size);
  KSPConvergedReason reason = KSP_CONVERGED_ITERATING;
  KSPSetTolerances(cg->solver, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT,
                   (PetscInt)fmin(1 + flops / step, MOST_STEPS));
  solve(backend, rhs);
  KSPGetConvergedReason(cg->solver, &reason);
  KSPSetTolerances(cg->solver, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT, MOST_STEPS);
  return broadcast_flag(backend->team, reason > 0);
}

static void close_solver(Backend *backend) {
  Cg *cg = (Cg *)backend;
  KSPDestroy(&cg->solver);
  VecDestroy(&cg->rhs);
  VecDestroy(&cg->solution);
  MatDestroy(&cg->shell);
}

LminCode cg_backend_create(GramTerms *terms, Backend **out) {
  static const BackendOps ops = {assemble, factor, solve, NULL, close_solver};
  const Conic *conic = terms->conic;
  Backend *backend = *out = backend_allocate(terms, sizeof(Cg), &ops, GRAM_CG);
  if (!backend) return conic->team->code;
  const double maps = terms->most_slots > 0 ? space_spectral_flops(&conic->layout->shape) : 0;
  backend->facts.solve_flops =
      TYPICAL_STEPS * (80 * conic->matrix->nonzeros + 100 * (double)terms->total_order + maps);
  backend->facts.factor_flops = 80 * conic->matrix->nonzeros;
  backend->facts.bytes = 64 * reduce_max(conic->team, (double)terms->order);
  return LMIN_OK;
}
