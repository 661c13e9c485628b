#include "affine/gram/dense/copies.h"

#include <math.h>
#include <stdlib.h>

#include "dist/reduce.h"
#include "linalg/dense.h"
#include "linalg/search.h"

/* Times, in flops of a matrix product. */
static const double COPIED_ENTRY_FLOPS = 200; /* to sum, send and unpack an entry of W, on every rank */
static const double COPY_FLOPS = 2e4;         /* the calls for one copy */
static const double SENT_TERM_FLOPS = 250;    /* to deliver a term of the Schur complement */
static const double GRID_SLOT_FLOPS = 1e6;    /* the collective calls that weigh one row on a grid */
static const double TOLERATED_LOAD = 1.2;     /* of an even share: a rank with less keeps its blocks */

static const double ENTRY_BYTES = 110; /* of a constraint matrix: as it is sent, listed and weighed */
static const double SQUARE_BYTES = 12; /* of an entry of W: whole, and packed */

/* A block's sums over its ranks. */
typedef struct {
  double flops, entries, slots;
} BlockWork;

typedef struct {
  int64_t key, index; /* of a block or a panel, with minus its cost as the key */
} Ranked;

static double order_of(const Layout *layout, int64_t block) {
  return (double)layout->shape.blocks[block].order;
}

static double sending_flops(BlockWork work) {
  return SENT_TERM_FLOPS * work.slots * work.slots / 2;
}

/* What a block costs each of its ranks if it is not copied. */
static double time_at_home(const Layout *layout, int64_t block, BlockWork work) {
  const Placement placement = layout->placements[block];
  const double own = (work.flops + sending_flops(work)) / (placement.rows * placement.columns);
  return placement.on_grid
             ? own + (GRID_SLOT_FLOPS + 2 * COPIED_ENTRY_FLOPS * order_of(layout, block)) * work.slots
             : own;
}

static void add_load(const Layout *layout, int64_t block, double flops, double *load) {
  const Placement placement = layout->placements[block];
  for (int k = 0; k < placement.rows * placement.columns; k++) load[placement.first_rank + k] += flops;
}

/* The costliest go first. A copy pays if its owner has more than its share, or if all owners together would
 * take longer to send their terms than all ranks take to receive W. */
static void choose(BlockCopies *copies, const BlockWork *work, double most_bytes, Ranked *ranked,
                   double *load, Pool *pool) {
  const Layout *layout = copies->terms->conic->layout;
  const int ranks = layout->team->size;
  double share = copies->terms->assembly_flops / ranks;
  for (int64_t k = 0; k < layout->shape.block_count; k++) {
    const double time = time_at_home(layout, k, work[k]);
    share += sending_flops(work[k]) / ranks;
    add_load(layout, k, time, load);
    ranked[k] = (Ranked){-(int64_t)fmin(time, 1e18), k};
  }
  qsort(ranked, (size_t)layout->shape.block_count, sizeof *ranked, by_two_keys);
  double largest = 0;
  for (const Ranked *next = ranked; next < ranked + layout->shape.block_count; next++) {
    const int64_t k = next->index;
    if (work[k].slots == 0) continue;
    const double n = order_of(layout, k), time = time_at_home(layout, k, work[k]),
                 price = COPY_FLOPS + COPIED_ENTRY_FLOPS * n * n;
    const double excess = load[layout->placements[k].first_rank] - TOLERATED_LOAD * share;
    const double bytes = SQUARE_BYTES * n * n + ENTRY_BYTES * work[k].entries +
                         sizeof(double) * fmax(0, n * (n + 3 * PANEL_WIDTH) - largest);
    if (fmax(fmin(excess, time), sending_flops(work[k]) / ranks) <= price ||
        copies->bytes + bytes > most_bytes) {
      copies->leaves_grids |= layout->placements[k].on_grid;
      continue;
    }
    add_load(layout, k, -time, load);
    largest = fmax(largest, n * (n + 3 * PANEL_WIDTH));
    copies->bytes += bytes;
    const int64_t p = LAST_AT_MOST(Piece, block, layout->pieces, layout->piece_count, k);
    const BlockCopy copy = {k, p >= 0 && layout->pieces[p].block == k ? p : -1,
                            .whole = tile_of(NULL, (int)n)};
    if (!APPEND(pool, copies->copies, copies->count, copy)) return;
  }
  copies->kept_flops = load[layout->team->rank];
}

