/* Where the values of a file go, as its blocks and the caller's are whole or factored. */
#include <inttypes.h>

#include "dist/machine.h"
#include "dist/reduce.h"
#include "io/solution/solution_formats.h"
#include "model/transfer.h"

/* Up to this order, the eigenvalues of a whole block take seconds. */
enum { MODERATE_ORDER = 4000 };

bool contents_suit_whole_check(const Contents *contents) {
  for (int64_t block = 0; block < contents->block_count; block++)
    if (contents->blocks[block]->field.order > MODERATE_ORDER) return false;
  return contents->form == READ_TO_CHECK;
}

LminCode contents_begin_solution(Contents *contents, bool has_factors) {
  const Model *model = contents->model;
  const bool is_too_large =
      reduce_any(model->team, !machine_can_hold(sizeof(double) * (double)model->layout->size));
  const bool is_factored = contents->form != READ_WHOLE && (has_factors || is_too_large);
  TRY((is_factored ? solution_create_factored : solution_create)(model, &contents->solution));
  if (!is_factored && has_factors) TRY(factors_create(model, &contents->loose_factors));
  if (is_factored || has_factors)
    contents->draft = factor_draft_begin(is_factored ? contents->solution->factors : contents->loose_factors);
  return team_agree(model->team);
}

LminCode solution_push(const Model *model, const int64_t *coordinates, const double *values, int64_t count,
                       double *share) {
  Transfer *transfer = NULL;
  TRY(transfer_create(model->layout, coordinates, count, &transfer));
  transfer_push(transfer, values, share);
  transfer_destroy(transfer);
  return LMIN_OK;
}

LminCode contents_push(Contents *contents, int64_t *coordinates, const double *values, int64_t count,
                       double *share) {
  const Layout *layout = contents->model->layout;
  for (int64_t k = 0; contents->solution->factors && k < count; k++) {
    const int64_t block = shape_block_of(&layout->shape, coordinates[k]);
    if (block < 0) continue;
    const Block *matrix = &layout->shape.blocks[block];
    const Position at = triangle_position(matrix->order, coordinates[k] - matrix->first);
    if (values[k] != 0) factor_draft_add(&contents->draft, block, at.i, at.j, values[k]);
    coordinates[k] = -1;
  }
  return solution_push(contents->model, coordinates, values, count, share);
}

static LminCode assemble(Contents *contents, const char *path) {
  const Factors *factors = contents->draft.factors;
  Position twice = {-1, -1};
  TRY(factor_draft_assemble(&contents->draft, &twice));
  const int64_t block = factors_block_of(factors, twice.i);
  for (int64_t k = 0; k < contents->block_count; k++)
    if (contents->blocks[k]->field.block == block)
      team_fail(factors->team, LMIN_ERROR_INPUT,
                "%s: the sparse part of %s has the entry (%" PRId64 ", %" PRId64
                "), counted from 0, twice; (i, j) and (j, i) are one entry, so give one triangle only",
                path, contents->blocks[k]->field.name, twice.i - factors->first_index[block],
                twice.j - factors->first_index[block]);
  return team_agree(factors->team);
}

LminCode contents_finish_factors(Contents *contents, const char *path) {
  FactorDraft *draft = &contents->draft;
  Solution *solution = contents->solution;
  bool has_whole = false, has_factored = false;
  for (int64_t k = 0; k < contents->block_count; k++) {
    const Part *part = contents->blocks[k];
    has_whole |= draft->is_whole[part->field.block] = part->is_read && !part->is_factored;
    has_factored |= part->is_factored;
  }
  TRY(assemble(contents, path));
  if (!solution->factors)
    return factors_expand(draft->factors, contents->model->layout, draft->is_whole,
                          solution->point[SIDE_PRIMAL]);
  const bool holds_ray = contents->status == LMIN_INFEASIBLE;
  if (!holds_ray && !(has_whole && (!has_factored || contents_suit_whole_check(contents))))
    return has_whole ? factor_draft_absorb_whole_blocks(draft) : LMIN_OK;
  const LminCode code = solution_expand(contents->model, solution, &contents->solution);
  solution_destroy(solution);
  return code;
}
