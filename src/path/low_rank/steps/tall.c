/* A Tall's storage, and what changes its columns. */
#include "path/low_rank/steps/tall.h"

#include <math.h>

#include "dist/random.h"
#include "dist/reduce.h"
#include "linalg/lapack.h"
#include "linalg/simd.h"
#include "path/low_rank/steps/tall_columns.h"

/* Rows that go through the BLAS together. */
enum { CHUNK = 512 };

static int padded(int columns, bool is_single) {
  const int lanes = SIMD_BYTES / (int)real_bytes(is_single);
  return (columns + lanes - 1) / lanes * lanes;
}

int tall_full_rank(int slices, bool is_single, int rank) {
  return slices * padded((rank + slices - 1) / slices, is_single);
}

void tall_release(Tall *tall) {
  if (!tall->pool) return;
  pool_drop(tall->pool, tall->memory);
  pool_drop(tall->pool, tall->send_buffer);
  *tall = (Tall){.partition = tall->partition, .pool = tall->pool};
}

LminCode tall_resize(Tall *tall, int rank, bool is_single) {
  const Partition *partition = tall->partition;
  tall_release(tall);
  tall->rank = rank;
  tall->is_single = is_single;
  tall->width = tall_full_rank(partition->slices, is_single, rank) / partition->slices;
  tall->memory = pool_take(tall->pool, partition->rows + partition->ghosts + CACHE_LINE / SIMD_BYTES,
                           tall_row_bytes(tall));
  tall->data = cache_aligned(tall->memory);
  tall->send_buffer = pool_take(tall->pool, partition->most_sent, tall_row_bytes(tall));
  return team_agree(partition->team);
}

void tall_exchange_colour(Tall *tall, int colour) {
  const Partition *partition = tall->partition;
  halo_exchange(&partition->halos[colour], tall->data,
                tall_row(tall, partition->rows + partition->first_ghost[colour]), tall_row_bytes(tall),
                tall->send_buffer);
}

void tall_exchange(Tall *tall) {
  for (int colour = 0; colour < tall->partition->colours; colour++) tall_exchange_colour(tall, colour);
}

static void add_number(const Tall *tall, void *row, int column, double value) {
  if (tall->is_single)
    ((float *)row)[column] += (float)value;
  else
    ((double *)row)[column] += value;
}

void tall_add_random(Tall *tall, int first, uint64_t seed, double size) {
  const Partition *partition = tall->partition;
  const ColumnRange own = tall_columns(tall, partition->slice);
  for (int64_t row = 0; row < partition->rows + partition->ghosts; row++) {
    const uint64_t key = random_bits(random_bits(seed) + (uint64_t)partition->vertex[row]);
    const double unit = size * sqrt(3) * 0x1p-31;
    void *numbers = tall_row(tall, row);
    for (int column = first > own.first ? first - own.first : 0; column < own.count; column++)
      add_number(tall, numbers, column,
                 unit * (int32_t)(uint32_t)random_bits(key + (uint64_t)(own.first + column)));
  }
}

void tall_add_to_column(Tall *tall, int column, const double *values) {
  const Partition *partition = tall->partition;
  const ColumnRange own = tall_columns(tall, partition->slice);
  for (int64_t row = 0;
       column >= own.first && column < own.first + own.count && row < partition->rows + partition->ghosts;
       row++)
    add_number(tall, tall_row(tall, row), column - own.first, values[partition->vertex[row]]);
}

void tall_squared_lengths(const Tall *tall, double *lengths) {
  const Partition *partition = tall->partition;
  double numbers[LARGEST_RANK];
  vector_zero(partition->vertices, lengths);
  for (int64_t row = 0; row < partition->rows; row++) {
    copy_reals(tall->width, tall_row(tall, row), tall->is_single, numbers, false);
    lengths[partition->vertex[row]] = vector_dot(tall->width, numbers, numbers);
  }
  reduce_sums(partition->team, lengths, partition->vertices);
}

