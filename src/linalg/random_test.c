#include "linalg/random_test.h"

#include <float.h>
#include <math.h>

#include "dist/random.h"
#include "dist/reduce.h"
#include "dist/stop.h"
#include "linalg/simd.h"

enum { LANES = sizeof(Doubles) / sizeof(double), STEPS_BETWEEN_STOP_POINTS = 64 };
enum { ELIMINATED, KEPT };                         /* the colours of the rows */
static const double LENGTH_ROUNDING = 1 + 0x1p-21; /* true / computed length, for up to 2^31 entries */

typedef struct {
  Doubles rw, ww, wq;
} Products;

/* One of the four runs. */
typedef struct {
  double rw, qq;    /* r'S r and |q|^2 of the last step */
  double rr;        /* |r|^2 */
  double q_error;   /* how far rounding may have moved the part of q along one eigenvector, */
  double r_error;   /* and that of r */
  double most_part; /* that g can have had along an eigenvector whose eigenvalue is not positive */
} Lane;

typedef struct {
  const Partition *matrix; /* S, scaled to a unit diagonal */
  Span kept;
  Doubles *r;     /* by row and ghost; each product puts -B r on the eliminated ones */
  Doubles *w, *q; /* by kept row */
  Lane lanes[LANES];

  /* With terms, the graph's part of S has this diagonal; otherwise all of these are NULL. */
  double *diagonal;            /* by row */
  OuterProducts terms;         /* not scaled */
  double *scale;               /* by row and ghost */
  double *lengths;             /* by term: of its scaled vector */
  SlicedVectors moved;         /* the terms' vectors by row, if the vertices have moved */
  Doubles *by_index;           /* of those vectors */
  Doubles *by_term, *of_terms; /* the latter is their product with r, by row */
} Test;

/* Where the terms' vectors have a row's entries. */
static int64_t index_of(const Test *test, int64_t row) {
  return test->moved.start ? row : test->matrix->vertex[row] - test->terms.vectors->own.first;
}

static void multiply_terms(const Test *test) {
  const SlicedVectors *vectors = test->terms.vectors;
  double *by_index = (double *)test->by_index;
  for (int64_t row = 0; row < test->matrix->rows; row++)
    test->by_index[index_of(test, row)] = test->scale[row] * test->r[row];
  for (int64_t t = 0; t < vectors->count; t++)
    sliced_vector_project(vectors, t, LANES, by_index, false, (double *)&test->by_term[t]);
  reduce_sums(test->matrix->team, (double *)test->by_term, LANES * vectors->count);
  vector_zero(LANES * test->matrix->rows, by_index);
  for (int64_t t = 0; t < vectors->count; t++) {
    test->by_term[t] *= test->terms.weights[t];
    sliced_vector_add(vectors, t, LANES, (double *)&test->by_term[t], by_index);
  }
  for (int64_t row = 0; row < test->matrix->rows; row++)
    test->of_terms[row] = test->scale[row] * test->by_index[index_of(test, row)];
}

/* An entry of w v (v'r) is off by a few roundings of itself, and one for each term. */
static double spreading_error(const Test *test, int lane) {
  const int64_t count = test->diagonal ? test->terms.vectors->count : 0;
  double norm = 0;
  for (int64_t t = 0; t < count; t++) norm += fabs(test->by_term[t][lane]) * test->lengths[t];
  return (double)(count + 8) * DBL_EPSILON * norm;
}

/* The sum v'r is off by at most g |v| |r|, which moves the product by w (u'v) times that along a unit
 * eigenvector u. If u's eigenvalue is not positive, then the sum of w (u'v)^2 over the positive weights is at
 * most the norm of the rest of S. So a stiff term counts only by its root. It sets the lengths. */
