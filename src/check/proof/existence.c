/* Let the tight forms have the residuals r, scaled as the rows of B are (see form_gram.h). If B B' >= s^2 I,
 * then B t = -r has a solution with |t| <= |r| / s. The step weight_j t_j puts all those forms exactly on
 * their ends, and the radii hold it. Every other constraint is tested on the enclosures, so it holds too. */
#include "check/proof/existence.h"

#include "check/proof/redundancy.h"
#include "linalg/definite.h"

/* The values that are tried for s, each at the cost of a factorisation. A point that misses by less than
 * TIGHT_SLACK, as a refined one does, has tiny radii even by the last. */
static const double SINGULAR_VALUES[] = {0x1p-2, 0x1p-6, 0x1p-12, 0x1p-20};
enum { LEVELS = sizeof SINGULAR_VALUES / sizeof *SINGULAR_VALUES };
static const double DEPENDENT_PIVOT = 0x1p-32; /* of its diagonal entry: less marks a dependent row */

typedef struct {
  Pool pool;
  const Polyhedron *polyhedron;
  Enclosure *point;
  Budget *budget;
  double *weight;  /* by variable; zero if it stays */
  Enclosure *form; /* by form, at the centre of the point */
  double *end;     /* by form: the nearer of its limits */
  bool *is_tight, *is_dependent, *is_met;
  bool is_refined;
} Existence;

bool variable_stays(Enclosure value, Interval box) {
  value = enclosure_normalised(value);
  return value.tail == 0 && (value.head == 0 || value.head == box.lo || value.head == box.up);
}

/* Returns whether all forms are within their limits as they are. */
static bool find_tight_forms(Existence *work) {
  const Polyhedron *polyhedron = work->polyhedron;
  const double tight = TIGHT_SLACK * polyhedron_terms(polyhedron, work->point);
  bool all_hold = work->is_refined = true;
  for (int64_t i = 0; i < polyhedron->forms.count; i++) {
    const Interval limits = polyhedron->limits[i];
    work->form[i] = polyhedron_form(polyhedron, i, work->point);
    const Clearance clearance = clearance_of(work->form[i], limits);
    work->end[i] = clearance.end;
    work->is_tight[i] = clearance.slack * polyhedron->scale[i] <= tight && !interval_is_empty(limits);
    if (work->is_tight[i] && (fabs(clearance.slack) + work->form[i].radius) * polyhedron->scale[i] > tight)
      work->is_refined = false;
    all_hold = all_hold && enclosure_is_within(work->form[i], limits.lo, limits.up);
  }
  return all_hold;
}

/* A lower bound on the least singular value of B, or 0. */
static double singular_value(const Existence *work, const FormGram *gram) {
  SparseCholesky *cholesky = gram->cholesky;
  for (int k = work->is_refined ? LEVELS - 1 : 0; k < LEVELS; k++) {
    const double s = SINGULAR_VALUES[k];
    if (!budget_pays(work->budget, cholesky->flops, cholesky->bytes)) break;
    if (sparse_is_proved_above(cholesky, gram->values, gram->errors, s * s)) return s;
  }
  return 0;
}

/* Returns whether there were any. */
static bool set_dependent_forms_aside(Existence *work, FormGram *gram) {
  double *pivots = POOL_NEW(&work->pool, double, gram->rows.count);
  if (!pivots || !form_gram_factor(gram, NULL, work->budget)) return false;
  sparse_cholesky_pivots(gram->cholesky, pivots);
  bool has_found = false;
  for (int64_t row = 0; row < gram->rows.count; row++) {
    if (pivots[row] > DEPENDENT_PIVOT * gram->values[gram->cholesky->pattern.start[row]]) continue;
    work->is_tight[gram->form[row]] = false;
    work->is_dependent[gram->form[row]] = has_found = true;
  }
  return has_found;
}

/* A dependent form is met with the others if it is exactly a combination of them. */
static bool dependent_forms_follow(Existence *work, FormGram *gram) {
  const Equations equations = {work->polyhedron, work->point, work->weight, work->end};
  if (!form_gram_factor(gram, NULL, work->budget) ||
      !forms_are_redundant(&equations, gram, work->is_dependent, work->budget))
    return false;
  for (int64_t i = 0; i < work->polyhedron->forms.count; i++) work->is_met[i] = work->is_dependent[i];
  return true;
}

