#include "generate/families.h"

#include <math.h>

#include "dist/machine.h"
#include "dist/random.h"
#include "dist/reduce.h"
#include "io/size_limits.h"
#include "linalg/vector.h"

static const double OVERSAMPLING = 1.8; /* a completion draws this times rank n ln(n) entries, some twice */
static const double GRID = 256;         /* steps to the unit, of phase retrieval's numbers */
enum { ENOUGH_MEASUREMENTS = 5 };       /* for each entry of the signal; recovery sets in near 2.5 */

LminCode family_begin(Draft *draft, int64_t rows, double entries) {
  Team *team = draft->team;
  draft->rows = rows;
  const char *fault = size_fault(draft);
  if (!fault && !machine_can_hold(ENTRY_BYTES * entries / team->size))
    fault = "each rank's entries need more memory than this machine has";
  if (fault) team_fail(team, LMIN_ERROR_ARGUMENT, "the problem is too large: %s", fault);
  TRY(team_agree(team));
  shape_number(&draft->shape);
  draft->row_lo = draft->row_up = POOL_NEW(&draft->pool, double, rows);
  return team_agree(team);
}

void family_as_sdpa(Draft *draft) {
  Statement *statement = &draft->statement;
  const Shape *shape = &draft->shape;
  *statement = (Statement){.family = FAMILY_SDPA, .is_dual = true, .sign = -1};
  statement->sizes = POOL_NEW(&draft->pool, int64_t, shape->block_count + 1);
  if (!statement->sizes) return;
  for (int64_t k = 0; k < shape->block_count; k++)
    statement->sizes[statement->size_count++] = shape->blocks[k].order;
  if (shape->scalars > 0) statement->sizes[statement->size_count++] = -shape->scalars;
}

LminCode family_begin_block(Draft *draft, int64_t order, int64_t rows, double entries) {
  draft->shape.blocks = POOL_NEW(&draft->pool, Block, 1);
  if (draft->shape.blocks)
    draft->shape.blocks[draft->shape.block_count++] = (Block){BLOCK_PSD, .order = order};
  family_as_sdpa(draft);
  return family_begin(draft, rows, entries);
}

/* Adds the term w 1 1' on all of the one block. */
static void add_all_ones(Draft *draft, int64_t row, double weight) {
  const Span own = even_slice(draft->shape.blocks[0].order, draft->team->rank, draft->team->size);
  bool has_room = APPEND(&draft->pool, draft->terms, draft->term_count, (RankOne){row, 0, .weight = weight});
  for (int64_t i = own.first; has_room && i < span_end(own); i++)
    has_room =
        APPEND(&draft->pool, draft->term_entries, draft->term_entry_count, (TermEntry){0, (int32_t)i, 1});
}

/* max sign <L/4, Y> s.t. diag(Y) = 1, where L is the Laplacian. More rows may follow. */
static LminCode begin_cut(Draft *draft, const Graph *graph, double sign, int64_t more_rows) {
  Team *team = draft->team;
  const int64_t n = graph->vertices;
  double *degree = POOL_NEW(&draft->pool, double, n);
  TRY(family_begin_block(draft, n, n + more_rows, (double)reduce_count(team, graph->edge_count)));
  for (int64_t k = 0; k < graph->edge_count; k++) {
    const Edge *edge = &graph->edges[k];
    degree[edge->i] += edge->weight;
    degree[edge->j] += edge->weight;
    family_add(draft, OBJECTIVE_ROW, triangle_index(n, edge->i, edge->j), sign * edge->weight / 4);
  }
  reduce_sums(team, degree, n);
  for (int64_t i = 0; i < n; i++) draft->row_lo[i] = 1;
  for (int64_t i = team->rank; i < n; i += team->size) {
    family_add(draft, OBJECTIVE_ROW, triangle_index(n, i, i), -sign * degree[i] / 4);
    family_add(draft, i, triangle_index(n, i, i), 1);
  }
  return LMIN_OK;
}

LminCode family_max_cut(Draft *draft, const Graph *graph) {
  return begin_cut(draft, graph, 1, 0);
}

/* The least cut, with <J, Y> = 0. */
LminCode family_bisection(Draft *draft, const Graph *graph) {
  TRY(begin_cut(draft, graph, -1, 1));
  add_all_ones(draft, graph->vertices, 1);
  return LMIN_OK;
}

/* trace(Y) = 1, and Y is zero on the edges. */
static LminCode begin_theta(Draft *draft, const Graph *graph, double cost_entries) {
  Team *team = draft->team;
  const int64_t n = graph->vertices, first_row = 1 + reduce_count_before(team, graph->edge_count),
                rows = 1 + reduce_count(team, graph->edge_count);
  TRY(family_begin_block(draft, n, rows, cost_entries + (double)rows));
  draft->row_lo[0] = 1;
  for (int64_t j = team->rank; j < n; j += team->size) family_add(draft, 0, triangle_index(n, j, j), 1);
  for (int64_t k = 0; k < graph->edge_count; k++)
    family_add(draft, first_row + k, triangle_index(n, graph->edges[k].i, graph->edges[k].j), 0.5);
  return LMIN_OK;
}

/* max <J, Y> */
LminCode family_theta(Draft *draft, const Graph *graph) {
  const int64_t n = graph->vertices;
  TRY(begin_theta(draft, graph, (double)n * (double)n / 2));
  for (int64_t j = draft->team->rank; j < n; j += draft->team->size)
    for (int64_t i = j; i < n; i++) family_add(draft, OBJECTIVE_ROW, triangle_index(n, i, j), -1);
  return LMIN_OK;
}

