#include "generate/graph.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

#include "dist/machine.h"
#include "dist/random.h"
#include "dist/reduce.h"
#include "dist/slices.h"
#include "io/size_limits.h"
#include "io/text/text_input.h"
#include "linalg/search.h"
#include "linalg/vector.h"

/* A graph within either limit is drawn by trying each pair. A seed keeps its graph, so neither may change. */
enum { MOST_VERTICES_BY_PAIRS = 200000 };          /* up to it, that takes seconds */
static const double LEAST_DENSITY_BY_PAIRS = 1e-3; /* from it on, that is linear in the edges */
enum { PAIRS_AT_ONCE = 256 };                      /* that are tried before any is looked at */

/* The first vertex of a rank, such that the ranks have about equally many pairs i < j. */
static int64_t first_vertex(int64_t vertices, int rank, int ranks) {
  return vertices - (int64_t)((double)vertices * sqrt(1 - (double)rank / ranks));
}

/* Whether any of these keys has random bits below the limit, which counts as random_uniform does. */
VECTORISED static bool has_small_draw(uint64_t key, uint64_t limit) {
  uint64_t signs = 0;
#pragma omp simd reduction(| : signs)
  for (uint64_t k = 0; k < PAIRS_AT_ONCE; k++) signs |= (random_bits(key + k) >> 11) - limit;
  return signs >> 63;
}

static void try_each_pair(Pool *pool, int64_t i, double density, uint64_t seed, Graph *graph) {
  const int64_t n = graph->vertices;
  const uint64_t limit = (uint64_t)ceil(density * 0x1p53);
  for (int64_t first = i + 1; first < n; first += PAIRS_AT_ONCE) {
    if (!has_small_draw(random_bits(seed) + (uint64_t)(i * n + first), limit)) continue;
    for (int64_t j = first; j < n && j < first + PAIRS_AT_ONCE; j++)
      if (random_uniform(seed, (uint64_t)(i * n + j)) < density &&
          !APPEND(pool, graph->edges, graph->edge_count, (Edge){i, j, 1, 0}))
        return;
  }
}

/* Joins i to some of the vertices from `first` on. The gaps between them are geometric. */
static void skip_to_each_edge(Pool *pool, int64_t i, int64_t first, double density, uint64_t seed,
                              Graph *graph) {
  const int64_t n = graph->vertices;
  const double rate = log1p(-density);
  for (int64_t j = first; density > 0 && j < n; j++) {
    const double gap = log1p(-random_uniform(seed, (uint64_t)(i * n + j))) / rate;
    if (gap >= (double)(n - j)) return;
    j += (int64_t)gap;
    if (!APPEND(pool, graph->edges, graph->edge_count, (Edge){i, j, 1, 0})) return;
  }
}

static LminCode begin_graph(Team *team, int64_t vertices, double edges, Graph *graph) {
  *graph = (Graph){.vertices = vertices};
  if (!machine_can_hold(2 * edges * sizeof(Edge) / team->size))
    team_fail(team, LMIN_ERROR_ARGUMENT, "the graph is too large for this machine's memory");
  return team_agree(team);
}

static LminCode draw_graph(Pool *pool, int64_t n, double density, uint64_t seed, bool by_pairs,
                           Graph *graph) {
  Team *team = pool->team;
  TRY(begin_graph(team, n, density * (double)n * (double)n / 2, graph));
  const int64_t end = first_vertex(n, team->rank + 1, team->size);
  for (int64_t i = first_vertex(n, team->rank, team->size); i < end && team->code == LMIN_OK; i++) {
    if (by_pairs)
      try_each_pair(pool, i, density, seed, graph);
    else
      skip_to_each_edge(pool, i, i + 1, density, seed, graph);
  }
  return team_agree(team);
}

LminCode graph_at_random(Pool *pool, int64_t vertices, double density, uint64_t seed, Graph *graph) {
  const bool by_pairs = vertices <= MOST_VERTICES_BY_PAIRS || density >= LEAST_DENSITY_BY_PAIRS;
  return draw_graph(pool, vertices, density, seed, by_pairs, graph);
}

LminCode graph_of_degree(Pool *pool, int64_t vertices, double degree, uint64_t seed, Graph *graph) {
  return draw_graph(pool, vertices, vertices > 1 ? degree / (double)(vertices - 1) : 0, seed, false, graph);
}

