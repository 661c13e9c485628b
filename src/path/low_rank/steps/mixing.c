#include "path/low_rank/steps/mixing.h"

#include <math.h>

#include "dist/reduce.h"
#include "linalg/simd.h"
#include "model/interval.h"

enum {
  CHUNK_BYTES = 1 << 13,       /* so that a chunk's sums wait in the first-level cache */
  SPLIT_CHUNK_BYTES = 1 << 18, /* the second-level one, with column groups, where a chunk costs a reduction */
  MOST_CHUNK_ROWS = 1 << 12
};
static const double SHORTEST_PIECE = 16;    /* rows on a rank, to be worth a reduction */
static const double FORCE_GAIN = 0.2;       /* of a penalty's pull, in each sweep */
static const double GAIN_PER_DAMPING = 1.5; /* and at most this times 1 - over, or the forces would swing */
static const double COUPLED_PULL =
    0.5; /* of the mean: the next with couplings, whose forces act most on weak rows */
static const double LEAST_PULL = 1e-3; /* of the mean: a floor, so that no row's slack stays singular */

/* `balls` is scratch, by row. */
static void weigh_rows(Mixing *mixing, Ball *balls) {
  const Partition *partition = mixing->partition;
  double *radius = mixing->radius, sum = 0;
  forest_spread_items(partition->home, sizeof *balls, mixing->constraints->balls, balls);
  for (int64_t row = 0; row < partition->rows; row++) radius[row] = sqrt(balls[row].squared_radius);
  partition_share(partition, sizeof *radius, radius);
  for (int64_t row = 0; row < partition->rows; row++) {
    sum += balls[row].shrink;
    for (int64_t k = partition->start[row]; k < partition->start[row + 1]; k++)
      sum += fabs(partition->value[k] *= radius[row] * radius[partition->neighbour[k]]) / 2;
  }
  sum = reduce_sum(partition->team, partition->group == 0 ? sum : 0);
  mixing->unit = sum > 0 ? ldexp(1, ilogb(sum / (double)partition->vertices)) : 1;
  for (int64_t k = 0; k < partition->start[partition->rows]; k++) partition->value[k] /= mixing->unit;
  for (int64_t row = 0; row < partition->rows; row++) mixing->shrink[row] = balls[row].shrink / mixing->unit;
}

LminCode mixing_create(Partition *partition, const DiagonalConstraints *constraints, Mixing **out) {
  Mixing *mixing = *out = POOL_OBJECT(partition->team, Mixing);
  if (team_agree(partition->team) != LMIN_OK || !mixing) return partition->team->code;
  Pool *pool = &mixing->pool;
  mixing->partition = partition;
  mixing->constraints = constraints;
  mixing->u = (DistFactor){.partition = partition, .pool = pool};
  mixing->radius = POOL_NEW(pool, double, partition->rows + partition->ghosts);
  mixing->shrink = POOL_NEW(pool, double, partition->rows);
  mixing->pull = POOL_NEW(pool, double, partition->rows);
  mixing->colour_rows = POOL_NEW(pool, double, partition->colour_count);
  mixing->scratch = cache_aligned(
      POOL_NEW(pool, char, CACHE_LINE + SPLIT_CHUNK_BYTES + sizeof(double) * 4 * MOST_CHUNK_ROWS));
  SCRATCH_POOL(scratch, partition->team);
  Ball *balls = POOL_NEW(&scratch, Ball, partition->rows);
  TRY(team_agree(partition->team));
  weigh_rows(mixing, balls);
  for (int k = 0; k < partition->colour_count && partition->group == 0; k++)
    mixing->colour_rows[k] = (double)partition->colours[k].rows.count;
  reduce_sums(partition->team, mixing->colour_rows, partition->colour_count);
  return couplings_create(constraints->form, &mixing->u, mixing->radius, mixing->unit, pool,
                          &mixing->couplings);
}

void mixing_destroy(Mixing *mixing) {
  if (mixing) pool_release(&mixing->pool);
}

void mixing_divide_by_radii(Mixing *mixing) {
  const Partition *partition = mixing->partition;
  for (int64_t row = 0; row < partition->rows + partition->ghosts; row++)
    vector_scale(mixing->u.stride, mixing->radius[row] > 0 ? 1 / mixing->radius[row] : 0,
                 (double *)mixing->u.data + row * mixing->u.stride);
}

