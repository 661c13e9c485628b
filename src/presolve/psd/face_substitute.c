/* Builds the Model of X^, in which each matrix M of the data has become V' M V. */
#include "dist/reduce.h"
#include "presolve/psd/face.h"

/* A face is taken only if it leaves at most FILL_FACTOR * the present entries + FREE_FILL. */
enum { FILL_FACTOR = 8, FREE_FILL = 1 << 18 };
#define CANCELLED 1e-13 /* of its terms: a smaller sum counts as zero */

typedef struct {
  const Face *face;
  const Regrouping *regrouping;
  const Combination **combination; /* by index; NULL if it has none */
  int64_t rows;
  Draft draft;
} Substitution;

/* The row of V for an index; `own` and `one` are storage for a unit vector. */
static Combination row_of_basis(const Substitution *work, int64_t *own, double *one) {
  if (work->combination[*own]) return *work->combination[*own];
  return (Combination){*own, work->face->is_pivot[*own] ? 0 : 1, own, one};
}

/* The first assembly sums each entry, and in a row of its own the magnitudes of its terms. */
static void add_term(Substitution *work, int64_t row, int64_t coordinate, double value) {
  draft_add_entry(&work->draft, (Entry){row, coordinate, value, 0});
  draft_add_entry(&work->draft, (Entry){work->rows + 1 + row, coordinate, fabs(value), 0});
}

static void add_entry(Substitution *work, int64_t row, int64_t column, double value) {
  const int64_t coordinate = regrouping_column(work->regrouping, column);
  if (coordinate >= 0) {
    add_term(work, row, coordinate, value);
    return;
  }
  Position at = block_index_at(&work->regrouping->block_index, column);
  double one = 1;
  const Combination left = row_of_basis(work, &at.i, &one), right = row_of_basis(work, &at.j, &one);
  /* A diagonal entry gives u u', and another one u v' + v u'. */
  for (int64_t a = 0; a < left.count; a++)
    for (int64_t b = 0; b < (at.i == at.j ? a + 1 : right.count); b++) {
      const double twice = at.i != at.j && left.indices[a] == right.indices[b] ? 2 : 1;
      add_term(work, row, regrouping_coordinate(work->regrouping, left.indices[a], right.indices[b]),
               twice * value * left.weights[a] * right.weights[b]);
    }
}

static bool keeps_entry(const Substitution *work, int64_t entry, int64_t column) {
  const Face *face = work->face;
  return column < work->regrouping->block_index.scalars ||
         face->row_weight[face->old_owners->view.columns.row[entry]] == 0;
}

static bool fill_is_bounded(const Substitution *work) {
  const Model *from = work->regrouping->from;
  const Columns *columns = &from->columns;
  double counts[2] = {0, 0}, one = 1;
  for (int64_t j = work->regrouping->block_index.scalars; j < columns->count; j++) {
    Position at = block_index_at(&work->regrouping->block_index, j);
    double entries = columns->cost[j] != 0;
    counts[0] += entries + (double)(columns->start[j + 1] - columns->start[j]);
    for (int64_t k = columns->start[j]; k < columns->start[j + 1]; k++) entries += keeps_entry(work, k, j);
    const double left = (double)row_of_basis(work, &at.i, &one).count,
                 right = (double)row_of_basis(work, &at.j, &one).count;
    counts[1] += entries * (at.i == at.j ? left * (left + 1) / 2 : left * right);
  }
  reduce_sums(from->team, counts, 2);
  return counts[1] <= FILL_FACTOR * counts[0] + FREE_FILL;
}

static LminCode sum_terms(Substitution *work, int64_t grid_order, Model **sums) {
  const Columns *columns = &work->regrouping->from->columns;
  work->draft = draft_begin(work->regrouping->from->team);
  work->draft.shape = shape_copy(&work->regrouping->shape, &work->draft.pool);
  work->draft.is_sliced = true;
  draft_new_rows(&work->draft, 2 * work->rows + 1);
  work->draft.add_duplicates = true;
  for (int64_t j = 0; j < columns->count; j++) {
    if (columns->cost[j] != 0) add_entry(work, OBJECTIVE_ROW, j, columns->cost[j]);
    for (int64_t k = columns->start[j]; k < columns->start[j + 1]; k++)
      if (keeps_entry(work, k, j)) add_entry(work, columns->row[k], j, columns->value[k]);
  }
  return draft_assemble(&work->draft, grid_order, sums);
}

/* What rounding leaves of a cancelled entry must go: scaling would blow it up into a constraint. */
static void add_clean_column(Substitution *work, const Model *sums, int64_t column) {
  const Columns *columns = &sums->columns;
  const int64_t coordinate = layout_global(sums->layout, columns->local[column]);
  int64_t own = columns->start[column], terms = own;
  while (terms < columns->start[column + 1] && columns->row[terms] < work->rows) terms++;
  for (; terms < columns->start[column + 1]; terms++) {
    const int64_t row = columns->row[terms] - work->rows - 1;
    if (row != OBJECTIVE_ROW && columns->row[own] != row) continue;
    const double value = row == OBJECTIVE_ROW ? columns->cost[column] : columns->value[own++];
    if (fabs(value) > CANCELLED * columns->value[terms])
      draft_add_entry(&work->draft, (Entry){row, coordinate, value, 0});
  }
}

LminCode face_substitute(Face *face, int64_t grid_order) {
  if (face->combination_count == 0) return regrouping_assemble(face->regrouping, grid_order);
  SCRATCH_POOL(pool, face->regrouping->from->team);
  Regrouping *regrouping = face->regrouping;
  Substitution work = {.face = face,
                       .regrouping = regrouping,
                       .combination =
                           pool_take(&pool, regrouping->block_index.indices, sizeof(Combination *)),
                       .rows = regrouping->from->rows};
  TRY(team_agree(pool.team));
  for (int64_t q = 0; q < face->combination_count; q++)
    work.combination[face->combinations[q].pivot] = &face->combinations[q];
  if (!fill_is_bounded(&work)) return LMIN_OK;

  Model *sums = NULL;
  TRY(sum_terms(&work, grid_order, &sums));
  work.draft = draft_with_limits(regrouping->from, &regrouping->shape);
  for (int64_t j = 0; j < sums->columns.count; j++) add_clean_column(&work, sums, j);
  model_destroy(sums);
  return draft_assemble(&work.draft, grid_order, &regrouping->to);
}
