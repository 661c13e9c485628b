#include "linalg/partition.h"

#include "dist/numbering.h"
#include "dist/reduce.h"
#include "linalg/graph_partition.h"
#include "linalg/search.h"

/* Rows of one colour are sorted by degree, so that the processor can foresee where each list ends; but only
 * within windows of the breadth-first order, which keeps neighbours near. */
enum { DEGREE_WINDOW = 1 << 12, DEGREE_CLASSES = 32 };
enum { ROW_WEIGHT = 2 }; /* a row's own work, in neighbours */
enum { LOOK_AHEAD = 8 }; /* vertices, by which a walk prefetches their lists */

LminCode partition_assign(const Graph *graph, int ranks, int32_t *rank) {
  SCRATCH_POOL(scratch, graph->team);
  int32_t *weight = POOL_NEW(&scratch, int32_t, graph->own.count);
  TRY(team_agree(graph->team));
  for (int64_t v = 0; v < graph->own.count; v++) weight[v] = (int32_t)graph_degree(graph, v) + ROW_WEIGHT;
  return graph_partition(graph, weight, ranks, rank, NULL);
}

/* A vertex is a ghost of each other part that has a neighbour of it. */
LminCode partition_foresee(const Graph *graph, const int32_t *rank, int ranks, int groups, GridShape *shape) {
  const int parts = ranks / groups;
  *shape = (GridShape){parts, groups, graph->vertices, 0, 2 * graph->edges};
  if (parts == 1) return LMIN_OK;
  SCRATCH_POOL(scratch, graph->team);
  struct {
    int64_t rows, ghosts, neighbours;
  } *sizes = pool_take(&scratch, parts, sizeof *sizes), most = {0, 0, 0};
  int64_t *last_seen = POOL_NEW(&scratch, int64_t, parts);
  TRY(team_agree(graph->team));
  for (int64_t v = 0; v < graph->own.count; v++) {
    sizes[rank[v] / groups].rows++;
    sizes[rank[v] / groups].neighbours += graph_degree(graph, v);
    last_seen[rank[v] / groups] = v + 1;
    for (int64_t k = graph->start[v]; k < graph->start[v + 1]; k++) {
      const int part = rank[graph->neighbour[k]] / groups;
      sizes[part].ghosts += last_seen[part] != v + 1;
      last_seen[part] = v + 1;
    }
  }
  reduce_array(graph->team, sizes, 3 * (int64_t)parts, MPI_INT64_T, MPI_SUM);
  for (int part = 0; part < parts; part++) {
    if (sizes[part].rows > most.rows) most.rows = sizes[part].rows;
    if (sizes[part].ghosts > most.ghosts) most.ghosts = sizes[part].ghosts;
    if (sizes[part].neighbours > most.neighbours) most.neighbours = sizes[part].neighbours;
  }
  *shape = (GridShape){parts, groups, most.rows, most.ghosts, most.neighbours};
  return LMIN_OK;
}

typedef struct {
  int32_t vertex, colour, degree;
} Head;

/* This part's lists as they arrive. Its own vertices ascend, and its ghosts follow them. */
typedef struct {
  int64_t count, ghosts;
  Head *heads;
  int64_t *ghost; /* the vertex that each is */
  int64_t *start;
  int32_t *neighbour;
  double *value;
} Lists;

static Head head_of(const Graph *graph, Arrangement arrangement, int64_t v) {
  return (Head){(int32_t)(graph->own.first + v), arrangement.colour ? arrangement.colour[v] : 0,
                (int32_t)graph_degree(graph, v)};
}

/* Each rank of a part gets that part's stretch. `ends` go by part, and the items are dropped. */
static void *send_to_parts(const Partition *partition, void *items, const int64_t *ends, size_t size,
                           Pool *scratch, int64_t *count) {
  Span *stretches = POOL_NEW(scratch, Span, partition->team->size);
  if (team_agree(partition->team) != LMIN_OK) return NULL;
  for (int rank = 0; rank < partition->team->size; rank++) {
    const int64_t *end = ends + rank / partition->groups;
    stretches[rank] = (Span){end[0], end[1] - end[0]};
  }
  void *arrived = exchange_slices(scratch, items, stretches, size, count);
  pool_drop(scratch, items);
  return arrived;
}

