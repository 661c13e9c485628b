/* Problems made from their answer: choose x, y and a slack s with <x,s> = 0, then b = A x and c = s + A*y, so
 * that the optimum is <b,y>. All numbers are multiples of small powers of two, which makes that exact. Row 0
 * is the trace, which bounds x and gives the multipliers an interior. */
#include "dist/random.h"
#include "dist/reduce.h"
#include "generate/families.h"

enum { COLUMN_ENTRIES = 2 }; /* random ones, in an LP's column */
enum { ROW_TERMS = 4 };      /* random ones, in a conic problem's row */

typedef enum { FOR_MULTIPLIER, FOR_COLUMN, FOR_ROW, FOR_SIGN, FOR_SLACK } Purpose;

/* A sequence of random numbers that depends on the seed, the purpose and the item alone. */
typedef struct {
  uint64_t key;
} Draws;

static Draws draws_for(uint64_t seed, Purpose purpose, int64_t item) {
  return (Draws){random_bits(random_bits(random_bits(seed) + purpose) + (uint64_t)item)};
}

static int64_t draw_below(Draws *draws, int64_t end) {
  return (int64_t)(random_bits(draws->key++) % (uint64_t)end);
}

/* A multiple of 1/64 from 1/4 to 1. */
static double draw_positive(Draws *draws) {
  return (double)(16 + draw_below(draws, 49)) / 64;
}

static double draw_sign(Draws *draws) {
  return draw_below(draws, 2) == 0 ? 1 : -1;
}

static double draw_signed(Draws *draws) {
  const double sign = draw_sign(draws);
  return sign * draw_positive(draws);
}

static double multiplier(uint64_t seed, int64_t row) {
  Draws draws = draws_for(seed, FOR_MULTIPLIER, row);
  return draw_signed(&draws);
}

static double finish(Draft *draft, uint64_t seed) {
  reduce_sums(draft->team, draft->row_lo, draft->rows);
  draft->add_duplicates = true;
  double optimum = 0;
  for (int64_t row = 0; row < draft->rows; row++) optimum += draft->row_lo[row] * multiplier(seed, row);
  return optimum;
}

/* Returns the entry's part of the cost. */
static double add_lp_entry(Draft *draft, uint64_t seed, Entry entry, double x) {
  draft_add_entry(draft, entry);
  draft->row_lo[entry.row] += entry.value * x;
  return entry.value * multiplier(seed, entry.row);
}

/* Each row has one column that is positive in x. Those form a nonsingular basis: below row 0, each is
 * dominated by the entry in its own row. So x is a nondegenerate vertex, and there is an interior. */
static void add_lp_column(Draft *draft, uint64_t seed, int64_t column) {
  const int64_t stride = draft->shape.scalars / draft->rows, own_row = column / stride;
  const bool is_basic = column % stride == 0 && own_row < draft->rows;
  Draws draws = draws_for(seed, FOR_COLUMN, column);
  const double x = is_basic ? draw_positive(&draws) : 0;
  double cost =
      (is_basic ? 0 : draw_positive(&draws)) + add_lp_entry(draft, seed, (Entry){0, column, 1, 0}, x);
  if (is_basic && own_row > 0)
    cost += add_lp_entry(draft, seed, (Entry){own_row, column, 2 * COLUMN_ENTRIES, 0}, x);
  for (int k = 0; k < COLUMN_ENTRIES && column > 0 && draft->rows > 1; k++) {
    const int64_t row = 1 + draw_below(&draws, draft->rows - 1);
    cost += add_lp_entry(draft, seed, (Entry){row, column, draw_signed(&draws), 0}, x);
  }
  family_add(draft, OBJECTIVE_ROW, column, cost);
}

LminCode family_lp(Draft *draft, int64_t rows, int64_t columns, uint64_t seed, double *optimum) {
  const Team *team = draft->team;
  draft->shape.scalars = columns;
  TRY(family_begin(draft, rows, (COLUMN_ENTRIES + 2) * (double)columns));
  const Span own = even_slice(columns, team->rank, team->size);
  for (int64_t column = own.first; column < span_end(own); column++) add_lp_column(draft, seed, column);
  *optimum = finish(draft, seed);
  return LMIN_OK;
}

/* In a conic problem, x = e + d for the cones' identity e. All rows have A d = 0, so e is strictly feasible.
 * A PSD block of x is v v' for a vector v of signs. A quadratic block is e plus or minus a unit vector. */
typedef struct {
  Draft *draft;
  uint64_t seed;
} Planting;

