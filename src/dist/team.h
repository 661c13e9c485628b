/* The ranks that solve one problem: their communicator, their error and their clock.
 *
 * Errors are sticky. A local step that fails records its cause with team_fail, and the code reaches
 * team_agree before its next collective call, so that all ranks leave together. A function marked
 * "collective" is called by all ranks of the team and returns the same code on each. */
#ifndef LMIN_DIST_TEAM_H
#define LMIN_DIST_TEAM_H

#include <mpi.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "lmin.h"

/* Passes a failure upward. */
#define TRY(call)                                                                                            \
  do {                                                                                                       \
    const LminCode try_code = (call);                                                                        \
    if (try_code != LMIN_OK) return try_code;                                                                \
  } while (0)

enum { MESSAGE_SIZE = 2048 };

/* Every second of a run is charged to exactly one phase. */
typedef enum {
  PHASE_OTHER,
  PHASE_READ,
  PHASE_PRESOLVE,
  PHASE_FACTOR,
  PHASE_CONE,
  PHASE_AFFINE,
  PHASE_MIXING,
  PHASE_COMMUNICATION,
  PHASE_CHECK,
  PHASE_PROOF,
  PHASE_CHECKPOINT,
  PHASE_WRITE,
  PHASE_COUNT
} Phase;

/* What can end a run early; see stop.h. Nothing does while it is zero. The clock is MPI_Wtime on rank 0. */
typedef struct {
  bool (*is_wished)(void *context); /* on this rank; may be NULL */
  void *context;
  bool has_deadline;
  double deadline;

  bool is_allowed;
  double allowed_since;
  LminStatus reason; /* why a stop point failed */
} StopWatch;

typedef struct {
  MPI_Comm comm; /* a private duplicate */
  int rank, size;

  LminCode code; /* the first failure since team_forget_error */
  char message[MESSAGE_SIZE];

  Phase phase;
  double phase_start, seconds[PHASE_COUNT];

  StopWatch watch;

  double held_bytes;       /* by this rank's pools; see pool_charge */
  double cgroup_bytes;     /* its limit, or 0 before that is read: reading costs as much as a small solve */
  double most_index_bytes; /* that reading may take for the indices of PSD blocks; 0 for no limit */
  double most_bytes;       /* above this they refuse; 0 for no limit */
} Team;

/* Collective over comm. */
LminCode team_open(Team *team, MPI_Comm comm);
void team_close(Team *team);
/* A new communicator of the ranks first, first + step, ... Collective over those `count` ranks alone. */
MPI_Comm team_select(const Team *team, int first, int count, int step);

/* Records a failure on this rank, unless one is recorded already, and returns the recorded code. */
LminCode team_fail(Team *team, LminCode code, const char *format, ...) __attribute__((format(printf, 3, 4)));
/* Collective. Gives every rank the code and message of the lowest rank that failed, or LMIN_OK. */
LminCode team_agree(Team *team);
/* Clears the error, for a caller that has dealt with it. */
void team_forget_error(Team *team);

/* Charges the time from now on to `phase`. Returns the phase before, to be entered again afterwards. */
Phase team_enter(Team *team, Phase phase);
const char *phase_name(Phase phase);

typedef struct {
  Team *team;
  Phase before;
} PhaseVisit;

static inline void phase_leave(const PhaseVisit *visit) {
  team_enter(visit->team, visit->before);
}

/* Declares that the rest of its block is charged to `phase`, so TRY and any other return may leave it. */
#define IN_PHASE(team, phase)                                                                                \
  __attribute__((cleanup(phase_leave), unused))                                                              \
  const PhaseVisit phase_visit = {(team), team_enter((team), (phase))}

#endif /* LMIN_DIST_TEAM_H */
