#include "check/checker.h"

#include <float.h>
#include <string.h>

#include "cone/vector_cone.h"
#include "dist/reduce.h"
#include "linalg/search.h"

/* A remainder this close lets terms grow so far that a gross residual would pass the default tolerance. */
#define CANCELLING 1e-5

/* The mean exponent of some nonzero magnitudes, which one outlier does not move far. Reduced as doubles. */
typedef struct {
  double exponents, count;
} Typical;

static void typical_add(Typical *typical, double value) {
  if (value == 0 || !isfinite(value)) return;
  typical->exponents += ilogb(value);
  typical->count++;
}

static double typical_size(Typical typical, double otherwise) {
  return typical.count > 0 ? exp2(typical.exponents / typical.count + 0.5) : otherwise;
}

static double limit_size(Interval limits) {
  return larger(fabs(finite_part(limits.lo)), fabs(finite_part(limits.up)));
}

static void size_up_piece(Checker *checker, int64_t p, const double overall[SIDE_COUNT]) {
  const Model *model = checker->model;
  const Columns *columns = &model->columns;
  PieceData *data = &checker->piece_data[p];
  double largest[2] = {data->largest_entry, data->largest_cost};
  Typical typical[SIDE_COUNT] = {{0, 0}, {0, 0}};
  for (int64_t j = checker->block_index.first_column[p]; j < checker->block_index.first_column[p + 1]; j++) {
    largest[0] = larger(largest[0], column_largest(columns, j));
    largest[1] = larger(largest[1], fabs(columns->cost[j]));
    typical_add(&typical[SIDE_DUAL], columns->cost[j]);
    for (int64_t k = columns->start[j]; k < columns->start[j + 1]; k++)
      typical_add(&typical[SIDE_PRIMAL],
                  limit_size(model_limits(model, columns->row[k])) / columns->value[k]);
  }
  Grid *grid = model->layout->pieces[p].tile.grid;
  if (grid) reduce_maxima(&grid->team, largest, 2);
  if (grid) reduce_array(&grid->team, typical, 2 * SIDE_COUNT, MPI_DOUBLE, MPI_SUM);
  const double least[SIDE_COUNT] = {checker->unit[SIDE_PRIMAL], unit_for(checker->largest_cost)};
  *data = (PieceData){.largest_entry = largest[0], .largest_cost = largest[1]};
  for (Side side = 0; side < SIDE_COUNT; side++)
    data->typical[side] = larger(typical_size(typical[side], overall[side]), least[side]);
}

/* Before the rows and the columns. */
static void size_up_terms(Checker *checker, Typical *costs) {
  const Model *model = checker->model;
  for (int64_t t = 0; t < model->rank_ones.count; t++) {
    const RankOne *term = &model->rank_ones.terms[t];
    const int64_t row = checker->block_index.term_row[t];
    const int64_t p =
        LAST_AT_MOST(Piece, block, model->layout->pieces, model->layout->piece_count, term->block);
    if (p >= 0 && model->layout->pieces[p].block == term->block) {
      PieceData *data = &checker->piece_data[p];
      double *largest = term->row == OBJECTIVE_ROW ? &data->largest_cost : &data->largest_entry;
      *largest = larger(*largest, term->largest);
    }
    if (row >= 0) checker->row_data[row] = larger(checker->row_data[row], term->largest);
    if (term->row != OBJECTIVE_ROW) continue;
    checker->largest_cost = larger(checker->largest_cost, term->largest);
    if (model->team->rank == 0) typical_add(costs, term->largest);
  }
}

