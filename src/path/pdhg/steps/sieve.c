#include "path/pdhg/steps/sieve.h"

#include "linalg/vector.h"

/* A sieve that would keep more than this part of the scalars, or of the entries, is given up. */
static const double MOST_KEPT = 0.5;
/* The radius is so many times the last reach, and leaves this part of |y| for rounding. */
static const double RADIUS_OVER_REACH = 3, ROUNDING = 1e-12;

Sieve *sieve_create(const Saddle *saddle, Pool *pool) {
  const Columns *stated = &saddle->model->columns;
  Sieve *sieve = POOL_NEW(pool, Sieve, 1);
  if (!sieve) return NULL;
  const int64_t columns = sieve->most_columns = (int64_t)(MOST_KEPT * (double)saddle->matrix.scalars);
  sieve->most_entries = (int64_t)(MOST_KEPT * (double)stated->start[saddle->matrix.scalars]);
  sieve->matrix = (Strips){.strips = POOL_NEW(pool, Strip, columns),
                           .row = POOL_NEW(pool, int32_t, sieve->most_entries + LOOKAHEAD),
                           .value = POOL_NEW(pool, double, sieve->most_entries),
                           .cells = saddle->matrix.cells,
                           .is_large = saddle->matrix.is_large};
  sieve->kept = (Scalars){&sieve->matrix,
                          POOL_NEW(pool, double, columns),
                          POOL_NEW(pool, double, columns),
                          POOL_NEW(pool, double, columns),
                          POOL_NEW(pool, double, columns),
                          POOL_NEW(pool, double, columns)};
  sieve->column = POOL_NEW(pool, int64_t, columns);
  sieve->centre = POOL_NEW(pool, double, saddle->owners->owned + saddle->owners->ghosts);
  return sieve;
}

static bool rests_at_zero(const Scalars *all, int64_t j) {
  const int64_t plain = all->matrix->plain;
  return all->x[j] == 0 && all->origin[j] == 0 && (j < plain || all->lo[j - plain] == 0);
}

static void keep(Sieve *sieve, const Scalars *all, const Strip *strip, int j, int64_t entry) {
  const Strips *from = all->matrix;
  Strips *to = &sieve->matrix;
  const int64_t column = strip->first + j, place = to->scalars;
  if (column < from->plain) {
    to->plain = place + 1;
  } else {
    sieve->kept.lo[place - to->plain] = all->lo[column - from->plain];
    sieve->kept.up[place - to->plain] = all->up[column - from->plain];
  }
  to->scalars++;
  strips_append(to, place, entry, strip->length);
  sieve->column[place] = column;
  sieve->kept.cost[place] = all->cost[column];
  sieve->kept.x[place] = all->x[column];
  sieve->kept.origin[place] = all->origin[column];
  for (int k = 0; k < strip->length; k++) {
    to->row[entry + k] = from->row[strip->entry + (int64_t)j * strip->length + k];
    to->value[entry + k] = from->value[strip->entry + (int64_t)j * strip->length + k];
  }
}

/* False if too many would be kept. */
static bool keep_movable(Sieve *sieve, const Scalars *all, double radius) {
  const Strips *matrix = all->matrix;
  int64_t entries = 0;
  sieve->matrix.plain = sieve->matrix.scalars = sieve->matrix.strip_count = sieve->matrix.scalar_strips = 0;
  for (const Strip *strip = matrix->strips; strip < matrix->strips + matrix->scalar_strips; strip++) {
    double pull[STRIP_COLUMNS];
    strip_gather(matrix, strip, pull);
    const double *value = matrix->value + strip->entry;
    for (int j = 0; j < strip->count; j++, value += strip->length) {
      double size = 0;
      for (int k = 0; k < strip->length; k++) size += fabs(value[k]);
      if (all->cost[strip->first + j] - pull[j] > radius * size && rests_at_zero(all, strip->first + j))
        continue;
      if (sieve->matrix.scalars == sieve->most_columns || entries + strip->length > sieve->most_entries)
        return false;
      keep(sieve, all, strip, j, entries);
      entries += strip->length;
    }
  }
  return true;
}

static int64_t local_rows(const Scalars *all) {
  return all->matrix->owners->owned + all->matrix->owners->ghosts;
}

void sieve_sift(Sieve *sieve, const Scalars *all) {
  int64_t moving = 0;
  for (int64_t j = 0; j < all->matrix->scalars; j++) moving += all->x[j] != 0;
  sieve->radius = RADIUS_OVER_REACH * sieve->reach;
  sieve->reach = 0;
  sieve->is_valid = false;
  sieve->is_watching = moving < sieve->most_columns;
  if (!sieve->is_watching) return;
  double largest = 0;
  for (int64_t i = 0; i < local_rows(all); i++) {
    sieve->centre[i] = all->matrix->cells[i].y;
    largest = larger(largest, fabs(sieve->centre[i]));
  }
  sieve->is_valid = sieve->radius > 0 && keep_movable(sieve, all, sieve->radius + ROUNDING * largest);
}

VECTORISED static double distance(int64_t rows, const RowCell *cells, const double *centre) {
  double largest = 0;
#pragma omp simd reduction(max : largest)
  for (int64_t i = 0; i < rows; i++) {
    const double away = fabs(cells[i].y - centre[i]);
    largest = away > largest ? away : largest;
  }
  return largest;
}

const Scalars *sieve_choose(Sieve *sieve, const Scalars *all) {
  if (!sieve->is_watching) return all;
  sieve->reach = larger(sieve->reach, distance(local_rows(all), all->matrix->cells, sieve->centre));
  sieve->is_valid = sieve->is_valid && sieve->reach <= sieve->radius;
  return sieve->is_valid ? &sieve->kept : all;
}

void sieve_write_back(const Sieve *sieve, const Scalars *all) {
  if (!sieve->is_valid) return;
  for (int64_t k = 0; k < sieve->matrix.scalars; k++) all->x[sieve->column[k]] = sieve->kept.x[k];
}
