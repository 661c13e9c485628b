#include "presolve/linear/postsolve_stack.h"

#include "dist/reduce.h"

LminCode postsolve_stack_create(Pool *pool, const Model *model, PostsolveStack *stack) {
  *stack = (PostsolveStack){pool, model, .settled = POOL_NEW(pool, double, model->rows)};
  return team_agree(model->team);
}

void postsolve_stack_destroy(PostsolveStack *stack) {
  for (Pass *pass = stack->oldest; pass; pass = pass->newer) {
    row_subset_destroy(&pass->noted);
    forest_destroy(pass->meeting);
  }
  stack->oldest = stack->newest = NULL;
}

LminCode postsolve_stack_add(PostsolveStack *stack, Side side, Undo *undo, Pass **out) {
  Pass *pass = *out = POOL_NEW(stack->pool, Pass, 1);
  TRY(team_agree(stack->model->team));
  *pass = (Pass){.older = stack->newest, .side = side, .undo = undo};
  *(stack->newest ? &stack->newest->newer : &stack->oldest) = pass;
  stack->newest = pass;
  return LMIN_OK;
}

LminCode postsolve_stack_add_mergers(PostsolveStack *stack, Side side, Undo *undo, Redo *redo, Twins *twins,
                                     Pass **out) {
  TRY(postsolve_stack_add(stack, side, undo, out));
  Pass *pass = *out;
  pass->redo = redo;
  pass->meeting = twins->meeting;
  twins->meeting = NULL;
  pass->mergers = POOL_NEW(stack->pool, Merger, twins->count);
  pass->scratch = POOL_NEW(stack->pool, double, twins->count);
  return team_agree(stack->model->team);
}

LminCode postsolve_stack_trim(PostsolveStack *stack) {
  Team *team = stack->model->team;
  Pass *pass = stack->newest;
  if (reduce_any(team, pass->merger_count > 0)) return team_agree(team);
  stack->newest = pass->older;
  *(stack->newest ? &stack->newest->newer : &stack->oldest) = NULL;
  forest_destroy(pass->meeting);
  pool_drop(stack->pool, pass->mergers);
  pool_drop(stack->pool, pass->scratch);
  return team_agree(team);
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
  TRY(row_subset_create(stack->model, marks, &pass->noted));
  pass->rows = POOL_NEW(stack->pool, RowNote, pass->noted.count);
  pass->scratch = POOL_NEW(stack->pool, double, pass->noted.count);
  int64_t *note_of = POOL_NEW(&scratch, int64_t, stack->model->rows);
  TRY(team_agree(problem->team));
  for (int64_t i = 0, note = 0; i < stack->model->rows; i++) {
    note_of[i] = marks[i] != 0 ? note : -1;
    if (marks[i] != 0) pass->rows[note++] = (RowNote){i, problem->limits[i], marks[i]};
  }
  pass->terms = POOL_NEW(stack->pool, Term, list_terms(problem, note_of, NULL));
  if (pass->terms) pass->term_count = list_terms(problem, note_of, pass->terms);
  return team_agree(stack->model->team);
}

/* What a pass's functions work on; and the way back from that. */
static double *open_pass(const Pass *pass, double *point) {
  if (!pass->meeting) return point;
  forest_spread(pass->meeting, point, pass->scratch);
  return pass->scratch;
}

static void close_pass(const Pass *pass, const Model *model, double *point) {
  if (!pass->meeting) return;
  forest_collect(pass->meeting, MPI_REPLACE, pass->scratch, point);
  if (pass->side == SIDE_DUAL) model_share_rows(model, sizeof *point, point);
}

void postsolve_stack_undo(const PostsolveStack *stack, Side side, VectorRole role, double *point) {
  /* These come first: later passes saw the reduced costs, and are undone with the Model's own. */
  if (side == SIDE_DUAL && role == AS_POINT)
    for (int64_t i = 0; i < stack->model->rows; i++) point[i] += stack->settled[i];
  for (const Pass *pass = stack->newest; pass; pass = pass->older) {
    if (pass->side != side) continue;
    pass->undo(pass, stack->model, role, open_pass(pass, point));
    close_pass(pass, stack->model, point);
  }
}

void postsolve_stack_redo(const PostsolveStack *stack, Side side, double *point) {
  for (const Pass *pass = stack->oldest; pass; pass = pass->newer) {
    if (pass->side != side || !pass->redo) continue;
    pass->redo(pass, open_pass(pass, point));
    close_pass(pass, stack->model, point);
  }
}
