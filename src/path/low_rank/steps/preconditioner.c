#include "path/low_rank/steps/preconditioner.h"

#include <math.h>

#include "dist/reduce.h"
#include "linalg/simd.h"
#include "model/interval.h"

static const double LEAST_CURVATURE = 1e-6; /* of the mean: keeps the inverse of a flat row finite */
static const double LEAST_PORTION = 1e-8;   /* of the mean: a dead column may wake */
static const double LEAST_DAMPING = 1e-11;  /* well above the rounding of a factor */
static const double MOST_DAMPING = 1e4;     /* any finite matrix is dominant by then */
static const double DAMPING_RATIO = 4;
static const double PIN_PENALTY = 1e3;     /* over its rows' diagonal: a solve is then nearly tangent */
static const double FEW_PRODUCTS = 30;     /* a solve that needs no more is left alone */
static const double LIKELY_PRODUCTS = 300; /* of a diagonal solve on a graph with small separators */
static const double FEWEST_FACTORS =
    8; /* that the run so far must have cost, so that a change risks little */
static const double FACTORED_PRODUCTS = 8; /* that a solve still needs with a factor */
static const double COST_REUSE = 10;       /* Newton steps that one factor of a constant matrix serves */
static const double SEPARATOR_DOUBT = 2;   /* known / best separator, whose order a factor's dense part has */
static const double SMALL_FRONTS = 32;     /* by which a factor costs less than width^3 times a plain one */
static const double LONG_SOLVE = 5000; /* products: what a factor that is in use may cost at a new width */

LminCode preconditioner_create(Lagrangian *lagrangian, int64_t separator, double memory,
                               Preconditioner **out) {
  const FormShare *share = lagrangian->share;
  Preconditioner *made = *out = POOL_OBJECT(share->team, Preconditioner);
  if (team_agree(share->team) != LMIN_OK || !made) return share->team->code;
  made->lagrangian = lagrangian;
  made->separator = separator;
  made->memory = memory;
  made->size = share_new_vertices(share, &made->pool);
  made->penalty = share_new_vertices(share, &made->pool);
  made->added = share_new_vertices(share, &made->pool);
  made->scratch = share_new_factor(share, &made->pool);
  bool has_loose = false;
  for (int64_t v = 0; v < share->moving; v++) has_loose |= share->roles[v].squared_radius == 0;
  made->can_eliminate =
      reduce_any(share->team, has_loose) && lagrangian->penalised == 0 && share->vectors.count == 0;
  return team_agree(share->team);
}

void preconditioner_destroy(Preconditioner *preconditioner) {
  if (!preconditioner) return;
  share_factor_destroy(preconditioner->plain);
  share_factor_destroy(preconditioner->full);
  share_factor_destroy(preconditioner->loose);
  pool_release(&preconditioner->pool);
}

static LminCode analyse(Preconditioner *preconditioner, int width, ShareFactor **factor) {
  if (*factor && (*factor)->width == width) return LMIN_OK;
  share_factor_destroy(*factor);
  return share_factor_create(preconditioner->lagrangian->share, width, factor == &preconditioner->loose,
                             preconditioner->memory, factor);
}

static bool is_on_frames(const Lagrangian *lagrangian) {
  return lagrangian->penalised < lagrangian->frames.total && lagrangian->share->vectors.count == 0;
}

static double dense_order(const Preconditioner *preconditioner) {
  return (double)preconditioner->separator / SEPARATOR_DOUBT;
}

LminCode preconditioner_lend_factor(Preconditioner *preconditioner, double flops, ShareFactor **factor) {
  const double dense = dense_order(preconditioner);
  *factor = NULL;
  if (dense * dense * dense > flops ||
      sizeof(double) * dense * dense > preconditioner->memory * preconditioner->pool.team->size)
    return LMIN_OK;
  TRY(analyse(preconditioner, 1, &preconditioner->plain));
  if (preconditioner->plain->factor_flops <= flops && preconditioner->plain->bytes <= preconditioner->memory)
    *factor = preconditioner->plain;
  return LMIN_OK;
}

