#include "path/chordal/chordal_path.h"

#include <limits.h>

#include "check/measure.h"
#include "dist/stop.h"
#include "linalg/vector.h"
#include "model/describe.h"
#include "path/low_rank/costs.h"
#include "presolve/chordal/clique_answers.h"

/* An answer that is optimal for the cliques may not be for the user's blocks, whose measures have other
 * scales. The inner run then goes on, with so much of its tolerance. */
static const double TIGHTENING = 0.1;
enum { MOST_TIGHTENINGS = 4 };
/* Whole blocks are not worth their cost for an answer that is already so near to rounding. */
static const double FINEST_ERROR = 1e-10;
/* Bytes that the user's Model and its judge take, for each of its nonzeros and rows. */
static const double MODEL_BYTES = 100;

typedef struct {
  Pool pool;
  Decomposition decomposition;
  Solution *warm; /* of the inner run */
  int64_t tightenings;
  PlanRequest request;
  bool is_settled; /* the answer is final */
} Chordal;

/* A sum of cliques has no narrow factor, and a factored Solution no place for second-order blocks. */
double chordal_answer_bytes(const Pattern *pattern, int ranks) {
  const Shape *shape = &pattern->block_index.model->layout->shape;
  return pattern->states_zero || shape_has_second_order_block(shape) ? whole_answer_bytes(shape, ranks) : 0;
}

/* On one rank, beside the inner run: the user's Model, the decomposition, and the completion. */
static double own_bytes(const Run *run, int ranks) {
  const CliqueTree *tree = ((const Chordal *)run->state)->decomposition.tree;
  const double factor = (double)tree->pattern.block_index.indices * (double)tree->width;
  return MODEL_BYTES * (double)(run->model->nonzeros + run->model->rows) +
         sizeof(double) * (2 * factor + (double)(2 * tree->coordinates + 3 * tree->overlaps)) +
         chordal_answer_bytes(&tree->pattern, ranks);
}

static double inner_tolerance(const Run *run) {
  return run->settings.tol * pow(TIGHTENING, (double)((const Chordal *)run->state)->tightenings);
}

static LminCode create_inner(Run *run) {
  const Chordal *path = run->state;
  Settings settings = run->settings;
  settings.decomposes = false;
  settings.tol = inner_tolerance(run);
  settings.memory = fmax(settings.memory - own_bytes(run, run->team->size), settings.memory / 2);
  /* Its warnings would name variables that the user does not have. */
  const RunHooks hooks = {.context = run->hooks.context, .note = run->hooks.note};
  return run_create(path->decomposition.to, &settings, hooks, &run->inner);
}

static LminCode prepare(Run *run) {
  run->is_beyond_whole = !low_rank_costs(run->model, &run->settings, run->team->size).splitting_fits;
  Chordal *path = run->state = POOL_OBJECT(run->team, Chordal);
  if (team_agree(run->team) != LMIN_OK || !path) return run->team->code;
  TRY(decomposition_create(run->model, run->settings.grid_order, &path->decomposition));
  const CliqueTree *tree = path->decomposition.tree;
  run->is_factored = chordal_answer_bytes(&tree->pattern, 1) == 0;
  const bool is_by_sums = path->decomposition.is_by_sums;
  const int64_t equations = is_by_sums ? run->model->rows - path->decomposition.kept_rows : tree->overlaps;
  run_note(run, "chordal     %s of order up to %lld, %s %s", counted(tree->count, "clique").text,
           (long long)tree->width, is_by_sums ? "summed in place of" : "tied by",
           counted(equations, "equation").text);
  return create_inner(run);
}

static LminCode make_plan(Run *run, PlanRequest request) {
  ((Chordal *)run->state)->request = request;
  const LminCode code = run->inner->path->plan(run->inner, request);
  const double own = own_bytes(run, request.ranks);
  run->estimated_bytes = run->inner->estimated_bytes + own;
  if (code == LMIN_OK && !run->is_factored && own > run->settings.memory) {
    const double shared = own_bytes(run, INT_MAX), room = run->settings.memory / 2 - shared,
                 ranks = room > 0 ? ceil((own_bytes(run, 1) - shared) / room) : 0;
    return refuse_for_memory(run->team, run->estimated_bytes, run->settings.memory,
                             (int)fmin(ranks, INT_MAX));
  }
  return code;
}

