/* The only source of a status. */
#ifndef LMIN_SOLVE_VERDICT_H
#define LMIN_SOLVE_VERDICT_H

#include "path/path.h"

/* Not collective. What an answer has earned, or else `otherwise`: why the solve ends without that. */
static inline LminStatus verdict(const Measures *measures, const Evidence *evidence, double tol,
                                 LminStatus otherwise) {
  if (evidence->certificate == CERTIFICATE_OF_INFEASIBILITY) return LMIN_INFEASIBLE;
  if (evidence->certificate == CERTIFICATE_OF_UNBOUNDEDNESS) return LMIN_UNBOUNDED;
  if (evidence->has_eps) return LMIN_EPS_OPTIMAL;
  return measures_error(measures) <= tol && !is_in_doubt(measures, evidence) ? LMIN_OPTIMAL : otherwise;
}

#endif /* LMIN_SOLVE_VERDICT_H */
