/* From an exact point of a side's polyhedron to a bound. If that point's blocks are in their cones, it is
 * feasible, and weak duality makes its value a bound. The point is known only by enclosures, so the cones are
 * tested, and the value is taken, over all that they hold. */
#include "check/proof/cones.h"
#include "check/proof/existence.h"
#include "check/proof/prover.h"
#include "check/proof/tangent.h"
#include "dist/reduce.h"

/* sum += factor x'Qx on this rank's scalars, or on the coupled ones alone. */
static void add_square(Enclosure *sum, const Prover *prover, double factor, bool is_of_coupled,
                       const Enclosure *x) {
  const Quadratic *q = &prover->model->quadratic;
  if (q->forest) forest_spread_items(q->forest, sizeof *x, x, prover->by_partner);
  for (int64_t j = 0; j < q->scalars; j++) {
    if (is_of_coupled && !quadratic_couples(q, j)) continue;
    Enclosure product = exactly(0), term = exactly(0);
    enclosure_add_multiple(&product, q->diagonal[j], x[j]);
    FOR_EACH_COUPLING (at, q, j)
      enclosure_add_multiple(&product, q->value[at], prover->by_partner[q->partner[at]]);
    enclosure_add_enclosed_multiple(&term, x[j], product);
    enclosure_add_multiple(sum, factor, term);
  }
}

/* This rank's part of the objective. */
static Enclosure enclose_primal(Prover *prover, const double *x) {
  const Columns *columns = &prover->model->columns;
  collection_scatter(&prover->listed, prover->variables, sizeof(Enclosure), prover->part);
  for (int64_t j = 0; j < columns->count; j++)
    prover->by_column[j] = exactly(x[block_index_place(&prover->block_index, j)]);
  for (int64_t k = 0; k < prover->listed.count; k++) prover->by_column[prover->column[k]] = prover->part[k];
  Enclosure value = exactly(0);
  for (int64_t j = 0; j < columns->count; j++)
    if (columns->cost[j] != 0)
      enclosure_add_rounded_multiple(&value, block_index_weight(&prover->block_index, j) * columns->cost[j],
                                     prover->model->statement.rounding, prover->by_column[j]);
  add_square(&value, prover, 0.5, false, prover->by_column);
  return value;
}

/* Adds what is at most the least of multiplier * t over the range. The polyhedron has shown that the exact
 * multiplier presses on no end that the range lacks. */
static void add_least_product(Enclosure *sum, Enclosure multiplier, Interval range, double rounding) {
  const bool has_lo = isfinite(range.lo), has_up = isfinite(range.up);
  if (has_lo && (!has_up || range.lo == range.up || enclosure_lower(multiplier) >= 0))
    enclosure_add_rounded_multiple(sum, range.lo, rounding, multiplier);
  else if (has_up && (!has_lo || enclosure_upper(multiplier) <= 0))
    enclosure_add_rounded_multiple(sum, range.up, rounding, multiplier);
  else if (has_lo)
    enclosure_add_rounded_multiple(sum, larger(fabs(range.lo), fabs(range.up)), rounding,
                                   exactly(-enclosure_magnitude(multiplier)));
}

/* Adds what is at most the least of slope z + curvature z^2 / 2 within the bounds. That lies below its value
 * at any z by no more than g^2 / (2 curvature), for the derivative g there; and not at all if g presses on a
 * bound. */
static void add_least_of_parabola(Enclosure *sum, Enclosure slope, double curvature, Interval bounds) {
  const double z = parabola_vertex(bounds, enclosure_centre(slope), curvature);
  Enclosure rise = exactly(0), derivative = slope;
  enclosure_add_product(&rise, curvature, z);
  enclosure_add_multiple(&derivative, 1, rise);
  enclosure_add_multiple(&slope, 0.5, rise);
  enclosure_add_multiple(sum, z, slope);
  if ((z == bounds.lo && enclosure_lower(derivative) >= 0) ||
      (z == bounds.up && enclosure_upper(derivative) <= 0))
    return;
  const double size = enclosure_magnitude(derivative);
  enclosure_add(sum, -product_above(size, size == 0 ? 0 : size / curvature + DBL_MIN));
}

