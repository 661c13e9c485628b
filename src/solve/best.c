#include "solve/best.h"

#include "check/measure.h"
#include "dist/slices.h"
#include "linalg/vector.h"
#include "model/transfer.h"
#include "path/candidates.h"

static void destroy_unless_kept(const Best *best, Solution *solution) {
  if (solution != best->kept[PREFER_FEASIBLE].answer.solution &&
      solution != best->kept[PREFER_ACCURATE].answer.solution)
    solution_destroy(solution);
}

static void put(Best *best, Preference preference, Kept kept) {
  Solution *old = best->kept[preference].answer.solution;
  best->kept[preference] = kept;
  destroy_unless_kept(best, old);
}

void best_replace(Best *best, Kept kept) {
  for (Preference preference = 0; preference < PREFERENCE_COUNT; preference++) put(best, preference, kept);
}

void best_release(Best *best) {
  best_replace(best, (Kept){.is_judged = false});
}

void best_forget_measures(Best *best) {
  best->kept[PREFER_FEASIBLE].is_judged = best->kept[PREFER_ACCURATE].is_judged = false;
}

/* Nothing is known of the user's start, so its random test gets only a moment. */
static LminCode judge(const Best *best, Kept *kept) {
  Answer *answer = &kept->answer;
  if (kept->is_judged || !answer->solution) return LMIN_OK;
  answer->solution->status = LMIN_UNSOLVED;
  answer->evidence = (Evidence){CERTIFICATE_NONE, .has_eps = false};
  TRY(solution_measure(best->model, answer->solution,
                       (MeasureOptions){best->memory, .is_hurried = kept->path == PATH_COUNT},
                       &answer->measures, &answer->risk));
  kept->is_judged = true;
  return LMIN_OK;
}

static LminCode judge_kept(Best *best) {
  Kept *feasible = &best->kept[PREFER_FEASIBLE], *accurate = &best->kept[PREFER_ACCURATE];
  TRY(judge(best, feasible));
  if (accurate->answer.solution == feasible->answer.solution) *accurate = *feasible;
  return judge(best, accurate);
}

static int feasible_sides(const Kept *kept) {
  return kept->answer.measures.side[SIDE_PRIMAL].feasible + kept->answer.measures.side[SIDE_DUAL].feasible;
}

static double error_of(const Kept *kept) {
  return measures_error(&kept->answer.measures);
}

/* Whether this side of `one` is feasible, and that of `other` is not or has a worse value. */
static bool has_better_side(const Kept *one, const Kept *other, Side side) {
  const SideMeasure own = one->answer.measures.side[side], rival = other->answer.measures.side[side];
  return own.feasible && (!rival.feasible || (side == SIDE_PRIMAL ? 1 : -1) * (rival.value - own.value) > 0);
}

static bool has_any_better_side(const Kept *one, const Kept *other) {
  return has_better_side(one, other, SIDE_PRIMAL) || has_better_side(one, other, SIDE_DUAL);
}

/* The newer one wins a tie. */
static bool beats(const Kept *newer, const Kept *older, Preference preference) {
  if (!older->answer.solution) return true;
  const bool is_better = has_any_better_side(newer, older), is_worse = has_any_better_side(older, newer);
  if (preference == PREFER_FEASIBLE && feasible_sides(newer) != feasible_sides(older))
    return feasible_sides(newer) > feasible_sides(older);
  if (preference == PREFER_FEASIBLE && is_better != is_worse) return is_better;
  return !(error_of(older) < error_of(newer));
}

