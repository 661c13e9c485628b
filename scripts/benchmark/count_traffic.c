/* Preloaded into an MPI program, counts its calls and the bytes that this rank puts into them, apart for
 * ScaLAPACK and for all other callers. Each rank leaves traffic.RANK in the working folder, with one line of
 * "collectives bytes messages bytes" for the others, and one for ScaLAPACK. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <mpi.h>
#include <stdio.h>
#include <string.h>

typedef enum { COLLECTIVE, MESSAGE, KINDS } Kind;
static long long calls[2][KINDS], bytes[2][KINDS];

static void record(const void *caller, Kind kind, long long count, MPI_Datatype type, MPI_Comm comm) {
  int ranks = 0, size = 0;
  PMPI_Comm_size(comm, &ranks);
  if (ranks == 1) return;
  PMPI_Type_size(type, &size);
  Dl_info library;
  const int is_scalapack = dladdr(caller, &library) && strstr(library.dli_fname, "scalapack");
  calls[is_scalapack][kind]++;
  bytes[is_scalapack][kind] += count * size;
}

static long long total(const int *counts, MPI_Comm comm) {
  int ranks = 0;
  PMPI_Comm_size(comm, &ranks);
  long long sum = 0;
  for (int k = 0; k < ranks; k++) sum += counts[k];
  return sum;
}

static long long to_each(int count, MPI_Comm comm) {
  int ranks = 0;
  PMPI_Comm_size(comm, &ranks);
  return (long long)ranks * count;
}

#define RECORD(kind, count, type) record(__builtin_return_address(0), kind, count, type, comm)

int MPI_Barrier(MPI_Comm comm) {
  RECORD(COLLECTIVE, 0, MPI_BYTE);
  return PMPI_Barrier(comm);
}

int MPI_Bcast(void *data, int count, MPI_Datatype type, int root, MPI_Comm comm) {
  RECORD(COLLECTIVE, count, type);
  return PMPI_Bcast(data, count, type, root, comm);
}

int MPI_Reduce(const void *in, void *out, int count, MPI_Datatype type, MPI_Op op, int root, MPI_Comm comm) {
  RECORD(COLLECTIVE, count, type);
  return PMPI_Reduce(in, out, count, type, op, root, comm);
}

int MPI_Allreduce(const void *in, void *out, int count, MPI_Datatype type, MPI_Op op, MPI_Comm comm) {
  RECORD(COLLECTIVE, count, type);
  return PMPI_Allreduce(in, out, count, type, op, comm);
}

int MPI_Exscan(const void *in, void *out, int count, MPI_Datatype type, MPI_Op op, MPI_Comm comm) {
  RECORD(COLLECTIVE, count, type);
  return PMPI_Exscan(in, out, count, type, op, comm);
}

int MPI_Allgather(const void *in, int sent, MPI_Datatype in_type, void *out, int count, MPI_Datatype type,
                  MPI_Comm comm) {
  RECORD(COLLECTIVE, to_each(count, comm), type);
  return PMPI_Allgather(in, sent, in_type, out, count, type, comm);
}

int MPI_Allgatherv(const void *in, int sent, MPI_Datatype in_type, void *out, const int *counts,
                   const int *offsets, MPI_Datatype type, MPI_Comm comm) {
  RECORD(COLLECTIVE, total(counts, comm), type);
  return PMPI_Allgatherv(in, sent, in_type, out, counts, offsets, type, comm);
}

int MPI_Alltoall(const void *in, int sent, MPI_Datatype in_type, void *out, int count, MPI_Datatype type,
                 MPI_Comm comm) {
  RECORD(COLLECTIVE, to_each(count, comm), type);
  return PMPI_Alltoall(in, sent, in_type, out, count, type, comm);
}

int MPI_Alltoallv(const void *in, const int *sent, const int *starts, MPI_Datatype in_type, void *out,
                  const int *counts, const int *offsets, MPI_Datatype type, MPI_Comm comm) {
  RECORD(COLLECTIVE, total(counts, comm), type);
  return PMPI_Alltoallv(in, sent, starts, in_type, out, counts, offsets, type, comm);
}

int MPI_Send(const void *data, int count, MPI_Datatype type, int to, int tag, MPI_Comm comm) {
  RECORD(MESSAGE, count, type);
  return PMPI_Send(data, count, type, to, tag, comm);
}

int MPI_Rsend(const void *data, int count, MPI_Datatype type, int to, int tag, MPI_Comm comm) {
  RECORD(MESSAGE, count, type);
  return PMPI_Rsend(data, count, type, to, tag, comm);
}

int MPI_Isend(const void *data, int count, MPI_Datatype type, int to, int tag, MPI_Comm comm,
              MPI_Request *request) {
  RECORD(MESSAGE, count, type);
  return PMPI_Isend(data, count, type, to, tag, comm, request);
}

int MPI_Finalize(void) {
  int rank = 0;
  PMPI_Comm_rank(MPI_COMM_WORLD, &rank);
  char name[32];
  snprintf(name, sizeof name, "traffic.%d", rank);
  FILE *file = fopen(name, "w");
  for (int k = 0; file && k < 2; k++)
    fprintf(file, "%lld %lld %lld %lld\n", calls[k][COLLECTIVE], bytes[k][COLLECTIVE], calls[k][MESSAGE],
            bytes[k][MESSAGE]);
  if (file) fclose(file);
  return PMPI_Finalize();
}
