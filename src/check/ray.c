/* The test of a ray. Its error is componentwise and backward: the relative change in the entries of A that
 * would make it exact. A feasible point of the other side could then exist only if its terms exceeded the
 * data by the ratio of the ray's relative gain to that error.
 *
 * A curved cone makes such points from moderate data: t >= x^2 with x >= L has a "ray" with the error 1 /
 * L^2, whose gain comes from entries of the size 1 / L. So a ray that is not well inside its cones must be
 * exact to rounding, and nothing counts for it that is as small as the root of that rounding. */
#include "check/ray.h"

#include <float.h>
#include <string.h>

#include "dist/reduce.h"

#define LARGEST_LINEAR_ERROR 1e-11 /* for a problem without curved cones */
#define LARGEST_ERROR 1e-13        /* with them, or with coupled scalars: a direction needs Q x = 0 */
/* A point that is feasible to rounding could make up for a gain, relative to its terms, below either. */
#define LEAST_GAIN (4 * FEASIBLE_VIOLATION)
#define GAIN_OVER_ERROR 1e6 /* times the ray's error */
/* A bound forces a point's terms to be as large as those within the gain's terms. Unless the gain exceeds
 * their error by this factor too, a free variable that cancels them would make up for it. */
#define GAIN_OVER_INNER_ERROR 1e3
#define ROOTS_RESOLVED 4   /* a block that is not well inside resolves only this times sqrt(its doubt) */
#define REFUTED_GROWTH 100 /* a ray refutes a point if it rules out all with up to this times its terms */

typedef struct {
  Sum gain;        /* by how much the ray improves its side's objective */
  double rounding; /* the terms within the gain's terms, whose rounding it inherits */
  double error;
  double resolution; /* the part of the ray's largest entry below which one adds nothing to the gain */
} RayEvidence;

static void note_error(RayEvidence *evidence, double wrong, double terms) {
  if (!isfinite(terms) || isnan(wrong))
    evidence->error = INFINITY;
  else if (wrong > evidence->error * terms)
    evidence->error = wrong / terms;
}

static void add_gain(RayEvidence *evidence, double gain, bool is_resolved) {
  sum_add(&evidence->gain, is_resolved ? gain : smaller(gain, 0));
}

static void sum_gains(Team *team, RayEvidence *evidence) {
  double sums[3] = {evidence->gain.value, evidence->gain.terms, evidence->rounding};
  reduce_sums(team, sums, 3);
  evidence->gain = (Sum){sums[0], sums[1]};
  evidence->rounding = sums[2];
}

/* An entry of a ray is as large as its largest term in A x, or in A* y. In a block it must also count beside
 * the block's other entries. */
static void weigh_direction(Checker *checker, const Ray *ray, RayEvidence *evidence) {
  const double *x = ray->vector;
  const Model *model = checker->model;
  const Columns *columns = &model->columns;
  for (int64_t j = 0; j < model->layout->scalars; j++)
    note_error(evidence, interval_excess(interval_recession(model_bounds(model, j)), x[j]), fabs(x[j]));
  quadratic_spread(&model->quadratic, x);
  for (int64_t j = 0; j < model->quadratic.scalars; j++) {
    const Sum product = quadratic_sum(&model->quadratic, j, x);
    note_error(evidence, fabs(product.value), product.terms);
  }
  block_index_apply(&checker->block_index, x, checker->sums);
  model_fold_rows(model, MPI_SUM, 2, (double *)checker->sums);
  checker_add_terms(checker);
  double largest = 0;
  for (int64_t i = 0; i < model->rows; i++) {
    const Sum activity = checker->sums[i];
    note_error(evidence, interval_excess(interval_recession(model_limits(model, i)), activity.value),
               activity.terms);
    largest = larger(largest, activity.terms);
  }
  largest = reduce_max(model->team, largest);
  for (int64_t p = -1, j = 0; p < model->layout->piece_count; p++) {
    const double least =
        p >= 0 && evidence->resolution > 0 ? evidence->resolution * ray->largest_terms(checker, ray, p) : 0;
    for (; j < checker->block_index.first_column[p + 1]; j++) {
      const double value = x[block_index_place(&checker->block_index, j)],
                   size = fabs(value) * column_largest(columns, j);
      add_gain(evidence, -columns->cost[j] * block_index_weight(&checker->block_index, j) * value,
               fabs(value) >= least && (size == 0 || size >= evidence->resolution * largest));
    }
  }
  sum_gains(model->team, evidence);
}

