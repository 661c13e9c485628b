#include "path/low_rank/radial.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>

#include "check/check.h"
#include "dist/reduce.h"
#include "linalg/search.h"
#include "model/interval.h"

static const double LEAST_MARGIN = 1e-4; /* of their mean centre: what an interior point's discs must keep */
static const double OVERSHOOT = 1.001; /* of a radial step beyond what the discs ask for, against rounding */
static const double MET = FEASIBLE_VIOLATION / 4; /* a residual that leaves the judge room for its rounding */
enum { REFINEMENTS = 3 };                         /* solves in an exact projection */
enum { LOWEST_POWER = -2, HIGHEST_POWER = 12 }; /* 2^power * a typical entry * I is tried as interior point */

static const FormShare *share_of(const Radial *radial) {
  return radial->lagrangian->share;
}

static Team *team_of(const Radial *radial) {
  return radial->pool.team;
}

/* out = multiple I - A* rows */
static void sparse_part(const FormShare *share, double multiple, double *rows, double *out) {
  share_slack(share, 0, rows, out);
  for (int64_t v = 0; v < share->vertices; v++) out[v] += multiple;
}

/* A scalar is the sum of its two parts, so its square in V V' widens its disc. */
static void credit_scalars(const FormShare *share, const double *x, double *discs) {
  for (int64_t v = 0; v < share->vertices; v++)
    if (share->partition->vertex[v] >= share->form->indices) discs[v] += x[v];
}

/* Sets an interior point's margins and value, and returns the least margin over the mean centre. */
static double size_up(Radial *radial, Side side) {
  const FormShare *share = share_of(radial);
  SparseInterior *interior = &radial->interior[side];
  double *matrix = radial->correction, least = INFINITY, trace = 0;
  interior->is_flat = false;
  if (side == SIDE_PRIMAL)
    sparse_part(share, interior->multiple, interior->rows, matrix);
  else
    share_slack(share, interior->is_direction ? 0 : 1, interior->rows, matrix);
  interior->value = side == SIDE_PRIMAL
                        ? reduce_sum(share->team, share_own_product(share, share->folded_cost, matrix))
                        : share_row_dot(share, share->b, interior->rows);
  share_discs(share, matrix, interior->margin);
  for (int64_t t = 0; t < share->vectors.count && side == SIDE_DUAL && !interior->is_direction; t++) {
    const double least_eigenvalue = share->rank_ones[t].weight * share->vectors.squares[t];
    for (int64_t v = 0; v < share->moving && share->rank_ones[t].row == OBJECTIVE_ROW && least_eigenvalue < 0;
         v++)
      interior->margin[v] += least_eigenvalue;
  }
  if (interior->factor.width > 0) {
    lagrangian_entries(radial->lagrangian, &interior->factor, radial->x);
    interior->value += share_cost(share, radial->x) + interior->rank_one_cost;
    credit_scalars(share, radial->x, interior->margin);
  }
  for (int64_t v = 0; v < share->vertices; v++) {
    const bool is_outside =
        side == SIDE_DUAL && interior->is_direction && !radial->is_constrained[v] && interior->margin[v] == 0;
    if (!is_outside) least = smaller(least, interior->margin[v]);
    interior->is_flat |= is_outside;
    trace += matrix[v];
  }
  interior->is_flat = reduce_any(share->team, interior->is_flat);
  least = reduce_min(share->team, least);
  trace = reduce_sum(share->team, trace);
  return trace > 0 ? least * (double)share->form->vertices / trace : -1;
}

/* `of_zero` and `of_identity` are the multipliers that project 0 on A X = b, and I on A X = 0. */
static double set_candidate(Radial *radial, Side side, double multiple, const double *of_zero,
                            const double *of_identity) {
  SparseInterior *interior = &radial->interior[side];
  interior->is_direction = isinf(multiple);
  interior->multiple = interior->is_direction ? 1 : multiple;
  const double sign = side == SIDE_PRIMAL ? 1 : -1;
  vector_combine(share_of(radial)->rows, side == SIDE_PRIMAL && !interior->is_direction ? 1 : 0, of_zero,
                 sign * interior->multiple, of_identity, interior->rows);
  return size_up(radial, side);
}

