/* The chain from a Model to the standard form: changes of basis, facial reduction, components of blocks, LP
 * presolve, slacks and scaling. The first three make Models of their own, with the same rows. */
#include "presolve/reduction.h"

#include "dist/stop.h"

#include "presolve/basis/basis.h"
#include "presolve/linear/lp_presolve.h"
#include "presolve/psd/face.h"
#include "presolve/standard/standard.h"

enum { MOST_FACES = 6 }; /* steps of facial reduction: one face may bare the next */

enum { MOST_STAGES = BASIS_KINDS + MOST_FACES + 1 };

/* Either a change of basis, or a regrouping; the other is zero. */
typedef struct {
  Pool pool;
  Basis basis;
  Regrouping regrouping;
  Face face; /* zero for a split */
  Model *to;
  double *x; /* a point of that */
} Restatement;

struct Postsolve {
  int stage_count;
  Restatement stages[MOST_STAGES];
  RowOwners
      *owners[MOST_STAGES + 1]; /* of the Model before each stage, and of the last; NULL while not needed */
  const Model *last;            /* what the stages have made */
  ReducedProblem problem;
  PostsolveStack stack;
  Standard standard;
  double *copy;   /* of either side of a point that is being reduced */
  double *viewed; /* multipliers in the last view */
};

static LminCode need_owners(Postsolve *postsolve, int stages, const Model *model) {
  return postsolve->owners[stages] ? LMIN_OK : row_owners_create(model, &postsolve->owners[stages]);
}

static Restatement *begin_stage(Postsolve *postsolve) {
  Restatement *stage = &postsolve->stages[postsolve->stage_count];
  *stage = (Restatement){.pool = {.team = postsolve->last->team}};
  return stage;
}

/* Keeps the newest stage only if it has made a Model. */
static void settle_stage(Postsolve *postsolve, Model *made) {
  Restatement *stage = &postsolve->stages[postsolve->stage_count];
  if (made) {
    if (!stage->face.regrouping && postsolve->stage_count > 0) {
      row_owners_destroy(postsolve->owners[postsolve->stage_count]);
      postsolve->owners[postsolve->stage_count] = NULL;
    }
    postsolve->last = stage->to = made;
    postsolve->stage_count++;
  } else {
    pool_release(&stage->pool);
  }
}

static LminCode try_basis(Postsolve *postsolve, BasisKind kind) {
  TRY(need_owners(postsolve, postsolve->stage_count, postsolve->last));
  Restatement *stage = begin_stage(postsolve);
  const LminCode code =
      basis_create(&stage->pool, postsolve->owners[postsolve->stage_count], kind, &stage->basis);
  settle_stage(postsolve, stage->basis.to);
  return code;
}

static LminCode try_regrouping(Postsolve *postsolve, bool is_face, ReductionOptions options) {
  if (postsolve->last->layout->shape.block_count == 0) return LMIN_OK;
  if (is_face) TRY(need_owners(postsolve, postsolve->stage_count, postsolve->last));
  Restatement *stage = begin_stage(postsolve);
  LminCode code = regrouping_create(&stage->pool, postsolve->last, &stage->regrouping);
  if (code == LMIN_OK)
    code = is_face ? face_create(&stage->regrouping, postsolve->owners[postsolve->stage_count],
                                 options.grid_order, &stage->face)
                   : split_blocks(&stage->regrouping, options);
  settle_stage(postsolve, stage->regrouping.to);
  return code;
}

static Recipe fallback_of(const Reduction *reduction, ReductionOptions options) {
  const Postsolve *postsolve = reduction->postsolve;
  if (options.recipe == RECIPE_FORMAT_1) return RECIPE_USUAL;
  if (reduction->has_face || postsolve->standard.has_shrunk) return RECIPE_NO_FACES;
  return options.recipe != RECIPE_SCALE_DATA && standard_may_be_graded(&postsolve->problem)
             ? RECIPE_SCALE_DATA
             : RECIPES;
}