static LminCode start(Run *run, Run *previous) {
  Chordal *path = run->state;
  if (run->warm && (run->warm->factors || !run->is_factored))
    TRY(decomposition_reduce(&path->decomposition, run->warm, &path->warm));
  return run_start(run->inner, NULL, path->warm, previous ? previous->inner : NULL);
}

static LminCode finish_set_up(Run *run) {
  return run_finish_set_up(run->inner);
}

static void abandon(Run *run) {
  if (run->inner) run_abandon_set_up(run->inner);
}

static LminCode visit(Run *run, StateVisitor *visitor) {
  Chordal *path = run->state;
  Run *inner = run->inner;
  visitor->scope = "chordal";
  state_integer(visitor, "tightenings", &path->tightenings, 0, MOST_TIGHTENINGS);
  if (visitor->loading) {
    run_take_counts(inner, run);
    inner->has_loaded = true;
    inner->interior_value = run->interior_value;
    inner->settings.tol = inner_tolerance(run);
  }
  return inner->path->visit(inner, visitor);
}

static void show_inner(Run *run) {
  const Run *inner = run->inner;
  const Progress shown = run->progress;
  run_take_counts(run, inner);
  vector_copy(STEP_KINDS, inner->step_flops, run->step_flops);
  run->interior_value = inner->interior_value;
  run->progress = inner->progress;
  run->progress.is_fresh |= shown.is_fresh;
  run->progress.seconds = shown.seconds;
  run->progress.iteration = run->iterations;
  run->inner->progress.is_fresh = false;
}

static LminCode restore(const Run *run, CliquePoints points, bool is_factored, Solution **restored) {
  solution_destroy(*restored);
  TRY((is_factored ? solution_create_factored : solution_create)(run->model, restored));
  return decomposition_restore(&((const Chordal *)run->state)->decomposition, points, *restored);
}

static const double *side_of(const Solution *solution, Side side) {
  return solution->has[side] ? solution->point[side] : NULL;
}

static LminCode judge(Run *run) {
  return solution_measure(run->model, run->answer, (MeasureOptions){run->settings.memory / 2, false},
                          &run->measures, &run->risk);
}

static CliquePoints one_side(Side side, const double *point, bool is_ray) {
  return side == SIDE_PRIMAL ? (CliquePoints){.x = point, .is_ray = is_ray}
                             : (CliquePoints){.y = point, .is_ray = is_ray};
}

/* Maps the inner run's verdict back, with blocks of this form. Sets the status only if it holds there. */
static LminCode confirm_verdict(Run *run, bool is_factored) {
  const Solution *found = run->inner->answer;
  const Side user = model_user_side(run->model);
  const bool is_unbounded = found->status == LMIN_UNBOUNDED;
  const Side kept = is_unbounded ? user : other_side(user);
  TRY(restore(run, one_side(kept, found->point[kept], !is_unbounded), is_factored, &run->answer));
  run->answer->status = found->status;
  run->measures = no_measures();
  run->risk = 0;
  if (is_unbounded) {
    TRY(judge(run));
    if (!run->measures.side[user].is_witness) return LMIN_OK;
    if (is_factored) TRY(solution_add_ray(run->model, run->answer));
    Solution ray = solution_ray_view(run->model, run->answer);
    TRY(decomposition_restore(&((const Chordal *)run->state)->decomposition, one_side(user, found->ray, true),
                              &ray));
  }
  bool proves = false;
  TRY(solution_ray_proves(run->model, run->answer, run->settings.memory / 2, &proves));
  if (proves) run->status = found->status;
  return LMIN_OK;
}

static bool has_verdict(const Run *run) {
  return run->status == LMIN_INFEASIBLE || run->status == LMIN_UNBOUNDED;
}

static bool has_room_for_whole_answer(const Run *run) {
  return whole_answer_bytes(&run->model->layout->shape, run->team->size) <= run->settings.memory;
}

