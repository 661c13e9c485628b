#include "path/pdhg/steps/halpern.h"

#include "dist/reduce.h"
#include "linalg/vector.h"

/* The restart rules and the form of the weight's controller are cuPDLPx's (Lu, Peng and Yang, 2025). */
static const double STEP = 0.998;            /* eta |A|, which must stay below 1 */
static const double SUFFICIENT_FALL = 0.2;   /* of the residual after the last restart: restart below it */
static const double NECESSARY_FALL = 0.5;    /* of the same: restart below it if the residual rises again */
static const double LONGEST_RUN = 0.36;      /* of all steps so far: the most between two restarts */
static const double PROPORTIONAL_GAIN = 0.6; /* on the error in log w */
static const double INTEGRAL_GAIN = 0.01;    /* on the sum of those errors */
static const double FADING = 0.3;            /* of that sum: what is kept at each restart */

Halpern halpern_of(Saddle *saddle, const SaddleData *data, bool optimises, Pool *pool) {
  const bool is_coupled = data->quadratic && quadratic_is_coupled(data->quadratic);
  return (Halpern){saddle,
                   data,
                   optimises,
                   saddle_new_pair(saddle, pool),
                   saddle_new_pair(saddle, pool),
                   .length = STEP / saddle->norm,
                   .weight = 1,
                   .cost = is_coupled ? POOL_COPY(pool, data->cost, saddle->size[SIDE_PRIMAL]) : data->cost,
                   .screen = optimises && !is_coupled ? screening_create(saddle, pool) : NULL};
}

/* The ratio of the sizes of c and of the limits stands for that of y and x. */
static double first_weight(const Halpern *halpern) {
  const Saddle *saddle = halpern->saddle;
  const SaddleData *data = halpern->data;
  double squares[2] = {vector_dot(saddle->size[SIDE_PRIMAL], data->cost, data->cost), 0};
  for (int64_t i = 0; i < saddle->size[SIDE_DUAL]; i++) {
    const double limit = larger(fabs(finite_part(data->row_lo[i])), fabs(finite_part(data->row_up[i])));
    squares[1] += limit * limit;
  }
  reduce_sums(saddle->team, squares, 2);
  const double weight = sqrt(squares[0] > 0 ? squares[0] : 1) / sqrt(squares[1] > 0 ? squares[1] : 1);
  return isnormal(weight) ? weight : 1;
}

static void restart(Halpern *halpern) {
  vector_copy(halpern->saddle->size[SIDE_PRIMAL], halpern->point.x, halpern->origin.x);
  vector_copy(halpern->saddle->size[SIDE_DUAL], halpern->point.y, halpern->origin.y);
  halpern->since_restart = 0;
}

void halpern_start(Halpern *halpern) {
  const Saddle *saddle = halpern->saddle;
  double *x = halpern->point.x;
  for (int64_t j = 0; j < saddle->matrix.scalars; j++)
    x[j] = finite_part(interval_clip(saddle_bounds(saddle, halpern->data, j), x[j]));
  halpern->steps = 0;
  halpern->imbalance = 0;
  halpern->weight = halpern->optimises ? first_weight(halpern) : 1;
  restart(halpern);
}

static Scalars all_scalars(const Halpern *halpern) {
  const SaddleData *data = halpern->data;
  return (Scalars){&halpern->saddle->matrix, halpern->cost,     data->lo,      data->up,
                   halpern->point.x,         halpern->origin.x, data->majorant};
}

/* ((Q - M) x)_j, after quadratic_spread. */
static double beyond_majorant(const Halpern *halpern, int64_t j, const double *x) {
  const Quadratic *q = halpern->data->quadratic;
  return (q->diagonal[j] - halpern->data->majorant[j - halpern->saddle->matrix.plain]) * x[j] +
         quadratic_coupling(q, j);
}