/* A coordinate, with e and d there. */
typedef struct {
  int64_t coordinate;
  double identity, direction;
} Site;

static double sign_at(const Planting *planting, const Block *block, int64_t i) {
  Draws draws = draws_for(planting->seed, FOR_SIGN, block->first + i);
  return draw_sign(&draws);
}

/* A quadratic block ignores j. Its d is not zero at its last entry alone. */
static Site site_at(const Planting *planting, const Block *block, int64_t i, int64_t j) {
  if (!block_is_matrix(block))
    return (Site){block->first + i, i == 0, i > 0 && i == block->order - 1 ? sign_at(planting, block, i) : 0};
  return (Site){block->first + triangle_index(block->order, i, j), i == j,
                i == j ? 0 : sign_at(planting, block, i) * sign_at(planting, block, j)};
}

static void add_conic_entry(const Planting *planting, int64_t row, Site site, double value) {
  Draft *draft = planting->draft;
  family_add(draft, row, site.coordinate, value);
  family_add(draft, OBJECTIVE_ROW, site.coordinate, value * multiplier(planting->seed, row));
  draft->row_lo[row] += value * site.identity;
}

/* A site where d is not zero, unless the block has order 1. */
static Site draw_moving_site(const Planting *planting, const Block *block, Draws *draws) {
  const int64_t n = block->order;
  if (!block_is_matrix(block) || n == 1) return site_at(planting, block, n - 1, 0);
  const int64_t i = draw_below(draws, n);
  return site_at(planting, block, i, (i + 1 + draw_below(draws, n - 1)) % n);
}

/* The first term lies on the diagonal. One where d is not zero gets a partner that cancels it. */
static void add_conic_row(const Planting *planting, int64_t row) {
  const Shape *shape = &planting->draft->shape;
  Draws draws = draws_for(planting->seed, FOR_ROW, row);
  for (int term = 0; term < ROW_TERMS; term++) {
    const Block *block = &shape->blocks[draw_below(&draws, shape->block_count)];
    const int64_t i = term == 0 && !block_is_matrix(block) ? 0 : draw_below(&draws, block->order);
    const Site site = site_at(planting, block, i, term == 0 ? i : draw_below(&draws, block->order));
    const double value = draw_signed(&draws);
    add_conic_entry(planting, row, site, value);
    if (site.direction == 0) continue;
    const Block *other = &shape->blocks[draw_below(&draws, shape->block_count)];
    const Site partner = draw_moving_site(planting, other->order > 1 ? other : block, &draws);
    add_conic_entry(planting, row, partner, -value * site.direction * partner.direction);
  }
}

/* The trace and the slack at one index of a block. A PSD slack is the Laplacian of a connected graph, with
 * the signs of v on both sides, so v alone spans its null space. A quadratic one is a multiple of e - d. */
static void add_index(const Planting *planting, const Block *block, int64_t i) {
  Draws draws = draws_for(planting->seed, FOR_SLACK, block->first + i);
  const Site own = site_at(planting, block, i, i);
  if (own.identity != 0) add_conic_entry(planting, 0, own, 1);
  const int edges = block_is_matrix(block) ? (i > 0 ? 3 : 0) : own.direction != 0;
  for (int k = 0; k < edges; k++) {
    const int64_t j = block_is_matrix(block) ? draw_below(&draws, i) : 0;
    const Site between = site_at(planting, block, i, j);
    const double weight = draw_positive(&draws);
    family_add(planting->draft, OBJECTIVE_ROW, between.coordinate, -weight * between.direction);
    family_add(planting->draft, OBJECTIVE_ROW, site_at(planting, block, j, j).coordinate, weight);
    if (block_is_matrix(block)) family_add(planting->draft, OBJECTIVE_ROW, own.coordinate, weight);
  }
}

LminCode family_conic(Draft *draft, int64_t rows, uint64_t seed, double *optimum) {
  const Team *team = draft->team;
  const Shape *shape = &draft->shape;
  double entries = 4 * ROW_TERMS * (double)rows;
  for (int64_t k = 0; k < shape->block_count; k++) entries += 11 * (double)shape->blocks[k].order;
  TRY(family_begin(draft, rows, entries));
  const Planting planting = {draft, seed};
  for (int64_t row = 1 + team->rank; row < rows; row += team->size) add_conic_row(&planting, row);
  for (int64_t k = 0; k < shape->block_count; k++)
    for (int64_t i = (k + team->rank) % team->size; i < shape->blocks[k].order; i += team->size)
      add_index(&planting, &shape->blocks[k], i);
  *optimum = finish(draft, seed);
  return LMIN_OK;
}
