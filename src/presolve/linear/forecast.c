/* What one pass over the columns shows of the first round, with no owners for the rows. The scalars are all
 * looked at, but without their rows' limits. Of the rows, one in each group of 2^shift is. */
#include "dist/reduce.h"
#include "presolve/linear/lp_presolve.h"

enum { MOST_GROUPS = 2048 }; /* at least half as many: five hits are expected if a row in 200 can go */

/* Reduced as doubles; only the rank whose slice has the row gives its limits. */
typedef struct {
  Census census;
  Interval limits;
} SampledRow;

/* The place within a group goes by Fibonacci hashing, so that no period of the model hides from it. */
static inline int64_t sampled_row(int64_t group, int shift) {
  const uint64_t place = ((uint64_t)group * 0x9e3779b97f4a7c15U) >> 1 >> (63 - shift);
  return (group << shift) + (int64_t)place;
}

static bool scalar_may_go(const Model *model, int64_t scalar) {
  const Interval bounds = model_bounds(model, scalar);
  const int64_t entries = model->columns.start[scalar + 1] - model->columns.start[scalar];
  return bounds.lo == bounds.up || entries == 0 ||
         (entries == 1 && (model->columns.cost[scalar] == 0 || interval_is_free(bounds)));
}

static void sample_rows(const Model *model, int shift, SampledRow *sample, int64_t groups) {
  const Columns *columns = &model->columns;
  const int64_t scalars = model->layout->scalars, first_held = model_held_rows(model).first;
  for (int64_t k = 0, j = 0; k < columns->start[columns->count]; k++) {
    const int64_t group = columns->row[k] >> shift;
    if (columns->row[k] != sampled_row(group, shift)) continue;
    while (columns->start[j + 1] <= k) j++;
    census_add(&sample[group].census, j < scalars ? model_bounds(model, j) : ALL_NUMBERS, columns->value[k],
               j < scalars);
  }
  for (int64_t group = 0; group < groups; group++) {
    const int64_t row = sampled_row(group, shift);
    if (span_has(row_slice(model->rows, model->team), row))
      sample[group].limits =
          (Interval){model_held_lo(model)[row - first_held], model_held_up(model)[row - first_held]};
  }
  reduce_sums(model->team, (double *)sample, groups * (int64_t)(sizeof *sample / sizeof(double)));
}

LminCode lp_presolve_forecast(const Model *model, double *share) {
  int shift = 0;
  while (model->rows >> shift >= MOST_GROUPS) shift++;
  const int64_t groups = (model->rows >> shift) + 1;
  SCRATCH_POOL(scratch, model->team);
  SampledRow *sample = POOL_NEW(&scratch, SampledRow, groups);
  TRY(team_agree(model->team));
  sample_rows(model, shift, sample, groups);
  double of_rows = 0, of_scalars = 0;
  for (int64_t group = 0; group < groups && sampled_row(group, shift) < model->rows; group++) {
    SampledRow *row = &sample[group];
    if (row->census.entries <= 1 || examine_row(&row->census, &row->limits, 0) != 0 ||
        interval_is_free(row->limits))
      of_rows += linear_size(1, row->census.entries);
  }
  const int64_t *start = model->columns.start;
  for (int64_t j = 0; j < model->layout->scalars; j++)
    if (scalar_may_go(model, j)) of_scalars += linear_size(1, (double)(start[j + 1] - start[j]));
  *share = (ldexp(of_rows, shift) + reduce_sum(model->team, of_scalars)) / fmax(1, model_linear_size(model));
  return LMIN_OK;
}