static void press(RayEvidence *evidence, Interval range, Sum multiplier, bool is_resolved) {
  const double pressed = interval_pressed_end(range, multiplier.value);
  note_error(evidence, isfinite(pressed) ? 0 : fabs(multiplier.value), multiplier.terms);
  add_gain(evidence, multiplier.value * finite_part(pressed), is_resolved);
  /* Rounding may also hide that the multiplier presses on the other end. */
  const bool sign_is_sure = fabs(multiplier.value) > 16 * DBL_EPSILON * multiplier.terms;
  const double either = larger(fabs(finite_part(range.lo)), fabs(finite_part(range.up)));
  evidence->rounding += multiplier.terms * (sign_is_sure ? fabs(finite_part(pressed)) : either);
}

/* Sets each row's `sums.value` to its largest term in a block of A* y, over that block's largest; or 0. */
static void find_block_fractions(Checker *checker, const Ray *ray, double resolution) {
  const double *y = ray->vector;
  const Model *model = checker->model;
  const Columns *columns = &model->columns;
  Sum *fractions = checker->sums;
  memset(fractions, 0, (size_t)model->rows * sizeof *fractions);
  if (resolution == 0) return;
  for (int64_t p = 0; p < model->layout->piece_count; p++) {
    const double largest = ray->largest_terms(checker, ray, p);
    const int64_t *first_column = &checker->block_index.first_column[p];
    for (int64_t k = columns->start[first_column[0]]; k < columns->start[first_column[1]] && largest > 0; k++)
      fractions[columns->row[k]].value =
          larger(fractions[columns->row[k]].value, fabs(columns->value[k] * y[columns->row[k]]) / largest);
  }
  model_fold_rows(model, MPI_MAX, 2, (double *)fractions);
}

static void weigh_multipliers(Checker *checker, const Ray *ray, RayEvidence *evidence) {
  const double *y = ray->vector;
  const Model *model = checker->model;
  double least = 0;
  for (int64_t i = 0; i < model->rows; i++)
    least = larger(least, evidence->resolution * fabs(y[i]) * checker->row_data[i]);
  least = reduce_max(model->team, least);
  for (int64_t j = 0; j < model->layout->scalars; j++) {
    const Sum slack = column_slack(&model->columns, j, 0, y);
    press(evidence, model_bounds(model, j), slack, fabs(slack.value) >= least);
  }
  find_block_fractions(checker, ray, evidence->resolution);
  const Span counted = model_counted_rows(model);
  for (int64_t i = counted.first; i < counted.first + counted.count; i++) {
    const double fraction = checker->sums[i].value, size = fabs(y[i]) * checker->row_data[i];
    press(evidence, model_limits(model, i), (Sum){y[i], fabs(y[i])},
          (size == 0 || size >= least) && (fraction == 0 || fraction >= evidence->resolution));
  }
  sum_gains(model->team, evidence);
}

static RayEvidence weigh(Checker *checker, const Ray *ray, double resolution) {
  const Side side = ray->side;
  RayEvidence evidence = {.resolution = resolution};
  checker_load_terms(checker, side == SIDE_PRIMAL ? ray->vector : NULL,
                     side == SIDE_DUAL ? ray->vector : NULL);
  if (side == SIDE_PRIMAL)
    weigh_direction(checker, ray, &evidence);
  else
    weigh_multipliers(checker, ray, &evidence);
  const Dependence *dependence = checker_apply_remainders(checker, side, 0, ray->vector);
  for (int64_t r = 0; r < dependence->count; r++) {
    const Interval range = interval_recession(remainder_range(&dependence->remainders[r], side));
    const Sum sum = checker->remainder_sums[r];
    note_error(&evidence, interval_excess(range, sum.value) / REMAINDER_ALLOWANCE, sum.terms);
  }
  evidence.error = reduce_max(checker->model->team, evidence.error);
  return evidence;
}

static bool is_convincing(const Checker *checker, const RayEvidence *evidence) {
  const bool is_curved =
      checker->model->layout->shape.block_count > 0 || quadratic_is_coupled(&checker->model->quadratic);
  const double beyond_rounding = evidence->error - DBL_EPSILON;
  const double needed = larger(larger(LEAST_GAIN, evidence->resolution), GAIN_OVER_ERROR * beyond_rounding);
  const double inner = 16 * DBL_EPSILON + GAIN_OVER_INNER_ERROR * larger(beyond_rounding, 0);
  return broadcast_flag(checker->model->team,
                        evidence->error <= (is_curved ? LARGEST_ERROR : LARGEST_LINEAR_ERROR) &&
                            evidence->gain.value >
                                needed * evidence->gain.terms + inner * evidence->rounding);
}

