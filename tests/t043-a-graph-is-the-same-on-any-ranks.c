/* The distributed graph and its partition, against loops over a whole matrix. Vertices are shuffled, so that
 * most edges join two ranks. */
#include "dist/reduce.h"
#include "linalg/partition.h"
#include "support/harness.h"

enum { SHUFFLE = 7919 }; /* a prime */

/* A mesh without wrapping, with so many sides; one side makes a chain. */
typedef struct {
  int side, dimensions;
} Mesh;

static int vertices_of(Mesh mesh) {
  return (int)lround(pow(mesh.side, mesh.dimensions));
}

static double value_of(int64_t i, int64_t j) {
  return (double)(i * j + i + j);
}

/* All edges, each once. */
static int64_t list_edges(Mesh mesh, MatrixEntry *edges) {
  const int64_t n = vertices_of(mesh);
  int64_t count = 0;
  for (int64_t v = 0; v < n; v++)
    for (int64_t step = 1; step < n; step *= mesh.side) {
      const int64_t i = v * SHUFFLE % n, j = (v + step) * SHUFFLE % n;
      if (v / step % mesh.side + 1 < mesh.side)
        edges[count++] = (MatrixEntry){(int)i, (int)j, value_of(i, j)};
    }
  return count;
}

static Graph *graph_of(Mesh mesh) {
  SCRATCH_POOL(pool, world);
  MatrixEntry *edges = POOL_NEW(&pool, MatrixEntry, (int64_t)mesh.dimensions * vertices_of(mesh));
  const Span own = even_slice(list_edges(mesh, edges), world->rank, world->size);
  Graph *graph = NULL;
  assert_ok(graph_create(world, vertices_of(mesh), edges + own.first, own.count, &graph));
  return graph;
}

static void colours_are_those_of_one_greedy_pass(void **state) {
  (void)state;
  enum { SIDE = 6, N = SIDE * SIDE * SIDE };
  MatrixEntry edges[3 * N];
  const int64_t count = list_edges((Mesh){SIDE, 3}, edges);
  int expected[N], most = 0, colours = 0;
  for (int v = 0; v < N; v++) {
    unsigned taken = 0;
    for (const MatrixEntry *edge = edges; edge < edges + count; edge++)
      if ((edge->i == v || edge->j == v) && edge->i + edge->j - v < v)
        taken |= 1U << expected[edge->i + edge->j - v];
    expected[v] = __builtin_ctz(~taken);
    if (expected[v] > most) most = expected[v];
  }
  Graph *graph = graph_of((Mesh){SIDE, 3});
  int32_t colour[N];
  assert_ok(graph_colour(graph, colour, &colours));
  assert_int_equal(colours, most + 1);
  for (int64_t v = 0; v < graph->own.count + graph->ghosts; v++)
    assert_int_equal(colour[v], expected[graph_vertex(graph, v)]);
  graph_destroy(graph);
}

/* A plane of the mesh separates it, and a level of a search is a slanted one. */
static void a_separator_is_about_a_plane_of_the_mesh(void **state) {
  (void)state;
  const Mesh meshes[] = {{3000, 1}, {12, 2}, {150, 2}, {25, 3}};
  for (const Mesh *mesh = meshes; mesh < meshes + sizeof meshes / sizeof *meshes; mesh++) {
    Graph *graph = graph_of(*mesh);
    const int64_t plane = vertices_of(*mesh) / mesh->side;
    int64_t separator = 0;
    assert_ok(graph_separator(graph, &separator));
    assert_in_range(separator, plane / 2, 3 * plane);
    graph_destroy(graph);
  }
}

static void check_partition(const Graph *graph, const Partition *partition, const int32_t *rank, Pool *pool) {
  GridShape shape;
  assert_ok(partition_foresee(graph, rank, world->size, partition->groups, &shape));
  assert_near(reduce_max(world, (double)partition->rows), (double)shape.most_rows, 0);
  assert_near(reduce_max(world, (double)partition->ghosts), (double)shape.most_ghosts, 0);
  assert_int_equal(reduce_count(world, partition->start[partition->rows]),
                   2 * graph->edges * partition->groups);
  int32_t(*items)[3] = pool_take(pool, partition->rows + partition->ghosts, sizeof *items);
  for (int64_t row = 0; row < partition->rows; row++) items[row][2] = partition->vertex[row];
  partition_share(partition, sizeof *items, items);
  for (const Colour *colour = partition->colours; colour < partition->colours + partition->colour_count;
       colour++)
    for (int64_t row = colour->rows.first; row < span_end(colour->rows); row++)
      for (int64_t k = partition->start[row]; k < partition->start[row + 1]; k++) {
        const int32_t other = partition->neighbour[k];
        assert_near(partition->value[k], value_of(partition->vertex[row], items[other][2]), 0);
        assert_false(span_has(colour->rows, other));
        assert_true(other < partition->rows || span_has(colour->border, row));
      }
}

static void a_partition_keeps_the_matrix_and_finds_the_mesh(void **state) {
  (void)state;
  enum { SIDE = 90 };
  SCRATCH_POOL(pool, world);
  Graph *graph = graph_of((Mesh){SIDE, 2});
  Arrangement arrangement = {POOL_NEW(&pool, int32_t, graph->own.count + graph->ghosts),
                             POOL_NEW(&pool, int32_t, graph->own.count + graph->ghosts), 0, 1};
  assert_ok(graph_colour(graph, arrangement.colour, &arrangement.colours));
  assert_ok(partition_assign(graph, world->size, arrangement.rank));
  for (; arrangement.groups <= world->size; arrangement.groups++) {
    if (world->size % arrangement.groups != 0) continue;
    Partition *partition = NULL;
    assert_ok(partition_create(graph, arrangement, &partition));
    assert_in_range(partition->ghosts, 0, 4 * SIDE);
    check_partition(graph, partition, arrangement.rank, &pool);
    partition_destroy(partition);
  }
  graph_destroy(graph);
}

int main(void) {
  const struct CMUnitTest tests[] = {cmocka_unit_test(colours_are_those_of_one_greedy_pass),
                                     cmocka_unit_test(a_separator_is_about_a_plane_of_the_mesh),
                                     cmocka_unit_test(a_partition_keeps_the_matrix_and_finds_the_mesh)};
  return RUN_TESTS(tests);
}
