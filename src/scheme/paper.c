#include "scheme/paper.h"

#include <math.h>

#include "dist/reduce.h"
#include "scheme/adaptive.h"
#include "scheme/hunt.h"
#include "scheme/published.h"

/* An interior point of the other side only gives bounds, so a short run spends nothing on it. */
enum { STEPS_BEFORE_SECOND_HUNT = 100 };

typedef struct {
  Pool pool;
  Run *run;
  Side side; /* the one that is kept feasible */
  bool is_published;
  Interior *interior;
  bool has_hunted_other;

  Hunt *hunt;   /* for E until the climb begins, and then for the other side */
  Climb *climb; /* once E is known */
  Published published;
  Adaptive adaptive;
} Paper;

static void end_hunt(Paper *paper) {
  hunt_destroy(paper->hunt);
  paper->hunt = NULL;
}

static void destroy(void *scheme) {
  Paper *paper = scheme;
  if (!paper) return;
  end_hunt(paper);
  climb_destroy(paper->climb);
  interior_destroy(paper->interior);
  pool_release(&paper->pool);
}

static int64_t count_equations(const Model *model) {
  int64_t count = 0;
  for (int64_t i = 0; i < model->rows; i++) count += model->row_lo[i] == model->row_up[i];
  return count;
}

static LminCode check_fit(Run *run) {
  const Model *model = run->model;
  const bool is_lp = model->layout->shape.block_count == 0;
  if (run->settings.line_search && run->conic->layout->shape.block_count > 0)
    return team_fail(run->team, LMIN_ERROR_ARGUMENT,
                     "--line-search is for an LP, and this problem has PSD or second-order blocks");
  if (run->settings.form == FORM_INEQUALITY && is_lp && !model->statement.is_dual &&
      count_equations(model) > 0)
    return team_fail(
        run->team, LMIN_ERROR_INPUT,
        "--form inequality needs a point that is strictly feasible in every row, and equations (%lld "
        "here) leave no interior; use --form standard, or the default method, --method splitting",
        (long long)count_equations(model));
  return LMIN_OK;
}

static LminCode create(Run *run, void **scheme) {
  const Settings *settings = &run->settings;
  Paper *paper = *scheme = POOL_OBJECT(run->team, Paper);
  if (team_agree(run->team) != LMIN_OK || !paper) return run->team->code;
  paper->run = run;
  paper->side = settings->form == FORM_STANDARD ? SIDE_PRIMAL : model_user_side(run->model);
  paper->is_published = settings->diam > 0;
  run->progress.goal = settings->eps > 0 ? settings->eps : settings->tol;
  TRY(check_fit(run));
  TRY(paper->is_published ? published_plan(run, &paper->published)
                          : adaptive_create(run, &paper->pool, &paper->adaptive));
  Projector *plain = NULL;
  TRY(conic_plain_projector(run->conic, &plain));
  return interior_create(run, &paper->interior);
}

static LminCode start_hunt(Paper *paper) {
  const bool is_needed = !paper->climb;
  return hunt_create(paper->interior, is_needed ? paper->side : other_side(paper->side), is_needed,
                     &paper->hunt);
}

static LminCode visit(void *scheme, StateVisitor *visitor) {
  Paper *paper = scheme;
  bool hunts = paper->hunt != NULL, climbs = paper->climb != NULL;
  state_flag(visitor, "hunts", &hunts);
  state_flag(visitor, "climbs", &climbs);
  state_flag(visitor, "has_hunted_other", &paper->has_hunted_other);
  interior_visit(paper->interior, visitor);
  TRY(paper->run->team->code);
  if (climbs && !paper->climb) TRY(climb_create(paper->interior, paper->side, &paper->climb));
  if (hunts && !paper->hunt) TRY(start_hunt(paper));
  if (climbs) climb_visit(paper->climb, visitor);
  if (climbs && paper->is_published) published_visit(&paper->published, visitor);
  if (climbs && !paper->is_published) adaptive_visit(&paper->adaptive, visitor);
  return hunts ? hunt_visit(paper->hunt, visitor) : LMIN_OK;
}

static LminCode begin_climb(Paper *paper, const char *source) {
  Run *run = paper->run;
  TRY(climb_create(paper->interior, paper->side, &paper->climb));
  run->interior_value = run_user_value(run, paper->climb->centre_value);
  run_note(run, "The interior point E is %s, and has the value %.9g.", source, run->interior_value + 0.0);
  climb_begin(paper->climb);
  if (paper->climb->state != CLIMB_GOING) return LMIN_OK;
  if (paper->is_published)
    published_start(&paper->published, paper->climb);
  else
    adaptive_start(&paper->adaptive, paper->climb);
  return LMIN_OK;
}

