#include "affine/gram/terms.h"

#include "affine/matrix.h"
#include "dist/reduce.h"
#include "linalg/search.h"

void gram_terms_to_rows(const GramTerms *terms, const double *values, double *rows) {
  if (terms->order < terms->conic->rows) vector_zero(terms->conic->rows, rows);
  for (int64_t g = 0; g < terms->order; g++) rows[terms->conic_row[g]] = values[g];
}

void gram_terms_from_rows(const GramTerms *terms, const double *rows, double *values) {
  for (int64_t g = 0; g < terms->order; g++) values[g] = rows[terms->conic_row[g]];
}

static void exchange(const GramTerms *terms, void (*on_rows)(const Conic *, double *), double *values) {
  gram_terms_to_rows(terms, values, terms->by_conic_row);
  on_rows(terms->conic, terms->by_conic_row);
  gram_terms_from_rows(terms, terms->by_conic_row, values);
}

void gram_terms_fold(const GramTerms *terms, double *values) {
  if (conic_rows_are_owned(terms->conic))
    exchange(terms, conic_fold_rows, values);
  else
    reduce_sums(terms->conic->team, values, terms->order);
}

void gram_terms_share(const GramTerms *terms, double *values) {
  if (conic_rows_are_owned(terms->conic))
    exchange(terms, conic_share_rows, values);
  else
    broadcast_bytes(terms->conic->team, values, terms->order * (int64_t)sizeof *values);
}

static bool is_aside(const WeightedColumns *columns, int64_t k) {
  return columns->is_kept ? columns->is_kept[k] : weighted_length(columns, k) >= columns->dense_from;
}

void gram_terms_miss_couplings(const GramTerms *terms, const double *x, double *miss) {
  const WeightedColumns *columns = &terms->columns;
  const Quadratic *q = &terms->conic->quadratic;
  quadratic_spread(q, x);
  for (int64_t k = 0; k < columns->kept_count; k++)
    if (quadratic_couples(q, columns->kept[k]))
      miss[k] += sqrt(columns->weight[columns->kept[k]]) * quadratic_coupling(q, columns->kept[k]);
}

bool gram_terms_is_of_rank_one(const GramTerms *terms, int64_t column) {
  if (column < terms->columns.cones_from || column >= terms->columns.parts_from) return false;
  const LongCone *cone =
      &terms->long_cones[LAST_AT_MOST(LongCone, first, terms->long_cones, terms->long_cone_count, column)];
  return column >= cone->first + cone->count;
}

LongColumns gram_terms_long_columns(const GramTerms *terms, int64_t length) {
  LongColumns found = {0};
  for (int64_t k = 0; k < terms->columns.count; k++)
    if (weighted_length(&terms->columns, k) >= length)
      found.count++, found.flops += gram_column_flops(weighted_length(&terms->columns, k));
  return found;
}

/* `sums` is by row, and zero before and after. */
static void weigh_long_cone(GramTerms *terms, const LongCone *cone, double *sums) {
  const Matrix *matrix = terms->conic->matrix;
  const int64_t *touched = matrix->touched + (cone->matrix_column - matrix->scalars);
  const SplitWeight split = second_order_split(terms->metric, cone->piece);
  WeightedColumns *columns = &terms->columns;
  for (int is_q = 0; is_q < 2; is_q++) {
    for (int64_t k = 0, column = cone->first; k < cone->count; k++, column++) {
      const int64_t index = touched[k] - terms->conic->layout->pieces[cone->piece].offset,
                    head = index < SPLIT_HEADS ? index : SPLIT_HEADS;
      const double factor = (is_q ? split.q : split.p)[index];
      columns->weight[column] = split.d[head];
      for (int64_t entry = columns->start[column]; entry < columns->start[column + 1]; entry++)
        sums[columns->row[entry]] += factor * columns->value[entry];
    }
    const int64_t k = cone->first + cone->count + is_q;
    columns->weight[k] = is_q ? -1 : 1;
    for (int64_t entry = columns->start[k]; entry < columns->start[k + 1]; entry++)
      columns->value[entry] = sums[columns->row[entry]], sums[columns->row[entry]] = 0;
  }
}

