/* Finds the rows that force a face. */
#include <stdlib.h>

#include "dist/reduce.h"
#include "presolve/linear/lp_presolve.h"
#include "presolve/psd/face.h"
#include "presolve/psd/semidefinite.h"

enum { MOST_TESTS = 256 }; /* of matrices that are not diagonal: each takes reductions over all indices */

/* What one pass over A shows of a row. Reduced as doubles: these as sums, and the next as maxima. */
typedef struct {
  Extreme least, most;                                   /* of its scalars */
  double positive, negative, off_diagonal, second_order; /* counts of its blocks' entries */
} Profile;

typedef struct {
  double diagonal, off_diagonal;
} Largest;

typedef struct {
  Face *face;
  const BlockIndex *block_index;
  const Model *model; /* a view */
  Profile *profiles;
  Largest *largest;
} FaceSearch;

static void profile_piece(FaceSearch *search, int64_t p) {
  const Columns *columns = &search->model->columns;
  const bool psd = piece_is_psd(&search->model->layout->pieces[p]);
  for (int64_t j = search->block_index->first_column[p]; j < search->block_index->first_column[p + 1]; j++) {
    const bool off_diagonal = block_index_weight(search->block_index, j) > 1;
    for (int64_t k = columns->start[j]; k < columns->start[j + 1]; k++) {
      Profile *profile = &search->profiles[columns->row[k]];
      Largest *largest = &search->largest[columns->row[k]];
      double *size = off_diagonal ? &largest->off_diagonal : &largest->diagonal;
      *size = larger(*size, fabs(columns->value[k]));
      profile->second_order += !psd;
      profile->off_diagonal += off_diagonal;
      if (!off_diagonal) *(columns->value[k] > 0 ? &profile->positive : &profile->negative) += 1;
    }
  }
}

static void profile_rows(FaceSearch *search) {
  const Model *model = search->model;
  const Columns *columns = &model->columns;
  for (int64_t j = 0; j < model->layout->scalars; j++)
    for (int64_t k = columns->start[j]; k < columns->start[j + 1]; k++) {
      const Interval term = interval_times(model_bounds(model, j), columns->value[k]);
      extreme_add(&search->profiles[columns->row[k]].least, term.lo);
      extreme_add(&search->profiles[columns->row[k]].most, term.up);
    }
  for (int64_t p = 0; p < model->layout->piece_count; p++) profile_piece(search, p);
  model_fold_rows(model, MPI_SUM, sizeof(Profile) / sizeof(double), (double *)search->profiles);
  model_fold_rows(model, MPI_MAX, 2, (double *)search->largest);
}

/* If the row may force a face, the factor that makes its matrix PSD with a largest entry of 1; else 0. */
static double candidate_weight(const FaceSearch *search, int64_t row) {
  const Profile *profile = &search->profiles[row];
  const Largest largest = search->largest[row];
  const double diagonal = profile->positive + profile->negative;
  if (profile->second_order > 0 || (profile->positive > 0) == (profile->negative > 0) ||
      profile->off_diagonal > diagonal * (diagonal - 1) / 2 ||
      largest.off_diagonal > 1.001 * largest.diagonal)
    return 0;
  const bool positive = profile->positive > 0;
  const Extreme scalars = positive ? profile->least : profile->most;
  const double limit = positive ? search->model->row_up[row] : search->model->row_lo[row];
  if (scalars.infinite > 0 || clean_difference(limit, scalars.finite.value, scalars.finite.terms) != 0)
    return 0;
  return (positive ? 1 : -1) / largest.diagonal;
}

static bool take_diagonal_rows(FaceSearch *search) {
  const Columns *columns = &search->model->columns;
  Face *face = search->face;
  bool found = false;
  for (int64_t i = 0; i < search->model->rows; i++) {
    face->row_weight[i] = search->profiles[i].off_diagonal == 0 ? candidate_weight(search, i) : 0;
    found = found || face->row_weight[i] != 0;
  }
  if (!reduce_any(search->model->team, found)) return false;
  for (int64_t j = search->block_index->scalars; j < columns->count; j++)
    for (int64_t k = columns->start[j]; k < columns->start[j + 1]; k++)
      if (face->row_weight[columns->row[k]] != 0)
        face->is_pivot[block_index_at(search->block_index, j).i] = true;
  reduce_array(search->model->team, face->is_pivot, search->block_index->indices, MPI_C_BOOL, MPI_LOR);
  return true;
}

