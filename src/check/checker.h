/* The inside of a Checker, shared by the measures of points and the test of rays. */
#ifndef LMIN_CHECK_CHECKER_H
#define LMIN_CHECK_CHECKER_H

#include "check/check.h"
#include "check/dependence.h"
#include "cone/space.h"
#include "model/rows/row_sums.h"

#define REMAINDER_ALLOWANCE 1e3 /* on a remainder's residual, which inherits the rounding of larger sums */

/* The sizes of the data of a whole block. */
typedef struct {
  double largest_entry, largest_cost;
  double typical[SIDE_COUNT]; /* the size that its data suggests for the point, and for the slack */
} PieceData;

struct Checker {
  Pool pool;
  const Model *model;
  BlockIndex block_index;
  Space *space;    /* NULL without blocks */
  bool crossed;    /* some row or scalar has no value within its limits */
  bool is_strict;  /* see checker_expect_restatement */
  Span block_rows; /* likewise */

  /* The largest magnitudes in the data. */
  double *row_data; /* by row, in A */
  PieceData *piece_data;
  double largest_limit, largest_cost;
  /* The largest x and y that one limit, bound or cost calls for; 1 if there is none. */
  double natural[SIDE_COUNT];
  double curved_size;      /* of x, that the rows suggest */
  double unit[SIDE_COUNT]; /* of x and y: 1, unless that and the limits, or the costs, are smaller */

  /* Among the columns, and among the rows. */
  Dependence dependence[SIDE_COUNT];
  bool cancels[SIDE_COUNT]; /* some remainder is very small */
  /* By scalar, and by row: whether it is free, and part of a remainder. NULL if none is. */
  bool *is_entangled[SIDE_COUNT];

  /* In a view: the own row of each component of the columns' remainders, one after the other, or -1. */
  int64_t *component_row;

  /* Scratch. */
  Sum *sums;      /* rows + 1 */
  Sum *term_sums; /* by rank-one term: the caller of checker_tally_linear has set them, if it has an x */
  /* With whole_terms: twice by term; by coordinate, what they add to the slack, and its terms; and of a
   * piece. */
  double *by_term, *term_slack[2];
  Sum *piece_slack;
  Sum *remainder_sums;   /* by remainder */
  long double *activity; /* by row */
  double *entries;       /* of the largest piece */
  double *diagonal;      /* of the largest PSD block, and at least 3 */
};

/* As checker_create, for a caller that only loads blocks. */
LminCode checker_create_for_blocks(const Model *model, Checker **checker);

/* For factored.h: a point has a number for each column of the Model, and no block can be loaded. Any other
 * checker takes rank-one terms only as whole_terms. */
LminCode checker_create_by_column(const Model *model, Checker **checker);

static inline Space *checker_space(const Checker *checker, Side side) {
  return side == SIDE_PRIMAL ? checker->space : checker->space->dual;
}

/* A column's cost, with what Q adds to it where x has its natural size. */
static inline double checker_cost_size(const Checker *checker, int64_t column) {
  const Quadratic *q = &checker->model->quadratic;
  return fabs(checker->model->columns.cost[column]) +
         (quadratic_curves(q, column) ? q->diagonal[column] * checker->curved_size : 0);
}

/* The 1 in a scale, which shrinks with data that is smaller. */
static inline double unit_for(double data) {
  return data > 0 ? smaller(data, 1) : 1;
}

/* What a violation is divided by. Terms count up to 1000 times the data, lest a huge point hide one. */
static inline double violation_scale(double unit, double terms, double data) {
  return unit + smaller(terms, 1000 * (unit + data));
}

/* Nearly dependent variables make huge terms from moderate data. Where a side has such, terms count only up
 * to 1000 times the constraint's constant, and beyond that for no more than covers their rounding. */
static inline double scale_for_side(const Checker *checker, Side side, double scale, double terms,
                                    double constant) {
  return checker->cancels[side] ? smaller(scale, 1000 * constant + 1e-8 * terms) : scale;
}

