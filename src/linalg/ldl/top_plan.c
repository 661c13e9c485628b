/* Where each shared front and each of its entries lives, and the exchanges that follow from that. */
#include <math.h>

#include "dist/reduce.h"
#include "linalg/ldl/ordering.h"
#include "linalg/ldl/top.h"

/* For an entry of an update: its packed copy, and its index and buffer at both ends of the exchange. */
static const double SENT_ENTRY_BYTES = 32;

static int ranks_of(Placement placement) {
  return placement.rows * placement.columns;
}

/* Rank 0 makes the tree. */
static LminCode share_tree(Team *team, PairGraph graph, AssemblyTree *tree) {
  SCRATCH_POOL(scratch, team);
  *tree = (AssemblyTree){.pool = {.team = team}};
  graph.pairs = gather_on_root(&scratch, graph.pairs, graph.count, sizeof(Pair), &graph.count);
  if (team->rank == 0 && team->code == LMIN_OK) order_as_numbered(team, graph, tree);
  if (team->rank == 0 && team->code == LMIN_OK) assembly_tree_list_rows(tree, graph, NULL);
  TRY(team_agree(team));
  const Front *last = tree->count > 0 ? &tree->fronts[tree->count - 1] : &(Front){0};
  int64_t sizes[2] = {tree->count, last->rows + last->height};
  broadcast_bytes(team, sizes, sizeof sizes);
  if (team->rank > 0) {
    *tree = (AssemblyTree){tree->pool, graph.order, graph.order, .count = (int32_t)sizes[0]};
    tree->position = POOL_NEW(&tree->pool, int32_t, graph.order);
    tree->fronts = POOL_NEW(&tree->pool, Front, sizes[0]);
    tree->row = POOL_NEW(&tree->pool, int32_t, sizes[1]);
  }
  TRY(team_agree(team));
  broadcast_bytes(team, tree->position, graph.order * (int64_t)sizeof *tree->position);
  broadcast_bytes(team, tree->fronts, sizes[0] * (int64_t)sizeof *tree->fronts);
  broadcast_bytes(team, tree->row, sizes[1] * (int64_t)sizeof *tree->row);
  return LMIN_OK;
}

/* By rank: what the levels so far have taken, and the time of the present one. */
typedef struct {
  int64_t entries, pivots; /* of its storage, and of its vector */
  double time;
} Load;

static void place_front(Top *top, int32_t f, Placement placement, Level *level, Load *loads) {
  const Front *front = &top->tree.fronts[f];
  Load *members = loads + placement.first_rank;
  FrontStart *start = POOL_NEW(&top->tree.pool, FrontStart, ranks_of(placement));
  top->shared[f] = (SharedFront){placement, start, NULL};
  for (int place = 0; start && place < ranks_of(placement); place++) {
    const FrontShare share = top_share(top, f, place);
    const int64_t panel = front_share_stride(&share) * share.pivot_columns,
                  update = (int64_t)share.below_rows * share.below_columns;
    start[place] = (FrontStart){members[place].entries, members[place].entries + panel,
                                .pivots = (int32_t)members[place].pivots};
    members[place].entries += panel + update;
    members[place].pivots += front_share_pivots(&share, front->width);
    members[place].time += front_time(front->width, front->height, ranks_of(placement));
    if (placement.first_rank + place != top->team->rank) continue;
    APPEND(&top->tree.pool, level->fronts, level->count, f);
    if (placement.on_grid && front_share_scratch(&share) > top->scratch_entries)
      top->scratch_entries = front_share_scratch(&share);
    top->bytes += SENT_ENTRY_BYTES * (double)update / 2;
  }
  top->factor_flops += front_factor_flops(front->width, front->height);
  top->solve_flops += front_solve_flops(front->width, front->height);
}