/* Where each of two answers has the better of one side, the x of one goes with the y of the other. */
static LminCode join_sides(const Best *best, const Kept *newer, const Kept *older, Kept *joined) {
  if (!older->answer.solution || !has_any_better_side(newer, older) || !has_any_better_side(older, newer))
    return LMIN_OK;
  const bool has_newer_x = has_better_side(newer, older, SIDE_PRIMAL);
  const Solution *with_y = (has_newer_x ? older : newer)->answer.solution;
  TRY(solution_copy(best->model, (has_newer_x ? newer : older)->answer.solution, &joined->answer.solution));
  vector_copy(model_side_size(best->model, SIDE_DUAL), with_y->point[SIDE_DUAL],
              joined->answer.solution->point[SIDE_DUAL]);
  joined->answer.solution->has[SIDE_DUAL] = true;
  return judge(best, joined);
}

static void keep_if_better(Best *best, Kept offered) {
  for (Preference preference = 0; offered.is_judged && preference < PREFERENCE_COUNT; preference++)
    if (beats(&offered, &best->kept[preference], preference)) put(best, preference, offered);
  destroy_unless_kept(best, offered.answer.solution);
}

LminCode best_offer(Best *best, Kept offered) {
  if (!offered.answer.solution) return LMIN_OK;
  for (Side side = 0; side < SIDE_COUNT; side++)
    best->is_refuted[side] |= offered.answer.evidence.is_refuted[side];
  Kept joined = {.path = offered.path};
  LminCode code = judge_kept(best);
  if (code == LMIN_OK) code = join_sides(best, &offered, &best->kept[PREFER_FEASIBLE], &joined);
  keep_if_better(best, offered);
  keep_if_better(best, joined);
  return code;
}

LminCode best_choose(Best *best, Preference preference, Kept **chosen) {
  TRY(judge_kept(best));
  Kept *feasible = &best->kept[PREFER_FEASIBLE], *accurate = &best->kept[PREFER_ACCURATE];
  const bool costs_little = feasible_sides(feasible) > feasible_sides(accurate) &&
                            error_of(feasible) <= LOSS_FOR_FEASIBILITY * error_of(accurate);
  *chosen = !feasible->answer.solution                      ? NULL
            : preference == PREFER_FEASIBLE || costs_little ? feasible
                                                            : accurate;
  return LMIN_OK;
}

/* The entries of S are stored by row, as how many each has, and then their columns and values. */
static LminCode visit_factors(Factors *factors, StateVisitor *visitor, Pool *scratch) {
  double *lengths = POOL_NEW(scratch, double, factors->count);
  TRY(team_agree(scratch->team));
  for (int64_t k = 0; k < factors->sparse_count; k++) lengths[factors->sparse[k].at.i - factors->first]++;
  int64_t width = factors->width, count = 0;
  state_integer(visitor, "width", &width, 0, INT32_MAX);
  visitor->item(visitor, "row_lengths", STATE_SLICE, lengths, factors->count);
  for (int64_t row = 0; row < factors->count; row++)
    if (lengths[row] >= 0 && lengths[row] <= (double)factors->indices)
      count += (int64_t)lengths[row];
    else
      visitor->refuse(visitor, "row_lengths");
  double(*entries)[2] = pool_take(scratch, count, sizeof *entries);
  TRY(visitor->loading ? factors_resize(factors, width, count) : team_agree(scratch->team));
  for (int64_t k = 0; k < count; k++)
    entries[k][0] = (double)factors->sparse[k].at.j, entries[k][1] = factors->sparse[k].value;
  visitor->item(visitor, "v", STATE_SLICE, factors->v, factors->count * width);
  visitor->item(visitor, "entries", STATE_SLICE, entries, 2 * count);
  for (int64_t row = 0, k = 0, i = factors->first; visitor->loading && row < factors->count; row++, i++)
    for (const int64_t end = k + (int64_t)lengths[row]; k < end; k++)
      if (entries[k][0] >= (double)factors->first_index[factors_block_of(factors, i)] &&
          entries[k][0] <= (double)i)
        factors->sparse[k] = (IndexedEntry){{i, (int64_t)entries[k][0]}, entries[k][1]};
      else
        visitor->refuse(visitor, "entries");
  return team_agree(scratch->team);
}

