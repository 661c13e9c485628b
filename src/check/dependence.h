/* Nearly dependent columns, or rows, such as those of a line through raw time stamps.
 *
 * What is left of such a vector, once multiples of free ones are taken from it, is its remainder. A remainder
 * is tiny, so no measure of the vectors themselves sees it, but a huge step along it can change the optimum
 * by any amount. The checker holds an answer to the remainders too, and presolve puts them in the vectors'
 * place.
 *
 * The search is bounded. It examines the longest vectors together, and each set of vectors with one pattern.
 * Its result is the same on all ranks, and on any rank count. */
#ifndef LMIN_CHECK_DEPENDENCE_H
#define LMIN_CHECK_DEPENDENCE_H

#include "model/block_index.h"
#include "model/solution/solution.h"

/* A scalar, by its global number, or a row. It is free if its variable, or its multiplier, may have either
 * sign. Two opposite vectors whose variables have one sign each are twins, and free together. */
typedef struct {
  int64_t index, twin; /* -1 for no twin */
  Interval signs;      /* in which its own variable can move for ever */
} Member;

typedef struct {
  Member member;
  double weight;
  bool is_major; /* its share of the sum is not negligible */
} Addend;

typedef struct {
  int64_t position; /* a row of a column; a global coordinate of a row */
  double value;
} Component;

/* The member's vector, plus the weighted vectors of the addends, which are free. */
typedef struct {
  Member member;
  int64_t addend_count, component_count;
  Addend *addends;
  Component *components;
  Interval limits;  /* of a row; for a column, both are its cost */
  double largest;   /* of its components, apart from those in bounds */
  double typical;   /* of the same: their geometric mean, to a power of two */
  double closeness; /* its norm over the norms that were added up */
} Remainder;

/* An addend's own remainder, if it has one, comes first. */
typedef struct {
  int64_t count;
  Remainder *remainders;
} Dependence;

/* Collective. Among the columns for SIDE_PRIMAL, and among the rows for SIDE_DUAL. */
LminCode dependence_find(const Model *model, Side side, Pool *pool, Dependence *dependence);

static inline bool member_is_free(Member member) {
  return member.twin >= 0 || interval_is_free(member.signs);
}

#endif /* LMIN_CHECK_DEPENDENCE_H */
