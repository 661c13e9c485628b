#include "path/conic/ipm/newton.h"

#include <math.h>

#include "dist/reduce.h"

enum { BACKTRACKS = 6 };
/* A free variable is weighed as if mu were FREE_MU_FRACTION mu, or least_free_mu if that is more. */
static const double FREE_MU_FRACTION = 1e-2; /* held back more, it lags behind, and the others' steps jam */
static const double LEAST_FREE_MU = 1e-7;    /* of a typical x times a typical s */

/* Correctors pay the more, the costlier a factorisation is beside a solve. On a PSD block, one also costs
 * about two eigendecompositions. */
static int count_correctors(const Conic *conic, const GramFacts *facts) {
  const Shape *shape = &conic->layout->shape;
  if (!shape_has_psd_block(shape)) return facts->factor_flops > 8 * facts->solve_flops ? 3 : 2;
  const double correctors = facts->factor_flops / (facts->solve_flops + 2 * space_spectral_flops(shape));
  return correctors > 16 ? 3 : correctors > 4 ? 2 : correctors > 1.5 ? 1 : 0;
}

LminCode newton_create(Conic *conic, ScaledProjector *scaled, const double *b, const double *c,
                       Newton **out) {
  Newton *newton = *out = POOL_OBJECT(conic->team, Newton);
  if (newton) {
    *newton = (Newton){newton->pool, conic, scaled, b, .c = c};
    double **vectors[] = {
        &newton->x,  &newton->s,  &newton->dual_residual, &newton->v,          &newton->scaled_residual,
        &newton->dx, &newton->ds, &newton->total,         &newton->unscaled_dx};
    for (size_t k = 0; k < sizeof vectors / sizeof *vectors; k++)
      *vectors[k] = space_new_vector(conic->space, &newton->pool);
    newton->correctors = count_correctors(conic, projector_facts(scaled->projector));
    if (newton->correctors > 0 && conic_has_blocks(conic))
      newton->unscaled_trial = space_new_vector(conic->space, &newton->pool);
    newton->y = conic_new_row_vector(conic, &newton->pool);
    newton->dy = conic_new_row_vector(conic, &newton->pool);
    newton->more_dy = conic_new_row_vector(conic, &newton->pool);
    newton->primal_residual = conic_new_row_vector(conic, &newton->pool);
  }
  return team_agree(conic->team);
}

void newton_destroy(Newton *newton) {
  if (newton) pool_release(&newton->pool);
}

void newton_measure(Newton *newton) {
  const Conic *conic = newton->conic;
  const Space *space = conic->space;
  double *rp = newton->primal_residual, *rd = newton->dual_residual;
  conic_apply(conic, newton->x, rp);
  vector_combine(conic->row_size, 1, newton->b, -1, rp, rp);
  /* A box row's multiplier is minus the slack of its partner. */
  vector_combine(space->boxes, -1, newton->s + space_partner_offset(space), 0, newton->s,
                 newton->y + conic->rows);
  conic_adjoint(conic, newton->y, rd);
  for (int64_t k = 0; k < space->size; k++) rd[k] = newton->c[k] - rd[k] - newton->s[k];

  const int64_t n = space->size;
  double sums[] = {vector_dot(n, newton->c, newton->x),
                   conic_row_dot_part(conic, newton->b, newton->y),
                   vector_dot(n, newton->x, newton->s),
                   conic_row_dot_part(conic, rp, rp),
                   vector_dot(n, rd, rd),
                   vector_dot(conic->counted_rows, newton->b, newton->b),
                   vector_dot(n, newton->c, newton->c),
                   vector_dot(n, newton->x, newton->x),
                   vector_dot(n, newton->s, newton->s)};
  reduce_sums(conic->team, sums, sizeof sums / sizeof *sums);
  NewtonGauge *gauge = &newton->gauge;
  *gauge = (NewtonGauge){sums[0],       sums[1],       sums[2] / fmax(1, (double)space->degree),
                         sqrt(sums[3]), sqrt(sums[4]), sqrt(sums[5]),
                         sqrt(sums[6]), sqrt(sums[7]), .s_norm = sqrt(sums[8])};
  gauge->error =
      fmax(fmax(gauge->primal_residual / (1 + gauge->b_norm), gauge->dual_residual / (1 + gauge->c_norm)),
           fmax(fabs(gauge->primal - gauge->dual), sums[2]) / (1 + fabs(gauge->primal) + fabs(gauge->dual)));
}

LminCode newton_start_cold(Newton *newton, double x_push, double s_push) {
  Conic *conic = newton->conic;
  Space *space = conic->space;
  Projector *plain = NULL;
  TRY(conic_plain_projector(conic, &plain));
  vector_zero(space->size, newton->x);
  projector_project(plain, newton->b, newton->x, NULL);
  vector_copy(space->size, newton->c, newton->s);
  projector_project(plain, NULL, newton->s, newton->y);
  vector_scale(conic->row_size, -1, newton->y);
  space_fill_free(space, 0, newton->s);

  /* Mehrotra's rule: into the cone, and then far enough that no product of eigenvalues is small. */
  const double degree = fmax(1, (double)space->degree);
  space_add_identity(space, fmax(-1.5 * space_lambda_min(space, newton->x), 0) + 1e-2, newton->x);
  space_add_identity(space, fmax(-1.5 * space_lambda_min(space, newton->s), 0) + 1e-2, newton->s);
  const double product = space_dot(space, newton->x, newton->s);
  const double x_trace = space_trace(space, newton->x), s_trace = space_trace(space, newton->s);
  space_add_identity(space, x_push * product / (2 * s_trace) + (x_push - 1) * x_trace / degree, newton->x);
  space_add_identity(space, s_push * product / (2 * x_trace) + (s_push - 1) * s_trace / degree, newton->s);
  newton_measure(newton);
  newton->kappa = newton->gauge.mu;
  return LMIN_OK;
}

