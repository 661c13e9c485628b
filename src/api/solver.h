/* What stands behind an LminSolver, and what every function of lmin.h does first and last. */
#ifndef LMIN_API_SOLVER_H
#define LMIN_API_SOLVER_H

#include <fenv.h>
#include <locale.h>

#include "api/cone_program/cone_program.h"
#include "api/options/options.h"
#include "model/solution/factor_arrays.h"
#include "solve/solve.h"

enum { SUMMARY_SIZE = 4096, SOURCE_SIZE = 256 };

struct LminSolver {
  Team team;
  Options options;
  LminLogCallback log;
  void *log_context;
  LminProgressCallback progress;
  void *progress_context;
  LminStopCallback stop;
  void *stop_context;

  /* Numbers are read and written in the C locale, whatever the caller's is. */
  locale_t c_locale, caller_locale;
  /* lmin computes with infinities and NaNs, and its proofs need rounding to nearest and subnormal numbers. */
  fenv_t caller_arithmetic;
  bool is_busy;       /* inside a collective function */
  bool clock_is_read; /* the team's seconds went into a summary, and start again with the next call */

  /* The problem; NULL without one. */
  Model *model;
  Fields *fields; /* their pool also holds the arrays of `sizes` */
  LminSizes sizes;
  char *names;               /* what lmin_get_names last gave, in the same pool */
  ConeProgram *cone_program; /* if it was stated as one */
  char source[SOURCE_SIZE];  /* where it came from, for the log */

  Solution *start;          /* what the caller has given for the next solve, or NULL */
  Solve *solve;             /* the last solve, kept for its answer and its factor */
  Solution *checked;        /* what lmin_check_solution read */
  const Solution *answer;   /* of one of those two, or NULL */
  FactorArrays *arrays;     /* of an answer that is factored, or NULL */
  FactorArrays *ray_arrays; /* likewise of its ray */
  LminResult result;
  bool proof_was_cut_short;
  int64_t steps_of_kind[STEP_KINDS];
  char summary[SUMMARY_SIZE];
};

/* The body of a collective function of lmin.h. `call` may leave its error on some ranks only. */
#define SOLVER_CALL(solver, call)                                                                            \
  (solver_enter(solver) ? solver_leave((solver), (call)) : LMIN_ERROR_ARGUMENT)

/* False for a NULL solver, and inside a callback. */
bool solver_enter(LminSolver *solver);
LminCode solver_leave(LminSolver *solver, LminCode code);

/* Not collective. The seconds that this rank has spent in lmin since the last summary. */
double solver_seconds(LminSolver *solver);
/* Not collective. solver_forget_arrays drops only the arrays of the answer's factors. */
void solver_forget_arrays(LminSolver *solver);
void solver_forget_answer(LminSolver *solver);
/* Not collective. For an answer that is factored and will be written whole: warns if that is very large. */
void solver_warn_of_whole_blocks(LminSolver *solver);

/* The rest is collective. */

/* Writes the answer. */
LminCode solver_write_answer(LminSolver *solver, const char *path);

/* Takes the model as the solver's problem, or destroys it. */
LminCode solver_adopt(LminSolver *solver, Model *model, const char *source);
void solver_forget_problem(LminSolver *solver);
LminCode solver_need_problem(LminSolver *solver);
/* Also gives every rank all rows: of the problem, of the solver's Solutions, and of these (or NULL). */
LminCode solver_need_all_rows(LminSolver *solver, Solution *one, Solution *other);
LminCode solver_need_answer(LminSolver *solver);

/* Fail with LMIN_ERROR_ARGUMENT unless all ranks give the same; `what` is its name in the message. They also
 * agree on an error that was recorded before. A text must not be NULL. */
LminCode require_same_bytes(Team *team, const void *bytes, size_t count, const char *what);
LminCode require_same_text(Team *team, const char *text, const char *what);

#endif /* LMIN_API_SOLVER_H */
