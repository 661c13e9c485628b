#include "io/curved_rows.h"

#include <float.h>
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

#include "dist/reduce.h"
#include "io/size_limits.h"
#include "io/text/dealer.h"
#include "linalg/enclosure.h"
#include "linalg/search.h"
#include "linalg/square_root.h"

/* A row with products, times the sign that makes it  a'x + x'Mx <= limit. */
typedef struct {
  int64_t row;
  int64_t heads[2];   /* the scalars of its one term that may be a cone's right side, or -1 */
  int64_t first, end; /* of its products */
  int64_t head_term;
  double sign;
  double objections; /* to a cone, over all ranks: its linear terms, and heads that may be negative */
} Constraint;

typedef struct {
  Pool pool;
  Draft *draft;
  CurvedRows *curved;
  int64_t count;
  Constraint *constraints;
  int64_t tie_count;
  double *ties; /* the right sides of the new rows */
} Restatement;

static int by_place(const void *left, const void *right) {
  const int order = by_two_keys(left, right);
  return order != 0 ? order : by_key(&((const Product *)left)->j, &((const Product *)right)->j);
}

/* Leaves one term for each i <= j. */
static void merge_products(CurvedRows *curved, Statement *statement) {
  Product *products = curved->products;
  int64_t kept = 0;
  for (Product *term = products; term && term < products + curved->product_count; term++)
    if (term->i > term->j) *term = (Product){term->row, term->j, term->i, term->value, term->line};
  if (products) qsort(products, (size_t)curved->product_count, sizeof *products, by_place);
  for (int64_t k = 0, next = 0; k < curved->product_count; k = next) {
    Product sum = products[k];
    for (next = k + 1; next < curved->product_count && by_place(&sum, &products[next]) == 0; next++) {
      const double value = sum.value + products[next].value;
      if (sum_error(sum.value, products[next].value, value) != 0) statement->rounding = INFINITY;
      sum.value = value;
    }
    if (sum.value != 0) products[kept++] = sum;
  }
  curved->product_count = kept;
}

static void refuse(const Restatement *work, int64_t line, const char *cause) {
  team_fail(work->pool.team, LMIN_ERROR_INPUT,
            "%s: line %" PRId64 ": the quadratic constraint is not convex: %s", draft_source(work->draft),
            line, cause);
}

static bool has_scalar(const Product *term, int64_t scalar) {
  return term->i == scalar || term->j == scalar;
}

/* The first negative square, or else negative product, if its scalars are in no other term. */
static void find_heads(const Product *products, Constraint *constraint) {
  const Product *first = products + constraint->first, *end = products + constraint->end, *found = NULL;
  int64_t *uses = constraint->heads;
  for (const Product *term = first; term && term < end; term++) {
    const bool stands_alone =
        (term == first || term[-1].i != term->i) && (term + 1 == end || term[1].i != term->i);
    if (constraint->sign * term->value < 0 && stands_alone && (!found || term->i == term->j)) found = term;
  }
  uses[0] = uses[1] = constraint->head_term = -1;
  for (const Product *term = first; found && term < end; term++)
    if (term != found && (has_scalar(term, found->i) || has_scalar(term, found->j))) return;
  if (found) uses[0] = found->i, uses[1] = found->j, constraint->head_term = found - products;
}

static void list_constraints(Restatement *work) {
  const CurvedRows *curved = work->curved;
  for (int64_t first = 0, end = 0; first < curved->product_count; first = end) {
    const int64_t row = curved->products[first].row;
    while (end < curved->product_count && curved->products[end].row == row) end++;
    const double lo = work->draft->row_lo[row], up = work->draft->row_up[row];
    if (isfinite(lo) && isfinite(up))
      refuse(work, curved->products[first].line, "it is an equation, or has a range");
    if (isinf(lo) && isinf(up)) continue;
    Constraint constraint = {row, .first = first, .end = end, .sign = isfinite(up) ? 1 : -1};
    find_heads(curved->products, &constraint);
    constraint.objections = (isfinite(up) ? up : lo) != 0;
    (void)APPEND(&work->pool, work->constraints, work->count, constraint);
  }
}

