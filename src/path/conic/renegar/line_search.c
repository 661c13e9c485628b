/* Each rank sorts its lines into their lower envelope. Then a rising and a falling line close in on the top:
 * the lowest line where they cross replaces one of them. A round costs O(log n), and uses up a line. */
#include "path/conic/renegar/line_search.h"

#include <math.h>
#include <stdlib.h>

#include "dist/reduce.h"

static double value_at(Line line, double t) {
  return line.height + t * line.slope;
}

static double crossing(Line rising, Line falling) {
  return (falling.height - rising.height) / (rising.slope - falling.slope);
}

static int by_falling_slope(const void *left, const void *right) {
  const Line *a = left, *b = right;
  if (a->slope != b->slope) return a->slope > b->slope ? -1 : 1;
  return (a->height > b->height) - (a->height < b->height);
}

/* The envelope begins with the lowest line and ends with the steepest. Any other line of it passes below
 * their crossing, which few do: only those need sorting. */
static int64_t gather_lines(const Space *space, const double *x, const double *d, double ceiling,
                            Line *lines) {
  Line first = {ceiling, 0}, last = first;
  for (int64_t k = space->frees; k < space->size; k++) {
    if (x[k] < first.height || (x[k] == first.height && d[k] < first.slope)) first = (Line){x[k], d[k]};
    if (d[k] < last.slope || (d[k] == last.slope && x[k] < last.height)) last = (Line){x[k], d[k]};
  }
  int64_t count = 0;
  lines[count++] = first;
  if (!(last.slope < first.slope)) return count;
  lines[count++] = last;
  const double t = crossing(first, last), corner = value_at(first, t);
  for (int64_t k = space->frees; k <= space->size; k++) {
    const Line line = k < space->size ? (Line){x[k], d[k]} : (Line){ceiling, 0};
    if (line.slope < first.slope && line.slope > last.slope && value_at(line, t) < corner)
      lines[count++] = line;
  }
  return count;
}

static int64_t build_envelope(Line *lines, int64_t count) {
  qsort(lines, (size_t)count, sizeof *lines, by_falling_slope);
  int64_t kept = 1;
  for (int64_t k = 1; k < count; k++) {
    if (lines[k].slope == lines[kept - 1].slope) continue;
    while (kept > 1 && crossing(lines[kept - 2], lines[k]) <= crossing(lines[kept - 2], lines[kept - 1]))
      kept--;
    lines[kept++] = lines[k];
  }
  return kept;
}

/* Of the ranks' lines with the least key, the one of least slope. */
static Line least_of_all(Team *team, Line line, double key) {
  const bool is_least = reduce_min(team, key) == key;
  const double slope = reduce_min(team, is_least ? line.slope : INFINITY);
  return (Line){reduce_min(team, is_least && line.slope == slope ? line.height : INFINITY), slope};
}

static Line lowest_at(Team *team, const Line *envelope, int64_t count, double t) {
  int64_t low = 0, high = count - 1;
  while (low < high) {
    const int64_t middle = low + (high - low) / 2;
    if (crossing(envelope[middle], envelope[middle + 1]) <= t)
      low = middle + 1;
    else
      high = middle;
  }
  return least_of_all(team, envelope[low], value_at(envelope[low], t));
}

Summit line_search(const Space *space, const double *x, const double *d, double ceiling, Line *lines) {
  Team *team = space->team;
  const int64_t count = build_envelope(lines, gather_lines(space, x, d, ceiling, lines));
  Line rising = lowest_at(team, lines, count, 0);
  if (!(rising.slope > 0)) return (Summit){0, rising.height};
  Line falling = least_of_all(team, lines[count - 1], lines[count - 1].slope);
  for (;;) {
    const double t = fmax(crossing(rising, falling), 0);
    const Line lowest = lowest_at(team, lines, count, t);
    if (!(lowest.slope < rising.slope && lowest.slope > falling.slope))
      return (Summit){t, value_at(lowest, t)};
    *(lowest.slope > 0 ? &rising : &falling) = lowest;
  }
}
