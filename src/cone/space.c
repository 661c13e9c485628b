#include "cone/space.h"

#include <math.h>

#include "cone/cone.h"
#include "dist/reduce.h"

enum { LARGEST_TESTED_ORDER = 200 };

static Cone orthant(int64_t offset, int64_t size) {
  return (Cone){&orthant_spectral, &orthant_metric, .offset = offset, .size = size};
}

static Cone block_cone(const Layout *layout, const Piece *piece) {
  const Block *block = &layout->shape.blocks[piece->block];
  return (Cone){.spectral = cone_ops(block->kind)->spectral,
                .metric = cone_ops(block->kind)->metric,
                .piece = piece,
                .block = block,
                .rotated = block_heads(block) == 2,
                .offset = piece->offset,
                .size = piece->size};
}

static void build_cones(Space *space) {
  const Layout *layout = space->layout;
  space->cones[0] = orthant(space->frees, layout->scalars - space->frees);
  for (int64_t k = 0; k < layout->piece_count; k++)
    *space_piece_cone(space, k) = block_cone(layout, &layout->pieces[k]);
  space->cones[space->cone_count - 1] = orthant(layout->size, space->boxes);
  int64_t metric_size = 0;
  FOR_EACH_CONE (cone, space) {
    cone->work = space->workspace;
    cone->spectral->allocate(cone, space->pool);
    cone->metric_offset = metric_size;
    metric_size += cone->metric_size;
    if (!cone->piece || piece_is_led_here(cone->piece))
      cone->value_offset = space->counted, space->counted += cone->value_count;
  }
  space->value_count = space->counted;
  FOR_EACH_CONE (cone, space) {
    if (cone->piece && !piece_is_led_here(cone->piece))
      cone->value_offset = space->value_count, space->value_count += cone->value_count;
  }
  space->values = POOL_NEW(space->pool, double, space->value_count);
}

static Space *dual_of(Space *space) {
  if (!shape_nonsymmetric_block(&space->layout->shape)) return space;
  Space *dual = POOL_COPY(space->pool, space, 1);
  Cone *cones = POOL_COPY(space->pool, space->cones, space->cone_count);
  if (!dual || !cones) return NULL;
  dual->cones = cones;
  dual->dual = space;
  FOR_EACH_CONE (cone, dual) cone->is_of_slacks = true;
  return dual;
}

LminCode space_create(Pool *pool, const Layout *layout, int64_t frees, int64_t boxes, Space **out) {
  Team *team = layout->team;
  WorkspaceNeed need = {0};
  for (const Piece *piece = layout->pieces; piece < layout->pieces + layout->piece_count; piece++)
    if (piece_is_psd(piece))
      workspace_need_tile(&need, &piece->tile);
    else
      workspace_need_vectors(&need, layout->shape.blocks[piece->block].order);
  Space space = {
      pool, team, layout, layout->size + boxes, frees, boxes, .cone_count = layout->piece_count + 2};

  space.cones = POOL_NEW(pool, Cone, space.cone_count);
  space.workspace = workspace_create(need, pool);
  if (team->code == LMIN_OK) build_cones(&space);
  space.total_frees = reduce_count(team, frees);
  space.total_boxes = reduce_count(team, boxes);
  space.degree = reduce_count(team, space.counted);
  *out = POOL_COPY(pool, &space, 1);
  if (team->code == LMIN_OK) (*out)->dual = dual_of(*out);
  return team_agree(team);
}

double packing_factor_at(const Layout *layout, int64_t local) {
  return layout_is_off_diagonal(layout, local) ? SQRT_TWO : 1;
}

void space_add_identity(const Space *space, double t, double *x) {
  FOR_EACH_CONE (cone, space) cone->spectral->add_identity(cone, t, x + cone->offset);
}

void space_set_identity(const Space *space, double t, double *x) {
  vector_zero(space->size, x);
  space_add_identity(space, t, x);
}

void space_fill_free(const Space *space, double value, double *x) {
  for (int64_t k = 0; k < space->frees; k++) x[k] = value;
}

double space_dot(const Space *space, const double *x, const double *y) {
  return reduce_sum(space->team, vector_dot(space->size, x, y));
}

