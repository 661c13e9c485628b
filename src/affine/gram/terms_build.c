/* Sorts a rank's columns of A into the lists of terms.h, and counts the work that they stand for. */
#include <math.h>
#include <stdlib.h>

#include "affine/gram/terms.h"
#include "affine/matrix.h"
#include "dist/reduce.h"
#include "linalg/search.h"

/* A second-order cone is long if it meets both limits below, or if its columns are dense on average. */
enum { LONG_CONE_ROWS = 100 };             /* that it touches, at least */
static const double LONG_CONE_FILL = 0.25; /* of the square of those rows: what its columns fill, at most */
enum { GATHER_FLOPS = 40 };   /* the time of one indexed multiply-add, in flops of a matrix product */
enum { DENSE_PART = 3 };      /* a dense column has at least rows / DENSE_PART entries */
enum { SHORTEST_DENSE = 32 }; /* and never fewer than this */

typedef struct {
  int64_t key, index;
} Keyed;

double gram_column_flops(int64_t length) {
  return GATHER_FLOPS * (double)length * (double)(length + 3) / 2;
}

int64_t gram_dense_length(int64_t order) {
  return order / DENSE_PART > SHORTEST_DENSE ? order / DENSE_PART : SHORTEST_DENSE;
}

static LminCode order_rows(GramTerms *terms, const bool *is_singleton, int32_t *gram_row, Pool *scratch) {
  const Conic *conic = terms->conic;
  const Matrix *matrix = conic->matrix;
  double *entries = POOL_NEW(scratch, double, conic->rows);
  Keyed *sorted = POOL_NEW(scratch, Keyed, conic->rows);
  bool *is_disjoint = POOL_NEW(scratch, bool, conic->rows);
  terms->conic_row = POOL_NEW(terms->pool, int32_t, conic->rows);
  terms->number = POOL_NEW(terms->pool, int64_t, conic->rows);
  if (conic_rows_are_owned(conic) || matrix->terms)
    terms->by_conic_row = POOL_NEW(terms->pool, double, conic->rows);
  TRY(team_agree(conic->team));
  for (int64_t k = matrix->start[terms->columns.cones_from]; k < matrix->start[matrix->columns]; k++)
    entries[matrix->row[k]]++;
  const bool has_pieces = terms->metric && conic_has_blocks(conic);
  if (has_pieces) conic_fold_rows(conic, entries);
  for (int64_t t = 0; matrix->terms && t < matrix->terms->count; t++)
    entries[matrix->terms->terms[t].row] = fmax(1, entries[matrix->terms->terms[t].row]);
  TRY(choose_disjoint_rows(conic, entries, is_disjoint));
  for (int64_t i = 0; i < conic->rows; i++) {
    gram_row[i] = -1;
    if (is_singleton[i]) continue;
    sorted[terms->order++] = (Keyed){is_disjoint[i] ? INT64_MIN : -(int64_t)entries[i], i};
    terms->total_order += i < conic->counted_rows;
    terms->disjoint += is_disjoint[i];
  }
  if (has_pieces || terms->disjoint > 0) qsort(sorted, (size_t)terms->order, sizeof *sorted, by_two_keys);
  for (int32_t g = 0; g < terms->order; g++) {
    gram_row[terms->conic_row[g] = (int32_t)sorted[g].index] = g;
    terms->number[g] = conic_row_number(conic, sorted[g].index);
  }
  terms->total_order = reduce_count(conic->team, terms->total_order);
  return LMIN_OK;
}

static void sort_column(int32_t *rows, double *values, int64_t count, Keyed *keys, double *copy) {
  bool is_sorted = true;
  for (int64_t k = 1; k < count; k++) is_sorted &= rows[k - 1] < rows[k];
  if (is_sorted) return;
  if (count == 2) {
    const int32_t row = rows[0];
    const double value = values[0];
    rows[0] = rows[1], rows[1] = row;
    values[0] = values[1], values[1] = value;
    return;
  }
  for (int64_t k = 0; k < count; k++) keys[k] = (Keyed){rows[k], k}, copy[k] = values[k];
  qsort(keys, (size_t)count, sizeof *keys, by_two_keys);
  for (int64_t k = 0; k < count; k++) rows[k] = (int32_t)keys[k].key, values[k] = copy[keys[k].index];
}

