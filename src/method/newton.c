#include "method/newton.h"

#include <math.h>

#include "dist/reduce.h"

enum { BACKTRACKS = 6 };

static bool is_linear(const Newton *newton) {
  return newton->conic->layout->shape.block_count == 0;
}

LminCode newton_create(Conic *conic, Lens *lens, const double *b, const double *c, Newton **out) {
  Newton *newton = *out = POOL_OBJECT(conic->team, Newton);
  if (newton) {
    *newton = (Newton){newton->pool, conic, lens, b, .c = c};
    double **vectors[] = {
        &newton->x,  &newton->s,  &newton->dual_residual, &newton->v,          &newton->scaled_residual,
        &newton->dx, &newton->ds, &newton->total,         &newton->unscaled_dx};
    for (size_t k = 0; k < sizeof vectors / sizeof *vectors; k++)
      *vectors[k] = space_new_vector(conic->space, &newton->pool);
    newton->y = conic_new_row_vector(conic, &newton->pool);
    newton->dy = conic_new_row_vector(conic, &newton->pool);
    newton->more_dy = conic_new_row_vector(conic, &newton->pool);
    const GramFacts *facts = projector_facts(lens->projector);
    newton->correctors = !is_linear(newton) ? 0 : facts->factor_flops > 8 * facts->solve_flops ? 3 : 2;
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

  const int64_t n = space->size, first = conic->team->rank == 0 ? 0 : conic->rows,
                rows = conic->row_size - first;
  double sums[] = {vector_dot(n, newton->c, newton->x),
                   vector_dot(rows, newton->b + first, newton->y + first),
                   vector_dot(n, newton->x, newton->s),
                   vector_dot(rows, rp + first, rp + first),
                   vector_dot(n, rd, rd),
                   first == 0 ? vector_dot(conic->rows, newton->b, newton->b) : 0,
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
  return LMIN_OK;
}

/* A free variable gets the weight that it would have on the central path at a distance from a bound of a few
 * times its size: a proximal term that fades with mu. Mu counts only as far as x has grown, or multipliers that run off
 * along a ray would never satisfy their free columns. */
static void weigh_free_variables(Newton *newton) {
  const Space *space = newton->conic->space;
  const double mu = space->degree > 0 ? fmin(newton->gauge.mu, 1 + newton->gauge.x_norm) : 1e-8;
  for (int64_t k = 0; k < space->frees; k++)
    newton->lens->metric->factors[k] = 3 * (1 + fabs(newton->x[k])) / sqrt(mu);
}

static double accuracy_wanted(const Newton *newton) {
  return fmax(1e-13 * (1 + newton->gauge.b_norm), 1e-4 * newton->gauge.primal_residual);
}

/* Far from the answer one solve is accurate enough. */
static bool needs_refining(const Newton *newton) {
  return newton->gauge.error < 1e-5;
}

/* Projects a scaled step so that it removes the primal residual. On blocks the refinement yields it unscaled
 * too. */
static void project_step(Newton *newton, double *dx, double *dy) {
  Projector *projector = newton->lens->projector;
  if (needs_refining(newton) || !is_linear(newton))
    projector_project_finely(projector, newton->primal_residual, accuracy_wanted(newton), dx, dy,
                             is_linear(newton) ? NULL : newton->unscaled_dx);
  else
    projector_project(projector, newton->primal_residual, dx, dy);
}

/* Toward mu = 0: dx + ds = -v. It projects v + dx, which starts sparse or zero where dx would not. */
static void predict(Newton *newton) {
  Projector *projector = newton->lens->projector;
  const int64_t size = newton->conic->space->size;
  vector_combine(size, -1, newton->scaled_residual, 0, newton->v, newton->ds);
  if (needs_refining(newton))
    projector_project_finely(projector, newton->b, 1e3 * accuracy_wanted(newton), newton->ds, NULL, NULL);
  else
    projector_project(projector, newton->b, newton->ds, NULL);
  vector_combine(size, 1, newton->ds, -1, newton->v, newton->dx);
  vector_scale(size, -1, newton->ds);
  space_fill_free(newton->conic->space, 0, newton->ds);
}

/* dx + ds = total, with A R dx = b - A x and ds = R*(c - A*y - s - A*dy). */
static void correct(Newton *newton) {
  const int64_t size = newton->conic->space->size;
  vector_combine(size, 1, newton->total, -1, newton->scaled_residual, newton->dx);
  project_step(newton, newton->dx, newton->dy);
  vector_combine(size, 1, newton->total, -1, newton->dx, newton->ds);
}

/* Mehrotra's target for mu, from how far the predictor gets. */
static double choose_target(Newton *newton, double p, double d) {
  const Space *space = newton->conic->space;
  const int64_t n = space->size;
  const double gap = newton->gauge.mu * (double)space->degree;
  const double change = reduce_sum(space->team, p * vector_dot(n, newton->dx, newton->v) +
                                                    d * vector_dot(n, newton->v, newton->ds) +
                                                    p * d * vector_dot(n, newton->dx, newton->ds));
  const double ratio = gap > 0 ? fmin(1, fmax(0, 1 + change / gap)) : 0, shortest = fmin(p, d);
  /* Without correctors to mend the centring, a short predictor calls for a cautious target. */
  const double exponent = is_linear(newton) ? 3 : fmax(1, 3 * shortest * shortest);
  return fmax(pow(ratio, exponent), 1e-3) * newton->gauge.mu;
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

static void swap(double **left, double **right) {
  double *kept = *left;
  *left = *right;
  *right = kept;
}

typedef struct {
  double primal, dual;
} Lengths;

/* That share of the way to the boundary, and a full step at most. */
static Lengths lengths_of(Newton *newton, const double *dx, const double *ds, double share) {
  Space *space = newton->conic->space;
  const Lengths reach = {share * space_reach(space, newton->v, dx),
                         share * space_reach(space, newton->v, ds)};
  return (Lengths){reach.primal > 1 ? 1 : reach.primal, reach.dual > 1 ? 1 : reach.dual};
}

/* One of Gondzio's correctors: it aims at longer steps, and mends the products that would stop them. It is
 * kept if the steps do grow. Returns whether another is worth trying. */
static bool even_out(Newton *newton, double target, double share, Lengths *lengths) {
  const Conic *conic = newton->conic;
  const int64_t size = conic->space->size;
  if (!(fmin(lengths->primal, lengths->dual) < 0.85)) return false;
  double *dx = newton->scaled_residual, *ds = newton->total;
  vector_copy(size, newton->dx, dx);
  space_even_out(conic->space, newton->v, newton->dx, fmin(1, 1.5 * lengths->primal + 0.1), newton->ds,
                 fmin(1, 1.5 * lengths->dual + 0.1), target, dx);
  vector_combine(size, 1, dx, 1, newton->ds, ds);
  project_step(newton, dx, newton->more_dy);
  vector_add(size, -1, dx, ds);
  const Lengths longer = lengths_of(newton, dx, ds, share);
  const double gain = sqrt(longer.primal * longer.dual / (lengths->primal * lengths->dual));
  if (!(gain > 1)) return false;
  swap(&newton->dx, &newton->scaled_residual);
  swap(&newton->ds, &newton->total);
  vector_add(conic->row_size, 1, newton->more_dy, newton->dy);
  *lengths = longer;
  return gain > 1.05;
}

static bool advance(Newton *newton, double p, double d) {
  const Conic *conic = newton->conic;
  Space *space = conic->space;
  double *unscaled_ds = newton->total,
         *unscaled_dx = is_linear(newton) ? newton->scaled_residual : newton->unscaled_dx;
  if (is_linear(newton)) metric_map(newton->lens->metric, space, MAP_POINT_OUT, newton->dx, unscaled_dx);
  conic_adjoint(conic, newton->dy, unscaled_ds);
  vector_combine(space->size, 1, newton->dual_residual, -1, unscaled_ds, unscaled_ds);
  space_fill_free(space, 0, unscaled_ds);
  newton->primal_length = p = settle_inside(space, newton->x, unscaled_dx, p, newton->dx);
  newton->dual_length = d = settle_inside(space, newton->s, unscaled_ds, d, newton->ds);
  if (p > 0) swap(&newton->x, &newton->dx);
  if (d > 0) swap(&newton->s, &newton->ds);
  if (d > 0) vector_add(conic->rows, d, newton->dy, newton->y);
  newton_measure(newton);
  return p > 0 || d > 0;
}

LminCode newton_step(Newton *newton, bool *moved) {
  Space *space = newton->conic->space;
  Metric *metric = newton->lens->metric;
  const NewtonGauge *gauge = &newton->gauge;
  *moved = metric_balance(metric, newton->x, newton->s, newton->v);
  weigh_free_variables(newton);
  if (*moved) TRY(projector_factor(newton->lens->projector, moved));
  if (!*moved) return LMIN_OK;
  /* Once the dual residual is mere rounding, a block is spared the work of scaling it. */
  if (is_linear(newton) || gauge->dual_residual > 1e-14 * (gauge->c_norm + gauge->s_norm))
    metric_map(metric, space, MAP_SLACK_IN, newton->dual_residual, newton->scaled_residual);
  else
    vector_zero(space->size, newton->scaled_residual);

  predict(newton);
  const Lengths predicted = lengths_of(newton, newton->dx, newton->ds, 1);
  const double target = choose_target(newton, predicted.primal, predicted.dual);
  space_centring(space, newton->v, newton->dx, newton->ds, target, newton->total);
  correct(newton);

  /* The further the predictor got, the nearer to the boundary it is safe to go. */
  const double progress = fmin(predicted.primal, predicted.dual);
  const double share = is_linear(newton) ? 0.95 + 0.0495 * progress : 0.9 + 0.09 * progress;
  Lengths lengths = lengths_of(newton, newton->dx, newton->ds, share);
  for (int k = 0; k < newton->correctors && even_out(newton, target, share, &lengths);) k++;
  *moved = !isnan(lengths.primal + lengths.dual) && advance(newton, lengths.primal, lengths.dual);
  return LMIN_OK;
}

void newton_visit(Newton *newton, StateVisitor *visitor) {
  state_vector(visitor, "x", newton->x);
  state_vector(visitor, "s", newton->s);
  visitor->item(visitor, "y", STATE_NUMBERS, newton->y, newton->conic->rows);
  if (visitor->loading) newton_measure(newton);
}
