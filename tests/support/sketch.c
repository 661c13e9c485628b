#include "support/sketch.h"

#include "dist/reduce.h"
#include "model/assembly/draft.h"
#include "support/harness.h"

static Shape shape_of(const Sketch *sketch, Block *blocks) {
  Shape shape = {.scalars = sketch->scalars, .blocks = blocks};
  for (; shape.block_count < SKETCH_BLOCKS && sketch->blocks[shape.block_count].order > 0;
       shape.block_count++)
    blocks[shape.block_count] = sketch->blocks[shape.block_count];
  shape_number(&shape);
  assert_true(shape.coordinates <= SKETCH_COORDINATES);
  return shape;
}

int sketch_entry(const Sketch *sketch, int block, int i, int j) {
  Block blocks[SKETCH_BLOCKS] = {0};
  shape_of(sketch, blocks);
  return (int)(blocks[block].first + triangle_index(blocks[block].order, i, j));
}

double sketch_product(const Sketch *sketch, const double *row, const double *x) {
  Block blocks[SKETCH_BLOCKS] = {0};
  const Shape shape = shape_of(sketch, blocks);
  double sum = 0;
  for (int64_t k = 0; k < shape.coordinates; k++) {
    const int64_t block = shape_block_of(&shape, k);
    Position at = {0, 0};
    if (block >= 0 && blocks[block].kind == BLOCK_PSD)
      at = triangle_position(blocks[block].order, k - blocks[block].first);
    sum += (at.i == at.j ? 1 : 2) * row[k] * x[k];
  }
  return sum;
}

static void state_sizes(const Sketch *sketch, Draft *draft) {
  Statement *statement = &draft->statement;
  statement->sizes = POOL_NEW(&draft->pool, int64_t, 2 * SKETCH_BLOCKS);
  for (int g = 0; g < SKETCH_BLOCKS && sketch->groups[g] > 0; g++)
    statement->sizes[statement->size_count++] = -sketch->groups[g];
  for (int64_t k = 0; k < draft->shape.block_count; k++)
    statement->sizes[statement->size_count++] = sketch->blocks[k].order;
}

Model *sketch_model(const Sketch *sketch, int64_t grid_order) {
  Draft draft = draft_begin(world);
  draft.shape = shape_of(sketch, POOL_NEW(&draft.pool, Block, SKETCH_BLOCKS));
  draft.statement.family = sketch->family;
  if (sketch->family == FAMILY_SDPA) state_sizes(sketch, &draft);
  draft.offset = sketch->offset;
  draft.rows = sketch->rows;
  draft.row_lo = POOL_NEW(&draft.pool, double, sketch->rows);
  draft.row_up = POOL_NEW(&draft.pool, double, sketch->rows);
  for (int i = 0; i < sketch->rows; i++) {
    draft.row_lo[i] = sketch->limits[i].lo;
    draft.row_up[i] = sketch->limits[i].up;
  }
  for (int64_t k = world->rank; k < draft.shape.coordinates; k += world->size) {
    if (k < sketch->scalars && sketch->family != FAMILY_SDPA)
      draft_add_bounds(&draft, (Bounds){k, sketch->bounds[k].lo, sketch->bounds[k].up});
    for (int i = OBJECTIVE_ROW; i < sketch->rows; i++) {
      const double value = i == OBJECTIVE_ROW ? sketch->c[k] : sketch->a[i][k];
      if (value != 0) draft_add_entry(&draft, (Entry){i, k, value, 0});
    }
  }
  Model *model = NULL;
  assert_ok(draft_assemble(&draft, grid_order, &model));
  return model;
}

/* A sketch as a Model, with its pair as a Solution. */
Model *sketch_sliced_model(const Sketch *sketch, int64_t grid_order) {
  Model *model = sketch_model(sketch, grid_order);
  Draft draft = draft_from_model(model);
  draft.is_sliced = true;
  draft.row_lo += draft_held_rows(&draft).first;
  draft.row_up += draft_held_rows(&draft).first;
  model_destroy(model);
  assert_ok(draft_assemble(&draft, grid_order, &model));
  return model;
}

