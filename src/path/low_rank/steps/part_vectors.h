/* The vectors of a Model's rank-one terms, at the rows of a Partition. With them as the columns of U, the two
 * products are U'V, whose rows are the terms' *images*, and U times such images. */
#ifndef LMIN_PATH_LOW_RANK_STEPS_PART_VECTORS_H
#define LMIN_PATH_LOW_RANK_STEPS_PART_VECTORS_H

#include "model/rank_ones.h"
#include "path/low_rank/steps/kernels.h"

/* So many always have a panel, and only they serve a partition with groups. */
enum { FEW_VECTORS = MOST_PUSHES };

typedef struct {
  const Partition *partition;
  int64_t count, rows; /* the rows are those of the first colour, or all for sweeps */
  double entries;      /* that a product reads, on all ranks */
  double *squares;     /* by vector: v'v */
  double *panel;       /* `count` numbers for each row; NULL if the vectors are sparse */
  SlicedVectors sparse;
} PartVectors;

/* Collective. The partition's first `rows` rows have all of its part of the blocks' `indices`. */
LminCode part_vectors_create(const RankOnes *rank_ones, int64_t indices, const Partition *partition,
                             int64_t rows, Pool *pool, PartVectors *vectors);
/* Collective, for one group. images = U'V, on all ranks, with `width` numbers in a row of each: 1, or the
 * stride of a DistFactor. */
void part_vectors_project(const PartVectors *vectors, int width, const double *v, double *images);

/* Collective. A row that sets a term w v v' to zero asks that V'v = 0, and the force f of that equation
 * leaves S V = -v f' for the slack S. Then S + theta I needs f'(V'V)^-1 f / theta more of v v' to be
 * definite. This finds a few times that for theta |V|^2 = 1, for each of so many forces, which are rows like
 * those of V. */
LminCode find_stiffness(const DistFactor *v, int64_t count, const double *forces, double *stiffness);

/* The rest is not collective. */

/* By row: one vector. */
void part_vectors_expand(const PartVectors *vectors, int64_t vector, double *out);
/* V += U images */
void part_vectors_add(const PartVectors *vectors, int width, const double *images, double *v);
/* By row: diagonal += that of U diag(weights) U' */
void part_vectors_add_diagonal(const PartVectors *vectors, const double *weights, double *diagonal);

#endif /* LMIN_PATH_LOW_RANK_STEPS_PART_VECTORS_H */
