/* The coordinates of a problem's variable x, in an order that does not depend on the ranks.
 *
 * The scalars come first, then the blocks one after the other. A PSD block has one coordinate per entry of
 * its lower triangle, column by column. Any other block is a vector, and has one per entry. */
#ifndef LMIN_MODEL_SHAPE_H
#define LMIN_MODEL_SHAPE_H

#include "dist/pool.h"

/* LminCone and HDF5 problems have these numbers. */
typedef enum {
  BLOCK_PSD,
  BLOCK_QUADRATIC,   /* x0 >= |(x1, x2, ...)| */
  BLOCK_ROTATED,     /* 2 x0 x1 >= |(x2, ...)|^2 and x0, x1 >= 0 */
  BLOCK_EXPONENTIAL, /* x0 >= x1 exp(x2 / x1) and x1 > 0, or a limit of such points */
  BLOCK_DUAL_EXPONENTIAL,
  BLOCK_POWER, /* x0^a x1^(1 - a) >= |x2| and x0, x1 >= 0 */
  BLOCK_DUAL_POWER,
  BLOCK_KINDS
} BlockKind;

typedef struct {
  BlockKind kind;
  int64_t order;
  int64_t first;   /* its first coordinate; set by shape_number */
  double exponent; /* a, of a kind that has one; else 0 */
} Block;

/* All that the code outside cone/ may know of a kind. */
typedef struct {
  const char *name;     /* in messages, before "block" or "cone" */
  const char *cbf_name; /* of a vector */
  int64_t least_order, most_order;
  BlockKind dual;
  int heads; /* a second-order cone's leading coordinates, which bound the norm of the rest; else 0 */
  bool has_exponent;
} BlockTraits;

extern const BlockTraits BLOCK_TRAITS[BLOCK_KINDS];

static inline const BlockTraits *block_traits(const Block *block) {
  return &BLOCK_TRAITS[block->kind];
}

static inline bool block_is_matrix(const Block *block) {
  return block->kind == BLOCK_PSD;
}

static inline int block_heads(const Block *block) {
  return block_traits(block)->heads;
}

/* A symmetric cone is its own dual, and its points have eigenvalues. */
static inline bool block_is_symmetric(const Block *block) {
  return block_traits(block)->dual == block->kind;
}

/* The cone that its slack lies in. */
static inline Block block_dual(const Block *block) {
  return (Block){block_traits(block)->dual, block->order, block->first, block->exponent};
}

static inline bool blocks_are_alike(const Block *one, const Block *other) {
  return one->kind == other->kind && one->order == other->order && one->exponent == other->exponent;
}

/* Whether its kind allows that exponent. */
static inline bool block_exponent_is_valid(const Block *block) {
  return block_traits(block)->has_exponent ? block->exponent > 0 && block->exponent < 1
                                           : block->exponent == 0;
}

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
bool shape_has_vector_block(const Shape *shape);
/* The first block that is not symmetric, or NULL. */
const Block *shape_nonsymmetric_block(const Shape *shape);

/* With its blocks in the pool; a failure to allocate is recorded in the team. */
Shape shape_copy(const Shape *shape, Pool *pool);
/* Fills in `first` and `coordinates` from the counts and orders. */
void shape_number(Shape *shape);
/* The block that has this coordinate, or -1 for a scalar. */
int64_t shape_block_of(const Shape *shape, int64_t coordinate);

#endif /* LMIN_MODEL_SHAPE_H */