static void size_up_rows(Checker *checker, Typical *typical) {
  const Model *model = checker->model;
  raise_to_row_largest(&model->columns, checker->row_data);
  model_fold_rows(model, MPI_MAX, 1, checker->row_data);
  const Span counted = model_counted_rows(model);
  for (int64_t i = counted.first; i < counted.first + counted.count; i++) {
    const double limit = limit_size(model_limits(model, i)), size = finite_part(limit / checker->row_data[i]);
    checker->largest_limit = larger(checker->largest_limit, limit);
    checker->natural[SIDE_PRIMAL] = larger(checker->natural[SIDE_PRIMAL], size);
    checker->crossed = checker->crossed || interval_is_empty(model_limits(model, i));
    typical_add(typical, size);
  }
  reduce_array(model->team, typical, 2, MPI_DOUBLE, MPI_SUM);
  checker->largest_limit = reduce_max(model->team, checker->largest_limit);
}

static void size_up_columns(Checker *checker, Typical *typical) {
  const Model *model = checker->model;
  const Columns *columns = &model->columns;
  double *natural = checker->natural;
  for (int64_t j = 0; j < columns->count; j++) {
    const double cost = checker_cost_size(checker, j);
    checker->largest_cost = larger(checker->largest_cost, cost);
    if (cost > 0)
      natural[SIDE_DUAL] = larger(natural[SIDE_DUAL], finite_part(cost / column_largest(columns, j)));
    typical_add(typical, cost);
    if (j >= model->layout->scalars) continue;
    natural[SIDE_PRIMAL] = larger(natural[SIDE_PRIMAL], limit_size(model_bounds(model, j)));
    checker->crossed = checker->crossed || interval_is_empty(model_bounds(model, j));
  }
  reduce_maxima(model->team, natural, SIDE_COUNT);
  reduce_array(model->team, typical, 2, MPI_DOUBLE, MPI_SUM);
  checker->largest_cost = reduce_max(model->team, checker->largest_cost);
  checker->crossed = reduce_any(model->team, checker->crossed);
}

static void size_up_data(Checker *checker) {
  Typical typical[SIDE_COUNT] = {{0, 0}, {0, 0}};
  size_up_terms(checker, &typical[SIDE_DUAL]);
  size_up_rows(checker, &typical[SIDE_PRIMAL]);
  checker->curved_size = typical_size(typical[SIDE_PRIMAL], 1);
  size_up_columns(checker, &typical[SIDE_DUAL]);
  if (checker->natural[SIDE_PRIMAL] == 0) checker->natural[SIDE_PRIMAL] = 1;
  if (checker->natural[SIDE_DUAL] == 0) checker->natural[SIDE_DUAL] = unit_for(checker->largest_cost);
  checker->unit[SIDE_PRIMAL] = unit_for(larger(checker->natural[SIDE_PRIMAL], checker->largest_limit));
  checker->unit[SIDE_DUAL] = unit_for(larger(checker->natural[SIDE_DUAL], checker->largest_cost));
  const double overall[SIDE_COUNT] = {typical_size(typical[SIDE_PRIMAL], 1),
                                      typical_size(typical[SIDE_DUAL], 1)};
  for (int64_t p = 0; p < checker->model->layout->piece_count; p++) size_up_piece(checker, p, overall);
}

static void allocate(Checker *checker, const Model *model, bool is_by_column) {
  const Layout *layout = model->layout;
  Pool *pool = &checker->pool;
  int64_t largest_piece = 0, largest_order = 3;
  for (const Piece *piece = layout->pieces; !is_by_column && piece < layout->pieces + layout->piece_count;
       piece++) {
    if (piece->size > largest_piece) largest_piece = piece->size;
    if (piece->tile.order > largest_order) largest_order = piece->tile.order;
  }
  checker->model = model;
  checker->block_index = block_index_of(model, pool);
  checker->block_index.is_by_column = is_by_column;
  checker->row_data = POOL_NEW(pool, double, model->rows);
  checker->piece_data = POOL_NEW(pool, PieceData, layout->piece_count);
  checker->sums = POOL_NEW(pool, Sum, model->rows + 1);
  checker->term_sums = POOL_NEW(pool, Sum, model->rank_ones.count);
  checker->activity = POOL_NEW(pool, long double, model->rows);
  checker->entries = POOL_NEW(pool, double, largest_piece);
  checker->diagonal = POOL_NEW(pool, double, largest_order);
  if (!model->whole_terms) return;
  checker->by_term = POOL_NEW(pool, double, 2 * model->whole_terms->count);
  for (int k = 0; k < 2; k++) checker->term_slack[k] = POOL_NEW(pool, double, layout->size);
  checker->piece_slack = POOL_NEW(pool, Sum, largest_piece);
}

