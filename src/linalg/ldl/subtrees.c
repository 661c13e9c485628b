/* A front adds its update to its parent as soon as it is done, so only the ancestors of the present front
 * hold one. Those of even and of odd depth have a stack each, so that a parent never has to move over its
 * child. */
#include "linalg/ldl/subtrees.h"

#include "linalg/vector.h"

enum { CACHE_LINE = 8, FETCH_AHEAD = 64 * CACHE_LINE }; /* in entries */

static bool is_leaf(const AssemblyTree *tree, int32_t f) {
  return f == 0 || tree->fronts[f - 1].parent != f;
}

static int64_t update_size(const Front *front) {
  return (int64_t)front->height * front->height;
}

static void plan_stacks(Subtrees *subtrees) {
  const AssemblyTree *tree = &subtrees->tree;
  SCRATCH_POOL(scratch, tree->pool.team);
  bool *is_odd = POOL_NEW(&scratch, bool, tree->count), *is_open = POOL_NEW(&scratch, bool, tree->count);
  if (!is_odd || !is_open) return;
  int64_t top[2] = {0, 0}, most[2] = {0, 0};
  for (int32_t f = tree->count - 1; f >= 0; f--)
    is_odd[f] = tree->fronts[f].parent >= 0 && !is_odd[tree->fronts[f].parent];
  for (int32_t f = 0; f < tree->count; f++) {
    const int32_t parent = tree->fronts[f].parent, pair[2] = {f, parent};
    subtrees->is_first_child[f] = parent >= 0 && !is_open[parent];
    for (const int32_t *g = pair; g < pair + 2; g++) {
      if (*g < 0 || is_open[*g]) continue;
      is_open[*g] = true;
      subtrees->update[*g] = top[is_odd[*g]];
      top[is_odd[*g]] += update_size(&tree->fronts[*g]);
      if (top[is_odd[*g]] > most[is_odd[*g]]) most[is_odd[*g]] = top[is_odd[*g]];
    }
    top[is_odd[f]] = subtrees->update[f];
  }
  for (int32_t f = 0; f < tree->count; f++) subtrees->update[f] += is_odd[f] ? most[0] : 0;
  subtrees->stack_entries = most[0] + most[1];
}

void subtrees_plan(Subtrees *subtrees, PairGraph graph) {
  AssemblyTree *tree = &subtrees->tree;
  subtrees->offsets = POOL_NEW(&tree->pool, int64_t, subtrees->pairs = graph.count);
  assembly_tree_list_rows(tree, graph, subtrees->offsets);
  subtrees->sign = POOL_NEW(&tree->pool, double, tree->pivots);
  subtrees->update = POOL_NEW(&tree->pool, int64_t, tree->count);
  subtrees->panel = POOL_NEW(&tree->pool, int64_t, tree->count + 1);
  subtrees->is_first_child = POOL_NEW(&tree->pool, bool, tree->count);
  if (tree->pool.team->code != LMIN_OK) return;
  for (int32_t v = 0; v < tree->pivots; v++)
    subtrees->sign[tree->position[v]] = graph.is_negative[v] ? -1 : 1;
  for (int32_t f = 0; f < tree->count; f++) {
    const Front *front = &tree->fronts[f];
    subtrees->panel[f + 1] = subtrees->panel[f] + panel_size(front);
    if (front->parent < 0) subtrees->outbox_entries += (update_size(front) + front->height) / 2;
    if (front->height > subtrees->most_height) subtrees->most_height = front->height;
  }
  plan_stacks(subtrees);
}

double subtrees_bytes(const Subtrees *subtrees) {
  return sizeof(double) * (double)(subtrees->panel[subtrees->tree.count] + subtrees->stack_entries);
}

void subtrees_allocate(Subtrees *subtrees) {
  Pool *pool = &subtrees->tree.pool;
  subtrees->panels = POOL_NEW(pool, double, subtrees->panel[subtrees->tree.count]);
  subtrees->stack = POOL_NEW(pool, double, subtrees->stack_entries);
  subtrees->below = POOL_NEW(pool, double, subtrees->most_height);
}

static DenseFront dense_front(const Subtrees *subtrees, int32_t f) {
  const Front *front = &subtrees->tree.fronts[f];
  return (DenseFront){front->width, front->height, subtrees->panels + subtrees->panel[f],
                      subtrees->sign + front->first};
}

