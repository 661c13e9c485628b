/* How the user's problem relates to the primal and dual pair of a Model. */
#ifndef LMIN_MODEL_STATEMENT_H
#define LMIN_MODEL_STATEMENT_H

#include <stdbool.h>
#include <stdint.h>

/* Which file family stated the problem: it decides a solution's datasets and how violations are scaled. */
typedef enum { FAMILY_MPS, FAMILY_SDPA, FAMILY_CBF } Family;

typedef struct {
  Family family;

  /* Whether the user's variables are the multipliers y, and the user's multipliers x. An SDPA file is
   * held so: Y = x, F0 = -c, F_i = A_i, the file's costs are the rows' limits, and its variables are -y. */
  bool is_dual;
  /* The user's objective and bound are this (1 or -1) times the Model's: -1 for SDPA and a maximising MPS. */
  double sign;

  /* SDPA: the file's block sizes. The negative ones are the scalars, in this order; the others are the
   * blocks. */
  int64_t size_count;
  int64_t *sizes;
} Statement;

#endif /* LMIN_MODEL_STATEMENT_H */