/* The entries and the bounds are spread over the ranks by now. */
static LminCode count_objections(Restatement *work) {
  const Draft *draft = work->draft;
  Constraint *all = gather_everywhere(&work->pool, work->constraints, work->count, sizeof *all, &work->count);
  double *found = POOL_NEW(&work->pool, double, work->count);
  int64_t *signed_scalars = NULL, count = 0;
  for (const Bounds *bounds = draft->bounds; bounds && bounds < draft->bounds + draft->bounds_count; bounds++)
    if (bounds->lo < 0) (void)APPEND(&work->pool, signed_scalars, count, bounds->scalar);
  TRY(team_agree(draft->team));
  if (count > 0) qsort(signed_scalars, (size_t)count, sizeof *signed_scalars, by_key);
  for (const Entry *entry = draft->entries; entry && entry < draft->entries + draft->entry_count; entry++) {
    const int64_t k = LAST_AT_MOST(Constraint, row, all, work->count, entry->row);
    if (k >= 0 && all[k].row == entry->row && entry->value != 0) found[k]++;
  }
  for (int64_t k = 0; k < work->count && count > 0; k++)
    for (int head = 0; head < 2; head++)
      found[k] +=
          bsearch(&all[k].heads[head], signed_scalars, (size_t)count, sizeof(int64_t), by_key) != NULL;
  reduce_sums(draft->team, found, work->count);
  for (int64_t k = 0; k < work->count; k++) all[k].objections += found[k];
  work->constraints = all;
  return LMIN_OK;
}

/* The new block has no entries yet. */
static Block *open_block(Restatement *work, Block block) {
  Shape *shape = &work->draft->shape;
  const Block *last = shape->block_count > 0 ? &shape->blocks[shape->block_count - 1] : NULL;
  block.first = last ? last->first + last->order : shape->scalars;
  block.order = 0;
  return APPEND(&work->draft->pool, shape->blocks, shape->block_count, block)
             ? &shape->blocks[shape->block_count - 1]
             : NULL;
}

/* Gives the block an entry that equals sum of values[k] x[scalars[k]] + constant. */
static void tie_entry(Restatement *work, Block *block, int64_t count, const int64_t *scalars,
                      const double *values, double constant) {
  Draft *draft = work->draft;
  const int64_t row = draft->rows + work->tie_count;
  draft_add_entry(draft, (Entry){row, block->first + block->order++, 1, 0});
  for (int64_t k = 0; k < count; k++) draft_add_entry(draft, (Entry){row, scalars[k], -values[k], 0});
  (void)APPEND(&work->pool, work->ties, work->tie_count, constant);
}

static void note_root(Statement *statement, double square, double root) {
  if (fma(root, root, -square) != 0) statement->rounding = fmax(statement->rounding, DBL_EPSILON);
}

/* |w|^2 <= q h^2, or q h k; or else  a'x + g t <= limit  with |w|^2 <= 2 t (g / 2), where g^2 is about the
 * limit. */
static Block *open_constraint(Restatement *work, const Constraint *constraint, bool is_cone) {
  Draft *draft = work->draft;
  const int64_t *heads = constraint->heads;
  const bool is_plain = is_cone && heads[0] == heads[1];
  Block *block = open_block(work, (Block){.kind = is_plain ? BLOCK_QUADRATIC : BLOCK_ROTATED});
  if (!block) return NULL;
  if (is_cone) {
    const double q = fabs(work->curved->products[constraint->head_term].value),
                 factor = is_plain ? sqrt(q) : q / 2;
    if (is_plain) note_root(&draft->statement, q, factor);
    tie_entry(work, block, 1, &heads[0], &factor, 0);
    if (!is_plain) tie_entry(work, block, 1, &heads[1], (double[]){1}, 0);
    return block;
  }
  const double limit = fabs((constraint->sign > 0 ? draft->row_up : draft->row_lo)[constraint->row]);
  const double unit = limit > 0 ? ldexp(1, ilogb(limit) / 2) : 1;
  draft_add_entry(draft, (Entry){constraint->row, block->first + block->order++, constraint->sign * unit, 0});
  tie_entry(work, block, 0, NULL, NULL, unit / 2);
  return block;
}