/* The extend-add. The last rows of a front mostly stay together in its parent, and need no indices. */
VECTORISED static void add_to_parent(int32_t height, const double *update, const int32_t *relative,
                                     DenseFront parent, double *parent_update) {
  int32_t run = height - 1;
  while (run > 0 && relative[run - 1] + 1 == relative[run]) run--;
  for (int32_t j = 0; j < height; j++, update += height) {
    const bool is_pivot = relative[j] < parent.width;
    const int32_t shift = is_pivot ? 0 : parent.width, from = j > run ? j : run;
    double *column = is_pivot ? parent.panel + (int64_t)relative[j] * (parent.width + parent.height)
                              : parent_update + (int64_t)(relative[j] - shift) * parent.height;
    for (int32_t i = j; i < run; i++) column[relative[i] - shift] += update[i];
    double *rest = column + (relative[from] - shift);
#pragma omp simd
    for (int32_t i = 0; i < height - from; i++) rest[i] += update[from + i];
  }
}

static void clear_lower(int64_t order, double *matrix) {
  enum { SMALL_ORDER = 32 }; /* up to which one call for the square is faster than one for each column */
  if (order <= SMALL_ORDER) vector_zero(order * order, matrix);
  for (int64_t j = 0; j < order && order > SMALL_ORDER; j++) vector_zero(order - j, matrix + j * order + j);
}

void subtrees_factor(Subtrees *subtrees, const double *values, double *guards, double *outbox) {
  const AssemblyTree *tree = &subtrees->tree;
  vector_zero(subtrees->panel[tree->count], subtrees->panels);
  for (int64_t k = 0; k < subtrees->pairs; k++) subtrees->panels[subtrees->offsets[k]] += values[k];
  for (int32_t f = 0; f < tree->count; f++) {
    const Front *front = &tree->fronts[f];
    double *update = subtrees->stack + subtrees->update[f];
    front_eliminate(dense_front(subtrees, f), guards + front->first, update, is_leaf(tree, f));
    for (int64_t j = 0; front->parent < 0 && j < front->height; outbox += front->height - j++)
      vector_copy(front->height - j, update + j * front->height + j, outbox);
    if (front->parent < 0) continue;
    double *above = subtrees->stack + subtrees->update[front->parent];
    if (subtrees->is_first_child[f]) clear_lower(tree->fronts[front->parent].height, above);
    add_to_parent(front->height, update, tree->relative + front->rows, dense_front(subtrees, front->parent),
                  above);
  }
}

/* A front of one pivot, which most leaves are, is done on the spot. */
void subtrees_solve_forward(const Subtrees *subtrees, double *x) {
  const AssemblyTree *tree = &subtrees->tree;
  double *below = subtrees->below;
  for (int32_t f = 0; f < tree->count; f++) {
    const DenseFront front = dense_front(subtrees, f);
    const int32_t *row = tree->row + tree->fronts[f].rows;
    double *own = x + tree->fronts[f].first;
    if (front.width == 1) {
      const double value = *own / front.panel[0];
      *own = front.sign[0] * value;
      for (int32_t i = 0; i < front.height; i++) x[row[i]] -= value * front.panel[1 + i];
    } else if (front.width > 1) {
      for (int32_t i = 0; i < front.height; i++) below[i] = x[row[i]];
      front_solve_forward(front, own, below);
      for (int32_t i = 0; i < front.height; i++) x[row[i]] = below[i];
    }
  }
}

/* The processor foresees no reading that goes forward within a panel, and backward among them. */
void subtrees_solve_backward(const Subtrees *subtrees, double *x) {
  const AssemblyTree *tree = &subtrees->tree;
  double *below = subtrees->below;
  int64_t fetched = subtrees->panel[tree->count];
  for (int32_t f = tree->count - 1; f >= 0; f--) {
    const int64_t first = subtrees->panel[f];
    if (fetched > first) fetched = first;
    for (; fetched > first - FETCH_AHEAD && fetched >= CACHE_LINE; fetched -= CACHE_LINE)
      __builtin_prefetch(subtrees->panels + fetched - CACHE_LINE);
    const DenseFront front = dense_front(subtrees, f);
    const int32_t *row = tree->row + tree->fronts[f].rows;
    double *own = x + tree->fronts[f].first;
    if (front.width == 1) {
      double sum = *own;
      for (int32_t i = 0; i < front.height; i++) sum -= front.panel[1 + i] * x[row[i]];
      *own = sum / front.panel[0];
    } else if (front.width > 1) {
      for (int32_t i = 0; i < front.height; i++) below[i] = x[row[i]];
      front_solve_backward(front, own, below);
    }
  }
}
