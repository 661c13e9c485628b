#include "affine/gram/projector.h"

#include <math.h>

#include "affine/gram/gram.h"
#include "affine/matrix.h"
#include "dist/random.h"
#include "dist/reduce.h"

enum { REFINEMENTS = 4, SEARCHES = 2, FEWEST_KRYLOV_STEPS = 12, MOST_KRYLOV_STEPS = 100 };
static const double FACTORS_IN_A_SEARCH = 4;  /* the factorisations that a thorough search may be worth */
static const double QUICK_SEARCH_FLOPS = 3e8; /* that one may take on PSD blocks in any case */
static const double IDLE_FRACTION = 0.25;     /* of its steps: it ends after as many in a row gain little */

static const double KEPT_MISS = 1e-3; /* of the scaled step: a smaller error does not shorten it */

struct Projector {
  Pool pool;
  Conic *conic;
  const Metric *metric;
  Gram own, *gram; /* its own, or the plain projector's: without blocks, all metrics have one pattern */
  GramFacts facts;

  double *step, *unscaled_step;           /* of the space */
  double *residual, *multipliers, *image; /* row vectors */
  double *trials, *images, *rest;         /* krylov_steps, krylov_steps and one times the m rows */
  double *miss;                           /* by kept column: the sum of the steps' kept_miss */
  int64_t trial_size;                     /* a trial has what a solve leaves for the kept columns too */
  int krylov_steps;
};

/* Beside a dense factor of a scaled Gram matrix, or a small one, the vectors of a long search take little
 * memory. */
static int count_krylov_steps(const Projector *projector) {
  const GramFacts *facts = &projector->facts;
  const Shape *shape = &projector->conic->layout->shape;
  if (!projector->metric) return FEWEST_KRYLOV_STEPS;
  const double flops = fmax(facts->kind == GRAM_DENSE ? FACTORS_IN_A_SEARCH * facts->factor_flops : 0,
                            shape_has_psd_block(shape) ? QUICK_SEARCH_FLOPS : 0);
  const double steps =
      broadcast_value(projector->conic->team, flops / (facts->solve_flops + space_spectral_flops(shape)));
  return (int)fmin(fmax(steps, FEWEST_KRYLOV_STEPS), MOST_KRYLOV_STEPS);
}

static LminCode build(Projector *projector) {
  Conic *conic = projector->conic;
  Pool *pool = &projector->pool;
  if (projector->metric) TRY(conic_analyse(conic));
  const Projector *plain = projector->metric ? conic->plain : NULL;
  /* No two projections run at once, so the large scratch is the plain projector's. */
  projector->step = plain ? plain->step : space_new_vector(conic->space, pool);
  projector->unscaled_step = plain ? plain->unscaled_step : space_new_vector(conic->space, pool);
  projector->residual = conic_new_row_vector(conic, pool);
  projector->multipliers = conic_new_row_vector(conic, pool);
  projector->image = conic_new_row_vector(conic, pool);
  projector->rest = POOL_NEW(pool, double, conic->rows);
  TRY(team_agree(conic->team));
  const bool borrows = plain && !conic_has_blocks(conic) && plain->facts.singletons == 0 &&
                       !quadratic_is_coupled(&conic->quadratic);
  projector->gram = borrows ? plain->gram : &projector->own;
  if (!borrows) TRY(gram_create(pool, conic, projector->metric, projector->gram));
  projector->facts = projector->gram->backend->facts;
  projector->facts.is_borrowed = borrows;
  projector->facts.solve_flops += 80 * conic->matrix->nonzeros + 100 * (double)conic->total_rows;

  projector->krylov_steps = count_krylov_steps(projector);
  projector->trial_size = conic->rows + 2 * projector->gram->terms.columns.kept_count;
  projector->miss = POOL_NEW(pool, double, projector->gram->terms.columns.kept_count);
  projector->trials = POOL_NEW(pool, double, projector->krylov_steps * projector->trial_size);
  projector->images = POOL_NEW(pool, double, projector->krylov_steps * conic->rows);
  return team_agree(conic->team);
}