/* The next rows before `end`, with their sums and whole dot products. */
static RowChunk gather_chunk(Mixing *mixing, int64_t first, int64_t end) {
  const size_t capacity = mixing->partition->groups > 1 ? SPLIT_CHUNK_BYTES : CHUNK_BYTES;
  const int64_t most = (int64_t)fmin(
      MOST_CHUNK_ROWS, fmax(1, floor((double)capacity / (double)dist_factor_row_bytes(&mixing->u))));
  const RowChunk chunk = {first, end - first < most ? end - first : most, mixing->scratch,
                          (char *)mixing->scratch + SPLIT_CHUNK_BYTES};
  const bool is_coupled = mixing->couplings.count > 0;
  kernel_gather(&mixing->u, (RowChunk){chunk.first, chunk.count, chunk.g, is_coupled ? NULL : chunk.dots});
  if (is_coupled) kernel_push(&mixing->u, &mixing->couplings.push, chunk);
  partition_sum_across(mixing->partition, chunk.dots, 3 * chunk_capacity(chunk), mixing->u.is_single);
  return chunk;
}

static void relax_rows(Mixing *mixing, int64_t first, int64_t end, double over) {
  while (first < end) {
    const RowChunk chunk = gather_chunk(mixing, first, end);
    couplings_note(&mixing->couplings, chunk, -1);
    kernel_relax(&mixing->u, mixing->shrink, over, chunk);
    couplings_note(&mixing->couplings, chunk, 1);
    first += chunk.count;
  }
}

static int64_t count_pieces(const Mixing *mixing, int colour, double over) {
  if (mixing->couplings.count == 0) return 1;
  const double rows = mixing->colour_rows[colour], share = rows / (double)mixing->partition->vertices;
  return (int64_t)ceil(fmin(share * couplings_pieces(&mixing->couplings, 1 - over),
                            rows / mixing->partition->parts / SHORTEST_PIECE));
}

/* The border travels while the rest of the colour moves. */
static void relax_colour(Mixing *mixing, const Colour *colour, int64_t pieces, double over) {
  const int64_t border = span_end(colour->border);
  bool is_sent = false;
  for (int64_t k = 0, first = colour->rows.first; k < pieces; k++) {
    const int64_t end = colour->rows.first + colour->rows.count * (k + 1) / pieces;
    if (mixing->couplings.count > 0) couplings_open_piece(&mixing->couplings, (Span){first, end - first});
    if (!is_sent && border <= end) {
      relax_rows(mixing, first, border, over);
      partition_begin_sharing(mixing->partition, colour, dist_factor_row_bytes(&mixing->u), mixing->u.data);
      first = border;
      is_sent = true;
    }
    relax_rows(mixing, first, end, over);
    first = end;
  }
  if (is_sent) forest_end(colour->halo);
}

void mixing_step(Mixing *mixing, double over) {
  const Partition *partition = mixing->partition;
  IN_PHASE(partition->team, PHASE_CONE);
  over = fmin(over, 1 - couplings_least_damping(&mixing->couplings));
  couplings_begin(&mixing->couplings, fmin(FORCE_GAIN, GAIN_PER_DAMPING * (1 - over)));
  for (int k = 0; k < partition->colour_count; k++)
    relax_colour(mixing, &partition->colours[k], count_pieces(mixing, k, over), over);
}

static double dot_at(const Mixing *mixing, RowChunk chunk, int64_t k) {
  return mixing->u.is_single ? ((const float *)chunk.dots)[k] : ((const double *)chunk.dots)[k];
}

static double least_pull(const Mixing *mixing) {
  const Partition *partition = mixing->partition;
  double sum = 0;
  for (int64_t row = 0; partition->group == 0 && row < partition->rows; row++) sum += fabs(mixing->pull[row]);
  sum = reduce_sum(partition->team, sum);
  return (mixing->couplings.count > 0 ? COUPLED_PULL : LEAST_PULL) *
         (sum > 0 ? sum / (double)partition->vertices : 1);
}

