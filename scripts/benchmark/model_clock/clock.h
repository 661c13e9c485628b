/* The model clock: a library to preload into an MPI program whose ranks share a few cores. It tells what the
 * run would take with a core for each rank, and a network between them. docs/scaling.md states the model.
 *
 * Each rank keeps a modelled time, which MPI_Wtime returns. Outside MPI it runs with the thread's CPU time.
 * Inside MPI only the model moves it, so the real waiting costs nothing. Times travel between ranks on a
 * *shadow*: a private duplicate of each communicator. One thread of a rank may call MPI. */
#ifndef MODEL_CLOCK_CLOCK_H
#define MODEL_CLOCK_CLOCK_H

#include <mpi.h>
#include <stdbool.h>

#pragma GCC visibility push(hidden)

/* Times are seconds since MPI_Init. */
typedef struct {
  double latency, byte_time; /* of the network */
  double overhead;           /* that it takes a rank to start one message */
  double now;
  double computing;                    /* the part of `now` that was spent outside MPI */
  double collectives, messages, bytes; /* so far; the last two are of its point-to-point sends */
} Rank;

extern Rank self;

/* Stops the clock until the end of the block. */
#define INSIDE_MPI const int entered __attribute__((cleanup(clock_leave), unused)) = clock_enter()
int clock_enter(void);
void clock_leave(const int *entered);
/* False for a call that MPI itself makes within another, whose price already covers it. */
bool clock_is_modelling(void);
_Noreturn void clock_fail(const char *subject, const char *complaint);

/* Collective; accepts MPI_COMM_NULL. The shadow is freed with its communicator. */
void shadow_create(MPI_Comm comm);
MPI_Comm shadow_of(MPI_Comm comm);

double bytes_of(double count, MPI_Datatype type);

/* The times of a collective call, each of which is the largest over the ranks that it waits for. */
typedef struct {
  double start, duration;
} Meeting;

/* Prices a collective call in which each rank waits for all, and this one moves so many bytes. */
void meet_all(MPI_Comm comm, double bytes);
/* The same for one that has begun, and that completes with this request. */
void meet_later(MPI_Comm comm, Meeting own, MPI_Request request);

#pragma GCC visibility pop

#endif /* MODEL_CLOCK_CLOCK_H */
