/* A collective call on P ranks starts when the last rank that it needs has come. It then takes ceil(log2 P)
 * latencies, and the time for the bytes of its busiest rank. */
#include <math.h>

#include "clock.h"

/* Who waits: all for all, all for the root, or the root for all. */
typedef enum { AMONG_ALL, FROM_ROOT, TO_ROOT } Flow;

static int size_of(MPI_Comm comm) {
  int ranks = 0;
  PMPI_Comm_size(comm, &ranks);
  return ranks;
}

static int rank_in(MPI_Comm comm) {
  int rank = 0;
  PMPI_Comm_rank(comm, &rank);
  return rank;
}

double bytes_of(double count, MPI_Datatype type) {
  MPI_Count size = 0;
  if (count > 0) PMPI_Type_size_x(type, &size);
  return count * (double)size;
}

static double rounds_of(MPI_Comm comm) {
  return ceil(log2(size_of(comm)));
}

/* A long vector is scattered and gathered again, so it passes through a rank twice however many there are. */
static double vector_bytes(int count, MPI_Datatype type, MPI_Comm comm) {
  return fmin(rounds_of(comm), 2) * bytes_of(count, type);
}

static double bytes_of_others(int count_of_each, MPI_Datatype type, MPI_Comm comm) {
  return bytes_of((size_of(comm) - 1.0) * count_of_each, type);
}

static double listed_bytes_of_others(const int *counts, MPI_Datatype type, MPI_Comm comm) {
  double count = -counts[rank_in(comm)];
  for (int k = size_of(comm); k-- > 0;) count += counts[k];
  return bytes_of(count, type);
}

static bool is_priced(MPI_Comm comm) {
  return clock_is_modelling() && size_of(comm) > 1;
}

static Meeting arrive(MPI_Comm comm, double bytes) {
  self.collectives++;
  return (Meeting){self.now, rounds_of(comm) * self.latency + bytes * self.byte_time};
}

static void meet(MPI_Comm comm, Flow flow, int root, double bytes) {
  if (!is_priced(comm)) return;
  const Meeting own = arrive(comm, bytes);
  Meeting met = own;
  if (flow == AMONG_ALL) PMPI_Allreduce(&own, &met, 2, MPI_DOUBLE, MPI_MAX, shadow_of(comm));
  if (flow == FROM_ROOT) PMPI_Bcast(&met, 2, MPI_DOUBLE, root, shadow_of(comm));
  if (flow == TO_ROOT) PMPI_Reduce(&own, &met, 2, MPI_DOUBLE, MPI_MAX, root, shadow_of(comm));
  if (flow == TO_ROOT && rank_in(comm) != root) met = own;
  self.now = fmax(own.start + own.duration, met.start + met.duration);
}

void meet_all(MPI_Comm comm, double bytes) {
  meet(comm, AMONG_ALL, 0, bytes);
}

int MPI_Barrier(MPI_Comm comm) {
  INSIDE_MPI;
  meet_all(comm, 0);
  return PMPI_Barrier(comm);
}

int MPI_Ibarrier(MPI_Comm comm, MPI_Request *request) {
  INSIDE_MPI;
  const int code = PMPI_Ibarrier(comm, request);
  if (is_priced(comm)) meet_later(comm, arrive(comm, 0), *request);
  return code;
}

int MPI_Bcast(void *data, int count, MPI_Datatype type, int root, MPI_Comm comm) {
  INSIDE_MPI;
  meet(comm, FROM_ROOT, root, vector_bytes(count, type, comm));
  return PMPI_Bcast(data, count, type, root, comm);
}

int MPI_Ibcast(void *data, int count, MPI_Datatype type, int root, MPI_Comm comm, MPI_Request *request) {
  INSIDE_MPI;
  const int code = PMPI_Ibcast(data, count, type, root, comm, request);
  if (!is_priced(comm)) return code;
  const Meeting own = arrive(comm, vector_bytes(count, type, comm));
  meet_later(comm, (Meeting){rank_in(comm) == root ? own.start : 0, own.duration}, *request);
  return code;
}

int MPI_Reduce(const void *in, void *out, int count, MPI_Datatype type, MPI_Op op, int root, MPI_Comm comm) {
  INSIDE_MPI;
  meet(comm, TO_ROOT, root, vector_bytes(count, type, comm));
  return PMPI_Reduce(in, out, count, type, op, root, comm);
}

int MPI_Allreduce(const void *in, void *out, int count, MPI_Datatype type, MPI_Op op, MPI_Comm comm) {
  INSIDE_MPI;
  meet_all(comm, vector_bytes(count, type, comm));
  return PMPI_Allreduce(in, out, count, type, op, comm);
}

int MPI_Iallreduce(const void *in, void *out, int count, MPI_Datatype type, MPI_Op op, MPI_Comm comm,
                   MPI_Request *request) {
  INSIDE_MPI;
  const int code = PMPI_Iallreduce(in, out, count, type, op, comm, request);
  if (is_priced(comm)) meet_later(comm, arrive(comm, vector_bytes(count, type, comm)), *request);
  return code;
}

