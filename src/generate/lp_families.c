#include <math.h>

#include "dist/random.h"
#include "dist/reduce.h"
#include "generate/families.h"

enum { LINKS = 3, SETS_OF_A_ROW = 8, SINKS = 8, DIRECTIONS = 4 };
static const double DAMPING = 0.85;      /* PageRank's usual one */
static const double OVERFLOW_PRICE = 50; /* of a unit of flow beyond a capacity */

/* Independent streams of random numbers from one seed. */
typedef enum { STREAM_PATTERN, STREAM_COST, STREAM_DEMAND, STREAM_CAPACITY } Purpose;

static int64_t draw(uint64_t seed, Purpose purpose, int64_t index, int64_t range) {
  return (int64_t)(random_uniform(random_bits(seed) + purpose, (uint64_t)index) * (double)range);
}

/* Distinct random numbers below `range`, for the list with this number. */
static void draw_distinct(uint64_t seed, int64_t list, int64_t range, int count, int64_t *chosen) {
  const uint64_t own_seed = random_bits(seed) ^ (uint64_t)list;
  for (int64_t k = 0, attempt = 0; k < count; attempt++) {
    chosen[k] = draw(own_seed, STREAM_PATTERN, attempt, range);
    int64_t same = 0;
    while (chosen[same] != chosen[k]) same++;
    k += same == k;
  }
}

/* Every row starts as an equation with the right-hand side zero. */
static LminCode begin_lp(Draft *draft, int64_t rows, int64_t columns, double entries) {
  draft->shape.scalars = columns;
  TRY(family_begin(draft, rows, entries + (double)columns));
  draft->row_up = POOL_NEW(&draft->pool, double, rows);
  return team_agree(draft->team);
}

/* Preferential attachment, which any rank can follow alone (Sanders and Schulz, 2016). Link k starts at the
 * node k / LINKS + 1, and ends at a random end of the links of earlier nodes. */
static int64_t link_target(uint64_t seed, int64_t link) {
  while (link >= LINKS) {
    const int64_t end = draw(seed, STREAM_PATTERN, link, 2 * (link - link % LINKS));
    link = end / 2;
    if (end % 2 == 0) return link / LINKS + 1;
  }
  return 0;
}

/* The different earlier nodes that a node links to. Returns their count. */
static int links_of(uint64_t seed, int64_t node, int64_t targets[LINKS]) {
  int count = 0;
  for (int k = 0; node > 0 && k < LINKS; k++) {
    targets[count] = link_target(seed, (node - 1) * LINKS + k);
    int same = 0;
    while (targets[same] != targets[count]) same++;
    count += same == count;
  }
  return count;
}

LminCode family_pagerank(Draft *draft, int64_t nodes, uint64_t seed) {
  TRY(begin_lp(draft, nodes + 1, nodes, (2 * LINKS + 2) * (double)nodes));
  const Span own = row_slice(nodes, draft->team);
  double *degree = draft->row_up; /* until the limits are set */
  int64_t targets[LINKS];
  for (int64_t node = own.first; node < own.first + own.count; node++)
    for (int k = links_of(seed, node, targets); k-- > 0;) degree[node]++, degree[targets[k]]++;
  reduce_sums(draft->team, degree, nodes);
  for (int64_t node = own.first; node < own.first + own.count; node++) {
    family_add(draft, OBJECTIVE_ROW, node, (double)draw(seed, STREAM_COST, node, 10000) / 10000);
    family_add(draft, node, node, 1);
    family_add(draft, nodes, node, 1);
    for (int k = links_of(seed, node, targets); k-- > 0;) {
      family_add(draft, targets[k], node, -DAMPING / degree[node]);
      family_add(draft, node, targets[k], -DAMPING / degree[targets[k]]);
    }
  }
  for (int64_t node = 0; node < nodes; node++)
    draft->row_lo[node] = 1 - DAMPING, draft->row_up[node] = INFINITY;
  draft->row_lo[nodes] = draft->row_up[nodes] = (double)nodes;
  return LMIN_OK;
}

LminCode family_cover(Draft *draft, int64_t rows, uint64_t seed) {
  TRY(begin_lp(draft, rows, 2 * rows, SETS_OF_A_ROW * (double)rows));
  const Span own = row_slice(rows, draft->team);
  for (int64_t row = own.first; row < own.first + own.count; row++) {
    int64_t sets[SETS_OF_A_ROW];
    draw_distinct(seed, row, 2 * rows, SETS_OF_A_ROW, sets);
    for (int k = 0; k < SETS_OF_A_ROW; k++) family_add(draft, row, sets[k], 1);
    for (int64_t set = 2 * row; set < 2 * row + 2; set++)
      family_add(draft, OBJECTIVE_ROW, set, (double)(1 + draw(seed, STREAM_COST, set, 99)));
  }
  for (int64_t row = 0; row < rows; row++) draft->row_lo[row] = 1, draft->row_up[row] = INFINITY;
  return LMIN_OK;
}

static int64_t neighbour(int64_t side, int64_t node, int64_t direction) {
  const int64_t step = direction % 2 == 0 ? 1 : side - 1, down = node / side, across = node % side;
  return direction < 2 ? (down + step) % side * side + across : down * side + (across + step) % side;
}

