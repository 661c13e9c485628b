#include "path/low_rank/steps/partition.h"

#include <math.h>

#include "dist/reduce.h"
#include "linalg/simd.h"

/* Rows of one colour are sorted by degree, so that the processor can foresee where each list ends; but only
 * within windows of the breadth-first order, which keeps neighbours near. */
enum { DEGREE_WINDOW = 1 << 12, DEGREE_CLASSES = 32 };
static const double TRAFFIC_PRICE = 6;  /* of a byte between ranks, in bytes read from memory */
static const double ROW_OVERHEAD = 100; /* a row's own work, in such bytes */
static const double REDUCED_BYTES = 12; /* a row's three dot products, in each round of a reduction */

LminCode ordering_create(const SparseForm *form, Ordering **out) {
  Team *team = form->model->team;
  Ordering *ordering = *out = POOL_OBJECT(team, Ordering);
  if (!ordering) return team_agree(team);
  ordering->graph = adjacency_of(&ordering->pool, form->vertices, form->edges, form->edge_count, true);
  ordering->order = POOL_NEW(&ordering->pool, int32_t, form->vertices);
  ordering->colour = POOL_NEW(&ordering->pool, int32_t, form->vertices);
  if (team->code == LMIN_OK)
    ordering->separator = adjacency_breadth_first(&ordering->graph, &ordering->pool, ordering->order);
  if (team->code == LMIN_OK)
    ordering->colours = adjacency_colour(&ordering->graph, &ordering->pool, ordering->colour);
  return team_agree(team);
}

void ordering_destroy(Ordering *ordering) {
  if (ordering) pool_release(&ordering->pool);
}

/* Runs of the order with about equal counts of rows and neighbours. */
static void cut_order(const Ordering *ordering, int parts, int64_t *cut) {
  const int64_t n = ordering->graph.vertices, total = ordering->graph.start[n] + 2 * n;
  int64_t at = 0, weight = 0;
  for (int part = 0; part < parts; part++) {
    for (; weight < total * part / parts; at++)
      weight += adjacency_degree(&ordering->graph, ordering->order[at]) + 2;
    cut[part] = at;
  }
  cut[parts] = n;
}

/* `seen_by` is scratch, by vertex. */
static GridShape shape_with(const Ordering *ordering, int parts, int groups, int64_t *cut, int32_t *seen_by) {
  const Adjacency *graph = &ordering->graph;
  if (parts == 1) return (GridShape){1, groups, graph->vertices, 0, graph->start[graph->vertices]};
  GridShape shape = {.parts = parts, .groups = groups};
  cut_order(ordering, parts, cut);
  for (int64_t v = 0; v < graph->vertices; v++) seen_by[v] = -1;
  for (int part = 0; part < parts; part++) {
    int64_t ghosts = 0, neighbours = 0;
    for (int64_t at = cut[part]; at < cut[part + 1]; at++) seen_by[ordering->order[at]] = part;
    for (int64_t at = cut[part]; at < cut[part + 1]; at++)
      for (int64_t k = graph->start[ordering->order[at]]; k < graph->start[ordering->order[at] + 1];
           k++, neighbours++) {
        ghosts += seen_by[graph->neighbour[k]] != part;
        seen_by[graph->neighbour[k]] = part;
      }
    if (cut[part + 1] - cut[part] > shape.most_rows) shape.most_rows = cut[part + 1] - cut[part];
    if (ghosts > shape.most_ghosts) shape.most_ghosts = ghosts;
    if (neighbours > shape.most_neighbours) shape.most_neighbours = neighbours;
  }
  return shape;
}

static double cost_of(GridShape shape, double row_bytes) {
  const double bytes = SIMD_BYTES * ceil(row_bytes / shape.groups / SIMD_BYTES),
               rows = (double)shape.most_rows;
  const double traffic = (double)shape.most_ghosts * bytes + rows * REDUCED_BYTES * ceil(log2(shape.groups));
  return (double)shape.most_neighbours * fmax(bytes, CACHE_LINE) + rows * (2 * bytes + ROW_OVERHEAD) +
         TRAFFIC_PRICE * traffic;
}

