/* Every rank lists all edges, and measures the partition on that list. The bounds are multiples of the cut of
 * a mesh into cubes. */
#include <string.h>

#include "dist/random.h"
#include "dist/reduce.h"
#include "linalg/graph_partition.h"
#include "support/harness.h"

enum { MOST_VERTICES = 30000, MOST_EDGES = 4 * MOST_VERTICES };

static MatrixEntry edges[MOST_EDGES];
static int edge_count, vertices, name[MOST_VERTICES];
static int32_t weight[MOST_VERTICES], part[MOST_VERTICES];

static void begin(int count, bool shuffles) {
  vertices = count, edge_count = 0;
  for (int v = 0; v < count; v++) {
    const int other = shuffles ? (int)(random_bits((uint64_t)v) % (uint64_t)(v + 1)) : v;
    name[v] = name[other], name[other] = v;
    weight[v] = 1;
  }
}

static void join(int one, int other) {
  edges[edge_count++] = (MatrixEntry){name[one], name[other], -0.5};
}

static void add_mesh(int first, int side, int dimensions) {
  const int count = (int)pow(side, dimensions);
  for (int v = 0; v < count; v++)
    for (int stride = 1; stride < count; stride *= side)
      if (v / stride % side + 1 < side) join(first + v, first + v + stride);
}

typedef struct {
  bool is_reordered;
  int cut, halves_cut;
  double heaviest; /* over the mean */
} Result;

static Result partition(int parts) {
  SCRATCH_POOL(pool, world);
  const Span given = even_slice(edge_count, world->rank, world->size);
  Graph *graph = NULL;
  assert_ok(graph_create(world, vertices, edges + given.first, given.count, &graph));
  const int64_t count = graph->own.count + graph->ghosts;
  int32_t *local = POOL_NEW(&pool, int32_t, count), *again = POOL_NEW(&pool, int32_t, count);
  Result result = {0};
  assert_ok(graph_partition(graph, weight + graph->own.first, parts, local, &result.is_reordered));
  assert_ok(graph_partition(graph, weight + graph->own.first, parts, again, NULL));
  assert_memory_equal(local, again, (size_t)count * sizeof *local);
  memcpy(part + graph->own.first, local, (size_t)graph->own.count * sizeof *part);
  assert_ok(share_slices(world, part, graph->own.count, sizeof *part));
  for (int64_t v = 0; v < count; v++) assert_int_equal(local[v], part[graph_vertex(graph, v)]);
  graph_destroy(graph);

  double *load = POOL_NEW(&pool, double, parts), total = 0;
  for (int v = 0; v < vertices; v++) {
    assert_in_range(part[v], 0, parts - 1);
    assert_true(result.is_reordered || v == 0 || part[v] >= part[v - 1]);
    load[part[v]] += weight[v], total += weight[v];
  }
  for (int k = 0; k < parts; k++) result.heaviest = fmax(result.heaviest, load[k] * parts / total);
  for (const MatrixEntry *edge = edges; edge < edges + edge_count; edge++) {
    result.cut += part[edge->i] != part[edge->j];
    result.halves_cut += (part[edge->i] < parts / 2) != (part[edge->j] < parts / 2);
  }
  return result;
}

static Result expect_cut(int parts, int most) {
  const Result result = partition(parts);
  assert_true(result.is_reordered);
  assert_in_range(result.cut, 0, most);
  assert_true(result.heaviest <= 1.07);
  return result;
}

static void shuffled_meshes_are_cut_nearly_into_cubes(void **state) {
  (void)state;
  begin(160 * 160, true), add_mesh(0, 160, 2);
  assert_in_range(expect_cut(64, 2 * 14 * 160).halves_cut, 160, 2 * 160);
  expect_cut(3, 2 * 267);
  begin(24 * 24 * 24, true), add_mesh(0, 24, 3);
  expect_cut(27, 2 * 6 * 24 * 24);
  begin(20000, true), add_mesh(0, 20000, 1);
  expect_cut(16, 3 * 15);
}

static void weights_are_balanced(void **state) {
  (void)state;
  begin(100 * 100, true), add_mesh(0, 100, 2);
  for (int v = 0; v < vertices; v++) weight[name[v]] = v < 2000 ? 9 : v % 2;
  expect_cut(16, 2 * 6 * 100);
}

static void hubs_lone_vertices_and_small_components_do_no_harm(void **state) {
  (void)state;
  begin(22001, true), add_mesh(0, 100, 2);
  for (int first = 10000; first < 19000; first += 9) add_mesh(first, 3, 2);
  for (int v = 0; v < 20000; v++) join(22000, v);
  expect_cut(16, 20000 + 2 * 6 * 100);
}

static void a_good_order_is_kept_and_a_random_graph_gains_a_little(void **state) {
  (void)state;
  begin(100 * 100, false), add_mesh(0, 100, 2);
  Result result = partition(4);
  assert_true(!result.is_reordered && result.cut == 300 && result.heaviest == 1);
  begin(20000, true);
  for (int v = 0; v < vertices; v++)
    for (int k = 0; k < 4; k++) /* steps from disjoint ranges below n / 2 give no edge twice */
      join(v, (v + 1 + 2400 * k + (int)(2400 * random_uniform((uint64_t)k, (uint64_t)v))) % vertices);
  result = partition(16);
  assert_true(result.is_reordered && result.cut < 0.8 * edge_count && result.heaviest <= 1.07);
}

/* Preferential attachment: each vertex joins random ends of three earlier edges. */
static void a_scale_free_graph_gives_a_small_gain(void **state) {
  (void)state;
  begin(MOST_VERTICES, false), join(1, 0);
  for (int v = 2; v < vertices; v++)
    for (int k = 0, earlier = edge_count; k < 3; k++) {
      const int end = (int)(2 * earlier * random_uniform((uint64_t)k, (uint64_t)v));
      join(v, end % 2 ? edges[end / 2].i : edges[end / 2].j);
    }
  const Result result = partition(64);
  assert_true(result.is_reordered && result.cut < 0.75 * edge_count && result.heaviest <= 1.07);
}

static void there_may_be_fewer_vertices_than_ranks_or_parts(void **state) {
  (void)state;
  begin(3, false), add_mesh(0, 3, 1);
  assert_int_equal(partition(1).cut, 0);
  assert_int_equal(partition(8).cut, 2);
}

int main(void) {
  const struct CMUnitTest tests[] = {cmocka_unit_test(shuffled_meshes_are_cut_nearly_into_cubes),
                                     cmocka_unit_test(weights_are_balanced),
                                     cmocka_unit_test(hubs_lone_vertices_and_small_components_do_no_harm),
                                     cmocka_unit_test(a_good_order_is_kept_and_a_random_graph_gains_a_little),
                                     cmocka_unit_test(a_scale_free_graph_gives_a_small_gain),
                                     cmocka_unit_test(there_may_be_fewer_vertices_than_ranks_or_parts)};
  return RUN_TESTS(tests);
}
