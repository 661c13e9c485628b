/* The coordinates in which an interior point E is the identity e, and its inner product the plain one
 * (Renegar 2014, section 5). In the standard form E is a point x = R x~; in the inequality form it is a
 * slack, and s~ = R* s. The kept side is the affine set e + L, and the other lies along the complement of L.
 *
 * Free coordinates have no eigenvalue, so they have no length either: they follow the others, and are zero in
 * every vector of the frame. So the norm of A x >= b is that of its slacks, as in Renegar's. Collective. */
#ifndef LMIN_PATH_CONIC_RENEGAR_FRAME_H
#define LMIN_PATH_CONIC_RENEGAR_FRAME_H

#include "affine/gram/projector.h"
#include "model/solution/solution.h"

typedef struct {
  Pool pool;
  Conic *conic;
  Space *space;
  Side side; /* the one that is kept feasible */
  ScaledProjector *scaled;

  /* R is `unit` times the metric. At a multiple of the identity there is no metric, and the projector is the
   * conic's plain one, with its singletons. */
  Metric *metric;
  double unit;
  Projector *projector;
  double row_gain; /* |A R z| / |z| for a typical z, without the unit */
  double defect;   /* the part of that image which one projection leaves */
  bool is_coarse;  /* frame_project needs no more than single precision; false unless the caller sets it */
  bool is_inexact; /* the free coordinates of some projection did not settle */

  double *pull;                      /* the last change of the free coordinates */
  double *scratch, *target, *step_y; /* a vector, and two row vectors */
} Frame;

/* It borrows `scaled`, which need not have been analysed, for any centre but a multiple of the identity. */
LminCode frame_create(Conic *conic, ScaledProjector *scaled, Side side, Frame **frame);
/* Accepts NULL. */
void frame_destroy(Frame *frame);
/* `centre` is E, or the slack at E. If it is too near the boundary, *factored is false, and the frame is of
 * no use until it has another. */
LminCode frame_centre(Frame *frame, const double *centre, bool *factored);

/* v <- its orthogonal projection on L. */
void frame_project(Frame *frame, double *v);
/* The same for a unit vector of an LP, as one column of the projector. */
void frame_project_unit(Frame *frame, double *v);

/* The shortest vector of a side's affine set. Returns the size of what it was computed from. */
double frame_offset(Frame *frame, Side side, double *offset);

/* The conic's x, or its row vector y, for the point of that side's affine set that is nearest to z. */
void frame_restore_point(Frame *frame, Side side, const double *z, double *point);
/* The same for a direction of L. */
void frame_restore_ray(Frame *frame, const double *v, double *ray);
/* The kept side's vector in the cone: the conic's x itself, or the slack of its row vector y. */
void frame_kept_vector(const Frame *frame, const double *point, double *z);
/* Takes such a vector into the frame. */
void frame_reduce_vector(Frame *frame, double *z);
/* After a frame_offset that left the frame inexact: the free direction that ran off, as a ray of x. */
void frame_runaway_ray(Frame *frame, double *ray);

#endif /* LMIN_PATH_CONIC_RENEGAR_FRAME_H */
