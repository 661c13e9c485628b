#include "presolve/linear/postsolve_stack.h"

LminCode postsolve_stack_create(Pool *pool, const Model *model, PostsolveStack *stack) {
  *stack = (PostsolveStack){pool, model, .settled = POOL_NEW(pool, double, model->rows)};
  return team_agree(model->team);
}

LminCode postsolve_stack_add(PostsolveStack *stack, Side side, Undo *undo, int64_t rows, int64_t scalars,
                             Pass **out) {
  Pool *pool = stack->pool;
  const Pass fresh = {.older = stack->newest,
                      .side = side,
                      .undo = undo,
                      .row_count = rows,
                      .scalar_count = scalars,
                      .rows = POOL_NEW(pool, RowNote, rows),
                      .scalars = POOL_NEW(pool, ScalarNote, scalars),
                      .scratch = POOL_NEW(pool, double, rows > scalars ? rows : scalars)};
  Pass *pass = *out = POOL_NEW(pool, Pass, 1);
  TRY(team_agree(stack->model->team));
  *pass = fresh;
  *(stack->newest ? &stack->newest->newer : &stack->oldest) = pass;
  stack->newest = pass;
  return LMIN_OK;
}

/* Counts the terms, and lists them if there is room. */
static int64_t list_terms(const ReducedProblem *problem, const int64_t *note_of, Term *terms) {
  const Columns *columns = &problem->model->columns;
  int64_t count = 0;
  for (int64_t j = 0; j < columns->count; j++) {
    if (!reduced_problem_has_column(problem, j)) continue;
    for (int64_t k = columns->start[j]; k < columns->start[j + 1]; k++) {
      const int64_t note = note_of[columns->row[k]];
      if (note < 0) continue;
      if (terms)
        terms[count] =
            (Term){note, j, .value = block_index_weight(&problem->block_index, j) * columns->value[k]};
      count++;
    }
  }
  return count;
}

LminCode postsolve_stack_note_rows(PostsolveStack *stack, const ReducedProblem *problem, const double *marks,
                                   Pass *pass) {
  SCRATCH_POOL(scratch, problem->team);
  int64_t *note_of = POOL_NEW(&scratch, int64_t, stack->model->rows);
  TRY(team_agree(problem->team));
  for (int64_t i = 0, note = 0; i < stack->model->rows; i++) {
    note_of[i] = marks[i] != 0 ? note : -1;
    if (marks[i] != 0) pass->rows[note++] = (RowNote){i, problem->limits[i], .factor = marks[i]};
  }
  pass->terms = POOL_NEW(stack->pool, Term, list_terms(problem, note_of, NULL));
  if (pass->terms) pass->term_count = list_terms(problem, note_of, pass->terms);
  return team_agree(stack->model->team);
}

void postsolve_stack_undo(const PostsolveStack *stack, Side side, VectorRole role, double *point) {
  /* These come first: later passes saw the reduced costs, and are undone with the Model's own. */
  if (side == SIDE_DUAL && role == AS_POINT)
    for (int64_t i = 0; i < stack->model->rows; i++) point[i] += stack->settled[i];
  for (const Pass *pass = stack->newest; pass; pass = pass->older)
    if (pass->side == side) pass->undo(pass, stack->model, role, point);
}

void postsolve_stack_redo(const PostsolveStack *stack, Side side, double *point) {
  for (const Pass *pass = stack->oldest; pass; pass = pass->newer)
    if (pass->side == side && pass->redo) pass->redo(pass, point);
}
