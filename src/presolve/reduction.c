#include "presolve/reduction.h"

#include "presolve/standard.h"

struct Postsolve {
  Remainder *remainder;
  Standard *standard;
};

static LminCode reduce_model(Reduction *reduction, ReductionOptions options) {
  Postsolve *postsolve = reduction->postsolve;
  TRY(remainder_create(reduction->model, &postsolve->remainder));
  TRY(standard_create(postsolve->remainder, options.scale, &postsolve->standard, &reduction->standard));
  reduction->value_scale = postsolve->standard->primal_unit * postsolve->standard->dual_unit;
  reduction->value_offset = postsolve->standard->value_offset;
  return LMIN_OK;
}

LminCode reduction_create(const Model *model, ReductionOptions options, Reduction **out) {
  const Phase before = team_enter(model->team, PHASE_PRESOLVE);
  Reduction *reduction = *out = POOL_OBJECT(model->team, Reduction);
  if (reduction) {
    reduction->model = model;
    reduction->postsolve = POOL_NEW(&reduction->pool, Postsolve, 1);
  }
  LminCode code = team_agree(model->team);
  if (code == LMIN_OK && reduction) code = reduce_model(reduction, options);
  if (code != LMIN_OK) {
    reduction_destroy(reduction);
    *out = NULL;
  }
  team_enter(model->team, before);
  return code;
}

LminCode reduction_prepare(Reduction *reduction, GramOptions gram) {
  Model *standard = reduction->standard;
  reduction->standard = NULL;
  return conic_create(standard, gram, &reduction->conic);
}

void reduction_destroy(Reduction *reduction) {
  if (!reduction) return;
  conic_destroy(reduction->conic);
  model_destroy(reduction->standard);
  if (reduction->postsolve) {
    standard_destroy(reduction->postsolve->standard);
    remainder_destroy(reduction->postsolve->remainder);
  }
  pool_release(&reduction->pool);
}

void reduction_restore(Reduction *reduction, Side side, VectorRole role, const double *reduced,
                       double *restored) {
  const Phase before = team_enter(reduction->model->team, PHASE_CHECK);
  standard_restore(reduction->postsolve->standard, reduction->conic, side, role, reduced, restored);
  team_enter(reduction->model->team, before);
}

void reduction_reduce(Reduction *reduction, Side side, const double *point, double *reduced) {
  standard_reduce(reduction->postsolve->standard, reduction->conic, side, point, reduced);
}
