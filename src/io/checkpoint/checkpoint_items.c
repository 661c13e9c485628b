/* The visitor that carries state to and from the datasets of a checkpoint file. */
#include "io/checkpoint/checkpoint_file.h"

#include <string.h>

#include "dist/random.h"
#include "dist/reduce.h"
#include "model/transfer.h"

const StreamFormat stream_formats[STREAM_COUNT] = {{"items", HDF5_INT64, sizeof(int64_t)},
                                                   {"integers", HDF5_INT64, sizeof(int64_t)},
                                                   {"numbers", HDF5_DOUBLE, sizeof(double)},
                                                   {"singles", HDF5_FLOAT, sizeof(float)}};

/* A distributed vector goes to the file as one contiguous slice of its coordinates per rank. */
typedef struct {
  Pool pool;
  const Layout *layout; /* that it is ready for */
  Span own;
  Transfer *transfer;   /* NULL if the shares are slices as they stand */
  double *slice, *wide; /* with a transfer; the latter is a share of floats as doubles */
  float *narrow;        /* a slice of floats */
} Slices;

typedef struct {
  StateVisitor visitor; /* first, so that an item finds the rest */
  const Stateful *state;
  Team *team;
  Hdf5File *file;                  /* NULL while measuring */
  int64_t at[STREAM_COUNT];        /* how far each stream has come */
  uint64_t checksum;               /* of what this rank wrote */
  int64_t *records, record_values; /* when loading: all of STREAM_ITEMS */
  Slices slices;
  Forest *to_row_slices; /* where rows have owners */
  double *row_slice;
  Pool pool;
} Carrier;

uint64_t stream_checksum(Stream stream, Span span, const void *values) {
  const uint64_t stride = 0xd1342543de82ef95U; /* odd, so that all places differ */
  uint64_t sum = 0, place = random_bits(stream) + (uint64_t)span.first * stride;
  for (int64_t k = 0; k < span.count; k++, place += stride) {
    uint64_t bits = 0;
    uint32_t half = 0;
    if (stream == STREAM_SINGLES)
      memcpy(&half, (const float *)values + k, sizeof half);
    else
      memcpy(&bits, (const double *)values + k, sizeof bits);
    sum += random_bits((bits | half) ^ place);
  }
  return sum;
}

static void slices_release(Slices *slices) {
  pool_release(&slices->pool);
  *slices = (Slices){.pool = slices->pool};
}

static LminCode slices_prepare(Slices *slices, const Layout *layout) {
  Team *team = layout->team;
  const int64_t size = layout->size;
  slices_release(slices);
  slices->layout = layout;
  slices->own = (Span){size > 0 ? layout_global(layout, 0) : 0, size};
  const bool has_gaps = size > 0 && layout_global(layout, size - 1) >= span_end(slices->own);
  if (!reduce_any(team, has_gaps)) return LMIN_OK;
  const Span own = slices->own = even_slice(layout->shape.coordinates, team->rank, team->size);
  int64_t *wanted = POOL_NEW(&slices->pool, int64_t, own.count);
  for (int64_t k = 0; wanted && k < own.count; k++) wanted[k] = own.first + k;
  TRY(transfer_create(&slices->pool, layout, wanted, wanted ? own.count : 0, &slices->transfer));
  pool_drop(&slices->pool, wanted);
  slices->slice = POOL_NEW(&slices->pool, double, own.count);
  slices->narrow = POOL_NEW(&slices->pool, float, own.count);
  slices->wide = POOL_NEW(&slices->pool, double, size);
  return team_agree(team);
}

static void slices_gather(Slices *slices, const void *share, bool is_single) {
  for (int64_t k = 0; is_single && k < slices->layout->size; k++) slices->wide[k] = ((const float *)share)[k];
  transfer_pull(slices->transfer, is_single ? slices->wide : share, slices->slice);
  for (int64_t k = 0; is_single && k < slices->own.count; k++) slices->narrow[k] = (float)slices->slice[k];
}

static void slices_scatter(Slices *slices, void *share, bool is_single) {
  for (int64_t k = 0; is_single && k < slices->own.count; k++) slices->slice[k] = slices->narrow[k];
  transfer_push(slices->transfer, slices->slice, is_single ? slices->wide : share);
  for (int64_t k = 0; is_single && k < slices->layout->size; k++)
    ((float *)share)[k] = (float)slices->wide[k];
}

/* Carries the next `total` values of a stream, of which this rank has these. */
static void carry(Carrier *carrier, Stream stream, int64_t total, Span own, void *values) {
  const StreamFormat *format = &stream_formats[stream];
  own.first += carrier->at[stream];
  carrier->at[stream] += total;
  if (!carrier->file || total == 0) return;
  if (carrier->visitor.loading) {
    hdf5_read_rows(carrier->file, format->dataset, format->type, own, values);
    return;
  }
  hdf5_write_rows(carrier->file, format->dataset, format->type, own, values);
  carrier->checksum += stream_checksum(stream, own, values);
}