static void follow_couplings(const Halpern *halpern) {
  const ColumnBlocks *matrix = &halpern->saddle->matrix;
  if (halpern->cost == halpern->data->cost) return;
  quadratic_spread(halpern->data->quadratic, halpern->point.x);
  for (int64_t j = matrix->plain; j < matrix->scalars; j++)
    halpern->cost[j] = halpern->data->cost[j] + beyond_majorant(halpern, j, halpern->point.x);
}

/* x+ on a block, apart from the projection onto cones. */
static inline void descend(const Scalars *of, const ColumnBlock *block, double length, double *values) {
  const ColumnBlocks *matrix = of->matrix;
  const double *x = of->x + block->first, *cost = of->cost + block->first;
  const int count = block->count;
  block_gather(matrix, block, values);
  if (block->first < matrix->plain) {
#pragma omp simd
    for (int j = 0; j < count; j++) values[j] = larger(x[j] - length * (cost[j] - values[j]), 0);
  } else if (block->first < matrix->scalars) {
    const double *lo = of->lo + (block->first - matrix->plain), *up = of->up + (block->first - matrix->plain);
    const double *majorant = of->majorant ? of->majorant + (block->first - matrix->plain) : NULL;
#pragma omp simd
    for (int j = 0; j < count; j++) values[j] = x[j] - length * (cost[j] - values[j]);
#pragma omp simd
    for (int j = 0; j < (majorant ? count : 0); j++) values[j] /= 1 + length * majorant[j];
#pragma omp simd
    for (int j = 0; j < count; j++) values[j] = smaller(larger(values[j], lo[j]), up[j]);
  } else {
#pragma omp simd
    for (int j = 0; j < count; j++) values[j] = x[j] - length * (cost[j] - values[j]);
  }
}

/* y+, from y and A (2 x+ - x). */
static inline double ascend(double y, double activity, double lo, double up, double length) {
  return larger(y + length * (lo - activity), 0) + smaller(y + length * (up - activity), 0);
}

/* Turns `values` from the image into its reflection, and mixes that with the origin into the next point. */
static inline void reflect_and_mix(int64_t count, double fraction, const double *origin, double *values,
                                   double *point) {
#pragma omp simd
  for (int64_t k = 0; k < count; k++) {
    values[k] = 2 * values[k] - point[k];
    point[k] = origin[k] + fraction * (values[k] - origin[k]);
  }
}

/* The reflection's weight in the next point. */
static double count_step(Halpern *halpern) {
  halpern->steps++;
  halpern->since_restart++;
  return (double)halpern->since_restart / (double)(halpern->since_restart + 1);
}

VECTORISED static void descend_to_image(const Halpern *halpern, int64_t first_block) {
  Saddle *saddle = halpern->saddle;
  const Scalars all = all_scalars(halpern);
  for (const ColumnBlock *block = all.matrix->blocks + first_block;
       block < all.matrix->blocks + all.matrix->block_count; block++)
    descend(&all, block, halpern->length / halpern->weight, saddle->image.x + block->first);
  saddle_project_cones(saddle, saddle->image.x);
}

VECTORISED static void step_scalars(const Scalars *of, Stage stage, double length, double fraction) {
  ColumnBlocks *matrix = of->matrix;
  for (const ColumnBlock *block = matrix->blocks; block < matrix->blocks + matrix->scalar_blocks; block++) {
    if (block->stage != stage) continue;
    double values[BLOCK_COLUMNS];
    descend(of, block, length, values);
    reflect_and_mix(block->count, fraction, of->origin + block->first, values, of->x + block->first);
    block_scatter(matrix, block, values);
  }
}

static void step_cones(Halpern *halpern, double fraction) {
  ColumnBlocks *matrix = &halpern->saddle->matrix;
  double *values = halpern->saddle->image.x;
  const int64_t first = matrix->scalars;
  descend_to_image(halpern, matrix->scalar_blocks);
  reflect_and_mix(matrix->columns - first, fraction, halpern->origin.x + first, values + first,
                  halpern->point.x + first);
  for (int64_t k = matrix->scalar_blocks; k < matrix->block_count; k++)
    block_scatter(matrix, &matrix->blocks[k], values + matrix->blocks[k].first);
}