static double scaled_residual(const Existence *work, const FormGram *gram, int64_t row) {
  Enclosure residual = work->form[gram->form[row]];
  enclosure_add(&residual, -work->end[gram->form[row]]);
  return product_above(enclosure_magnitude(residual), gram->scale[row]);
}

static void widen(Existence *work, const FormGram *gram, double s) {
  double squares = 0;
  for (int64_t row = 0; row < gram->rows.count; row++) {
    const double residual = scaled_residual(work, gram, row);
    squares = sum_above(squares, product_above(residual, residual));
    work->is_met[gram->form[row]] = true;
  }
  const double step = product_above(sqrt(squares), (1 + DBL_EPSILON) / s);
  /* The least t is in the span of the rows, so it is zero for a variable that none of them has. */
  for (int64_t k = 0; k < gram->rows.start[gram->rows.count]; k++)
    work->point[gram->rows.index[k]].radius = product_above(step, work->weight[gram->rows.index[k]]);
}

static bool meet_tight_forms(Existence *work) {
  FormGram *gram = form_gram_create(work->polyhedron, work->is_tight, work->weight, work->budget);
  double s = gram ? singular_value(work, gram) : 0;
  if (gram && s == 0 && set_dependent_forms_aside(work, gram)) {
    form_gram_destroy(gram);
    gram = form_gram_create(work->polyhedron, work->is_tight, work->weight, work->budget);
    s = gram && dependent_forms_follow(work, gram) ? singular_value(work, gram) : 0;
  }
  if (s > 0) widen(work, gram, s);
  form_gram_destroy(gram);
  return s > 0;
}

static bool other_forms_hold(const Existence *work) {
  const Polyhedron *polyhedron = work->polyhedron;
  const Lines *forms = &polyhedron->forms;
  for (int64_t i = 0; i < forms->count; i++) {
    if (work->is_met[i]) continue;
    Enclosure form = work->form[i];
    double change = 0;
    for (int64_t k = forms->start[i]; k < forms->start[i + 1]; k++)
      change = sum_above(change, product_above(fabs(forms->value[k]), work->point[forms->index[k]].radius));
    form.radius = sum_above(form.radius, sum_above(change, product_above(polyhedron->rounding, change)));
    if (!enclosure_is_within(form, polyhedron->limits[i].lo, polyhedron->limits[i].up)) return false;
  }
  return true;
}

static bool boxes_hold(const Polyhedron *polyhedron, const Enclosure *point) {
  for (int64_t j = 0; j < polyhedron->variables; j++)
    if (!enclosure_is_within(point[j], polyhedron->box[j].lo, polyhedron->box[j].up)) return false;
  return true;
}

bool polyhedron_has_point_near(const Polyhedron *polyhedron, Enclosure *point, Budget *budget) {
  if (!budget_pays(budget, 2 * EXACT_PASS * polyhedron_entries(polyhedron), 0)) return false;
  const int64_t forms = polyhedron->forms.count;
  Existence work = {
      .pool = {.team = polyhedron->team}, .polyhedron = polyhedron, .point = point, .budget = budget};
  work.weight = POOL_NEW(&work.pool, double, polyhedron->variables);
  work.form = POOL_NEW(&work.pool, Enclosure, forms);
  work.end = POOL_NEW(&work.pool, double, forms);
  work.is_tight = POOL_NEW(&work.pool, bool, forms);
  work.is_dependent = POOL_NEW(&work.pool, bool, forms);
  work.is_met = POOL_NEW(&work.pool, bool, forms);
  bool holds = polyhedron->team->code == LMIN_OK;
  for (int64_t j = 0; holds && j < polyhedron->variables; j++) {
    point[j].radius = 0;
    work.weight[j] = polyhedron_keeps(polyhedron, j) || variable_stays(point[j], polyhedron->box[j])
                         ? 0
                         : polyhedron->unit[j];
  }
  holds = holds && (find_tight_forms(&work) || (meet_tight_forms(&work) && other_forms_hold(&work))) &&
          boxes_hold(polyhedron, point);
  pool_release(&work.pool);
  return holds;
}
