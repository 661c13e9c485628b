/* One side's cliques are submatrices of a block, which has to be completed. The other side's are the terms of
 * a sum. */
#include "presolve/chordal/decomposition.h"

#include "dist/forest.h"
#include "dist/reduce.h"
#include "linalg/vector.h"
#include "model/rows/row_slices.h"
#include "model/transfer.h"
#include "presolve/chordal/clique_terms.h"
#include "presolve/chordal/completion.h"

/* Between a share of `to`, and this rank's entries. */
static LminCode entries_transfer(const Decomposition *decomposition, Pool *scratch, Transfer **transfer) {
  const Span entries = decomposition->entries;
  int64_t *wanted = POOL_NEW(scratch, int64_t, entries.count);
  TRY(team_agree(scratch->team));
  for (int64_t k = 0; k < entries.count; k++) wanted[k] = entries.first + k;
  return transfer_create(scratch, decomposition->to->layout, wanted, entries.count, transfer);
}

/* Likewise for the first `count` copies. */
static LminCode copies_transfer(const Decomposition *decomposition, int64_t count, Pool *scratch,
                                Transfer **transfer) {
  int64_t *wanted = POOL_NEW(scratch, int64_t, count);
  TRY(team_agree(scratch->team));
  for (int64_t k = 0; k < count; k++) wanted[k] = decomposition->copies[k].coordinate;
  return transfer_create(scratch, decomposition->to->layout, wanted, count, transfer);
}

/* The copies of what a Solution holds outside its factors. */
static int64_t plain_copies(const Decomposition *decomposition, const Solution *solution) {
  return solution->factors ? decomposition->from->layout->scalars : decomposition->copy_count;
}

/* The problem's rows have seen the first clique's copy of an entry, so all take that. */
static LminCode settle_entries(const Decomposition *decomposition, const double *share, double *entries) {
  SCRATCH_POOL(scratch, decomposition->to->team);
  Transfer *transfer = NULL;
  TRY(transfer_create(&scratch, decomposition->to->layout, decomposition->first_copy,
                      decomposition->entries.count, &transfer));
  transfer_pull(transfer, share, entries);
  return LMIN_OK;
}

static LminCode find_slack(const Model *to, double cost_weight, const double *y, double *share) {
  const Columns *columns = &to->columns;
  SCRATCH_POOL(scratch, to->team);
  double *pulled = POOL_NEW(&scratch, double, columns->start[columns->count]);
  TRY(team_agree(to->team));
  TRY(model_pull_rows(to, y, columns->row, columns->start[columns->count], pulled));
  for (int64_t j = 0; j < columns->count; j++) {
    double *slack = &share[columns->local[j]];
    *slack = cost_weight * columns->cost[j];
    for (int64_t k = columns->start[j]; k < columns->start[j + 1]; k++)
      *slack -= columns->value[k] * pulled[k];
  }
  return LMIN_OK;
}

/* All rows of V V' + diag(shifts), for an answer with whole blocks, beside which they are small. */
typedef struct {
  int64_t width;
  double *v, *shifts;
} WholeFactor;

static double completed_entry(const WholeFactor *factor, Position at) {
  const int64_t width = factor->width;
  return vector_dot(width, factor->v + at.i * width, factor->v + at.j * width) +
         (at.i == at.j ? factor->shifts[at.i] : 0);
}

static LminCode complete_whole(const Decomposition *decomposition, const double *share, Pool *scratch,
                               WholeFactor *factor) {
  const CliqueTree *tree = decomposition->tree;
  Team *team = scratch->team;
  const int64_t indices = tree->pattern.block_index.indices, width = tree->all.width;
  const Span own = even_slice(indices, team->rank, team->size);
  double *entries = POOL_NEW(scratch, double, decomposition->entries.count);
  *factor =
      (WholeFactor){width, POOL_NEW(scratch, double, indices *width), POOL_NEW(scratch, double, indices)};
  TRY(settle_entries(decomposition, share, entries));
  Completion completion;
  TRY(complete_cliques(tree, entries, scratch, &completion));
  TRY(completion_deal(&completion, factor->v + own.first * width, factor->shifts + own.first));
  TRY(share_slices(team, factor->v, own.count, (size_t)width * sizeof(double)));
  return share_slices(team, factor->shifts, own.count, sizeof(double));
}

