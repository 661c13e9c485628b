#include "model/solution/solution.h"

#include "model/solution/plain_part.h"

static LminCode create(const Model *model, bool is_factored, Solution **out) {
  Solution *solution = *out = POOL_OBJECT(model->team, Solution);
  if (solution) {
    solution->point[SIDE_PRIMAL] =
        POOL_NEW(&solution->pool, double, is_factored ? plain_part_size(model->layout) : model->layout->size);
    solution->point[SIDE_DUAL] = POOL_NEW(&solution->pool, double, model_side_size(model, SIDE_DUAL));
    if (!is_factored)
      solution->ray = POOL_NEW(&solution->pool, double, model_side_size(model, model_user_side(model)));
  }
  LminCode code = team_agree(model->team);
  if (code == LMIN_OK && solution && is_factored) code = factors_create(model, &solution->factors);
  if (code != LMIN_OK) {
    solution_destroy(solution);
    *out = NULL;
  }
  return code;
}

LminCode solution_create(const Model *model, Solution **solution) {
  return create(model, false, solution);
}

LminCode solution_create_factored(const Model *model, Solution **solution) {
  return create(model, true, solution);
}

LminCode solution_add_ray(const Model *model, Solution *solution) {
  const bool is_of_x = model_user_side(model) == SIDE_PRIMAL;
  solution->ray = POOL_NEW(&solution->pool, double,
                           is_of_x ? plain_part_size(model->layout) : model_side_size(model, SIDE_DUAL));
  return is_of_x ? factors_create(model, &solution->ray_factors) : team_agree(model->team);
}

void solution_destroy(Solution *solution) {
  if (!solution) return;
  factors_destroy(solution->factors);
  factors_destroy(solution->ray_factors);
  pool_release(&solution->pool);
}
