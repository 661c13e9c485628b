#include "path/low_rank/steps/lagrangian.h"

#include <math.h>

#include "dist/reduce.h"
#include "linalg/vector.h"
#include "model/interval.h"

/* A face has this many times the curvature of a row that fixes a typical entry. It must outweigh what the
 * slack lacks along v, and more adds only outlying eigenvalues. */
static const double FACE_PENALTY = 50;

/* It takes their weights away. */
static void find_faces(Lagrangian *lagrangian) {
  const FormShare *share = lagrangian->share;
  double *terms = lagrangian->image, *signs = lagrangian->face;
  share_count_terms(share, 1, terms);
  for (int64_t t = 0; t < share->vectors.count; t++)
    if (share->row_of_rank_one[t] >= 0)
      signs[share->row_of_rank_one[t]] += copysign(1, share->rank_ones[t].weight);
  for (int64_t i = 0; i < share->rows; i++) {
    const bool is_face = share->b[i] == 0 && terms[i] > 0 && fabs(signs[i]) == terms[i];
    lagrangian->face[i] = is_face ? -copysign(FACE_PENALTY * sqrt(lagrangian->weight[i]), signs[i]) : 0;
    if (is_face) lagrangian->weight[i] = 0;
  }
  share_weigh_rank_ones(share, 0, lagrangian->face, lagrangian->weights);
  for (int64_t t = 0; t < share->vectors.count; t++) lagrangian->is_of_face[t] = lagrangian->weights[t] != 0;
}

/* A slack counts toward its row's length only where the row has nothing else. */
static void weigh_rows(Lagrangian *lagrangian) {
  const FormShare *share = lagrangian->share;
  double *weight = lagrangian->weight, *of_slacks = lagrangian->image;
  for (const ShareTerm *term = share->terms; term < share->terms + share->term_count; term++) {
    const bool is_edge = term->entry >= share->vertices;
    (is_edge || term->entry < share->moving ? weight : of_slacks)[term->row] +=
        (is_edge ? 2 : 1) * term->value * term->value;
  }
  row_owners_collect(share->owners, MPI_SUM, weight + share->rows, weight);
  row_owners_collect(share->owners, MPI_SUM, of_slacks + share->rows, of_slacks);
  for (int64_t t = 0; t < share->vectors.count; t++) {
    const double length = share->rank_ones[t].weight * share->vectors.squares[t];
    if (share->row_of_rank_one[t] >= 0) weight[share->row_of_rank_one[t]] += length * length;
  }
  for (int64_t i = 0; i < share->rows; i++)
    weight[i] = finite_part(1 / (weight[i] > 0 ? weight[i] : of_slacks[i]));
  for (int64_t k = 0; k < lagrangian->frames.count; k++) weight[lagrangian->frames.pins[k].term.row] = 0;
  if (share->has_dense_rows) find_faces(lagrangian);
  for (int64_t i = 0; i < share->rows; i++) lagrangian->penalised += weight[i] > 0;
  lagrangian->penalised = reduce_count(share->team, lagrangian->penalised);
}

LminCode lagrangian_create(const FormShare *share, Lagrangian **out) {
  Lagrangian *lagrangian = *out = POOL_OBJECT(share->team, Lagrangian);
  if (team_agree(share->team) != LMIN_OK || !lagrangian) return share->team->code;
  Pool *pool = &lagrangian->pool;
  lagrangian->share = share;
  lagrangian->v = lagrangian->gradient = share_new_factor(share, pool);
  TRY(frames_create(share, pool, &lagrangian->frames));
  lagrangian->weight = share_new_rows(share, pool);
  lagrangian->face = share_new_rows(share, pool);
  lagrangian->is_of_face = POOL_NEW(pool, bool, share->vectors.count);
  lagrangian->weights = POOL_NEW(pool, double, share->vectors.count);
  lagrangian->other_weights = POOL_NEW(pool, double, share->vectors.count);
  lagrangian->stiffness = POOL_NEW(pool, double, share->vectors.count);
  lagrangian->typical_entry = 1;
  lagrangian->y = share_new_rows(share, pool);
  lagrangian->residual = share_new_rows(share, pool);
  lagrangian->estimate = share_new_rows(share, pool);
  lagrangian->curvature = share_new_rows(share, pool);
  lagrangian->image = share_new_rows(share, pool);
  lagrangian->normal = POOL_NEW(pool, double, lagrangian->frames.count);
  lagrangian->slack = share_new_entries(share, pool);
  lagrangian->mixed = share_new_entries(share, pool);
  lagrangian->square = share_new_entries(share, pool);
  TRY(slacks_create(share, pool, &lagrangian->slacks));
  weigh_rows(lagrangian);
  return LMIN_OK;
}