double space_norm(const Space *space, const double *x) {
  return sqrt(space_dot(space, x, x));
}

double space_distance(const Space *space, const double *x, const double *y) {
  return sqrt(reduce_sum(space->team, vector_distance_squared(space->size, x, y)));
}

double space_trace(const Space *space, const double *x) {
  double sum = 0;
  FOR_EACH_CONE (cone, space) sum += cone->spectral->local_trace(cone, x + cone->offset);
  return reduce_sum(space->team, sum);
}

/* Unlike fmin, this keeps a NaN. */
static double lesser(double a, double b) {
  return b < a || isnan(b) ? b : a;
}

/* Whether x - least E is inside a small block, which then has no lesser eigenvalue. Of many blocks few have,
 * and their test is far cheaper than an eigenvalue. A NULL centre is the identity. */
static bool is_above(Cone *cone, const double *centre, const double *x, double least) {
  if (!isfinite(least) || !cone->spectral->exceeds || cone->piece->tile.grid ||
      cone->value_count > LARGEST_TESTED_ORDER)
    return false;
  if (!centre) return cone->spectral->exceeds(cone, x, least);
  double *difference = piece_is_psd(cone->piece) ? cone->work->matrix[1] : cone->work->vector[0];
  vector_combine(cone->size, 1, x, -least, centre, difference);
  return cone->spectral->exceeds(cone, difference, 0);
}

double space_lambda_min(Space *space, const double *x) {
  IN_PHASE(space->team, PHASE_CONE);
  double least = INFINITY;
  FOR_EACH_CONE (cone, space)
    if (!is_above(cone, NULL, x + cone->offset, least))
      least = lesser(least, cone->spectral->lambda_min(cone, x + cone->offset));
  return reduce_min(space->team, least);
}

double space_lambda_min_from(Space *space, const double *centre, const double *x) {
  IN_PHASE(space->team, PHASE_CONE);
  double least = INFINITY;
  FOR_EACH_CONE (cone, space) {
    const int64_t at = cone->offset;
    if (!is_above(cone, centre + at, x + at, least) || !is_above(cone, NULL, centre + at, 0))
      least = lesser(least, cone->spectral->lambda_min_from(cone, centre + at, x + at));
  }
  return reduce_min(space->team, least);
}

/* An order of the cones and of an orthant's coordinates that is the same on any rank count. */
static int64_t global_place(const Space *space, const Cone *cone, int64_t place) {
  const Layout *layout = space->layout;
  if (cone->piece) return layout->shape.blocks[cone->piece->block].first;
  return cone == space->cones ? layout_global(layout, cone->offset + place)
                              : layout->shape.coordinates + space_box_number(space, place);
}

double space_least_eigenpair(Space *space, const double *x, const LanczosRule *rough, double *projector) {
  IN_PHASE(space->team, PHASE_CONE);
  double least = INFINITY;
  int64_t least_place = INT64_MAX;
  const Cone *chosen = NULL;
  FOR_EACH_CONE (cone, space) {
    if (is_above(cone, NULL, x + cone->offset, least)) continue;
    int64_t place = 0;
    const double value =
        cone->spectral->least_eigenpair(cone, x + cone->offset, rough, projector + cone->offset, &place);
    if (value < least || isnan(value))
      least = value, least_place = global_place(space, cone, place), chosen = cone;
  }
  /* Of equal eigenvalues the first in global order wins, so that the rank count does not matter. */
  const double overall = reduce_min(space->team, least);
  int64_t first_place = least == overall ? least_place : INT64_MAX;
  reduce_array(space->team, &first_place, 1, MPI_INT64_T, MPI_MIN);
  space_fill_free(space, 0, projector);
  FOR_EACH_CONE (cone, space) {
    if (cone != chosen || least_place != first_place) vector_zero(cone->size, projector + cone->offset);
  }
  return overall;
}

double space_piece_lambda_min(Space *space, int64_t piece, const double *entries) {
  Cone *cone = space_piece_cone(space, piece);
  return cone->spectral->lambda_min(cone, entries);
}

