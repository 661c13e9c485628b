/* The augmented Lagrangian of a sparse form at X = V V', with V on the frames' manifold and the slacks
 * minimised out. Each other row, with the residual r and the penalty W = rho / its squared length, adds
 *
 *   max { -u r - (u - y)^2 / (2 W) : u within the slacks' limits }
 *
 * to <C,X>. The best u, with the pins' own multipliers, is the *estimate*, and S = C - A* estimate is the
 * dual slack. Half of the gradient is S V, and half of the Hessian takes a tangent D to the tangent part of
 * S D + A*(W A(V D' + D V')) V, where a row whose estimate is at a limit has no W.
 *
 * A *face* is a row that sets rank-one terms of one sign to zero, and has nothing else. It has no interior,
 * and often no best multiplier, so it is taken as the linear equations V'v = 0: its estimate is a fixed
 * multiple of rho, which is their penalty, and each term has a *force*, their multiplier. Half of the
 * gradient gains v force'.
 *
 * Vectors are those of a FormShare. All is collective. */
#ifndef LMIN_PATH_LOW_RANK_STEPS_LAGRANGIAN_H
#define LMIN_PATH_LOW_RANK_STEPS_LAGRANGIAN_H

#include "path/low_rank/steps/frames.h"
#include "path/low_rank/steps/slacks.h"

typedef struct {
  Pool pool;
  const FormShare *share;
  Frames frames;
  Slacks slacks;
  double *weight;       /* by row: W / rho, which is 0 for a pin of a frame and for an empty row */
  double *face;         /* by row: estimate / (rho typical_entry) for a face, which has no weight; else 0 */
  bool *is_of_face;     /* by rank-one term */
  double typical_entry; /* of X; the caller sets it */
  int64_t penalised;    /* rows with a weight, on all ranks */

  DistFactor v; /* the slacks' rows play no part */
  double *y, rho;
  double *forces; /* a row like those of V for each rank-one term */
  bool has_cost;  /* otherwise C counts as zero */
  /* The problem may be moved inward: to X = V V' + shift[SIDE_PRIMAL] I, and to C - shift[SIDE_DUAL] I.
   * With dense rows, the former moves only the slacks. */
  double shift[SIDE_COUNT];

  /* These follow from those. */
  double *residual; /* with the slacks at their shift */
  double *estimate;
  double *curvature;   /* by row: W, or 0 at a limit */
  double *normal;      /* by pin: its entry of A* estimate */
  double *slack;       /* S, by entry; the partition has it too */
  double *weights;     /* S, by rank-one term */
  double *stiffness;   /* likewise, from lagrangian_stiffen */
  double *images;      /* of V, by rank-one term */
  DistFactor gradient; /* S V */

  double *mixed, *square;               /* scratch, by entry */
  double *other_images, *other_weights; /* by rank-one term */
  int images_width;
  double *image; /* by row */
} Lagrangian;

/* `v` has no columns yet. */
LminCode lagrangian_create(const FormShare *share, Lagrangian **lagrangian);
/* Accepts NULL. */
void lagrangian_destroy(Lagrangian *lagrangian);
LminCode lagrangian_visit(Lagrangian *lagrangian, StateVisitor *visitor);

/* After a change to anything. It puts V on the manifold. */
LminCode lagrangian_begin(Lagrangian *lagrangian);
/* out = half of the Hessian times a tangent d, whose ghosts it brings up to date. */
void lagrangian_hessian(Lagrangian *lagrangian, DistFactor *d, DistFactor *out);
/* out = the tangent part of A*(W A(D D')) V: what the gradient gains as a straight step D leaves the curved
 * valley of the penalty. */
void lagrangian_bend(Lagrangian *lagrangian, DistFactor *d, DistFactor *out);
/* Not collective. move = the way from V to the retraction of V + t d. */
void lagrangian_retract(const Lagrangian *lagrangian, const DistFactor *d, double t, DistFactor *move);
/* By how much the function changes on such a way, without the cancellation of a difference. */
double lagrangian_change(Lagrangian *lagrangian, DistFactor *move);
void lagrangian_move(Lagrangian *lagrangian, const DistFactor *move);
/* The sum of (estimate - y)^2 / (2 W): what the dual function gains at least by the update of y. */
double lagrangian_dual_gain(const Lagrangian *lagrangian);

/* V <- V Q as in dist_factor_rotate, with the forces. */
LminCode lagrangian_rotate(Lagrangian *lagrangian, const double *vectors, int kept, int width);
/* Not collective. The method of multipliers' update of y and the forces. */
void lagrangian_update(Lagrangian *lagrangian);
/* Takes y for the estimate and the slack, and zero for the gradient. No step may follow. */
void lagrangian_fall_back(Lagrangian *lagrangian);
/* Finds how stiff the faces must be, where the bound may lose `margin`. */
LminCode lagrangian_stiffen(Lagrangian *lagrangian, double margin);
/* Not collective. The estimate, with the faces that stiff. */
void lagrangian_multipliers(const Lagrangian *lagrangian, double *y);
/* rows = A(X) - b, for the X with the entries x and V's images. */
void lagrangian_residual(const Lagrangian *lagrangian, const double *x, double *rows);
/* Not collective. The sums of |weight| |image|^2 over the faces' terms, and of weight |image|^2 over C's. */
double lagrangian_face_penalty(const Lagrangian *lagrangian);
double lagrangian_rank_one_cost(const Lagrangian *lagrangian);

/* These three are not collective. The time of a product with the Hessian and its part of a solve. */
double lagrangian_flops(double vertices, double edges, double terms, double width);
double lagrangian_product_flops(const Lagrangian *lagrangian);
/* x = the entries of W W'. */
void lagrangian_entries(Lagrangian *lagrangian, const DistFactor *w, double *x);

#endif /* LMIN_PATH_LOW_RANK_STEPS_LAGRANGIAN_H */
