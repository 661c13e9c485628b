/* The measures of a Solution, whatever the form of its blocks. */
#ifndef LMIN_CHECK_MEASURE_H
#define LMIN_CHECK_MEASURE_H

#include "check/check.h"

typedef struct {
  double memory;     /* bytes that the Cholesky factor of a sparse slack may take */
  bool is_hurried;   /* a random test gets a moment, and not all that it may need */
  int64_t separator; /* of a graph that is known to be thin, whose slack is then factored; else 0 */
  double tol; /* if a drift above it may be only the doubt of terms that are kept, they are multiplied out */
} MeasureOptions;

/* Collective. The Model may be sliced. `risk` is the chance that the slack's violation rests on a random test
 * that has misled. */
LminCode solution_measure(const Model *model, const Solution *solution, MeasureOptions options,
                          Measures *measures, double *risk);

/* Collective. Whether the ray of a Solution whose status is LMIN_INFEASIBLE or LMIN_UNBOUNDED passes
 * checker_ray_proves. `memory` is as in MeasureOptions. The point that goes with a ray is not looked at. */
LminCode solution_ray_proves(const Model *model, const Solution *solution, double memory, bool *proves);

/* Not collective. What a rank needs to hold, judge and prove an answer with whole blocks. */
double whole_answer_bytes(const Shape *shape, int ranks);

#endif /* LMIN_CHECK_MEASURE_H */
