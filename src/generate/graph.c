#include "generate/graph.h"

#include <inttypes.h>
#include <stdlib.h>

#include "dist/random.h"
#include "dist/reduce.h"
#include "io/growth.h"
#include "io/size_limits.h"
#include "io/text/text_input.h"

LminCode graph_at_random(Pool *pool, int64_t vertices, double density, uint64_t seed, Graph *graph) {
  Team *team = pool->team;
  *graph = (Graph){.vertices = vertices};
  const int64_t pairs = vertices * (vertices + 1) / 2;
  for (int64_t i = 0; i < vertices && team->code == LMIN_OK; i++) {
    if (triangle_index(vertices, i, i) * team->size / pairs != team->rank) continue;
    for (int64_t j = i + 1; j < vertices; j++)
      if (random_uniform(seed, (uint64_t)(i * vertices + j)) < density &&
          !APPEND(pool, graph->edges, graph->edge_count, (Edge){i, j, 1, 0}))
        break;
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
  if (a->i != b->i) return a->i < b->i ? -1 : 1;
  if (a->j != b->j) return a->j < b->j ? -1 : 1;
  return (a->line > b->line) - (a->line < b->line);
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
  share_bytes(team, &graph->vertices, sizeof graph->vertices);
  return team_agree(team);
}
