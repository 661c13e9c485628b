#include "scheme/pace.h"

#include <math.h>

static const double CLEAR_GAIN = 0.8;

static double least_before(const Pace *pace, int64_t rounds_ago) {
  return pace->least[(pace->rounds - 1 - rounds_ago) % PACE_WINDOW];
}

void pace_record(Pace *pace, double error) {
  const bool is_first = pace->rounds == 0;
  const double least = fmin(is_first ? 1e300 : least_before(pace, 0), error);
  pace->least[pace->rounds++ % PACE_WINDOW] = least;
  if (is_first || least < CLEAR_GAIN * pace->mark) {
    pace->mark = least;
    pace->last_gain = pace->rounds;
  }
}

double pace_rounds_left(const Pace *pace, double goal, double first_guess) {
  const double decades_left = fmax(0, log10(least_before(pace, 0) / goal));
  /* The later half of the rounds, since the first ones are the fastest. */
  const int64_t span = pace->rounds / 2 < PACE_WINDOW ? pace->rounds / 2 : PACE_WINDOW - 1;
  if (span == 0) return decades_left * first_guess;
  return decades_left * (double)span / fmax(log10(least_before(pace, span) / least_before(pace, 0)), 1e-9);
}

void pace_visit(Pace *pace, StateVisitor *visitor) {
  state_integer(visitor, "rounds", &pace->rounds);
  state_integer(visitor, "last_gain", &pace->last_gain);
  state_number(visitor, "mark", &pace->mark);
  state_numbers(visitor, "least_errors", pace->least, PACE_WINDOW);
}
