/* The judge for a Solution with factored blocks. It takes the measures of check.h, in memory that goes by the
 * nonzeros.
 *
 * A block V V' + S lies as deep outside its cone as the Gershgorin discs of S reach below zero. The slack is
 * tested by sparse Cholesky where that is affordable, and otherwise at random (linalg/random_test.h). A slack
 * with rank-one terms is always tested at random.
 * Second-order blocks are measured in extended precision.
 * Functions are collective. */
#ifndef LMIN_CHECK_FACTORED_H
#define LMIN_CHECK_FACTORED_H

#include "check/check.h"

static const double ALLOWED_RISK = 1e-12; /* that any of the random tests behind one answer misleads */

typedef struct FactoredChecker FactoredChecker;

typedef struct {
  int64_t separator;     /* of the slack's graph, as in linalg/graph.h; 0 if it is not known */
  double memory;         /* bytes that a Cholesky factor may take */
  bool shuns_risk;       /* Cholesky's test is taken whenever it fits, whatever it costs */
  int ranks;             /* that the test is chosen for; 0 for the team's */
  const int32_t *placed; /* by index of an even slice: a good rank for it, if that is known; else NULL */
} FactoredOptions;

LminCode factored_checker_create(const Model *model, FactoredOptions options, FactoredChecker **checker);
/* Accepts NULL. */
void factored_checker_destroy(FactoredChecker *checker);
/* As checker_value_unit. Not collective. */
double factored_value_unit(const FactoredChecker *checker);

typedef struct {
  double risk;           /* that random tests may take, in all */
  uint64_t seed;         /* a new one for each trial */
  double most_flops;     /* for one random test */
  bool must_be_feasible; /* a slack that is not gets an infinite violation, with no search for its depth */

  /* Unless it is NULL, this fills in the point, which is not needed before the slack has been tested. */
  LminCode (*fill_point)(void *context);
  void *context;

  /* Set by the trial. */
  bool was_random;
  bool is_refuted;   /* the last test found it indefinite, and did not just run out of steps */
  bool is_unshifted; /* it passed with no shift beyond rounding, so no other y has much less drift */
  double flops;
} SlackTrial;

/* It has stop points. The slack's violation is an upper bound, within a factor of four. */
LminCode factored_measure(FactoredChecker *checker, const Solution *solution, SlackTrial *trial,
                          Measures *measures);
/* Only the test of the slack, for trial->is_refuted. */
LminCode factored_probe_slack(FactoredChecker *checker, const double *y, SlackTrial *trial);

/* None of these is collective. */
bool factored_test_is_random(const FactoredChecker *checker);
/* What Cholesky's test takes on the largest rank; nothing for the random one. */
double factored_test_bytes(const FactoredChecker *checker);
/* About what one test costs, for a slack with lambda_min = margin * its diagonal. */
double factored_test_flops(const FactoredChecker *checker, double margin);

#endif /* LMIN_CHECK_FACTORED_H */