static void step_stage(Halpern *halpern, Stage stage, double fraction) {
  const Scalars all = all_scalars(halpern);
  Screening *screen = halpern->screen;
  step_scalars(screen ? screening_choose(screen, &all, stage) : &all, stage,
               halpern->length / halpern->weight, fraction);
  if (screen) screening_write_back(screen, &all, stage);
}

VECTORISED static void step_rows(Halpern *halpern, double fraction, const double *activity) {
  const double *lo = halpern->data->row_lo, *up = halpern->data->row_up, *origin = halpern->origin.y;
  const double length = halpern->length * halpern->weight;
  const int64_t rows = halpern->saddle->size[SIDE_DUAL];
  double *y = halpern->point.y;
#pragma omp simd
  for (int64_t i = 0; i < rows; i++)
    y[i] = origin[i] + fraction * (2 * ascend(y[i], activity[i], lo[i], up[i], length) - y[i] - origin[i]);
}

void halpern_step(Halpern *halpern) {
  ColumnBlocks *matrix = &halpern->saddle->matrix;
  double *activity = halpern->saddle->scratch.y;
  const double fraction = count_step(halpern);
  const bool renews = halpern->screen && !halpern->is_screened;
  halpern->is_screened = true;
  follow_couplings(halpern);
  blocks_begin_receiving(matrix, halpern->point.y);
  if (renews) {
    const Scalars all = all_scalars(halpern);
    blocks_end_receiving(matrix);
    screening_renew(halpern->screen, &all);
  }
  step_stage(halpern, STAGE_RECEIVING, fraction);
  if (!renews) blocks_end_receiving(matrix);
  step_stage(halpern, STAGE_BOUNDARY, fraction);
  step_cones(halpern, fraction);
  blocks_begin_sending(matrix, MPI_SUM, activity);
  step_stage(halpern, STAGE_SENDING, fraction);
  blocks_end_sending(matrix, MPI_SUM, activity);
  step_rows(halpern, fraction, activity);
}

void halpern_probe(const Halpern *halpern) {
  Saddle *saddle = halpern->saddle;
  const SaddleData *data = halpern->data;
  const PrimalDual image = saddle->image;
  follow_couplings(halpern);
  blocks_begin(&saddle->matrix, halpern->point.y);
  descend_to_image(halpern, 0);
  vector_combine(saddle->size[SIDE_PRIMAL], 2, image.x, -1, halpern->point.x, saddle->scratch.x);
  blocks_apply(&saddle->matrix, saddle->scratch.x, image.y);
  for (int64_t i = 0; i < saddle->size[SIDE_DUAL]; i++)
    image.y[i] = ascend(halpern->point.y[i], image.y[i], data->row_lo[i], data->row_up[i],
                        halpern->length * halpern->weight);
}

/* Squared lengths of dz = T z - z and of T z - z0, <dy, A dx> and <dx, (M - Q) dx>. */
typedef struct {
  double move[SIDE_COUNT], way[SIDE_COUNT], coupling, spare;
} Motion;

static Motion measure_motion(const Halpern *halpern) {
  Saddle *saddle = halpern->saddle;
  const PrimalDual image = saddle->image, move = saddle->scratch, point = halpern->point;
  Motion motion = {.coupling = 0};
  vector_combine(saddle->size[SIDE_PRIMAL], 1, image.x, -1, point.x, move.x);
  blocks_apply(&saddle->matrix, move.x, move.y);
  if (halpern->cost != halpern->data->cost) {
    quadratic_spread(halpern->data->quadratic, move.x);
    for (int64_t j = saddle->matrix.plain; j < saddle->matrix.scalars; j++)
      motion.spare -= move.x[j] * beyond_majorant(halpern, j, move.x);
  }
  for (int64_t i = 0; i < saddle->size[SIDE_DUAL]; i++) {
    motion.coupling += (image.y[i] - point.y[i]) * move.y[i];
    move.y[i] = image.y[i] - point.y[i];
  }
  for (Side side = 0; side < SIDE_COUNT; side++) {
    motion.move[side] = vector_dot(saddle->size[side], pair_side(move, side), pair_side(move, side));
    motion.way[side] =
        vector_distance_squared(saddle->size[side], pair_side(image, side), pair_side(halpern->origin, side));
  }
  reduce_sums(saddle->team, (double *)&motion, sizeof motion / sizeof(double));
  return motion;
}

