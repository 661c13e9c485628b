#include "presolve/chordal/decomposition.h"

#include "dist/reduce.h"
#include "linalg/vector.h"
#include "model/draft.h"
#include "presolve/chordal/completion.h"

static int64_t coordinate_in(const CliqueTree *tree, const Shape *shape, int64_t k, Position at) {
  return shape->blocks[k].first + clique_entry(&tree->cliques[k], at);
}

static int64_t coordinate_of_column(const CliqueTree *tree, const Shape *shape, int64_t column) {
  const Layout *layout = tree->block_index.model->layout;
  if (column < layout->scalars) return layout->first_scalar + column;
  const Position at = block_index_at(&tree->block_index, column);
  return coordinate_in(tree, shape, clique_of_entry(tree, at), at);
}

/* The row that equates an entry of a clique's separator with the same of its parent. */
typedef struct {
  int64_t child, parent; /* coordinates */
  double coefficient;    /* of the child; an entry beside the diagonal counts twice */
} Tie;

/* In the order of their rows, which is that of the cliques. NULL if memory fails. */
static Tie *list_ties(const CliqueTree *tree, const Shape *shape, Pool *pool) {
  Tie *ties = POOL_NEW(pool, Tie, tree->overlaps), *next = ties;
  for (int64_t k = 0; ties && k < tree->count; k++) {
    const Clique *clique = &tree->cliques[k];
    for (int64_t j = 0; j < clique->separator; j++)
      for (int64_t i = j; i < clique->separator; i++)
        *next++ = (Tie){
            shape->blocks[k].first + triangle_index(clique->order, i, j),
            coordinate_in(tree, shape, clique->parent, (Position){clique->members[i], clique->members[j]}),
            i == j ? 1 : 0.5};
  }
  return ties;
}

static void add_data(const CliqueTree *tree, Draft *draft) {
  const Model *from = tree->block_index.model;
  const Columns *columns = &from->columns;
  vector_copy(from->rows, from->row_lo, draft->row_lo);
  vector_copy(from->rows, from->row_up, draft->row_up);
  for (int64_t j = 0; j < columns->count; j++) {
    const int64_t coordinate = coordinate_of_column(tree, &draft->shape, j);
    if (j < from->layout->scalars) draft_add_bounds(draft, (Bounds){coordinate, from->lo[j], from->up[j]});
    if (columns->cost[j] != 0)
      draft_add_entry(draft, (Entry){OBJECTIVE_ROW, coordinate, columns->cost[j], 0});
    for (int64_t k = columns->start[j]; k < columns->start[j + 1]; k++)
      draft_add_entry(draft, (Entry){columns->row[k], coordinate, columns->value[k], 0});
  }
}

static void add_ties(const CliqueTree *tree, Draft *draft) {
  Tie *ties = list_ties(tree, &draft->shape, &draft->pool);
  const RowSlice own = row_slice(tree->overlaps, draft->team);
  for (int64_t k = own.first; ties && k < own.first + own.count; k++) {
    const int64_t row = draft->rows - tree->overlaps + k;
    draft_add_entry(draft, (Entry){row, ties[k].child, ties[k].coefficient, 0});
    draft_add_entry(draft, (Entry){row, ties[k].parent, -ties[k].coefficient, 0});
  }
  pool_drop(&draft->pool, ties);
}

LminCode decomposition_create(const Model *from, int64_t grid_order, Decomposition *decomposition) {
  *decomposition = (Decomposition){.from = from};
  TRY(clique_tree_create(from, INFINITY, &decomposition->tree));
  const CliqueTree *tree = decomposition->tree;
  if (tree->count == 0) return team_fail(from->team, LMIN_ERROR_INPUT, "the problem has no cliques");
  Draft draft = draft_begin(from->team);
  /* So much of the statement decides what a status means, and how values are shown. */
  draft.statement.is_dual = from->statement.is_dual;
  draft.statement.sign = from->statement.sign;
  draft.statement.family = from->statement.family;
  draft.offset = from->offset;
  draft.rows = from->rows + tree->overlaps;
  draft.shape = (Shape){.scalars = from->layout->shape.scalars,
                        .block_count = tree->count,
                        .blocks = POOL_NEW(&draft.pool, Block, tree->count)};
  draft.row_lo = POOL_NEW(&draft.pool, double, draft.rows);
  draft.row_up = POOL_NEW(&draft.pool, double, draft.rows);
  if (draft.shape.blocks && draft.row_lo && draft.row_up) {
    for (int64_t k = 0; k < tree->count; k++)
      draft.shape.blocks[k] = (Block){BLOCK_PSD, tree->cliques[k].order, 0};
    shape_number(&draft.shape);
    add_data(tree, &draft);
    add_ties(tree, &draft);
  }
  return draft_assemble(&draft, grid_order, &decomposition->to);
}

void decomposition_release(Decomposition *decomposition) {
  model_destroy(decomposition->to);
  clique_tree_destroy(decomposition->tree);
}