/* A few rank-one terms only add as many outlying eigenvalues for each column, which conjugate gradients
 * remove. Many make up the bulk of the Hessian, and have no sparse factor. */
static bool has_many_rank_ones(const FormShare *share) {
  return share->vectors.entries > FEW_VECTORS * (double)share->form->indices;
}

/* The best kind that solves a Newton system sooner than so many products would. */
static LminCode choose(Preconditioner *preconditioner, double products, PreconditionerKind *kind) {
  const Lagrangian *lagrangian = preconditioner->lagrangian;
  const double width = lagrangian->v.stride;
  const double reuse = lagrangian->penalised == 0 ? COST_REUSE : 1;
  double product = lagrangian_product_flops(lagrangian);
  if (preconditioner->kind == BY_COST) product += width * preconditioner->plain->solve_flops;
  const double budget = products * product;
  *kind = BY_DIAGONAL;
  if (has_many_rank_ones(lagrangian->share)) return LMIN_OK;
  ShareFactor *plain = NULL;
  TRY(preconditioner_lend_factor(
      preconditioner,
      is_on_frames(lagrangian) ? reuse * budget : budget / fmax(1, width * width * width / SMALL_FRONTS),
      &plain));
  if (!plain) return LMIN_OK;
  if (is_on_frames(lagrangian) &&
      plain->factor_flops / reuse + FACTORED_PRODUCTS * width * plain->solve_flops <= budget)
    *kind = BY_COST;
  if (lagrangian->penalised == 0 || (is_on_frames(lagrangian) && preconditioner->kind == BY_DIAGONAL) ||
      plain->factor_flops * width * width * width / SMALL_FRONTS > budget ||
      plain->bytes * width * width / SMALL_FRONTS > preconditioner->memory ||
      width * (double)lagrangian->share->form->vertices + (double)lagrangian->share->form->rows >= INT32_MAX)
    return LMIN_OK;
  TRY(analyse(preconditioner, (int)width, &preconditioner->full));
  const ShareFactor *full = preconditioner->full;
  if (full->factor_flops + FACTORED_PRODUCTS * full->solve_flops <= budget &&
      plain->bytes + full->bytes <= preconditioner->memory)
    *kind = BY_HESSIAN;
  return LMIN_OK;
}

/* The penalty's diagonal at (v, c) is about the sum of 2 W a^2 V[u][c]^2 over the terms a of entries (v, u).
 * It is taken as a product of a row's part and a column's, which suits columns that are principal. */
static void measure_penalty(Preconditioner *preconditioner) {
  const Lagrangian *lagrangian = preconditioner->lagrangian;
  const FormShare *share = lagrangian->share;
  const int width = lagrangian->v.stride;
  double *lengths = preconditioner->added, *penalty = preconditioner->penalty,
         *portion = preconditioner->portion;
  vector_zero(share->vertices + share->partition->ghosts, penalty);
  vector_zero(width, portion);
  if (lagrangian->penalised == 0) return;
  const double *row = lagrangian->v.data;
  for (int64_t v = 0; v < share->moving; v++, row += width) {
    lengths[v] = vector_dot(width, row, row);
    for (int c = 0; c < width; c++) portion[c] += row[c] * row[c];
  }
  partition_share(share->partition, sizeof *lengths, lengths);
  row_owners_spread(share->owners, lagrangian->curvature, lagrangian->curvature + share->rows);
  for (const ShareTerm *term = share->terms; term < share->terms + share->term_count; term++) {
    const RowPair at = share->pairs[term->entry];
    const double weight = 2 * lagrangian->curvature[term->row] * term->value * term->value;
    if (at.i < share->moving) penalty[at.i] += weight * lengths[at.j];
    if (at.i != at.j) penalty[at.j] += weight * lengths[at.i];
  }
  share_fold_vertices(share, penalty);
  if (has_many_rank_ones(share)) {
    double *weights = lagrangian->other_weights;
    share_weigh_rank_ones(share, 0, lagrangian->curvature, weights);
    for (int64_t t = 0; t < share->vectors.count; t++) {
      const double *image = lagrangian->images + t * width;
      weights[t] *= -2 * share->rank_ones[t].weight * vector_dot(width, image, image);
    }
    part_vectors_add_diagonal(&share->vectors, weights, penalty);
  }
  reduce_sums(share->team, portion, width);
  double sum = 0;
  for (int c = 0; c < width; c++) sum += portion[c];
  for (int c = 0; c < width; c++) portion[c] = finite_part(portion[c] / sum) + LEAST_PORTION / width;
}

