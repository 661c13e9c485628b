#include "path/low_rank/steps/dist_factor.h"

#include <math.h>
#include <string.h>

#include "dist/random.h"
#include "dist/reduce.h"
#include "dist/slices.h"
#include "linalg/lapack.h"
#include "linalg/search.h"
#include "linalg/simd.h"
#include "linalg/vector.h"

enum {
  CHUNK = 512,           /* rows that go through the BLAS together */
  ROUND_BYTES = 1 << 19, /* of whole rows, that a rank gets in one round of a transfer */
  LOOK_AHEAD = 4         /* rows that a transfer prefetches */
};

typedef struct {
  int first, count;
} ColumnRange;

static ColumnRange group_columns(const DistFactor *v, int group) {
  const int each = (v->width + v->partition->groups - 1) / v->partition->groups;
  const int first = group * each < v->width ? group * each : v->width;
  return (ColumnRange){first, v->width - first < each ? v->width - first : each};
}

static void *row_at(const DistFactor *v, int64_t row) {
  return (char *)v->data + (size_t)row * dist_factor_row_bytes(v);
}

static size_t real_bytes(bool is_single) {
  return is_single ? sizeof(float) : sizeof(double);
}

static void copy_reals(int64_t count, const void *from, bool from_single, void *to, bool to_single) {
  if (from_single == to_single)
    memcpy(to, from, (size_t)count * real_bytes(to_single));
  else if (from_single)
    vector_widen(count, from, to);
  else
    vector_narrow(count, from, to);
}

static int padded(int columns, bool is_single) {
  const int lanes = SIMD_BYTES / (int)real_bytes(is_single);
  return (columns + lanes - 1) / lanes * lanes;
}

int dist_factor_full_width(int groups, bool is_single, int width) {
  return groups * padded((width + groups - 1) / groups, is_single);
}

static void release(DistFactor *v) {
  pool_drop(v->pool, v->memory);
  pool_drop(v->pool, v->send_buffer);
  *v = (DistFactor){.partition = v->partition, .pool = v->pool};
}

LminCode dist_factor_resize(DistFactor *v, int width, bool is_single) {
  const Partition *partition = v->partition;
  release(v);
  v->width = width;
  v->is_single = is_single;
  v->stride = dist_factor_full_width(partition->groups, is_single, width) / partition->groups;
  v->memory = pool_take(v->pool, partition->rows + partition->ghosts + CACHE_LINE / SIMD_BYTES,
                        dist_factor_row_bytes(v));
  v->data = cache_aligned(v->memory);
  v->send_buffer = pool_take(v->pool, partition->most_sent, dist_factor_row_bytes(v));
  return team_agree(partition->team);
}

void dist_factor_exchange_colour(DistFactor *v, int colour) {
  const Partition *partition = v->partition;
  halo_exchange(&partition->halos[colour], v->data,
                row_at(v, partition->rows + partition->first_ghost[colour]), dist_factor_row_bytes(v),
                v->send_buffer);
}

void dist_factor_exchange(DistFactor *v) {
  for (int colour = 0; colour < v->partition->colours; colour++) dist_factor_exchange_colour(v, colour);
}

static void add_number(const DistFactor *v, void *row, int column, double value) {
  if (v->is_single)
    ((float *)row)[column] += (float)value;
  else
    ((double *)row)[column] += value;
}

void dist_factor_add_random(DistFactor *v, int first, uint64_t seed, double size) {
  const Partition *partition = v->partition;
  const ColumnRange own = group_columns(v, partition->group);
  for (int64_t row = 0; row < partition->rows + partition->ghosts; row++) {
    const uint64_t key = random_bits(random_bits(seed) + (uint64_t)partition->vertex[row]);
    const double unit = size * sqrt(3) * 0x1p-31;
    void *numbers = row_at(v, row);
    for (int column = first > own.first ? first - own.first : 0; column < own.count; column++)
      add_number(v, numbers, column,
                 unit * (int32_t)(uint32_t)random_bits(key + (uint64_t)(own.first + column)));
  }
}

