/* The datasets of factored blocks. Rank 0 writes those of short blocks, and the ranks take turns at the
 * others. Each rank reads its own rows. */
#include <inttypes.h>
#include <math.h>

#include "dist/reduce.h"
#include "io/solution/solution_formats.h"
#include "linalg/vector.h"

static Hdf5Type type_of(ArrayKind kind) {
  return kind == ARRAY_I || kind == ARRAY_J ? HDF5_INT64 : HDF5_DOUBLE;
}

typedef struct {
  Hdf5File *file;
  const BlockSet *blocks;
  double *values;
  int64_t *indices;
} Writer;

static const void *as_stored(const Writer *writer, ArrayKind kind, int64_t count) {
  if (type_of(kind) == HDF5_DOUBLE) return writer->values;
  for (int64_t k = 0; k < count; k++) writer->indices[k] = (int64_t)writer->values[k];
  return writer->indices;
}

static void put_block(const Writer *writer, const FactorRows *rows, const Field *field) {
  const FactorArrays *arrays = writer->blocks->arrays;
  for (ArrayKind kind = 0; kind < ARRAY_KINDS; kind++) {
    const int64_t length = factor_array_length(arrays, field->block, kind);
    if (length == 0) continue;
    factor_array_copy(arrays, rows, field->block, kind, writer->values);
    hdf5_put_dataset(writer->file, factor_array_name(field, kind).text, type_of(kind),
                     kind == ARRAY_FACTOR ? field->order : length,
                     kind == ARRAY_FACTOR ? arrays->width[field->block] : 0, as_stored(writer, kind, length));
  }
  if (writer->blocks->is_compact) return;
  field_multiply_out(field, rows, (Span){0, field->order}, 0, writer->values);
  hdf5_put_dataset(writer->file, field->name, HDF5_DOUBLE, field->order, field->order, writer->values);
}

static LminCode write_batch(const Writer *writer, BlockBatch batch) {
  SCRATCH_POOL(scratch, writer->file->team);
  FactorRows rows;
  TRY(block_batch_gather(writer->blocks, batch, &scratch, &rows));
  for (int64_t block = batch.begin; scratch.team->rank == 0 && block < batch.end; block++)
    put_block(writer, &rows, &writer->blocks->parts[block]->field);
  return LMIN_OK;
}

static LminCode write_array(const Writer *writer, const Field *field, ArrayKind kind) {
  const Team *team = writer->file->team;
  const FactorArrays *arrays = writer->blocks->arrays;
  const ArrayName name = factor_array_name(field, kind);
  const int64_t width = kind == ARRAY_FACTOR ? arrays->width[field->block] : 1;
  const int64_t rows = factor_array_length(arrays, field->block, kind) / width,
                step = rows_of_a_turn(rows, width, team->size);
  if (rows > 0)
    hdf5_add_dataset(writer->file, name.text, type_of(kind), rows, kind == ARRAY_FACTOR ? width : 0);
  for (int64_t round = 0; round < rows; round += step * team->size) {
    const Span slice = span_window(round + step * team->rank, step, rows);
    TRY(factor_array_get(arrays, field->block, kind, (Span){slice.first * width, slice.count * width},
                         writer->values));
    hdf5_write_rows(writer->file, name.text, type_of(kind), slice, as_stored(writer, kind, slice.count));
  }
  return LMIN_OK;
}

static LminCode write_long_block(const Writer *writer, const Field *field) {
  for (ArrayKind kind = 0; kind < ARRAY_KINDS; kind++) TRY(write_array(writer, field, kind));
  if (writer->blocks->is_compact) return LMIN_OK;
  /* Each rank has all of the block's V, and multiplies out a few tiles' rows at a time. */
  const Factors *factors = writer->blocks->arrays->factors;
  Hdf5File *file = writer->file;
  const Team *team = file->team;
  const int64_t n = field->order, step = (BATCH_VALUES / n / FACTOR_TILE + 1) * FACTOR_TILE;
  SCRATCH_POOL(scratch, file->team);
  double *panel = POOL_NEW(&scratch, double, step *n);
  FactorRows rows;
  factors_fetch(factors, factors_span(factors, field->block, field->block + 1), &scratch, &rows);
  hdf5_add_dataset(file, field->name, HDF5_DOUBLE, n, n);
  for (int64_t round = 0; round < n && team_agree(file->team) == LMIN_OK; round += step * team->size) {
    const Span slice = span_window(round + step * team->rank, step, n);
    field_multiply_out(field, &rows, slice, 0, panel);
    hdf5_write_rows(file, field->name, HDF5_DOUBLE, slice, panel);
  }
  return team_agree(file->team);
}

