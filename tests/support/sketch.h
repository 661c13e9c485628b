/* Small problems written out densely on every rank, with a point and multipliers, for the tests of presolve.
 */
#ifndef LMIN_TESTS_SKETCH_H
#define LMIN_TESTS_SKETCH_H

#include "check/check.h"
#include "model/interval.h"
#include "presolve/reduction.h"

enum { SKETCH_ROWS = 48, SKETCH_COORDINATES = 256, SKETCH_BLOCKS = 4 };

#define ANY ((Interval){-INFINITY, INFINITY})
#define AT_LEAST(value) ((Interval){(value), INFINITY})
#define AT_MOST(value) ((Interval){-INFINITY, (value)})
#define EXACTLY(value) ((Interval){(value), (value)})
#define BETWEEN(lo, up) ((Interval){(lo), (up)})

/* Vectors go by global coordinate. Blocks end at the first of order 0. With the family FAMILY_SDPA, the
 * scalars are diagonal blocks of the sizes in `groups`. */
typedef struct {
  Family family;
  int scalars, rows;
  int groups[SKETCH_BLOCKS];
  Block blocks[SKETCH_BLOCKS];
  Interval bounds[SKETCH_COORDINATES], limits[SKETCH_ROWS];
  double a[SKETCH_ROWS][SKETCH_COORDINATES], c[SKETCH_COORDINATES], offset;
  double x[SKETCH_COORDINATES], y[SKETCH_ROWS];
} Sketch;

/* The coordinate of an entry of a PSD block. */
int sketch_entry(const Sketch *sketch, int block, int i, int j);
/* <row, x>, with the off-diagonal entries twice. */
double sketch_product(const Sketch *sketch, const double *row, const double *x);

/* The rest is collective, and fails the test on any error. */
Model *sketch_model(const Sketch *sketch, int64_t grid_order);
Model *sketch_sliced_model(const Sketch *sketch, int64_t grid_order);
Measures sketch_measure(const Sketch *sketch, int64_t grid_order);
/* Whether x, or y, is a ray. */
bool sketch_ray_proves(const Sketch *sketch, Side side, int64_t grid_order);

/* A sketch's x and y, taken to the standard form and back; from a sliced Model if its count of rows is odd.
 */
typedef struct {
  int64_t rows, scalars, frees, boxes, block_count, orders[2 * SKETCH_BLOCKS]; /* of the standard form */
  uint64_t fingerprint;                                                        /* likewise */
  double smallest_entry, largest_entry;                                        /* of its matrix */
  double residual, depth[SIDE_COUNT];                                          /* of the pair there */
  double value[SIDE_COUNT]; /* of the pair there, in the Model's terms */
  Measures restored;
  double x[SKETCH_COORDINATES], y[SKETCH_ROWS]; /* restored */
} Trip;

Trip sketch_trip(const Sketch *sketch, ReductionOptions options);
/* The pair must be feasible in the standard form and after the way back, with the same values. */
void assert_feasible_trip(const Trip *trip);
/* Whether x, or y, is still a ray after that trip. */
bool sketch_ray_survives(const Sketch *sketch, Side side, ReductionOptions options);

/* rows = b - A x */
void conic_residual(const Conic *conic, const double *x, double *rows);

#endif /* LMIN_TESTS_SKETCH_H */
