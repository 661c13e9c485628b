#include "io/solution/solution_batch.h"

#include "model/transfer.h"

bool batch_next(const Contents *contents, Batch *batch) {
  const Part *last = contents->parts + contents->count;
  Part *begin = batch->end ? batch->end : contents->parts, *end = begin + 1;
  if (begin == last) return false;
  int64_t length = begin->field.length;
  for (; end < last && parts_share_a_vector(begin, end) && length + end->field.length <= BATCH_VALUES; end++)
    length += end->field.length;
  *batch = (Batch){begin, end, length};
  return true;
}

static LminCode pull(const Model *model, Side side, const double *vector, const int64_t *indices,
                     int64_t count, double *values) {
  if (side == SIDE_DUAL) {
    for (int64_t k = 0; k < count; k++) values[k] = vector[indices[k]];
    return team_agree(model->team);
  }
  Transfer *transfer = NULL;
  TRY(transfer_create(model->layout, indices, count, &transfer));
  transfer_pull(transfer, vector, values);
  transfer_destroy(transfer);
  return LMIN_OK;
}

LminCode batch_gather(const Model *model, const Solution *solution, Batch batch, double *values) {
  Pool scratch = {.team = model->team};
  int64_t *indices = model->team->rank == 0 ? POOL_NEW(&scratch, int64_t, batch.length) : NULL, count = 0;
  for (const Part *part = batch.begin; indices && part < batch.end; part++)
    for (int64_t k = 0; k < part->field.length; k++) indices[count++] = field_index(&part->field, k);
  const Field *first = &batch.begin->field;
  const LminCode code = pull(model, first->side, part_vector(batch.begin, solution), indices, count, values);
  pool_release(&scratch);
  for (int64_t k = 0; code == LMIN_OK && k < count; k++)
    values[k] = first->factor * values[k] + 0.0; /* -0 becomes 0 */
  return code;
}