/* Lists a free member, and its twin. Returns the list's new length. */
static int64_t list_free(Member member, int64_t *list, int64_t count) {
  if (member_is_free(member)) list[count++] = member.index;
  if (member.twin >= 0) list[count++] = member.twin;
  return count;
}

static void entangle(Checker *checker, Side side) {
  const Model *model = checker->model;
  const Dependence *dependence = &checker->dependence[side];
  int64_t members = dependence->count, count = 0;
  for (int64_t r = 0; r < dependence->count; r++) members += dependence->remainders[r].addend_count;
  const int64_t size = side == SIDE_PRIMAL ? model->layout->scalars : model->rows;
  int64_t *list = POOL_NEW(&checker->pool, int64_t, 2 * members);
  checker->is_entangled[side] = POOL_NEW(&checker->pool, bool, size);
  if (model->team->code != LMIN_OK) return;
  for (const Remainder *remainder = dependence->remainders;
       remainder < dependence->remainders + dependence->count; remainder++) {
    count = list_free(remainder->member, list, count);
    for (int64_t k = 0; k < remainder->addend_count; k++)
      count = list_free(remainder->addends[k].member, list, count);
  }
  if (side == SIDE_DUAL) model_find_rows(model, count, list);
  for (int64_t k = 0; k < count; k++) {
    const int64_t own = list[k] - (side == SIDE_PRIMAL ? model->layout->first_scalar : 0);
    if (own >= 0 && own < size) checker->is_entangled[side][own] = true;
  }
  pool_drop(&checker->pool, list);
}

static void find_component_rows(Checker *checker) {
  const Dependence *dependence = &checker->dependence[SIDE_PRIMAL];
  int64_t total = 0, count = 0;
  for (int64_t r = 0; r < dependence->count; r++) total += dependence->remainders[r].component_count;
  int64_t *rows = checker->component_row = POOL_NEW(&checker->pool, int64_t, total);
  for (int64_t r = 0; rows && r < dependence->count; r++)
    for (int64_t k = 0; k < dependence->remainders[r].component_count; k++)
      rows[count++] = dependence->remainders[r].components[k].position;
  model_find_rows(checker->model, count, rows);
  for (int64_t k = 0; k < count; k++)
    if (rows[k] >= checker->model->owners->owned) rows[k] = -1;
}

static LminCode find_dependences(Checker *checker) {
  const Model *model = checker->model;
  for (Side side = 0; side < SIDE_COUNT; side++) {
    Dependence *dependence = &checker->dependence[side];
    TRY(dependence_find(model, side, &checker->pool, dependence));
    if (dependence->count == 0) continue;
    for (int64_t r = 0; r < dependence->count; r++)
      checker->cancels[side] |= dependence->remainders[r].closeness < CANCELLING;
    entangle(checker, side);
    TRY(team_agree(model->team));
  }
  if (model->owners) find_component_rows(checker);
  checker->remainder_sums = POOL_NEW(
      &checker->pool, Sum, checker->dependence[SIDE_PRIMAL].count + checker->dependence[SIDE_DUAL].count);
  return team_agree(model->team);
}

