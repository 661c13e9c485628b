#include "path/low_rank/steps/sweeps.h"

#include <math.h>

#include "dist/reduce.h"
#include "linalg/simd.h"
#include "model/interval.h"
#include "path/low_rank/steps/kernels.h"

/* The sums for a chunk of rows wait in the first-level cache; or in the second, where each chunk costs a
 * reduction. */
enum { CHUNK_BYTES = 1 << 13, SLICED_CHUNK_BYTES = 1 << 18, MOST_CHUNK_ROWS = 1 << 12 };
/* Each row's slack grows by at least this part of the mean, so that none stays singular. */
static const double LEAST_PULL = 1e-3;

static void weigh_rows(Sweeps *sweeps, double *radius) {
  const Partition *partition = sweeps->partition;
  const SparseForm *form = sweeps->balls->form;
  for (int64_t v = 0; v < form->vertices; v++) radius[v] = sqrt(ball_at(sweeps->balls, v).squared_radius);
  double sum = 0;
  sweeps->constant = balls_constant(sweeps->balls);
  for (int64_t v = 0; v < form->vertices; v++) {
    const Ball ball = ball_at(sweeps->balls, v);
    *(ball.has_slack && ball.cost > 0 ? &sum : &sweeps->constant) += ball.cost;
  }
  double *scaled = radius + form->vertices;
  for (int64_t k = 0; k < form->edge_count; k++)
    sum += fabs(scaled[k] = form->edges[k].value * radius[form->edges[k].i] * radius[form->edges[k].j]);
  sweeps->unit = share_value(partition->team, sum > 0 ? ldexp(1, ilogb(sum / (double)form->vertices)) : 1);
  for (int64_t k = 0; k < partition->start[partition->rows]; k++)
    sweeps->weight[k] = scaled[partition->edge[k]] / sweeps->unit;
  for (int64_t row = 0; row < partition->rows; row++) {
    const Ball ball = ball_at(sweeps->balls, partition->vertex[row]);
    sweeps->shrink[row] = ball.has_slack ? larger(ball.cost, 0) / sweeps->unit : 0;
  }
}

LminCode sweeps_create(Partition *partition, const Balls *balls, Sweeps **out) {
  Sweeps *sweeps = *out = POOL_OBJECT(partition->team, Sweeps);
  if (team_agree(partition->team) != LMIN_OK || !sweeps) return partition->team->code;
  Pool *pool = &sweeps->pool;
  sweeps->partition = partition;
  sweeps->balls = balls;
  sweeps->u = (Tall){.partition = partition, .pool = pool};
  sweeps->weight = POOL_NEW(pool, double, partition->start[partition->rows]);
  sweeps->shrink = POOL_NEW(pool, double, partition->rows);
  sweeps->pull = POOL_NEW(pool, double, partition->rows);
  sweeps->scratch = cache_aligned(
      POOL_NEW(pool, char, CACHE_LINE + SLICED_CHUNK_BYTES + sizeof(double) * 4 * MOST_CHUNK_ROWS));
  double *by_entry = POOL_NEW(pool, double, form_entries(balls->form));
  TRY(team_agree(partition->team));
  weigh_rows(sweeps, by_entry);
  pool_drop(pool, by_entry);
  pool_drop(&partition->pool, partition->edge);
  partition->edge = NULL;
  return LMIN_OK;
}

void sweeps_destroy(Sweeps *sweeps) {
  if (sweeps) pool_release(&sweeps->pool);
}

void sweeps_divide_by_radii(Sweeps *sweeps) {
  const Partition *partition = sweeps->partition;
  for (int64_t row = 0; row < partition->rows + partition->ghosts; row++) {
    const double squared_radius = ball_at(sweeps->balls, partition->vertex[row]).squared_radius;
    vector_scale(sweeps->u.width, squared_radius > 0 ? 1 / sqrt(squared_radius) : 0,
                 (double *)sweeps->u.data + row * sweeps->u.width);
  }
}

/* The next rows before `end`, with their sums and whole dot products. */
static RowChunk gather_chunk(Sweeps *sweeps, int64_t first, int64_t end) {
  const size_t room = sweeps->partition->slices > 1 ? SLICED_CHUNK_BYTES : CHUNK_BYTES;
  const int64_t most =
      (int64_t)fmin(MOST_CHUNK_ROWS, fmax(1, floor((double)room / (double)tall_row_bytes(&sweeps->u))));
  const RowChunk chunk = {first, end - first < most ? end - first : most, sweeps->scratch,
                          (char *)sweeps->scratch + SLICED_CHUNK_BYTES};
  kernel_gather(&sweeps->u, sweeps->weight, chunk);
  partition_sum_across(sweeps->partition, chunk.dots, 3 * chunk_room(chunk), sweeps->u.is_single);
  return chunk;
}

void sweeps_step(Sweeps *sweeps, double over) {
  const Partition *partition = sweeps->partition;
  const Phase before = team_enter(partition->team, PHASE_CONE);
  for (int colour = 0; colour < partition->colours; colour++) {
    for (int64_t row = partition->first_row[colour]; row < partition->first_row[colour + 1];) {
      const RowChunk chunk = gather_chunk(sweeps, row, partition->first_row[colour + 1]);
      kernel_relax(&sweeps->u, sweeps->shrink, over, chunk);
      row += chunk.count;
    }
    tall_exchange_colour(&sweeps->u, colour);
  }
  team_enter(partition->team, before);
}

