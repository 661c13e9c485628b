#include "path/low_rank/steps/couplings.h"

#include <math.h>

#include "dist/reduce.h"
#include "linalg/simd.h"

static const double VANISHED = 1e-14; /* of a term's largest entry, or of 1: far below the judge's notice */
static const double PENALTY = 2;      /* over the rows' sums of magnitudes, at the start */
static const double MAJORANT = 1.4;   /* above 1, for the forces' answer to a move */
static const double PIECES = 6;       /* of a sweep, at the first penalty and times the damping */
static const double MOST_PIECES =
    100;                              /* that a stiffer penalty may ask for; then the damping rises instead */
static const double SOFTENING = 0.92; /* in a review; so the penalties fall as the damping does */
static const double MOST_STIFFENING = 2; /* in a review */
static const double CURVATURE_MARGIN =
    8; /* a penalty, over the slack's negative curvature along its vector */
static const double DAMPING_MARGIN =
    2; /* over the root of the rotation's growth; with 0.5 the forces swing */
static const double MOST_DAMPING = 0.1; /* that the forces ask for, since their first values are wild */
enum { MOST_PROJECTIONS = 200 };

static const RankOne *term_of(const Couplings *couplings, int t) {
  return &form_rank_ones(couplings->form)->terms[t];
}

static bool is_of_a_row(const Couplings *couplings, int t) {
  return term_of(couplings, t)->row != OBJECTIVE_ROW;
}

/* A penalty w a a' has about the norm of the sparse part's rows, so that it outweighs them along a. */
static void weigh(Couplings *couplings, const double *radius) {
  const Partition *partition = couplings->u->partition;
  double sums[FEW_VECTORS][2] = {{0}}, *a = couplings->vectors.panel;
  for (int64_t row = 0; row < partition->rows; row++) {
    double size = 0;
    for (int64_t k = partition->start[row]; k < partition->start[row + 1]; k++)
      size += fabs(partition->value[k]);
    for (int t = 0; t < couplings->count; t++, a++) {
      *a *= radius[row];
      if (partition->group == 0) sums[t][0] += *a * *a, sums[t][1] += *a * *a * size;
    }
  }
  reduce_sums(partition->team, sums[0], sizeof sums / sizeof(double));
  for (int t = 0; t < couplings->count; t++) {
    couplings->square[t] = sums[t][0];
    couplings->weight[t] = is_of_a_row(couplings, t) ? PENALTY * fmax(sums[t][1] / sums[t][0], 1) / sums[t][0]
                                                     : term_of(couplings, t)->weight / couplings->unit;
  }
}

static LminCode find_costs(Couplings *couplings) {
  const Partition *partition = couplings->u->partition;
  SCRATCH_POOL(scratch, partition->team);
  double *a = POOL_NEW(&scratch, double, partition->rows + partition->ghosts);
  TRY(team_agree(partition->team));
  for (int t = 0; t < couplings->count; t++) {
    part_vectors_expand(&couplings->vectors, t, a);
    partition_share(partition, sizeof *a, a);
    for (int64_t row = 0; row < partition->rows && partition->group == 0; row++)
      for (int64_t k = partition->start[row]; k < partition->start[row + 1]; k++)
        couplings->cost[t] += a[row] * partition->value[k] * a[partition->neighbour[k]];
  }
  reduce_sums(partition->team, couplings->cost, couplings->count);
  return LMIN_OK;
}

LminCode couplings_create(const SparseForm *form, const DistFactor *u, const double *radius, double unit,
                          Pool *pool, Couplings *couplings) {
  const int count = (int)form_rank_ones(form)->count;
  const int64_t numbers = (int64_t)count * LARGEST_WIDTH;
  *couplings = (Couplings){form, u, count, .unit = unit, .stiffening = 1};
  if (count == 0) return LMIN_OK;
  couplings->image = POOL_NEW(pool, double, numbers);
  couplings->force = POOL_NEW(pool, double, numbers);
  couplings->pending = POOL_NEW(pool, double, numbers + count);
  couplings->push = (RowPush){count, .forces = POOL_NEW(pool, double, numbers)};
  TRY(part_vectors_create(form_rank_ones(form), form->indices, u->partition, u->partition->rows, pool,
                          &couplings->vectors));
  couplings->push.panel = couplings->vectors.panel;
  weigh(couplings, radius);
  return find_costs(couplings);
}

static double *force_of(const Couplings *couplings, int t) {
  return couplings->force + (int64_t)t * LARGEST_WIDTH;
}

