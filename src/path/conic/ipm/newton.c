#include "path/conic/ipm/newton.h"

#include <math.h>

#include "dist/reduce.h"

enum { BACKTRACKS = 6 };
/* Among so many blocks, as among an LP's scalars, a few that are far from central cut a step short.
 * Correctors then pay whatever they cost: two take the cliques of a power grid from 50 steps or more to
 * about 30. */
enum { MANY_BLOCKS = 16, CORRECTORS_OF_MANY = 2 };
static const double LEFT_RESIDUAL = 1e-2;   /* of the primal residual: few steps remove more than the rest */
static const double LEFT_GAP = 1e-2;        /* of the complementarity: a residual below it holds nothing up */
static const double HARMLESS_ERROR = 1e-3;  /* see settle_proximal_term */
static const double ROUNDING_ERROR = 1e-15; /* a relative error that is harmless at any gap */
static const double UNFELT_RESIDUAL = 1e-2; /* of the slack's least eigenvalue, which is about mu / |x| */
/* A warm start's eigenvalues are raised to this fraction of its depth outside the cone, and then pushed. */
static const double WARM_LEVEL = 0.2, LEAST_WARM_LEVEL = 1e-4, WARM_PUSH = 0.4;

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
    *newton = (Newton){newton->pool, conic, scaled, b, .c = c, .least_s_norm = INFINITY, .shrinkage = 1};
    double **vectors[] = {
        &newton->x,  &newton->s,  &newton->dual_residual, &newton->v,          &newton->scaled_residual,
        &newton->dx, &newton->ds, &newton->total,         &newton->unscaled_dx};
    for (size_t k = 0; k < sizeof vectors / sizeof *vectors; k++)
      *vectors[k] = space_new_vector(conic->space, &newton->pool);
    newton->correctors = count_correctors(conic, projector_facts(scaled->projector));
    newton->has_many_matrices =
        conic->layout->shape.block_count >= MANY_BLOCKS && shape_has_psd_block(&conic->layout->shape);
    newton->most_correctors = newton->has_many_matrices && newton->correctors < CORRECTORS_OF_MANY
                                  ? CORRECTORS_OF_MANY
                                  : newton->correctors;
    if (newton->most_correctors > 0 && conic_has_blocks(conic))
      newton->unscaled_trial = space_new_vector(conic->space, &newton->pool);
    newton->proximal = proximal_create(&newton->pool, conic);
    newton->quadratic = quadratic_exists(&conic->quadratic) ? &conic->quadratic : NULL;
    newton->qx = POOL_NEW(&newton->pool, double, conic->quadratic.scalars);
    newton->removed = conic_new_row_vector(conic, &newton->pool);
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

  const int64_t n = space->size, curved = newton->quadratic ? newton->quadratic->scalars : 0;
  vector_zero(curved, newton->qx);
  const double square = newton->quadratic ? quadratic_apply(newton->quadratic, newton->x, newton->qx) / 2 : 0;
  vector_add(curved, 1, newton->qx, rd);
  double sums[] = {vector_dot(n, newton->c, newton->x) + square,
                   conic_row_dot_part(conic, newton->b, newton->y) - square,
                   vector_dot(n, newton->x, newton->s),
                   conic_row_dot_part(conic, rp, rp),
                   vector_dot(n, rd, rd),
                   vector_dot(conic->counted_rows, newton->b, newton->b),
                   vector_dot(n, newton->c, newton->c) + vector_dot(curved, newton->qx, newton->qx),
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
  newton->least_s_norm = fmin(newton->least_s_norm, gauge->s_norm);
}

void newton_push(Newton *newton, double x_push, double s_push) {
  Space *space = newton->conic->space;
  const double degree = fmax(1, (double)space->degree), product = space_dot(space, newton->x, newton->s);
  const double x_trace = space_trace(space, newton->x), s_trace = space_trace(space, newton->s);
  space_add_identity(space, x_push * product / (2 * s_trace) + fmax(x_push - 1, 0) * x_trace / degree,
                     newton->x);
  space_add_identity(space, s_push * product / (2 * x_trace) + fmax(s_push - 1, 0) * s_trace / degree,
                     newton->s);
  newton_measure(newton);
  newton->kappa = newton->gauge.mu;
}