void dist_factor_add_to_column(DistFactor *v, int column, const double *values) {
  const Partition *partition = v->partition;
  const ColumnRange own = group_columns(v, partition->group);
  for (int64_t row = 0;
       column >= own.first && column < own.first + own.count && row < partition->rows + partition->ghosts;
       row++)
    add_number(v, row_at(v, row), column - own.first, values[partition->vertex[row]]);
}

void dist_factor_squared_lengths(const DistFactor *v, double *lengths) {
  const Partition *partition = v->partition;
  double numbers[LARGEST_WIDTH];
  vector_zero(partition->vertices, lengths);
  for (int64_t row = 0; row < partition->rows; row++) {
    copy_reals(v->stride, row_at(v, row), v->is_single, numbers, false);
    lengths[partition->vertex[row]] = vector_dot(v->stride, numbers, numbers);
  }
  reduce_sums(partition->team, lengths, partition->vertices);
}

/* Every rank of a part gets all columns of the rows first, first + step, and so on. Returns how many rows. */
static int load_chunk(const DistFactor *v, int64_t first, int64_t step, double *chunk) {
  Partition *partition = v->partition;
  const ColumnRange own = group_columns(v, partition->group);
  const int64_t left = (partition->rows - first + step - 1) / step, count = left < CHUNK ? left : CHUNK;
  if (partition->groups > 1) vector_zero(count * v->width, chunk);
  for (int64_t k = 0; k < count; k++)
    copy_reals(own.count, row_at(v, first + k * step), v->is_single, chunk + k * v->width + own.first, false);
  partition_sum_across(partition, chunk, count * v->width, false);
  return (int)count;
}

static void sort_descending(int width, double *values, double *vectors) {
  for (int64_t low = 0, high = width - 1; low < high; low++, high--) {
    const double value = values[low];
    values[low] = values[high], values[high] = value;
    for (int64_t k = 0; k < width; k++) {
      const double entry = vectors[low * width + k];
      vectors[low * width + k] = vectors[high * width + k], vectors[high * width + k] = entry;
    }
  }
}

LminCode dist_factor_spectrum(const DistFactor *v, int64_t rows, double *values, double *vectors) {
  const Partition *partition = v->partition;
  Team *team = partition->team;
  const int width = v->width, work_size = 66 * width;
  const int64_t step = partition->vertices > rows ? partition->vertices / rows : 1,
                square = (int64_t)width * width;
  SCRATCH_POOL(pool, team);
  double *chunk = POOL_NEW(&pool, double, (int64_t)CHUNK *width), *gram = POOL_NEW(&pool, double, square);
  TRY(team_agree(team));
  for (int64_t first = 0, turn = 0; first < partition->rows; first += CHUNK * step, turn++) {
    const int count = load_chunk(v, first, step, chunk);
    if (turn % partition->groups == partition->group)
      dsyrk_("L", "N", &width, &count, &(double){(double)step}, chunk, &width, &PLUS_ONE, gram, &width, 1, 1);
  }
  reduce_sums(team, gram, square);
  int info = !isfinite(vector_largest(square, gram));
  if (team->rank == 0 && info == 0)
    dsyev_(vectors ? "V" : "N", "L", &width, gram, &width, values, chunk, &work_size, &info, 1, 1);
  for (int k = 0; info != 0 && k < width; k++) values[k] = NAN;
  sort_descending(width, values, gram);
  broadcast_bytes(team, values, width * (int64_t)sizeof *values);
  if (vectors)
    broadcast_bytes(team, gram, square * (int64_t)sizeof *gram), vector_copy(square, gram, vectors);
  return team->code;
}

