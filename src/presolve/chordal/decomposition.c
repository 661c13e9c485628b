#include "presolve/chordal/decomposition.h"

#include <stdlib.h>

#include "dist/reduce.h"
#include "linalg/search.h"
#include "model/assembly/draft.h"
#include "model/rows/row_slices.h"
#include "presolve/chordal/dual_form.h"

static LminCode shape_cliques(const CliqueTree *tree, const Model *from, Pool *pool, Shape *shape) {
  const Shape *original = &from->layout->shape;
  *shape = (Shape){.scalars = tree->all.form == CLIQUES_DUAL ? dual_form_scalars(from) : original->scalars,
                   .block_count = tree->all.count,
                   .blocks = POOL_NEW(pool, Block, tree->all.count + original->block_count)};
  TRY(team_agree(pool->team));
  for (int64_t k = 0; k < tree->own.count; k++)
    shape->blocks[tree->own.first + k] = (Block){BLOCK_PSD, .order = tree->cliques[k].order};
  TRY(share_slices(pool->team, shape->blocks, tree->own.count, sizeof(Block)));
  for (int64_t k = 0; k < original->block_count; k++)
    if (!block_is_matrix(&original->blocks[k])) shape->blocks[shape->block_count++] = original->blocks[k];
  shape_number(shape);
  return LMIN_OK;
}

static LminCode list_ties(Decomposition *decomposition, const Shape *shape) {
  CliqueTree *tree = decomposition->tree;
  int64_t ties = 0, entries = 0;
  FOR_EACH_CLIQUE (clique, tree)
    ties += triangle_size(clique->separator), entries += triangle_size(clique->order);
  decomposition->own_ties = (Span){reduce_count_before(tree->pool.team, ties), ties};
  decomposition->entries = (Span){shape->blocks[tree->own.first].first, entries};
  Tie *next = decomposition->ties = POOL_NEW(&tree->pool, Tie, ties);
  TRY(team_agree(tree->pool.team));
  const Block *block = shape->blocks + tree->own.first;
  for (const Clique *clique = tree->cliques; clique < tree->cliques + tree->own.count; clique++, block++) {
    const int64_t *above = places_in_parent(clique);
    for (int64_t j = 0; j < clique->separator; j++)
      for (int64_t i = j; i < clique->separator; i++) {
        const Block *parent = &shape->blocks[clique->parent];
        *next++ = (Tie){block->first + triangle_index(clique->order, i, j),
                        parent->first + triangle_index(parent->order, above[i], above[j]), i == j ? 1 : 0.5};
      }
  }
  return LMIN_OK;
}

/* By entry, the coordinate of `from`. */
static void list_origins(const CliqueTree *tree, const Shape *original, int64_t *next) {
  FOR_EACH_CLIQUE (clique, tree) {
    const int64_t k = block_index_block_of(&tree->pattern.block_index, clique->members[0]),
                  first = tree->pattern.block_index.first_index[k];
    const Block *block = &original->blocks[k];
    for (int64_t j = 0; j < clique->order; j++)
      for (int64_t i = j; i < clique->order; i++)
        *next++ = block->first +
                  triangle_index(block->order, clique->members[i] - first, clique->members[j] - first);
  }
}

static int64_t column_at(const Columns *columns, int64_t local) {
  const int64_t j = last_at_most(columns->local, columns->count, local);
  return j >= 0 && columns->local[j] == local ? j : -1;
}

/* The cliques' copies have been heard of, and scalars and second-order blocks have one each. */
static void list_copies(Decomposition *decomposition, const Shape *shape, const Copy *heard, int64_t count) {
  const Layout *layout = decomposition->from->layout;
  int64_t total = count + layout->scalars;
  for (int64_t p = 0; p < layout->piece_count; p++)
    total += piece_is_psd(&layout->pieces[p]) ? 0 : layout->pieces[p].size;
  Copy *next = decomposition->copies = POOL_NEW(&decomposition->tree->pool, Copy, total);
  if (!next) return;
  decomposition->copy_count = total;
  for (int64_t k = 0; k < layout->scalars; k++) *next++ = (Copy){k, layout->first_scalar + k};
  for (int64_t k = 0; k < count; k++) *next++ = heard[k];
  const Piece *piece = layout->pieces;
  const Block *cone = shape->blocks + decomposition->tree->all.count;
  for (int64_t k = 0; piece < layout->pieces + layout->piece_count; k++) {
    const bool is_cone = !block_is_matrix(&layout->shape.blocks[k]);
    for (int64_t i = 0; is_cone && piece->block == k && i < piece->size; i++)
      *next++ = (Copy){piece->offset + i, cone->first + i};
    cone += is_cone;
    piece += piece->block == k;
  }
  qsort(decomposition->copies, (size_t)total, sizeof(Copy), by_two_keys);
}

