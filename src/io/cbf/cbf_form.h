/* How a CBF problem is held as a Model; all of this runs on rank 0.
 *
 * The file states  min <c,x> + c0  s.t.  A x + b in K, x in V.  That is the Model's primal, or else the
 * Model's primal is its dual,  min <b,l> - c0  s.t.  c - A'l in V*, l in K*,  whichever has fewer rows. So
 * one group of the file gives the coordinates and the other the rows. A group's rows that must lie in a
 * nonlinear cone are equations with a slack block. A matrix gives a row for each entry of its lower triangle;
 * those off the diagonal are doubled, which makes their multipliers plain matrix entries. */
#ifndef LMIN_IO_CBF_CBF_FORM_H
#define LMIN_IO_CBF_CBF_FORM_H

#include "io/domain.h"
#include "io/text/dealer.h"
#include "io/text/text_input.h"

typedef struct {
  Domain domain;
  Block block;         /* for DOMAIN_BLOCK */
  int64_t start, size; /* among the group's scalars */
  int64_t first;       /* the row or the coordinate where it starts */
} CbfCone;

typedef struct {
  int64_t order, first;
} CbfMatrix;

/* The variables, or the constraints. */
typedef struct {
  int64_t scalars, cone_count, matrix_count, triangles; /* the last counts the matrices' entries */
  CbfCone *cones;
  CbfMatrix *matrices;
} CbfGroup;

/* A scalar or a matrix entry of a group, in the Model. */
typedef struct {
  int64_t index; /* its row or coordinate, or -1 for none */
  double weight; /* 2 off the diagonal, otherwise 1 */
} CbfElement;

typedef struct {
  TextInput *input;
  Draft *draft;
  Dealer dealer;
  double sense;                           /* -1 for a maximum, otherwise 1 */
  CbfGroup variables, constraints, *rows; /* the last is the one that gives the rows */
  int64_t *limit_line;                    /* by row: the line that gave its limit, or 0 */
} CbfForm;

/* Once the groups are known: chooses the form, and lays out the draft. */
bool cbf_form_begin(CbfForm *form);

/* A coefficient of A; of c if there is no constraint, and of b if there is no variable. */
bool cbf_form_add(CbfForm *form, CbfElement variable, CbfElement constraint, double value);

/* After the last coefficient. */
void cbf_form_end(CbfForm *form);

#endif /* LMIN_IO_CBF_CBF_FORM_H */
