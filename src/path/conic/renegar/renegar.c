/* Renegar's two schemes, --method subgradient and smoothed: find the interior point E, then ascend from it
 * by the published schedule if there is a diam, and by the adaptive one if not. */
#include <math.h>

#include "dist/reduce.h"
#include "path/conic/renegar/adaptive.h"
#include "path/conic/renegar/phase_one.h"
#include "path/conic/renegar/published.h"
#include "path/conic/scheme.h"

/* An interior point of the other side only gives bounds, so a short run spends nothing on it. */
enum { STEPS_BEFORE_OTHER_INTERIOR = 100 };

typedef struct {
  Pool pool;
  Run *run;
  Side side; /* the one that is kept feasible */
  bool is_published;
  Interior *interior;
  bool has_sought_other;

  PhaseOne *phase_one; /* for E until the ascent begins, and then for the other side */
  LevelAscent *ascent; /* once E is known */
  Published published;
  Adaptive adaptive;
} Renegar;

static void end_phase_one(Renegar *renegar) {
  phase_one_destroy(renegar->phase_one);
  renegar->phase_one = NULL;
}

static void destroy(void *scheme) {
  Renegar *renegar = scheme;
  if (!renegar) return;
  end_phase_one(renegar);
  ascent_destroy(renegar->ascent);
  interior_destroy(renegar->interior);
  pool_release(&renegar->pool);
}

static int64_t count_equations(const Model *view) {
  int64_t count = 0;
  for (int64_t i = 0; i < view->owners->owned; i++) count += view->row_lo[i] == view->row_up[i];
  return reduce_count(view->team, count);
}

static LminCode check_fit(Run *run) {
  const Model *model = run->reduction->view;
  const bool is_lp = model->layout->shape.block_count == 0;
  if (run->settings.line_search && conic_has_blocks(run->conic))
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
  Renegar *renegar = *scheme = POOL_OBJECT(run->team, Renegar);
  if (team_agree(run->team) != LMIN_OK || !renegar) return run->team->code;
  renegar->run = run;
  renegar->side = settings->form == FORM_STANDARD ? SIDE_PRIMAL : model_user_side(run->model);
  renegar->is_published = settings->diam > 0;
  run->ledger->progress.goal = settings->eps > 0 ? settings->eps : settings->tol;
  TRY(check_fit(run));
  TRY(renegar->is_published ? published_plan(run, &renegar->published)
                            : adaptive_create(run, &renegar->pool, &renegar->adaptive));

  return interior_create(run, &renegar->interior);
}

static LminCode start_phase_one(Renegar *renegar) {
  const bool is_needed = !renegar->ascent;
  return phase_one_create(renegar->interior, is_needed ? renegar->side : other_side(renegar->side), is_needed,
                          &renegar->phase_one);
}

static LminCode visit(void *scheme, StateVisitor *visitor) {
  Renegar *renegar = scheme;
  bool is_in_phase_one = renegar->phase_one != NULL, ascends = renegar->ascent != NULL;
  state_flag(visitor, "hunts", &is_in_phase_one);
  state_flag(visitor, "climbs", &ascends);
  state_flag(visitor, "has_hunted_other", &renegar->has_sought_other);
  interior_visit(renegar->interior, visitor);
  TRY(renegar->run->team->code);
  if (ascends && !renegar->ascent) TRY(ascent_create(renegar->interior, renegar->side, &renegar->ascent));
  if (is_in_phase_one && !renegar->phase_one) TRY(start_phase_one(renegar));
  if (ascends) TRY(ascent_visit(renegar->ascent, visitor));
  if (ascends && renegar->is_published) published_visit(&renegar->published, visitor);
  if (visitor->loading && renegar->published.doubts_diam)
    run_warn(renegar->run,
             "--diam was found too small before this checkpoint, so the theorem does not apply");
  if (ascends && !renegar->is_published) adaptive_visit(&renegar->adaptive, visitor);
  return is_in_phase_one ? phase_one_visit(renegar->phase_one, visitor) : LMIN_OK;
}

static LminCode begin_ascent(Renegar *renegar, const char *source) {
  Run *run = renegar->run;
  TRY(ascent_create(renegar->interior, renegar->side, &renegar->ascent));
  run->ledger->interior_value = run_user_value(run, renegar->ascent->centre_value);
  run_note(run, "The interior point E is %s, and has the value %.9g.", source,
           run->ledger->interior_value + 0.0);
  ascent_begin(renegar->ascent);
  if (renegar->ascent->state != ASCENT_GOING) return LMIN_OK;
  if (renegar->is_published)
    published_start(&renegar->published, renegar->ascent);
  else
    adaptive_start(&renegar->adaptive, renegar->ascent);
  return LMIN_OK;
}

static LminCode start(Renegar *renegar) {
  Run *run = renegar->run;
  Interior *interior = renegar->interior;
  const InteriorPoint *inner = &interior->point[renegar->side];
  if (!run->interior && projector_find_contradiction(run->conic->plain, interior->row_scratch) &&
      candidates_offer_ray(run->candidates, SIDE_DUAL, interior->row_scratch) &&
      candidates_certificate(run->candidates) != CERTIFICATE_NONE)
    return LMIN_OK;
  TRY(run->interior ? interior_take_given(interior, renegar->side)
                    : phase_one_identity(interior, renegar->side));
  const char *source = run->interior     ? "the given one"
                       : inner->is_known ? "a multiple of the identity"
                                         : "a projected identity";
  if (!inner->is_known && renegar->is_published)
    return team_fail(
        run->team, LMIN_ERROR_ARGUMENT,
        "--diam is in the norm of an interior point E, and no multiple of the identity is feasible; "
        "give E with --interior, or drop --diam");
  TRY(interior_try_cheap(interior));
  run->ledger->interior_value = NAN; /* until the kept side has its E */
  if (!inner->is_known) return start_phase_one(renegar);
  if (renegar->side == SIDE_DUAL && interior->is_direction) phase_one_along_direction(interior);
  return begin_ascent(renegar, source);
}

