/* The points and rays that one run has found worth keeping, judged on a view of its Model (row_owners.h). Its
 * Solutions are of that view; a "stated" one is of the Model. Functions are collective. */
#ifndef LMIN_PATH_CANDIDATES_H
#define LMIN_PATH_CANDIDATES_H

#include "path/path.h"
#include "presolve/linear/postsolve_stack.h"

/* A run that has done all it can prefers a feasible point that loses at most this times the error. */
static const double LOSS_FOR_FEASIBILITY = 10;

typedef struct {
  Pool pool;
  const Model *model;          /* the view */
  Reduction *reduction;        /* NULL where all offers are stated */
  const PostsolveStack *stack; /* or NULL; see candidates_offer_stated_ray */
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
} Candidates;

LminCode candidates_create(Reduction *reduction, Candidates **candidates);
/* For a path without a conic. `cleared` then has room for either side. */
LminCode candidates_create_stated(const Model *view, const PostsolveStack *stack, Candidates **candidates);
/* Accepts NULL. */
void candidates_destroy(Candidates *candidates);
void candidates_visit(Candidates *candidates, StateVisitor *visitor);

/* Restores a point and multipliers of the conic, measures them, and keeps what is better. Either may be
 * NULL. `tol` is the gap below which two feasible sides are worth measuring together. */
Measures candidates_offer(Candidates *candidates, const double *x, const double *y, double tol);
/* The same for a stated Solution. */
void candidates_offer_stated(Candidates *candidates, const Solution *solution, double tol);
/* Puts one side of such a Solution in `trial`. */
void candidates_take_side(Candidates *candidates, Side side, const double *stated);
/* Tries a direction of the conic as a ray, also with its smallest entries cleared. True if it is one. */
bool candidates_offer_ray(Candidates *candidates, Side side, const double *ray);
/* The same two for what the caller has put in `trial`, which with `wins_ties` replaces a nearest pair of the
 * same error; and for a direction in the view's terms, on which the stack is undone once it is cleared. */
Measures candidates_offer_trial(Candidates *candidates, double tol, bool wins_ties);
bool candidates_offer_stated_ray(Candidates *candidates, Side side, const double *ray);
/* As candidates_offer_ray, for one side of a pair of iterates, after checker_polish_ray. */
bool candidates_offer_polished_ray(Candidates *candidates, Side side, const double *pair[], double flops);
/* For the last point of a scheme whose theorem speaks of it: unless a feasible one is as good, it takes that
 * one's place, even if too large to be feasible to rounding. False if its violation exceeds `tol`. */
bool candidates_insist(Candidates *candidates, Side side, const double *point, double tol);

bool candidates_has_ray(const Candidates *candidates, Side side);
/* Whether a side has had no feasible point, and its nearest one leaves room for a ray that rules them out. */
bool candidates_doubts(const Candidates *candidates, Side side);
/* Whether a ray has shown that no point like its nearest one is feasible. No answer is optimal then. */
bool candidates_is_refuted(const Candidates *candidates, Side side);

/* Whether the two feasible sides are optimal together; whether those or the nearest pair are. */
bool candidates_is_bracketed(const Candidates *candidates, double tol);
bool candidates_is_optimal(const Candidates *candidates, double tol);
Certificate candidates_certificate(const Candidates *candidates);
/* Whether there is a bracket within the tolerance or a certificate, so that nothing is left to do. */
bool candidates_are_final(const Candidates *candidates, double tol);

/* Fills in answer->solution, a new stated one, with its measures and what the rays have shown. `trial` is
 * left with the same answer. */
LminCode candidates_conclude(Candidates *candidates, Preference preference, double tol, Answer *answer);
/* Copies the sides that a Solution of the view has. */
LminCode candidates_hand_out(const Candidates *candidates, const Solution *viewed, Solution *stated);

#endif /* LMIN_PATH_CANDIDATES_H */
