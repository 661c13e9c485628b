/* An answer to a Model, in the Model's terms. */
#ifndef LMIN_MODEL_SOLUTION_SOLUTION_H
#define LMIN_MODEL_SOLUTION_SOLUTION_H

#include "model/solution/factors.h"

/* The two sides of a Model. */
typedef enum { SIDE_PRIMAL, SIDE_DUAL, SIDE_COUNT } Side;

/* For LMIN_INFEASIBLE, the side of the user's multipliers holds the ray. For LMIN_UNBOUNDED, the side of
 * the user's variables holds a feasible point, and `ray` a direction for that side. */
typedef struct {
  Pool pool;
  LminStatus status;
  /* point[SIDE_PRIMAL] is this rank's part of x, as plain entries; point[SIDE_DUAL] is y by held row. */
  double *point[SIDE_COUNT];
  /* NULL if the blocks are whole. Otherwise all PSD blocks are here, point[SIDE_PRIMAL] has the rest alone
   * (plain_part.h), and there is no ray unless solution_add_ray has made one. */
  Factors *factors;
  bool has[SIDE_COUNT]; /* a side that is missing is zero */
  double *ray;
  /* The blocks of a ray of x, if those of the point are factored; `ray` then has the plain part. */
  Factors *ray_factors;
  double stated_objective, stated_bound; /* after solution_read: what the file says they are, or NaN */
} Solution;

/* The side that holds the user's variables. */
static inline Side model_user_side(const Model *model) {
  return model->statement.is_dual ? SIDE_DUAL : SIDE_PRIMAL;
}

static inline Side other_side(Side side) {
  return side == SIDE_PRIMAL ? SIDE_DUAL : SIDE_PRIMAL;
}

/* The length on this rank of a vector for that side. */
static inline int64_t model_side_size(const Model *model, Side side) {
  return side == SIDE_PRIMAL ? model->layout->size : model_held_rows(model).count;
}

/* Collective. All zeros, with no side. */
LminCode solution_create(const Model *model, Solution **solution);
/* Collective. Likewise with factored PSD blocks. */
LminCode solution_create_factored(const Model *model, Solution **solution);
/* Collective. Gives a factored Solution a ray of zeros. */
LminCode solution_add_ray(const Model *model, Solution *solution);
/* Accepts NULL. */
void solution_destroy(Solution *solution);

/* The ray in the place of the user's variables. It borrows the Solution's arrays: do not destroy it. */
static inline Solution solution_ray_view(const Model *model, const Solution *solution) {
  Solution view = {.factors = solution->ray_factors};
  view.point[model_user_side(model)] = solution->ray;
  return view;
}

/* These three are collective, and make a new Solution, which is NULL after a failure. */

/* In the same form. */
LminCode solution_copy(const Model *model, const Solution *solution, Solution **copy);
/* With whole blocks, from either form. */
LminCode solution_expand(const Model *model, const Solution *solution, Solution **whole);
/* From whole blocks, all PSD, to a V of this width and no S. A block's columns are orthogonal, longest first:
 * its eigenvectors times the roots of their eigenvalues, roughly so unless the others' are small. Columns are
 * zero beyond the block's order, and for eigenvalues below zero. */
LminCode solution_factor(const Model *model, const Solution *whole, int64_t width, Solution **factored);

#endif /* LMIN_MODEL_SOLUTION_SOLUTION_H */