static void link_columns(GramTerms *terms) {
  WeightedColumns *columns = &terms->columns;
  counts_to_cursors(columns->link_start, terms->order);
  columns->link_entry = POOL_NEW(terms->pool, int64_t, columns->link_start[terms->order + 1]);
  columns->link_column = POOL_NEW(terms->pool, int32_t, columns->link_start[terms->order + 1]);
  if (!columns->link_entry || !columns->link_column) return;
  for (int32_t k = 0; k < columns->count; k++)
    for (int64_t entry = columns->start[k]; entry + 1 < columns->start[k + 1]; entry++) {
      const int64_t link = columns->link_start[columns->row[entry] + 1]++;
      columns->link_entry[link] = entry;
      columns->link_column[link] = k;
    }
}

/* The end of a piece's columns in the Matrix, from their start. */
static int64_t end_of_piece(const Matrix *matrix, const Piece *piece, int64_t column) {
  while (column < matrix->columns && matrix->touched[column - matrix->scalars] < piece->offset + piece->size)
    column++;
  return column;
}

/* Lists the rows that the cone touches, and counts them. `seen` is by row, and false before and after. */
static int64_t rows_of_cone(const Matrix *matrix, const LongCone *cone, bool *seen, int32_t *rows) {
  int64_t count = 0;
  for (int64_t k = matrix->start[cone->matrix_column]; k < matrix->start[cone->matrix_column + cone->count];
       k++)
    if (!seen[matrix->row[k]]) seen[rows[count++] = (int32_t)matrix->row[k]] = true;
  for (int64_t k = 0; k < count; k++) seen[rows[k]] = false;
  return count;
}

/* Numbers the columns of the long cones, and returns how many entries those have. */
static int64_t find_long_cones(GramTerms *terms, bool *seen, int32_t *rows) {
  const Matrix *matrix = terms->conic->matrix;
  int64_t entries = 0;
  for (int64_t p = 0, first = matrix->scalars, end = 0; p < terms->piece_count; p++, first = end) {
    const Piece *piece = &terms->conic->layout->pieces[p];
    end = end_of_piece(matrix, piece, first);
    if (block_heads(&terms->conic->layout->shape.blocks[piece->block]) == 0) continue;
    const LongCone cone = {p, terms->columns.count, end - first, first};
    const int64_t touched = rows_of_cone(matrix, &cone, seen, rows);
    double fill = 0;
    for (int64_t k = first; k < end; k++) fill += pow((double)(matrix->start[k + 1] - matrix->start[k]), 2);
    const bool is_sparse =
        touched >= LONG_CONE_ROWS && fill <= LONG_CONE_FILL * (double)touched * (double)touched;
    const bool is_dense =
        matrix->start[end] - matrix->start[first] > cone.count * gram_dense_length(terms->total_order);
    if (!is_sparse && !is_dense) continue;
    terms->long_cones[terms->long_cone_count++] = cone;
    terms->columns.count += cone.count + 2;
    entries += matrix->start[end] - matrix->start[first] + 2 * touched;
  }
  return entries;
}

/* Fills column k from one of the Matrix, with the Matrix's row numbers. */
static void copy_column(const Matrix *matrix, int64_t from, WeightedColumns *columns, int64_t k) {
  int64_t end = columns->start[k];
  for (int64_t entry = matrix->start[from]; entry < matrix->start[from + 1]; entry++, end++) {
    columns->row[end] = (int32_t)matrix->row[entry];
    columns->value[end] = matrix->value[entry];
  }
  columns->start[k + 1] = end;
}

