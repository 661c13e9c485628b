#include "presolve/sparse/balls.h"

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

bool balls_find(const SparseForm *form, Pool *pool, Balls *balls) {
  *balls = (Balls){form, POOL_NEW(pool, int32_t, form->vertices), POOL_NEW(pool, int32_t, form->rows)};
  int32_t *main_of_row = POOL_NEW(pool, int32_t, form->rows);
  unsigned char *marks = POOL_NEW(pool, unsigned char, form->vertices);
  if (pool->team->code != LMIN_OK) return false;
  for (int64_t k = 0; k < form->edge_count; k++) marks[form->edges[k].i] = marks[form->edges[k].j] = HAS_EDGE;
  for (int64_t i = 0; i < form->rows; i++) main_of_row[i] = balls->slack_term[i] = -1;
  bool fits = true;
  for (int32_t k = 0; fits && k < form->term_count; k++)
    fits = file_term(form, k, marks, main_of_row, balls->slack_term);
  for (int64_t v = 0; v < form->vertices; v++) {
    balls->main_term[v] = -1;
    /* A vertex in no row must do best at zero. */
    fits &= marks[v] & HAS_ROW || (!(marks[v] & HAS_EDGE) && form->diagonal_cost[v] >= 0);
  }
  for (int64_t i = 0; fits && i < form->rows; i++) {
    fits = main_of_row[i] >= 0 || form->b[i] == 0;
    if (main_of_row[i] >= 0) balls->main_term[form->terms[main_of_row[i]].entry] = main_of_row[i];
  }
  pool_drop(pool, main_of_row);
  pool_drop(pool, marks);
  return fits;
}

static const FormTerm *slack_of(const Balls *balls, int64_t row) {
  return balls->slack_term[row] < 0 ? NULL : &balls->form->terms[balls->slack_term[row]];
}

/* The cost of a row's slack where that takes up all of b. */
static double slack_cost(const Balls *balls, int64_t row) {
  const FormTerm *slack = slack_of(balls, row);
  return slack ? balls->form->diagonal_cost[slack->entry] * balls->form->b[row] / slack->value : 0;
}

Ball ball_at(const Balls *balls, int64_t vertex) {
  const SparseForm *form = balls->form;
  if (balls->main_term[vertex] < 0) return (Ball){0, false, 0};
  const FormTerm *term = &form->terms[balls->main_term[vertex]];
  const double squared_radius = form->b[term->row] / term->value;
  return (Ball){squared_radius, balls->slack_term[term->row] >= 0,
                form->diagonal_cost[vertex] * squared_radius - slack_cost(balls, term->row)};
}

double balls_constant(const Balls *balls) {
  double sum = balls->form->offset;
  for (int64_t i = 0; i < balls->form->rows; i++) sum += slack_cost(balls, i);
  return sum;
}

void ball_set_multiplier(const Balls *balls, int64_t vertex, double pull, double *y) {
  const SparseForm *form = balls->form;
  if (balls->main_term[vertex] < 0) return;
  const FormTerm *term = &form->terms[balls->main_term[vertex]];
  y[term->row] = form->diagonal_cost[vertex] / term->value - pull / form->b[term->row];
}

void ball_set_diagonal(const Balls *balls, int64_t vertex, double share, double *diagonal) {
  if (balls->main_term[vertex] < 0) return;
  const FormTerm *term = &balls->form->terms[balls->main_term[vertex]], *slack = slack_of(balls, term->row);
  const double b = balls->form->b[term->row];
  diagonal[vertex] = share * b / term->value;
  if (slack) diagonal[slack->entry] = (1 - share) * b / slack->value;
}
