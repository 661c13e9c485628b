#include "model/shape.h"

#include <math.h>

#include "linalg/search.h"

const BlockTraits BLOCK_TRAITS[BLOCK_KINDS] = {
    [BLOCK_PSD] = {"PSD", NULL, 1, INT64_MAX, BLOCK_PSD, 0, false},
    [BLOCK_QUADRATIC] = {"second-order", "Q", 1, INT64_MAX, BLOCK_QUADRATIC, 1, false},
    [BLOCK_ROTATED] = {"second-order", "QR", 2, INT64_MAX, BLOCK_ROTATED, 2, false},
    [BLOCK_EXPONENTIAL] = {"exponential", "EXP", 3, 3, BLOCK_DUAL_EXPONENTIAL, 0, false},
    [BLOCK_DUAL_EXPONENTIAL] = {"exponential", "EXP*", 3, 3, BLOCK_EXPONENTIAL, 0, false},
    [BLOCK_POWER] = {"power", "POW", 3, 3, BLOCK_DUAL_POWER, 0, true},
    [BLOCK_DUAL_POWER] = {"power", "POW*", 3, 3, BLOCK_POWER, 0, true}};

Position triangle_position(int64_t order, int64_t index) {
  /* Counted from the end, the columns have 1, 2, 3, ... entries. The loops mend the root's rounding. */
  const int64_t from_end = order * (order + 1) / 2 - 1 - index;
  int64_t j = order - 1 - (int64_t)((sqrt(8 * (double)from_end + 1) - 1) / 2);
  if (j < 0) j = 0;
  while (triangle_index(order, j, j) > index) j--;
  while (j + 1 < order && triangle_index(order, j + 1, j + 1) <= index) j++;
  return (Position){j + index - triangle_index(order, j, j), j};
}

Shape shape_copy(const Shape *shape, Pool *pool) {
  return (Shape){shape->scalars, shape->block_count, POOL_COPY(pool, shape->blocks, shape->block_count),
                 shape->coordinates};
}

void shape_number(Shape *shape) {
  shape->coordinates = shape->scalars;
  for (int64_t k = 0; k < shape->block_count; k++) {
    shape->blocks[k].first = shape->coordinates;
    shape->coordinates += block_size(&shape->blocks[k]);
  }
}

int64_t shape_block_of(const Shape *shape, int64_t coordinate) {
  return LAST_AT_MOST(Block, first, shape->blocks, shape->block_count, coordinate);
}

bool shape_has_vector_block(const Shape *shape) {
  for (int64_t k = 0; k < shape->block_count; k++)
    if (!block_is_matrix(&shape->blocks[k])) return true;
  return false;
}

const Block *shape_nonsymmetric_block(const Shape *shape) {
  for (int64_t k = 0; k < shape->block_count; k++)
    if (!block_is_symmetric(&shape->blocks[k])) return &shape->blocks[k];
  return NULL;
}

bool shape_has_psd_block(const Shape *shape) {
  for (int64_t k = 0; k < shape->block_count; k++)
    if (block_is_matrix(&shape->blocks[k])) return true;
  return false;
}