static LminCode complete_factors(const Decomposition *decomposition, CliquePoints points, Pool *scratch,
                                 Factors *factors) {
  double *entries = POOL_NEW(scratch, double, decomposition->entries.count),
         *shifts = POOL_NEW(scratch, double, factors->count);
  TRY(settle_entries(decomposition, points.x, entries));
  if (points.is_ray) return complete_ray(decomposition, entries, factors);
  Completion completion;
  TRY(complete_cliques(decomposition->tree, entries, scratch, &completion));
  TRY(factors_resize(factors, completion.width, factors->count));
  TRY(completion_deal(&completion, factors->v, shifts));
  for (int64_t k = 0, i = factors->first; k < factors->count; k++, i++)
    factors->sparse[k] = (IndexedEntry){{i, i}, shifts[k]};
  return LMIN_OK;
}

static void write_whole_blocks(const WholeFactor *factor, const BlockIndex *block_index, double *x) {
  const Layout *layout = block_index->model->layout;
  for (const Piece *piece = layout->pieces; piece < layout->pieces + layout->piece_count; piece++)
    for (int64_t k = 0, first = block_index->first_index[piece->block];
         piece_is_psd(piece) && k < piece->size; k++) {
      const Position at = piece_position(piece, k);
      x[piece->offset + k] = completed_entry(factor, (Position){first + at.i, first + at.j});
    }
}

static LminCode restore_point(const Decomposition *decomposition, CliquePoints points, Solution *solution) {
  SCRATCH_POOL(scratch, decomposition->from->team);
  const int64_t count = plain_copies(decomposition, solution);
  double *values = POOL_NEW(&scratch, double, count), *x = solution->point[SIDE_PRIMAL];
  Transfer *transfer = NULL;
  TRY(copies_transfer(decomposition, count, &scratch, &transfer));
  transfer_pull(transfer, points.x, values);
  for (int64_t k = 0; k < count; k++) x[decomposition->copies[k].local] += values[k];
  if (decomposition->is_by_sums) return LMIN_OK;
  if (solution->factors) return complete_factors(decomposition, points, &scratch, solution->factors);
  WholeFactor factor;
  TRY(complete_whole(decomposition, points.x, &scratch, &factor));
  write_whole_blocks(&factor, &decomposition->tree->pattern.block_index, x);
  return LMIN_OK;
}

/* A row that was left out gets the multiplier that gives its entry of the slack the completion's value. `y`
 * has all rows. */
static LminCode restore_zero_rows(const Decomposition *decomposition, CliquePoints points, double *y) {
  const Model *from = decomposition->from;
  const double cost_weight = points.is_ray ? 0 : 1;
  SCRATCH_POOL(scratch, from->team);
  double *added = POOL_NEW(&scratch, double, from->rows),
         *share = POOL_NEW(&scratch, double, decomposition->to->layout->size);
  TRY(find_slack(decomposition->to, cost_weight, points.y, share));
  WholeFactor factor;
  TRY(complete_whole(decomposition, share, &scratch, &factor));
  const Pattern *pattern = &decomposition->tree->pattern;
  const Columns *columns = &from->columns;
  for (int64_t j = from->layout->scalars; j < columns->count; j++) {
    const int64_t k = pattern_zero_of(pattern, j);
    if (k < 0 || decomposition->row_of[columns->row[k]] >= 0) continue;
    const double slack = column_slack(columns, j, cost_weight * columns->cost[j], y).value;
    added[columns->row[k]] =
        (slack - completed_entry(&factor, block_index_at(&pattern->block_index, j))) / columns->value[k];
  }
  reduce_sums(from->team, added, from->rows);
  vector_add(from->rows, 1, added, y);
  return LMIN_OK;
}

static LminCode restore_sums_multipliers(const Decomposition *decomposition, CliquePoints points, double *y) {
  const Model *from = decomposition->from, *to = decomposition->to;
  SCRATCH_POOL(scratch, from->team);
  int64_t count = 0;
  double *all = POOL_NEW(&scratch, double, from->rows);
  const double *kept = gather_everywhere(&scratch, points.y, model_held_rows(to).count, sizeof *kept, &count);
  if (!kept) return from->team->code;
  for (int64_t i = 0; i < from->rows; i++)
    if (decomposition->row_of[i] >= 0) all[i] = kept[decomposition->row_of[i]];
  TRY(restore_zero_rows(decomposition, points, all));
  vector_copy(model_held_rows(from).count, all + model_held_rows(from).first, y);
  return LMIN_OK;
}

static int64_t *list_span(Span span, Pool *pool) {
  int64_t *items = POOL_NEW(pool, int64_t, span.count);
  for (int64_t k = 0; items && k < span.count; k++) items[k] = span.first + k;
  return items;
}