/* At a stationary point g + pull u = 0, where the pull is c for a row inside its ball. */
MixingGauge mixing_measure(Mixing *mixing) {
  const Partition *partition = mixing->partition;
  const Phase before = team_enter(partition->team, PHASE_CONE);
  double *misfits = (double *)((char *)mixing->scratch + SPLIT_CHUNK_BYTES) + (int64_t)3 * MOST_CHUNK_ROWS,
         sums[3] = {0, 0, 0};
  couplings_begin(&mixing->couplings, 0);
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
  const double least = least_pull(mixing);
  for (int64_t row = 0; partition->group == 0 && row < partition->rows; row++)
    sums[2] += larger(fabs(mixing->pull[row]), least);
  reduce_sums(partition->team, sums, 3);
  sums[0] -= couplings_excess(&mixing->couplings);
  team_enter(partition->team, before);
  return (MixingGauge){mixing->constraints->constant + mixing->unit * sums[0], mixing->unit * sums[2],
                       sqrt(sums[1] / sums[2])};
}

LminCode mixing_multipliers(Mixing *mixing, double theta, double *y) {
  const Partition *partition = mixing->partition;
  SCRATCH_POOL(scratch, partition->team);
  double *pull = POOL_NEW(&scratch, double, form_vertex_slice(mixing->constraints->form).count);
  TRY(team_agree(partition->team));
  const double least = least_pull(mixing);
  forest_collect(partition->home, MPI_REPLACE, mixing->pull, pull);
  for (int64_t v = 0; v < form_vertex_slice(mixing->constraints->form).count; v++)
    pull[v] = mixing->unit * (pull[v] + theta * larger(fabs(pull[v]), least));
  diagonal_multipliers(mixing->constraints, pull, y);
  return couplings_multipliers(&mixing->couplings, theta * least * (double)partition->vertices, y);
}

/* Scales each row to the length that the diagonal asks for. That is negated where there is no ball, and left
 * to the sparse part, as it is for a row of zeros. */
static LminCode fit_rows(Factors *factors, const double *diagonal) {
  int64_t count = 0;
  for (int64_t i = 0; i < factors->count; i++) {
    double *row = factors->v + i * factors->width;
    const double squared = vector_dot(factors->width, row, row);
    const bool has_row = squared > 0 && diagonal[i] > 0;
    vector_scale(factors->width, has_row ? sqrt(diagonal[i] / squared) : 0, row);
    count += !has_row && diagonal[i] != 0;
  }
  pool_drop(&factors->pool, factors->sparse);
  factors->sparse = POOL_NEW(&factors->pool, IndexedEntry, count);
  factors->sparse_count = 0;
  for (int64_t i = 0, index = factors->first;
       factors->sparse && factors->sparse_count < count && i < factors->count; i++, index++)
    if (diagonal[i] != 0 && vector_largest(factors->width, factors->v + i * factors->width) == 0)
      factors->sparse[factors->sparse_count++] = (IndexedEntry){{index, index}, fabs(diagonal[i])};
  return team_agree(factors->team);
}

LminCode mixing_restore_point(const Mixing *mixing, Solution *solution) {
  const Partition *partition = mixing->partition;
  const SparseForm *form = mixing->constraints->form;
  const Span own = form_vertex_slice(form);
  Factors *factors = solution->factors;
  SCRATCH_POOL(pool, factors->team);
  double *lengths = POOL_NEW(&pool, double, partition->rows), *fraction = POOL_NEW(&pool, double, own.count);
  double *diagonal = POOL_NEW(&pool, double, own.count), *of_blocks = POOL_NEW(&pool, double, factors->count);
  TRY(team_agree(factors->team));
  if (factors->width != mixing->u.width) TRY(factors_resize(factors, mixing->u.width, 0));
  dist_factor_squared_lengths(&mixing->u, lengths);
  for (int64_t row = 0; row < partition->rows; row++)
    lengths[row] = mixing->shrink[row] > 0 ? smaller(lengths[row], 1) : 1;
  forest_collect(partition->home, MPI_REPLACE, lengths, fraction);
  diagonal_entries(mixing->constraints, fraction, diagonal);
  TRY(form_restore_scalars(form, diagonal, solution->point[SIDE_PRIMAL]));
  for (int64_t v = 0; v < own.count; v++)
    if (mixing->constraints->balls[v].squared_radius == 0) diagonal[v] = -diagonal[v];
  TRY(slice_shares(factors->team, form->indices, diagonal, span_overlap(own, (Span){0, form->indices}).count,
                   of_blocks));
  TRY(dist_factor_collect(&mixing->u, (WholeRows){form->indices, factors->width, false, factors->v}));
  TRY(fit_rows(factors, of_blocks));
  couplings_restore(&mixing->couplings, factors);
  return LMIN_OK;
}