/* Every rank completes the whole matrix, which costs less than one Newton step, and keeps its own rows. */
static LminCode restore_point(const Decomposition *decomposition, const double *x, Pool *scratch,
                              Solution *solution) {
  const CliqueTree *tree = decomposition->tree;
  const Layout *layout = decomposition->to->layout, *original = decomposition->from->layout;
  Factors *factors = solution->factors;
  double *all = POOL_NEW(scratch, double, layout->shape.coordinates),
         *v = POOL_NEW(scratch, double, factors->indices * tree->width),
         *shifts = POOL_NEW(scratch, double, factors->indices);
  const Tie *ties = list_ties(tree, &layout->shape, scratch);
  TRY(factors_resize(factors, tree->width, factors->count));
  for (int64_t k = 0; k < layout->size; k++) all[layout_global(layout, k)] = x[k];
  reduce_sums(layout->team, all, layout->shape.coordinates);
  /* The first clique's copy of an entry is the one that the problem's rows have seen. */
  for (int64_t k = 0; k < tree->overlaps; k++) all[ties[k].child] = all[ties[k].parent];
  complete_cliques(tree, all + layout->shape.scalars, v, shifts);
  vector_copy(original->scalars, all + original->first_scalar, solution->point[SIDE_PRIMAL]);
  /* Ranks that round differently must not mix their rows. */
  share_bytes(layout->team, v, factors->indices * tree->width * (int64_t)sizeof *v);
  share_bytes(layout->team, shifts, factors->indices * (int64_t)sizeof *shifts);
  vector_copy(factors->count * tree->width, v + factors->first * tree->width, factors->v);
  for (int64_t k = 0, i = factors->first; k < factors->count; k++, i++)
    factors->sparse[k] = (IndexedEntry){{i, i}, shifts[i]};
  return team_agree(layout->team);
}

LminCode decomposition_restore(const Decomposition *decomposition, const double *x, const double *y,
                               Solution *solution) {
  const Model *from = decomposition->from;
  solution->has[SIDE_PRIMAL] = x != NULL;
  solution->has[SIDE_DUAL] = y != NULL;
  vector_zero(from->rows, solution->point[SIDE_DUAL]);
  vector_zero(from->layout->scalars, solution->point[SIDE_PRIMAL]);
  if (y) vector_copy(from->rows, y, solution->point[SIDE_DUAL]);
  if (!x) return factors_resize(solution->factors, 0, 0);
  Pool scratch = {.team = from->team};
  const LminCode code = restore_point(decomposition, x, &scratch, solution);
  pool_release(&scratch);
  return code;
}

static LminCode reduce_point(const Decomposition *decomposition, const Solution *solution, Pool *scratch,
                             double *x) {
  const Layout *layout = decomposition->to->layout, *original = decomposition->from->layout;
  double *scalars = POOL_NEW(scratch, double, layout->shape.scalars);
  Position *places = POOL_NEW(scratch, Position, layout->size - layout->scalars), *next = places;
  TRY(team_agree(layout->team));
  vector_copy(original->scalars, solution->point[SIDE_PRIMAL], scalars + original->first_scalar);
  reduce_sums(layout->team, scalars, layout->shape.scalars);
  vector_copy(layout->scalars, scalars + layout->first_scalar, x);
  for (const Piece *piece = layout->pieces; piece < layout->pieces + layout->piece_count; piece++)
    for (int64_t k = 0; k < piece->size; k++) {
      const Position at = piece_position(piece, k);
      const int64_t *members = decomposition->tree->cliques[piece->block].members, i = members[at.i],
                    j = members[at.j];
      *next++ = i >= j ? (Position){i, j} : (Position){j, i};
    }
  return factors_evaluate(solution->factors, next - places, places, x + layout->scalars);
}

/* Gives the ties the multipliers that split the slack into a semidefinite part for each clique. */
static LminCode reduce_multipliers(const Decomposition *decomposition, const double *given, Pool *scratch,
                                   double *y) {
  const CliqueTree *tree = decomposition->tree;
  const Model *from = decomposition->from;
  const Shape *shape = &decomposition->to->layout->shape;
  double *slack = POOL_NEW(scratch, double, shape->coordinates);
  const Tie *ties = list_ties(tree, shape, scratch);
  TRY(team_agree(from->team));
  vector_copy(from->rows, given, y);
  for (int64_t j = from->layout->scalars; j < from->columns.count; j++)
    slack[coordinate_of_column(tree, shape, j)] =
        column_slack(&from->columns, j, from->columns.cost[j], given).value;
  reduce_sums(from->team, slack, shape->coordinates);
  for (int64_t k = tree->count - 1, tie = tree->overlaps; k >= 0; k--) {
    eliminate_own_indices(&tree->cliques[k], slack + shape->blocks[k].first, scratch);
    for (const int64_t first = tie - triangle_size(tree->cliques[k].separator); tie > first;) {
      tie--;
      slack[ties[tie].parent] += slack[ties[tie].child];
      y[from->rows + tie] = slack[ties[tie].child] / ties[tie].coefficient;
    }
  }
  share_bytes(from->team, y, decomposition->to->rows * (int64_t)sizeof *y);
  return team_agree(from->team);
}

LminCode decomposition_reduce(const Decomposition *decomposition, const Solution *solution, Solution **out) {
  TRY(solution_create(decomposition->to, out));
  Solution *reduced = *out;
  reduced->status = solution->status;
  for (Side side = 0; side < SIDE_COUNT; side++) reduced->has[side] = solution->has[side];
  Pool scratch = {.team = decomposition->to->team};
  LminCode code = LMIN_OK;
  if (solution->has[SIDE_PRIMAL])
    code = reduce_point(decomposition, solution, &scratch, reduced->point[SIDE_PRIMAL]);
  if (solution->has[SIDE_DUAL] && code == LMIN_OK)
    code = reduce_multipliers(decomposition, solution->point[SIDE_DUAL], &scratch, reduced->point[SIDE_DUAL]);
  pool_release(&scratch);
  return code;
}
