/* Powers of two that bring the entries of A near 1. They depend on A alone, and not on the rank count. */
#ifndef LMIN_PRESOLVE_STANDARD_SCALING_H
#define LMIN_PRESOLVE_STANDARD_SCALING_H

#include <string.h>

#include "presolve/linear/reduced_problem.h"

/* A row is multiplied by its factor, a scalar's column by its own, and a block's column by those of its two
 * indices. The first head of a rotated cone is multiplied by its boost too, and the second divided. */
typedef struct {
  double *row, *scalar, *index, *boost;
} Scaling;

/* Collective. Fills in the caller's arrays. `ignores_tails` skips entries negligible under any scaling. */
LminCode scaling_find(const ReducedProblem *problem, bool ignores_tails, Scaling scaling);

/* For a column of a block: 1 for the first head of a rotated cone, -1 for the second, and else 0. */
int head_of_column(const BlockIndex *block_index, int64_t column);

static inline double scaling_of_column(Scaling scaling, const BlockIndex *block_index, int64_t column) {
  if (column < block_index->scalars) return scaling.scalar[column];
  const Position at = block_index_at(block_index, column);
  const double factor = scaling.index[at.i] * scaling.index[at.j], boost = scaling.boost[at.i];
  return boost == 1 ? factor : factor * pow(boost, head_of_column(block_index, column));
}

enum { STEPS_PER_OCTAVE = 256 }; /* logarithms are whole steps, so their sums are exact in any order */

/* log2 |value| in steps, linear between the powers of two: read off the exponent and 8 leading bits. */
static inline double log_steps(double value) {
  uint64_t bits = 0;
  memcpy(&bits, &value, sizeof bits);
  return (double)((int64_t)((((bits << 1) >> 44) + 1) >> 1) - (int64_t)1023 * STEPS_PER_OCTAVE);
}

/* The nearest power of two, within a range that keeps products of a few of them finite. */
static inline double power_of_steps(double steps) {
  const double octaves = interval_clip((Interval){-200, 200}, steps / STEPS_PER_OCTAVE);
  const uint64_t bits = (uint64_t)(octaves + 1023.5) << 52;
  double power = 0;
  memcpy(&power, &bits, sizeof power);
  return power;
}

#endif /* LMIN_PRESOLVE_STANDARD_SCALING_H */
