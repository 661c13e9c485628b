#include "path/low_rank/steps/trust_region.h"

#include <math.h>

#include "dist/reduce.h"
#include "linalg/vector.h"

enum {
  LONGEST_SOLVE = 150, /* products */
  SMOOTHING = 10,      /* products */
  MOST_HALVINGS = 24   /* of a step */
};
static const double FORCING = 0.01; /* a solve ends once its residual's square has fallen to this part */
static const double FLATTENED =
    0.1; /* or a product gains this part of the mean of all so far (Nash and Sofer) */
static const double ACCEPTED = 0.1; /* of the model's gain: what a step must have */
static const double TRUSTED = 0.6;  /* and what lets the region grow */
static const double GROWTH = 2;     /* of the radius then */
static const double BORNE_OUT =
    0.9; /* of the model's gain: a step with less gets a second-order correction */
static const double CORRECTION_EFFORT = 0.3; /* of the solve's products */
static const double UNFINISHED = 10;         /* a solve that was broken off counts as this much longer */
static const double PRODUCTS_PER_MOVE = 2;   /* the work of a move and a new preconditioner */

LminCode trust_region_create(Lagrangian *lagrangian, int64_t separator, double memory, TrustRegion **out) {
  Team *team = lagrangian->share->team;
  TrustRegion *region = *out = POOL_OBJECT(team, TrustRegion);
  if (team_agree(team) != LMIN_OK || !region) return team->code;
  region->lagrangian = lagrangian;
  region->step = region->residual = region->direction = region->image = region->correction =
      share_new_factor(lagrangian->share, &region->pool);
  return preconditioner_create(lagrangian, separator, memory, &region->preconditioner);
}

void trust_region_destroy(TrustRegion *region) {
  if (!region) return;
  preconditioner_destroy(region->preconditioner);
  pool_release(&region->pool);
}

static LminCode match_width(TrustRegion *region) {
  DistFactor *all[] = {&region->step,  &region->residual,   &region->direction,
                       &region->image, &region->correction, NULL};
  for (DistFactor **w = all; *w; w++) TRY(dist_factor_match(*w, &region->lagrangian->v));
  return LMIN_OK;
}

LminCode trust_region_begin(TrustRegion *region) {
  region->products = region->moves = region->solving = 0;
  region->numbers.gained = 0;
  region->is_smoothing = false;
  TRY(match_width(region));
  return lagrangian_begin(region->lagrangian);
}

void trust_region_expect_long_solves(TrustRegion *region) {
  region->numbers.needed = UNFINISHED * LONGEST_SOLVE;
  region->numbers.spent += UNFINISHED * LONGEST_SOLVE;
}

static int64_t numbers_in(const TrustRegion *region) {
  return share_numbers(region->lagrangian->share, &region->step);
}

static double dot(const TrustRegion *region, const DistFactor *left, const DistFactor *right) {
  return reduce_sum(region->pool.team, vector_dot(numbers_in(region), left->data, right->data));
}

/* Leaves the preconditioned residual in `image`, and returns its square. */
static double precondition(TrustRegion *region, const DistFactor *residual, double *flops) {
  *flops += preconditioner_apply(region->preconditioner, residual, &region->image);
  return dot(region, residual, &region->image);
}

/* Cut steps hide how long a whole solve would be, so the round so far stands for that too.
 * A new function or a new norm gets at least the room for a step that takes the preconditioner at its word.
 */
static LminCode open_solve(TrustRegion *region, double *flops) {
  RegionNumbers *numbers = &region->numbers;
  const PreconditionerKind before = region->preconditioner->kind;
  TRY(preconditioner_update(region->preconditioner,
                            (Hindsight){fmax(numbers->needed, (double)region->products), numbers->spent,
                                        region->was_cut, region->moves == 0},
                            flops));
  vector_zero(numbers_in(region), region->step.data);
  vector_copy(numbers_in(region), region->lagrangian->gradient.data, region->residual.data);
  numbers->first_square = numbers->square = numbers->direction_square =
      precondition(region, &region->residual, flops);
  numbers->step_square = numbers->across = numbers->promised = 0;
  vector_combine(numbers_in(region), -1, region->image.data, 0, region->image.data, region->direction.data);
  if (region->moves == 0 || region->preconditioner->kind != before)
    numbers->radius = fmax(numbers->radius, GROWTH * sqrt(numbers->square));
  return LMIN_OK;
}

