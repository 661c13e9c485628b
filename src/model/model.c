#include "model/model.h"

#include <string.h>

#include "dist/random.h"
#include "dist/reduce.h"

void columns_drop(Pool *pool, const Columns *columns) {
  pool_drop(pool, columns->local);
  pool_drop(pool, columns->cost);
  pool_drop(pool, columns->start);
  pool_drop(pool, columns->row);
  pool_drop(pool, columns->value);
}

void model_destroy(Model *model) {
  if (!model) return;
  if (!model->is_twin) quadratic_release(NULL, &model->quadratic);
  if (!model->is_twin) layout_destroy(model->layout);
  pool_release(&model->pool);
}

static uint64_t mix_index(uint64_t hash, int64_t index) {
  return random_bits(hash ^ (uint64_t)index);
}

static uint64_t mix_value(uint64_t hash, double value) {
  uint64_t bits = 0;
  if (value != 0) memcpy(&bits, &value, sizeof bits); /* -0 is 0 */
  return random_bits(hash ^ bits);
}

static uint64_t hash_rows(const Model *model, uint64_t hash) {
  const Span held = model_held_rows(model);
  const double *lo = model_held_lo(model), *up = model_held_up(model);
  uint64_t sum = 0;
  for (int64_t k = 0; k < held.count; k++)
    sum += mix_value(mix_value(mix_index(0, held.first + k), lo[k]), up[k]);
  if (model_is_sliced(model)) reduce_array(model->team, &sum, 1, MPI_UINT64_T, MPI_SUM);
  return random_bits(hash ^ sum);
}

/* One hash passes through all rows, from rank to rank. */
static uint64_t chain_rows(const Model *model, uint64_t hash) {
  const Team *team = model->team;
  const bool is_sliced = model_is_sliced(model);
  const double *lo = model_held_lo(model), *up = model_held_up(model);
  if (is_sliced && team->rank > 0)
    MPI_Recv(&hash, 1, MPI_UINT64_T, team->rank - 1, 0, team->comm, MPI_STATUS_IGNORE);
  const int64_t count = model_held_rows(model).count;
  for (int64_t row = 0; row < count; row++) hash = mix_value(mix_value(hash, lo[row]), up[row]);
  if (is_sliced && team->rank + 1 < team->size)
    MPI_Send(&hash, 1, MPI_UINT64_T, team->rank + 1, 0, team->comm);
  if (is_sliced) MPI_Bcast(&hash, 1, MPI_UINT64_T, team->size - 1, team->comm);
  return hash;
}

/* This rank's part. */
static uint64_t hash_terms(const RankOnes *rank_ones, double sense) {
  const SlicedVectors *vectors = &rank_ones->vectors;
  uint64_t sum = 0;
  for (int64_t t = 0; t < rank_ones->count; t++) {
    const RankOne *term = &rank_ones->terms[t];
    const uint64_t hash = mix_value(mix_index(mix_index(0, t), term->row),
                                    (term->row == OBJECTIVE_ROW ? sense : 1) * term->weight);
    for (int64_t k = vectors->start[t]; k < vectors->start[t + 1]; k++)
      sum += mix_value(mix_index(hash, vectors->own.first + vectors->index[k]), vectors->value[k]);
  }
  return sum;
}

/* Columns are hashed one by one and added, so it does not matter which rank has which. */
static uint64_t hash_columns(const Model *model, double sense) {
  const Columns *columns = &model->columns;
  const Quadratic *q = &model->quadratic;
  uint64_t sum = hash_terms(&model->rank_ones, sense);
  for (int64_t k = 0; k < columns->count; k++) {
    uint64_t hash =
        mix_value(mix_index(0, layout_global(model->layout, columns->local[k])), sense * columns->cost[k]);
    if (k < model->layout->scalars) hash = mix_value(mix_value(hash, model->lo[k]), model->up[k]);
    if (quadratic_curves(q, k)) hash = mix_value(hash, sense * q->diagonal[k]);
    if (quadratic_couples(q, k))
      FOR_EACH_COUPLING (at, q, k)
        hash = mix_value(mix_index(hash, q->number[q->partner[at]]), sense * q->value[at]);
    for (int64_t at = columns->start[k]; at < columns->start[k + 1]; at++)
      hash = mix_value(mix_index(hash, columns->row[at]), columns->value[at]);
    sum += hash;
  }
  reduce_array(model->team, &sum, 1, MPI_UINT64_T, MPI_SUM);
  return sum;
}

uint64_t model_fingerprint_as(const Model *model, bool is_reversed, bool is_chained) {
  const double sense = is_reversed ? -1 : 1;
  const Shape *shape = &model->layout->shape;
  uint64_t hash = mix_index(mix_index(hash_columns(model, sense), shape->scalars), shape->block_count);
  for (int64_t k = 0; k < shape->block_count; k++) {
    hash = mix_index(mix_index(hash, shape->blocks[k].kind), shape->blocks[k].order);
    if (block_traits(&shape->blocks[k])->has_exponent) hash = mix_value(hash, shape->blocks[k].exponent);
  }
  hash = (is_chained ? chain_rows : hash_rows)(model, hash);
  return mix_value(mix_value(mix_index(hash, model->statement.is_dual), sense * model->statement.sign),
                   sense * model->offset);
}

uint64_t model_fingerprint(const Model *model) {
  return model_fingerprint_as(model, false, false);
}
