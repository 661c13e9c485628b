/* What rank-one terms add to a Checker's sums. On whole blocks their magnitudes are those of the entries that
 * they stand for, so an answer measures as it would with them multiplied out. */
#include "check/checker.h"
#include "check/term_sums.h"
#include "dist/reduce.h"
#include "linalg/vector.h"

void checker_load_terms(Checker *checker, const double *x, const double *y) {
  const Model *model = checker->model;
  const WholeTerms *whole = model->whole_terms;
  if (!whole) return;
  double *products = checker->by_term, *magnitudes = products + whole->count;
  if (x) {
    whole_terms_apply(whole, model->layout, x, 1, false, products);
    whole_terms_apply(whole, model->layout, x, 1, true, magnitudes);
    reduce_sums(model->team, products, 2 * whole->count);
    for (int64_t t = 0; t < whole->count; t++)
      checker->term_sums[t] =
          (Sum){whole->terms[t].weight * products[t], fabs(whole->terms[t].weight) * magnitudes[t]};
  }
  if (!y) return;
  terms_weigh(&checker->block_index, y, checker->by_term);
  for (int of_magnitudes = 0; of_magnitudes < 2; of_magnitudes++) {
    vector_zero(model->layout->size, checker->term_slack[of_magnitudes]);
    whole_terms_adjoint(whole, model->layout, checker->by_term, 1, of_magnitudes,
                        checker->term_slack[of_magnitudes]);
  }
}

void checker_add_terms(Checker *checker) {
  const Model *model = checker->model;
  for (int64_t t = 0; t < model->rank_ones.count; t++) {
    const int64_t row =
        model->rank_ones.terms[t].row == OBJECTIVE_ROW ? model->rows : checker->block_index.term_row[t];
    if (row < 0) continue;
    checker->sums[row].value += checker->term_sums[t].value;
    checker->sums[row].terms += checker->term_sums[t].terms;
  }
}

const Sum *checker_dense_slack(Checker *checker, int64_t p, double cost_weight, const double *y) {
  const Piece *piece = &checker->model->layout->pieces[p];
  const Columns *columns = &checker->model->columns;
  if (!whole_terms_touch(checker->model->whole_terms, piece->block)) return NULL;
  Sum *slack = checker->piece_slack;
  for (int64_t k = 0; k < piece->size; k++)
    slack[k] = (Sum){checker->term_slack[0][piece->offset + k], checker->term_slack[1][piece->offset + k]};
  for (int64_t j = checker->block_index.first_column[p]; j < checker->block_index.first_column[p + 1]; j++) {
    const Sum own = column_slack(columns, j, cost_weight * columns->cost[j], y);
    Sum *entry = &slack[columns->local[j] - piece->offset];
    *entry = (Sum){entry->value + own.value, entry->terms + own.terms};
  }
  return slack;
}
