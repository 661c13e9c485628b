/* Gauss-Newton steps that bring a ray nearer to an exact one. They are dense and rank 0 takes them, so they
 * leave a large ray alone.
 *
 * A ray of either side is a vector u whose linear forms lie in cones: x, A x and Q x, or y and -A* y. Each
 * form is divided by its terms, and each block is balanced, as in the test of a ray. A step multiplies u_k by
 * 1 + t_k, so that zeros stay, where t minimises
 *
 *   |t|^2 + sum of (change of a form - its wanted change)^2 / (its margin + damping)
 *
 * over the forms that are nearly tight. A form that misses its cone is wanted on it, and has no margin. */
#include <float.h>
#include <stdlib.h>

#include "check/ray.h"
#include "cone/vector_cone.h"
#include "dist/reduce.h"
#include "dist/slices.h"
#include "linalg/enclosure.h"
#include "linalg/lapack.h"

enum {
  MOST_TERMS = 300000,      /* that are gathered: 15 MB */
  MOST_ENTRIES = 4000000,   /* of a step's matrix: 32 MB */
  MOST_COORDINATES = 20000, /* of a Model whose ray is polished: a block of order 200 */
  MOST_IDLE_STEPS = 5, /* in a row, that do not halve the residual; near a singular ray each quarters it */
  SPARE_BITS = 8       /* a double that ends in this many zero bits is taken not to have been rounded */
};
static const double TEST_FLOPS = 3e9;        /* for the test's steps: about a tenth of a second */
static const double TIGHT = 1e-2;            /* a form with more margin does not hinder a step */
static const double EXACT_RESIDUAL = 1e-200; /* to which a ray of exact data is followed, above underflow */
static const double LOST_RESIDUALS = 1e3;    /* it ends sooner, at this times what sums in two doubles lost */
static const double ROUNDED_RESIDUAL = 4 * DBL_EPSILON; /* of a ray in doubles, or of rounded data */
static const double TEST_REACH = 1e-3;      /* how far the test looks: |t| <= residual / sqrt(damping) */
static const double LEAST_DAMPING = 1e-26;  /* less is lost in the rounding of the QR factorisation */
static const double SMALL_RESIDUAL = 1e-20; /* below it margins are scaled up, lest that damping drown them */
/* Polishing is damped by NOISE_DAMPING eps^2 / residual + RESIDUAL_DAMPING residual. */
static const double NOISE_DAMPING = 1e-2; /* so rounding drives no step whose square rivals the residual */
static const double RESIDUAL_DAMPING = 1e-14; /* a tilt's squared singular values are about the residual */
static const double TILT_MARGIN = 1e-5; /* of a face's tilt; it rules where the other side is above this */
static const double VANISHING = 1e-6;   /* of an entry: if a step leaves less, it becomes zero */

typedef struct {
  int64_t form;     /* a coordinate of the Model; the rows follow */
  int64_t variable; /* a coordinate or a row, until they are numbered through */
  double entry, value;
  Interval range; /* of the form */
} RayTerm;

typedef struct {
  const RayTerm *first, *end;
  Enclosure exact;
  Sum sum;
  Position at;   /* in a block: the two diagonal entries that bound it, or heads of a second-order one */
  double factor; /* which balances it there */
} Form;

typedef struct {
  Pool *pool;
  const Shape *shape;
  Side side;
  double flops;  /* that are left */
  double *other; /* by coordinate: the other side's blocks. NULL for the test, which leaves blocks out */
  Form *forms;
  double *u, *change; /* the latter by the last step */
  int64_t *names;     /* of the variables, in the Model */
  int64_t form_count, variables;

  /* Of a step. Each equation is a column of the matrix, which is NULL while they are only counted. */
  int64_t equations, stride;
  double *matrix, *wanted;
  double residual, lost, damping, margin_scale, other_trace;
  bool has_rounded_data;
} Refinement;

