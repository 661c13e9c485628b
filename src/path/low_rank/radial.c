#include "path/low_rank/radial.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>

#include "dist/reduce.h"
#include "model/interval.h"

/* A matrix is an interior point if its discs keep this part of their mean centre. */
static const double LEAST_MARGIN = 1e-4;
/* A radial step goes this much further than the discs ask for, which leaves room for rounding. */
static const double OVERSHOOT = 1.001;
/* The multiples of the identity that are tried are these powers of two of a typical entry. */
enum { LOWEST_POWER = -2, HIGHEST_POWER = 12 };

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

/* Sets an anchor's margins and value, and returns the least margin over the mean centre. */
static double size_up(Radial *radial, Side side) {
  const SparseForm *form = form_of(radial);
  SparseAnchor *anchor = &radial->anchor[side];
  double *matrix = radial->correction, least = INFINITY, trace = 0;
  if (side == SIDE_PRIMAL)
    sparse_part(form, anchor->multiple, anchor->rows, matrix);
  else
    form_slack(form, anchor->is_direction ? 0 : 1, anchor->rows, matrix);
  anchor->value =
      side == SIDE_PRIMAL ? form_cost(form, matrix) : vector_dot(form->rows, form->b, anchor->rows);
  form_discs(form, matrix, anchor->margin);
  for (int64_t v = 0; v < form->vertices; v++) least = smaller(least, anchor->margin[v]), trace += matrix[v];
  if (anchor->factor.rank > 0) {
    lagrangian_entries(radial->lagrangian, &anchor->factor, radial->x);
    anchor->value += form_cost(form, radial->x);
  }
  return share_value(team_of(radial), trace > 0 ? least * (double)form->vertices / trace : -1);
}

/* `of_zero` and `of_identity` are the multipliers that project 0 on the equations, and I on their null space.
 */
static double set_candidate(Radial *radial, Side side, double multiple, const double *of_zero,
                            const double *of_identity) {
  SparseAnchor *anchor = &radial->anchor[side];
  anchor->is_direction = isinf(multiple);
  anchor->multiple = anchor->is_direction ? 1 : multiple;
  const double sign = side == SIDE_PRIMAL ? 1 : -1;
  vector_combine(form_of(radial)->rows, side == SIDE_PRIMAL && !anchor->is_direction ? 1 : 0, of_zero,
                 sign * anchor->multiple, of_identity, anchor->rows);
  return size_up(radial, side);
}

/* A direction if there is one, and else the nearest point that is about as deep as any. */
static void try_cheap(Radial *radial, Side side, double typical, const double *of_zero,
                      const double *of_identity) {
  SparseAnchor *anchor = &radial->anchor[side];
  double best = INFINITY, deepest = set_candidate(radial, side, best, of_zero, of_identity), largest = 0;
  for (int64_t v = 0; v < form_of(radial)->vertices; v++) largest = larger(largest, anchor->margin[v]);
  if (!share_flag(team_of(radial), deepest > LEAST_MARGIN && largest > LEAST_MARGIN)) {
    deepest = LEAST_MARGIN / 2;
    for (int power = LOWEST_POWER - 1; power <= HIGHEST_POWER && deepest < 0.5; power++) {
      const double multiple = power < LOWEST_POWER ? 0 : ldexp(typical, power),
                   depth = set_candidate(radial, side, multiple, of_zero, of_identity);
      if (depth > 2 * deepest) best = multiple, deepest = depth;
    }
    if (isinf(best)) return;
    set_candidate(radial, side, best, of_zero, of_identity);
  }
  anchor->is_known = true;
}

