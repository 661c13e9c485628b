#include "path/conic/renegar/frame.h"

#include <math.h>

#include "affine/matrix.h"
#include "dist/random.h"
#include "dist/reduce.h"

enum { PROBES = 4, MOST_ROUNDS = 100 };
/* A free coordinate's factor, over the one that would make it as heavy as the coordinates that it moves. The
 * square is both the gain of a round in project_with_frees and the cost in the Gram matrix's condition. */
static const double FREE_STRETCH = 3e3;
static const double FINE_DEFECT = 1e-12;  /* a projection that leaves more is refined */
static const double COARSE_DEFECT = 1e-7; /* the same beside a gradient in single precision */

/* A fixed random vector, the same on any rank count, that is zero on free coordinates and partners. */
static void fill_probe(const Space *space, uint64_t seed, double *z) {
  vector_zero(space->size, z);
  for (int64_t k = space->frees; k < space->layout->size; k++)
    z[k] = random_signed(seed, (uint64_t)layout_global(space->layout, k));
}

/* How far a unit step in the cone's coordinates moves each row, squared. */
static void find_row_reach(Frame *frame, double *reach) {
  const Space *space = frame->space;
  const double *factors = frame->metric->factors;
  const int64_t boxed = space_boxed_offset(space), partner = space_partner_offset(space);
  vector_zero(frame->conic->rows, reach);
  for (uint64_t probe = 0; probe < PROBES; probe++) {
    fill_probe(space, probe, frame->scratch);
    metric_map(frame->metric, space, MAP_POINT_OUT, frame->scratch, frame->scratch);
    for (int64_t k = 0; k < space->boxes; k++)
      frame->scratch[boxed + k] *= factors[partner + k] / hypot(factors[boxed + k], factors[partner + k]);
    conic_apply_rows(frame->conic, frame->scratch, frame->step_y);
    for (int64_t i = 0; i < frame->conic->rows; i++) reach[i] += frame->step_y[i] * frame->step_y[i] / PROBES;
  }
}

static void stretch_free_coordinates(Frame *frame) {
  const Matrix *matrix = frame->conic->matrix;
  double *reach = frame->target;
  const Linking *linking = &frame->conic->linking;
  find_row_reach(frame, reach);
  vector_zero(linking->count, linking->whole);
  for (int64_t k = 0; k < linking->entry_count; k++) {
    const LinkingEntry entry = linking->entries[k];
    if (reach[entry.row] > 0) linking->whole[entry.column] += entry.value * entry.value / reach[entry.row];
  }
  vector_zero(matrix->scalars, frame->scratch);
  linking_collect(linking, frame->scratch);
  for (int64_t k = 0; k < frame->space->frees; k++) {
    double weight = frame->scratch[k];
    for (int64_t entry = matrix->start[k]; entry < matrix->start[k + 1]; entry++)
      if (reach[matrix->row[entry]] > 0)
        weight += matrix->value[entry] * matrix->value[entry] / reach[matrix->row[entry]];
    frame->metric->factors[k] = FREE_STRETCH / (weight > 0 ? sqrt(weight) : 1);
  }
}

/* R e = E for a point. For a slack R* S = e, which is R e = S^-1. */
static LminCode set_metric(Frame *frame, const double *centre, bool *factored) {
  Space *space = frame->space;
  double *point = frame->scratch;
  TRY(scaled_projector_analyse(frame->conic, frame->scaled));
  frame->metric = frame->scaled->metric;
  frame->projector = frame->scaled->projector;
  vector_copy(space->size, centre, point);
  space_fill_free(space, 1, point);
  bool is_set = metric_centre(frame->metric, point);
  if (is_set && frame->side == SIDE_DUAL) {
    space_set_identity(space, 1, point);
    metric_map(frame->metric, space, MAP_SLACK_OUT, point, point);
    space_fill_free(space, 1, point);
    is_set = metric_centre(frame->metric, point);
  }
  if (is_set && space->total_frees > 0) stretch_free_coordinates(frame);
  *factored = is_set;
  return is_set ? projector_factor(frame->projector, factored) : LMIN_OK;
}

/* Zero unless the centre is a positive multiple of the identity. */
static double multiple_of_identity(Frame *frame, const double *centre) {
  const Space *space = frame->space;
  if (space->total_frees > 0) return 0;
  if (space->degree == 0) return 1;
  const double mean = space_trace(space, centre) / (double)space->degree;
  space_set_identity(space, mean, frame->scratch);
  const bool is_multiple = space_distance(space, centre, frame->scratch) <= 1e-13 * space_norm(space, centre);
  return broadcast_value(space->team, is_multiple ? mean : 0);
}

