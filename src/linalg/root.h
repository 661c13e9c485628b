/* The root of a function of one variable, by bisection and inverse quadratic interpolation (Chandrupatla,
 * 1997). It is collective only if the function is. */
#ifndef LMIN_LINALG_ROOT_H
#define LMIN_LINALG_ROOT_H

/* Its value may be infinite. NaN counts as negative. */
typedef double ScalarFunction(const void *context, double t);

typedef struct {
  double t, value;
} Sample;

/* From a sample that is not negative and one that is, in either order along t. The result's value is not
 * negative, and the sign changes within relative * |t| + absolute of it. */
double root_between(ScalarFunction *function, const void *context, Sample inside, Sample outside,
                    double relative, double absolute);

#endif /* LMIN_LINALG_ROOT_H */
