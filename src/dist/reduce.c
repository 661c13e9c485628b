#include "dist/reduce.h"

#include <math.h>

enum { LARGEST_MESSAGE = 1 << 22 }; /* items: keeps MPI's int counts and its scratch space small */

static int next_message(int64_t left) {
  return left < LARGEST_MESSAGE ? (int)left : LARGEST_MESSAGE;
}

void reduce_array(Team *team, void *values, int64_t count, MPI_Datatype type, MPI_Op operation) {
  if (team->size == 1) return;
  IN_PHASE(team, PHASE_COMMUNICATION);
  int width = 0;
  MPI_Type_size(type, &width);
  for (int64_t done = 0; done < count; done += LARGEST_MESSAGE)
    MPI_Allreduce(MPI_IN_PLACE, (char *)values + done * width, next_message(count - done), type, operation,
                  team->comm);
}

void reduce_sums(Team *team, double *values, int64_t count) {
  reduce_array(team, values, count, MPI_DOUBLE, MPI_SUM);
}

void reduce_maxima(Team *team, double *values, int64_t count) {
  reduce_array(team, values, count, MPI_DOUBLE, MPI_MAX);
}

double reduce_sum(Team *team, double value) {
  reduce_sums(team, &value, 1);
  return value;
}

double reduce_max(Team *team, double value) {
  double value_and_flag[2] = {isnan(value) ? 0 : value, isnan(value) ? 1 : 0};
  reduce_maxima(team, value_and_flag, 2);
  return value_and_flag[1] > 0 ? NAN : value_and_flag[0];
}

double reduce_min(Team *team, double value) {
  return -reduce_max(team, -value);
}

int64_t reduce_count(Team *team, int64_t count) {
  reduce_array(team, &count, 1, MPI_INT64_T, MPI_SUM);
  return count;
}

int64_t reduce_count_before(Team *team, int64_t count) {
  int64_t through_this_rank = 0;
  MPI_Scan(&count, &through_this_rank, 1, MPI_INT64_T, MPI_SUM, team->comm);
  return through_this_rank - count;
}

bool reduce_any(Team *team, bool flag) {
  return reduce_count(team, flag ? 1 : 0) > 0;
}

void broadcast_bytes(Team *team, void *bytes, int64_t count) {
  if (team->size == 1) return;
  IN_PHASE(team, PHASE_COMMUNICATION);
  for (int64_t done = 0; done < count; done += LARGEST_MESSAGE)
    MPI_Bcast((char *)bytes + done, next_message(count - done), MPI_BYTE, 0, team->comm);
}

double broadcast_value(Team *team, double value) {
  broadcast_bytes(team, &value, sizeof value);
  return value;
}

bool broadcast_flag(Team *team, bool flag) {
  broadcast_bytes(team, &flag, sizeof flag);
  return flag;
}