LminCode block_copies_choose(GramTerms *terms, double most_bytes, Pool *pool, BlockCopies *copies) {
  const Layout *layout = terms->conic->layout;
  Team *team = layout->team;
  *copies = (BlockCopies){.terms = terms};
  if (team->size == 1 || !terms->metric || !shape_has_psd_block(&layout->shape)) return LMIN_OK;
  SCRATCH_POOL(scratch, team);
  BlockWork *work = POOL_NEW(&scratch, BlockWork, layout->shape.block_count);
  Ranked *ranked = POOL_NEW(&scratch, Ranked, layout->shape.block_count);
  double *load = POOL_NEW(&scratch, double, team->size);
  TRY(team_agree(team));
  for (int64_t p = 0; p < layout->piece_count; p++) {
    const Piece *piece = &layout->pieces[p];
    const PieceRows *rows = &terms->pieces[p];
    if (piece_is_psd(piece))
      work[piece->block] = (BlockWork){rows->flops, (double)rows->start[rows->slots],
                                       piece_is_led_here(piece) ? (double)rows->slots : 0};
  }
  reduce_sums(team, &work->flops, 3 * layout->shape.block_count);
  choose(copies, work, broadcast_value(team, most_bytes), ranked, load, pool);
  return team_agree(team);
}

typedef struct {
  int32_t copy, row;
  int i, j;
  double value;
} CopiedEntry;

static CopiedEntry *gather_entries(const BlockCopies *copies, Pool *scratch, int64_t *total) {
  CopiedEntry *own = NULL;
  int64_t count = 0;
  for (int32_t c = 0; c < copies->count; c++) {
    if (copies->copies[c].piece < 0) continue;
    const PieceRows *rows = &copies->terms->pieces[copies->copies[c].piece];
    for (int64_t slot = 0; slot < rows->slots; slot++)
      for (int64_t k = rows->start[slot]; k < rows->start[slot + 1] && scratch->team->code == LMIN_OK; k++) {
        const Spot spot = rows->spots[rows->where[k]];
        (void)APPEND(scratch, own, count, (CopiedEntry){c, rows->row[slot], spot.i, spot.j, rows->value[k]});
      }
  }
  return gather_everywhere(scratch, own, own ? count : 0, sizeof *own, total);
}

/* Fills in the slots, and their numbers in `slot_of`, which goes by Gram row and is zero before. */
static void list_slots(PieceRows *rows, const CopiedEntry *const *entries, int64_t count, int64_t order,
                       int64_t *slot_of, Pool *pool) {
  for (int64_t k = 0; k < count; k++) rows->slots += slot_of[entries[k]->row]++ == 0;
  rows->row = POOL_NEW(pool, int32_t, rows->slots);
  rows->start = POOL_NEW(pool, int64_t, rows->slots + 2);
  rows->first_spot = POOL_NEW(pool, int64_t, rows->slots + 2);
  rows->where = POOL_NEW(pool, int32_t, count);
  rows->value = POOL_NEW(pool, double, count);
  for (int32_t g = 0, slot = 0; g < order && pool->team->code == LMIN_OK; g++) {
    if (slot_of[g] == 0) continue;
    rows->row[slot] = g;
    rows->start[slot + 2] = rows->start[slot + 1] + slot_of[g];
    slot_of[g] = slot++;
  }
}

