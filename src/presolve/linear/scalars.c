/* Empty and dominated scalars, and fillers: scalars that cost nothing and go out of their rows, to be given
 * afterwards whatever value makes those rows hold. */
#include <string.h>

#include "dist/reduce.h"
#include "presolve/linear/lp_presolve.h"

/* How the rows that are left see a scalar. */
typedef struct {
  int64_t entries, last; /* the last of them, as an index into the columns' arrays */
  bool may_fall, may_rise;
} Locks;

static inline Locks locks_of(const LpPresolve *presolve, int64_t scalar) {
  const Columns *columns = presolve->columns;
  Locks locks = {.may_fall = true, .may_rise = true};
  for (int64_t k = columns->start[scalar]; k < columns->start[scalar + 1]; k++) {
    if (presolve->problem->row_gone[columns->row[k]]) continue;
    const Interval limits = presolve->problem->limits[columns->row[k]];
    locks.entries++;
    locks.last = k;
    locks.may_fall &= !isfinite(interval_pressed_end(limits, columns->value[k]));
    locks.may_rise &= !isfinite(interval_pressed_end(limits, -columns->value[k]));
  }
  return locks;
}

/* Each filler starts nearest to zero, and moves as far as its rows need. Those of a row all move it alike. */
static void undo_fillers(const Pass *pass, const Model *model, VectorRole role, double *x) {
  const ScalarNote *const end = pass->scalars + pass->scalar_count;
  const Term *const last = pass->terms + pass->term_count;
  double *activity = pass->scratch;
  memset(activity, 0, (size_t)pass->noted.count * sizeof *activity);
  for (const ScalarNote *filler = pass->scalars; filler < end; filler++)
    x[filler->scalar] = interval_clip(range_for(role, filler->bounds), 0);
  for (const Term *term = pass->terms; term < last; term++)
    activity[term->note] += term->value * x[model->columns.local[term->column]];
  row_subset_fold(&pass->noted, MPI_SUM, 1, activity);

  const Term *term = pass->terms;
  for (const ScalarNote *filler = pass->scalars; filler < end; filler++) {
    double move = 0;
    for (; term < last && term->column <= filler->scalar; term++) {
      if (term->column < filler->scalar) continue;
      const Interval margin =
          interval_minus(range_for(role, pass->rows[term->note].limits), activity[term->note]);
      move = interval_clip(interval_over(margin, term->value), move);
    }
    x[filler->scalar] = interval_clip(range_for(role, filler->bounds), x[filler->scalar] + move);
  }
}

/* Notes the marked rows and the chosen scalars, and takes out those scalars. */
static LminCode take_fillers(LpPresolve *presolve, const bool *chosen, Pass **out) {
  ReducedProblem *problem = presolve->problem;
  int64_t count = 0;
  for (int64_t j = 0; j < presolve->scalars; j++) count += chosen[j];
  TRY(lp_presolve_note_marked(presolve, SIDE_PRIMAL, undo_fillers, count, out));
  if (!*out) return LMIN_OK;
  ScalarNote *note = (*out)->scalars;
  for (int64_t j = 0; j < presolve->scalars; j++) {
    if (!chosen[j]) continue;
    *note++ = (ScalarNote){.scalar = j, .bounds = problem->bounds[j]};
    problem->scalar_gone[j] = true;
    problem->bounds[j] = (Interval){0, 0};
  }
  return LMIN_OK;
}

/* Where a scalar does best whatever the others are: a bound, perhaps an infinite one, or NaN for nowhere. */
static double best_value(Interval bounds, double cost, Locks locks) {
  if (cost == 0 && locks.entries == 0) return interval_clip(bounds, 0);
  const double value = cost >= 0 && locks.may_fall   ? bounds.lo
                       : cost <= 0 && locks.may_rise ? bounds.up
                                                     : NAN;
  if (!isfinite(value)) return cost == 0 ? value : NAN;
  return cost == 0 && fabs(value) >= FAR_BOUND ? NAN : value;
}

