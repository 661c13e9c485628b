/* Where the values of a file go, as its blocks and the caller's are whole or factored. */
#include <inttypes.h>

#include "dist/machine.h"
#include "dist/reduce.h"
#include "io/solution/solution_formats.h"
#include "model/transfer.h"

enum { MODERATE_ORDER = 4000 }; /* up to it, the eigenvalues of a whole block take seconds */

bool contents_suit_whole_check(const Contents *contents) {
  const BlockSet *blocks = &contents->blocks[OF_POINT];
  for (int64_t block = 0; block < blocks->count; block++)
    if (blocks->parts[block]->field.order > MODERATE_ORDER) return false;
  return contents->form == READ_TO_CHECK;
}

/* `factors` is NULL where the solution is whole. */
static LminCode begin_draft(const Model *model, Factors *factors, BlockSet *blocks) {
  if (!factors) TRY(factors_create(model, &blocks->loose_factors));
  blocks->draft = factor_draft_begin(factors ? factors : blocks->loose_factors);
  return team_agree(model->team);
}

LminCode contents_begin_solution(Contents *contents, bool has_factors) {
  const Model *model = contents->model;
  const bool is_too_large =
      reduce_any(model->team, !machine_can_hold(sizeof(double) * (double)model->layout->size));
  const bool is_factored = contents->form != READ_WHOLE && (has_factors || is_too_large);
  TRY((is_factored ? solution_create_factored : solution_create)(model, &contents->solution));
  if (!is_factored && (!has_factors || contents->blocks[OF_POINT].count == 0)) return LMIN_OK;
  Solution *solution = contents->solution;
  if (is_factored) TRY(solution_add_ray(model, solution));
  TRY(begin_draft(model, solution->factors, &contents->blocks[OF_POINT]));
  return contents->blocks[OF_RAY].count > 0
             ? begin_draft(model, solution->ray_factors, &contents->blocks[OF_RAY])
             : LMIN_OK;
}

LminCode solution_push(const Model *model, const int64_t *coordinates, const double *values, int64_t count,
                       double *share) {
  Transfer *transfer = NULL;
  SCRATCH_POOL(scratch, model->team);
  TRY(transfer_create(&scratch, model->layout, coordinates, count, &transfer));
  transfer_push(transfer, values, share);
  return LMIN_OK;
}

LminCode contents_push(Contents *contents, const Part *part, int64_t *coordinates, const double *values,
                       int64_t count) {
  const Layout *layout = contents->model->layout;
  double *vector = part_vector(part, contents->solution);
  if (!contents->solution->factors) return solution_push(contents->model, coordinates, values, count, vector);
  for (int64_t k = 0; k < count; k++) {
    const int64_t block = shape_block_of(&layout->shape, coordinates[k]);
    if (block < 0 || !block_is_matrix(&layout->shape.blocks[block])) continue;
    const Block *matrix = &layout->shape.blocks[block];
    const Position at = triangle_position(matrix->order, coordinates[k] - matrix->first);
    if (values[k] != 0) factor_draft_add(part_draft(part, contents), block, at.i, at.j, values[k]);
    coordinates[k] = -1;
  }
  Transfer *transfer = NULL;
  SCRATCH_POOL(scratch, layout->team);
  TRY(transfer_create_plain(&scratch, layout, coordinates, count, &transfer));
  transfer_push(transfer, values, vector);
  return LMIN_OK;
}

static LminCode assemble(BlockSet *blocks, const char *path) {
  const Factors *factors = blocks->draft.factors;
  for (int64_t k = 0; k < blocks->count; k++) {
    const Part *part = blocks->parts[k];
    blocks->draft.is_whole[part->field.block] = part->is_read && !part->is_factored;
  }
  Position twice = {-1, -1};
  TRY(factor_draft_assemble(&blocks->draft, &twice));
  const int64_t block = factors_block_of(factors, twice.i);
  for (int64_t k = 0; k < blocks->count; k++)
    if (blocks->parts[k]->field.block == block)
      team_fail(factors->team, LMIN_ERROR_INPUT,
                "%s: the sparse part of %s has the entry (%" PRId64 ", %" PRId64
                "), counted from 0, twice; (i, j) and (j, i) are one entry, so give one triangle only",
                path, blocks->parts[k]->field.name, twice.i - factors->first_index[block],
                twice.j - factors->first_index[block]);
  return team_agree(factors->team);
}

LminCode contents_finish_factors(Contents *contents, const char *path) {
  Solution *solution = contents->solution;
  bool has_whole = false, has_factored = false, holds_ray = contents->status == LMIN_INFEASIBLE;
  for (const Part *part = contents->parts; part < contents->parts + contents->count; part++) {
    has_whole |= part->field.block >= 0 && part->is_read && !part->is_factored;
    has_factored |= part->is_factored;
    holds_ray |= part->is_ray && part->is_read;
  }
  for (BlockSet *blocks = contents->blocks; blocks < contents->blocks + BLOCK_SETS && blocks->draft.factors;
       blocks++) {
    TRY(assemble(blocks, path));
    if (!solution->factors)
      TRY(factors_expand(blocks->draft.factors, contents->model->layout, blocks->draft.is_whole,
                         part_vector(blocks->parts[0], solution)));
  }
  if (!solution->factors || !has_whole) return LMIN_OK;
  /* Factoring a whole block would round the zeros that a ray needs. */
  if (!holds_ray && has_factored && !contents_suit_whole_check(contents))
    return factor_draft_absorb_whole_blocks(&contents->blocks[OF_POINT].draft);
  const LminCode code = solution_expand(contents->model, solution, &contents->solution);
  solution_destroy(solution);
  return code;
}
