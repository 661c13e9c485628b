#include "presolve/chordal/dual_form.h"

#include <math.h>

#include "dist/forest.h"
#include "linalg/vector.h"
#include "model/rows/row_slices.h"
#include "model/transfer.h"
#include "presolve/chordal/clique_terms.h"

typedef enum { END_LOWER, END_UPPER, ENDS } End;

/* The *ranges* of `from` are its scalars' bounds, and then its rows' limits. */
static int64_t multiplier_of(const Model *from, int64_t range, End end) {
  return range + end * (from->layout->shape.scalars + from->rows);
}

int64_t dual_form_scalars(const Model *from) {
  return multiplier_of(from, 0, ENDS);
}

/* An equation has one multiplier, which is free. One that is not needed is fixed at zero. */
static bool is_needed(Interval range, End end) {
  return end == END_LOWER ? isfinite(range.lo) : isfinite(range.up) && range.up != range.lo;
}

static void add_multipliers(const Model *from, int64_t number, Interval range, Draft *draft) {
  for (End end = 0; end < ENDS; end++) {
    Bounds bounds = {multiplier_of(from, number, end), 0, 0};
    if (is_needed(range, end)) {
      if (end == END_LOWER) bounds.up = INFINITY;
      if (end == END_UPPER || range.lo == range.up) bounds.lo = -INFINITY;
      draft_add_entry(draft,
                      (Entry){OBJECTIVE_ROW, bounds.scalar, end == END_LOWER ? -range.lo : -range.up, 0});
    }
    draft_add_bounds(draft, bounds);
  }
}

/* The term's coordinate is the number of the range. */
static void add_term(const Model *from, Entry term, Interval range, Draft *draft) {
  for (End end = 0; end < ENDS; end++)
    if (is_needed(range, end))
      draft_add_entry(draft, (Entry){term.row, multiplier_of(from, term.coordinate, end), term.value, 0});
}

/* A first copy is in no separator, so the rows of a block are its coordinates without that triangle. */
static int64_t row_of(const Decomposition *decomposition, const Shape *shape, int64_t coordinate) {
  const int64_t k = shape_block_of(shape, coordinate);
  if (k < 0) return decomposition->block_rows[shape->block_count].first + coordinate;
  const BlockRows rows = decomposition->block_rows[k];
  const int64_t index = coordinate - shape->blocks[k].first;
  const int64_t later =
      rows.separator == 0 ? 0 : rows.separator - 1 - triangle_position(shape->blocks[k].order, index).j;
  return rows.first + index - triangle_size(rows.separator) + (later > 0 ? triangle_size(later) : 0);
}

static LminCode number_rows(Decomposition *decomposition, Draft *draft) {
  CliqueTree *tree = decomposition->tree;
  BlockRows *rows = decomposition->block_rows =
      POOL_NEW(&tree->pool, BlockRows, draft->shape.block_count + 1);
  TRY(team_agree(draft->team));
  for (int64_t k = 0; k < tree->own.count; k++)
    rows[tree->own.first + k].separator = tree->cliques[k].separator;
  TRY(share_slices(draft->team, rows, tree->own.count, sizeof *rows));
  for (int64_t k = 0; k < draft->shape.block_count; k++)
    rows[k + 1].first =
        rows[k].first + block_size(&draft->shape.blocks[k]) - triangle_size(rows[k].separator);
  draft_new_rows(draft, rows[draft->shape.block_count].first + decomposition->from->layout->shape.scalars);
  return team_agree(draft->team);
}

static LminCode push_rows(Team *team, int64_t total, const int64_t *rows, const double *values, int64_t count,
                          double *slice) {
  SCRATCH_FOREST(to_slices);
  TRY(forest_to_slices(team, total, rows, count, &to_slices));
  forest_collect(to_slices, MPI_REPLACE, values, slice);
  return LMIN_OK;
}