LminCode family_theta_by_term(Draft *draft, const Graph *graph) {
  TRY(begin_theta(draft, graph, (double)graph->vertices));
  add_all_ones(draft, OBJECTIVE_ROW, -1);
  return LMIN_OK;
}

/* PhaseLift: max -trace(Y) s.t. a'Y a = (a'x)^2, for a Gaussian x and Gaussian vectors a. With enough of
 * those, x x' is almost surely the optimum. All are rounded to a grid, so that a'x is exact, and its square
 * too while it is below 1024. */
LminCode family_phase_retrieval(Draft *draft, int64_t length, int64_t measurements, uint64_t seed,
                                double *optimum) {
  Team *team = draft->team;
  const Span own = even_slice(length, team->rank, team->size);
  TRY(family_begin_block(draft, length, measurements, (double)length * (double)measurements));
  draft->terms = POOL_NEW(&draft->pool, RankOne, draft->term_count = measurements);
  draft->term_entries = POOL_NEW(&draft->pool, TermEntry, measurements * own.count);
  double *signal = POOL_NEW(&draft->pool, double, length);
  TRY(team_agree(team));
  for (int64_t i = 0; i < length; i++) signal[i] = round(GRID * random_gaussian(~seed, (uint64_t)i)) / GRID;
  for (int64_t i = own.first; i < span_end(own); i++)
    family_add(draft, OBJECTIVE_ROW, triangle_index(length, i, i), 1);
  for (int64_t row = 0; row < measurements; row++) {
    draft->terms[row] = (RankOne){row, 0, .weight = 1};
    for (int64_t i = own.first; i < span_end(own); i++) {
      const double a = round(GRID * random_gaussian(seed, (uint64_t)(row * length + i))) / GRID;
      draft->term_entries[draft->term_entry_count++] = (TermEntry){(int32_t)row, (int32_t)i, a};
      draft->row_lo[row] += a * signal[i];
    }
  }
  reduce_sums(team, draft->row_lo, measurements);
  for (int64_t row = 0; row < measurements; row++) draft->row_lo[row] *= draft->row_lo[row];
  if (measurements >= ENOUGH_MEASUREMENTS * length) *optimum = vector_dot(length, signal, signal);
  return LMIN_OK;
}

/* The least nuclear norm of a matrix that agrees with L R' on a sample, for Gaussian L and R of this rank:
 * max -trace(Y) / 2, where that matrix is the upper right quarter of Y. */
LminCode family_completion(Draft *draft, int64_t order, int64_t rank, uint64_t seed) {
  Team *team = draft->team;
  const int64_t n = 2 * order;
  const double draws_per_entry = OVERSAMPLING * (double)rank * log((double)order) / (double)order;
  Graph sample;
  TRY(graph_bipartite(&draft->pool, order, -expm1(-draws_per_entry), seed, &sample));
  const int64_t rows = reduce_count(team, sample.edge_count),
                first_row = reduce_count_before(team, sample.edge_count);
  double *hidden = POOL_NEW(&draft->pool, double, n *rank);
  TRY(family_begin_block(draft, n, rows, (double)(rows + n)));
  for (int64_t k = 0; k < n * rank; k++) hidden[k] = random_gaussian(~seed, (uint64_t)k);
  for (int64_t k = 0; k < sample.edge_count; k++) {
    const Edge *edge = &sample.edges[k];
    for (int64_t c = 0; c < rank; c++)
      draft->row_lo[first_row + k] += hidden[edge->i * rank + c] * hidden[edge->j * rank + c];
    family_add(draft, first_row + k, triangle_index(n, edge->i, edge->j), 0.5);
  }
  reduce_sums(team, draft->row_lo, rows);
  for (int64_t i = team->rank; i < n; i += team->size)
    family_add(draft, OBJECTIVE_ROW, triangle_index(n, i, i), 0.5);
  pool_drop(&draft->pool, hidden);
  pool_drop(&draft->pool, sample.edges);
  return LMIN_OK;
}

/* Sources and sinks lie in the unit square, and a unit costs their squared distance. The demands are the
 * supplies in reverse order. */
LminCode family_transport(Draft *draft, int64_t points, uint64_t seed) {
  const Team *team = draft->team;
  draft->shape.scalars = points * points;
  double *place = POOL_NEW(&draft->pool, double, 4 * points);
  TRY(family_begin(draft, 2 * points, 3 * (double)draft->shape.scalars));
  for (int64_t k = 0; k < 4 * points; k++) place[k] = random_uniform(seed, (uint64_t)k);
  for (int64_t k = 0; k < points; k++)
    draft->row_lo[k] = draft->row_lo[2 * points - 1 - k] = 1 + (int)(99 * random_uniform(~seed, (uint64_t)k));
  const Span own = even_slice(points, team->rank, team->size);
  for (int64_t source = own.first; source < span_end(own); source++)
    for (int64_t sink = points; sink < 2 * points; sink++) {
      const int64_t column = source * points + sink - points;
      const double across = place[2 * source] - place[2 * sink],
                   down = place[2 * source + 1] - place[2 * sink + 1];
      family_add(draft, OBJECTIVE_ROW, column, across * across + down * down);
      family_add(draft, source, column, 1);
      family_add(draft, sink, column, 1);
    }
  return LMIN_OK;
}
