#include "path/low_rank/steps/lagrangian.h"

#include <math.h>

#include "dist/reduce.h"

enum {
  STEPS_BETWEEN_SCALINGS = 20, /* after which the preconditioner is made anew */
  REFINEMENTS = 3,             /* solves in a projection */
  MOST_DOUBLINGS = 200,        /* to bracket a step length */
  HALVINGS = 40,               /* to find it then, to 1e-12 of itself */
  CACHED_NUMBERS = 256         /* of each matrix of the history, so that all stay in the first-level cache */
};
static const double LEAST_CURVATURE = 1e-6; /* of the mean: keeps the preconditioner of a flat row finite */

LminCode lagrangian_create(const FormShare *share, GramOptions gram, Lagrangian **out) {
  Lagrangian *lagrangian = *out = POOL_OBJECT(share->team, Lagrangian);
  if (team_agree(share->team) != LMIN_OK || !lagrangian) return share->team->code;
  Pool *pool = &lagrangian->pool;
  lagrangian->share = share;
  lagrangian->v = lagrangian->gradient = lagrangian->direction =
      (DistFactor){.partition = share->partition, .pool = pool};
  for (int k = 0; k < LBFGS_PAIRS; k++) lagrangian->moves[k] = lagrangian->changes[k] = lagrangian->v;
  lagrangian->y = share_new_rows(share, pool);
  lagrangian->residual = share_new_rows(share, pool);
  lagrangian->slack = share_new_entries(share, pool);
  lagrangian->scale = share_new_vertices(share, pool);
  lagrangian->is_constrained = POOL_NEW(pool, bool, share->entries);
  lagrangian->mixed = share_new_entries(share, pool);
  lagrangian->square = share_new_entries(share, pool);
  for (int k = 0; k < 2; k++)
    lagrangian->image[k] = share_new_rows(share, pool), lagrangian->solved[k] = share_new_rows(share, pool);
  lagrangian->lengths = share_new_vertices(share, pool);
  TRY(team_agree(share->team));
  for (int64_t k = 0; k < share->term_count; k++) lagrangian->is_constrained[share->terms[k].entry] = true;
  return share_gram_create(share, gram, &lagrangian->gram);
}

void lagrangian_destroy(Lagrangian *lagrangian) {
  if (!lagrangian) return;
  share_gram_destroy(lagrangian->gram);
  pool_release(&lagrangian->pool);
}

static int64_t numbers_in(const DistFactor *w) {
  return w->partition->rows * w->stride;
}

static double own_dot(const DistFactor *left, const DistFactor *right) {
  return vector_dot(numbers_in(left), left->data, right->data);
}

static void add(double factor, const DistFactor *from, DistFactor *to) {
  vector_add(numbers_in(to), factor, from->data, to->data);
}

/* out = M V for the matrix M with these entries. */
static void multiply(Lagrangian *lagrangian, double *entries, DistFactor *out) {
  const int64_t rows = lagrangian->share->vertices, stride = out->stride;
  const double *v = lagrangian->v.data;
  share_load_matrix(lagrangian->share, entries);
  kernel_gather(&lagrangian->v, (RowChunk){0, rows, out->data, NULL});
  double *product = out->data;
  for (int64_t row = 0; row < rows; row++)
    for (int64_t k = row * stride; k < (row + 1) * stride; k++) product[k] += entries[row] * v[k];
}

static void find_gradient(Lagrangian *lagrangian) {
  const FormShare *share = lagrangian->share;
  vector_combine(share->rows, 1, lagrangian->y, -lagrangian->rho, lagrangian->residual,
                 lagrangian->solved[0]);
  share_slack(share, lagrangian->has_cost ? 1 : 0, lagrangian->solved[0], lagrangian->slack);
  for (int64_t v = 0; v < share->vertices; v++) lagrangian->slack[v] -= lagrangian->shift[SIDE_DUAL];
  multiply(lagrangian, lagrangian->slack, &lagrangian->gradient);
}

void lagrangian_entries(Lagrangian *lagrangian, const DistFactor *w, double *x) {
  kernel_pair_products(w, w, lagrangian->share->pairs, lagrangian->share->entries, lagrangian->mixed, x);
}

/* w += (A A*)^-1 (A(x) - b) */
static void add_residual(Lagrangian *lagrangian, const double *x, const double *b, double *w) {
  const FormShare *share = lagrangian->share;
  double *image = lagrangian->image[0];
  share_apply(share, x, image);
  if (b) vector_add(share->rows, -1, b, image);
  share_gram_solve(lagrangian->gram, image, lagrangian->solved[0]);
  vector_add(share->rows, 1, lagrangian->solved[0], w);
}

