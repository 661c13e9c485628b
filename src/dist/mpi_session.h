/* Starts MPI with the settings that suit how the process was launched. The user's own settings win. */
#ifndef LMIN_DIST_MPI_SESSION_H
#define LMIN_DIST_MPI_SESSION_H

#include <stdbool.h>

typedef enum {
  FOR_A_JOB,  /* a program that knows of MPI, and ends it itself */
  FOR_A_GUEST /* a solver in a host that does not; MPI then ends when the process exits */
} MpiUser;

/* Does nothing if MPI has been started before. False if it fails. */
bool mpi_session_start(MpiUser user);

/* A part of that. Open MPI ranks the environment above its files of parameters, so a default is withheld
 * where the user or the site has chosen in one of those. Where a file only leaves components out, the default
 * is kept to the others. Without
 * LMIN_TUNED_START no file is read, so only the defaults that prevent a crash are set. */
void mpi_parameter_default(const char *name, const char *value);

#endif /* LMIN_DIST_MPI_SESSION_H */
