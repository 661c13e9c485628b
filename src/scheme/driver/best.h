/* The best answer so far, on the user's own data. Functions are collective. */
#ifndef LMIN_SCHEME_DRIVER_BEST_H
#define LMIN_SCHEME_DRIVER_BEST_H

#include "check/check.h"
#include "method/state.h"
#include "presolve/reduction.h"

typedef struct {
  Pool pool;
  const Model *model;
  Reduction *reduction; /* NULL where all offers are stated */
  Checker *checker;

  /* For each side, the point of best value among those that are feasible to rounding. */
  Solution *feasible;
  double feasible_value[SIDE_COUNT]; /* in the Model's terms; NaN while there is none */
  double bracket_error;              /* measures_error of those two together, once their gap is small */

  /* The pair that was offered with the least measures_error. */
  Solution *nearest;
  Measures nearest_measures;

  /* As in a Solution: on the side of the user's multipliers a ray that proves infeasibility; on the other, a
   * point that is all but feasible, to go with proof->ray. */
  Solution *proof;
  bool has_witness[SIDE_COUNT]; /* that side has been seen to be feasible, see SideMeasure */
  bool has_ray;                 /* proof->ray */
  bool is_refuted[SIDE_COUNT];  /* by a ray that is no proof, see checker_ray_refutes */

  Solution *trial; /* scratch */
  double *cleared;
} Best;

LminCode best_create(Reduction *reduction, Best **best);
/* For a path without a conic. The Model may be a view. `cleared` then has room for either side. */
LminCode best_create_stated(const Model *model, Best **best);
/* Accepts NULL. */
void best_destroy(Best *best);
void best_visit(Best *best, StateVisitor *visitor);

/* Restores a point and multipliers of the conic, measures them, and keeps what is better. Either may be
 * NULL. `tol` is the gap below which two feasible sides are worth measuring together. */
Measures best_offer(Best *best, const double *x, const double *y, double tol);
/* The same for a Solution of the user's problem. */
void best_offer_stated(Best *best, const Solution *solution, double tol);
/* Tries a direction of the conic as a ray, also with its smallest entries cleared. True if it is one. */
bool best_offer_ray(Best *best, Side side, const double *ray);
/* The same two for what the caller has put in `trial`, which with `wins_ties` replaces a nearest pair of the
 * same error; and for a direction of the user's problem. */
Measures best_offer_trial(Best *best, double tol, bool wins_ties);
bool best_offer_stated_ray(Best *best, Side side, const double *ray);

bool best_has_ray(const Best *best, Side side);
/* Whether a side has had no feasible point, and its nearest one leaves room for a ray that rules them out. */
bool best_doubts(const Best *best, Side side);
/* Whether a ray has shown that no point like its nearest one is feasible. No answer is optimal then. */
bool best_is_refuted(const Best *best, Side side);

/* Whether the two feasible sides are optimal together; whether those or the nearest pair are. */
bool best_is_bracketed(const Best *best, double tol);
bool best_is_optimal(const Best *best, double tol);
/* LMIN_INFEASIBLE or LMIN_UNBOUNDED if what is kept proves that of the user's problem, else LMIN_UNSOLVED. */
LminStatus best_verdict(const Best *best);

/* Fills in the answer for a run that ends with this status, and measures it. */
Measures best_answer(Best *best, LminStatus status, double tol, Solution *answer);

#endif /* LMIN_SCHEME_DRIVER_BEST_H */
