/* The calls of MPI 4 with large counts that PETSc makes. Each goes to its plain form. */
#include <limits.h>

#include "clock.h"

#if MPI_VERSION >= 4
static int narrowed(MPI_Count count) {
  if (count > INT_MAX) clock_fail("a count above 2^31", "is not modelled");
  return (int)count;
}

int MPI_Allreduce_c(const void *in, void *out, MPI_Count count, MPI_Datatype type, MPI_Op op, MPI_Comm comm) {
  return MPI_Allreduce(in, out, narrowed(count), type, op, comm);
}

int MPI_Send_c(const void *data, MPI_Count count, MPI_Datatype type, int to, int tag, MPI_Comm comm) {
  return MPI_Send(data, narrowed(count), type, to, tag, comm);
}

#define WITH_LARGE_COUNT(call, Data, Result)                                                                 \
  int MPI_##call##_c(Data *data, MPI_Count count, MPI_Datatype type, int peer, int tag, MPI_Comm comm,       \
                     Result *result) {                                                                       \
    return MPI_##call(data, narrowed(count), type, peer, tag, comm, result);                                 \
  }

WITH_LARGE_COUNT(Isend, const void, MPI_Request)
WITH_LARGE_COUNT(Send_init, const void, MPI_Request)
WITH_LARGE_COUNT(Recv, void, MPI_Status)
WITH_LARGE_COUNT(Irecv, void, MPI_Request)
WITH_LARGE_COUNT(Recv_init, void, MPI_Request)
#endif