/* A large weight on free variables drowns the other terms of the Gram matrix in rounding, which spoils the
 * primal residual. A small one leaves a dual residual. So the limit gives way as far as the dual residual is
 * the larger; by the root of their ratio, lest the two take turns. */
static double least_free_mu(const NewtonGauge *gauge, double coordinates) {
  const double primal = gauge->primal_residual / (1 + gauge->b_norm),
               dual = gauge->dual_residual / (1 + gauge->c_norm);
  return LEAST_FREE_MU * gauge->x_norm * gauge->s_norm / coordinates *
         (primal < dual ? sqrt(primal / dual) : 1);
}

/* A free variable gets the weight that it would have on the central path at a distance from a bound of a few
 * times its size and that of a typical coordinate: a proximal term that fades with mu. With b = 0, x may
 * shrink to nothing, and then sets no scale. Mu counts only as far as the objective has drawn x out, or
 * multipliers that run off along a ray would never satisfy their free columns. */
static void weigh_free_variables(Newton *newton) {
  const Space *space = newton->conic->space;
  const NewtonGauge *gauge = &newton->gauge;
  const double coordinates = (double)(space->layout->shape.coordinates + space->total_boxes);
  const bool has_scale = space->degree > 0 && gauge->b_norm > 0;
  const double typical = fmax(gauge->x_norm / sqrt(coordinates), has_scale ? 0 : 1);
  const double growth = gauge->c_norm > 0 ? gauge->x_norm : 0;
  const double mu =
      space->degree > 0
          ? fmin(fmax(gauge->mu * FREE_MU_FRACTION, least_free_mu(gauge, coordinates)), 1 + growth)
          : 1e-8;
  for (int64_t k = 0; k < space->frees; k++)
    newton->scaled->metric->factors[k] = 3 * (typical + fabs(newton->x[k])) / sqrt(mu);
}

/* trial = point + length * step, shortened until it is in the interior. Returns that length, or 0. */
static double settle_inside(Space *space, const double *point, const double *step, double length,
                            double *trial) {
  for (int attempt = 0; attempt < BACKTRACKS && length > 0; attempt++, length *= 0.7) {
    vector_combine(space->size, 1, point, length, step, trial);
    if (space_is_interior(space, trial)) return length;
  }
  return 0;
}

bool newton_advance(Newton *newton, const double *unscaled_dx, double p, double d, double residual_fraction) {
  const Conic *conic = newton->conic;
  Space *space = conic->space;
  double *unscaled_ds = newton->total;
  conic_adjoint(conic, newton->dy, unscaled_ds);
  vector_combine(space->size, residual_fraction, newton->dual_residual, -1, unscaled_ds, unscaled_ds);
  space_fill_free(space, 0, unscaled_ds);
  p = settle_inside(space, newton->x, unscaled_dx, p, newton->dx);
  d = settle_inside(space, newton->s, unscaled_ds, d, newton->ds);
  if (p > 0) vector_swap(&newton->x, &newton->dx);
  if (d > 0) vector_swap(&newton->s, &newton->ds);
  if (d > 0) vector_add(conic->rows, d, newton->dy, newton->y);
  newton_measure(newton);
  return p > 0 || d > 0;
}

LminCode newton_rescale(Newton *newton, bool *factored) {
  Space *space = newton->conic->space;
  Metric *metric = newton->scaled->metric;
  const NewtonGauge *gauge = &newton->gauge;
  metric->precision = PRECISION_SINGLE;
  *factored = metric_nesterov_todd(metric, newton->x, newton->s, newton->v);
  metric->unit_weight = (1 + gauge->x_norm) / (1 + gauge->s_norm);
  weigh_free_variables(newton);
  /* No step leaves less than the rounding of x itself. */
  newton->accuracy =
      fmax(fmax(1e-13 * (1 + gauge->b_norm), 1e-16 * gauge->x_norm), 1e-4 * gauge->primal_residual);
  if (*factored) TRY(projector_factor(newton->scaled->projector, factored));
  if (!*factored) return LMIN_OK;
  /* Once the dual residual is mere rounding, a block is spared the work of scaling it. */
  if (!conic_has_blocks(newton->conic) || gauge->dual_residual > 1e-14 * (gauge->c_norm + gauge->s_norm))
    metric_map(metric, space, MAP_SLACK_IN, newton->dual_residual, newton->scaled_residual);
  else
    vector_zero(space->size, newton->scaled_residual);
  return LMIN_OK;
}

void newton_visit(Newton *newton, StateVisitor *visitor) {
  state_number(visitor, "kappa", &newton->kappa);
  state_vector(visitor, "x", newton->x);
  state_vector(visitor, "s", newton->s);
  visitor->item(visitor, "y", STATE_ROWS, newton->y, 0);
  if (visitor->loading) newton_measure(newton);
}
