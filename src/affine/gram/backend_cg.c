/* Conjugate gradients by PETSc, for a Gram matrix whose factor is too large. The matrix is never formed. The
 * scaling to a unit diagonal is the Jacobi preconditioner. Each rank holds a slice of the Krylov vectors. */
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
  int *counts, *starts;
  double *whole, *product;
  Mat shell;
  Vec rhs, solution;
  KSP solver;
} Cg;

static void gather_whole(Cg *cg, Vec slices, double *whole) {
  const Team *team = cg->base.team;
  const PetscScalar *own = NULL;
  VecGetArrayRead(slices, &own);
  vector_copy(cg->counts[team->rank], own, whole + cg->starts[team->rank]);
  VecRestoreArrayRead(slices, &own);
  (MPI_Allgatherv)(MPI_IN_PLACE, 0, MPI_DOUBLE, whole, cg->counts, cg->starts, MPI_DOUBLE, team->comm);
}

static PetscErrorCode multiply(Mat shell, Vec in, Vec out) {
  Cg *cg = NULL;
  MatShellGetContext(shell, &cg);
  const Team *team = cg->base.team;
  gather_whole(cg, in, cg->whole);
  for (int64_t i = 0; i < cg->base.terms->order; i++) cg->whole[i] *= cg->scale[i];
  gram_terms_apply(cg->base.terms, cg->whole, cg->product);
  PetscScalar *own = NULL;
  VecGetArray(out, &own);
  MPI_Reduce_scatter(cg->product, own, cg->counts, MPI_DOUBLE, MPI_SUM, team->comm);
  for (int i = 0; i < cg->counts[team->rank]; i++) own[i] *= cg->scale[cg->starts[team->rank] + i];
  VecRestoreArray(out, &own);
  return VecAXPY(out, cg->shift, in);
}

static PetscErrorCode create_solver(Cg *cg) {
  const Team *team = cg->base.team;
  const PetscInt own = cg->counts[team->rank], all = (PetscInt)cg->base.terms->order;
  PC preconditioner = NULL;
  PetscErrorCode code = MatCreateShell(team->comm, own, own, all, all, cg, &cg->shell);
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
  cg->counts = POOL_NEW(&cg->base.pool, int, team->size);
  cg->starts = POOL_NEW(&cg->base.pool, int, team->size);
  cg->whole = POOL_NEW(&cg->base.pool, double, m);
  cg->product = POOL_NEW(&cg->base.pool, double, m);
  TRY(team_agree(team));
  for (int rank = 0; rank < team->size; rank++) {
    cg->starts[rank] = (int)(m * rank / team->size);
    cg->counts[rank] = (int)(m * (rank + 1) / team->size) - cg->starts[rank];
  }
  note_petsc(team, create_solver(cg));
  return team_agree(team);
}

static LminCode assemble(Backend *backend, double *diagonal) {
  if (!((Cg *)backend)->solver) TRY(allocate((Cg *)backend));
  vector_zero(backend->terms->order, diagonal);
  gram_terms_add_rough_diagonal(backend->terms, diagonal);
  reduce_sums(backend->team, diagonal, backend->terms->order);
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
  const int rank = backend->team->rank;
  VecPlaceArray(cg->rhs, rhs + cg->starts[rank]);
  const PetscErrorCode code = KSPSolve(cg->solver, cg->rhs, cg->solution);
  VecResetArray(cg->rhs);
  gather_whole(cg, cg->solution, rhs);
  if (code != 0) vector_scale(backend->terms->order, NAN, rhs);
}

bool cg_backend_converges(Backend *backend, double *rhs, double flops) {
  Cg *cg = (Cg *)backend;
  const double step = 80 * backend->terms->conic->matrix->nonzeros / backend->team->size +
                      100 * (double)backend->terms->order;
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
      TYPICAL_STEPS * (80 * conic->matrix->nonzeros + 100 * (double)terms->order + maps);
  backend->facts.factor_flops = 80 * conic->matrix->nonzeros;
  backend->facts.bytes = 64 * (double)terms->order;
  return LMIN_OK;
}