LminCode newton_start_cold(Newton *newton, double x_push, double s_push) {
  Conic *conic = newton->conic;
  Space *space = conic->space;
  Projector *plain = NULL;
  TRY(conic_plain_projector(conic, &plain));
  vector_zero(space->size, newton->x);
  projector_project(plain, newton->b, newton->x, NULL);
  vector_copy(space->size, newton->c, newton->s);
  if (newton->quadratic) quadratic_apply(newton->quadratic, newton->x, newton->s);
  projector_project(plain, NULL, newton->s, newton->y);
  vector_scale(conic->row_size, -1, newton->y);
  space_fill_free(space, 0, newton->s);

  space_add_identity(space, fmax(-1.5 * space_lambda_min(space, newton->x), 0) + 1e-2, newton->x);
  space_add_identity(space, fmax(-1.5 * space_lambda_min(space->dual, newton->s), 0) + 1e-2, newton->s);
  newton_push(newton, x_push, s_push);
  return LMIN_OK;
}

/* Raises the eigenvalues of z to the level. */
static void raise_to(Newton *newton, Space *space, double level, double *z) {
  space_decompose(space, z, PRECISION_DOUBLE);
  space_lift(space, z, level, newton->dx);
  vector_add(space->size, 1, newton->dx, z);
}

void newton_start_warm(Newton *newton, const double *x, const double *y) {
  const Conic *conic = newton->conic;
  Space *space = conic->space;
  vector_copy(space->size, x, newton->x);
  vector_copy(conic->row_size, y, newton->y);
  conic_slack(conic, newton->c, newton->y, newton->s);
  if (newton->quadratic) quadratic_apply(newton->quadratic, x, newton->s);
  space_fill_free(space, 0, newton->s);
  const double depth = fmax(-space_lambda_min(space, newton->x), -space_lambda_min(space->dual, newton->s));
  const double level = fmax(WARM_LEVEL * depth, LEAST_WARM_LEVEL);
  raise_to(newton, space, level, newton->x);
  raise_to(newton, space->dual, level, newton->s);
  newton_push(newton, WARM_PUSH, WARM_PUSH);
}

void newton_begin_direction(Newton *newton, const double *total, double fraction) {
  const int64_t size = newton->conic->space->size;
  vector_copy(size, total, newton->dx);
  proximal_damp(&newton->proximal, newton->dx);
  vector_add(size, -fraction, newton->scaled_residual, newton->dx);
}

/* A block's comes from the dual equation. A scalar's is the scaled one, which the step length has kept in the
 * cone: the proximal term, and what the solves miss on kept columns, then go to the dual residual. */
static void unscale_slack_step(Newton *newton, double residual_fraction, double *out) {
  const Conic *conic = newton->conic;
  const Space *space = conic->space;
  const double *factors = newton->scaled->metric->factors;
  if (conic_has_blocks(conic)) {
    conic_adjoint(conic, newton->dy, out);
    vector_combine(space->size, residual_fraction, newton->dual_residual, -1, out, out);
  }
  for (int64_t j = space->frees; j < conic->layout->scalars; j++) out[j] = newton->ds[j] / factors[j];
  for (int64_t j = space_partner_offset(space); j < space->size; j++) out[j] = newton->ds[j] / factors[j];
  proximal_damp(&newton->proximal, out);
  space_fill_free(space, 0, out);
}

/* Sets the term for the next step. An error is harmless while it is far below the complementarity, and must
 * be gone when that meets a tolerance. It must stay below c too, or multipliers that run off give no ray. */