static int64_t put_term(RayTerm *terms, int64_t count, RayTerm term) {
  if (terms && term.value != 0) terms[count] = term;
  return count + (term.value != 0);
}

/* The forms Q x = 0 have negative numbers. Q is symmetric, so a scalar's row lists its terms in those of its
 * partners. */
static int64_t list_quadratic_terms(const Model *model, const double *ray, RayTerm *terms, int64_t count) {
  const Quadratic *q = &model->quadratic;
  for (int64_t j = 0; j < q->scalars; j++) {
    const int64_t at = layout_global(model->layout, j);
    if (quadratic_curves(q, j))
      count = put_term(terms, count, (RayTerm){-1 - at, at, q->diagonal[j], ray[j], {0, 0}});
    FOR_EACH_COUPLING (k, q, j)
      count =
          put_term(terms, count, (RayTerm){-1 - q->number[q->partner[k]], at, q->value[k], ray[j], {0, 0}});
  }
  return count;
}

/* This rank's terms, which are only counted if `terms` is NULL. */
static int64_t list_terms(const BlockIndex *index, Side side, const double *ray, bool has_blocks,
                          RayTerm *terms) {
  const Model *model = index->model;
  const Layout *layout = model->layout;
  const Columns *columns = &model->columns;
  const int64_t first_row = layout->shape.coordinates;
  const Interval any = {-INFINITY, INFINITY};
  int64_t count = 0;
  for (int64_t j = 0; j < (has_blocks || side == SIDE_PRIMAL ? columns->count : layout->scalars); j++) {
    const int64_t at = layout_global(layout, columns->local[j]);
    const Interval signs = j < layout->scalars ? slack_signs(model_bounds(model, j)) : any;
    for (int64_t k = columns->start[j]; k < columns->start[j + 1]; k++) {
      const int64_t i = columns->row[k], row = model_row_number(model, i);
      count = put_term(terms, count,
                       side == SIDE_DUAL
                           ? (RayTerm){at, row, -columns->value[k], ray[i], signs}
                           : (RayTerm){first_row + row, at, block_index_weight(index, j) * columns->value[k],
                                       ray[block_index_place(index, j)],
                                       interval_recession(model_limits(model, i))});
    }
  }
  if (side == SIDE_PRIMAL) count = list_quadratic_terms(model, ray, terms, count);
  const Span counted = model_counted_rows(model);
  for (int64_t i = counted.first; side == SIDE_DUAL && i < counted.first + counted.count; i++) {
    const int64_t row = model_row_number(model, i);
    count = put_term(terms, count,
                     (RayTerm){first_row + row, row, 1, ray[i], multiplier_signs(model_limits(model, i))});
  }
  for (int64_t k = 0; side == SIDE_PRIMAL && k < (has_blocks ? layout->size : layout->scalars); k++) {
    const int64_t at = layout_global(layout, k);
    const Interval range = k < layout->scalars ? interval_recession(model_bounds(model, k)) : any;
    count = put_term(terms, count, (RayTerm){at, at, 1, ray[k], range});
  }
  return count;
}