/* Returns M, in the Lagrangian's scratch. */
static const double *measure(Preconditioner *preconditioner) {
  const Lagrangian *lagrangian = preconditioner->lagrangian;
  const FormShare *share = lagrangian->share;
  const Frames *frames = &lagrangian->frames;
  double *matrix = lagrangian->slack, *size = preconditioner->size, sum = 0;
  if (preconditioner->kind == BY_COST) {
    vector_copy(share->rows, lagrangian->estimate, lagrangian->image);
    for (int64_t k = 0; k < frames->count; k++) lagrangian->image[frames->pins[k].term.row] = 0;
    share_slack(share, lagrangian->has_cost ? 1 : 0, lagrangian->image, matrix = lagrangian->mixed);
  }
  measure_penalty(preconditioner);
  vector_zero(share->vertices + share->partition->ghosts, size);
  vector_copy(share->moving, matrix, size);
  if (has_many_rank_ones(share)) part_vectors_add_diagonal(&share->vectors, lagrangian->weights, size);
  for (int64_t v = 0; v < share->moving; v++) size[v] *= size[v];
  for (int64_t k = share->vertices; k < share->entries; k++) {
    size[share->pairs[k].i] += matrix[k] * matrix[k];
    size[share->pairs[k].j] += matrix[k] * matrix[k];
  }
  share_fold_vertices(share, size);
  for (int64_t v = 0; v < share->moving; v++)
    sum += (size[v] = sqrt(size[v])) + preconditioner->penalty[v] / lagrangian->v.stride;
  const double mean = reduce_sum(share->team, sum) / (double)share->all_moving;
  for (int64_t v = 0; v < share->moving; v++) size[v] += mean > 0 ? LEAST_CURVATURE * mean : 1;
  return matrix;
}

static void damp(Preconditioner *preconditioner, double damping) {
  const Lagrangian *lagrangian = preconditioner->lagrangian;
  vector_combine(lagrangian->share->moving, damping, preconditioner->size,
                 preconditioner->kind == BY_COST ? 1.0 / lagrangian->v.stride : 0, preconditioner->penalty,
                 preconditioner->added);
}

static LminCode factor_hessian(Preconditioner *preconditioner, const double *matrix) {
  const Lagrangian *lagrangian = preconditioner->lagrangian;
  const FormShare *share = lagrangian->share;
  double *roots = lagrangian->image;
  for (int64_t i = 0; i < share->rows; i++) roots[i] = sqrt(2 * lagrangian->curvature[i]);
  for (const Pin *pin = lagrangian->frames.pins; pin < lagrangian->frames.pins + lagrangian->frames.count;
       pin++) {
    const double diagonal = preconditioner->size[pin->at.i] + preconditioner->penalty[pin->at.i];
    roots[pin->term.row] =
        sqrt(PIN_PENALTY * diagonal / share->roles[pin->at.j].squared_radius) / pin->term.value;
  }
  damp(preconditioner, 2 * preconditioner->damping);
  int64_t wrong = 0;
  return share_factor_compute(preconditioner->full, matrix, preconditioner->added, roots, &lagrangian->v,
                              &wrong);
}

