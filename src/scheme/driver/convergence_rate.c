#include "scheme/driver/convergence_rate.h"

#include <math.h>

/* An error has gained once it is this part of what it was at the last gain. */
static const double CLEAR_GAIN = 0.8;
/* Stands for an infinite error, and for no gain at all in digits, so that quotients stay finite. */
static const double HUGE_ERROR = 1e300, FEWEST_DIGITS = 1e-9;

static double least_before(const ConvergenceRate *rate, int64_t rounds_ago) {
  return rate->least[(rate->rounds - 1 - rounds_ago) % RATE_WINDOW];
}

void rate_record(ConvergenceRate *rate, double error) {
  const bool is_first = rate->rounds == 0;
  const double least = fmin(is_first ? HUGE_ERROR : least_before(rate, 0), error);
  rate->least[rate->rounds++ % RATE_WINDOW] = least;
  if (is_first || least < CLEAR_GAIN * rate->mark) {
    rate->mark = least;
    rate->last_gain = rate->rounds;
  }
}

double rate_rounds_left(const ConvergenceRate *rate, double goal, double first_guess) {
  const double decades_left = fmax(0, log10(least_before(rate, 0) / goal));
  /* The later half of the rounds, since the first ones are the fastest. */
  const int64_t span = rate->rounds / 2 < RATE_WINDOW ? rate->rounds / 2 : RATE_WINDOW - 1;
  if (span == 0) return decades_left * first_guess;
  return decades_left * (double)span /
         fmax(log10(least_before(rate, span) / least_before(rate, 0)), FEWEST_DIGITS);
}

void rate_visit(ConvergenceRate *rate, StateVisitor *visitor) {
  state_count(visitor, "rounds", &rate->rounds);
  state_integer(visitor, "last_gain", &rate->last_gain, 0, rate->rounds);
  state_number(visitor, "mark", &rate->mark);
  state_numbers(visitor, "least_errors", rate->least, RATE_WINDOW);
}