static void rotate_rows(const DistFactor *from, const double *vectors, int kept, DistFactor *to,
                        double *chunk, double *image) {
  const ColumnRange own = group_columns(to, to->partition->group);
  const int columns = kept - own.first < own.count ? kept - own.first : own.count;
  for (int64_t first = 0; first < from->partition->rows; first += CHUNK) {
    const int count = load_chunk(from, first, 1, chunk);
    if (columns <= 0) continue;
    if (vectors)
      dgemm_("T", "N", &columns, &count, &from->width, &PLUS_ONE, vectors + (int64_t)own.first * from->width,
             &from->width, chunk, &from->width, &NOUGHT, image, &columns, 1, 1);
    for (int64_t k = 0; k < count; k++)
      copy_reals(columns, vectors ? image + k * columns : chunk + k * from->width + own.first, false,
                 row_at(to, first + k), to->is_single);
  }
}

LminCode dist_factor_rotate(DistFactor *v, const double *vectors, int kept, int width, bool is_single) {
  DistFactor next = {.partition = v->partition, .pool = v->pool};
  SCRATCH_POOL(pool, v->partition->team);
  double *chunk = POOL_NEW(&pool, double, (int64_t)CHUNK * v->width),
         *image = POOL_NEW(&pool, double, (int64_t)CHUNK *width);
  TRY(dist_factor_resize(&next, width, is_single));
  rotate_rows(v, vectors, kept, &next, chunk, image);
  release(v);
  *v = next;
  dist_factor_exchange(v);
  return LMIN_OK;
}

/* The numbers at one end of a transfer, in the factor's precision. */
typedef struct {
  char *numbers;
  int64_t capacity;
} Buffer;

/* Between the partition and the vertices' order. All ranks know all positions, so only numbers travel. */
typedef struct {
  const DistFactor *v;
  WholeRows rows;
  bool collects;
  int64_t round_rows, round;
  Route route; /* out of the parts, to the ranks of the whole rows */
  Buffer by_part, by_vertex;
} Move;

/* The vertices whose whole rows a rank has in the current round. */
static Span round_of(const Move *move, int rank) {
  const Span own = even_slice(move->rows.vertices, rank, move->route.team->size);
  return span_window(own.first + move->round * move->round_rows, move->round_rows, span_end(own));
}

/* Counts this rank's pieces of rows, or copies them to or from the buffer. */
static void pass_parts(Move *move, bool copies) {
  const DistFactor *v = move->v;
  const Partition *partition = v->partition;
  const int columns = group_columns(v, partition->group).count;
  const size_t bytes = (size_t)columns * real_bytes(v->is_single);
  char *next = move->by_part.numbers;
  for (int rank = 0; rank < partition->team->size; rank++) {
    const Span range = round_of(move, rank);
    move->route.out.counts[rank] = 0;
    for (int64_t vertex = range.first; vertex < span_end(range); vertex++) {
      const int64_t row = partition->position[vertex] - partition->cut[partition->part];
      if (row < 0 || row >= partition->rows) continue;
      move->route.out.counts[rank] += columns;
      if (!copies) continue;
      for (size_t line = 0; partition->parts == 1 && vertex + LOOK_AHEAD < span_end(range) && line < bytes;
           line += CACHE_LINE)
        __builtin_prefetch((char *)row_at(v, partition->position[vertex + LOOK_AHEAD]) + line);
      memcpy(move->collects ? next : row_at(v, row), move->collects ? row_at(v, row) : next, bytes);
      next += bytes;
    }
  }
}

