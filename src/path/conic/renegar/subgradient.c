#include "path/conic/renegar/subgradient.h"

#include <math.h>

enum { STEPS_BETWEEN_SETTLINGS = 1024 };
/* A subgradient has norm 1. A projection shorter than this is rounding, and has no direction. */
static const double ZERO_SLOPE = 1e-13;
/* Any lambda_min of 1 or more shows that the problem is unbounded, so a line search need go no higher. */
static const double CEILING = 2;
/* Of a step's length: a rough eigenpair's residual. From 0.05 to 0.3, max-cut and theta take the same steps.
 */
static const double ROUGH_RESIDUAL = 0.3;

LminCode subgradient_create(Level *level, bool searches, Subgradient **out) {
  const Space *space = level->space;
  Subgradient *method = *out = POOL_OBJECT(space->team, Subgradient);
  if (method) {
    method->level = level;
    double **vectors[] = {&method->x, &method->best, &method->gradient_sum, &method->gradient,
                          &method->direction};
    for (size_t k = 0; k < sizeof vectors / sizeof *vectors; k++)
      *vectors[k] = space_new_vector(space, &method->pool);
    if (searches) method->lines = POOL_NEW(&method->pool, Line, space->size + 1);
  }
  return team_agree(space->team);
}

void subgradient_destroy(Subgradient *method) {
  if (method) pool_release(&method->pool);
}

/* The steps raise what Lanczos finds, so with one start they would hide the least eigenvectors from it. */
static void evaluate(Subgradient *method) {
  const LanczosRule rule = {ROUGH_RESIDUAL * method->length, 0, (uint64_t)method->steps};
  method->least = space_least_eigenpair(method->level->space, method->x, method->is_rough ? &rule : NULL,
                                        method->gradient);
}

void subgradient_visit(Subgradient *method, StateVisitor *visitor) {
  visitor->scope = "subgradient";
  state_count(visitor, "steps", &method->steps);
  state_flag(visitor, "is_at_top", &method->is_at_top);
  state_number(visitor, "length", &method->length);
  state_number(visitor, "best_least", &method->best_least);
  state_vector(visitor, "x", method->x);
  state_vector(visitor, "best", method->best);
  state_vector(visitor, "gradient_sum", method->gradient_sum);
  if (visitor->loading) evaluate(method);
}

void subgradient_start(Subgradient *method, const double *x, double radius, double count) {
  const int64_t size = method->level->space->size;
  if (x != method->x) vector_copy(size, x, method->x);
  level_settle(method->level, method->x);
  method->length = radius / sqrt(count);
  method->steps = 0;
  method->is_at_top = false;
  evaluate(method);
  vector_copy(size, method->x, method->best);
  method->best_least = method->least;
}

/* The summit of the line competes for the best iterate. Always stepping to it would jam at a kink, so the
 * step is the nearest one that keeps Theorem 3.1: every length from h to 2 (lambda* - lambda) / slope - h
 * gains as much on the optimum as h does, and the summit's value is a lower bound on lambda*. */
static double search_length(Subgradient *method, double slope) {
  const Space *space = method->level->space;
  const Summit summit = line_search(space, method->x, method->direction, CEILING, method->lines);
  if (summit.value > method->best_least) {
    vector_combine(space->size, 1, method->x, summit.length, method->direction, method->best);
    method->best_least = summit.value;
  }
  const double longest = 2 * (summit.value - method->least) / slope - method->length;
  return fmax(method->length, fmin(summit.length * slope, longest));
}

void subgradient_step(Subgradient *method) {
  Level *level = method->level;
  const Space *space = level->space;
  vector_copy(space->size, method->gradient, method->direction);
  const double slope = level_project(level, space->layout->shape.block_count == 0, method->direction);
  method->is_at_top = slope <= ZERO_SLOPE;
  const bool is_first = method->steps++ == 0;
  if (method->is_at_top) {
    vector_copy(space->size, method->gradient, method->gradient_sum);
    return;
  }
  const double weight = (method->lines ? search_length(method, slope) : method->length) / slope;
  vector_add(space->size, weight, method->direction, method->x);
  vector_combine(space->size, is_first ? 0 : 1, method->gradient_sum, weight, method->gradient,
                 method->gradient_sum);
  if (method->steps % STEPS_BETWEEN_SETTLINGS == 0) level_settle(level, method->x);
  evaluate(method);
  if (!(method->least > method->best_least)) return;
  vector_copy(space->size, method->x, method->best);
  method->best_least = method->least;
}
