#include "path/conic/ipm/proximal.h"

#include <math.h>

#include "affine/conic_rows.h"
#include "affine/matrix.h"
#include "dist/reduce.h"
#include "model/interval.h"

static const double FIRST_STRENGTH = 1e-8;  /* sqrt(eps) */
static const double LEAST_STRENGTH = 1e-14; /* a solve has two digits left */
static const double MOST_STRENGTH = 1e-5;   /* a step can still grow 1e5 times from the last one */
static const double STRENGTH_CHANGE = 10;   /* in one step, where one error is so many times the other */
static const double LEAST_SHARE = 1e-8;     /* of the mean L or D: a scalar that stood still may move next */
static const double LEAST_RHO = 1e-13;      /* of a coupled scalar's diagonal in Q, which may be singular */
static const double SLACK_ROUNDING =
    1e-15; /* of the terms of A*y: it must not move a scalar by more than L */

Proximal proximal_create(Pool *pool, const Conic *conic) {
  return (Proximal){conic, FIRST_STRENGTH, POOL_NEW(pool, double, conic->layout->scalars),
                    .damping = POOL_NEW(pool, double, conic->layout->scalars)};
}

void proximal_visit(Proximal *proximal, StateVisitor *visitor) {
  state_number(visitor, "proximal_strength", &proximal->strength);
  visitor->item(visitor, "proximal_stiffness", STATE_SLICE, proximal->stiffness,
                proximal->conic->layout->scalars);
}

void proximal_cap_weights(Proximal *proximal, const Quadratic *q, Metric *metric) {
  const Space *space = proximal->conic->space;
  const int64_t boxed = space_boxed_offset(space), to_partner = space_partner_offset(space) - boxed;
  const double usual_stiffness = 1 / metric->unit_weight;
  double *factors = metric->factors;
  proximal->is_damped = false;
  metric->has_couplings = q && quadratic_is_coupled(q);
  for (int64_t j = 0; j < space->layout->scalars; j++) {
    double rho = proximal->strength * (proximal->stiffness[j] > 0 ? proximal->stiffness[j] : usual_stiffness);
    const double curvature = q ? q->diagonal[j] : 0;
    if (curvature > 0)
      rho = quadratic_couples(q, j) ? larger(rho, LEAST_RHO * curvature) : larger(rho - curvature, 0);
    proximal->damping[j] = 1;
    if (j < space->frees) {
      factors[j] = 1 / sqrt(rho + curvature);
      continue;
    }
    /* The barriers of the bounds give a part of rho, or all. */
    if (j >= boxed) rho -= 1 / (factors[j + to_partner] * factors[j + to_partner]);
    const double excess = larger(rho * factors[j] * factors[j], 1) + curvature * factors[j] * factors[j];
    if (!(excess > 1)) continue;
    factors[j] *= proximal->damping[j] = 1 / sqrt(excess);
    proximal->is_damped = true;
  }
}

VECTORISED void proximal_damp(const Proximal *proximal, double *vector) {
  const int64_t scalars = proximal->is_damped ? proximal->conic->layout->scalars : 0;
#pragma omp simd
  for (int64_t j = 0; j < scalars; j++) vector[j] *= proximal->damping[j];
}

VECTORISED void proximal_undamp(const Proximal *proximal, double *vector) {
  const int64_t scalars = proximal->is_damped ? proximal->conic->layout->scalars : 0;
#pragma omp simd
  for (int64_t j = 0; j < scalars; j++) vector[j] /= proximal->damping[j];
}

void proximal_balance(Proximal *proximal, double primal_error, double dual_error, double harmless) {
  if (dual_error > fmax(STRENGTH_CHANGE * primal_error, harmless))
    proximal->strength = fmax(proximal->strength / STRENGTH_CHANGE, LEAST_STRENGTH);
  if (primal_error > fmax(STRENGTH_CHANGE * dual_error, harmless))
    proximal->strength = fmin(proximal->strength * STRENGTH_CHANGE, MOST_STRENGTH);
}

double proximal_gradient_norm(const Proximal *proximal, const Quadratic *q, const Metric *metric,
                              const double *dx) {
  const Space *space = proximal->conic->space;
  const int64_t count = proximal->is_damped ? space->layout->scalars : space->frees;
  double squares = 0;
  for (int64_t j = 0; j < count; j++) {
    const double share = j < space->frees ? 1 : 1 - proximal->damping[j] * proximal->damping[j];
    const double gradient =
        share * dx[j] / (metric->factors[j] * metric->factors[j]) - (q ? q->diagonal[j] * dx[j] : 0);
    squares += gradient * gradient;
  }
  return sqrt(reduce_sum(space->team, squares));
}

