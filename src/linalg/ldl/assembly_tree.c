#include "linalg/ldl/assembly_tree.h"

#include "linalg/ldl/front.h"
#include "linalg/search.h"

static const double MOST_ZEROS = 0.2; /* of a front's entries */
static const double FEW_ZEROS = 24;   /* that any front may have beside those */
enum { MIXED_WIDTH = 16 };            /* a wider front has its pivots sorted by sign, for the BLAS */

/* A front in the making. It goes by the number of its last column. */
typedef struct {
  int32_t width, height;
  int32_t merged_into; /* a later one, or itself; -1 for a column of the boundary that sums nothing */
  int32_t first_child, next_sibling;
  int32_t subtree_fronts, subtree_pivots, front;
  double nonzeros;
} Node;

/* Gives the child's columns to a later node, which then has this height, if that pays. */
static bool try_merging(Node *nodes, int32_t child, int32_t into, int32_t height) {
  Node *from = &nodes[child], *to = &nodes[into];
  const double width = from->width + to->width, entries = front_entries(width, height);
  const double zeros = entries - from->nonzeros - to->nonzeros;
  const bool adds_zeros =
      entries > front_entries(from->width, from->height) + front_entries(to->width, to->height);
  if (adds_zeros && (zeros > FEW_ZEROS + MOST_ZEROS * entries ||
                     front_flops(width, height) >
                         front_flops(from->width, from->height) + front_flops(to->width, to->height)))
    return false;
  from->merged_into = into;
  to->width += from->width, to->height = height, to->nonzeros += from->nonzeros;
  return true;
}

/* The tallest child continues a supernode, if any does. The others may join it, or each other: the many rows
 * under a few dense columns then make one matrix product, and not as many updates of rank one. */
static void merge_children(Node *nodes, int32_t j, bool is_pivot) {
  const int32_t height = nodes[j].height;
  int32_t tallest = nodes[j].first_child;
  for (int32_t child = tallest; child >= 0; child = nodes[child].next_sibling)
    if (nodes[child].height > nodes[tallest].height) tallest = child;
  if (is_pivot && tallest >= 0) try_merging(nodes, tallest, j, height);
  double squares = 0;
  for (int32_t child = nodes[j].first_child, sibling = -1; child >= 0; child = nodes[child].next_sibling) {
    if (nodes[child].merged_into != child || (is_pivot && try_merging(nodes, child, j, height)) ||
        (sibling >= 0 && try_merging(nodes, child, sibling, height + 1)))
      continue;
    sibling = child;
    squares += (double)nodes[child].height * nodes[child].height;
  }
  if (!is_pivot && squares <= (height + 1.0) * (height + 1.0)) nodes[j].merged_into = -1;
  if (!is_pivot) nodes[j].height++;
}

/* Once each merged_into names a front. -1 for a root. */
static int32_t parent_node(const Node *nodes, PairGraph graph, Elimination elimination, int32_t j) {
  return j >= graph.pivots || elimination.parent[j] < 0 ? -1 : nodes[elimination.parent[j]].merged_into;
}

/* A postorder: a node stands at the end of its subtree's range, and deals the rest out to its children. */
static void number_fronts(Node *nodes, PairGraph graph, Elimination elimination, AssemblyTree *tree) {
  for (int32_t j = 0; j < graph.order; j++) {
    if (nodes[j].merged_into != j) continue;
    nodes[j].subtree_fronts++, nodes[j].subtree_pivots += nodes[j].width;
    const int32_t parent = parent_node(nodes, graph, elimination, j);
    if (parent < 0) continue;
    nodes[parent].subtree_fronts += nodes[j].subtree_fronts;
    nodes[parent].subtree_pivots += nodes[j].subtree_pivots;
  }
  Node all = {.subtree_fronts = tree->count, .subtree_pivots = graph.pivots, .front = -1};
  for (int32_t j = graph.order - 1; j >= 0; j--) {
    if (nodes[j].merged_into != j) continue;
    const int32_t above = parent_node(nodes, graph, elimination, j);
    Node *node = &nodes[j], *parent = above < 0 ? &all : &nodes[above];
    const int32_t front = parent->subtree_fronts - 1, first = parent->subtree_pivots - node->width;
    parent->subtree_fronts -= node->subtree_fronts, parent->subtree_pivots -= node->subtree_pivots;
    node->front = node->subtree_fronts = front, node->subtree_pivots = first;
    tree->fronts[front] = (Front){first, node->width, node->height, parent->front, 0};
  }
}

