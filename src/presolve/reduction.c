/* The chain from a Model to the standard form: changes of basis, facial reduction, components of blocks, LP
 * presolve, slacks and scaling. The first three make Models of their own, with the same rows. */
#include "presolve/reduction.h"

#include "dist/stop.h"
#include "presolve/basis/basis.h"
#include "presolve/linear/lp_presolve.h"
#include "presolve/psd/face.h"
#include "presolve/psd/split.h"
#include "presolve/standard/standard.h"

enum { MOST_FACES = 6 }; /* steps of facial reduction: one face may bare the next */

/* Either a change of basis, or a regrouping. */
typedef struct {
  Basis *basis;
  Regrouping *regrouping;
  Face *face; /* NULL for a split */
  const Model *to;
  double *x; /* a point of that */
} Restatement;

struct Postsolve {
  int stage_count;
  Restatement stages[BASIS_KINDS + MOST_FACES + 1];
  const Model *last; /* what the stages have made */
  ReducedProblem *problem;
  PostsolveStack *stack;
  Standard *standard;
  double *copy; /* of either side of a point that is being reduced */
};

static void destroy_stage(Restatement *stage) {
  basis_destroy(stage->basis);
  face_destroy(stage->face);
  regrouping_destroy(stage->regrouping);
  *stage = (Restatement){.to = NULL};
}

/* Keeps the newest stage only if it has made a Model. */
static void settle_stage(Postsolve *postsolve, const Model *made) {
  Restatement *stage = &postsolve->stages[postsolve->stage_count];
  if (made) {
    postsolve->last = stage->to = made;
    postsolve->stage_count++;
  } else {
    destroy_stage(stage);
  }
}

static LminCode try_basis(Postsolve *postsolve, BasisKind kind) {
  Restatement *stage = &postsolve->stages[postsolve->stage_count];
  const LminCode code = basis_create(postsolve->last, kind, &stage->basis);
  settle_stage(postsolve, code == LMIN_OK ? stage->basis->to : NULL);
  return code;
}

static LminCode try_regrouping(Postsolve *postsolve, bool is_face, ReductionOptions options) {
  if (postsolve->last->layout->shape.block_count == 0) return LMIN_OK;
  Restatement *stage = &postsolve->stages[postsolve->stage_count];
  LminCode code = regrouping_create(postsolve->last, &stage->regrouping);
  if (code == LMIN_OK)
    code = is_face ? face_create(stage->regrouping, options.grid_order, &stage->face)
                   : split_blocks(stage->regrouping, options);
  settle_stage(postsolve, code == LMIN_OK ? stage->regrouping->to : NULL);
  return code;
}

static Recipe fallback_of(const Reduction *reduction, ReductionOptions options) {
  const Postsolve *postsolve = reduction->postsolve;
  if (options.recipe == RECIPE_FORMAT_1) return RECIPE_USUAL;
  if (reduction->has_face || postsolve->standard->has_shrunk) return RECIPE_NO_FACES;
  return options.recipe != RECIPE_SCALE_DATA && standard_may_be_graded(postsolve->problem) ? RECIPE_SCALE_DATA
                                                                                           : RECIPES;
}