/* Advances each tested row's cursor over its entries, and files those if there is room. */
static void file_entries(const FaceSearch *search, int64_t *cursor, IndexedEntry *entries) {
  const Columns *columns = &search->model->columns;
  for (int64_t j = search->block_index->scalars; j < columns->count; j++)
    for (int64_t k = columns->start[j]; k < columns->start[j + 1]; k++) {
      const int64_t row = columns->row[k];
      const double weight = search->face->row_weight[row];
      if (weight == 0) continue;
      if (entries)
        entries[cursor[row]] =
            (IndexedEntry){block_index_at(search->block_index, j), copysign(1, weight) * columns->value[k]};
      cursor[row]++;
    }
}

static void keep_combinations(Face *face, const Range *range) {
  face->combinations = POOL_NEW(face->pool, Combination, range->rank);
  for (int64_t q = 0; face->combinations && q < range->rank; q++) {
    const double *vector = range->basis + q * range->order;
    Combination row = {.pivot = range->pivots[q]};
    int64_t others = 0;
    for (int64_t k = 0; k < range->order; k++) others += vector[k] != 0 && k != row.pivot;
    face->is_pivot[row.pivot] = true;
    if (others == 0) continue;
    row.indices = POOL_NEW(face->pool, int64_t, others);
    row.weights = POOL_NEW(face->pool, double, others);
    for (int64_t k = 0; row.indices && row.weights && k < range->order; k++)
      if (vector[k] != 0 && k != row.pivot) {
        row.indices[row.count] = k;
        row.weights[row.count++] = -vector[k];
      }
    face->combinations[face->combination_count++] = row;
  }
}

/* The first candidates of the whole problem, as rows of this rank or -1. NULL after a failure. */
static int64_t *choose_tests(const FaceSearch *search, Pool *pool, int64_t *tests) {
  const Model *view = search->model;
  int64_t *own = POOL_NEW(pool, int64_t, view->owners->owned), count = 0;
  if (team_agree(pool->team) != LMIN_OK) return NULL;
  for (int64_t i = 0; i < view->owners->owned; i++)
    if (candidate_weight(search, i) != 0) own[count++] = model_row_number(view, i);
  qsort(own, (size_t)count, sizeof *own, by_key);
  int64_t *rows = gather_everywhere(pool, own, count < MOST_TESTS ? count : MOST_TESTS, sizeof *own, tests);
  if (!rows) return NULL;
  qsort(rows, (size_t)*tests, sizeof *rows, by_key);
  if (*tests > MOST_TESTS) *tests = MOST_TESTS;
  model_find_rows(view, *tests, rows);
  return rows;
}

static LminCode take_general_rows(FaceSearch *search, Pool *pool, bool *found) {
  Face *face = search->face;
  const int64_t rows = search->model->rows;
  int64_t tests = 0;
  const int64_t *tested = choose_tests(search, pool, &tests);
  if (!tested || tests == 0) return pool->team->code;
  for (const int64_t *row = tested; row < tested + tests; row++)
    if (*row >= 0) face->row_weight[*row] = candidate_weight(search, *row);

  Range range = range_begin(search->block_index->indices, pool);
  int64_t *start = POOL_NEW(pool, int64_t, rows + 2);
  TRY(team_agree(pool->team));
  file_entries(search, start + 2, NULL);
  counts_to_cursors(start, rows);
  IndexedEntry *entries = POOL_NEW(pool, IndexedEntry, start[rows + 1]);
  TRY(team_agree(pool->team));
  file_entries(search, start + 1, entries);
  for (const int64_t *row = tested; row < tested + tests; row++) {
    const Span own = *row >= 0 ? (Span){start[*row], start[*row + 1] - start[*row]} : (Span){0, 0};
    if (!range_add(&range, entries + own.first, own.count) && *row >= 0) face->row_weight[*row] = 0;
  }
  *found = range.rank > 0;
  keep_combinations(face, &range);
  return team_agree(pool->team);
}

LminCode face_find(Face *face, bool *found) {
  const Model *model = &face->old_owners->view;
  SCRATCH_POOL(pool, model->team);
  FaceSearch search = {face, &face->regrouping->block_index, model, POOL_NEW(&pool, Profile, model->rows),
                       POOL_NEW(&pool, Largest, model->rows)};
  TRY(team_agree(model->team));
  profile_rows(&search);
  *found = take_diagonal_rows(&search);
  return *found ? LMIN_OK : take_general_rows(&search, &pool, found);
}
