/* Changes b or c in place. The Model keeps its layout, so the last answer is a warm start as it stands. */
#include <inttypes.h>

#include "api/arrays.h"
#include "api/solver.h"

static LminCode need_changeable_problem(LminSolver *solver) {
  TRY(solver_need_problem(solver));
  if (solver->cone_program)
    return team_fail(&solver->team, LMIN_ERROR_ARGUMENT,
                     "a cone program is changed by lmin_change_cone_program");
  if (solver->model->statement.family != FAMILY_CBF) return LMIN_OK;
  return team_fail(&solver->team, LMIN_ERROR_ARGUMENT, "a problem from a CBF file cannot be changed");
}

static LminCode set_row_limits(LminSolver *solver, const double *lower, const double *upper) {
  TRY(need_changeable_problem(solver));
  Model *model = solver->model;
  TRY(arrays_check_row_limits(model->team, model->rows, lower, upper));
  for (int64_t row = 0; model->statement.is_dual && row < model->rows; row++)
    if (lower[row] != upper[row])
      return team_fail(model->team, LMIN_ERROR_ARGUMENT,
                       "the limits of row %" PRId64 " differ, but an SDPA problem has only equations", row);
  for (int64_t row = 0; row < model->rows; row++) {
    model->row_lo[row] = lower[row];
    model->row_up[row] = upper[row];
  }
  solver_forget_answer(solver);
  return LMIN_OK;
}

LminCode lmin_set_row_limits(LminSolver *solver, const double *lower, const double *upper) {
  return SOLVER_CALL(solver, set_row_limits(solver, lower, upper));
}

static Draft draft_without_objective(const Model *model) {
  Draft draft = draft_from_model(model);
  int64_t kept = 0;
  for (int64_t k = 0; k < draft.entry_count; k++)
    if (draft.entries[k].row != OBJECTIVE_ROW) draft.entries[kept++] = draft.entries[k];
  draft.entry_count = kept;
  return draft;
}

static LminCode set_objective(LminSolver *solver, int64_t count, const LminEntry *entries) {
  TRY(need_changeable_problem(solver));
  Team *team = &solver->team;
  team_enter(team, PHASE_READ);
  Draft draft = draft_without_objective(solver->model);
  arrays_add_entries(&draft, count, entries);
  for (int64_t k = 0; team->code == LMIN_OK && k < count; k++)
    if (entries[k].row != LMIN_OBJECTIVE)
      team_fail(team, LMIN_ERROR_ARGUMENT, "rank %d: the row of entry %" PRId64 " is not LMIN_OBJECTIVE",
                team->rank, k);
  const LminCode code = draft_replace(&draft, solver->model);
  if (code == LMIN_OK) solver_forget_answer(solver);
  return arrays_blame_caller(team, code);
}

LminCode lmin_set_objective(LminSolver *solver, int64_t count, const LminEntry *entries) {
  return SOLVER_CALL(solver, set_objective(solver, count, entries));
}
