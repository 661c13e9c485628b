#include "path/chordal/chordal_path.h"

#include <stdio.h>

#include "check/measure.h"
#include "dist/reduce.h"
#include "model/describe.h"
#include "path/cost.h"
#include "presolve/chordal/decomposition.h"

static const double TIE_STEPS = 2;     /* the ties multiply a solve's Newton steps by about this */
static const double ENTRY_FLOPS = 5e4; /* of a step, for an entry of the thinnest pattern: a band */
static const double THIN_ROW = 6; /* entries of a band's row; with more, each costs more in wider cliques */
static const double SERIAL_FLOPS = 1e4; /* for an entry: its ordering, and its turn in the completion */
/* The same before the analysis. The ordering takes up to a fifth of this on one rank, and cannot be cut
 * short. So the trial of another path, which gets a fifth of the guess, may first take as long. */
static const double GUESSED_SERIAL_FLOPS = 2e5;
static const double LEAST_FLOPS = QUICK_FLOPS / 8; /* whole blocks keep orders up to about 230 */
static const double COORDINATE_BYTES = 1000;       /* of a solve, for a coordinate of the cliques */

static const double TREE_BYTES = 100;  /* of the ordering, for an entry and for an index */
static const double MODEL_BYTES = 100; /* of the user's Model and its judge, for a nonzero and for a row */

typedef struct {
  Decomposition decomposition;
  Solution *warm; /* of the inner run */
} Chordal;

/* What a rank needs to hold and judge an answer with whole blocks; 0 if it has factors. A sum of cliques has
 * no narrow factor. */
static double answer_bytes(const Pattern *pattern, int ranks) {
  const Shape *shape = &pattern->block_index.model->layout->shape;
  return pattern->states_zero ? whole_answer_bytes(shape, ranks) : 0;
}

static double steps_factor(CliqueForm form) {
  return form == CLIQUES_DUAL ? 1 : TIE_STEPS;
}

static double time_of_solve(CliqueForm form, double step_flops, int ranks) {
  return fmax(LEAST_FLOPS, steps_factor(form) * typical_newton_steps(true) * step_flops) / ranks;
}

static LminCode estimate(Run *run) {
  const int ranks = run->request.ranks;
  run->estimate = (Estimate){.is_predictable = true};
  const Shape *shape = &run->model->layout->shape;
  if (!shape_has_psd_block(shape) || shape_nonsymmetric_block(shape) ||
      quadratic_exists(&run->model->quadratic))
    return LMIN_OK;
  SCRATCH_POOL(scratch, run->team);
  Pattern pattern;
  TRY(pattern_find(run->model, &scratch, &pattern));
  const double items = (double)(pattern.count + pattern.block_index.indices);
  run->takes_factors = answer_bytes(&pattern, 1) == 0;
  /* A start with whole blocks comes from whole blocks, and is worth most there. */
  run->estimate.applies = pattern.count > 0 && !(run->takes_factors && run->warm && !run->warm->factors);
  const double thickness = fmax(1, (double)pattern.count / (double)pattern.block_index.indices / THIN_ROW);
  run->estimate.flops = time_of_solve(CLIQUES_TIED, thickness * ENTRY_FLOPS * (double)pattern.count, ranks) +
                        GUESSED_SERIAL_FLOPS * (double)pattern.count * (1 - 1.0 / ranks);
  run->estimate.bytes =
      program_bytes(ranks) + answer_bytes(&pattern, ranks) + COORDINATE_BYTES * items / ranks;
  run->estimate.analysis_bytes = TREE_BYTES * items;
  /* The regions are worth finding this early only where one rank could not order the whole. */
  if (ranks > 1 && run->estimate.applies &&
      program_bytes(ranks) + TREE_BYTES * items > run->settings.memory) {
    Regions regions;
    TRY(regions_find(&pattern, run->recipe == RECIPE_USUAL, &scratch, &regions));
    run->estimate.analysis_bytes = TREE_BYTES * (double)regions_largest_share(&regions, ranks);
  }
  run->estimate.least_bytes = least_before_analysis(run->estimate.analysis_bytes, ranks);
  return LMIN_OK;
}

