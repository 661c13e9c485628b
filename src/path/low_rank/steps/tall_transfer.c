/* Moves a Tall between its partition and the order of the vertices. Every rank knows every position, so only
 * numbers travel. */
#include "linalg/search.h"
#include "linalg/simd.h"
#include "path/low_rank/steps/tall_columns.h"

/* A rank gets about so many bytes of whole rows in a round. */
enum { ROUND_BYTES = 1 << 19, LOOK_AHEAD = 4 };

/* One side of an all-to-all, in numbers of the Tall's precision. */
typedef struct {
  int *counts, *starts;
  char *numbers;
  int64_t capacity;
} Lane;

typedef struct {
  const Tall *tall;
  TallRows rows;
  bool collects;
  int64_t round_rows, round;
  Lane by_part, by_vertex;
} Move;

typedef struct {
  int64_t first, end;
} Range;

/* The vertices whose whole rows this rank has in the current round. */
static Range round_of(const Move *move, int rank) {
  const int ranks = move->tall->partition->team->size;
  const int64_t first = move->rows.vertices * rank / ranks + move->round * move->round_rows,
                end = move->rows.vertices * (rank + 1) / ranks;
  return (Range){first, first + move->round_rows < end ? first + move->round_rows : end};
}

/* Counts this rank's slices of rows, or copies them to or from the lane. */
static void pass_parts(Move *move, bool copies) {
  const Tall *tall = move->tall;
  const Partition *partition = tall->partition;
  const int columns = tall_columns(tall, partition->slice).count;
  const size_t bytes = (size_t)columns * real_bytes(tall->is_single);
  char *next = move->by_part.numbers;
  for (int rank = 0; rank < partition->team->size; rank++) {
    const Range range = round_of(move, rank);
    move->by_part.counts[rank] = 0;
    for (int64_t vertex = range.first; vertex < range.end; vertex++) {
      const int64_t row = partition->position[vertex] - partition->cut[partition->part];
      if (row < 0 || row >= partition->rows) continue;
      move->by_part.counts[rank] += columns;
      if (!copies) continue;
      for (size_t line = 0; partition->parts == 1 && vertex + LOOK_AHEAD < range.end && line < bytes;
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
  const Range range = round_of(move, team->rank);
  Lane *lane = &move->by_vertex;
  if (!copies) memset(lane->counts, 0, (size_t)team->size * sizeof(int));
  for (int64_t vertex = range.first; vertex < range.end; vertex++) {
    const int64_t part = last_at_most(partition->cut, partition->parts, partition->position[vertex]);
    const int64_t row = vertex - move->rows.vertices * team->rank / team->size;
    for (int slice = 0; slice < partition->slices; slice++) {
      const int64_t rank = part * partition->slices + slice;
      const ColumnRange columns = tall_columns(tall, slice);
      if (!copies) {
        lane->counts[rank] += columns.count;
        continue;
      }
      char *packed = lane->numbers + (size_t)lane->starts[rank] * real_bytes(tall->is_single);
      char *whole = (char *)move->rows.data +
                    (size_t)(row * move->rows.stride + columns.first) * real_bytes(move->rows.is_single);
      if (move->collects)
        copy_reals(columns.count, packed, tall->is_single, whole, move->rows.is_single);
      else
        copy_reals(columns.count, whole, move->rows.is_single, packed, tall->is_single);
      lane->starts[rank] += columns.count;
    }
  }
}

static int64_t add_up(Lane *lane, int ranks) {
  int64_t total = 0;
  for (int rank = 0; rank < ranks; total += lane->counts[rank++]) lane->starts[rank] = (int)total;
  return total;
}

static void make_room(Lane *lane, int ranks, size_t size, Pool *pool) {
  const int64_t total = add_up(lane, ranks);
  if (lane->numbers && total <= lane->capacity) return;
  pool_drop(pool, lane->numbers);
  lane->numbers = pool_take(pool, lane->capacity = total, size);
}

static LminCode run_round(Move *move, Pool *pool) {
  Team *team = pool->team;
  MPI_Datatype type = move->tall->is_single ? MPI_FLOAT : MPI_DOUBLE;
  pass_parts(move, false);
  pass_vertices(move, false);
  make_room(&move->by_part, team->size, real_bytes(move->tall->is_single), pool);
  make_room(&move->by_vertex, team->size, real_bytes(move->tall->is_single), pool);
  TRY(team_agree(team));
  Lane *from = move->collects ? &move->by_part : &move->by_vertex,
       *to = move->collects ? &move->by_vertex : &move->by_part;
  (move->collects ? pass_parts : pass_vertices)(move, true);
  add_up(from, team->size);
  MPI_Alltoallv(from->numbers, from->counts, from->starts, type, to->numbers, to->counts, to->starts, type,
                team->comm);
  (move->collects ? pass_vertices : pass_parts)(move, true);
  return LMIN_OK;
}

static LminCode transfer(const Tall *tall, TallRows rows, bool collects) {
  Team *team = tall->partition->team;
  if (tall->rank == 0) return LMIN_OK;
  Pool pool = {.team = team};
  Move move = {tall, rows, collects,
               .round_rows = 1 + ROUND_BYTES / (tall->rank * (int64_t)real_bytes(tall->is_single))};
  move.by_part = (Lane){POOL_NEW(&pool, int, team->size), .starts = POOL_NEW(&pool, int, team->size)};
  move.by_vertex = (Lane){POOL_NEW(&pool, int, team->size), .starts = POOL_NEW(&pool, int, team->size)};
  LminCode code = team_agree(team);
  for (; code == LMIN_OK && move.round * move.round_rows <= rows.vertices / team->size; move.round++)
    code = run_round(&move, &pool);
  pool_release(&pool);
  return code;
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
  const int64_t own =
      partition->vertices * (team->rank + 1) / team->size - partition->vertices * team->rank / team->size;
  Pool pool = {.team = team};
  const TallRows rows = {partition->vertices, rank, is_single,
                         pool_take(&pool, own * rank, real_bytes(is_single))};
  if (team_agree(team) == LMIN_OK && !visitor->loading) tall_collect(tall, rows);
  if (team->code == LMIN_OK)
    visitor->item(visitor, name, is_single ? STATE_SINGLE_SLICE : STATE_SLICE, rows.data, own * rank);
  if (team->code == LMIN_OK && visitor->loading) tall_deal(tall, rows);
  pool_release(&pool);
  return team->code;
}
