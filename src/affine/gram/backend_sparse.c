/* The augmented system, by a sparse L D L'. With G = S + B E B', where B holds the kept columns times the
 * roots of their weights and E is a diagonal of signs, G y = r is
 *
 *     [ S   B ] [ y ]   [ r ]
 *     [ B' -E ] [ z ] = [ 0 ].
 *
 * That is quasi-definite, so the ordering may place rows and columns as it likes, and finds the primal or the
 * dual normal equations wherever those are sparser. Coupled scalars are kept, and their part N of Q
 * makes the lower block -(E + N), with N scaled as B is. Each
 * rank gives its own terms, and has the unknowns of the rows that it counts and of the columns that it keeps.
 */
#include <float.h>
#include <math.h>

#include "affine/gram/backend.h"
#include "dist/reduce.h"
#include "dist/stop.h"
#include "linalg/dense.h"
#include "linalg/ldl/ldl.h"

enum { LIKELY_FACTORISATIONS = 30 }; /* the steps of an interior-point solve */
/* Beside cones those have a factor of their own, and ADMM seldom lasts unless there is a PSD block. The plain
 * factor then serves for the time of this many. */
enum { PLAIN_FACTORISATIONS = 5 };
static const double MOST_ENTRIES = 0.5; /* of the blocks': presolve drops the rows of constant ones */
static const double FLOPS_WORTH_FORESEEING = 3e10; /* about a second's work */
/* S may be singular where G is not, and a pivot of rounding would swamp the kept columns. So their rows'
 * diagonals get this part of the metric's unit weight, or of their reach if that is more. Refinement removes
 * it, at a rate that is best where the growth's rounding equals the regularisation's error. That lies lower
 * under an NT scaling, whose small eigenvalues matter. The shift counts the kept columns' part of a diagonal
 * too, since its rounding reaches the pivot in either order. */
static const double SCALED_REGULARISATION = 1e-14;
static const double PLAIN_REGULARISATION = 1e-8;
/* Beside couplings most rows have kept columns alone, and N must survive their elimination. */
static const double COUPLED_REGULARISATION = 1e-10;

/* The terms are S's below the diagonal, by columns; then the diagonal of each own unknown; then B's; then
 * N's. */
typedef struct {
  Backend base;
  Ldl *ldl;
  int64_t *start; /* by Gram row */
  int32_t *row;
  int32_t *counted; /* the Gram rows */
  int64_t counted_count, own_count, term_count;
  bool is_by_entries;  /* see has_a_row_for_each_entry */
  double spared_flops; /* of assembly */
  double seconds;      /* that the last factorisation took */

  double *values, *panel;
  double *diagonal, *reach; /* by Gram row: that of S, and scratch */
  double *x;                /* by own unknown */
  bool *is_lower;           /* by coupling: whether it is the one of the two that is a term */
  int64_t couplings;        /* that are */
  double *by_scalar;        /* scratch for those */
} Sparse;

static double *diagonal_terms(const Sparse *sparse) {
  return sparse->values + sparse->start[sparse->base.terms->order];
}

#define FOR_EACH_KEPT(k, columns)                                                                            \
  for (const int32_t *(k) = (columns)->kept; (k) < (columns)->kept + (columns)->kept_count; (k)++)
#define FOR_EACH_ENTRY(entry, columns, k)                                                                    \
  for (int64_t(entry) = (columns)->start[k]; (entry) < (columns)->start[(k) + 1]; (entry)++)

static LminCode allocate(Sparse *sparse) {
  Pool *pool = &sparse->base.pool;
  const GramTerms *terms = sparse->base.terms;
  sparse->values = POOL_NEW(pool, double, sparse->term_count);
  sparse->panel = POOL_NEW(pool, double, terms->order *(terms->piece_count > 0 ? GRAM_PANEL : 1));
  sparse->diagonal = POOL_NEW(pool, double, terms->order);
  sparse->reach = POOL_NEW(pool, double, terms->order);
  sparse->x = POOL_NEW(pool, double, sparse->own_count);

  return team_agree(pool->team);
}