/* Within a front the pivots keep their order; in a wide one, those with the sign of the first go first. */
static void place_pivots(const Node *nodes, PairGraph graph, Elimination elimination, AssemblyTree *tree) {
  SCRATCH_POOL(scratch, tree->pool.team);
  int32_t *placed = POOL_NEW(&scratch, int32_t, tree->count);
  bool *leads_negative = POOL_NEW(&scratch, bool, tree->count);
  if (!placed || !leads_negative) return;
  for (int pass = 0; pass < 2; pass++)
    for (int32_t j = 0; j < graph.pivots; j++) {
      const int32_t f = nodes[nodes[j].merged_into].front;
      const int64_t vertex = elimination.vertex[j];
      if (placed[f] == 0) leads_negative[f] = graph.is_negative[vertex];
      const bool waits =
          tree->fronts[f].width > MIXED_WIDTH && graph.is_negative[vertex] != leads_negative[f];
      if (waits == pass) tree->position[vertex] = tree->fronts[f].first + placed[f]++;
    }
  for (int32_t j = graph.pivots; j < graph.order; j++) tree->position[j] = j;
}

void assembly_tree_create(Team *team, PairGraph graph, Elimination elimination, AssemblyTree *tree) {
  SCRATCH_POOL(scratch, team);
  *tree = (AssemblyTree){{.team = team}, graph.order, .pivots = graph.pivots};
  Node *nodes = POOL_NEW(&scratch, Node, graph.order);
  if (!nodes) return;
  for (int32_t j = 0; j < graph.order; j++)
    nodes[j] = (Node){j < graph.pivots,
                      (int32_t)elimination.count[j] - 1,
                      j,
                      -1,
                      -1,
                      .nonzeros = (double)elimination.count[j]};
  for (int32_t j = 0; j < graph.order; j++) {
    merge_children(nodes, j, j < graph.pivots);
    if (j >= graph.pivots || elimination.parent[j] < 0) continue;
    nodes[j].next_sibling = nodes[elimination.parent[j]].first_child;
    nodes[elimination.parent[j]].first_child = j;
  }
  int32_t count = 0;
  for (int32_t j = graph.order - 1; j >= 0; j--) {
    count += nodes[j].merged_into == j;
    if (nodes[j].merged_into >= 0) nodes[j].merged_into = nodes[nodes[j].merged_into].merged_into;
  }
  tree->position = POOL_NEW(&tree->pool, int32_t, graph.order);
  tree->fronts = POOL_NEW(&tree->pool, Front, count);
  if (!tree->position || !tree->fronts) return;
  tree->count = count;
  number_fronts(nodes, graph, elimination, tree);
  place_pivots(nodes, graph, elimination, tree);
}

/* The pairs by their later position, and what a walk from each up the tree needs. */
typedef struct {
  int64_t *start;
  int32_t *pair;
  int32_t *front_of; /* by position */
  int32_t *last_row; /* by front */
  int64_t *panel;    /* by front */
} Walk;

static int32_t earlier(const AssemblyTree *tree, Pair pair) {
  const int32_t i = tree->position[pair.i], j = tree->position[pair.j];
  return i < j ? i : j;
}

static int32_t later(const AssemblyTree *tree, Pair pair) {
  return tree->position[pair.i] + tree->position[pair.j] - earlier(tree, pair);
}

/* Of a row that the front has just been given, or has as a pivot. */
static int32_t newest_index(const Front *front, int32_t row) {
  return row < front->first + front->width ? row - front->first : front->width + front->height - 1;
}

