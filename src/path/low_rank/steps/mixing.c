#include "path/low_rank/steps/mixing.h"

#include <math.h>

#include "dist/reduce.h"
#include "linalg/simd.h"
#include "model/interval.h"
#include "path/low_rank/steps/kernels.h"

enum {
  CHUNK_BYTES = 1 << 13,       /* so that a chunk's sums wait in the first-level cache */
  SPLIT_CHUNK_BYTES = 1 << 18, /* the second-level one, with column groups, where a chunk costs a reduction */
  MOST_CHUNK_ROWS = 1 << 12
};
static const double LEAST_PULL = 1e-3; /* of the mean: a floor, so that no row's slack stays singular */

static void weigh_rows(Mixing *mixing, double *radius) {
  const Partition *partition = mixing->partition;
  const SparseForm *form = mixing->constraints->form;
  for (int64_t v = 0; v < form->vertices; v++)
    radius[v] = sqrt(diagonal_ball(mixing->constraints, v).squared_radius);
  double sum = 0;
  mixing->constant = diagonal_constant(mixing->constraints);
  for (int64_t v = 0; v < form->vertices; v++) {
    const Ball ball = diagonal_ball(mixing->constraints, v);
    *(ball.has_slack && ball.cost > 0 ? &sum : &mixing->constant) += ball.cost;
  }
  double *scaled = radius + form->vertices;
  for (int64_t k = 0; k < form->edge_count; k++)
    sum += fabs(scaled[k] = form->edges[k].value * radius[form->edges[k].i] * radius[form->edges[k].j]);
  mixing->unit =
      broadcast_value(partition->team, sum > 0 ? ldexp(1, ilogb(sum / (double)form->vertices)) : 1);
  for (int64_t k = 0; k < partition->start[partition->rows]; k++)
    mixing->weight[k] = scaled[partition->edge[k]] / mixing->unit;
  for (int64_t row = 0; row < partition->rows; row++) {
    const Ball ball = diagonal_ball(mixing->constraints, partition->vertex[row]);
    mixing->shrink[row] = ball.has_slack ? larger(ball.cost, 0) / mixing->unit : 0;
  }
}

LminCode mixing_create(Partition *partition, const DiagonalConstraints *constraints, Mixing **out) {
  Mixing *mixing = *out = POOL_OBJECT(partition->team, Mixing);
  if (team_agree(partition->team) != LMIN_OK || !mixing) return partition->team->code;
  Pool *pool = &mixing->pool;
  mixing->partition = partition;
  mixing->constraints = constraints;
  mixing->u = (DistFactor){.partition = partition, .pool = pool};
  mixing->weight = POOL_NEW(pool, double, partition->start[partition->rows]);
  mixing->shrink = POOL_NEW(pool, double, partition->rows);
  mixing->pull = POOL_NEW(pool, double, partition->rows);
  mixing->scratch = cache_aligned(
      POOL_NEW(pool, char, CACHE_LINE + SPLIT_CHUNK_BYTES + sizeof(double) * 4 * MOST_CHUNK_ROWS));
  double *by_entry = POOL_NEW(pool, double, form_entries(constraints->form));
  TRY(team_agree(partition->team));
  weigh_rows(mixing, by_entry);
  pool_drop(pool, by_entry);
  pool_drop(&partition->pool, partition->edge);
  partition->edge = NULL;
  return LMIN_OK;
}

void mixing_destroy(Mixing *mixing) {
  if (mixing) pool_release(&mixing->pool);
}

void mixing_divide_by_radii(Mixing *mixing) {
  const Partition *partition = mixing->partition;
  for (int64_t row = 0; row < partition->rows + partition->ghosts; row++) {
    const double squared_radius = diagonal_ball(mixing->constraints, partition->vertex[row]).squared_radius;
    vector_scale(mixing->u.stride, squared_radius > 0 ? 1 / sqrt(squared_radius) : 0,
                 (double *)mixing->u.data + row * mixing->u.stride);
  }
}

/* The next rows before `end`, with their sums and whole dot products. */
static RowChunk gather_chunk(Mixing *mixing, int64_t first, int64_t end) {
  const size_t capacity = mixing->partition->groups > 1 ? SPLIT_CHUNK_BYTES : CHUNK_BYTES;
  const int64_t most = (int64_t)fmin(
      MOST_CHUNK_ROWS, fmax(1, floor((double)capacity / (double)dist_factor_row_bytes(&mixing->u))));
  const RowChunk chunk = {first, end - first < most ? end - first : most, mixing->scratch,
                          (char *)mixing->scratch + SPLIT_CHUNK_BYTES};
  kernel_gather(&mixing->u, mixing->weight, chunk);
  partition_sum_across(mixing->partition, chunk.dots, 3 * chunk_capacity(chunk), mixing->u.is_single);
  return chunk;
}

