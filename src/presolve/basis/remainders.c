/* With the remainder r = v + sum of w_j v_j in the place of a vector v, the variable of v stays as it is, and
 * adds w_j times itself to that of each v_j. Those are free, so no bound or sign is touched. */
#include <stdlib.h>

#include "dist/reduce.h"
#include "presolve/basis/basis.h"

/* Where a member's variable is on this rank, or -1. */
static int64_t own_place(const Basis *basis, int64_t index) {
  const Layout *layout = basis->from->layout;
  const Span held = basis->kind == BASIS_OF_ROWS ? model_held_rows(basis->from)
                                                 : (Span){layout->first_scalar, layout->scalars};
  return span_has(held, index) ? index - held.first : -1;
}

static void add_remainder(const Basis *basis, const Remainder *remainder, int64_t index, double sign,
                          Draft *draft) {
  const bool is_row = basis->kind == BASIS_OF_ROWS;
  const Interval limits = interval_times(remainder->limits, sign);
  const int64_t place = own_place(basis, index);
  if (is_row && place >= 0) {
    draft->row_lo[place] = limits.lo;
    draft->row_up[place] = limits.up;
  }
  if (draft->team->rank > 0) return;
  if (!is_row && limits.lo != 0) draft_add_entry(draft, (Entry){OBJECTIVE_ROW, index, limits.lo, 0});
  for (int64_t k = 0; k < remainder->component_count; k++) {
    const Component part = remainder->components[k];
    draft_add_entry(
        draft, (Entry){is_row ? index : part.position, is_row ? part.position : index, sign * part.value, 0});
  }
}

/* `replaced` ascends. */
static void drop_replaced(const Basis *basis, const int64_t *replaced, int64_t count, Draft *draft) {
  int64_t kept = 0;
  for (int64_t k = 0; k < draft->entry_count; k++) {
    const Entry entry = draft->entries[k];
    const int64_t index = basis->kind == BASIS_OF_ROWS ? entry.row : entry.coordinate;
    if (!bsearch(&index, replaced, (size_t)count, sizeof index, by_key)) draft->entries[kept++] = entry;
  }
  draft->entry_count = kept;
}

LminCode remainders_draft(Basis *basis, const Model *view, Draft *draft) {
  const Dependence *dependence = &basis->dependence;
  const Side side = basis->kind == BASIS_OF_ROWS ? SIDE_DUAL : SIDE_PRIMAL;
  TRY(dependence_find(view, side, basis->pool, &basis->dependence));
  if (dependence->count == 0) return LMIN_OK;
  *draft = draft_from_model(basis->from);
  int64_t *replaced = POOL_NEW(&draft->pool, int64_t, 2 * dependence->count), count = 0;
  TRY(team_agree(view->team));
  const Remainder *const end = dependence->remainders + dependence->count;
  for (const Remainder *remainder = dependence->remainders; remainder < end; remainder++) {
    replaced[count++] = remainder->member.index;
    if (remainder->member.twin >= 0) replaced[count++] = remainder->member.twin;
  }
  qsort(replaced, (size_t)count, sizeof *replaced, by_key);
  drop_replaced(basis, replaced, count, draft);
  for (const Remainder *remainder = dependence->remainders; remainder < end; remainder++) {
    add_remainder(basis, remainder, remainder->member.index, 1, draft);
    if (remainder->member.twin >= 0) add_remainder(basis, remainder, remainder->member.twin, -1, draft);
  }
  return LMIN_OK;
}

static double value_of(const Basis *basis, Member member, const double *vector) {
  const int64_t place = own_place(basis, member.index), twin = own_place(basis, member.twin);
  const double own = (place >= 0 ? vector[place] : 0) - (twin >= 0 ? vector[twin] : 0);
  return basis->kind == BASIS_OF_ROWS && !model_is_sliced(basis->from) ? own
                                                                       : reduce_sum(basis->from->team, own);
}

/* Of two twins, the one moves whose bound is not in the way. */
static void move(const Basis *basis, Member member, double step, double *vector) {
  const bool by_twin = member.twin >= 0 && interval_excess(member.signs, step) > 0;
  const int64_t place = own_place(basis, by_twin ? member.twin : member.index);
  if (place >= 0) vector[place] += by_twin ? -step : step;
}

void remainders_map(const Basis *basis, bool restoring, double *vector) {
  const int64_t count = basis->dependence.count;
  for (int64_t r = 0; r < count; r++) {
    const Remainder *remainder = &basis->dependence.remainders[restoring ? r : count - 1 - r];
    const double value = (restoring ? 1 : -1) * value_of(basis, remainder->member, vector);
    for (int64_t k = 0; k < remainder->addend_count; k++)
      move(basis, remainder->addends[k].member, remainder->addends[k].weight * value, vector);
  }
}