GridShape ordering_choose_grid(Ordering *ordering, int ranks, double row_bytes) {
  int64_t *cut = POOL_NEW(&ordering->pool, int64_t, ranks + 1);
  int32_t *seen_by = POOL_NEW(&ordering->pool, int32_t, ordering->graph.vertices);
  GridShape best = {.parts = 0};
  for (int groups = 1;
       cut && seen_by && groups <= ranks && (groups == 1 || (groups - 1) * SIMD_BYTES < row_bytes);
       groups++) {
    if (ranks % groups != 0) continue;
    const GridShape shape = shape_with(ordering, ranks / groups, groups, cut, seen_by);
    if (best.parts == 0 || cost_of(shape, row_bytes) < cost_of(best, row_bytes)) best = shape;
  }
  pool_drop(&ordering->pool, cut);
  pool_drop(&ordering->pool, seen_by);
  return best;
}

static int degree_class(const Ordering *ordering, int32_t vertex) {
  const int64_t degree = adjacency_degree(&ordering->graph, vertex);
  return degree < DEGREE_CLASSES ? (int)degree : DEGREE_CLASSES - 1;
}

/* Gives the vertices of one part their positions. `next` is scratch, by colour and one more. */
static void number_part(const Ordering *ordering, int64_t first, int64_t end, int64_t *next,
                        int32_t *position) {
  for (int colour = 0; colour <= ordering->colours; colour++) next[colour] = colour == 0 ? first : 0;
  for (int64_t at = first; at < end; at++) next[ordering->colour[ordering->order[at]] + 1]++;
  for (int colour = 0; colour < ordering->colours; colour++) next[colour + 1] += next[colour];
  for (int64_t from = first; from < end; from += DEGREE_WINDOW) {
    const int64_t count = end - from < DEGREE_WINDOW ? end - from : DEGREE_WINDOW;
    const int32_t *window = ordering->order + from;
    int32_t sorted[DEGREE_WINDOW], place[DEGREE_CLASSES + 1] = {0};
    for (int64_t k = 0; k < count; k++) place[degree_class(ordering, window[k]) + 1]++;
    for (int kind = 0; kind < DEGREE_CLASSES; kind++) place[kind + 1] += place[kind];
    for (int64_t k = 0; k < count; k++) sorted[place[degree_class(ordering, window[k])]++] = window[k];
    for (int64_t k = 0; k < count; k++) position[sorted[k]] = (int32_t)next[ordering->colour[sorted[k]]]++;
  }
}

/* Copies this part's lists, with positions for neighbours. */
static LminCode take_lists(Partition *partition, const Ordering *ordering, const int32_t *vertex_at) {
  const Adjacency *graph = &ordering->graph;
  const int32_t *own = vertex_at + partition->cut[partition->part];
  partition->start = POOL_NEW(&partition->pool, int64_t, partition->rows + 1);
  TRY(team_agree(partition->team));
  for (int64_t row = 0; row < partition->rows; row++) {
    partition->start[row + 1] = partition->start[row] + adjacency_degree(graph, own[row]);
    partition->first_row[ordering->colour[own[row]] + 1]++;
  }
  for (int colour = 0; colour < partition->colours; colour++)
    partition->first_row[colour + 1] += partition->first_row[colour];
  partition->neighbour =
      POOL_NEW(&partition->pool, int32_t, partition->start[partition->rows] + NEIGHBOUR_PADDING);
  partition->edge = POOL_NEW(&partition->pool, int32_t, partition->start[partition->rows]);
  TRY(team_agree(partition->team));
  for (int64_t vertex = 0; vertex < graph->vertices; vertex++) {
    const int64_t row = partition->position[vertex] - partition->cut[partition->part];
    if (row < 0 || row >= partition->rows) continue;
    for (int64_t k = graph->start[vertex], at = partition->start[row]; k < graph->start[vertex + 1];
         k++, at++) {
      partition->neighbour[at] = partition->position[graph->neighbour[k]];
      partition->edge[at] = graph->entry[k];
    }
  }
  return LMIN_OK;
}