void lagrangian_destroy(Lagrangian *lagrangian) {
  if (lagrangian) pool_release(&lagrangian->pool);
}

void lagrangian_entries(Lagrangian *lagrangian, const DistFactor *w, double *x) {
  share_products(lagrangian->share, w, w, lagrangian->mixed, x);
}

/* It gathers each edge's rows three times, passes some 20 times over V, and twice over the terms. */
double lagrangian_flops(double vertices, double edges, double terms, double width) {
  return 3 * sweep_flops(vertices, edges, sizeof(double) * width) + 60 * vertices * width + 100 * terms;
}

double lagrangian_product_flops(const Lagrangian *lagrangian) {
  const SparseForm *form = lagrangian->share->form;
  return lagrangian_flops((double)lagrangian->share->all_moving, (double)form->edge_count,
                          form_work_terms(form), lagrangian->v.width);
}

static double unclipped(const Lagrangian *lagrangian, int64_t row) {
  return lagrangian->y[row] - lagrangian->rho * lagrangian->weight[row] * lagrangian->residual[row];
}

static double moving_shift(const Lagrangian *lagrangian) {
  return lagrangian->share->has_dense_rows ? 0 : lagrangian->shift[SIDE_PRIMAL];
}

/* Brings up to date what the products read of other ranks' rows. */
static void publish(const Lagrangian *lagrangian, DistFactor *w, double *images) {
  dist_factor_exchange(w);
  part_vectors_project(&lagrangian->share->vectors, w->stride, w->data, images);
}

void lagrangian_residual(const Lagrangian *lagrangian, const double *x, double *rows) {
  const FormShare *share = lagrangian->share;
  share_apply(share, x, rows);
  share_apply_rank_ones(share, lagrangian->v.stride, 1, lagrangian->images, lagrangian->images, rows);
  vector_add(share->rows, -1, share->b, rows);
}

static void find_estimate(Lagrangian *lagrangian) {
  const FormShare *share = lagrangian->share;
  double *x = lagrangian->square;
  lagrangian_entries(lagrangian, &lagrangian->v, x);
  vector_zero(share->vertices - share->moving, x + share->moving);
  for (int64_t v = 0; v < share->vertices; v++)
    x[v] += v < share->moving ? moving_shift(lagrangian) : lagrangian->shift[SIDE_PRIMAL];
  lagrangian_residual(lagrangian, x, lagrangian->residual);
  for (int64_t i = 0; i < share->rows; i++) {
    const double wanted = lagrangian->weight[i] > 0
                              ? unclipped(lagrangian, i)
                              : lagrangian->rho * lagrangian->typical_entry * lagrangian->face[i];
    lagrangian->estimate[i] = slacks_clip(&lagrangian->slacks, i, wanted);
    lagrangian->curvature[i] =
        lagrangian->estimate[i] == wanted ? lagrangian->rho * lagrangian->weight[i] : 0;
  }
}

static void evaluate(Lagrangian *lagrangian) {
  const FormShare *share = lagrangian->share;
  const Frames *frames = &lagrangian->frames;
  const int width = lagrangian->v.stride;
  publish(lagrangian, &lagrangian->v, lagrangian->images);
  find_estimate(lagrangian);
  share_slack(share, lagrangian->has_cost ? 1 : 0, lagrangian->estimate, lagrangian->slack);
  for (int64_t v = 0; v < share->vertices; v++) lagrangian->slack[v] -= lagrangian->shift[SIDE_DUAL];
  share_load_matrix(share, lagrangian->slack);
  share_multiply(share, lagrangian->slack, &lagrangian->v, NULL, NULL, &lagrangian->gradient);
  share_weigh_rank_ones(share, lagrangian->has_cost ? 1 : 0, lagrangian->estimate, lagrangian->weights);
  for (int64_t t = 0, k = 0; t < share->vectors.count; t++, k += width)
    vector_combine(width, lagrangian->weights[t], lagrangian->images + k, 1, lagrangian->forces + k,
                   lagrangian->other_images + k);
  part_vectors_add(&share->vectors, width, lagrangian->other_images, lagrangian->gradient.data);
  if (frames->total == 0) return;
  frames_project(frames, &lagrangian->v, &lagrangian->gradient, lagrangian->normal);
  for (int64_t k = 0; k < frames->count; k++) {
    const ShareTerm term = frames->pins[k].term;
    lagrangian->estimate[term.row] = lagrangian->normal[k] / term.value;
    lagrangian->slack[term.entry] -= lagrangian->normal[k];
  }
  share_load_matrix(share, lagrangian->slack);
}