const Copy *decomposition_copy_of(const Decomposition *decomposition, int64_t local) {
  const int64_t k =
      LAST_AT_MOST(Copy, local, decomposition->copies, decomposition->copy_count, local - 1) + 1;
  return k < decomposition->copy_count && decomposition->copies[k].local == local ? &decomposition->copies[k]
                                                                                  : NULL;
}

/* Each entry goes to the owner of its origin, which so learns of all copies, and answers with the first. */
static LminCode link_copies(Decomposition *decomposition, const Shape *shape) {
  const Model *from = decomposition->from;
  const Span entries = decomposition->entries;
  SCRATCH_POOL(scratch, from->team);
  Route route = route_of(from->team, &scratch);
  int64_t *origin = POOL_NEW(&scratch, int64_t, entries.count);
  int *slot = POOL_NEW(&scratch, int, entries.count);
  decomposition->first_copy = POOL_NEW(&decomposition->tree->pool, int64_t, entries.count);
  decomposition->has_data = POOL_NEW(&decomposition->tree->pool, bool, entries.count);
  TRY(team_agree(from->team));
  list_origins(decomposition->tree, &from->layout->shape, origin);
  for (int64_t k = 0; k < entries.count; k++)
    route_count(&route, slot[k] = layout_owner(from->layout, origin[k]));
  route_open(&route);
  Copy *sent = POOL_NEW(&scratch, Copy, entries.count), *heard = POOL_NEW(&scratch, Copy, route.in.total);
  TRY(team_agree(from->team));
  for (int64_t k = 0; k < entries.count; k++)
    sent[slot[k] = (int)route_place(&route, slot[k])] = (Copy){origin[k], entries.first + k};
  route_send(&route, sent, sizeof *sent, heard);
  for (int64_t k = 0; k < route.in.total; k++) heard[k].local = layout_local(from->layout, heard[k].local);
  list_copies(decomposition, shape, heard, route.in.total);
  TRY(team_agree(from->team));
  for (Copy *copy = heard; copy < heard + route.in.total; copy++)
    *copy = (Copy){column_at(&from->columns, copy->local),
                   decomposition_copy_of(decomposition, copy->local)->coordinate};
  route_answer(&route, heard, sizeof *heard, sent);
  for (int64_t k = 0; k < entries.count; k++) {
    decomposition->first_copy[k] = sent[slot[k]].coordinate;
    decomposition->has_data[k] = sent[slot[k]].local >= 0;
  }
  return LMIN_OK;
}

static LminCode number_rows(Decomposition *decomposition) {
  const Model *from = decomposition->from;
  const Columns *columns = &from->columns;
  decomposition->kept_rows = decomposition->form == CLIQUES_SUMMED ? 0 : from->rows;
  if (decomposition->form != CLIQUES_SUMMED) return LMIN_OK;
  int64_t *row_of = decomposition->row_of = POOL_NEW(&decomposition->tree->pool, int64_t, from->rows);
  TRY(team_agree(from->team));
  for (int64_t j = from->layout->scalars; j < columns->count; j++) {
    if (decomposition_copy_of(decomposition, columns->local[j])) continue;
    for (int64_t k = columns->start[j]; k < columns->start[j + 1]; k++)
      if (decomposition->tree->pattern.states_zero[columns->row[k]]) row_of[columns->row[k]] = -1;
  }
  reduce_array(from->team, row_of, from->rows, MPI_INT64_T, MPI_MIN);
  for (int64_t i = 0; i < from->rows; i++)
    if (row_of[i] == 0) row_of[i] = decomposition->kept_rows++;
  return LMIN_OK;
}

static int64_t rows_of_cliques(const Decomposition *decomposition) {
  return decomposition->kept_rows +
         (decomposition->form == CLIQUES_SUMMED ? 0 : decomposition->tree->all.overlaps);
}

LminCode decomposition_keep_rows(const Decomposition *decomposition, const double *vector, double *kept) {
  const Model *from = decomposition->from;
  const Span own = span_overlap(row_slice(rows_of_cliques(decomposition), from->team),
                                (Span){0, decomposition->kept_rows});
  SCRATCH_POOL(scratch, from->team);
  int64_t *rows = POOL_NEW(&scratch, int64_t, own.count);
  TRY(team_agree(from->team));
  for (int64_t k = 0; k < own.count; k++) rows[k] = own.first + k;
  for (int64_t i = 0; decomposition->row_of && i < from->rows; i++)
    if (span_has(own, decomposition->row_of[i])) rows[decomposition->row_of[i] - own.first] = i;
  return model_pull_rows(from, vector, rows, own.count, kept);
}

