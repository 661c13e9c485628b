#include "presolve/chordal/completion.h"

#include <float.h>

#include "dist/forest.h"
#include "dist/numbering.h"
#include "dist/reduce.h"
#include "linalg/lapack.h"
#include "linalg/vector.h"

static const double SHIFTED_FRACTION = 0.5; /* of a positive lambda_min goes into the shift, for a proof */
static const double FIRST_MARGIN = 4 * DBL_EPSILON; /* times lambda_max: by this the shift is lower */
static const double MARGIN_GROWTH = 8;              /* of that margin, until all cliques can be factored */
static const double LEAST_SIZE = 1e-100;            /* that a clique of zeros is taken to have */
enum { MOST_MARGINS = 12, WORK_PER_ORDER = 64 };

/* One of this rank's cliques. */
typedef struct {
  int order, separator;
  const double *packed;
  const int32_t *rows;
  double least, size; /* lambda_min, and the largest magnitude of an eigenvalue */
} Part;

typedef struct {
  Completion *completion;
  Forest *handed; /* from the own rows to the others' */
  int64_t count;
  Part *parts;
  int width, work_size;
  double *matrix, *basis; /* each of the width times this rank's largest order */
  double *values, *work;
} Work;

static LminCode number_rows(Completion *completion, Pool *pool) {
  const CliqueTree *tree = completion->tree;
  Numbering rows = numbering_of(pool, tree->members, tree->pattern.block_index.indices);
  int32_t *next = completion->row_of = POOL_NEW(pool, int32_t, tree->members);
  TRY(team_agree(pool->team));
  FOR_EACH_CLIQUE (clique, tree) {
    for (int64_t p = clique->separator; p < clique->order; p++) numbering_add(&rows, clique->members[p]);
  }
  completion->own_rows = rows.count;
  FOR_EACH_CLIQUE (clique, tree) {
    for (int64_t p = 0; p < clique->order; p++) *next++ = numbering_add(&rows, clique->members[p]);
  }
  completion->rows = rows.count;
  completion->index = rows.item;
  completion->v = POOL_NEW(pool, double, rows.count * completion->width);
  completion->shifts = POOL_NEW(pool, double, rows.count);
  return team_agree(pool->team);
}

/* The holder of each index's slice tells those who ask where its row is made. */
static LminCode connect_rows(const Completion *completion, Forest **handed) {
  Team *team = completion->tree->pool.team;
  const int64_t indices = completion->tree->pattern.block_index.indices, own = completion->own_rows;
  SCRATCH_POOL(scratch, team);
  SCRATCH_FOREST(to_slices);
  Root *maker = POOL_NEW(&scratch, Root, completion->rows),
       *listed = POOL_NEW(&scratch, Root, even_slice(indices, team->rank, team->size).count);
  TRY(forest_to_slices(team, indices, completion->index, own, &to_slices));
  for (int64_t row = 0; row < own; row++) maker[row] = (Root){team->rank, (int32_t)row};
  forest_collect_items(to_slices, MPI_REPLACE, sizeof *maker, maker, listed);
  TRY(slices_pull(team, indices, listed, completion->index + own, completion->rows - own, sizeof *maker,
                  maker));
  return forest_create(team, own, completion->rows - own, maker, handed);
}

static void list_parts(const double *entries, Work *work) {
  const int32_t *rows = work->completion->row_of;
  Part *part = work->parts;
  FOR_EACH_CLIQUE (clique, work->completion->tree) {
    const int n = (int)clique->order;
    int info = 0;
    unpack_clique(n, entries, work->matrix);
    dsyev_("N", "L", &n, work->matrix, &n, work->values, work->work, &work->work_size, &info, 1, 1);
    const double least = work->values[0], size = fmax(fmax(work->values[n - 1], -least), LEAST_SIZE);
    *part++ = (Part){n, (int)clique->separator, entries, rows, least, size};
    entries += triangle_size(n);
    rows += n;
  }
}

/* They are negated meanwhile, as the ranks fold by the maximum. */
static void choose_shifts(const Work *work, double margin) {
  const Completion *completion = work->completion;
  double *shifts = completion->shifts;
  for (int64_t row = 0; row < completion->rows; row++) shifts[row] = -INFINITY;
  for (const Part *part = work->parts; part < work->parts + work->count; part++)
    for (int p = 0; p < part->order; p++)
      shifts[part->rows[p]] = fmax(shifts[part->rows[p]],
                                   margin * part->size - fmin(part->least, SHIFTED_FRACTION * part->least));
  forest_collect(work->handed, MPI_MAX, shifts + completion->own_rows, shifts);
  vector_scale(completion->own_rows, -1, shifts);
}

/* The separator's rows of V are known, and are L Q with orthonormal rows in Q. The Cholesky factorisation of
 * the clique goes on from that L, and its further rows times a longer Q are the new rows of V. So each entry
 * has the rounding of one factorisation, however ill-conditioned L is, and none is handed down the tree. */
