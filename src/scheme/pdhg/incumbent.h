/* The best answer of the pdhg path so far, as the judge has measured it on the user's own data. Offers are in
 * the Saddle's numbers, and what is kept is as saddle_restore leaves it. Functions are collective. */
#ifndef LMIN_SCHEME_PDHG_INCUMBENT_H
#define LMIN_SCHEME_PDHG_INCUMBENT_H

#include "check/check.h"
#include "method/pdhg/saddle.h"

typedef struct {
  PrimalDual point;
  bool has[SIDE_COUNT];
} Candidate;

typedef struct {
  Pool pool;
  Saddle *saddle;
  Checker *checker;
  double tol;
  double *whole_y;

  Candidate feasible; /* for each side, the point of best value among those that are feasible to rounding */
  double feasible_value[SIDE_COUNT];
  double bracket_error; /* measures_error of those two together, once their gap is small */

  Candidate nearest; /* the pair of least measures_error */
  Measures nearest_measures;

  Candidate rays; /* each proves that the other side has no feasible point */
  Candidate trial;
} Incumbent;

LminCode incumbent_create(Saddle *saddle, double tol, Incumbent **incumbent);
/* Accepts NULL. */
void incumbent_destroy(Incumbent *incumbent);
void incumbent_visit(Incumbent *incumbent, StateVisitor *visitor);

/* Measures a pair, and keeps what is better. Either side may be NULL. */
Measures incumbent_offer(Incumbent *incumbent, PrimalDual point);
/* Likewise for one side: alone, and with the other side of the nearest pair. */
SideMeasure incumbent_offer_side(Incumbent *incumbent, Side side, const double *point);
SideMeasure incumbent_offer_to_nearest(Incumbent *incumbent, Side side, const double *point);
/* Tries a direction as a ray, also with its smallest entries cleared. True if it is one. */
bool incumbent_offer_ray(Incumbent *incumbent, Side side, const double *direction);

/* Not collective. */
bool incumbent_is_bracketed(const Incumbent *incumbent);
/* Not collective. The status that what is kept has earned, or LMIN_UNSOLVED. */
LminStatus incumbent_verdict(const Incumbent *incumbent);

/* Fills in the answer for a run that ends with this status, and measures it. */
Measures incumbent_answer(Incumbent *incumbent, LminStatus status, Solution *answer);

#endif /* LMIN_SCHEME_PDHG_INCUMBENT_H */
