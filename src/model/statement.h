/* How the user's problem relates to the primal and dual pair of a Model. */
#ifndef LMIN_MODEL_STATEMENT_H
#define LMIN_MODEL_STATEMENT_H

#include "dist/pool.h"

/* Which file family stated the problem: it decides a solution's datasets and how violations are scaled. */
typedef enum { FAMILY_MPS, FAMILY_SDPA, FAMILY_CBF } Family;

/* The user's scalars from `start` up to the next run's are the coordinates from `coordinate` on. */
typedef struct {
  int64_t start, coordinate;
} Stretch;

/* This rank's part of a list of names. Each name is on one rank, which need not own what it names. */
typedef struct {
  int64_t count, bytes;
  int64_t *index; /* ascending */
  char *text;     /* the names one after the other, each ended by a zero byte */
} Names;

/* How far a rank has got in its names. It starts as zero. */
typedef struct {
  int64_t position, offset;
} NameCursor;

/* On every entry of a PSD block. */
typedef struct {
  int64_t block;
  double lo, up;
} EntryBounds;

enum { WARNINGS_SIZE = 2048 };

/* All but the names is the same on all ranks. What does not apply is zero. */
typedef struct {
  Family family;

  /* Whether the user's variables are the multipliers, negated, and the user's multipliers x. An SDPA file is
   * held so: Y = x, F0 = -c, F_i = A_i, the file's costs are the rows' limits, and its variables are -y. */
  bool is_dual;
  /* The user's objective and bound are this (1 or -1) times the Model's: -1 for SDPA and a maximising MPS. */
  double sign;

  /* SDPA: the file's block sizes. The negative ones are the scalars, in this order; the others are the
   * blocks. CBF: the orders of the matrices whose lower triangles are the last rows. */
  int64_t size_count;
  int64_t *sizes;

  /* CBF: how many blocks, the last ones, only put rows into a cone and are hidden from the user; and where
   * the user's scalars are, if not in the order of the coordinates. */
  int64_t slack_blocks;
  int64_t run_count;
  Stretch *runs;

  /* The last rows, which are hidden from the user, hold these bounds: see assembly/entry_bounds.c. */
  int64_t bounded_count, bound_rows;
  EntryBounds *bounded;

  Names row_names, column_names; /* MPS */
  bool has_rounded_range;        /* MPS: some row's limit plus its range is no double */
  bool is_maximum_by_comment;    /* MPS: only *SENSE:Maximize says so, which lmin 0.1 did not heed */

  /* A bound on the relative error of each number of A, c and the rows' limits; infinite if none is known. */
  double rounding;

  /* What the reader had to assume: lines for the log, each ended by a newline. */
  char warnings[WARNINGS_SIZE];
} Statement;

/* A copy with its arrays in `pool`. Not collective; a failure to allocate is recorded in the team. */
Statement statement_copy(const Statement *statement, Pool *pool);

/* Adds a line to the warnings, if there is room. */
void statement_warn(Statement *statement, const char *format, ...) __attribute__((format(printf, 2, 3)));

#endif /* LMIN_MODEL_STATEMENT_H */