typedef struct {
  int64_t loose, singletons;
} Findings;

/* Fixes the dominated scalars. Chooses the loose ones, which can move for ever at no cost and so satisfy all
 * their rows, and marks those rows. */
static Findings examine_scalars(LpPresolve *presolve, bool *loose) {
  ReducedProblem *problem = presolve->problem;
  const Columns *columns = presolve->columns;
  Findings found = {0, 0};
  memset(presolve->marks, 0, (size_t)presolve->rows * sizeof(double));
  for (int64_t j = 0; j < presolve->scalars; j++) {
    if (problem->scalar_gone[j] || !reduced_problem_may_fix(problem, j)) continue;
    const Locks locks = locks_of(presolve, j);
    const double value = best_value(problem->bounds[j], problem->cost[j], locks);
    found.singletons += locks.entries == 1;
    if (isfinite(value)) problem->bounds[j] = (Interval){value, value};
    if (!isinf(value)) continue;
    loose[j] = true;
    found.loose++;
    for (int64_t k = columns->start[j]; k < columns->start[j + 1]; k++)
      presolve->marks[columns->row[k]] = !problem->row_gone[columns->row[k]];
  }
  reduce_array(presolve->team, &found, 2, MPI_INT64_T, MPI_SUM);
  return found;
}

static LminCode take_loose_scalars(LpPresolve *presolve, const bool *loose) {
  model_fold_rows(presolve->problem->model, MPI_MAX, 1, presolve->marks);
  Pass *pass = NULL;
  TRY(take_fillers(presolve, loose, &pass));
  for (int64_t k = 0; pass && k < pass->noted.count; k++)
    presolve->problem->row_gone[pass->rows[k].row] = true;
  return LMIN_OK;
}

/* Whether, in the equation `own + rest = limit`, the rest alone keeps `own` from passing `own_limit`. The
 * extreme is the whole row's, with `own_extreme` in it; direction is 1 for the largest, -1 for the least. */
static bool is_implied(Extreme extreme, double own_extreme, double own_limit, double limit,
                       double direction) {
  if (!isfinite(own_limit)) return true;
  if (extreme.infinite > (isfinite(own_extreme) ? 0 : 1)) return false;
  const double rest = extreme.finite.value - finite_part(own_extreme);
  return direction * (limit - rest - own_limit) >= -0.01 * SAME_NUMBER * (extreme.finite.terms + fabs(limit));
}

/* A singleton with no cost is a slack. One with a cost can go only if its bounds never matter: then its row
 * has the multiplier cost / entry, and holds at the limit that this presses on. */
static bool can_fill_alone(const LpPresolve *presolve, int64_t scalar, int64_t entry) {
  const int64_t row = presolve->columns->row[entry];
  const double value = presolve->columns->value[entry], cost = presolve->problem->cost[scalar];
  const Interval bounds = presolve->problem->bounds[scalar], own = interval_times(bounds, value);
  if (cost == 0) return interval_is_free(bounds) || fabs(limits_origin(bounds)) < FAR_BOUND;
  const double limit = interval_pressed_end(presolve->problem->limits[row], cost / value);
  return isfinite(limit) && is_implied(presolve->census[row].most, own.up, own.lo, limit, 1) &&
         is_implied(presolve->census[row].least, own.lo, own.up, limit, -1);
}