static double projection_rounding(Test *test) {
  const SlicedVectors *vectors = test->terms.vectors;
  const Partition *matrix = test->matrix;
  double *scale = (double *)test->by_index, sparse = 0, norms[2] = {0, 0}; /* by the weight's sign */
  for (int64_t row = 0; row < matrix->rows; row++) {
    double sum = fabs(test->diagonal[row]);
    for (int64_t k = matrix->start[row]; k < matrix->start[row + 1]; k++) sum += fabs(matrix->value[k]);
    sparse = fmax(sparse, sum);
    scale[index_of(test, row)] = test->scale[row];
  }
  for (int64_t t = 0; t < vectors->count; t++)
    for (int64_t k = vectors->start[t]; k < vectors->start[t + 1]; k++) {
      const double entry = scale[vectors->index[k]] * vectors->value[k];
      test->lengths[t] += entry * entry;
    }
  reduce_sums(matrix->team, test->lengths, vectors->count);
  for (int64_t t = 0; t < vectors->count; t++) {
    norms[test->terms.weights[t] > 0] += fabs(test->terms.weights[t]) * test->lengths[t];
    test->lengths[t] = sqrt(test->lengths[t]);
  }
  const double rest = reduce_max(matrix->team, sparse) + norms[0];
  return (norms[0] + sqrt(norms[1] * fmin(norms[1], rest))) *
         (sliced_vector_rounding(matrix->vertices) + (matrix->team->size + 8) * DBL_EPSILON);
}

VECTORISED static void extend_rows(const Test *test, Span rows) {
  const Partition *matrix = test->matrix;
  Doubles *r = test->r;
  const int32_t *neighbour = matrix->neighbour;
  const double *value = matrix->value;
  for (int64_t row = rows.first, k = matrix->start[row]; row < span_end(rows); row++) {
    Doubles sum = {0};
    for (const int64_t end = matrix->start[row + 1]; k < end; k++) {
      __builtin_prefetch(&r[neighbour[k + NEIGHBOUR_PADDING]]);
      sum -= value[k] * r[neighbour[k]];
    }
    r[row] = sum;
  }
}

/* w = S r, on these rows. It adds to the products. */
VECTORISED static void multiply_rows(const Test *test, Span rows, Products *out) {
  const Partition *matrix = test->matrix;
  const Doubles *r = test->r, *q = test->q + (rows.first - test->kept.first);
  Doubles *product = test->w + (rows.first - test->kept.first);
  const int32_t *neighbour = matrix->neighbour;
  const double *value = matrix->value;
  Products sums = *out;
  for (int64_t row = rows.first, k = matrix->start[row]; row < span_end(rows); row++) {
    Doubles w = r[row];
    if (test->diagonal) w *= test->diagonal[row];
    for (const int64_t end = matrix->start[row + 1]; k < end; k++) {
      __builtin_prefetch(&r[neighbour[k + NEIGHBOUR_PADDING]]);
      w += value[k] * r[neighbour[k]];
    }
    if (test->diagonal) w += test->of_terms[row];
    *product++ = w;
    sums.rw += r[row] * w;
    sums.ww += w * w;
    sums.wq += w * *q++;
  }
  *out = sums;
}

static Span inner_rows(const Colour *colour) {
  return (Span){span_end(colour->border), colour->rows.count - colour->border.count};
}

/* w = (C - B'B) r. An inner row needs no ghost; a kept one may need any eliminated row of this rank. */
static void multiply(const Test *test, Products *out) {
  const Colour *eliminated = &test->matrix->colours[ELIMINATED], *kept = &test->matrix->colours[KEPT];
  *out = (Products){{0}, {0}, {0}};
  partition_begin_sharing(test->matrix, kept, sizeof(Doubles), test->r);
  extend_rows(test, inner_rows(eliminated));
  if (test->diagonal) multiply_terms(test);
  forest_end(kept->halo);
  extend_rows(test, eliminated->border);
  partition_begin_sharing(test->matrix, eliminated, sizeof(Doubles), test->r);
  multiply_rows(test, inner_rows(kept), out);
  forest_end(eliminated->halo);
  multiply_rows(test, kept->border, out);
}

