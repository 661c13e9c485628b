#include "path/conic/renegar/published.h"

#include <math.h>
#include <stdio.h>

#include "dist/reduce.h"

static const double PAST_64_BITS = 0x1p63;
static const double CLEARLY_APART = 1 + 1e-6;    /* times diam: two points so far apart refute it */
static const double EIGENVALUE_ROUNDING = 1e-12; /* by which an estimated lambda_min may always be off */

/* A level of the SubScheme is the last phase with eps = 1: both solve to within eps / 3. Smoothed,
 * N = 12 sqrt(ln n) diam / eps - 2 and mu = eps / (6 ln n); otherwise N = (3 diam / eps)^2. */
static Stint stint_for(const Run *run, double eps) {
  const double diam = run->settings.diam, log_n = ascent_log_degree(run->conic->space);
  if (run->settings.method == METHOD_SMOOTHED)
    return (Stint){fmax(1, ceil(12 * sqrt(log_n) * diam / eps - 2)), eps / (6 * log_n)};
  const double root = 3 * diam / eps;
  return (Stint){fmax(1, ceil(eps == 1 ? 9 * (diam * diam) : root * root)), 0};
}

static void note_stint(Run *run, const char *name, Stint stint) {
  char count[64], mu[32] = "";
  if (stint.count < PAST_64_BITS)
    snprintf(count, sizeof count, "%.0f", stint.count);
  else
    snprintf(count, sizeof count, "%.3g", stint.count);
  if (stint.mu > 0) snprintf(mu, sizeof mu, ", with mu = %.6g", stint.mu);
  run_note(run, "%s takes %s iterations%s%s.", name, count, mu,
           stint.count < PAST_64_BITS ? "" : ": that is past 64 bits, so only a limit can end it");
}

LminCode published_plan(Run *run, Published *published) {
  const Settings *settings = &run->settings;
  *published = (Published){stint_for(run, 1), .last = stint_for(run, settings->eps)};
  if (!(published->last.count < PAST_64_BITS) && settings->max_iter == INT64_MAX &&
      isinf(settings->time_limit))
    return team_fail(run->team, LMIN_ERROR_ARGUMENT,
                     "--eps %g with --diam %g needs %.3g iterations, a count past 64 bits; raise --eps, drop "
                     "--diam, or give --max-iter or --time-limit",
                     settings->eps, settings->diam, published->last.count);
  run_note(run, "The %s Scheme as published, for n = %lld, diam = %g and eps = %g.",
           settings->method == METHOD_SMOOTHED ? "Smoothed" : "NonSmoothed",
           (long long)run->conic->space->degree, settings->diam, settings->eps);
  note_stint(run, "Each level", published->level);
  note_stint(run, "The last phase", published->last);
  return LMIN_OK;
}

void published_visit(Published *published, StateVisitor *visitor) {
  visitor->scope = "published";
  state_flag(visitor, "is_in_last_phase", &published->is_in_last_phase);
  state_flag(visitor, "doubts_diam", &published->doubts_diam);
}

static Stint current_stint(const Published *published) {
  return published->is_in_last_phase ? published->last : published->level;
}

void published_start(Published *published, LevelAscent *ascent) {
  const Stint stint = current_stint(published);
  if (ascent->subgradient)
    subgradient_start(ascent->subgradient, ascent->start, ascent->run->settings.diam, stint.count);
  else
    nesterov_start(ascent->nesterov, ascent->start, stint.mu);
}

static bool stint_is_over(const Published *published, const LevelAscent *ascent) {
  if (ascent->subgradient && ascent->subgradient->is_at_top) return true;
  const int64_t steps = ascent->subgradient ? ascent->subgradient->steps : ascent->nesterov->steps;
  return (double)steps >= current_stint(published).count;
}

/* The start and a feasible output lie in one level set, so they can show that diam is wrong. */
static void test_diam(Published *published, LevelAscent *ascent, double least) {
  Run *run = ascent->run;
  const double distance = space_distance(ascent->level->space, ascent->start, ascent_output(ascent));
  if (published->doubts_diam ||
      !broadcast_flag(run->team, least >= 0 && distance > CLEARLY_APART * run->settings.diam))
    return;
  published->doubts_diam = true;
  run_warn(run,
           "--diam is too small, so the theorem does not apply: two points of one level set are %.6g apart",
           distance);
}

/* Step 3 of either SubScheme. The proof of Theorem 3.1 holds for estimates from above too, so it is the
 * estimate that may end the SubScheme. */
static void end_level(Published *published, LevelAscent *ascent) {
  const double *output = ascent_output(ascent);
  const double least = space_lambda_min(ascent->level->space, output);
  const double estimate = ascent->subgradient ? ascent->subgradient->best_least : least;
  ascent->run->ledger->progress.lambda_min = least;
  test_diam(published, ascent, least);
  const bool is_last = estimate <= LAST_LEVEL_GAIN;
  run_note(ascent->run, "Level %lld, at val = %.9g, reached lambda_min = %.4f%s.",
           (long long)ascent->run->ledger->levels, ascent->run->ledger->progress.val, least,
           is_last ? "; that is at most 1/3, so the last phase begins" : "");
  if (is_last) {
    ascent_offer(ascent, output);
    published->is_in_last_phase = true;
  } else if (!ascent_enter_level(ascent, output)) {
    return;
  }
  published_start(published, ascent);
}

/* The counts give eps / 3 where Proposition 2.4 asks for eps / (3 (1 - eps)). An estimated lambda_min may be
 * off by the difference. */
static void end_last_phase(Published *published, LevelAscent *ascent) {
  Run *run = ascent->run;
  const double eps = run->settings.eps, least = ascent_offer(ascent, ascent_output(ascent));
  const double shortfall = ascent->subgradient ? ascent->subgradient->best_least - least : 0;
  run->ledger->progress.lambda_min = least;
  test_diam(published, ascent, least);
  if (ascent->state != ASCENT_GOING) return;
  const bool holds =
      broadcast_flag(run->team, shortfall <= fmax(eps * eps / 3, EIGENVALUE_ROUNDING)) &&
      !ascent->level->frame->is_inexact &&
      candidates_insist(run->candidates, ascent->side, ascent->point[ascent->side], run->settings.tol);
  ascent->state = holds ? ASCENT_COMPLETE : ASCENT_SPENT;
  if (!holds) run_note(run, "The eigenvalues or projections were too inexact for the theorem to apply.");
}

void published_step(Published *published, LevelAscent *ascent) {
  ascent_step(ascent, published->is_in_last_phase ? STEP_LAST : STEP_LEVEL);
  if (ascent->state != ASCENT_GOING || !stint_is_over(published, ascent)) return;
  if (published->is_in_last_phase)
    end_last_phase(published, ascent);
  else
    end_level(published, ascent);
}
