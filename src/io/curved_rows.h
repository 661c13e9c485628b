/* The quadratic constraints and the cones of an MPS or LP file. Each becomes a block after the file's
 * scalars, with rows after the file's that tie it to them. docs/formats.md has the forms. */
#ifndef LMIN_IO_CURVED_ROWS_H
#define LMIN_IO_CURVED_ROWS_H

#include "model/assembly/draft.h"

/* A row has the term value x_i x_j. Terms add up. */
typedef struct {
  int64_t row, i, j;
  double value;
  int64_t line;
} Product;

/* On rank 0; all zero on the others. */
typedef struct {
  int64_t product_count, cone_count, member_count;
  Product *products;
  Block *cones;
  int64_t *members; /* the scalars that are their entries, cone after cone */
} CurvedRows;

/* Collective, once the draft has all else. It sorts the products, and refuses a constraint that is not
 * convex. */
LminCode curved_rows_add(CurvedRows *curved, Draft *draft);

#endif /* LMIN_IO_CURVED_ROWS_H */
