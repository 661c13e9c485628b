#include "check/sparse_slack.h"

#include <math.h>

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

/* Beside its factor, rank 0 holds each entry as it came, in the pattern, with its place there, and scaled. */
static const double GATHERED_ENTRY_BYTES = sizeof(MatrixEntry) + 2 * sizeof(int64_t) + 3 * sizeof(double);

static const double GATHERED_ENTRY_FLOPS = 2e4; /* of its ordering */

static Team *team_of(const SparseSlack *slack) {
  return slack->index->model->team;
}

static double step_flops(const SparseSlack *slack) {
  return ENTRY_FLOPS * slack->entries + ROW_FLOPS * (double)slack->index->indices;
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
  for (int64_t j = index->scalars; entries && j < columns->count; j++) {
    const Position at = block_index_at(index, j);
    entries[(*count)++] = (MatrixEntry){(int)at.i, (int)at.j, tested_entry(index, tested, j)};
  }
  for (int64_t i = own.first, block = block_index_block_of(index, i); entries && i < span_end(own); i++) {
    while (i >= index->first_index[block + 1]) block++;
    entries[(*count)++] = (MatrixEntry){(int)i, (int)i, tested_shift(tested, block, i)};
  }
  return entries;
}

/* NULL on all ranks after a failure. */
static MatrixEntry *gather_entries(const SparseSlack *slack, Tested tested, Pool *pool, int64_t *count) {
  MatrixEntry *own = list_entries(slack, tested, pool, count);
  if (team_agree(pool->team) != LMIN_OK) return NULL;
  return pool->team->size == 1 ? own : gather_on_root(pool, own, *count, sizeof *own, count);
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

static LminCode find_separator(const SparseSlack *slack, int64_t *separator) {
  Graph *graph = NULL;
  LminCode code = create_graph(slack, (Tested){0}, &graph);
  if (code == LMIN_OK) code = graph_separator(graph, separator);
  graph_destroy(graph);
  return code;
}

static void analyse(SparseSlack *slack, const MatrixEntry *entries, int64_t count) {
  const int64_t n = slack->index->indices;
  LowerPattern pattern = {n, POOL_NEW(&slack->pool, int64_t, n + 2), POOL_NEW(&slack->pool, int64_t, count)};
  slack->slot = POOL_NEW(&slack->pool, int64_t, count);
  slack->values = POOL_NEW(&slack->pool, double, count);
  if (team_of(slack)->code != LMIN_OK) return;
  int64_t *next = pattern.start + 1;
  for (int64_t k = 0; k < count; k++) next[entries[k].j + 1] += entries[k].i != entries[k].j;
  for (int64_t j = 0; j < n; j++) next[j + 1] += next[j] + 1;
  for (int64_t j = 0; j < n; j++) pattern.row[next[j]++] = j;
  for (int64_t k = 0; k < count; k++)
    if (entries[k].i != entries[k].j) pattern.row[slack->slot[k] = next[entries[k].j]++] = entries[k].i;
  for (int64_t k = 0; k < count; k++)
    if (entries[k].i == entries[k].j) slack->slot[k] = pattern.start[entries[k].j];
  slack->cholesky = sparse_cholesky_create(team_of(slack), pattern);
}

static LminCode choose_test(SparseSlack *slack, FactoredOptions options, Pool *scratch) {
  Team *team = team_of(slack);
  /* Rank 0 factors alone, while all would share the random test. */
  const int ranks = options.ranks > 0 ? options.ranks : team->size;
  const double serial = ranks > 1 ? GATHERED_ENTRY_FLOPS * slack->entries / 2 : 0;
  const double most_flops = options.shuns_risk
                                ? INFINITY
                                : fmax(CHEAP_FLOPS, sparse_slack_flops(slack, USUAL_MARGIN) / ranks) - serial;
  if (options.separator == 0 && most_flops > 0) TRY(find_separator(slack, &options.separator));
  if (most_flops <= 0 || !may_be_affordable(options.separator, most_flops, options.memory)) return LMIN_OK;
  int64_t count = 0;
  const MatrixEntry *entries = gather_entries(slack, (Tested){0}, scratch, &count);
  if (!entries) return team->code;
  if (team->rank == 0) analyse(slack, entries, count);
  TRY(team_agree(team));
  const SparseCholesky *cholesky = slack->cholesky;
  const double bytes = cholesky ? cholesky->bytes + GATHERED_ENTRY_BYTES * (double)count : 0;
  const bool is_taken = cholesky && cholesky->flops <= most_flops && bytes <= options.memory;
  slack->cholesky_flops = broadcast_value(team, is_taken ? cholesky->flops : INFINITY);
  slack->cholesky_bytes = broadcast_value(team, is_taken ? bytes : 0);
  if (is_taken) return LMIN_OK;
  sparse_cholesky_destroy(slack->cholesky);
  slack->cholesky = NULL;
  return LMIN_OK;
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
  if (options.placed)
    slack->rank =
        POOL_COPY(&slack->pool, options.placed, even_slice(index->indices, team->rank, team->size).count);
  TRY(team_agree(team));
  SCRATCH_POOL(scratch, team);
  return choose_test(slack, options, &scratch);
}

void sparse_slack_destroy(SparseSlack *slack) {
  if (!slack) return;
  sparse_cholesky_destroy(slack->cholesky);
  pool_release(&slack->pool);
}

static LminCode test_by_cholesky(SparseSlack *slack, Tested tested, Pool *scratch, bool *passes) {
  int64_t count = 0;
  const MatrixEntry *entries = gather_entries(slack, tested, scratch, &count);
  if (!entries) return team_of(slack)->code;
  if (slack->cholesky) {
    for (int64_t k = 0; k < count; k++) slack->values[k] = 0;
    for (int64_t k = 0; k < count; k++) slack->values[slack->slot[k]] += entries[k].value;
    *passes = tested.shift.trusts_rounding ? sparse_cholesky_factor(slack->cholesky, slack->values)
                                           : sparse_is_proved_above(slack->cholesky, slack->values, NULL, 0);
  }
  *passes = broadcast_flag(team_of(slack), *passes);
  return team_agree(team_of(slack));
}

static LminCode arrange(SparseSlack *slack, const Graph *graph, Partition **partition) {
  if (!slack->rank) {
    slack->rank = POOL_NEW(&slack->pool, int32_t, graph->own.count + graph->ghosts);
    TRY(partition_assign(graph, graph->team->size, slack->rank));
  }
  return random_test_arrange(graph, slack->rank, partition);
}

static LminCode test_at_random(SparseSlack *slack, Tested tested, SlackTrial *trial, bool *passes) {
  const RandomTest test = {trial->risk, trial->seed,
                           (int64_t)fmin(trial->most_flops / step_flops(slack), INT32_MAX)};
  Graph *graph = NULL;
  Partition *partition = NULL;
  int64_t steps = 0;
  LminCode code = create_graph(slack, tested, &graph);
  if (code == LMIN_OK) code = arrange(slack, graph, &partition);
  if (code == LMIN_OK) code = random_test_definite(graph, partition, test, passes, &steps);
  partition_destroy(partition);
  graph_destroy(graph);
  trial->is_refuted = !*passes && steps < test.most_steps;
  trial->flops += (double)steps * step_flops(slack);
  return code;
}

LminCode sparse_slack_test(SparseSlack *slack, const double *y, SlackShift shift, SlackTrial *trial,
                           bool *passes) {
  SCRATCH_POOL(scratch, team_of(slack));
  const Tested tested = {y, NULL, shift};
  *passes = false;
  trial->was_random = isinf(slack->cholesky_flops);
  if (!trial->was_random) trial->flops += slack->cholesky_flops;
  const LminCode code = trial->was_random ? test_at_random(slack, tested, trial, passes)
                                          : test_by_cholesky(slack, tested, &scratch, passes);
  if (!trial->was_random) trial->is_refuted = !*passes;
  return code;
}

LminCode sparse_slack_test_ray(SparseSlack *slack, const double *y, const double *roots, const double *shifts,
                               bool *passes) {
  *passes = false;
  if (isinf(slack->cholesky_flops)) return LMIN_OK;
  SCRATCH_POOL(scratch, team_of(slack));
  return test_by_cholesky(slack, (Tested){y, roots, {shifts, .trusts_rounding = true}}, &scratch, passes);
}
