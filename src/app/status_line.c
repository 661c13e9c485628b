#include "app/app.h"

#include <inttypes.h>
#include <math.h>

static const double seconds_between_updates = 0.2;

static void follow(StatusLine *line, const LminProgress *progress) {
  if (!line->has_begun) {
    line->has_begun = true;
    line->first_iteration = (double)progress->iteration;
    line->first_seconds = progress->seconds;
    line->shown_seconds = -INFINITY;
    line->now = line->newer = line->older = (Mark){progress->seconds, INFINITY};
  }
  line->now = (Mark){progress->seconds, fmin(line->now.error, progress->error)};
  if (!isfinite(line->older.error)) line->newer = line->older = line->now;
  if (line->now.seconds - line->first_seconds >= 1.5 * (line->newer.seconds - line->first_seconds)) {
    line->older = line->newer;
    line->newer = line->now;
  }
}

/* If the error keeps falling by the same factor each second, or until a limit; infinite if neither tells. */
static double seconds_left(const StatusLine *line, const LminProgress *progress) {
  const double rate = log(line->older.error / line->now.error) / (line->now.seconds - line->older.seconds);
  const double by_trend =
      rate > 0 && progress->goal > 0 ? log(line->now.error / progress->goal) / rate : INFINITY;
  const double seconds_per_iteration =
      (progress->seconds - line->first_seconds) / ((double)progress->iteration - line->first_iteration);
  const double by_limit = fmin(line->time_limit - progress->seconds,
                               seconds_per_iteration * (line->max_iter - (double)progress->iteration));
  return fmax(0, fmin(by_trend, by_limit));
}

static void describe_time(double seconds, char *text, size_t size) {
  if (!(seconds < 1e8))
    snprintf(text, size, "unknown");
  else if (seconds < 120)
    snprintf(text, size, "about %.0f s", ceil(seconds));
  else if (seconds < 7200)
    snprintf(text, size, "about %.0f min", seconds / 60);
  else
    snprintf(text, size, "about %.0f h", seconds / 3600);
}

int status_line_update(void *context, const LminProgress *progress) {
  StatusLine *line = context;
  follow(line, progress);
  if (line->console->has_status_line && progress->seconds < line->shown_seconds + seconds_between_updates)
    return 0;
  line->shown_seconds = progress->seconds;
  char gap[16] = "-", left[32], text[128];
  if (isfinite(progress->gap)) snprintf(gap, sizeof gap, "%.1e", progress->gap);
  describe_time(seconds_left(line, progress), left, sizeof left);
  snprintf(text, sizeof text, "iteration %" PRId64 ", gap %s, %.1f s, time left: %s", progress->iteration,
           gap, progress->seconds, left);
  console_show_status(line->console, text);
  return 0;
}