/* The second-order blocks of a plain part are stored one after the other, whichever ranks have them. */
static LminCode visit_cones(const Layout *layout, double *plain, StateVisitor *visitor, Pool *scratch) {
  const Block *blocks = layout->shape.blocks, *end = blocks + layout->shape.block_count;
  int64_t total = 0, number = 0;
  for (const Block *block = blocks; block < end; block++) total += block_is_matrix(block) ? 0 : block->order;
  const Span own = even_slice(total, layout->team->rank, layout->team->size);
  int64_t *coordinates = POOL_NEW(scratch, int64_t, own.count);
  double *values = POOL_NEW(scratch, double, own.count);
  TRY(team_agree(layout->team));
  for (const Block *block = blocks; block < end; block++)
    for (int64_t k = 0; !block_is_matrix(block) && k < block->order; k++, number++)
      if (span_has(own, number)) coordinates[number - own.first] = block->first + k;
  Transfer *transfer = NULL;
  TRY(transfer_create_plain(scratch, layout, coordinates, own.count, &transfer));
  transfer_pull(transfer, plain, values);
  visitor->item(visitor, "cones", STATE_SLICE, values, own.count);
  transfer_push(transfer, values, plain);
  return layout->team->code;
}

static LminCode visit_kept(const Model *model, Kept *kept, StateVisitor *visitor) {
  Solution *solution = kept->answer.solution;
  int64_t path = kept->path, is_factored = solution && solution->factors;
  state_integer(visitor, "path", &path, 0, PATH_COUNT);
  state_integer(visitor, "is_factored", &is_factored, 0, 1);
  TRY(model->team->code);
  if (visitor->loading) {
    TRY((is_factored ? solution_create_factored : solution_create)(model, &solution));
    *kept = (Kept){{.solution = solution}, (PathKind)path, false};
  }
  if (!solution) return LMIN_OK;
  state_flag(visitor, "has_x", &solution->has[SIDE_PRIMAL]);
  state_flag(visitor, "has_y", &solution->has[SIDE_DUAL]);
  const Span own = row_slice(model->rows, model->team);
  double *y = solution->point[SIDE_DUAL];
  visitor->item(visitor, "y", STATE_SLICE, y + own.first - model_held_rows(model).first, own.count);
  if (visitor->loading && !model_is_sliced(model)) TRY(share_slices(model->team, y, own.count, sizeof *y));
  visitor->item(visitor, "x", is_factored ? STATE_SLICE : STATE_USER_VECTOR, solution->point[SIDE_PRIMAL],
                is_factored ? model->layout->scalars : 0);
  SCRATCH_POOL(scratch, model->team);
  if (is_factored && shape_has_vector_block(&model->layout->shape))
    TRY(visit_cones(model->layout, solution->point[SIDE_PRIMAL], visitor, &scratch));
  return is_factored ? visit_factors(solution->factors, visitor, &scratch) : model->team->code;
}

LminCode best_visit(Best *best, StateVisitor *visitor) {
  static const char *const scopes[PREFERENCE_COUNT] = {"best_feasible", "best_accurate"};
  Kept *feasible = &best->kept[PREFER_FEASIBLE], *accurate = &best->kept[PREFER_ACCURATE];
  int64_t count =
      (feasible->answer.solution != NULL) + (accurate->answer.solution != feasible->answer.solution);
  visitor->scope = "best";
  state_integer(visitor, "count", &count, 0, PREFERENCE_COUNT);
  state_flag(visitor, "primal_is_refuted", &best->is_refuted[SIDE_PRIMAL]);
  state_flag(visitor, "dual_is_refuted", &best->is_refuted[SIDE_DUAL]);
  for (int64_t k = 0; k < count && k < PREFERENCE_COUNT; k++) {
    visitor->scope = scopes[k];
    TRY(visit_kept(best->model, &best->kept[k], visitor));
  }
  if (count == 1) *accurate = *feasible;
  return best->model->team->code;
}
