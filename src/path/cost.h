/* The one cost model. Time is counted in the flops that one rank's matrix product would do meanwhile. No
 * choice goes by the clock, so a run repeats exactly. Nothing here is collective. */
#ifndef LMIN_PATH_COST_H
#define LMIN_PATH_COST_H

#include <math.h>

#include "dist/machine.h"
#include "model/shape.h"

static const double BYTE_FLOPS = 15;     /* 30 Gflop/s over 2 GB/s between ranks */
static const double MESSAGE_FLOPS = 6e4; /* 30 Gflop/s times a latency of 2 microseconds */
static const double QUICK_FLOPS = 3e10;  /* a second: too short a solve to try another path first */
static const double LAUNCH_FLOPS = 3e9;  /* a tenth of a second, that mpirun itself takes */

static const double ANALYSES_PER_SOLVE = 10; /* a solve takes at least this multiple of its analysis */

typedef struct {
  double flops;      /* shared out evenly */
  double serial;     /* flops that more ranks do not shorten */
  double bytes;      /* that one rank sends */
  double reductions; /* each is log2(ranks) messages deep */
} Work;

static inline double work_time(Work work, int ranks) {
  const double traffic = BYTE_FLOPS * work.bytes + MESSAGE_FLOPS * work.reductions * log2(ranks);
  return work.flops / ranks + work.serial + (ranks > 1 ? traffic : 0);
}

/* Of an interior-point solve: the medians of SDPLIB and of the large LPs, rounded. */
static inline double typical_newton_steps(bool has_blocks) {
  return has_blocks ? 15 : 30;
}

/* The program, its libraries and MPI, before any problem: measured with Open MPI 5, with Open MPI 4, and with
 * MPICH. */
static inline double program_bytes(int ranks) {
#if defined(OMPI_MAJOR_VERSION) && OMPI_MAJOR_VERSION >= 5
  return (ranks > 1 ? 42 : 41) * MEGABYTE;
#elif defined(OMPI_MAJOR_VERSION)
  return (ranks > 1 ? 45 : 41) * MEGABYTE;
#else
  return (ranks > 1 ? 49 : 47) * MEGABYTE;
#endif
}

static const double TERM_ENTRY_BYTES = 100; /* that a solve holds for an entry of a multiplied-out term */

/* Estimate.least_bytes before an analysis that takes `bytes`. One that is smaller than the program is made in
 * any case, so that a refusal can name the true need. */
static inline double least_before_analysis(double bytes, int ranks) {
  return bytes > program_bytes(ranks) ? program_bytes(ranks) + bytes : 0;
}

/* A solve on whole blocks holds at least 20 doubles for each entry of their squares. */
static inline double whole_blocks_bytes(const Shape *shape, int ranks) {
  return 20 * sizeof(double) * 2 * (double)(shape->coordinates - shape->scalars) / ranks;
}

#endif /* LMIN_PATH_COST_H */
