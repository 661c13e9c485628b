#include "path/conic/interior_search.h"

#include <math.h>

#include "dist/reduce.h"

enum { STEPS_BETWEEN_TESTS = 10 };          /* a test costs about a step */
enum { STEPS_BETWEEN_RESTARTS = 40 };       /* a restart loses Anderson's history */
static const double LEAST_DEPTH = 1e-8;     /* of a typical eigenvalue: a smaller lambda_min counts as zero */
static const double LEAST_SIZE = 1e-6;      /* of that eigenvalue, where the affine set passes through zero */
static const double POINT_PER_LIFT = 4;     /* |x| / |lift| that sigma aims at */
static const double SIGMA_CHANGE = 4;       /* the largest factor in one restart */
static const double LEVEL_RISE = 10;        /* residuals by which the level may still rise */
static const double AIMED_RESIDUAL = 1e-14; /* of a typical eigenvalue, for the found point's projection */

LminCode interior_search_create(Interior *interior, Side side, int64_t most_steps, InteriorSearch **out) {
  Run *run = interior->run;
  Conic *conic = run->conic;
  InteriorSearch *search = *out = POOL_OBJECT(run->team, InteriorSearch);
  if (team_agree(run->team) != LMIN_OK || !search) return run->team->code;
  *search = (InteriorSearch){search->pool, interior, side, .most_steps = most_steps};
  TRY(splitting_create(conic, conic->b, conic->c, run->anderson_depth, &search->splitting));

  /* Start from the affine set's least point. */
  Splitting *splitting = search->splitting;
  splitting->form = side == SIDE_PRIMAL ? SPLIT_PRIMAL_CENTRE : SPLIT_DUAL_CENTRE;
  if (side == SIDE_DUAL) vector_copy(conic->space->size, conic->c, splitting->z);
  projector_project(splitting->projector, side == SIDE_PRIMAL ? conic->b : NULL, splitting->z, NULL);
  const double degree = (double)conic->space->degree;
  search->size = fmax(space_norm(conic->space, splitting->z) / sqrt(degree), LEAST_SIZE);
  splitting->sigma = search->size * degree / POINT_PER_LIFT;
  return LMIN_OK;
}

void interior_search_destroy(InteriorSearch *search) {
  if (!search) return;
  splitting_destroy(search->splitting);
  pool_release(&search->pool);
}

static SearchResult test_point(InteriorSearch *search) {
  Run *run = search->interior->run;
  Splitting *splitting = search->splitting;
  const SplitPoint *point = &splitting->point;
  const double least = space_lambda_min(splitting_space(splitting), point->w),
               threshold = LEAST_DEPTH * search->size;
  run->ledger->progress.lambda_min = least;
  run->ledger->is_fresh = true;
  /* The level is where lambda_min is heading. Half of it is deep enough. */
  const bool is_last = search->steps >= search->most_steps;
  if (least > threshold && (least >= fmin(point->level / 2, search->size) || is_last)) {
    if (search->side == SIDE_PRIMAL)
      projector_project_finely(splitting->projector, splitting->b, AIMED_RESIDUAL * search->size, point->w,
                               NULL, NULL);
    interior_set(search->interior, search->side, search->side == SIDE_PRIMAL ? point->w : point->y);
    return SEARCH_FOUND;
  }
  if (point->level + LEVEL_RISE * splitting->residual <= threshold || !isfinite(least)) return SEARCH_NONE;
  return is_last ? SEARCH_GAVE_UP : SEARCH_GOING;
}

SearchResult interior_search_step(InteriorSearch *search) {
  Run *run = search->interior->run;
  Splitting *splitting = search->splitting;
  splitting_step(splitting);
  run_count_step(run, STEP_INTERIOR);
  search->steps++;
  if (search->steps % STEPS_BETWEEN_TESTS != 0 && search->steps < search->most_steps) return SEARCH_GOING;
  SearchResult result = test_point(search);
  broadcast_bytes(run->team, &result, sizeof result);
  if (result == SEARCH_GOING && search->steps % STEPS_BETWEEN_RESTARTS == 0) {
    /* Keep the lift as large as the point, as far as the level is in doubt. */
    const Space *space = run->conic->space;
    const double ratio = space_norm(space, splitting->point.x) / space_norm(space, splitting->point.lift);
    const double factor = fmin(fmax(sqrt(ratio / POINT_PER_LIFT), 1 / SIGMA_CHANGE), SIGMA_CHANGE);
    splitting->sigma *= factor;
    vector_scale(space->size, factor, splitting->point.lift);
    splitting_restart(splitting);
  }
  return result;
}

void interior_search_visit(InteriorSearch *search, StateVisitor *visitor) {
  visitor->scope = "search";
  state_count(visitor, "steps", &search->steps);
  state_number(visitor, "size", &search->size);
  splitting_visit(search->splitting, visitor);
}
