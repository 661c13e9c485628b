/* One side's cliques are submatrices of a block, which has to be completed. The other side's are the terms of
 * a sum. Every rank holds all of the cliques' entries here, which costs less than one Newton step. */
#include "presolve/chordal/decomposition.h"

#include "dist/reduce.h"
#include "linalg/vector.h"
#include "presolve/chordal/completion.h"

/* Both are by coordinate of `to`, and NULL on all ranks after a failure. */

static double *gather_point(const Layout *layout, const double *x, Pool *scratch) {
  double *all = POOL_NEW(scratch, double, layout->shape.coordinates);
  if (team_agree(layout->team) != LMIN_OK) return NULL;
  for (int64_t k = 0; k < layout->size; k++) all[layout_global(layout, k)] = x[k];
  reduce_sums(layout->team, all, layout->shape.coordinates);
  return all;
}

static double *gather_slack(const Model *to, double cost_weight, const double *y, Pool *scratch) {
  const Columns *columns = &to->columns;
  double *slack = POOL_NEW(scratch, double, to->layout->size);
  for (int64_t j = 0; slack && j < columns->count; j++)
    slack[columns->local[j]] = column_slack(columns, j, cost_weight * columns->cost[j], y).value;
  return gather_point(to->layout, slack, scratch);
}

/* V V' + diag(shifts), over the blocks' indices. */
typedef struct {
  int64_t width;
  double *v, *shifts;
} Completion;

static double completed_entry(const Completion *completion, Position at) {
  const int64_t width = completion->width;
  return vector_dot(width, completion->v + at.i * width, completion->v + at.j * width) +
         (at.i == at.j ? completion->shifts[at.i] : 0);
}

/* The problem's rows have seen the first clique's copy of an entry. Returns the cliques' entries. */
static double *settle_overlaps(const Decomposition *decomposition, double *all) {
  for (const Tie *tie = decomposition->ties; tie < decomposition->ties + decomposition->tree->overlaps; tie++)
    all[tie->child] = all[tie->parent];
  return all + decomposition->to->layout->shape.scalars;
}

static LminCode complete(const Decomposition *decomposition, double *all, Pool *scratch,
                         Completion *completion) {
  const CliqueTree *tree = decomposition->tree;
  const int64_t indices = tree->pattern.block_index.indices;
  *completion = (Completion){tree->width, POOL_NEW(scratch, double, indices * tree->width),
                             POOL_NEW(scratch, double, indices)};
  TRY(team_agree(scratch->team));
  complete_cliques(tree, settle_overlaps(decomposition, all), completion->v, completion->shifts);
  /* Ranks that round differently must not mix their rows. */
  broadcast_bytes(scratch->team, completion->v, indices * tree->width * (int64_t)sizeof(double));
  broadcast_bytes(scratch->team, completion->shifts, indices * (int64_t)sizeof(double));
  return team_agree(scratch->team);
}

static LminCode write_factors(const Completion *completion, Factors *factors) {
  TRY(factors_resize(factors, completion->width, factors->count));
  vector_copy(factors->count * factors->width, completion->v + factors->first * factors->width, factors->v);
  for (int64_t k = 0, i = factors->first; k < factors->count; k++, i++)
    factors->sparse[k] = (IndexedEntry){{i, i}, completion->shifts[i]};
  return LMIN_OK;
}

static void write_whole_blocks(const Completion *completion, const BlockIndex *block_index, double *x) {
  const Layout *layout = block_index->model->layout;
  for (const Piece *piece = layout->pieces; piece < layout->pieces + layout->piece_count; piece++)
    for (int64_t k = 0, first = block_index->first_index[piece->block];
         piece_is_psd(piece) && k < piece->size; k++) {
      const Position at = piece_position(piece, k);
      x[piece->offset + k] = completed_entry(completion, (Position){first + at.i, first + at.j});
    }
}

