#include "linalg/graph.h"

#include <math.h>
#include <stdlib.h>

#include "dist/numbering.h"
#include "dist/reduce.h"
#include "linalg/search.h"

enum { SHORT_LIST = 24 };  /* up to this length, insertion sorts faster than qsort */
enum { MOST_LEVELS = 32 }; /* of a search; a graph with more is a mesh, whose growth is extrapolated */
enum { MOST_SEEDS = 4 };   /* searches, while most of the graph has not been seen */

/* Gives each entry to the owners of its two vertices. */
static const MatrixEntry *deliver(const Graph *graph, const MatrixEntry *entries, int64_t *count,
                                  Pool *scratch) {
  Team *team = graph->team;
  Route route = route_of(team, scratch);
  MatrixEntry *sorted = NULL;
  for (int pass = 0; pass < 2 && team_agree(team) == LMIN_OK; pass++) {
    for (const MatrixEntry *entry = entries; entry < entries + *count; entry++) {
      const int ends[2] = {slice_holder(graph->vertices, team->size, entry->i),
                           slice_holder(graph->vertices, team->size, entry->j)};
      for (int end = ends[0] == ends[1]; end < 2; end++)
        if (sorted)
          sorted[route_place(&route, ends[end])] = *entry;
        else
          route_count(&route, ends[end]);
    }
    if (pass == 0) route_open(&route), sorted = POOL_NEW(scratch, MatrixEntry, route.out.total);
  }
  MatrixEntry *arrived = POOL_NEW(scratch, MatrixEntry, *count = route.in.total);
  if (team_agree(team) == LMIN_OK) route_send(&route, sorted, sizeof *sorted, arrived);
  pool_drop(scratch, sorted);
  return arrived;
}

static LminCode fill_lists(Graph *graph, const MatrixEntry *entries, int64_t count) {
  const Span own = graph->own;
  int64_t *start = graph->start = POOL_NEW(&graph->pool, int64_t, own.count + 2);
  graph->diagonal = POOL_NEW(&graph->pool, double, own.count);
  TRY(team_agree(graph->team));
  for (const MatrixEntry *entry = entries; entry < entries + count; entry++) {
    if (entry->i == entry->j) graph->diagonal[entry->i - own.first] += entry->value;
    if (entry->i != entry->j && span_has(own, entry->i)) start[entry->i - own.first + 2]++;
    if (entry->i != entry->j && span_has(own, entry->j)) start[entry->j - own.first + 2]++;
  }
  counts_to_cursors(start, own.count);
  graph->neighbour = POOL_NEW(&graph->pool, int32_t, start[own.count + 1]);
  graph->value = POOL_NEW(&graph->pool, double, start[own.count + 1]);
  TRY(team_agree(graph->team));
  for (const MatrixEntry *entry = entries; entry < entries + count; entry++) {
    const int ends[2] = {entry->i, entry->j};
    for (int end = 0; end < 2 && ends[0] != ends[1]; end++) {
      if (!span_has(own, ends[end])) continue;
      const int64_t slot = start[ends[end] - own.first + 1]++;
      graph->neighbour[slot] = ends[1 - end];
      graph->value[slot] = entry->value;
    }
  }
  return LMIN_OK;
}

typedef struct {
  int64_t neighbour;
  double value;
} Slot;

static void sort_long_list(int32_t *neighbour, double *value, int64_t count, Pool *pool) {
  Slot *slots = POOL_NEW(pool, Slot, count);
  if (!slots) return;
  for (int64_t k = 0; k < count; k++) slots[k] = (Slot){neighbour[k], value[k]};
  qsort(slots, (size_t)count, sizeof *slots, by_key);
  for (int64_t k = 0; k < count; k++) neighbour[k] = (int32_t)slots[k].neighbour, value[k] = slots[k].value;
  pool_drop(pool, slots);
}