/* Returns whether the solve is over. */
static bool iterate(TrustRegion *region, double *flops) {
  RegionNumbers *n = &region->numbers;
  lagrangian_hessian(region->lagrangian, &region->direction, &region->image);
  const double curvature = dot(region, &region->direction, &region->image),
               room = fmax(n->radius * n->radius - n->step_square, 0);
  const double to_boundary = room / (n->across + sqrt(n->across * n->across + n->direction_square * room));
  region->was_cut = !(n->square < to_boundary * curvature);
  const double length = region->was_cut ? to_boundary : n->square / curvature;
  vector_add(numbers_in(region), length, region->direction.data, region->step.data);
  vector_add(numbers_in(region), length, region->image.data, region->residual.data);
  n->step_square += length * (2 * n->across + length * n->direction_square);
  region->solving++;
  if (!region->is_smoothing) n->needed = (double)region->solving;
  n->promised += length * n->square;
  if (region->was_cut ||
      (!region->is_smoothing && (double)region->solving * length * n->square < FLATTENED * n->promised))
    return true;
  const double square = precondition(region, &region->residual, flops), kept = square / n->square;
  if (region->is_smoothing ? region->solving >= SMOOTHING || !(square > 0)
                           : !(square > FORCING * n->first_square))
    return true;
  vector_combine(numbers_in(region), -1, region->image.data, kept, region->direction.data,
                 region->direction.data);
  n->across = kept * (n->across + length * n->direction_square);
  n->direction_square = square + kept * kept * n->direction_square;
  n->square = square;
  if (region->solving < LONGEST_SOLVE) return false;
  n->needed *= UNFINISHED;
  return true;
}

/* The second-order correction c, with H c = -bend, by a few steps of plain conjugate gradients. On the arc
 * t step + t^2 c the rows change as the model has it. */
static void find_correction(TrustRegion *region, double *flops) {
  const int64_t numbers = numbers_in(region),
                most = 1 + (int64_t)(CORRECTION_EFFORT * (double)region->solving);
  lagrangian_bend(region->lagrangian, &region->step, &region->residual);
  double square = precondition(region, &region->residual, flops);
  const double enough = FORCING * square;
  vector_combine(numbers, -1, region->image.data, 0, region->image.data, region->direction.data);
  for (int64_t k = 1; square > enough; k++) {
    lagrangian_hessian(region->lagrangian, &region->direction, &region->image);
    *flops += lagrangian_product_flops(region->lagrangian);
    const double before = square, curvature = dot(region, &region->direction, &region->image);
    if (!(curvature > 0)) return;
    vector_add(numbers, square / curvature, region->direction.data, region->correction.data);
    if (k == most) return;
    vector_add(numbers, square / curvature, region->image.data, region->residual.data);
    square = precondition(region, &region->residual, flops);
    vector_combine(numbers, -1, region->image.data, square / before, region->direction.data,
                   region->direction.data);
  }
}

/* Leaves the move in `image`. */
static double gain_at(TrustRegion *region, double t, double *flops) {
  vector_combine(numbers_in(region), 1, region->step.data, t, region->correction.data, region->image.data);
  lagrangian_retract(region->lagrangian, &region->image, t, &region->image);
  *flops += preconditioner_complete(region->preconditioner, &region->image) +
            lagrangian_product_flops(region->lagrangian);
  return -lagrangian_change(region->lagrangian, &region->image);
}