void gram_terms_weigh(GramTerms *terms, const Metric *metric) {
  const Space *space = terms->conic->space;
  WeightedColumns *columns = &terms->columns;
  terms->metric = metric;
  for (int64_t k = 0; k < columns->cones_from; k++)
    columns->weight[k] = metric ? metric->factors[k] * metric->factors[k] : 1;
  /* With its row x + partner = width eliminated, a box is two weights in series. */
  double *boxed = columns->weight + space_boxed_offset(space);
  for (int64_t k = 0; k < space->boxes; k++) {
    const double partner = metric ? metric->factors[space_partner_offset(space) + k] : 1;
    boxed[k] *= partner * partner / (boxed[k] + partner * partner);
  }
  linking_spread(&terms->conic->linking, columns->weight);
  vector_copy(terms->conic->linking.count, terms->conic->linking.whole,
              columns->weight + columns->parts_from);
  vector_zero(terms->order, columns->diagonal);
  for (int64_t k = 0; k < terms->long_cone_count; k++)
    weigh_long_cone(terms, &terms->long_cones[k], columns->diagonal);
  for (int64_t k = 0; k < columns->count; k++) {
    if (is_aside(columns, k)) continue;
    for (int64_t entry = columns->start[k]; entry < columns->start[k + 1]; entry++)
      columns->diagonal[columns->row[entry]] +=
          columns->weight[k] * columns->value[entry] * columns->value[entry];
  }
  for (int64_t p = 0; p < terms->piece_count; p++) terms->pieces[p].last_panel = -1;
}

static void add_columns(const WeightedColumns *columns, int64_t j, double *restrict out) {
  const int32_t *row = columns->row;
  const double *value = columns->value;
  out[j] += columns->diagonal[j];
  for (int64_t link = columns->link_start[j]; link < columns->link_start[j + 1]; link++) {
    const int64_t k = columns->link_column[link], own = columns->link_entry[link],
                  end = columns->start[k + 1];
    if (is_aside(columns, k)) continue;
    const double factor = columns->weight[k] * value[own];
    for (int64_t entry = own + 1; entry < end; entry++) out[row[entry]] += factor * value[entry];
  }
}

/* Inner products of each slot from `first` on with all lanes of `weighed`; lane k is slot first + k. */
VECTORISED static void add_products(const PieceRows *rows, int64_t first, int lanes, const double *weighed,
                                    double *const *out) {
  for (int64_t slot = first; slot < rows->slots; slot++) {
    double sums[GRAM_PANEL] = {0};
    for (int64_t entry = rows->start[slot]; entry < rows->start[slot + 1]; entry++) {
      const double *at_spot = weighed + (int64_t)rows->where[entry] * GRAM_PANEL, value = rows->value[entry];
#pragma omp simd
      for (int lane = 0; lane < GRAM_PANEL; lane++) sums[lane] += value * at_spot[lane];
    }
    for (int lane = 0; lane < lanes && first + lane <= slot; lane++) out[lane][rows->row[slot]] += sums[lane];
  }
}

Weighing piece_rows_weighing(const PieceRows *rows, int64_t slot, int64_t end_row, double *weighed) {
  Weighing weighing = {.spots = rows->spots, .first = rows->first_spot[slot], .count = rows->spot_count};
  weighing.out = weighed;
  for (; slot < rows->slots && rows->row[slot] < end_row; slot++) {
    const int64_t start = rows->start[slot];
    weighing.a[weighing.lanes++] =
        (SparsePiece){rows->start[slot + 1] - start, rows->where + start, rows->value + start};
  }
  return weighing;
}

void piece_rows_add(const PieceRows *rows, int64_t slot, const Weighing *weighing, int64_t first, double *out,
                    int64_t stride) {
  double *lane_out[GRAM_PANEL];
  for (int lane = 0; lane < weighing->lanes; lane++)
    lane_out[lane] = out + (rows->row[slot + lane] - first) * stride;
  add_products(rows, slot, weighing->lanes, weighing->out, lane_out);
}

void gram_terms_add_panel(GramTerms *terms, int64_t first, int count, double *out, int64_t stride) {
  for (int k = 0; k < count; k++) add_columns(&terms->columns, first + k, out + k * stride);
  for (int64_t k = terms->slot_start[first]; k < terms->slot_start[first + count]; k++) {
    const PieceSlot at = terms->slots[k];
    PieceRows *rows = &terms->pieces[at.piece];
    if (rows->last_panel == first || rows->is_aside) continue;
    const Weighing weighing = piece_rows_weighing(rows, at.slot, first + count, terms->weighed);
    metric_weigh(terms->metric, at.piece, &weighing);
    piece_rows_add(rows, at.slot, &weighing, first, out, stride);
    rows->last_panel = first;
  }
}

static int64_t append_unseen(const int32_t *candidates, int64_t count, int32_t j, int32_t *seen,
                             int32_t *rows) {
  int64_t found = 0;
  for (int64_t k = 0; k < count; k++)
    if (seen[candidates[k]] != j) seen[rows[found++] = candidates[k]] = j;
  return found;
}

int64_t gram_terms_pattern(const GramTerms *terms, int32_t j, int32_t *seen, int32_t *rows) {
  const WeightedColumns *columns = &terms->columns;
  int64_t found = 0;
  for (int64_t link = columns->link_start[j]; link < columns->link_start[j + 1]; link++) {
    const int64_t k = columns->link_column[link], below = columns->link_entry[link] + 1;
    if (!is_aside(columns, k))
      found += append_unseen(columns->row + below, columns->start[k + 1] - below, j, seen, rows + found);
  }
  for (int64_t k = terms->slot_start[j]; k < terms->slot_start[j + 1]; k++) {
    const PieceRows *piece = &terms->pieces[terms->slots[k].piece];
    const int64_t below = terms->slots[k].slot + 1;
    found += append_unseen(piece->row + below, piece->slots - below, j, seen, rows + found);
  }
  return found;
}