static void fill_columns(GramTerms *terms, const bool *is_fixed, bool *seen) {
  const Matrix *matrix = terms->conic->matrix;
  WeightedColumns *columns = &terms->columns;
  int64_t k = 0;
  for (; k < columns->cones_from; k++)
    if (is_fixed[k])
      columns->start[k + 1] = columns->start[k];
    else
      copy_column(matrix, k, columns, k);
  for (const LongCone *cone = terms->long_cones; cone < terms->long_cones + terms->long_cone_count; cone++) {
    for (int64_t j = 0; j < cone->count; j++) copy_column(matrix, cone->matrix_column + j, columns, k++);
    for (int j = 0; j < 2; j++, k++)
      columns->start[k + 1] =
          columns->start[k] + rows_of_cone(matrix, cone, seen, columns->row + columns->start[k]);
  }
  const Linking *linking = &terms->conic->linking;
  for (int64_t h = 0; h < linking->count; h++)
    columns->start[k + h + 1] = columns->start[k] + linking->start[h + 1];
  for (int64_t entry = 0; entry < linking->entry_count; entry++) {
    columns->row[columns->start[k] + entry] = (int32_t)linking->entries[entry].row;
    columns->value[columns->start[k] + entry] = linking->entries[entry].value;
  }
}

static void list_columns(GramTerms *terms, const int32_t *gram_row, const bool *is_fixed, Pool *scratch) {
  const Matrix *matrix = terms->conic->matrix;
  const Linking *linking = &terms->conic->linking;
  WeightedColumns *columns = &terms->columns;
  bool *seen = POOL_NEW(scratch, bool, matrix->rows);
  int32_t *rows = POOL_NEW(scratch, int32_t, matrix->rows);
  terms->long_cones = POOL_NEW(terms->pool, LongCone, terms->piece_count);
  if (terms->conic->team->code != LMIN_OK) return;
  const int64_t entries =
      matrix->start[columns->cones_from] + find_long_cones(terms, seen, rows) + linking->entry_count;
  columns->parts_from = columns->count;
  columns->count += linking->count;
  if (linking->count > 0) terms->longest_column = linking->length[0];
  columns->dense_from = INT64_MAX;
  columns->start = POOL_NEW(terms->pool, int64_t, columns->count + 1);
  columns->row = POOL_NEW(terms->pool, int32_t, entries);
  columns->value = POOL_NEW(terms->pool, double, entries);
  columns->weight = POOL_NEW(terms->pool, double, columns->count);
  columns->diagonal = POOL_NEW(terms->pool, double, terms->order);
  columns->link_start = POOL_NEW(terms->pool, int64_t, terms->order + 2);
  Keyed *keys = POOL_NEW(scratch, Keyed, terms->order);
  double *copy = POOL_NEW(scratch, double, terms->order);
  if (terms->conic->team->code != LMIN_OK) return;

  fill_columns(terms, is_fixed, seen);
  for (int64_t k = 0; k < columns->count; k++) {
    const int64_t first = columns->start[k], end = columns->start[k + 1], length = end - first;
    for (int64_t entry = first; entry < end; entry++) columns->row[entry] = gram_row[columns->row[entry]];
    sort_column(columns->row + first, columns->value + first, length, keys, copy);
    for (int64_t entry = first; entry + 1 < end; entry++) columns->link_start[columns->row[entry] + 2]++;
    terms->assembly_flops += gram_column_flops(length);
    if (length > terms->longest_column) terms->longest_column = length;
  }
  link_columns(terms);
}

/* What list_piece needs: arrays by Gram row, which it leaves zero, and the piece's columns of the Matrix. */
typedef struct {
  const int32_t *gram_row;
  int64_t *entries, *all_entries;
  int32_t *slot_of;
  Keyed *keys;
  int64_t first_column, end_column;
} PieceScratch;

/* Fills scratch->keys with the rows that touch the block, and the two counts of entries of each. */
static int64_t find_slots(const GramTerms *terms, Grid *grid, PieceScratch *scratch) {
  const Matrix *matrix = terms->conic->matrix;
  int64_t slots = 0;
  for (int64_t k = matrix->start[scratch->first_column]; k < matrix->start[scratch->end_column]; k++) {
    const int32_t g = scratch->gram_row[matrix->row[k]];
    if (scratch->entries[g]++ == 0 && !grid) scratch->keys[slots++] = (Keyed){g, 0};
    scratch->all_entries[g]++;
  }
  if (!grid) {
    qsort(scratch->keys, (size_t)slots, sizeof(Keyed), by_two_keys);
    return slots;
  }
  reduce_array(&grid->team, scratch->all_entries, terms->order, MPI_INT64_T, MPI_SUM);
  for (int64_t g = 0; g < terms->order; g++)
    if (scratch->all_entries[g] > 0) scratch->keys[slots++] = (Keyed){g, 0};
  return slots;
}