LminCode decomposition_entries_transfer(const Decomposition *decomposition, Pool *pool, Transfer **transfer) {
  const Span entries = decomposition->entries;
  int64_t *wanted = POOL_NEW(pool, int64_t, entries.count);
  TRY(team_agree(pool->team));
  for (int64_t k = 0; k < entries.count; k++) wanted[k] = entries.first + k;
  return transfer_create(pool, decomposition->to->layout, wanted, entries.count, transfer);
}

LminCode slack_by_column(const Model *model, double cost_weight, const double *y, double *slack) {
  const Columns *columns = &model->columns;
  SCRATCH_POOL(scratch, model->team);
  double *pulled = POOL_NEW(&scratch, double, columns->start[columns->count]);
  TRY(team_agree(model->team));
  TRY(model_pull_rows(model, y, columns->row, columns->start[columns->count], pulled));
  for (int64_t j = 0; j < columns->count; j++) {
    slack[j] = cost_weight * columns->cost[j];
    for (int64_t k = columns->start[j]; k < columns->start[j + 1]; k++)
      slack[j] -= columns->value[k] * pulled[k];
  }
  return LMIN_OK;
}

static void add_column(const Decomposition *decomposition, Copy copy, Draft *draft) {
  const Model *from = decomposition->from;
  const Columns *columns = &from->columns;
  const int64_t j = column_at(columns, copy.local), *row_of = decomposition->row_of;
  if (j < 0) return;
  if (j < from->layout->scalars) draft_add_bounds(draft, (Bounds){copy.coordinate, from->lo[j], from->up[j]});
  if (columns->cost[j] != 0)
    draft_add_entry(draft, (Entry){OBJECTIVE_ROW, copy.coordinate, columns->cost[j], 0});
  for (int64_t k = columns->start[j]; k < columns->start[j + 1]; k++)
    draft_add_entry(draft, (Entry){row_of ? row_of[columns->row[k]] : columns->row[k], copy.coordinate,
                                   columns->value[k], 0});
}

static void add_entries(const Decomposition *decomposition, Draft *draft) {
  const Copy *copies = decomposition->copies;
  for (int64_t k = 0; k < decomposition->copy_count; k++)
    if (decomposition->form == CLIQUES_SUMMED || k == 0 || copies[k].local != copies[k - 1].local)
      add_column(decomposition, copies[k], draft);
  for (int64_t k = 0; decomposition->form != CLIQUES_SUMMED && k < decomposition->own_ties.count; k++) {
    const Tie *tie = &decomposition->ties[k];
    const int64_t row = decomposition->kept_rows + decomposition->own_ties.first + k;
    draft_add_entry(draft, (Entry){row, tie->child, tie->coefficient, 0});
    draft_add_entry(draft, (Entry){row, tie->parent, -tie->coefficient, 0});
  }
}

static LminCode fill_draft(Decomposition *decomposition, Draft *draft) {
  const Model *from = decomposition->from;
  /* These parts of the statement decide what a status means, and how values are shown. */
  draft->statement.is_dual = from->statement.is_dual;
  draft->statement.sign = from->statement.sign;
  draft->statement.family = from->statement.family;
  draft->offset = from->offset;
  draft->is_sliced = true;
  TRY(shape_cliques(decomposition->tree, from, &draft->pool, &draft->shape));
  TRY(list_ties(decomposition, &draft->shape));
  TRY(link_copies(decomposition, &draft->shape));
  if (decomposition->form == CLIQUES_DUAL) return dual_form_fill(decomposition, draft);
  TRY(number_rows(decomposition));
  draft_new_rows(draft, rows_of_cliques(decomposition));
  TRY(decomposition_keep_rows(decomposition, model_held_lo(from), draft->row_lo));
  TRY(decomposition_keep_rows(decomposition, model_held_up(from), draft->row_up));
  add_entries(decomposition, draft);
  return LMIN_OK;
}

LminCode decomposition_create(const Model *from, int64_t grid_order, Decomposition *decomposition) {
  decomposition->from = from;
  decomposition->form = decomposition->tree->all.form;
  Draft draft = draft_begin(from->team);
  const LminCode code = fill_draft(decomposition, &draft);
  if (code == LMIN_OK) return draft_assemble(&draft, grid_order, &decomposition->to);
  draft_release(&draft);
  return code;
}

void decomposition_release(Decomposition *decomposition) {
  model_destroy(decomposition->to);
  if (decomposition->tree) pool_release(&decomposition->tree->pool);
}