LminCode projector_create(Conic *conic, const Metric *metric, Projector **out) {
  Projector *projector = POOL_OBJECT(conic->team, Projector);
  LminCode code = team_agree(conic->team);
  if (code == LMIN_OK && projector) {
    projector->conic = conic;
    projector->metric = metric;
    code = build(projector);
  }
  if (code != LMIN_OK) projector_destroy(projector);
  *out = code == LMIN_OK ? projector : NULL;
  return code;
}

void projector_destroy(Projector *projector) {
  if (!projector) return;
  backend_destroy(projector->own.backend);
  if (projector->gram && projector->gram->factored_for == projector) projector->gram->factored_for = NULL;
  pool_release(&projector->pool);
}

LminCode scaled_projector_analyse(Conic *conic, ScaledProjector *scaled) {
  if (scaled->projector) return LMIN_OK;
  TRY(metric_create(conic->space, &scaled->metric));
  return projector_create(conic, scaled->metric, &scaled->projector);
}

LminCode scaled_projector_create(Conic *conic, ScaledProjector *scaled) {
  Projector *plain = NULL;
  TRY(conic_plain_projector(conic, &plain));
  return scaled_projector_analyse(conic, scaled);
}

void scaled_projector_destroy(ScaledProjector *scaled) {
  projector_destroy(scaled->projector);
  metric_destroy(scaled->metric);
  *scaled = (ScaledProjector){0};
}

const GramFacts *projector_facts(const Projector *projector) {
  return &projector->facts;
}

double *projector_scratch(Projector *projector) {
  return projector->step;
}

LminCode projector_factor(Projector *projector, bool *factored) {
  const LminCode code = gram_factor(projector->gram, projector->metric, factored);
  projector->gram->factored_for = code == LMIN_OK ? projector : NULL;
  return code;
}

/* With kept_miss as the rest of the right side. */
static void solve_augmented(Projector *projector, double *rows) {
  bool factored = true;
  if (projector->gram->factored_for != projector && projector_factor(projector, &factored) != LMIN_OK)
    factored = false;
  if (factored)
    gram_solve(projector->gram, rows);
  else
    vector_scale(projector->conic->rows, NAN, rows);
}

void projector_solve(Projector *projector, double *rows) {
  const WeightedColumns *columns = &projector->gram->terms.columns;
  vector_zero(columns->kept_count, columns->kept_miss);
  solve_augmented(projector, rows);
}

static double factor_at(const Projector *projector, int64_t k) {
  return projector->metric ? projector->metric->factors[k] : 1;
}

/* Projects each box on its own row, x + partner = width. Every later step keeps these rows. */
static void settle_boxes(const Projector *projector, const double *target, double *x, double *dy) {
  const Conic *conic = projector->conic;
  const int64_t boxed = space_boxed_offset(conic->space), partner = space_partner_offset(conic->space);
  if (dy) vector_zero(conic->rows, dy);
  for (int64_t k = 0; k < conic->space->boxes; k++) {
    const double r = factor_at(projector, boxed + k), p = factor_at(projector, partner + k);
    const double t =
        ((target ? target[conic->rows + k] : 0) - r * x[boxed + k] - p * x[partner + k]) / (r * r + p * p);
    x[boxed + k] += r * t;
    x[partner + k] += p * t;
    if (dy) dy[conic->rows + k] = t;
  }
}

/* The multipliers of a solve go with what it has left for the kept columns. */
static void save_multipliers(const Projector *projector, double *trial) {
  const WeightedColumns *columns = &projector->gram->terms.columns;
  vector_copy(projector->conic->rows, projector->multipliers, trial);
  vector_copy(2 * columns->kept_count, columns->kept_product, trial + projector->conic->rows);
}

static void load_multipliers(Projector *projector, const double *trial) {
  const WeightedColumns *columns = &projector->gram->terms.columns;
  vector_copy(projector->conic->rows, trial, projector->multipliers);
  vector_copy(2 * columns->kept_count, trial + projector->conic->rows, columns->kept_product);
}

