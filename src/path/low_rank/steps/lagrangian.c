#include "path/low_rank/steps/lagrangian.h"

#include <math.h>

#include "dist/reduce.h"
#include "model/assembly/draft.h"

enum {
  STEPS_BETWEEN_SCALINGS = 20, /* after which the preconditioner is made anew */
  REFINEMENTS = 3,             /* solves in a projection */
  MOST_DOUBLINGS = 200,        /* to bracket a step length */
  HALVINGS = 40                /* to find it then, to 1e-12 of itself */
};
static const double LEAST_CURVATURE = 1e-6; /* of the mean: keeps the preconditioner of a flat row finite */

/* In coordinates that make the trace inner product the plain one, an edge's coefficients carry sqrt(2). */
static LminCode create_conic(Lagrangian *lagrangian, GramOptions gram) {
  const SparseForm *form = lagrangian->form;
  Team *team = lagrangian->partition->team;
  Draft draft = draft_begin(team);
  draft.shape.scalars = form_entries(form);
  draft.rows = form->rows;
  draft.row_lo = draft.row_up = pool_copy(&draft.pool, form->b, form->rows, sizeof(double));
  const Span own = even_slice(form->term_count, team->rank, team->size);
  for (int64_t k = own.first; k < span_end(own); k++) {
    const FormTerm *term = &form->terms[k];
    draft_add_entry(&draft, (Entry){term->row, term->entry,
                                    (term->entry < form->vertices ? 1 : SQRT_TWO) * term->value, 0});
  }
  Model *model = NULL;
  TRY(draft_assemble(&draft, 0, &model));
  TRY(conic_create(model, gram, &lagrangian->conic));
  return conic_plain_projector(lagrangian->conic, &lagrangian->projector);
}

/* An entry is the work of the part that has its first vertex. They keep the order of the form's terms. */
static void list_own_entries(Lagrangian *lagrangian, int32_t *row_of) {
  const Partition *partition = lagrangian->partition;
  const SparseForm *form = lagrangian->form;
  for (int64_t v = 0; v < form->vertices; v++) row_of[v] = INT32_MAX;
  for (int32_t row = 0; row < partition->rows + partition->ghosts; row++)
    row_of[partition->vertex[row]] = row;
  for (int32_t entry = 0; entry < form_entries(form); entry++) {
    const MatrixEntry at =
        entry < form->vertices ? (MatrixEntry){entry, entry, 0} : form->edges[entry - form->vertices];
    if (row_of[at.i] < partition->rows)
      lagrangian->own_entries[lagrangian->own_count++] = (RowPair){row_of[at.i], row_of[at.j], entry};
  }
  for (int64_t k = 0; k < form->term_count; k++) lagrangian->is_constrained[form->terms[k].entry] = true;
}

LminCode lagrangian_create(Partition *partition, const SparseForm *form, GramOptions gram, Lagrangian **out) {
  Lagrangian *lagrangian = *out = POOL_OBJECT(partition->team, Lagrangian);
  if (team_agree(partition->team) != LMIN_OK || !lagrangian) return partition->team->code;
  Pool *pool = &lagrangian->pool;
  const int64_t entries = form_entries(form);
  lagrangian->partition = partition;
  lagrangian->form = form;
  lagrangian->v = lagrangian->gradient = lagrangian->direction =
      (DistFactor){.partition = partition, .pool = pool};
  for (int k = 0; k < LBFGS_PAIRS; k++) lagrangian->moves[k] = lagrangian->changes[k] = lagrangian->v;
  lagrangian->y = POOL_NEW(pool, double, form->rows);
  lagrangian->residual = POOL_NEW(pool, double, form->rows);
  lagrangian->slack = POOL_NEW(pool, double, entries);
  lagrangian->scale = POOL_NEW(pool, double, form->vertices);
  lagrangian->own_entries = POOL_NEW(pool, RowPair, partition->rows + partition->start[partition->rows]);
  lagrangian->is_constrained = POOL_NEW(pool, bool, entries);
  lagrangian->weight = POOL_NEW(pool, double, partition->start[partition->rows]);
  lagrangian->mixed = POOL_NEW(pool, double, entries);
  lagrangian->square = POOL_NEW(pool, double, entries);
  lagrangian->images = POOL_NEW(pool, double, 2 * form->rows + 2);
  lagrangian->solved = POOL_NEW(pool, double, 2 * form->rows);
  int32_t *row_of = POOL_NEW(pool, int32_t, form->vertices);
  TRY(team_agree(partition->team));
  list_own_entries(lagrangian, row_of);
  pool_drop(pool, row_of);
  return create_conic(lagrangian, gram);
}