/* Row i lies below each front on the way from one of its entries to its own. So the lists come out sorted. */
static void walk_rows(AssemblyTree *tree, PairGraph graph, const Walk *walk, int64_t *offsets) {
  Front *fronts = tree->fronts;
  for (int32_t f = 0; f < tree->count; f++) fronts[f].height = 0, walk->last_row[f] = -1;
  for (int32_t i = 0; i < tree->order; i++)
    for (int64_t k = walk->start[i]; k < walk->start[i + 1]; k++) {
      const int32_t column = earlier(tree, graph.pairs[walk->pair[k]]), home = walk->front_of[column];
      int32_t *relative = NULL;
      for (int32_t f = home; f >= 0; f = fronts[f].parent) {
        const bool is_new = i >= fronts[f].first + fronts[f].width && walk->last_row[f] != i;
        fronts[f].height += is_new, walk->last_row[f] = i;
        if (relative) *relative = newest_index(&fronts[f], i);
        if (!is_new) break;
        if (!tree->row) continue;
        tree->row[fronts[f].rows + fronts[f].height - 1] = i;
        relative = &tree->relative[fronts[f].rows + fronts[f].height - 1];
      }
      if (offsets) offsets[walk->pair[k]] = newest_index(&fronts[home], i);
    }
}

void assembly_tree_list_rows(AssemblyTree *tree, PairGraph graph, int64_t *offsets) {
  Team *team = tree->pool.team;
  SCRATCH_POOL(scratch, team);
  const Walk walk = {POOL_NEW(&scratch, int64_t, tree->order + 2), POOL_NEW(&scratch, int32_t, graph.count),
                     POOL_NEW(&scratch, int32_t, tree->pivots), POOL_NEW(&scratch, int32_t, tree->count),
                     POOL_NEW(&scratch, int64_t, tree->count + 1)};
  if (team->code != LMIN_OK) return;
  for (int64_t k = 0; k < graph.count; k++) walk.start[later(tree, graph.pairs[k]) + 2]++;
  counts_to_cursors(walk.start, tree->order);
  for (int32_t k = 0; k < graph.count; k++) walk.pair[walk.start[later(tree, graph.pairs[k]) + 1]++] = k;
  for (int32_t f = 0; f < tree->count; f++)
    for (int32_t j = 0; j < tree->fronts[f].width; j++) walk.front_of[tree->fronts[f].first + j] = f;
  walk_rows(tree, graph, &walk, NULL);
  int64_t rows = 0;
  for (int32_t f = 0; f < tree->count; rows += tree->fronts[f++].height) {
    tree->fronts[f].rows = rows;
    walk.panel[f + 1] = walk.panel[f] + panel_size(&tree->fronts[f]);
  }
  tree->row = POOL_NEW(&tree->pool, int32_t, rows);
  tree->relative = POOL_NEW(&tree->pool, int32_t, rows);
  if (team->code != LMIN_OK) return;
  walk_rows(tree, graph, &walk, offsets);
  for (int64_t k = 0; offsets && k < graph.count; k++) {
    const int32_t column = earlier(tree, graph.pairs[k]);
    const Front *front = &tree->fronts[walk.front_of[column]];
    offsets[k] +=
        walk.panel[walk.front_of[column]] + (int64_t)(column - front->first) * (front->width + front->height);
  }
}

int32_t assembly_tree_front_of(const AssemblyTree *tree, int32_t position) {
  int32_t low = 0, high = tree->count - 1;
  while (low < high) {
    const int32_t middle = low + (high - low) / 2;
    if (position < tree->fronts[middle].first + tree->fronts[middle].width)
      high = middle;
    else
      low = middle + 1;
  }
  return low;
}

int32_t assembly_tree_index_in(const AssemblyTree *tree, const Front *front, int32_t position) {
  if (position < front->first + front->width) return position - front->first;
  const int32_t *row = tree->row + front->rows;
  int32_t low = 0, high = front->height - 1;
  while (low < high) {
    const int32_t middle = low + (high - low) / 2;
    if (position <= row[middle])
      high = middle;
    else
      low = middle + 1;
  }
  return front->width + low;
}
