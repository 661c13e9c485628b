#include "path/low_rank/steps/share_gram.h"

#include "affine/conic_rows.h"
#include "dist/reduce.h"
#include "model/assembly/draft.h"

/* Sets `inverse` to the squared lengths, and is_coupled, by row. A dense row gets an infinite length, which
 * leaves it out. */
static void measure_rows(ShareGram *gram, double *is_coupled) {
  const FormShare *share = gram->share;
  const ShareTerm *last = NULL;
  share_count_terms(share, INFINITY, gram->image);
  row_owners_spread(share->owners, gram->image, gram->image + share->rows);
  for (int64_t i = 0; i < share->rows; i++) gram->inverse[i] = isinf(gram->image[i]) ? INFINITY : 0;
  for (const ShareTerm *term = share->terms; term < share->terms + share->term_count; term++) {
    if (isinf(gram->image[term->row])) continue;
    gram->inverse[term->row] += (term->entry < share->vertices ? 1 : 2) * term->value * term->value;
    if (last && last->entry == term->entry) is_coupled[term->row] = is_coupled[last->row] = 1;
    last = term;
    /* The projector scales a row before it squares it. */
    if (!isnormal(term->value * term->value * term->value * term->value)) is_coupled[term->row] = 1;
  }
  row_owners_collect(share->owners, MPI_SUM, gram->inverse + share->rows, gram->inverse);
  row_owners_collect(share->owners, MPI_MAX, is_coupled + share->rows, is_coupled);
}

/* Turns is_coupled into each one's number, or -1, for the ghosts too. They keep the order of the form's rows.
 */
static void number_coupled_rows(ShareGram *gram, double *is_coupled) {
  const RowOwners *owners = gram->share->owners;
  const int64_t slice = form_row_slice(gram->share->form).count;
  row_owners_to_slice(owners, is_coupled, owners->slice);
  for (int64_t i = 0; i < slice; i++) gram->coupled += owners->slice[i] > 0;
  int64_t next = reduce_count_before(gram->share->team, gram->coupled);
  gram->coupled = reduce_count(gram->share->team, gram->coupled);
  for (int64_t i = 0; i < slice; i++) owners->slice[i] = owners->slice[i] > 0 ? (double)next++ : -1;
  row_owners_from_slice(owners, owners->slice, is_coupled);
  row_owners_spread(owners, is_coupled, is_coupled + owners->owned);
}

/* Picks this rank's coupled rows. */
static void pack(const ShareGram *gram, const double *rows) {
  for (int64_t k = 0; k < gram->listed; k++) gram->packed[k] = rows[gram->row[k]];
}

static LminCode slice_limits(const ShareGram *gram, const int64_t *numbers, Draft *draft) {
  SCRATCH_FOREST(to_slices);
  draft->is_sliced = true;
  draft_new_rows(draft, gram->coupled);
  TRY(forest_to_slices(draft->team, gram->coupled, numbers, gram->listed, &to_slices));
  pack(gram, gram->share->b);
  forest_collect(to_slices, MPI_REPLACE, gram->packed, draft->row_lo);
  vector_copy(draft_held_rows(draft).count, draft->row_lo, draft->row_up);
  return LMIN_OK;
}

/* In coordinates that make the trace inner product the plain one, an edge's coefficients carry sqrt(2). */
static void add_terms(const FormShare *share, const double *number, Draft *draft) {
  int64_t columns = 0;
  for (int64_t k = 0, last = -1; k < share->term_count; k++) {
    const ShareTerm term = share->terms[k];
    if (number[term.row] < 0) continue;
    columns += term.entry != last;
    last = term.entry;
    draft_add_entry(draft, (Entry){(int64_t)number[term.row], columns - 1,
                                   (term.entry < share->vertices ? 1 : SQRT_TWO) * term.value, 0});
  }
  const int64_t first = reduce_count_before(share->team, columns);
  draft->shape.scalars = reduce_count(share->team, columns);
  for (int64_t k = 0; k < draft->entry_count; k++) draft->entries[k].coordinate += first;
}

