#include "scheme/chordal/chordal_path.h"

#include "check/measure.h"
#include "dist/stop.h"
#include "linalg/vector.h"
#include "model/describe.h"
#include "presolve/chordal/decomposition.h"
#include "scheme/low_rank/costs.h"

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

/* On one rank, beside the inner run: the user's Model, and the completion. */
static double own_bytes(const Run *run) {
  const CliqueTree *tree = ((const Chordal *)run->state)->decomposition.tree;
  const double factor = (double)tree->block_index.indices * (double)tree->width;
  return MODEL_BYTES * (double)(run->model->nonzeros + run->model->rows) +
         sizeof(double) * (2 * factor + (double)(tree->coordinates + 3 * tree->overlaps));
}

static double inner_tolerance(const Run *run) {
  return run->settings.tol * pow(TIGHTENING, (double)((const Chordal *)run->state)->tightenings);
}

static LminCode create_inner(Run *run) {
  const Chordal *path = run->state;
  Settings settings = run->settings;
  settings.decomposes = false;
  settings.tol = inner_tolerance(run);
  settings.memory = fmax(settings.memory - own_bytes(run), settings.memory / 2);
  /* Its warnings would name variables that the user does not have. */
  const RunHooks hooks = {.context = run->hooks.context, .note = run->hooks.note};
  return run_create(path->decomposition.to, &settings, hooks, &run->inner);
}

static LminCode prepare(Run *run) {
  const PathCosts costs = low_rank_costs(run->model, &run->settings, run->team->size);
  if (isinf(costs.low_rank))
    return team_fail(run->team, LMIN_ERROR_INPUT, "the problem cannot be decomposed into cliques");
  run->is_beyond_whole = !costs.splitting_fits;
  Chordal *path = run->state = POOL_OBJECT(run->team, Chordal);
  if (team_agree(run->team) != LMIN_OK || !path) return run->team->code;
  TRY(decomposition_create(run->model, run->settings.grid_order, &path->decomposition));
  const CliqueTree *tree = path->decomposition.tree;
  run_note(run, "chordal     %s of order up to %lld, tied by %s", counted(tree->count, "clique").text,
           (long long)tree->width, counted(tree->overlaps, "equation").text);
  return create_inner(run);
}

static LminCode make_plan(Run *run, PlanRequest request) {
  ((Chordal *)run->state)->request = request;
  const LminCode code = run->inner->path->plan(run->inner, request);
  run->estimated_bytes = run->inner->estimated_bytes + own_bytes(run);
  return code;
}

static LminCode start(Run *run, Run *previous) {
  Chordal *path = run->state;
  if (run->warm && run->warm->factors)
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

static LminCode restore(const Run *run, const double *x, const double *y, Solution **restored) {
  solution_destroy(*restored);
  TRY(solution_create_factored(run->model, restored));
  return decomposition_restore(&((const Chordal *)run->state)->decomposition, x, y, *restored);
}

static const double *side_of(const Solution *solution, Side side) {
  return solution->has[side] ? solution->point[side] : NULL;
}

static LminCode judge(Run *run) {
  return solution_measure(run->model, run->answer, (MeasureOptions){run->settings.memory / 2, false},
                          &run->measures, &run->risk);
}

static LminCode restore_whole(const Run *run, const double *x, const double *y, Solution **whole) {
  Solution *factored = NULL;
  LminCode code = restore(run, x, y, &factored);
  solution_destroy(*whole);
  *whole = NULL;
  if (code == LMIN_OK) code = solution_expand(run->model, factored, whole);
  solution_destroy(factored);
  return code;
}

static LminCode restore_ray(Run *run, Side side, const double *ray) {
  Solution *whole = NULL;
  TRY(restore_whole(run, side == SIDE_PRIMAL ? ray : NULL, side == SIDE_DUAL ? ray : NULL, &whole));
  vector_copy(model_side_size(run->model, side), whole->point[side], run->answer->ray);
  solution_destroy(whole);
  return LMIN_OK;
}

/* Rays are judged on whole blocks. Sets the status only if the inner run's verdict holds there. */
static LminCode confirm_verdict(Run *run) {
  const Solution *found = run->inner->answer;
  const Side user = model_user_side(run->model), other = other_side(user);
  const bool is_unbounded = found->status == LMIN_UNBOUNDED;
  const Side kept = is_unbounded ? user : other;
  TRY(restore_whole(run, kept == SIDE_PRIMAL ? found->point[kept] : NULL,
                    kept == SIDE_DUAL ? found->point[kept] : NULL, &run->answer));
  if (is_unbounded) TRY(restore_ray(run, user, found->ray));
  const Solution *answer = run->answer;
  Checker *checker = NULL;
  const LminCode code = checker_create(run->model, &checker);
  if (code == LMIN_OK) {
    run->risk = 0;
    run->measures = is_unbounded
                        ? checker_measure(checker, side_of(answer, SIDE_PRIMAL), side_of(answer, SIDE_DUAL))
                        : checker_measure(checker, NULL, NULL);
    if (is_unbounded ? run->measures.side[user].is_witness && checker_ray_proves(checker, user, answer->ray)
                     : checker_ray_proves(checker, other, answer->point[other]))
      run->status = found->status;
  }
  checker_destroy(checker);
  return code;
}

static bool has_verdict(const Run *run) {
  return run->status == LMIN_INFEASIBLE || run->status == LMIN_UNBOUNDED;
}

/* Maps the inner run's answer back. Sets the status if the answer earns one on the user's Model. */
static LminCode take_answer(Run *run, LminStatus imposed) {
  Run *inner = run->inner;
  stop_forbid(run->team);
  TRY(inner->path->conclude(inner, imposed));
  const Phase before = team_enter(run->team, PHASE_CHECK);
  if (has_verdict(inner) && !run->is_beyond_whole) TRY(confirm_verdict(run));
  if (!has_verdict(run)) {
    const Solution *point = has_verdict(inner) ? inner->best->nearest : inner->answer;
    TRY(restore(run, side_of(point, SIDE_PRIMAL), side_of(point, SIDE_DUAL), &run->answer));
    TRY(judge(run));
    const bool has_ended =
        inner->status == LMIN_OPTIMAL || (inner->status == LMIN_STALLED && !inner->best->has_ray);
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
               "the problem seems %s, judging by its cliques; a ray is confirmed only on whole blocks, which "
               "do not fit in memory",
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

const PathOps chordal_path = {prepare, make_plan, start,   finish_set_up,      abandon, visit, step,
                              harvest, conclude,  release, .is_factored = true};
