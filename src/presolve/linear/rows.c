/* Empty, redundant, forcing and singleton rows. */
#include <string.h>

#include "dist/reduce.h"
#include "presolve/linear/lp_presolve.h"

typedef enum { BELOW, LEVEL, ABOVE } Comparison;

/* An end of a row's range against one of its limits. `infinity` is the end's value if a term is infinite. */
static Comparison compare(Extreme extreme, double infinity, double limit, double limit_terms) {
  if (!isfinite(limit)) return limit > 0 ? BELOW : ABOVE;
  if (extreme.infinite > 0) return infinity > 0 ? ABOVE : BELOW;
  const double difference = extreme.finite.value - limit;
  if (fabs(difference) <= SAME_NUMBER * (extreme.finite.terms + limit_terms)) return LEVEL;
  return difference > 0 ? ABOVE : BELOW;
}

double examine_row(const Census *census, Interval *limits, double terms) {
  const Comparison least_to_up = compare(census->least, -INFINITY, limits->up, terms);
  const Comparison most_to_lo = compare(census->most, INFINITY, limits->lo, terms);
  if (least_to_up == ABOVE || most_to_lo == BELOW) {
    /* As an equation, an empty row is a contradiction that the first projection meets. */
    if (census->entries == 0) limits->lo = limits->up = interval_clip(*limits, 0);
    return 0;
  }
  if (census->entries > 0 && least_to_up == LEVEL) return 1;
  if (census->entries > 0 && most_to_lo == LEVEL) return -1;
  if (compare(census->least, -INFINITY, limits->lo, terms) != BELOW) limits->lo = -INFINITY;
  if (compare(census->most, INFINITY, limits->up, terms) != ABOVE) limits->up = INFINITY;
  return 0;
}

/* Each row gets the least multiplier that makes all its scalars press on the bounds where they stand. The
 * rows of a pass push a scalar that they share the same way, so they do not disturb each other. */
static void undo_forcing(const Pass *pass, const Model *model, VectorRole role, double *y) {
  double *needed = pass->scratch;
  memset(needed, 0, (size_t)pass->noted.count * sizeof *needed);
  for (const Term *term = pass->terms; term < pass->terms + pass->term_count; term++) {
    const double slack = slack_for(role, model, term->column, y);
    needed[term->note] = larger(needed[term->note], -pass->rows[term->note].direction * slack / term->value);
  }
  row_subset_fold(&pass->noted, MPI_MAX, 1, needed);
  for (int64_t k = 0; k < pass->noted.count; k++) y[pass->rows[k].row] = -pass->rows[k].direction * needed[k];
}

/* Rows that force one scalar to both its bounds contradict each other, and stay. */
static void unmark_conflicts(LpPresolve *presolve) {
  const Columns *columns = presolve->columns;
  double *conflict = presolve->values;
  memset(conflict, 0, (size_t)presolve->rows * sizeof *conflict);
  for (int64_t j = 0; j < presolve->scalars; j++) {
    if (presolve->problem->scalar_gone[j]) continue;
    bool down = false, up = false;
    for (int64_t k = columns->start[j]; k < columns->start[j + 1]; k++) {
      down = down || presolve->marks[columns->row[k]] * columns->value[k] > 0;
      up = up || presolve->marks[columns->row[k]] * columns->value[k] < 0;
    }
    for (int64_t k = columns->start[j]; down && up && k < columns->start[j + 1]; k++)
      conflict[columns->row[k]] = 1;
  }
  model_fold_rows(presolve->problem->model, MPI_MAX, 1, conflict);
  for (int64_t i = 0; i < presolve->rows; i++)
    if (conflict[i] > 0) presolve->marks[i] = 0;
}

static LminCode take_forcing_rows(LpPresolve *presolve) {
  ReducedProblem *problem = presolve->problem;
  unmark_conflicts(presolve);
  Pass *pass = NULL;
  TRY(lp_presolve_note_marked(presolve, SIDE_DUAL, undo_forcing, 0, &pass));
  if (!pass) return LMIN_OK;
  for (const Term *term = pass->terms; term < pass->terms + pass->term_count; term++) {
    Interval *bounds = &problem->bounds[term->column];
    bounds->lo = bounds->up = interval_pressed_end(*bounds, pass->rows[term->note].direction * term->value);
  }
  for (int64_t k = 0; k < pass->noted.count; k++) problem->row_gone[pass->rows[k].row] = true;
  return LMIN_OK;
}

/* A row takes over its scalar's reduced cost if that presses on a bound that came from the row. */
static void undo_singletons(const Pass *pass, const Model *model, VectorRole role, double *y) {
  double *taken = pass->scratch;
  memset(taken, 0, (size_t)pass->noted.count * sizeof *taken);
  for (int64_t k = pass->term_count - 1; k >= 0; k--) {
    const Term *term = &pass->terms[k];
    const double slack = slack_for(role, model, term->column, y);
    if (ends_take(term->ends, slack)) y[pass->rows[term->note].row] = taken[term->note] = slack / term->value;
  }
  row_subset_fold(&pass->noted, MPI_SUM, 1, taken);
  for (int64_t k = 0; k < pass->noted.count; k++)
    if (taken[k] != 0) y[pass->rows[k].row] = taken[k];
}

static LminCode take_singleton_rows(LpPresolve *presolve) {
  ReducedProblem *problem = presolve->problem;
  for (int64_t i = 0; i < presolve->rows; i++)
    presolve->marks[i] =
        !problem->row_gone[i] && presolve->census[i].entries == 1 && !interval_is_free(problem->limits[i]);
  Pass *pass = NULL;
  TRY(lp_presolve_note_marked(presolve, SIDE_DUAL, undo_singletons, 0, &pass));
  if (!pass) return LMIN_OK;
  double *became_bound = pass->scratch;
  for (Term *term = pass->terms; term < pass->terms + pass->term_count; term++) {
    const RowNote *note = &pass->rows[term->note];
    const double tolerance = SAME_NUMBER * problem->limit_terms[note->row] / fabs(term->value);
    became_bound[term->note] = narrow_interval(
        &problem->bounds[term->column], interval_over(note->limits, term->value), tolerance, &term->ends);
  }
  row_subset_fold(&pass->noted, MPI_SUM, 1, became_bound);
  for (int64_t k = 0; k < pass->noted.count; k++) problem->row_gone[pass->rows[k].row] = became_bound[k] > 0;
  return LMIN_OK;
}

LminCode lp_presolve_rows(LpPresolve *presolve) {
  ReducedProblem *problem = presolve->problem;
  lp_presolve_count(presolve);
  bool any_forcing = false;
  for (int64_t i = 0; i < presolve->rows; i++) {
    presolve->marks[i] = problem->row_gone[i] ? 0
                                              : examine_row(&presolve->census[i], &problem->limits[i],
                                                            problem->limit_terms[i]);
    any_forcing = any_forcing || presolve->marks[i] != 0;
  }
  if (reduce_any(presolve->team, any_forcing)) TRY(take_forcing_rows(presolve));
  TRY(take_singleton_rows(presolve));
  reduced_problem_sweep(problem);
  return LMIN_OK;
}