/* The weight should make the two sides' ways equally long. */
static void adapt_weight(Halpern *halpern, const Motion *motion) {
  const double ratio = sqrt(motion->way[SIDE_DUAL] / motion->way[SIDE_PRIMAL]);
  if (!halpern->optimises || !isnormal(ratio)) return;
  const double error = log(ratio / halpern->weight);
  halpern->imbalance = FADING * halpern->imbalance + error;
  const double weight = halpern->weight * exp(PROPORTIONAL_GAIN * error + INTEGRAL_GAIN * halpern->imbalance);
  halpern->weight = broadcast_value(halpern->saddle->team, weight);
}

static bool restart_is_due(const Halpern *halpern, double residual) {
  return residual <= SUFFICIENT_FALL * halpern->first_residual ||
         (residual <= NECESSARY_FALL * halpern->first_residual && residual > halpern->last_residual) ||
         (double)halpern->since_restart >= LONGEST_RUN * (double)halpern->steps;
}

void halpern_check(Halpern *halpern) {
  Saddle *saddle = halpern->saddle;
  halpern->is_screened = false;
  halpern_probe(halpern);
  const Motion motion = measure_motion(halpern);
  /* In the norm in which T does not expand. */
  const double squared = halpern->weight * motion.move[SIDE_PRIMAL] +
                         motion.move[SIDE_DUAL] / halpern->weight +
                         halpern->length * (2 * motion.coupling + motion.spare);
  const double residual = sqrt(larger(squared, 0));
  /* A move may show that the norm of A is above its estimate. It is never above 1. */
  const double norm =
      smaller(fabs(motion.coupling) / sqrt(motion.move[SIDE_PRIMAL]) / sqrt(motion.move[SIDE_DUAL]), 1);
  const bool is_too_long =
      motion.move[SIDE_PRIMAL] > 0 && motion.move[SIDE_DUAL] > 0 && halpern->length * norm > 1;
  if (is_too_long) halpern->length = STEP / sqrt(norm);
  if (halpern->since_restart == 0) halpern->first_residual = residual;
  const bool restarts = is_too_long || (halpern->since_restart > 0 && restart_is_due(halpern, residual));
  halpern->last_residual = residual;
  const double fraction = count_step(halpern);
  for (Side side = 0; side < SIDE_COUNT; side++) {
    const double *image = pair_side(saddle->image, side), *origin = pair_side(halpern->origin, side);
    double *point = pair_side(halpern->point, side);
    for (int64_t k = 0; k < saddle->size[side]; k++)
      point[k] = restarts ? image[k] : origin[k] + fraction * (2 * image[k] - point[k] - origin[k]);
  }
  if (!restarts) return;
  adapt_weight(halpern, &motion);
  restart(halpern);
}

void halpern_visit(Halpern *halpern, StateVisitor *visitor) {
  state_count(visitor, "steps", &halpern->steps);
  state_integer(visitor, "since_restart", &halpern->since_restart, 0, halpern->steps);
  state_number(visitor, "length", &halpern->length);
  state_number(visitor, "weight", &halpern->weight);
  state_number(visitor, "imbalance", &halpern->imbalance);
  state_number(visitor, "first_residual", &halpern->first_residual);
  state_number(visitor, "last_residual", &halpern->last_residual);
  saddle_visit(halpern->saddle, visitor, "x", SIDE_PRIMAL, halpern->point.x);
  saddle_visit(halpern->saddle, visitor, "y", SIDE_DUAL, halpern->point.y);
  saddle_visit(halpern->saddle, visitor, "origin_x", SIDE_PRIMAL, halpern->origin.x);
  saddle_visit(halpern->saddle, visitor, "origin_y", SIDE_DUAL, halpern->origin.y);
}