/* A new width comes with forces of zero. */
static LminCode match_width(Lagrangian *lagrangian) {
  double **all[] = {&lagrangian->forces, &lagrangian->images, &lagrangian->other_images};
  for (size_t k = 0; k < sizeof all / sizeof *all && lagrangian->images_width != lagrangian->v.stride; k++) {
    pool_drop(&lagrangian->pool, *all[k]);
    *all[k] = POOL_NEW(&lagrangian->pool, double, lagrangian->share->vectors.count * lagrangian->v.stride);
  }
  lagrangian->images_width = lagrangian->v.stride;
  TRY(team_agree(lagrangian->share->team));
  return dist_factor_match(&lagrangian->gradient, &lagrangian->v);
}

LminCode lagrangian_rotate(Lagrangian *lagrangian, const double *vectors, int kept, int width) {
  SCRATCH_POOL(scratch, lagrangian->share->team);
  const int64_t count = lagrangian->share->vectors.count;
  const int before = lagrangian->v.width, stride = lagrangian->v.stride;
  double *forces = POOL_COPY(&scratch, lagrangian->forces, count * stride);
  TRY(dist_factor_rotate(&lagrangian->v, vectors, kept, width, false));
  TRY(match_width(lagrangian));
  for (int64_t t = 0; t < count; t++) {
    if (!lagrangian->is_of_face[t]) continue;
    rotate_row(vectors, before, kept, forces + t * stride);
    vector_zero(lagrangian->v.stride, lagrangian->forces + t * lagrangian->v.stride);
    vector_copy(kept, forces + t * stride, lagrangian->forces + t * lagrangian->v.stride);
  }
  return LMIN_OK;
}

void lagrangian_update(Lagrangian *lagrangian) {
  const int width = lagrangian->v.stride;
  vector_copy(lagrangian->share->rows, lagrangian->estimate, lagrangian->y);
  for (int64_t t = 0; t < lagrangian->share->vectors.count; t++)
    if (lagrangian->is_of_face[t])
      vector_add(width, lagrangian->weights[t], lagrangian->images + t * width,
                 lagrangian->forces + t * width);
}

void lagrangian_fall_back(Lagrangian *lagrangian) {
  const FormShare *share = lagrangian->share;
  vector_copy(share->rows, lagrangian->y, lagrangian->estimate);
  share_slack(share, 1, lagrangian->estimate, lagrangian->slack);
  vector_zero(share_numbers(share, &lagrangian->v), lagrangian->gradient.data);
}

LminCode lagrangian_stiffen(Lagrangian *lagrangian, double margin) {
  const int64_t count = lagrangian->share->vectors.count;
  int64_t faces = 0;
  for (int64_t t = 0; t < count; t++) faces += lagrangian->is_of_face[t];
  if (faces > 0) TRY(find_stiffness(&lagrangian->v, count, lagrangian->forces, lagrangian->stiffness));
  vector_scale(count, finite_part((double)faces / margin), lagrangian->stiffness);
  return LMIN_OK;
}

void lagrangian_multipliers(const Lagrangian *lagrangian, double *y) {
  const FormShare *share = lagrangian->share;
  vector_copy(share->rows, lagrangian->estimate, y);
  for (int64_t t = 0; t < share->vectors.count; t++)
    if (share->row_of_rank_one[t] >= 0)
      y[share->row_of_rank_one[t]] -= lagrangian->stiffness[t] / share->rank_ones[t].weight;
}

static double squared_image(const Lagrangian *lagrangian, const double *images, int64_t t) {
  const int width = lagrangian->v.stride;
  return vector_dot(width, images + t * width, images + t * width);
}

