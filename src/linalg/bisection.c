/* One side grows greedily from a vertex, and passes of Fiduccia and Mattheyses improve the cut. The graph
 * partitioners that CHOLMOD offers take no weights. */
#include "linalg/bisection.h"

#include "dist/random.h"
#include "linalg/adjacency.h"

enum { TRIES = 4 };                /* vertices to grow from */
enum { MOST_PASSES = 4 };          /* after the growth */
enum { PATIENCE = 48 };            /* moves that a pass makes beyond its best cut */
enum { OUTSIDE = 2 };              /* the side of a vertex that is not being cut */
static const double SLACK = 0.015; /* of a part's weight, times the root of the parts: a cut's imbalance */

typedef struct {
  double gain;
  int32_t vertex;
} Move;

/* The largest gain first. A move stays in it when its gain changes, and is passed over later. */
typedef struct {
  Move *moves;
  int64_t count;
} Heap;

typedef struct {
  Adjacency graph;
  const MatrixEntry *entries;
  double *weight, *gain; /* by vertex; the gain is the fall of the cut if it changes sides */
  uint8_t *side, *best_side;
  bool *is_locked;
  int32_t *moved;
  Heap heap[2]; /* by side: its vertices on the boundary */

  int32_t *members; /* of the set that is being cut */
  int64_t count;
  double surplus, slack; /* of side 0 over its due weight, and how large that may be */
  double cut;
} Bisection;

static void heap_push(Heap *heap, Move move) {
  int64_t at = heap->count++;
  for (; at > 0 && heap->moves[(at - 1) / 2].gain < move.gain; at = (at - 1) / 2)
    heap->moves[at] = heap->moves[(at - 1) / 2];
  heap->moves[at] = move;
}

static Move heap_pop(Heap *heap) {
  const Move top = heap->moves[0], last = heap->moves[--heap->count];
  int64_t at = 0;
  for (int64_t child = 1; child < heap->count; at = child, child = 2 * at + 1) {
    child += child + 1 < heap->count && heap->moves[child + 1].gain > heap->moves[child].gain;
    if (heap->moves[child].gain <= last.gain) break;
    heap->moves[at] = heap->moves[child];
  }
  heap->moves[at] = last;
  return top;
}

/* Unlocks all vertices, and finds their gains and the cut. */
static void begin_pass(Bisection *b) {
  b->heap[0].count = b->heap[1].count = 0;
  b->cut = 0;
  for (const int32_t *v = b->members; v < b->members + b->count; v++) {
    double toward[OUTSIDE + 1] = {0};
    for (int64_t k = b->graph.start[*v]; k < b->graph.start[*v + 1]; k++)
      toward[b->side[b->graph.neighbour[k]]] += b->entries[b->graph.entry[k]].value;
    const int side = b->side[*v];
    b->gain[*v] = toward[!side] - toward[side];
    b->cut += toward[!side] / 2;
    b->is_locked[*v] = false;
    if (toward[!side] > 0) heap_push(&b->heap[side], (Move){b->gain[*v], *v});
  }
}

static void flip(Bisection *b, int32_t v) {
  b->surplus += b->side[v] ? b->weight[v] : -b->weight[v];
  b->side[v] = !b->side[v];
}

static void make_move(Bisection *b, int32_t v) {
  flip(b, v);
  b->is_locked[v] = true;
  b->cut -= b->gain[v];
  for (int64_t k = b->graph.start[v]; k < b->graph.start[v + 1]; k++) {
    const int32_t other = b->graph.neighbour[k];
    if (b->side[other] == OUTSIDE || b->is_locked[other]) continue;
    b->gain[other] += (b->side[other] == b->side[v] ? -2 : 2) * b->entries[b->graph.entry[k]].value;
    heap_push(&b->heap[b->side[other]], (Move){b->gain[other], other});
  }
}

/* From the heavier side; -1 if all of it is locked. `next` goes by side, through the members, for a side
 * with no boundary. */
static int32_t choose_move(Bisection *b, int64_t next[2]) {
  const int side = b->surplus < 0;
  while (b->heap[side].count > 0) {
    const Move move = heap_pop(&b->heap[side]);
    if (!b->is_locked[move.vertex] && move.gain == b->gain[move.vertex]) return move.vertex;
  }
  for (; next[side] < b->count; next[side]++) {
    const int32_t v = b->members[next[side]];
    if (b->side[v] == side && !b->is_locked[v]) return v;
  }
  return -1;
}