static void settle_proximal_term(Newton *newton, const double *dx) {
  const NewtonGauge *gauge = &newton->gauge;
  Proximal *proximal = &newton->proximal;
  const double gap = newton_relative_gap(newton), dual_size = 1 + gauge->c_norm + gauge->s_norm;
  const double harmless = HARMLESS_ERROR * fmin(gap * gap, (1 + gauge->c_norm) / dual_size);
  proximal_balance(proximal, newton->shortfall / (1 + gauge->b_norm),
                   proximal_gradient_norm(proximal, newton->quadratic, newton->scaled->metric, dx) /
                       dual_size,
                   fmax(harmless, ROUNDING_ERROR));
  proximal_follow_step(proximal,
                       (ProximalStep){dx, newton->dy, newton->x, newton->y, newton->dual_residual, gauge->mu},
                       newton->more_dy);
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
  unscale_slack_step(newton, residual_fraction, unscaled_ds);
  settle_proximal_term(newton, unscaled_dx);
  p = settle_inside(space, newton->x, unscaled_dx, p, newton->dx);
  d = settle_inside(space->dual, newton->s, unscaled_ds, d, newton->ds);
  if (p > 0) vector_swap(&newton->x, &newton->dx);
  if (d > 0) vector_swap(&newton->s, &newton->ds);
  if (d > 0) vector_add(conic->rows, d, newton->dy, newton->y);
  newton->length = fmin(p, d), newton->tau = 1;
  newton_measure(newton);
  return p > 0 || d > 0;
}

/* A residual may stay as long as it is small beside the relative gap, and beside the gap once the multipliers
 * weigh it, but must not grow. No step leaves less than the rounding of x itself. */
static double choose_accuracy(const Newton *newton) {
  const NewtonGauge *gauge = &newton->gauge;
  const double beside_gap = fmin(newton_relative_gap(newton) * (1 + gauge->b_norm),
                                 gauge->mu * (double)newton->conic->space->degree / (1 + gauge->s_norm));
  return fmax(
      fmax(1e-13 * (1 + gauge->b_norm), 1e-16 * gauge->x_norm),
      fmax(LEFT_RESIDUAL * gauge->primal_residual, fmin(LEFT_GAP * beside_gap, gauge->primal_residual / 2)));
}

static void scale_residual_of_scalars(Newton *newton) {
  const Space *space = newton->conic->space;
  const double *factors = newton->scaled->metric->factors, *residual = newton->dual_residual;
  double *scaled = newton->scaled_residual;
  vector_zero(space->size, scaled);
  for (int64_t j = 0; j < space->layout->scalars; j++) scaled[j] = factors[j] * residual[j];
  for (int64_t j = space_partner_offset(space); j < space->size; j++) scaled[j] = factors[j] * residual[j];
}

LminCode newton_rescale(Newton *newton, bool *factored) {
  Space *space = newton->conic->space;
  Metric *metric = newton->scaled->metric;
  const NewtonGauge *gauge = &newton->gauge;
  metric->precision = PRECISION_SINGLE;
  *factored = metric_nesterov_todd(metric, newton->x, newton->s, newton->v);
  metric->unit_weight = (1 + gauge->x_norm) / (1 + gauge->s_norm);
  proximal_cap_weights(&newton->proximal, newton->quadratic, metric);
  newton->accuracy = choose_accuracy(newton), newton->shortfall = 0;
  if (*factored) TRY(projector_factor(newton->scaled->projector, factored));
  if (!*factored) return LMIN_OK;
  /* Once the slack cannot feel the dual residual, a block is spared the work of scaling it. */
  if (!conic_has_blocks(newton->conic) || gauge->dual_residual * gauge->x_norm > UNFELT_RESIDUAL * gauge->mu)
    metric_map(metric, space, MAP_SLACK_IN, newton->dual_residual, newton->scaled_residual);
  else
    scale_residual_of_scalars(newton);
  return LMIN_OK;
}

void newton_visit(Newton *newton, StateVisitor *visitor) {
  state_number(visitor, "kappa", &newton->kappa);
  state_vector(visitor, "x", newton->x);
  state_vector(visitor, "s", newton->s);
  visitor->item(visitor, "y", STATE_ROWS, newton->y, 0);
  if (visitor->version > 4) {
    state_number(visitor, "least_s_norm", &newton->least_s_norm);
    state_number(visitor, "shrinkage", &newton->shrinkage);
    proximal_visit(&newton->proximal, visitor);
  }
  if (visitor->loading) newton_measure(newton);
}
