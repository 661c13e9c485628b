#include "check/proof/tangent.h"

#include <math.h>

#include "check/convexity.h"
#include "dist/reduce.h"
#include "linalg/vector.h"

static void append(Columns *columns, int64_t column, int64_t row, double value) {
  const int64_t at = columns->start[column + 1]++;
  columns->row[at] = row, columns->value[at] = value;
}

/* Rows must ascend, so the diagonal entry goes between the partners. */
static void append_couplings(const Model *model, int64_t j, Columns *columns) {
  const Quadratic *q = &model->quadratic;
  const int64_t own = model->layout->first_scalar + j;
  for (int is_after = 0; is_after < 2; is_after++) {
    if (is_after) append(columns, j, model->rows + own, q->diagonal[j]);
    FOR_EACH_COUPLING (at, q, j)
      if ((q->number[q->partner[at]] > own) == is_after)
        append(columns, j, model->rows + q->number[q->partner[at]], q->value[at]);
  }
}

LminCode tangent_create(const Model *model, Pool *pool, Budget *budget, Tangent *tangent) {
  *tangent = (Tangent){.model = *model};
  TRY(convexity_prove(model, budget, &tangent->shift));
  if (isnan(tangent->shift)) return LMIN_OK;
  const Columns *given = &model->columns;
  const Quadratic *q = &model->quadratic;
  Model *lifted = &tangent->model;
  Columns *columns = &lifted->columns;
  const int64_t entries = given->start[given->count] + q->start[q->scalars] + q->scalars;
  lifted->rows += model->layout->shape.scalars;
  lifted->row_lo = POOL_NEW(pool, double, lifted->rows);
  lifted->row_up = POOL_NEW(pool, double, lifted->rows);
  columns->start = POOL_NEW(pool, int64_t, given->count + 1);
  columns->row = POOL_NEW(pool, int64_t, entries);
  columns->value = POOL_NEW(pool, double, entries);
  TRY(team_agree(model->team));
  vector_copy(model->rows, model->row_lo, lifted->row_lo);
  vector_copy(model->rows, model->row_up, lifted->row_up);
  for (int64_t j = 0; j < given->count; j++) {
    columns->start[j + 1] = columns->start[j];
    for (int64_t at = given->start[j]; at < given->start[j + 1]; at++)
      append(columns, j, given->row[at], given->value[at]);
    if (quadratic_couples(q, j)) append_couplings(model, j, columns);
  }
  lifted->nonzeros = reduce_count(model->team, columns->start[given->count]);
  tangent->is_convex = true;
  return LMIN_OK;
}

LminCode tangent_point(const Tangent *tangent, Pool *pool, const double *x, const double **y) {
  const Model *model = &tangent->model;
  const int64_t rows = model->rows - model->layout->shape.scalars;
  double *point = POOL_NEW(pool, double, model->rows);
  TRY(team_agree(model->team));
  vector_copy(rows, *y, point);
  for (int64_t j = 0; j < model->layout->scalars; j++)
    point[tangent_first_row(tangent) + j] = quadratic_couples(&model->quadratic, j) ? -x[j] : 0;
  *y = point;
  return share_slices(model->team, point + rows, model->layout->scalars, sizeof *point);
}