void lagrangian_destroy(Lagrangian *lagrangian) {
  if (!lagrangian) return;
  conic_destroy(lagrangian->conic);
  pool_release(&lagrangian->pool);
}

static int64_t numbers_in(const DistFactor *w) {
  return w->partition->rows * w->stride;
}

static double dot(const DistFactor *left, const DistFactor *right) {
  return reduce_sum(left->partition->team, vector_dot(numbers_in(left), left->data, right->data));
}

static void add(double factor, const DistFactor *from, DistFactor *to) {
  vector_add(numbers_in(to), factor, from->data, to->data);
}

/* out = M V for the matrix M with these entries. */
static void multiply(Lagrangian *lagrangian, const double *entries, DistFactor *out) {
  const Partition *partition = lagrangian->partition;
  const double *of_edges = entries + lagrangian->form->vertices, *v = lagrangian->v.data;
  const int64_t stride = out->stride;
  for (int64_t k = 0; k < partition->start[partition->rows]; k++)
    lagrangian->weight[k] = of_edges[partition->edge[k]];
  kernel_gather(&lagrangian->v, lagrangian->weight, (RowChunk){0, partition->rows, out->data, NULL});
  double *product = out->data;
  for (int64_t row = 0; row < partition->rows; row++)
    for (int64_t k = row * stride; k < (row + 1) * stride; k++)
      product[k] += entries[partition->vertex[row]] * v[k];
}

static void find_gradient(Lagrangian *lagrangian) {
  const SparseForm *form = lagrangian->form;
  vector_combine(form->rows, 1, lagrangian->y, -lagrangian->rho, lagrangian->residual, lagrangian->solved);
  form_slack(form, lagrangian->has_cost ? 1 : 0, lagrangian->solved, lagrangian->slack);
  for (int64_t v = 0; v < form->vertices; v++) lagrangian->slack[v] -= lagrangian->shift[SIDE_DUAL];
  multiply(lagrangian, lagrangian->slack, &lagrangian->gradient);
}

void lagrangian_entries(Lagrangian *lagrangian, const DistFactor *w, double *x) {
  vector_zero(form_entries(lagrangian->form), x);
  kernel_pair_products(w, w, lagrangian->own_entries, lagrangian->own_count, lagrangian->mixed, x);
  reduce_sums(lagrangian->partition->team, x, form_entries(lagrangian->form));
}

/* w += (A A*)^-1 (A(x) - b) */
static void add_residual(Lagrangian *lagrangian, const double *x, const double *b, double *w) {
  const SparseForm *form = lagrangian->form;
  form_apply(form, x, lagrangian->images);
  if (b) vector_add(form->rows, -1, b, lagrangian->images);
  projector_solve(lagrangian->projector, lagrangian->images);
  vector_add(form->rows, 1, lagrangian->images, w);
}

void lagrangian_project(Lagrangian *lagrangian, const double *x, const double *b, double *w) {
  const SparseForm *form = lagrangian->form;
  double *moved = lagrangian->mixed;
  vector_zero(form->rows, w);
  for (int round = 0; round < REFINEMENTS; round++) {
    form_slack(form, 0, w, moved);
    vector_add(form_entries(form), 1, x, moved);
    add_residual(lagrangian, moved, b, w);
  }
  vector_zero(form_entries(form), moved); /* other parts' entries must read as zero */
}