/* Collective. True on rank 0, unless the ray is too large. */
static bool gather(Refinement *work, const BlockIndex *index, Side side, const double *ray) {
  Pool *pool = work->pool;
  int64_t count = list_terms(index, side, ray, work->other != NULL, NULL);
  if (index->model->whole_terms || reduce_count(pool->team, count) > MOST_TERMS) return false;
  RayTerm *own = POOL_NEW(pool, RayTerm, count);
  if (team_agree(pool->team) != LMIN_OK) return false;
  list_terms(index, side, ray, work->other != NULL, own);
  RayTerm *terms = gather_on_root(pool, own, count, sizeof *own, &count);
  pool_drop(pool, own);
  work->forms = POOL_NEW(pool, Form, count);
  work->u = POOL_NEW(pool, double, count);
  work->change = POOL_NEW(pool, double, count);
  int64_t *names = work->names = POOL_NEW(pool, int64_t, count);
  if (pool->team->code != LMIN_OK || pool->team->rank > 0) return false;
  for (int64_t k = 0; k < count; k++) names[k] = terms[k].variable;
  qsort(names, (size_t)count, sizeof *names, by_key);
  for (int64_t k = 0; k < count; k++)
    if (k == 0 || names[k] != names[k - 1]) names[work->variables++] = names[k];
  qsort(terms, (size_t)count, sizeof *terms, by_two_keys);
  for (RayTerm *term = terms; term < terms + count; term++) {
    term->variable = last_at_most(names, work->variables, term->variable);
    work->u[term->variable] = work->change[term->variable] = term->value;
    if (term == terms || term->form != term[-1].form) work->forms[work->form_count++].first = term;
    work->forms[work->form_count - 1].end = term + 1;
  }
  return true;
}

/* The test adds up the changes, and not u, so it has as many digits as its steps give. */
static void evaluate(const Refinement *work, Form *form) {
  const double *added = work->other ? work->u : work->change;
  form->exact = work->other ? exactly(0) : enclosure_normalised(form->exact);
  form->sum.terms = 0;
  for (const RayTerm *term = form->first; term < form->end; term++) {
    enclosure_add_product(&form->exact, term->entry, added[term->variable]);
    form->sum.terms += fabs(term->entry * work->u[term->variable]);
  }
  form->sum.value = enclosure_centre(form->exact);
}

/* Its margin is an unknown of its own. */
static void begin_equation(Refinement *work, double change, double margin) {
  const int64_t k = work->equations++;
  if (!work->matrix) return;
  work->matrix[k * work->stride + work->variables + k] =
      sqrt(work->margin_scale * larger(margin, 0) + work->damping);
  work->wanted[k] = change;
}

static void add_to_equation(Refinement *work, const Form *form, double factor) {
  for (const RayTerm *term = form->first; work->matrix && term < form->end; term++)
    work->matrix[(work->equations - 1) * work->stride + term->variable] +=
        factor * term->entry * work->u[term->variable];
}

static bool is_rounded(double number) {
  const double digits = scalbn(number, DBL_MANT_DIG - 1 - SPARE_BITS - ilogb(number));
  return digits != rint(digits);
}

static void constrain_scalar(Refinement *work, const Form *form, Interval range) {
  if (form->sum.terms == 0) return;
  const double value = form->sum.value / form->sum.terms, margin = -signed_excess(range, value);
  if (margin > TIGHT) return;
  begin_equation(work, interval_clip(range, value) - value, margin);
  add_to_equation(work, form, 1 / form->sum.terms);
  work->residual = isnan(margin) ? INFINITY : larger(work->residual, -margin);
  work->lost = larger(work->lost, form->exact.radius / form->sum.terms);
  for (const RayTerm *term = form->first; term < form->end; term++)
    work->has_rounded_data |= is_rounded(term->entry);
}

/* A block as a matrix of order n. A second-order one has its heads on the diagonal, and |tail| beside. */
typedef struct {
  const Block *block;
  Form *first, *end;
  int n;
  double *roots; /* of the terms of the diagonal */
} Matrix;

