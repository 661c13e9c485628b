#include "path/low_rank/radial.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>

#include "dist/reduce.h"
#include "model/interval.h"

static const double LEAST_MARGIN = 1e-4; /* of their mean centre: what an interior point's discs must keep */
static const double OVERSHOOT = 1.001; /* of a radial step beyond what the discs ask for, against rounding */
enum { LOWEST_POWER = -2, HIGHEST_POWER = 12 }; /* 2^power * a typical entry * I is tried as interior point */

static const SparseForm *form_of(const Radial *radial) {
  return radial->lagrangian->form;
}

static Team *team_of(const Radial *radial) {
  return radial->pool.team;
}

/* out = multiple I - A* rows */
static void sparse_part(const SparseForm *form, double multiple, const double *rows, double *out) {
  form_slack(form, 0, rows, out);
  for (int64_t v = 0; v < form->vertices; v++) out[v] += multiple;
}

/* Sets an interior point's margins and value, and returns the least margin over the mean centre. */
static double size_up(Radial *radial, Side side) {
  const SparseForm *form = form_of(radial);
  SparseInterior *interior = &radial->interior[side];
  double *matrix = radial->correction, least = INFINITY, trace = 0;
  if (side == SIDE_PRIMAL)
    sparse_part(form, interior->multiple, interior->rows, matrix);
  else
    form_slack(form, interior->is_direction ? 0 : 1, interior->rows, matrix);
  interior->value =
      side == SIDE_PRIMAL ? form_cost(form, matrix) : vector_dot(form->rows, form->b, interior->rows);
  form_discs(form, matrix, interior->margin);
  for (int64_t v = 0; v < form->vertices; v++)
    least = smaller(least, interior->margin[v]), trace += matrix[v];
  if (interior->factor.width > 0) {
    lagrangian_entries(radial->lagrangian, &interior->factor, radial->x);
    interior->value += form_cost(form, radial->x);
  }
  return broadcast_value(team_of(radial), trace > 0 ? least * (double)form->vertices / trace : -1);
}

/* `of_zero` and `of_identity` are the multipliers that project 0 on A X = b, and I on A X = 0. */
static double set_candidate(Radial *radial, Side side, double multiple, const double *of_zero,
                            const double *of_identity) {
  SparseInterior *interior = &radial->interior[side];
  interior->is_direction = isinf(multiple);
  interior->multiple = interior->is_direction ? 1 : multiple;
  const double sign = side == SIDE_PRIMAL ? 1 : -1;
  vector_combine(form_of(radial)->rows, side == SIDE_PRIMAL && !interior->is_direction ? 1 : 0, of_zero,
                 sign * interior->multiple, of_identity, interior->rows);
  return size_up(radial, side);
}

/* A direction if there is one, and else the nearest point that is about as deep as any. */
static void try_cheap(Radial *radial, Side side, double typical, const double *of_zero,
                      const double *of_identity) {
  SparseInterior *interior = &radial->interior[side];
  double best = INFINITY, deepest = set_candidate(radial, side, best, of_zero, of_identity), largest = 0;
  for (int64_t v = 0; v < form_of(radial)->vertices; v++) largest = larger(largest, interior->margin[v]);
  if (!broadcast_flag(team_of(radial), deepest > LEAST_MARGIN && largest > LEAST_MARGIN)) {
    deepest = LEAST_MARGIN / 2;
    for (int power = LOWEST_POWER - 1; power <= HIGHEST_POWER && deepest < 0.5; power++) {
      const double multiple = power < LOWEST_POWER ? 0 : ldexp(typical, power),
                   depth = set_candidate(radial, side, multiple, of_zero, of_identity);
      if (depth > 2 * deepest) best = multiple, deepest = depth;
    }
    if (isinf(best)) return;
    set_candidate(radial, side, best, of_zero, of_identity);
  }
  interior->is_known = true;
}

