/* Lines for the caller's log. Nothing here is collective, and only rank 0 acts. */
#ifndef LMIN_API_REPORT_LOG_H
#define LMIN_API_REPORT_LOG_H

#include "api/report/summary.h"

void log_line(LminSolver *solver, LminLogLevel level, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
/* Each line of a text. */
void log_lines(LminSolver *solver, LminLogLevel level, const char *text);

/* Replaces control characters, so that a name from a file cannot steer a terminal or forge a line. */
void make_printable(char *text);

void log_heading(LminSolver *solver, const Settings *settings);
void log_sizes(LminSolver *solver, const char *label, const Model *model);

/* The table of iterations. Start it as zeros. */
typedef struct {
  int64_t lines, iteration;
  double seconds, error; /* at the last line */
  const char *phase;     /* likewise */
  unsigned columns;      /* a bit for each that the last heading has */
} LogTable;

/* Adds a line about once a second, and whenever the error has fallen tenfold. */
void log_progress(LminSolver *solver, LogTable *table, const LminProgress *progress, bool is_fresh);
/* Adds the last line, if it is not there yet. */
void log_last_progress(LminSolver *solver, LogTable *table, const LminProgress *progress);

/* The status, values and violations of solver->result; then its counts, time and memory. */
void log_answer(LminSolver *solver);
void log_effort(LminSolver *solver, const Timers *timers);

#endif /* LMIN_API_REPORT_LOG_H */
