/* The form  min <c,x> + x'Px / 2 + offset  s.t.  A x + s = b, s in K, lower <= x <= upper,  and how a Model
 * holds it.
 *
 * Rows are "linear" (zeros, nonnegatives) or "curved". The curved cones are the Model's blocks either way, in
 * order, so each curved row has one coordinate. That holds a plain matrix entry: the row's value, divided by
 * its "packing", which is sqrt(2) off a diagonal and otherwise 1.
 *
 * As the primal, the blocks are s. A curved row that says no more than  a x_j + s_i = 0,  for an x_j with no
 * bounds and no entry of P, is "absorbed": x_j is read from s_i, and the Model has neither the row nor the
 * variable. That is how a matrix variable comes to cost no equations. A row with b_i other than 0 stays,
 * since moving b_i into the other rows' limits would change the scale on which their violations are judged.
 *
 * As the dual, the blocks are y, and the Model has a row  -A'y + l - u = c  for each variable, with the
 * multiplier -x. Its scalars are the linear rows' y, and then an l and a u for each finite bound. */
#ifndef LMIN_API_CONE_PROGRAM_CONE_PROGRAM_H
#define LMIN_API_CONE_PROGRAM_CONE_PROGRAM_H

#include "linalg/vector.h"
#include "model/assembly/draft.h"
#include "model/solution/solution.h"

enum { ABSORBED = -1 };

/* The same on all ranks. */
typedef struct {
  Pool pool;
  int64_t rows, variables, zeros, linear_rows;
  int64_t *start, *row; /* A by columns, with no zero stored */
  double *value, *b, *c, *lower, *upper;
  double offset;
  int64_t p_count;
  QuadraticEntry *p;     /* one triangle, with no zero */
  bool *is_curved;       /* by variable */
  Span reversed;         /* the rows of the exponential cones and their duals */
  bool *is_off_diagonal; /* by row */

  bool is_dual;
  Shape shape; /* the Model's */
  int64_t model_rows;
  /* Only as the primal: */
  int64_t *model_row;  /* by row, or ABSORBED */
  int64_t *coordinate; /* by variable: its scalar, or that of the row that absorbs it */
  int64_t *pivot;      /* by variable: the place in `value` of its entry in that row, or -1 */
} ConeProgram;

static inline double cone_packing(const ConeProgram *program, int64_t row) {
  return program->is_off_diagonal[row] ? SQRT_TWO : 1;
}

/* Of a curved row; as the dual, of any row. */
static inline int64_t cone_coordinate(const ConeProgram *program, int64_t row) {
  if (span_has(program->reversed, row)) row += 2 - 2 * ((row - program->reversed.first) % 3);
  return row < program->linear_rows ? row : program->shape.scalars + row - program->linear_rows;
}

/* As the primal: a variable is this times its coordinate. */
static inline double cone_variable_scale(const ConeProgram *program, int64_t variable) {
  const int64_t pivot = program->pivot[variable];
  return pivot < 0 ? 1 : -cone_packing(program, program->row[pivot]) / program->value[pivot];
}

/* Collective. Checks and copies the caller's program, and arranges it. */
LminCode cone_program_create(Team *team, const LminConeProgram *given, ConeProgram **program);
/* Accepts NULL. */
void cone_program_destroy(ConeProgram *program);

/* None of these three is collective; a failure to allocate is recorded in the team. */

/* Chooses the side and places the rows and variables, once the data and the shape's blocks are there. */
void cone_program_arrange(ConeProgram *program, LminHold hold);
/* Whether a point of one's Model means the same in the other's. */
bool cone_programs_are_held_alike(const ConeProgram *one, const ConeProgram *other);
/* With this rank's part of the entries. */
Draft cone_program_draft(const ConeProgram *program);

/* The rest is collective, and its arrays are whole on every rank. */

/* x, y and s of a Solution. Each may be NULL. */
LminCode cone_program_read_point(const ConeProgram *program, const Model *model, const Solution *solution,
                                 double *x, double *y, double *s);
/* The direction of x, for LMIN_UNBOUNDED. */
LminCode cone_program_read_ray(const ConeProgram *program, const Model *model, const Solution *solution,
                               double *x);
/* Fills in a new Solution. x or y may be NULL, on all ranks alike. */
LminCode cone_program_write_point(const ConeProgram *program, const Model *model, const double *x,
                                  const double *y, Solution *solution);

#endif /* LMIN_API_CONE_PROGRAM_CONE_PROGRAM_H */
