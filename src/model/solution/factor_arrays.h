/* A factored block as the user sees it: V without its zero columns, row by row, and the entries of S. */
#ifndef LMIN_MODEL_SOLUTION_FACTOR_ARRAYS_H
#define LMIN_MODEL_SOLUTION_FACTOR_ARRAYS_H

#include "model/solution/factor_rows.h"
#include "model/solution/field.h"

typedef enum { ARRAY_FACTOR, ARRAY_I, ARRAY_J, ARRAY_VALUE, ARRAY_KINDS } ArrayKind;

/* For the field "Y/1": "Y_factor/1", "Y_sparse/1/i", "Y_sparse/1/j" and "Y_sparse/1/value". Likewise
 * "ray_X_factor/1" for "ray_X/1". */
typedef struct {
  char text[48];
} ArrayName;
ArrayName factor_array_name(const Field *field, ArrayKind kind);
/* The way back; NULL unless it is such a name, of one of the Model's blocks. */
const Field *factor_array_find(const Fields *fields, const char *name, ArrayKind *kind);

/* The same on all ranks. */
typedef struct {
  Pool pool;
  const Factors *factors;
  int64_t *width;         /* by block: the columns that it shows, which are at least one */
  unsigned char *is_used; /* by block, and then by column of V */
  int64_t *first_entry;   /* by block, and one more: among all entries of S */
} FactorArrays;

/* Collective. The result refers to the factors, and is NULL after a failure. */
LminCode factor_arrays_create(const Factors *factors, FactorArrays **arrays);
/* Accepts NULL. */
void factor_arrays_destroy(FactorArrays *arrays);

int64_t factor_array_length(const FactorArrays *arrays, int64_t block, ArrayKind kind);
/* Collective, for one array; each rank names a range of its own, which may be empty. */
LminCode factor_array_get(const FactorArrays *arrays, int64_t block, ArrayKind kind, Span range,
                          double *values);
/* Not collective. All of an array, from rows that include the block. */
void factor_array_copy(const FactorArrays *arrays, const FactorRows *rows, int64_t block, ArrayKind kind,
                       double *values);

#endif /* LMIN_MODEL_SOLUTION_FACTOR_ARRAYS_H */
