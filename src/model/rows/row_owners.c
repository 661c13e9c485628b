/* The ranks that touch a row do not know of each other. They meet at the rank whose slice has it, and bid. */
#include "model/rows/row_owners.h"

#include <math.h>

#include "dist/numbering.h"
#include "dist/reduce.h"
#include "linalg/vector.h"

static const double LEAST_APPETITE = 0.125; /* of a rank for common rows, where the mean rank has 1 */
static const double CHANCES = 1 << 20;      /* of a bid */

/* The rows that this rank touches, in the order in which its entries meet them. */
typedef struct {
  const int64_t *scalar_at; /* or NULL */
  int64_t count;
  int64_t *row;
  Forest *to_slices;
  double *at_row, *at_slice; /* scratch at both ends of that forest */
  int32_t *owner, *number;   /* by touched row: its owner, and its number on this rank */
} Touched;

/* Also makes the view's entries index the list. */
static void list_touched(RowOwners *owners, Touched *touched, Pool *scratch) {
  const Model *model = owners->model;
  const int64_t entries = model->columns.start[model->columns.count];
  Numbering rows = numbering_of(scratch, entries, model->rows);
  int64_t *viewed = owners->view.columns.row = POOL_NEW(&owners->pool, int64_t, entries);
  if (model->team->code != LMIN_OK) return;
  for (int64_t j = 0; j < model->columns.count; j++) {
    const int64_t *start =
        model->columns.start + (touched->scalar_at && j < model->layout->scalars ? touched->scalar_at[j] : j);
    for (int64_t k = start[0]; k < start[1]; k++) viewed[k] = numbering_add(&rows, model->columns.row[k]);
  }
  pool_drop(scratch, rows.table);
  touched->count = rows.count;
  touched->row = rows.item;
}

/* Gives each row the largest value that any rank has for it. One that none touches keeps -1 in its slice. */
static void agree_on_largest(const Model *model, Touched *touched) {
  const Span slice = row_slice(model->rows, model->team);
  for (int64_t k = 0; k < slice.count; k++) touched->at_slice[k] = -1;
  forest_collect(touched->to_slices, MPI_MAX, touched->at_row, touched->at_slice);
  forest_spread(touched->to_slices, touched->at_slice, touched->at_row);
}

/* A rank sends a number for each ghost, and one for each copy of its own rows. One that touches t times the
 * mean has about t times the ghosts, so it should win 2 - t times the copies, in t times the contests. */
static double appetite_of(Team *team, int64_t touched) {
  const double t = ((double)touched + 1) / (reduce_sum(team, (double)touched) / team->size + 1);
  return fmax(LEAST_APPETITE, (2 - t) / t);
}

/* Bids are random, and higher with the appetite. Each is an integer that a double holds, and names its rank.
 */
static LminCode choose_owners(const Model *model, Touched *touched, Pool *scratch) {
  Team *team = model->team;
  const int64_t slice = row_slice(model->rows, team).count;
  touched->at_row = POOL_NEW(scratch, double, touched->count);
  touched->at_slice = POOL_NEW(scratch, double, slice);
  touched->owner = POOL_NEW(scratch, int32_t, touched->count);
  touched->number = POOL_NEW(scratch, int32_t, touched->count);
  TRY(team_agree(team));
  const double reluctance = LEAST_APPETITE / appetite_of(team, touched->count);
  for (int64_t k = 0; k < touched->count; k++) {
    const double chance = 1 - reluctance * random_uniform((uint64_t)team->rank, (uint64_t)touched->row[k]);
    touched->at_row[k] = (double)((int64_t)(CHANCES * chance) * team->size + team->rank);
  }
  TRY(forest_to_slices(team, model->rows, touched->row, touched->count, &touched->to_slices));
  agree_on_largest(model, touched);
  for (int64_t k = 0; k < touched->count; k++)
    touched->owner[k] = (int32_t)((int64_t)touched->at_row[k] % team->size);
  return team_agree(team);
}

/* A row that no rank touches stays with its slice. */
static LminCode number_own_rows(RowOwners *owners, Touched *touched, Pool *scratch) {
  const Model *model = owners->model;
  Team *team = model->team;
  const int64_t slice = row_slice(model->rows, team).count;
  const int64_t first = row_slice(model->rows, team).first;
  Root *roots = POOL_NEW(scratch, Root, touched->count + slice);
  owners->number = POOL_NEW(&owners->pool, int64_t, touched->count + slice);
  TRY(team_agree(team));
  for (int64_t k = 0; k < touched->count; k++) {
    touched->number[k] = touched->owner[k] == team->rank ? (int32_t)owners->owned : -1;
    if (touched->number[k] >= 0)
      roots[owners->owned++] = slice_root(model->rows, team->size, touched->row[k]);
  }
  owners->ghosts = touched->count - owners->owned;
  for (int64_t k = 0; k < slice; k++) {
    if (touched->at_slice[k] >= 0) continue;
    owners->number[owners->owned] = first + k;
    roots[owners->owned++] = (Root){team->rank, (int32_t)k};
  }
  if (owners->owned + owners->ghosts >= INT32_MAX)
    team_fail(team, LMIN_ERROR_MEMORY, "rank %d has over 2^31 rows: use more ranks", team->rank);
  TRY(forest_create(team, slice, owners->owned, roots, &owners->home));
  pool_drop(scratch, roots);
  return LMIN_OK;
}

