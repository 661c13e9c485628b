/* From the caller's arrays to a Model. */
#include "api/arrays.h"

#include <inttypes.h>
#include <limits.h>
#include <math.h>
#include <string.h>

#include "dist/reduce.h"
#include "dist/slices.h"
#include "io/size_limits.h"
#include "model/rows/row_slices.h"

/* LminProblem as it was first released. A caller's may be shorter than today's, but not than this. */
#define FIRST_PROBLEM_SIZE (offsetof(LminProblem, entries) + sizeof(const LminEntry *))

static void check_limits(Team *team, int64_t first, int64_t rows, const double *lower, const double *upper) {
  if (rows > 0 && (!lower || !upper)) REFUSE(team, "the rows' limits are NULL");
  for (int64_t row = 0; team->code == LMIN_OK && row < rows; row++)
    if (!are_limits(lower[row], upper[row]))
      REFUSE(team, "row %" PRId64 " has the limits %g and %g", first + row, lower[row], upper[row]);
}

LminCode arrays_check_row_limits(Team *team, int64_t rows, const double *lower, const double *upper) {
  check_limits(team, 0, rows, lower, upper);
  TRY(require_same_bytes(team, lower, (size_t)rows * sizeof *lower, "the rows' lower limits"));
  return require_same_bytes(team, upper, (size_t)rows * sizeof *upper, "the rows' upper limits");
}

static double *take_shares(Draft *draft, int64_t count, const double *share) {
  int64_t total = 0;
  if (!draft->is_sliced) return gather_everywhere(&draft->pool, share, count, sizeof *share, &total);
  double *slice = POOL_NEW(&draft->pool, double, draft_held_rows(draft).count);
  slice_shares(draft->team, draft->rows, share, count, slice);
  return slice;
}

LminCode arrays_take_row_shares(Draft *draft, int64_t count, const double *lower, const double *upper) {
  Team *team = draft->team;
  if (count < 0 || count > draft->rows)
    REFUSE(team, "rank %d cannot have a share of %" PRId64 " rows", team->rank, count);
  TRY(team_agree(team));
  const int64_t total = reduce_count(team, count);
  if (total != draft->rows)
    REFUSE(team, "the ranks' shares add up to %" PRId64 " rows, but there are %" PRId64, total, draft->rows);
  check_limits(team, reduce_count_before(team, count), count, lower, upper);
  TRY(team_agree(team));
  draft->row_lo = take_shares(draft, count, lower);
  draft->row_up = take_shares(draft, count, upper);
  return team->code;
}

void arrays_check_finite(Team *team, const double *values, int64_t count, const char *what) {
  if (count > 0 && !values) REFUSE(team, "rank %d: %s is NULL", team->rank, what);
  for (int64_t k = 0; team->code == LMIN_OK && k < count; k++)
    if (!isfinite(values[k])) REFUSE(team, "%s is not finite at index %" PRId64, what, k);
}

void arrays_check_counts(Team *team, const int64_t *counts, size_t count) {
  for (size_t k = 0; k < count; k++)
    if (counts[k] < 0 || counts[k] > MOST_ITEMS) REFUSE(team, "%" PRId64 " cannot be a count", counts[k]);
}

void arrays_copy_struct(Team *team, const void *given, size_t least, const char *what, const char *type,
                        void *copy, size_t most) {
  const size_t size = given ? *(const size_t *)given : 0;
  if (!given)
    REFUSE(team, "the %s is NULL", what);
  else if (size < least || size > most)
    REFUSE(team, "the %s's `size` is %zu: set it to sizeof(%s), with a header no newer than %s", what, size,
           type, lmin_version());
  else
    memcpy(copy, given, size);
}

/* The coordinate that an entry names, or -1. */
static int64_t coordinate_of(const Shape *shape, const LminEntry *entry) {
  if (entry->block < LMIN_SCALARS || entry->block >= shape->block_count || entry->i < 0 || entry->j < 0)
    return -1;
  if (entry->block == LMIN_SCALARS) return entry->i < shape->scalars && entry->j == 0 ? entry->i : -1;
  const Block *block = &shape->blocks[entry->block];
  if (entry->i >= block->order || entry->j >= (block_is_matrix(block) ? block->order : 1)) return -1;
  return block->first + triangle_index(block->order, entry->i, entry->j);
}