/* Maps the inner run's answer back. Sets the status if the answer earns one on the user's Model. */
static LminCode take_answer(Run *run, LminStatus imposed) {
  Run *inner = run->inner;
  stop_forbid(run->team);
  TRY(inner->path->conclude(inner, imposed));
  const Phase before = team_enter(run->team, PHASE_CHECK);
  if (has_verdict(inner) && run->is_factored) TRY(confirm_verdict(run, true));
  if (has_verdict(inner) && !has_verdict(run) && has_room_for_whole_answer(run))
    TRY(confirm_verdict(run, false));
  if (!has_verdict(run)) {
    const Solution *point = has_verdict(inner) ? inner->candidates->nearest : inner->answer;
    const CliquePoints points = {.x = side_of(point, SIDE_PRIMAL), .y = side_of(point, SIDE_DUAL)};
    TRY(restore(run, points, run->is_factored, &run->answer));
    TRY(judge(run));
    const bool has_ended =
        inner->status == LMIN_OPTIMAL || (inner->status == LMIN_STALLED && !inner->candidates->has_ray);
    if (has_ended && measures_error(&run->measures) <= run->settings.tol) run->status = LMIN_OPTIMAL;
  }
  team_enter(run->team, before);
  return LMIN_OK;
}

/* The inner run has stalled, and has another recipe to try. */
static LminCode start_again(Run *run) {
  Chordal *path = run->state;
  Run *inner = run->inner;
  TRY(inner->path->conclude(inner, LMIN_STALLED));
  solution_destroy(path->warm);
  path->warm = inner->answer;
  inner->answer = NULL;
  run->settings.recipe = inner->next_recipe;
  run->settings.starts_over = true;
  run_destroy(inner);
  run->inner = NULL;
  stop_forbid(run->team);
  TRY(create_inner(run));
  run_take_counts(run->inner, run);
  TRY(make_plan(run, path->request));
  TRY(run_start(run->inner, NULL, path->warm, NULL));
  return run_finish_set_up(run->inner);
}

/* The cliques can do no more. Whole blocks take over if they fit, and keep this answer until they have a
 * better one. */
static void give_up(Run *run) {
  if (run->is_beyond_whole || (!has_verdict(run->inner) && measures_error(&run->measures) <= FINEST_ERROR)) {
    if (has_verdict(run->inner))
      run_warn(run,
               "the problem seems %s, judging by its cliques; but their ray proves nothing on the whole "
               "blocks, which do not fit in memory to be solved",
               run->inner->status == LMIN_INFEASIBLE ? "infeasible" : "unbounded");
    run->status = LMIN_STALLED;
    return;
  }
  run_note(run, "The cliques give no answer that holds for the whole blocks, so those take over.");
  run->successor = METHOD_SPLITTING;
  run->next_recipe = RECIPE_USUAL;
}

static LminCode step(Run *run) {
  Chordal *path = run->state;
  Run *inner = run->inner;
  const LminCode code = inner->path->step(inner);
  show_inner(run);
  TRY(code);
  if (inner->successor != METHOD_AUTO) return start_again(run);
  if (inner->status == LMIN_UNSOLVED) return LMIN_OK;
  TRY(take_answer(run, LMIN_STALLED));
  if (run->status == LMIN_UNSOLVED && inner->status == LMIN_OPTIMAL && path->tightenings < MOST_TIGHTENINGS) {
    path->tightenings++;
    inner->settings.tol = inner_tolerance(run);
    inner->status = LMIN_UNSOLVED;
    return LMIN_OK;
  }
  path->is_settled = true;
  if (run->status == LMIN_UNSOLVED) give_up(run);
  return LMIN_OK;
}

static LminCode harvest(Run *run) {
  return ((Chordal *)run->state)->is_settled ? LMIN_OK : run->inner->path->harvest(run->inner);
}

static LminCode conclude(Run *run, LminStatus imposed) {
  if (run->successor != METHOD_AUTO) {
    run->settings.decomposes = false;
    imposed = LMIN_STALLED;
  }
  if (!((Chordal *)run->state)->is_settled) TRY(take_answer(run, imposed));
  if (run->status == LMIN_UNSOLVED) run->status = imposed;
  run->answer->status = run->status;
  return LMIN_OK;
}

static void release(Run *run) {
  Chordal *path = run->state;
  if (!path) return;
  run_destroy(run->inner);
  solution_destroy(path->warm);
  decomposition_release(&path->decomposition);
  pool_release(&path->pool);
}

const PathOps chordal_path = {prepare, make_plan, start,   finish_set_up, abandon,
                              visit,   step,      harvest, conclude,      release};
