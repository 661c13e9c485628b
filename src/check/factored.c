#include "check/factored.h"

#include <string.h>

#include "check/sparse_slack.h"
#include "check/tally.h"
#include "check/term_sums.h"
#include "cone/vector_cone.h"
#include "dist/numbering.h"
#include "dist/reduce.h"
#include "model/solution/plain_part.h"

static const double TESTED_FRACTION = 0.5; /* of the allowed violation; the rest is for the test's rounding */
/* At that level a diagonal entry gains at most USUAL_FRACTION of its terms: enough for the rounding of a
 * Cholesky factor with rows of some hundred entries. The random test needs a far wider margin than any shift,
 * so it takes FINEST_FRACTION. */
static const double USUAL_FRACTION = 5e-11;
static const double FINEST_FRACTION = DBL_EPSILON;
/* A slack with more violation than this fails for another reason than the room that the proof needs. */
static const double ROUNDED_VIOLATION = 1e-6;
/* The depth of a slack that is not feasible is sought among the powers of this times that allowance. */
static const double DEPTH_RATIO = 4;
enum { DEEPEST_POWER = 32, MOST_TESTS = 6 };

/* What is known of one block on one side. All but the trace are maxima over the ranks. */
typedef struct {
  double largest_terms, depth, scale;
} Extremes;

struct FactoredChecker {
  Pool pool;
  Checker *checker;
  SparseSlack *slack;
  int64_t blocks;
  Extremes *extremes[SIDE_COUNT]; /* by block, as are the next two */
  double *traces[SIDE_COUNT], *shifts;
  double *diagonal_terms; /* scratch, by own index of the rank-one terms' vectors */
};

LminCode factored_checker_create(const Model *model, FactoredOptions options, FactoredChecker **out) {
  FactoredChecker *factored = *out = POOL_OBJECT(model->team, FactoredChecker);
  if (team_agree(model->team) != LMIN_OK || !factored) return model->team->code;
  factored->blocks = model->layout->shape.block_count;
  for (Side side = 0; side < SIDE_COUNT; side++) {
    factored->extremes[side] = POOL_NEW(&factored->pool, Extremes, factored->blocks);
    factored->traces[side] = POOL_NEW(&factored->pool, double, factored->blocks);
  }
  factored->shifts = POOL_NEW(&factored->pool, double, factored->blocks);
  factored->diagonal_terms = POOL_NEW(&factored->pool, double, model->rank_ones.vectors.own.count);
  TRY(checker_create_by_column(model, &factored->checker));
  const Phase before = team_enter(model->team, PHASE_CHECK);
  const LminCode code = sparse_slack_create(&factored->checker->block_index, options, &factored->slack);
  team_enter(model->team, before);
  return code;
}

void factored_checker_destroy(FactoredChecker *factored) {
  if (!factored) return;
  sparse_slack_destroy(factored->slack);
  checker_destroy(factored->checker);
  pool_release(&factored->pool);
}

double factored_value_unit(const FactoredChecker *factored) {
  return checker_value_unit(factored->checker);
}

bool factored_test_is_random(const FactoredChecker *factored) {
  return isinf(factored->slack->cholesky_flops);
}

double factored_test_bytes(const FactoredChecker *factored) {
  return factored->slack->cholesky_bytes;
}

double factored_test_flops(const FactoredChecker *factored, double margin) {
  return sparse_slack_flops(factored->slack, margin);
}

/* The arrays are zero, by own row of the factors. */
static LminCode find_discs(const Factors *factors, double *diagonal, double *discs) {
  SCRATCH_POOL(scratch, factors->team);
  SCRATCH_FOREST(to_owners);
  Numbering columns = numbering_of(&scratch, factors->sparse_count, factors->indices);
  double *radii = POOL_NEW(&scratch, double, factors->sparse_count); /* by those columns */
  TRY(team_agree(factors->team));
  for (const IndexedEntry *entry = factors->sparse; entry < factors->sparse + factors->sparse_count;
       entry++) {
    const int64_t row = entry->at.i - factors->first;
    if (entry->at.i == entry->at.j) {
      discs[row] += diagonal[row] = entry->value;
    } else {
      discs[row] -= fabs(entry->value);
      radii[numbering_add(&columns, entry->at.j)] -= fabs(entry->value);
    }
  }
  TRY(forest_to_slices(factors->team, factors->indices, columns.item, columns.count, &to_owners));
  forest_collect(to_owners, MPI_SUM, radii, discs);
  return LMIN_OK;
}