static LminCode resize_like_v(Lagrangian *lagrangian, DistFactor *w) {
  return w->width == lagrangian->v.width ? LMIN_OK : dist_factor_resize(w, lagrangian->v.width, false);
}

static LminCode resize_work(Lagrangian *lagrangian) {
  for (int k = 0; k < LBFGS_PAIRS; k++) {
    TRY(resize_like_v(lagrangian, &lagrangian->moves[k]));
    TRY(resize_like_v(lagrangian, &lagrangian->changes[k]));
  }
  TRY(resize_like_v(lagrangian, &lagrangian->gradient));
  return resize_like_v(lagrangian, &lagrangian->direction);
}

LminCode lagrangian_begin(Lagrangian *lagrangian) {
  const SparseForm *form = lagrangian->form;
  TRY(resize_work(lagrangian));
  double *x = lagrangian->slack;
  lagrangian_entries(lagrangian, &lagrangian->v, x);
  for (int64_t v = 0; v < form->vertices; v++) x[v] += lagrangian->shift[SIDE_PRIMAL];
  vector_zero(form->rows, lagrangian->residual);
  add_residual(lagrangian, x, form->b, lagrangian->residual);
  find_gradient(lagrangian);
  lagrangian->steps = lagrangian->pairs = 0;
  return LMIN_OK;
}

/* The inverse of the Hessian's diagonal, roughly: |S_ii|, and the penalty on row i's constrained entries. */
static void find_scale(Lagrangian *lagrangian) {
  const SparseForm *form = lagrangian->form;
  double *lengths = lagrangian->mixed, *scale = lagrangian->scale;
  dist_factor_squared_lengths(&lagrangian->v, lengths);
  for (int64_t v = 0; v < form->vertices; v++) scale[v] = lagrangian->is_constrained[v] ? 2 * lengths[v] : 0;
  for (int64_t k = 0; k < form->edge_count; k++) {
    if (!lagrangian->is_constrained[form->vertices + k]) continue;
    scale[form->edges[k].i] += lengths[form->edges[k].j];
    scale[form->edges[k].j] += lengths[form->edges[k].i];
  }
  double mean = 0;
  for (int64_t v = 0; v < form->vertices; v++)
    mean += (scale[v] = fabs(lagrangian->slack[v]) + lagrangian->rho * scale[v] / lagrangian->v.width) /
            (double)form->vertices;
  for (int64_t v = 0; v < form->vertices; v++)
    scale[v] = mean > 0 ? 1 / (scale[v] + LEAST_CURVATURE * mean) : 1;
  vector_zero(form->vertices, lengths);
}

static void precondition(const Lagrangian *lagrangian, double factor, DistFactor *w) {
  double *numbers = w->data;
  for (int64_t row = 0; row < w->partition->rows; row++) {
    const double scale = factor * lagrangian->scale[w->partition->vertex[row]];
    for (int64_t k = row * w->stride; k < (row + 1) * w->stride; k++) numbers[k] *= scale;
  }
}

/* u' H0 u */
static double preconditioned_square(const Lagrangian *lagrangian, const DistFactor *u) {
  const double *numbers = u->data;
  double sum = 0;
  for (int64_t row = 0; row < u->partition->rows; row++) {
    double own = 0;
    for (int64_t k = row * u->stride; k < (row + 1) * u->stride; k++) own += numbers[k] * numbers[k];
    sum += lagrangian->scale[u->partition->vertex[row]] * own;
  }
  return reduce_sum(u->partition->team, sum);
}

