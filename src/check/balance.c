/* A block on the scale of its own diagonal. */
#include <float.h>
#include <string.h>

#include "check/checker.h"
#include "cone/vector_cone.h"
#include "dist/reduce.h"

/* One piece of a side: the entries of x, or those of the slack that the data touches. */
typedef struct {
  const Checker *checker;
  const Piece *piece;
  const Block *block;
  Side side;
  double cost_weight;
  const double *vector;
  int64_t first_column, count;
  const Sum *dense; /* see checker_dense_slack */
} Part;

typedef struct {
  int64_t index; /* within the piece */
  Sum sum;
  /* The two "diagonal" entries that bound this one in the cone; on_diagonal if it is one itself. */
  Position bounded_by;
  bool on_diagonal;
} PartEntry;

static PartEntry part_entry(const Part *part, int64_t k) {
  const Columns *columns = &part->checker->model->columns;
  PartEntry entry = {.index = k};
  if (part->side == SIDE_PRIMAL) {
    entry.sum = (Sum){part->vector[part->piece->offset + k], fabs(part->vector[part->piece->offset + k])};
  } else if (part->dense) {
    entry.sum = part->dense[k];
  } else {
    const int64_t j = part->first_column + k;
    entry.index = columns->local[j] - part->piece->offset;
    entry.sum = column_slack(columns, j, part->cost_weight * columns->cost[j], part->vector);
  }
  if (block_is_matrix(part->block)) entry.bounded_by = piece_position(part->piece, entry.index);
  if (block_heads(part->block) == 2) entry.bounded_by = (Position){entry.index > 0, entry.index == 1};
  entry.on_diagonal =
      block_heads(part->block) == 1 ? entry.index == 0 : entry.bounded_by.i == entry.bounded_by.j;
  return entry;
}

static void fill_empty_diagonal(const Part *part, const double *root, double *entries) {
  const Tile *tile = &part->piece->tile;
  for (int64_t k = 0; k < block_heads(part->block); k++)
    if (root[k] == 0) entries[k] = 1;
  for (int64_t column = 0; block_is_matrix(part->block) && column < tile->columns; column++)
    if (tile_has_diagonal(tile, column) && root[cycle_global(tile->across, column)] == 0)
      entries[part->piece->column_start[column]] = 1;
}

static double load_with_terms(const Part *part, double *entries, double *terms) {
  double stray = 0;
  vector_zero(part->piece->size, entries);
  vector_zero(part->piece->size, terms);
  for (int64_t k = 0; k < part->count; k++) {
    const PartEntry entry = part_entry(part, k);
    entries[entry.index] = entry.sum.value, terms[entry.index] = entry.sum.terms;
    if (!isfinite(entry.sum.terms)) stray = INFINITY;
  }
  return stray;
}

double checker_load_balanced(Checker *checker, int64_t p, Side side, double cost_weight,
                             const double *vector) {
  const Piece *piece = &checker->model->layout->pieces[p];
  const int64_t *first_column = &checker->block_index.first_column[p];
  const Sum *dense = side == SIDE_DUAL ? checker_dense_slack(checker, p, cost_weight, vector) : NULL;
  const Part part = {checker,
                     piece,
                     &checker->model->layout->shape.blocks[piece->block],
                     side,
                     cost_weight,
                     vector,
                     first_column[0],
                     side == SIDE_PRIMAL || dense ? piece->size : first_column[1] - first_column[0],
                     dense};
  if (!block_is_symmetric(part.block)) return load_with_terms(&part, checker->entries, checker->diagonal);
  const int64_t order = piece_is_psd(piece) ? piece->tile.order : 2;
  double *root = checker->diagonal, stray = 0;
  memset(root, 0, (size_t)order * sizeof *root);
  for (int64_t k = 0; k < part.count; k++) {
    const PartEntry entry = part_entry(&part, k);
    if (entry.on_diagonal) root[entry.bounded_by.i] = sqrt(entry.sum.terms);
  }
  if (piece->tile.grid) reduce_sums(&piece->tile.grid->team, root, order);

  memset(checker->entries, 0, (size_t)piece->size * sizeof(double));
  for (int64_t k = 0; k < part.count; k++) {
    const PartEntry entry = part_entry(&part, k);
    const double unit = root[entry.bounded_by.i] * root[entry.bounded_by.j];
    const double packing = piece_is_psd(piece) && !entry.on_diagonal ? sqrt(2) : 1;
    if (!isfinite(entry.sum.terms))
      stray = INFINITY;
    else if (unit > 0)
      checker->entries[entry.index] = packing * entry.sum.value / unit;
    else if (entry.sum.value != 0)
      stray = larger(stray, fabs(entry.sum.value) / entry.sum.terms);
  }
  fill_empty_diagonal(&part, root, checker->entries);
  return piece->tile.grid ? reduce_max(&piece->tile.grid->team, stray) : stray;
}

double balanced_rounding(const Block *block) {
  return DBL_EPSILON * (4 + (block_is_matrix(block) ? (double)block->order : sqrt((double)block->order)));
}

/* The cone is convex, so the corners of the box tell. */
bool checker_balanced_exceeds(Checker *checker, int64_t p, Side side, double margin) {
  const Layout *layout = checker->model->layout;
  const Block *block = &layout->shape.blocks[layout->pieces[p].block];
  if (block_is_symmetric(block)) return space_piece_exceeds(checker->space, p, checker->entries, margin);
  const Block cone = side == SIDE_PRIMAL ? *block : block_dual(block);
  for (int corner = 0; corner < 8; corner++) {
    double x[3];
    for (int k = 0; k < 3; k++)
      x[k] = checker->entries[k] + (corner >> k & 1 ? margin : -margin) * checker->diagonal[k];
    if ((vector_cone(&cone)->margin(&cone, x) >= 0) == (margin < 0)) return margin < 0;
  }
  return margin >= 0;
}

bool checker_is_surely_inside(Checker *checker, int64_t p, Side side, const double *vector) {
  const Layout *layout = checker->model->layout;
  return checker_load_balanced(checker, p, side, 1, vector) == 0 &&
         checker_balanced_exceeds(checker, p, side,
                                  balanced_rounding(&layout->shape.blocks[layout->pieces[p].block]));
}