static bool exceeds(Cone *cone, const double *entries, double margin) {
  if (cone->spectral->exceeds) return cone->spectral->exceeds(cone, entries, margin);
  return cone->spectral->lambda_min(cone, entries) > margin;
}

bool space_piece_exceeds(Space *space, int64_t piece, const double *entries, double margin) {
  return exceeds(space_piece_cone(space, piece), entries, margin);
}

bool space_is_interior(Space *space, const double *x) {
  IN_PHASE(space->team, PHASE_CONE);
  bool is_outside = false;
  FOR_EACH_CONE (cone, space) is_outside |= !exceeds(cone, x + cone->offset, 0);
  return !reduce_any(space->team, is_outside);
}

void space_decompose(Space *space, const double *z, Precision precision) {
  IN_PHASE(space->team, PHASE_CONE);
  FOR_EACH_CONE (cone, space)
    if (cone->spectral->decompose)
      cone->spectral->decompose(cone, z + cone->offset, precision, space->values + cone->value_offset);
}

void space_compose(Space *space, const double *weights, double *out) {
  IN_PHASE(space->team, PHASE_CONE);
  space_fill_free(space, 0, out);
  FOR_EACH_CONE (cone, space) cone->spectral->compose(cone, weights + cone->value_offset, out + cone->offset);
}

void space_lift(Space *space, const double *z, double level, double *out) {
  IN_PHASE(space->team, PHASE_CONE);
  space_fill_free(space, 0, out);
  FOR_EACH_CONE (cone, space)
    cone->spectral->lift(cone, z + cone->offset, space->values + cone->value_offset, level,
                         out + cone->offset);
}

double space_lift_trace(Space *space, const double *z, double level) {
  IN_PHASE(space->team, PHASE_CONE);
  double sum = 0, lift[3];
  FOR_EACH_CONE (cone, space) {
    const double *values = space->values + cone->value_offset;
    if (!cone->spectral->decompose) {
      cone->spectral->lift(cone, z + cone->offset, values, level, lift);
      sum += cone->spectral->local_trace(cone, lift);
    } else if (cone->value_offset < space->counted) {
      for (int64_t k = 0; k < cone->value_count; k++) sum += fmax(level - values[k], 0);
    }
  }
  return reduce_sum(space->team, sum);
}

void space_centring(Space *space, const double *v, const double *dx, const double *ds, double target,
                    double *out) {
  IN_PHASE(space->team, PHASE_CONE);
  FOR_EACH_CONE (cone, space) {
    const int64_t at = cone->offset;
    cone->metric->centring(cone, v + at, dx + at, ds + at, target, out + at);
  }
  space_fill_free(space, 0, out);
}

void space_gondzio_corrector(Space *space, const double *v, TrialStep step, double target, double *total) {
  IN_PHASE(space->team, PHASE_CONE);
  FOR_EACH_CONE (cone, space) {
    const int64_t at = cone->offset;
    if (cone->metric->gondzio)
      cone->metric->gondzio(cone, v + at, (TrialStep){step.dx + at, step.ds + at, step.p, step.d}, target,
                            total + at);
  }
}

double space_max_step(Space *space, const double *v, const double *d) {
  IN_PHASE(space->team, PHASE_CONE);
  double least = 0;
  FOR_EACH_CONE (cone, space) {
    const int64_t at = cone->offset;
    if (!(least < 0 && cone->piece && piece_is_psd(cone->piece) && is_above(cone, v + at, d + at, least)))
      least = lesser(least, cone->metric->steepest(cone, v + at, d + at, least));
  }
  least = reduce_min(space->team, least);
  return least == 0 ? INFINITY : -1 / least;
}

double space_spectral_flops(const Shape *shape) {
  /* The lower terms are the time of memory traffic and of calls, in flops of a matrix product. */
  double flops = 50 * (double)shape->scalars;
  for (int64_t k = 0; k < shape->block_count; k++) {
    const double n = (double)shape->blocks[k].order;
    flops += block_is_matrix(&shape->blocks[k])      ? n * n * (4 * n + 2500) + 2e4
             : block_is_symmetric(&shape->blocks[k]) ? 100 * n + 2000
                                                     : ROOT_SEARCH_FLOPS;
  }
  return flops;
}
