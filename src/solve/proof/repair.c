/* Each round lifts the slacks that are too small, and takes the least step that meets the equations, in a
 * metric that spares whatever has little margin. A slack that the step would use up is spared more in the
 * next round. If that does not save it, the other constraints leave it no margin, and it is held at zero. */
#include "solve/proof/repair.h"

#include "check/proof/existence.h"
#include "check/proof/form_gram.h"

enum { MOST_ROUNDS = 30, MOST_REFINEMENTS = 8 };
static const double MET = TIGHT_SLACK / 0x1p14; /* of polyhedron_terms: the residual of a met equation */
static const double CLEAR = 0x1p-64;       /* of the same: the least slack that is clear of a proof's radii */
static const double CLEAR_ROUNDINGS = 200; /* the radii that rounded data leaves, in roundings, at most */
static const double LIFT = 1e-2;           /* of the largest residual: what a small slack is lifted to */
static const double AMPLE = 1e3;           /* times that residual: a margin that needs no sparing */
static const double LEAST_WEIGHT = 1e-4;   /* of what is spared most */
static const double SPARING = 1e-2;        /* the factor on a weight for each round that used up its slack */
static const double USED_UP = 1e-2;        /* of a slack: it is used up if a step leaves less */

/* The inequality of a variable or of a form. Lengths are scaled. */
typedef struct {
  Clearance now;
  double aim;    /* the slack after the lift */
  double weight; /* between LEAST_WEIGHT and 1 */
  int strikes;   /* rounds that have used it up */
  bool is_held;  /* a variable does not move, and a form is an equation */
} Slack;

typedef struct {
  Pool pool;
  const Polyhedron *polyhedron;
  Enclosure *point;
  const double *margin;
  Budget *budget;
  Slack *of_variable, *of_form;
  double terms, clear, residual; /* scaled */
  double *weight, *step;         /* by variable, not scaled */
  bool *is_chosen;               /* by form */
  double *rhs, *extra;           /* by row of the Gram matrix */
} Repair;

static void measure_form(Repair *work, int64_t i) {
  const Polyhedron *polyhedron = work->polyhedron;
  work->of_form[i].now = clearance_of(polyhedron_form(polyhedron, i, work->point), polyhedron->limits[i]);
  work->of_form[i].now.slack *= polyhedron->scale[i];
}

static bool can_move(const Repair *work, int64_t form) {
  const Lines *forms = &work->polyhedron->forms;
  for (int64_t k = forms->start[form]; k < forms->start[form + 1]; k++)
    if (!work->of_variable[forms->index[k]].is_held) return true;
  return false;
}

typedef enum { STATE_REPAIRED, STATE_OPEN, STATE_HOPELESS } State;

static State measure(Repair *work) {
  const Polyhedron *polyhedron = work->polyhedron;
  work->terms = larger(work->terms, polyhedron_terms(polyhedron, work->point));
  work->clear = larger(CLEAR, CLEAR_ROUNDINGS * polyhedron->rounding) * work->terms;
  const double met = MET * work->terms, clear = work->clear;
  bool is_open = false;
  work->residual = 0;
  for (int64_t j = 0; j < polyhedron->variables; j++) {
    Slack *slack = &work->of_variable[j];
    slack->now = clearance_of(work->point[j], polyhedron->box[j]);
    slack->now.slack /= polyhedron->unit[j];
    if (slack->is_held) continue;
    is_open = is_open || slack->now.slack <= clear;
    work->residual = larger(work->residual, -slack->now.slack);
  }
  for (int64_t i = 0; i < polyhedron->forms.count; i++) {
    measure_form(work, i);
    const Slack *slack = &work->of_form[i];
    if (slack->is_held ? fabs(slack->now.slack) <= met : slack->now.slack > clear) continue;
    if (!can_move(work, i)) {
      if (slack->now.slack >= 0) continue;
      return STATE_HOPELESS;
    }
    is_open = true;
    work->residual = larger(work->residual, slack->is_held ? fabs(slack->now.slack) : -slack->now.slack);
  }
  return !isfinite(work->residual + work->terms) ? STATE_HOPELESS : is_open ? STATE_OPEN : STATE_REPAIRED;
}

static double least_slack(const Repair *work) {
  return larger(LIFT * work->residual, work->clear > 0 ? 2 * work->clear / USED_UP : CLEAR);
}