double lagrangian_face_penalty(const Lagrangian *lagrangian) {
  double sum = 0;
  for (int64_t t = 0; t < lagrangian->share->vectors.count; t++)
    if (lagrangian->is_of_face[t])
      sum += lagrangian->weights[t] * squared_image(lagrangian, lagrangian->images, t);
  return sum;
}

double lagrangian_rank_one_cost(const Lagrangian *lagrangian) {
  const FormShare *share = lagrangian->share;
  double sum = 0;
  for (int64_t t = 0; t < share->vectors.count; t++)
    if (share->rank_ones[t].row == OBJECTIVE_ROW)
      sum += share->rank_ones[t].weight * squared_image(lagrangian, lagrangian->images, t);
  return sum;
}

static LminCode take_state(Lagrangian *lagrangian) {
  TRY(match_width(lagrangian));
  slacks_set_limits(&lagrangian->slacks, lagrangian->has_cost ? 1 : 0, lagrangian->shift[SIDE_DUAL]);
  evaluate(lagrangian);
  return LMIN_OK;
}

LminCode lagrangian_begin(Lagrangian *lagrangian) {
  frames_retract(&lagrangian->frames, moving_shift(lagrangian), &lagrangian->v);
  return take_state(lagrangian);
}

void lagrangian_hessian(Lagrangian *lagrangian, DistFactor *d, DistFactor *out) {
  const FormShare *share = lagrangian->share;
  double *response = lagrangian->penalised > 0 ? lagrangian->mixed : NULL;
  const int width = d->stride;
  double *images = lagrangian->other_images;
  publish(lagrangian, d, images);
  if (response) {
    share_products(share, &lagrangian->v, d, response, NULL);
    share_apply(share, response, lagrangian->image);
    share_apply_rank_ones(share, width, 2, lagrangian->images, images, lagrangian->image);
    for (int64_t i = 0; i < share->rows; i++) lagrangian->image[i] *= -lagrangian->curvature[i];
    share_slack(share, 0, lagrangian->image, response);
    share_weigh_rank_ones(share, 0, lagrangian->image, lagrangian->other_weights);
  }
  share_multiply(share, lagrangian->slack, d, response, &lagrangian->v, out);
  for (int64_t t = 0, k = 0; t < share->vectors.count; t++, k += width)
    vector_combine(width, lagrangian->weights[t], images + k, response ? lagrangian->other_weights[t] : 0,
                   lagrangian->images + k, images + k);
  part_vectors_add(&share->vectors, width, images, out->data);
  frames_project(&lagrangian->frames, &lagrangian->v, out, NULL);
}

void lagrangian_bend(Lagrangian *lagrangian, DistFactor *d, DistFactor *out) {
  const FormShare *share = lagrangian->share;
  double *response = lagrangian->mixed;
  const int width = d->stride;
  double *images = lagrangian->other_images;
  publish(lagrangian, d, images);
  share_products(share, &lagrangian->v, d, response, lagrangian->square);
  share_apply(share, lagrangian->square, lagrangian->image);
  share_apply_rank_ones(share, width, 1, images, images, lagrangian->image);
  for (int64_t i = 0; i < share->rows; i++) lagrangian->image[i] *= -lagrangian->curvature[i];
  share_slack(share, 0, lagrangian->image, response);
  share_multiply(share, NULL, NULL, response, &lagrangian->v, out);
  share_weigh_rank_ones(share, 0, lagrangian->image, lagrangian->other_weights);
  for (int64_t t = 0, k = 0; t < share->vectors.count; t++, k += width)
    vector_combine(width, 0, images + k, lagrangian->other_weights[t], lagrangian->images + k, images + k);
  part_vectors_add(&share->vectors, width, images, out->data);
  frames_project(&lagrangian->frames, &lagrangian->v, out, NULL);
}

void lagrangian_retract(const Lagrangian *lagrangian, const DistFactor *d, double t, DistFactor *move) {
  const int64_t numbers = share_numbers(lagrangian->share, d);
  vector_combine(numbers, 1, lagrangian->v.data, t, d->data, move->data);
  frames_retract(&lagrangian->frames, moving_shift(lagrangian), move);
  vector_add(numbers, -1, lagrangian->v.data, move->data);
}

