/* lmin: linear, quadratic and conic programs over MPI.
 *
 *   minimise (or maximise)  <c, x> + x'Qx / 2 + offset
 *   subject to              row_lower <= A x <= row_upper
 *                           lower <= the scalars of x <= upper, and each block of x in its cone
 *
 * with one multiplier y for each row, such that the reduced costs are c + Qx - A'y. Q is on the scalars,
 * and must make the problem convex. Indices count from 0.
 *
 * A function marked "collective" is called by all ranks of the solver's communicator, and returns the same
 * code on each, also where only one rank's arguments were wrong. The solver itself must not be NULL. A call
 * that fails leaves the problem and the options as they were. No function keeps a pointer to an argument's
 * data, prints, exits or aborts. Call lmin from one thread of a process at a time.
 *
 * Structs may gain members at their end, and enums new values. So lmin hands out its structs by pointer,
 * and the one that the caller fills in carries its size. */
#ifndef LMIN_H
#define LMIN_H

#include <mpi.h>
#include <stddef.h>
#include <stdint.h>

/* Of this header; lmin_version gives the library's. */
#define LMIN_VERSION "0.1.0"

#if defined(__GNUC__)
#define LMIN_API __attribute__((visibility("default")))
#else
#define LMIN_API
#endif

#ifdef __cplusplus
extern "C" {
#endif

/* What a function returns. */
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

/* Neither is collective, nor needs MPI. A status is named as in the JSON summary. */
LMIN_API const char *lmin_version(void);
LMIN_API const char *lmin_status_name(LminStatus status);

/* ---- The solver ---- */

typedef struct LminSolver LminSolver;

/* Collective over comm, which is duplicated. MPI must be running, and so must the caller's own PETSc if it
 * has one, until lmin_destroy. On failure *solver is NULL. */
LMIN_API LminCode lmin_create(MPI_Comm comm, LminSolver **solver);
/* The same for a communicator's Fortran handle, which is how other languages hand one over. */
LMIN_API LminCode lmin_create_fortran(MPI_Fint comm, LminSolver **solver);
/* A solver in this process alone, for a program that need know nothing of MPI. If MPI has not been started,
 * this starts it, and it ends when the process exits. */
LMIN_API LminCode lmin_create_serial(LminSolver **solver);
/* In place of MPI_Init: starts MPI as lmin's programs do, with settings that make it start quickly on one
 * node. The caller ends it with MPI_Finalize. */
LMIN_API LminCode lmin_start_mpi(void);
/* Collective; accepts NULL. */
LMIN_API void lmin_destroy(LminSolver *solver);
/* Not collective. Why the last collective call failed, the same on all ranks; empty if it did not. */
LMIN_API const char *lmin_message(const LminSolver *solver);

/* ---- Options: those of the command line, without the leading dashes ---- */

typedef struct {
  const char *name;
  const char *argument;      /* what the value stands for, as in a usage line; NULL for a switch */
  const char *default_value; /* NULL if it has none */
  const char *group, *help;
} LminOption;

/* Neither is collective, nor needs MPI. They return NULL past the last option, or for an unknown name. */
LMIN_API const LminOption *lmin_option_at(int index);
LMIN_API const LminOption *lmin_option_named(const char *name);

/* Collective, with the same arguments. A switch takes "true" or "false". NULL restores the default. */
LMIN_API LminCode lmin_set_option(LminSolver *solver, const char *name, const char *value);
/* Not collective. The value that was set, else the default, else NULL; valid until the option is set. */
LMIN_API const char *lmin_get_option(const LminSolver *solver, const char *name);
/* Collective. Sets options from a file of `name = value` lines. */
LMIN_API LminCode lmin_read_options(LminSolver *solver, const char *path);
/* Collective. Refuses options that contradict each other, and output files that cannot be written.
 * lmin_solve does so too; this tells before a large problem is loaded. */
LMIN_API LminCode lmin_check_options(LminSolver *solver);

/* ---- The problem ---- */

typedef enum {
  LMIN_CONE_PSD = 0,       /* a symmetric matrix, positive semidefinite */
  LMIN_CONE_QUADRATIC = 1, /* x0 >= |(x1, x2, ...)| */
  LMIN_CONE_ROTATED = 2,   /* 2 x0 x1 >= |(x2, ...)|^2 and x0, x1 >= 0 */
  /* The rest have the order 3. */
  LMIN_CONE_EXPONENTIAL = 3,      /* x0 >= x1 exp(x2 / x1) and x1 > 0, or a limit of such points */
  LMIN_CONE_DUAL_EXPONENTIAL = 4, /* x0 >= -x2 exp(x1 / x2 - 1) and x2 < 0, likewise */
  LMIN_CONE_POWER = 5,            /* x0^a x1^(1 - a) >= |x2| and x0, x1 >= 0, for the block's exponent a */
  LMIN_CONE_DUAL_POWER = 6        /* the same with x0 / a and x1 / (1 - a) */
} LminCone;

enum {
  LMIN_OBJECTIVE = -1, /* in place of a row */
  LMIN_SCALARS = -1    /* in place of a block */
};

/* One coefficient of A or c. In a PSD block it stands for both (i, j) and (j, i) of a symmetric matrix: give
 * one of the two. Elsewhere j is 0. A place that is given twice is refused. This struct will not grow. */
typedef struct {
  int64_t row, block, i, j;
  double value;
} LminEntry;

/* Adds weight * v v' to a row's matrix in a PSD block, or to the objective's. These two structs will not
 * grow.
 */
typedef struct {
  int64_t row, block;
  double weight;
} LminTerm;

/* An entry of a term's vector v, which is zero elsewhere. A place that is given twice is refused. */
typedef struct {
  int64_t term, i;
  double value;
} LminTermEntry;

/* Q_ij and Q_ji, for two scalars: give one of the two. A place that is given twice is refused. This struct
 * will not grow. */
typedef struct {
  int64_t i, j;
  double value;
} LminQuadraticEntry;

/* Zero it, set `size`, and fill in what the problem has. A missing limit is INFINITY or -INFINITY. */
typedef struct {
  size_t size; /* sizeof(LminProblem) */

  /* The same on all ranks. */
  int maximise;
  double offset;
  int64_t rows;
  const double *row_lower, *row_upper;
  int64_t blocks;
  const LminCone *block_cone;
  const int64_t *block_order;

  /* This rank's scalars, which follow those of the rank before it. */
  int64_t scalars;
  const double *cost;          /* NULL: all 0 */
  const double *lower, *upper; /* NULL: all 0, all INFINITY */
  /* Their columns of A: scalar k has column_value[p] in row column_row[p], for p from column_start[k] up to
   * column_start[k + 1] - 1. column_start may be NULL. */
  const int64_t *column_start, *column_row;
  const double *column_value;

  /* The other coefficients. Any rank may give any of them. */
  int64_t entry_count;
  const LminEntry *entries;

  /* If this is set, on all ranks, row_lower and row_upper hold only this rank's `row_share` rows, which
   * follow those of the rank before it. */
  int has_row_shares;
  int64_t row_share;

  /* Rank-one terms, the same on all ranks; and the entries of their vectors, of which any rank may give any.
   */
  int64_t term_count;
  const LminTerm *terms;
  int64_t term_entry_count;
  const LminTermEntry *term_entries;

  /* By block, the same on all ranks: a bound on every entry of a PSD block. NULL: all infinite. */
  const double *block_lower, *block_upper;

  /* By block, the same on all ranks: between 0 and 1 for a power cone, and else 0. NULL: all 0. */
  const double *block_exponent;

  /* The entries of Q. Any rank may give any of them. */
  int64_t quadratic_count;
  const LminQuadraticEntry *quadratic;
} LminProblem;

/* These three are collective, and replace the solver's problem and its answer. */
LMIN_API LminCode lmin_set_problem(LminSolver *solver, const LminProblem *problem);
LMIN_API LminCode lmin_read_problem(LminSolver *solver, const char *path);
/* The words name a family and give its arguments. Unless `optimum` is NULL, it receives the optimal value,
 * or NaN if the family has no known one. */
LMIN_API LminCode lmin_generate_problem(LminSolver *solver, int word_count, const char *const *words,
                                        double *optimum);
/* Not collective, and needs no MPI. A line for each family, with its arguments. */
LMIN_API const char *lmin_problem_families(void);

/* Collective. The suffix chooses the format. */
LMIN_API LminCode lmin_write_problem(LminSolver *solver, const char *path);

typedef struct {
  int64_t rows, scalars, blocks, nonzeros; /* over all ranks */
  const LminCone *block_cone;
  const int64_t *block_order;
  const double *block_exponent;
  int64_t quadratic_nonzeros; /* in one triangle */
} LminSizes;

/* Not collective. NULL without a problem; valid until the problem is replaced. */
LMIN_API const LminSizes *lmin_sizes(const LminSolver *solver);

/* These are collective, and end the answer. The next lmin_solve starts from it, and keeps the factor if the
 * change leaves presolve with the same matrix. An SDPA file counts as max <F0, Y> s.t. <Fi, Y> = ci, with
 * its diagonal blocks as the scalars. A problem from a CBF file cannot be changed. */

/* The limits of all rows, the same on all ranks. */
LMIN_API LminCode lmin_set_row_limits(LminSolver *solver, const double *lower, const double *upper);
/* The same by shares: this rank gives `count` rows, which follow those of the rank before it. */
LMIN_API LminCode lmin_set_row_limit_shares(LminSolver *solver, int64_t count, const double *lower,
                                            const double *upper);
/* Replaces all of c, with its terms, and keeps Q. Any rank may give any entries; their row is LMIN_OBJECTIVE.
 */
LMIN_API LminCode lmin_set_objective(LminSolver *solver, int64_t count, const LminEntry *entries);

/* ---- Solving ---- */

typedef enum { LMIN_LOG_INFO = 0, LMIN_LOG_WARNING = 1 } LminLogLevel;

/* Where a solve stands, in the problem's own sense and sign. What it does not have is NaN. */
typedef struct {
  int64_t iteration, level;
  const char *phase;
  double val, lambda_min; /* of the level-set problem */
  double objective, bound, gap;
  double error, goal; /* the method's own estimate, and what it has to fall to */
  double seconds;
  double primal_residual, dual_residual; /* relative; of the variables, and of the multipliers */
} LminProgress;

/* Called on rank 0 with each line of the log, which has no line end. */
typedef void (*LminLogCallback)(void *context, LminLogLevel level, const char *line);
/* Called after each iteration, or each short batch of pdhg's. Nonzero on any rank ends the solve as
 * LMIN_INTERRUPTED. */
typedef int (*LminProgressCallback)(void *context, const LminProgress *progress);
/* Likewise, but also called within the set-up and within a long iteration, which is then given up. Once it
 * has returned nonzero, it should go on doing so until the solve ends. */
typedef int (*LminStopCallback)(void *context);

/* None is collective; NULL turns the callback off. A callback must not call a collective function of the
 * same solver. */
LMIN_API void lmin_set_log_callback(LminSolver *solver, LminLogCallback callback, void *context);
LMIN_API void lmin_set_progress_callback(LminSolver *solver, LminProgressCallback callback, void *context);
LMIN_API void lmin_set_stop_callback(LminSolver *solver, LminStopCallback callback, void *context);

/* Collective. Solves, from the last solve's answer if there is one, and writes the files that the options
 * name. LMIN_OK says that the solve ended in good order, with any status. After LMIN_ERROR_OUTPUT the answer
 * is still there to be read. */
LMIN_API LminCode lmin_solve(LminSolver *solver);

/* Collective. The same, and sets *ranks to the solver's count of ranks. But if the cost model finds, before
 * the first step, that fewer would be clearly faster, it sets that count instead, and leaves no answer and no
 * file. The caller can then solve on so many. That never happens with `all-ranks`, `grid-order` or a
 * checkpoint. */
LMIN_API LminCode lmin_solve_or_advise(LminSolver *solver, int *ranks);

/* Collective, with the same name. Gives values of an array (see lmin_get_array) for the next lmin_solve to
 * start from, in place of the last answer. Each rank gives any range of them, also an empty one, and what no
 * call gives is zero. Of a matrix, the lower triangle counts. */
LMIN_API LminCode lmin_set_start(LminSolver *solver, const char *name, int64_t first, int64_t count,
                                 const double *values);

/* ---- The answer ---- */

/* The members are the keys of the JSON summary. What an answer does not have is NaN. */
typedef struct {
  LminStatus status;
  double objective, bound, gap;
  double objective_violation, bound_violation;
  int objective_feasible, bound_feasible;
  double interior_objective;
  int64_t iterations, levels, newton_steps, resumed_at;
  double seconds, peak_rss_mb, estimated_rss_mb;
  double proved_lower, proved_upper; /* the optimum lies between these, in exact arithmetic */
  double risk; /* the chance that a side was called feasible by a random test that misled */
} LminResult;

/* Neither is collective, and both are the same on all ranks. They describe the last lmin_solve or
 * lmin_check_solution, and hold until the next, or until the problem changes. Without one the status is
 * LMIN_UNSOLVED, and the JSON summary is empty. */
LMIN_API const LminResult *lmin_result(const LminSolver *solver);
LMIN_API const char *lmin_summary(const LminSolver *solver);

/* An answer's arrays are named as in a solution file. "x" has the scalars and then the blocks that are
 * vectors, "X/1", "X/2", ... are the PSD blocks, and "y" has the multipliers; an SDPA file has "x" and "Y/1",
 * ... A matrix of order n has n * n values. For LMIN_INFEASIBLE, the multipliers are the ray that proves it.
 *
 * Where the answer holds its blocks as V V' + S, "X/1" is multiplied out range by range, and there are also
 * "X_factor/1", which is V row by row (its length over n is its width), and "X_sparse/1/i", "X_sparse/1/j"
 * and "X_sparse/1/value", the lower triangle of S, counted from 0. The direction of such a block, for
 * LMIN_UNBOUNDED, has "ray_X_factor/1", "ray_X_sparse/1/i" and so on. */

/* Not collective. How many values the array has, or -1 if the problem or this answer has no such array. */
LMIN_API int64_t lmin_array_length(const LminSolver *solver, const char *name);
/* Not collective. The order of an array that is a symmetric matrix; otherwise 0. */
LMIN_API int64_t lmin_array_order(const LminSolver *solver, const char *name);
/* Collective, with the same name. Each rank asks for any range of the values, also an empty one. */
LMIN_API LminCode lmin_get_array(LminSolver *solver, const char *name, int64_t first, int64_t count,
                                 double *values);
/* Likewise, for LMIN_UNBOUNDED: the direction in which that array of variables can go on for ever. */
LMIN_API LminCode lmin_get_ray(LminSolver *solver, const char *name, int64_t first, int64_t count,
                               double *values);

/* Collective, with the same `name`, "x" or "y". Every rank gets the names that the problem's file gave to
 * that array's values, one after the other, each ended by a zero byte, and empty where there is none. *bytes
 * is 0 if there are none at all. The text is valid until the next such call, or until the problem is
 * replaced. */
LMIN_API LminCode lmin_get_names(LminSolver *solver, const char *name, const char **text, int64_t *bytes);

/* Collective. HDF5 for a name that ends in .h5, text for .sol. */
LMIN_API LminCode lmin_write_solution(LminSolver *solver, const char *path);
/* Collective. Makes a solution file the answer, and measures it on the problem. *holds, on every rank, is
 * whether all that the file claims is true; the log says what is not. */
LMIN_API LminCode lmin_check_solution(LminSolver *solver, const char *path, int *holds);

/* ---- Cone programs: the form of SCS, Clarabel and ECOS ----
 *
 *   minimise <c, x> + x'Px / 2 + offset   subject to   A x + s = b,  s in K,  lower <= x <= upper
 *
 * K has, in this order, zeros, nonnegative numbers, quadratic cones, PSD cones, exponential cones, their
 * duals, and power cones. The rows of an exponential cone or its dual are in the reverse of LminCone's order.
 * A PSD cone has a row for each entry of its lower triangle, column by column, and those off the diagonal are
 * multiplied by sqrt(2). The multipliers y lie in the dual cone, and c + Px + A'y is zero but where it
 * presses on a bound. An entry of b may be INFINITY among the nonnegative numbers. */

/* Which of the program and its dual lmin holds as its problem. The answer is the program's either way. */
typedef enum {
  LMIN_HOLD_SMALLER = 0, /* the one with fewer rows; the primal if P is not zero */
  LMIN_HOLD_PRIMAL = 1,
  LMIN_HOLD_DUAL = 2
} LminHold;

/* Zero it, set `size`, and fill in what the program has. All of it is the same on all ranks. */
typedef struct {
  size_t size; /* sizeof(LminConeProgram) */
  int64_t rows, variables;
  /* Variable k has column_value[p] in row column_row[p] of A, for p from column_start[k] up to
   * column_start[k + 1] - 1. column_start[0] is 0, and the rows of a column ascend. */
  const int64_t *column_start, *column_row;
  const double *column_value;
  const double *b, *c;
  double offset;
  const double *lower, *upper; /* NULL: all -INFINITY, all INFINITY */

  int64_t zeros, nonnegatives;
  int64_t quadratic_cones, psd_cones;
  const int64_t *quadratic_order, *psd_order;

  LminHold hold;

  /* P's upper triangle, by columns as A is. p_start may be NULL. */
  const int64_t *p_start, *p_row;
  const double *p_value;

  int64_t exponential_cones, dual_exponential_cones, power_cones;
  const double *power_exponent; /* a, or -a for a dual power cone */
} LminConeProgram;

/* All of these are collective, and their arrays are whole on every rank. */

/* Replaces the solver's problem and its answer. */
LMIN_API LminCode lmin_set_cone_program(LminSolver *solver, const LminConeProgram *program);
/* The same, for a program that differs from the last in its numbers. If lmin holds both in the same way, the
 * next lmin_solve starts from the last answer, and keeps the factor if presolve leaves the same matrix. */
LMIN_API LminCode lmin_change_cone_program(LminSolver *solver, const LminConeProgram *program);
/* For the next lmin_solve to start from. One of the two may be NULL. */
LMIN_API LminCode lmin_set_cone_start(LminSolver *solver, const double *x, const double *y);
/* Any of the three may be NULL. For LMIN_INFEASIBLE, y is the ray that proves it. */
LMIN_API LminCode lmin_get_cone_answer(LminSolver *solver, double *x, double *y, double *s);
/* For LMIN_UNBOUNDED: the direction in which x can go on for ever. It may be NULL on some ranks. */
LMIN_API LminCode lmin_get_cone_ray(LminSolver *solver, double *x);

#ifdef __cplusplus
}
#endif

#endif /* LMIN_H */