static LminCode send_lists(const Partition *partition, const Graph *graph, Arrangement arrangement,
                           Pool *scratch, Lists *lists) {
  int64_t slots = graph->start[graph->own.count];
  int64_t *next_head = POOL_NEW(scratch, int64_t, partition->parts + 2);
  int64_t *next_slot = POOL_NEW(scratch, int64_t, partition->parts + 2);
  Head *heads = POOL_NEW(scratch, Head, graph->own.count);
  int32_t *neighbour = POOL_NEW(scratch, int32_t, slots);
  double *value = POOL_NEW(scratch, double, slots);
  TRY(team_agree(partition->team));
  for (int64_t v = 0; v < graph->own.count; v++) {
    next_head[arrangement.rank[v] / partition->groups + 2]++;
    next_slot[arrangement.rank[v] / partition->groups + 2] += graph_degree(graph, v);
  }
  counts_to_cursors(next_head, partition->parts);
  counts_to_cursors(next_slot, partition->parts);
  for (int64_t v = 0; v < graph->own.count; v++) {
    const int part = arrangement.rank[v] / partition->groups;
    heads[next_head[part + 1]++] = head_of(graph, arrangement, v);
    for (int64_t k = graph->start[v]; k < graph->start[v + 1]; k++, next_slot[part + 1]++) {
      neighbour[next_slot[part + 1]] = (int32_t)graph_vertex(graph, graph->neighbour[k]);
      value[next_slot[part + 1]] = graph->value[k];
    }
  }
  lists->heads = send_to_parts(partition, heads, next_head, sizeof *heads, scratch, &lists->count);
  lists->neighbour = send_to_parts(partition, neighbour, next_slot, sizeof *neighbour, scratch, &slots);
  lists->value = send_to_parts(partition, value, next_slot, sizeof *value, scratch, &slots);
  lists->start = POOL_NEW(scratch, int64_t, lists->count + 1);
  Numbering met = numbering_of(scratch, lists->count + slots, graph->vertices);
  TRY(team_agree(partition->team));
  for (int64_t v = 0; v < lists->count; v++) {
    numbering_add(&met, lists->heads[v].vertex);
    lists->start[v + 1] = lists->start[v] + lists->heads[v].degree;
  }
  for (int64_t k = 0; k < slots; k++) lists->neighbour[k] = numbering_add(&met, lists->neighbour[k]);
  pool_drop(scratch, met.table);
  lists->ghosts = met.count - lists->count;
  lists->ghost = met.item + lists->count;
  return LMIN_OK;
}

/* One rank has them already. */
static LminCode borrow_lists(const Graph *graph, Arrangement arrangement, Pool *scratch, Lists *lists) {
  *lists =
      (Lists){graph->vertices,  0,           POOL_NEW(scratch, Head, graph->vertices), NULL, graph->start,
              graph->neighbour, graph->value};
  for (int64_t v = 0; lists->heads && v < lists->count; v++) lists->heads[v] = head_of(graph, arrangement, v);
  return graph->team->code;
}

/* Lists the own vertices so that neighbours stand close, with hubs last. `is_listed` is false. */
static void order_breadth_first(const Lists *lists, bool *is_listed, int32_t *order) {
  const int64_t n = lists->count;
  int64_t hubs = 0, end = 0;
  for (int64_t v = 0; v < n + lists->ghosts; v++) {
    is_listed[v] = v >= n || is_hub(lists->heads[v].degree, n);
    if (v < n && is_listed[v]) order[n - ++hubs] = (int32_t)v;
  }
  for (int32_t root = 0; root < n; root++) {
    if (is_listed[root]) continue;
    is_listed[order[end++] = root] = true;
    for (int64_t next = end - 1; next < end; next++) {
      if (next + LOOK_AHEAD < end)
        __builtin_prefetch(lists->neighbour + lists->start[order[next + LOOK_AHEAD]]);
      for (int64_t k = lists->start[order[next]]; k < lists->start[order[next] + 1]; k++) {
        if (!is_listed[lists->neighbour[k]]) order[end++] = lists->neighbour[k];
        is_listed[lists->neighbour[k]] = true;
      }
    }
  }
}

static int degree_class(Head head) {
  return head.degree < DEGREE_CLASSES ? head.degree : DEGREE_CLASSES - 1;
}

/* Twice the colour, and one more unless some neighbour is a ghost. */
static int32_t run_of(const Lists *lists, int64_t v) {
  bool is_inner = true;
  for (int64_t k = lists->start[v]; lists->ghosts > 0 && k < lists->start[v + 1]; k++)
    is_inner &= lists->neighbour[k] < lists->count;
  return 2 * lists->heads[v].colour + is_inner;
}