/* A long cone's terms of rank one stay out of the diagonal, as they dwarf the rest. */
static LminCode assemble(Backend *backend, double *diagonal) {
  Sparse *sparse = (Sparse *)backend;
  GramTerms *terms = backend->terms;
  const WeightedColumns *columns = &terms->columns;
  const int64_t m = terms->order, width = terms->piece_count > 0 ? GRAM_PANEL : 1;
  if (!sparse->values) TRY(allocate(sparse));
  for (int64_t first = 0; first < m; first += width) {
    const int64_t count = m - first < width ? m - first : width;
    gram_terms_add_panel(terms, first, (int)count, sparse->panel, m);
    for (int64_t j = first; j < first + count; j++) {
      double *column = sparse->panel + (j - first) * m;
      sparse->diagonal[j] = column[j], column[j] = 0;
      for (int64_t k = sparse->start[j]; k < sparse->start[j + 1]; k++)
        sparse->values[k] = column[sparse->row[k]], column[sparse->row[k]] = 0;
    }
  }
  gram_terms_fold(terms, sparse->diagonal);
  vector_zero(m, diagonal);
  FOR_EACH_KEPT (k, columns)
    if (!gram_terms_is_of_rank_one(terms, *k))
      FOR_EACH_ENTRY (entry, columns, *k)
        diagonal[columns->row[entry]] += columns->weight[*k] * columns->value[entry] * columns->value[entry];
  if (backend->facts.kept_columns > 0) gram_terms_fold(terms, diagonal);
  vector_add(m, 1, sparse->diagonal, diagonal);
  return LMIN_OK;
}

/* Fills in B and -E. A row's *reach* is about what its kept columns add to its pivot, if they go before it
 * and after their other rows: the scale of its regularisation. */
static void scale_kept_columns(Sparse *sparse, const double *scale, double shift) {
  const GramTerms *terms = sparse->base.terms;
  const WeightedColumns *columns = &terms->columns;
  double *diagonal = diagonal_terms(sparse) + sparse->counted_count,
         *guard = sparse->x + sparse->counted_count;
  double *b = diagonal_terms(sparse) + sparse->own_count;
  double *pivot = columns->kept_product; /* less 1 */
  const double *first = b;
  for (int64_t k = 0; k < columns->kept_count; k++) {
    const double weight = columns->weight[columns->kept[k]], root = sqrt(fabs(weight));
    pivot[k] = 0;
    FOR_EACH_ENTRY (entry, columns, columns->kept[k]) {
      const int32_t i = columns->row[entry];
      *b = root * columns->value[entry] * scale[i];
      if (sparse->diagonal[i] > 0) pivot[k] += *b * *b / sparse->diagonal[i];
      b++;
    }
    diagonal[k] = k >= columns->kept_counted ? 0 : weight < 0 ? 1 + shift : -1;
    guard[k] = (weight < 0 ? shift : 1) / 2;
  }
  const int64_t parts = terms->conic->linking.count;
  if (parts > 0) reduce_sums(sparse->base.team, pivot + columns->kept_count - parts, parts);
  vector_zero(terms->order, sparse->reach);
  for (int64_t k = 0; k < columns->kept_count; k++)
    FOR_EACH_ENTRY (entry, columns, columns->kept[k]) {
      sparse->reach[columns->row[entry]] += *first * *first / (1 + pivot[k]);
      first++;
    }
  if (sparse->base.facts.kept_columns > 0) gram_terms_fold(terms, sparse->reach);
}

static const Quadratic *couplings_of(const Sparse *sparse) {
  return &sparse->base.terms->conic->quadratic;
}

/* Q's diagonal is in the weights w. What is left of a pivot in any order is the rest of 1 / w. */
static void scale_couplings(Sparse *sparse) {
  const WeightedColumns *columns = &sparse->base.terms->columns;
  const Quadratic *q = couplings_of(sparse);
  const bool has_couplings = sparse->base.terms->metric->has_couplings;
  double *value = sparse->values + sparse->term_count - sparse->couplings, *root = sparse->by_scalar;
  for (int64_t j = 0; j < q->scalars; j++) root[j] = has_couplings ? sqrt(columns->weight[j]) : 0;
  quadratic_spread(q, root);
  FOR_EACH_KEPT (k, columns) {
    if (!quadratic_couples(q, *k)) continue;
    sparse->x[sparse->counted_count + (k - columns->kept)] *=
        fmax(1 - q->diagonal[*k] * root[*k] * root[*k], DBL_EPSILON);
    FOR_EACH_COUPLING (at, q, *k)
      if (sparse->is_lower[at]) *value++ = -root[*k] * q->value[at] * q->copies[q->partner[at]];
  }
}

