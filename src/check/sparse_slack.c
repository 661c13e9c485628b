#include "check/sparse_slack.h"

#include <math.h>

#include "check/term_sums.h"
#include "dist/reduce.h"
#include "dist/slices.h"
#include "linalg/definite.h"
#include "linalg/random_test.h"

static const double ENTRY_FLOPS = 40;         /* for each entry, in a step of the random test */
static const double ROW_FLOPS = 200;          /* for each row */
static const double STEPS_AT_UNIT_MARGIN = 5; /* it takes about STEPS_AT_UNIT_MARGIN / sqrt(margin) steps */
static const double CHEAP_FLOPS = 3e9;        /* Cholesky takes no risk, so a tenth of a second is worth it */
static const double USUAL_MARGIN = 1e-5;      /* and so is the cost of a random test at this margin */
static const double SEPARATOR_DOUBT = 2; /* known / best separator, whose order a factor's dense part has */
static const double LEAST_SHIFT = 0x1p-500; /* lets a zero row pass, and is far below any other's rounding */

/* Beside its factor, a rank holds each of its entries in the graph, and those of one triangle in a list. */
static const double ENTRY_BYTES = sizeof(int32_t) + sizeof(double) + sizeof(MatrixEntry) / 2.0;

static const double ORDERED_ENTRY_FLOPS =
    2e4; /* of the factor's analysis, which gains little from more ranks */

static Team *team_of(const SparseSlack *slack) {
  return slack->index->model->team;
}

static double step_flops(const SparseSlack *slack) {
  return ENTRY_FLOPS * (slack->entries + 2 * slack->term_entries) + ROW_FLOPS * (double)slack->index->indices;
}

double sparse_slack_flops(const SparseSlack *slack, double margin) {
  return isfinite(slack->cholesky_flops) ? slack->cholesky_flops
                                         : step_flops(slack) * STEPS_AT_UNIT_MARGIN / sqrt(margin);
}

/* The matrix under test. `roots` is NULL unless y is a ray. Without y, all of its entries are zero. */
typedef struct {
  const double *y, *roots;
  SlackShift shift;
} Tested;

static double tested_entry(const BlockIndex *index, Tested tested, int64_t column) {
  const Columns *columns = &index->model->columns;
  if (!tested.y) return 0;
  const Position at = block_index_at(index, column);
  if (!tested.roots) {
    const Sum slack = column_slack(columns, column, columns->cost[column], tested.y);
    if (at.i != at.j) return slack.value;
    return slack.value + smaller(tested.shift.fraction * slack.terms,
                                 tested.shift.by_block[block_index_block_of(index, at.i)]);
  }
  const double unit = tested.roots[at.i] * tested.roots[at.j];
  return unit > 0 ? column_slack(columns, column, 0, tested.y).value / unit : 0;
}

static double tested_shift(Tested tested, int64_t block, int64_t index) {
  if (!tested.y) return 0;
  return tested.shift.fraction > 0
             ? LEAST_SHIFT
             : tested.shift.by_block[block] + (tested.roots && tested.roots[index] == 0);
}

/* This rank's entries, then the shifts of its share of the diagonal. */
static MatrixEntry *list_entries(const SparseSlack *slack, Tested tested, Pool *pool, int64_t *count) {
  const BlockIndex *index = slack->index;
  const Columns *columns = &index->model->columns;
  const Team *team = team_of(slack);
  const Span own = even_slice(index->indices, team->rank, team->size);
  MatrixEntry *entries = POOL_NEW(pool, MatrixEntry, columns->count - index->scalars + own.count);
  *count = 0;
  for (int64_t j = index->scalars, p = 0; entries && j < columns->count; j++) {
    while (j >= index->first_column[p + 1]) p++;
    if (!piece_is_psd(&index->model->layout->pieces[p])) continue;
    const Position at = block_index_at(index, j);
    entries[(*count)++] = (MatrixEntry){(int)at.i, (int)at.j, tested_entry(index, tested, j)};
  }
  for (int64_t i = own.first, block = block_index_block_of(index, i); entries && i < span_end(own); i++) {
    while (i >= index->first_index[block + 1]) block++;
    entries[(*count)++] = (MatrixEntry){(int)i, (int)i, tested_shift(tested, block, i)};
  }
  return entries;
}

static bool may_be_affordable(int64_t separator, double flops, double bytes) {
  const double order = (double)separator / SEPARATOR_DOUBT;
  return order * order * order <= flops && sizeof(double) * order * order <= bytes;
}

static LminCode create_graph(const SparseSlack *slack, Tested tested, Graph **graph) {
  SCRATCH_POOL(scratch, team_of(slack));
  int64_t count = 0;
  const MatrixEntry *entries = list_entries(slack, tested, &scratch, &count);
  return graph_create(scratch.team, slack->index->indices, entries, count, graph);
}

static LminCode try_cholesky(SparseSlack *slack, const Graph *graph, FactoredOptions options,
                             double most_flops) {
  Team *team = team_of(slack);
  if (options.separator == 0) TRY(graph_separator(graph, &options.separator));
  if (!may_be_affordable(options.separator, most_flops, options.memory)) return LMIN_OK;
  TRY(graph_factor_create(graph, (LdlOptions){1, options.memory, 0}, &slack->factor));
  const LdlFacts *facts = ldl_facts(slack->factor);
  const double share =
      options.ranks > 0 ? (double)team->size / options.ranks : 1; /* a dry run may plan for more */
  const double flops = facts->factor_flops / facts->speedup,
               bytes = share * (facts->bytes + ENTRY_BYTES * slack->entries / team->size);
  if (broadcast_flag(team, flops <= most_flops && bytes <= options.memory)) {
    slack->cholesky_flops = broadcast_value(team, flops);
    slack->cholesky_bytes = broadcast_value(team, bytes);
  } else {
    ldl_destroy(slack->factor);
    slack->factor = NULL;
  }
  return LMIN_OK;
}

