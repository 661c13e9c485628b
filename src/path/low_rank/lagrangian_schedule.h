/* The augmented Lagrangian in *rounds* of Newton steps. Each ends with an assessment and an outer update.
 * Functions are collective. */
#ifndef LMIN_PATH_LOW_RANK_LAGRANGIAN_SCHEDULE_H
#define LMIN_PATH_LOW_RANK_LAGRANGIAN_SCHEDULE_H

#include "path/low_rank/low_rank_path.h"
#include "path/low_rank/radial.h"
#include "path/low_rank/steps/trust_region.h"
#include "path/trend.h"

static const double SHIFT_COST = 0.3;     /* of the allowed gap: the price of moving a side inward */
static const double LOOSEST_ROUND = 0.01; /* the largest `looseness` */

typedef struct {
  FormShare *share;
  Lagrangian *lagrangian;
  TrustRegion *region;
  Radial *radial;

  bool wants_feasible;     /* for restore_point: the radial step, whatever it costs */
  double *metric, *vector; /* by vertex; the former has the margins of the multipliers' interior point */

  Trend trend;
  int64_t search_depths, near_rounds, growths;
  double last_residual;
  double caution;   /* a try waits until it could bear this many times the depth */
  double looseness; /* of the multipliers' gain: what a round may leave to be gained */
  bool wants_try;   /* the round is over, and its outer update waits for a try */
} LagrangianSchedule;

/* Where a round has ended. Values are the Model's. */
typedef struct {
  bool is_settled;
  PointValues point;
  double bound;     /* before the radial step */
  double allowance; /* for the gap */
  double residual;  /* of the rows, in the penalty's norm */
  double trace[SIDE_COUNT];
  double weighed_trace; /* of X, by the metric */
  double size;          /* |V|^2 where the metric is not zero */
  /* -lambda_min(S) in the metric: by Lanczos, as |S V| suggests, and the best guess from those. */
  double ritz, explained, depth;
  double loss[SIDE_COUNT]; /* of value, by making each side feasible; estimated where that cannot be done */
  ShareFactor *factor;     /* that the Ritz value came from, or NULL */
} Standing;

bool round_is_settled(const LagrangianSchedule *schedule);
LminCode round_assess(LowRank *path, Standing *standing);
/* After that: the Ritz vector, in schedule->vector. */
LminCode round_find_ritz_vector(LowRank *path, const Standing *standing);
/* Sets the multipliers, and perhaps the penalty, the shifts and the width, and begins the next round. */
LminCode round_update(LowRank *path, const Standing *standing);

#endif /* LMIN_PATH_LOW_RANK_LAGRANGIAN_SCHEDULE_H */
