#include "path/trend.h"

#include <math.h>

/* An error has gained once it is this part of what it was at the last gain. */
static const double CLEAR_GAIN = 0.8;
/* Stands for an infinite error, and for no gain at all in digits, so that quotients stay finite. */
static const double HUGE_ERROR = 1e300, FEWEST_DIGITS = 1e-9;

static double least_before(const Trend *trend, int64_t rounds_ago) {
  return trend->least[(trend->rounds - 1 - rounds_ago) % TREND_WINDOW];
}

void trend_record(Trend *trend, double error) {
  const bool is_first = trend->rounds == 0;
  const double least = fmin(is_first ? HUGE_ERROR : least_before(trend, 0), error);
  trend->least[trend->rounds++ % TREND_WINDOW] = least;
  if (is_first || least < CLEAR_GAIN * trend->mark) {
    trend->mark = least;
    trend->last_gain = trend->rounds;
  }
}

double trend_rounds_left(const Trend *trend, double goal, double first_guess) {
  const double decades_left = fmax(0, log10(least_before(trend, 0) / goal));
  /* The later half of the rounds, since the first ones are the fastest. */
  const int64_t span = trend->rounds / 2 < TREND_WINDOW ? trend->rounds / 2 : TREND_WINDOW - 1;
  if (span == 0) return decades_left * first_guess;
  return decades_left * (double)span /
         fmax(log10(least_before(trend, span) / least_before(trend, 0)), FEWEST_DIGITS);
}

void trend_visit(Trend *trend, StateVisitor *visitor) {
  state_count(visitor, "rounds", &trend->rounds);
  state_integer(visitor, "last_gain", &trend->last_gain, 0, trend->rounds);
  state_number(visitor, "mark", &trend->mark);
  state_numbers(visitor, "least_errors", trend->least, TREND_WINDOW);
}
