/* What the programs set for themselves, and the library never would: threads and signals; and MPI's start.
 * Whatever the user or the site has set stays. */
#ifndef LMIN_APP_ENVIRONMENT_H
#define LMIN_APP_ENVIRONMENT_H

#include <stdbool.h>

/* Starts MPI, and returns this process's rank. */
int environment_start(void);
/* Collective. Ends MPI once every rank has finished its output, and returns the code. */
int environment_finish(int exit_code, bool has_complained);

/* Whether what is written to this descriptor ends on a terminal that can rewrite a line. */
bool environment_has_terminal(int descriptor);

/* Begins environment_start: one thread per rank in BLAS and OpenMP, unless the user has set a number. */
void threads_settle(void);

#endif /* LMIN_APP_ENVIRONMENT_H */