/* On one rank, beside the inner run: the user's Model, the decomposition, and the completion. */
static double own_bytes(const Run *run, int ranks) {
  const CliqueTree *tree = ((const Chordal *)run->state)->decomposition.tree;
  const double factor = (double)tree->pattern.block_index.indices * (double)tree->all.width;
  const double shared =
      MODEL_BYTES * (double)(run->model->nonzeros + run->model->rows) +
      sizeof(double) * (2 * factor + (double)(3 * tree->all.coordinates + 3 * tree->all.overlaps));
  return shared / ranks + (tree->pattern.states_zero ? MODEL_BYTES * (double)run->model->rows : 0) +
         answer_bytes(&tree->pattern, ranks);
}

/* The inner Model, before its presolve can tell. */
static double guessed_inner_bytes(const Run *run, int ranks) {
  return COORDINATE_BYTES * (double)((const Chordal *)run->state)->decomposition.tree->all.coordinates /
         ranks;
}

static double least_bytes(Run *run, int ranks) {
  if (!run->state) return run->estimate.least_bytes;
  return own_bytes(run, ranks) + (run->inner
                                      ? run->inner->path->least_bytes(run->inner, ranks)
                                      : least_before_analysis(guessed_inner_bytes(run, ranks) / 2, ranks));
}

static double time_on(Run *run, int ranks) {
  const CliqueTree *tree = ((const Chordal *)run->state)->decomposition.tree;
  return SERIAL_FLOPS * (double)tree->pattern.count +
         steps_factor(tree->all.form) * run->inner->path->time(run->inner, ranks);
}

/* Blocks whose data merely falls apart are split by the usual presolve. */
static LminCode find_cliques(Run *run) {
  const int ranks = run->request.ranks;
  Chordal *path = run->state = POOL_NEW(&run->pool, Chordal, 1);
  if (team_agree(run->team) != LMIN_OK || !path) return run->team->code;
  const double most_flops =
      fmin(run->most_flops * ranks / (TIE_STEPS * typical_newton_steps(true)),
           CLIQUE_COORDINATE_FLOPS * machine_bytes_per_rank(run->team) * ranks / COORDINATE_BYTES);
  TRY(clique_tree_create(run->model, run->request.resumes ? INFINITY : most_flops,
                         run->recipe != RECIPE_USUAL, &path->decomposition.tree));
  const CliqueTree *tree = path->decomposition.tree;
  Estimate *estimate = &run->estimate;
  estimate->is_analysed = true;
  estimate->applies = tree->all.count > 0 && (tree->all.overlaps > 0 || tree->pattern.states_zero);
  run->is_planned = !estimate->applies;
  if (!estimate->applies) return LMIN_OK;
  TRY(clique_tree_step_flops(tree, &estimate->flops));
  estimate->flops = broadcast_value(run->team, time_of_solve(tree->all.form, estimate->flops, ranks));
  estimate->analysis_bytes = guessed_inner_bytes(run, ranks);
  estimate->bytes = program_bytes(ranks) + own_bytes(run, ranks) + estimate->analysis_bytes;
  estimate->least_bytes = least_bytes(run, ranks);
  return LMIN_OK;
}

static LminCode create_inner(Run *run) {
  Decomposition *decomposition = &((Chordal *)run->state)->decomposition;
  TRY(decomposition_create(run->model, run->settings.grid_order, decomposition));
  TRY(run_create((Run){.team = run->team,
                       decomposition->to,
                       run->inner_path,
                       run->ledger,
                       run->settings,
                       run->recipe == RECIPE_PLAIN ? RECIPE_USUAL : run->recipe,
                       run->request},
                 &run->inner));
  run->inner->settings.memory -= own_bytes(run, run->request.ranks);
  run->inner->previous = run->previous ? run->previous->inner : NULL;
  return LMIN_OK;
}

