/* The coordinates of a problem's variable x, in an order that does not depend on the ranks.
 *
 * The scalars come first, then the blocks one after the other. A second-order block has one coordinate
 * per entry. A PSD block has one per entry of its lower triangle, column by column. */
#ifndef LMIN_MODEL_SHAPE_H
#define LMIN_MODEL_SHAPE_H

#include "dist/pool.h"

typedef enum {
  BLOCK_PSD,
  BLOCK_QUADRATIC, /* x0 >= |(x1, x2, ...)|; order >= 1 */
  BLOCK_ROTATED    /* 2 x0 x1 >= |(x2, ...)|^2 and x0, x1 >= 0; order >= 2 */
} BlockKind;

typedef struct {
  BlockKind kind;
  int64_t order;
  int64_t first; /* its first coordinate; set by shape_number */
} Block;

typedef struct {
  int64_t scalars, block_count;
  Block *blocks;
  int64_t coordinates; /* in all; set by shape_number */
} Shape;

/* A position in a symmetric matrix, from 0, with i >= j. */
typedef struct {
  int64_t i, j;
} Position;

static inline int64_t block_size(const Block *block) {
  return block->kind == BLOCK_PSD ? block->order * (block->order + 1) / 2 : block->order;
}

/* Its count of *indices*: one for each row of a matrix, and one in all for any other block. */
static inline int64_t block_indices(const Block *block) {
  return block->kind == BLOCK_PSD ? block->order : 1;
}

/* The place of (i, j) or (j, i) within a packed lower triangle. */
static inline int64_t triangle_index(int64_t order, int64_t i, int64_t j) {
  const int64_t column = i < j ? i : j, row = i < j ? j : i;
  return column * (2 * order - column - 1) / 2 + row;
}

Position triangle_position(int64_t order, int64_t index);

bool shape_has_psd_block(const Shape *shape);
bool shape_has_second_order_block(const Shape *shape);

/* With its blocks in the pool; a failure to allocate is recorded in the team. */
Shape shape_copy(const Shape *shape, Pool *pool);
/* Fills in `first` and `coordinates` from the counts and orders. */
void shape_number(Shape *shape);
/* The block that has this coordinate, or -1 for a scalar. */
int64_t shape_block_of(const Shape *shape, int64_t coordinate);

#endif /* LMIN_MODEL_SHAPE_H */
