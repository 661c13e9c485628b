/* Every communicator gets its shadow when it is made. Making one is priced as a barrier. */
#include <stdlib.h>

#include "clock.h"

static int shadow_key = MPI_KEYVAL_INVALID;

static int free_shadow(MPI_Comm comm, int key, void *shadow, void *context) {
  (void)comm, (void)key, (void)context;
  const int code = PMPI_Comm_free(shadow);
  free(shadow);
  return code;
}

void shadow_create(MPI_Comm comm) {
  if (comm == MPI_COMM_NULL || !clock_is_modelling()) return;
  if (shadow_key == MPI_KEYVAL_INVALID)
    PMPI_Comm_create_keyval(MPI_COMM_NULL_COPY_FN, free_shadow, &shadow_key, NULL);
  MPI_Comm *shadow = malloc(sizeof(MPI_Comm));
  if (!shadow || PMPI_Comm_dup(comm, shadow) != MPI_SUCCESS) clock_fail("a shadow", "cannot be made");
  PMPI_Comm_set_errhandler(*shadow, MPI_ERRORS_ARE_FATAL);
  PMPI_Comm_set_attr(comm, shadow_key, shadow);
}

MPI_Comm shadow_of(MPI_Comm comm) {
  MPI_Comm *shadow = NULL;
  int is_found = 0;
  PMPI_Comm_get_attr(comm, shadow_key, &shadow, &is_found);
  if (!is_found) clock_fail("a communicator", "was made by a call that is not modelled");
  return *shadow;
}

static int adopt(int code, const MPI_Comm *made) {
  if (code == MPI_SUCCESS) shadow_create(*made);
  return code;
}

int MPI_Comm_dup(MPI_Comm comm, MPI_Comm *made) {
  INSIDE_MPI;
  meet_all(comm, 0);
  return adopt(PMPI_Comm_dup(comm, made), made);
}

int MPI_Comm_create(MPI_Comm comm, MPI_Group group, MPI_Comm *made) {
  INSIDE_MPI;
  meet_all(comm, 0);
  return adopt(PMPI_Comm_create(comm, group, made), made);
}

/* Only the group's members call it. */
int MPI_Comm_create_group(MPI_Comm comm, MPI_Group group, int tag, MPI_Comm *made) {
  INSIDE_MPI;
  const int code = adopt(PMPI_Comm_create_group(comm, group, tag, made), made);
  if (code == MPI_SUCCESS && *made != MPI_COMM_NULL) meet_all(*made, 0);
  return code;
}

int MPI_Comm_split(MPI_Comm comm, int colour, int key, MPI_Comm *made) {
  INSIDE_MPI;
  meet_all(comm, 0);
  return adopt(PMPI_Comm_split(comm, colour, key, made), made);
}

int MPI_Comm_split_type(MPI_Comm comm, int type, int key, MPI_Info info, MPI_Comm *made) {
  INSIDE_MPI;
  meet_all(comm, 0);
  return adopt(PMPI_Comm_split_type(comm, type, key, info, made), made);
}

/* It waits for no other rank. */
int MPI_Comm_free(MPI_Comm *comm) {
  INSIDE_MPI;
  return PMPI_Comm_free(comm);
}
