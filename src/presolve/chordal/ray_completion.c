/* Completes a ray that is given on the cliques, as V V' + S.
 *
 * A ray is judged beside its own diagonal, and each row of A x beside its own terms. So the cliques are
 * completed on the scale of their diagonal, and rows of zeros stay so. A small entry must keep its digits,
 * and a zero must stay one, which the rounding of V V' would not allow. So S has what V V' leaves of each
 * entry with data, and of the diagonal; beside the diagonal, that is rounding alone. */
#include <math.h>

#include "dist/reduce.h"
#include "linalg/vector.h"
#include "model/solution/factor_draft.h"
#include "presolve/chordal/completion.h"

typedef struct {
  const Decomposition *decomposition;
  const double *entries;
  double *v; /* all rows */
} CliqueRay;

static double given_entry(const CliqueRay *ray, Position at) {
  const CliqueTree *tree = ray->decomposition->tree;
  const Shape *shape = &ray->decomposition->to->layout->shape;
  const int64_t k = clique_of_entry(tree, at);
  return ray->entries[shape->blocks[k].first - shape->scalars + clique_entry(&tree->cliques[k], at)];
}

/* A row of zeros stands in as the identity's, so that it makes no clique singular. */
static void balance(const CliqueTree *tree, const double *entries, const double *roots, double *balanced) {
  for (const Clique *clique = tree->cliques; clique < tree->cliques + tree->count; clique++)
    for (int64_t q = 0; q < clique->order; q++)
      for (int64_t p = q; p < clique->order; p++, entries++) {
        const double unit = roots[clique->members[p]] * roots[clique->members[q]];
        *balanced++ = unit > 0 ? *entries / unit : p == q;
      }
}

static LminCode find_factor(CliqueRay *ray, Pool *scratch) {
  const CliqueTree *tree = ray->decomposition->tree;
  const int64_t indices = tree->pattern.block_index.indices, width = tree->width;
  double *roots = POOL_NEW(scratch, double, indices), *shifts = POOL_NEW(scratch, double, indices),
         *balanced = POOL_NEW(scratch, double, tree->coordinates);
  ray->v = POOL_NEW(scratch, double, indices *width);
  TRY(team_agree(scratch->team));
  for (int64_t i = 0; i < indices; i++) roots[i] = sqrt(fmax(given_entry(ray, (Position){i, i}), 0));
  balance(tree, ray->entries, roots, balanced);
  complete_cliques(tree, balanced, ray->v, shifts);
  for (int64_t i = 0; i < indices; i++) vector_scale(width, roots[i], ray->v + i * width);
  /* Ranks that round differently must not mix their rows. */
  broadcast_bytes(scratch->team, ray->v, indices * width * (int64_t)sizeof(double));
  return team_agree(scratch->team);
}

/* A rest of zero is kept too: it is an entry of S that fixes how the two rows are multiplied. */
static void add_rest(const CliqueRay *ray, Position at, FactorDraft *draft) {
  const Factors *factors = draft->factors;
  const int64_t width = factors->width, block = factors_block_of(factors, at.i),
                first = factors->first_index[block];
  const double entry = given_entry(ray, at),
               product = dot_in_order(width, ray->v + at.i * width, ray->v + at.j * width);
  const bool is_in_support =
      given_entry(ray, (Position){at.i, at.i}) != 0 && given_entry(ray, (Position){at.j, at.j}) != 0;
  if (is_in_support) factor_draft_add(draft, block, at.i - first, at.j - first, entry - product);
}

LminCode complete_ray(const Decomposition *decomposition, const double *entries, Factors *factors) {
  const CliqueTree *tree = decomposition->tree;
  const BlockIndex *index = &tree->pattern.block_index;
  SCRATCH_POOL(scratch, factors->team);
  CliqueRay ray = {decomposition, entries, NULL};
  TRY(find_factor(&ray, &scratch));
  TRY(factors_resize(factors, tree->width, 0));
  vector_copy(factors->count * tree->width, ray.v + factors->first * tree->width, factors->v);
  FactorDraft draft = factor_draft_begin(factors);
  for (int64_t i = factors->first; i < factors->first + factors->count; i++)
    add_rest(&ray, (Position){i, i}, &draft);
  for (int64_t column = index->scalars; column < index->model->columns.count; column++)
    if (block_index_weight(index, column) == 2) add_rest(&ray, block_index_at(index, column), &draft);
  const LminCode code = factor_draft_assemble(&draft, &(Position){0, 0});
  pool_release(&draft.pool);
  return code;
}