/* The two loops of L-BFGS. */
static void find_direction(Lagrangian *lagrangian) {
  DistFactor *d = &lagrangian->direction;
  const int64_t end = lagrangian->pairs, first = end > LBFGS_PAIRS ? end - LBFGS_PAIRS : 0,
                last = (end + LBFGS_PAIRS - 1) % LBFGS_PAIRS;
  double alpha[LBFGS_PAIRS];
  vector_combine(numbers_in(d), -1, lagrangian->gradient.data, 0, lagrangian->gradient.data, d->data);
  for (int64_t pair = end - 1; pair >= first; pair--) {
    const int64_t k = pair % LBFGS_PAIRS;
    alpha[k] = dot(&lagrangian->moves[k], d) / lagrangian->curvatures[k];
    add(-alpha[k], &lagrangian->changes[k], d);
  }
  precondition(lagrangian,
               end > 0 ? lagrangian->curvatures[last] /
                             preconditioned_square(lagrangian, &lagrangian->changes[last])
                       : 1,
               d);
  for (int64_t pair = first; pair < end; pair++) {
    const int64_t k = pair % LBFGS_PAIRS;
    add(alpha[k] - dot(&lagrangian->changes[k], d) / lagrangian->curvatures[k], &lagrangian->moves[k], d);
  }
  dist_factor_exchange(d);
}

static double trace_product(const SparseForm *form, const double *left, const double *right) {
  return vector_dot(form->vertices, left, right) +
         2 * vector_dot(form->edge_count, left + form->vertices, right + form->vertices);
}

/* The derivative along the line, by powers of t. X moves by t (V D' + D V') + t^2 D D'; `solved` gets what
 * each of the two adds to the residual. */
static void find_slope(Lagrangian *lagrangian, double slope[4]) {
  const SparseForm *form = lagrangian->form;
  const int64_t m = form->rows;
  double *a1 = lagrangian->images, *a2 = a1 + m, *costs = a2 + m, *w1 = lagrangian->solved, *w2 = w1 + m;
  kernel_pair_products(&lagrangian->v, &lagrangian->direction, lagrangian->own_entries, lagrangian->own_count,
                       lagrangian->mixed, lagrangian->square);
  form_apply(form, lagrangian->mixed, a1);
  form_apply(form, lagrangian->square, a2);
  costs[0] = trace_product(form, lagrangian->slack, lagrangian->mixed);
  costs[1] = trace_product(form, lagrangian->slack, lagrangian->square);
  reduce_sums(lagrangian->partition->team, a1, 2 * m + 2);
  const Phase before = team_enter(lagrangian->partition->team, PHASE_AFFINE);
  vector_copy(2 * m, a1, w1);
  projector_solve(lagrangian->projector, w1);
  projector_solve(lagrangian->projector, w2);
  team_enter(lagrangian->partition->team, before);
  slope[0] = costs[0];
  slope[1] = 2 * costs[1] + lagrangian->rho * vector_dot(m, a1, w1);
  slope[2] = 3 * lagrangian->rho * vector_dot(m, a1, w2);
  slope[3] = 2 * lagrangian->rho * vector_dot(m, a2, w2);
}

static bool falls_at(const double slope[4], double t) {
  return slope[0] + t * (slope[1] + t * (slope[2] + t * slope[3])) < 0;
}

/* A minimum of the quartic, or 0 if it does not fall at first or falls for ever. */
static double step_length(const double slope[4]) {
  if (!falls_at(slope, 0)) return 0;
  double high = 1;
  for (int k = 0; k < MOST_DOUBLINGS && falls_at(slope, high); k++) high *= 2;
  for (int k = 0; k < MOST_DOUBLINGS && !falls_at(slope, high / 2); k++) high /= 2;
  double low = high / 2;
  if (falls_at(slope, high) || !falls_at(slope, low)) return 0;
  for (int k = 0; k < HALVINGS; k++) *(falls_at(slope, (low + high) / 2) ? &low : &high) = (low + high) / 2;
  return low;
}

