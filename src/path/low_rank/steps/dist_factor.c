#include "path/low_rank/steps/dist_factor.h"

#include <math.h>
#include <string.h>

#include "dist/random.h"
#include "dist/reduce.h"
#include "dist/slices.h"
#include "linalg/lapack.h"

#include "linalg/simd.h"
#include "linalg/vector.h"

enum {
  CHUNK = 512,          /* rows that go through the BLAS together */
  ROUND_BYTES = 1 << 19 /* that a rank trades in one round of a transfer */
};

typedef struct {
  int first, count;
} ColumnRange;

static ColumnRange group_columns(const DistFactor *v, int group) {
  const int each = (v->width + v->partition->groups - 1) / v->partition->groups;
  const int first = group * each < v->width ? group * each : v->width;
  return (ColumnRange){first, v->width - first < each ? v->width - first : each};
}

Span dist_factor_columns(const DistFactor *v) {
  const ColumnRange own = group_columns(v, v->partition->group);
  return (Span){own.first, own.count};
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

  return team_agree(partition->team);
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
  for (int64_t row = 0; column >= own.first && column < own.first + own.count && row < partition->rows; row++)
    add_number(v, row_at(v, row), column - own.first, values[row]);
  dist_factor_exchange(v);
}

void dist_factor_squared_lengths(const DistFactor *v, double *lengths) {
  const Partition *partition = v->partition;
  double numbers[LARGEST_WIDTH];

  for (int64_t row = 0; row < partition->rows; row++) {
    copy_reals(v->stride, row_at(v, row), v->is_single, numbers, false);
    lengths[row] = vector_dot(v->stride, numbers, numbers);
  }
  partition_sum_across(v->partition, lengths, partition->rows, false);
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

void rotate_row(const double *vectors, int before, int width, double *row) {
  double old[LARGEST_WIDTH];
  vector_copy(before, row, old);
  for (int64_t c = 0; c < width; c++)
    row[c] = c >= before ? 0 : vectors ? vector_dot(before, vectors + c * before, old) : old[c];
}

/* One round of a transfer between some of the partition's rows and the ranks that have them whole. */
typedef struct {
  const DistFactor *v;
  WholeRows whole;
  bool collects;
  Route route;
  size_t size; /* of a group's piece of a row, as it travels */
} Move;

static void move_pieces(const Move *move, Span rows, const int *slot, char *pieces) {
  for (int64_t k = 0; k < rows.count; k++) {
    if (slot[k] < 0) continue;
    void *own = row_at(move->v, rows.first + k), *piece = pieces + (size_t)slot[k] * move->size;
    memcpy(move->collects ? piece : own, move->collects ? own : piece, move->size);
  }
}

static void move_whole_rows(const Move *move, const int32_t *vertex, char *pieces) {
  const DistFactor *v = move->v;
  const WholeRows whole = move->whole;
  const Collection *in = &move->route.in;
  const int64_t first = even_slice(whole.vertices, in->team->rank, in->team->size).first;
  for (int rank = 0; rank < in->team->size; rank++) {
    const ColumnRange columns = group_columns(v, rank % v->partition->groups);
    for (int64_t k = in->starts[rank]; k < in->starts[rank] + in->counts[rank]; k++) {
      char *piece = pieces + (size_t)k * move->size;
      char *row = (char *)whole.data +
                  (size_t)((vertex[k] - first) * whole.stride + columns.first) * real_bytes(whole.is_single);
      if (move->collects)
        copy_reals(columns.count, piece, v->is_single, row, whole.is_single);
      else
        copy_reals(columns.count, row, whole.is_single, piece, v->is_single);
    }
  }
}

static LminCode run_round(Move *move, Span rows) {
  const int32_t *vertex = move->v->partition->vertex + rows.first;
  Route *route = &move->route;
  Team *team = route->team;
  SCRATCH_POOL(scratch, team);
  int *slot = POOL_NEW(&scratch, int, rows.count);
  route_clear(route);
  for (int64_t k = 0; slot && k < rows.count; k++) {
    slot[k] =
        vertex[k] < move->whole.vertices ? slice_holder(move->whole.vertices, team->size, vertex[k]) : -1;
    if (slot[k] >= 0) route_count(route, slot[k]);
  }
  route_open(route);
  int32_t *asked = POOL_NEW(&scratch, int32_t, route->out.total),
          *heard = POOL_NEW(&scratch, int32_t, route->in.total);
  char *here = pool_take(&scratch, route->out.total, move->size),
       *there = team->size == 1 ? here : pool_take(&scratch, route->in.total, move->size);
  TRY(team_agree(team));
  for (int64_t k = 0; k < rows.count; k++)
    if (slot[k] >= 0) asked[slot[k] = (int)route_place(route, slot[k])] = vertex[k];
  route_send(route, asked, sizeof *asked, heard);
  if (move->collects) move_pieces(move, rows, slot, here);
  if (move->collects && team->size > 1) route_send(route, here, move->size, there);
  move_whole_rows(move, heard, there);
  if (!move->collects && team->size > 1) route_answer(route, there, move->size, here);
  if (!move->collects) move_pieces(move, rows, slot, here);
  return LMIN_OK;
}

static LminCode transfer(const DistFactor *v, WholeRows whole, bool collects) {
  const Partition *partition = v->partition;
  if (v->width == 0) return LMIN_OK;
  SCRATCH_POOL(pool, partition->team);
  Move move = {v, whole, collects, route_of(partition->team, &pool),
               (size_t)group_columns(v, 0).count * real_bytes(v->is_single)};
  TRY(team_agree(partition->team));
  const int64_t each = 1 + ROUND_BYTES / (int64_t)move.size,
                most = (int64_t)reduce_max(partition->team, (double)partition->rows);
  for (int64_t first = 0; first < most; first += each)
    TRY(run_round(&move, span_window(first, each, partition->rows)));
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