/* What lies outside is lifted as far inside. `width` is its range's, and `margin` what a cone leaves it. */
static void aim(const Repair *work, Slack *slack, double width, double margin) {
  const double lift = least_slack(work);
  slack->aim = slack->is_held ? 0 : smaller(larger(fabs(slack->now.slack), lift), width / 2);
  slack->weight = smaller(smaller(slack->aim, margin) * LIFT / (AMPLE * lift), 1);
  for (int k = 0; k < slack->strikes; k++) slack->weight *= SPARING;
  slack->weight = slack->is_held ? 0 : larger(slack->weight, LEAST_WEIGHT);
}

static double lift_of(const Slack *slack) {
  return isfinite(slack->now.slack) ? slack->now.inward * (slack->aim - slack->now.slack) : 0;
}

/* Starts the step with the variables' lifts. A form with ample margin is left out until that is used up. */
static void aim_all(Repair *work) {
  const Polyhedron *polyhedron = work->polyhedron;
  for (int64_t j = 0; j < polyhedron->variables; j++) {
    Slack *slack = &work->of_variable[j];
    const double unit = polyhedron->unit[j];
    aim(work, slack, (polyhedron->box[j].up - polyhedron->box[j].lo) / unit,
        work->margin ? work->margin[j] / unit : INFINITY);
    work->weight[j] = unit * slack->weight;
    work->step[j] = slack->is_held ? 0 : unit * lift_of(slack);
  }
  for (int64_t i = 0; i < polyhedron->forms.count; i++) {
    Slack *slack = &work->of_form[i];
    aim(work, slack, (polyhedron->limits[i].up - polyhedron->limits[i].lo) * polyhedron->scale[i], INFINITY);
    work->is_chosen[i] = slack->weight < 1;
  }
}

/* Scaled. */
static double change_of_form(const Repair *work, int64_t i) {
  const Lines *forms = &work->polyhedron->forms;
  double change = 0;
  for (int64_t k = forms->start[i]; k < forms->start[i + 1]; k++)
    change += forms->value[k] * work->step[forms->index[k]];
  return work->polyhedron->scale[i] * change;
}

/* From the scale of the polyhedron to that of the Gram matrix. */
static double rescaling(const Repair *work, const FormGram *gram, int64_t row) {
  return gram->scale[row] / work->polyhedron->scale[gram->form[row]];
}

/* Adds the least step that changes the forms by `rhs`. */
static void add_least_step(Repair *work, const FormGram *gram) {
  const Lines *rows = &gram->rows;
  for (int64_t row = 0; row < rows->count; row++) work->rhs[row] *= rescaling(work, gram, row);
  sparse_cholesky_solve(gram->cholesky, work->rhs);
  for (int64_t row = 0; row < rows->count; row++)
    for (int64_t k = rows->start[row]; k < rows->start[row + 1]; k++)
      work->step[rows->index[k]] += work->weight[rows->index[k]] * rows->value[k] * work->rhs[row];
}

static void take_step(Repair *work) {
  for (int64_t j = 0; j < work->polyhedron->variables; j++) {
    enclosure_add(&work->point[j], work->step[j]);
    work->point[j] = enclosure_normalised(work->point[j]);
    work->point[j].radius = work->step[j] = 0;
  }
}

/* Returns whether the change would use the slack up. */
static bool strike(Slack *slack, double change) {
  if (slack->is_held || !(slack->now.slack + slack->now.inward * change < USED_UP * slack->aim)) return false;
  if (slack->weight <= LEAST_WEIGHT) slack->is_held = true;
  slack->strikes++;
  return true;
}

static bool step_uses_up_slack(Repair *work) {
  const Polyhedron *polyhedron = work->polyhedron;
  int64_t count = 0;
  for (int64_t i = 0; i < polyhedron->forms.count; i++) {
    const double change = change_of_form(work, i);
    count += (change != 0 || can_move(work, i)) && strike(&work->of_form[i], change);
  }
  for (int64_t j = 0; j < polyhedron->variables; j++) {
    Slack *slack = &work->of_variable[j];
    if (!strike(slack, work->step[j] / polyhedron->unit[j])) continue;
    count++;
    if (slack->is_held) work->point[j] = exactly(slack->now.end);
  }
  return count > 0;
}