LminCode decomposition_restore(const Decomposition *decomposition, CliquePoints points, Solution *solution) {
  solution->has[SIDE_PRIMAL] = points.x != NULL;
  solution->has[SIDE_DUAL] = points.y != NULL;
  if (points.x) TRY(restore_point(decomposition, points, solution));
  if (!points.y) return LMIN_OK;
  if (decomposition->is_by_sums)
    return restore_sums_multipliers(decomposition, points, solution->point[SIDE_DUAL]);
  SCRATCH_POOL(scratch, decomposition->from->team);
  const Span held = model_held_rows(decomposition->from);
  const int64_t *rows = list_span(held, &scratch);
  TRY(team_agree(scratch.team));
  return model_pull_rows(decomposition->to, points.y, rows, held.count, solution->point[SIDE_DUAL]);
}

static LminCode evaluate_factors(const Decomposition *decomposition, const Factors *factors,
                                 double *entries) {
  SCRATCH_POOL(scratch, factors->team);
  Position *places = POOL_NEW(&scratch, Position, decomposition->entries.count), *next = places;
  TRY(team_agree(factors->team));
  FOR_EACH_CLIQUE (clique, decomposition->tree) {
    for (const int64_t *j = clique->members, *end = j + clique->order; j < end; j++)
      for (const int64_t *i = j; i < end; i++) *next++ = *i >= *j ? (Position){*i, *j} : (Position){*j, *i};
  }
  return factors_evaluate(factors, next - places, places, entries);
}

static LminCode reduce_point(const Decomposition *decomposition, const Solution *solution, double *x) {
  SCRATCH_POOL(scratch, decomposition->to->team);
  const int64_t count = plain_copies(decomposition, solution);
  const Copy *copies = decomposition->copies;
  double *values = POOL_NEW(&scratch, double, count),
         *entries = POOL_NEW(&scratch, double, decomposition->entries.count),
         *moved = POOL_NEW(&scratch, double, decomposition->own_ties.count);
  Transfer *transfer = NULL;
  TRY(copies_transfer(decomposition, count, &scratch, &transfer));
  for (int64_t k = 0; k < count; k++)
    if (!decomposition->is_by_sums || k == 0 || copies[k].local != copies[k - 1].local)
      values[k] = solution->point[SIDE_PRIMAL][copies[k].local];
  transfer_push(transfer, values, x);
  if (!solution->factors && !decomposition->is_by_sums) return LMIN_OK;
  TRY(entries_transfer(decomposition, &scratch, &transfer));
  transfer_pull(transfer, x, entries);
  TRY(solution->factors ? evaluate_factors(decomposition, solution->factors, entries)
                        : split_into_terms(decomposition, entries, moved));
  transfer_push(transfer, entries, x);
  return LMIN_OK;
}

/* The rows that tie get the multipliers that make each clique's slack semidefinite. */
static LminCode reduce_multipliers(const Decomposition *decomposition, const double *given, double *y) {
  const Model *to = decomposition->to;
  TRY(decomposition_keep_rows(decomposition, given, y));
  if (decomposition->is_by_sums) return LMIN_OK;
  SCRATCH_POOL(scratch, to->team);
  SCRATCH_FOREST(to_rows);
  const Span ties = decomposition->own_ties;
  double *share = POOL_NEW(&scratch, double, to->layout->size),
         *moved = POOL_NEW(&scratch, double, ties.count),
         *entries = POOL_NEW(&scratch, double, decomposition->entries.count);
  const int64_t *rows = list_span((Span){decomposition->kept_rows + ties.first, ties.count}, &scratch);
  Transfer *transfer = NULL;
  TRY(entries_transfer(decomposition, &scratch, &transfer));
  TRY(find_slack(to, 1, y, share));
  transfer_pull(transfer, share, entries);
  TRY(split_into_terms(decomposition, entries, moved));
  for (int64_t t = 0; t < ties.count; t++) moved[t] /= decomposition->ties[t].coefficient;
  TRY(forest_to_slices(to->team, to->rows, rows, ties.count, &to_rows));
  forest_collect(to_rows, MPI_REPLACE, moved, y);
  return LMIN_OK;
}

LminCode decomposition_reduce(const Decomposition *decomposition, const Solution *solution, Solution **out) {
  TRY(solution_create(decomposition->to, out));
  Solution *reduced = *out;
  reduced->status = solution->status;
  for (Side side = 0; side < SIDE_COUNT; side++) reduced->has[side] = solution->has[side];
  if (solution->has[SIDE_PRIMAL]) TRY(reduce_point(decomposition, solution, reduced->point[SIDE_PRIMAL]));
  if (!solution->has[SIDE_DUAL]) return LMIN_OK;
  return reduce_multipliers(decomposition, solution->point[SIDE_DUAL], reduced->point[SIDE_DUAL]);
}