static LminCode start(Paper *paper) {
  Run *run = paper->run;
  Interior *interior = paper->interior;
  const Anchor *anchor = &interior->anchor[paper->side];
  if (!run->interior && projector_find_contradiction(run->conic->plain, interior->row_scratch) &&
      best_offer_ray(run->best, SIDE_DUAL, interior->row_scratch) && best_verdict(run->best) != LMIN_UNSOLVED)
    return LMIN_OK;
  TRY(run->interior ? interior_take_given(interior, paper->side) : hunt_identity(interior, paper->side));
  const char *source = run->interior      ? "the given one"
                       : anchor->is_known ? "a multiple of the identity"
                                          : "a projected identity";
  if (!anchor->is_known && paper->is_published)
    return team_fail(
        run->team, LMIN_ERROR_ARGUMENT,
        "--diam is in the norm of an interior point E, and no multiple of the identity is feasible; "
        "give E with --interior, or drop --diam");
  TRY(interior_try_cheap(interior));
  run->interior_value = NAN; /* until the kept side has its E */
  if (!anchor->is_known) return start_hunt(paper);
  if (paper->side == SIDE_DUAL && interior->is_direction) hunt_along_direction(interior);
  return begin_climb(paper, source);
}

static LminCode step_hunt(Paper *paper) {
  Run *run = paper->run;
  SearchResult result = SEARCH_GOING;
  const double interior_value = run->interior_value; /* is E's, whichever side is found */
  TRY(hunt_step(paper->hunt, &result));
  run->interior_value = interior_value;
  if (result == SEARCH_GOING) return LMIN_OK;
  end_hunt(paper);
  if (!paper->climb && result == SEARCH_FOUND) return begin_climb(paper, "one that a search found");
  if (!paper->climb)
    return team_fail(
        run->team, LMIN_ERROR_INPUT,
        "found no interior point, and this method needs one: the problem %s. The default method, "
        "--method splitting, needs none",
        result == SEARCH_NONE ? "has no strictly feasible point in this form, to rounding"
                              : "may have none; if you know one, give it with --interior");
  if (result == SEARCH_FOUND)
    climb_offer(paper->climb, climb_output(paper->climb));
  else
    run_note(run, "Found no interior point of the other side, so there may be no bound to end the run.");
  return LMIN_OK;
}

static bool wants_second_hunt(const Paper *paper) {
  return !paper->is_published && !paper->has_hunted_other && paper->climb->steps > 0 &&
         !paper->interior->anchor[other_side(paper->side)].is_known;
}

static LminCode advance(Paper *paper) {
  Climb *climb = paper->climb;
  if (paper->hunt) return step_hunt(paper);
  if (!climb) return start(paper);
  if (wants_second_hunt(paper) && (climb->steps >= STEPS_BEFORE_SECOND_HUNT || climb->state != CLIMB_GOING)) {
    paper->has_hunted_other = true;
    return start_hunt(paper);
  }
  if (paper->is_published)
    published_step(&paper->published, climb);
  else
    adaptive_step(&paper->adaptive, climb);
  return LMIN_OK;
}

static bool bound_proves_eps(const Paper *paper) {
  const double eps = paper->run->settings.eps;
  return eps > 0 && climb_proven_error(paper->climb) <= eps;
}

/* A published scheme runs to its end, whatever the bounds say on the way. */
static LminStatus status_of(const Paper *paper) {
  const Best *best = paper->run->best;
  const double tol = paper->run->settings.tol;
  if (best_verdict(best) != LMIN_UNSOLVED || !paper->climb) return best_verdict(best);
  const ClimbState state = (ClimbState)paper->climb->state;
  if (paper->is_published && state == CLIMB_GOING) return LMIN_UNSOLVED;
  if (state == CLIMB_COMPLETE) return best->feasible->has[paper->side] ? LMIN_EPS_OPTIMAL : LMIN_STALLED;
  if (best_is_bracketed(best, tol)) return LMIN_OPTIMAL;
  if (bound_proves_eps(paper)) return LMIN_EPS_OPTIMAL;
  if (paper->hunt || wants_second_hunt(paper)) return LMIN_UNSOLVED;
  if (best_is_optimal(best, tol)) return LMIN_OPTIMAL;
  return state == CLIMB_SPENT ? LMIN_STALLED : LMIN_UNSOLVED;
}

static void set_status(Paper *paper, LminStatus status) {
  Run *run = paper->run;
  share_bytes(run->team, &status, sizeof status);
  run->status = status;
  if (status != LMIN_EPS_OPTIMAL) return;
  if (paper->climb->state == CLIMB_COMPLETE)
    run_note(run,
             "eps_optimal by Theorem %s: this rests on your --diam %g being a true bound on the level sets.",
             paper->climb->nesterov ? "7.2" : "4.2", run->settings.diam);
  if (bound_proves_eps(paper))
    run_note(run, "The bound proves an error of at most %.3g, relative to that of E.",
             climb_proven_error(paper->climb));
}

static LminCode step(void *scheme) {
  Paper *paper = scheme;
  if (!share_flag(paper->run->team, status_of(paper) != LMIN_UNSOLVED)) TRY(advance(paper));
  set_status(paper, status_of(paper));
  return LMIN_OK;
}

static LminCode harvest(void *scheme) {
  Paper *paper = scheme;
  if (!paper->climb && !paper->hunt) TRY(start(paper));
  if (!paper->climb) return LMIN_OK;
  if (paper->climb->state == CLIMB_GOING) climb_offer(paper->climb, climb_output(paper->climb));
  const bool is_proven = status_of(paper) == LMIN_EPS_OPTIMAL;
  set_status(paper, is_proven ? LMIN_EPS_OPTIMAL : LMIN_UNSOLVED);
  return LMIN_OK;
}

const SchemeOps paper_scheme = {create, step, harvest, visit, destroy};
