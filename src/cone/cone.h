/* One factor of the product cone, as space.c and metric.c see it. Each kind fills in these tables in files of
 * its own. A vector argument is this rank's part of the factor; on a grid, calls are collective over the grid
 * and all its ranks get the result. See space.h and metric.h for what each operation means. */
#ifndef LMIN_CONE_CONE_H
#define LMIN_CONE_CONE_H

#include "cone/metric.h"
#include "cone/vector_cone.h"
#include "linalg/eigen.h"

typedef struct {
  void (*allocate)(Cone *cone, Pool *pool);
  void (*add_identity)(const Cone *cone, double t, double *x);
  double (*local_trace)(const Cone *cone, const double *x);
  double (*lambda_min)(Cone *cone, const double *x);
  double (*lambda_min_from)(Cone *cone, const double *centre, const double *x);
  /* May be NULL: lambda_min > margin is then the test. */
  bool (*exceeds)(Cone *cone, const double *x, double margin);
  /* In an orthant, *place is the first coordinate that has the eigenvalue. */
  double (*least_eigenpair)(Cone *cone, const double *x, const LanczosRule *rough, double *projector,
                            int64_t *place);
  void (*decompose)(Cone *cone, const double *z, Precision precision, double *values);
  void (*compose)(Cone *cone, const double *weights, double *out);
  void (*lift)(Cone *cone, const double *z, const double *values, double level, double *out);
} SpectralOps;

/* A cone that is not symmetric has no eigenvalues, and so no least_eigenpair, decompose or compose; and no
 * centre or gondzio below. */

/* `storage` is the cone's part of a Metric, of cone->metric_size numbers. */
typedef struct {
  bool (*centre)(Cone *cone, const double *centre, double *storage);
  bool (*nesterov_todd)(Cone *cone, const double *x, const double *s, Precision precision, double *storage,
                        double *v);
  void (*map)(const Cone *cone, const double *storage, bool triangular, Map map, const double *in,
              double *out);
  void (*weigh)(const Cone *cone, const double *storage, const Weighing *weighing);
  void (*centring)(Cone *cone, const double *v, const double *dx, const double *ds, double target,
                   double *out);
  void (*gondzio)(Cone *cone, const double *v, TrialStep step, double target, double *total);
  /* An estimate of lambda_min_from(v, d). It need not be close where that is above `least`. */
  double (*steepest)(Cone *cone, const double *v, const double *d, double least);
} MetricOps;

typedef struct Hypograph Hypograph;
typedef struct Frame Frame;

/* A row of the table in kinds.c. */
typedef struct {
  const SpectralOps *spectral;
  const MetricOps *metric;
  const VectorOps *vector;    /* NULL for a matrix */
  const Hypograph *hypograph; /* see hypograph.h; NULL also for the dual of one */
} ConeOps;

const ConeOps *cone_ops(BlockKind kind);

struct Cone {
  const SpectralOps *spectral;
  const MetricOps *metric;
  Workspace *work;
  const Piece *piece; /* NULL for an orthant */
  const Block *block; /* likewise */
  bool rotated;
  bool is_of_slacks; /* it is the dual of the block's cone */

  int64_t offset, size;               /* in a vector */
  int64_t value_offset, value_count;  /* in the space's eigenvalues */
  int64_t metric_offset, metric_size; /* in a metric's blocks */

  Eigen eigen;       /* PSD: the last decomposition */
  double *direction; /* second-order: likewise */
  Frame *frame;      /* hypograph: the last NT metric */
};

extern const SpectralOps orthant_spectral, second_order_spectral, psd_spectral, hypograph_spectral;
extern const MetricOps orthant_metric, second_order_metric, psd_metric, hypograph_metric;
extern const VectorOps second_order_vector, hypograph_vector;
extern const Hypograph exponential_cone, power_cone;

/* What brings an eigenvalue of x o s within a factor of ten of its target. A huge one is only nudged. */
static inline double gondzio_change(double product, double target) {
  const double raise = target / 10 - product, high = 10 * target, lower = high - product;
  const double limited = lower > -high ? lower : -high;
  return (raise > 0 ? raise : 0) + (limited < 0 ? limited : 0);
}

#define FOR_EACH_CONE(cone, space)                                                                           \
  for (Cone * (cone) = (space)->cones; (cone) < (space)->cones + (space)->cone_count; (cone)++)

/* Orthant scalars come first among a space's cones, then the pieces, then the partners. */
static inline Cone *space_piece_cone(const Space *space, int64_t piece) {
  return &space->cones[1 + piece];
}

#endif /* LMIN_CONE_CONE_H */