static void find_cheap_interiors(Radial *radial, double *of_identity) {
  const SparseForm *form = form_of(radial);
  double *of_zero = radial->rows, *matrix = radial->x;
  lagrangian_project(radial->lagrangian, matrix, form->b, of_zero);
  radial->point_norm = broadcast_value(team_of(radial), sqrt(fabs(vector_dot(form->rows, form->b, of_zero))));
  sparse_part(form, 0, of_zero, matrix);
  radial->point_size = broadcast_value(team_of(radial), vector_largest(form_entries(form), matrix));
  if (!(radial->point_size > 0)) radial->point_size = radial->point_norm = 1;
  for (int64_t k = 0; k < form_entries(form); k++) matrix[k] = k < form->vertices;
  lagrangian_project(radial->lagrangian, matrix, NULL, of_identity);
  double cost_size = vector_largest(form->vertices, form->diagonal_cost);
  for (int64_t k = 0; k < form->edge_count; k++) cost_size = larger(cost_size, fabs(form->edges[k].value));
  try_cheap(radial, SIDE_PRIMAL, radial->point_size, of_zero, of_identity);
  try_cheap(radial, SIDE_DUAL, cost_size > 0 ? cost_size : 1, of_zero, of_identity);
}

LminCode radial_create(Lagrangian *lagrangian, Radial **out) {
  const SparseForm *form = lagrangian->form;
  Team *team = lagrangian->partition->team;
  Radial *radial = *out = POOL_OBJECT(team, Radial);
  if (team_agree(team) != LMIN_OK || !radial) return team->code;
  Pool *pool = &radial->pool;
  radial->lagrangian = lagrangian;
  for (Side side = 0; side < SIDE_COUNT; side++)
    radial->interior[side] = (SparseInterior){.rows = POOL_NEW(pool, double, form->rows),
                                              .factor = {.partition = lagrangian->partition, .pool = pool},
                                              .margin = POOL_NEW(pool, double, form->vertices)};
  radial->x = POOL_NEW(pool, double, form_entries(form));
  radial->correction = POOL_NEW(pool, double, form_entries(form));
  radial->rows = POOL_NEW(pool, double, form->rows);
  radial->discs = POOL_NEW(pool, double, form->vertices);
  radial->lift = POOL_NEW(pool, double, form->vertices);
  double *of_identity = POOL_NEW(pool, double, form->rows);
  TRY(team_agree(team));
  find_cheap_interiors(radial, of_identity);
  pool_drop(pool, of_identity);
  return LMIN_OK;
}

void radial_destroy(Radial *radial) {
  if (radial) pool_release(&radial->pool);
}

/* The cheap ones are found again. */
LminCode radial_visit(Radial *radial, StateVisitor *visitor) {
  SparseInterior *interior = &radial->interior[SIDE_PRIMAL];
  bool has_factor = interior->factor.width > 0;
  visitor->scope = "interior";
  state_flag(visitor, "has_factor", &has_factor);
  if (!has_factor) return team_of(radial)->code;
  state_number(visitor, "multiple", &interior->multiple);
  state_numbers(visitor, "rows", interior->rows, form_of(radial)->rows);
  TRY(dist_factor_visit(&interior->factor, visitor, "factor"));
  if (!visitor->loading) return LMIN_OK;
  if (interior->factor.is_single || interior->factor.width == 0) visitor->refuse(visitor, "factor");
  TRY(team_of(radial)->code);
  interior->is_known = true;
  interior->is_direction = false;
  size_up(radial, SIDE_PRIMAL);
  return LMIN_OK;
}

static double mixed(const SparseInterior *interior, double value, double theta) {
  return theta == 0 ? value : (value + theta * interior->value) / (interior->is_direction ? 1 : 1 + theta);
}

/* A diagonal entry that no row has can be raised alone. Returns what that costs. */
static double lift_free_entries(Radial *radial) {
  const SparseForm *form = form_of(radial);
  for (int64_t v = 0; v < form->vertices; v++) {
    radial->lift[v] = radial->lagrangian->is_constrained[v] ? 0 : larger(-OVERSHOOT * radial->discs[v], 0);
    radial->discs[v] += radial->lift[v];
  }
  return vector_dot(form->vertices, form->diagonal_cost, radial->lift);
}