int MPI_Scan(const void *in, void *out, int count, MPI_Datatype type, MPI_Op op, MPI_Comm comm) {
  INSIDE_MPI;
  meet_all(comm, vector_bytes(count, type, comm));
  return PMPI_Scan(in, out, count, type, op, comm);
}

int MPI_Exscan(const void *in, void *out, int count, MPI_Datatype type, MPI_Op op, MPI_Comm comm) {
  INSIDE_MPI;
  meet_all(comm, vector_bytes(count, type, comm));
  return PMPI_Exscan(in, out, count, type, op, comm);
}

int MPI_Reduce_scatter(const void *in, void *out, const int *counts, MPI_Datatype type, MPI_Op op,
                       MPI_Comm comm) {
  INSIDE_MPI;
  meet_all(comm, listed_bytes_of_others(counts, type, comm));
  return PMPI_Reduce_scatter(in, out, counts, type, op, comm);
}

int MPI_Reduce_scatter_block(const void *in, void *out, int count, MPI_Datatype type, MPI_Op op,
                             MPI_Comm comm) {
  INSIDE_MPI;
  meet_all(comm, bytes_of_others(count, type, comm));
  return PMPI_Reduce_scatter_block(in, out, count, type, op, comm);
}

int MPI_Gather(const void *in, int sent, MPI_Datatype in_type, void *out, int count, MPI_Datatype type,
               int root, MPI_Comm comm) {
  INSIDE_MPI;
  meet(comm, TO_ROOT, root,
       rank_in(comm) == root ? bytes_of_others(count, type, comm) : bytes_of(sent, in_type));
  return PMPI_Gather(in, sent, in_type, out, count, type, root, comm);
}

int MPI_Gatherv(const void *in, int sent, MPI_Datatype in_type, void *out, const int *counts,
                const int *offsets, MPI_Datatype type, int root, MPI_Comm comm) {
  INSIDE_MPI;
  meet(comm, TO_ROOT, root,
       rank_in(comm) == root ? listed_bytes_of_others(counts, type, comm) : bytes_of(sent, in_type));
  return PMPI_Gatherv(in, sent, in_type, out, counts, offsets, type, root, comm);
}

int MPI_Scatter(const void *in, int sent, MPI_Datatype in_type, void *out, int count, MPI_Datatype type,
                int root, MPI_Comm comm) {
  INSIDE_MPI;
  meet(comm, FROM_ROOT, root,
       rank_in(comm) == root ? bytes_of_others(sent, in_type, comm) : bytes_of(count, type));
  return PMPI_Scatter(in, sent, in_type, out, count, type, root, comm);
}

int MPI_Scatterv(const void *in, const int *sent, const int *starts, MPI_Datatype in_type, void *out,
                 int count, MPI_Datatype type, int root, MPI_Comm comm) {
  INSIDE_MPI;
  meet(comm, FROM_ROOT, root,
       rank_in(comm) == root ? listed_bytes_of_others(sent, in_type, comm) : bytes_of(count, type));
  return PMPI_Scatterv(in, sent, starts, in_type, out, count, type, root, comm);
}

int MPI_Allgather(const void *in, int sent, MPI_Datatype in_type, void *out, int count, MPI_Datatype type,
                  MPI_Comm comm) {
  INSIDE_MPI;
  meet_all(comm, bytes_of_others(count, type, comm));
  return PMPI_Allgather(in, sent, in_type, out, count, type, comm);
}

int MPI_Allgatherv(const void *in, int sent, MPI_Datatype in_type, void *out, const int *counts,
                   const int *offsets, MPI_Datatype type, MPI_Comm comm) {
  INSIDE_MPI;
  meet_all(comm, listed_bytes_of_others(counts, type, comm));
  return PMPI_Allgatherv(in, sent, in_type, out, counts, offsets, type, comm);
}

int MPI_Alltoall(const void *in, int sent, MPI_Datatype in_type, void *out, int count, MPI_Datatype type,
                 MPI_Comm comm) {
  INSIDE_MPI;
  if (is_priced(comm)) self.now += (size_of(comm) - 1) * self.overhead;
  meet_all(comm, bytes_of_others(count, type, comm));
  return PMPI_Alltoall(in, sent, in_type, out, count, type, comm);
}

/* A rank starts a message for each other rank that it has anything for. */
int MPI_Alltoallv(const void *in, const int *sent, const int *starts, MPI_Datatype in_type, void *out,
                  const int *counts, const int *offsets, MPI_Datatype type, MPI_Comm comm) {
  INSIDE_MPI;
  const bool is_in_place = in == MPI_IN_PLACE;
  const int *outgoing = is_in_place ? counts : sent, rank = rank_in(comm);
  for (int k = is_priced(comm) ? size_of(comm) : 0; k-- > 0;)
    if (k != rank && outgoing[k] > 0) self.now += self.overhead;
  meet_all(comm, fmax(listed_bytes_of_others(outgoing, is_in_place ? type : in_type, comm),
                      listed_bytes_of_others(counts, type, comm)));
  return PMPI_Alltoallv(in, sent, starts, in_type, out, counts, offsets, type, comm);
}