static void place_level(Top *top, const int32_t *fronts, int32_t count, int64_t grid_order, Level *level,
                        Load *loads) {
  Team *team = top->team;
  SCRATCH_POOL(scratch, team);
  Demand *demands = POOL_NEW(&scratch, Demand, count);
  Placement *placements = POOL_NEW(&scratch, Placement, count);
  if (team->code != LMIN_OK) return;
  for (int32_t k = 0; k < count; k++) {
    const Front *front = &top->tree.fronts[fronts[k]];
    demands[k] =
        (Demand){front_time(front->width, front->height, 1), front_most_ranks(front->width, front->height),
                 .force_grid = grid_order > 0 && front->width + front->height >= grid_order};
  }
  if (!place_blocks(demands, count, team->size, placements))
    team_fail(team, LMIN_ERROR_MEMORY, "there is no memory to share a sparse factor out");
  for (int32_t k = 0; k < count && team->code == LMIN_OK; k++)
    place_front(top, fronts[k], front_placement(placements[k]), level, loads);
  level->below.first = loads[team->rank].pivots;
  for (const int32_t *f = fronts; f < fronts + count && team->code == LMIN_OK; f++)
    for (int place = 0; place < ranks_of(top->shared[*f].placement); place++) {
      Load *load = &loads[top->shared[*f].placement.first_rank + place];
      top->shared[*f].start[place].below = (int32_t)load->pivots;
      load->pivots += top_share(top, *f, place).below_rows;
    }
  level->below.count = loads[team->rank].pivots - level->below.first;
  double longest = 0;
  for (int rank = 0; rank < team->size; loads[rank++].time = 0) longest = fmax(longest, loads[rank].time);
  top->time += longest;
}

static void place_levels(Top *top, int64_t grid_order) {
  const AssemblyTree *tree = &top->tree;
  SCRATCH_POOL(scratch, top->team);
  int32_t *depth = POOL_NEW(&scratch, int32_t, tree->count), *next = POOL_NEW(&scratch, int32_t, tree->count),
          *last = POOL_NEW(&scratch, int32_t, tree->count),
          *fronts = POOL_NEW(&scratch, int32_t, tree->count);
  Load *loads = POOL_NEW(&scratch, Load, top->team->size);
  if (top->team->code != LMIN_OK) return;
  int32_t levels = 0;
  for (int32_t f = tree->count - 1; f >= 0; f--) {
    depth[f] = tree->fronts[f].parent < 0 ? 0 : depth[tree->fronts[f].parent] + 1;
    next[f] = depth[f] == levels ? -1 : last[depth[f]];
    levels += depth[f] == levels;
    last[depth[f]] = f;
  }
  top->levels = POOL_NEW(&top->tree.pool, Level, levels);
  top->level_count = top->levels ? levels : 0;
  for (int32_t k = 0; k < top->level_count; k++) {
    int32_t count = 0;
    for (int32_t f = last[levels - 1 - k]; f >= 0; f = next[f]) fronts[count++] = f;
    place_level(top, fronts, count, grid_order, &top->levels[k], loads);
  }
  top->led = (int32_t)loads[top->team->rank].pivots;
  top->storage_entries = loads[top->team->rank].entries;
  top->bytes += sizeof(double) * (double)(top->storage_entries + top->scratch_entries);
}

LminCode top_plan(Team *team, PairGraph graph, int64_t grid_order, Top *top) {
  *top = (Top){.team = team};
  TRY(share_tree(team, graph, &top->tree));
  top->shared = POOL_NEW(&top->tree.pool, SharedFront, top->tree.count);
  top->sign = POOL_NEW(&top->tree.pool, double, graph.order);
  place_levels(top, grid_order);
  TRY(team_agree(team));
  for (int32_t v = 0; v < graph.order; v++) top->sign[top->tree.position[v]] = graph.is_negative[v] ? -1 : 1;
  return LMIN_OK;
}

static Root vector_root(const Top *top, int32_t position) {
  const int32_t f = assembly_tree_front_of(&top->tree, position);
  const FrontShare first = top_share(top, f, 0);
  const int pivot = position - top->tree.fronts[f].first,
            place =
                cycle_owner(first.down, pivot) * first.across.processes + cycle_owner(first.across, pivot);
  const FrontShare share = top_share(top, f, place);
  return (Root){top->shared[f].placement.first_rank + place,
                top->shared[f].start[place].pivots + front_share_pivots(&share, pivot)};
}

