/* A rank's clock, its way of waiting, and its records. MODEL_LATENCY (seconds) and MODEL_BANDWIDTH (bytes a
 * second) describe the network. Rank 0 leaves two tables in the working folder: clock-ranks.csv has a row for
 * each rank, and clock-counts.csv has its own counts so far, whenever it has read the time. */
#define _GNU_SOURCE
#include "clock.h"

#include <math.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

static const double OVERHEAD_SHARE = 0.25; /* of the latency, which keeps the sender busy */
static const double SHORTEST_NAP = 50e-6;  /* seconds; the kernel's timers are no finer */
static const double LONGEST_NAP = 0.02;
static const double NAP_SHARE = 1. / 16;    /* of the wait so far; each hop of a collective may add a nap */
static const double MEMORY_INTERVAL = 0.01; /* seconds of computing between two looks at the memory */

Rank self;

static _Thread_local int depth;  /* of MPI calls within one another */
static double left_at;           /* the thread's CPU time, when it last left MPI */
static double waiting_since;     /* real time; 0 until this call has had to wait */
static double private_kilobytes; /* at the peak so far */
static double memory_seen_at;    /* by self.computing */
static FILE *counts;             /* on rank 0 */

static double seconds_of(clockid_t clock) {
  struct timespec time;
  clock_gettime(clock, &time);
  return (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
}

void clock_fail(const char *subject, const char *complaint) {
  fprintf(stderr, "model clock: %s %s\n", subject, complaint);
  PMPI_Abort(MPI_COMM_WORLD, EXIT_FAILURE);
  abort();
}

/* The kernel keeps the peak of all resident pages only. So the pages of files and of shared memory are taken
 * off soon after that has risen, before many more of them are touched. */
static void look_at_memory(void) {
  static double known_peak;
  double peak = 0, of_files = 0, shared = 0;
  FILE *status = fopen("/proc/self/status", "r");
  if (!status) clock_fail("/proc/self/status", "cannot be read");
  for (char line[256]; fgets(line, sizeof line, status);) {
    sscanf(line, "VmHWM: %lf", &peak);
    sscanf(line, "RssFile: %lf", &of_files);
    sscanf(line, "RssShmem: %lf", &shared);
  }
  fclose(status);
  if (peak > known_peak) private_kilobytes = fmax(private_kilobytes, peak - of_files - shared);
  known_peak = peak;
  memory_seen_at = self.computing;
}

int clock_enter(void) {
  if (depth++ > 0) return depth;
  const double spent = seconds_of(CLOCK_THREAD_CPUTIME_ID) - left_at;
  self.now += spent;
  self.computing += spent;
  waiting_since = 0;
  if (self.computing > memory_seen_at + MEMORY_INTERVAL) look_at_memory();
  return depth;
}

void clock_leave(const int *entered) {
  depth = *entered - 1;
  if (depth == 0) left_at = seconds_of(CLOCK_THREAD_CPUTIME_ID);
}

bool clock_is_modelling(void) {
  return depth == 1;
}

/* MPI waits by polling, and with the settings of one-machine.env calls one of the next two functions between
 * polls. They sleep the longer, the longer the wait has been, which leaves the cores to ranks with work. */
static int nap(double least) {
  const double now = seconds_of(CLOCK_MONOTONIC);
  if (waiting_since == 0) waiting_since = now;
  const double seconds = fmax(least, fmin(NAP_SHARE * (now - waiting_since), LONGEST_NAP));
  return nanosleep(&(struct timespec){(time_t)seconds, (long)(1e9 * fmod(seconds, 1))}, NULL);
}

int sched_yield(void) {
  return depth > 0 ? nap(SHORTEST_NAP) : (int)syscall(SYS_sched_yield);
}

int usleep(useconds_t micros) {
  if (depth > 0) return nap(1e-6 * micros);
  return nanosleep(&(struct timespec){micros / 1000000, micros % 1000000 * 1000L}, NULL);
}

static double setting(const char *name) {
  const char *text = getenv(name);
  char *end = NULL;
  const double value = text ? strtod(text, &end) : NAN;
  if (!(value >= 0) || end == text || *end)
    clock_fail(name, "must be set to a number, and not a negative one");
  return value;
}

static FILE *open_table(const char *name, const char *header) {
  FILE *file = fopen(name, "w");
  if (!file) clock_fail(name, "cannot be written");
  fprintf(file, "%s\n", header);
  return file;
}

int MPI_Init_thread(int *argc, char ***argv, int required, int *provided) {
  INSIDE_MPI;
  const int code = PMPI_Init_thread(argc, argv, required, provided);
  if (code != MPI_SUCCESS) return code;
  self = (Rank){.latency = setting("MODEL_LATENCY"), .byte_time = 1 / setting("MODEL_BANDWIDTH")};
  if (isinf(self.byte_time)) clock_fail("MODEL_BANDWIDTH", "must not be 0");
  self.overhead = OVERHEAD_SHARE * self.latency;
  memory_seen_at = 0;
  shadow_create(MPI_COMM_WORLD);
  shadow_create(MPI_COMM_SELF);
  int rank = 0;
  PMPI_Comm_rank(MPI_COMM_WORLD, &rank);
  if (rank == 0) counts = open_table("clock-counts.csv", "seconds,collectives,messages,bytes");
  return code;
}

int MPI_Init(int *argc, char ***argv) {
  return MPI_Init_thread(argc, argv, MPI_THREAD_SINGLE, &(int){0});
}

double MPI_Wtime(void) {
  static double written = -1;
  INSIDE_MPI;
  if (counts && self.collectives + self.messages > written)
    fprintf(counts, "%.9f,%.0f,%.0f,%.0f\n", self.now, self.collectives, self.messages, self.bytes);
  written = self.collectives + self.messages;
  return self.now;
}

static void write_ranks(void) {
  enum { COLUMNS = 6 };
  look_at_memory();
  const double own[COLUMNS] = {self.now,      self.computing, self.collectives,
                               self.messages, self.bytes,     private_kilobytes / 1024};
  int ranks = 0;
  PMPI_Comm_size(MPI_COMM_WORLD, &ranks);
  double *all = calloc((size_t)ranks, sizeof own);
  if (!all) clock_fail("the table of ranks", "finds no memory");
  PMPI_Gather(own, COLUMNS, MPI_DOUBLE, all, COLUMNS, MPI_DOUBLE, 0, shadow_of(MPI_COMM_WORLD));
  if (counts) {
    FILE *file = open_table("clock-ranks.csv", "seconds,computing,collectives,messages,bytes,private_mb");
    for (int k = 0; k < ranks * COLUMNS; k++)
      fprintf(file, "%.15g%c", all[k], (k + 1) % COLUMNS ? ',' : '\n');
    if (fclose(file) != 0 || fclose(counts) != 0) clock_fail("a table", "cannot be written");
    counts = NULL;
  }
  free(all);
}

int MPI_Finalize(void) {
  INSIDE_MPI;
  write_ranks();
  return PMPI_Finalize();
}