/* projector->step = R* A* u for u = projector->multipliers, whose box rows are set to keep the boxes. */
static void spread(Projector *projector) {
  const Conic *conic = projector->conic;
  const int64_t boxed = space_boxed_offset(conic->space), partner = space_partner_offset(conic->space);
  double *u = projector->multipliers, *step = projector->step;
  matrix_adjoint(conic->matrix, u, step);
  const WeightedColumns *columns = &projector->gram->terms.columns;
  for (int64_t k = 0; k < columns->kept_count; k++) {
    const int64_t column = columns->kept[k],
                  scalar = column < columns->parts_from ? column
                                                        : conic->linking.scalar[column - columns->parts_from];
    if (scalar >= 0 && scalar < conic->matrix->scalars) step[scalar] = columns->kept_product[k];
  }
  if (columns->kept_count == 0) linking_adjoint(&conic->linking, u, step);
  for (int64_t k = 0; k < conic->space->boxes; k++) {
    const double r = factor_at(projector, boxed + k), p = factor_at(projector, partner + k);
    const double share = step[boxed + k] / (r * r + p * p);
    step[boxed + k] = p * p * share;
    step[partner + k] = u[conic->rows + k] = -r * r * share;
  }
  metric_map(projector->metric, conic->space, MAP_SLACK_IN, step, step);
}

/* rows = A R x~. Returns R x~, which is in `buffer` unless the metric is the plain one. */
static const double *image_of(Projector *projector, const double *x, double *buffer, double *rows) {
  if (projector->metric) metric_map(projector->metric, projector->conic->space, MAP_POINT_OUT, x, buffer);
  conic_apply_rows(projector->conic, projector->metric ? buffer : x, rows);
  return projector->metric ? buffer : x;
}

static void take_step(Projector *projector, double length, double *x, double *dy) {
  const WeightedColumns *columns = &projector->gram->terms.columns;
  vector_add(columns->kept_count, length, columns->kept_miss, projector->miss);
  vector_add(projector->conic->space->size, length, projector->step, x);
  if (dy) vector_add(projector->conic->row_size, length, projector->multipliers, dy);
}

static void subtract_from(const double *target, int64_t rows, double *image) {
  vector_combine(rows, target ? 1 : 0, target ? target : image, -1, image, image);
}

/* These take the m rows alone. */
static double dot_part(const Conic *conic, const double *left, const double *right) {
  return vector_dot(conic->counted_rows, left, right);
}

static double shared_norm(const Conic *conic, const double *rows) {
  return sqrt(reduce_sum(conic->team, dot_part(conic, rows, rows)));
}

static double shared_largest(const Conic *conic, const double *rows) {
  return reduce_max(conic->team, vector_largest(conic->counted_rows, rows));
}

/* Takes the earlier images out of the one of this step, and their trials out of its own: classical
 * Gram-Schmidt, which needs one reduction, and is accurate if done twice. Returns the image's norm before
 * that. */
static double orthogonalise(Projector *projector, int step) {
  const Conic *conic = projector->conic;
  const int64_t m = conic->rows;
  double *trial = projector->trials + step * projector->trial_size, *image = projector->images + step * m;
  double overlaps[MOST_KRYLOV_STEPS];
  for (int k = 0; k <= step; k++) overlaps[k] = dot_part(conic, image, projector->images + k * m);
  reduce_sums(conic->team, overlaps, step + 1);
  for (int k = 0; k < step; k++) {
    vector_add(m, -overlaps[k], projector->images + k * m, image);
    vector_add(projector->trial_size, -overlaps[k], projector->trials + k * projector->trial_size, trial);
  }
  return sqrt(overlaps[step]);
}

/* The length of a step with this image that leaves the least of the residual, and the image's norm. */
typedef struct {
  double length, norm;
} Fit;

static Fit fit_image(const Conic *conic, const double *residual, const double *image) {
  double dots[2] = {dot_part(conic, residual, image), dot_part(conic, image, image)};
  reduce_sums(conic->team, dots, 2);
  return (Fit){dots[0] / dots[1], sqrt(dots[1])};
}

/* Multipliers that leave the least residual within a Krylov space of the factor and the true A W A*
 * (generalised conjugate residuals). A shift or a rounded factor is wrong in a few directions, and each costs
 * one step. Returns that residual's norm, but for the rounding of the step itself. */