static LminCode create(const Model *model, bool judges, bool is_by_column, Checker **out) {
  const Phase before = team_enter(model->team, PHASE_CHECK);
  Checker *checker = *out = POOL_OBJECT(model->team, Checker);
  if (checker) allocate(checker, model, is_by_column);
  if (!is_by_column && model->rank_ones.count > 0 && !model->whole_terms)
    team_fail(model->team, LMIN_ERROR_ARGUMENT,
              "whole blocks are judged only on a twin of a problem with terms");
  LminCode code = team_agree(model->team);
  if (code == LMIN_OK && checker) {
    size_up_data(checker);
    if (model->layout->shape.block_count > 0 && !is_by_column)
      code = space_create(&checker->pool, model->layout, 0, 0, &checker->space);
    if (code == LMIN_OK && judges) code = find_dependences(checker);
  }
  if (code != LMIN_OK) {
    checker_destroy(checker);
    *out = NULL;
  }
  team_enter(model->team, before);
  return code;
}

LminCode checker_create(const Model *model, Checker **checker) {
  return create(model, true, false, checker);
}

LminCode checker_create_by_column(const Model *model, Checker **checker) {
  return create(model, true, true, checker);
}

LminCode checker_create_for_blocks(const Model *model, Checker **checker) {
  return create(model, false, false, checker);
}

void checker_destroy(Checker *checker) {
  if (!checker) return;
  pool_release(&checker->pool);
}

/* <e, entries> on this rank's part of a piece. */
static double local_trace(const Checker *checker, const Piece *piece) {
  const double *entries = checker->entries;
  const Block *block = &checker->model->layout->shape.blocks[piece->block];
  double trace = 0;
  if (!block_is_matrix(block)) {
    for (int64_t k = 0; k < block->order; k++)
      trace += vector_cone(block)->trace_weight(block, k) * entries[k];
    return trace;
  }
  for (int64_t column = 0; column < piece->tile.columns; column++)
    if (tile_has_diagonal(&piece->tile, column)) trace += entries[piece->column_start[column]];
  return trace;
}

static BlockSizes whole_block_sizes(const Checker *checker, const Piece *piece, double largest,
                                    double squares) {
  double sums[2] = {squares, local_trace(checker, piece)};
  if (piece->tile.grid) {
    reduce_sums(&piece->tile.grid->team, sums, 2);
    largest = reduce_max(&piece->tile.grid->team, largest);
  }
  return (BlockSizes){
      .largest_terms = largest, .terms_norm = sqrt(sums[0]), .trace = sums[1], .order = piece->tile.order};
}

BlockSizes checker_load_point(Checker *checker, int64_t p, const double *x) {
  const Piece *piece = &checker->model->layout->pieces[p];
  const double *plain = x + piece->offset, packing = piece_is_psd(piece) ? sqrt(2) : 1;
  double *entries = checker->entries, largest = 0, squares = 0;
#pragma omp simd reduction(max : largest) reduction(+ : squares)
  for (int64_t k = 0; k < piece->size; k++) {
    entries[k] = packing * plain[k];
    largest = fabs(plain[k]) > largest ? fabs(plain[k]) : largest;
    squares += entries[k] * entries[k];
  }
  for (int64_t column = 0; column < piece->tile.columns; column++)
    if (tile_has_diagonal(&piece->tile, column)) {
      const int64_t k = piece->column_start[column];
      entries[k] = plain[k];
      squares -= plain[k] * plain[k];
    }
  return whole_block_sizes(checker, piece, largest, squares);
}

static BlockSizes load_dense_slack(Checker *checker, const Piece *piece, const Sum *slack) {
  double largest = 0, squares = 0;
  for (int64_t column = 0; column < piece->tile.columns; column++)
    for (int64_t top = piece->column_start[column], k = top; k < piece->column_start[column + 1]; k++) {
      const bool is_diagonal = k == top && tile_has_diagonal(&piece->tile, column);
      checker->entries[k] = is_diagonal ? slack[k].value : sqrt(2) * slack[k].value;
      largest = larger(largest, slack[k].terms);
      squares += (is_diagonal ? 1 : 2) * slack[k].terms * slack[k].terms;
    }
  return whole_block_sizes(checker, piece, largest, squares);
}

