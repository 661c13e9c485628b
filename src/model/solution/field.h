/* A solution as the user sees it: named vectors and symmetric matrices, in the user's order and signs.
 *
 *   MPS    x by column, y by row
 *   SDPA   x, and Y/1, Y/2, ... by block (a vector for a diagonal block)
 *   CBF    x and X/1, X/2, ...; y and Y/1, Y/2, ... for the scalar and the matrix constraints
 *
 * A Model with blocks that no file stated has its scalars and then its second-order blocks in x, its PSD
 * blocks in X/1, X/2, ..., y by row, and the multipliers of the bounds on X/k in Z/k. */
#ifndef LMIN_MODEL_SOLUTION_FIELD_H
#define LMIN_MODEL_SOLUTION_FIELD_H

#include "model/solution/factor_rows.h"
#include "model/solution/solution.h"

typedef struct {
  char name[32];
  bool is_variable; /* otherwise it holds multipliers */
  Side side;        /* of the Model */
  double factor;    /* the user's values are this (1 or -1) times the Model's */
  int64_t order;    /* of a matrix, whose values are all its entries row by row; 0 for a vector */
  int64_t length;   /* how many values it has */
  int64_t block;    /* of the Model, for a matrix that is one; otherwise -1 */

  int64_t first;     /* the coordinate or row where it starts, unless it has runs */
  int64_t run_count; /* of a vector that is scattered over the coordinates */
  const Stretch *runs;
  bool is_in_plain_part; /* set in a copy, for a vector that goes with factors: see plain_part.h */
} Field;

typedef struct {
  Pool pool;
  int64_t count;
  Field *fields; /* the variables, then the multipliers; in each, a vector x or y comes first */
} Fields;

/* Collective. The result refers to the Model's statement, and is to be destroyed also after a failure. */
LminCode fields_create(const Model *model, Fields **fields);
/* Accepts NULL. */
void fields_destroy(Fields *fields);
/* NULL if there is none of this name. */
const Field *fields_find(const Fields *fields, const char *name);

/* The coordinate or the row that holds a field's k-th value. */
int64_t field_index(const Field *field, int64_t k);

/* Collective, for one field; each rank names a range of its own, which may be empty and must lie within the
 * field's length. `vector` is a Solution's point for the field's side, or its ray. */
LminCode field_get(const Model *model, const Field *field, const double *vector, int64_t first, int64_t count,
                   double *values);
/* Likewise at listed coordinates or rows, which may also be those of other fields of the same vector. */
LminCode field_pull(const Model *model, const Field *field, const double *vector, const int64_t *indices,
                    int64_t count, double *values);
/* Likewise from a Solution's point in either form. */
LminCode field_get_point(const Model *model, const Field *field, const Solution *solution, Span range,
                         double *values);
/* Not collective. Puts a factored block's rows, from one column on, as in a whole matrix at `values`. */
void field_multiply_out(const Field *field, const FactorRows *rows, Span down, int64_t first_column,
                        double *values);

#endif /* LMIN_MODEL_SOLUTION_FIELD_H */
