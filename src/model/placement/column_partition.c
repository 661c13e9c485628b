/* A *unit* is a scalar or a cone. It goes where its *anchor* goes, which is its shortest row. The graph has a
 * vertex for each row, weighed by the units that it anchors, and an edge from each unit's anchor to its other
 * rows. So an edge that is cut is an entry whose row lies on another rank. */
#include "model/placement/column_partition.h"

#include <math.h>

#include "dist/random.h"
#include "dist/reduce.h"
#include "linalg/graph_partition.h"
#include "model/rows/row_sums.h"

enum { VECTOR_WEIGHT = 2 };            /* of a column or a row in a step, where an entry has 1 */
enum { RUN = 64 };                     /* consecutive rows that stay together as vertices */
static const double DENSE_ROW = 0.125; /* of a rank's entries: a longer row is on most ranks anyway */
/* Edges for each column and row. With more, the graph would outweigh the iterates, so a sample is taken. */
static const double MOST_EDGES = 3;

typedef struct {
  const Model *view;
  int64_t units, vertices;
  double *length;  /* by row; infinite for a dense one */
  int64_t *vertex; /* by unit: its anchor's */
} Anchoring;

/* Long rows tend to stand together, so runs of rows are dealt to the ranks in turn. */
static int64_t vertex_of(const Anchoring *a, int64_t number) {
  const int ranks = a->view->team->size;
  return number / RUN % ranks * (a->vertices / ranks) + number / RUN / ranks * RUN + number % RUN;
}

static Span coordinates_of(const Layout *layout, int64_t unit) {
  if (unit < layout->scalars) return (Span){unit, 1};
  return (Span){layout->pieces[unit - layout->scalars].offset, layout->pieces[unit - layout->scalars].size};
}

/* The units are taken in order, and `column` moves on with them. */
static Span entries_of(const Columns *columns, Span coordinates, int64_t *column) {
  const int64_t first = columns->start[*column];
  while (*column < columns->count && columns->local[*column] < span_end(coordinates)) ++*column;
  return (Span){first, columns->start[*column] - first};
}

/* -1 for a unit with dense rows alone. */
static int64_t anchor_of(const Anchoring *a, Span entries) {
  int64_t anchor = -1;
  double shortest = INFINITY;
  for (const int64_t *row = a->view->columns.row + entries.first, *end = row + entries.count; row < end;
       row++)
    if (a->length[*row] < shortest) shortest = a->length[anchor = *row];
  return anchor;
}

static void measure_rows(const Anchoring *a) {
  const Model *view = a->view;
  for (int64_t k = 0; k < view->columns.start[view->columns.count]; k++) a->length[view->columns.row[k]]++;
  model_fold_rows(view, MPI_SUM, 1, a->length);
  for (int64_t i = 0; i < view->rows; i++)
    if (a->length[i] > DENSE_ROW * (double)view->nonzeros / view->team->size) a->length[i] = INFINITY;
}

/* A unit with no anchor lends its weight to a random vertex. `entries` may be NULL. Returns their count. */
static int64_t list_entries(const Anchoring *a, MatrixEntry *entries) {
  const Model *view = a->view;
  const double kept = MOST_EDGES * (double)(view->layout->shape.coordinates + view->owners->model->rows) /
                      fmax(1, (double)(view->nonzeros - view->layout->shape.scalars));
  int64_t count = 0, column = 0, weighed = -1;
  for (int64_t unit = 0; unit < a->units; unit++) {
    const Span coordinates = coordinates_of(view->layout, unit),
               own = entries_of(&view->columns, coordinates, &column);
    const uint64_t key = (uint64_t)layout_global(view->layout, coordinates.first);
    const int64_t anchor = anchor_of(a, own);
    const int from = (int)(anchor < 0 ? (int64_t)(random_bits(key) % (uint64_t)a->vertices)
                                      : vertex_of(a, model_row_number(view, anchor)));
    if (unit == 0 || from != a->vertex[unit - 1]) weighed = count++;
    a->vertex[unit] = from;
    if (entries)
      entries[weighed] = (MatrixEntry){
          from, from, entries[weighed].value + (double)(own.count + VECTOR_WEIGHT * coordinates.count)};
    for (int64_t k = 0; k < own.count; k++) {
      const int64_t row = view->columns.row[own.first + k];
      if (row == anchor || isinf(a->length[row]) || (kept < 1 && random_uniform(key, (uint64_t)k) >= kept))
        continue;
      if (entries) entries[count] = (MatrixEntry){from, (int)vertex_of(a, model_row_number(view, row)), 1};
      count++;
    }
  }
  return count;
}