static LminCode size_up_point(FactoredChecker *factored, const Factors *factors) {
  SCRATCH_POOL(scratch, factors->team);
  double *diagonal = POOL_NEW(&scratch, double, factors->count),
         *discs = POOL_NEW(&scratch, double, factors->count);
  TRY(find_discs(factors, diagonal, discs));
  for (int64_t row = 0, block = factors_block_of(factors, factors->first); row < factors->count; row++) {
    while (factors->first + row >= factors->first_index[block + 1]) block++;
    const double *v = factors->v + row * factors->width, squared = vector_dot(factors->width, v, v);
    Extremes *extremes = &factored->extremes[SIDE_PRIMAL][block];
    extremes->largest_terms = larger(extremes->largest_terms, squared + fabs(diagonal[row]));
    extremes->depth = larger(extremes->depth, -discs[row]);
    factored->traces[SIDE_PRIMAL][block] += squared + diagonal[row] + 0 * discs[row]; /* which keeps a NaN */
  }
  return LMIN_OK;
}

static double trace_weight(const Layout *layout, const Piece *piece, int64_t k) {
  const Block *block = &layout->shape.blocks[piece->block];
  return vector_cone(block)->trace_weight(block, k);
}

static void size_up_cones(FactoredChecker *factored, const double *plain) {
  const Layout *layout = factored->checker->model->layout;
  plain += layout->scalars;
  for (int64_t p = 0; p < layout->piece_count; p++) {
    const Piece *piece = &layout->pieces[p];
    if (piece_is_psd(piece)) continue;
    Extremes *extremes = &factored->extremes[SIDE_PRIMAL][piece->block];
    extremes->largest_terms = vector_largest(piece->size, plain);
    extremes->depth = checker_rank_two_depth(factored->checker, p, SIDE_PRIMAL, plain);
    for (int64_t k = 0; k < piece->size; k++)
      factored->traces[SIDE_PRIMAL][piece->block] += trace_weight(layout, piece, k) * *plain++;
  }
}

static void size_up_slack(FactoredChecker *factored, const double *y) {
  const BlockIndex *index = &factored->checker->block_index;
  const Layout *layout = index->model->layout;
  const Columns *columns = &index->model->columns;
  for (int64_t p = 0; p < layout->piece_count; p++) {
    const Piece *piece = &layout->pieces[p];
    Extremes *extremes = &factored->extremes[SIDE_DUAL][piece->block];
    if (!piece_is_psd(piece)) extremes->depth = checker_rank_two_depth(factored->checker, p, SIDE_DUAL, y);
    for (int64_t j = index->first_column[p]; j < index->first_column[p + 1]; j++) {
      const Sum slack = column_slack(columns, j, columns->cost[j], y);
      extremes->largest_terms = larger(extremes->largest_terms, slack.terms);
      const double weight = piece_is_psd(piece)
                                ? block_index_weight(index, j) == 1
                                : trace_weight(layout, piece, columns->local[j] - piece->offset);
      factored->traces[SIDE_DUAL][piece->block] += weight * slack.value;
    }
  }
}

/* The magnitudes in a sum of terms are largest on its diagonal. */
static void size_up_slack_terms(FactoredChecker *factored, const double *y) {
  const BlockIndex *index = &factored->checker->block_index;
  const RankOnes *rank_ones = &index->model->rank_ones;
  const Span own = rank_ones->vectors.own;
  vector_zero(own.count, factored->diagonal_terms);
  terms_weigh(index, y, factored->slack->weights);
  terms_size_up(rank_ones, factored->slack->weights, factored->traces[SIDE_DUAL], factored->diagonal_terms);
  for (int64_t i = 0; i < own.count; i++) {
    Extremes *extremes = &factored->extremes[SIDE_DUAL][block_index_block_of(index, own.first + i)];
    extremes->largest_terms = larger(extremes->largest_terms, factored->diagonal_terms[i]);
  }
}