/* The model changes by 2 t g'step + t^2 step'H step, and H step is the residual less the gradient g. */
static RegionOutcome move(TrustRegion *region, double *flops) {
  Lagrangian *lagrangian = region->lagrangian;
  RegionNumbers *n = &region->numbers;
  const double slope = dot(region, &region->step, &lagrangian->gradient),
               curvature = dot(region, &region->step, &region->residual) - slope;
  vector_zero(numbers_in(region), region->correction.data);
  double t = 1;
  for (int k = 0; k < MOST_HALVINGS && slope < 0; k++, t /= 2) {
    const double promised = -t * (2 * slope + t * curvature);
    double gain = gain_at(region, t, flops);
    if (k == 0 && gain < BORNE_OUT * promised && lagrangian->penalised > 0) {
      find_correction(region, flops);
      gain = gain_at(region, t, flops);
    }
    if (!(promised > 0 && gain >= ACCEPTED * promised)) continue;
    if (region->is_smoothing) {
      lagrangian_move(lagrangian, &region->image);
      return REGION_SMOOTHED;
    }
    if (k > 0) n->radius = t * sqrt(n->step_square);
    if (k == 0 && region->was_cut && gain >= TRUSTED * promised) n->radius *= GROWTH;
    lagrangian_move(lagrangian, &region->image);
    const double fall = precondition(region, &lagrangian->gradient, flops) / n->first_square;
    region->was_cut |= k > 0;
    n->gained += gain;
    n->left = region->was_cut ? gain * fmax(fall, 1) : gain * fall;
    return REGION_MOVED;
  }
  return REGION_STUCK;
}

bool trust_region_begin_smoothing(TrustRegion *region) {
  return region->is_smoothing = region->preconditioner->kind == BY_DIAGONAL &&
                                region->lagrangian->penalised > 0 && region->products > 3 * SMOOTHING;
}

double trust_region_wake(TrustRegion *region, int column, const double *vector) {
  Lagrangian *lagrangian = region->lagrangian;
  vector_zero(numbers_in(region), region->step.data);
  dist_factor_add_to_column(&region->step, column, vector);
  double t = 1, best = 0, least = 0;
  for (int k = 0; k < MOST_HALVINGS && (best == 0 || best == 2 * t); k++, t /= 2) {
    lagrangian_retract(lagrangian, &region->step, t, &region->image);
    const double change = lagrangian_change(lagrangian, &region->image);
    if (change < least) least = change, best = t;
  }
  lagrangian_retract(lagrangian, &region->step, best, &region->image);
  lagrangian_move(lagrangian, &region->image);
  return best;
}

LminCode trust_region_advance(TrustRegion *region, RegionOutcome *outcome, double *flops) {
  IN_PHASE(region->pool.team, PHASE_CONE);
  if (region->solving == 0) TRY(open_solve(region, flops));
  region->products++;
  region->numbers.spent++;
  *outcome = region->numbers.square > 0 ? REGION_SOLVING : REGION_STUCK;
  if (*outcome == REGION_STUCK || !iterate(region, flops)) return LMIN_OK;
  *outcome = move(region, flops);
  *flops += PRODUCTS_PER_MOVE * lagrangian_product_flops(region->lagrangian);
  region->solving = 0;
  region->moves++;
  return LMIN_OK;
}

static LminCode visit_like_v(TrustRegion *region, DistFactor *w, StateVisitor *visitor, const char *name) {
  TRY(dist_factor_visit(w, visitor, name));
  if (w->is_single || w->width != region->lagrangian->v.width) visitor->refuse(visitor, name);
  return region->pool.team->code;
}

LminCode trust_region_visit(TrustRegion *region, StateVisitor *visitor) {
  if (visitor->version < 5) return trust_region_begin(region);
  visitor->scope = "region";
  state_count(visitor, "products", &region->products);
  state_count(visitor, "moves", &region->moves);
  state_count(visitor, "solving", &region->solving);
  state_flag(visitor, "is_smoothing", &region->is_smoothing);
  state_flag(visitor, "was_cut", &region->was_cut);
  state_numbers(visitor, "numbers", (double *)&region->numbers, sizeof region->numbers / sizeof(double));
  TRY(preconditioner_visit(region->preconditioner, visitor, region->products > 0));
  if (visitor->loading) TRY(match_width(region));
  if (region->solving == 0) return LMIN_OK;
  TRY(visit_like_v(region, &region->step, visitor, "step"));
  TRY(visit_like_v(region, &region->residual, visitor, "residual"));
  return visit_like_v(region, &region->direction, visitor, "direction");
}