typedef struct {
  double excess, cut;
} Merit;

static Merit merit_of(const Bisection *b) {
  return (Merit){fabs(b->surplus) > b->slack ? fabs(b->surplus) : 0, b->cut};
}

static bool is_better(Merit merit, Merit other) {
  return merit.excess < other.excess || (merit.excess == other.excess && merit.cut < other.cut);
}

/* Moves each vertex at most once, and goes back to the best cut on the way. False if that is the first. */
static bool improve(Bisection *b) {
  begin_pass(b);
  Merit best = merit_of(b);
  int64_t moves = 0, kept = 0, next[2] = {0, 0};
  for (int32_t v; moves < kept + PATIENCE && (v = choose_move(b, next)) >= 0;) {
    make_move(b, b->moved[moves++] = v);
    if (!is_better(best, merit_of(b))) best = merit_of(b), kept = moves;
  }
  while (moves > kept) flip(b, b->moved[--moves]);
  b->cut = best.cut;
  return kept > 0;
}

/* Puts the members of side 0 first, and returns their count. */
static int64_t bisect(Bisection *b, int first_parts, int parts) {
  double total = 0;
  for (int64_t k = 0; k < b->count; k++) total += b->weight[b->members[k]];
  b->slack = SLACK * total / sqrt(parts);
  Merit best = {INFINITY, INFINITY};
  for (uint64_t try = 0; try < TRIES; try++) {
    for (int64_t k = 0; k < b->count; k++) b->side[b->members[k]] = 1;
    b->surplus = -total * first_parts / parts;
    flip(b, b->members[random_bits(try) % (uint64_t)b->count]);
    for (int pass = 0; pass <= MOST_PASSES && improve(b);) pass++;
    if (!is_better(merit_of(b), best)) continue;
    best = merit_of(b);
    for (int64_t k = 0; k < b->count; k++) b->best_side[b->members[k]] = b->side[b->members[k]];
  }
  int64_t first = 0;
  for (int64_t k = 0; k < b->count; k++) {
    const int32_t v = b->members[k];
    b->side[v] = OUTSIDE;
    if (b->best_side[v] == 0) b->members[k] = b->members[first], b->members[first++] = v;
  }
  return first;
}

/* NOLINTNEXTLINE(misc-no-recursion): as deep as the logarithm of the parts */
static void divide(Bisection *b, int32_t *members, int64_t count, Span parts, Span wanted, int32_t *part) {
  if (count == 0 || span_overlap(parts, wanted).count == 0) return;
  if (parts.count == 1) {
    for (int64_t k = 0; k < count; k++) part[members[k]] = (int32_t)parts.first;
    return;
  }
  b->members = members, b->count = count;
  const int64_t half = parts.count / 2, first = bisect(b, (int)half, (int)parts.count);
  divide(b, members, first, (Span){parts.first, half}, wanted, part);
  divide(b, members + first, count - first, (Span){parts.first + half, parts.count - half}, wanted, part);
}

void bisect_recursively(Team *team, int64_t vertices, const MatrixEntry *entries, int64_t count, int parts,
                        Span wanted, int32_t *part) {
  SCRATCH_POOL(scratch, team);
  Bisection b = {adjacency_of(&scratch, vertices, entries, count, true),
                 entries,
                 POOL_NEW(&scratch, double, vertices),
                 POOL_NEW(&scratch, double, vertices),
                 POOL_NEW(&scratch, uint8_t, vertices),
                 POOL_NEW(&scratch, uint8_t, vertices),
                 POOL_NEW(&scratch, bool, vertices),
                 .moved = POOL_NEW(&scratch, int32_t, vertices)};
  for (int side = 0; side < 2; side++) b.heap[side].moves = POOL_NEW(&scratch, Move, vertices + count);
  int32_t *members = POOL_NEW(&scratch, int32_t, vertices);
  if (team->code != LMIN_OK) return;
  for (int32_t v = 0; v < vertices; v++) members[v] = v, b.side[v] = OUTSIDE;
  for (const MatrixEntry *entry = entries; entry < entries + count; entry++)
    if (entry->i == entry->j) b.weight[entry->i] += entry->value;
  divide(&b, members, vertices, (Span){0, parts}, wanted, part);
}
