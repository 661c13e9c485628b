#include "path/low_rank/steps/share_factor.h"

#include <float.h>
#include <math.h>

#include "dist/reduce.h"
#include "linalg/vector.h"
#include "model/rows/row_sums.h"

static const double FACTORISATIONS = 30; /* to be expected of one analysis */

/* The one walk over the matrix's terms. It fills in whichever of `pairs` and `values` is not NULL. */
typedef struct {
  Pair *pairs;
  double *values;
  int64_t count;
  const double *entries, *added, *roots, *v;
} Walk;

static int32_t unknown_of(const ShareFactor *factor, int32_t vertex) {
  return factor->share->partition->vertex[vertex] * factor->width;
}

static int32_t unknown_of_row(const ShareFactor *factor, int64_t row) {
  const FormShare *share = factor->share;
  return (int32_t)(share->form->vertices * factor->width + model_row_number(&share->owners->view, row));
}

static void walk_entry(const ShareFactor *factor, int64_t entry, Walk *walk) {
  const RowPair at = factor->share->pairs[entry];
  if (!factor->is_in[at.i] || !factor->is_in[at.j]) return;
  for (int c = 0; c < factor->width; c++, walk->count++) {
    if (walk->pairs)
      walk->pairs[walk->count] = (Pair){unknown_of(factor, at.i) + c, unknown_of(factor, at.j) + c};
    if (walk->values)
      walk->values[walk->count] = walk->entries[entry] + (at.i == at.j ? walk->added[entry] : 0);
  }
}

/* What a term gives to row `to` of A_i V. */
static void walk_term(const ShareFactor *factor, const ShareTerm *term, int32_t to, int32_t from,
                      Walk *walk) {
  for (int c = 0; c < factor->width; c++, walk->count++) {
    if (walk->pairs)
      walk->pairs[walk->count] = (Pair){unknown_of_row(factor, term->row), unknown_of(factor, to) + c};
    if (walk->values)
      walk->values[walk->count] =
          walk->roots[term->row] * term->value * walk->v[(int64_t)from * factor->width + c];
  }
}

/* The diagonal comes first, by own unknown. */
static int64_t walk_terms(const ShareFactor *factor, Walk walk) {
  const FormShare *share = factor->share;
  for (int64_t v = 0; v < share->moving; v++) walk_entry(factor, v, &walk);
  for (int64_t i = 0; i < factor->rows; i++, walk.count++) {
    if (walk.pairs) walk.pairs[walk.count] = (Pair){unknown_of_row(factor, i), unknown_of_row(factor, i)};
    if (walk.values) walk.values[walk.count] = -1;
  }
  for (int64_t k = share->vertices; k < share->entries; k++) walk_entry(factor, k, &walk);
  for (const ShareTerm *term = share->terms; factor->width > 1 && term < share->terms + share->term_count;
       term++) {
    const RowPair at = share->pairs[term->entry];
    if (at.i < share->moving) walk_term(factor, term, at.i, at.j, &walk);
    if (at.i != at.j) walk_term(factor, term, at.j, at.i, &walk);
  }
  return walk.count;
}

LminCode share_factor_create(const FormShare *share, int width, bool without_frames, double memory,
                             ShareFactor **out) {
  Team *team = share->team;
  ShareFactor *factor = *out = POOL_OBJECT(team, ShareFactor);
  if (team_agree(team) != LMIN_OK || !factor) return team->code;
  *factor = (ShareFactor){factor->pool, share, width, .rows = width > 1 ? share->rows : 0};
  factor->is_in = POOL_NEW(&factor->pool, int32_t, share->vertices + share->partition->ghosts);
  TRY(team_agree(team));
  factor->unknowns = factor->rows;
  for (int64_t v = 0; v < share->moving; v++)
    factor->unknowns +=
        (int64_t)width * (factor->is_in[v] = !without_frames || share->roles[v].squared_radius == 0);
  partition_share(share->partition, sizeof *factor->is_in, factor->is_in);
  const int64_t count = walk_terms(factor, (Walk){0}), positives = share->form->vertices * width;
  SCRATCH_POOL(scratch, team);
  Pair *pairs = POOL_NEW(&scratch, Pair, count);
  int64_t *own = POOL_NEW(&scratch, int64_t, factor->unknowns);
  factor->values = POOL_NEW(&factor->pool, double, count);
  factor->x = POOL_NEW(&factor->pool, double, factor->unknowns);
  TRY(team_agree(team));
  walk_terms(factor, (Walk){.pairs = pairs});
  for (int64_t k = 0; k < factor->unknowns; k++) own[k] = pairs[k].i;
  const LdlPattern pattern = {
      positives + (width > 1 ? share->form->rows : 0), positives, pairs, count, own, factor->unknowns, false};
  TRY(ldl_create(team, &pattern, (LdlOptions){FACTORISATIONS, memory, 0}, &factor->ldl));
  const LdlFacts *facts = ldl_facts(factor->ldl);
  factor->factor_flops = broadcast_value(team, facts->factor_flops * team->size / facts->speedup);
  factor->solve_flops = broadcast_value(team, facts->solve_flops * team->size / facts->speedup);
  factor->bytes = reduce_max(team, facts->bytes + sizeof(double) * (double)(count + factor->unknowns));
  return LMIN_OK;
}

void share_factor_destroy(ShareFactor *factor) {
  if (!factor) return;
  ldl_destroy(factor->ldl);
  pool_release(&factor->pool);
}

LminCode share_factor_compute(ShareFactor *factor, const double *entries, const double *added, double *roots,
                              const DistFactor *v, int64_t *wrong) {
  const FormShare *share = factor->share;
  IN_PHASE(share->team, PHASE_FACTOR);
  if (roots) row_owners_spread(share->owners, roots, roots + share->rows);
  walk_terms(factor, (Walk){NULL, factor->values, 0, entries, added, roots, v ? v->data : NULL});
  for (int64_t k = 0; k < factor->unknowns; k++) factor->x[k] = DBL_EPSILON * fabs(factor->values[k]);
  bool is_finite = false;
  TRY(ldl_factor(factor->ldl, factor->values, factor->x, &is_finite));
  ldl_pivots(factor->ldl, factor->x);
  *wrong = 0;
  for (int64_t k = 0; k < factor->unknowns - factor->rows; k++)
    *wrong += !is_finite || !(factor->x[k] > DBL_EPSILON * fabs(factor->values[k]));
  *wrong = reduce_count(share->team, *wrong);
  return LMIN_OK;
}

void share_factor_solve(ShareFactor *factor, int stride, const double *in, double *out) {
  IN_PHASE(factor->share->team, PHASE_AFFINE);
  const int64_t width = factor->width, moving = factor->share->moving;
  for (int64_t first = 0; first < stride; first += width) {
    double *x = factor->x;
    for (int64_t v = 0; v < moving; v++)
      for (int64_t c = 0; c < width && factor->is_in[v]; c++) *x++ = in[v * stride + first + c];
    vector_zero(factor->rows, x);
    ldl_solve(factor->ldl, x = factor->x);
    for (int64_t v = 0; v < moving; v++)
      for (int64_t c = 0; c < width; c++) out[v * stride + first + c] = factor->is_in[v] ? *x++ : 0;
  }
}