/* As in the terms' own pieces, the spots are ordered by the last slot that uses them. */
static void list_copy(BlockCopy *copy, const CopiedEntry *const *entries, int64_t count, int64_t order,
                      Pool *pool) {
  const int n = copy->whole.order;
  PieceRows *rows = &copy->rows;
  SCRATCH_POOL(scratch, pool->team);
  int64_t *slot_of = POOL_NEW(&scratch, int64_t, order);
  int32_t *mark = POOL_NEW(&scratch, int32_t, (int64_t)n * (n + 1) / 2); /* 1 + that slot; then the spot */
  if (pool->team->code == LMIN_OK) list_slots(rows, entries, count, order, slot_of, pool);
  if (pool->team->code != LMIN_OK) return;
  for (int64_t k = 0; k < count; k++) {
    int32_t *last = &mark[triangle_index(n, entries[k]->i, entries[k]->j)];
    rows->spot_count += *last == 0;
    if (*last <= slot_of[entries[k]->row]) *last = (int32_t)slot_of[entries[k]->row] + 1;
  }
  if (!(rows->spots = POOL_NEW(pool, Spot, rows->spot_count))) return;
  for (int64_t k = 0; k < (int64_t)n * (n + 1) / 2; k++) rows->first_spot[mark[k] + 1] += mark[k] > 0;
  counts_to_cursors(rows->first_spot, rows->slots);
  int64_t index = 0;
  for (int j = 0; j < n; j++)
    for (int i = j; i < n; i++, index++)
      if (mark[index] > 0)
        rows->spots[mark[index] = (int32_t)rows->first_spot[mark[index]]++] = (Spot){index, i, j};
  for (int64_t k = 0; k < count; k++) {
    const int64_t entry = rows->start[slot_of[entries[k]->row] + 1]++;
    rows->where[entry] = mark[triangle_index(n, entries[k]->i, entries[k]->j)];
    rows->value[entry] = entries[k]->value;
  }
}

static LminCode list_copies(BlockCopies *copies, Pool *pool) {
  SCRATCH_POOL(scratch, pool->team);
  int64_t total = 0;
  const CopiedEntry *entries = gather_entries(copies, &scratch, &total);
  const CopiedEntry **sorted = POOL_NEW(&scratch, const CopiedEntry *, total);
  int64_t *start = POOL_NEW(&scratch, int64_t, copies->count + 2);
  TRY(team_agree(pool->team));
  for (int64_t k = 0; k < total; k++) start[entries[k].copy + 2]++;
  counts_to_cursors(start, copies->count);
  for (int64_t k = 0; k < total; k++) sorted[start[entries[k].copy + 1]++] = &entries[k];
  for (int64_t c = 0; c < copies->count; c++)
    list_copy(&copies->copies[c], sorted + start[c], start[c + 1] - start[c], copies->terms->order, pool);
  return team_agree(pool->team);
}

/* The costliest panel goes first, each to the rank that has the least so far. */
static LminCode deal_panels(BlockCopies *copies, Pool *pool) {
  Team *team = pool->team;
  const int64_t panels = (copies->terms->order + GRAM_PANEL - 1) / GRAM_PANEL;
  SCRATCH_POOL(scratch, team);
  Ranked *ranked = POOL_NEW(&scratch, Ranked, panels);
  double *load = POOL_NEW(&scratch, double, team->size);
  copies->is_own_panel = POOL_NEW(pool, bool, panels);
  TRY(team_agree(team));
  load[team->rank] = copies->kept_flops;
  reduce_sums(team, load, team->size);
  for (int64_t k = 0; k < panels; k++) ranked[k].index = k;
  for (const BlockCopy *copy = copies->copies; copy < copies->copies + copies->count; copy++)
    for (int64_t slot = 0; slot < copy->rows.slots; slot++)
      ranked[copy->rows.row[slot] / GRAM_PANEL].key -=
          (int64_t)gram_slot_flops(&copy->rows, slot, copy->whole.order);
  qsort(ranked, (size_t)panels, sizeof *ranked, by_two_keys);
  for (const Ranked *panel = ranked; panel < ranked + panels && panel->key < 0; panel++) {
    int lightest = 0;
    for (int rank = 1; rank < team->size; rank++)
      if (load[rank] < load[lightest]) lightest = rank;
    load[lightest] -= (double)panel->key;
    copies->is_own_panel[panel->index] = lightest == team->rank;
  }
  return LMIN_OK;
}

/* Of this rank's own piece, if that is the whole block; or 0. */
static int64_t order_at_home(const BlockCopies *copies, const BlockCopy *copy) {
  const Piece *pieces = copies->terms->conic->layout->pieces;
  return copy->piece >= 0 && !pieces[copy->piece].tile.grid ? copy->whole.order : 0;
}