Root top_vector_root(const Top *top, int32_t vertex) {
  return vector_root(top, top->tree.position[vertex]);
}

/* An index of a front, as a row of its panel and of its update, and as a column of the one that has it. */
typedef struct {
  int32_t index;
  bool is_below;
  int row_place, row[2], stride[2];
  int column_place, column;
} Address;

static Address address_in(const Top *top, int32_t f, int32_t position) {
  const Front *front = &top->tree.fronts[f];
  const FrontShare first = top_share(top, f, 0);
  Address at = {.index = assembly_tree_index_in(&top->tree, front, position)};
  at.is_below = at.index >= front->width;
  const int64_t index = at.index - (at.is_below ? front->width : 0);
  at.row_place = cycle_owner(first.down, index) * first.across.processes;
  at.column_place = cycle_owner(first.across, index);
  const FrontShare share = top_share(top, f, at.row_place + at.column_place);
  at.row[1] = (int)cycle_count(share.down, index);
  at.row[0] = at.row[1] + (at.is_below ? share.pivot_rows : 0);
  at.stride[0] = (int)front_share_stride(&share);
  at.stride[1] = share.below_rows;
  at.column = (int)cycle_count(share.across, index);
  return at;
}

static Root root_at(const SharedFront *front, const Address *one, const Address *other) {
  const Address *row = one->index > other->index ? one : other, *column = row == one ? other : one;
  const int part = column->is_below, place = row->row_place + column->column_place;
  const int64_t start = part ? front->start[place].update : front->start[place].panel;
  return (Root){front->placement.first_rank + place,
                (int32_t)(start + row->row[part] + (int64_t)column->column * row->stride[part])};
}

Root top_entry_root(const Top *top, Pair pair) {
  const int32_t i = top->tree.position[pair.i], j = top->tree.position[pair.j];
  const int32_t f = assembly_tree_front_of(&top->tree, i < j ? i : j);
  const Address one = address_in(top, f, i), other = address_in(top, f, j);
  return root_at(&top->shared[f], &one, &other);
}

static Root row_root(const Top *top, int32_t f, int32_t position) {
  const Address at = address_in(top, f, position);
  if (!at.is_below) return vector_root(top, position);
  return (Root){top->shared[f].placement.first_rank + at.row_place,
                top->shared[f].start[at.row_place].below + at.row[1]};
}

static int32_t parent_of(const Top *top, const int32_t *vertices, int32_t count) {
  int32_t first = INT32_MAX;
  for (int32_t k = 0; k < count; k++)
    if (top->tree.position[vertices[k]] < first) first = top->tree.position[vertices[k]];
  return count > 0 ? assembly_tree_front_of(&top->tree, first) : -1;
}

void top_row_roots(const Top *top, const int32_t *vertices, int32_t count, Root *roots) {
  const int32_t parent = parent_of(top, vertices, count);
  for (int32_t k = 0; k < count; k++) roots[k] = row_root(top, parent, top->tree.position[vertices[k]]);
}

void top_update_roots(const Top *top, const int32_t *vertices, int32_t count, Root *roots) {
  SCRATCH_POOL(scratch, top->team);
  Address *at = POOL_NEW(&scratch, Address, count);
  if (!at) return;
  const int32_t parent = parent_of(top, vertices, count);
  for (int32_t k = 0; k < count; k++) at[k] = address_in(top, parent, top->tree.position[vertices[k]]);
  for (int32_t j = 0; j < count; j++)
    for (int32_t i = j; i < count; i++) *roots++ = root_at(&top->shared[parent], &at[i], &at[j]);
}