/* Every rank of a part gets all columns of the rows first, first + step, and so on. Returns how many rows. */
static int load_chunk(const Tall *tall, int64_t first, int64_t step, double *chunk) {
  Partition *partition = tall->partition;
  const ColumnRange own = tall_columns(tall, partition->slice);
  const int64_t left = (partition->rows - first + step - 1) / step, count = left < CHUNK ? left : CHUNK;
  if (partition->slices > 1) vector_zero(count * tall->rank, chunk);
  for (int64_t k = 0; k < count; k++)
    copy_reals(own.count, tall_row(tall, first + k * step), tall->is_single,
               chunk + k * tall->rank + own.first, false);
  partition_sum_across(partition, chunk, count * tall->rank, false);
  return (int)count;
}

static void sort_descending(int rank, double *values, double *vectors) {
  for (int64_t low = 0, high = rank - 1; low < high; low++, high--) {
    const double value = values[low];
    values[low] = values[high], values[high] = value;
    for (int64_t k = 0; k < rank; k++) {
      const double entry = vectors[low * rank + k];
      vectors[low * rank + k] = vectors[high * rank + k], vectors[high * rank + k] = entry;
    }
  }
}

LminCode tall_spectrum(const Tall *tall, int64_t rows, double *values, double *vectors) {
  const Partition *partition = tall->partition;
  Team *team = partition->team;
  const int rank = tall->rank, work_size = 66 * rank;
  const int64_t step = partition->vertices > rows ? partition->vertices / rows : 1,
                square = (int64_t)rank * rank;
  SCRATCH_POOL(pool, team);
  double *chunk = POOL_NEW(&pool, double, (int64_t)CHUNK *rank), *gram = POOL_NEW(&pool, double, square);
  TRY(team_agree(team));
  for (int64_t first = 0, turn = 0; first < partition->rows; first += CHUNK * step, turn++) {
    const int count = load_chunk(tall, first, step, chunk);
    if (turn % partition->slices == partition->slice)
      dsyrk_("L", "N", &rank, &count, &(double){(double)step}, chunk, &rank, &PLUS_ONE, gram, &rank, 1, 1);
  }
  reduce_sums(team, gram, square);
  int info = !isfinite(vector_largest(square, gram));
  if (team->rank == 0 && info == 0)
    dsyev_(vectors ? "V" : "N", "L", &rank, gram, &rank, values, chunk, &work_size, &info, 1, 1);
  for (int k = 0; info != 0 && k < rank; k++) values[k] = NAN;
  sort_descending(rank, values, gram);
  share_bytes(team, values, rank * (int64_t)sizeof *values);
  if (vectors) share_bytes(team, gram, square * (int64_t)sizeof *gram), vector_copy(square, gram, vectors);
  return team->code;
}

static void rotate_rows(const Tall *from, const double *vectors, int kept, Tall *to, double *chunk,
                        double *image) {
  const ColumnRange own = tall_columns(to, to->partition->slice);
  const int columns = kept - own.first < own.count ? kept - own.first : own.count;
  for (int64_t first = 0; first < from->partition->rows; first += CHUNK) {
    const int count = load_chunk(from, first, 1, chunk);
    if (columns <= 0) continue;
    if (vectors)
      dgemm_("T", "N", &columns, &count, &from->rank, &PLUS_ONE, vectors + (int64_t)own.first * from->rank,
             &from->rank, chunk, &from->rank, &NOUGHT, image, &columns, 1, 1);
    for (int64_t k = 0; k < count; k++)
      copy_reals(columns, vectors ? image + k * columns : chunk + k * from->rank + own.first, false,
                 tall_row(to, first + k), to->is_single);
  }
}

LminCode tall_rotate(Tall *tall, const double *vectors, int kept, int rank, bool is_single) {
  Tall next = {.partition = tall->partition, .pool = tall->pool};
  SCRATCH_POOL(pool, tall->partition->team);
  double *chunk = POOL_NEW(&pool, double, (int64_t)CHUNK * tall->rank),
         *image = POOL_NEW(&pool, double, (int64_t)CHUNK *rank);
  TRY(tall_resize(&next, rank, is_single));
  rotate_rows(tall, vectors, kept, &next, chunk, image);
  tall_release(tall);
  *tall = next;
  tall_exchange(tall);
  return LMIN_OK;
}