static LminCode choose_test(SparseSlack *slack, FactoredOptions options) {
  const int ranks = options.ranks > 0 ? options.ranks : team_of(slack)->size;
  const double serial = ranks > 1 ? ORDERED_ENTRY_FLOPS * slack->entries / 2 : 0;
  const double most_flops = options.shuns_risk
                                ? INFINITY
                                : fmax(CHEAP_FLOPS, sparse_slack_flops(slack, USUAL_MARGIN) / ranks) - serial;
  if (most_flops <= 0 || !may_be_affordable(options.separator, most_flops, options.memory)) return LMIN_OK;
  Graph *graph = NULL;
  LminCode code = create_graph(slack, (Tested){0}, &graph);
  if (code == LMIN_OK) code = try_cholesky(slack, graph, options, most_flops);
  graph_destroy(graph);
  return code;
}

LminCode sparse_slack_create(const BlockIndex *index, FactoredOptions options, SparseSlack **out) {
  Team *team = index->model->team;
  SparseSlack *slack = *out = POOL_OBJECT(team, SparseSlack);
  if (index->indices > INT32_MAX)
    team_fail(team, LMIN_ERROR_INPUT, "factored blocks can have at most 2^31 rows in all");
  if (team_agree(team) != LMIN_OK || !slack) return team->code;
  slack->index = index;
  slack->entries = 2 * (double)reduce_count(team, index->model->columns.count - index->scalars);
  slack->cholesky_flops = INFINITY;
  const RankOnes *rank_ones = &index->model->rank_ones;
  for (int64_t t = 0; t < rank_ones->count; t++) slack->term_entries += (double)rank_ones->terms[t].length;
  slack->weights = POOL_NEW(&slack->pool, double, rank_ones->count);
  if (options.placed)
    slack->rank =
        POOL_COPY(&slack->pool, options.placed, even_slice(index->indices, team->rank, team->size).count);
  TRY(team_agree(team));
  return rank_ones->count > 0 ? LMIN_OK : choose_test(slack, options);
}

void sparse_slack_destroy(SparseSlack *slack) {
  if (!slack) return;
  ldl_destroy(slack->factor);
  pool_release(&slack->pool);
}

static LminCode test_by_cholesky(SparseSlack *slack, Tested tested, bool *passes) {
  Graph *graph = NULL;
  LminCode code = create_graph(slack, tested, &graph);
  if (code == LMIN_OK)
    code = graph_is_semidefinite(graph, slack->factor, !tested.shift.trusts_rounding, passes);
  graph_destroy(graph);
  return code;
}

/* Terms that outweigh the graph leave a partition little to gain, and their copy would double the memory. */
static LminCode arrange(SparseSlack *slack, const Graph *graph, Partition **partition) {
  if (slack->term_entries > slack->entries) return random_test_arrange(graph, NULL, true, partition);
  if (!slack->rank) {
    slack->rank = POOL_NEW(&slack->pool, int32_t, graph->own.count + graph->ghosts);
    TRY(partition_assign(graph, graph->team->size, slack->rank));
  }
  return random_test_arrange(graph, slack->rank, slack->term_entries > 0, partition);
}

static LminCode test_at_random(SparseSlack *slack, Tested tested, SlackTrial *trial, bool *passes) {
  const RandomTest test = {trial->risk, trial->seed,
                           (int64_t)fmin(trial->most_flops / step_flops(slack), INT32_MAX)};
  const OuterProducts terms = {&slack->index->model->rank_ones.vectors, slack->weights};
  terms_weigh(slack->index, tested.y, slack->weights);
  Graph *graph = NULL;
  Partition *partition = NULL;
  int64_t steps = 0;
  LminCode code = create_graph(slack, tested, &graph);
  if (code == LMIN_OK) code = arrange(slack, graph, &partition);
  if (code == LMIN_OK) code = random_test_definite(graph, terms, partition, test, passes, &steps);
  partition_destroy(partition);
  graph_destroy(graph);
  trial->is_refuted = !*passes && steps < test.most_steps;
  trial->flops += (double)steps * step_flops(slack);
  return code;
}

LminCode sparse_slack_test(SparseSlack *slack, const double *y, SlackShift shift, SlackTrial *trial,
                           bool *passes) {
  const Tested tested = {y, NULL, shift};
  *passes = false;
  trial->was_random = isinf(slack->cholesky_flops);
  if (!trial->was_random) trial->flops += slack->cholesky_flops;
  const LminCode code = trial->was_random ? test_at_random(slack, tested, trial, passes)
                                          : test_by_cholesky(slack, tested, passes);
  if (!trial->was_random) trial->is_refuted = !*passes;
  return code;
}

LminCode sparse_slack_test_ray(SparseSlack *slack, const double *y, const double *roots, const double *shifts,
                               bool *passes) {
  *passes = false;
  if (isinf(slack->cholesky_flops)) return LMIN_OK;
  return test_by_cholesky(slack, (Tested){y, roots, {shifts, .trusts_rounding = true}}, passes);
}