/* Appends those of this rank's share of the update, as top_factor packs them. */
static Root *own_update_roots(const Top *top, int32_t f, Address *at, Root *roots) {
  const Front *front = &top->tree.fronts[f];
  if (front->height == 0) return roots;
  const FrontShare share = top_share(top, f, top_own_place(top, f));
  for (int32_t k = 0; k < front->height; k++)
    at[k] = address_in(top, front->parent, top->tree.row[front->rows + k]);
  for (int column = 0; column < share.below_columns; column++) {
    const int64_t j = cycle_global(share.across, column);
    for (int64_t row = cycle_count(share.down, j); row < share.below_rows; row++)
      *roots++ = root_at(&top->shared[front->parent], &at[cycle_global(share.down, row)], &at[j]);
  }
  return roots;
}

static int64_t lower_entries(const Top *top, const Level *level) {
  int64_t entries = 0;
  for (const int32_t *f = level->fronts; f < level->fronts + level->count; f++) {
    const FrontShare share = top_share(top, *f, top_own_place(top, *f));
    for (int column = 0; column < share.below_columns; column++)
      entries += share.below_rows - cycle_count(share.down, cycle_global(share.across, column));
  }
  return entries;
}

static LminCode connect_level(Top *top, Level *level, int64_t entries) {
  SCRATCH_POOL(scratch, top->team);
  Root *updates = POOL_NEW(&scratch, Root, entries), *rows = POOL_NEW(&scratch, Root, level->below.count);
  Address *at = POOL_NEW(&scratch, Address, top->tree.order);
  Root *next_update = updates, *next_row = rows;
  for (int32_t k = 0; k < level->count && top->team->code == LMIN_OK; k++) {
    const int32_t f = level->fronts[k];
    const Front *front = &top->tree.fronts[f];
    next_update = own_update_roots(top, f, at, next_update);
    const FrontShare share = top_share(top, f, top_own_place(top, f));
    for (int32_t i = 0; i < share.below_rows; i++)
      *next_row++ = row_root(top, front->parent, top->tree.row[front->rows + cycle_global(share.down, i)]);
  }
  TRY(forest_create(top->team, top->storage_entries, entries, updates, &level->updates));
  return forest_create(top->team, top->led, level->below.count, rows, &level->rows);
}

/* Fronts with one placement have one grid. All its ranks meet them in the same order. */
static void open_grid(Top *top, SharedFront *front) {
  const Placement wanted = front->placement;
  for (front->grid = top->grids; front->grid < top->grids + top->grid_count; front->grid++) {
    const Placement open = front->grid->placement;
    if (open.first_rank == wanted.first_rank && open.rows == wanted.rows && open.columns == wanted.columns)
      return;
  }
  front_grid_open(&top->grids[top->grid_count++], top->team, wanted);
}

LminCode top_connect(Top *top) {
  Pool *pool = &top->tree.pool;
  int64_t own = 0, most_entries = 0;
  for (int32_t k = 0; k < top->level_count; k++) own += top->levels[k].count;
  top->grids = POOL_NEW(pool, FrontGrid, own);
  TRY(team_agree(top->team));
  for (Level *level = top->levels; level < top->levels + top->level_count; level++) {
    for (const int32_t *f = level->fronts; f < level->fronts + level->count; f++)
      if (top->shared[*f].placement.on_grid) open_grid(top, &top->shared[*f]);
    const int64_t entries = lower_entries(top, level);
    if (entries > most_entries) most_entries = entries;
    TRY(connect_level(top, level, entries));
  }
  top->storage = POOL_NEW(pool, double, top->storage_entries);
  top->outbox = POOL_NEW(pool, double, most_entries);
  top->scratch = POOL_NEW(pool, double, top->scratch_entries);
  top->counts = POOL_NEW(pool, int, 3 * (int64_t)top->team->size);
  return team_agree(top->team);
}

void top_close(Top *top) {
  for (int32_t k = 0; k < top->level_count; k++)
    forest_destroy(top->levels[k].updates), forest_destroy(top->levels[k].rows);
  for (int32_t k = 0; k < top->grid_count; k++) front_grid_close(&top->grids[k]);
  pool_release(&top->tree.pool);
}
