#include "model/placement/column_placement.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "dist/reduce.h"
#include "linalg/search.h"
#include "linalg/vector.h"
#include "model/placement/column_partition.h"

/* A ghost costs a step about as much as six entries, and placing as much as one or two hundred steps. */
static const double WORTHY_GHOSTS =
    0.04;                                /* of the entries: with fewer, the halo is under a sixth of a step */
static const double LEAST_GHOSTS = 1000; /* on a rank: fewer travel in two latencies */
static const double MOST_KEPT = 0.85;    /* of the ghosts: a placement that keeps more is dropped */

/* A coordinate on its way, without its entries. */
typedef struct {
  int64_t number;
  Root home;
  int64_t length;
  double cost, lo, up;
  Block cone; /* at a cone's first coordinate; otherwise of the order 0 */
} Travelling;

/* The scalars travel first, and then the cones. */
typedef struct {
  const Model *model;
  const int *rank_of;
  Span coordinates, columns;
  Route route, entry_route;
} Move;

static Move move_of(const Model *model, const int *rank_of, bool of_cones, Pool *pool) {
  const int64_t scalars = model->layout->scalars;
  const Span all_scalars = {0, scalars};
  return (Move){model,
                rank_of,
                of_cones ? (Span){scalars, model->layout->size - scalars} : all_scalars,
                of_cones ? (Span){scalars, model->columns.count - scalars} : all_scalars,
                route_of(model->team, pool),
                route_of(model->team, pool)};
}

static void open_routes(Move *move) {
  const Columns *columns = &move->model->columns;
  for (int64_t k = move->coordinates.first; k < span_end(move->coordinates); k++)
    route_count(&move->route, move->rank_of[k]);
  for (int64_t j = move->columns.first; j < span_end(move->columns); j++)
    for (int64_t k = 0; k < column_length(columns, j); k++)
      route_count(&move->entry_route, move->rank_of[columns->local[j]]);
  route_open(&move->route);
  route_open(&move->entry_route);
}

static LminCode send_coordinates(Move *move, Travelling *arrived) {
  const Model *model = move->model;
  const Layout *layout = model->layout;
  SCRATCH_POOL(scratch, model->team);
  Travelling *sent = POOL_NEW(&scratch, Travelling, move->coordinates.count);
  TRY(team_agree(model->team));
  for (int64_t k = move->coordinates.first, j = move->columns.first; k < span_end(move->coordinates); k++) {
    Travelling *item = &sent[route_place(&move->route, move->rank_of[k])];
    const Piece *piece = layout_piece_at(layout, k);
    item->number = layout_global(layout, k);
    item->home = (Root){model->team->rank, (int32_t)k};
    if (!piece) item->lo = model->lo[k], item->up = model->up[k];
    if (piece && k == piece->offset) item->cone = layout->shape.blocks[piece->block];
    if (j == model->columns.count || model->columns.local[j] != k) continue;
    item->length = column_length(&model->columns, j);
    item->cost = model->columns.cost[j++];
  }
  route_send(&move->route, sent, sizeof *sent, arrived);
  return LMIN_OK;
}

/* The entries' rows, or their values. */
static LminCode send_entries(Move *move, const void *items, size_t size, void *arrived) {
  const Columns *columns = &move->model->columns;
  Route *route = &move->entry_route;
  SCRATCH_POOL(scratch, route->team);
  char *sent = pool_take(&scratch, route->out.total, size);
  TRY(team_agree(route->team));
  memset(route->placed, 0, (size_t)route->team->size * sizeof *route->placed);
  for (int64_t j = move->columns.first; j < span_end(move->columns); j++)
    for (int64_t k = columns->start[j]; k < columns->start[j + 1]; k++)
      memcpy(sent + (size_t)route_place(route, move->rank_of[columns->local[j]]) * size,
             (const char *)items + (size_t)k * size, size);
  route_send(route, sent, size, arrived);
  return LMIN_OK;
}

/* Where a coordinate, and its first entry, stand among those that arrive. */
typedef struct {
  int64_t number, place, entry;
} Arrival;

/* NULL if they have arrived in their order. */
static Arrival *sort_arrivals(const Travelling *arrived, int64_t count, Pool *pool) {
  bool is_sorted = true;
  for (int64_t k = 1; k < count; k++) is_sorted &= arrived[k - 1].number < arrived[k].number;
  Arrival *order = is_sorted ? NULL : POOL_NEW(pool, Arrival, count);
  if (!order) return NULL;
  for (int64_t k = 0, entry = 0; k < count; entry += arrived[k++].length)
    order[k] = (Arrival){arrived[k].number, k, entry};
  qsort(order, (size_t)count, sizeof *order, by_key);
  return order;
}