/* Values that are the same on all ranks: rank 0 writes them, and all read them. */
static void carry_common(Carrier *carrier, Stream stream, int64_t count, void *values) {
  const bool takes_part = carrier->visitor.loading || carrier->team->rank == 0;
  carry(carrier, stream, count, (Span){0, takes_part ? count : 0}, values);
}

/* Rows with owners go through their slices. */
static void carry_rows(Carrier *carrier, double *rows) {
  Team *team = carrier->team;
  const Conic *conic = carrier->state->owned;
  const bool loading = carrier->visitor.loading;
  if (!conic || !carrier->file) {
    carry_common(carrier, STREAM_NUMBERS, carrier->state->rows, rows);
    return;
  }
  const Span own = row_slice(conic->total_rows, team);
  if (!carrier->to_row_slices) {
    carrier->row_slice = POOL_NEW(&carrier->pool, double, own.count);
    if (forest_to_slices(team, conic->total_rows, conic->number, loading ? conic->rows : conic->counted_rows,
                         &carrier->to_row_slices) != LMIN_OK)
      return;
  }
  if (!loading) forest_collect(carrier->to_row_slices, MPI_REPLACE, rows, carrier->row_slice);
  carry(carrier, STREAM_NUMBERS, conic->total_rows, own, carrier->row_slice);
  if (loading) forest_spread(carrier->to_row_slices, carrier->row_slice, rows);
}

static void carry_boxes(Carrier *carrier, Stream stream, void *vector, int64_t offset) {
  const Space *space = carrier->state->space;
  char *boxes = (char *)vector + (size_t)offset * stream_formats[stream].size;
  carry(carrier, stream, space->total_boxes, (Span){space->first_box, space->boxes}, boxes);
}

static void carry_share(Carrier *carrier, Stream stream, const Layout *layout, void *share) {
  Slices *slices = &carrier->slices;
  const bool is_single = stream == STREAM_SINGLES;
  if (carrier->file && slices->layout != layout && slices_prepare(slices, layout) != LMIN_OK) return;
  void *slice = !slices->transfer ? share : is_single ? (void *)slices->narrow : slices->slice;
  if (slices->transfer && !carrier->visitor.loading) slices_gather(slices, share, is_single);
  carry(carrier, stream, layout->shape.coordinates, slices->own, slice);
  if (slices->transfer && carrier->visitor.loading) slices_scatter(slices, share, is_single);
}

/* Hashed by value, so that it does not depend on the order of a number's bytes. */
static int64_t item_tag(const Carrier *carrier, const char *name, StateKind kind, int64_t count) {
  const Stateful *state = carrier->state;
  const char *scope = carrier->visitor.scope ? carrier->visitor.scope : "";
  int64_t length = count;
  if (kind == STATE_VECTOR || kind == STATE_SINGLE)
    length = state->space->layout->shape.coordinates + state->space->total_boxes;
  if (kind == STATE_ROW_VECTOR) length = state->rows + state->space->total_boxes;
  if (kind == STATE_MODEL_VECTOR) length = carrier->visitor.layout->shape.coordinates;
  if (kind == STATE_USER_VECTOR) length = state->user_layout->shape.coordinates;
  if (kind == STATE_ROWS) length = state->rows;
  if (kind == STATE_ROWS || kind == STATE_SLICED_NUMBERS) kind = STATE_NUMBERS;
  const uint64_t hash = random_hash(random_hash(0, scope, strlen(scope) + 1), name, strlen(name));
  return (int64_t)(random_bits(random_bits(hash ^ kind) ^ (uint64_t)length) >> 1);
}

/* Moves to the next item of the file that has this tag. An object may pass over what it can do without. */
static void seek_record(Carrier *carrier, int64_t tag, const char *name) {
  int64_t next = carrier->at[STREAM_ITEMS];
  while (next + STREAM_COUNT <= carrier->record_values && carrier->records[next] != tag) next += STREAM_COUNT;
  if (next + STREAM_COUNT > carrier->record_values) {
    hdf5_refuse(carrier->file,
                "the checkpoint lacks \"%s\", which this run needs; another version of lmin made it", name);
    return;
  }
  for (Stream stream = STREAM_ITEMS + 1; stream < STREAM_COUNT; stream++) {
    const int64_t start = carrier->records[next + stream];
    if (start >= 0 && start <= STATE_LARGEST_COUNT)
      carrier->at[stream] = start;
    else
      carrier->visitor.refuse(&carrier->visitor, name);
  }
  carrier->at[STREAM_ITEMS] = next + STREAM_COUNT;
}

