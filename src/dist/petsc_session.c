#include "dist/petsc_session.h"

#include <petscsys.h>
#include <stdlib.h>
#include <string.h>

/* PETSc is one per process, so this is too: the library's only mutable global. */
static struct {
  int open;            /* sessions */
  bool is_ours;        /* we started PETSc, and must end it */
  MPI_Comm comm;       /* what we gave it as its world */
  MPI_Comm world_then; /* PETSC_COMM_WORLD as we found it */
} sessions;

/* PETSc reads these whatever its arguments say. They are meant for the user's own programs. */
static const char *const option_variables[] = {"PETSC_OPTIONS", "PETSC_OPTIONS_YAML"};
enum { VARIABLE_COUNT = sizeof option_variables / sizeof *option_variables };

static bool initialise_without_options(void) {
  static char *words[] = {"lmin", "-skip_petscrc", "-no_signal_handler", NULL}; /* PETSc keeps the pointer */
  char **arguments = words, *hidden[VARIABLE_COUNT];
  int count = 3;
  for (int k = 0; k < VARIABLE_COUNT; k++) {
    const char *value = getenv(option_variables[k]);
    hidden[k] = value ? strdup(value) : NULL;
    if (hidden[k]) unsetenv(option_variables[k]);
  }
  const bool started = PetscInitialize(&count, &arguments, NULL, NULL) == 0;
  for (int k = 0; k < VARIABLE_COUNT; k++) {
    if (hidden[k]) setenv(option_variables[k], hidden[k], 1);
    free(hidden[k]);
  }
  return started;
}

static void restore_world(void) {
  PETSC_COMM_WORLD = sessions.world_then;
  MPI_Comm_free(&sessions.comm);
  sessions.is_ours = false;
}

bool petsc_session_open(void) {
  PetscBool running = PETSC_FALSE;
  PetscInitialized(&running);
  if (!running) {
    /* A duplicate, because PETSc changes the error handler of its world. */
    if (MPI_Comm_dup(MPI_COMM_SELF, &sessions.comm) != MPI_SUCCESS) return false;
    sessions.world_then = PETSC_COMM_WORLD;
    PETSC_COMM_WORLD = sessions.comm;
    if (!initialise_without_options()) {
      restore_world();
      return false;
    }
    PetscPushErrorHandler(PetscReturnErrorHandler, NULL);
    sessions.is_ours = true;
  }
  sessions.open++;
  return true;
}

void petsc_session_close(void) {
  if (--sessions.open > 0 || !sessions.is_ours) return;
  PetscBool running = PETSC_FALSE;
  PetscInitialized(&running);
  if (running) {
    PetscPopErrorHandler();
    PetscFinalize();
  }
  restore_world();
}

void note_petsc(Team *team, int code) {
  if (code == 0) return;
  const char *text = NULL;
  PetscErrorMessage(code, &text, NULL);
  team_fail(team, code == PETSC_ERR_MEM ? LMIN_ERROR_MEMORY : LMIN_ERROR_INTERNAL,
            "PETSc failed on rank %d: %s", team->rank, text ? text : "unknown error");
}