/* Ghosts stand in the order of their owners, so that each message goes from and to its place unpacked. */
static LminCode number_ghosts(RowOwners *owners, Touched *touched, Pool *scratch) {
  Team *team = owners->model->team;
  Root *roots = POOL_NEW(scratch, Root, owners->ghosts);
  int64_t *next = POOL_NEW(scratch, int64_t, team->size + 1);
  TRY(team_agree(team));
  for (int64_t k = 0; k < touched->count; k++) {
    touched->at_row[k] = touched->number[k];
    next[touched->owner[k] + 1] += touched->owner[k] != team->rank;
  }
  agree_on_largest(owners->model, touched);
  for (int rank = 0; rank < team->size; rank++) next[rank + 1] += next[rank];
  for (int64_t k = 0; k < touched->count; k++) {
    if (touched->owner[k] == team->rank) continue;
    const int64_t ghost = next[touched->owner[k]]++;
    roots[ghost] = (Root){touched->owner[k], (int32_t)touched->at_row[k]};
    touched->number[k] = (int32_t)(owners->owned + ghost);
  }
  return forest_create(team, owners->owned, owners->ghosts, roots, &owners->halo);
}

static LminCode deal_rows(RowOwners *owners, Touched *touched, Pool *scratch) {
  const Model *model = owners->model;
  list_touched(owners, touched, scratch);
  TRY(choose_owners(model, touched, scratch));
  TRY(number_own_rows(owners, touched, scratch));
  TRY(number_ghosts(owners, touched, scratch));
  for (int64_t k = 0; k < model->columns.start[model->columns.count]; k++)
    owners->view.columns.row[k] = touched->number[owners->view.columns.row[k]];
  for (int64_t k = 0; k < touched->count; k++) owners->number[touched->number[k]] = touched->row[k];
  return team_agree(model->team);
}

LminCode row_owners_create(const Model *model, RowOwners **owners) {
  return row_owners_create_in_order(model, NULL, owners);
}

LminCode row_owners_create_in_order(const Model *model, const int64_t *scalar_at, RowOwners **out) {
  Team *team = model->team;
  RowOwners *owners = *out = POOL_OBJECT(team, RowOwners);
  if (team_agree(team) != LMIN_OK || !owners) return team->code;
  owners->model = model;
  Model *view = &owners->view;
  *view = *model;
  view->pool = (Pool){.team = team};
  view->slice_lo = view->slice_up = NULL;
  view->owners = owners;
  owners->slice = POOL_NEW(&owners->pool, double, row_slice(model->rows, team).count);
  if (team->size == 1) {
    owners->owned = model->rows;
    return team->code;
  }
  SCRATCH_POOL(scratch, team);
  Touched touched = {.scalar_at = scalar_at};
  const LminCode code = deal_rows(owners, &touched, &scratch);
  forest_destroy(touched.to_slices);
  TRY(code);
  view->rows = owners->owned + owners->ghosts;
  view->row_lo = POOL_NEW(&owners->pool, double, view->rows);
  view->row_up = POOL_NEW(&owners->pool, double, view->rows);
  owners->scratch = POOL_NEW(&owners->pool, double, view->rows);
  TRY(team_agree(team));
  row_owners_to_view(owners, model_held_lo(model), view->row_lo);
  row_owners_to_view(owners, model_held_up(model), view->row_up);
  return team_agree(team);
}

void row_owners_destroy(RowOwners *owners) {
  if (!owners) return;
  forest_destroy(owners->halo);
  forest_destroy(owners->home);
  pool_release(&owners->pool);
}

void row_owners_spread(const RowOwners *owners, const double *own, double *ghosts) {
  if (owners->halo) forest_spread(owners->halo, own, ghosts);
}

void row_owners_collect(const RowOwners *owners, MPI_Op operation, const double *ghosts, double *own) {
  if (owners->halo) forest_collect(owners->halo, operation, ghosts, own);
}

void row_owners_from_slice(const RowOwners *owners, const double *slice, double *own) {
  if (owners->home)
    forest_spread(owners->home, slice, own);
  else
    vector_copy(owners->owned, slice, own);
}

void row_owners_to_slice(const RowOwners *owners, const double *own, double *slice) {
  if (owners->home)
    forest_collect(owners->home, MPI_REPLACE, own, slice);
  else
    vector_copy(owners->owned, own, slice);
}

/* Where this rank's slice starts in a vector of a Solution. */
static int64_t slice_offset(const Model *model) {
  return row_slice(model->rows, model->team).first - model_held_rows(model).first;
}

void row_owners_to_view(const RowOwners *owners, const double *stated, double *viewed) {
  row_owners_from_slice(owners, stated + slice_offset(owners->model), viewed);
  row_owners_spread(owners, viewed, viewed + owners->owned);
}

LminCode row_owners_from_view(const RowOwners *owners, const double *viewed, double *stated) {
  const Model *model = owners->model;
  row_owners_to_slice(owners, viewed, stated + slice_offset(model));
  if (model_is_sliced(model)) return team_agree(model->team);
  return share_slices(model->team, stated, row_slice(model->rows, model->team).count, sizeof(double));
}
