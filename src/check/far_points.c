/* A point that lies far enough out in a curved cone passes every relative measure without being near a
 * feasible one: [t 1; 1 0] misses the cone by 1 / t, for any t. Such a residual times the point's size is
 * about the square of the data, however large t is. So that product is measured too.
 *
 * An optimum can be as far out: t >= x^2 has t = 1e12 at x = 1e6. The objective has then grown with the
 * point, and the drift weighs each residual. So a far point that it pays for answers only for gross ones. */
#include "check/tally.h"
#include "dist/reduce.h"

#define MODERATE_SIZE 300  /* times the data: up to it, the ordinary measures see such a residual */
#define LEAST_PRODUCT 1e-6 /* a smaller one concerns no claim, and is not worth a factorisation */
#define FAR_FRACTION 1e-3  /* of the largest entry: what a far entry has, at least */
/* The objective pays for the far entries if their sum in it exceeds both FAR_FRACTION of their terms and: */
#define PAID_FRACTION 1e-6 /* of its value */

void tally_far_block(Checker *checker, int64_t p, Side side, const double *vector, BlockSizes sizes,
                     double depth, Tally *tally) {
  const PieceData *data = &checker->piece_data[p];
  const double typical = data->typical[side], farness = sizes.largest_terms / typical / typical;
  if (!(sizes.largest_terms > MODERATE_SIZE * typical)) return;
  FarResiduals *far = &tally->worst.far[side];
  far->farness = larger(far->farness, side == SIDE_PRIMAL ? farness : farness * data->largest_entry);
  const double product = (depth + DBL_EPSILON * sizes.largest_terms) * farness;
  /* A factored block cannot be balanced, so any residual of it counts as gross. */
  const bool is_factored = checker->block_index.is_by_column;
  if (product < LEAST_PRODUCT ||
      (is_factored ? depth == 0 : checker_is_surely_inside(checker, p, side, vector)))
    return;
  far->product[RESIDUAL_ANY] = larger(far->product[RESIDUAL_ANY], product);
  if (is_factored || checker_load_balanced(checker, p, side, 1, vector) > GROSS_RESIDUAL ||
      !checker_balanced_exceeds(checker, p, side, -GROSS_RESIDUAL))
    far->product[RESIDUAL_GROSS] = larger(far->product[RESIDUAL_GROSS], product);
}

bool far_point_is_paid_for(const Checker *checker, Side side, const double *vector) {
  const Model *model = checker->model;
  const Columns *columns = &model->columns;
  const bool is_by_column = side == SIDE_PRIMAL && checker->block_index.is_by_column;
  const int64_t size = is_by_column ? columns->count : model_side_size(model, side);
  const double far = FAR_FRACTION * reduce_max(model->team, vector_largest(size, vector));
  Sum value[2] = {{0, 0}, {0, 0}}; /* of the other entries, and of the far ones */
  for (int64_t j = 0; side == SIDE_PRIMAL && j < columns->count; j++) {
    const double entry = vector[block_index_place(&checker->block_index, j)];
    sum_add(&value[fabs(entry) >= far],
            block_index_weight(&checker->block_index, j) * columns->cost[j] * entry);
  }
  const Span counted = model_counted_rows(model);
  for (int64_t i = counted.first; side == SIDE_DUAL && i < counted.first + counted.count; i++)
    sum_add(&value[fabs(vector[i]) >= far],
            vector[i] * finite_part(interval_pressed_end(model_limits(model, i), vector[i])));
  reduce_array(model->team, value, 4, MPI_DOUBLE, MPI_SUM);
  return fabs(value[1].value) > larger(FAR_FRACTION * value[1].terms, PAID_FRACTION * fabs(value[0].value));
}

double far_residual(const Tally *tally, Side side, ResidualKind kind) {
  const FarResiduals *far = &tally->worst.far[side];
  return larger(far->product[kind], far->linear[kind] * far->farness);
}