void lagrangian_project(Lagrangian *lagrangian, const double *x, const double *b, double *w) {
  const FormShare *share = lagrangian->share;
  double *moved = lagrangian->mixed;
  vector_zero(share->rows, w);
  for (int round = 0; round < REFINEMENTS; round++) {
    share_slack(share, 0, w, moved);
    vector_add(share->entries, 1, x, moved);
    add_residual(lagrangian, moved, b, w);
  }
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
  const FormShare *share = lagrangian->share;
  TRY(resize_work(lagrangian));
  double *x = lagrangian->slack;
  lagrangian_entries(lagrangian, &lagrangian->v, x);
  for (int64_t v = 0; v < share->vertices; v++) x[v] += lagrangian->shift[SIDE_PRIMAL];
  vector_zero(share->rows, lagrangian->residual);
  add_residual(lagrangian, x, share->b, lagrangian->residual);
  find_gradient(lagrangian);
  lagrangian->steps = lagrangian->pairs = 0;
  return LMIN_OK;
}

/* The inverse of the Hessian's diagonal, roughly: |S_ii|, and the penalty on row i's constrained entries. */
static void find_scale(Lagrangian *lagrangian) {
  const FormShare *share = lagrangian->share;
  double *lengths = lagrangian->lengths, *scale = lagrangian->scale, sum = 0;
  dist_factor_squared_lengths(&lagrangian->v, lengths);
  partition_share(share->partition, sizeof *lengths, lengths);
  vector_zero(share->vertices + share->partition->ghosts, scale);
  for (int64_t k = 0; k < share->entries; k++) {
    if (!lagrangian->is_constrained[k]) continue;
    scale[share->pairs[k].i] += lengths[share->pairs[k].j];
    scale[share->pairs[k].j] += lengths[share->pairs[k].i];
  }
  share_fold_vertices(share, scale);
  for (int64_t v = 0; v < share->vertices; v++)
    sum += scale[v] = fabs(lagrangian->slack[v]) + lagrangian->rho * scale[v] / lagrangian->v.width;
  const double mean = reduce_sum(share->team, sum) / (double)share->form->vertices;
  for (int64_t v = 0; v < share->vertices; v++)
    scale[v] = mean > 0 ? 1 / (scale[v] + LEAST_CURVATURE * mean) : 1;
}

static void precondition(const Lagrangian *lagrangian, double factor, DistFactor *w) {
  double *numbers = w->data;
  for (int64_t row = 0; row < w->partition->rows; row++) {
    const double scale = factor * lagrangian->scale[row];
    for (int64_t k = row * w->stride; k < (row + 1) * w->stride; k++) numbers[k] *= scale;
  }
}

/* This rank's part of u' H0 u. */
static double preconditioned_square(const Lagrangian *lagrangian, const DistFactor *u) {
  const double *numbers = u->data;
  double sum = 0;
  for (int64_t row = 0; row < u->partition->rows; row++) {
    double own = 0;
    for (int64_t k = row * u->stride; k < (row + 1) * u->stride; k++) own += numbers[k] * numbers[k];
    sum += lagrangian->scale[row] * own;
  }
  return sum;
}

/* The pairs that L-BFGS remembers, oldest first, and their products. */
typedef struct {
  int count;
  const DistFactor *s[LBFGS_PAIRS], *y[LBFGS_PAIRS];
  struct {
    double sy[LBFGS_PAIRS][LBFGS_PAIRS]; /* s_i'y_j, for i <= j */
    double sg[LBFGS_PAIRS], yhy;         /* the latter is of the newest */
  } dot;
} Memory;

static Memory recall(const Lagrangian *lagrangian) {
  Memory memory = {.count = lagrangian->pairs < LBFGS_PAIRS ? (int)lagrangian->pairs : LBFGS_PAIRS};
  if (memory.count == 0) return memory;
  for (int i = 0; i < memory.count; i++) {
    memory.s[i] = &lagrangian->moves[(lagrangian->pairs - memory.count + i) % LBFGS_PAIRS];
    memory.y[i] = &lagrangian->changes[(lagrangian->pairs - memory.count + i) % LBFGS_PAIRS];
  }
  const int64_t numbers = numbers_in(&lagrangian->v);
  for (int64_t first = 0; first < numbers; first += CACHED_NUMBERS) {
    const int64_t count = span_window(first, CACHED_NUMBERS, numbers).count;
    for (int i = 0; i < memory.count; i++) {
      const double *s = (const double *)memory.s[i]->data + first;
      memory.dot.sg[i] += vector_dot(count, s, (const double *)lagrangian->gradient.data + first);
      for (int j = i; j < memory.count; j++)
        memory.dot.sy[i][j] += vector_dot(count, s, (const double *)memory.y[j]->data + first);
    }
  }
  memory.dot.yhy = preconditioned_square(lagrangian, memory.y[memory.count - 1]);
  reduce_sums(lagrangian->share->team, (double *)&memory.dot, sizeof memory.dot / sizeof(double));
  return memory;
}