/* The same for its whole rows. Copying uses up the starts. */
static void pass_vertices(Move *move, bool copies) {
  const DistFactor *v = move->v;
  const Partition *partition = v->partition;
  const Team *team = partition->team;
  const Span range = round_of(move, team->rank);
  Collection *in = &move->route.in;
  if (!copies) memset(in->counts, 0, (size_t)team->size * sizeof(int));
  for (int64_t vertex = range.first; vertex < span_end(range); vertex++) {
    const int64_t part = last_at_most(partition->cut, partition->parts, partition->position[vertex]);
    const int64_t row = vertex - move->rows.vertices * team->rank / team->size;
    for (int group = 0; group < partition->groups; group++) {
      const int64_t rank = part * partition->groups + group;
      const ColumnRange columns = group_columns(v, group);
      if (!copies) {
        in->counts[rank] += columns.count;
        continue;
      }
      char *packed = move->by_vertex.numbers + (size_t)in->starts[rank] * real_bytes(v->is_single);
      char *whole = (char *)move->rows.data +
                    (size_t)(row * move->rows.stride + columns.first) * real_bytes(move->rows.is_single);
      if (move->collects)
        copy_reals(columns.count, packed, v->is_single, whole, move->rows.is_single);
      else
        copy_reals(columns.count, whole, move->rows.is_single, packed, v->is_single);
      in->starts[rank] += columns.count;
    }
  }
}

static void reserve(Buffer *buffer, Collection *list, size_t size, Pool *pool) {
  collection_add_up(list);
  if (buffer->numbers && list->total <= buffer->capacity) return;
  pool_drop(pool, buffer->numbers);
  buffer->numbers = pool_take(pool, buffer->capacity = list->total, size);
}

static LminCode run_round(Move *move, Pool *pool) {
  const size_t size = real_bytes(move->v->is_single);
  pass_parts(move, false);
  pass_vertices(move, false);
  reserve(&move->by_part, &move->route.out, size, pool);
  reserve(&move->by_vertex, &move->route.in, size, pool);
  TRY(team_agree(pool->team));
  (move->collects ? pass_parts : pass_vertices)(move, true);
  collection_add_up(&move->route.in);
  if (move->collects)
    route_send(&move->route, move->by_part.numbers, size, move->by_vertex.numbers);
  else
    route_answer(&move->route, move->by_vertex.numbers, size, move->by_part.numbers);
  (move->collects ? pass_vertices : pass_parts)(move, true);
  return LMIN_OK;
}

static LminCode transfer(const DistFactor *v, WholeRows rows, bool collects) {
  Team *team = v->partition->team;
  if (v->width == 0) return LMIN_OK;
  SCRATCH_POOL(pool, team);
  Move move = {v, rows, collects, 1 + ROUND_BYTES / (v->width * (int64_t)real_bytes(v->is_single)),
               .route = route_of(team, &pool)};
  TRY(team_agree(team));
  for (; move.round * move.round_rows <= rows.vertices / team->size; move.round++)
    TRY(run_round(&move, &pool));
  return LMIN_OK;
}

LminCode dist_factor_collect(const DistFactor *v, WholeRows rows) {
  return transfer(v, rows, true);
}

LminCode dist_factor_deal(DistFactor *v, WholeRows rows) {
  TRY(transfer(v, rows, false));
  dist_factor_exchange(v);
  return LMIN_OK;
}

LminCode dist_factor_visit(DistFactor *v, StateVisitor *visitor, const char *name) {
  const Partition *partition = v->partition;
  Team *team = partition->team;
  int64_t width = v->width;
  bool is_single = v->is_single;
  state_integer(visitor, "rank", &width, 0, LARGEST_WIDTH);
  state_flag(visitor, "is_single", &is_single);
  TRY(team->code);
  if (visitor->loading) TRY(dist_factor_resize(v, (int)width, is_single));
  const int64_t own = even_slice(partition->vertices, team->rank, team->size).count * width;
  SCRATCH_POOL(pool, team);
  const WholeRows rows = {partition->vertices, width, is_single,
                          pool_take(&pool, own, real_bytes(is_single))};
  TRY(team_agree(team));
  if (!visitor->loading) TRY(dist_factor_collect(v, rows));
  visitor->item(visitor, name, is_single ? STATE_SINGLE_SLICE : STATE_SLICE, rows.data, own);
  return team->code == LMIN_OK && visitor->loading ? dist_factor_deal(v, rows) : team->code;
}