static double search_multipliers(Projector *projector, double accuracy, int most_steps) {
  const int64_t m = projector->conic->rows;
  double *rest = projector->rest, lengths[MOST_KRYLOV_STEPS],
         norm = shared_norm(projector->conic, projector->residual);
  double last_gain = norm;
  int steps = 0;
  vector_copy(m, projector->residual, rest);
  for (int idle = 0; steps < most_steps && norm > accuracy && idle < IDLE_FRACTION * most_steps;) {
    double *trial = projector->trials + steps * projector->trial_size, *image = projector->images + steps * m;
    vector_copy(m, rest, projector->multipliers);
    projector_solve(projector, projector->multipliers);
    save_multipliers(projector, trial);
    spread(projector);
    image_of(projector, projector->step, projector->unscaled_step, image);
    const double whole = orthogonalise(projector, steps);
    if (steps > 0) orthogonalise(projector, steps);
    const Fit fit = fit_image(projector->conic, rest, image);
    if (!(fit.norm > 1e-8 * whole)) break;
    vector_scale(m, 1 / fit.norm, image);
    vector_scale(projector->trial_size, 1 / fit.norm, trial);
    lengths[steps] = fit.length * fit.norm;
    vector_add(m, -lengths[steps++], image, rest);
    norm = shared_norm(projector->conic, rest);
    idle = norm > 0.9 * last_gain ? idle + 1 : 0;
    if (idle == 0) last_gain = norm;
  }
  vector_scale(projector->trial_size, steps > 0 ? lengths[0] : 0, projector->trials);
  for (int k = 1; k < steps; k++)
    vector_add(projector->trial_size, lengths[k], projector->trials + k * projector->trial_size,
               projector->trials);
  load_multipliers(projector, projector->trials);
  return norm;
}

/* Searched multipliers are large, and R* A* cancels nearly all of them. The rounding of that step leaves a
 * residual of its own, which hides the gain, but lies where the factor is good. If one more solve brings the
 * residual under `wanted`, this takes that solve's step, and the searched one is then to be taken in full. It
 * leaves the searched multipliers, their step and its image as they were. */
static bool take_cleaning_step(Projector *projector, double wanted, double *x, double *dy, double *unscaled) {
  const Conic *conic = projector->conic;
  const int64_t m = conic->rows;
  double *searched = projector->trials, *image = projector->images, *rest = projector->rest;
  save_multipliers(projector, searched);
  vector_combine(m, 1, projector->residual, -1, projector->image, rest);
  vector_copy(m, rest, projector->multipliers);
  projector_solve(projector, projector->multipliers);
  spread(projector);
  const double *step = image_of(projector, projector->step, projector->unscaled_step, image);
  vector_add(m, -1, image, rest);
  const bool gains = shared_norm(conic, rest) < wanted;
  if (gains) {
    take_step(projector, 1, x, dy);
    if (unscaled) vector_add(conic->space->size, 1, step, unscaled);
    vector_add(m, -1, image, projector->residual);
  }
  load_multipliers(projector, searched);
  spread(projector);
  image_of(projector, projector->step, projector->unscaled_step, projector->image);
  return gains;
}

/* Whether what the steps so far have missed on the kept columns is worth a round: the residual shows none of
 * it. */
static bool misses_kept_columns(const Projector *projector, const double *x, double *last_miss) {
  if (projector->facts.kept_columns == 0) return false;
  const int64_t count = projector->gram->terms.columns.kept_counted;
  double squares[2] = {vector_dot(count, projector->miss, projector->miss),
                       vector_dot(projector->conic->space->size, x, x)};
  reduce_sums(projector->conic->team, squares, 2);
  const double miss = sqrt(squares[0]), before = *last_miss;
  *last_miss = miss;

  return miss > KEPT_MISS * sqrt(squares[1]) && miss < before / 4;
}

