/* Eigenvalues of a symmetric tile, in single or double precision, on one rank or on a grid. The steps of
 * dsyevd are called one by one, so that only the eigenvectors that are needed get back-transformed. On a
 * grid, all functions are collective over it. A failure gives NaN. */
#ifndef LMIN_LINALG_EIGEN_H
#define LMIN_LINALG_EIGEN_H

#include "linalg/workspace.h"

/* matrix = H T H' and T = Z diag(values) Z'. The arrays hold floats or doubles. */
typedef struct {
  const Tile *tile;
  Workspace *work;
  bool single, failed;
  void *reflectors, *scales; /* H, as dsytrd leaves it */
  void *vectors;             /* Z */
} Eigen;

/* Not collective; a failure is recorded in the team. */
Eigen eigen_create(const Tile *tile, Workspace *work, Pool *pool);

/* From the lower triangle. `values` ascend, and are the same on all ranks of the grid. */
void eigen_decompose(Eigen *eigen, const double *matrix, Precision precision, double *values);
/* Column k of `out` = sqrt(weights[k]) q_k for first <= k < end, in the precision of the decomposition. */
void eigen_vectors(const Eigen *eigen, const double *weights, int first, int end, void *out);
/* The lower triangle of `out` = sum of weights[k] q_k q_k', weights >= 0. Uses the last two scratch tiles. */
void eigen_compose(const Eigen *eigen, const double *weights, double *out);

/* The least eigenvalue, from the lower triangle, which is destroyed. `vector` is NULL on a grid. */
double eigen_least(const Tile *tile, Workspace *work, double *matrix, double *vector);
/* The same of a tridiagonal matrix, which is left alone. `vector` may be NULL. */
double tridiagonal_least(int order, const double *diagonal, const double *beside, Workspace *work,
                         double *vector);

typedef struct {
  double value;    /* a Rayleigh quotient, so never below the least eigenvalue */
  double residual; /* some eigenvalue is within this of it */
} Ritz;

/* It stops once residual <= absolute + relative |value|, and starts from the random vector of the seed. */
typedef struct {
  double absolute, relative;
  uint64_t seed;
} LanczosRule;

/* The least eigenvalue of a large tile from at most PANEL_WIDTH products with it, for the matrix B + B' with
 * the given half B. It has no state. `vector` may be NULL. */
Ritz lanczos_least(const Tile *tile, Workspace *work, const double *half, LanczosRule rule, double *vector);

#endif /* LMIN_LINALG_EIGEN_H */