/* Fills in the own vertices' `row_of`, and the colours' rows. */
static LminCode number_rows(Partition *partition, const Lists *lists, int32_t *row_of) {
  SCRATCH_POOL(scratch, partition->team);
  const int64_t n = lists->count, runs = 2 * (int64_t)partition->colour_count;
  int32_t *order = POOL_NEW(&scratch, int32_t, n);
  bool *is_listed = POOL_NEW(&scratch, bool, n + lists->ghosts);
  int64_t *next = POOL_NEW(&scratch, int64_t, runs + 2);
  TRY(team_agree(partition->team));
  order_breadth_first(lists, is_listed, order);
  for (int64_t v = 0; v < n; v++) next[(row_of[v] = run_of(lists, v)) + 2]++;
  counts_to_cursors(next, runs);
  for (int64_t from = 0; from < n; from += DEGREE_WINDOW) {
    const int64_t count = span_window(from, DEGREE_WINDOW, n).count;
    const int32_t *window = order + from;
    int32_t sorted[DEGREE_WINDOW], place[DEGREE_CLASSES + 1] = {0};
    for (int64_t k = 0; k < count; k++) place[degree_class(lists->heads[window[k]]) + 1]++;
    for (int kind = 0; kind < DEGREE_CLASSES; kind++) place[kind + 1] += place[kind];
    for (int64_t k = 0; k < count; k++) sorted[place[degree_class(lists->heads[window[k]])]++] = window[k];
    for (int64_t k = 0; k < count; k++) row_of[sorted[k]] = (int32_t)next[row_of[sorted[k]] + 1]++;
  }
  for (Colour *colour = partition->colours; colour < partition->colours + partition->colour_count; colour++) {
    const int64_t *first = next + 2 * (colour - partition->colours);
    *colour = (Colour){{first[0], first[2] - first[0]}, .border = {first[0], first[1] - first[0]}};
  }
  return LMIN_OK;
}

/* Tells the graph's owners where their vertices have gone. */
static LminCode connect_home(Partition *partition, const Graph *graph, const Lists *lists,
                             const int32_t *row_of) {
  SCRATCH_POOL(scratch, partition->team);
  int64_t *vertex = POOL_NEW(&scratch, int64_t, lists->count);
  Root *place = POOL_NEW(&scratch, Root, lists->count);
  partition->place = POOL_NEW(&partition->pool, Root, graph->own.count);
  TRY(team_agree(partition->team));
  for (int64_t v = 0; v < lists->count; v++) {
    vertex[row_of[v]] = partition->vertex[row_of[v]] = lists->heads[v].vertex;
    place[row_of[v]] = (Root){partition->part, row_of[v]};
  }
  TRY(forest_to_slices(partition->team, graph->vertices, vertex, lists->count, &partition->home));
  forest_collect_items(partition->home, MPI_REPLACE, sizeof *place, place, partition->place);
  return LMIN_OK;
}

/* Ghosts stand by colour, and then by part, so that each message arrives in its place. */
static LminCode number_ghosts(Partition *partition, const Lists *lists, const int32_t *colour_at_home,
                              int32_t *row_of) {
  SCRATCH_POOL(scratch, partition->team);
  Team *team = partition->team;
  const int64_t ghosts = lists->ghosts, keys = (int64_t)partition->colour_count * partition->parts;
  Root *place = POOL_NEW(&scratch, Root, ghosts), *roots = POOL_NEW(&scratch, Root, ghosts);
  int32_t *colour = POOL_NEW(&scratch, int32_t, ghosts);
  int64_t *next = POOL_NEW(&scratch, int64_t, keys + 2);
  TRY(slices_pull(team, partition->vertices, partition->place, lists->ghost, ghosts, sizeof *place, place));
  if (colour_at_home)
    TRY(slices_pull(team, partition->vertices, colour_at_home, lists->ghost, ghosts, sizeof *colour, colour));
  for (int64_t k = 0; k < ghosts; k++) next[(int64_t)colour[k] * partition->parts + place[k].rank + 2]++;
  counts_to_cursors(next, keys);
  for (int64_t k = 0; k < ghosts; k++) {
    const int64_t at = next[(int64_t)colour[k] * partition->parts + place[k].rank + 1]++;
    roots[at] = (Root){place[k].rank * partition->groups + partition->group, place[k].index};
    row_of[lists->count + k] = (int32_t)(lists->count + at);
    partition->vertex[lists->count + at] = (int32_t)lists->ghost[k];
  }
  for (int64_t k = 0; k < partition->colour_count; k++) {
    const int64_t first = partition->colours[k].first_ghost = next[k * partition->parts];
    TRY(forest_create(team, lists->count, next[(k + 1) * partition->parts] - first, roots + first,
                      &partition->colours[k].halo));
  }
  return LMIN_OK;
}

static LminCode take_lists(Partition *partition, const Lists *lists, const int32_t *row_of) {
  const int64_t slots = lists->start[lists->count];
  int64_t *start = partition->start = POOL_NEW(&partition->pool, int64_t, lists->count + 1);
  partition->neighbour = POOL_NEW(&partition->pool, int32_t, slots + NEIGHBOUR_PADDING);
  partition->value = POOL_NEW(&partition->pool, double, slots);
  TRY(team_agree(partition->team));
  for (int64_t v = 0; v < lists->count; v++) start[row_of[v] + 1] = lists->heads[v].degree;
  for (int64_t row = 0; row < lists->count; row++) start[row + 1] += start[row];
  for (int64_t v = 0; v < lists->count; v++)
    for (int64_t k = lists->start[v], slot = start[row_of[v]]; k < lists->start[v + 1]; k++, slot++) {
      partition->neighbour[slot] = row_of[lists->neighbour[k]];
      partition->value[slot] = lists->value[k];
    }
  return LMIN_OK;
}