static LminCode restore_point(const Decomposition *decomposition, CliquePoints points, Pool *scratch,
                              Solution *solution) {
  const Shape *shape = &decomposition->to->layout->shape;
  double *all = gather_point(decomposition->to->layout, points.x, scratch), *x = solution->point[SIDE_PRIMAL];
  if (!all) return scratch->team->code;
  for (int64_t c = 0; c < (solution->factors ? shape->scalars : shape->coordinates); c++) {
    const int64_t local = decomposition_source(decomposition, c);
    if (local >= 0) x[local] += all[c];
  }
  if (decomposition->is_by_sums) return LMIN_OK;
  if (points.is_ray && solution->factors)
    return complete_ray(decomposition, settle_overlaps(decomposition, all), solution->factors);
  Completion completion;
  TRY(complete(decomposition, all, scratch, &completion));
  if (solution->factors) return write_factors(&completion, solution->factors);
  write_whole_blocks(&completion, &decomposition->tree->pattern.block_index, x);
  return LMIN_OK;
}

/* A row that was left out gets the multiplier that gives its entry of the slack the completion's value. */
static LminCode restore_multipliers(const Decomposition *decomposition, CliquePoints points, Pool *scratch,
                                    double *y) {
  const Model *from = decomposition->from;
  for (int64_t i = 0; i < from->rows; i++)
    if (decomposition->row_of[i] >= 0) y[i] = points.y[decomposition->row_of[i]];
  if (!decomposition->is_by_sums) return LMIN_OK;
  const double cost_weight = points.is_ray ? 0 : 1;
  double *added = POOL_NEW(scratch, double, from->rows),
         *all = gather_slack(decomposition->to, cost_weight, points.y, scratch);
  if (!all) return from->team->code;
  Completion completion;
  TRY(complete(decomposition, all, scratch, &completion));
  const Pattern *pattern = &decomposition->tree->pattern;
  const Columns *columns = &from->columns;
  for (int64_t j = from->layout->scalars; j < columns->count; j++) {
    const int64_t k = pattern_zero_of(pattern, j);
    if (k < 0 || decomposition->row_of[columns->row[k]] >= 0) continue;
    const double slack = column_slack(columns, j, cost_weight * columns->cost[j], y).value;
    added[columns->row[k]] =
        (slack - completed_entry(&completion, block_index_at(&pattern->block_index, j))) / columns->value[k];
  }
  reduce_sums(from->team, added, from->rows);
  vector_add(from->rows, 1, added, y);
  return LMIN_OK;
}

LminCode decomposition_restore(const Decomposition *decomposition, CliquePoints points, Solution *solution) {
  solution->has[SIDE_PRIMAL] = points.x != NULL;
  solution->has[SIDE_DUAL] = points.y != NULL;
  SCRATCH_POOL(scratch, decomposition->from->team);
  if (points.x) TRY(restore_point(decomposition, points, &scratch, solution));
  return points.y ? restore_multipliers(decomposition, points, &scratch, solution->point[SIDE_DUAL])
                  : LMIN_OK;
}

/* `all` has each entry of a semidefinite matrix in its first clique. This splits it into a semidefinite term
 * for each clique, and sets what has moved from the child to the parent of each tie. */
static void split_into_terms(const Decomposition *decomposition, Pool *scratch, double *all, double *moved) {
  const CliqueTree *tree = decomposition->tree;
  const Tie *ties = decomposition->ties;
  for (int64_t k = tree->count - 1, end = tree->overlaps; k >= 0; k--) {
    const int64_t first = end - triangle_size(tree->cliques[k].separator);
    for (int64_t t = first; t < end; t++) moved[t] = all[ties[t].child];
    eliminate_own_indices(&tree->cliques[k], all + decomposition->to->layout->shape.blocks[k].first, scratch);
    for (int64_t t = first; t < end; t++) {
      const double before = moved[t];
      moved[t] = all[ties[t].child];
      all[ties[t].child] = before - moved[t];
      all[ties[t].parent] += moved[t];
    }
    end = first;
  }
}