static bool eliminates(const Preconditioner *preconditioner) {
  return preconditioner->can_eliminate && preconditioner->kind == BY_COST;
}

static LminCode factor_loose(Preconditioner *preconditioner, const double *matrix) {
  int64_t wrong = 0;
  TRY(analyse(preconditioner, 1, &preconditioner->loose));
  TRY(dist_factor_match(&preconditioner->scratch, &preconditioner->lagrangian->v));
  return share_factor_compute(preconditioner->loose, matrix, preconditioner->added, NULL, NULL, &wrong);
}

/* The damping rises until M is definite, which the pivots' fixed signs need. */
static LminCode make(Preconditioner *preconditioner, double *flops) {
  const double *matrix = measure(preconditioner);
  if (preconditioner->kind == BY_DIAGONAL) return LMIN_OK;
  TRY(analyse(preconditioner, 1, &preconditioner->plain));
  for (int64_t wrong = 0;; preconditioner->damping *= DAMPING_RATIO) {
    damp(preconditioner, preconditioner->damping);
    TRY(share_factor_compute(preconditioner->plain, matrix, preconditioner->added, NULL, NULL, &wrong));
    *flops += preconditioner->plain->factor_flops;
    if (wrong == 0 || !(preconditioner->damping < MOST_DAMPING)) break;
  }
  if (preconditioner->kind == BY_COST)
    return eliminates(preconditioner) ? factor_loose(preconditioner, matrix) : LMIN_OK;
  TRY(analyse(preconditioner, preconditioner->lagrangian->v.stride, &preconditioner->full));
  *flops += preconditioner->full->factor_flops;
  return factor_hessian(preconditioner, matrix);
}

LminCode preconditioner_update(Preconditioner *preconditioner, Hindsight last, double *flops) {
  const Lagrangian *lagrangian = preconditioner->lagrangian;
  const PreconditionerKind before = preconditioner->kind;
  PreconditionerKind kind = before;
  if (before == BY_HESSIAN && preconditioner->width != lagrangian->v.stride)
    TRY(choose(preconditioner, LONG_SOLVE, &preconditioner->kind));
  else if (before != BY_HESSIAN && last.products > FEW_PRODUCTS)
    TRY(choose(preconditioner, fmin(last.products, last.spent / FEWEST_FACTORS), &kind));
  else if (preconditioner->width == 0 && is_on_frames(lagrangian))
    TRY(choose(preconditioner, LIKELY_PRODUCTS, &kind));
  if (kind > before) preconditioner->kind = kind;
  preconditioner->width = lagrangian->v.stride;
  if (preconditioner->kind == BY_COST && before == BY_COST && lagrangian->penalised == 0 && !last.is_first)
    return LMIN_OK;
  const double ratio = preconditioner->kind == BY_HESSIAN && last.was_cut ? 1 : 1 / DAMPING_RATIO;
  preconditioner->damping = fmin(fmax(ratio * preconditioner->damping, LEAST_DAMPING), MOST_DAMPING);
  return make(preconditioner, flops);
}

VECTORISED static void divide(const Preconditioner *preconditioner, int64_t rows, int vectors,
                              const Doubles *in, Doubles *out) {
  const Doubles *portion = (const Doubles *)preconditioner->portion;
  for (int64_t v = 0; v < rows; v++, in += vectors, out += vectors) {
    const double size = preconditioner->size[v], penalty = preconditioner->penalty[v];
    for (int c = 0; c < vectors; c++) out[c] = in[c] / (size + penalty * portion[c]);
  }
}