/* Orders the spots by the last slot that uses them, and deals their entries out to the slots. */
static void fill_piece(const GramTerms *terms, const Piece *piece, PieceRows *rows, PieceScratch *scratch) {
  const Matrix *matrix = terms->conic->matrix;
  const bool is_psd = block_is_matrix(&terms->conic->layout->shape.blocks[piece->block]);
  for (int pass = 0; pass < 2; pass++) {
    for (int64_t column = scratch->first_column; column < scratch->end_column; column++) {
      int32_t last = 0;
      for (int64_t k = matrix->start[column]; k < matrix->start[column + 1]; k++)
        if (scratch->slot_of[scratch->gram_row[matrix->row[k]]] > last)
          last = scratch->slot_of[scratch->gram_row[matrix->row[k]]];
      if (pass == 0) {
        rows->first_spot[last + 2]++;
        continue;
      }
      const int64_t spot = rows->first_spot[last + 1]++,
                    index = matrix->touched[column - matrix->scalars] - piece->offset;
      const Position at = is_psd ? piece_position(piece, index) : (Position){0, 0};
      rows->spots[spot] = (Spot){index, (int)at.i, (int)at.j};
      for (int64_t k = matrix->start[column]; k < matrix->start[column + 1]; k++) {
        const int64_t entry = rows->start[scratch->slot_of[scratch->gram_row[matrix->row[k]]] + 1]++;
        rows->where[entry] = (int32_t)spot;
        rows->value[entry] = matrix->value[k];
      }
    }
    if (pass == 0) counts_to_cursors(rows->first_spot, rows->slots);
  }
}

/* To weigh a row of `all_entries`, of which this rank has `entries`, at this rank's spots. */
static double weighing_flops(const PieceRows *rows, int64_t slot, double entries, double all_entries,
                             int64_t order) {
  return entries * (8 * (double)order + 2000) + (double)(rows->spot_count - rows->first_spot[slot]) *
                                                    (2 * GATHER_FLOPS + 4 * floor(sqrt(all_entries)));
}

double gram_slot_flops(const PieceRows *rows, int64_t slot, int64_t order) {
  const double entries = (double)(rows->start[slot + 1] - rows->start[slot]);
  return weighing_flops(rows, slot, entries, entries, order) +
         8 * (double)(rows->start[rows->slots] - rows->start[slot]);
}

/* A sum over this rank's entries and spots, so that the total does not depend on the layout. */
static double piece_flops(const PieceRows *rows, const PieceScratch *scratch, int64_t order) {
  double flops = 0;
  for (int64_t slot = 0; slot < rows->slots; slot++) {
    const double entries = (double)scratch->entries[rows->row[slot]];
    flops += 8 * entries * (double)slot +
             weighing_flops(rows, slot, entries, (double)scratch->all_entries[rows->row[slot]], order);
  }
  return flops;
}

static void list_piece(GramTerms *terms, const Piece *piece, PieceRows *rows, PieceScratch *scratch) {
  const Matrix *matrix = terms->conic->matrix;
  const int64_t entries = matrix->start[scratch->end_column] - matrix->start[scratch->first_column];
  /* Ranks that number their rows apart cannot weigh together. That leaves such a piece to conjugate
   * gradients. */
  rows->slots = find_slots(terms, conic_rows_are_owned(terms->conic) ? NULL : piece->tile.grid, scratch);
  rows->spot_count = scratch->end_column - scratch->first_column;
  rows->row = POOL_NEW(terms->pool, int32_t, rows->slots);
  rows->start = POOL_NEW(terms->pool, int64_t, rows->slots + 2);
  rows->first_spot = POOL_NEW(terms->pool, int64_t, rows->slots + 2);
  rows->where = POOL_NEW(terms->pool, int32_t, entries);
  rows->value = POOL_NEW(terms->pool, double, entries);
  rows->spots = POOL_NEW(terms->pool, Spot, rows->spot_count);
  if (terms->conic->team->code == LMIN_OK) {
    int64_t most_entries = 0;
    for (int32_t slot = 0; slot < rows->slots; slot++) {
      const int32_t g = rows->row[slot] = (int32_t)scratch->keys[slot].key;
      scratch->slot_of[g] = slot;
      rows->start[slot + 2] = rows->start[slot + 1] + scratch->entries[g];
      terms->slot_start[g + 2]++;
      if (scratch->all_entries[g] > most_entries) most_entries = scratch->all_entries[g];
    }
    metric_reserve(terms->conic->space, most_entries);
    fill_piece(terms, piece, rows, scratch);
    rows->flops = piece_flops(rows, scratch, terms->conic->layout->shape.blocks[piece->block].order);
    terms->assembly_flops += rows->flops;
  }
  for (int64_t slot = 0; slot < rows->slots; slot++)
    scratch->entries[scratch->keys[slot].key] = scratch->all_entries[scratch->keys[slot].key] = 0;
  if (rows->slots > terms->most_slots) terms->most_slots = rows->slots;
  terms->has_grid |= piece->tile.grid != NULL;
}

