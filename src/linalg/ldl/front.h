/* One front of a multifrontal factorisation: the dense matrix [A B'; B C] of `width` pivots and the `height`
 * rows below them. With a diagonal S of signs, its *panel* [A; B] becomes [L; M], where L S L' = A and
 * M S L' = B, and its *update* C loses M S M'. Here one rank holds it whole. */
#ifndef LMIN_LINALG_LDL_FRONT_H
#define LMIN_LINALG_LDL_FRONT_H

#include <stdbool.h>
#include <stdint.h>

typedef struct {
  int width, height;
  double *panel;      /* by columns, of width + height rows */
  const double *sign; /* by pivot */
} DenseFront;

/* `guards` go by pivot. A pivot, times its sign, that does not exceed its guard is
 * rounding. It is replaced by a larger one, which regularises just that unknown. Each guard then gives way to
 * the pivot that was found.
 *
 * `update` has the order `height`, of which the lower triangle is used. If it `is_blank` it counts as
 * zero, and is not read. */
void front_eliminate(DenseFront front, double *guards, double *update, bool is_blank);

/* x <- S L^-1 x, and below -= M L^-1 x. */
void front_solve_forward(DenseFront front, double *x, double *below);
/* x <- L^-T (x - M' below). */
void front_solve_backward(DenseFront front, double *x, const double *below);

/* Estimates, as flops at the speed of a matrix product. A factorisation includes the sum into the parent. */
static inline double front_entries(double width, double height) {
  return width * ((width + 1) / 2 + height);
}

static inline double front_factor_flops(double width, double height) {
  const double operations = width * (width * width / 3 + height * (width + height));
  return 1.2 * operations + 22 * height * height + 90 * front_entries(width, height) + 1500;
}

static inline double front_solve_flops(double width, double height) {
  return 40 * front_entries(width, height) + 60 * (width + height) + 600;
}

static const double SENT_ENTRY_FLOPS = 250; /* to pack, send and add one entry of an update */
enum { SOLVES_PER_FACTOR = 5 };             /* that an estimate counts with each factorisation */

static inline double front_flops(double width, double height) {
  return front_factor_flops(width, height) + SOLVES_PER_FACTOR * front_solve_flops(width, height);
}

#endif /* LMIN_LINALG_LDL_FRONT_H */