static void add_entry(Draft *draft, LminEntry entry) {
  const int64_t coordinate = coordinate_of(&draft->shape, &entry);
  const bool is_inside = coordinate >= 0 && entry.row >= LMIN_OBJECTIVE && entry.row < draft->rows;
  if (!is_inside || !isfinite(entry.value))
    REFUSE(draft->team,
           "rank %d: the entry with row %" PRId64 ", block %" PRId64 ", i %" PRId64 " and j %" PRId64
           " is %s",
           draft->team->rank, entry.row, entry.block, entry.i, entry.j,
           is_inside ? "not finite" : "out of range");
  else if (entry.row == LMIN_OBJECTIVE)
    draft_add_entry(draft, (Entry){OBJECTIVE_ROW, coordinate, draft->statement.sign * entry.value, 0});
  else
    draft_add_entry(draft, (Entry){entry.row, coordinate, entry.value, 0});
}

void arrays_add_entries(Draft *draft, int64_t count, const LminEntry *entries) {
  if (count < 0 || (count > 0 && !entries))
    REFUSE(draft->team, "rank %d: the entries are NULL, or their count is negative", draft->team->rank);
  for (int64_t k = 0; draft->team->code == LMIN_OK && k < count; k++) add_entry(draft, entries[k]);
}

LminCode arrays_blame_caller(Team *team, LminCode code) {
  if (code == LMIN_ERROR_INPUT) team->code = LMIN_ERROR_ARGUMENT;
  return team->code;
}

static void add_column(Draft *draft, const LminProblem *problem, int64_t k, int64_t scalar) {
  Team *team = draft->team;
  const int64_t start = problem->column_start[k], end = problem->column_start[k + 1];
  if (start < 0 || end < start)
    REFUSE(team, "rank %d: column_start falls at scalar %" PRId64, team->rank, scalar);
  if (end > start && (!problem->column_row || !problem->column_value))
    REFUSE(team, "rank %d: column_row or column_value is NULL", team->rank);
  for (int64_t at = start; team->code == LMIN_OK && at < end; at++) {
    if (problem->column_row[at] < 0)
      REFUSE(team, "rank %d: scalar %" PRId64 " has an entry in a negative row", team->rank, scalar);
    add_entry(draft,
              (LminEntry){problem->column_row[at], LMIN_SCALARS, scalar, 0, problem->column_value[at]});
  }
}

static void add_scalars(Draft *draft, const LminProblem *problem, int64_t first) {
  for (int64_t k = 0; draft->team->code == LMIN_OK && k < problem->scalars; k++) {
    const Bounds bounds = {first + k, problem->lower ? problem->lower[k] : 0,
                           problem->upper ? problem->upper[k] : INFINITY};
    if (!are_limits(bounds.lo, bounds.up))
      REFUSE(draft->team, "scalar %" PRId64 " has the bounds %g and %g", bounds.scalar, bounds.lo, bounds.up);
    if (bounds.lo != 0 || bounds.up != INFINITY) draft_add_bounds(draft, bounds);
    if (problem->cost && problem->cost[k] != 0)
      add_entry(draft, (LminEntry){LMIN_OBJECTIVE, LMIN_SCALARS, first + k, 0, problem->cost[k]});
    if (problem->column_start) add_column(draft, problem, k, first + k);
  }
}

static void add_term(Draft *draft, LminTerm term) {
  const bool is_inside = term.row >= LMIN_OBJECTIVE && term.row < draft->rows && term.block >= 0 &&
                         term.block < draft->shape.block_count &&
                         block_is_matrix(&draft->shape.blocks[term.block]);
  if (!is_inside || !isfinite(term.weight))
    REFUSE(draft->team, "term %" PRId64 " %s", draft->term_count,
           is_inside ? "has a weight that is not finite" : "is not in a row and a PSD block");
  const double sign = term.row == LMIN_OBJECTIVE ? draft->statement.sign : 1;
  (void)APPEND(&draft->pool, draft->terms, draft->term_count,
               (RankOne){term.row, term.block, .weight = sign * term.weight});
}

