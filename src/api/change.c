/* Changes b or c in place. The Model keeps its layout, so the last answer is a warm start as it stands. */
#include <inttypes.h>

#include "api/arrays.h"

static LminCode need_changeable_problem(LminSolver *solver) {
  TRY(solver_need_problem(solver));
  if (solver->cone_program)
    return REFUSE(&solver->team, "a cone program is changed by lmin_change_cone_program");
  if (solver->model->statement.family != FAMILY_CBF) return LMIN_OK;
  return REFUSE(&solver->team, "a problem from a CBF file cannot be changed");
}

/* From the limits of the rows that this rank holds. */
static LminCode take_row_limits(LminSolver *solver, const double *lower, const double *upper) {
  Model *model = solver->model;
  const Span held = span_overlap(model_held_rows(model), (Span){0, model_stated_rows(model)});
  for (int64_t k = 0; model->statement.is_dual && k < held.count; k++)
    if (lower[k] != upper[k])
      REFUSE(model->team, "the limits of row %" PRId64 " differ, but an SDPA problem has only equations",
             held.first + k);
  TRY(team_agree(model->team));
  vector_copy(held.count, lower, model_held_lo(model));
  vector_copy(held.count, upper, model_held_up(model));
  solver_forget_answer(solver);
  return LMIN_OK;
}

static LminCode set_row_limits(LminSolver *solver, const double *lower, const double *upper) {
  TRY(need_changeable_problem(solver));
  TRY(arrays_check_row_limits(&solver->team, model_stated_rows(solver->model), lower, upper));
  const int64_t first =
      span_overlap((Span){0, model_stated_rows(solver->model)}, model_held_rows(solver->model)).first;
  return take_row_limits(solver, first > 0 ? lower + first : lower, first > 0 ? upper + first : upper);
}

static LminCode set_row_limit_shares(LminSolver *solver, int64_t count, const double *lower,
                                     const double *upper) {
  TRY(need_changeable_problem(solver));
  Draft limits = draft_begin(&solver->team);
  limits.rows = model_stated_rows(solver->model);
  /* Hidden rows make the Model's slices differ from those of the user's rows. */
  limits.is_sliced = model_is_sliced(solver->model) && limits.rows == solver->model->rows;
  LminCode code = arrays_take_row_shares(&limits, count, lower, upper);
  if (code == LMIN_OK)
    code = (limits.is_sliced ? take_row_limits : set_row_limits)(solver, limits.row_lo, limits.row_up);
  draft_release(&limits);
  return code;
}

LminCode lmin_set_row_limit_shares(LminSolver *solver, int64_t count, const double *lower,
                                   const double *upper) {
  return SOLVER_CALL(solver, set_row_limit_shares(solver, count, lower, upper));
}

LminCode lmin_set_row_limits(LminSolver *solver, const double *lower, const double *upper) {
  return SOLVER_CALL(solver, set_row_limits(solver, lower, upper));
}

static LminCode set_objective(LminSolver *solver, int64_t count, const LminEntry *entries) {
  TRY(need_changeable_problem(solver));
  Team *team = &solver->team;
  team_enter(team, PHASE_READ);
  Draft draft = draft_from_model(solver->model);
  int64_t kept = 0;
  for (int64_t k = 0; k < draft.entry_count; k++)
    if (draft.entries[k].row != OBJECTIVE_ROW) draft.entries[kept++] = draft.entries[k];
  draft.entry_count = kept;
  arrays_add_entries(&draft, count, entries);
  for (int64_t k = 0; team->code == LMIN_OK && k < count; k++)
    if (entries[k].row != LMIN_OBJECTIVE)
      REFUSE(team, "rank %d: the row of entry %" PRId64 " is not LMIN_OBJECTIVE", team->rank, k);
  TRY(arrays_blame_caller(team, draft_replace(&draft, solver->model, NULL)));
  RankOnes *rank_ones = &solver->model->rank_ones;
  for (int64_t t = 0; t < rank_ones->count; t++)
    if (rank_ones->terms[t].row == OBJECTIVE_ROW) rank_ones->terms[t].weight = 0;
  rank_ones_compact(rank_ones);
  solver_forget_answer(solver);
  return LMIN_OK;
}

LminCode lmin_set_objective(LminSolver *solver, int64_t count, const LminEntry *entries) {
  return SOLVER_CALL(solver, set_objective(solver, count, entries));
}