/* Projects a probe, and sees what is left of its image. */
static void gauge_projector(Frame *frame) {
  double *z = frame->scratch, *image = frame->step_y, norms[2];
  fill_probe(frame->space, PROBES, z);
  const double length = space_norm(frame->space, z);
  for (int pass = 0; pass < 2; pass++) {
    if (pass > 0) projector_project(frame->projector, NULL, z, NULL);
    metric_map(frame->metric, frame->space, MAP_POINT_OUT, z, projector_scratch(frame->projector));
    conic_apply(frame->conic, projector_scratch(frame->projector), image);
    norms[pass] = conic_row_norm(frame->conic, image);
  }
  frame->row_gain = length > 0 ? norms[0] / length : 0;
  frame->defect = broadcast_value(frame->space->team, norms[0] > 0 ? norms[1] / norms[0] : 0);
}

static bool needs_refining(const Frame *frame) {
  return frame->defect > (frame->is_coarse ? COARSE_DEFECT : FINE_DEFECT);
}

LminCode frame_create(Conic *conic, ScaledProjector *scaled, Side side, Frame **out) {
  Frame *frame = *out = POOL_OBJECT(conic->team, Frame);
  if (frame) {
    *frame = (Frame){frame->pool, conic, conic->space, side, scaled, .unit = 1};
    frame->pull = POOL_NEW(&frame->pool, double, 2 * conic->space->frees);
    frame->scratch = space_new_vector(conic->space, &frame->pool);
    frame->target = conic_new_row_vector(conic, &frame->pool);
    frame->step_y = conic_new_row_vector(conic, &frame->pool);
  }
  return team_agree(conic->team);
}

void frame_destroy(Frame *frame) {
  if (frame) pool_release(&frame->pool);
}

LminCode frame_centre(Frame *frame, const double *centre, bool *factored) {
  const double multiple = multiple_of_identity(frame, centre);
  frame->metric = NULL;
  frame->unit = multiple <= 0 ? 1 : frame->side == SIDE_PRIMAL ? multiple : 1 / multiple;
  *factored = true;
  TRY(multiple > 0 ? conic_plain_projector(frame->conic, &frame->projector)
                   : set_metric(frame, centre, factored));
  if (*factored) gauge_projector(frame);
  return LMIN_OK;
}

static void map(const Frame *frame, Map which, const double *in, double *out) {
  metric_map(frame->metric, frame->space, which, in, out);
  vector_scale(frame->space->size, which == MAP_POINT_IN ? 1 / frame->unit : frame->unit, out);
}

static void project_once(Frame *frame, const double *target, bool finely, double *x, double *y) {
  double *step_y = y ? frame->step_y : NULL;
  if (finely)
    projector_project_finely(
        frame->projector, target,
        broadcast_value(frame->space->team, 1e-15 * frame->row_gain * space_norm(frame->space, x)), x, step_y,
        NULL);
  else
    projector_project(frame->projector, target, x, step_y);
  if (y) vector_add(frame->conic->row_size, 1 / frame->unit, step_y, y);
}

/* The proximal point method: each round draws the free coordinates toward where the last one left them, so
 * in the limit nothing draws them at all. */
static void project_with_frees(Frame *frame, const double *target, double *x, double *y) {
  const Space *space = frame->space;
  double *pull = frame->pull, *last = pull + space->frees, change = INFINITY;
  double size = space_norm(space, x);
  vector_zero(space->frees, last);
  for (int round = 0; round < MOST_ROUNDS; round++) {
    if (round > 0) vector_add(space->frees, 1, pull, x);
    project_once(frame, target, false, x, y);
    vector_combine(space->frees, 1, x, -1, last, pull);
    vector_copy(space->frees, x, last);
    double squares[2] = {vector_dot(space->frees, pull, pull), vector_dot(space->size, x, x)};
    reduce_sums(space->team, squares, 2);
    const double before = change;
    change = sqrt(squares[0]);
    size = fmax(size, sqrt(squares[1]));
    if (broadcast_flag(space->team,
                       round > 0 && !(change > 1e-15 * size && (round < 4 || change < 0.9 * before))))
      break;
  }
  frame->is_inexact |= broadcast_flag(space->team, !(change <= 1e-9 * size));
}

