/* Keeps PETSc running for as long as a solver needs it.
 *
 * A host program's PETSc is used as it is found. Otherwise each process starts its own, quietly, and ends it
 * with its last session. Nothing here is collective or thread-safe. */
#ifndef LMIN_DIST_PETSC_SESSION_H
#define LMIN_DIST_PETSC_SESSION_H

#include "dist/team.h"

/* MPI must be running. False if PETSc cannot start; no session is open then. */
bool petsc_session_open(void);
/* Once for each session that was opened, after its PETSc objects and their communicators are freed. */
void petsc_session_close(void);

/* Records what a call of PETSc has returned in the team, if it is a failure. */
void note_petsc(Team *team, int code);

#endif /* LMIN_DIST_PETSC_SESSION_H */