/* Ghosts stand by colour, and then by position. */
static LminCode take_ghosts(Partition *partition, const Ordering *ordering, const int32_t *vertex_at,
                            Pool *scratch) {
  const int64_t n = partition->vertices, first = partition->cut[partition->part], rows = partition->rows;
  int32_t *local = POOL_NEW(scratch, int32_t, n), *wanted = POOL_NEW(scratch, int32_t, n);
  int64_t *next = POOL_NEW(scratch, int64_t, partition->colours + 1), *first_ghost = partition->first_ghost;
  TRY(team_agree(partition->team));
  for (int64_t k = 0; partition->parts > 1 && k < partition->start[rows]; k++)
    local[partition->neighbour[k]] = 1;
  for (int64_t row = 0; row < rows; row++) local[first + row] = 0;
  for (int64_t at = 0; at < n; at++)
    if (local[at]) first_ghost[ordering->colour[vertex_at[at]] + 1]++;
  for (int colour = 0; colour < partition->colours; colour++)
    next[colour + 1] = first_ghost[colour + 1] += first_ghost[colour];
  partition->ghosts = first_ghost[partition->colours];
  partition->vertex = POOL_NEW(&partition->pool, int32_t, rows + partition->ghosts);
  TRY(team_agree(partition->team));
  for (int32_t at = 0; at < n; at++) {
    const bool is_own = at >= first && at < first + rows;
    if (!is_own && !local[at]) continue;
    local[at] = (int32_t)(is_own ? at - first : rows + next[ordering->colour[vertex_at[at]]]++);
    if (!is_own) wanted[local[at] - rows] = at;
    partition->vertex[local[at]] = vertex_at[at];
  }
  for (int64_t k = 0; partition->parts > 1 && k < partition->start[rows]; k++)
    partition->neighbour[k] = local[partition->neighbour[k]];
  for (int colour = 0; colour < partition->colours; colour++) {
    Halo *halo = &partition->halos[colour];
    TRY(halo_create(&partition->pool, &partition->down, partition->cut, wanted + first_ghost[colour],
                    first_ghost[colour + 1] - first_ghost[colour], halo));
    if (halo->sent_count > partition->most_sent) partition->most_sent = halo->sent_count;
  }
  return LMIN_OK;
}

static Team subteam_of(const Team *team, int which, int rank, int size) {
  Team subteam = {.rank = rank, .size = size};
  MPI_Comm_split(team->comm, which, rank, &subteam.comm);
  return subteam;
}

LminCode partition_create(const Ordering *ordering, GridShape shape, Partition **out) {
  Team *team = ordering->pool.team;
  Partition *partition = POOL_OBJECT(team, Partition);
  if (team_agree(team) != LMIN_OK || !partition) {
    if (partition) pool_release(&partition->pool);
    return team->code;
  }
  const int part = team->rank / shape.groups, group = team->rank % shape.groups;
  *partition = (Partition){partition->pool, team, shape.parts, shape.groups, part, .group = group};
  partition->down = subteam_of(team, group, part, shape.parts);
  partition->across = subteam_of(team, part, group, shape.groups);
  *out = partition;
  SCRATCH_POOL(scratch, team);
  Pool *pool = &partition->pool;
  const int64_t n = partition->vertices = ordering->graph.vertices;
  partition->colours = ordering->colours;
  partition->position = POOL_NEW(pool, int32_t, n);
  partition->cut = POOL_NEW(pool, int64_t, partition->parts + 1);
  partition->first_row = POOL_NEW(pool, int64_t, ordering->colours + 1);
  partition->first_ghost = POOL_NEW(pool, int64_t, ordering->colours + 1);
  partition->halos = POOL_NEW(pool, Halo, ordering->colours);
  int32_t *vertex_at = POOL_NEW(&scratch, int32_t, n);
  int64_t *next = POOL_NEW(&scratch, int64_t, ordering->colours + 1);
  TRY(team_agree(partition->team));
  cut_order(ordering, partition->parts, partition->cut);
  for (int part = 0; part < partition->parts; part++)
    number_part(ordering, partition->cut[part], partition->cut[part + 1], next, partition->position);
  for (int32_t vertex = 0; vertex < n; vertex++) vertex_at[partition->position[vertex]] = vertex;
  partition->rows = partition->cut[partition->part + 1] - partition->cut[partition->part];
  TRY(take_lists(partition, ordering, vertex_at));
  return take_ghosts(partition, ordering, vertex_at, &scratch);
}

void partition_destroy(Partition *partition) {
  if (!partition) return;
  team_close(&partition->down);
  team_close(&partition->across);
  pool_release(&partition->pool);
}

void partition_sum_across(Partition *partition, void *values, int64_t count, bool is_single) {
  if (partition->groups == 1) return;
  IN_PHASE(partition->team, PHASE_COMMUNICATION);
  reduce_array(&partition->across, values, count, is_single ? MPI_FLOAT : MPI_DOUBLE, MPI_SUM);
}