/* The owner of a large block has the least memory to spare, and has its W and a workspace already. */
static LminCode build(BlockCopies *copies, Pool *pool) {
  TRY(list_copies(copies, pool));
  TRY(deal_panels(copies, pool));
  int64_t most_order = 0, most_at_home = 0, most_spots = 0, most_entries = 0;
  for (BlockCopy *copy = copies->copies; copy < copies->copies + copies->count; copy++) {
    const PieceRows *rows = &copy->rows;
    const int64_t n = copy->whole.order;
    if (order_at_home(copies, copy) == 0) copy->w = POOL_NEW(pool, double, n *n);
    if (order_at_home(copies, copy) > most_at_home) most_at_home = n;
    copies->packed_size += n * (n + 1) / 2;
    if (n > most_order) most_order = n;
    if (rows->spot_count > most_spots) most_spots = rows->spot_count;
    for (int64_t slot = 0; slot < rows->slots; slot++)
      if (rows->start[slot + 1] - rows->start[slot] > most_entries)
        most_entries = rows->start[slot + 1] - rows->start[slot];
  }
  const int64_t lanes = GRAM_PANEL * most_spots;
  copies->scratch = POOL_NEW(pool, double, lanes > copies->packed_size ? lanes : copies->packed_size);
  Space *space = copies->terms->conic->space;
  if (most_at_home == most_order) metric_reserve(space, most_entries);
  copies->work =
      most_at_home == most_order ? space->workspace : psd_weighing_workspace(most_order, most_entries, pool);
  return team_agree(pool->team);
}

static void pack_own_part(const Tile *tile, const double *w, double *packed) {
  for (int64_t column = 0; column < tile->columns; column++) {
    const int64_t j = cycle_global(tile->across, column);
    double *whole = packed + triangle_index(tile->order, j, j) - j;
    for (int64_t row = tile_first_lower_row(tile, column); row < tile->rows; row++)
      whole[cycle_global(tile->down, row)] = w[row + column * tile->stride];
  }
}

LminCode block_copies_weigh(BlockCopies *copies, Pool *pool) {
  if (copies->count == 0) return LMIN_OK;
  if (!copies->work) TRY(build(copies, pool));
  const GramTerms *terms = copies->terms;
  double *packed = copies->scratch;
  vector_zero(copies->packed_size, packed);
  for (const BlockCopy *copy = copies->copies; copy < copies->copies + copies->count; copy++) {
    if (copy->piece >= 0)
      pack_own_part(&terms->conic->layout->pieces[copy->piece].tile, psd_weight(terms->metric, copy->piece),
                    packed);
    packed += (int64_t)copy->whole.order * (copy->whole.order + 1) / 2;
  }
  reduce_sums(pool->team, packed = copies->scratch, copies->packed_size);
  for (BlockCopy *copy = copies->copies; copy < copies->copies + copies->count; copy++) {
    const int64_t n = copy->whole.order;
    for (int64_t j = 0; j < n && copy->w; j++)
      vector_copy(n - j, packed + triangle_index(n, j, j), copy->w + j * n + j);
    if (copy->w) dense_mirror(&copy->whole, copy->w, NULL);
    packed += n * (n + 1) / 2;
    copy->next_slot = 0;
  }
  return LMIN_OK;
}

void block_copies_set_aside(BlockCopies *copies, bool is_aside) {
  for (const BlockCopy *copy = copies->copies; copy && copy < copies->copies + copies->count; copy++)
    if (copy->piece >= 0) copies->terms->pieces[copy->piece].is_aside = is_aside;
}

void block_copies_add_panel(BlockCopies *copies, int64_t first, int count, double *out, int64_t stride) {
  for (BlockCopy *copy = copies->copies; copy < copies->copies + copies->count; copy++) {
    const PieceRows *rows = &copy->rows;
    while (copy->next_slot < rows->slots && rows->row[copy->next_slot] < first) copy->next_slot++;
    const Weighing weighing = piece_rows_weighing(rows, copy->next_slot, first + count, copies->scratch);
    if (weighing.lanes == 0) continue;
    psd_weigh_by(&copy->whole, copies->work,
                 copy->w ? copy->w : psd_weight(copies->terms->metric, copy->piece), &weighing);
    piece_rows_add(rows, copy->next_slot, &weighing, first, out, stride);
  }
}
