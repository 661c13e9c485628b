/* Scenes of known work and messages, for the test of the model clock. Each begins with a barrier. Each rank
 * writes the seconds that MPI_Wtime gives each scene to times.RANK. With an argument, it makes a call that
 * the clock does not model. */
#define _DEFAULT_SOURCE
#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

enum { COUNT = 1000, MOST_RANKS = 4, PAGE = 4096, HELD_BYTES = 50 << 20 };
static const double WORK = 0.1; /* seconds of CPU time */

static int rank, ranks;
static char out[MOST_RANKS * COUNT], in[MOST_RANKS * COUNT];

static double cpu_seconds(void) {
  struct timespec time;
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
  return (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
}

static void work(void) {
  for (const double end = cpu_seconds() + WORK; cpu_seconds() < end;) continue;
}

static void last_is_late_for_a_sum(void) {
  if (rank == ranks - 1) work();
  MPI_Allreduce(out, in, COUNT, MPI_BYTE, MPI_BOR, MPI_COMM_WORLD);
}

static void last_is_late_for_a_broadcast(void) {
  if (rank == ranks - 1) work();
  MPI_Bcast(out, COUNT, MPI_BYTE, 0, MPI_COMM_WORLD);
}

static void sum_is_overlapped(void) {
  MPI_Request request;
  MPI_Iallreduce(out, in, COUNT, MPI_BYTE, MPI_BOR, MPI_COMM_WORLD, &request);
  work();
  MPI_Wait(&request, MPI_STATUS_IGNORE);
}

static void relay(void) {
  if (rank > 0)
    MPI_Recv(in, sizeof in, MPI_BYTE, MPI_ANY_SOURCE, MPI_ANY_TAG, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
  MPI_Send(out, COUNT, MPI_BYTE, rank + 1 < ranks ? rank + 1 : MPI_PROC_NULL, rank, MPI_COMM_WORLD);
}

static void all_send_to_the_first(void) {
  MPI_Request requests[MOST_RANKS];
  MPI_Status statuses[MOST_RANKS];
  if (rank == 1) work();
  if (rank > 0) MPI_Send(out, COUNT, MPI_BYTE, 0, 0, MPI_COMM_WORLD);
  for (int from = 1; rank == 0 && from < ranks; from++)
    MPI_Irecv(in + from * COUNT, COUNT, MPI_BYTE, from, 0, MPI_COMM_WORLD, &requests[from - 1]);
  MPI_Waitall(rank == 0 ? ranks - 1 : 0, requests, statuses);
}

static void persistent_ring_is_overlapped(void) {
  MPI_Request requests[2];
  MPI_Status statuses[2];
  MPI_Recv_init(in, COUNT, MPI_BYTE, (rank + ranks - 1) % ranks, 0, MPI_COMM_WORLD, &requests[0]);
  MPI_Send_init(out, COUNT, MPI_BYTE, (rank + 1) % ranks, 0, MPI_COMM_WORLD, &requests[1]);
  for (int turn = 0; turn < 2; turn++) {
    MPI_Startall(2, requests);
    work();
    MPI_Waitall(2, requests, statuses);
  }
  for (int k = 0; k < 2; k++) MPI_Request_free(&requests[k]);
}

static void all_exchange(void) {
  MPI_Alltoall(out, COUNT, MPI_BYTE, in, COUNT, MPI_BYTE, MPI_COMM_WORLD);
}

static void pairs_gather(void) {
  MPI_Comm pair = MPI_COMM_NULL;
  MPI_Comm_split(MPI_COMM_WORLD, rank / 2, rank, &pair);
  if (rank == 0) work();
  MPI_Gather(out, COUNT, MPI_BYTE, in, COUNT, MPI_BYTE, 0, pair);
  MPI_Comm_free(&pair);
}

static void all_write_a_file(void) {
  MPI_File file = MPI_FILE_NULL;
  MPI_File_open(MPI_COMM_WORLD, "shared", MPI_MODE_CREATE | MPI_MODE_WRONLY, MPI_INFO_NULL, &file);
  MPI_File_write_at_all(file, (MPI_Offset)rank * COUNT, out, COUNT, MPI_BYTE, MPI_STATUS_IGNORE);
  MPI_File_close(&file);
}

/* Returns the CPU time that this rank really spent, while the first was away for half a second. */
static double first_sleeps(void) {
  const double start = cpu_seconds();
  if (rank == 0) nanosleep(&(struct timespec){0, 500000000}, NULL);
  MPI_Barrier(MPI_COMM_WORLD);
  return cpu_seconds() - start;
}

static void hold_memory(void) {
  volatile char *memory = malloc(HELD_BYTES);
  for (int k = 0; memory && k < HELD_BYTES; k += PAGE) memory[k] = 1;
  free((void *)memory);
}

#define SCENE(name)                                                                                          \
  (MPI_Barrier(MPI_COMM_WORLD), start = MPI_Wtime(), name(),                                                 \
   fprintf(file, #name " %.9f\n", MPI_Wtime() - start))

int main(int argc, char **argv) {
  MPI_Init(&argc, &argv);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_size(MPI_COMM_WORLD, &ranks);
  if (argc > 1) MPI_Sendrecv_replace(out, 1, MPI_BYTE, rank, 0, rank, 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
  char name[32];
  snprintf(name, sizeof name, "times.%d", rank);
  FILE *file = fopen(name, "w");
  if (!file || ranks > MOST_RANKS) return MPI_Abort(MPI_COMM_WORLD, 2);
  double start = 0;
  SCENE(last_is_late_for_a_sum);
  SCENE(last_is_late_for_a_broadcast);
  SCENE(sum_is_overlapped);
  SCENE(relay);
  SCENE(all_send_to_the_first);
  SCENE(persistent_ring_is_overlapped);
  SCENE(all_exchange);
  SCENE(pairs_gather);
  SCENE(all_write_a_file);
  SCENE(first_sleeps);
  fprintf(file, "cpu_of_waiting %.9f\n", first_sleeps());
  fclose(file);
  if (rank == 1) hold_memory();
  return MPI_Finalize();
}
