#include "path/conic/ipm/bare_newton.h"

#include "dist/reduce.h"
#include "path/conic/step_costs.h"

LminCode bare_newton_create(const Model *model, int64_t grid_order, double most_step_flops,
                            double factor_bytes, BareNewton *bare) {
  Team *team = model->team;
  *bare = (BareNewton){0};
  TRY(reduction_create(model, (ReductionOptions){.scale = true, .grid_order = grid_order}, &bare->reduction));
  TRY(reduction_prepare(bare->reduction, (GramOptions){GRAM_AUTO, factor_bytes, grid_order}));
  Conic *conic = bare->reduction->conic;
  /* The scaled projector factors the plain matrix first, and a Newton step costs no less than that. */
  TRY(conic_analyse(conic));
  const GramFacts *plain = projector_facts(conic->plain);
  if (plain->kind == GRAM_CG) return LMIN_OK;
  bare->step_flops = broadcast_value(team, plain->factor_flops / team->size);
  if (bare->step_flops > most_step_flops) return LMIN_OK;
  TRY(scaled_projector_create(conic, &bare->scaled));
  const GramFacts *facts = projector_facts(bare->scaled.projector);
  if (facts->kind == GRAM_CG) return LMIN_OK;
  bare->step_flops = broadcast_value(team, newton_step_flops(conic, facts) / team->size);
  if (bare->step_flops > most_step_flops) return LMIN_OK;
  return newton_create(conic, &bare->scaled, conic->b, conic->c, &bare->newton);
}

void bare_newton_destroy(BareNewton *bare) {
  newton_destroy(bare->newton);
  scaled_projector_destroy(&bare->scaled);
  reduction_destroy(bare->reduction);
}