static LminCode evaluate_factors(const Decomposition *decomposition, const Factors *factors, Pool *scratch,
                                 double *x) {
  const Layout *layout = decomposition->to->layout;
  Position *places = POOL_NEW(scratch, Position, layout->size - layout->scalars), *next = places;
  TRY(team_agree(layout->team));
  for (const Piece *piece = layout->pieces; piece < layout->pieces + layout->piece_count; piece++)
    for (int64_t k = 0; k < piece->size; k++) {
      const Position at = piece_position(piece, k);
      const int64_t *members = decomposition->tree->cliques[piece->block].members, i = members[at.i],
                    j = members[at.j];
      *next++ = i >= j ? (Position){i, j} : (Position){j, i};
    }
  return factors_evaluate(factors, next - places, places, x + layout->scalars);
}

static LminCode reduce_point(const Decomposition *decomposition, const Solution *solution, Pool *scratch,
                             double *x) {
  const Layout *layout = decomposition->to->layout;
  const int64_t count = solution->factors ? layout->shape.scalars : layout->shape.coordinates,
                ties = decomposition->is_by_sums ? decomposition->tree->overlaps : 0;
  double *all = POOL_NEW(scratch, double, count), *moved = POOL_NEW(scratch, double, ties);
  TRY(team_agree(layout->team));
  for (int64_t c = 0; c < count; c++) {
    const int64_t local = decomposition_source(decomposition, c);
    if (local >= 0) all[c] = solution->point[SIDE_PRIMAL][local];
  }
  reduce_sums(layout->team, all, count);
  for (int64_t t = 0; t < ties; t++) all[decomposition->ties[t].child] = 0;
  if (decomposition->is_by_sums) split_into_terms(decomposition, scratch, all, moved);
  for (int64_t k = 0; k < (solution->factors ? layout->scalars : layout->size); k++)
    x[k] = all[layout_global(layout, k)];
  return solution->factors ? evaluate_factors(decomposition, solution->factors, scratch, x)
                           : team_agree(layout->team);
}

/* The rows that tie get the multipliers that make each clique's slack semidefinite. */
static LminCode reduce_multipliers(const Decomposition *decomposition, const double *given, Pool *scratch,
                                   double *y) {
  const Model *to = decomposition->to;
  for (int64_t i = 0; i < decomposition->from->rows; i++)
    if (decomposition->row_of[i] >= 0) y[decomposition->row_of[i]] = given[i];
  if (decomposition->is_by_sums) return LMIN_OK;
  double *slack = gather_slack(to, 1, y, scratch), *moved = y + decomposition->kept_rows;
  if (!slack) return to->team->code;
  split_into_terms(decomposition, scratch, slack, moved);
  for (int64_t t = 0; t < decomposition->tree->overlaps; t++) moved[t] /= decomposition->ties[t].coefficient;
  broadcast_bytes(to->team, y, to->rows * (int64_t)sizeof *y);
  return team_agree(to->team);
}

LminCode decomposition_reduce(const Decomposition *decomposition, const Solution *solution, Solution **out) {
  TRY(solution_create(decomposition->to, out));
  Solution *reduced = *out;
  reduced->status = solution->status;
  for (Side side = 0; side < SIDE_COUNT; side++) reduced->has[side] = solution->has[side];
  SCRATCH_POOL(scratch, decomposition->to->team);
  if (solution->has[SIDE_PRIMAL])
    TRY(reduce_point(decomposition, solution, &scratch, reduced->point[SIDE_PRIMAL]));
  if (!solution->has[SIDE_DUAL]) return LMIN_OK;
  return reduce_multipliers(decomposition, solution->point[SIDE_DUAL], &scratch, reduced->point[SIDE_DUAL]);
}
