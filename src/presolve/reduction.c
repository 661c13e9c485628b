/* The chain from a Model to the standard form: faces, components of blocks, the LP presolve of rows and
 * scalars, slacks and scaling. The first two make Models of their own, with the same rows. */
#include "presolve/reduction.h"

#include "dist/stop.h"
#include "presolve/linear/lp_presolve.h"
#include "presolve/psd/face.h"
#include "presolve/psd/split.h"
#include "presolve/standard/standard.h"

/* One face may bare the next. */
enum { MOST_FACES = 6 };

typedef struct {
  Regrouping *regrouping;
  Face *face; /* NULL for a split */
  double *x;  /* a point of regrouping->to */
} Stage;

struct Postsolve {
  int stage_count;
  Stage stages[MOST_FACES + 1];
  const Model *last; /* what the stages have made */
  ReducedProblem *problem;
  PostsolveStack *stack;
  Standard *standard;
  double *copy; /* of either side of a point that is being reduced */
};

static void destroy_stage(Stage *stage) {
  face_destroy(stage->face);
  regrouping_destroy(stage->regrouping);
  *stage = (Stage){NULL, NULL, NULL};
}

/* Keeps the stage only if it makes a Model. */
static LminCode try_stage(Postsolve *postsolve, bool is_face, ReductionOptions options) {
  if (postsolve->last->layout->shape.block_count == 0) return LMIN_OK;
  TRY(stop_point(postsolve->last->team, 0));
  Stage *stage = &postsolve->stages[postsolve->stage_count];
  LminCode code = regrouping_create(postsolve->last, &stage->regrouping);
  if (code == LMIN_OK)
    code = is_face ? face_create(stage->regrouping, options.grid_order, &stage->face)
                   : split_blocks(stage->regrouping, options);
  if (code == LMIN_OK && stage->regrouping->to) {
    postsolve->last = stage->regrouping->to;
    postsolve->stage_count++;
  } else {
    destroy_stage(stage);
  }
  return code;
}

static LminCode reduce_model(Reduction *reduction, ReductionOptions options) {
  Postsolve *postsolve = reduction->postsolve;
  postsolve->last = reduction->model;
  for (int faces = 0; options.presolve && faces < MOST_FACES && postsolve->stage_count == faces; faces++)
    TRY(try_stage(postsolve, true, options));
  reduction->has_face = postsolve->stage_count > 0;
  TRY(try_stage(postsolve, false, options));
  TRY(reduced_problem_create(postsolve->last, &postsolve->problem));
  TRY(postsolve_stack_create(postsolve->last, &postsolve->stack));
  if (options.presolve) TRY(lp_presolve_run(postsolve->problem, postsolve->stack));
  TRY(stop_point(reduction->model->team, 0));
  TRY(standard_create(postsolve->problem, options.scale, &postsolve->standard, &reduction->standard));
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
  for (Stage *stage = postsolve->stages; stage < postsolve->stages + postsolve->stage_count; stage++) {
    stage->x = POOL_NEW(&reduction->pool, double, stage->regrouping->to->layout->size);
    TRY(regrouping_prepare(stage->regrouping));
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
    const Stage *stage = &postsolve->stages[k];
    point = point_after(postsolve, k, side, restored);
    if (side == SIDE_PRIMAL) regrouping_restore(stage->regrouping, stage->x, point);
    if (side == SIDE_PRIMAL && stage->face) face_restore_point(stage->face, point);
    if (side == SIDE_DUAL && stage->face) face_restore_multipliers(stage->face, role, point);
  }
  team_enter(reduction->model->team, before);
}

void reduction_reduce(Reduction *reduction, Side side, const double *point, double *reduced) {
  Postsolve *postsolve = reduction->postsolve;
  for (int k = 0; side == SIDE_PRIMAL && k < postsolve->stage_count; k++) {
    regrouping_reduce(postsolve->stages[k].regrouping, point, postsolve->stages[k].x);
    point = postsolve->stages[k].x;
  }
  vector_copy(model_side_size(postsolve->last, side), point, postsolve->copy);
  postsolve_stack_redo(postsolve->stack, side, postsolve->copy);
  standard_reduce(postsolve->standard, reduction->conic, side, postsolve->copy, reduced);
}