static void find_cheap_anchors(Radial *radial, double *of_identity) {
  const SparseForm *form = form_of(radial);
  double *of_zero = radial->rows, *matrix = radial->x;
  lagrangian_project(radial->lagrangian, matrix, form->b, of_zero);
  radial->point_norm = share_value(team_of(radial), sqrt(fabs(vector_dot(form->rows, form->b, of_zero))));
  sparse_part(form, 0, of_zero, matrix);
  radial->point_size = share_value(team_of(radial), vector_largest(form_entries(form), matrix));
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
    radial->anchor[side] = (SparseAnchor){.rows = POOL_NEW(pool, double, form->rows),
                                          .factor = {.partition = lagrangian->partition, .pool = pool},
                                          .margin = POOL_NEW(pool, double, form->vertices)};
  radial->x = POOL_NEW(pool, double, form_entries(form));
  radial->correction = POOL_NEW(pool, double, form_entries(form));
  radial->rows = POOL_NEW(pool, double, form->rows);
  radial->discs = POOL_NEW(pool, double, form->vertices);
  radial->lift = POOL_NEW(pool, double, form->vertices);
  double *of_identity = POOL_NEW(pool, double, form->rows);
  TRY(team_agree(team));
  find_cheap_anchors(radial, of_identity);
  pool_drop(pool, of_identity);
  return LMIN_OK;
}

void radial_destroy(Radial *radial) {
  if (radial) pool_release(&radial->pool);
}

/* The cheap ones are found again. */
LminCode radial_visit(Radial *radial, StateVisitor *visitor) {
  SparseAnchor *anchor = &radial->anchor[SIDE_PRIMAL];
  bool has_factor = anchor->factor.rank > 0;
  visitor->scope = "interior";
  state_flag(visitor, "has_factor", &has_factor);
  if (!has_factor) return team_of(radial)->code;
  state_number(visitor, "multiple", &anchor->multiple);
  state_numbers(visitor, "rows", anchor->rows, form_of(radial)->rows);
  TRY(tall_visit(&anchor->factor, visitor, "factor"));
  if (!visitor->loading) return LMIN_OK;
  if (anchor->factor.is_single || anchor->factor.rank == 0) visitor->refuse(visitor, "factor");
  TRY(team_of(radial)->code);
  anchor->is_known = true;
  anchor->is_direction = false;
  size_up(radial, SIDE_PRIMAL);
  return LMIN_OK;
}

static double mixed(const SparseAnchor *anchor, double value, double share) {
  return share == 0 ? value : (value + share * anchor->value) / (anchor->is_direction ? 1 : 1 + share);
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
  const SparseAnchor *anchor = &radial->anchor[SIDE_PRIMAL];
  const double shift = lagrangian->shift[SIDE_PRIMAL];
  lagrangian_entries(lagrangian, &lagrangian->v, radial->x);
  vector_copy(form_entries(form), radial->x, radial->correction);
  for (int64_t v = 0; v < form->vertices; v++) radial->correction[v] += shift;
  const double plain = form_cost(form, radial->correction);
  if (is_exact)
    lagrangian_project(lagrangian, radial->correction, form->b, radial->rows);
  else
    vector_copy(form->rows, lagrangian->miss, radial->rows);
  sparse_part(form, shift, radial->rows, radial->correction);
  form_discs(form, radial->correction, radial->discs);
  const double lifting = lift_free_entries(radial);
  double share = 0;
  for (int64_t v = 0; v < form->vertices; v++)
    if (!(radial->discs[v] >= 0))
      share = anchor->is_known ? larger(share, -OVERSHOOT * radial->discs[v] / anchor->margin[v]) : INFINITY;
  radial->share = share_value(team_of(radial), share);
  const double corrected = form_cost(form, radial->x) + form_cost(form, radial->correction) + lifting;
  PointValues values = {isfinite(radial->share) ? form->offset + mixed(anchor, corrected, radial->share)
                                                : INFINITY,
                        form->offset + plain};
  share_bytes(team_of(radial), &values, sizeof values);
  return values;
}