/* Gives this rank's part of |r|^2 and |q|^2. */
VECTORISED static void advance(const Test *test, const Doubles *alpha, const Doubles *beta,
                               Doubles squares[2]) {
  const Doubles a = *alpha, b = *beta, *w = test->w;
  Doubles rr = {0}, qq = {0}, *r = test->r + test->kept.first, *q = test->q;
  for (int64_t row = 0; row < test->kept.count; row++) {
    q[row] = w[row] + b * q[row];
    r[row] -= a * q[row];
    rr += r[row] * r[row];
    qq += q[row] * q[row];
  }
  squares[0] = rr;
  squares[1] = qq;
}

static void draw(Test *test, uint64_t seed, Doubles squares[2]) {
  for (int64_t row = test->kept.first; row < span_end(test->kept); row++)
    for (int lane = 0; lane < LANES; lane++)
      test->r[row][lane] =
          random_gaussian(seed, (uint64_t)test->matrix->vertex[row] * LANES + (uint64_t)lane);
  for (int lane = 0; lane < LANES; lane++) test->lanes[lane] = (Lane){.rw = INFINITY, .most_part = INFINITY};
  advance(test, &(Doubles){0}, &(Doubles){0}, squares);
}

/* The four parts along one unit vector are independent standard normals, so the chance that their squares add
 * up to at most t is at most t^2 / 8. */
static bool is_short_enough(Test *test, double risk) {
  double sum = 0;
  for (Lane *lane = test->lanes; lane < test->lanes + LANES; lane++) {
    lane->most_part = fmin(lane->most_part, LENGTH_ROUNDING * sqrt(lane->rr) + lane->r_error);
    sum += lane->most_part * lane->most_part;
  }
  return sum * sum / 8 <= risk;
}

/* The bounds on the rounding only grow, so no further step would help. */
static bool is_blurred(const Test *test, double risk) {
  double sum = 0;
  for (const Lane *lane = test->lanes; lane < test->lanes + LANES; lane++) {
    const double least = fmin(lane->most_part, lane->r_error);
    sum += least * least;
  }
  return sum * sum / 8 > risk;
}

/* False where r'S r is not positive, which shows that S is not definite. A lane that is done rests. The
 * product's rounding is at most `error` along one eigenvector. */
static bool choose_step(Lane *lane, double rw, double ww, double wq, double error, double risk,
                        double step[2]) {
  step[0] = step[1] = 0;
  if (lane->most_part * lane->most_part <= sqrt(8 * risk) / (4 * LANES)) return true;
  const double beta = rw / lane->rw, qq = fmax(ww + 2 * beta * wq + beta * beta * lane->qq, DBL_EPSILON * ww),
               alpha = rw / qq;
  if (!(rw > 0 && isfinite(alpha + beta))) return false;
  const double q_terms = sqrt(ww) + beta * sqrt(lane->qq);
  lane->q_error = beta * lane->q_error + error + 2 * DBL_EPSILON * q_terms;
  lane->r_error += alpha * lane->q_error + 2 * DBL_EPSILON * (sqrt(lane->rr) + alpha * q_terms);
  lane->rw = rw;
  step[0] = alpha, step[1] = beta;
  return true;
}

/* Row i of the computed S r is off by at most g_i (|S| |r|)_i, where g_i = (k + 8) u for k entries beside the
 * diagonal; the 8 cover the scaling of S too. So the error has at most the length |G |S|| |r|, and the square
 * of that norm is at most the largest entry of |S| G^2 |S| 1. Taking 2 u for u covers the rounding of the
 * bounds themselves. It overwrites r. */