PointValues radial_place_point(Radial *radial, bool is_exact) {
  Lagrangian *lagrangian = radial->lagrangian;
  const SparseForm *form = form_of(radial);
  const SparseInterior *interior = &radial->interior[SIDE_PRIMAL];
  const double shift = lagrangian->shift[SIDE_PRIMAL];
  lagrangian_entries(lagrangian, &lagrangian->v, radial->x);
  vector_copy(form_entries(form), radial->x, radial->correction);
  for (int64_t v = 0; v < form->vertices; v++) radial->correction[v] += shift;
  const double plain = form_cost(form, radial->correction);
  if (is_exact)
    lagrangian_project(lagrangian, radial->correction, form->b, radial->rows);
  else
    vector_copy(form->rows, lagrangian->residual, radial->rows);
  sparse_part(form, shift, radial->rows, radial->correction);
  form_discs(form, radial->correction, radial->discs);
  const double lifting = lift_free_entries(radial);
  double theta = 0;
  for (int64_t v = 0; v < form->vertices; v++)
    if (!(radial->discs[v] >= 0))
      theta =
          interior->is_known ? larger(theta, -OVERSHOOT * radial->discs[v] / interior->margin[v]) : INFINITY;
  radial->theta = broadcast_value(team_of(radial), theta);
  const double corrected = form_cost(form, radial->x) + form_cost(form, radial->correction) + lifting;
  PointValues values = {isfinite(radial->theta) ? form->offset + mixed(interior, corrected, radial->theta)
                                                : INFINITY,
                        form->offset + plain};
  broadcast_bytes(team_of(radial), &values, sizeof values);
  return values;
}

LminCode radial_try_as_interior(Radial *radial) {
  const Lagrangian *lagrangian = radial->lagrangian;
  SparseInterior *interior = &radial->interior[SIDE_PRIMAL];
  const double shift = lagrangian->shift[SIDE_PRIMAL];
  bool is_deep = true;
  for (int64_t v = 0; v < form_of(radial)->vertices; v++)
    is_deep &= radial->discs[v] - radial->lift[v] >= shift / 2;
  if (!broadcast_flag(team_of(radial), is_deep)) return LMIN_OK;
  TRY(dist_factor_resize(&interior->factor, lagrangian->v.width, false));
  vector_copy((lagrangian->partition->rows + lagrangian->partition->ghosts) * lagrangian->v.stride,
              lagrangian->v.data, interior->factor.data);
  vector_copy(form_of(radial)->rows, radial->rows, interior->rows);
  interior->is_known = true;
  interior->is_direction = false;
  interior->multiple = shift;
  size_up(radial, SIDE_PRIMAL);
  return LMIN_OK;
}

static int by_place(const void *left, const void *right) {
  const Position a = ((const IndexedEntry *)left)->at, b = ((const IndexedEntry *)right)->at;
  return a.i != b.i ? (a.i > b.i) - (a.i < b.i) : (a.j > b.j) - (a.j < b.j);
}

/* Returns how many nonzeros lie in this rank's rows, and lists them unless `entries` is NULL. */
static int64_t list_sparse(const SparseForm *form, const double *matrix, const Factors *factors,
                           IndexedEntry *entries) {
  int64_t count = 0;
  for (int64_t k = 0; k < form_entries(form); k++) {
    const Position at =
        k < form->vertices ? (Position){k, k}
                           : (Position){form->edges[k - form->vertices].i, form->edges[k - form->vertices].j};
    if (matrix[k] == 0 || at.i < factors->first || at.i >= factors->first + factors->count) continue;
    if (entries) entries[count] = (IndexedEntry){at, matrix[k]};
    count++;
  }
  if (entries) qsort(entries, (size_t)count, sizeof *entries, by_place);
  return count;
}

