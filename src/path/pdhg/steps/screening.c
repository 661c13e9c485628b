#include "path/pdhg/steps/screening.h"

#include "linalg/vector.h"

static const double MOST_KEPT = 0.5; /* of the scalars, or of the entries: beyond it, none is screened */
static const double RADIUS_OVER_REACH = 3; /* the next radius over the last reach */
static const double ROUNDING = 1e-12;      /* of |y|: added to the radius */

Screening *screening_create(const Saddle *saddle, Pool *pool) {
  const ColumnBlocks *all = &saddle->matrix;
  int64_t entries = 0;
  for (int64_t k = 0; k < all->scalar_blocks; k++)
    entries += (int64_t)all->blocks[k].count * all->blocks[k].length;
  Screening *screen = POOL_NEW(pool, Screening, 1);
  if (!screen) return NULL;
  const int64_t columns = screen->most_columns = (int64_t)(MOST_KEPT * (double)all->scalars);
  screen->most_entries = (int64_t)(MOST_KEPT * (double)entries);
  screen->matrix = (ColumnBlocks){.blocks = POOL_NEW(pool, ColumnBlock, columns),
                                  .row = POOL_NEW(pool, int32_t, screen->most_entries + LOOKAHEAD),
                                  .value = POOL_NEW(pool, double, screen->most_entries),
                                  .y = all->y,
                                  .sum = all->sum,
                                  .stride = all->stride,
                                  .is_large = all->is_large};
  screen->kept = (Scalars){&screen->matrix,
                           POOL_NEW(pool, double, columns),
                           POOL_NEW(pool, double, columns),
                           POOL_NEW(pool, double, columns),
                           POOL_NEW(pool, double, columns),
                           POOL_NEW(pool, double, columns),
                           saddle->data.majorant ? POOL_NEW(pool, double, columns) : NULL};
  screen->column = POOL_NEW(pool, int64_t, columns);
  screen->centre = POOL_NEW(pool, double, all->owners->view.rows);
  return screen;
}

static bool rests_at_zero(const Scalars *all, int64_t j) {
  const int64_t plain = all->matrix->plain;
  return all->x[j] == 0 && all->origin[j] == 0 && (j < plain || all->lo[j - plain] == 0);
}

static void keep(Screening *screen, const Scalars *all, const ColumnBlock *block, int j, int64_t entry) {
  const ColumnBlocks *from = all->matrix;
  ColumnBlocks *to = &screen->matrix;
  const int64_t column = block->first + j, place = to->scalars;
  if (column < from->plain) {
    to->plain = place + 1;
  } else {
    screen->kept.lo[place - to->plain] = all->lo[column - from->plain];
    screen->kept.up[place - to->plain] = all->up[column - from->plain];
    if (all->majorant) screen->kept.majorant[place - to->plain] = all->majorant[column - from->plain];
  }
  to->scalars++;
  blocks_append(to, (ColumnBlock){place, entry, 1, block->length, block->stage});
  screen->column[place] = column;
  screen->kept.cost[place] = all->cost[column];
  screen->kept.x[place] = all->x[column];
  screen->kept.origin[place] = all->origin[column];
  for (int k = 0; k < block->length; k++) {
    to->row[entry + k] = from->row[block->entry + (int64_t)j * block->length + k];
    to->value[entry + k] = from->value[block->entry + (int64_t)j * block->length + k];
  }
}

/* False if too many would be kept. */
static bool keep_movable(Screening *screen, const Scalars *all, double radius) {
  const ColumnBlocks *matrix = all->matrix;
  int64_t entries = 0;
  screen->matrix.plain = screen->matrix.scalars = screen->matrix.block_count = screen->matrix.scalar_blocks =
      0;
  for (const ColumnBlock *block = matrix->blocks; block < matrix->blocks + matrix->scalar_blocks; block++) {
    double pull[BLOCK_COLUMNS];
    block_gather(matrix, block, pull);
    const double *value = matrix->value + block->entry;
    for (int j = 0; j < block->count; j++, value += block->length) {
      double size = 0;
      for (int k = 0; k < block->length; k++) size += fabs(value[k]);
      if (all->cost[block->first + j] - pull[j] > radius * size && rests_at_zero(all, block->first + j))
        continue;
      if (screen->matrix.scalars == screen->most_columns || entries + block->length > screen->most_entries)
        return false;
      keep(screen, all, block, j, entries);
      entries += block->length;
    }
  }
  return true;
}

void screening_renew(Screening *screen, const Scalars *all) {
  int64_t moving = 0;
  for (int64_t j = 0; j < all->matrix->scalars; j++) moving += all->x[j] != 0;
  screen->radius = RADIUS_OVER_REACH * screen->reach;
  screen->reach = 0;
  screen->is_valid = false;
  screen->is_watching = moving < screen->most_columns;
  if (!screen->is_watching) return;
  double largest = 0;
  for (int64_t i = 0; i < all->matrix->owners->view.rows; i++) {
    screen->centre[i] = all->matrix->y[all->matrix->stride * i];
    largest = larger(largest, fabs(screen->centre[i]));
  }
  screen->is_valid = screen->radius > 0 && keep_movable(screen, all, screen->radius + ROUNDING * largest);
}

static inline double strided_distance(int64_t rows, const double *y, int stride, const double *centre) {
  double largest = 0;
#pragma omp simd reduction(max : largest)
  for (int64_t i = 0; i < rows; i++) {
    const double away = fabs(y[stride * i] - centre[i]);
    largest = away > largest ? away : largest;
  }
  return largest;
}

VECTORISED static double distance(const ColumnBlocks *matrix, Span rows, const double *centre) {
  return matrix->stride == 1
             ? strided_distance(rows.count, matrix->y + rows.first, 1, centre + rows.first)
             : strided_distance(rows.count, matrix->y + 2 * rows.first, 2, centre + rows.first);
}

const Scalars *screening_choose(Screening *screen, const Scalars *all, Stage stage) {
  if (!screen->is_watching) return all;
  const RowOwners *owners = all->matrix->owners;
  const Span new_rows[STAGE_COUNT] = {{0, owners->owned}, {owners->owned, owners->ghosts}};
  screen->reach = larger(screen->reach, distance(all->matrix, new_rows[stage], screen->centre));
  screen->is_valid = screen->is_valid && screen->reach <= screen->radius;
  return screen->is_valid ? &screen->kept : all;
}

void screening_write_back(const Screening *screen, const Scalars *all, Stage stage) {
  const ColumnBlocks *kept = &screen->matrix;
  for (const ColumnBlock *block = kept->blocks; screen->is_valid && block < kept->blocks + kept->block_count;
       block++)
    for (int64_t k = block->first; block->stage == stage && k < block->first + block->count; k++)
      all->x[screen->column[k]] = screen->kept.x[k];
}
