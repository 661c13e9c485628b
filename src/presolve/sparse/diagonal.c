#include "presolve/sparse/diagonal.h"

enum { HAS_EDGE = 1, HAS_ROW = 2 };

/* Takes a term as its row's main one, or as its slack. */
static bool file_term(const SparseForm *form, int32_t k, unsigned char *marks, int32_t *main_of_row,
                      int32_t *slack_of_row) {
  const FormTerm *term = &form->terms[k];
  if (term->entry >= form->vertices || marks[term->entry] & HAS_ROW ||
      !(form->b[term->row] / term->value > 0))
    return false;
  marks[term->entry] |= HAS_ROW;
  int32_t *main = &main_of_row[term->row], *slack = &slack_of_row[term->row];
  if (*slack >= 0) return false;
  if (*main < 0) {
    *main = k;
    return true;
  }
  const int32_t other = form->terms[*main].entry;
  const bool leads = marks[term->entry] & HAS_EDGE || (!(marks[other] & HAS_EDGE) && term->entry < other);
  *slack = leads ? *main : k;
  if (leads) *main = k;
  return !(marks[form->terms[*slack].entry] & HAS_EDGE);
}

bool diagonal_find(const SparseForm *form, Pool *pool, DiagonalConstraints *constraints) {
  *constraints = (DiagonalConstraints){form, POOL_NEW(pool, int32_t, form->vertices),
                                       POOL_NEW(pool, int32_t, form->rows)};
  int32_t *main_of_row = POOL_NEW(pool, int32_t, form->rows);
  unsigned char *marks = POOL_NEW(pool, unsigned char, form->vertices);
  if (pool->team->code != LMIN_OK) return false;
  for (int64_t k = 0; k < form->edge_count; k++) marks[form->edges[k].i] = marks[form->edges[k].j] = HAS_EDGE;
  for (int64_t i = 0; i < form->rows; i++) main_of_row[i] = constraints->slack_term[i] = -1;
  bool fits = true;
  for (int32_t k = 0; fits && k < form->term_count; k++)
    fits = file_term(form, k, marks, main_of_row, constraints->slack_term);
  for (int64_t v = 0; v < form->vertices; v++) {
    constraints->main_term[v] = -1;
    /* A vertex in no row must do best at zero. */
    fits &= marks[v] & HAS_ROW || (!(marks[v] & HAS_EDGE) && form->diagonal_cost[v] >= 0);
  }
  for (int64_t i = 0; fits && i < form->rows; i++) {
    fits = main_of_row[i] >= 0 || form->b[i] == 0;
    if (main_of_row[i] >= 0) constraints->main_term[form->terms[main_of_row[i]].entry] = main_of_row[i];
  }
  pool_drop(pool, main_of_row);
  pool_drop(pool, marks);
  return fits;
}

static const FormTerm *slack_of(const DiagonalConstraints *constraints, int64_t row) {
  return constraints->slack_term[row] < 0 ? NULL : &constraints->form->terms[constraints->slack_term[row]];
}

/* The cost of a row's slack where that takes up all of b. */
static double slack_cost(const DiagonalConstraints *constraints, int64_t row) {
  const FormTerm *slack = slack_of(constraints, row);
  return slack ? constraints->form->diagonal_cost[slack->entry] * constraints->form->b[row] / slack->value
               : 0;
}

Ball diagonal_ball(const DiagonalConstraints *constraints, int64_t vertex) {
  const SparseForm *form = constraints->form;
  if (constraints->main_term[vertex] < 0) return (Ball){0, false, 0};
  const FormTerm *term = &form->terms[constraints->main_term[vertex]];
  const double squared_radius = form->b[term->row] / term->value;
  return (Ball){squared_radius, constraints->slack_term[term->row] >= 0,
                form->diagonal_cost[vertex] * squared_radius - slack_cost(constraints, term->row)};
}

double diagonal_constant(const DiagonalConstraints *constraints) {
  double sum = constraints->form->offset;
  for (int64_t i = 0; i < constraints->form->rows; i++) sum += slack_cost(constraints, i);
  return sum;
}

void diagonal_set_multiplier(const DiagonalConstraints *constraints, int64_t vertex, double pull, double *y) {
  const SparseForm *form = constraints->form;
  if (constraints->main_term[vertex] < 0) return;
  const FormTerm *term = &form->terms[constraints->main_term[vertex]];
  y[term->row] = form->diagonal_cost[vertex] / term->value - pull / form->b[term->row];
}

void diagonal_set_entries(const DiagonalConstraints *constraints, int64_t vertex, double fraction,
                          double *diagonal) {
  if (constraints->main_term[vertex] < 0) return;
  const FormTerm *term = &constraints->form->terms[constraints->main_term[vertex]],
                 *slack = slack_of(constraints, term->row);
  const double b = constraints->form->b[term->row];
  diagonal[vertex] = fraction * b / term->value;
  if (slack) diagonal[slack->entry] = (1 - fraction) * b / slack->value;
}