static LminCode analyse(Run *run) {
  if (!run->state) return find_cliques(run);
  if (!run->inner) TRY(create_inner(run));
  Run *inner = run->inner;
  TRY(inner->path->analyse(inner));
  const double own = own_bytes(run, run->request.ranks);
  const CliqueForm form = ((const Chordal *)run->state)->decomposition.form;
  run->estimate.bytes = own + inner->estimate.bytes;
  run->estimate.least_bytes = own + inner->estimate.least_bytes;
  if (inner->estimate.is_analysed)
    run->estimate.flops = fmax(run->estimate.flops, steps_factor(form) * inner->estimate.flops);
  run->most_bytes = own + inner->most_bytes;
  run->is_planned = inner->is_planned;
  run->holds_answers = inner->holds_answers;
  run->next_recipe =
      form == CLIQUES_DUAL && inner->next_recipe == RECIPES ? RECIPE_PLAIN : inner->next_recipe;
  return LMIN_OK;
}

static void describe(Run *run) {
  const Decomposition *decomposition = &((Chordal *)run->state)->decomposition;
  if (!run->inner) return;
  const CliqueTree *tree = decomposition->tree;
  static const char *const joints[] = {[CLIQUES_TIED] = "tied by",
                                       [CLIQUES_SUMMED] = "summed in place of",
                                       [CLIQUES_DUAL] = "summed to the slack by"};
  const int64_t equations[] = {[CLIQUES_TIED] = tree->all.overlaps,
                               [CLIQUES_SUMMED] = run->model->rows - decomposition->kept_rows,
                               [CLIQUES_DUAL] = tree->all.coordinates - tree->all.overlaps};
  run_note(run, "chordal     %s of order up to %lld, %s %s", counted(tree->all.count, "clique").text,
           (long long)tree->all.width, joints[decomposition->form],
           counted(equations[decomposition->form], "equation").text);
  run->inner->path->describe(run->inner);
}

static LminCode start(Run *run) {
  Chordal *path = run->state;
  if (run->warm && (run->warm->factors || !run->takes_factors))
    TRY(decomposition_reduce(&path->decomposition, run->warm, &path->warm));
  run->inner->warm = path->warm;
  TRY(run->inner->path->start(run->inner));
  const CliqueSizes *all = &path->decomposition.tree->all;
  checker_expect_restatement(run->inner->candidates->checker,
                             (Span){0, all->form == CLIQUES_DUAL ? all->coordinates - all->overlaps : 0});
  return LMIN_OK;
}

static void abandon(Run *run) {
  if (run->inner) run->inner->path->abandon(run->inner);
}

static LminCode visit(Run *run, StateVisitor *visitor) {
  return run->inner->path->visit(run->inner, visitor);
}

static LminCode step(Run *run) {
  Run *inner = run->inner;
  inner->settings.tol = run->settings.tol;
  const LminCode code = inner->path->step(inner);
  run->outcome = inner->outcome;
  return code;
}

static LminCode finalise(Run *run, bool is_last) {
  return run->inner->path->finalise(run->inner, is_last);
}

static LminCode restore(const Run *run, CliquePoints points, bool is_factored, Answer *answer) {
  solution_destroy(answer->solution);
  TRY((is_factored ? solution_create_factored : solution_create)(run->model, &answer->solution));
  return decomposition_restore(&((const Chordal *)run->state)->decomposition, points, answer->solution);
}

static MeasureOptions judge_options(const Run *run) {
  return (MeasureOptions){run->settings.memory / 2,
                          .separator = ((const Chordal *)run->state)->decomposition.tree->all.width};
}

static CliquePoints one_side(Side side, const double *point, bool is_ray) {
  return side == SIDE_PRIMAL ? (CliquePoints){.x = point, .is_ray = is_ray}
                             : (CliquePoints){.y = point, .is_ray = is_ray};
}

