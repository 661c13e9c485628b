/* The cost of a Newton step on cliques, in flops at the speed of a matrix product. Small blocks are far from
 * that speed. */
#ifndef LMIN_PRESOLVE_CHORDAL_CLIQUE_COST_H
#define LMIN_PRESOLVE_CHORDAL_CLIQUE_COST_H

#include <stdint.h>

static const double CLIQUE_BLOCK_FLOPS = 3e5;      /* for each clique */
static const double CLIQUE_COORDINATE_FLOPS = 2e4; /* for each of its coordinates */
static const double CLIQUE_CUBE_FLOPS = 35;        /* times the cube of its order */
static const double CLIQUE_SCHUR_FLOPS = 300;      /* for each entry that it adds to the Schur complement */

static inline int64_t triangle_size(int64_t order) {
  return order * (order + 1) / 2;
}

/* At one clique. `rows` touch the block, and the factorisation eliminates `pivots` of them. */
static inline double clique_flops(int64_t order, double rows, double pivots) {
  const double n = (double)order, rest = rows - pivots;
  return CLIQUE_BLOCK_FLOPS + CLIQUE_COORDINATE_FLOPS * (double)triangle_size(order) +
         CLIQUE_CUBE_FLOPS * n * n * n + CLIQUE_SCHUR_FLOPS * rows * rows +
         (rows * rows * rows - rest * rest * rest) / 3;
}

#endif /* LMIN_PRESOLVE_CHORDAL_CLIQUE_COST_H */