/* Replaces a list by entries, of 8 bytes each, by a sorted one. */
static void *sort_entries(ColumnPlacement *placement, const Arrival *order, void *items) {
  const Columns *columns = &placement->model.columns;
  char *sorted = order ? pool_take(&placement->pool, columns->start[columns->count], sizeof(double)) : NULL;
  if (!sorted) return items;
  for (int64_t j = 0; j < columns->count; j++)
    memcpy(sorted + sizeof(double) * (size_t)columns->start[j],
           (char *)items + sizeof(double) * (size_t)order[j].entry,
           sizeof(double) * (size_t)column_length(columns, j));
  pool_drop(&placement->pool, items);
  return sorted;
}

static LminCode unpack(ColumnPlacement *placement, const Travelling *arrived, const Arrival *order,
                       int64_t given_size) {
  Model *model = &placement->model;
  Layout *layout = &placement->layout;
  Columns *columns = &model->columns;
  Pool *pool = &placement->pool;
  SCRATCH_POOL(scratch, model->team);
  for (int64_t k = layout->scalars; k < layout->size; k++) layout->piece_count += arrived[k].cone.order > 0;
  layout->shape =
      (Shape){layout->scalars, layout->piece_count, POOL_NEW(pool, Block, layout->piece_count), layout->size};
  layout->pieces = POOL_NEW(pool, Piece, layout->piece_count);
  columns->count = layout->size;
  columns->local = POOL_NEW(pool, int64_t, layout->size);
  columns->cost = POOL_NEW(pool, double, layout->size);
  columns->start = POOL_NEW(pool, int64_t, layout->size + 1);
  model->lo = POOL_NEW(pool, double, layout->scalars);
  model->up = POOL_NEW(pool, double, layout->scalars);
  layout->scalar_number = POOL_NEW(pool, int64_t, layout->scalars);
  Root *homes = POOL_NEW(&scratch, Root, layout->size);
  TRY(team_agree(model->team));
  for (int64_t k = 0, piece = 0; k < layout->size; k++) {
    const Travelling *item = &arrived[order ? order[k].place : k];
    homes[k] = item->home;
    columns->local[k] = k;
    columns->cost[k] = item->cost;
    columns->start[k + 1] = columns->start[k] + item->length;
    if (k < layout->scalars)
      model->lo[k] = item->lo, model->up[k] = item->up, layout->scalar_number[k] = item->number;
    if (item->cone.order == 0) continue;
    layout->shape.blocks[piece] = item->cone;
    layout->pieces[piece] = (Piece){.block = piece, .offset = k, .size = item->cone.order};
    piece++;
  }
  return forest_create(model->team, given_size, layout->size, homes, &placement->home);
}

static LminCode move_diagonal(ColumnPlacement *placement, const Model *given) {
  SCRATCH_POOL(scratch, given->team);
  double *at_home = POOL_NEW(&scratch, double, given->layout->size);
  Quadratic *q = &placement->model.quadratic;
  q->scalars = placement->layout.scalars;
  q->diagonal = POOL_NEW(&placement->pool, double, placement->layout.size);
  TRY(team_agree(given->team));
  vector_copy(given->layout->scalars, given->quadratic.diagonal, at_home);
  forest_spread(placement->home, at_home, q->diagonal);
  return LMIN_OK;
}

static LminCode move_columns(ColumnPlacement *placement, const Model *given, const int *rank_of) {
  Team *team = given->team;
  SCRATCH_POOL(scratch, team);
  Move moves[2] = {move_of(given, rank_of, false, &scratch), move_of(given, rank_of, true, &scratch)};
  TRY(team_agree(team));
  open_routes(&moves[0]), open_routes(&moves[1]);
  const int64_t scalars = moves[0].route.in.total, scalar_entries = moves[0].entry_route.in.total;
  placement->layout = (Layout){.team = team, .scalars = scalars, .size = scalars + moves[1].route.in.total};
  placement->model = *given;
  placement->model.layout = &placement->layout;
  Travelling *arrived = POOL_NEW(&scratch, Travelling, placement->layout.size);
  TRY(send_coordinates(&moves[0], arrived));
  TRY(send_coordinates(&moves[1], arrived + scalars));
  const Arrival *order = sort_arrivals(arrived, placement->layout.size, &scratch);
  TRY(unpack(placement, arrived, order, given->layout->size));
  pool_drop(&scratch, arrived);
  if (quadratic_exists(&given->quadratic)) TRY(move_diagonal(placement, given));
  Columns *columns = &placement->model.columns;
  columns->row = POOL_NEW(&placement->pool, int64_t, columns->start[columns->count]);
  columns->value = POOL_NEW(&placement->pool, double, columns->start[columns->count]);
  TRY(team_agree(team));
  for (int k = 0; k < 2; k++) {
    TRY(send_entries(&moves[k], given->columns.row, sizeof(int64_t), columns->row + k * scalar_entries));
    TRY(send_entries(&moves[k], given->columns.value, sizeof(double), columns->value + k * scalar_entries));
  }
  columns->row = sort_entries(placement, order, columns->row);
  columns->value = sort_entries(placement, order, columns->value);
  return team_agree(team);
}

