#include "io/solution/solution_formats.h"

bool batch_next(const Contents *contents, Batch *batch) {
  const Part *last = contents->parts + contents->count;
  Part *begin = batch->end ? batch->end : contents->parts, *end = begin + 1;
  if (begin == last) return false;
  int64_t length = part_length(begin);
  for (; end < last && parts_share_a_vector(begin, end) && length + part_length(end) <= BATCH_VALUES; end++)
    length += part_length(end);
  *batch = (Batch){begin, end, length};
  return true;
}

/* To find a value's place costs more than to send it, so each rank fetches a slice for rank 0. */
LminCode batch_gather(const Model *model, const Solution *solution, Batch batch, double *values) {
  Team *team = model->team;
  SCRATCH_POOL(scratch, team);
  const Span own = even_slice(batch.length, team->rank, team->size);
  int64_t *indices = POOL_NEW(&scratch, int64_t, own.count), first = 0;
  double *slice = POOL_NEW(&scratch, double, own.count);
  Collection slices;
  if (!collection_open(&slices, team, own.count, &scratch)) return team_agree(team);
  for (const Part *part = batch.begin; part < batch.end; first += part_length(part++)) {
    const Span here = span_overlap(own, (Span){first, part_length(part)});
    for (int64_t k = here.first; k < span_end(here); k++)
      indices[k - own.first] = field_index(&part->field, k - first);
  }
  TRY(field_pull(model, &batch.begin->field, part_vector(batch.begin, solution), indices, own.count, slice));
  collection_gather(&slices, slice, sizeof *slice, values);
  return LMIN_OK;
}

static int64_t block_length(const BlockSet *blocks, int64_t block) {
  const int64_t order = blocks->parts[block]->field.order;
  return order * (blocks->arrays->factors->width + 1 + (blocks->is_compact ? 0 : order)) +
         (ARRAY_KINDS - ARRAY_I) *
             factor_array_length(blocks->arrays, blocks->parts[block]->field.block, ARRAY_VALUE);
}

bool block_batch_next(const BlockSet *blocks, BlockBatch *batch) {
  if (!blocks->arrays || batch->end == blocks->count) return false;
  *batch = (BlockBatch){batch->end, batch->end + 1, block_length(blocks, batch->end)};
  while (batch->end < blocks->count && batch->length + block_length(blocks, batch->end) <= BATCH_VALUES)
    batch->length += block_length(blocks, batch->end++);
  return true;
}

LminCode block_batch_gather(const BlockSet *blocks, BlockBatch batch, Pool *pool, FactorRows *rows) {
  const Factors *factors = blocks->arrays->factors;
  const int64_t first = blocks->parts[batch.begin]->field.block,
                end = blocks->parts[batch.end - 1]->field.block + 1;
  return factors_fetch(factors, factors_span(factors, first, pool->team->rank == 0 ? end : first), pool,
                       rows);
}
