/* The course of a solve as CSV. Rank 0 holds the text, and the file is replaced whole. */
#ifndef LMIN_API_REPORT_TRACE_H
#define LMIN_API_REPORT_TRACE_H

#include "path/run.h"

typedef struct {
  Team *team;
  const char *path; /* NULL for no trace */
  bool is_stream;   /* a device or a pipe, which can be written only once */
  char *text;
  size_t length, capacity;
  bool is_short_of_memory;
  int64_t lines, iteration; /* of the last line */
  double earlier_seconds;   /* of the runs before a restart */
} Trace;

/* Collective. After a restart, the lines that the file has up to that iteration stay. */
Trace trace_begin(Team *team, const char *path, int64_t resumed_at);
/* Not collective. Adds a line for a new iteration. A long run gets ever fewer, but always its last. */
void trace_add(Trace *trace, const LminProgress *progress, bool is_last);
void trace_release(Trace *trace);

/* Collective. */
LminCode trace_write(const Trace *trace);

#endif /* LMIN_API_REPORT_TRACE_H */