/* Sets the lower triangle. An index without terms becomes the identity's, and its forms must vanish. */
static void balance(Refinement *work, Matrix matrix, double *entries) {
  const int heads = block_heads(matrix.block);
  const int64_t n = matrix.n;
  for (Form *form = matrix.first; form < matrix.end; form++) {
    const int64_t k = form->first->form - matrix.block->first;
    form->at = heads == 0 ? triangle_position(n, k) : k < heads ? (Position){k, k} : (Position){1, 0};
    if (form->at.i == form->at.j) matrix.roots[form->at.i] = sqrt(form->sum.terms);
  }
  if (heads == 1) matrix.roots[1] = matrix.roots[0];
  for (Form *form = matrix.first; form < matrix.end; form++) {
    const bool is_tail = heads > 0 && form->at.i != form->at.j;
    const double unit = matrix.roots[form->at.i] * matrix.roots[form->at.j];
    if (unit == 0) constrain_scalar(work, form, (Interval){0, 0});
    form->factor = unit == 0 ? 0 : (is_tail && heads == 2 ? sqrt(0.5) : 1) / unit;
    double *entry = &entries[form->at.i + n * form->at.j];
    *entry = is_tail ? hypot(*entry, form->factor * form->sum.value) : form->factor * form->sum.value;
  }
  for (Form *form = matrix.first; heads > 0 && form < matrix.end; form++)
    if (form->at.i != form->at.j) form->factor *= finite_part(form->factor * form->sum.value / entries[1]);
  if (heads == 1) entries[3] = entries[0];
  for (int64_t i = 0; i < n; i++) entries[i + n * i] += matrix.roots[i] == 0;
}

/* An equation for p' M q. */
static void constrain_entry(Refinement *work, Matrix matrix, const double *p, const double *q, double change,
                            double margin) {
  begin_equation(work, change, margin);
  for (const Form *form = matrix.first; work->matrix && form < matrix.end; form++) {
    const Position at = form->at;
    const double twin = at.i != at.j ? p[at.j] * q[at.i] : block_heads(matrix.block) == 1 ? p[1] * q[1] : 0;
    add_to_equation(work, form, form->factor * (p[at.i] * q[at.j] + twin));
  }
}

/* How many of the ascending values lie below the widest gap, above the noise that the least one shows. */
static int64_t find_nullity(const double *values, int64_t n) {
  const double noise = larger(-values[0], DBL_EPSILON);
  double widest = values[0] / noise;
  int64_t nullity = 0;
  for (int64_t k = 1; k < n; k++) {
    const double gap = values[k] / larger(values[k - 1], noise);
    if (gap > widest || values[k - 1] <= 0) widest = gap, nullity = k;
  }
  return values[n - 1] <= 0 ? n : nullity;
}

/* The eigenvalues below the gap are wanted at zero, which leaves V V' on a face. If no ray is interior, some
 * S >= 0 has <S, V V'> = 0 wherever the equations hold. So a tilt D of the face misses them by <S, D D'>
 * only, and Gauss-Newton crawls. The least step in that norm halves D. The other side tends to such an S. */
static void constrain_block(Refinement *work, const Block *block, Form *first, Form *end) {
  SCRATCH_POOL(scratch, work->pool->team);
  const int order = block_is_matrix(block) ? (int)block->order : 2, size = 3 * order;
  const int64_t n = order;
  const Matrix matrix = {block, first, end, order, POOL_NEW(&scratch, double, n)};
  double *vectors = POOL_NEW(&scratch, double, 2 * n * n), *values = POOL_NEW(&scratch, double, 2 * n + size);
  if (scratch.team->code != LMIN_OK) return;
  double *s_vectors = vectors + n * n, *s_values = values + n;
  balance(work, matrix, vectors);
  for (int64_t k = 0; block_is_matrix(block) && k < block_size(block); k++) {
    const Position at = triangle_position(n, k);
    s_vectors[at.i + n * at.j] = work->other[block->first + k] * matrix.roots[at.i] * matrix.roots[at.j];
    if (at.i == at.j && !work->matrix) work->other_trace += fabs(s_vectors[at.i + n * at.j]);
  }
  int info = 0;
  dsyev_("V", "L", &order, vectors, &order, values, values + 2 * n, &size, &info, 1, 1);
  if (info == 0) dsyev_("V", "L", &order, s_vectors, &order, s_values, values + 2 * n, &size, &info, 1, 1);
  /* Most of the depth that the test of a ray allows counts as ROUNDED_RESIDUAL. */
  work->residual =
      info != 0 ? INFINITY
                : larger(work->residual, -values[0] / balanced_rounding(block) * 1.5 * ROUNDED_RESIDUAL);
  const int64_t nullity = find_nullity(values, n);
  for (int64_t a = 0; a < n && (a < nullity || values[a] <= TIGHT); a++)
    for (int64_t b = 0; b <= a; b++)
      constrain_entry(work, matrix, vectors + n * a, vectors + n * b, a == b && a < nullity ? -values[a] : 0,
                      a < nullity ? 0 : values[a] + larger(values[b], 0));
  for (int64_t a = n - nullity; a < n; a++)
    for (int64_t b = nullity; b < n && s_values[a] > 0; b++)
      constrain_entry(work, matrix, s_vectors + n * a, vectors + n * b, 0,
                      TILT_MARGIN * values[b] * work->other_trace / s_values[a]);
}

