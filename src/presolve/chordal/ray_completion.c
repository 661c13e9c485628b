/* Completes a ray that is given on the cliques, as V V' + S.
 *
 * A ray is judged beside its own diagonal, and each row of A x beside its own terms. So the cliques are
 * completed on the scale of their diagonal, and rows of zeros stay so. A small entry must keep its digits,
 * and a zero must stay one, which the rounding of V V' would not allow. So S has what V V' leaves of each
 * entry with data, and of the diagonal; beside the diagonal, that is rounding alone. */
#include <math.h>

#include "linalg/vector.h"
#include "model/solution/factor_draft.h"
#include "presolve/chordal/completion.h"

static double diagonal_of(const Clique *clique, const double *packed, int64_t p) {
  return packed[triangle_index(clique->order, p, p)];
}

static double root_of(const Clique *clique, const double *packed, int64_t p) {
  return sqrt(fmax(diagonal_of(clique, packed, p), 0));
}

/* A row of zeros stands in as the identity's, so that it makes no clique singular. */
static void balance(const CliqueTree *tree, const double *packed, double *balanced) {
  FOR_EACH_CLIQUE (clique, tree) {
    const double *entry = packed;
    for (int64_t q = 0; q < clique->order; q++)
      for (int64_t p = q; p < clique->order; p++, entry++) {
        const double unit = root_of(clique, packed, p) * root_of(clique, packed, q);
        *balanced++ = unit > 0 ? *entry / unit : p == q;
      }
    packed = entry;
  }
}

static LminCode find_factor(const Decomposition *decomposition, const double *packed, Pool *scratch,
                            Completion *completion) {
  double *balanced = POOL_NEW(scratch, double, decomposition->entries.count),
         *roots = POOL_NEW(scratch, double, decomposition->tree->members);
  TRY(team_agree(scratch->team));
  balance(decomposition->tree, packed, balanced);
  TRY(complete_cliques(decomposition->tree, balanced, scratch, completion));
  const int32_t *row = completion->row_of;
  FOR_EACH_CLIQUE (clique, decomposition->tree) {
    for (int64_t p = 0; p < clique->order; p++) roots[*row++] = root_of(clique, packed, p);
    packed += triangle_size(clique->order);
  }
  for (int64_t k = 0; k < completion->rows; k++)
    vector_scale(completion->width, roots[k], completion->v + k * completion->width);
  return LMIN_OK;
}

/* A rest of zero is kept too: it is an entry of S that fixes how the two rows are multiplied. */
static void add_rests(const Decomposition *decomposition, const Completion *completion, const double *packed,
                      FactorDraft *draft) {
  const int64_t width = completion->width;
  const int32_t *rows = completion->row_of;
  const bool *has_data = decomposition->has_data;
  FOR_EACH_CLIQUE (clique, decomposition->tree) {
    const int64_t block = factors_block_of(draft->factors, clique->members[0]),
                  first = draft->factors->first_index[block];
    const double *entry = packed;
    for (int64_t q = 0; q < clique->order; q++)
      for (int64_t p = q; p < clique->order; p++, entry++, has_data++) {
        const bool is_in_support = diagonal_of(clique, packed, p) != 0 && diagonal_of(clique, packed, q) != 0;
        if (p < clique->separator || !is_in_support || !(p == q || *has_data)) continue;
        factor_draft_add(
            draft, block, clique->members[p] - first, clique->members[q] - first,
            *entry - dot_in_order(width, completion->v + rows[p] * width, completion->v + rows[q] * width));
      }
    packed = entry;
    rows += clique->order;
  }
}

LminCode complete_ray(const Decomposition *decomposition, const double *entries, Factors *factors) {
  SCRATCH_POOL(scratch, factors->team);
  Completion completion;
  TRY(find_factor(decomposition, entries, &scratch, &completion));
  TRY(factors_resize(factors, completion.width, 0));
  TRY(completion_deal(&completion, factors->v, NULL));
  FactorDraft draft = factor_draft_begin(factors);
  add_rests(decomposition, &completion, entries, &draft);
  const LminCode code = factor_draft_assemble(&draft, &(Position){0, 0});
  pool_release(&draft.pool);
  return code;
}
