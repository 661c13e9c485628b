/* Moves a Tall between its partition and the order of the vertices. Every rank knows every position, so only
 * numbers travel. */
#include "dist/slices.h"
#include "linalg/search.h"
#include "linalg/simd.h"
#include "path/low_rank/steps/tall_columns.h"

/* A rank gets about so many bytes of whole rows in a round. */
enum { ROUND_BYTES = 1 << 19, LOOK_AHEAD = 4 };

/* The numbers at one end of the route, in the Tall's precision. */
typedef struct {
  char *numbers;
  int64_t capacity;
} Buffer;

typedef struct {
  const Tall *tall;
  TallRows rows;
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

/* Counts this rank's slices of rows, or copies them to or from the buffer. */
static void pass_parts(Move *move, bool copies) {
  const Tall *tall = move->tall;
  const Partition *partition = tall->partition;
  const int columns = tall_columns(tall, partition->slice).count;
  const size_t bytes = (size_t)columns * real_bytes(tall->is_single);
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
        __builtin_prefetch((char *)tall_row(tall, partition->position[vertex + LOOK_AHEAD]) + line);
      memcpy(move->collects ? next : tall_row(tall, row), move->collects ? tall_row(tall, row) : next, bytes);
      next += bytes;
    }
  }
}

/* The same for its whole rows. Copying uses up the starts. */
static void pass_vertices(Move *move, bool copies) {
  const Tall *tall = move->tall;
  const Partition *partition = tall->partition;
  const Team *team = partition->team;
  const Span range = round_of(move, team->rank);
  Collection *in = &move->route.in;
  if (!copies) memset(in->counts, 0, (size_t)team->size * sizeof(int));
  for (int64_t vertex = range.first; vertex < span_end(range); vertex++) {
    const int64_t part = last_at_most(partition->cut, partition->parts, partition->position[vertex]);
    const int64_t row = vertex - move->rows.vertices * team->rank / team->size;
    for (int slice = 0; slice < partition->slices; slice++) {
      const int64_t rank = part * partition->slices + slice;
      const ColumnRange columns = tall_columns(tall, slice);
      if (!copies) {
        in->counts[rank] += columns.count;
        continue;
      }
      char *packed = move->by_vertex.numbers + (size_t)in->starts[rank] * real_bytes(tall->is_single);
      char *whole = (char *)move->rows.data +
                    (size_t)(row * move->rows.stride + columns.first) * real_bytes(move->rows.is_single);
      if (move->collects)
        copy_reals(columns.count, packed, tall->is_single, whole, move->rows.is_single);
      else
        copy_reals(columns.count, whole, move->rows.is_single, packed, tall->is_single);
      in->starts[rank] += columns.count;
    }
  }
}

static void make_room(Buffer *buffer, Collection *list, size_t size, Pool *pool) {
  collection_add_up(list);
  if (buffer->numbers && list->total <= buffer->capacity) return;
  pool_drop(pool, buffer->numbers);
  buffer->numbers = pool_take(pool, buffer->capacity = list->total, size);
}

static LminCode run_round(Move *move, Pool *pool) {
  const size_t size = real_bytes(move->tall->is_single);
  pass_parts(move, false);
  pass_vertices(move, false);
  make_room(&move->by_part, &move->route.out, size, pool);
  make_room(&move->by_vertex, &move->route.in, size, pool);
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

static LminCode transfer(const Tall *tall, TallRows rows, bool collects) {
  Team *team = tall->partition->team;
  if (tall->rank == 0) return LMIN_OK;
  SCRATCH_POOL(pool, team);
  Move move = {tall, rows, collects, 1 + ROUND_BYTES / (tall->rank * (int64_t)real_bytes(tall->is_single)),
               .route = route_of(team, &pool)};
  TRY(team_agree(team));
  for (; move.round * move.round_rows <= rows.vertices / team->size; move.round++)
    TRY(run_round(&move, &pool));
  return LMIN_OK;
}

LminCode tall_collect(const Tall *tall, TallRows rows) {
  return transfer(tall, rows, true);
}

LminCode tall_deal(Tall *tall, TallRows rows) {
  TRY(transfer(tall, rows, false));
  tall_exchange(tall);
  return LMIN_OK;
}

LminCode tall_visit(Tall *tall, StateVisitor *visitor, const char *name) {
  const Partition *partition = tall->partition;
  Team *team = partition->team;
  int64_t rank = tall->rank;
  bool is_single = tall->is_single;
  state_integer(visitor, "rank", &rank, 0, LARGEST_RANK);
  state_flag(visitor, "is_single", &is_single);
  TRY(team->code);
  if (visitor->loading) TRY(tall_resize(tall, (int)rank, is_single));
  const int64_t own = even_slice(partition->vertices, team->rank, team->size).count;
  SCRATCH_POOL(pool, team);
  const TallRows rows = {partition->vertices, rank, is_single,
                         pool_take(&pool, own * rank, real_bytes(is_single))};
  TRY(team_agree(team));
  if (!visitor->loading) TRY(tall_collect(tall, rows));
  visitor->item(visitor, name, is_single ? STATE_SINGLE_SLICE : STATE_SLICE, rows.data, own * rank);
  return team->code == LMIN_OK && visitor->loading ? tall_deal(tall, rows) : team->code;
}