/* But for rounding, no pivot is less than what was added to its diagonal; half of that is its guard. The
 * factorisation cannot be interrupted, so it is not begun unless it can end in time. */
static bool factor(Backend *backend, const double *scale, double shift) {
  Sparse *sparse = (Sparse *)backend;
  Team *team = backend->team;
  const double flops = ldl_facts(sparse->ldl)->factor_flops / backend->facts.speedup;
  if (team->rank == 0 && sparse->seconds == 0 && flops > FLOPS_WORTH_FORESEEING)
    sparse->seconds = flops / dense_product_speed();
  if (stop_point(team, sparse->seconds) != LMIN_OK) return false;
  const double start = MPI_Wtime();
  for (int64_t j = 0; j < backend->terms->order; j++) {
    sparse->diagonal[j] *= scale[j] * scale[j];
    for (int64_t k = sparse->start[j]; k < sparse->start[j + 1]; k++)
      sparse->values[k] *= scale[sparse->row[k]] * scale[j];
  }
  scale_kept_columns(sparse, scale, shift);
  const Metric *metric = backend->terms->metric;
  if (sparse->is_lower) scale_couplings(sparse);
  const double regularisation = !metric                 ? PLAIN_REGULARISATION
                                : metric->has_couplings ? COUPLED_REGULARISATION
                                                        : SCALED_REGULARISATION,
               unit = metric ? metric->unit_weight : 1;
  for (int64_t k = 0; k < sparse->counted_count; k++) {
    const int32_t i = sparse->counted[k];
    const double reach = sparse->reach[i] > 0 ? fmax(sparse->reach[i], unit * scale[i] * scale[i]) : 0;
    const double added = scale[i] == 0 ? 1 : shift + regularisation * reach;
    diagonal_terms(sparse)[k] = sparse->diagonal[i] + added;
    sparse->x[k] = added / 2;
  }
  bool factored = false;

  const LminCode code = ldl_factor(sparse->ldl, sparse->values, sparse->x, &factored);
  sparse->seconds = MPI_Wtime() - start;
  return code == LMIN_OK && factored;
}

static void join_parts(const Linking *linking, WeightedColumns *columns) {
  const int64_t parts = linking->count, first = columns->kept_count - parts;
  vector_copy(parts, columns->kept_product + first, linking->whole);
  vector_copy(parts, columns->kept_miss + first, linking->whole + parts);
  reduce_sums(linking->team, linking->whole, 2 * parts);
  vector_copy(parts, linking->whole, columns->kept_product + first);
  vector_copy(parts, linking->whole + parts, columns->kept_miss + first);
}

static void miss_couplings(Sparse *sparse, const double *z) {
  const WeightedColumns *columns = &sparse->base.terms->columns;
  const Quadratic *q = couplings_of(sparse);
  FOR_EACH_KEPT (k, columns)
    if (quadratic_couples(q, *k)) sparse->by_scalar[*k] = sqrt(columns->weight[*k]) * z[k - columns->kept];
  gram_terms_miss_couplings(sparse->base.terms, sparse->by_scalar, columns->kept_miss);
}

static void solve(Backend *backend, double *rhs) {
  Sparse *sparse = (Sparse *)backend;
  WeightedColumns *columns = &backend->terms->columns;
  const double *diagonal = diagonal_terms(sparse) + sparse->counted_count,
               *b = diagonal + columns->kept_count;
  double *z = sparse->x + sparse->counted_count;
  for (int64_t k = 0; k < sparse->counted_count; k++) sparse->x[k] = rhs[sparse->counted[k]];
  vector_zero(columns->kept_count, z);
  vector_copy(columns->kept_counted, columns->kept_miss, z);
  ldl_solve(sparse->ldl, sparse->x);
  for (int64_t k = 0; k < sparse->counted_count; k++) rhs[sparse->counted[k]] = sparse->x[k];
  gram_terms_share(backend->terms, rhs);
  for (int64_t k = 0; k < columns->kept_count; k++) {
    const double weight = columns->weight[columns->kept[k]];
    double product = diagonal[k] * z[k];
    FOR_EACH_ENTRY (entry, columns, columns->kept[k]) product += *b++ * rhs[columns->row[entry]];
    columns->kept_miss[k] = -product;
    columns->kept_product[k] = weight > 0 ? z[k] / sqrt(weight) : 0;
  }
  if (sparse->is_lower && backend->terms->metric->has_couplings) miss_couplings(sparse, z);
  if (backend->terms->conic->linking.count > 0) join_parts(&backend->terms->conic->linking, columns);
}

