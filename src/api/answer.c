/* The functions of lmin.h that hand out the answer. */
#include <inttypes.h>

#include "api/solver.h"
#include "io/solution/solution_file.h"

const LminResult *lmin_result(const LminSolver *solver) {
  return solver ? &solver->result : NULL;
}

const char *lmin_summary(const LminSolver *solver) {
  return solver ? solver->summary : "";
}

int64_t lmin_array_length(const LminSolver *solver, const char *name) {
  const Field *field = solver && solver->fields && name ? fields_find(solver->fields, name) : NULL;
  return field ? field->length : -1;
}

int64_t lmin_array_order(const LminSolver *solver, const char *name) {
  const Field *field = solver && solver->fields && name ? fields_find(solver->fields, name) : NULL;
  return field ? field->order : 0;
}

static LminCode get_values(LminSolver *solver, bool of_ray, const char *name, int64_t first, int64_t count,
                           double *values) {
  Team *team = &solver->team;
  TRY(require_same_text(team, name, "the array's name"));
  TRY(solver_need_answer(solver));
  const Field *field = fields_find(solver->fields, name);
  if (!field) return team_fail(team, LMIN_ERROR_ARGUMENT, "this problem has no array \"%.80s\"", name);
  if (of_ray && (solver->answer->status != LMIN_UNBOUNDED || !field->is_variable))
    return team_fail(team, LMIN_ERROR_ARGUMENT,
                     "only the variables of an unbounded problem have a direction");
  if (first < 0 || count < 0 || count > field->length - first)
    team_fail(team, LMIN_ERROR_ARGUMENT,
              "rank %d asks for %" PRId64 " values from %" PRId64 " on, but %s has %" PRId64, team->rank,
              count, first, name, field->length);
  if (count > 0 && !values) team_fail(team, LMIN_ERROR_ARGUMENT, "rank %d: `values` is NULL", team->rank);
  TRY(team_agree(team));
  const double *vector = of_ray ? solver->answer->ray : solver->answer->point[field->side];
  return field_get(solver->model, field, vector, first, count, values);
}

LminCode lmin_get_array(LminSolver *solver, const char *name, int64_t first, int64_t count, double *values) {
  return SOLVER_CALL(solver, get_values(solver, false, name, first, count, values));
}

LminCode lmin_get_ray(LminSolver *solver, const char *name, int64_t first, int64_t count, double *values) {
  return SOLVER_CALL(solver, get_values(solver, true, name, first, count, values));
}

static LminCode write_solution(LminSolver *solver, const char *path) {
  TRY(require_same_text(&solver->team, path, "the path"));
  TRY(solver_need_answer(solver));
  TRY(solution_check_path(&solver->team, path));
  team_enter(&solver->team, PHASE_WRITE);
  return solution_write(solver->model, solver->answer, solver->result.objective, solver->result.bound, path);
}

LminCode lmin_write_solution(LminSolver *solver, const char *path) {
  return SOLVER_CALL(solver, write_solution(solver, path));
}
