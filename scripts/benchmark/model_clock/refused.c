/* The calls that communicate, and that the clock does not model. Each ends the run, since a time that left it
 * out would be wrong. This file does without mpi.h, so that it need not repeat their arguments. */
#pragma GCC visibility push(hidden)
_Noreturn void clock_fail(const char *subject, const char *complaint);
#pragma GCC visibility pop

#define REFUSE_SYMBOL(symbol)                                                                                \
  void symbol(void);                                                                                         \
  void symbol(void) {                                                                                        \
    clock_fail(#symbol, "is not modelled");                                                                  \
  }
/* MPI 4 has a second form of each call that takes a count, with a large one. */
#define REFUSE_LARGE(call) REFUSE_SYMBOL(MPI_##call##_c)
#define REFUSE(call) REFUSE_SYMBOL(MPI_##call) REFUSE_LARGE(call)
/* A collective call that is modelled in its blocking form alone. */
#define REFUSE_OTHER_FORMS(call, nonblocking) REFUSE_LARGE(call) REFUSE(nonblocking) REFUSE(call##_init)

/* clang-format off */
REFUSE(Bsend) REFUSE(Ibsend) REFUSE(Bsend_init) REFUSE(Ssend) REFUSE(Issend) REFUSE(Ssend_init)
REFUSE(Irsend) REFUSE(Rsend_init) REFUSE(Psend_init) REFUSE(Precv_init)
REFUSE(Sendrecv_replace) REFUSE(Isendrecv) REFUSE(Isendrecv_replace)
REFUSE(Probe) REFUSE(Iprobe) REFUSE(Mprobe) REFUSE(Improbe)
REFUSE(Testany) REFUSE(Testsome) REFUSE(Request_get_status) REFUSE(Cancel)
REFUSE_LARGE(Rsend) REFUSE_LARGE(Sendrecv)

REFUSE(Barrier_init) REFUSE(Allreduce_init) REFUSE_LARGE(Iallreduce)
REFUSE_LARGE(Bcast) REFUSE_LARGE(Ibcast) REFUSE(Bcast_init) REFUSE_OTHER_FORMS(Reduce, Ireduce)
REFUSE_OTHER_FORMS(Scan, Iscan) REFUSE_OTHER_FORMS(Exscan, Iexscan)
REFUSE_OTHER_FORMS(Reduce_scatter, Ireduce_scatter)
REFUSE_OTHER_FORMS(Reduce_scatter_block, Ireduce_scatter_block)
REFUSE_OTHER_FORMS(Gather, Igather) REFUSE_OTHER_FORMS(Gatherv, Igatherv)
REFUSE_OTHER_FORMS(Scatter, Iscatter) REFUSE_OTHER_FORMS(Scatterv, Iscatterv)
REFUSE_OTHER_FORMS(Allgather, Iallgather) REFUSE_OTHER_FORMS(Allgatherv, Iallgatherv)
REFUSE_OTHER_FORMS(Alltoall, Ialltoall) REFUSE_OTHER_FORMS(Alltoallv, Ialltoallv)
REFUSE(Alltoallw) REFUSE(Ialltoallw) REFUSE(Alltoallw_init)

/* Without topologies there are no neighbourhood collectives, and without windows no one-sided calls. */
REFUSE(Cart_create) REFUSE(Graph_create) REFUSE(Dist_graph_create) REFUSE(Dist_graph_create_adjacent)
REFUSE(Win_create) REFUSE(Win_create_dynamic) REFUSE(Win_allocate) REFUSE(Win_allocate_shared)
REFUSE(Comm_idup) REFUSE(Comm_idup_with_info) REFUSE(Comm_dup_with_info) REFUSE(Session_init)
REFUSE(Intercomm_create) REFUSE(Comm_spawn) REFUSE(Comm_spawn_multiple)
REFUSE(Comm_accept) REFUSE(Comm_connect) REFUSE(Comm_join) REFUSE(Comm_disconnect)

#define REFUSE_FILE_CALLS(verb)                                                                            \
  REFUSE(File_##verb) REFUSE(File_##verb##_all) REFUSE(File_##verb##_shared) REFUSE(File_##verb##_ordered) \
  REFUSE(File_##verb##_all_begin) REFUSE(File_##verb##_at_all_begin) REFUSE(File_##verb##_ordered_begin)   \
  REFUSE(File_i##verb) REFUSE(File_i##verb##_all) REFUSE(File_i##verb##_shared)                            \
  REFUSE(File_i##verb##_at) REFUSE(File_i##verb##_at_all)                                                  \
  REFUSE_LARGE(File_##verb##_at) REFUSE_LARGE(File_##verb##_at_all)
REFUSE_FILE_CALLS(read) REFUSE_FILE_CALLS(write) REFUSE(File_preallocate) REFUSE(File_seek_shared)

/* Fortran's bindings go round those of C. No library gets far without one of these. */
REFUSE_SYMBOL(mpi_send_) REFUSE_SYMBOL(mpi_isend_) REFUSE_SYMBOL(mpi_bcast_) REFUSE_SYMBOL(mpi_allreduce_)
    /* clang-format on */
