#include "dist/stop.h"

#include "dist/reduce.h"

static const double PATIENCE = 1; /* seconds: shorter work is better finished than lost */

enum { IS_WISHED = 1, IS_LATE = 2, IS_LONG = 4, HAS_FAILED = 8 };

static int agree_on_signs(Team *team, double seconds_ahead) {
  const StopWatch *watch = &team->watch;
  const double then = MPI_Wtime() + seconds_ahead;
  int signs = team->code == LMIN_OK ? 0 : HAS_FAILED;
  if (watch->is_wished && watch->is_wished(watch->context)) signs |= IS_WISHED;
  if (team->rank == 0 && watch->has_deadline && then >= watch->deadline) signs |= IS_LATE;
  if (team->rank == 0 && then >= watch->allowed_since + PATIENCE) signs |= IS_LONG;
  reduce_array(team, &signs, 1, MPI_INT, MPI_BOR);
  return signs;
}

static LminStatus reason_in(int signs) {
  if (signs & IS_WISHED) return LMIN_INTERRUPTED;
  return signs & IS_LATE ? LMIN_TIME_LIMIT : LMIN_UNSOLVED;
}

LminStatus stop_reason(Team *team, double seconds_ahead) {
  return reason_in(agree_on_signs(team, seconds_ahead));
}

LminCode stop_point(Team *team, double seconds_ahead) {
  if (!team->watch.is_allowed) return LMIN_OK;
  const int signs = agree_on_signs(team, seconds_ahead);
  if (signs & HAS_FAILED) return team_agree(team);
  if (!(signs & IS_LONG) || reason_in(signs) == LMIN_UNSOLVED) return LMIN_OK;
  team->watch.reason = reason_in(signs);
  return team_fail(team, LMIN_ERROR_INTERNAL, "the work was stopped");
}

void stop_allow(Team *team) {
  team->watch.is_allowed = true;
  team->watch.allowed_since = MPI_Wtime();
}

void stop_forbid(Team *team) {
  team->watch.is_allowed = false;
}

LminStatus stop_catch(Team *team) {
  const LminStatus reason = team->watch.reason;
  stop_forbid(team);
  team->watch.reason = LMIN_UNSOLVED;
  if (reason != LMIN_UNSOLVED) team_forget_error(team);
  return reason;
}