static LminCode reduce_model(Reduction *reduction, ReductionOptions options) {
  Postsolve *postsolve = reduction->postsolve;
  postsolve->last = reduction->model;
  for (BasisKind kind = 0; options.presolve && options.recipe != RECIPE_FORMAT_1 && kind < BASIS_KINDS;
       kind++)
    TRY(try_basis(postsolve, kind));
  const bool takes_faces =
      options.presolve && (options.recipe == RECIPE_USUAL || options.recipe == RECIPE_FORMAT_1);
  const int bases = postsolve->stage_count, most_faces = takes_faces ? MOST_FACES : 0;
  for (int faces = 0; faces < most_faces && postsolve->stage_count == bases + faces; faces++)
    TRY(try_regrouping(postsolve, true, options));
  reduction->has_face = postsolve->stage_count > bases;
  TRY(try_regrouping(postsolve, false, options));
  TRY(stop_point(postsolve->last->team, 0));
  TRY(reduced_problem_create(postsolve->last, &postsolve->problem));
  TRY(postsolve_stack_create(postsolve->last, &postsolve->stack));
  if (options.presolve) TRY(lp_presolve_run(postsolve->problem, postsolve->stack));
  TRY(stop_point(reduction->model->team, 0));
  TRY(standard_create(postsolve->problem, options, &postsolve->standard, &reduction->standard));
  reduction->fallback = fallback_of(reduction, options);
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

static LminCode prepare(Reduction *reduction, GramOptions gram) {
  Postsolve *postsolve = reduction->postsolve;
  Model *standard = reduction->standard;
  reduction->standard = NULL;
  TRY(conic_create(standard, gram, &reduction->conic));
  for (Restatement *stage = postsolve->stages; stage < postsolve->stages + postsolve->stage_count; stage++) {
    stage->x = POOL_NEW(&reduction->pool, double, stage->to->layout->size);
    TRY(stage->basis ? basis_prepare(stage->basis) : regrouping_prepare(stage->regrouping));
    if (stage->face) TRY(face_prepare(stage->face));
  }
  const int64_t size = postsolve->last->layout->size, rows = postsolve->last->rows;
  postsolve->copy = POOL_NEW(&reduction->pool, double, size > rows ? size : rows);
  return team_agree(reduction->model->team);
}

LminCode reduction_prepare(Reduction *reduction, GramOptions gram) {
  const Phase before = team_enter(reduction->model->team, PHASE_PRESOLVE);
  const LminCode code = prepare(reduction, gram);
  team_enter(reduction->model->team, before);
  return code;
}

void reduction_destroy(Reduction *reduction) {
  if (!reduction) return;
  conic_destroy(reduction->conic);
  model_destroy(reduction->standard);
  Postsolve *postsolve = reduction->postsolve;
  if (postsolve) {
    standard_destroy(postsolve->standard);
    postsolve_stack_destroy(postsolve->stack);
    reduced_problem_destroy(postsolve->problem);
    for (int k = postsolve->stage_count - 1; k >= 0; k--) destroy_stage(&postsolve->stages[k]);
  }
  pool_release(&reduction->pool);
}

/* Where the point stands that has come back through all but the first `stages`. */
static double *point_after(Postsolve *postsolve, int stages, Side side, double *restored) {
  return side == SIDE_DUAL || stages == 0 ? restored : postsolve->stages[stages - 1].x;
}

void reduction_restore(Reduction *reduction, Side side, VectorRole role, const double *reduced,
                       double *restored) {
  Postsolve *postsolve = reduction->postsolve;
  const Phase before = team_enter(reduction->model->team, PHASE_CHECK);
  double *point = point_after(postsolve, postsolve->stage_count, side, restored);
  standard_restore(postsolve->standard, reduction->conic, side, role, reduced, point);
  postsolve_stack_undo(postsolve->stack, side, role, point);
  for (int k = postsolve->stage_count - 1; k >= 0; k--) {
    const Restatement *stage = &postsolve->stages[k];
    point = point_after(postsolve, k, side, restored);
    if (side == SIDE_PRIMAL && stage->basis) basis_restore_point(stage->basis, stage->x, point);
    if (side == SIDE_DUAL && stage->basis) basis_restore_multipliers(stage->basis, point);
    if (side == SIDE_PRIMAL && stage->regrouping) regrouping_restore(stage->regrouping, stage->x, point);
    if (side == SIDE_PRIMAL && stage->face) face_restore_point(stage->face, point);
    if (side == SIDE_DUAL && stage->face) face_restore_multipliers(stage->face, role, point);
  }
  team_enter(reduction->model->team, before);
}

void reduction_reduce(Reduction *reduction, Side side, const double *point, double *reduced) {
  Postsolve *postsolve = reduction->postsolve;
  for (int k = 0; side == SIDE_PRIMAL && k < postsolve->stage_count; k++) {
    const Restatement *stage = &postsolve->stages[k];
    if (stage->basis)
      basis_reduce_point(stage->basis, point, stage->x);
    else
      regrouping_reduce(stage->regrouping, point, stage->x);
    point = stage->x;
  }
  vector_copy(model_side_size(postsolve->last, side), point, postsolve->copy);
  for (int k = 0; side == SIDE_DUAL && k < postsolve->stage_count; k++)
    if (postsolve->stages[k].basis) basis_reduce_multipliers(postsolve->stages[k].basis, postsolve->copy);
  postsolve_stack_redo(postsolve->stack, side, postsolve->copy);
  standard_reduce(postsolve->standard, reduction->conic, side, postsolve->copy, reduced);
}