static void refine(Repair *work, const FormGram *gram) {
  const double flops = gram->cholesky->solve_flops + EXACT_PASS * (double)gram->rows.start[gram->rows.count];
  double before = INFINITY;
  for (int k = 0; k < MOST_REFINEMENTS && budget_pays(work->budget, flops, 0); k++) {
    double residual = 0;
    for (int64_t row = 0; row < gram->rows.count; row++) {
      const Slack *slack = &work->of_form[gram->form[row]];
      if (slack->is_held) measure_form(work, gram->form[row]);
      work->rhs[row] = slack->is_held ? lift_of(slack) : 0;
      residual = larger(residual, fabs(work->rhs[row]));
    }
    if (!(residual > MET * work->terms && residual < before / 2)) return;
    before = residual;
    add_least_step(work, gram);
    take_step(work);
  }
}

static bool take_round(Repair *work, bool *has_moved) {
  aim_all(work);
  FormGram *gram = form_gram_create(work->polyhedron, work->is_chosen, work->weight, work->budget);
  for (int64_t row = 0; gram && row < gram->rows.count; row++) {
    const Slack *slack = &work->of_form[gram->form[row]];
    const double weight = slack->weight * rescaling(work, gram, row);
    work->extra[row] = weight * weight;
    work->rhs[row] = lift_of(slack) - change_of_form(work, gram->form[row]);
  }
  const bool is_factored = gram && form_gram_factor(gram, work->extra, work->budget);
  if (is_factored) add_least_step(work, gram);
  *has_moved = is_factored && !step_uses_up_slack(work);
  if (*has_moved) {
    take_step(work);
    refine(work, gram);
  }
  form_gram_destroy(gram);
  return is_factored;
}

static void attract_to_ends(Repair *work) {
  measure(work);
  for (int64_t j = 0; j < work->polyhedron->variables; j++) {
    Slack *slack = &work->of_variable[j];
    if (slack->is_held || !(slack->now.slack < least_slack(work))) continue;
    work->point[j] = exactly(slack->now.end);
    slack->is_held = true;
  }
}

static bool take_rounds(Repair *work) {
  const double flops = (EXACT_PASS + 4 * PLAIN_PASS) * polyhedron_entries(work->polyhedron);
  double residual_before_move = INFINITY;
  for (int round = 0; round < MOST_ROUNDS && budget_pays(work->budget, flops, 0); round++) {
    const State state = measure(work);
    if (state != STATE_OPEN) return state == STATE_REPAIRED;
    bool has_moved = false;
    if (!take_round(work, &has_moved)) return false;
    /* Equations that contradict each other, or all but, leave a residual that no move lowers. */
    if (has_moved && work->residual > residual_before_move / 2)
      return work->residual <= TIGHT_SLACK * work->terms;
    residual_before_move = has_moved ? work->residual : INFINITY;
  }
  return false;
}

bool polyhedron_repair(const Polyhedron *polyhedron, Enclosure *point, const double *margin, Ends ends,
                       Budget *budget) {
  const int64_t variables = polyhedron->variables, forms = polyhedron->forms.count;
  Repair work = {.pool = {.team = polyhedron->team}, polyhedron, point, margin, budget};
  work.of_variable = POOL_NEW(&work.pool, Slack, variables);
  work.of_form = POOL_NEW(&work.pool, Slack, forms);
  work.weight = POOL_NEW(&work.pool, double, variables);
  work.step = POOL_NEW(&work.pool, double, variables);
  work.is_chosen = POOL_NEW(&work.pool, bool, forms);
  work.rhs = POOL_NEW(&work.pool, double, forms);
  work.extra = POOL_NEW(&work.pool, double, forms);
  bool is_repaired = polyhedron->team->code == LMIN_OK;
  for (int64_t j = 0; is_repaired && j < variables; j++) {
    const Interval box = polyhedron->box[j];
    const bool is_kept = box.lo == box.up || polyhedron_keeps(polyhedron, j);
    if (is_kept) point[j] = exactly(interval_clip(box, point[j].head));
    work.of_variable[j].is_held = is_kept || (ends != ENDS_MOVE && variable_stays(point[j], box));
  }
  for (int64_t i = 0; is_repaired && i < forms; i++)
    work.of_form[i].is_held = polyhedron->limits[i].lo == polyhedron->limits[i].up;
  if (is_repaired && ends == ENDS_ATTRACT) attract_to_ends(&work);
  is_repaired = is_repaired && take_rounds(&work);
  pool_release(&work.pool);
  return is_repaired;
}