static double product_rounding(Test *test) {
  const Partition *matrix = test->matrix;
  double largest = 0;
  for (int pass = 0; pass < 2; pass++) {
    for (int64_t row = 0; row < matrix->rows; row++) {
      const int64_t first = matrix->start[row], end = matrix->start[row + 1];
      double sum = (test->diagonal ? fabs(test->diagonal[row]) : 1) * (pass == 0 ? 1 : test->r[row][0]);
      for (int64_t k = first; k < end; k++)
        sum += fabs(matrix->value[k]) * (pass == 0 ? 1 : test->r[matrix->neighbour[k]][0]);
      if (pass == 0) test->r[row][0] = (double)(end - first + 8) * (double)(end - first + 8) * sum;
      if (pass == 1) largest = fmax(largest, sum);
    }
    if (pass == 0) partition_share(matrix, sizeof(Doubles), test->r);
  }
  return DBL_EPSILON * sqrt(reduce_max(matrix->team, largest));
}

/* A bound on the norm of |B|, whose square is at most the largest entry of |B|'|B| 1. It overwrites r. */
static double coupling_norm(Test *test) {
  const Partition *matrix = test->matrix;
  double largest = 0;
  for (int64_t row = 0; row < matrix->rows; row++) {
    test->r[row][0] = 0;
    for (int64_t k = matrix->start[row]; row < test->kept.first && k < matrix->start[row + 1]; k++)
      test->r[row][0] += fabs(matrix->value[k]);
  }
  partition_share(matrix, sizeof(Doubles), test->r);
  for (int64_t row = test->kept.first; row < matrix->rows; row++) {
    double sum = 0;
    for (int64_t k = matrix->start[row]; k < matrix->start[row + 1]; k++)
      sum += fabs(matrix->value[k]) * test->r[matrix->neighbour[k]][0];
    largest = fmax(largest, sum);
  }
  return sqrt(reduce_max(matrix->team, largest));
}

/* With b for that norm, the extended r is at most hypot(1, b) times as long as r, and the error of the
 * extension enters the product at most b times. */
static LminCode run(Test *test, RandomTest limits, bool *passes, int64_t *steps) {
  const Partition *matrix = test->matrix;
  const double coupling = coupling_norm(test);
  const double rounding = product_rounding(test) * (sqrt(1 + coupling * coupling) + coupling) +
                          (test->diagonal ? projection_rounding(test) : 0);
  struct {
    Products products;
    Doubles squares[2];
  } sums;
  draw(test, limits.seed, sums.squares);
  for (; *steps < limits.most_steps; ++*steps) {
    if (*steps % STEPS_BETWEEN_STOP_POINTS == 0) TRY(stop_point(matrix->team, 0));
    multiply(test, &sums.products);
    reduce_sums(matrix->team, (double *)&sums, sizeof sums / sizeof(double));
    for (int lane = 0; lane < LANES; lane++)
      test->lanes[lane].rr = sums.squares[0][lane], test->lanes[lane].qq = sums.squares[1][lane];
    if ((*passes = is_short_enough(test, limits.risk)) || is_blurred(test, limits.risk)) break;
    Doubles alpha = {0}, beta = {0};
    for (int lane = 0; lane < LANES; lane++) {
      double step[2];
      const double error = rounding * sqrt(test->lanes[lane].rr) + spreading_error(test, lane);
      if (!choose_step(&test->lanes[lane], sums.products.rw[lane], sums.products.ww[lane],
                       sums.products.wq[lane], error, limits.risk, step))
        return LMIN_OK;
      alpha[lane] = step[0], beta[lane] = step[1];
    }
    advance(test, &alpha, &beta, sums.squares);
  }
  return LMIN_OK;
}

/* To `scale`, which has the graph's diagonal. */
static void add_diagonal_of_terms(const Test *test) {
  double *sums = (double *)test->by_index;
  sliced_vectors_add_diagonal(test->terms.vectors, test->terms.weights, sums);
  vector_copy(test->matrix->rows, test->scale, test->diagonal);
  for (int64_t row = 0; row < test->matrix->rows; row++) test->scale[row] += sums[index_of(test, row)];
}