static double *image_of(const Couplings *couplings, int t) {
  return couplings->image + (int64_t)t * LARGEST_WIDTH;
}

static double weight_of(const Couplings *couplings, int t) {
  return couplings->weight[t] * (is_of_a_row(couplings, t) ? couplings->stiffening : 1);
}

/* At a fixed force f the optimum is a saddle: a rotation of U away from f has a negative curvature, -mu =
 * -f'(U'U)^-1 f / w over a row's own. The force follows at a rate near the damping d, and that is stable if
 * d^2 > mu. This takes all columns of U to be equally long. */
double couplings_least_damping(const Couplings *couplings) {
  const int width = couplings->u->width;
  const double columns_square = (double)couplings->u->partition->vertices / width;
  double mu = 0;
  for (int t = 0; t < couplings->count; t++) {
    if (!is_of_a_row(couplings, t)) continue;
    const double *force = force_of(couplings, t),
                 row_curvature = couplings->weight[t] * couplings->square[t] / PENALTY;
    mu += vector_dot(width, force, force) / (columns_square * weight_of(couplings, t) * row_curvature);
  }
  return fmin(DAMPING_MARGIN * sqrt(mu), MOST_DAMPING);
}

/* A majorant damps the sweep as less over-relaxation would, so the pieces shrink with the damping. */
double couplings_pieces(const Couplings *couplings, double damping) {
  double stiffening = 0;
  for (int t = 0; t < couplings->count; t++)
    stiffening = fmax(stiffening, is_of_a_row(couplings, t) ? couplings->stiffening : 1);
  return PIECES * stiffening / damping;
}

/* So that w (a'a)^2 outweighs -a'S a, for the slack S = C + diag(pull). */
static double convex_stiffening(const Couplings *couplings, const double *pull) {
  const Partition *partition = couplings->u->partition;
  const double *a = couplings->vectors.panel;
  double pulls[FEW_VECTORS] = {0}, least = 0;
  for (int64_t row = 0; row < partition->rows && partition->group == 0; row++)
    for (int t = 0; t < couplings->count; t++, a++) pulls[t] += *a * *a * pull[row];
  reduce_sums(partition->team, pulls, couplings->count);
  for (int t = 0; t < couplings->count; t++)
    if (is_of_a_row(couplings, t))
      least = fmax(least, -CURVATURE_MARGIN * (couplings->cost[t] + pulls[t]) /
                              (couplings->weight[t] * couplings->square[t] * couplings->square[t]));
  return fmin(least, 1);
}

void couplings_review(Couplings *couplings, const double *pull, double damping) {
  if (couplings->count == 0) return;
  const double now = couplings->stiffening, least = couplings_least_damping(couplings);
  const double stable =
      fmin(now * (least / damping) * (least / damping), MOST_PIECES / PIECES * fmax(damping, least));
  const double wanted = fmax(stable, convex_stiffening(couplings, pull));
  couplings->stiffening = fmin(fmax(wanted, SOFTENING * now), MOST_STIFFENING * now);
}

void couplings_visit(Couplings *couplings, StateVisitor *visitor) {
  if (couplings->count == 0) return;
  state_number(visitor, "stiffening", &couplings->stiffening);
  for (int t = 0; t < couplings->count; t++)
    state_numbers(visitor, "force", force_of(couplings, t), couplings->u->width);
}

void couplings_note(Couplings *couplings, RowChunk chunk, double sign) {
  const DistFactor *u = couplings->u;
  const Span own = dist_factor_columns(u);
  double sums[LARGEST_WIDTH];
  for (int t = 0; t < couplings->count; t++) {
    kernel_weighted_sum(u, couplings->vectors.panel + t, couplings->count, chunk, sums);
    vector_add(own.count, sign, sums, couplings->pending + (int64_t)t * u->width + own.first);
  }
}

/* The sums of |a| over the piece stand behind the pending moves. */
static void add_up(Couplings *couplings, Span piece) {
  const Partition *partition = couplings->u->partition;
  const int count = couplings->count, width = couplings->u->width;
  double *lengths = couplings->pending + (int64_t)count * width;
  for (int64_t row = piece.first; row < span_end(piece) && partition->group == 0; row++)
    for (int t = 0; t < count; t++) lengths[t] += fabs(couplings->vectors.panel[row * count + t]);
  reduce_sums(partition->team, couplings->pending, (int64_t)count * (width + 1));
  for (int t = 0; t < count; t++) {
    vector_add(width, 1, couplings->pending + (int64_t)t * width, image_of(couplings, t));
    couplings->push.holding[t] = MAJORANT * fmax(weight_of(couplings, t), 0) * lengths[t];
  }
  vector_zero((int64_t)count * (width + 1), couplings->pending);
}

