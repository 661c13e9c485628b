/* lmin_check_solution: is what a solution file claims true of the problem? */
#include <math.h>

#include "api/options/option_rules.h"
#include "api/report/log.h"
#include "check/measure.h"
#include "dist/reduce.h"
#include "io/solution/solution_file.h"
#include "solve/proof/answer_proof.h"

/* Logs a claim that is false, and returns whether it is true. */
static bool expect(LminSolver *solver, bool is_true, const char *otherwise) {
  if (!is_true)
    log_line(solver, LMIN_LOG_WARNING, "the claim `%s` is false: %s",
             lmin_status_name(solver->answer->status), otherwise);
  return is_true;
}

/* Factors that do not show it, say for want of dominance in S, may still multiply out to a ray. */
static bool ray_proves(LminSolver *solver) {
  const Model *model = solver->model;
  const double memory = options_memory(&solver->options);
  bool proves = false;
  if (solution_ray_proves(model, solver->answer, memory / 2, &proves) != LMIN_OK) return false;
  if (proves || !solver->answer->factors ||
      reduce_any(model->team, whole_answer_bytes(&model->layout->shape, model->team->size) > memory))
    return proves;
  Solution *whole = NULL;
  if (solution_expand(model, solver->answer, &whole) == LMIN_OK)
    solution_ray_proves(model, whole, memory / 2, &proves);
  solution_destroy(whole);
  return proves;
}

static bool status_holds(LminSolver *solver, const Measures *measures) {
  const Solution *solution = solver->answer;
  const Side user = model_user_side(solver->model), other = other_side(user);
  const double tol = solver->options.settings.tol;
  const bool is_near[] = {measures->side[user].violation <= tol, measures->side[other].violation <= tol};
  switch (solution->status) {
  case LMIN_OPTIMAL:
    return expect(solver, is_near[0], "the variables' violation is above the tolerance") &&
           expect(solver, is_near[1], "the multipliers' violation is above the tolerance") &&
           expect(solver, measures->unit_gap <= tol, "the gap is above the tolerance") &&
           expect(solver, measures_error(measures) <= tol,
                  "the residuals, weighted by the other side, move the objective by more than the tolerance");
  case LMIN_EPS_OPTIMAL:
    log_line(solver, LMIN_LOG_INFO, "of eps_optimal, only feasibility can be checked from the file");
    return expect(solver, is_near[0] || is_near[1], "neither side is feasible within the tolerance");
  case LMIN_INFEASIBLE:
    return expect(solver, ray_proves(solver), "the multipliers are not a ray that proves it");
  case LMIN_UNBOUNDED:
    return expect(solver, measures->side[user].is_witness,
                  "the point does not show that the problem is feasible") &&
           expect(solver, ray_proves(solver), "the ray does not prove it");
  default:
    log_line(solver, LMIN_LOG_INFO, "this status claims nothing about the problem");
    return true;
  }
}

/* A side that the file leaves out has no value to compare. */
static bool value_holds(LminSolver *solver, const char *name, double stated, double measured) {
  if (!(fabs(stated - measured) > solver->options.settings.tol * (1 + fabs(measured)))) return true;
  log_line(solver, LMIN_LOG_WARNING, "the file states the %s %.12g, but its arrays give %.12g", name, stated,
           measured);
  return false;
}

static LminCode check_solution(LminSolver *solver, const char *path, int *holds) {
  Team *team = &solver->team;
  if (!holds) REFUSE(team, "`holds` is NULL");
  TRY(require_same_text(team, path, "the path"));
  TRY(solver_need_all_rows(solver, NULL, NULL));
  team_enter(team, PHASE_READ);
  Solution *solution = NULL;
  TRY(solution_read(solver->model, path, READ_TO_CHECK, &solution));
  team_enter(team, PHASE_CHECK);
  solver_forget_answer(solver);
  solver->checked = solution;
  Measures measures;
  const double memory = options_memory(&solver->options);
  const MeasureOptions options = {.memory = memory / 2, .tol = solver->options.settings.tol};
  TRY(solution_measure(solver->model, solution, options, &measures, &solver->result.risk));
  summary_set_answer(solver, solution, &measures);
  log_sizes(solver, "problem", solver->model);
  Settings settings = solver->options.settings;
  if (settings.prove) {
    settings.memory = memory;
    const Proof proof = solution_prove(solver->model, solution, &settings);
    summary_set_proof(solver, &proof);
  }
  log_answer(solver);
  *holds = status_holds(solver, &measures) &&
           value_holds(solver, "objective", solution->stated_objective, solver->result.objective) &&
           value_holds(solver, "bound", solution->stated_bound, solver->result.bound);
  summary_finish(solver, NULL);
  return team->code;
}

LminCode lmin_check_solution(LminSolver *solver, const char *path, int *holds) {
  return SOLVER_CALL(solver, check_solution(solver, path, holds));
}