/* X moves by V M' + M V' + M M'. The change is <S, that>, and what each row's term has beyond its tangent. */
double lagrangian_change(Lagrangian *lagrangian, DistFactor *move) {
  const FormShare *share = lagrangian->share;
  const int64_t numbers = share_numbers(share, move);
  double *images = lagrangian->other_images;
  publish(lagrangian, move, images);
  share_products(share, &lagrangian->v, move, lagrangian->mixed, lagrangian->square);
  double change = 2 * vector_dot(numbers, lagrangian->gradient.data, move->data) +
                  share_own_product(share, lagrangian->slack, lagrangian->square);
  vector_add(share->entries, 1, lagrangian->square, lagrangian->mixed);
  share_apply(share, lagrangian->mixed, lagrangian->image);
  share_apply_rank_ones(share, move->stride, 2, lagrangian->images, images, lagrangian->image);
  share_apply_rank_ones(share, move->stride, 1, images, images, lagrangian->image);
  for (int64_t t = 0; t < share->vectors.count && share->team->rank == 0; t++)
    change += lagrangian->weights[t] * squared_image(lagrangian, images, t);
  for (int64_t i = 0; i < share->rows; i++) {
    const double penalty = lagrangian->rho * lagrangian->weight[i];
    if (penalty == 0) continue;
    const double wanted = unclipped(lagrangian, i) - penalty * lagrangian->image[i];
    const double before = lagrangian->estimate[i], after = slacks_clip(&lagrangian->slacks, i, wanted);
    change += (after - before) * ((wanted - after) + (after - before) / 2) / penalty;
  }
  return reduce_sum(share->team, change);
}

void lagrangian_move(Lagrangian *lagrangian, const DistFactor *move) {
  vector_add(share_numbers(lagrangian->share, move), 1, move->data, lagrangian->v.data);
  evaluate(lagrangian);
}

double lagrangian_dual_gain(const Lagrangian *lagrangian) {
  double sum = 0;
  for (int64_t i = 0; i < lagrangian->share->rows; i++) {
    const double change = lagrangian->estimate[i] - lagrangian->y[i];
    if (lagrangian->weight[i] > 0) sum += change * change / lagrangian->weight[i];
  }
  return reduce_sum(lagrangian->share->team, sum) / (2 * lagrangian->rho) +
         lagrangian_face_penalty(lagrangian);
}

/* Formats before 5 have the state of L-BFGS around V. */
static LminCode load_among_history(Lagrangian *lagrangian, StateVisitor *visitor) {
  enum { LBFGS_PAIRS = 4 };
  const FormShare *share = lagrangian->share;
  int64_t count = 0;
  TRY(share_visit_rows(share, visitor, "miss", lagrangian->image));
  TRY(share_visit_vertices(share, visitor, "scale", lagrangian->mixed));
  state_count(visitor, "steps", &count);
  state_count(visitor, "pairs", &count);
  TRY(dist_factor_visit(&lagrangian->v, visitor, "v"));
  for (int k = 0; k < LBFGS_PAIRS && k < count; k++) {
    TRY(dist_factor_visit(&lagrangian->gradient, visitor, "move"));
    TRY(dist_factor_visit(&lagrangian->gradient, visitor, "change"));
  }
  return LMIN_OK;
}

LminCode lagrangian_visit(Lagrangian *lagrangian, StateVisitor *visitor) {
  const FormShare *share = lagrangian->share;
  visitor->scope = "lagrangian";
  state_flag(visitor, "has_cost", &lagrangian->has_cost);
  state_number(visitor, "rho", &lagrangian->rho);
  state_numbers(visitor, "shift", lagrangian->shift, SIDE_COUNT);
  TRY(share_visit_rows(share, visitor, "y", lagrangian->y));
  TRY(visitor->version < 5 ? load_among_history(lagrangian, visitor)
                           : dist_factor_visit(&lagrangian->v, visitor, "v"));
  if (lagrangian->v.is_single || lagrangian->v.width == 0) visitor->refuse(visitor, "v");
  TRY(match_width(lagrangian));
  for (int64_t t = 0; t < share->vectors.count; t++)
    if (lagrangian->is_of_face[t])
      state_numbers(visitor, "force", lagrangian->forces + t * lagrangian->v.stride, lagrangian->v.width);
  TRY(share->team->code);
  return visitor->loading ? take_state(lagrangian) : LMIN_OK;
}