/* That of a row with kept columns depends on the order, and tells nothing. It is regularised in any case. */
static void pivots(Backend *backend, double *out) {
  const Sparse *sparse = (Sparse *)backend;
  ldl_pivots(sparse->ldl, sparse->x);
  for (int64_t k = 0; k < sparse->counted_count; k++)
    if (sparse->reach[sparse->counted[k]] == 0) out[sparse->counted[k]] = sparse->x[k];
}

static void close_factor(Backend *backend) {
  WeightedColumns *columns = &backend->terms->columns;
  ldl_destroy(((Sparse *)backend)->ldl);
  columns->kept_count = columns->kept_counted = 0;
  columns->is_kept = NULL;
}

/* As in the dual form of cliques, which numbers those rows from the root of its tree. */
static bool has_a_row_for_each_entry(const GramTerms *terms) {
  double slots = 0;
  for (int64_t p = 0; p < terms->piece_count; p++) slots += (double)terms->pieces[p].slots;
  const Shape *shape = &terms->conic->layout->shape;
  return terms->metric && shape_has_psd_block(shape) &&
         reduce_sum(terms->conic->team, slots) > MOST_ENTRIES * (double)(shape->coordinates - shape->scalars);
}

/* A cone's negative term is the last of its columns, and has a positive pivot. Those go first. */
static LminCode keep_columns(Sparse *sparse, int64_t *positives) {
  GramTerms *terms = sparse->base.terms;
  WeightedColumns *columns = &terms->columns;
  Pool *pool = &sparse->base.pool;
  bool *is_kept = POOL_NEW(pool, bool, columns->count);
  TRY(choose_kept_columns(terms, is_kept));
  int64_t count = 0;
  for (int64_t k = 0; k < columns->count; k++) count += is_kept[k];
  columns->kept = POOL_NEW(pool, int32_t, count);
  columns->kept_product = POOL_NEW(pool, double, 2 * count);
  columns->kept_miss = columns->kept_product + count;
  TRY(team_agree(pool->team));
  for (const LongCone *cone = terms->long_cones; cone < terms->long_cones + terms->long_cone_count; cone++)
    columns->kept[columns->kept_count++] = (int32_t)(cone->first + cone->count + 1);
  *positives = columns->kept_count;
  for (int32_t k = 0, cone = 0; k < columns->count; k++)
    if (cone < *positives && k == columns->kept[cone])
      cone++;
    else if (is_kept[k])
      columns->kept[columns->kept_count++] = k;
  columns->is_kept = is_kept;
  FOR_EACH_KEPT (k, columns) {
    sparse->spared_flops += gram_column_flops(columns->start[*k + 1] - columns->start[*k]);
    sparse->term_count += columns->start[*k + 1] - columns->start[*k];
  }
  sparse->spared_flops = reduce_sum(pool->team, sparse->spared_flops);
  columns->kept_counted = count - (pool->team->rank > 0 ? terms->conic->linking.count : 0);
  sparse->base.facts.kept_columns = reduce_count(pool->team, columns->kept_counted);
  return LMIN_OK;
}