/* In each row, the last singleton that can go. Marks those rows. */
static void choose_singletons(LpPresolve *presolve, bool *chosen) {
  const int64_t first = presolve->problem->model->layout->first_scalar;
  double *last = presolve->marks; /* its number from 1, which a double holds exactly */
  memset(last, 0, (size_t)presolve->rows * sizeof *last);
  for (int64_t j = 0; j < presolve->scalars; j++) {
    chosen[j] = false;
    if (presolve->problem->scalar_gone[j] || !reduced_problem_may_fix(presolve->problem, j)) continue;
    const Locks locks = locks_of(presolve, j);
    if (locks.entries == 1 && can_fill_alone(presolve, j, locks.last))
      last[presolve->columns->row[locks.last]] = (double)(first + j + 1);
  }
  model_fold_rows(presolve->problem->model, MPI_MAX, 1, last);
  for (int64_t i = 0; i < presolve->rows; i++) {
    const int64_t j = (int64_t)last[i] - 1 - first;
    if (j >= 0 && j < presolve->scalars) chosen[j] = true;
  }
}

/* What a singleton's rank tells the others about its row. Reduced as doubles. */
typedef struct {
  Interval span; /* of entry * scalar */
  double multiplier;
} Filling;

static void describe_fillings(const LpPresolve *presolve, const Pass *pass, Filling *fillings) {
  const ScalarNote *filler = pass->scalars, *const end = pass->scalars + pass->scalar_count;
  for (const Term *term = pass->terms; filler < end; term++) {
    if (term->column != filler->scalar) continue;
    fillings[term->note] = (Filling){interval_times(filler->bounds, term->value),
                                     presolve->problem->cost[term->column] / term->value};
    filler++;
  }
  row_subset_fold(&pass->noted, MPI_SUM, sizeof(Filling) / sizeof(double), (double *)fillings);
}

static void absorb_filling(LpPresolve *presolve, RowNote *note, Filling filling) {
  ReducedProblem *problem = presolve->problem;
  if (filling.multiplier != 0) {
    note->limits.lo = note->limits.up = interval_pressed_end(note->limits, filling.multiplier);
    presolve->stack->settled[note->row] = filling.multiplier;
    if (note->row < problem->model->owners->owned) problem->offset += filling.multiplier * note->limits.lo;
    problem->row_gone[note->row] = true;
    return;
  }
  const double terms = problem->limit_terms[note->row] += fabs(finite_part(limits_origin(filling.span)));
  problem->limits[note->row] = (Interval){clean_difference(note->limits.lo, filling.span.up, terms),
                                          clean_difference(note->limits.up, filling.span.lo, terms)};
}

static void reduce_costs(LpPresolve *presolve, const Pass *pass, const Filling *fillings) {
  ReducedProblem *problem = presolve->problem;
  for (const Term *term = pass->terms; term < pass->terms + pass->term_count; term++) {
    const double change = fillings[term->note].multiplier * term->value /
                          block_index_weight(&problem->block_index, term->column);
    problem->cost[term->column] = clean_difference(problem->cost[term->column], change, fabs(change));
  }
}

static LminCode take_singleton_scalars(LpPresolve *presolve, bool *chosen, Pool *pool) {
  lp_presolve_count(presolve);
  choose_singletons(presolve, chosen);
  Pass *pass = NULL;
  TRY(take_fillers(presolve, chosen, &pass));
  if (!pass) return LMIN_OK;
  Filling *fillings = POOL_NEW(pool, Filling, pass->noted.count);
  TRY(team_agree(presolve->team));
  describe_fillings(presolve, pass, fillings);
  for (int64_t k = 0; k < pass->noted.count; k++) absorb_filling(presolve, &pass->rows[k], fillings[k]);
  reduce_costs(presolve, pass, fillings);
  reduced_problem_sweep(presolve->problem);
  return LMIN_OK;
}

LminCode lp_presolve_scalars(LpPresolve *presolve) {
  SCRATCH_POOL(pool, presolve->team);
  bool *chosen = POOL_NEW(&pool, bool, presolve->scalars);
  TRY(team_agree(presolve->team));
  const Findings found = examine_scalars(presolve, chosen);
  if (found.loose > 0) TRY(take_loose_scalars(presolve, chosen));
  reduced_problem_sweep(presolve->problem);
  return found.singletons > 0 ? take_singleton_scalars(presolve, chosen, &pool) : LMIN_OK;
}
