/* Bounds on the entries of PSD blocks become the last rows of the Model, which the user does not see. Such a
 * row is <E, X> for the matrix E with ones at (i, j) and (j, i). So its multipliers are a symmetric matrix Z,
 * and the slack is C - A*y - Z. */
#include <inttypes.h>

#include "dist/machine.h"
#include "linalg/vector.h"
#include "model/assembly/draft.h"
#include "model/interval.h"

enum { BOUND_BYTES = 128 }; /* that loading takes for an entry */

static void list_bounded(Draft *draft, const double *lower, const double *upper) {
  Statement *statement = &draft->statement;
  for (int64_t k = 0; k < draft->shape.block_count && draft->team->code == LMIN_OK; k++) {
    const EntryBounds bounds = {k, lower ? lower[k] : -INFINITY, upper ? upper[k] : INFINITY};
    if (bounds.lo == -INFINITY && bounds.up == INFINITY) continue;
    const char *fault = !are_limits(2 * bounds.lo, 2 * bounds.up) ? "is NaN, or infinite on the wrong side"
                        : !block_is_matrix(&draft->shape.blocks[k])
                            ? "is finite, but only a PSD block takes one"
                            : NULL;
    if (fault)
      team_fail(draft->team, LMIN_ERROR_INPUT, "%s: a bound of block %" PRId64 " %s", draft_source(draft), k,
                fault);
    statement->bound_rows += block_size(&draft->shape.blocks[k]);
    (void)APPEND(&draft->pool, statement->bounded, statement->bounded_count, bounds);
  }
}

/* The limits of the held rows, once there are more of those. */
static LminCode extend_limits(Draft *draft, int64_t old_rows, double **limits) {
  const Span held = draft_held_rows(draft), old = span_overlap(held, (Span){0, old_rows});
  SCRATCH_POOL(scratch, draft->team);
  double *extended = POOL_NEW(&draft->pool, double, held.count);
  int64_t *wanted = POOL_NEW(&scratch, int64_t, old.count);
  TRY(team_agree(draft->team));
  for (int64_t k = 0; k < old.count; k++) wanted[k] = old.first + k;
  if (draft->is_sliced)
    TRY(slices_pull(draft->team, old_rows, *limits, wanted, old.count, sizeof(double), extended));
  else
    vector_copy(old.count, *limits, extended);
  *limits = extended;
  return LMIN_OK;
}

static void add_rows(Draft *draft, EntryBounds bounds, int64_t first_row) {
  const Block *block = &draft->shape.blocks[bounds.block];
  const Span rows = {first_row, block_size(block)}, held = draft_held_rows(draft);
  const Span limited = span_overlap(rows, held),
             own = span_overlap(rows, row_slice(draft->rows, draft->team));
  for (int64_t row = limited.first; row < span_end(limited); row++) {
    const Position at = triangle_position(block->order, row - first_row);
    draft->row_lo[row - held.first] = (at.i == at.j ? 1 : 2) * bounds.lo;
    draft->row_up[row - held.first] = (at.i == at.j ? 1 : 2) * bounds.up;
  }
  for (int64_t row = own.first; row < span_end(own); row++)
    draft_add_entry(draft, (Entry){row, block->first + row - first_row, 1, 0});
}

LminCode draft_bound_entries(Draft *draft, const double *lower, const double *upper) {
  const Statement *statement = &draft->statement;
  list_bounded(draft, lower, upper);
  int64_t row = draft->rows;
  draft->rows += statement->bound_rows;
  if (statement->bound_rows > 0 &&
      (draft->rows > INT32_MAX ||
       !machine_can_hold(BOUND_BYTES * (double)statement->bound_rows / draft->team->size)))
    team_fail(draft->team, LMIN_ERROR_INPUT,
              "%s: the bounded entries are too many for the limit of 2e9 rows, or for this machine",
              draft_source(draft));
  TRY(team_agree(draft->team));
  if (statement->bounded_count == 0) return LMIN_OK;
  TRY(extend_limits(draft, row, &draft->row_lo));
  TRY(extend_limits(draft, row, &draft->row_up));
  for (int64_t k = 0; k < statement->bounded_count; k++) {
    add_rows(draft, statement->bounded[k], row);
    row += block_size(&draft->shape.blocks[statement->bounded[k].block]);
  }
  return team_agree(draft->team);
}