static LminCode reduce_model(Reduction *reduction, ReductionOptions options) {
  Postsolve *postsolve = reduction->postsolve;
  postsolve->last = reduction->model;
  options.presolve &= !reduction->model->whole_terms; /* reductions go by the entries alone */
  for (BasisKind kind = 0; options.presolve && options.recipe != RECIPE_FORMAT_1 && kind < BASIS_KINDS;
       kind++)
    TRY(try_basis(postsolve, kind));
  const bool takes_faces =
      options.presolve && (options.recipe == RECIPE_USUAL || options.recipe == RECIPE_FORMAT_1);
  const int bases = postsolve->stage_count, most_faces = takes_faces ? MOST_FACES : 0;
  for (int faces = 0; faces < most_faces && postsolve->stage_count == bases + faces; faces++)
    TRY(try_regrouping(postsolve, true, options));
  reduction->has_face = postsolve->stage_count > bases;
  if (!reduction->model->whole_terms) TRY(try_regrouping(postsolve, false, options));
  TRY(stop_point(postsolve->last->team, 0));
  TRY(need_owners(postsolve, postsolve->stage_count, postsolve->last));
  const Model *view = &postsolve->owners[postsolve->stage_count]->view;
  TRY(reduced_problem_create(&reduction->pool, view, &postsolve->problem));
  TRY(postsolve_stack_create(&reduction->pool, view, &postsolve->stack));
  if (options.presolve) TRY(lp_presolve_run(&postsolve->problem, &postsolve->stack));
  TRY(stop_point(reduction->model->team, 0));
  TRY(standard_create(&postsolve->problem, options, &postsolve->standard, &reduction->standard));
  reduction->fallback = fallback_of(reduction, options);
  reduction->value_scale = postsolve->standard.primal_unit * postsolve->standard.dual_unit;
  reduction->value_offset = postsolve->standard.value_offset;
  return LMIN_OK;
}

LminCode reduction_create(const Model *model, ReductionOptions options, Reduction **out) {
  IN_PHASE(model->team, PHASE_PRESOLVE);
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
  return code;
}

LminCode reduction_prepare(Reduction *reduction, GramOptions gram) {
  IN_PHASE(reduction->model->team, PHASE_PRESOLVE);
  Postsolve *postsolve = reduction->postsolve;
  Model *standard = reduction->standard;

  reduction->standard = NULL;
  TRY(conic_create(standard, gram, &reduction->conic));
  TRY(standard_link(&postsolve->standard, reduction->conic));
  for (int k = 0; k < postsolve->stage_count; k++) {
    Restatement *stage = &postsolve->stages[k];
    stage->x = POOL_NEW(&reduction->pool, double, stage->to->layout->size);
    TRY(stage->basis.to ? basis_prepare(&stage->basis) : regrouping_prepare(&stage->regrouping));
    if (!stage->face.regrouping) continue;
    TRY(need_owners(postsolve, k + 1, stage->to));
    TRY(face_prepare(&stage->face, postsolve->owners[k + 1]));
  }
  const int64_t size = postsolve->last->layout->size, rows = model_side_size(postsolve->last, SIDE_DUAL);
  TRY(need_owners(postsolve, 0, reduction->model));
  reduction->view = &postsolve->owners[0]->view;
  postsolve->viewed = POOL_NEW(&reduction->pool, double, postsolve->problem.model->rows);
  postsolve->copy = POOL_NEW(&reduction->pool, double, size > rows ? size : rows);
  return team_agree(reduction->model->team);
}

void reduction_destroy(Reduction *reduction) {
  if (!reduction) return;
  conic_destroy(reduction->conic);
  model_destroy(reduction->standard);
  Postsolve *postsolve = reduction->postsolve;
  if (postsolve) postsolve_stack_destroy(&postsolve->stack);
  if (postsolve) forest_destroy(postsolve->standard.link);
  for (int k = postsolve ? postsolve->stage_count - 1 : -1; k >= 0; k--) {
    Restatement *stage = &postsolve->stages[k];
    checker_destroy(stage->face.old_checker);
    checker_destroy(stage->face.new_checker);
    model_destroy(stage->to);
    pool_release(&stage->pool);
  }
  for (int k = 0; postsolve && k <= MOST_STAGES; k++) row_owners_destroy(postsolve->owners[k]);
  pool_release(&reduction->pool);
}