/* An item's record is its tag, then where it starts in each of the other streams. */
static LminCode carry_record(Carrier *carrier, const char *name, StateKind kind, int64_t count) {
  int64_t record[STREAM_COUNT];
  memcpy(record, carrier->at, sizeof record);
  record[STREAM_ITEMS] = item_tag(carrier, name, kind, count);
  if (carrier->visitor.loading)
    seek_record(carrier, record[STREAM_ITEMS], name);
  else
    carry_common(carrier, STREAM_ITEMS, STREAM_COUNT, record);
  return carrier->file ? team_agree(carrier->team) : LMIN_OK;
}

static void carry_item(StateVisitor *visitor, const char *name, StateKind kind, void *data, int64_t count) {
  Carrier *carrier = (Carrier *)visitor;
  const Stateful *state = carrier->state;
  const bool is_slice = kind == STATE_SLICE || kind == STATE_SLICED_NUMBERS || kind == STATE_SINGLE_SLICE;
  const int64_t total = is_slice ? reduce_count(carrier->team, count) : count;
  if (carry_record(carrier, name, kind, total) != LMIN_OK) return;
  const Stream stream = kind == STATE_INTEGERS                               ? STREAM_INTEGERS
                        : kind == STATE_SINGLE || kind == STATE_SINGLE_SLICE ? STREAM_SINGLES
                                                                             : STREAM_NUMBERS;
  switch (kind) {
  case STATE_INTEGERS:
  case STATE_NUMBERS:
    carry_common(carrier, stream, count, data);
    break;
  case STATE_VECTOR:
  case STATE_SINGLE:
    carry_share(carrier, stream, state->space->layout, data);
    carry_boxes(carrier, stream, data, state->space->layout->size);
    break;
  case STATE_ROWS:
    carry_rows(carrier, data);
    break;
  case STATE_ROW_VECTOR:
    carry_rows(carrier, data);
    carry_boxes(carrier, stream, data, state->owned ? state->owned->rows : state->rows);
    break;
  case STATE_SLICE:
  case STATE_SLICED_NUMBERS:
  case STATE_SINGLE_SLICE:
    carry(carrier, stream, total, (Span){reduce_count_before(carrier->team, count), count}, data);
    break;
  case STATE_MODEL_VECTOR:
  case STATE_USER_VECTOR:
    carry_share(carrier, stream, kind == STATE_USER_VECTOR ? state->user_layout : visitor->layout, data);
    break;
  }
  if (carrier->file) team_agree(carrier->team);
}

static void refuse(StateVisitor *visitor, const char *name) {
  hdf5_refuse(((Carrier *)visitor)->file, "the checkpoint is damaged: its \"%s/%s\" cannot be right",
              visitor->scope, name);
}

static LminCode carry_all(Carrier *carrier) {
  Team *team = carrier->team = carrier->pool.team = carrier->slices.pool.team =
      carrier->state->user_layout->team;
  carrier->visitor.scope = "";
  carrier->visitor.layout = carrier->state->model_layout;
  carrier->visitor.item = carry_item;
  carrier->visitor.refuse = refuse;
  TRY(team_agree(team));
  carrier->state->visit(carrier->state->object, &carrier->visitor);
  slices_release(&carrier->slices);
  forest_destroy(carrier->to_row_slices);
  pool_release(&carrier->pool);
  return team_agree(team);
}

LminCode items_write(const Stateful *state, Hdf5File *file, int64_t lengths[STREAM_COUNT],
                     uint64_t *checksum) {
  Carrier carrier = {.visitor = {.version = CHECKPOINT_VERSION}, .state = state, .file = file};
  TRY(carry_all(&carrier));
  reduce_array(carrier.team, &carrier.checksum, 1, MPI_UINT64_T, MPI_SUM);
  *checksum = carrier.checksum;
  memcpy(lengths, carrier.at, sizeof carrier.at);
  return LMIN_OK;
}

LminCode items_read(const Stateful *state, Hdf5File *file, int version) {
  Carrier carrier = {.visitor = {.loading = true, .version = version}, .state = state, .file = file};
  const StreamFormat *format = &stream_formats[STREAM_ITEMS];
  SCRATCH_POOL(scratch, file->team);
  carrier.record_values = hdf5_rows(file, format->dataset, NULL);
  carrier.records = POOL_NEW(&scratch, int64_t, carrier.record_values);
  hdf5_read_rows(file, format->dataset, format->type, (Span){0, carrier.record_values}, carrier.records);
  return carry_all(&carrier);
}
