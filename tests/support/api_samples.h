/* Problems with closed-form optima, handed over through lmin.h alone. All functions are collective. */
#ifndef LMIN_TESTS_API_SAMPLES_H
#define LMIN_TESTS_API_SAMPLES_H

#include "support/harness.h"

/* A solver on all ranks, and the fixtures that give each test a new one. */
extern LminSolver *solver;
int create_solver(void **state);
int destroy_solver(void **state);

#define assert_call(solver, call) check_call((solver), (call), #call, __FILE__, __LINE__)
void check_call(const LminSolver *solver, LminCode code, const char *what, const char *file, int line);

enum { KNAPSACK_ITEMS = 12 };

/* max sum (k + 1) x_k + 0.5  s.t.  sum x_k <= capacity, 0 <= x_k <= 1, with the items dealt out over comm. */
void set_knapsack(LminSolver *solver, MPI_Comm comm, double capacity);
double knapsack_optimum(double capacity);

/* min <C, X>  s.t.  tr X = 1, for the second difference matrix C: its least eigenvalue. */
void set_eigenvalue(LminSolver *solver, MPI_Comm comm, int64_t order);
double eigenvalue_optimum(int64_t order);

/* Solves, and asserts `optimal` with this value. */
void assert_solves_to(LminSolver *solver, double optimum);

#endif /* LMIN_TESTS_API_SAMPLES_H */
