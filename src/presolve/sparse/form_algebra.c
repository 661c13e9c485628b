/* Products with the sparse form's data, and its scalars' way there and back. */
#include <math.h>

#include "linalg/vector.h"
#include "model/block_index.h"
#include "presolve/sparse/sparse_form.h"

void form_apply(const SparseForm *form, const double *x, double *rows) {
  vector_zero(form->rows, rows);
  for (const FormTerm *term = form->terms; term < form->terms + form->term_count; term++)
    rows[term->row] += (term->entry < form->vertices ? 1 : 2) * term->value * x[term->entry];
}

void form_slack(const SparseForm *form, double cost_weight, const double *y, double *s) {
  for (int64_t v = 0; v < form->vertices; v++) s[v] = cost_weight * form->diagonal_cost[v];
  for (int64_t k = 0; k < form->edge_count; k++) s[form->vertices + k] = cost_weight * form->edges[k].value;
  for (const FormTerm *term = form->terms; term < form->terms + form->term_count; term++)
    s[term->entry] -= term->value * y[term->row];
}

double form_cost(const SparseForm *form, const double *x) {
  double sum = 0;
  for (int64_t k = 0; k < form->edge_count; k++) sum += form->edges[k].value * x[form->vertices + k];
  return 2 * sum + vector_dot(form->vertices, form->diagonal_cost, x);
}

void form_discs(const SparseForm *form, const double *x, double *discs) {
  vector_copy(form->vertices, x, discs);
  for (int64_t k = 0; k < form->edge_count; k++) {
    discs[form->edges[k].i] -= fabs(x[form->vertices + k]);
    discs[form->edges[k].j] -= fabs(x[form->vertices + k]);
  }
}

void form_restore_scalars(const SparseForm *form, const double *diagonal, double *scalars) {
  for (int64_t j = 0; j < form->model->layout->scalars; j++) {
    const ScalarMap *map = &form->scalars[j];
    const double length =
        map->vertex < 0 ? 0 : diagonal[map->vertex] - (map->is_free ? diagonal[map->vertex + 1] : 0);
    scalars[j] = interval_clip(model_bounds(form->model, j), map->origin + map->sign * length);
  }
}

void form_reduce_scalars(const SparseForm *form, const double *scalars, double *diagonal) {
  for (int64_t j = 0; j < form->model->layout->scalars; j++) {
    const ScalarMap *map = &form->scalars[j];
    const double length = map->sign * (scalars[j] - map->origin);
    if (map->vertex >= 0)
      diagonal[map->vertex + (map->is_free && length < 0)] = map->is_free ? fabs(length) : larger(length, 0);
  }
}

/* The terms of a box follow each other, and those of its first vertex's other rows come before them. */
void form_fill_slacks(const SparseForm *form, double *x, double *rows) {
  form_apply(form, x, rows);
  for (const FormTerm *term = form->terms; term < form->terms + form->term_count; term++) {
    if (term->row >= form->model->rows) {
      x[term->entry + 1] = larger(form->b[term->row] - x[term->entry], 0);
      term++;
    } else if (term->entry >= form->first_row_slack && term->entry < form->vertices) {
      x[term->entry] = larger((form->b[term->row] - rows[term->row]) / term->value, 0);
    }
  }
}

void form_reduce_multipliers(const SparseForm *form, const double *given, double *y) {
  const int64_t stated = form->model->rows;
  vector_copy(stated, given, y);
  double slack = 0;
  for (const FormTerm *term = form->terms; term < form->terms + form->term_count; term++) {
    if (term == form->terms || term->entry != term[-1].entry)
      slack = term->entry < form->vertices ? form->diagonal_cost[term->entry] : 0;
    if (term->row < stated)
      slack -= term->value * y[term->row];
    else
      y[term++->row] = smaller(slack, 0);
  }
}
