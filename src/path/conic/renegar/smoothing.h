/* The smoothed lambda_min of Renegar (2014), section 6: f_mu(X) = -mu ln sum exp(-lambda_j / mu). */
#ifndef LMIN_PATH_CONIC_RENEGAR_SMOOTHING_H
#define LMIN_PATH_CONIC_RENEGAR_SMOOTHING_H

#include "cone/space.h"

typedef struct {
  double value; /* f_mu(X) */
  double least; /* lambda_min(X) */
  double mean;  /* <gradient, X>: the eigenvalues' mean under the gradient's weights */
} Smoothing;

/* Collective; one eigendecomposition. The gradient lies in K and has trace 1. */
Smoothing smoothing_evaluate(Space *space, const double *x, double mu, Precision precision, double *gradient);

#endif /* LMIN_PATH_CONIC_RENEGAR_SMOOTHING_H */