/* Each column of `from` becomes a row. */
static LminCode add_columns(const Decomposition *decomposition, Draft *draft) {
  const Model *from = decomposition->from;
  const Columns *columns = &from->columns;
  const int64_t nonzeros = columns->start[columns->count];
  SCRATCH_POOL(scratch, from->team);
  double *lo = POOL_NEW(&scratch, double, nonzeros), *up = POOL_NEW(&scratch, double, nonzeros),
         *sides = POOL_NEW(&scratch, double, columns->count);
  int64_t *rows = POOL_NEW(&scratch, int64_t, columns->count);
  TRY(team_agree(from->team));
  TRY(model_pull_rows(from, model_held_lo(from), columns->row, nonzeros, lo));
  TRY(model_pull_rows(from, model_held_up(from), columns->row, nonzeros, up));
  for (int64_t j = 0; j < columns->count; j++) {
    const double weight = -block_index_weight(&decomposition->tree->pattern.block_index, j);
    rows[j] = row_of(decomposition, &draft->shape,
                     decomposition_copy_of(decomposition, columns->local[j])->coordinate);
    sides[j] = weight * columns->cost[j];
    for (int64_t k = columns->start[j]; k < columns->start[j + 1]; k++)
      add_term(from,
               (Entry){rows[j], from->layout->shape.scalars + columns->row[k], weight * columns->value[k], 0},
               (Interval){lo[k], up[k]}, draft);
  }
  TRY(push_rows(from->team, draft->rows, rows, sides, columns->count, draft->row_lo));
  vector_copy(draft_held_rows(draft).count, draft->row_lo, draft->row_up);
  return LMIN_OK;
}

LminCode dual_form_fill(Decomposition *decomposition, Draft *draft) {
  const Model *from = decomposition->from;
  const Shape *shape = &draft->shape;
  draft->statement.is_dual = !from->statement.is_dual;
  draft->statement.sign = -from->statement.sign;
  draft->offset = -from->offset;
  TRY(number_rows(decomposition, draft));
  const Span own = row_slice(from->rows, from->team), held = model_held_rows(from);
  for (int64_t i = own.first; i < span_end(own); i++)
    add_multipliers(from, from->layout->shape.scalars + i,
                    (Interval){model_held_lo(from)[i - held.first], model_held_up(from)[i - held.first]},
                    draft);
  for (int64_t j = 0, scalar = from->layout->first_scalar; j < from->layout->scalars; j++, scalar++) {
    add_multipliers(from, scalar, model_bounds(from, j), draft);
    add_term(from, (Entry){row_of(decomposition, shape, scalar), scalar, -1, 0}, model_bounds(from, j),
             draft);
  }
  for (int64_t k = 0; k < decomposition->entries.count; k++)
    draft_add_entry(draft, (Entry){row_of(decomposition, shape, decomposition->first_copy[k]),
                                   decomposition->entries.first + k, -1, 0});
  for (const Copy *copy = decomposition->copies; copy < decomposition->copies + decomposition->copy_count;
       copy++)
    if (shape_block_of(shape, copy->coordinate) >= decomposition->tree->all.count)
      draft_add_entry(draft,
                      (Entry){row_of(decomposition, shape, copy->coordinate), copy->coordinate, -1, 0});
  return add_columns(decomposition, draft);
}

/* NULL on all ranks after a failure. */
static int64_t *list_rows(const Decomposition *decomposition, const int64_t *coordinates, int64_t count,
                          Pool *pool) {
  int64_t *rows = POOL_NEW(pool, int64_t, count);
  if (team_agree(pool->team) != LMIN_OK) return NULL;
  for (int64_t k = 0; k < count; k++)
    rows[k] = row_of(decomposition, &decomposition->to->layout->shape, coordinates[k]);
  return rows;
}

LminCode dual_form_pull(const Decomposition *decomposition, const double *multipliers,
                        const int64_t *coordinates, int64_t count, double *values) {
  SCRATCH_POOL(scratch, decomposition->to->team);
  const int64_t *rows = list_rows(decomposition, coordinates, count, &scratch);
  return rows ? model_pull_rows(decomposition->to, multipliers, rows, count, values) : scratch.team->code;
}

