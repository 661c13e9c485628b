/* The level-set problem of Renegar (2014), Theorem 2.2, in a Frame:
 *
 *   max lambda_min(X)  s.t.  X in e + L,  <pi(C), X - e> = val - <C,E>.
 *
 * A point carries its own val, so one Level serves for all of them. Functions are collective. */
#ifndef LMIN_PATH_CONIC_RENEGAR_LEVEL_H
#define LMIN_PATH_CONIC_RENEGAR_LEVEL_H

#include "path/conic/renegar/frame.h"

typedef struct {
  Pool pool;
  Frame *frame;
  Space *space;
  double *normal;      /* pi(C) / |pi(C)|, where C is the cost that the kept side minimises */
  double cost_norm;    /* |pi(C)|; zero if it is mere rounding, and every feasible point is optimal */
  double normal_trace; /* <normal, e> */
} Level;

/* The arguments are those of frame_create. */
LminCode level_create(Conic *conic, ScaledProjector *scaled, Side side, Level **level);
/* Accepts NULL. */
void level_destroy(Level *level);
/* As frame_centre. */
LminCode level_centre(Level *level, const double *centre, bool *factored);

/* <C,E> - val at x. */
double level_depth(const Level *level, const double *x);
/* x = e - pi(C) / |pi(C)|, on the ray of Renegar's U_0. */
void level_steepest_point(const Level *level, double *x);

/* Projects v on the directions within a level, Renegar's (18), and returns the norm of the result.
 * `is_unit` says that v is a unit vector of an LP. */
double level_project(Level *level, bool is_unit, double *v);
/* Takes x back to e + L, from which rounding makes it drift. */
void level_settle(Level *level, double *x);

/* Moves x along its ray from e, from lambda_min = least < 1 to lambda_min = wanted. With wanted = 0 that is
 * the radial step Z(X). Not collective. */
void level_slide(const Level *level, double least, double wanted, double *x);

/* The point of the other side that a (sub)gradient of lambda_min stands for, as for frame_restore_point. It
 * is feasible if the gradient's projection is zero. Uses up the gradient. False if there is no such point. */
bool level_multipliers(Level *level, double *gradient, double *point);

#endif /* LMIN_PATH_CONIC_RENEGAR_LEVEL_H */