LminCode factors_write_hdf5(Hdf5File *file, const BlockSet *blocks, bool are_long) {
  SCRATCH_POOL(pool, file->team);
  const Writer writer = {file, blocks, POOL_NEW(&pool, double, BATCH_VALUES + blocks->arrays->factors->width),
                         POOL_NEW(&pool, int64_t, BATCH_VALUES + 1)};
  TRY(team_agree(file->team));
  for (BlockBatch batch = {0}; block_batch_next(blocks, &batch);)
    if ((batch.length > BATCH_VALUES) == are_long)
      TRY(are_long ? write_long_block(&writer, &blocks->parts[batch.begin]->field)
                   : write_batch(&writer, batch));
  return LMIN_OK;
}

/* What the file has of a block. Reduced as integers. */
typedef struct {
  int64_t has_whole, width;
} Holding;

static Holding survey_block(Hdf5File *file, const Field *field) {
  Holding holding = {.has_whole = hdf5_has_dataset(file, field->name)};
  const ArrayName name = factor_array_name(field, ARRAY_FACTOR);
  if (!hdf5_has_dataset(file, name.text)) return holding;
  const int64_t rows = hdf5_rows(file, name.text, &holding.width);
  if (holding.width == 0) holding.width = 1;
  if (rows != field->order)
    hdf5_refuse(file, "/%s has %" PRId64 " rows, but this problem needs %" PRId64, name.text, rows,
                field->order);
  return holding;
}

/* Marks the parts that are read as factors, and returns the largest width among them. */
static int64_t choose_factors(const Contents *contents, const BlockSet *blocks, const Holding *holdings) {
  bool are_all_whole = true;
  for (int64_t block = 0; block < blocks->count; block++) are_all_whole &= holdings[block].has_whole;
  const bool takes_whole =
      contents->form == READ_WHOLE || (are_all_whole && contents_suit_whole_check(contents));
  int64_t widest = 0;
  for (int64_t block = 0; block < blocks->count; block++) {
    if (holdings[block].width == 0 || (takes_whole && holdings[block].has_whole)) continue;
    blocks->parts[block]->is_factored = blocks->parts[block]->is_read = true;
    if (holdings[block].width > widest) widest = holdings[block].width;
  }
  return widest;
}

typedef struct {
  Hdf5File *file;
  FactorDraft *draft;
  double *values;
  int64_t *i, *j;
} Reader;

static void read_finite(const Reader *reader, const char *name, Span slice, int64_t width) {
  hdf5_read_rows(reader->file, name, HDF5_DOUBLE, slice, reader->values);
  if (!isfinite(vector_largest(slice.count * width, reader->values)))
    hdf5_refuse(reader->file, "/%s holds NaN or infinity", name);
}

static void read_rows(const Reader *reader, const Field *field, int64_t width, int64_t first, int64_t end) {
  Factors *factors = reader->draft->factors;
  const int64_t step = BATCH_VALUES / width + 1, shift = factors->first_index[field->block] - factors->first;
  for (; first < end && factors->team->code == LMIN_OK; first += step) {
    const Span slice = span_window(first, step, end);
    read_finite(reader, factor_array_name(field, ARRAY_FACTOR).text, slice, width);
    for (int64_t k = 0; k < slice.count; k++)
      vector_copy(width, reader->values + k * width, factors->v + (shift + first + k) * factors->width);
  }
}

/* A slice of each of the three lists. Each is measured just before it is read, and so is opened once. */
static void read_lists(const Reader *reader, const ArrayName *names, int64_t entries, Span slice) {
  Hdf5File *file = reader->file;
  for (ArrayKind kind = ARRAY_I; kind < ARRAY_KINDS; kind++) {
    if (hdf5_rows(file, names[kind].text, NULL) != entries)
      hdf5_refuse(file, "/%s and /%s differ in length", names[ARRAY_I].text, names[kind].text);
    if (kind == ARRAY_VALUE)
      read_finite(reader, names[kind].text, slice, 1);
    else
      hdf5_read_rows(file, names[kind].text, HDF5_INT64, slice, kind == ARRAY_I ? reader->i : reader->j);
  }
}

