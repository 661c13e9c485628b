/* A term is guessed from the fullest column of its matrix, and kept if it accounts for most entries. */
#include "presolve/psd/term_search.h"

#include <stdlib.h>

#include "dist/numbering.h"
#include "dist/reduce.h"
#include "linalg/vector.h"
#include "model/assembly/twin.h"
#include "model/block_index.h"

enum { LEAST_ORDER = 200 };                /* a smaller block is best solved whole */
enum { LEAST_ENTRIES_PER_INDEX = 8 };      /* of a matrix that is looked at */
static const double LEAST_MATCHED = 0.875; /* of a term's entries: the matrix has exactly these */

/* A row's matrix in a block. Its arrays by index start at `first`. */
typedef struct {
  int64_t block, row;
  int64_t first, pivot, length;
  double weight;
} Suspect;

typedef struct {
  const Model *model;
  BlockIndex index;
  int64_t count, size;
  Suspect *suspects;                  /* the same on all ranks, by block and row */
  double *degree, *diagonal, *vector; /* by suspect and index */
  double *matches;                    /* by suspect */
} TermSearch;

typedef enum { PASS_PROFILE, PASS_COLUMN, PASS_MATCH } Pass;

/* Of this rank's part of a piece; INFINITY if it is not looked at. */
static double least_entries(const Piece *piece) {
  if (!piece_is_psd(piece) || piece->tile.order < LEAST_ORDER) return INFINITY;
  return LEAST_ENTRIES_PER_INDEX * (double)piece->tile.order /
         (piece->tile.grid ? piece->tile.grid->team.size : 1);
}

static void list_suspects(const Model *model, const Piece *piece, Pool *pool, Suspect **own, int64_t *count) {
  const Columns *columns = &model->columns;
  const int64_t first = last_at_most(columns->local, columns->count, piece->offset - 1) + 1,
                end = last_at_most(columns->local, columns->count, piece->offset + piece->size - 1) + 1;
  const double least = least_entries(piece);
  if ((double)(end - first) < least || end == first) return;
  SCRATCH_POOL(scratch, model->team);
  const int64_t most = columns->start[end] - columns->start[first];
  Numbering rows = numbering_of(&scratch, most, model->rows);
  int64_t *entries = POOL_NEW(&scratch, int64_t, most < model->rows ? most : model->rows), costs = 0;
  if (model->team->code != LMIN_OK) return;
  for (int64_t j = first; j < end; j++) costs += columns->cost[j] != 0;
  for (int64_t k = columns->start[first]; k < columns->start[end]; k++)
    entries[numbering_add(&rows, columns->row[k])]++;
  for (int64_t k = -1; k < rows.count && model->team->code == LMIN_OK; k++)
    if ((double)(k < 0 ? costs : entries[k]) >= least)
      (void)APPEND(pool, *own, *count, (Suspect){piece->block, .row = k < 0 ? OBJECTIVE_ROW : rows.item[k]});
}

static LminCode agree_on_suspects(TermSearch *search, Pool *pool) {
  const Layout *layout = search->model->layout;
  Suspect *own = NULL;
  int64_t own_count = 0, count = 0;
  for (int64_t p = 0; p < layout->piece_count; p++)
    list_suspects(search->model, &layout->pieces[p], pool, &own, &own_count);
  TRY(team_agree(pool->team));
  Suspect *all = search->suspects = gather_everywhere(pool, own, own_count, sizeof *own, &count);
  TRY(pool->team->code);
  qsort(all, (size_t)count, sizeof *all, by_two_keys);
  for (int64_t k = 0; k < count; k++) {
    if (search->count > 0 && by_two_keys(&all[k], &all[search->count - 1]) == 0) continue;
    all[search->count++] = (Suspect){all[k].block, all[k].row, .first = search->size};
    search->size += layout->shape.blocks[all[k].block].order;
  }
  return LMIN_OK;
}

static void visit_entry(const TermSearch *search, Pass pass, const Suspect *suspect, Position at,
                        double value) {
  const int64_t i = suspect->first + at.i, j = suspect->first + at.j;
  switch (pass) {
  case PASS_PROFILE:
    search->degree[i]++;
    search->degree[j] += i != j;
    if (i == j) search->diagonal[i] = value;
    break;
  case PASS_COLUMN:
    if (at.i == suspect->pivot || at.j == suspect->pivot)
      search->vector[at.j == suspect->pivot ? i : j] = value;
    break;
  case PASS_MATCH:
    search->matches[suspect - search->suspects] +=
        value == suspect->weight * search->vector[i] * search->vector[j];
    break;
  }
}

/* Over this rank's entries of the suspects. */
static void make_pass(const TermSearch *search, Pass pass) {
  const Layout *layout = search->model->layout;
  const Columns *columns = &search->model->columns;
  for (int64_t p = 0; p < layout->piece_count; p++) {
    const int64_t block = layout->pieces[p].block, origin = search->index.first_index[block];
    const int64_t first = LAST_AT_MOST(Suspect, block, search->suspects, search->count, block - 1) + 1,
                  count = LAST_AT_MOST(Suspect, block, search->suspects, search->count, block) + 1 - first;
    const Suspect *suspects = search->suspects + first;
    for (int64_t j = search->index.first_column[p]; count > 0 && j < search->index.first_column[p + 1]; j++) {
      const Position at = {block_index_at(&search->index, j).i - origin,
                           block_index_at(&search->index, j).j - origin};
      if (suspects->row == OBJECTIVE_ROW && columns->cost[j] != 0)
        visit_entry(search, pass, suspects, at, columns->cost[j]);
      for (int64_t k = columns->start[j]; k < columns->start[j + 1]; k++) {
        const int64_t found = LAST_AT_MOST(Suspect, row, suspects, count, columns->row[k]);
        if (found >= 0 && suspects[found].row == columns->row[k])
          visit_entry(search, pass, &suspects[found], at, columns->value[k]);
      }
    }
  }
}

