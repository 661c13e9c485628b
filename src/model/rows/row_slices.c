#include "model/rows/row_slices.h"

#include "dist/slices.h"

/* A vector by rows, and the pool that has it. */
typedef struct {
  Pool *pool;
  double **vector;
  double *whole;
} Gathered;

LminCode model_gather_rows(Model *model, Solution *const *solutions, int count) {
  if (!model_is_sliced(model)) return LMIN_OK;
  Team *team = model->team;
  SCRATCH_POOL(scratch, team);
  Gathered *list = POOL_NEW(&scratch, Gathered, 2 + 2 * count);
  TRY(team_agree(team));
  int listed = 0;
  list[listed++] = (Gathered){&model->pool, &model->slice_lo, NULL};
  list[listed++] = (Gathered){&model->pool, &model->slice_up, NULL};
  for (int k = 0; k < count; k++) {
    Solution *solution = solutions[k];
    if (!solution) continue;
    list[listed++] = (Gathered){&solution->pool, &solution->point[SIDE_DUAL], NULL};
    if (model_user_side(model) == SIDE_DUAL && solution->ray)
      list[listed++] = (Gathered){&solution->pool, &solution->ray, NULL};
  }
  int64_t total = 0;
  for (int k = 0; k < listed && team->code == LMIN_OK; k++)
    list[k].whole = gather_everywhere(list[k].pool, *list[k].vector, row_slice(model->rows, team).count,
                                      sizeof(double), &total);
  for (int k = 0; k < listed; k++) {
    pool_drop(list[k].pool, team->code == LMIN_OK ? *list[k].vector : list[k].whole);
    if (team->code == LMIN_OK) *list[k].vector = list[k].whole;
  }
  TRY(team->code);
  model->row_lo = model->slice_lo;
  model->row_up = model->slice_up;
  model->slice_lo = model->slice_up = NULL;
  return LMIN_OK;
}

LminCode model_pull_rows(const Model *model, const double *vector, const int64_t *rows, int64_t count,
                         double *values) {
  if (model_is_sliced(model))
    return slices_pull(model->team, model->rows, vector, rows, count, sizeof *values, values);
  for (int64_t k = 0; k < count; k++) values[k] = vector[rows[k]];
  return team_agree(model->team);
}

void model_put_rows(const Model *model, const int64_t *rows, const double *values, int64_t count,
                    double *vector) {
  const Span held = model_held_rows(model);
  for (int64_t k = 0; k < count; k++)
    if (rows[k] >= held.first && rows[k] < held.first + held.count) vector[rows[k] - held.first] = values[k];
}