/* A direction if there is one, and else the nearest point that is about as deep as any. */
static void try_cheap(Radial *radial, Side side, double typical, const double *of_zero,
                      const double *of_identity) {
  SparseInterior *interior = &radial->interior[side];
  double best = INFINITY, deepest = set_candidate(radial, side, best, of_zero, of_identity), largest = 0;
  for (int64_t v = 0; v < share_of(radial)->vertices; v++) largest = larger(largest, interior->margin[v]);
  if (!(reduce_max(team_of(radial), largest) > LEAST_MARGIN && deepest > LEAST_MARGIN)) {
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

/* As if they were orthogonal. */
static void size_up_dense_rows(Radial *radial) {
  const FormShare *share = share_of(radial);
  double squares = 0, largest = radial->point_size;
  for (int64_t t = 0; t < share->vectors.count; t++) {
    const int32_t i = share->row_of_rank_one[t];
    const double entry = i < 0 ? 0 : fabs(share->b[i]) * sqrt(radial->lagrangian->weight[i]);
    squares += entry * entry;
    largest = larger(largest, entry);
  }
  radial->point_norm = sqrt(radial->point_norm * radial->point_norm + reduce_sum(share->team, squares));
  radial->point_size = reduce_max(share->team, largest);
}

static void find_cheap_interiors(Radial *radial, double *of_identity) {
  const FormShare *share = share_of(radial);
  double *of_zero = radial->rows, *matrix = radial->x;
  share_gram_project(radial->gram, matrix, share->b, REFINEMENTS, of_zero);
  radial->point_norm = sqrt(fabs(share_row_dot(share, share->b, of_zero)));
  sparse_part(share, 0, of_zero, matrix);
  radial->point_size = reduce_max(share->team, vector_largest(share->entries, matrix));
  if (share->has_dense_rows) size_up_dense_rows(radial);
  if (!(radial->point_size > 0)) radial->point_size = radial->point_norm = 1;
  for (int64_t k = 0; k < share->entries; k++) matrix[k] = k < share->vertices;
  share_gram_project(radial->gram, matrix, NULL, REFINEMENTS, of_identity);
  const double cost_size = reduce_max(share->team, vector_largest(share->entries, share->cost));
  if (!share->has_dense_rows) try_cheap(radial, SIDE_PRIMAL, radial->point_size, of_zero, of_identity);
  try_cheap(radial, SIDE_DUAL, cost_size > 0 ? cost_size : 1, of_zero, of_identity);
}

LminCode radial_create(Lagrangian *lagrangian, GramOptions gram, Radial **out) {
  const FormShare *share = lagrangian->share;
  Team *team = share->team;
  Radial *radial = *out = POOL_OBJECT(team, Radial);
  if (team_agree(team) != LMIN_OK || !radial) return team->code;
  Pool *pool = &radial->pool;
  radial->lagrangian = lagrangian;
  for (Side side = 0; side < SIDE_COUNT; side++)
    radial->interior[side] = (SparseInterior){.rows = share_new_rows(share, pool),
                                              .factor = share_new_factor(share, pool),
                                              .margin = share_new_vertices(share, pool)};
  radial->x = share_new_entries(share, pool);
  radial->correction = share_new_entries(share, pool);
  radial->rows = share_new_rows(share, pool);
  radial->discs = share_new_vertices(share, pool);
  radial->lift = share_new_vertices(share, pool);
  double *of_identity = share_new_rows(share, pool);
  radial->is_constrained = POOL_NEW(pool, bool, share->vertices);
  TRY(share_gram_create(share, gram, &radial->gram));
  for (int64_t k = 0; k < share->term_count && share->terms[k].entry < share->vertices; k++)
    radial->is_constrained[share->terms[k].entry] = true;
  find_cheap_interiors(radial, of_identity);
  pool_drop(pool, of_identity);
  return LMIN_OK;
}

void radial_destroy(Radial *radial) {
  if (!radial) return;
  share_gram_destroy(radial->gram);
  pool_release(&radial->pool);
}

/* The cheap ones are found again. */
LminCode radial_visit(Radial *radial, StateVisitor *visitor) {
  SparseInterior *interior = &radial->interior[SIDE_PRIMAL];
  bool has_factor = interior->factor.width > 0;
  visitor->scope = "interior";
  state_flag(visitor, "has_factor", &has_factor);
  if (!has_factor) return team_of(radial)->code;
  state_number(visitor, "multiple", &interior->multiple);
  if (share_of(radial)->vectors.count > 0) state_number(visitor, "rank_one_cost", &interior->rank_one_cost);
  TRY(share_visit_rows(share_of(radial), visitor, "rows", interior->rows));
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

/* A diagonal entry that no row has can be raised alone. Returns what that costs on this rank. */
static double lift_free_entries(Radial *radial) {
  const FormShare *share = share_of(radial);
  for (int64_t v = 0; v < share->vertices; v++) {
    radial->lift[v] = radial->is_constrained[v] ? 0 : larger(-OVERSHOOT * radial->discs[v], 0);
    radial->discs[v] += radial->lift[v];
  }
  return vector_dot(share->vertices, share->folded_cost, radial->lift);
}

/* The scale of a residual is at most the judge's. */
static PointValues place_plain_point(Radial *radial) {
  Lagrangian *lagrangian = radial->lagrangian;
  const FormShare *share = share_of(radial);
  double *residual = lagrangian->image;
  lagrangian_entries(lagrangian, &lagrangian->v, radial->x);
  vector_zero(share->vertices - share->moving, radial->x + share->moving);
  lagrangian_residual(lagrangian, radial->x, residual);
  slacks_absorb(&lagrangian->slacks, residual, &lagrangian->v);
  lagrangian_entries(lagrangian, &lagrangian->v, radial->x);
  lagrangian_residual(lagrangian, radial->x, residual);
  struct {
    double value, squares, drift, misses;
  } sums = {share_own_product(share, share->cost, radial->x), 0, 0, 0};
  for (int64_t i = 0; i < share->rows; i++) {
    const double weight = lagrangian->weight[i], miss = fabs(residual[i]);
    sums.squares += weight * miss * miss;
    sums.drift += fabs(lagrangian->estimate[i]) * miss;
    sums.misses += !(miss <= MET * (fabs(share->b[i]) + 1 / sqrt(larger(weight, 1))));
  }
  reduce_sums(share->team, (double *)&sums, sizeof sums / sizeof(double));
  radial->theta = INFINITY;
  radial->distance = sqrt(sums.squares + lagrangian_face_penalty(lagrangian) / lagrangian->rho);
  radial->drift = sums.drift;
  const double value = share->form->offset + sums.value + lagrangian_rank_one_cost(lagrangian);
  return (PointValues){sums.misses == 0 ? value : INFINITY, value};
}

PointValues radial_place_point(Radial *radial, bool is_exact) {
  Lagrangian *lagrangian = radial->lagrangian;
  const FormShare *share = share_of(radial);
  if (share->has_dense_rows) return place_plain_point(radial);
  const SparseInterior *interior = &radial->interior[SIDE_PRIMAL];
  const double shift = lagrangian->shift[SIDE_PRIMAL];
  slacks_absorb(&lagrangian->slacks, lagrangian->residual, &lagrangian->v);
  lagrangian_entries(lagrangian, &lagrangian->v, radial->x);
  vector_copy(share->entries, radial->x, radial->correction);
  for (int64_t v = 0; v < share->vertices; v++) radial->correction[v] += shift;
  struct {
    double plain, corrected, squares;
  } sums = {share_own_product(share, share->cost, radial->x), 0, 0};
  share_gram_project(radial->gram, radial->correction, share->b, is_exact ? REFINEMENTS : 1, radial->rows);
  sparse_part(share, shift, radial->rows, radial->correction);
  share_discs(share, radial->correction, radial->discs);
  credit_scalars(share, radial->x, radial->discs);
  sums.corrected = sums.plain + lift_free_entries(radial) +
                   share_own_product(share, share->folded_cost, radial->correction);
  for (int64_t k = 0; k < share->entries; k++) {
    const double miss = radial->correction[k] - (k < share->vertices ? shift : 0);
    sums.squares += (k < share->vertices ? 1 : 2) * miss * miss;
    if (k < share->vertices) sums.plain += shift * share->folded_cost[k];
  }
  reduce_sums(share->team, (double *)&sums, sizeof sums / sizeof(double));
  radial->distance = sqrt(sums.squares);
  const double dense = lagrangian_rank_one_cost(lagrangian);
  double theta = 0;
  for (int64_t v = 0; v < share->vertices; v++)
    if (!(radial->discs[v] >= 0))
      theta =
          interior->is_known ? larger(theta, -OVERSHOOT * radial->discs[v] / interior->margin[v]) : INFINITY;
  radial->theta = reduce_max(share->team, theta);
  const double offset = share->form->offset;
  return (PointValues){
      isfinite(radial->theta) ? offset + mixed(interior, sums.corrected + dense, radial->theta) : INFINITY,
      offset + sums.plain + dense};
}

LminCode radial_try_as_interior(Radial *radial) {
  const Lagrangian *lagrangian = radial->lagrangian;
  const FormShare *share = share_of(radial);
  SparseInterior *interior = &radial->interior[SIDE_PRIMAL];
  const double shift = lagrangian->shift[SIDE_PRIMAL];
  bool is_deep = true;
  for (int64_t v = 0; v < share_of(radial)->vertices; v++)
    is_deep &= radial->discs[v] - radial->lift[v] >= shift / 2;
  if (reduce_any(share->team, !is_deep)) return LMIN_OK;
  TRY(dist_factor_resize(&interior->factor, lagrangian->v.width, false));
  vector_copy((share->partition->rows + share->partition->ghosts) * lagrangian->v.stride, lagrangian->v.data,
              interior->factor.data);
  vector_copy(share_of(radial)->rows, radial->rows, interior->rows);
  interior->is_known = true;
  interior->is_direction = false;
  interior->multiple = shift;
  interior->rank_one_cost = lagrangian_rank_one_cost(lagrangian);
  size_up(radial, SIDE_PRIMAL);
  return LMIN_OK;
}

/* Makes the matrix the sparse part of factors of this width. */
static LminCode put_sparse(const FormShare *share, const double *matrix, int width, Factors *factors) {
  SCRATCH_POOL(scratch, share->team);
  IndexedEntry *entries = POOL_NEW(&scratch, IndexedEntry, share->entries);
  int *holders = POOL_NEW(&scratch, int, share->entries);
  int64_t count = 0, *next = POOL_NEW(&scratch, int64_t, factors->count + 2);
  TRY(factors_resize(factors, width, 0));
  for (int64_t k = 0; k < share->entries; k++) {
    const int64_t i = share->partition->vertex[share->pairs[k].i],
                  j = share->partition->vertex[share->pairs[k].j];
    if (matrix[k] == 0 || i >= factors->indices) continue;
    entries[count] = (IndexedEntry){{i > j ? i : j, i > j ? j : i}, matrix[k]};
    holders[count] = slice_holder(factors->indices, share->team->size, entries[count].at.i);
    count++;
  }
  if (share->team->size > 1) entries = deal_items(&scratch, entries, holders, count, sizeof *entries, &count);
  TRY(factors_resize(factors, width, count));
  for (int64_t k = 0; k < count; k++) next[entries[k].at.i - factors->first + 2]++;
  counts_to_cursors(next, factors->count);
  for (int64_t k = 0; k < count; k++)
    factors->sparse[next[entries[k].at.i - factors->first + 1]++] = entries[k];
  for (int64_t i = 0; i < factors->count; i++)
    qsort(factors->sparse + next[i], (size_t)(next[i + 1] - next[i]), sizeof *entries, by_two_keys);
  return LMIN_OK;
}

/* Puts a factor's columns from `first` on, times the root of `weight`, and adds its diagonal. */
static LminCode put_columns(Radial *radial, const DistFactor *w, double weight, int64_t first,
                            Factors *factors, double *diagonal) {
  TRY(dist_factor_collect(w, (WholeRows){factors->indices, factors->width, false, factors->v + first}));
  for (int64_t i = 0; i < factors->count; i++)
    vector_scale(w->width, sqrt(weight), factors->v + i * factors->width + first);
  dist_factor_squared_lengths(w, radial->discs);
  vector_add(share_of(radial)->vertices, weight, radial->discs, diagonal);
  return LMIN_OK;
}

LminCode radial_restore_point(Radial *radial, bool wants_feasible, Solution *solution) {
  const FormShare *share = share_of(radial);
  const SparseInterior *interior = &radial->interior[SIDE_PRIMAL];
  const DistFactor *v = &radial->lagrangian->v;
  Factors *factors = solution->factors;
  const bool is_feasible = wants_feasible && isfinite(radial->theta);
  const double theta = is_feasible ? radial->theta : 0, own = interior->is_direction ? 1 : 1 / (1 + theta);
  double *sparse = radial->correction;
  vector_scale(share->rows, is_feasible ? own : 0, radial->rows);
  vector_add(share->rows, own * theta, interior->rows, radial->rows);
  sparse_part(share,
              own * ((share->has_dense_rows ? 0 : radial->lagrangian->shift[SIDE_PRIMAL]) +
                     theta * interior->multiple),
              radial->rows, sparse);
  vector_add(share->vertices, is_feasible ? own : 0, radial->lift, sparse);
  const int more = theta > 0 ? interior->factor.width : 0;
  TRY(put_sparse(share, sparse, v->width + more, factors));
  TRY(put_columns(radial, v, own, 0, factors, sparse));
  if (more > 0) TRY(put_columns(radial, &interior->factor, own * theta, v->width, factors, sparse));
  SCRATCH_POOL(scratch, share->team);
  double *diagonal = POOL_NEW(&scratch, double, form_vertex_slice(share->form).count);
  TRY(team_agree(share->team));
  forest_collect(share->partition->home, MPI_REPLACE, sparse, diagonal);
  return form_restore_scalars(share->form, diagonal, solution->point[SIDE_PRIMAL]);
}

/* b'y for the Lagrangian's estimate. */
static double plain_bound(const Radial *radial) {
  const Lagrangian *lagrangian = radial->lagrangian;
  const FormShare *share = share_of(radial);
  return lagrangian->has_cost ? share_row_dot(share, share->b, lagrangian->estimate) : 0;
}

double radial_multipliers(const Radial *radial, double theta, double *y) {
  const Lagrangian *lagrangian = radial->lagrangian;
  const FormShare *share = share_of(radial);
  const SparseInterior *interior = &radial->interior[SIDE_DUAL];
  const double own = interior->is_direction ? 1 : 1 / (1 + theta), kept = lagrangian->has_cost ? own : 0;
  if (y) {
    double *own_rows = lagrangian->image;
    lagrangian_multipliers(lagrangian, own_rows);
    vector_combine(share->rows, kept, own_rows, own * theta, interior->rows, own_rows);
    row_owners_to_slice(share->owners, own_rows, y);
  }
  return share->form->offset + mixed(interior, plain_bound(radial), theta);
}

double radial_largest_theta(const Radial *radial, double least) {
  const SparseInterior *interior = &radial->interior[SIDE_DUAL];
  const double wanted = least - share_of(radial)->form->offset, spare = plain_bound(radial) - wanted;
  const double price = (interior->is_direction ? 0 : wanted) - interior->value;
  /* An interior point that costs nothing may as well take over. */
  return !interior->is_known || spare <= 0 ? 0 : price > 0 ? spare / price : 1 / DBL_EPSILON;
}