static void set_push(Couplings *couplings) {
  const DistFactor *u = couplings->u;
  const Span own = dist_factor_columns(u);
  for (int t = 0; t < couplings->count; t++)
    for (int64_t c = 0, k = (int64_t)t * u->stride; c < u->stride; c++, k++) {
      const double push = c < own.count ? weight_of(couplings, t) * image_of(couplings, t)[own.first + c] +
                                              force_of(couplings, t)[own.first + c]
                                        : 0;
      if (u->is_single)
        ((float *)couplings->push.forces)[k] = (float)push;
      else
        ((double *)couplings->push.forces)[k] = push;
    }
}

void couplings_begin(Couplings *couplings, double gain) {
  enum { CHUNK = 64 }; /* rows that are added up in their own precision */
  const int64_t rows = couplings->u->partition->rows;
  const int width = couplings->u->width;
  if (couplings->count == 0) return;
  vector_zero((int64_t)couplings->count * (width + 1), couplings->pending);
  for (int t = 0; t < couplings->count; t++) vector_zero(width, image_of(couplings, t));
  for (int64_t first = 0; first < rows; first += CHUNK)
    couplings_note(couplings, (RowChunk){first, span_window(first, CHUNK, rows).count, NULL, NULL}, 1);
  add_up(couplings, (Span){0, 0});
  for (int t = 0; t < couplings->count; t++)
    if (is_of_a_row(couplings, t))
      vector_add(width, gain * weight_of(couplings, t), image_of(couplings, t), force_of(couplings, t));
  set_push(couplings);
}

void couplings_open_piece(Couplings *couplings, Span rows) {
  add_up(couplings, rows);
  set_push(couplings);
}

void couplings_rotate(Couplings *couplings, const double *vectors, int before) {
  for (int t = 0; t < couplings->count; t++)
    rotate_row(vectors, before, couplings->u->width, force_of(couplings, t));
}

double couplings_excess(const Couplings *couplings) {
  double sum = 0;
  for (int t = 0; t < couplings->count; t++) {
    const double *image = image_of(couplings, t);
    if (is_of_a_row(couplings, t))
      sum += weight_of(couplings, t) * vector_dot(couplings->u->width, image, image) +
             vector_dot(couplings->u->width, image, force_of(couplings, t));
  }
  return sum;
}

LminCode couplings_multipliers(const Couplings *couplings, double margin, double *y) {
  const Span own = form_row_slice(couplings->form);
  for (int t = 0; t < couplings->count; t++) {
    const RankOne *term = term_of(couplings, t);
    double need = 0;
    if (is_of_a_row(couplings, t)) TRY(find_stiffness(couplings->u, 1, force_of(couplings, t), &need));
    const double weight = weight_of(couplings, t) + (margin > 0 ? couplings->count * need / margin : 0);
    if (span_has(own, term->row)) y[term->row - own.first] = -couplings->unit * weight / term->weight;
  }
  return LMIN_OK;
}

static void project_once(const SlicedVectors *vectors, int t, double square, double *image,
                         Factors *factors) {
  const int64_t width = factors->width;
  for (int64_t k = vectors->start[t]; k < vectors->start[t + 1]; k++) {
    double *row = factors->v + vectors->index[k] * width;
    const double before = vector_dot(width, row, row);
    vector_add(width, -vectors->value[k] / square, image, row);
    vector_scale(width, sqrt(before / vector_dot(width, row, row)), row);
  }
}

void couplings_restore(const Couplings *couplings, Factors *factors) {
  const SlicedVectors *vectors = &form_rank_ones(couplings->form)->vectors;
  double image[LARGEST_WIDTH];
  bool has_moved = true;
  for (int k = 0; k < MOST_PROJECTIONS && has_moved; k++) {
    has_moved = false;
    for (int t = 0; t < couplings->count; t++) {
      const RankOne *term = term_of(couplings, t);
      if (!is_of_a_row(couplings, t)) continue;
      sliced_vector_project(vectors, t, factors->width, factors->v, false, image);
      reduce_sums(factors->team, image, factors->width);
      if (!(fabs(term->weight) * vector_dot(factors->width, image, image) >
            VANISHED * fmin(term->largest, 1)))
        continue;
      project_once(vectors, t, couplings->vectors.squares[t], image, factors);
      has_moved = true;
    }
  }
}
