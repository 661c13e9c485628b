/* One side's cliques are submatrices of a block, which has to be completed. The other side's are the terms of
 * a sum. */
#include "presolve/chordal/decomposition.h"

#include "dist/forest.h"
#include "dist/reduce.h"
#include "linalg/vector.h"
#include "model/rows/row_slices.h"
#include "model/solution/plain_part.h"
#include "presolve/chordal/clique_terms.h"
#include "presolve/chordal/completion.h"
#include "presolve/chordal/dual_form.h"

/* values[k] = x at a copy of the cliques, from the point of `to` that holds x. */
static LminCode pull_point(const Decomposition *decomposition, const double *point,
                           const int64_t *coordinates, int64_t count, double *values) {
  if (decomposition->form == CLIQUES_DUAL)
    return dual_form_pull(decomposition, point, coordinates, count, values);
  SCRATCH_POOL(scratch, decomposition->to->team);
  Transfer *transfer = NULL;
  TRY(transfer_create(&scratch, decomposition->to->layout, coordinates, count, &transfer));
  transfer_pull(transfer, point, values);
  return LMIN_OK;
}

static LminCode push_point(const Decomposition *decomposition, const int64_t *coordinates,
                           const double *values, int64_t count, double *point) {
  if (decomposition->form == CLIQUES_DUAL)
    return dual_form_push(decomposition, coordinates, values, count, point);
  SCRATCH_POOL(scratch, decomposition->to->team);
  Transfer *transfer = NULL;
  TRY(transfer_create(&scratch, decomposition->to->layout, coordinates, count, &transfer));
  transfer_push(transfer, values, point);
  return LMIN_OK;
}

/* The copies of what a Solution's point holds, with their places in it. */
typedef struct {
  int64_t count;
  int64_t *place, *coordinate;
  double *value;
} HeldCopies;

static LminCode list_held_copies(const Decomposition *decomposition, const Solution *solution,
                                 bool firsts_only, Pool *scratch, HeldCopies *held) {
  const Copy *copies = decomposition->copies;
  const int64_t most =
      solution->factors ? plain_part_size(decomposition->from->layout) : decomposition->copy_count;
  *held = (HeldCopies){0, POOL_NEW(scratch, int64_t, most), POOL_NEW(scratch, int64_t, most),
                       POOL_NEW(scratch, double, most)};
  TRY(team_agree(scratch->team));
  for (int64_t k = 0; k < decomposition->copy_count; k++) {
    const Piece *piece = layout_piece_at(decomposition->from->layout, copies[k].local);
    if ((solution->factors && piece && piece_is_psd(piece)) ||
        (firsts_only && k > 0 && copies[k].local == copies[k - 1].local))
      continue;
    held->place[held->count] = solution->factors ? held->count : copies[k].local;
    held->coordinate[held->count++] = copies[k].coordinate;
  }
  return LMIN_OK;
}

/* The problem's rows have seen the first clique's copy of an entry, so all take that. */
static LminCode settle_entries(const Decomposition *decomposition, const double *point, double *entries) {
  return pull_point(decomposition, point, decomposition->first_copy, decomposition->entries.count, entries);
}

static LminCode find_slack(const Model *to, double cost_weight, const double *y, double *share) {
  SCRATCH_POOL(scratch, to->team);
  double *slack = POOL_NEW(&scratch, double, to->columns.count);
  TRY(slack_by_column(to, cost_weight, y, slack));
  for (int64_t j = 0; j < to->columns.count; j++) share[to->columns.local[j]] = slack[j];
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
  double *x = solution->point[SIDE_PRIMAL];
  HeldCopies held;
  TRY(list_held_copies(decomposition, solution, decomposition->form != CLIQUES_SUMMED, &scratch, &held));
  TRY(pull_point(decomposition, points.x, held.coordinate, held.count, held.value));
  for (int64_t k = 0; k < held.count; k++) x[held.place[k]] += held.value[k];
  if (decomposition->form == CLIQUES_SUMMED) return LMIN_OK;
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
  if (decomposition->form == CLIQUES_DUAL)
    return dual_form_restore_multipliers(decomposition, points.y, solution->point[SIDE_DUAL]);
  if (decomposition->form == CLIQUES_SUMMED)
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

static LminCode reduce_point(const Decomposition *decomposition, const Solution *solution, double *point) {
  SCRATCH_POOL(scratch, decomposition->to->team);
  HeldCopies held;
  TRY(list_held_copies(decomposition, solution, decomposition->form != CLIQUES_TIED, &scratch, &held));
  for (int64_t k = 0; k < held.count; k++) held.value[k] = solution->point[SIDE_PRIMAL][held.place[k]];
  TRY(push_point(decomposition, held.coordinate, held.value, held.count, point));
  if (decomposition->form == CLIQUES_SUMMED) return split_share_into_terms(decomposition, point, NULL);
  if (!solution->factors) return LMIN_OK;
  double *entries = POOL_NEW(&scratch, double, decomposition->entries.count);
  const int64_t *coordinates = decomposition->form == CLIQUES_DUAL
                                   ? decomposition->first_copy
                                   : list_span(decomposition->entries, &scratch);
  TRY(evaluate_factors(decomposition, solution->factors, entries));
  return push_point(decomposition, coordinates, entries, decomposition->entries.count, point);
}

/* The rows that tie get the multipliers that make each clique's slack semidefinite. */
static LminCode reduce_multipliers(const Decomposition *decomposition, const double *given, double *y) {
  const Model *to = decomposition->to;
  if (decomposition->form == CLIQUES_DUAL) return dual_form_reduce_multipliers(decomposition, given, y);
  TRY(decomposition_keep_rows(decomposition, given, y));
  if (decomposition->form == CLIQUES_SUMMED) return LMIN_OK;
  SCRATCH_POOL(scratch, to->team);
  SCRATCH_FOREST(to_rows);
  const Span ties = decomposition->own_ties;
  double *share = POOL_NEW(&scratch, double, to->layout->size),
         *moved = POOL_NEW(&scratch, double, ties.count);
  const int64_t *rows = list_span((Span){decomposition->kept_rows + ties.first, ties.count}, &scratch);
  TRY(find_slack(to, 1, y, share));
  TRY(split_share_into_terms(decomposition, share, moved));
  for (int64_t t = 0; t < ties.count; t++) moved[t] /= decomposition->ties[t].coefficient;
  TRY(forest_to_slices(to->team, to->rows, rows, ties.count, &to_rows));
  forest_collect(to_rows, MPI_REPLACE, moved, y);
  return LMIN_OK;
}

LminCode decomposition_reduce(const Decomposition *decomposition, const Solution *solution, Solution **out) {
  TRY(solution_create(decomposition->to, out));
  Solution *reduced = *out;
  reduced->status = solution->status;
  for (Side side = 0; side < SIDE_COUNT; side++)
    reduced->has[decomposition_side(decomposition, side)] = solution->has[side];
  if (solution->has[SIDE_PRIMAL])
    TRY(reduce_point(decomposition, solution,
                     reduced->point[decomposition_side(decomposition, SIDE_PRIMAL)]));
  if (!solution->has[SIDE_DUAL]) return LMIN_OK;
  return reduce_multipliers(decomposition, solution->point[SIDE_DUAL],
                            reduced->point[decomposition_side(decomposition, SIDE_DUAL)]);
}