/* x += R* A* y, to the nearest point with A R x = b, or with A R x = 0. The free coordinates of x come in as
 * a linear term: those of R* A* y cancel them. They go out as what the equations need. y may be NULL. */
static void project_on_rows(Frame *frame, bool with_b, bool finely, double *x, double *y) {
  const Conic *conic = frame->conic;
  const double *target = with_b ? frame->target : NULL;
  if (with_b) vector_combine(conic->row_size, 1 / frame->unit, conic->b, 0, conic->b, frame->target);
  if (y) vector_zero(conic->row_size, y);
  if (frame->space->total_frees > 0) project_with_frees(frame, target, x, y);
  if (frame->space->total_frees == 0 || finely) project_once(frame, target, finely, x, y);
}

/* L is the null space of A R for a point, and its complement for a slack. */
static void keep_part_in_subspace(const Frame *frame, const double *null_part, double *v) {
  const bool is_point = frame->side == SIDE_PRIMAL;
  vector_combine(frame->space->size, is_point ? 0 : 1, v, is_point ? 1 : -1, null_part, v);
  space_fill_free(frame->space, 0, v);
}

void frame_project(Frame *frame, double *v) {
  vector_copy(frame->space->size, v, frame->scratch);
  project_on_rows(frame, false, needs_refining(frame), frame->scratch, NULL);
  keep_part_in_subspace(frame, frame->scratch, v);
}

void frame_project_unit(Frame *frame, double *v) {
  const Space *space = frame->space;
  if (space->total_frees > 0 || needs_refining(frame)) {
    frame_project(frame, v);
    return;
  }
  int64_t k = 0;
  while (k < space->size && v[k] == 0) k++;
  projector_column(frame->projector, k < space->size ? space->team->rank : -1, k, frame->scratch, NULL);
  keep_part_in_subspace(frame, frame->scratch, v);
}

double frame_offset(Frame *frame, Side side, double *offset) {
  const Space *space = frame->space;
  if (side == SIDE_PRIMAL)
    vector_zero(space->size, offset);
  else
    map(frame, MAP_SLACK_IN, frame->conic->c, offset);
  vector_copy(space->size, offset, frame->scratch);
  vector_scale(space->frees, 1 / FREE_STRETCH, frame->scratch);
  const double cost_size = space_norm(space, frame->scratch);
  project_on_rows(frame, side == SIDE_PRIMAL, true, offset, NULL);
  /* The first pass left the rounding of all that it took away. */
  if (side == SIDE_DUAL) project_once(frame, NULL, true, offset, NULL);
  vector_scale(space->frees, FREE_STRETCH, offset);
  const double size = side == SIDE_PRIMAL ? space_norm(space, offset) : cost_size;
  space_fill_free(space, 0, offset);
  return size;
}

static void restore(Frame *frame, Side side, bool is_point, const double *z, double *out) {
  const int64_t size = frame->space->size;
  double *x = side == SIDE_PRIMAL ? out : frame->scratch;
  if (side == SIDE_DUAL && is_point) {
    map(frame, MAP_SLACK_IN, frame->conic->c, x);
    vector_combine(size, 1, z, -1, x, x);
  } else {
    vector_copy(size, z, x);
  }
  project_on_rows(frame, side == SIDE_PRIMAL && is_point, true, x, side == SIDE_DUAL ? out : NULL);
  if (side == SIDE_PRIMAL) map(frame, MAP_POINT_OUT, x, x);
}

void frame_restore_point(Frame *frame, Side side, const double *z, double *point) {
  restore(frame, side, true, z, point);
}

void frame_restore_ray(Frame *frame, const double *v, double *ray) {
  restore(frame, frame->side, false, v, ray);
}

void frame_reduce_vector(Frame *frame, double *z) {
  map(frame, frame->side == SIDE_PRIMAL ? MAP_POINT_IN : MAP_SLACK_IN, z, z);
  space_fill_free(frame->space, 0, z);
}

void frame_kept_vector(const Frame *frame, const double *point, double *z) {
  if (frame->side == SIDE_PRIMAL) {
    vector_copy(frame->space->size, point, z);
  } else {
    conic_adjoint(frame->conic, point, z);
    vector_combine(frame->space->size, 1, frame->conic->c, -1, z, z);
  }
}

void frame_runaway_ray(Frame *frame, double *ray) {
  vector_zero(frame->space->size, ray);
  vector_add(frame->space->frees, -1, frame->pull, ray);
  map(frame, MAP_POINT_OUT, ray, ray);
}