static void agree_on_sizes(FactoredChecker *factored, Side side, Tally *tally) {
  const Layout *layout = factored->checker->model->layout;
  Extremes *extremes = factored->extremes[side];
  const int64_t numbers = factored->blocks * (int64_t)(sizeof(Extremes) / sizeof(double));
  reduce_array(layout->team, extremes, numbers, MPI_DOUBLE, MPI_MAX);
  for (int64_t p = 0; p < layout->piece_count; p++) {
    Extremes *own = &extremes[layout->pieces[p].block];
    own->scale = block_scale(factored->checker, p, side, own->largest_terms);
  }
  reduce_array(layout->team, extremes, numbers, MPI_DOUBLE, MPI_MAX);
  reduce_sums(layout->team, factored->traces[side], factored->blocks);
  for (int64_t k = 0; k < factored->blocks; k++)
    tally->sum.probe[side] += factored->traces[side][k] + extremes[k].largest_terms;
}

static void begin_tally(FactoredChecker *factored, const double *y, Tally *tally) {
  memset(tally, 0, sizeof *tally);
  for (Side side = 0; side < SIDE_COUNT; side++) {
    memset(factored->extremes[side], 0, (size_t)factored->blocks * sizeof(Extremes));
    vector_zero(factored->blocks, factored->traces[side]);
  }
  if (y) size_up_slack(factored, y);
  if (y) size_up_slack_terms(factored, y);
  agree_on_sizes(factored, SIDE_DUAL, tally);
}

static double level_at(int power) {
  return TESTED_FRACTION * FEASIBLE_VIOLATION * pow(DEPTH_RATIO, power);
}

static double first_fraction(const FactoredChecker *factored) {
  return factored_test_is_random(factored) ? FINEST_FRACTION : USUAL_FRACTION;
}

static LminCode test_level(FactoredChecker *factored, const double *y, int power, SlackTrial *trial,
                           bool *passes) {
  for (int64_t k = 0; k < factored->blocks; k++)
    factored->shifts[k] = level_at(power) * factored->extremes[SIDE_DUAL][k].scale;
  const SlackShift shift = {factored->shifts, .fraction = power == 0 ? first_fraction(factored) : 0};
  return sparse_slack_test(factored->slack, y, shift, trial, passes);
}

/* The depth over the scale: 0 for a feasible slack. */
static LminCode find_slack_depth(FactoredChecker *factored, const double *y, SlackTrial *trial,
                                 double *depth) {
  bool passes = false;
  if (!trial->must_be_feasible) trial->risk /= 1 + MOST_TESTS;
  TRY(test_level(factored, y, 0, trial, &passes));
  *depth = passes ? 0 : INFINITY;
  for (int low = 0, high = DEEPEST_POWER + 1; *depth > 0 && !trial->must_be_feasible && high - low > 1;) {
    const int middle = (low + high) / 2;
    TRY(test_level(factored, y, middle, trial, &passes));
    *(passes ? &high : &low) = middle;
    if (passes) *depth = level_at(middle);
  }
  return LMIN_OK;
}

static void tally_blocks(FactoredChecker *factored, Side side, Tally *tally) {
  const Layout *layout = factored->checker->model->layout;
  for (int64_t p = 0; p < layout->piece_count; p++) {
    const int64_t block = layout->pieces[p].block;
    const Extremes found = factored->extremes[side][block];
    if (found.largest_terms == 0 && found.depth == 0) continue;
    const bool is_tested = side == SIDE_DUAL && piece_is_psd(&layout->pieces[p]);
    const double untested = is_tested ? level_at(0) * found.scale : 0;
    tally_violation(tally, side,
                    (Violation){found.depth, untested + SUM_ROUNDING * found.largest_terms, found.scale});
    tally_far_block(factored->checker, p, side, NULL, (BlockSizes){.largest_terms = found.largest_terms},
                    found.depth, tally);
    if (!is_tested && piece_is_led_here(&layout->pieces[p]) && found.depth > 0)
      tally->sum.drift[side] += found.depth * fabs(factored->traces[other_side(side)][block]);
  }
}

/* This rank's part of <D, X>, for the diagonal D that makes the slack semidefinite: the shift that passed,
 * which is this fraction of the terms or else the depth, and the rounding of the entries. */