static void add_term_entry(Draft *draft, LminTermEntry entry) {
  const bool is_inside = entry.term >= 0 && entry.term < draft->term_count && entry.i >= 0 &&
                         entry.i < draft->shape.blocks[draft->terms[entry.term].block].order;
  if (!is_inside || !isfinite(entry.value))
    REFUSE(draft->team, "rank %d: the entry %" PRId64 " of term %" PRId64 " is %s", draft->team->rank,
           entry.i, entry.term, is_inside ? "not finite" : "out of range");
  (void)APPEND(&draft->pool, draft->term_entries, draft->term_entry_count,
               (TermEntry){(int32_t)entry.term, (int32_t)entry.i, entry.value});
}

static void add_terms(Draft *draft, const LminProblem *problem) {
  Team *team = draft->team;
  for (int64_t t = 0; team->code == LMIN_OK && t < problem->term_count; t++)
    add_term(draft, problem->terms[t]);
  for (int64_t k = 0; team->code == LMIN_OK && k < problem->term_entry_count; k++)
    add_term_entry(draft, problem->term_entries[k]);
}

static void add_quadratic(Draft *draft, const LminProblem *problem) {
  Team *team = draft->team;
  if (problem->quadratic_count < 0 || (problem->quadratic_count > 0 && !problem->quadratic))
    REFUSE(team, "rank %d: the entries of Q are NULL, or their count is negative", team->rank);
  for (int64_t k = 0; team->code == LMIN_OK && k < problem->quadratic_count; k++) {
    const LminQuadraticEntry entry = problem->quadratic[k];
    const Span scalars = {0, draft->shape.scalars};
    const bool is_inside = span_has(scalars, entry.i) && span_has(scalars, entry.j);
    if (is_inside && isfinite(entry.value))
      draft_add_quadratic(draft, entry.i, entry.j, draft->statement.sign * entry.value, 0);
    else
      REFUSE(team, "rank %d: the entry of Q with i %" PRId64 " and j %" PRId64 " is %s", team->rank, entry.i,
             entry.j, is_inside ? "not finite" : "out of range");
  }
}

static Block block_at(const LminProblem *problem, int64_t k) {
  _Static_assert((int)LMIN_CONE_DUAL_POWER == (int)BLOCK_KINDS - 1, "LminCone has the numbers of BlockKind");
  return (Block){(BlockKind)problem->block_cone[k], problem->block_order[k],
                 .exponent = problem->block_exponent ? problem->block_exponent[k] : 0};
}

static LminCode check_terms(Team *team, const LminProblem *problem) {
  if (problem->term_count < 0 || problem->term_count > MOST_TERMS || problem->term_entry_count < 0)
    REFUSE(team, "term_count or term_entry_count is out of range");
  if ((problem->term_count > 0 && !problem->terms) ||
      (problem->term_entry_count > 0 && !problem->term_entries))
    REFUSE(team, "rank %d: terms or term_entries is NULL", team->rank);
  TRY(require_same_bytes(team, &problem->term_count, sizeof problem->term_count, "term_count"));
  return require_same_bytes(team, problem->terms, (size_t)problem->term_count * sizeof(LminTerm),
                            "the terms");
}

static LminCode check_blocks(Team *team, const LminProblem *problem) {
  if (problem->blocks > 0 && (!problem->block_cone || !problem->block_order))
    REFUSE(team, "block_cone or block_order is NULL");
  double coordinates = 0;
  for (int64_t k = 0; team->code == LMIN_OK && k < problem->blocks; k++) {
    const LminCone cone = problem->block_cone[k];
    const int64_t order = problem->block_order[k];
    coordinates += (double)order * (cone == LMIN_CONE_PSD ? (double)order / 2 : 1);
    const Block block = block_at(problem, k);
    if ((unsigned)cone >= BLOCK_KINDS)
      REFUSE(team, "block %" PRId64 " has an unknown cone", k);
    else if (!block_exponent_is_valid(&block))
      REFUSE(team, "block %" PRId64 " cannot have the exponent %g", k, block.exponent);
    else if (order < block_traits(&block)->least_order || order > block_traits(&block)->most_order ||
             order > INT_MAX || coordinates > (double)MOST_ITEMS)
      REFUSE(team, "block %" PRId64 " cannot have the order %" PRId64, k, order);
  }
  const size_t blocks = (size_t)problem->blocks;
  TRY(require_same_bytes(team, problem->block_cone, blocks * sizeof(LminCone), "the blocks' cones"));
  for (int k = 0; k < 3; k++) {
    const double *bounds = k == 0   ? problem->block_lower
                           : k == 1 ? problem->block_upper
                                    : problem->block_exponent;
    const size_t bytes = bounds ? blocks * sizeof *bounds : 0;
    TRY(require_same_bytes(team, &bytes, sizeof bytes,
                           k < 2 ? "whether the blocks have bounds" : "whether the blocks have exponents"));
    TRY(require_same_bytes(team, bounds, bytes, k < 2 ? "the blocks' bounds" : "the blocks' exponents"));
  }
  return require_same_bytes(team, problem->block_order, blocks * sizeof(int64_t), "the blocks' orders");
}