/* NULL after a failure. */
static ColumnPlacement *place(const Model *model, const int *rank_of, MakeOwners *make_owners) {
  ColumnPlacement *placement = POOL_OBJECT(model->team, ColumnPlacement);
  if (team_agree(model->team) == LMIN_OK && placement && move_columns(placement, model, rank_of) == LMIN_OK &&
      make_owners(&placement->model, &placement->owners) == LMIN_OK)
    return placement;
  column_placement_destroy(placement);
  return NULL;
}

static LminCode place_by_graph(const RowOwners *given, MakeOwners *make_owners, ColumnPlacement **out) {
  const Model *model = given->model;
  Team *team = model->team;
  SCRATCH_POOL(scratch, team);
  const double ghosts = (double)reduce_count(team, given->ghosts);
  if (ghosts < WORTHY_GHOSTS * (double)model->nonzeros || ghosts < LEAST_GHOSTS * team->size) return LMIN_OK;
  int *rank_of = POOL_NEW(&scratch, int, model->layout->size);
  bool is_found = false;
  TRY(column_partition(given, rank_of, &is_found));
  pool_trim();
  ColumnPlacement *placement = is_found ? place(model, rank_of, make_owners) : NULL;
  if (placement && (double)reduce_count(team, placement->owners->ghosts) < MOST_KEPT * ghosts)
    *out = placement;
  else
    column_placement_destroy(placement);
  return team->code;
}

/* Slacks and residuals are mostly written together. The rank that gets them has a ghost for each, and few of
 * them rest at zero, so all wait for it. */
LminCode column_placement_spread(const RowOwners *given, MakeOwners *make_owners, ColumnPlacement **out) {
  const Model *model = given->model;
  *out = NULL;
  if (quadratic_is_coupled(&model->quadratic)) return LMIN_OK;
  const Columns *columns = &given->view.columns;
  Team *team = model->team;
  double strays = 0;
  for (int64_t k = 0; k < model->layout->scalars; k++)
    strays += column_length(columns, k) == 1 && columns->row[columns->start[k]] >= given->owned;
  const double excess = reduce_max(team, strays) - reduce_sum(team, strays) / team->size;
  if (excess < fmax(LEAST_GHOSTS, WORTHY_GHOSTS * (double)model->nonzeros / team->size)) return LMIN_OK;
  SCRATCH_POOL(scratch, team);
  int *rank_of = POOL_NEW(&scratch, int, model->layout->size);
  TRY(team_agree(team));
  column_partition_by_kind(model, rank_of);
  *out = place(model, rank_of, make_owners);
  return team->code;
}

LminCode column_placement_find(const RowOwners *given, MakeOwners *make_owners, ColumnPlacement **out) {
  *out = NULL;
  return quadratic_is_coupled(&given->model->quadratic) ? LMIN_OK : place_by_graph(given, make_owners, out);
}

LminCode column_placement_layout(const ColumnPlacement *placement, const Layout *given, Layout **layout) {
  Team *team = given->team;
  const Layout *own = &placement->layout;
  SCRATCH_POOL(scratch, team);
  int *rank_of = POOL_NEW(&scratch, int, given->shape.block_count);
  TRY(team_agree(team));
  for (const Block *cone = own->shape.blocks; cone < own->shape.blocks + own->piece_count; cone++)
    rank_of[shape_block_of(&given->shape, cone->first)] = team->rank;
  reduce_array(team, rank_of, given->shape.block_count, MPI_INT, MPI_MAX);
  return layout_create_scattered(team, &given->shape, (Scattering){own->scalars, own->scalar_number, rank_of},
                                 given->grid_order, layout);
}

void column_placement_drop_data(ColumnPlacement *placement) {
  Model *model = &placement->model, *view = &placement->owners->view;
  void *const own[] = {model->columns.local,
                       model->columns.cost,
                       model->columns.start,
                       model->columns.row,
                       model->columns.value,
                       model->lo,
                       model->up,
                       placement->layout.scalar_number};
  void *const viewed[] = {view->columns.row, view->row_lo, view->row_up};
  for (size_t k = 0; k < sizeof own / sizeof *own; k++) pool_drop(&placement->pool, own[k]);
  for (size_t k = 0; k < sizeof viewed / sizeof *viewed; k++) pool_drop(&placement->owners->pool, viewed[k]);
  model->columns = view->columns = (Columns){0};
  model->lo = model->up = view->lo = view->up = view->row_lo = view->row_up = NULL;
  placement->layout.scalar_number = NULL;
  pool_trim();
}

void column_placement_destroy(ColumnPlacement *placement) {
  if (!placement) return;
  forest_destroy(placement->home);
  row_owners_destroy(placement->owners);
  pool_release(&placement->pool);
}