/* The two loops of L-BFGS, each with one reduction. */
static void find_direction(Lagrangian *lagrangian) {
  DistFactor *d = &lagrangian->direction;
  Memory memory = recall(lagrangian);
  /* An exact step leaves no slope along it, so s'y is positive but for rounding. */
  if (memory.count > 0 && !(memory.dot.sy[memory.count - 1][memory.count - 1] > 0))
    lagrangian->pairs = memory.count = 0;
  const int count = memory.count;
  double alpha[LBFGS_PAIRS], beta[LBFGS_PAIRS];
  vector_combine(numbers_in(d), -1, lagrangian->gradient.data, 0, lagrangian->gradient.data, d->data);
  for (int i = count - 1; i >= 0; i--) {
    alpha[i] = -memory.dot.sg[i];
    for (int j = i + 1; j < count; j++) alpha[i] -= alpha[j] * memory.dot.sy[i][j];
    alpha[i] /= memory.dot.sy[i][i];
    add(-alpha[i], memory.y[i], d);
  }
  precondition(lagrangian, count > 0 ? memory.dot.sy[count - 1][count - 1] / memory.dot.yhy : 1, d);
  for (int j = 0; j < count; j++) beta[j] = own_dot(memory.y[j], d);
  reduce_sums(lagrangian->share->team, beta, count);
  for (int j = 0; j < count; j++) {
    for (int i = 0; i < j; i++) beta[j] += (alpha[i] - beta[i]) * memory.dot.sy[i][j];
    beta[j] /= memory.dot.sy[j][j];
    add(alpha[j] - beta[j], memory.s[j], d);
  }
  dist_factor_exchange(d);
}

/* The derivative along the line, by powers of t. X moves by t (V D' + D V') + t^2 D D'; `solved` gets what
 * each of the two adds to the residual. */
static void find_slope(Lagrangian *lagrangian, double slope[4]) {
  const FormShare *share = lagrangian->share;
  double *const moves[2] = {lagrangian->mixed, lagrangian->square}, **a = lagrangian->image,
                **w = lagrangian->solved;
  kernel_pair_products(&lagrangian->v, &lagrangian->direction, share->pairs, share->entries, moves[0],
                       moves[1]);
  for (int k = 0; k < 2; k++) {
    share_apply(share, moves[k], a[k]);
    share_gram_solve(lagrangian->gram, a[k], w[k]);
  }
  slope[0] = share_own_product(share, lagrangian->slack, moves[0]);
  slope[1] = 2 * share_own_product(share, lagrangian->slack, moves[1]) +
             lagrangian->rho * vector_dot(share->rows, a[0], w[0]);
  slope[2] = 3 * lagrangian->rho * vector_dot(share->rows, a[0], w[1]);
  slope[3] = 2 * lagrangian->rho * vector_dot(share->rows, a[1], w[1]);
  reduce_sums(share->team, slope, 4);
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
  const FormShare *share = lagrangian->share;
  IN_PHASE(share->team, PHASE_CONE);
  if (lagrangian->steps % STEPS_BETWEEN_SCALINGS == 0) find_scale(lagrangian);
  find_direction(lagrangian);
  double slope[4];
  find_slope(lagrangian, slope);
  const double t = step_length(slope);
  if (!(t > 0)) return false;
  const int64_t k = lagrangian->pairs++ % LBFGS_PAIRS;
  DistFactor *d = &lagrangian->direction, *change = &lagrangian->changes[k];
  vector_add((share->vertices + share->partition->ghosts) * d->stride, t, d->data, lagrangian->v.data);
  vector_add(share->rows, t, lagrangian->solved[0], lagrangian->residual);
  vector_add(share->rows, t * t, lagrangian->solved[1], lagrangian->residual);
  vector_combine(numbers_in(d), t, d->data, 0, d->data, lagrangian->moves[k].data);
  vector_copy(numbers_in(d), lagrangian->gradient.data, change->data);
  find_gradient(lagrangian);
  vector_combine(numbers_in(d), 1, lagrangian->gradient.data, -1, change->data, change->data);
  lagrangian->steps++;
  return true;
}

LagrangianGauge lagrangian_measure(Lagrangian *lagrangian) {
  DistFactor *product = &lagrangian->direction;
  share_slack(lagrangian->share, 0, lagrangian->residual, lagrangian->square);
  multiply(lagrangian, lagrangian->square, product);
  double squares[3] = {own_dot(&lagrangian->v, &lagrangian->v),
                       own_dot(&lagrangian->gradient, &lagrangian->gradient), own_dot(product, product)};
  reduce_sums(lagrangian->share->team, squares, 3);
  return (LagrangianGauge){sqrt(squares[0]), sqrt(squares[1]), lagrangian->rho * sqrt(squares[2])};
}

static LminCode visit_like_v(Lagrangian *lagrangian, DistFactor *w, StateVisitor *visitor, const char *name) {
  TRY(dist_factor_visit(w, visitor, name));
  if (w->is_single || w->width == 0 || w->width != lagrangian->v.width) visitor->refuse(visitor, name);
  return lagrangian->share->team->code;
}

LminCode lagrangian_visit(Lagrangian *lagrangian, StateVisitor *visitor) {
  const FormShare *share = lagrangian->share;
  visitor->scope = "lagrangian";
  state_flag(visitor, "has_cost", &lagrangian->has_cost);
  state_number(visitor, "rho", &lagrangian->rho);
  state_numbers(visitor, "shift", lagrangian->shift, SIDE_COUNT);
  TRY(share_visit_rows(share, visitor, "y", lagrangian->y));
  TRY(share_visit_rows(share, visitor, "miss", lagrangian->residual));
  TRY(share_visit_vertices(share, visitor, "scale", lagrangian->scale));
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