/* Copies the caller's struct, and checks all that must be the same on all ranks. */
static LminCode check_outline(Team *team, const LminProblem *given, LminProblem *problem) {
  arrays_copy_struct(team, given, FIRST_PROBLEM_SIZE, "problem", "LminProblem", problem, sizeof *problem);
  const int64_t counts[] = {problem->maximise != 0, problem->rows, problem->blocks, problem->scalars};
  arrays_check_counts(team, counts, sizeof counts / sizeof *counts);
  if (!isfinite(problem->offset)) REFUSE(team, "the offset is not finite");
  TRY(require_same_bytes(team, counts, 3 * sizeof *counts, "the sense, or the number of rows or blocks"));
  TRY(require_same_bytes(team, &problem->offset, sizeof problem->offset, "the offset"));
  TRY(check_blocks(team, problem));
  TRY(check_terms(team, problem));
  const bool has_shares = problem->has_row_shares != 0;
  TRY(require_same_bytes(team, &has_shares, sizeof has_shares, "has_row_shares"));
  return has_shares ? LMIN_OK
                    : arrays_check_row_limits(team, problem->rows, problem->row_lower, problem->row_upper);
}

static LminCode copy_outline(Draft *draft, const LminProblem *problem, int64_t scalars) {
  draft->statement.sign = problem->maximise ? -1 : 1;
  draft->offset = draft->statement.sign * problem->offset;
  draft->rows = problem->rows;
  draft->shape = (Shape){scalars, problem->blocks, POOL_NEW(&draft->pool, Block, problem->blocks), 0};
  TRY(team_agree(draft->team));
  for (int64_t k = 0; k < problem->blocks; k++) draft->shape.blocks[k] = block_at(problem, k);
  shape_number(&draft->shape);
  draft->is_sliced = problem->has_row_shares;
  if (problem->has_row_shares)
    return arrays_take_row_shares(draft, problem->row_share, problem->row_lower, problem->row_upper);
  draft->row_lo = POOL_COPY(&draft->pool, problem->row_lower, problem->rows);
  draft->row_up = POOL_COPY(&draft->pool, problem->row_upper, problem->rows);
  return LMIN_OK;
}

static LminCode set_problem(LminSolver *solver, const LminProblem *given) {
  Team *team = &solver->team;
  team_enter(team, PHASE_READ);
  LminProblem problem = {0};
  TRY(check_outline(team, given, &problem));
  const int64_t first_scalar = reduce_count_before(team, problem.scalars);
  Draft draft = draft_begin(team);
  copy_outline(&draft, &problem, reduce_count(team, problem.scalars));
  add_scalars(&draft, &problem, first_scalar);
  arrays_add_entries(&draft, problem.entry_count, problem.entries);
  add_terms(&draft, &problem);
  add_quadratic(&draft, &problem);
  if (team_agree(team) == LMIN_OK) draft_bound_entries(&draft, problem.block_lower, problem.block_upper);
  Model *model = NULL;
  TRY(arrays_blame_caller(team, draft_assemble(&draft, solver->options.settings.grid_order, &model)));
  return arrays_blame_caller(team, solver_adopt(solver, model, "the caller's arrays"));
}

LminCode lmin_set_problem(LminSolver *solver, const LminProblem *problem) {
  return SOLVER_CALL(solver, set_problem(solver, problem));
}
