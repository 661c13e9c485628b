/* lmin: linear, second-order and semidefinite programs over MPI. */
#ifndef LMIN_H
#define LMIN_H

/* What a function returns. A collective function returns the same code on every rank. */
typedef enum {
  LMIN_OK = 0,
  LMIN_ERROR_ARGUMENT = 1, /* a wrong call or setting */
  LMIN_ERROR_INPUT = 2,    /* a file or a problem that cannot be used */
  LMIN_ERROR_MEMORY = 3,   /* an allocation failed */
  LMIN_ERROR_OUTPUT = 4,   /* a file could not be written */
  LMIN_ERROR_INTERNAL = 5  /* a library under lmin failed */
} LminCode;

/* How a solve ended, for the problem as the user stated it. */
typedef enum {
  LMIN_UNSOLVED = 0,
  LMIN_OPTIMAL = 1,
  LMIN_EPS_OPTIMAL = 2,
  LMIN_INFEASIBLE = 3,
  LMIN_UNBOUNDED = 4,
  LMIN_TIME_LIMIT = 5,
  LMIN_ITERATION_LIMIT = 6,
  LMIN_INTERRUPTED = 7,
  LMIN_STALLED = 8
} LminStatus;

#endif /* LMIN_H */