typedef struct {
  Model *model, *sliced;
  Checker *checker;
  Solution *pair;
  Reduction *reduction;
} Bench;

static Bench bench_open(const Sketch *sketch, int64_t grid_order) {
  Bench bench = {.model = sketch_model(sketch, grid_order)};
  assert_ok(checker_create(bench.model, &bench.checker));
  assert_ok(solution_create(bench.model, &bench.pair));
  for (int64_t k = 0; k < bench.model->layout->size; k++)
    bench.pair->point[SIDE_PRIMAL][k] = sketch->x[layout_global(bench.model->layout, k)];
  vector_copy(sketch->rows, sketch->y, bench.pair->point[SIDE_DUAL]);
  return bench;
}

static void bench_reduce(Bench *bench, const Sketch *sketch, ReductionOptions options) {
  if (sketch->rows % 2) bench->sliced = sketch_sliced_model(sketch, options.grid_order);
  assert_ok(reduction_create(bench->sliced ? bench->sliced : bench->model, options, &bench->reduction));
}

/* The part of the pair that a Solution of the Model that was reduced has. */
static double *bench_part(const Bench *bench, Side side) {
  return bench->pair->point[side] + (side == SIDE_DUAL ? model_held_rows(bench->reduction->model).first : 0);
}

static void bench_restore(Bench *bench, Side side, VectorRole role, const double *reduced) {
  const Model *model = bench->reduction->model;
  reduction_restore(bench->reduction, side, role, reduced, bench_part(bench, side));
  if (side == SIDE_DUAL && model_is_sliced(model))
    assert_ok(share_slices(world, bench->pair->point[side], model_side_size(model, side), sizeof(double)));
}

static void bench_close(Bench *bench) {
  reduction_destroy(bench->reduction);
  model_destroy(bench->sliced);
  solution_destroy(bench->pair);
  checker_destroy(bench->checker);
  model_destroy(bench->model);
}

Measures sketch_measure(const Sketch *sketch, int64_t grid_order) {
  Bench bench = bench_open(sketch, grid_order);
  const Measures measures = checker_measure(bench.checker, bench.pair->point[SIDE_PRIMAL], sketch->y);
  bench_close(&bench);
  return measures;
}

bool sketch_ray_proves(const Sketch *sketch, Side side, int64_t grid_order) {
  Bench bench = bench_open(sketch, grid_order);
  const bool proves = checker_ray_proves(bench.checker, side, bench.pair->point[side]);
  bench_close(&bench);
  return proves;
}

static void describe_standard(const Model *standard, Trip *trip) {
  const Shape *shape = &standard->layout->shape;
  trip->rows = standard->rows;
  trip->scalars = shape->scalars;
  trip->block_count = shape->block_count;
  for (int k = 0; k < shape->block_count && k < 2 * SKETCH_BLOCKS; k++)
    trip->orders[k] = shape->blocks[k].order;
  trip->fingerprint = model_fingerprint(standard);
  double least = INFINITY, most = 0;
  for (int64_t k = 0; k < standard->columns.start[standard->columns.count]; k++) {
    least = fmin(least, fabs(standard->columns.value[k]));
    most = fmax(most, fabs(standard->columns.value[k]));
  }
  trip->smallest_entry = reduce_min(world, least);
  trip->largest_entry = reduce_max(world, most);
}

static void measure_in_conic(const Reduction *reduction, const double *x, double *y, Pool *pool, Trip *trip) {
  Conic *conic = reduction->conic;
  double *residual = conic_new_row_vector(conic, pool), *slack = space_new_vector(conic->space, pool);
  conic_residual(conic, x, residual);
  conic_slack(conic, conic->c, y, slack);
  trip->frees = conic->space->total_frees;
  trip->boxes = conic->space->total_boxes;
  const double x_size = 1 + space_norm(conic->space, x), y_size = 1 + conic_row_norm(conic, y);
  const double on_frees = reduce_max(world, vector_largest(conic->space->frees, slack));
  trip->residual = conic_row_norm(conic, residual) / x_size;
  trip->depth[SIDE_PRIMAL] = -space_lambda_min(conic->space, x) / x_size;
  trip->depth[SIDE_DUAL] = fmax(-space_lambda_min(conic->space, slack), on_frees) / y_size;
  trip->value[SIDE_PRIMAL] =
      reduction->value_offset + reduction->value_scale * space_dot(conic->space, conic->c, x);
  trip->value[SIDE_DUAL] =
      reduction->value_offset + reduction->value_scale * conic_row_dot(conic, conic->b, y);
}