static double project_and_refine(Projector *projector, bool is_thorough, const double *target,
                                 double accuracy, double *x, double *dy, double *unscaled) {
  const Conic *conic = projector->conic;
  const WeightedColumns *columns = &projector->gram->terms.columns;
  const int64_t m = conic->rows, size = conic->space->size;
  IN_PHASE(conic->team, PHASE_AFFINE);
  double *residual = projector->residual, *image = projector->image;
  settle_boxes(projector, target, x, dy);
  const double *start = image_of(projector, x, unscaled ? unscaled : projector->step, residual);
  if (unscaled) vector_copy(size, start, unscaled);
  subtract_from(target, m, residual);
  vector_zero(columns->kept_count, projector->miss);
  const bool has_couplings = projector->metric && projector->metric->has_couplings;
  if (has_couplings) gram_terms_miss_couplings(&projector->gram->terms, start, projector->miss);

  /* Plain refinement while it gains digits quickly, and a Krylov search once it does not. */
  double norm = shared_norm(conic, residual), miss = INFINITY;
  bool is_slow = false, is_spent = norm == 0 && !has_couplings;
  /* A thorough one that is still gaining by plain rounds must not end before its search. */
  const int rounds = (is_thorough ? REFINEMENTS + SEARCHES : REFINEMENTS) + has_couplings;
  for (int round = 0, searches = 0; round < rounds; round++) {
    const bool is_for_kept = round > 0 ? misses_kept_columns(projector, x, &miss) : has_couplings;
    if (!is_for_kept && (is_spent || searches == SEARCHES || (round > 0 && !(norm > accuracy)))) break;
    const bool is_search = is_slow && !is_for_kept;
    bool is_promising = false;
    if (is_search) {
      searches++;
      const int most_steps = is_thorough ? projector->krylov_steps : FEWEST_KRYLOV_STEPS;
      is_promising = search_multipliers(projector, accuracy / 2, most_steps) < norm / 2 && is_thorough;
      miss = INFINITY;
    } else {
      vector_copy(m, residual, projector->multipliers);
      vector_copy(columns->kept_count, projector->miss, columns->kept_miss);
      solve_augmented(projector, projector->multipliers);
    }
    spread(projector);
    const double *step = image_of(projector, projector->step, projector->unscaled_step, image);
    const Fit fit = fit_image(conic, residual, image);
    const double best_length = is_for_kept && fit.norm == 0 ? 1 : fit.length;
    if (!isfinite(best_length)) break;
    const bool is_full = is_for_kept || fabs(best_length - 1) < 0.25 ||
                         (is_promising && take_cleaning_step(projector, norm / 2, x, dy, unscaled));
    const double length = is_full ? 1 : best_length, previous = norm;
    take_step(projector, length, x, dy);
    if (unscaled) vector_add(size, length, step, unscaled);
    vector_add(m, -length, image, residual);
    norm = shared_norm(conic, residual);
    is_spent |= norm == 0 || (is_search && norm > previous / 2);
    is_slow |= !is_for_kept && norm > (round == 0 ? 0.1 : 0.02) * previous;
  }
  return norm;
}

/* Under a metric, the rounding on kept columns can be as large as the step. */
void projector_project(Projector *projector, const double *target, double *x, double *dy) {
  const Conic *conic = projector->conic;
  if (projector->metric && projector->facts.kept_columns > 0) {
    project_and_refine(projector, false, target, INFINITY, x, dy, NULL);
    return;
  }
  IN_PHASE(conic->team, PHASE_AFFINE);
  settle_boxes(projector, target, x, dy);
  image_of(projector, x, projector->step, projector->multipliers);
  subtract_from(target, conic->rows, projector->multipliers);
  projector_solve(projector, projector->multipliers);
  spread(projector);
  take_step(projector, 1, x, dy);
}

double projector_project_finely(Projector *projector, const double *target, double accuracy, double *x,
                                double *dy, double *unscaled) {
  return project_and_refine(projector, false, target, accuracy, x, dy, unscaled);
}

double projector_project_thoroughly(Projector *projector, const double *target, double accuracy, double *x,
                                    double *dy, double *unscaled) {
  return project_and_refine(projector, true, target, accuracy, x, dy, unscaled);
}