/* scratch = sign * side - S x */
static double find_misfit(Preconditioner *preconditioner, double sign, const DistFactor *side,
                          DistFactor *x) {
  const Lagrangian *lagrangian = preconditioner->lagrangian;
  DistFactor *misfit = &preconditioner->scratch;
  dist_factor_exchange(x);
  share_multiply(lagrangian->share, lagrangian->slack, x, NULL, NULL, misfit);
  vector_combine(share_numbers(lagrangian->share, x), sign, side->data, -1, misfit->data, misfit->data);
  return lagrangian_product_flops(lagrangian) / 3;
}

/* Changes x at the loose vertices, so that S x = sign * side there. */
static double fit_loose(Preconditioner *preconditioner, double sign, const DistFactor *side, DistFactor *x) {
  double *misfit = preconditioner->scratch.data;
  const double flops = find_misfit(preconditioner, sign, side, x);
  share_factor_solve(preconditioner->loose, x->stride, misfit, misfit);
  vector_add(share_numbers(preconditioner->lagrangian->share, x), 1, misfit, x->data);
  return flops + x->stride * preconditioner->loose->solve_flops;
}

double preconditioner_complete(Preconditioner *preconditioner, DistFactor *move) {
  return eliminates(preconditioner)
             ? fit_loose(preconditioner, -1, &preconditioner->lagrangian->gradient, move)
             : 0;
}

/* The projections act on the Schur complement's system. Between them and the solve, the loose rows would no
 * longer fit the frames, which costs much where they are far apart. */
static double apply_to_complement(Preconditioner *preconditioner, const DistFactor *in, DistFactor *out) {
  const Lagrangian *lagrangian = preconditioner->lagrangian;
  share_factor_solve(preconditioner->loose, in->stride, in->data, out->data);
  const double flops = find_misfit(preconditioner, 1, in, out) +
                       in->stride * (preconditioner->loose->solve_flops + preconditioner->plain->solve_flops);
  frames_project(&lagrangian->frames, &lagrangian->v, &preconditioner->scratch, NULL);
  share_factor_solve(preconditioner->plain, in->stride, preconditioner->scratch.data, out->data);
  frames_project(&lagrangian->frames, &lagrangian->v, out, NULL);
  return flops + fit_loose(preconditioner, 1, in, out);
}

double preconditioner_apply(Preconditioner *preconditioner, const DistFactor *in, DistFactor *out) {
  const Lagrangian *lagrangian = preconditioner->lagrangian;
  if (eliminates(preconditioner)) return apply_to_complement(preconditioner, in, out);
  ShareFactor *factor = preconditioner->kind == BY_DIAGONAL ? NULL
                        : preconditioner->kind == BY_COST   ? preconditioner->plain
                                                            : preconditioner->full;
  if (factor)
    share_factor_solve(factor, in->stride, in->data, out->data);
  else
    divide(preconditioner, lagrangian->share->moving, in->stride * (int)sizeof(double) / SIMD_BYTES, in->data,
           out->data);
  frames_project(&lagrangian->frames, &lagrangian->v, out, NULL);
  return factor ? factor->solve_flops * in->stride / factor->width : 0;
}

LminCode preconditioner_visit(Preconditioner *preconditioner, StateVisitor *visitor, bool is_in_use) {
  int64_t kind = preconditioner->kind;
  state_integer(visitor, "preconditioner", &kind, BY_DIAGONAL, BY_HESSIAN);
  state_count(visitor, "width", &preconditioner->width);
  state_number(visitor, "damping", &preconditioner->damping);
  TRY(preconditioner->pool.team->code);
  if (!visitor->loading) return LMIN_OK;
  preconditioner->kind = (PreconditionerKind)kind;
  preconditioner->damping = fmax(preconditioner->damping, kind == BY_DIAGONAL ? 0 : LEAST_DAMPING);
  if (kind != BY_DIAGONAL) TRY(analyse(preconditioner, 1, &preconditioner->plain));
  double flops = 0;
  const double damping = preconditioner->damping;
  if (is_in_use) TRY(make(preconditioner, &flops));
  preconditioner->damping = damping;
  return LMIN_OK;
}
