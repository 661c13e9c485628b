/* Moves points between the standard form and its ReducedProblem. */
#include "affine/conic_rows.h"
#include "dist/reduce.h"
#include "presolve/standard/standard.h"

/* A value that misses its bound or its sign by this little, in the scaled problem, is put on it. */
#define ROUNDING_EXCESS 1e-12

LminCode standard_link(Standard *standard, const Conic *conic) {
  const int64_t rows = standard->problem->model->rows;
  SCRATCH_POOL(scratch, conic->team);
  int64_t *numbers = POOL_NEW(&scratch, int64_t, rows);
  for (int64_t i = 0; numbers && i < rows; i++)
    if (standard->new_row[i] >= 0) numbers[standard->linked_rows++] = standard->new_row[i];
  return conic_link_rows(conic, numbers, standard->linked_rows, &standard->link);
}

static void map_blocks(const Standard *standard, const Layout *from, const double *in, const Layout *to,
                       double *out, bool restoring) {
  const double *factors = restoring ? standard->scaling.index : standard->inverse_index;
  const double unit = restoring ? standard->primal_unit : 1 / standard->primal_unit;
  for (int64_t p = 0; p < from->piece_count; p++) {
    const Piece *piece = &from->pieces[p];
    piece_congruence(piece, factors + standard->problem->block_index.first_index[piece->block], unit,
                     restoring ? sqrt(0.5) : sqrt(2), in + piece->offset, out + to->pieces[p].offset);
    const double boost = standard->scaling.boost[standard->problem->block_index.first_index[piece->block]];
    if (boost == 1) continue;
    out[to->pieces[p].offset] *= restoring ? boost : 1 / boost;
    out[to->pieces[p].offset + 1] *= restoring ? 1 / boost : boost;
  }
}

/* A ray is tested afterwards as it is, so any excess may be cut off. */
static void restore_scalars(Standard *standard, VectorRole role, const double *reduced, double *x) {
  const ReducedProblem *problem = standard->problem;

  for (int64_t j = 0; j < problem->block_index.scalars; j++) {
    const Interval bounds = role == AS_RAY ? interval_recession(problem->bounds[j]) : problem->bounds[j];
    const double factor = standard->scaling.scalar[j];
    x[j] = (role == AS_RAY ? 0 : scalar_origin(problem, j)) +
           (problem->scalar_gone[j] ? 0 : factor * reduced[standard->scalar_place[j]]);
    const double excess = interval_excess(bounds, x[j]);
    if (excess > 0 && (role == AS_RAY || excess <= ROUNDING_EXCESS * (fabs(factor) + fabs(x[j]))))
      x[j] = interval_clip(bounds, x[j]);
  }
}

static void restore_multipliers(const Standard *standard, VectorRole role, const double *reduced, double *y) {
  const ReducedProblem *problem = standard->problem;
  forest_spread(standard->link, reduced, y);
  for (int64_t i = problem->model->rows - 1, leaf = standard->linked_rows; i >= 0; i--) {
    const double value = standard->new_row[i] < 0 ? 0 : y[--leaf];
    const bool wrong_sign = !isfinite(interval_pressed_end(problem->limits[i], value)) && !isnan(value);
    const bool cleared = wrong_sign && (role == AS_RAY || fabs(value) <= ROUNDING_EXCESS);
    y[i] = cleared ? 0 : standard->dual_unit * standard->scaling.row[i] * value;
  }
}

void standard_restore(Standard *standard, const Conic *conic, Side side, VectorRole role,
                      const double *reduced, double *restored) {
  if (side == SIDE_DUAL) {
    restore_multipliers(standard, role, reduced, restored);
    return;
  }
  reduced = conic_send_home(conic, reduced);
  restore_scalars(standard, role, reduced, restored);
  map_blocks(standard, conic->given, reduced, standard->problem->model->layout, restored, true);
}

static void fill_slacks(Standard *standard, const double *x, double *reduced) {
  const ReducedProblem *problem = standard->problem;
  const Columns *columns = &problem->model->columns;
  Sum *activity = problem->sums;
  memset(activity, 0, (size_t)problem->model->rows * sizeof *activity);
  for (int64_t j = 0; j < columns->count; j++) {
    if (!reduced_problem_has_column(problem, j)) continue;
    const double value = block_index_weight(&problem->block_index, j) * x[columns->local[j]];
    column_add_to(columns, j, value, activity);
  }
  const WholeTerms *whole = problem->model->whole_terms;
  if (whole) {
    whole_terms_apply(whole, problem->model->layout, x, 1, false, standard->by_term);
    reduce_sums(problem->team, standard->by_term, whole->count);
  }
  for (int64_t t = 0; whole && t < whole->count; t++) {
    const int64_t i = counted_term_row(&problem->block_index, t);
    if (i >= 0) sum_add(&activity[i], whole->terms[t].weight * standard->by_term[t]);
  }
  model_fold_rows(problem->model, MPI_SUM, 2, (double *)activity);
  for (int64_t i = 0; i < problem->model->owners->owned; i++) {
    if (standard->slack_place[i] < 0) continue;
    const Interval limits = problem->limits[i];
    const double slack =
        hangs_from_top(limits) ? limits.up - activity[i].value : activity[i].value - limits.lo;
    reduced[standard->slack_place[i]] = slack * standard->scaling.row[i] / standard->primal_unit;
  }
}

static void reduce_point(Standard *standard, const Conic *conic, const double *x, double *placed) {
  const ReducedProblem *problem = standard->problem;
  double *reduced = conic_open_at_home(conic, placed), *far_slack = reduced + standard->first_far_place;
  for (int64_t j = 0; j < problem->block_index.scalars; j++) {
    const Interval bounds = problem->bounds[j];
    if (problem->scalar_gone[j]) continue;
    reduced[standard->scalar_place[j]] = (x[j] - scalar_origin(problem, j)) / standard->scaling.scalar[j];
    if (!scalar_is_far_from_bounds(problem, j)) continue;
    if (isfinite(bounds.lo)) *far_slack++ = 1 - x[j] / bounds.lo;
    if (isfinite(bounds.up)) *far_slack++ = 1 - x[j] / bounds.up;
  }
  fill_slacks(standard, x, reduced);
  map_blocks(standard, problem->model->layout, x, conic->given, reduced, false);
  conic_fetch_from_home(conic, placed);

  const int64_t boxes = conic->space->boxes;
  for (int64_t k = 0; k < boxes; k++)
    placed[conic->layout->size + k] = conic->b[conic->rows + k] - placed[conic->layout->scalars - boxes + k];
}

/* A limit that presolve has dropped is implied by the bounds, which take over its multiplier. */
static void reduce_multipliers(Standard *standard, const Conic *conic, const double *y, double *reduced) {
  const ReducedProblem *problem = standard->problem;
  double *leaves = (double *)problem->sums;
  for (int64_t i = 0, leaf = 0; i < problem->model->rows; i++) {
    if (standard->new_row[i] < 0) continue;
    const bool is_taken =
        i < problem->model->owners->owned && isfinite(interval_pressed_end(problem->limits[i], y[i]));
    leaves[leaf++] = is_taken ? y[i] / (standard->dual_unit * standard->scaling.row[i]) : 0;
  }
  vector_zero(conic->rows, reduced);
  forest_collect(standard->link, MPI_SUM, leaves, reduced);
  conic_fold_rows(conic, reduced);
}

void standard_reduce(Standard *standard, const Conic *conic, Side side, const double *point,
                     double *reduced) {
  (side == SIDE_PRIMAL ? reduce_point : reduce_multipliers)(standard, conic, point, reduced);
}