static bool extend_factor(const Part *part, const Work *work) {
  const int n = part->order, s = part->separator, own = n - s, width = work->width;
  double *beside = work->matrix + s, *corner = beside + (int64_t)s * n, *basis = work->basis,
         *v = work->completion->v;
  int info = 0;
  unpack_clique(n, part->packed, work->matrix);
  for (int64_t p = 0; p < own; p++) corner[p + p * n] -= work->completion->shifts[part->rows[s + p]];
  for (int64_t p = 0; p < s; p++)
    for (int64_t c = 0; c < width; c++) basis[p + c * n] = v[(int64_t)part->rows[p] * width + c];
  if (s > 0) {
    dgelqf_(&s, &width, basis, &n, work->values, work->work, &work->work_size, &info);
    dtrsm_("R", "L", "T", "N", &own, &s, &PLUS_ONE, basis, &n, beside, &n, 1, 1, 1, 1);
    dsyrk_("L", "N", &own, &s, &MINUS_ONE, beside, &n, &PLUS_ONE, corner, &n, 1, 1);
  }
  dpotrf_("L", &own, corner, &n, &info, 1);
  if (info != 0) return false;
  dorglq_(&n, &width, &s, basis, &n, work->values, work->work, &work->work_size, &info);
  dtrmm_("L", "L", "N", "N", &own, &width, &PLUS_ONE, corner, &n, basis + s, &n, 1, 1, 1, 1);
  if (s > 0)
    dgemm_("N", "N", &own, &width, &s, &PLUS_ONE, beside, &n, basis, &n, &PLUS_ONE, basis + s, &n, 1, 1);
  for (int64_t p = s; p < n; p++)
    for (int64_t c = 0; c < width; c++) v[(int64_t)part->rows[p] * width + c] = basis[p + c * n];
  return !isnan(vector_largest((int64_t)n * width, basis));
}

/* A row that has not been made begins with NaN. */
static bool is_made(const Work *work, int32_t row) {
  return !isnan(work->completion->v[(int64_t)row * work->width]);
}

typedef enum { PARTS_DONE, PARTS_WAITING, PARTS_FAILED } PartsState;

static PartsState extend_ready_parts(const Work *work) {
  PartsState state = PARTS_DONE;
  for (const Part *part = work->parts; part < work->parts + work->count; part++) {
    if (is_made(work, part->rows[part->order - 1])) continue;
    int known = 0;
    while (known < part->separator && is_made(work, part->rows[known])) known++;
    if (known < part->separator)
      state = PARTS_WAITING;
    else if (!extend_factor(part, work))
      return PARTS_FAILED;
  }
  return state;
}

/* Parents come first, so there is at most a round for each rank. */
static bool factor_cliques(const Work *work) {
  const Completion *completion = work->completion;
  for (int64_t row = 0; row < completion->rows; row++) completion->v[row * work->width] = NAN;
  for (;;) {
    const PartsState state = (PartsState)reduce_max(completion->tree->pool.team, extend_ready_parts(work));
    if (state != PARTS_WAITING) return state == PARTS_DONE;
    forest_spread_items(work->handed, (size_t)work->width * sizeof(double), completion->v,
                        completion->v + completion->own_rows * work->width);
  }
}

/* A zero on the diagonal stays exact, as a ray needs it to. */
static void keep_zeros(const Work *work) {
  for (const Part *part = work->parts; part < work->parts + work->count; part++)
    for (int p = 0; p < part->order; p++) {
      if (part->packed[triangle_index(part->order, p, p)] != 0) continue;
      vector_zero(work->width, work->completion->v + (int64_t)part->rows[p] * work->width);
      work->completion->shifts[part->rows[p]] = 0;
    }
}

LminCode complete_cliques(const CliqueTree *tree, const double *entries, Pool *pool, Completion *completion) {
  const int64_t width = tree->all.width;
  *completion = (Completion){.tree = tree, .width = width};
  TRY(number_rows(completion, pool));
  SCRATCH_POOL(scratch, pool->team);
  SCRATCH_FOREST(handed);
  TRY(connect_rows(completion, &handed));
  int64_t largest = 0, count = 0;
  FOR_EACH_CLIQUE (clique, tree) {
    count += triangle_size(clique->order);
    if (clique->order > largest) largest = clique->order;
  }
  Work work = {completion,      handed,
               tree->own.count, POOL_NEW(&scratch, Part, tree->own.count),
               (int)width,      .work_size = WORK_PER_ORDER * (int)width};
  work.matrix = POOL_NEW(&scratch, double, largest *largest);
  work.basis = POOL_NEW(&scratch, double, largest *width);
  work.values = POOL_NEW(&scratch, double, width);
  work.work = POOL_NEW(&scratch, double, work.work_size);
  TRY(team_agree(pool->team));
  const bool is_finite = !reduce_any(pool->team, !isfinite(vector_dot(count, entries, entries)));
  if (is_finite) list_parts(entries, &work);
  bool is_done = false;
  for (int k = 0; is_finite && !is_done && k < MOST_MARGINS; k++) {
    choose_shifts(&work, FIRST_MARGIN * pow(MARGIN_GROWTH, k));
    is_done = factor_cliques(&work);
  }
  if (is_done) keep_zeros(&work);
  if (!is_done) vector_zero(completion->rows * width, completion->v);
  for (int64_t row = 0; !is_done && row < completion->rows; row++) completion->shifts[row] = NAN;
  return LMIN_OK;
}

LminCode completion_deal(const Completion *completion, double *v, double *shifts) {
  const CliqueTree *tree = completion->tree;
  SCRATCH_FOREST(to_slices);
  TRY(forest_to_slices(tree->pool.team, tree->pattern.block_index.indices, completion->index,
                       completion->own_rows, &to_slices));
  forest_collect_items(to_slices, MPI_REPLACE, (size_t)completion->width * sizeof *v, completion->v, v);
  if (shifts) forest_collect(to_slices, MPI_REPLACE, completion->shifts, shifts);
  return team_agree(tree->pool.team);
}
