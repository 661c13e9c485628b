/* The functions of lmin.h that hand out the answer. */
#include <inttypes.h>
#include <string.h>

#include "api/report/log.h"
#include "dist/reduce.h"
#include "io/gather.h"
#include "io/solution/solution_file.h"

static const double LARGE_FILE_BYTES = 1e9; /* whole blocks that take more in a file deserve a warning */

const LminResult *lmin_result(const LminSolver *solver) {
  return solver ? &solver->result : NULL;
}

const char *lmin_summary(const LminSolver *solver) {
  return solver ? solver->summary : "";
}

/* A field itself, or one of the arrays of its factors. */
typedef struct {
  const Field *field;          /* NULL if there is no such array */
  const FactorArrays *factors; /* NULL for a field itself */
  ArrayKind kind;
  int64_t length;
} Array;

static Array find_array(const LminSolver *solver, const char *name) {
  Array array = {.field = fields_find(solver->fields, name), .length = -1};
  if (array.field) array.length = array.field->length;
  const bool is_of_ray = strncmp(name, "ray_", 4) == 0;
  if (!array.field) array.factors = is_of_ray ? solver->ray_arrays : solver->arrays;
  if (!array.factors) return array;
  array.field = factor_array_find(solver->fields, is_of_ray ? name + 4 : name, &array.kind);
  if (array.field) array.length = factor_array_length(array.factors, array.field->block, array.kind);
  return array;
}

int64_t lmin_array_length(const LminSolver *solver, const char *name) {
  return solver && solver->fields && name ? find_array(solver, name).length : -1;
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
  const Array array = find_array(solver, name);
  const Field *field = array.field;
  if (!field && factor_array_find(solver->fields, name, &(ArrayKind){0}))
    return REFUSE(team, "this answer's blocks are whole, so it has no array \"%s\"", name);
  if (!field) return REFUSE(team, "this problem has no array \"%.80s\"", name);
  if (of_ray && (solver->answer->status != LMIN_UNBOUNDED || !field->is_variable))
    return REFUSE(team, "only the variables of an unbounded problem have a direction");
  if (of_ray && array.factors)
    return REFUSE(team, "the factors of a ray are arrays of their own, such as \"ray_X_factor/1\"");
  if (first < 0 || count < 0 || count > array.length - first)
    REFUSE(team, "rank %d asks for %" PRId64 " values from %" PRId64 " on, but %s has %" PRId64, team->rank,
           count, first, name, array.length);
  if (count > 0 && !values) REFUSE(team, "rank %d: `values` is NULL", team->rank);
  TRY(team_agree(team));
  const Span range = {first, count};
  if (array.factors) return factor_array_get(array.factors, field->block, array.kind, range, values);
  const Solution ray = solution_ray_view(solver->model, solver->answer);
  return field_get_point(solver->model, field, of_ray ? &ray : solver->answer, range, values);
}

LminCode lmin_get_array(LminSolver *solver, const char *name, int64_t first, int64_t count, double *values) {
  return SOLVER_CALL(solver, get_values(solver, false, name, first, count, values));
}

LminCode lmin_get_ray(LminSolver *solver, const char *name, int64_t first, int64_t count, double *values) {
  return SOLVER_CALL(solver, get_values(solver, true, name, first, count, values));
}

static LminCode get_names(LminSolver *solver, const char *name, const char **text, int64_t *bytes) {
  Team *team = &solver->team;
  if (!text || !bytes) REFUSE(team, "rank %d: `text` or `bytes` is NULL", team->rank);
  TRY(require_same_text(team, name, "the array's name"));
  if (!solver->model) return REFUSE(team, "the solver has no problem");
  if (strcmp(name, "x") != 0 && strcmp(name, "y") != 0)
    return REFUSE(team, "only \"x\" and \"y\" have names");
  const Statement *statement = &solver->model->statement;
  const Names *names = name[0] == 'x' ? &statement->column_names : &statement->row_names;
  const int64_t letters = reduce_count(team, names->bytes - names->count),
                count = letters > 0 ? lmin_array_length(solver, name) : 0;
  SCRATCH_POOL(scratch, team);
  Token *all = NULL;
  pool_drop(&solver->fields->pool, solver->names);
  char *end = solver->names = POOL_NEW(&solver->fields->pool, char, letters + count);
  TRY(gather_names(&scratch, names, &(NameCursor){0}, 0, count, &all));
  for (int64_t k = 0; team->rank == 0 && k < count; end += all[k++].length + 1)
    if (all[k].length > 0) memcpy(end, all[k].text, all[k].length);
  broadcast_bytes(team, solver->names, letters + count);
  *text = solver->names, *bytes = letters + count;
  return LMIN_OK;
}

LminCode lmin_get_names(LminSolver *solver, const char *name, const char **text, int64_t *bytes) {
  return SOLVER_CALL(solver, get_names(solver, name, text, bytes));
}

void solver_warn_of_whole_blocks(LminSolver *solver) {
  const char *path = solver->options.output;
  const double bytes = path && !solver->options.compact ? solution_whole_bytes(solver->model, path) : 0;
  if (bytes > LARGE_FILE_BYTES)
    log_line(solver, LMIN_LOG_WARNING,
             "the whole blocks will take about %.1f GB in %s; --compact writes their factors alone",
             bytes / 1e9, path);
}

/* What a check has left factored was too large to be whole, or came without its whole blocks. */
LminCode solver_write_answer(LminSolver *solver, const char *path) {
  const bool is_beyond_whole = solver->answer == solver->checked || solve_is_beyond_whole(solver->solve);
  if (solver->answer->factors && is_beyond_whole && !solver->options.compact)
    log_line(solver, LMIN_LOG_INFO, "output      %s gets the factors alone, without the whole blocks", path);
  return solution_write(solver->model, solver->answer, solver->result.objective, solver->result.bound,
                        solver->options.compact || is_beyond_whole, path);
}

static LminCode write_solution(LminSolver *solver, const char *path) {
  TRY(require_same_text(&solver->team, path, "the path"));
  TRY(solver_need_answer(solver));
  TRY(solution_check_path(&solver->team, path));
  team_enter(&solver->team, PHASE_WRITE);
  return solver_write_answer(solver, path);
}

LminCode lmin_write_solution(LminSolver *solver, const char *path) {
  return SOLVER_CALL(solver, write_solution(solver, path));
}