static LminCode step_phase_one(Renegar *renegar) {
  Run *run = renegar->run;
  SearchResult result = SEARCH_GOING;
  const double interior_value = run->ledger->interior_value; /* is E's, whichever side is found */
  TRY(phase_one_step(renegar->phase_one, &result));
  run->ledger->interior_value = interior_value;
  if (result == SEARCH_GOING) return LMIN_OK;
  end_phase_one(renegar);
  if (!renegar->ascent && result == SEARCH_FOUND) return begin_ascent(renegar, "one that a search found");
  if (!renegar->ascent)
    return team_fail(
        run->team, LMIN_ERROR_INPUT,
        "found no interior point, and this method needs one: the problem %s. The default method, "
        "--method splitting, needs none",
        result == SEARCH_NONE ? "has no strictly feasible point in this form, to rounding"
                              : "may have none; if you know one, give it with --interior");
  if (result == SEARCH_FOUND)
    ascent_offer(renegar->ascent, ascent_output(renegar->ascent));
  else
    run_note(run, "Found no interior point of the other side, so there may be no bound to end the run.");
  return LMIN_OK;
}

static bool wants_other_interior(const Renegar *renegar) {
  return !renegar->is_published && !renegar->has_sought_other && renegar->ascent->steps > 0 &&
         !renegar->interior->point[other_side(renegar->side)].is_known;
}

static LminCode advance(Renegar *renegar) {
  LevelAscent *ascent = renegar->ascent;
  if (renegar->phase_one) return step_phase_one(renegar);
  if (!ascent) return start(renegar);
  if (wants_other_interior(renegar) &&
      (ascent->steps >= STEPS_BEFORE_OTHER_INTERIOR || ascent->state != ASCENT_GOING)) {
    renegar->has_sought_other = true;
    return start_phase_one(renegar);
  }
  if (!renegar->is_published) return adaptive_step(&renegar->adaptive, ascent);
  published_step(&renegar->published, ascent);
  return LMIN_OK;
}

static bool bound_proves_eps(const Renegar *renegar) {
  const double eps = renegar->run->settings.eps;
  return eps > 0 && ascent_proven_error(renegar->ascent) <= eps;
}

static bool theorem_applies(const Renegar *renegar) {
  return renegar->ascent->state == ASCENT_COMPLETE && !renegar->published.doubts_diam;
}

typedef struct {
  Outcome outcome;
  bool has_eps;
} Ending;

/* A published scheme runs to its end, whatever the bounds say on the way. */
static Ending ending_of(const Renegar *renegar) {
  static const Ending going = {OUTCOME_GOING, false}, stalled = {OUTCOME_STALLED, false},
                      answered = {OUTCOME_ANSWERED, false}, within_eps = {OUTCOME_ANSWERED, true};
  const Candidates *candidates = renegar->run->candidates;
  const double tol = renegar->run->settings.tol;
  if (candidates_certificate(candidates) != CERTIFICATE_NONE) return answered;
  if (!renegar->ascent) return going;
  const AscentState state = (AscentState)renegar->ascent->state;
  if (renegar->is_published && state == ASCENT_GOING) return going;
  if (theorem_applies(renegar)) return candidates->feasible->has[renegar->side] ? within_eps : stalled;
  if (candidates_is_bracketed(candidates, tol)) return answered;
  if (bound_proves_eps(renegar)) return within_eps;
  if (renegar->phase_one || wants_other_interior(renegar)) return going;
  if (candidates_is_optimal(candidates, tol)) return answered;
  return state != ASCENT_GOING ? stalled : going;
}

static void report(Renegar *renegar, Ending ending) {
  Run *run = renegar->run;
  broadcast_bytes(run->team, &ending, sizeof ending);
  run->outcome = ending.outcome;
  run->has_eps = ending.has_eps;
  if (!ending.has_eps) return;
  if (theorem_applies(renegar))
    run_note(run,
             "eps_optimal by Theorem %s: this rests on your --diam %g being a true bound on the level sets.",
             renegar->ascent->nesterov ? "7.2" : "4.2", run->settings.diam);
  if (bound_proves_eps(renegar))
    run_note(run, "The bound proves an error of at most %.3g, relative to that of E.",
             ascent_proven_error(renegar->ascent));
}

static LminCode step(void *scheme) {
  Renegar *renegar = scheme;
  if (!broadcast_flag(renegar->run->team, ending_of(renegar).outcome != OUTCOME_GOING)) TRY(advance(renegar));
  report(renegar, ending_of(renegar));
  return LMIN_OK;
}

static LminCode finalise(void *scheme) {
  Renegar *renegar = scheme;
  if (!renegar->ascent && !renegar->phase_one) TRY(start(renegar));
  if (!renegar->ascent) return LMIN_OK;
  if (renegar->ascent->state == ASCENT_GOING) ascent_offer(renegar->ascent, ascent_output(renegar->ascent));
  if (broadcast_flag(renegar->run->team, ending_of(renegar).has_eps)) report(renegar, ending_of(renegar));
  return LMIN_OK;
}

const SchemeOps renegar_scheme = {create, step, finalise, visit, destroy};
