#include "presolve/journal.h"

LminCode journal_create(const Model *model, Journal **out) {
  Journal *journal = *out = POOL_OBJECT(model->team, Journal);
  if (journal) {
    journal->model = model;
    journal->settled = POOL_NEW(&journal->pool, double, model->rows);
  }
  return team_agree(model->team);
}

void journal_destroy(Journal *journal) {
  if (!journal) return;
  for (Pass *pass = journal->oldest; pass; pass = pass->newer) transfer_destroy(pass->partners);
  pool_release(&journal->pool);
}

LminCode journal_add(Journal *journal, Side side, Undo *undo, int64_t rows, int64_t scalars, Pass **out) {
  Pool *pool = &journal->pool;
  const Pass fresh = {.older = journal->newest,
                      .side = side,
                      .undo = undo,
                      .row_count = rows,
                      .scalar_count = scalars,
                      .rows = POOL_NEW(pool, RowNote, rows),
                      .scalars = POOL_NEW(pool, ScalarNote, scalars),
                      .scratch = POOL_NEW(pool, double, rows > scalars ? rows : scalars)};
  Pass *pass = *out = POOL_NEW(pool, Pass, 1);
  TRY(team_agree(journal->model->team));
  *pass = fresh;
  *(journal->newest ? &journal->newest->newer : &journal->oldest) = pass;
  journal->newest = pass;
  return LMIN_OK;
}

/* Counts the terms, and lists them if there is room. */
static int64_t list_terms(const Remainder *remainder, const int64_t *note_of, Term *terms) {
  const Columns *columns = &remainder->model->columns;
  int64_t count = 0;
  for (int64_t j = 0; j < columns->count; j++) {
    if (!remainder_has_column(remainder, j)) continue;
    for (int64_t k = columns->start[j]; k < columns->start[j + 1]; k++) {
      const int64_t note = note_of[columns->row[k]];
      if (note < 0) continue;
      if (terms)
        terms[count] = (Term){
            .note = note, .column = j, .value = sites_weight(&remainder->sites, j) * columns->value[k]};
      count++;
    }
  }
  return count;
}

LminCode journal_note_rows(Journal *journal, const Remainder *remainder, const double *marks, Pass *pass) {
  int64_t *note_of = POOL_NEW(&journal->pool, int64_t, journal->model->rows);
  if (note_of) {
    for (int64_t i = 0, note = 0; i < journal->model->rows; i++) {
      note_of[i] = marks[i] != 0 ? note : -1;
      if (marks[i] != 0)
        pass->rows[note++] = (RowNote){.row = i, .limits = remainder->limits[i], .factor = marks[i]};
    }
    pass->terms = POOL_NEW(&journal->pool, Term, list_terms(remainder, note_of, NULL));
    if (pass->terms) pass->term_count = list_terms(remainder, note_of, pass->terms);
  }
  pool_drop(&journal->pool, note_of);
  return team_agree(journal->model->team);
}

void journal_undo(const Journal *journal, Side side, VectorRole role, double *point) {
  /* These come first: later passes saw the reduced costs, and are undone with the Model's own. */
  if (side == SIDE_DUAL && role == AS_POINT)
    for (int64_t i = 0; i < journal->model->rows; i++) point[i] += journal->settled[i];
  for (const Pass *pass = journal->newest; pass; pass = pass->older)
    if (pass->side == side) pass->undo(pass, journal->model, role, point);
}

void journal_redo(const Journal *journal, Side side, double *point) {
  for (const Pass *pass = journal->oldest; pass; pass = pass->newer)
    if (pass->side == side && pass->redo) pass->redo(pass, point);
}
