/* The line at the foot of a terminal, with the gap and an estimate of the time left. */
#ifndef LMIN_APP_STATUS_LINE_H
#define LMIN_APP_STATUS_LINE_H

#include "app/console.h"

typedef struct {
  double seconds, error; /* the least error up to that time */
} Mark;

/* Start it as zeros but for the limits, which are infinite if there are none. */
typedef struct {
  double time_limit, max_iter;
  bool has_begun;
  double first_iteration, first_seconds, shown_seconds;
  Mark now, newer, older; /* the trend is taken since `older`, over the last half or so of the run */
} StatusLine;

void status_line_update(StatusLine *line, Console *console, const LminProgress *progress);

#endif /* LMIN_APP_STATUS_LINE_H */