static void set_supplies(Draft *draft, int64_t nodes, int64_t commodity, uint64_t seed) {
  int64_t ends[1 + SINKS];
  draw_distinct(seed, commodity, nodes, 1 + SINKS, ends);
  double *supply = draft->row_lo + commodity * nodes;
  for (int k = 1; k <= SINKS; k++) {
    supply[ends[k]] = -(double)(1 + draw(seed, STREAM_DEMAND, commodity * SINKS + k, 9));
    supply[ends[0]] -= supply[ends[k]];
  }
  for (int k = 0; k <= SINKS; k++) draft->row_up[commodity * nodes + ends[k]] = supply[ends[k]];
}

/* The node at this place in the order that keeps halving the grid across its longer side. */
static int64_t node_by_bisection(int64_t side, int64_t place) {
  int64_t corner[2] = {0, 0}, extent[2] = {side, side};
  while (extent[0] * extent[1] > 1) {
    const int axis = extent[1] > extent[0];
    const int64_t half = extent[axis] / 2, in_first_half = half * extent[1 - axis];
    if (place < in_first_half) {
      extent[axis] = half;
      continue;
    }
    place -= in_first_half;
    corner[axis] += half;
    extent[axis] -= half;
  }
  return corner[0] * side + corner[1];
}

/* The columns go by node, then by arc, and within an arc by commodity and then its overflow. A range of
 * columns is a compact patch of the grid, whose boundary shrinks with it. */
LminCode family_flow(Draft *draft, int64_t side, int64_t commodities, uint64_t seed) {
  const int64_t nodes = side * side, arcs = DIRECTIONS * nodes, first_capacity = commodities * nodes;
  TRY(begin_lp(draft, first_capacity + arcs, arcs * (commodities + 1),
               3 * (double)arcs * (double)commodities));
  const Span own = row_slice(arcs, draft->team);
  for (int64_t place = own.first; place < own.first + own.count; place++) {
    const int64_t tail = node_by_bisection(side, place / DIRECTIONS), direction = place % DIRECTIONS;
    const int64_t head = neighbour(side, tail, direction), arc = tail * DIRECTIONS + direction;
    int64_t column = place * (commodities + 1);
    for (int64_t commodity = 0; commodity < commodities; commodity++, column++) {
      family_add(draft, OBJECTIVE_ROW, column, (double)(100 + draw(seed, STREAM_COST, arc, 900)) / 100);
      family_add(draft, commodity * nodes + tail, column, 1);
      family_add(draft, commodity * nodes + head, column, -1);
      family_add(draft, first_capacity + arc, column, 1);
    }
    family_add(draft, OBJECTIVE_ROW, column, OVERFLOW_PRICE);
    family_add(draft, first_capacity + arc, column, -1);
  }
  for (int64_t commodity = 0; commodity < commodities; commodity++)
    set_supplies(draft, nodes, commodity, seed);
  for (int64_t arc = 0; arc < arcs; arc++) {
    draft->row_lo[first_capacity + arc] = -INFINITY;
    draft->row_up[first_capacity + arc] = (double)(5 + draw(seed, STREAM_CAPACITY, arc, 20));
  }
  return LMIN_OK;
}

/* A fiftieth of the features have the coefficient 1, and b has some noise. */
LminCode family_lasso(Draft *draft, int64_t samples, int64_t features, uint64_t seed) {
  static const double WEIGHT = 1.5;
  TRY(begin_lp(draft, samples, 2 * features + samples, 2.0 * LASSO_SAMPLES * (double)features));
  const Span own = row_slice(features, draft->team), residuals = row_slice(samples, draft->team);
  double *b = draft->row_lo;
  for (int64_t feature = own.first; feature < own.first + own.count; feature++) {
    int64_t rows[LASSO_SAMPLES];
    draw_distinct(seed, feature, samples, LASSO_SAMPLES, rows);
    for (int k = 0; k < LASSO_SAMPLES; k++) {
      const double value = ((double)draw(seed, STREAM_CAPACITY, feature * LASSO_SAMPLES + k, 16) - 7.5) / 8;
      family_add(draft, rows[k], 2 * feature, value);
      family_add(draft, rows[k], 2 * feature + 1, -value);
      if (draw(seed, STREAM_COST, feature, 50) == 0) b[rows[k]] += value;
    }
    for (int k = 0; k < 2; k++) family_add(draft, OBJECTIVE_ROW, 2 * feature + k, WEIGHT);
  }
  for (int64_t row = residuals.first; row < residuals.first + residuals.count; row++) {
    const int64_t residual = 2 * features + row;
    b[row] += ((double)draw(seed, STREAM_DEMAND, row, 1024) - 511.5) / 1024;
    family_add(draft, row, residual, -1);
    draft_add_bounds(draft, (Bounds){residual, -INFINITY, INFINITY});
    draft_add_quadratic(draft, residual, residual, 1, 0);
  }
  reduce_sums(draft->team, b, samples);
  for (int64_t row = 0; row < samples; row++) draft->row_up[row] = b[row];
  return LMIN_OK;
}
