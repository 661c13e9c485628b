#include "solve/rank_advice.h"

#include "dist/reduce.h"
#include "path/cost.h"

enum { MOST_RANKS = 1 << 16 }; /* that any advice names */
enum { PATIENCE = 8 };         /* times the best count is still tried: the first halo is the dearest */
static const double USEFUL_TIME = 0.75; /* of the time before, that twice the ranks may take and still pay */
static const double CLEAR_LOSS = 1.25;  /* of the time on fewer ranks: the model cannot tell a smaller one */
static const double SLIGHT_GAIN = 1.1;  /* is not worth twice the ranks, whose waiting the model underrates */
static const double RIVALS_LOSS = 3;    /* what the fewer ranks may cost a run whose trial fails */

/* Tries counts that grow by a quarter, and gives 0 if none below `end` fits. The need does not fall steadily,
 * since grids want to be square. */
static int first_that_fits(Run *run, double memory, int first, int end) {
  for (int ranks = first; ranks<end; ranks += ranks / 4> 1 ? ranks / 4 : 1)
    if (broadcast_flag(run->team, run->path->least_bytes(run, ranks) <= memory)) return ranks;
  return 0;
}

static double job_time(Run *run, int ranks) {
  return broadcast_value(run->team, LAUNCH_FLOPS + run->path->time(run, ranks));
}

RankAdvice advise_ranks(Run *run, double memory) {
  const int fewer = first_that_fits(run, memory, 1, run->request.ranks);
  const int least = fewer > 0 ? fewer : run->request.ranks;
  RankAdvice advice = {least, least, 1};
  const double first_time = job_time(run, least);
  for (int ranks = 2; ranks <= MOST_RANKS && ranks <= PATIENCE * advice.advised; ranks *= 2) {
    if (ranks <= least) continue;
    const double gain = first_time / job_time(run, ranks), doublings = log2((double)ranks / advice.advised);
    if (broadcast_flag(run->team, gain * pow(USEFUL_TIME, doublings) >= advice.gain))
      advice = (RankAdvice){least, ranks, gain};
  }
  return advice;
}

RankAdvice advise_more_ranks(Run *run, double memory) {
  if (program_bytes(2) >= memory) return (RankAdvice){0};
  return (RankAdvice){.least = first_that_fits(run, memory, run->request.ranks + 1, MOST_RANKS)};
}

/* The least bytes leave out the factors, which get the other half of the memory. */
static bool fits(Run *run, int ranks, double memory) {
  return run->path->least_bytes(run, ranks) <= memory / 2;
}

/* A rival may be worth a trial only for its waiting on these ranks. This gives the most ranks on which it is
 * too quick for one, if it loses little there; or else 0. */
static int ranks_without_trial(Run *rival, double memory) {
  const double limit = CLEAR_LOSS * rival->path->time(rival, rival->request.ranks);
  int most = 0;
  for (int ranks = 1; ranks < rival->request.ranks; ranks *= 2) {
    const double time = rival->path->time(rival, ranks);
    if (broadcast_flag(rival->team, fits(rival, ranks, memory) && time <= fmin(limit, QUICK_FLOPS / ranks)))
      most = ranks;
  }
  return most;
}

int advise_fewer_ranks(Run *run, Run *rival, double memory) {
  const int all = run->request.ranks,
            quick = rival && rival->estimate.is_analysed ? ranks_without_trial(rival, memory) : 0;
  if (quick > 0) return quick;
  const double rivals_time = rival ? rival->path->time(rival, all) : 0;
  int best = all;
  double limit = run->path->time(run, all) / CLEAR_LOSS;
  for (int ranks = 1; ranks < all; ranks *= 2) {
    const double time = run->path->time(run, ranks);
    if (!broadcast_flag(run->team, time < limit)) continue;
    bool serves = fits(run, ranks, memory);
    if (rival) serves &= rival->path->time(rival, ranks) <= RIVALS_LOSS * rivals_time;
    if (broadcast_flag(run->team, serves)) best = ranks, limit = time / SLIGHT_GAIN;
  }
  return best;
}
