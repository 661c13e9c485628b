/* Runs cmocka tests on every rank of MPI_COMM_WORLD. */
#ifndef LMIN_TESTS_HARNESS_H
#define LMIN_TESTS_HARNESS_H

#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "dist/team.h"

/* The team of all ranks. Its error is cleared before each test. */
extern Team *world;

#define assert_near(actual, expected, tolerance)                                                             \
  check_near((actual), (expected), (tolerance), #actual, __FILE__, __LINE__)
#define assert_at_most(actual, limit) check_at_most((actual), (limit), #actual, __FILE__, __LINE__)
#define assert_ok(call) check_ok((call), #call, __FILE__, __LINE__)
#define RUN_TESTS(tests) run_tests_on_all_ranks((tests), sizeof(tests) / sizeof(tests)[0])

void check_near(double actual, double expected, double tolerance, const char *what, const char *file,
                int line);
void check_at_most(double actual, double limit, const char *what, const char *file, int line);
void check_ok(LminCode code, const char *what, const char *file, int line);

/* Starts and ends MPI. The first test that fails on any rank aborts the job, so that no rank is left waiting.
 */
int run_tests_on_all_ranks(const struct CMUnitTest *tests, size_t count);

#endif /* LMIN_TESTS_HARNESS_H */