/* Its margin and its trace stand for two eigenvalues. The first has the gradient of the boundary's normal. */
static void constrain_nonsymmetric(Refinement *work, const Block *stated, Form *first, Form *end) {
  const Block block = work->side == SIDE_PRIMAL ? *stated : block_dual(stated);
  const VectorOps *cone = vector_cone(&block);
  double x[3] = {0, 0, 0}, identity[3], normal[3], terms = 0;
  for (const Form *form = first; form < end; form++)
    x[form->first->form - block.first] = form->sum.value, terms = larger(terms, form->sum.terms);
  if (terms == 0) return;
  for (int k = 0; k < 3; k++) x[k] /= terms, identity[k] = normal[k] = cone->trace_weight(&block, k);
  const double values[2] = {cone->margin(&block, x), vector_largest(3, x)};
  const int64_t nullity = find_nullity(values, 2);
  for (const Form *form = first; nullity == 2 && form < end; form++)
    constrain_scalar(work, form, (Interval){0, 0});
  if (nullity == 2 || values[0] > TIGHT) return;
  work->residual = isnan(values[0]) ? INFINITY : larger(work->residual, -values[0]);
  cone->widen(&block, -values[0], x);
  cone->flatten(&block, x, normal);
  vector_combine(3, 1, identity, -1, normal, normal);
  const double unit = terms * vector_dot(3, identity, normal);
  begin_equation(work, nullity > 0 ? -values[0] : 0, nullity > 0 ? 0 : values[0]);
  for (const Form *form = first; form < end; form++)
    add_to_equation(work, form, finite_part(normal[form->first->form - block.first] / unit));
}

static void constrain(Refinement *work) {
  const Form *last = work->forms + work->form_count;
  work->equations = 0;
  for (Form *form = work->forms, *end = NULL; form < last; form = end) {
    const int64_t at = form->first->form;
    end = form + 1;
    constrain_scalar(work, form, form->first->range);
    if (at < work->shape->scalars || at >= work->shape->coordinates) continue;
    const Block *block = &work->shape->blocks[shape_block_of(work->shape, at)];
    while (end < last && end->first->form < block->first + block_size(block)) end++;
    (block_is_symmetric(block) ? constrain_block : constrain_nonsymmetric)(work, block, form, end);
  }
}

static void take_step(Refinement *work) {
  SCRATCH_POOL(scratch, work->pool->team);
  const int count = (int)work->equations, stride = (int)work->stride, size = 64 * count + stride;
  double *lapack = POOL_NEW(&scratch, double, size), *t = work->wanted = POOL_NEW(&scratch, double, stride);
  work->matrix = POOL_NEW(&scratch, double, work->stride * work->equations);
  int info = scratch.team->code != LMIN_OK;
  if (info == 0) constrain(work);
  if (info == 0)
    dgels_("T", &stride, &count, &FIRST, work->matrix, &stride, t, &stride, lapack, &size, &info, 1);
  for (int64_t k = 0; k < work->variables; k++) {
    work->change[k] = info != 0 ? 0 : (fabs(1 + t[k]) <= VANISHING ? -1 : t[k]) * work->u[k];
    work->u[k] += work->change[k];
  }
  work->matrix = NULL;
}