LminCode graph_bipartite(Pool *pool, int64_t side, double density, uint64_t seed, Graph *graph) {
  Team *team = pool->team;
  TRY(begin_graph(team, 2 * side, density * (double)side * (double)side, graph));
  const Span own = even_slice(side, team->rank, team->size);
  for (int64_t i = own.first; i < span_end(own) && team->code == LMIN_OK; i++)
    skip_to_each_edge(pool, i, side, density, seed, graph);
  return team_agree(team);
}

LminCode graph_torus(Pool *pool, int64_t rows, int64_t columns, uint64_t seed, Graph *graph) {
  Team *team = pool->team;
  const int64_t n = rows * columns;
  const Span own = even_slice(n, team->rank, team->size);
  TRY(begin_graph(team, n, 2 * (double)n, graph));
  for (int64_t i = own.first; i < span_end(own) && team->code == LMIN_OK; i++) {
    const int64_t start = i - i % columns;
    const int64_t neighbours[] = {start + (i + 1) % columns, start + (i + columns - 1) % columns,
                                  (i + columns) % n, (i + n - columns) % n};
    for (int k = 0; k < 4; k++) {
      const double weight = random_uniform(seed, (uint64_t)(i * n + neighbours[k])) < 0.5 ? -1 : 1;
      if (neighbours[k] > i &&
          !APPEND(pool, graph->edges, graph->edge_count, (Edge){i, neighbours[k], weight, 0}))
        break;
    }
  }
  return team_agree(team);
}

/* The numbers of the next line that has any; DIMACS's leading words are passed over. */
static bool next_numbers(TextInput *input, Token numbers[4]) {
  Token line;
  while (text_next_line(input, &line)) {
    Token word = token_take(&line);
    if (word.length == 0 || strchr("c#%", word.text[0]) || token_is(word, "n")) continue;
    if (token_is(word, "p")) token_take(&line);
    numbers[0] = token_is(word, "p") || token_is(word, "e") ? token_take(&line) : word;
    for (int k = 1; k < 4; k++) numbers[k] = token_take(&line);
    return numbers[3].length == 0 || text_fail(input, "the line has more than three numbers");
  }
  return false;
}

static bool read_edges(TextInput *input, Pool *pool, Graph *graph) {
  Token numbers[4] = {{0}};
  int64_t announced = 0, found = 0;
  if (!next_numbers(input, numbers)) return text_fail(input, "the file has no line 'vertices edges'");
  if (!text_whole(input, numbers[0], "the number of vertices", 1, LARGEST_ORDER, &graph->vertices) ||
      !text_whole(input, numbers[1], "the number of edges", 0, INT64_MAX, &announced))
    return false;
  for (; next_numbers(input, numbers); found++) {
    int64_t i = 0, j = 0;
    double weight = 1;
    if (!text_whole(input, numbers[0], "the vertex", 1, graph->vertices, &i) ||
        !text_whole(input, numbers[1], "the vertex", 1, graph->vertices, &j) ||
        (numbers[2].length > 0 && !text_finite(input, numbers[2], "the weight", &weight)))
      return false;
    const Edge edge = {(i < j ? i : j) - 1, (i < j ? j : i) - 1, weight, input->line};
    if (i != j && !APPEND(pool, graph->edges, graph->edge_count, edge)) return false;
  }
  /* Some files list each edge in both directions, and count it once. */
  return found == announced || found == 2 * announced ||
         text_fail(input, "the file has %" PRId64 " edges, but announces %" PRId64, found, announced);
}

static int by_vertices(const void *left, const void *right) {
  const Edge *a = left, *b = right;
  const int order = by_two_keys(a, b);
  return order != 0 ? order : by_key(&a->line, &b->line);
}

static void merge_repeats(TextInput *input, Graph *graph) {
  if (graph->edge_count == 0) return;
  qsort(graph->edges, (size_t)graph->edge_count, sizeof(Edge), by_vertices);
  Edge *last = graph->edges;
  for (const Edge *edge = last + 1; edge < graph->edges + graph->edge_count; edge++) {
    input->line = edge->line;
    if (edge->i != last->i || edge->j != last->j)
      *++last = *edge;
    else if (edge->weight != last->weight)
      text_fail(input, "duplicate of the edge in line %" PRId64 ", with another weight", last->line);
  }
  graph->edge_count = last - graph->edges + 1;
}

LminCode graph_read(Pool *pool, const char *path, Graph *graph) {
  Team *team = pool->team;
  *graph = (Graph){0};
  TextInput input = {0};
  if (team->rank == 0 && text_open(&input, team, path) == LMIN_OK && read_edges(&input, pool, graph))
    merge_repeats(&input, graph);
  text_close(&input);
  broadcast_bytes(team, &graph->vertices, sizeof graph->vertices);
  return team_agree(team);
}
