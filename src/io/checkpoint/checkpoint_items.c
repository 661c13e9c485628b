/* The visitor that carries state to and from the datasets of a checkpoint file. */
#include "io/checkpoint/checkpoint_file.h"

#include <string.h>

#include "dist/random.h"
#include "dist/reduce.h"

const StreamFormat stream_formats[STREAM_COUNT] = {{"items", HDF5_INT64, sizeof(int64_t)},
                                                   {"integers", HDF5_INT64, sizeof(int64_t)},
                                                   {"numbers", HDF5_DOUBLE, sizeof(double)},
                                                   {"singles", HDF5_FLOAT, sizeof(float)}};

/* This rank's part of a distributed list: `count` of its `total` items, in any order. */
typedef struct {
  const void *object;
  int64_t (*number)(const void *object, int64_t item); /* in the list */
  int64_t count, total;
} Share;

/* Such a list goes to the file as one contiguous slice per rank. */
typedef struct {
  Pool pool;
  const void *object; /* that it is ready for */
  Span own;
  Forest *forest; /* NULL if the shares are slices as they stand */
  double *slice;
} Slices;

enum { OF_COORDINATES, OF_BOXES, OF_ROWS, SLICE_KINDS };

typedef struct {
  StateVisitor visitor; /* first, so that an item finds the rest */
  const Stateful *state;
  Team *team;
  Hdf5File *file;                  /* NULL while measuring */
  int64_t at[STREAM_COUNT];        /* how far each stream has come */
  uint64_t checksum;               /* of what this rank wrote */
  int64_t *records, record_values; /* when loading: all of STREAM_ITEMS */
  Slices slices[SLICE_KINDS];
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
  forest_destroy(slices->forest);
  pool_release(&slices->pool);
  *slices = (Slices){.pool = slices->pool};
}

static LminCode slices_prepare(Slices *slices, Share share) {
  Team *team = slices->pool.team;
  slices_release(slices);
  slices->object = share.object;
  slices->own = (Span){share.count > 0 ? share.number(share.object, 0) : 0, share.count};
  bool has_gaps = false;
  for (int64_t k = 0; team->size > 1 && k < share.count && !has_gaps; k++)
    has_gaps = share.number(share.object, k) != slices->own.first + k;
  if (!reduce_any(team, has_gaps)) return LMIN_OK;
  slices->own = even_slice(share.total, team->rank, team->size);
  slices->slice = POOL_NEW(&slices->pool, double, slices->own.count);
  SCRATCH_POOL(scratch, team);
  int64_t *numbers = POOL_NEW(&scratch, int64_t, share.count);
  for (int64_t k = 0; numbers && k < share.count; k++) numbers[k] = share.number(share.object, k);
  return forest_to_slices(team, share.total, numbers, share.count, &slices->forest);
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

static void carry_shared(Carrier *carrier, Stream stream, Slices *slices, Share share, void *values) {
  const size_t size = stream_formats[stream].size;
  if (carrier->file && slices->object != share.object && slices_prepare(slices, share) != LMIN_OK) return;
  if (slices->forest && !carrier->visitor.loading)
    forest_collect_items(slices->forest, MPI_REPLACE, size, values, slices->slice);
  carry(carrier, stream, share.total, slices->own, slices->forest ? slices->slice : values);
  if (slices->forest && carrier->visitor.loading)
    forest_spread_items(slices->forest, size, slices->slice, values);
}

static int64_t number_of_row(const void *conic, int64_t row) {
  return conic_row_number(conic, row);
}

static int64_t number_of_box(const void *space, int64_t box) {
  return space_box_number(space, box);
}

static int64_t number_of_coordinate(const void *layout, int64_t local) {
  return layout_global(layout, local);
}

/* Owners save their rows, and ghosts are loaded too. */
static void carry_rows(Carrier *carrier, double *rows) {
  const Conic *conic = carrier->state->owned;
  if (!conic) {
    carry_common(carrier, STREAM_NUMBERS, carrier->state->rows, rows);
    return;
  }
  const Share share = {conic, number_of_row, carrier->visitor.loading ? conic->rows : conic->counted_rows,
                       conic->total_rows};
  carry_shared(carrier, STREAM_NUMBERS, &carrier->slices[OF_ROWS], share, rows);
}

static void carry_boxes(Carrier *carrier, Stream stream, void *vector, int64_t offset) {
  const Space *space = carrier->state->space;
  char *boxes = (char *)vector + (size_t)offset * stream_formats[stream].size;
  carry_shared(carrier, stream, &carrier->slices[OF_BOXES],
               (Share){space, number_of_box, space->boxes, space->total_boxes}, boxes);
}

static void carry_share(Carrier *carrier, Stream stream, const Layout *layout, void *values) {
  const Share share = {layout, number_of_coordinate, layout->size, layout->shape.coordinates};
  carry_shared(carrier, stream, &carrier->slices[OF_COORDINATES], share, values);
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
  Team *team = carrier->team = carrier->state->user_layout->team;
  for (int k = 0; k < SLICE_KINDS; k++) carrier->slices[k].pool.team = team;
  carrier->visitor.scope = "";
  carrier->visitor.layout = carrier->state->model_layout;
  carrier->visitor.item = carry_item;
  carrier->visitor.refuse = refuse;
  TRY(team_agree(team));
  carrier->state->visit(carrier->state->object, &carrier->visitor);
  for (int k = 0; k < SLICE_KINDS; k++) slices_release(&carrier->slices[k]);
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
