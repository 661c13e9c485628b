#include "check/proof/factor_cover.h"

#include "dist/reduce.h"
#include "dist/slices.h"

static const double SUM_SHORTFALL = 0x1p-20; /* relative, of a sum of up to 2^31 terms >= 0 in any order */

static double norm_above(const double *v, int64_t width) {
  double squares = 0;
  for (int64_t k = 0; k < width; k++) squares = sum_above(squares, product_above(fabs(v[k]), fabs(v[k])));
  return sqrt(squares) * (1 + 2 * DBL_EPSILON);
}

/* A dot product of length r, in any order, errs by at most r u / (1 - r u) of its terms, and by r underflows.
 * The norm of a nonzero row is at least the root of DBL_MIN, so (r + 2) 2u times the norms covers both. */
LminCode factor_cover_create(const BlockIndex *block_index, const Factors *factors, Pool *pool,
                             FactorCover *cover) {
  const int64_t count = block_index->model->columns.count - block_index->scalars, n = factors->indices;
  *cover = (FactorCover){block_index,
                         1,
                         (double)(factors->width + 2) * DBL_EPSILON,
                         POOL_NEW(pool, double, count),
                         POOL_NEW(pool, double, n),
                         POOL_NEW(pool, double, n),
                         POOL_NEW(pool, double, n)};
  TRY(team_agree(pool->team));
  for (int64_t i = 0; i < factors->count; i++)
    cover->norms[factors->first + i] = norm_above(factors->v + i * factors->width, factors->width);
  TRY(share_slices(pool->team, cover->norms, factors->count, sizeof(double)));
  Factors without_sparse = *factors;
  without_sparse.sparse_count = 0;
  return factors_evaluate(&without_sparse, count, block_index->at, cover->products);
}

bool factor_cover_holds(const FactorCover *cover, const Enclosure *x) {
  const BlockIndex *index = cover->block_index;
  Team *team = index->model->team;
  bool is_known = cover->share >= 0;
  for (int64_t i = 0; i < index->indices; i++) cover->margin[i] = INFINITY, cover->needed[i] = 0;
  for (int64_t j = index->scalars, p = 0; j < index->model->columns.count; j++) {
    while (j >= index->first_column[p + 1]) p++;
    if (!piece_is_psd(&index->model->layout->pieces[p])) continue;
    const Position at = block_index_at(index, j);
    const double error =
        product_above(cover->rounding, product_above(cover->norms[at.i], cover->norms[at.j]));
    Enclosure rest = x[j];
    enclosure_add_multiple(&rest, -cover->share, (Enclosure){cover->products[j - index->scalars], 0, error});
    const double size = enclosure_magnitude(rest);
    is_known = is_known && isfinite(size);
    if (at.i == at.j) {
      cover->margin[at.i] = enclosure_lower(rest);
    } else {
      cover->needed[at.i] += size;
      cover->needed[at.j] += size;
    }
  }
  if (reduce_any(team, !is_known)) return false;
  reduce_array(team, cover->margin, index->indices, MPI_DOUBLE, MPI_MIN);
  reduce_sums(team, cover->needed, index->indices);
  bool holds = true;
  for (int64_t i = 0; i < index->indices; i++)
    holds = holds && cover->margin[i] >= product_above(cover->needed[i], 1 + SUM_SHORTFALL);
  return !reduce_any(team, !holds);
}