/* Of two doubles, which Euclid's algorithm finds exactly. */
static double greatest_common_divisor(double a, double b) {
  while (b != 0) {
    const double rest = fmod(a, b);
    a = b, b = rest;
  }
  return fabs(a);
}

/* The value that more than half of the nonzeros have, if there is one (Boyer and Moore). */
static double majority(int64_t count, const double *values) {
  double leader = 0;
  for (int64_t k = 0, lead = 0; k < count; k++) {
    if (values[k] == 0) continue;
    if (lead == 0) leader = values[k];
    lead += values[k] == leader ? 1 : -1;
  }
  return leader;
}

/* A column of w v v' is a multiple of v. Cleared of its common divisor, it leaves a w that is a double. A
 * power of two then brings it to about 1. */
static bool fit_any_vector(Suspect *suspect, int64_t order, const double *diagonal, double *vector) {
  double divisor = 0;
  for (int64_t i = 0; i < order; i++) divisor = greatest_common_divisor(vector[i], divisor);
  divisor = ldexp(divisor, ilogb(vector_largest(order, vector)) - ilogb(divisor));
  const double pivot = vector[suspect->pivot] / divisor;
  suspect->weight = divisor / pivot;
  for (int64_t i = 0; i < order; i++)
    if (vector[i] != 0 && !(suspect->weight * (vector[i] / divisor) * (vector[i] / divisor) == diagonal[i]))
      return false;
  for (int64_t i = 0; i < order; i++) vector[i] /= divisor;
  return true;
}

/* Turns the pivot's column into v. */
static void fit_term(const TermSearch *search, Suspect *suspect) {
  const int64_t order = search->model->layout->shape.blocks[suspect->block].order;
  const double *degree = search->degree + suspect->first;
  double *vector = search->vector + suspect->first;
  for (int64_t i = 0; i < order; i++)
    if (2 * degree[i] <= degree[suspect->pivot]) vector[i] = 0;
  if (vector[suspect->pivot] == 0 ||
      !fit_any_vector(suspect, order, search->diagonal + suspect->first, vector)) {
    suspect->weight = majority(order, vector);
    for (int64_t i = 0; i < order; i++) vector[i] = 2 * degree[i] > degree[suspect->pivot];
  }
  for (int64_t i = 0; i < order; i++) suspect->length += vector[i] != 0;
}

static LminCode fit_terms(TermSearch *search, Pool *pool) {
  search->index = block_index_of(search->model, pool);
  search->degree = POOL_NEW(pool, double, 2 * search->size);
  search->vector = POOL_NEW(pool, double, search->size);
  search->matches = POOL_NEW(pool, double, search->count);
  TRY(team_agree(pool->team));
  search->diagonal = search->degree + search->size;
  make_pass(search, PASS_PROFILE);
  reduce_sums(pool->team, search->degree, 2 * search->size);
  for (Suspect *suspect = search->suspects; suspect < search->suspects + search->count; suspect++) {
    const double *degree = search->degree + suspect->first;
    for (int64_t i = 0; i < search->model->layout->shape.blocks[suspect->block].order; i++)
      if (degree[i] > degree[suspect->pivot]) suspect->pivot = i;
  }
  make_pass(search, PASS_COLUMN);
  reduce_sums(pool->team, search->vector, search->size);
  for (int64_t k = 0; k < search->count; k++) fit_term(search, &search->suspects[k]);
  make_pass(search, PASS_MATCH);
  reduce_sums(pool->team, search->matches, search->count);
  pool_drop(pool, search->index.at);
  return LMIN_OK;
}

LminCode twin_with_found_terms(const Model *model, Model **twin) {
  Team *team = model->team;
  *twin = NULL;
  if (model->rank_ones.count > 0 || !shape_has_psd_block(&model->layout->shape)) return LMIN_OK;
  SCRATCH_POOL(pool, team);
  TermSearch search = {.model = model};
  TRY(agree_on_suspects(&search, &pool));
  if (search.count == 0) return LMIN_OK;
  TRY(fit_terms(&search, &pool));
  RankOne *terms = POOL_NEW(&pool, RankOne, search.count);
  TermEntry *entries = POOL_NEW(&pool, TermEntry, search.size / team->size + search.count);
  TRY(team_agree(team));
  int64_t count = 0, entry_count = 0;
  for (int64_t k = 0; k < search.count; k++) {
    const Suspect *suspect = &search.suspects[k];
    const double length = (double)suspect->length;
    if (length <= LONGEST_SHORT_TERM || search.matches[k] < LEAST_MATCHED * length * (length + 1) / 2)
      continue;
    const Span own = even_slice(model->layout->shape.blocks[suspect->block].order, team->rank, team->size);
    for (int64_t i = own.first; i < span_end(own); i++)
      entries[entry_count++] = (TermEntry){(int32_t)count, (int32_t)i, search.vector[suspect->first + i]};
    terms[count++] = (RankOne){suspect->row, suspect->block, .weight = suspect->weight};
  }
  return count > 0 ? twin_with_terms(model, terms, count, entries, entry_count, twin) : LMIN_OK;
}