static double dot_at(const Sweeps *sweeps, RowChunk chunk, int64_t k) {
  return sweeps->u.is_single ? ((const float *)chunk.dots)[k] : ((const double *)chunk.dots)[k];
}

static double mean_pull(const Sweeps *sweeps) {
  const Partition *partition = sweeps->partition;
  double sum = 0;
  for (int64_t row = 0; partition->slice == 0 && row < partition->rows; row++) sum += fabs(sweeps->pull[row]);
  sum = reduce_sum(partition->team, sum);
  return sum > 0 ? sum / (double)partition->vertices : 1;
}

/* At a stationary point g + pull u = 0, where the pull is c for a row inside its ball. */
SweepGauge sweeps_measure(Sweeps *sweeps) {
  const Partition *partition = sweeps->partition;
  const Phase before = team_enter(partition->team, PHASE_CONE);
  double *misfits = (double *)((char *)sweeps->scratch + SLICED_CHUNK_BYTES) + (int64_t)3 * MOST_CHUNK_ROWS,
         sums[3] = {0, 0, 0};
  for (int64_t first = 0; first < partition->rows;) {
    const RowChunk chunk = gather_chunk(sweeps, first, partition->rows);
    for (int64_t i = 0; i < chunk.count; i++) {
      const double gv = dot_at(sweeps, chunk, chunk_room(chunk) + i),
                   vv = dot_at(sweeps, chunk, 2 * chunk_room(chunk) + i), shrink = sweeps->shrink[first + i];
      const double along = vv > 0 ? -gv / sqrt(vv) : 0;
      sweeps->pull[first + i] = shrink > 0 ? larger(along, shrink) : along;
      if (partition->slice == 0) sums[0] += gv + shrink * vv;
    }
    kernel_misfits(&sweeps->u, sweeps->pull, chunk, misfits);
    for (int64_t i = 0; i < chunk.count; i++)
      sums[1] += misfits[i] / larger(fabs(sweeps->pull[first + i]), LEAST_PULL);
    first += chunk.count;
  }
  const double least = LEAST_PULL * mean_pull(sweeps);
  for (int64_t row = 0; partition->slice == 0 && row < partition->rows; row++)
    sums[2] += larger(fabs(sweeps->pull[row]), least);
  reduce_sums(partition->team, sums, 3);
  team_enter(partition->team, before);
  return (SweepGauge){sweeps->constant + sweeps->unit * sums[0], sweeps->unit * sums[2],
                      sqrt(sums[1] / sums[2])};
}

void sweeps_multipliers(Sweeps *sweeps, double share, double *y) {
  const Partition *partition = sweeps->partition;
  const double least = LEAST_PULL * mean_pull(sweeps);
  vector_zero(sweeps->balls->form->rows, y);
  for (int64_t row = 0; partition->slice == 0 && row < partition->rows; row++) {
    const double pull = sweeps->pull[row] + share * larger(fabs(sweeps->pull[row]), least);
    ball_set_multiplier(sweeps->balls, partition->vertex[row], sweeps->unit * pull, y);
  }
  reduce_sums(partition->team, y, sweeps->balls->form->rows);
}

/* Scales each row to the length that the diagonal asks for. A row of zeros leaves that to the sparse part. */
static LminCode fit_rows(Factors *factors, const double *diagonal, const Balls *balls) {
  int64_t count = 0;
  for (int64_t i = 0; i < factors->count; i++) {
    double *row = factors->v + i * factors->width;
    const double wanted = diagonal[factors->first + i], squared = vector_dot(factors->width, row, row);
    const bool has_row = squared > 0 && balls->main_term[factors->first + i] >= 0;
    vector_scale(factors->width, has_row ? sqrt(wanted / squared) : 0, row);
    count += !has_row && wanted > 0;
  }
  pool_drop(&factors->pool, factors->sparse);
  factors->sparse = POOL_NEW(&factors->pool, IndexedEntry, count);
  factors->sparse_count = 0;
  for (int64_t i = 0; factors->sparse && factors->sparse_count < count; i++) {
    const int64_t index = factors->first + i;
    if (diagonal[index] > 0 && vector_largest(factors->width, factors->v + i * factors->width) == 0)
      factors->sparse[factors->sparse_count++] = (IndexedEntry){{index, index}, diagonal[index]};
  }
  return team_agree(factors->team);
}

LminCode sweeps_restore_point(const Sweeps *sweeps, Solution *solution) {
  const SparseForm *form = sweeps->balls->form;
  Factors *factors = solution->factors;
  SCRATCH_POOL(pool, factors->team);
  double *lengths = POOL_NEW(&pool, double, form->vertices),
         *diagonal = POOL_NEW(&pool, double, form->vertices);
  TRY(team_agree(factors->team));
  if (factors->width != sweeps->u.rank) TRY(factors_resize(factors, sweeps->u.rank, 0));
  tall_squared_lengths(&sweeps->u, lengths);
  for (int64_t v = 0; v < form->vertices; v++) {
    const Ball ball = ball_at(sweeps->balls, v);
    ball_set_diagonal(sweeps->balls, v, ball.has_slack && ball.cost > 0 ? smaller(lengths[v], 1) : 1,
                      diagonal);
  }
  form_restore_scalars(form, diagonal, solution->point[SIDE_PRIMAL]);
  TRY(tall_collect(&sweeps->u, (TallRows){form->indices, factors->width, false, factors->v}));
  return fit_rows(factors, diagonal, sweeps->balls);
}
