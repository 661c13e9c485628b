#include "dist/team.h"

#include <stdarg.h>
#include <stdio.h>

LminCode team_open(Team *team, MPI_Comm comm) {
  *team = (Team){.comm = MPI_COMM_NULL, .phase_start = MPI_Wtime()};
  if (MPI_Comm_dup(comm, &team->comm) != MPI_SUCCESS)
    return team_fail(team, LMIN_ERROR_ARGUMENT, "the communicator cannot be duplicated");
  MPI_Comm_rank(team->comm, &team->rank);
  MPI_Comm_size(team->comm, &team->size);
  return LMIN_OK;
}

void team_close(Team *team) {
  if (team->comm != MPI_COMM_NULL) MPI_Comm_free(&team->comm);
}

MPI_Comm team_select(const Team *team, int first, int count, int step) {
  int range[1][3] = {{first, first + (count - 1) * step, step}};
  MPI_Group everyone, members;
  MPI_Comm selected = MPI_COMM_NULL;
  MPI_Comm_group(team->comm, &everyone);
  MPI_Group_range_incl(everyone, 1, range, &members);
  MPI_Comm_create_group(team->comm, members, 0, &selected);
  MPI_Group_free(&members);
  MPI_Group_free(&everyone);
  return selected;
}

LminCode team_fail(Team *team, LminCode code, const char *format, ...) {
  if (team->code != LMIN_OK) return team->code;
  va_list arguments;
  va_start(arguments, format);
  vsnprintf(team->message, sizeof team->message, format, arguments);
  va_end(arguments);
  team->code = code;
  return code;
}

LminCode team_agree(Team *team) {
  if (team->size == 1) return team->code;
  int failed = team->code == LMIN_OK ? team->size : team->rank;
  MPI_Allreduce(MPI_IN_PLACE, &failed, 1, MPI_INT, MPI_MIN, team->comm);
  if (failed == team->size) return LMIN_OK;
  int code = (int)team->code;
  MPI_Bcast(&code, 1, MPI_INT, failed, team->comm);
  MPI_Bcast(team->message, MESSAGE_SIZE, MPI_CHAR, failed, team->comm);
  team->code = (LminCode)code;
  return team->code;
}

void team_forget_error(Team *team) {
  team->code = LMIN_OK;
  team->message[0] = '\0';
}

Phase team_enter(Team *team, Phase phase) {
  const Phase before = team->phase;
  const double now = MPI_Wtime();
  team->seconds[before] += now - team->phase_start;
  team->phase_start = now;
  team->phase = phase;
  return before;
}

const char *phase_name(Phase phase) {
  static const char *const names[PHASE_COUNT] = {"other", "read",   "presolve",   "factor",
                                                 "cone",  "affine", "mixing",     "communication",
                                                 "check", "proof",  "checkpoint", "write"};
  return names[phase];
}