LminCode radial_try_as_anchor(Radial *radial) {
  const Lagrangian *lagrangian = radial->lagrangian;
  SparseAnchor *anchor = &radial->anchor[SIDE_PRIMAL];
  const double shift = lagrangian->shift[SIDE_PRIMAL];
  bool is_deep = true;
  for (int64_t v = 0; v < form_of(radial)->vertices; v++)
    is_deep &= radial->discs[v] - radial->lift[v] >= shift / 2;
  if (!share_flag(team_of(radial), is_deep)) return LMIN_OK;
  TRY(tall_resize(&anchor->factor, lagrangian->v.rank, false));
  vector_copy((lagrangian->partition->rows + lagrangian->partition->ghosts) * lagrangian->v.width,
              lagrangian->v.data, anchor->factor.data);
  vector_copy(form_of(radial)->rows, radial->rows, anchor->rows);
  anchor->is_known = true;
  anchor->is_direction = false;
  anchor->multiple = shift;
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
static LminCode put_columns(Radial *radial, const Tall *tall, double weight, int64_t first, Factors *factors,
                            double *diagonal) {
  TRY(tall_collect(tall, (TallRows){factors->indices, factors->width, false, factors->v + first}));
  for (int64_t i = 0; i < factors->count; i++)
    vector_scale(tall->rank, sqrt(weight), factors->v + i * factors->width + first);
  tall_squared_lengths(tall, radial->discs);
  vector_add(form_of(radial)->vertices, weight, radial->discs, diagonal);
  return LMIN_OK;
}

LminCode radial_restore_point(Radial *radial, bool wants_feasible, Solution *solution) {
  const SparseForm *form = form_of(radial);
  const SparseAnchor *anchor = &radial->anchor[SIDE_PRIMAL];
  const Tall *v = &radial->lagrangian->v;
  Factors *factors = solution->factors;
  const bool is_feasible = wants_feasible && isfinite(radial->share);
  const double share = is_feasible ? radial->share : 0, own = anchor->is_direction ? 1 : 1 / (1 + share);
  double *sparse = radial->correction;
  vector_scale(form->rows, is_feasible ? own : 0, radial->rows);
  vector_add(form->rows, own * share, anchor->rows, radial->rows);
  sparse_part(form, own * (radial->lagrangian->shift[SIDE_PRIMAL] + share * anchor->multiple), radial->rows,
              sparse);
  vector_add(form->vertices, is_feasible ? own : 0, radial->lift, sparse);
  const int more = share > 0 ? anchor->factor.rank : 0;
  TRY(factors_resize(factors, v->rank + more, list_sparse(form, sparse, factors, NULL)));
  list_sparse(form, sparse, factors, factors->sparse);
  TRY(put_columns(radial, v, own, 0, factors, sparse));
  if (more > 0) TRY(put_columns(radial, &anchor->factor, own * share, v->rank, factors, sparse));
  form_restore_scalars(form, sparse, solution->point[SIDE_PRIMAL]);
  return LMIN_OK;
}

/* b'y for y - rho miss, whose slack is the Lagrangian's. */
static double plain_bound(const Radial *radial) {
  const Lagrangian *lagrangian = radial->lagrangian;
  const SparseForm *form = form_of(radial);
  const double value = vector_dot(form->rows, form->b, lagrangian->y) -
                       lagrangian->rho * vector_dot(form->rows, form->b, lagrangian->miss);
  return share_value(team_of(radial), lagrangian->has_cost ? value : 0);
}

double radial_multipliers(const Radial *radial, double share, double *y) {
  const Lagrangian *lagrangian = radial->lagrangian;
  const SparseForm *form = form_of(radial);
  const SparseAnchor *anchor = &radial->anchor[SIDE_DUAL];
  const double own = anchor->is_direction ? 1 : 1 / (1 + share), kept = lagrangian->has_cost ? own : 0;
  if (y) {
    vector_combine(form->rows, kept, lagrangian->y, -kept * lagrangian->rho, lagrangian->miss, y);
    vector_add(form->rows, own * share, anchor->rows, y);
  }
  return share_value(team_of(radial), form->offset + mixed(anchor, plain_bound(radial), share));
}

double radial_share_for(const Radial *radial, double least) {
  const SparseAnchor *anchor = &radial->anchor[SIDE_DUAL];
  const double wanted = least - form_of(radial)->offset, spare = plain_bound(radial) - wanted;
  const double price = (anchor->is_direction ? 0 : wanted) - anchor->value;
  /* An interior point that costs nothing may as well take over. */
  return share_value(team_of(radial), !anchor->is_known || spare <= 0 ? 0
                                      : price > 0                     ? spare / price
                                                                      : 1 / DBL_EPSILON);
}