Trip sketch_trip(const Sketch *sketch, ReductionOptions options) {
  Trip trip = {0};
  Bench bench = bench_open(sketch, options.grid_order);
  bench_reduce(&bench, sketch, options);
  describe_standard(bench.reduction->standard, &trip);
  assert_ok(reduction_prepare(bench.reduction, (GramOptions){.memory = 1e9}));
  Pool *pool = &bench.pair->pool;
  double *reduced[SIDE_COUNT] = {space_new_vector(bench.reduction->conic->space, pool),
                                 conic_new_row_vector(bench.reduction->conic, pool)};
  for (Side side = 0; side < SIDE_COUNT; side++) {
    reduction_reduce(bench.reduction, side, bench_part(&bench, side), reduced[side]);
    for (int64_t k = 0; k < model_side_size(bench.model, side); k++) bench.pair->point[side][k] = NAN;
    bench_restore(&bench, side, AS_POINT, reduced[side]);
  }
  measure_in_conic(bench.reduction, reduced[SIDE_PRIMAL], reduced[SIDE_DUAL], pool, &trip);
  trip.restored =
      checker_measure(bench.checker, bench.pair->point[SIDE_PRIMAL], bench.pair->point[SIDE_DUAL]);
  for (int64_t k = 0; k < bench.model->layout->size; k++)
    trip.x[layout_global(bench.model->layout, k)] = bench.pair->point[SIDE_PRIMAL][k];
  reduce_sums(world, trip.x, SKETCH_COORDINATES);
  vector_copy(sketch->rows, bench.pair->point[SIDE_DUAL], trip.y);
  bench_close(&bench);
  return trip;
}

void assert_feasible_trip(const Trip *trip) {
  assert_at_most(trip->residual, 1e-10);
  for (Side side = 0; side < SIDE_COUNT; side++) {
    assert_at_most(trip->depth[side], 1e-10);
    assert_at_most(trip->restored.side[side].violation, 1e-9);
    assert_true(trip->restored.side[side].feasible);
    assert_near(trip->restored.side[side].value, trip->value[side], 1e-8 * (1 + fabs(trip->value[side])));
  }
}

bool sketch_ray_survives(const Sketch *sketch, Side side, ReductionOptions options) {
  Bench bench = bench_open(sketch, options.grid_order);
  bench_reduce(&bench, sketch, options);
  assert_ok(reduction_prepare(bench.reduction, (GramOptions){.memory = 1e9}));
  const Conic *conic = bench.reduction->conic;
  const int64_t size = side == SIDE_PRIMAL ? conic->space->size : conic->rows;
  Pool *pool = &bench.pair->pool;
  double *ray = POOL_NEW(pool, double, size), *origin = POOL_NEW(pool, double, size);
  /* The way in is affine, so a direction is the difference of two images. */
  reduction_reduce(bench.reduction, side, bench_part(&bench, side), ray);
  reduction_reduce(bench.reduction, side, POOL_NEW(pool, double, model_side_size(bench.model, side)), origin);
  vector_add(size, -1, origin, ray);
  bench_restore(&bench, side, AS_RAY, ray);
  const bool proves = checker_ray_proves(bench.checker, side, bench.pair->point[side]);
  bench_close(&bench);
  return proves;
}

void conic_residual(const Conic *conic, const double *x, double *rows) {
  conic_apply(conic, x, rows);
  vector_combine(conic->row_size, 1, conic->b, -1, rows, rows);
}