LminCode dual_form_push(const Decomposition *decomposition, const int64_t *coordinates, const double *values,
                        int64_t count, double *multipliers) {
  SCRATCH_POOL(scratch, decomposition->to->team);
  const int64_t *rows = list_rows(decomposition, coordinates, count, &scratch);
  return rows ? push_rows(scratch.team, decomposition->to->rows, rows, values, count, multipliers)
              : scratch.team->code;
}

/* To both multipliers of each of these ranges, one after the other. */
static LminCode multipliers_transfer(const Decomposition *decomposition, Span ranges, Pool *scratch,
                                     Transfer **transfer) {
  int64_t *wanted = POOL_NEW(scratch, int64_t, ENDS * ranges.count);
  TRY(team_agree(scratch->team));
  for (int64_t k = 0; k < ENDS * ranges.count; k++)
    wanted[k] = multiplier_of(decomposition->from, ranges.first + k / ENDS, (End)(k % ENDS));
  return transfer_create(scratch, decomposition->to->layout, wanted, ENDS * ranges.count, transfer);
}

static Span held_ranges(const Model *from) {
  return (Span){from->layout->shape.scalars + model_held_rows(from).first, model_held_rows(from).count};
}

LminCode dual_form_restore_multipliers(const Decomposition *decomposition, const double *point, double *y) {
  const Span ranges = held_ranges(decomposition->from);
  SCRATCH_POOL(scratch, decomposition->to->team);
  double *values = POOL_NEW(&scratch, double, ENDS *ranges.count);
  Transfer *transfer = NULL;
  TRY(multipliers_transfer(decomposition, ranges, &scratch, &transfer));
  transfer_pull(transfer, point, values);
  for (int64_t i = 0; i < ranges.count; i++)
    y[i] = values[ENDS * i + END_LOWER] + values[ENDS * i + END_UPPER];
  return LMIN_OK;
}

/* Each of `given` goes to the end of its range that it presses on. */
static LminCode push_multipliers(const Decomposition *decomposition, Span ranges, const double *lo,
                                 const double *up, const double *given, double *point) {
  SCRATCH_POOL(scratch, decomposition->to->team);
  double *values = POOL_NEW(&scratch, double, ENDS *ranges.count);
  Transfer *transfer = NULL;
  TRY(multipliers_transfer(decomposition, ranges, &scratch, &transfer));
  for (int64_t k = 0; k < ranges.count; k++) {
    const Interval range = {lo[k], up[k]};
    const bool is_upper = is_needed(range, END_UPPER) && (given[k] < 0 || !is_needed(range, END_LOWER));
    values[ENDS * k + (is_upper ? END_UPPER : END_LOWER)] = given[k];
  }
  transfer_push(transfer, values, point);
  return LMIN_OK;
}

/* The slack of a block's column goes to its first copy, and the cliques then share it out. */
static LminCode push_blocks(const Decomposition *decomposition, const double *slack, double *point) {
  const Model *from = decomposition->from;
  const int64_t scalars = from->layout->scalars, count = from->columns.count - scalars;
  SCRATCH_POOL(scratch, from->team);
  int64_t *firsts = POOL_NEW(&scratch, int64_t, count);
  TRY(team_agree(from->team));
  for (int64_t k = 0; k < count; k++)
    firsts[k] = decomposition_copy_of(decomposition, from->columns.local[scalars + k])->coordinate;
  Transfer *transfer = NULL;
  TRY(transfer_create(&scratch, decomposition->to->layout, firsts, count, &transfer));
  transfer_push(transfer, slack + scalars, point);
  return split_share_into_terms(decomposition, point, NULL);
}

LminCode dual_form_reduce_multipliers(const Decomposition *decomposition, const double *y, double *point) {
  const Model *from = decomposition->from;
  SCRATCH_POOL(scratch, from->team);
  double *slack = POOL_NEW(&scratch, double, from->columns.count);
  TRY(slack_by_column(from, 1, y, slack));
  TRY(push_multipliers(decomposition, held_ranges(from), model_held_lo(from), model_held_up(from), y, point));
  TRY(push_multipliers(decomposition, (Span){from->layout->first_scalar, from->layout->scalars}, from->lo,
                       from->up, slack, point));
  return push_blocks(decomposition, slack, point);
}
