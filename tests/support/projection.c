#include "support/projection.h"

const BackendCase backend_cases[BACKEND_CASES] = {{"auto", {GRAM_AUTO, 0, 0}, 1e-9},
                                                  {"sparse", {GRAM_SPARSE, 0, 0}, 1e-9},
                                                  {"sparse, spread", {GRAM_SPARSE, 0, 1}, 1e-9},
                                                  {"dense", {GRAM_DENSE, 0, 0}, 1e-9},
                                                  {"dense on a grid", {GRAM_DENSE, 0, 1}, 1e-9},
                                                  {"cg", {GRAM_CG, 0, 0}, 1e-6}};

typedef struct {
  const DenseConic *dense;
  const Space *space;
  const Metric *metric;
  Projector *projector;
  double tolerance;
} Subject;

static double *blank_rows(const Subject *subject) {
  double *rows = scratch_numbers(subject->dense->conic->row_size);
  for (int64_t i = 0; i < subject->dense->conic->row_size; i++) rows[i] = NAN;
  return rows;
}

static double *copy_of(const Subject *subject, const double *x) {
  double *copy = blank_share(subject->space);
  vector_copy(subject->space->size, x, copy);
  return copy;
}

/* x is the projection of `start` exactly if it is feasible and the step is R* A* of some multipliers. */
static void assert_is_projection(const Subject *subject, const double *target, const double *start,
                                 const double *x, const double *dy, double tolerance) {
  const DenseConic *dense = subject->dense;
  double *unscaled = blank_share(subject->space), *step = dense_conic_adjoint(dense, dy);
  metric_map(subject->metric, subject->space, MAP_POINT_OUT, x, unscaled);
  const double *wanted = target ? dense->b : scratch_numbers(dense->rows);
  assert_at_most(largest_difference(dense->rows, dense_conic_apply(dense, unscaled), wanted), tolerance);
  metric_map(subject->metric, subject->space, MAP_SLACK_IN, step, step);
  vector_add(subject->space->size, 1, start, step);
  assert_at_most(largest_difference(subject->space->size, step, x), 1e-10);
}

static void assert_one_solve_projects(const Subject *subject) {
  const Space *space = subject->space;
  const double *b = subject->dense->conic->b, *start = share_of(space, whole_random(space, 1));
  double *x = copy_of(subject, start), *dy = blank_rows(subject);
  projector_project(subject->projector, b, x, dy);
  assert_is_projection(subject, b, start, x, dy, subject->tolerance);

  double *again = copy_of(subject, x);
  projector_project(subject->projector, b, again, NULL);
  assert_at_most(largest_difference(space->size, again, x), 10 * subject->tolerance);

  const double *other = share_of(space, whole_random(space, 2));
  double *along = copy_of(subject, other);
  projector_project(subject->projector, NULL, along, dy);
  assert_is_projection(subject, NULL, other, along, dy, subject->tolerance);
  assert_near(space_dot(space, along, x), space_dot(space, along, start), 100 * subject->tolerance);
}

static void assert_refinement_reaches_rounding(const Subject *subject) {
  const Space *space = subject->space;
  const double *b = subject->dense->conic->b, *start = share_of(space, whole_random(space, 3));
  double *x = copy_of(subject, start), *dy = blank_rows(subject), *unscaled = blank_share(space);
  assert_at_most(projector_project_finely(subject->projector, b, 1e-12, x, dy, unscaled), 1e-12);
  assert_is_projection(subject, b, start, x, dy, 2e-12);
  metric_map(subject->metric, space, MAP_POINT_OUT, x, x);
  assert_at_most(largest_difference(space->size, x, unscaled), 1e-11);
}

/* Of the first and last scalar, and of the last partner, of each rank. */
static void assert_columns(const Subject *subject) {
  const Space *space = subject->space;
  for (int owner = 0; owner < world->size; owner++) {
    const int64_t scalars = space->layout->scalars;
    int64_t picks[3] = {scalars > 0 ? 0 : -1, scalars - 1, space->boxes > 0 ? space->size - 1 : -1};
    MPI_Bcast(picks, 3, MPI_INT64_T, owner, world->comm);
    for (int k = 0; k < 3; k++) {
      if (picks[k] < 0) continue;
      double *unit = scratch_numbers(space->size), *x = blank_share(space), *dy = blank_rows(subject);
      if (world->rank == owner) unit[picks[k]] = 1;
      projector_column(subject->projector, owner, picks[k], x, dy);
      assert_is_projection(subject, NULL, unit, x, dy, subject->tolerance);
    }
  }
}

static void assert_all(const Subject *subject) {
  assert_one_solve_projects(subject);
  assert_refinement_reaches_rounding(subject);
  assert_columns(subject);
}

static double *interior_point(const Space *space, uint64_t seed) {
  double *point = share_of(space, whole_planted(space, seed, random_spectrum(space, seed, 0.4, 2.5)));
  space_fill_free(space, 1.7, point);
  return point;
}

static void assert_factors(Projector *projector) {
  bool factored = false;
  assert_ok(projector_factor(projector, &factored));
  assert_true(factored);
}

GramFacts assert_projects(const DenseConic *dense, double tolerance, GramFacts *scaled_facts) {
  Space *space = dense->conic->space;
  Metric *metric = NULL;
  assert_ok(metric_create(space, &metric));
  Subject plain = {dense, space, NULL, NULL, tolerance}, scaled = {dense, space, metric, NULL, tolerance};
  assert_ok(conic_plain_projector(dense->conic, &plain.projector));
  assert_all(&plain);

  assert_ok(projector_create(dense->conic, metric, &scaled.projector));
  assert_true(metric_centre(metric, interior_point(space, 1)));
  assert_factors(scaled.projector);
  assert_all(&scaled);
  assert_true(
      metric_nesterov_todd(metric, interior_point(space, 2), interior_point(space, 3), blank_share(space)));
  assert_factors(scaled.projector);
  /* The two may share one factor, so they take turns. */
  assert_one_solve_projects(&plain);
  assert_one_solve_projects(&scaled);
  if (scaled_facts) *scaled_facts = *projector_facts(scaled.projector);
  projector_destroy(scaled.projector);
  metric_destroy(metric);
  assert_one_solve_projects(&plain);
  return *projector_facts(plain.projector);
}