LminCode partition_create(const Graph *graph, Arrangement arrangement, Partition **out) {
  Team *team = graph->team;
  Partition *partition = *out = POOL_OBJECT(team, Partition);
  if (team_agree(team) != LMIN_OK || !partition) return team->code;
  const int groups = arrangement.groups, part = team->rank / groups, group = team->rank % groups;
  *partition = (Partition){partition->pool,
                           team,
                           team->size / groups,
                           groups,
                           part,
                           group,
                           {.rank = group, .size = groups},
                           .vertices = graph->vertices};
  if (groups > 1) MPI_Comm_split(team->comm, part, group, &partition->across.comm);
  SCRATCH_POOL(scratch, team);
  Lists lists = {0};
  TRY(team->size == 1 ? borrow_lists(graph, arrangement, &scratch, &lists)
                      : send_lists(partition, graph, arrangement, &scratch, &lists));
  partition->rows = lists.count;
  partition->ghosts = lists.ghosts;
  partition->vertex = POOL_NEW(&partition->pool, int32_t, lists.count + lists.ghosts);
  partition->colours = POOL_NEW(&partition->pool, Colour, arrangement.colours);
  partition->colour_count = partition->colours ? arrangement.colours : 0;
  int32_t *row_of = POOL_NEW(&scratch, int32_t, lists.count + lists.ghosts);
  TRY(number_rows(partition, &lists, row_of));
  TRY(connect_home(partition, graph, &lists, row_of));
  TRY(number_ghosts(partition, &lists, arrangement.colour, row_of));
  return take_lists(partition, &lists, row_of);
}

void partition_destroy(Partition *partition) {
  if (!partition) return;
  if (partition->groups > 1) team_close(&partition->across);
  forest_destroy(partition->home);
  for (int k = 0; k < partition->colour_count; k++) forest_destroy(partition->colours[k].halo);
  pool_release(&partition->pool);
}

void partition_share(const Partition *partition, size_t size, void *items) {
  for (const Colour *colour = partition->colours; colour < partition->colours + partition->colour_count;
       colour++) {
    partition_begin_sharing(partition, colour, size, items);
    forest_end(colour->halo);
  }
}

void partition_sum_across(Partition *partition, void *values, int64_t count, bool is_single) {
  if (partition->groups == 1) return;
  IN_PHASE(partition->team, PHASE_COMMUNICATION);
  reduce_array(&partition->across, values, count, is_single ? MPI_FLOAT : MPI_DOUBLE, MPI_SUM);
}

LminCode partition_move_vectors(const Partition *partition, const SlicedVectors *from, int64_t rows,
                                Pool *pool, SlicedVectors *to) {
  SCRATCH_POOL(scratch, partition->team);
  int64_t count = from->start[from->count], *index = POOL_NEW(&scratch, int64_t, from->own.count);
  Root *place = POOL_NEW(&scratch, Root, from->own.count);
  MatrixEntry *entries = POOL_NEW(&scratch, MatrixEntry, count); /* with a column for each vector */
  int *ranks = POOL_NEW(&scratch, int, count);
  TRY(team_agree(partition->team));
  for (int64_t i = 0; i < from->own.count; i++) index[i] = from->own.first + i;
  TRY(slices_pull(partition->team, partition->vertices, partition->place, index, from->own.count,
                  sizeof *place, place));
  for (int t = 0; t < from->count; t++)
    for (int64_t k = from->start[t]; k < from->start[t + 1]; k++) {
      entries[k] = (MatrixEntry){place[from->index[k]].index, t, from->value[k]};
      ranks[k] = place[from->index[k]].rank;
    }
  entries = deal_items(&scratch, entries, ranks, count, sizeof *entries, &count);
  *to = (SlicedVectors){from->count,
                        {0, rows},
                        POOL_NEW(pool, int64_t, from->count + 2),
                        POOL_NEW(pool, int32_t, count),
                        POOL_NEW(pool, double, count)};
  TRY(team_agree(partition->team));
  for (int64_t k = 0; k < count; k++) to->start[entries[k].j + 2]++;
  counts_to_cursors(to->start, to->count);
  for (const MatrixEntry *entry = entries; entry < entries + count; entry++) {
    const int64_t k = to->start[entry->j + 1]++;
    to->index[k] = entry->i;
    to->value[k] = entry->value;
  }
  return LMIN_OK;
}