static LminCode list_pieces(GramTerms *terms, const int32_t *gram_row, Pool *pool) {
  const Layout *layout = terms->conic->layout;
  const Matrix *matrix = terms->conic->matrix;
  PieceScratch scratch = {gram_row,
                          POOL_NEW(pool, int64_t, terms->order),
                          POOL_NEW(pool, int64_t, terms->order),
                          POOL_NEW(pool, int32_t, terms->order),
                          POOL_NEW(pool, Keyed, terms->order),
                          .end_column = matrix->scalars};
  terms->pieces = POOL_NEW(terms->pool, PieceRows, terms->piece_count);
  terms->slot_start = POOL_NEW(terms->pool, int64_t, terms->order + 2);
  TRY(team_agree(layout->team));
  int64_t most_spots = 0;
  for (int64_t p = 0, cone = 0; p < terms->piece_count; p++) {
    const Piece *piece = &layout->pieces[p];
    scratch.first_column = scratch.end_column;
    scratch.end_column = end_of_piece(matrix, piece, scratch.first_column);
    if (cone < terms->long_cone_count && terms->long_cones[cone].piece == p)
      cone++;
    else
      list_piece(terms, piece, &terms->pieces[p], &scratch);
    if (terms->pieces[p].spot_count > most_spots) most_spots = terms->pieces[p].spot_count;
  }
  counts_to_cursors(terms->slot_start, terms->order);
  terms->slots = POOL_NEW(terms->pool, PieceSlot, terms->slot_start[terms->order + 1]);
  terms->weighed = POOL_NEW(terms->pool, double, most_spots *GRAM_PANEL);
  terms->vector =
      POOL_NEW(terms->pool, double, terms->metric || matrix->terms ? terms->conic->space->size : 0);
  TRY(team_agree(layout->team));
  for (int32_t p = 0; p < terms->piece_count; p++)
    for (int32_t slot = 0; slot < terms->pieces[p].slots; slot++)
      terms->slots[terms->slot_start[terms->pieces[p].row[slot] + 1]++] = (PieceSlot){p, slot};
  return LMIN_OK;
}

LminCode gram_terms_create(Pool *pool, Conic *conic, const Metric *metric, const bool *is_singleton,
                           const bool *is_fixed, GramTerms *terms) {
  Team *team = conic->team;
  *terms = (GramTerms){pool, conic, metric, .piece_count = metric ? conic->layout->piece_count : 0};
  terms->columns.count = terms->columns.cones_from = metric ? conic->matrix->scalars : conic->matrix->columns;
  SCRATCH_POOL(scratch, team);
  int32_t *gram_row = POOL_NEW(&scratch, int32_t, conic->rows);
  TRY(order_rows(terms, is_singleton, gram_row, &scratch));
  list_columns(terms, gram_row, is_fixed, &scratch);
  TRY(list_pieces(terms, gram_row, &scratch));
  int64_t maxima[3] = {terms->longest_column, terms->most_slots, terms->has_grid};
  reduce_array(team, maxima, 3, MPI_INT64_T, MPI_MAX);
  terms->longest_column = maxima[0];
  terms->most_slots = maxima[1];
  terms->has_grid = maxima[2] != 0;
  terms->assembly_flops = reduce_sum(team, terms->assembly_flops);
  return LMIN_OK;
}