/* The unit of a constraint on a side, from its constant and its largest entry. */
static inline double constraint_unit(const Checker *checker, Side side, double constant, double largest) {
  return unit_for(constant + largest * larger(checker->natural[side], checker->unit[side]));
}

/* The scale of a block's depth, from the largest terms of one entry. */
double block_scale(const Checker *checker, int64_t piece, Side side, double largest_terms);

/* How far a sum lies outside its range, in a form that is negative inside: room for its rounding. */
static inline double signed_excess(Interval range, double value) {
  return larger(range.lo - value, value - range.up);
}

/* The reduced costs that leave a variable with these bounds no direction of endless gain. */
static inline Interval slack_signs(Interval bounds) {
  return (Interval){isfinite(bounds.up) ? -INFINITY : 0, isfinite(bounds.lo) ? INFINITY : 0};
}

/* One side's values on one block, which stand in `entries` in the packing of the cone layer. */
typedef struct {
  double largest_terms; /* of one entry */
  double terms_norm;    /* Frobenius; not finite if some entry is not */
  double trace, order;
} BlockSizes;

/* Collective. Sets term_sums for the Model's whole_terms, if it has any. Likewise their part of the slack,
 * which must precede any loading of a slack with this y. Either side may be NULL. */
void checker_load_terms(Checker *checker, const double *x, const double *y);
/* Adds term_sums to `sums`, which have been folded. */
void checker_add_terms(Checker *checker);
/* All entries of the slack on a piece that whole_terms touch; NULL for any other. */
const Sum *checker_dense_slack(Checker *checker, int64_t piece, double cost_weight, const double *y);

/* These four are collective over the piece's grid only. The slack is cost_weight * c - A* y. */
BlockSizes checker_load_point(Checker *checker, int64_t piece, const double *x);
BlockSizes checker_load_slack(Checker *checker, int64_t piece, double cost_weight, const double *y);
/* The point or the slack, after the congruence that makes the terms of its diagonal 1. A diagonal entry with
 * no terms becomes 1 too. Those beside it should vanish; it returns the largest, relative to its terms. It
 * leaves the roots of those terms in `diagonal`. */
double checker_load_balanced(Checker *checker, int64_t piece, Side side, double cost_weight,
                             const double *vector);
/* Whether what that has loaded lies inside its cone by more than `margin`, which may be negative. A cone that
 * is not symmetric has no such congruence. Its entries are loaded as they are, with their terms in
 * `diagonal`, and each may move by the margin times its terms. */
bool checker_balanced_exceeds(Checker *checker, int64_t piece, Side side, double margin);
/* Whether the point or the slack, so balanced, lies inside its cone by more than rounding. */
bool checker_is_surely_inside(Checker *checker, int64_t piece, Side side, const double *vector);

/* By how much two correct computations of a block's least eigenvalue may differ. LAPACK's error is
 * largest for matrices of very low rank, where it grows with the order. */
double block_rounding(BlockSizes sizes);
/* The same for a balanced one. */
double balanced_rounding(const Block *block);

/* Collective. Sets remainder_sums to what one side's vector gives the remainders that constrain it: to rows
 * their values, and to columns their reduced costs. Returns those remainders. */
const Dependence *checker_apply_remainders(Checker *checker, Side side, double cost_weight,
                                           const double *vector);
/* Where those sums must lie. */
Interval remainder_range(const Remainder *remainder, Side side);

#define DIAGONAL_ROUNDING (2 * DBL_EPSILON) /* of the diagonal: an entry's error in a factor in doubles */
/* On this rank's part of a PSD piece: the sum over i of the terms of the slack's S_ii, times X_ii. */
double checker_diagonal_terms(const Checker *checker, int64_t piece, const double *x, const double *y);

/* How far a second-order block, or a whole PSD block of order 2, may lie outside its cone. `vector` is the
 * block's own entries, or y. */
double checker_rank_two_depth(const Checker *checker, int64_t piece, Side side, const double *vector);

/* Collective. The drift of each side, from sums in extended precision, with their rounding added. */
void checker_find_drift_finely(Checker *checker, const double *x, const double *y, double drift[SIDE_COUNT]);

#endif /* LMIN_CHECK_CHECKER_H */
