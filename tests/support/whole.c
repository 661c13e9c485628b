#include "support/whole.h"

#include "dist/random.h"
#include "dist/reduce.h"

#define PSD(order)                                                                                           \
  { BLOCK_PSD, (order), 0, 0 }
#define QUADRATIC(order)                                                                                     \
  { BLOCK_QUADRATIC, (order), 0, 0 }
#define ROTATED(order)                                                                                       \
  { BLOCK_ROTATED, (order), 0, 0 }

static const Product products[] = {
    {"one scalar", .nonnegatives = 1},
    {"scalars of each kind", 3, 9, 7, .grid_order = 0},
    {"quadratic", .blocks = {QUADRATIC(1), QUADRATIC(2), QUADRATIC(19)}},
    {"rotated", .blocks = {ROTATED(2), ROTATED(3), ROTATED(12)}},
    {"small PSD", .blocks = {PSD(1), PSD(2), PSD(3), PSD(7)}},
    {"PSD of order 67", .blocks = {PSD(67)}},
    {"order 2 on a grid", .blocks = {PSD(2)}, .grid_order = 1},
    {"order 3 on a grid", .blocks = {PSD(3)}, .grid_order = 1},
    {"order 5 on a grid", .blocks = {PSD(5)}, .grid_order = 1},
    {"order 53 on a grid", .blocks = {PSD(53)}, .grid_order = 1},
    {"mixed", 2, 3, 4, {PSD(9), QUADRATIC(4), PSD(1), ROTATED(5), PSD(26), PSD(2)}, 0},
    {"mixed with grids", 2, 3, 4, {PSD(9), QUADRATIC(4), PSD(3), ROTATED(5), PSD(17), PSD(4)}, 4},
};

static Pool scratch;

void *scratch_take(int64_t count, size_t size) {
  scratch.team = world;
  void *memory = pool_take(&scratch, count, size);
  assert_non_null(memory);
  return memory;
}

double *scratch_numbers(int64_t count) {
  return scratch_take(count, sizeof(double));
}

void scratch_release(void) {
  pool_release(&scratch);
}

Shape product_shape(Product *product) {
  Shape shape = {.scalars = product->frees + product->nonnegatives + product->boxes,
                 .blocks = product->blocks};
  while (shape.block_count < MOST_BLOCKS && product->blocks[shape.block_count].order > 0) shape.block_count++;
  shape_number(&shape);
  return shape;
}

static int64_t scalars_within(const Layout *layout, int64_t first, int64_t end) {
  int64_t count = 0;
  for (int64_t k = layout->first_scalar; k < layout->first_scalar + layout->scalars; k++)
    count += k >= first && k < end;
  return count;
}

void with_space(Product product, void (*check)(Space *space)) {
  print_message("  %s\n", product.name);
  const Shape shape = product_shape(&product);
  Pool pool = {.team = world};
  int64_t *cut = POOL_NEW(&pool, int64_t, world->size + 1);
  for (int rank = 0; rank <= world->size; rank++) cut[rank] = shape.scalars * rank / world->size;
  Layout *layout = NULL;
  Space *space = NULL;
  assert_ok(layout_create(world, &shape, cut, product.grid_order, &layout));
  assert_ok(space_create(&pool, layout, scalars_within(layout, 0, product.frees),
                         scalars_within(layout, shape.scalars - product.boxes, shape.scalars), &space));
  check(space);
  layout_destroy(layout);
  pool_release(&pool);
  scratch_release();
}

void for_each_space(void (*check)(Space *space)) {
  for (size_t k = 0; k < sizeof products / sizeof *products; k++) with_space(products[k], check);
}

int64_t whole_size(const Space *space) {
  return space->layout->shape.coordinates + space->total_boxes;
}

int64_t whole_index(const Space *space, int64_t local) {
  const Layout *layout = space->layout;
  if (local < layout->size) return layout_global(layout, local);
  return layout->shape.coordinates + space_box_number(space, local - layout->size);
}

double *share_of(const Space *space, const double *whole) {
  double *share = scratch_numbers(space->size);
  for (int64_t k = 0; k < space->size; k++) share[k] = whole[whole_index(space, k)];
  return share;
}

double *blank_share(const Space *space) {
  double *share = scratch_numbers(space->size);
  for (int64_t k = 0; k < space->size; k++) share[k] = NAN;
  return share;
}

double *whole_of(const Space *space, const double *share) {
  double *whole = scratch_numbers(whole_size(space));
  for (int64_t k = 0; k < space->size; k++) whole[whole_index(space, k)] = share[k];
  reduce_sums(world, whole, whole_size(space));
  return whole;
}

double *whole_random(const Space *space, uint64_t seed) {
  double *whole = scratch_numbers(whole_size(space));
  for (int64_t k = 0; k < whole_size(space); k++) whole[k] = random_signed(seed, (uint64_t)k);
  return whole;
}

double *whole_combine(const Space *space, double a, const double *x, double b, const double *y) {
  double *out = scratch_numbers(whole_size(space));
  for (int64_t k = 0; k < whole_size(space); k++) out[k] = a * x[k] + b * y[k];
  return out;
}

double whole_dot(const Space *space, const double *x, const double *y) {
  double sum = 0;
  for (int64_t k = 0; k < whole_size(space); k++) sum += x[k] * y[k];
  return sum;
}

double largest_difference(int64_t count, const double *x, const double *y) {
  double largest = 0;
  for (int64_t k = 0; k < count; k++) {
    if (isnan(x[k] - y[k])) return NAN;
    largest = fmax(largest, fabs(x[k] - y[k]));
  }
  return largest;
}