static LminCode create_projector(ShareGram *gram, const double *number, GramOptions options) {
  const FormShare *share = gram->share;
  SCRATCH_POOL(scratch, share->team);
  for (int64_t i = 0; i < share->rows; i++) gram->listed += number[i] >= 0;
  int64_t *numbers = POOL_NEW(&scratch, int64_t, gram->listed);
  gram->row = POOL_NEW(&gram->pool, int64_t, gram->listed);
  gram->packed = POOL_NEW(&gram->pool, double, gram->listed);
  TRY(team_agree(share->team));
  for (int64_t i = 0, k = 0; i < share->rows; i++)
    if (number[i] >= 0) gram->row[k] = i, numbers[k++] = (int64_t)number[i];
  Draft draft = draft_begin(share->team);
  if (slice_limits(gram, numbers, &draft) == LMIN_OK) add_terms(share, number, &draft);
  Model *model = NULL;
  TRY(draft_assemble(&draft, 0, &model));
  TRY(conic_create(model, options, &gram->conic));
  gram->side = conic_new_row_vector(gram->conic, &gram->pool);
  TRY(conic_link_rows(gram->conic, numbers, gram->listed, &gram->link));
  TRY(conic_plain_projector(gram->conic, &gram->projector));
  gram->facts = *projector_facts(gram->projector);
  gram->is_contradictory = projector_find_contradiction(gram->projector, gram->side);
  return LMIN_OK;
}

LminCode share_gram_create(const FormShare *share, GramOptions options, ShareGram **out) {
  ShareGram *gram = *out = POOL_OBJECT(share->team, ShareGram);
  SCRATCH_POOL(scratch, share->team);
  double *number = share_new_rows(share, &scratch);
  if (gram) gram->inverse = share_new_rows(share, &gram->pool);
  if (team_agree(share->team) != LMIN_OK || !gram) return share->team->code;
  gram->share = share;
  gram->image = share_new_rows(share, &gram->pool);
  gram->moved = share_new_entries(share, &gram->pool);
  TRY(team_agree(share->team));
  measure_rows(gram, number);
  number_coupled_rows(gram, number);
  if (gram->coupled > 0) TRY(create_projector(gram, number, options));
  int64_t empty[2] = {0, 0}; /* all such rows, and those whose limit is not zero */
  for (int64_t i = 0; i < share->rows; i++) {
    const bool is_empty = number[i] < 0 && gram->inverse[i] == 0;
    empty[0] += is_empty;
    empty[1] += is_empty && share->b[i] != 0;
    gram->inverse[i] = number[i] < 0 && !is_empty ? 1 / gram->inverse[i] : 0;
  }
  reduce_array(share->team, empty, 2, MPI_INT64_T, MPI_SUM);
  gram->facts.dependent_rows += empty[0];
  gram->is_contradictory |= empty[1] > 0;
  return LMIN_OK;
}

void share_gram_destroy(ShareGram *gram) {
  if (!gram) return;
  forest_destroy(gram->link);
  conic_destroy(gram->conic);
  pool_release(&gram->pool);
}

void share_gram_solve(ShareGram *gram, double *rows) {
  IN_PHASE(gram->share->team, PHASE_AFFINE);
  if (gram->coupled > 0) {
    pack(gram, rows);
    vector_zero(gram->conic->rows, gram->side);
    forest_collect(gram->link, MPI_REPLACE, gram->packed, gram->side);
    conic_fold_rows(gram->conic, gram->side);
    projector_solve(gram->projector, gram->side);
    forest_spread(gram->link, gram->side, gram->packed);
  }
  for (int64_t i = 0; i < gram->share->rows; i++) rows[i] *= gram->inverse[i];
  for (int64_t k = 0; k < gram->listed; k++) rows[gram->row[k]] = gram->packed[k];
}

void share_gram_project(ShareGram *gram, const double *x, const double *b, int solves, double *w) {
  const FormShare *share = gram->share;
  vector_zero(share->rows, w);
  for (int round = 0; round < solves; round++) {
    share_slack(share, 0, w, gram->moved);
    vector_add(share->entries, 1, x, gram->moved);
    share_apply(share, gram->moved, gram->image);
    if (b) vector_add(share->rows, -1, b, gram->image);
    share_gram_solve(gram, gram->image);
    vector_add(share->rows, 1, gram->image, w);
  }
}