/* A rank reads as large a share of a block's entries as it has of its rows. */
static void read_entries(const Reader *reader, const Field *field, int64_t first_row, int64_t end_row) {
  Hdf5File *file = reader->file;
  ArrayName names[ARRAY_KINDS];
  bool has_sparse = false;
  for (ArrayKind kind = ARRAY_I; kind < ARRAY_KINDS; kind++) {
    names[kind] = factor_array_name(field, kind);
    has_sparse = has_sparse || hdf5_has_dataset(file, names[kind].text);
  }
  if (!has_sparse) return;
  const int64_t n = field->order, entries = hdf5_rows(file, names[ARRAY_I].text, NULL);
  if (entries > n * (n + 1) / 2)
    hdf5_refuse(file, "/%s has more entries than a triangle", names[ARRAY_I].text);
  const int64_t each = entries / n, rest = entries % n, end = each * end_row + rest * end_row / n;
  for (int64_t first = each * first_row + rest * first_row / n; first <= end && file->team->code == LMIN_OK;
       first += BATCH_VALUES) {
    const Span slice = span_window(first, BATCH_VALUES, end);
    read_lists(reader, names, entries, slice);
    for (int64_t k = 0; k < slice.count && file->team->code == LMIN_OK; k++) {
      const bool is_i_inside = reader->i[k] >= 0 && reader->i[k] < field->order;
      if (is_i_inside && reader->j[k] >= 0 && reader->j[k] < field->order)
        factor_draft_add(reader->draft, field->block, reader->i[k], reader->j[k], reader->values[k]);
      else
        hdf5_refuse(file, "/%s holds %" PRId64 ", but indices go from 0 to %" PRId64,
                    names[is_i_inside ? ARRAY_J : ARRAY_I].text, is_i_inside ? reader->j[k] : reader->i[k],
                    field->order - 1);
    }
  }
}

static LminCode read_blocks(Hdf5File *file, BlockSet *blocks, const Holding *holdings, int64_t widest) {
  Factors *factors = blocks->draft.factors;
  factors_widen(factors, widest);
  SCRATCH_POOL(scratch, file->team);
  const Reader reader = {file, &blocks->draft, POOL_NEW(&scratch, double, BATCH_VALUES + widest),
                         POOL_NEW(&scratch, int64_t, BATCH_VALUES),
                         POOL_NEW(&scratch, int64_t, BATCH_VALUES)};
  for (int64_t block = 0; file->team->code == LMIN_OK && block < blocks->count; block++) {
    const Field *field = &blocks->parts[block]->field;
    const int64_t n = field->order, shift = factors->first - factors->first_index[field->block];
    const int64_t first = shift > 0 ? shift : 0,
                  end = shift + factors->count < n ? shift + factors->count : n;
    if (!blocks->parts[block]->is_factored || first >= end) continue;
    read_rows(&reader, field, holdings[block].width, first, end);
    read_entries(&reader, field, first, end);
  }
  return team_agree(file->team);
}

LminCode factors_read_hdf5(Hdf5File *file, Contents *contents) {
  SCRATCH_POOL(scratch, file->team);
  Team *team = file->team;
  const bool has_factors = hdf5_has_dataset(file, "X_factor") || hdf5_has_dataset(file, "Y_factor") ||
                           hdf5_has_dataset(file, "ray_X_factor");
  Holding *holdings[BLOCK_SETS];
  int64_t widest[BLOCK_SETS];
  for (int set = 0; set < BLOCK_SETS; set++) {
    const BlockSet *blocks = &contents->blocks[set];
    holdings[set] = POOL_NEW(&scratch, Holding, blocks->count);
    for (int64_t k = team->rank; has_factors && team->code == LMIN_OK && k < blocks->count; k += team->size)
      holdings[set][k] = survey_block(file, &blocks->parts[k]->field);
    TRY(team_agree(team));
    reduce_array(team, holdings[set], 2 * blocks->count, MPI_INT64_T, MPI_SUM);
    widest[set] = choose_factors(contents, blocks, holdings[set]);
  }
  TRY(contents_begin_solution(contents, widest[OF_POINT] > 0 || widest[OF_RAY] > 0));
  for (int set = 0; set < BLOCK_SETS; set++)
    if (widest[set] > 0) TRY(read_blocks(file, &contents->blocks[set], holdings[set], widest[set]));
  return LMIN_OK;
}