static double slack_drift(const FactoredChecker *factored, const double *x, const double *y,
                          double fraction) {
  const BlockIndex *index = &factored->checker->block_index;
  const Layout *layout = index->model->layout;
  double drift = 0;
  for (int64_t p = 0; p < layout->piece_count; p++) {
    const int64_t block = layout->pieces[p].block;
    if (!piece_is_psd(&layout->pieces[p])) continue;
    const Extremes found = factored->extremes[SIDE_DUAL][block];
    const double trace =
        piece_is_led_here(&layout->pieces[p]) ? fabs(factored->traces[SIDE_PRIMAL][block]) : 0;
    const double terms = checker_diagonal_terms(factored->checker, p, x, y);
    drift += DIAGONAL_ROUNDING * terms + (fraction > 0 ? fraction * terms : found.depth * trace);
  }
  return drift;
}

/* Gives x by column of the Model. */
static LminCode load_point(FactoredChecker *factored, const Solution *solution, Pool *scratch, double **x) {
  const BlockIndex *index = &factored->checker->block_index;
  *x = POOL_NEW(scratch, double, index->model->columns.count);
  TRY(size_up_point(factored, solution->factors));
  TRY(terms_apply(&index->model->rank_ones, solution->factors, factored->checker->term_sums));
  size_up_cones(factored, solution->point[SIDE_PRIMAL]);
  return plain_part_by_column(index, solution->point[SIDE_PRIMAL], solution->factors, *x);
}

static LminCode measure(FactoredChecker *factored, const Solution *solution, SlackTrial *trial, Pool *scratch,
                        Measures *measures) {
  Checker *checker = factored->checker;
  const double *y = solution->has[SIDE_DUAL] ? solution->point[SIDE_DUAL] : NULL;
  double *x = NULL, depth = 0;
  Tally tally;
  begin_tally(factored, y, &tally);
  if (y && isfinite(tally.sum.probe[SIDE_DUAL])) TRY(find_slack_depth(factored, y, trial, &depth));
  if (isinf(depth) && trial->must_be_feasible) {
    *measures = checker_summarise(checker, &tally, NULL, NULL);
    return LMIN_OK;
  }
  for (int64_t k = 0; k < factored->blocks; k++)
    if (block_is_matrix(&checker->model->layout->shape.blocks[k]))
      factored->extremes[SIDE_DUAL][k].depth = depth * factored->extremes[SIDE_DUAL][k].scale;
  if (trial->fill_point) TRY(trial->fill_point(trial->context));
  if (solution->has[SIDE_PRIMAL]) TRY(load_point(factored, solution, scratch, &x));
  agree_on_sizes(factored, SIDE_PRIMAL, &tally);
  checker_tally_linear(checker, x, y, &tally);
  for (Side side = 0; side < SIDE_COUNT; side++) tally_blocks(factored, side, &tally);
  Tally finer = tally;
  if (x && y)
    tally.sum.drift[SIDE_DUAL] += slack_drift(factored, x, y, depth == 0 ? first_fraction(factored) : 0);
  *measures = checker_summarise(checker, &tally, x, y);

  /* Where the shift is what keeps the answer from being better, the slack may do without it. */
  const double error = larger(measures->gap, measures->side[SIDE_DUAL].violation);
  if (!x || !y || factored_test_is_random(factored) ||
      measures->side[SIDE_DUAL].violation > ROUNDED_VIOLATION ||
      (measures->drift <= error && measures->side[SIDE_DUAL].feasible))
    return LMIN_OK;
  bool passes = false;
  TRY(sparse_slack_test(factored->slack, y, (SlackShift){factored->shifts, FINEST_FRACTION, true}, trial,
                        &passes));
  trial->is_refuted = depth > 0;
  finer.sum.drift[SIDE_DUAL] += slack_drift(factored, x, y, FINEST_FRACTION);
  trial->is_unshifted = passes && depth == 0;
  if (passes) *measures = checker_summarise(checker, &finer, x, y);
  return LMIN_OK;
}

LminCode factored_measure(FactoredChecker *factored, const Solution *solution, SlackTrial *trial,
                          Measures *measures) {
  SCRATCH_POOL(scratch, factored->pool.team);
  const Phase before = team_enter(scratch.team, PHASE_CHECK);
  const LminCode code = measure(factored, solution, trial, &scratch, measures);
  team_enter(scratch.team, before);
  return code;
}

LminCode factored_probe_slack(FactoredChecker *factored, const double *y, SlackTrial *trial) {
  const Phase before = team_enter(factored->pool.team, PHASE_CHECK);
  Tally tally;
  bool passes = false;
  begin_tally(factored, y, &tally);
  const LminCode code = test_level(factored, y, 0, trial, &passes);
  team_enter(factored->pool.team, before);
  return code;
}