/* vector += A* u on the pieces, or out += A vector. */
static void cross_pieces(GramTerms *terms, const double *u, double *out) {
  for (int64_t p = 0; p < terms->piece_count; p++) {
    const PieceRows *rows = &terms->pieces[p];
    double *entries = terms->vector + terms->conic->layout->pieces[p].offset;
    for (int64_t slot = 0; slot < rows->slots; slot++)
      for (int64_t k = rows->start[slot]; k < rows->start[slot + 1]; k++) {
        double *entry = &entries[rows->spots[rows->where[k]].index];
        if (out)
          out[rows->row[slot]] += rows->value[k] * *entry;
        else
          *entry += rows->value[k] * u[rows->row[slot]];
      }
  }
}

static double column_dot(const WeightedColumns *columns, int64_t k, const double *u) {
  double sum = 0;
  for (int64_t entry = columns->start[k]; entry < columns->start[k + 1]; entry++)
    sum += columns->value[entry] * u[columns->row[entry]];
  return sum;
}

/* A W A* u by the Matrix itself, which has the rank-one terms. Only a box has a weight. */
static void apply_rank_ones(GramTerms *terms, const double *u, double *out) {
  Matrix *matrix = terms->conic->matrix;
  double *rows = terms->by_conic_row;
  gram_terms_to_rows(terms, u, rows);
  matrix_adjoint(matrix, rows, terms->vector);
  for (int64_t k = 0; k < matrix->scalars; k++) terms->vector[k] *= terms->columns.weight[k];
  matrix_apply(matrix, terms->vector, rows);
  gram_terms_from_rows(terms, rows, out);
}

void gram_terms_apply(GramTerms *terms, const double *u, double *out) {
  const WeightedColumns *columns = &terms->columns;
  const Linking *linking = &terms->conic->linking;
  const Space *space = terms->conic->space;
  if (terms->conic->matrix->terms) {
    apply_rank_ones(terms, u, out);
    return;
  }
  vector_zero(terms->order, out);
  for (int64_t h = 0; h < linking->count; h++)
    linking->whole[h] = column_dot(columns, columns->parts_from + h, u);
  if (linking->count > 0) reduce_sums(linking->team, linking->whole, linking->count);
  for (int64_t k = 0; k < columns->count; k++) {
    const double sum =
        columns->weight[k] *
        (k < columns->parts_from ? column_dot(columns, k, u) : linking->whole[k - columns->parts_from]);
    for (int64_t entry = columns->start[k]; entry < columns->start[k + 1]; entry++)
      out[columns->row[entry]] += sum * columns->value[entry];
  }
  if (!terms->metric || !conic_has_blocks(terms->conic)) return;
  vector_zero(space->size, terms->vector);
  cross_pieces(terms, u, NULL);
  metric_map(terms->metric, space, MAP_SLACK_IN, terms->vector, terms->vector);
  metric_map(terms->metric, space, MAP_POINT_OUT, terms->vector, terms->vector);
  cross_pieces(terms, u, out);
}

/* This rank's terms have the squared norms (w v'v)^2. */
static void add_rank_one_norms(const GramTerms *terms, const WholeTerms *whole, double *diagonal) {
  double *rows = terms->by_conic_row;
  vector_zero(terms->conic->rows, rows);
  for (const TermBlock *block = whole->blocks; block < whole->blocks + whole->block_count; block++)
    for (int64_t t = block->own.first; t < span_end(block->own); t++) {
      const double *v = block->vectors + (t - block->terms.first) * block->order;
      const double norm = whole->terms[t].weight * vector_dot(block->order, v, v);
      rows[whole->terms[t].row] += norm * norm;
    }
  for (int64_t g = 0; g < terms->order; g++) diagonal[g] += rows[terms->conic_row[g]];
}

void gram_terms_add_rough_diagonal(const GramTerms *terms, double *diagonal) {
  if (terms->conic->matrix->terms) add_rank_one_norms(terms, terms->conic->matrix->terms, diagonal);
  vector_add(terms->order, 1, terms->columns.diagonal, diagonal);
  for (const PieceRows *rows = terms->pieces; rows < terms->pieces + terms->piece_count; rows++)
    for (int64_t slot = 0; slot < rows->slots; slot++) {
      const double *values = rows->value + rows->start[slot];
      diagonal[rows->row[slot]] += vector_dot(rows->start[slot + 1] - rows->start[slot], values, values);
    }
}
