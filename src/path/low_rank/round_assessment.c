/* How far a round of the augmented Lagrangian is from a bracket. */
#include <math.h>

#include "dist/reduce.h"
#include "model/interval.h"
#include "path/low_rank/lagrangian_schedule.h"
#include "path/low_rank/steps/ritz.h"

enum {
  RITZ_PER_PRODUCT = 2,   /* Lanczos steps for each product of the round */
  FEWEST_RITZ_STEPS = 20, /* even after a short round */
  MOST_RITZ_STEPS = 600
};
static const double DENSE_RITZ_PER_PRODUCT = 0.3;
static const double EXHAUSTED =
    1e-5; /* of its own gain: a round that leaves no more has settled in any case */
static const double DEPTH_PER_GRADIENT = 0.3; /* about the most -lambda_min(S) that |S V| / |V| explains */
static const double LIKELY_DEPTH = 0.125;     /* of that: where the search by a factor begins */
static const double HARMLESS = 0.1; /* of the allowed gap: a depth that costs no more needs no closer look */
static const double RITZ_EFFORT = 0.05; /* of a round: what a factor for lambda_min may cost */

/* Rockafellar's test of an inexact proximal step. */
bool round_is_settled(const LagrangianSchedule *schedule) {
  const RegionNumbers *numbers = &schedule->region->numbers;
  return numbers->left <=
         fmax(schedule->looseness * lagrangian_dual_gain(schedule->lagrangian), EXHAUSTED * numbers->gained);
}

static int ritz_steps(const LagrangianSchedule *schedule) {
  /* Over dense vectors a Lanczos step costs as much as a product, whose time goes to reading them. */
  const SparseForm *form = schedule->share->form;
  const double each =
      form->vector_entries > (double)(form->vertices + form->edge_count) * schedule->lagrangian->v.width
          ? DENSE_RITZ_PER_PRODUCT
          : RITZ_PER_PRODUCT;
  const double wanted =
      fmax(each * (double)schedule->region->products * schedule->caution, FEWEST_RITZ_STEPS);
  return (int)fmin(wanted, fmin(MOST_RITZ_STEPS, (double)schedule->share->all_moving));
}

static LminCode borrow_factor(LagrangianSchedule *schedule, ShareFactor **factor) {
  const TrustRegion *region = schedule->region;
  const double flops =
      RITZ_EFFORT * (double)region->products * lagrangian_product_flops(schedule->lagrangian);
  if (schedule->share->vectors.count > 0) return LMIN_OK;
  return preconditioner_lend_factor(region->preconditioner,
                                    region->preconditioner->kind == BY_DIAGONAL ? flops : INFINITY, factor);
}

/* Of the slack of radial_multipliers, which is C during the search for an interior point. */
static LminCode find_ritz(LowRank *path, ShareFactor *factor, double guess, double *depth, double *vector) {
  LagrangianSchedule *schedule = path->schedule;
  Lagrangian *lagrangian = schedule->lagrangian;
  const FormShare *share = schedule->share;
  const Pencil pencil = {share, lagrangian->has_cost ? lagrangian->slack : lagrangian->mixed,
                         schedule->metric, (uint64_t)schedule->trend.rounds, lagrangian->other_weights};
  lagrangian_multipliers(lagrangian, lagrangian->image);
  share_weigh_rank_ones(share, 1, lagrangian->image, lagrangian->other_weights);
  if (!lagrangian->has_cost) vector_copy(share->entries, share->cost, pencil.entries);
  TRY(factor ? ritz_least_by_factor(pencil, factor, guess, depth, vector, &path->flops)
             : ritz_least(pencil, ritz_steps(schedule), depth, vector));
  *depth = larger(-*depth, 0);
  return LMIN_OK;
}

LminCode round_find_ritz_vector(LowRank *path, const Standing *standing) {
  double depth = 0;
  return find_ritz(path, standing->factor, 2 * standing->ritz, &depth,
                   ((LagrangianSchedule *)path->schedule)->vector);
}

