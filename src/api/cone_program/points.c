/* From a Solution to a cone program's x, y and s, and back. */
#include <math.h>

#include "api/cone_program/cone_program.h"
#include "dist/reduce.h"
#include "linalg/vector.h"

/* Collective. All coordinates of a vector of which each rank has its share; NULL after a failure. */
static const double *gather(const Layout *layout, const double *share, Pool *pool) {
  if (layout->team->size == 1 && layout->grid_count == 0) return share;
  double *whole = POOL_NEW(pool, double, layout->shape.coordinates);
  if (team_agree(layout->team) != LMIN_OK) return NULL;
  for (int64_t k = 0; k < layout->size; k++) whole[layout_global(layout, k)] = share[k];
  reduce_sums(layout->team, whole, layout->shape.coordinates);
  return whole;
}

/* `user_side` is the Model's vector on the side of the program's variables. */
static void find_x(const ConeProgram *program, const double *user_side, double *x) {
  for (int64_t j = 0; j < program->variables; j++)
    x[j] = 0.0 + (program->is_dual ? -user_side[j]
                                   : cone_variable_scale(program, j) * user_side[program->coordinate[j]]);
}

/* cost + (A'y)_j */
static double reduced_cost(const ConeProgram *program, int64_t j, double cost, const double *y) {
  for (int64_t at = program->start[j]; at < program->start[j + 1]; at++)
    cost += program->value[at] * y[program->row[at]];
  return cost;
}

/* An absorbed row gets the multiplier that makes its variable's reduced cost zero. A ray has no costs. */
static void find_y(const ConeProgram *program, const double *other_side, bool is_ray, double *y) {
  for (int64_t i = 0; i < program->rows; i++) {
    if (program->is_dual)
      y[i] = cone_packing(program, i) * other_side[cone_coordinate(program, i)];
    else
      y[i] = program->model_row[i] == ABSORBED
                 ? 0
                 : 0.0 - cone_packing(program, i) * other_side[program->model_row[i]];
  }
  for (int64_t j = 0; !program->is_dual && j < program->variables; j++) {
    const int64_t pivot = program->pivot[j];
    if (pivot >= 0)
      y[program->row[pivot]] =
          0.0 - reduced_cost(program, j, is_ray ? 0 : program->c[j], y) / program->value[pivot];
  }
}

/* b - A x, but where the Model holds s itself. `blocks` may be NULL. */
static void find_s(const ConeProgram *program, const double *x, const double *blocks, double *s) {
  vector_copy(program->rows, program->b, s);
  for (int64_t j = 0; j < program->variables; j++)
    for (int64_t at = program->start[j]; at < program->start[j + 1]; at++)
      s[program->row[at]] -= program->value[at] * x[j];
  for (int64_t i = 0; i < program->zeros; i++) s[i] = 0;
  for (int64_t i = program->linear_rows; blocks && i < program->rows; i++)
    s[i] = cone_packing(program, i) * blocks[cone_coordinate(program, i)];
}

LminCode cone_program_read_point(const ConeProgram *program, const Model *model, const Solution *solution,
                                 double *x, double *y, double *s) {
  Solution *whole = NULL;
  if (solution->factors) TRY(solution_expand(model, solution, &whole));
  if (whole) solution = whole;
  SCRATCH_POOL(scratch, model->team);
  if (!x) x = POOL_NEW(&scratch, double, program->variables);
  const double *primal = gather(model->layout, solution->point[SIDE_PRIMAL], &scratch);
  const double *dual = solution->point[SIDE_DUAL];
  if (model->team->code == LMIN_OK) {
    find_x(program, program->is_dual ? dual : primal, x);
    if (y) find_y(program, program->is_dual ? primal : dual, solution->status == LMIN_INFEASIBLE, y);
    if (s) find_s(program, x, program->is_dual ? NULL : primal, s);
  }
  solution_destroy(whole);
  return model->team->code;
}

LminCode cone_program_read_ray(const ConeProgram *program, const Model *model, const Solution *solution,
                               double *x) {
  Solution *whole = NULL;
  if (solution->ray_factors) TRY(solution_expand(model, solution, &whole));
  SCRATCH_POOL(scratch, model->team);
  const double *ray = (whole ? whole : solution)->ray;
  if (!program->is_dual) ray = gather(model->layout, ray, &scratch);
  if (ray && x) find_x(program, ray, x);
  solution_destroy(whole);
  return model->team->code;
}

static void place_as_primal(const ConeProgram *program, const double *x, const double *y, double *s,
                            double *primal, double *dual) {
  if (x) find_s(program, x, NULL, s);
  for (int64_t j = 0; x && j < program->variables; j++)
    if (program->pivot[j] < 0) primal[program->coordinate[j]] = x[j];
  for (int64_t i = 0; i < program->rows; i++) {
    if (i >= program->linear_rows) primal[cone_coordinate(program, i)] = s[i] / cone_packing(program, i);
    if (y && program->model_row[i] != ABSORBED)
      dual[program->model_row[i]] = -y[i] / cone_packing(program, i);
  }
}

/* The bounds' multipliers are the two parts of the reduced cost. */
static void place_as_dual(const ConeProgram *program, const double *x, const double *y, double *primal,
                          double *dual) {
  for (int64_t j = 0; x && j < program->variables; j++) dual[j] = -x[j];
  if (!y) return;
  for (int64_t i = 0; i < program->rows; i++)
    primal[cone_coordinate(program, i)] = y[i] / cone_packing(program, i);
  int64_t scalar = program->linear_rows;
  for (int64_t j = 0; j < program->variables; j++) {
    const double pressure = reduced_cost(program, j, program->c[j], y);
    if (isfinite(program->lower[j])) primal[scalar++] = fmax(pressure, 0);
    if (isfinite(program->upper[j])) primal[scalar++] = fmax(-pressure, 0);
  }
}

LminCode cone_program_write_point(const ConeProgram *program, const Model *model, const double *x,
                                  const double *y, Solution *solution) {
  const Layout *layout = model->layout;
  SCRATCH_POOL(scratch, model->team);
  double *primal = POOL_NEW(&scratch, double, layout->shape.coordinates);
  double *s = POOL_NEW(&scratch, double, program->rows);
  TRY(team_agree(model->team));
  if (program->is_dual)
    place_as_dual(program, x, y, primal, solution->point[SIDE_DUAL]);
  else
    place_as_primal(program, x, y, s, primal, solution->point[SIDE_DUAL]);
  for (int64_t k = 0; k < layout->size; k++)
    solution->point[SIDE_PRIMAL][k] = primal[layout_global(layout, k)];
  solution->has[model_user_side(model)] = x != NULL;
  solution->has[other_side(model_user_side(model))] = y != NULL;
  return model->team->code;
}