/* rows = |A| |dx| */
static void sum_terms(const Conic *conic, const double *dx, double *rows) {
  const Matrix *matrix = conic->matrix;
  vector_zero(conic->rows, rows);
  for (int64_t j = 0; j < matrix->columns; j++) {
    const double step = dx[j < matrix->scalars ? j : matrix->touched[j - matrix->scalars]];
    for (int64_t k = matrix->start[j]; k < matrix->start[j + 1]; k++)
      rows[matrix->row[k]] += fabs(matrix->value[k] * step);
  }
  matrix_add_terms(conic->matrix, dx, true, rows);
  const Linking *linking = &conic->linking;
  linking_spread(linking, dx);
  for (int64_t k = 0; k < linking->entry_count; k++)
    rows[linking->entries[k].row] +=
        fabs(linking->entries[k].value * linking->whole[linking->entries[k].column]);
  conic_fold_rows(conic, rows);
}

/* The columns that are cut over the ranks are empty in the matrix. `rows` has 1 / (|A| |dx|). */
static void measure_linking_columns(const Linking *linking, ProximalStep step, const double *rows,
                                    double noise, double *reach, double *pull) {
  if (linking->count == 0) return;
  double *terms = linking->whole, *notice = linking->whole + linking->count;
  vector_zero(2 * linking->count, linking->whole);
  for (const LinkingEntry *entry = linking->entries; entry < linking->entries + linking->entry_count;
       entry++) {
    const int64_t i = entry->row, h = entry->column;
    notice[h] = larger(notice[h], fabs(entry->value) * rows[i]);
    terms[h] += fabs(entry->value) * (fabs(step.dy[i]) + noise * fabs(step.y[i]));
  }
  linking_collect(linking, pull);
  reduce_maxima(linking->team, notice, linking->count);
  for (int64_t h = 0; h < linking->count; h++)
    if (linking->scalar[h] >= 0 && notice[h] > 0) reach[linking->scalar[h]] = 1 / notice[h];
}

/* L and D by scalar. */
static void measure_step(const Proximal *proximal, ProximalStep step, double *rows, double *reach,
                         double *pull) {
  const Conic *conic = proximal->conic;
  const Matrix *matrix = conic->matrix;
  const double noise = SLACK_ROUNDING / proximal->strength;
  sum_terms(conic, step.dx, rows);
  for (int64_t i = 0; i < conic->rows; i++) rows[i] = 1 / rows[i];
  for (int64_t j = 0; j < matrix->scalars; j++) {
    double notice = 0, terms = fabs(step.dual_residual[j]);
    for (int64_t k = matrix->start[j]; k < matrix->start[j + 1]; k++) {
      const int64_t i = matrix->row[k];
      notice = larger(notice, fabs(matrix->value[k]) * rows[i]);
      terms += fabs(matrix->value[k]) * (fabs(step.dy[i]) + noise * fabs(step.y[i]));
    }
    reach[j] = notice > 0 ? 1 / notice : fabs(step.dx[j]);
    pull[j] = terms;
  }
  measure_linking_columns(&conic->linking, step, rows, noise, reach, pull);
}

void proximal_follow_step(Proximal *proximal, ProximalStep step, double *rows) {
  const Space *space = proximal->conic->space;
  const int64_t scalars = space->layout->scalars, total = space->layout->shape.scalars;
  if (total == 0) return;
  double *reach = proximal->stiffness, *pull = proximal->damping, sums[2] = {0, 0};
  measure_step(proximal, step, rows, reach, pull);
  for (int64_t j = 0; j < scalars; j++) sums[0] += reach[j], sums[1] += pull[j];
  reduce_sums(space->team, sums, 2);
  const double least_reach = LEAST_SHARE * sums[0] / (double)total,
               least_pull = LEAST_SHARE * sums[1] / (double)total;
  /* The term must not outweigh the slack that the central path gives a scalar, mu / x. */
  const double most_product = step.mu > 0 ? step.mu / FIRST_STRENGTH : INFINITY;
  const int64_t boxed = space_boxed_offset(space), to_partner = space_partner_offset(space) - boxed;
  for (int64_t j = 0; j < scalars; j++) {
    const double room = j < boxed ? fabs(step.x[j]) : smaller(step.x[j], step.x[j + to_partner]);
    proximal->stiffness[j] =
        least_reach > 0 ? smaller(pull[j] + least_pull, most_product / room) / (reach[j] + least_reach) : 0;
  }
}