/* False if the diagonal is not positive. */
static bool scale_to_unit_diagonal(const Graph *graph, const Test *test, Partition *matrix) {
  double *scale = test->scale;
  bool is_positive = true;
  forest_spread(matrix->home, graph->diagonal, scale);
  if (test->diagonal) add_diagonal_of_terms(test);
  for (int64_t row = 0; row < matrix->rows; row++) is_positive &= scale[row] > 0 && isfinite(scale[row]);
  if (reduce_any(matrix->team, !is_positive)) return false;
  for (int64_t row = 0; row < matrix->rows; row++) scale[row] = 1 / sqrt(scale[row]);
  for (int64_t row = 0; test->diagonal && row < matrix->rows; row++)
    test->diagonal[row] = test->diagonal[row] * scale[row] * scale[row];
  partition_share(matrix, sizeof *scale, scale);
  /* Both triangles must round alike. */
  for (int64_t row = 0; row < matrix->rows; row++)
    for (int64_t k = matrix->start[row]; k < matrix->start[row + 1]; k++) {
      const double own = scale[row], other = scale[matrix->neighbour[k]];
      matrix->value[k] = own < other ? matrix->value[k] * own * other : matrix->value[k] * other * own;
    }
  return true;
}

LminCode random_test_arrange(const Graph *graph, int32_t *rank, bool has_terms, Partition **partition) {
  SCRATCH_POOL(scratch, graph->team);
  const int64_t count = graph->own.count + graph->ghosts;
  int32_t *colour = POOL_NEW(&scratch, int32_t, count),
          *holder = POOL_NEW(&scratch, int32_t, rank ? 0 : count);
  int colours = 0;
  TRY(has_terms ? team_agree(graph->team) : graph_colour(graph, colour, &colours));
  for (int64_t v = 0; v < count; v++) {
    colour[v] = colour[v] == 0 && !has_terms ? ELIMINATED : KEPT;
    if (!rank) holder[v] = slice_holder(graph->vertices, graph->team->size, graph_vertex(graph, v));
  }
  return partition_create(graph, (Arrangement){rank ? rank : holder, colour, .colours = 2, .groups = 1},
                          partition);
}

/* The terms' vectors follow the vertices, if any of those has left its rank. */
static LminCode take_terms(Test *test, Span own, Pool *pool) {
  const Partition *matrix = test->matrix;
  const SlicedVectors *vectors = test->terms.vectors;
  bool has_moved = false;
  for (int64_t row = 0; row < matrix->rows; row++) has_moved |= !span_has(own, matrix->vertex[row]);
  test->diagonal = POOL_NEW(pool, double, matrix->rows);
  test->by_index = POOL_NEW(pool, Doubles, matrix->rows);
  test->of_terms = POOL_NEW(pool, Doubles, matrix->rows);
  test->lengths = POOL_NEW(pool, double, vectors->count);
  test->by_term = POOL_NEW(pool, Doubles, vectors->count);
  if (!reduce_any(matrix->team, has_moved)) return LMIN_OK;
  test->terms.vectors = &test->moved;
  return partition_move_vectors(matrix, vectors, matrix->rows, pool, &test->moved);
}

LminCode random_test_definite(const Graph *graph, OuterProducts terms, Partition *matrix, RandomTest limits,
                              bool *passes, int64_t *steps) {
  *passes = false;
  *steps = 0;
  SCRATCH_POOL(pool, matrix->team);
  const Span kept = matrix->colours[KEPT].rows;
  Test test = {.matrix = matrix,
               .kept = kept,
               .r = cache_aligned(POOL_NEW(&pool, Doubles, matrix->rows + matrix->ghosts + 2)),
               .w = cache_aligned(POOL_NEW(&pool, Doubles, kept.count + 2)),
               .q = cache_aligned(POOL_NEW(&pool, Doubles, kept.count + 2)),
               .terms = terms,
               .scale = POOL_NEW(&pool, double, matrix->rows + matrix->ghosts)};
  if (terms.vectors && terms.vectors->count > 0) TRY(take_terms(&test, graph->own, &pool));
  TRY(team_agree(matrix->team));
  return scale_to_unit_diagonal(graph, &test, matrix) ? run(&test, limits, passes, steps) : LMIN_OK;
}