/* See tangent.h. `minus_w` goes by this rank's scalars. */
static void add_tangent(Enclosure *sum, const Prover *prover, const Enclosure *minus_w) {
  const Model *model = prover->model;
  add_square(sum, prover, -0.5, true, minus_w);
  for (int64_t j = 0; prover->tangent->shift > 0 && j < model->layout->scalars; j++) {
    if (!quadratic_couples(&model->quadratic, j) || !isfinite(model->up[j] - model->lo[j])) continue;
    Enclosure to_lo = minus_w[j], to_up = minus_w[j];
    enclosure_add(&to_lo, model->lo[j]);
    enclosure_add(&to_up, model->up[j]);
    const double reach = larger(enclosure_magnitude(to_lo), enclosure_magnitude(to_up));
    enclosure_add(sum, -product_above(product_above(prover->tangent->shift, model->quadratic.diagonal[j]),
                                      product_above(reach, reach)));
  }
}

/* This rank's part of the value of y. */
static Enclosure enclose_dual(Prover *prover) {
  const Model *model = prover->model;
  const Columns *columns = &model->columns;
  const double rounding = model->statement.rounding;
  Enclosure *y = prover->part, value = exactly(0);
  for (int64_t i = 0; i < prover->polyhedron.variables; i++) {
    y[i] = prover->variables[i];
    add_least_product(&value, y[i], prover_limits(prover, i), rounding);
  }
  broadcast_bytes(model->team, y, model->rows * (int64_t)sizeof *y);
  for (int64_t j = 0; j < columns->count; j++) {
    Enclosure slack = {columns->cost[j], 0, product_above(rounding, fabs(columns->cost[j]))};
    for (int64_t k = columns->start[j]; k < columns->start[j + 1]; k++)
      enclosure_add_rounded_multiple(&slack, -columns->value[k], rounding, y[columns->row[k]]);
    prover->by_column[j] = slack;
    if (quadratic_is_separable_at(&model->quadratic, j))
      add_least_of_parabola(&value, slack, model->quadratic.diagonal[j], model_bounds(model, j));
    else if (j < model->layout->scalars)
      add_least_product(&value, slack, prover->bounds[j], 0);
  }
  if (prover->tangent) add_tangent(&value, prover, y + tangent_first_row(prover->tangent));
  return value;
}

/* Beside factors, a coordinate of a second-order block that has no column is taken to be zero. */
static bool blocks_are_in_cones(const Prover *prover, const double *others, Budget *budget) {
  const bool is_factored = prover->block_index.is_by_column;
  if (is_factored && !factor_cover_holds(&prover->cover, prover->by_column)) return false;
  const Layout *layout = prover->model->layout;
  const int64_t *first = prover->block_index.first_column;
  bool holds = true;
  for (int64_t p = 0; p < layout->piece_count; p++) {
    if (is_factored && piece_is_psd(&layout->pieces[p])) continue;
    const BlockEntries entries = {&layout->pieces[p], is_factored ? NULL : others, first[p + 1] - first[p],
                                  prover->model->columns.local + first[p], prover->by_column + first[p]};
    /* The other ranks of a grid wait for this one, whatever it has found. */
    if (holds || entries.piece->tile.grid)
      holds = block_is_in_cone(layout, prover->side == SIDE_DUAL, &entries, budget) && holds;
  }
  return !reduce_any(layout->team, !holds);
}

static double total_bound(Prover *prover, Enclosure own) {
  Team *team = prover->model->team;
  MPI_Allgather(&own, sizeof own, MPI_BYTE, prover->by_rank, sizeof own, MPI_BYTE, team->comm);
  Enclosure sum = exactly(prover->model->offset);
  for (int rank = 0; rank < team->size; rank++) enclosure_add_multiple(&sum, 1, prover->by_rank[rank]);
  const double bound = prover->side == SIDE_PRIMAL ? enclosure_upper(sum) : enclosure_lower(sum);
  return isfinite(bound) ? bound : NAN;
}

double prover_bound(Prover *prover, const double *point, Budget *budget) {
  const Model *model = prover->model;
  Team *team = model->team;
  const bool is_primal = prover->side == SIDE_PRIMAL;
  const double passed =
      (double)(model->columns.count + (is_primal ? 0 : model->columns.start[model->columns.count]));
  const bool has_point =
      enclosures_hold() && (is_primal || prover->tangent || !quadratic_is_coupled(&model->quadratic)) &&
      budget_pays(budget, EXACT_PASS * passed, 0) &&
      (team->rank > 0 || polyhedron_has_point_near(&prover->polyhedron, prover->variables, budget));
  double bound = NAN;
  prover->has_point = !reduce_any(team, !has_point);
  if (prover->has_point) {
    const Enclosure value = is_primal ? enclose_primal(prover, point) : enclose_dual(prover);
    if (blocks_are_in_cones(prover, is_primal ? point : NULL, budget)) bound = total_bound(prover, value);
  }
  budget->flops = reduce_min(team, budget->flops);
  budget->is_short = reduce_any(team, budget->is_short);
  return bound;
}