/* w = F'x for M = F F'. The terms of a column of M's lower triangle stand together, with its square first. */
static void add_constraint(Restatement *work, const Constraint *constraint) {
  const Product *products = work->curved->products;
  const bool is_cone = constraint->head_term >= 0 && constraint->objections == 0;
  const int64_t count = constraint->end - constraint->first;
  SCRATCH_POOL(scratch, work->pool.team);
  LowerPattern pattern = {0, POOL_NEW(&scratch, int64_t, count + 1), POOL_NEW(&scratch, int64_t, count)};
  int64_t *scalars = POOL_NEW(&scratch, int64_t, count), *lines = POOL_NEW(&scratch, int64_t, count),
          filled = 0;
  double *values = POOL_NEW(&scratch, double, count);
  for (int64_t k = constraint->first; k < constraint->end && scratch.team->code == LMIN_OK; k++) {
    if (products[k].i != products[k].j || (is_cone && k == constraint->head_term)) continue;
    if (constraint->sign * products[k].value < 0)
      refuse(work, products[k].line, "this square has the wrong sign");
    lines[pattern.order] = products[k].line;
    scalars[pattern.order++] = products[k].i;
  }
  for (int64_t k = constraint->first; k < constraint->end && scratch.team->code == LMIN_OK; k++) {
    if (is_cone && k == constraint->head_term) continue;
    const int64_t j = last_at_most(scalars, pattern.order, products[k].i),
                  i = last_at_most(scalars, pattern.order, products[k].j);
    if (j < 0 || scalars[j] != products[k].i || scalars[i] != products[k].j) {
      refuse(work, products[k].line, "a variable of this product has no square");
      return;
    }
    pattern.row[filled] = i;
    values[filled++] = constraint->sign * products[k].value / (i == j ? 1 : 2);
    pattern.start[j + 1] = filled;
  }
  if (scratch.team->code != LMIN_OK) return;
  const SquareRoot root = square_root_of(&scratch, pattern, values);
  if (root.indefinite_at >= 0) refuse(work, lines[root.indefinite_at], "its products outweigh this square");
  Block *block = scratch.team->code == LMIN_OK ? open_constraint(work, constraint, is_cone) : NULL;
  if (!root.is_diagonal) work->draft->statement.rounding = INFINITY;
  for (int64_t j = 0; block && j < pattern.order; j++) {
    const int64_t first = root.start[j], length = root.start[j + 1] - first;
    if (root.is_diagonal) note_root(&work->draft->statement, values[j], root.value[first]);
    for (int64_t k = first; k < first + length; k++) root.row[k] = scalars[root.row[k]];
    if (length > 0) tie_entry(work, block, length, root.row + first, root.value + first, 0);
  }
}

static void add_cones(Restatement *work) {
  const int64_t *member = work->curved->members;
  for (const Block *cone = work->curved->cones; cone && cone < work->curved->cones + work->curved->cone_count;
       cone++) {
    Block *block = open_block(work, *cone);
    for (int64_t k = 0; block && k < cone->order; k++) tie_entry(work, block, 1, member++, (double[]){1}, 0);
  }
}

static void add_ties(Restatement *work) {
  Draft *draft = work->draft;
  const double *lo = draft->row_lo, *up = draft->row_up;
  const int64_t stated = draft->rows;
  if (!draft_new_rows(draft, stated + work->tie_count)) return;
  for (int64_t i = 0; i < draft->rows; i++) {
    draft->row_lo[i] = i < stated ? lo[i] : work->ties[i - stated];
    draft->row_up[i] = i < stated ? up[i] : work->ties[i - stated];
  }
  const char *fault = size_fault(draft);
  if (fault)
    team_fail(draft->team, LMIN_ERROR_INPUT, "%s: the problem is too large: %s", draft_source(draft), fault);
}

LminCode curved_rows_add(CurvedRows *curved, Draft *draft) {
  Team *team = draft->team;
  TRY(team_agree(team));
  if (!broadcast_flag(team, curved->product_count + curved->cone_count > 0)) return LMIN_OK;
  Restatement work = {{.team = team}, draft, .curved = curved};
  merge_products(curved, &draft->statement);
  list_constraints(&work);
  if (count_objections(&work) == LMIN_OK && team->rank == 0) {
    for (int64_t k = 0; k < work.count && team->code == LMIN_OK; k++)
      add_constraint(&work, &work.constraints[k]);
    add_cones(&work);
    add_ties(&work);
  }
  pool_release(&work.pool);
  return dealer_share_outline(draft);
}