static void sort_list(int32_t *neighbour, double *value, int64_t count, Pool *pool) {
  for (int64_t k = 1; k < count; k++) {
    const Slot slot = {neighbour[k], value[k]};
    int64_t at = k;
    for (; at > 0 && k - at < SHORT_LIST && slot.neighbour < neighbour[at - 1]; at--)
      neighbour[at] = neighbour[at - 1], value[at] = value[at - 1];
    neighbour[at] = (int32_t)slot.neighbour, value[at] = slot.value;
    if (k - at < SHORT_LIST) continue;
    sort_long_list(neighbour, value, count, pool);
    return;
  }
}

static LminCode number_ghosts(Graph *graph) {
  const Span own = graph->own;
  const int64_t slots = graph->start[own.count];
  int64_t far = 0;
  for (int64_t k = 0; k < slots; k++) far += !span_has(own, graph->neighbour[k]);
  Numbering ghosts = numbering_of(&graph->pool, far, graph->vertices);
  TRY(team_agree(graph->team));
  for (int32_t *next = graph->neighbour; next < graph->neighbour + slots; next++)
    *next = (int32_t)(span_has(own, *next) ? *next - own.first : own.count + numbering_add(&ghosts, *next));
  pool_drop(&graph->pool, ghosts.table);
  graph->ghosts = ghosts.count;
  graph->ghost = ghosts.item;
  graph->edges = reduce_count(graph->team, slots) / 2;
  return forest_to_slices(graph->team, graph->vertices, graph->ghost, graph->ghosts, &graph->halo);
}

LminCode graph_create(Team *team, int64_t vertices, const MatrixEntry *entries, int64_t count, Graph **out) {
  Graph *graph = *out = POOL_OBJECT(team, Graph);
  if (team_agree(team) != LMIN_OK || !graph) return team->code;
  *graph = (Graph){graph->pool, team, vertices, .own = even_slice(vertices, team->rank, team->size)};
  SCRATCH_POOL(scratch, team);
  if (team->size > 1) entries = deliver(graph, entries, &count, &scratch);
  TRY(fill_lists(graph, entries, count));
  pool_release(&scratch);
  for (int64_t v = 0; v < graph->own.count; v++)
    sort_list(graph->neighbour + graph->start[v], graph->value + graph->start[v], graph_degree(graph, v),
              &scratch);
  return number_ghosts(graph);
}

void graph_destroy(Graph *graph) {
  if (!graph) return;
  forest_destroy(graph->halo);
  pool_release(&graph->pool);
}

/* False while an earlier neighbour has no colour. `taken_by` goes by colour, and may be short. */
static bool colour_vertex(const Graph *graph, int32_t v, int32_t *colour, int32_t *taken_by) {
  const int64_t degree = graph_degree(graph, v);
  for (const int32_t *next = graph->neighbour + graph->start[v], *end = next + degree;
       next < end && graph_vertex(graph, *next) < graph->own.first + v; next++) {
    if (colour[*next] < 0) return false;
    if (colour[*next] <= degree) taken_by[colour[*next]] = v + 1;
  }
  for (colour[v] = 0; taken_by[colour[v]] == v + 1;) colour[v]++;
  return true;
}

/* A vertex waits only for lower ranks, so there are at most as many rounds as ranks. */
LminCode graph_colour(const Graph *graph, int32_t *colour, int *colours) {
  SCRATCH_POOL(scratch, graph->team);
  int64_t count = graph->own.count, longest = 0;
  for (int64_t v = 0; v < count; v++)
    if (graph_degree(graph, v) > longest) longest = graph_degree(graph, v);
  int32_t *waiting = POOL_NEW(&scratch, int32_t, count), *taken_by = POOL_NEW(&scratch, int32_t, longest + 1);
  TRY(team_agree(graph->team));
  for (int32_t v = 0; v < count; v++) waiting[v] = v;
  for (int64_t v = 0; v < count + graph->ghosts; v++) colour[v] = -1;
  for (int64_t known = -1; reduce_any(graph->team, count > 0); graph_share(graph, sizeof *colour, colour)) {
    const int64_t before = known;
    known = 0;
    for (int64_t k = 0; k < graph->ghosts; k++) known += colour[graph->own.count + k] >= 0;
    const int64_t tried = known > before ? count : 0;
    count -= tried;
    for (int64_t k = 0; k < tried; k++)
      if (!colour_vertex(graph, waiting[k], colour, taken_by)) waiting[count++] = waiting[k];
  }
  int32_t highest = 0;
  for (int64_t v = 0; v < graph->own.count; v++)
    if (colour[v] > highest) highest = colour[v];
  *colours = 1 + (int)reduce_max(graph->team, highest);
  return LMIN_OK;
}

