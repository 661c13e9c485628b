#include "path/low_rank/steps/share_gram.h"

#include "dist/reduce.h"
#include "model/assembly/draft.h"

/* Sets `inverse` to the squared lengths, and is_coupled, by row. */
static void measure_rows(ShareGram *gram, double *is_coupled) {
  const FormShare *share = gram->share;
  for (const ShareTerm *term = share->terms; term < share->terms + share->term_count; term++) {
    gram->inverse[term->row] += (term->entry < share->vertices ? 1 : 2) * term->value * term->value;
    if (term > share->terms && term[-1].entry == term->entry)
      is_coupled[term->row] = is_coupled[term[-1].row] = 1;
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

static void gather(const ShareGram *gram, const double *rows) {
  vector_zero(gram->coupled, gram->gathered);
  for (int64_t i = 0; i < gram->share->rows; i++)
    if (gram->number[i] >= 0) gram->gathered[gram->number[i]] = rows[i];
  reduce_sums(gram->share->team, gram->gathered, gram->coupled);
}

/* In coordinates that make the trace inner product the plain one, an edge's coefficients carry sqrt(2). */
static LminCode create_projector(ShareGram *gram, const double *number, GramOptions options) {
  const FormShare *share = gram->share;
  gram->number = POOL_NEW(&gram->pool, int64_t, share->rows);
  gram->gathered = POOL_NEW(&gram->pool, double, gram->coupled);
  TRY(team_agree(share->team));
  for (int64_t i = 0; i < share->rows; i++) gram->number[i] = (int64_t)number[i];
  gather(gram, share->b);
  Draft draft = draft_begin(share->team);
  draft.rows = gram->coupled;
  draft.row_lo = draft.row_up = gram->gathered;
  int64_t columns = 0;
  for (int64_t k = 0, last = -1; k < share->term_count; k++) {
    const ShareTerm term = share->terms[k];
    if (number[term.row] < 0) continue;
    columns += term.entry != last;
    last = term.entry;
    draft_add_entry(&draft, (Entry){(int64_t)number[term.row], columns - 1,
                                    (term.entry < share->vertices ? 1 : SQRT_TWO) * term.value, 0});
  }
  const int64_t first = reduce_count_before(share->team, columns);
  draft.shape.scalars = reduce_count(share->team, columns);
  for (int64_t k = 0; k < draft.entry_count; k++) draft.entries[k].coordinate += first;
  Model *model = NULL;
  TRY(draft_assemble(&draft, 0, &model));
  TRY(conic_create(model, options, &gram->conic));
  TRY(conic_plain_projector(gram->conic, &gram->projector));
  gram->facts = *projector_facts(gram->projector);
  gram->is_contradictory = projector_find_contradiction(gram->projector, gram->gathered);
  return LMIN_OK;
}

LminCode share_gram_create(const FormShare *share, GramOptions options, ShareGram **out) {
  ShareGram *gram = *out = POOL_OBJECT(share->team, ShareGram);
  SCRATCH_POOL(scratch, share->team);
  double *number = share_new_rows(share, &scratch);
  if (gram) gram->inverse = share_new_rows(share, &gram->pool);
  if (team_agree(share->team) != LMIN_OK || !gram) return share->team->code;
  gram->share = share;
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
  conic_destroy(gram->conic);
  pool_release(&gram->pool);
}

void share_gram_solve(ShareGram *gram, const double *rows, double *solved) {
  IN_PHASE(gram->share->team, PHASE_AFFINE);
  if (gram->coupled > 0) {
    gather(gram, rows);
    projector_solve(gram->projector, gram->gathered);
  }
  for (int64_t i = 0; i < gram->share->rows; i++) solved[i] = gram->inverse[i] * rows[i];
  for (int64_t i = 0; gram->coupled > 0 && i < gram->share->rows; i++)
    if (gram->number[i] >= 0) solved[i] = gram->gathered[gram->number[i]];
}
