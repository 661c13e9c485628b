/* The functions of lmin.h for cone programs. */
#include "api/arrays.h"
#include "check/convexity.h"

static LminCode set_program(LminSolver *solver, const LminConeProgram *given, bool is_change) {
  Team *team = &solver->team;
  team_enter(team, PHASE_READ);
  ConeProgram *program = NULL;
  TRY(cone_program_create(team, given, &program));
  const bool is_in_place =
      is_change && solver->cone_program && cone_programs_are_held_alike(program, solver->cone_program);
  Draft draft = cone_program_draft(program);
  Model *model = NULL;
  LminCode code = is_in_place ? draft_replace(&draft, solver->model, convexity_require)
                              : draft_assemble(&draft, solver->options.settings.grid_order, &model);
  if (model) code = solver_adopt(solver, model, "a cone program");
  cone_program_destroy(code == LMIN_OK ? solver->cone_program : program);
  TRY(arrays_blame_caller(team, code));
  solver->cone_program = program;
  solver->sizes.nonzeros = solver->model->nonzeros;
  solver->sizes.quadratic_nonzeros = solver->model->quadratic.nonzeros;
  solver_forget_answer(solver);
  return LMIN_OK;
}

LminCode lmin_set_cone_program(LminSolver *solver, const LminConeProgram *program) {
  return SOLVER_CALL(solver, set_program(solver, program, false));
}

LminCode lmin_change_cone_program(LminSolver *solver, const LminConeProgram *program) {
  return SOLVER_CALL(solver, set_program(solver, program, true));
}

static LminCode need_program(LminSolver *solver) {
  return solver->cone_program ? LMIN_OK : REFUSE(&solver->team, "the solver has no cone program");
}

static LminCode check_start(Team *team, const double *values, int64_t count, const char *what) {
  if (values) arrays_check_finite(team, values, count, what);
  return require_same_bytes(team, values, values ? (size_t)count * sizeof *values : 0, what);
}

static LminCode set_start(LminSolver *solver, const double *x, const double *y) {
  TRY(need_program(solver));
  const ConeProgram *program = solver->cone_program;
  if (!x && !y) REFUSE(&solver->team, "the start has neither x nor y");
  TRY(check_start(&solver->team, x, program->variables, "the start's x"));
  TRY(check_start(&solver->team, y, program->rows, "the start's y"));
  Solution *start = NULL;
  TRY(solution_create(solver->model, &start));
  const LminCode code = cone_program_write_point(program, solver->model, x, y, start);
  solution_destroy(code == LMIN_OK ? solver->start : start);
  if (code == LMIN_OK) solver->start = start;
  return code;
}

LminCode lmin_set_cone_start(LminSolver *solver, const double *x, const double *y) {
  return SOLVER_CALL(solver, set_start(solver, x, y));
}

static LminCode get_answer(LminSolver *solver, double *x, double *y, double *s) {
  TRY(need_program(solver));
  TRY(solver_need_answer(solver));
  return cone_program_read_point(solver->cone_program, solver->model, solver->answer, x, y, s);
}

LminCode lmin_get_cone_answer(LminSolver *solver, double *x, double *y, double *s) {
  return SOLVER_CALL(solver, get_answer(solver, x, y, s));
}

static LminCode get_ray(LminSolver *solver, double *x) {
  TRY(need_program(solver));
  TRY(solver_need_answer(solver));
  if (solver->answer->status != LMIN_UNBOUNDED)
    return REFUSE(&solver->team, "only an unbounded program has a direction");
  return cone_program_read_ray(solver->cone_program, solver->model, solver->answer, x);
}

LminCode lmin_get_cone_ray(LminSolver *solver, double *x) {
  return SOLVER_CALL(solver, get_ray(solver, x));
}