/* False on all ranks if they have too many entries, or after a failure. */
static bool find_pattern(Sparse *sparse, PatternLimit limit) {
  const GramTerms *terms = sparse->base.terms;
  Pool *pool = &sparse->base.pool;
  SCRATCH_POOL(scratch, pool->team);
  int32_t *seen = POOL_NEW(&scratch, int32_t, terms->order);
  int64_t *start = sparse->start = POOL_NEW(pool, int64_t, terms->order + 1), capacity = 0;
  sparse->counted = POOL_NEW(pool, int32_t, terms->order);
  bool fits = pool->team->code == LMIN_OK;
  for (int32_t j = 0; j < terms->order && fits; j++) seen[j] = -1;
  for (int32_t j = 0; j < terms->order && fits; j++) {
    if (gram_terms_counts(terms, j)) sparse->counted[sparse->counted_count++] = j;
    if (start[j] + terms->order > capacity)
      sparse->row =
          pool_resize(pool, sparse->row, capacity = 2 * start[j] + terms->order, sizeof *sparse->row);
    if (sparse->row) start[j + 1] = start[j] + gram_terms_pattern(terms, j, seen, sparse->row + start[j]);
    fits = sparse->row && (double)start[j + 1] <= limit.on_a_rank;
  }
  if (fits) sparse->row = pool_resize(pool, sparse->row, start[terms->order], sizeof *sparse->row);
  return !reduce_any(pool->team, !fits) &&
         reduce_sum(pool->team, (double)start[terms->order]) <= limit.in_all;
}

static int32_t unknown_of_row(const Sparse *sparse, int64_t row) {
  const GramTerms *terms = sparse->base.terms;
  return (int32_t)(conic_rows_are_owned(terms->conic) || sparse->is_by_entries ? terms->number[row] : row);
}

/* `unknown` goes by kept column. Doubles hold those numbers exactly. */
static LminCode list_couplings(Sparse *sparse, const int64_t *unknown, Pair *pairs) {
  const WeightedColumns *columns = &sparse->base.terms->columns;
  const Quadratic *q = couplings_of(sparse);
  sparse->is_lower = POOL_NEW(&sparse->base.pool, bool, q->start[q->scalars]);
  double *own = sparse->by_scalar = POOL_NEW(&sparse->base.pool, double, q->scalars);
  TRY(team_agree(sparse->base.team));
  FOR_EACH_KEPT (k, columns)
    if (quadratic_couples(q, *k)) own[*k] = (double)unknown[k - columns->kept];
  quadratic_spread(q, own);
  FOR_EACH_KEPT (k, columns) {
    if (!quadratic_couples(q, *k)) continue;
    FOR_EACH_COUPLING (at, q, *k) {
      const double other = q->copies[q->partner[at]];
      sparse->is_lower[at] = own[*k] > other;
      if (sparse->is_lower[at]) pairs[sparse->couplings++] = (Pair){(int32_t)own[*k], (int32_t)other};
    }
  }
  return LMIN_OK;
}

/* The rows come first, then the kept columns with positive pivots, then the others, and last the linking
 * ones. */
static LminCode list_terms(Sparse *sparse, int64_t positives, Pool *pool, LdlPattern *pattern) {
  const GramTerms *terms = sparse->base.terms;
  const WeightedColumns *columns = &terms->columns;
  Team *team = pool->team;
  sparse->own_count = sparse->counted_count + columns->kept_count;
  sparse->term_count += sparse->start[terms->order] + sparse->own_count;
  const Quadratic *q = couplings_of(sparse);
  Pair *pair =
      POOL_NEW(pool, Pair, sparse->term_count + (gram_terms_are_coupled(terms) ? q->start[q->scalars] : 0));
  int64_t *own = POOL_NEW(pool, int64_t, sparse->own_count), *kept = own + sparse->counted_count;
  TRY(team_agree(team));
  const int64_t rows = conic_rows_are_owned(terms->conic) ? terms->conic->total_rows : terms->order;
  *pattern = (LdlPattern){rows + sparse->base.facts.kept_columns,
                          rows + reduce_count(team, positives),
                          pair,
                          sparse->term_count,
                          own,
                          .own_count = sparse->counted_count + columns->kept_counted};
  int64_t next[2] = {rows + reduce_count_before(team, positives), pattern->positives};
  const int64_t whole_columns = columns->kept_count - terms->conic->linking.count;
  next[1] += reduce_count_before(team, whole_columns - positives);
  for (int64_t k = 0; k < sparse->counted_count; k++) own[k] = unknown_of_row(sparse, sparse->counted[k]);
  for (int64_t k = 0; k < columns->kept_count; k++)
    kept[k] = k < whole_columns ? next[k >= positives]++ : pattern->order - columns->kept_count + k;
  for (int64_t j = 0; j < terms->order; j++)
    for (int64_t k = sparse->start[j]; k < sparse->start[j + 1]; k++)
      *pair++ = (Pair){unknown_of_row(sparse, sparse->row[k]), unknown_of_row(sparse, j)};
  for (int64_t k = 0; k < sparse->own_count; k++) *pair++ = (Pair){(int32_t)own[k], (int32_t)own[k]};
  FOR_EACH_KEPT (k, columns)
    FOR_EACH_ENTRY (entry, columns, *k)
      *pair++ = (Pair){(int32_t)kept[k - columns->kept], unknown_of_row(sparse, columns->row[entry])};
  if (gram_terms_are_coupled(terms)) TRY(list_couplings(sparse, kept, pair));
  pattern->count = sparse->term_count += sparse->couplings;
  return LMIN_OK;
}

