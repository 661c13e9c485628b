/* A *metric* is a scaling x = R x~ that maps K onto itself: R x~ R' on a PSD block, a factor per scalar.
 * Slacks change as s~ = R* s, which keeps <x, s>. The IPM's is the Nesterov-Todd (NT) scaling; Renegar's is
 * that of an interior point (2014, section 5). To *weigh* is to apply W = R R*, as in the Schur complement
 * A W A*. All functions are collective. */
#ifndef LMIN_CONE_METRIC_H
#define LMIN_CONE_METRIC_H

#include "cone/space.h"

typedef struct Crew Crew;

typedef struct {
  Pool pool;
  Space *space;
  double *factors;    /* R of the scalars and partners, at their places in a vector */
  double *blocks;     /* each block's own storage */
  double unit_weight; /* the size of a typical x over that of a typical s; 1 unless the caller sets it */
  bool triangular;    /* set from a point, so that R can be inverted */
  /* Of the eigenvectors behind an NT scaling; double unless the caller sets it. In single precision, the
   * scaled x and s match v to three digits at least. R is still a scaling, so that no residual suffers. */
  Precision precision;
  /* A projection then also minimises the part of x'Qx / 2 beside the diagonal: see affine/gram/projector.h.
   */
  bool has_couplings;
  Crew *crew; /* see psd_crew.h; or NULL */
} Metric;

typedef enum {
  MAP_POINT_OUT, /* x = R x~ */
  MAP_SLACK_IN,  /* s~ = R* s */
  MAP_POINT_IN,  /* x~ = R^-1 x; after metric_centre only */
  MAP_SLACK_OUT  /* s = R^-* s~; likewise */
} Map;

/* The caller destroys it also after a failure. */
LminCode metric_create(Space *space, Metric **metric);
void metric_destroy(Metric *metric);

/* Makes R e = centre, with R the Cholesky factor on a PSD block. A free coordinate of `centre` is its
 * factor, and must be positive. False if the centre is not in the interior. */
bool metric_centre(Metric *metric, const double *centre);
/* The Nesterov-Todd metric, in which x and s become one vector v, diagonal on PSD blocks and zero on free
 * coordinates. The caller sets `factors` for those. False if x or s is not in the interior. */
bool metric_nesterov_todd(Metric *metric, const double *x, const double *s, double *v);

/* `out` may be `in`. A NULL metric is the plain one, R = 1. */
void metric_map(const Metric *metric, const Space *space, Map map, const double *in, double *out);

/* A coordinate of a block: its index in the piece, and for a PSD block its position. */
typedef struct {
  int64_t index;
  int i, j;
} Spot;

/* This rank's nonzeros of a vector on one piece: values[k] stands at spots[where[k]]. */
typedef struct {
  int64_t count;
  const int32_t *where;
  const double *values;
} SparsePiece;

enum { WEIGHED_LANES = 8 }; /* vectors that are weighed together, as the lanes of one vector operation */

/* Asks for out[k * WEIGHED_LANES + lane] = (W a[lane]) at spots[k], for first <= k < count. The lanes that
 * are not in use may be overwritten. */
typedef struct {
  SparsePiece a[WEIGHED_LANES];
  int lanes;
  const Spot *spots;
  int64_t first, count;
  double *out;
} Weighing;

/* Allocates a SparsePiece for a count of entries over all ranks. Not collective; a failure is recorded. */
void metric_reserve(Space *space, int64_t entries);
/* Collective over the piece's grid only. */
void metric_weigh(const Metric *metric, int64_t piece, const Weighing *weighing);

/* This rank's tile of a PSD piece's W, with both triangles. Not collective. */
const double *psd_weight(const Metric *metric, int64_t piece);
/* As metric_weigh, for any such tile. */
void psd_weigh_by(const Tile *tile, Workspace *work, const double *w, const Weighing *weighing);
/* What that needs for whole blocks up to this order, and lanes of so many entries. A failure is recorded. */
Workspace *psd_weighing_workspace(int64_t order, int64_t entries, Pool *pool);

/* The weight of a second-order cone as a diagonal matrix and two terms of rank one, W = D + p p' - q q',
 * where D - q q' is positive definite. Only the first two coordinates differ from the rest in D. */
enum { SPLIT_HEADS = 2 };
typedef struct {
  const double *p, *q;       /* by coordinate of the piece; they lie in the space's workspace */
  double d[SPLIT_HEADS + 1]; /* the last entry stands for all further coordinates */
} SplitWeight;

/* For a piece that is a second-order cone. Not collective. */
SplitWeight second_order_split(const Metric *metric, int64_t piece);

#endif /* LMIN_CONE_METRIC_H */