static LminCode create_graph(Anchoring *a, Graph **graph) {
  Team *team = a->view->team;
  SCRATCH_POOL(scratch, team);
  a->length = POOL_NEW(&scratch, double, a->view->rows);
  TRY(team_agree(team));
  measure_rows(a);
  MatrixEntry *entries = POOL_NEW(&scratch, MatrixEntry, list_entries(a, NULL));
  TRY(team_agree(team));
  return graph_create(team, a->vertices, entries, list_entries(a, entries), graph);
}

static LminCode partition_units(const Anchoring *a, const Graph *graph, int *rank_of, bool *is_found) {
  Team *team = graph->team;
  SCRATCH_POOL(scratch, team);
  int32_t *weight = POOL_NEW(&scratch, int32_t, graph->own.count);
  int32_t *part = POOL_NEW(&scratch, int32_t, graph->own.count + graph->ghosts);
  int32_t *unit_part = POOL_NEW(&scratch, int32_t, a->units);
  TRY(team_agree(team));
  for (int64_t v = 0; v < graph->own.count; v++)
    weight[v] =
        (int32_t)fmin(INT32_MAX, graph->diagonal[v] + (graph_degree(graph, v) > 0 ? VECTOR_WEIGHT : 0));
  TRY(graph_partition(graph, weight, team->size, part, is_found));
  if (!*is_found) return LMIN_OK;
  TRY(slices_pull(team, a->vertices, part, a->vertex, a->units, sizeof *part, unit_part));
  for (int64_t unit = 0; unit < a->units; unit++) {
    const Span coordinates = coordinates_of(a->view->layout, unit);
    for (int64_t k = coordinates.first; k < span_end(coordinates); k++) rank_of[k] = unit_part[unit];
  }
  return LMIN_OK;
}

LminCode column_partition(const RowOwners *owners, int *rank_of, bool *is_found) {
  const Model *view = &owners->view;
  SCRATCH_POOL(scratch, view->team);
  const int64_t round = (int64_t)RUN * view->team->size;
  Anchoring anchoring = {view, view->layout->scalars + view->layout->piece_count,
                         .vertices = (owners->model->rows + round - 1) / round * round};
  *is_found = false;
  if (anchoring.vertices >= INT32_MAX) return team_agree(view->team);
  anchoring.vertex = POOL_NEW(&scratch, int64_t, anchoring.units);
  Graph *graph = NULL;
  LminCode code = create_graph(&anchoring, &graph);
  if (code == LMIN_OK) code = partition_units(&anchoring, graph, rank_of, is_found);
  graph_destroy(graph);
  return code;
}

void column_partition_by_kind(const Model *model, int *rank_of) {
  Team *team = model->team;
  const Columns *columns = &model->columns;
  for (int64_t k = model->layout->scalars; k < model->layout->size; k++) rank_of[k] = team->rank;
  for (int is_single = 0; is_single < 2; is_single++) {
    int64_t own = 0;
    for (int64_t k = 0; k < model->layout->scalars; k++)
      if ((column_length(columns, k) == 1) == is_single) own += column_length(columns, k) + VECTOR_WEIGHT;
    const int64_t total = reduce_count(team, own);
    int64_t before = reduce_count_before(team, own);
    for (int64_t k = 0; k < model->layout->scalars; k++) {
      if ((column_length(columns, k) == 1) != is_single) continue;
      rank_of[k] = slice_holder(total, team->size, before);
      before += column_length(columns, k) + VECTOR_WEIGHT;
    }
  }
}