typedef struct {
  const Graph *graph;
  double *is_reached; /* by own vertex and ghost */
  bool *is_listed;    /* by own vertex; hubs and lone vertices are, from the start */
  int32_t *queue;
  int64_t next, end;
} Search;

static void enlist(Search *search, int64_t v) {
  if (!search->is_listed[v]) search->queue[search->end++] = (int32_t)v;
  search->is_listed[v] = true;
}

/* The vertex that is left with the least hash. */
static void plant_seed(Search *search) {
  const Graph *graph = search->graph;
  int64_t least = INT64_MAX;
  for (int64_t v = 0, vertex = graph->own.first; v < graph->own.count; v++, vertex++) {
    const int64_t key = (int64_t)(random_bits((uint64_t)vertex) >> 33 << 32) + vertex;
    if (!search->is_listed[v] && key < least) least = key;
  }
  reduce_array(graph->team, &least, 1, MPI_INT64_T, MPI_MIN);
  if (span_has(graph->own, least & UINT32_MAX)) enlist(search, (least & UINT32_MAX) - graph->own.first);
}

static void expand_level(Search *search) {
  const Graph *graph = search->graph;
  const int64_t count = graph->own.count;
  for (const int64_t end = search->end; search->next < end; search->next++) {
    const int32_t v = search->queue[search->next];
    for (int64_t k = graph->start[v]; k < graph->start[v + 1]; k++)
      if (graph->neighbour[k] < count)
        enlist(search, graph->neighbour[k]);
      else
        search->is_reached[graph->neighbour[k]] = 1;
  }
  forest_collect(graph->halo, MPI_MAX, search->is_reached + count, search->is_reached);
  for (int64_t v = 0; graph->ghosts > 0 && v < count; v++)
    if (search->is_reached[v] > 0) enlist(search, v);
}

/* A ball of r levels in d dimensions has about r / d times the vertices of its last level, and a level grows
 * as the ball to the power 1 - 1/d. It takes the vertices that it has seen from `left`. */
static double widest_level(Search *search, double *left) {
  double widest = 0, ball = 0;
  plant_seed(search);
  for (int level = 1;; level++) {
    const double width = (double)reduce_count(search->graph->team, search->end - search->next);
    ball += width;
    widest = fmax(widest, width);
    if (width == 0) {
      *left -= ball;
      return widest;
    }
    if (level == MOST_LEVELS) {
      const double dimensions = fmax(1, level * width / ball), growth = fmax(1, *left / 2 / ball);
      *left = 0;
      return fmax(widest, width * pow(growth, 1 - 1 / dimensions));
    }
    expand_level(search);
  }
}

LminCode graph_separator(const Graph *graph, int64_t *separator) {
  SCRATCH_POOL(scratch, graph->team);
  const int64_t count = graph->own.count;
  Search search = {graph, POOL_NEW(&scratch, double, count + graph->ghosts), POOL_NEW(&scratch, bool, count),
                   .queue = POOL_NEW(&scratch, int32_t, count)};
  TRY(team_agree(graph->team));
  double hubs = 0, left = 0, widest = 1;
  for (int64_t v = 0; v < count; v++) {
    hubs += is_hub(graph_degree(graph, v), graph->vertices);
    search.is_listed[v] = graph_degree(graph, v) == 0 || is_hub(graph_degree(graph, v), graph->vertices);
    left += !search.is_listed[v];
  }
  const double all = left = reduce_sum(graph->team, left);
  for (int seed = 0; seed < MOST_SEEDS && left > all / 2; seed++)
    widest = fmax(widest, widest_level(&search, &left));
  *separator = (int64_t)broadcast_value(graph->team, widest + reduce_sum(graph->team, hubs));
  return LMIN_OK;
}