static bool proves(Checker *checker, const Ray *ray) {
  RayEvidence evidence = weigh(checker, ray, 0);
  if (!is_convincing(checker, &evidence)) return false;
  const double doubt = ray->doubt(checker, ray, evidence.error);
  /* What is resolved goes by the entries of A, so beside terms a ray must be well inside. */
  if (!isfinite(doubt) || (doubt > 0 && checker->model->whole_terms)) return false;
  if (doubt > 0) evidence = weigh(checker, ray, ROOTS_RESOLVED * sqrt(doubt));
  return is_convincing(checker, &evidence) && !ray_error_is_inherent(checker, ray);
}

bool ray_is_proof(Checker *checker, const Ray *ray) {
  if (ray->side == SIDE_DUAL && checker->crossed) return true;
  const Phase before = team_enter(checker->model->team, PHASE_CHECK);
  const bool is_proof = proves(checker, ray);
  team_enter(checker->model->team, before);
  return is_proof;
}

static double whole_largest_terms(Checker *checker, const Ray *ray, int64_t p) {
  return (ray->side == SIDE_PRIMAL ? checker_load_point(checker, p, ray->vector)
                                   : checker_load_slack(checker, p, 0, ray->vector))
      .largest_terms;
}

static bool is_inside(Checker *checker, int64_t p, Side side, double stray, RayMargins margins) {
  return stray <= margins.rounding && checker_balanced_exceeds(checker, p, side, -margins.rounding);
}

/* Collective over the piece's grid. Rows of a PSD block that the ray does not touch add no rounding. */
static double piece_doubt(Checker *checker, const Ray *ray, int64_t p, double error) {
  const Layout *layout = checker->model->layout;
  const Block *block = &layout->shape.blocks[layout->pieces[p].block];
  const RayMargins margins = ray_margins(block, error);
  const double stray = checker_load_balanced(checker, p, ray->side, 0, ray->vector);
  if (!is_inside(checker, p, ray->side, stray, margins)) return INFINITY;
  if (checker_balanced_exceeds(checker, p, ray->side, margins.well_inside)) return 0;
  Block touched = *block;
  for (int64_t i = 0; block_is_matrix(block) && i < block->order; i++)
    touched.order -= checker->diagonal[i] == 0;
  const RayMargins finer = ray_margins(&touched, error);
  return touched.order < block->order && is_inside(checker, p, ray->side, stray, finer) ? finer.doubt
                                                                                        : margins.doubt;
}

static double whole_doubt(Checker *checker, const Ray *ray, double error) {
  double doubt = 0;
  for (int64_t p = 0; p < checker->model->layout->piece_count; p++)
    doubt = larger(doubt, piece_doubt(checker, ray, p, error));
  return reduce_max(checker->model->team, doubt);
}

static Ray whole_ray(Side side, const double *vector) {
  return (Ray){side, vector, whole_largest_terms, whole_doubt, NULL};
}

bool checker_ray_proves(Checker *checker, Side side, const double *ray) {
  const Ray whole = whole_ray(side, ray);
  return ray_is_proof(checker, &whole);
}

/* The terms of <A x, y>. */
static double cross_terms(Checker *checker, const double *x, const double *y) {
  const Columns *columns = &checker->model->columns;
  double terms = 0;
  for (int64_t j = 0; j < columns->count; j++)
    terms += block_index_weight(&checker->block_index, j) * fabs(x[columns->local[j]]) *
             column_slack(columns, j, 0, y).terms;
  checker_load_terms(checker, x, NULL);
  for (int64_t t = 0; t < checker->model->rank_ones.count; t++) {
    const int64_t row = counted_term_row(&checker->block_index, t);
    if (row >= 0) terms += fabs(y[row]) * checker->term_sums[t].terms;
  }
  return reduce_sum(checker->model->team, terms);
}

/* At a feasible point, the gain is at most the ray's error times the terms that the two make together. */
bool checker_ray_refutes(Checker *checker, Side side, const double *ray, const double *point) {
  Team *team = checker->model->team;
  const Ray whole = whole_ray(side, ray);
  const RayEvidence evidence = weigh(checker, &whole, 0);
  const double terms = evidence.gain.terms + (side == SIDE_PRIMAL ? cross_terms(checker, ray, point)
                                                                  : cross_terms(checker, point, ray));
  const double gain = evidence.gain.value - 16 * DBL_EPSILON * evidence.rounding;
  const double margin = gain / (REFUTED_GROWTH * terms) - evidence.error - DBL_EPSILON;
  return broadcast_flag(team, margin > 0) &&
         broadcast_flag(team, whole_doubt(checker, &whole, evidence.error) < margin);
}
