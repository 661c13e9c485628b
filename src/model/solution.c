#include "model/solution.h"

LminCode solution_create(const Model *model, Solution **out) {
  Solution *solution = *out = POOL_OBJECT(model->team, Solution);
  if (solution) {
    for (Side side = 0; side < SIDE_COUNT; side++)
      solution->point[side] = POOL_NEW(&solution->pool, double, model_side_size(model, side));
    solution->ray = POOL_NEW(&solution->pool, double, model_side_size(model, model_user_side(model)));
  }
  const LminCode code = team_agree(model->team);
  if (code != LMIN_OK) {
    solution_destroy(solution);
    *out = NULL;
  }
  return code;
}

void solution_destroy(Solution *solution) {
  if (solution) pool_release(&solution->pool);
}