void projector_column(Projector *projector, int owner, int64_t k, double *x, double *dy) {
  const Conic *conic = projector->conic;
  const Matrix *matrix = conic->matrix;
  IN_PHASE(conic->team, PHASE_AFFINE);
  const int64_t partner = space_partner_offset(conic->space);
  vector_zero(conic->space->size, x);
  vector_zero(conic->rows, projector->multipliers);
  if (conic->team->rank == owner) x[k] = 1;
  settle_boxes(projector, NULL, x, dy);
  if (conic->team->rank == owner) {
    const int64_t column = k < partner ? k : k - partner + space_boxed_offset(conic->space);
    for (int64_t entry = matrix->start[column]; entry < matrix->start[column + 1]; entry++)
      projector->multipliers[matrix->row[entry]] =
          -matrix->value[entry] * factor_at(projector, column) * x[column];
  }
  for (int64_t h = 0; h < conic->linking.count; h++) {
    const int64_t scalar = conic->linking.scalar[h];
    if (scalar >= 0) projector->step[scalar] = -factor_at(projector, scalar) * x[scalar];
  }
  linking_apply(&conic->linking, projector->step, projector->multipliers);
  conic_fold_rows(conic, projector->multipliers);
  projector_solve(projector, projector->multipliers);
  spread(projector);
  take_step(projector, 1, x, dy);
}

/* Leaves in projector->residual what remains of the target on the dropped rows once the others hold. */
static void residual_on_dropped_rows(Projector *projector, const double *target, double *x) {
  const Conic *conic = projector->conic;
  double *residual = projector->residual;
  vector_zero(conic->space->size, x);
  for (int pass = 0; pass < 3; pass++) projector_project(projector, target, x, NULL);
  conic_apply_rows(conic, x, residual);
  for (int64_t i = 0; i < conic->rows; i++) residual[i] = conic->dependent[i] ? target[i] - residual[i] : 0;
  conic_share_rows(conic, residual);
}

static int64_t count_dependent_rows(const Conic *conic) {
  int64_t count = 0;
  for (int64_t i = 0; i < conic->counted_rows; i++) count += conic->dependent[i];
  return reduce_count(conic->team, count);
}

/* A small pivot only raises a suspicion. A row is dependent if, for a random right side that can be met, the
 * other rows meet it too. */
LminCode projector_drop_dependent_rows(Projector *projector) {
  Conic *conic = projector->conic;
  const Layout *layout = conic->layout;
  bool factored = false;
  gram_mark_small_pivots(projector->gram);
  const int64_t suspected = count_dependent_rows(conic);
  if (suspected == 0) return LMIN_OK;
  TRY(projector_factor(projector, &factored));
  double *x = projector->unscaled_step, *target = projector->image;
  vector_zero(conic->space->size, x);
  for (int64_t k = 0; k < layout->size; k++) x[k] = random_signed(2, (uint64_t)layout_global(layout, k));
  conic_apply(conic, x, target);
  residual_on_dropped_rows(projector, target, x);

  const double size = shared_largest(conic, target);
  for (int64_t i = 0; i < conic->rows; i++)
    if (conic->dependent[i] && !(fabs(projector->residual[i]) <= 1e-11 * size)) conic->dependent[i] = false;
  projector->facts.dependent_rows = count_dependent_rows(conic);
  return projector->facts.dependent_rows < suspected ? projector_factor(projector, &factored) : LMIN_OK;
}

bool projector_find_contradiction(Projector *projector, double *y) {
  const Conic *conic = projector->conic;
  if (projector->facts.dependent_rows == 0) return false;
  double *x = projector->unscaled_step, *dy = projector->image, *residual = projector->residual;
  residual_on_dropped_rows(projector, conic->b, x);
  const double largest = shared_largest(conic, residual);
  if (!(largest > 1e-10 * shared_largest(conic, conic->b))) return false;

  /* A* residual lies in the span of the other rows, and the multipliers of its projection cancel it. */
  vector_zero(conic->row_size, y);
  for (int64_t i = 0; i < conic->rows; i++)
    y[i] = fabs(residual[i]) > largest / 2 ? residual[i] / largest : 0;
  for (int pass = 0; pass < 3; pass++) {
    conic_adjoint(conic, y, x);
    projector_project(projector, NULL, x, dy);
    vector_add(conic->row_size, 1, dy, y);
  }
  return true;
}