bool lagrangian_step(Lagrangian *lagrangian) {
  const Partition *partition = lagrangian->partition;
  const int64_t m = lagrangian->form->rows, k = lagrangian->pairs % LBFGS_PAIRS;
  const Phase before = team_enter(partition->team, PHASE_CONE);
  if (lagrangian->steps % STEPS_BETWEEN_SCALINGS == 0) find_scale(lagrangian);
  find_direction(lagrangian);
  double slope[4];
  find_slope(lagrangian, slope);
  const double t = broadcast_value(partition->team, step_length(slope));
  if (t > 0) {
    DistFactor *d = &lagrangian->direction, *change = &lagrangian->changes[k];
    vector_add((partition->rows + partition->ghosts) * d->stride, t, d->data, lagrangian->v.data);
    vector_add(m, t, lagrangian->solved, lagrangian->residual);
    vector_add(m, t * t, lagrangian->solved + m, lagrangian->residual);
    vector_combine(numbers_in(d), t, d->data, 0, d->data, lagrangian->moves[k].data);
    vector_copy(numbers_in(d), lagrangian->gradient.data, change->data);
    find_gradient(lagrangian);
    vector_combine(numbers_in(d), 1, lagrangian->gradient.data, -1, change->data, change->data);
    /* An exact step leaves no slope along it, so this is positive but for rounding. */
    lagrangian->curvatures[k] = dot(&lagrangian->moves[k], change);
    lagrangian->pairs = lagrangian->curvatures[k] > 0 ? lagrangian->pairs + 1 : 0;
    lagrangian->steps++;
  }
  team_enter(partition->team, before);
  return t > 0;
}

LagrangianGauge lagrangian_measure(Lagrangian *lagrangian) {
  DistFactor *product = &lagrangian->direction;
  form_slack(lagrangian->form, 0, lagrangian->residual, lagrangian->square);
  multiply(lagrangian, lagrangian->square, product);
  vector_zero(form_entries(lagrangian->form), lagrangian->square);
  return (LagrangianGauge){sqrt(dot(&lagrangian->v, &lagrangian->v)),
                           sqrt(dot(&lagrangian->gradient, &lagrangian->gradient)),
                           lagrangian->rho * sqrt(dot(product, product))};
}

static LminCode visit_like_v(Lagrangian *lagrangian, DistFactor *w, StateVisitor *visitor, const char *name) {
  TRY(dist_factor_visit(w, visitor, name));
  if (w->is_single || w->width == 0 || w->width != lagrangian->v.width) visitor->refuse(visitor, name);
  return lagrangian->partition->team->code;
}

LminCode lagrangian_visit(Lagrangian *lagrangian, StateVisitor *visitor) {
  const SparseForm *form = lagrangian->form;
  visitor->scope = "lagrangian";
  state_flag(visitor, "has_cost", &lagrangian->has_cost);
  state_number(visitor, "rho", &lagrangian->rho);
  state_numbers(visitor, "shift", lagrangian->shift, SIDE_COUNT);
  state_numbers(visitor, "y", lagrangian->y, form->rows);
  state_numbers(visitor, "miss", lagrangian->residual, form->rows);
  state_numbers(visitor, "scale", lagrangian->scale, form->vertices);
  state_numbers(visitor, "curvatures", lagrangian->curvatures, LBFGS_PAIRS);
  state_count(visitor, "steps", &lagrangian->steps);
  state_count(visitor, "pairs", &lagrangian->pairs);
  TRY(visit_like_v(lagrangian, &lagrangian->v, visitor, "v"));
  for (int k = 0; k < LBFGS_PAIRS && k < lagrangian->pairs; k++) {
    TRY(visit_like_v(lagrangian, &lagrangian->moves[k], visitor, "move"));
    TRY(visit_like_v(lagrangian, &lagrangian->changes[k], visitor, "change"));
  }
  if (!visitor->loading) return LMIN_OK;
  TRY(resize_work(lagrangian));
  find_gradient(lagrangian);
  return LMIN_OK;
}
