/* lmin_set_start: a start from the caller's arrays. */
#include <inttypes.h>

#include "api/arrays.h"
#include "dist/reduce.h"
#include "io/solution/solution_formats.h"

/* Every rank holds all multipliers, and takes each from whichever ranks gave it. */
static LminCode merge_rows(const Model *model, const int64_t *rows, const double *values, int64_t count,
                           Pool *scratch, double *y) {
  double *given = POOL_NEW(scratch, double, model->rows);
  TRY(team_agree(model->team));
  for (int64_t row = 0; row < model->rows; row++) given[row] = -INFINITY;
  for (int64_t k = 0; k < count; k++) given[rows[k]] = values[k];
  reduce_maxima(model->team, given, model->rows);
  for (int64_t row = 0; row < model->rows; row++)
    if (isfinite(given[row])) y[row] = given[row];
  return LMIN_OK;
}

static LminCode set_start(LminSolver *solver, const char *name, int64_t first, int64_t count,
                          const double *values) {
  Team *team = &solver->team;
  TRY(require_same_text(team, name, "the array's name"));
  TRY(solver_need_problem(solver));
  const Field *field = fields_find(solver->fields, name);
  if (!field) return REFUSE(team, "this problem has no array \"%.80s\"", name);
  if (first < 0 || count < 0 || count > field->length - first)
    REFUSE(team, "rank %d gives %" PRId64 " values from %" PRId64 " on, but %s has %" PRId64, team->rank,
           count, first, name, field->length);
  else
    arrays_check_finite(team, values, count, name);
  TRY(team_agree(team));

  SCRATCH_POOL(scratch, team);
  int64_t *places = POOL_NEW(&scratch, int64_t, count), kept = 0;
  double *held = POOL_NEW(&scratch, double, count);
  TRY(team_agree(team));
  if (field->side == SIDE_DUAL) TRY(solver_need_all_rows(solver, NULL, NULL));
  if (!solver->start) TRY(solution_create(solver->model, &solver->start));
  for (int64_t k = first; k < first + count; k++) {
    if (field->order > 0 && k % field->order > k / field->order) continue;
    places[kept] = field_index(field, k);
    held[kept++] = field->factor * values[k - first];
  }
  double *point = solver->start->point[field->side];
  solver->start->has[field->side] = true;
  return field->side == SIDE_PRIMAL ? solution_push(solver->model, places, held, kept, point)
                                    : merge_rows(solver->model, places, held, kept, &scratch, point);
}

LminCode lmin_set_start(LminSolver *solver, const char *name, int64_t first, int64_t count,
                        const double *values) {
  return SOLVER_CALL(solver, set_start(solver, name, first, count, values));
}