BlockSizes checker_load_slack(Checker *checker, int64_t p, double cost_weight, const double *y) {
  const Piece *piece = &checker->model->layout->pieces[p];
  const Sum *dense = checker_dense_slack(checker, p, cost_weight, y);
  if (dense) return load_dense_slack(checker, piece, dense);
  const Columns *columns = &checker->model->columns;
  double largest = 0, squares = 0;
  memset(checker->entries, 0, (size_t)piece->size * sizeof(double));
  for (int64_t j = checker->block_index.first_column[p]; j < checker->block_index.first_column[p + 1]; j++) {
    const Sum slack = column_slack(columns, j, cost_weight * columns->cost[j], y);
    const double weight = block_index_weight(&checker->block_index, j);
    checker->entries[columns->local[j] - piece->offset] = weight > 1 ? sqrt(2) * slack.value : slack.value;
    largest = larger(largest, slack.terms);
    squares += weight * slack.terms * slack.terms;
  }
  return whole_block_sizes(checker, piece, largest, squares);
}

double block_rounding(BlockSizes sizes) {
  return (4 + sqrt(sizes.order) / 3) * DBL_EPSILON * sizes.terms_norm;
}

double block_scale(const Checker *checker, int64_t p, Side side, double largest_terms) {
  const PieceData *data = &checker->piece_data[p];
  if (side == SIDE_PRIMAL) return violation_scale(checker->unit[side], largest_terms, checker->largest_limit);
  const double unit = constraint_unit(checker, side, data->largest_cost, data->largest_entry);
  return scale_for_side(checker, side,
                        violation_scale(unit, largest_terms, larger(data->largest_cost, data->largest_entry)),
                        largest_terms, unit + data->largest_cost);
}

const Dependence *checker_apply_remainders(Checker *checker, Side side, double cost_weight,
                                           const double *vector) {
  const Dependence *dependence = &checker->dependence[other_side(side)];
  const Layout *layout = checker->model->layout;
  const int64_t *own_row = checker->component_row;
  for (int64_t r = 0; r < dependence->count; r++) {
    const Remainder *remainder = &dependence->remainders[r];
    Sum sum = {0, 0};
    if (side == SIDE_DUAL && (!own_row || layout->team->rank == 0))
      sum_add(&sum, cost_weight * remainder->limits.lo);
    for (int64_t k = 0; k < remainder->component_count; k++) {
      const Component component = remainder->components[k];
      if (side == SIDE_DUAL) {
        const int64_t row = own_row ? *own_row++ : component.position;
        if (row >= 0) sum_add(&sum, -component.value * vector[row]);
      } else if (layout_owner(layout, component.position) == layout->team->rank) {
        const int64_t local = layout_local(layout, component.position);
        const Columns *columns = &checker->model->columns;
        const int64_t place =
            checker->block_index.is_by_column ? last_at_most(columns->local, columns->count, local) : local;
        sum_add(&sum, (packing_factor_at(layout, local) > 1 ? 2 : 1) * component.value * vector[place]);
      }
    }
    checker->remainder_sums[r] = sum;
  }
  if ((side == SIDE_PRIMAL || own_row) && dependence->count > 0)
    reduce_array(layout->team, checker->remainder_sums, 2 * dependence->count, MPI_DOUBLE, MPI_SUM);
  return dependence;
}

Interval remainder_range(const Remainder *remainder, Side side) {
  const Interval limits = remainder->limits;
  const double limit = isfinite(limits.lo) ? limits.lo : limits.up;
  if (remainder->member.twin >= 0) return side == SIDE_PRIMAL ? (Interval){limit, limit} : (Interval){0, 0};
  return side == SIDE_PRIMAL ? limits : slack_signs(remainder->member.signs);
}