void mixing_step(Mixing *mixing, double over) {
  const Partition *partition = mixing->partition;
  IN_PHASE(partition->team, PHASE_CONE);
  for (int colour = 0; colour < partition->colours; colour++) {
    for (int64_t row = partition->first_row[colour]; row < partition->first_row[colour + 1];) {
      const RowChunk chunk = gather_chunk(mixing, row, partition->first_row[colour + 1]);
      kernel_relax(&mixing->u, mixing->shrink, over, chunk);
      row += chunk.count;
    }
    dist_factor_exchange_colour(&mixing->u, colour);
  }
}

static double dot_at(const Mixing *mixing, RowChunk chunk, int64_t k) {
  return mixing->u.is_single ? ((const float *)chunk.dots)[k] : ((const double *)chunk.dots)[k];
}

static double mean_pull(const Mixing *mixing) {
  const Partition *partition = mixing->partition;
  double sum = 0;
  for (int64_t row = 0; partition->group == 0 && row < partition->rows; row++) sum += fabs(mixing->pull[row]);
  sum = reduce_sum(partition->team, sum);
  return sum > 0 ? sum / (double)partition->vertices : 1;
}

/* At a stationary point g + pull u = 0, where the pull is c for a row inside its ball. */
MixingGauge mixing_measure(Mixing *mixing) {
  const Partition *partition = mixing->partition;
  const Phase before = team_enter(partition->team, PHASE_CONE);
  double *misfits = (double *)((char *)mixing->scratch + SPLIT_CHUNK_BYTES) + (int64_t)3 * MOST_CHUNK_ROWS,
         sums[3] = {0, 0, 0};
  for (int64_t first = 0; first < partition->rows;) {
    const RowChunk chunk = gather_chunk(mixing, first, partition->rows);
    for (int64_t i = 0; i < chunk.count; i++) {
      const double gv = dot_at(mixing, chunk, chunk_capacity(chunk) + i),
                   vv = dot_at(mixing, chunk, 2 * chunk_capacity(chunk) + i),
                   shrink = mixing->shrink[first + i];
      const double along = vv > 0 ? -gv / sqrt(vv) : 0;
      mixing->pull[first + i] = shrink > 0 ? larger(along, shrink) : along;
      if (partition->group == 0) sums[0] += gv + shrink * vv;
    }
    kernel_misfits(&mixing->u, mixing->pull, chunk, misfits);
    for (int64_t i = 0; i < chunk.count; i++)
      sums[1] += misfits[i] / larger(fabs(mixing->pull[first + i]), LEAST_PULL);
    first += chunk.count;
  }
  const double least = LEAST_PULL * mean_pull(mixing);
  for (int64_t row = 0; partition->group == 0 && row < partition->rows; row++)
    sums[2] += larger(fabs(mixing->pull[row]), least);
  reduce_sums(partition->team, sums, 3);
  team_enter(partition->team, before);
  return (MixingGauge){mixing->constant + mixing->unit * sums[0], mixing->unit * sums[2],
                       sqrt(sums[1] / sums[2])};
}

void mixing_multipliers(Mixing *mixing, double theta, double *y) {
  const Partition *partition = mixing->partition;
  const double least = LEAST_PULL * mean_pull(mixing);
  vector_zero(mixing->constraints->form->rows, y);
  for (int64_t row = 0; partition->group == 0 && row < partition->rows; row++) {
    const double pull = mixing->pull[row] + theta * larger(fabs(mixing->pull[row]), least);
    diagonal_set_multiplier(mixing->constraints, partition->vertex[row], mixing->unit * pull, y);
  }
  reduce_sums(partition->team, y, mixing->constraints->form->rows);
}

/* Scales each row to the length that the diagonal asks for. A row of zeros leaves that to the sparse part. */
static LminCode fit_rows(Factors *factors, const double *diagonal, const DiagonalConstraints *constraints) {
  int64_t count = 0;
  for (int64_t i = 0; i < factors->count; i++) {
    double *row = factors->v + i * factors->width;
    const double wanted = diagonal[factors->first + i], squared = vector_dot(factors->width, row, row);
    const bool has_row = squared > 0 && constraints->main_term[factors->first + i] >= 0;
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

LminCode mixing_restore_point(const Mixing *mixing, Solution *solution) {
  const SparseForm *form = mixing->constraints->form;
  Factors *factors = solution->factors;
  SCRATCH_POOL(pool, factors->team);
  double *lengths = POOL_NEW(&pool, double, form->vertices),
         *diagonal = POOL_NEW(&pool, double, form->vertices);
  TRY(team_agree(factors->team));
  if (factors->width != mixing->u.width) TRY(factors_resize(factors, mixing->u.width, 0));
  dist_factor_squared_lengths(&mixing->u, lengths);
  for (int64_t v = 0; v < form->vertices; v++) {
    const Ball ball = diagonal_ball(mixing->constraints, v);
    diagonal_set_entries(mixing->constraints, v, ball.has_slack && ball.cost > 0 ? smaller(lengths[v], 1) : 1,
                         diagonal);
  }
  form_restore_scalars(form, diagonal, solution->point[SIDE_PRIMAL]);
  TRY(dist_factor_collect(&mixing->u, (WholeRows){form->indices, factors->width, false, factors->v}));
  return fit_rows(factors, diagonal, mixing->constraints);
}