/* Maps the inner run's certificate back, with blocks of this form, and keeps it only if it holds there. */
static LminCode confirm(Run *run, const Answer *found, bool is_factored, Answer *answer) {
  const Side user = model_user_side(run->model);
  const bool is_unbounded = found->evidence.certificate == CERTIFICATE_OF_UNBOUNDEDNESS;
  const Side kept = is_unbounded ? user : other_side(user);
  const Decomposition *decomposition = &((const Chordal *)run->state)->decomposition;
  TRY(restore(run,
              one_side(kept, found->solution->point[decomposition_side(decomposition, kept)], !is_unbounded),
              is_factored, answer));
  Solution *solution = answer->solution;
  solution->status = is_unbounded ? LMIN_UNBOUNDED : LMIN_INFEASIBLE; /* the claim for the judge to test */
  answer->measures = no_measures();
  if (is_unbounded) {
    TRY(solution_measure(run->model, solution, judge_options(run), &answer->measures, &answer->risk));
    if (!answer->measures.side[user].is_witness) return LMIN_OK;
    if (is_factored) TRY(solution_add_ray(run->model, solution));
    Solution ray = solution_ray_view(run->model, solution);
    TRY(decomposition_restore(decomposition, one_side(user, found->solution->ray, true), &ray));
  }
  bool proves = false;
  TRY(solution_ray_proves(run->model, solution, judge_options(run).memory, &proves));
  if (proves) answer->evidence.certificate = found->evidence.certificate;
  return LMIN_OK;
}

static LminCode map_back(Run *run, const Answer *found, Answer *answer) {
  const Certificate certificate = found->evidence.certificate;
  Solution *point = found->solution;
  const Decomposition *decomposition = &((const Chordal *)run->state)->decomposition;
  const Side of_x = decomposition_side(decomposition, SIDE_PRIMAL), of_y = other_side(of_x);
  answer->evidence = found->evidence;
  for (Side side = 0; side < SIDE_COUNT; side++) {
    answer->evidence.is_cleared[side] = found->evidence.is_cleared[decomposition_side(decomposition, side)];
    answer->evidence.is_refuted[side] = found->evidence.is_refuted[decomposition_side(decomposition, side)];
  }
  answer->evidence.certificate = CERTIFICATE_NONE;
  if (certificate != CERTIFICATE_NONE) {
    const double whole = whole_answer_bytes(&run->model->layout->shape, run->team->size);
    if (run->takes_factors) TRY(confirm(run, found, true, answer));
    if (answer->evidence.certificate == CERTIFICATE_NONE &&
        (!run->takes_factors || run->estimate.bytes + whole <= run->settings.memory))
      TRY(confirm(run, found, false, answer));
    if (answer->evidence.certificate != CERTIFICATE_NONE) return LMIN_OK;
    snprintf(run->cause, sizeof run->cause,
             "the problem seems %s, judging by its cliques; but their ray proves nothing on the whole "
             "blocks, which do not fit in memory to be solved",
             certificate == CERTIFICATE_OF_INFEASIBILITY ? "infeasible" : "unbounded");
    run->outcome = OUTCOME_STALLED;
    run->next_recipe = decomposition->form == CLIQUES_DUAL ? RECIPE_PLAIN : RECIPES;
    TRY(candidates_hand_out(run->inner->candidates, run->inner->candidates->nearest, point));
  }
  const CliquePoints points = {.x = point->has[of_x] ? point->point[of_x] : NULL,
                               .y = point->has[of_y] ? point->point[of_y] : NULL};
  TRY(restore(run, points, run->takes_factors, answer));
  return solution_measure(run->model, answer->solution, judge_options(run), &answer->measures, &answer->risk);
}

static LminCode conclude(Run *run, Preference preference, Answer *answer) {
  Answer found = {.solution = NULL};
  run->inner->outcome = run->outcome;
  LminCode code = run->inner->path->conclude(run->inner, preference, &found);
  const Phase before = team_enter(run->team, PHASE_CHECK);
  if (code == LMIN_OK) code = map_back(run, &found, answer);
  team_enter(run->team, before);
  solution_destroy(found.solution);
  return code;
}

static void release(Run *run) {
  Chordal *path = run->state;
  if (!path) return;
  run_destroy(run->inner);
  solution_destroy(path->warm);
  decomposition_release(&path->decomposition);
}

const PathOps chordal_path = {estimate, analyse, least_bytes, time_on,  describe, start,
                              abandon,  visit,   step,        finalise, conclude, release};