/* Where the point stands that has come back through all but the first `stages`. */
static double *point_after(Postsolve *postsolve, int stages, Side side, double *restored) {
  return side == SIDE_DUAL || stages == 0 ? restored : postsolve->stages[stages - 1].x;
}

/* To the last view. */
static void undo_standard_form(Reduction *reduction, Side side, VectorRole role, const double *reduced,
                               double *viewed) {
  standard_restore(&reduction->postsolve->standard, reduction->conic, side, role, reduced, viewed);
  postsolve_stack_undo(&reduction->postsolve->stack, side, role, viewed);
}

void reduction_restore(Reduction *reduction, Side side, VectorRole role, const double *reduced,
                       double *restored) {
  Postsolve *postsolve = reduction->postsolve;
  IN_PHASE(reduction->model->team, PHASE_CHECK);
  double *point = point_after(postsolve, postsolve->stage_count, side, restored);
  double *viewed = side == SIDE_DUAL ? postsolve->viewed : point;
  undo_standard_form(reduction, side, role, reduced, viewed);
  if (side == SIDE_DUAL) row_owners_from_view(postsolve->problem.model->owners, viewed, point);
  for (int k = postsolve->stage_count - 1; k >= 0; k--) {
    Restatement *stage = &postsolve->stages[k];
    point = point_after(postsolve, k, side, restored);
    if (side == SIDE_PRIMAL && stage->basis.to) basis_restore_point(&stage->basis, stage->x, point);
    if (side == SIDE_DUAL && stage->basis.to) basis_map_multipliers(&stage->basis, true, point);
    if (side == SIDE_PRIMAL && stage->regrouping.to) regrouping_restore(&stage->regrouping, stage->x, point);
    if (side == SIDE_PRIMAL && stage->face.regrouping) face_restore_point(&stage->face, point);
    if (side == SIDE_DUAL && stage->face.regrouping) face_restore_multipliers(&stage->face, role, point);
  }
}

void reduction_restore_viewed(Reduction *reduction, Side side, VectorRole role, const double *reduced,
                              double *restored) {
  Postsolve *postsolve = reduction->postsolve;
  IN_PHASE(reduction->model->team, PHASE_CHECK);
  if (side == SIDE_PRIMAL) {
    reduction_restore(reduction, side, role, reduced, restored);
  } else if (postsolve->stage_count == 0) {
    undo_standard_form(reduction, side, role, reduced, restored);
  } else {
    reduction_restore(reduction, side, role, reduced, postsolve->copy);
    row_owners_to_view(postsolve->owners[0], postsolve->copy, restored);
  }
}

void reduction_reduce(Reduction *reduction, Side side, const double *point, double *reduced) {
  Postsolve *postsolve = reduction->postsolve;
  for (int k = 0; side == SIDE_PRIMAL && k < postsolve->stage_count; k++) {
    const Restatement *stage = &postsolve->stages[k];
    if (stage->basis.to)
      basis_reduce_point(&stage->basis, point, stage->x);
    else
      regrouping_reduce(&stage->regrouping, point, stage->x);
    point = stage->x;
  }
  vector_copy(model_side_size(postsolve->last, side), point, postsolve->copy);
  for (int k = 0; side == SIDE_DUAL && k < postsolve->stage_count; k++)
    if (postsolve->stages[k].basis.to)
      basis_map_multipliers(&postsolve->stages[k].basis, false, postsolve->copy);
  double *viewed = side == SIDE_DUAL ? postsolve->viewed : postsolve->copy;
  if (side == SIDE_DUAL) row_owners_to_view(postsolve->problem.model->owners, postsolve->copy, viewed);
  postsolve_stack_redo(&postsolve->stack, side, viewed);
  standard_reduce(&postsolve->standard, reduction->conic, side, viewed, reduced);
}