/* Puts a factor's columns from `first` on, times the root of `weight`, and adds its diagonal. */
static LminCode put_columns(Radial *radial, const DistFactor *w, double weight, int64_t first,
                            Factors *factors, double *diagonal) {
  TRY(dist_factor_collect(w, (WholeRows){factors->indices, factors->width, false, factors->v + first}));
  for (int64_t i = 0; i < factors->count; i++)
    vector_scale(w->width, sqrt(weight), factors->v + i * factors->width + first);
  dist_factor_squared_lengths(w, radial->discs);
  vector_add(form_of(radial)->vertices, weight, radial->discs, diagonal);
  return LMIN_OK;
}

LminCode radial_restore_point(Radial *radial, bool wants_feasible, Solution *solution) {
  const SparseForm *form = form_of(radial);
  const SparseInterior *interior = &radial->interior[SIDE_PRIMAL];
  const DistFactor *v = &radial->lagrangian->v;
  Factors *factors = solution->factors;
  const bool is_feasible = wants_feasible && isfinite(radial->theta);
  const double theta = is_feasible ? radial->theta : 0, own = interior->is_direction ? 1 : 1 / (1 + theta);
  double *sparse = radial->correction;
  vector_scale(form->rows, is_feasible ? own : 0, radial->rows);
  vector_add(form->rows, own * theta, interior->rows, radial->rows);
  sparse_part(form, own * (radial->lagrangian->shift[SIDE_PRIMAL] + theta * interior->multiple), radial->rows,
              sparse);
  vector_add(form->vertices, is_feasible ? own : 0, radial->lift, sparse);
  const int more = theta > 0 ? interior->factor.width : 0;
  TRY(factors_resize(factors, v->width + more, list_sparse(form, sparse, factors, NULL)));
  list_sparse(form, sparse, factors, factors->sparse);
  TRY(put_columns(radial, v, own, 0, factors, sparse));
  if (more > 0) TRY(put_columns(radial, &interior->factor, own * theta, v->width, factors, sparse));
  form_restore_scalars(form, sparse, solution->point[SIDE_PRIMAL]);
  return LMIN_OK;
}

/* b'y for y - rho residual, whose slack is the Lagrangian's. */
static double plain_bound(const Radial *radial) {
  const Lagrangian *lagrangian = radial->lagrangian;
  const SparseForm *form = form_of(radial);
  const double value = vector_dot(form->rows, form->b, lagrangian->y) -
                       lagrangian->rho * vector_dot(form->rows, form->b, lagrangian->residual);
  return broadcast_value(team_of(radial), lagrangian->has_cost ? value : 0);
}

double radial_multipliers(const Radial *radial, double theta, double *y) {
  const Lagrangian *lagrangian = radial->lagrangian;
  const SparseForm *form = form_of(radial);
  const SparseInterior *interior = &radial->interior[SIDE_DUAL];
  const double own = interior->is_direction ? 1 : 1 / (1 + theta), kept = lagrangian->has_cost ? own : 0;
  if (y) {
    vector_combine(form->rows, kept, lagrangian->y, -kept * lagrangian->rho, lagrangian->residual, y);
    vector_add(form->rows, own * theta, interior->rows, y);
  }
  return broadcast_value(team_of(radial), form->offset + mixed(interior, plain_bound(radial), theta));
}

double radial_largest_theta(const Radial *radial, double least) {
  const SparseInterior *interior = &radial->interior[SIDE_DUAL];
  const double wanted = least - form_of(radial)->offset, spare = plain_bound(radial) - wanted;
  const double price = (interior->is_direction ? 0 : wanted) - interior->value;
  /* An interior point that costs nothing may as well take over. */
  return broadcast_value(team_of(radial), !interior->is_known || spare <= 0 ? 0
                                          : price > 0                       ? spare / price
                                                                            : 1 / DBL_EPSILON);
}
