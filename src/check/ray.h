/* The test of a ray, whatever the form of its blocks. */
#ifndef LMIN_CHECK_RAY_H
#define LMIN_CHECK_RAY_H

#include "check/checker.h"

#define DEPTH_OVER_ERROR 1e3 /* times the ray's error, beyond rounding: a block this deep is well inside */

/* For a block of a ray, scaled so that the terms of its diagonal are 1. */
typedef struct {
  double rounding;    /* its least eigenvalue must exceed the negative of this */
  double well_inside; /* unless it also exceeds this, */
  double doubt;       /* the block may lie outside its cone by this */
} RayMargins;

static inline RayMargins ray_margins(const Block *block, double error) {
  const double rounding = balanced_rounding(block);
  return (RayMargins){rounding, rounding + DEPTH_OVER_ERROR * error, 2 * rounding + error};
}

/* The blocks of a ray are those of x, or of -A* y. */
typedef struct Ray Ray;
struct Ray {
  Side side;
  const double *vector; /* as the Checker takes it */
  /* Of one entry of a piece's block. Called only after `doubt`; at most collective over the piece's grid. */
  double (*largest_terms)(Checker *checker, const Ray *ray, int64_t piece);
  /* Collective. The blocks' largest doubt: 0 if all are well inside, infinite if one is clearly outside. */
  double (*doubt)(Checker *checker, const Ray *ray, double error);
  void *context;
};

/* Collective. As checker_ray_proves. */
bool ray_is_proof(Checker *checker, const Ray *ray);
/* Collective. Whether a ray, refined in two doubles, keeps an error in its linear constraints that rounded
 * data does not explain. There is then no ray near it, only feasible points that are far out. */
bool ray_error_is_inherent(const Checker *checker, const Ray *ray);

#endif /* LMIN_CHECK_RAY_H */
