/* Whether a run should stop, by a wish or by the clock, and how long work gives way to that.
 *
 * A loop that can end wherever it asks needs only stop_reason. Work that is worth nothing unless it is
 * finished has stop points, which fail like any other step, so that TRY unwinds it. They act only between
 * stop_allow and stop_forbid: the caller vouches that it can do without that work, and stop_catch then
 * tells it such a failure from a true one. */
#ifndef LMIN_DIST_STOP_H
#define LMIN_DIST_STOP_H

#include "dist/team.h"

/* Collective: one reduction of one integer. LMIN_INTERRUPTED if any rank wishes to stop, LMIN_TIME_LIMIT if
 * work of `seconds_ahead` would pass the deadline, else LMIN_UNSOLVED. Only rank 0's seconds count. */
LminStatus stop_reason(Team *team, double seconds_ahead);

/* Collective. Fails if there is a reason to stop, or an error on any rank. Work that is over within a second
 * of stop_allow is let run. Where stops are forbidden it does nothing. */
LminCode stop_point(Team *team, double seconds_ahead);

/* None of the rest communicates, but all ranks call it alike. */
void stop_allow(Team *team);
void stop_forbid(Team *team);
/* Forbids stops. If a stop point has failed, clears that error and returns its reason; else LMIN_UNSOLVED. */
LminStatus stop_catch(Team *team);

#endif /* LMIN_DIST_STOP_H */