/* False if the steps stop gaining before the ray is exact. Steps that would cost too much show nothing. */
static bool refine(Refinement *work) {
  double least = INFINITY;
  for (int idle = 0;; take_step(work)) {
    for (int64_t k = 0; k < work->form_count; k++) evaluate(work, &work->forms[k]);
    work->residual = work->other_trace = 0;
    constrain(work);
    work->stride = work->variables + work->equations;
    const double residual = work->residual, entries = (double)work->stride * (double)work->equations;
    if (residual <= (work->other || work->has_rounded_data ? ROUNDED_RESIDUAL
                                                           : EXACT_RESIDUAL + LOST_RESIDUALS * work->lost))
      return true;
    idle = residual < least / 2 ? 0 : idle + 1;
    if (idle == 0) least = residual;
    if (idle == MOST_IDLE_STEPS || isinf(residual)) return false;
    work->flops -= 2 * entries * (double)work->equations;
    if (work->flops < 0 || entries > MOST_ENTRIES) return true;
    work->margin_scale = larger(1, SMALL_RESIDUAL / residual);
    work->damping = work->other
                        ? RESIDUAL_DAMPING * residual + NOISE_DAMPING * DBL_EPSILON * DBL_EPSILON / residual
                        : LEAST_DAMPING + pow(residual / TEST_REACH, 2);
  }
}

bool ray_error_is_inherent(const Checker *checker, const Ray *ray) {
  SCRATCH_POOL(pool, checker->model->team);
  Refinement work = {&pool, &checker->model->layout->shape, ray->side, .flops = TEST_FLOPS};
  const bool is_stuck = gather(&work, &checker->block_index, ray->side, ray->vector) && !refine(&work);
  return team_agree(pool.team) != LMIN_OK || broadcast_flag(pool.team, is_stuck);
}

void checker_polish_ray(const Checker *checker, Side side, Solution *pair, double *flops) {
  const Model *model = checker->model;
  const Layout *layout = model->layout;
  const int64_t coordinates = layout->shape.coordinates;
  if (coordinates > MOST_COORDINATES) return;
  SCRATCH_POOL(pool, model->team);
  Refinement work = {&pool, &layout->shape, side, *flops, .other = POOL_NEW(&pool, double, coordinates)};
  double *ray = pair->point[side];
  if (team_agree(pool.team) != LMIN_OK) return;
  for (int64_t k = 0; side == SIDE_DUAL && k < layout->size; k++)
    work.other[layout_global(layout, k)] = pair->point[SIDE_PRIMAL][k];
  for (int64_t j = 0; side == SIDE_PRIMAL && j < model->columns.count; j++)
    work.other[layout_global(layout, model->columns.local[j])] =
        column_slack(&model->columns, j, 0, pair->point[SIDE_DUAL]).value;
  reduce_sums(pool.team, work.other, coordinates);
  if (gather(&work, &checker->block_index, side, ray)) refine(&work);
  if (team_agree(pool.team) != LMIN_OK) return;
  int64_t count = 0;
  const int64_t *names = gather_everywhere(&pool, work.names, work.variables, sizeof *names, &count);
  const double *polished = gather_everywhere(&pool, work.u, work.variables, sizeof *polished, &count);
  if (pool.team->code != LMIN_OK) return;
  for (int64_t k = 0; k < model_side_size(model, side); k++) {
    const int64_t name = side == SIDE_PRIMAL ? layout_global(layout, k) : model_row_number(model, k);
    const int64_t *found = bsearch(&name, names, (size_t)count, sizeof name, by_key);
    ray[k] = found ? polished[found - names] : 0;
  }
  *flops = broadcast_value(pool.team, work.flops);
}
