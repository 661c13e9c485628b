/* Measures an answer on the user's own data. Only this decides what a run may claim. Functions are
 * collective, and give all ranks the same result. Vectors are as in a Solution. The Model is not sliced; it
 * may be a view of one whose rows have owners (model/rows/row_owners.h). */
#ifndef LMIN_CHECK_CHECK_H
#define LMIN_CHECK_CHECK_H

#include <math.h>

#include "model/solution/solution.h"

#define FEASIBLE_VIOLATION 1e-12 /* relative: up to it, a side is feasible to rounding */

typedef struct {
  double value;     /* in the Model's terms, offset included; NaN for a side that is missing */
  double violation; /* relative to the terms that were summed; infinite if missing or not finite */
  bool feasible;    /* to rounding, with room for the rounding of whoever checks it again */
  bool is_witness;  /* it shows that its side has feasible points, though it may not quite be one */
} SideMeasure;

typedef struct {
  SideMeasure side[SIDE_COUNT];
  double gap;      /* |primal - dual| / (1 + |primal| + |dual|); infinite unless both sides are there */
  double unit_gap; /* the same, with checker_value_unit for the 1 */
  /* A separable scalar needs no multiplier to meet its equation, as the bound takes its parabola's least
   * value. The drift weighs what it misses by all the same, since x is no better known than that. */
  double drift; /* the estimated objective error, on that scale: residuals weighted by the other side */
} Measures;

/* Those of a pair with neither side. */
static inline Measures no_measures(void) {
  const SideMeasure missing = {.value = NAN, .violation = INFINITY};
  return (Measures){{missing, missing}, INFINITY, INFINITY, INFINITY};
}

static inline double relative_gap(double primal, double dual) {
  return fabs(primal - dual) / (1 + fabs(primal) + fabs(dual));
}

typedef struct Checker Checker;

LminCode checker_create(const Model *model, Checker **checker);
/* Accepts NULL. */
void checker_destroy(Checker *checker);

/* Not collective, for a Model whose answers will be restated and judged again. From now on a witness must
 * pass by a margin. The `block_rows` only add up a block of the restated answer, so their residuals are
 * measured as its depth will be: beside its largest entry. */
void checker_expect_restatement(Checker *checker, Span block_rows);

/* Either side may be NULL. Beside coupled scalars the bound is that of the tangent at x, and needs both. */
Measures checker_measure(Checker *checker, const double *x, const double *y);
/* Not collective. 1, or the size of the objective if the data makes that smaller. */
double checker_value_unit(const Checker *checker);
/* Not collective. Whether some row or scalar has no value within its limits: any y is then a ray. */
bool checker_has_crossed_bounds(const Checker *checker);
/* The largest of the violations, the gaps and the drift: an answer is optimal if this is within tol. */
double measures_error(const Measures *measures);

/* Whether a direction proves that the other side has no feasible point: for SIDE_PRIMAL, an x that keeps all
 * limits and lowers the objective; for SIDE_DUAL, Farkas multipliers y. The test does not change when rows,
 * columns or the ray are scaled. */
bool checker_ray_proves(Checker *checker, Side side, const double *ray);
/* Moves one side of a pair of IPM iterates, which is nearly a ray, toward an exact one with the same zeros:
 * they only come near a ray whose blocks are singular. It spends of `flops`.  */
void checker_polish_ray(const Checker *checker, Side side, Solution *pair, double *flops);
/* A weaker test: whether it shows that the other side has no feasible point of about the size of this one. */
bool checker_ray_refutes(Checker *checker, Side side, const double *ray, const double *point);

/* If the rounding of doubles explains why an answer has stalled, says how, and of which variables. */
bool checker_blame_rounding(const Checker *checker, const Solution *answer, double tol, char *text,
                            size_t size);

#endif /* LMIN_CHECK_CHECK_H */