static LminCode analyse(Sparse *sparse, int64_t positives) {
  const GramTerms *terms = sparse->base.terms;
  const GramOptions *options = &terms->conic->gram;
  Team *team = sparse->base.team;
  SCRATCH_POOL(scratch, team);
  LdlPattern pattern;
  TRY(list_terms(sparse, positives, &scratch, &pattern));
  pattern.may_be_in_order = sparse->is_by_entries;
  TRY(stop_point(team, 0));
  const bool serves_admm_alone =
      !terms->metric && conic_has_blocks(terms->conic) && !shape_has_psd_block(&terms->conic->layout->shape);
  const bool is_forced = options->kind == GRAM_SPARSE && terms->total_order >= options->grid_order;
  TRY(ldl_create(team, &pattern,
                 (LdlOptions){serves_admm_alone ? PLAIN_FACTORISATIONS : LIKELY_FACTORISATIONS,
                              options->memory > 0 ? options->memory : INFINITY,
                              is_forced ? options->grid_order : 0},
                 &sparse->ldl));
  const LdlFacts *factor = ldl_facts(sparse->ldl);
  const double rows = (double)terms->order, own_terms = (double)sparse->term_count;
  const double vectors = 4 + (terms->piece_count > 0 ? GRAM_PANEL : 1);
  double bytes[2] = {sizeof(int32_t) * (own_terms + 3 * rows), sizeof(double) * (own_terms + vectors * rows)};
  reduce_maxima(team, bytes, 2);
  GramFacts *facts = &sparse->base.facts;
  facts->on_grid = factor->is_shared;
  facts->solve_flops = factor->solve_flops + 200 * (double)terms->total_order;
  facts->factor_flops = terms->assembly_flops - sparse->spared_flops + factor->factor_flops;
  facts->speedup = fmax(1, factor->speedup);
  facts->pattern_bytes = bytes[0] + factor->analysis_bytes;
  facts->bytes = bytes[0] + bytes[1] + factor->bytes;
  return LMIN_OK;
}

/* One column fills a triangle of the pattern. */
static bool is_plainly_too_full(const GramTerms *terms, double most_entries) {
  const WeightedColumns *columns = &terms->columns;
  double longest = 0;
  for (int64_t k = 0; k < columns->count; k++)
    if (!columns->is_kept[k]) longest = fmax(longest, (double)(columns->start[k + 1] - columns->start[k]));
  return reduce_any(terms->conic->team, longest * (longest - 1) / 2 > most_entries);
}

LminCode sparse_backend_create(GramTerms *terms, PatternLimit limit, Backend **out) {
  static const BackendOps ops = {assemble, factor, solve, pivots, close_factor};
  Sparse *sparse = (Sparse *)(*out = backend_allocate(terms, sizeof *sparse, &ops, GRAM_SPARSE));
  if (!sparse) return terms->conic->team->code;
  int64_t positives = 0;
  sparse->is_by_entries = has_a_row_for_each_entry(terms);
  TRY(keep_columns(sparse, &positives));
  if (!is_plainly_too_full(terms, limit.on_a_rank) && find_pattern(sparse, limit))
    return analyse(sparse, positives);
  backend_destroy(*out);
  *out = NULL;
  return team_agree(terms->conic->team);
}