/* The point loses what its discs lack, and what its slacks and lifted entries cost. */
static void sum_up(LagrangianSchedule *schedule, Standing *standing) {
  const Lagrangian *lagrangian = schedule->lagrangian;
  const FormShare *share = schedule->share;
  const Radial *radial = schedule->radial;
  const SparseInterior *interior = &radial->interior[SIDE_DUAL];
  const double *gradient = lagrangian->gradient.data;
  struct {
    double trace[SIDE_COUNT], weighed_trace, lifted, size, gradient;
  } sums = {{0, 0}, 0, 0, 0, vector_dot(share_numbers(share, &lagrangian->v), gradient, gradient)};
  double deepest = 0;
  for (int64_t v = 0; v < share->vertices; v++) {
    schedule->metric[v] = interior->is_known ? interior->margin[v] : 1;
    sums.trace[SIDE_PRIMAL] += radial->x[v];
    sums.trace[SIDE_DUAL] += fabs(lagrangian->slack[v]);
    sums.weighed_trace += radial->x[v] * schedule->metric[v];
    sums.size += v < share->moving && schedule->metric[v] > 0 ? radial->x[v] : 0;
    sums.lifted += (radial->lift[v] + (v < share->moving ? 0 : radial->x[v])) * fabs(lagrangian->slack[v]);
    deepest = larger(deepest, lagrangian->shift[SIDE_PRIMAL] - radial->discs[v]);
  }
  reduce_sums(share->team, (double *)&sums, sizeof sums / sizeof(double));
  vector_copy(SIDE_COUNT, sums.trace, standing->trace);
  standing->weighed_trace = sums.weighed_trace;
  standing->size = sums.size;
  standing->explained =
      finite_part(DEPTH_PER_GRADIENT * sqrt(sums.gradient * sums.size) / sums.weighed_trace);
  standing->loss[SIDE_PRIMAL] = share->has_dense_rows
                                    ? radial->drift
                                    : reduce_max(share->team, deepest) * sums.trace[SIDE_DUAL] + sums.lifted;
}

LminCode round_assess(LowRank *path, Standing *standing) {
  LagrangianSchedule *schedule = path->schedule;
  Lagrangian *lagrangian = schedule->lagrangian;
  Radial *radial = schedule->radial;
  *standing = (Standing){.is_settled = round_is_settled(schedule)};
  standing->point = radial_place_point(radial, false);
  standing->bound = radial_multipliers(radial, 0, NULL);
  standing->allowance = low_rank_allowed_gap(path, standing->point.plain);
  standing->residual = sqrt(2 * lagrangian_dual_gain(lagrangian) / lagrangian->rho);
  /* An interior point says nothing of the rows that the projection has dropped as dependent. */
  bool *is_cleared = path->answer.evidence.is_cleared;
  is_cleared[SIDE_PRIMAL] = radial->interior[SIDE_PRIMAL].is_known && radial->gram->facts.dependent_rows == 0;
  is_cleared[SIDE_DUAL] = radial->interior[SIDE_DUAL].is_known && !radial->interior[SIDE_DUAL].is_flat;
  sum_up(schedule, standing);
  TRY(lagrangian_stiffen(lagrangian, SHIFT_COST * standing->allowance));
  TRY(borrow_factor(schedule, &standing->factor));
  const double harmless = finite_part(HARMLESS * standing->allowance / standing->weighed_trace);
  TRY(find_ritz(path, standing->factor, larger(LIKELY_DEPTH * standing->explained, harmless), &standing->ritz,
                NULL));
  standing->depth = standing->factor ? standing->ritz : larger(standing->ritz, standing->explained);
  standing->loss[SIDE_DUAL] = standing->depth * standing->weighed_trace;
  /* A flat direction gives an interior point once a factor has run through on the slack that it has moved. */
  is_cleared[SIDE_DUAL] |= radial->interior[SIDE_DUAL].is_known && standing->factor &&
                           standing->loss[SIDE_DUAL] <= standing->allowance;
  return LMIN_OK;
}
