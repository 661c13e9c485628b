/* Reductions and broadcasts over a team. All are collective, work in place, take 64-bit counts and give
 * every rank the result. A NaN on any rank survives a minimum or a maximum of one value. */
#ifndef LMIN_DIST_REDUCE_H
#define LMIN_DIST_REDUCE_H

#include "dist/team.h"

void reduce_array(Team *team, void *values, int64_t count, MPI_Datatype type, MPI_Op operation);
void reduce_sums(Team *team, double *values, int64_t count);
void reduce_maxima(Team *team, double *values, int64_t count);

double reduce_sum(Team *team, double value);
double reduce_max(Team *team, double value);
double reduce_min(Team *team, double value);
int64_t reduce_count(Team *team, int64_t count);
/* The sum over the ranks below this one. */
int64_t reduce_count_before(Team *team, int64_t count);
bool reduce_any(Team *team, bool flag);

/* Rank 0's bytes, or its value: how a decision or a rounded number is made the same everywhere. */
void broadcast_bytes(Team *team, void *bytes, int64_t count);
double broadcast_value(Team *team, double value);
bool broadcast_flag(Team *team, bool flag);

#endif /* LMIN_DIST_REDUCE_H */
