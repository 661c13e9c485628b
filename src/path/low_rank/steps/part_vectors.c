#include "path/low_rank/steps/part_vectors.h"

#include "dist/reduce.h"
#include "linalg/lapack.h"
#include "linalg/simd.h"

static const double DENSE_SHARE = 0.3;   /* of a panel's numbers: with so many nonzeros, it is the faster */
static const double SPARE_STIFFNESS = 2; /* leaves half of theta for the rest of the slack */
static const double FAINT_COLUMN =
    1e-3;            /* of the mean eigenvalue of V'V: the force on a fainter one is only a lag */
enum { STRIP = 8 };  /* rows of a panel that a product keeps in the registers */
enum { BATCH = 32 }; /* vectors that travel to a panel together */

static LminCode fill_panel(const SlicedVectors *from, int64_t indices, PartVectors *vectors) {
  const Partition *partition = vectors->partition;
  const int64_t batch = vectors->count < BATCH ? vectors->count : BATCH;
  SCRATCH_POOL(scratch, partition->team);
  SCRATCH_FOREST(forest);
  int64_t *index = POOL_NEW(&scratch, int64_t, vectors->rows), leaves = 0;
  double *sliced = POOL_NEW(&scratch, double, from->own.count *batch),
         *arrived = POOL_NEW(&scratch, double, vectors->rows *batch);
  TRY(team_agree(partition->team));
  for (int64_t row = 0; row < vectors->rows; row++)
    if (partition->vertex[row] < indices) index[leaves++] = partition->vertex[row];
  TRY(forest_to_slices(partition->team, indices, index, leaves, &forest));
  for (int64_t first = 0; first < vectors->count; first += batch) {
    const int64_t count = span_window(first, batch, vectors->count).count;
    vector_zero(from->own.count * batch, sliced);
    for (int64_t t = 0; t < count; t++)
      for (int64_t k = from->start[first + t]; k < from->start[first + t + 1]; k++)
        sliced[from->index[k] * batch + t] = from->value[k];
    forest_spread_items(forest, (size_t)batch * sizeof *sliced, sliced, arrived);
    for (int64_t row = 0, leaf = 0; row < vectors->rows; row++)
      if (partition->vertex[row] < indices)
        vector_copy(count, arrived + batch * leaf++, vectors->panel + row * vectors->count + first);
  }
  return LMIN_OK;
}

LminCode part_vectors_create(const RankOnes *rank_ones, int64_t indices, const Partition *partition,
                             int64_t rows, Pool *pool, PartVectors *vectors) {
  const SlicedVectors *from = &rank_ones->vectors;
  const int64_t count = rank_ones->count;
  *vectors = (PartVectors){partition, count, rows, .squares = POOL_NEW(pool, double, count)};
  for (int64_t t = 0; t < count; t++) vectors->entries += (double)rank_ones->terms[t].length;
  const bool is_dense =
      count <= FEW_VECTORS || vectors->entries >= DENSE_SHARE * (double)count * (double)indices;
  if (is_dense) vectors->panel = POOL_NEW(pool, double, rows *count);
  TRY(team_agree(partition->team));
  if (count == 0) return LMIN_OK;
  for (int64_t t = 0; t < count; t++)
    vectors->squares[t] = vector_dot(from->start[t + 1] - from->start[t], from->value + from->start[t],
                                     from->value + from->start[t]);
  reduce_sums(partition->team, vectors->squares, count);
  return is_dense ? fill_panel(from, indices, vectors)
                  : partition_move_vectors(partition, from, rows, pool, &vectors->sparse);
}

LminCode find_stiffness(const DistFactor *v, int64_t count, const double *forces, double *stiffness) {
  const int64_t width = v->width;
  SCRATCH_POOL(pool, v->partition->team);
  double *values = POOL_NEW(&pool, double, width), *vectors = POOL_NEW(&pool, double, width *width),
         trace = 0;
  TRY(dist_factor_spectrum(v, v->partition->vertices, values, vectors));
  for (int64_t c = 0; c < width; c++) trace += values[c];
  vector_zero(count, stiffness);
  for (int64_t t = 0; t < count && trace > 0; t++)
    for (int64_t c = 0; c < width; c++) {
      const double along = vector_dot(width, vectors + c * width, forces + t * v->stride);
      stiffness[t] += SPARE_STIFFNESS * along * along / (values[c] / trace + FAINT_COLUMN / (double)width);
    }
  return LMIN_OK;
}

void part_vectors_expand(const PartVectors *vectors, int64_t vector, double *out) {
  for (int64_t row = 0; row < vectors->rows; row++)
    out[row] = vectors->panel ? vectors->panel[row * vectors->count + vector] : 0;
  if (!vectors->panel) sliced_vector_add(&vectors->sparse, vector, 1, &PLUS_ONE, out);
}

/* One vector of columns, for so many rows from the `first` on: images += U'V, or V += U images. */
static inline __attribute__((always_inline)) void multiply_strip(const int rows, const bool projects,
                                                                 const PartVectors *vectors, int64_t first,
                                                                 int64_t stride, const Doubles *in,
                                                                 Doubles *out) {
  const int64_t count = vectors->count;
  const double *u = vectors->panel + first * count;
  Doubles v[STRIP];
  for (int r = 0; r < rows; r++) v[r] = (projects ? in : out)[(first + r) * stride];
  for (int64_t t = 0; t < count; t++) {
    Doubles image = (projects ? out : in)[t * stride];
    for (int r = 0; r < rows && projects; r++) image += u[r * count + t] * v[r];
    for (int r = 0; r < rows && !projects; r++) v[r] += u[r * count + t] * image;
    if (projects) out[t * stride] = image;
  }
  for (int r = 0; r < rows && !projects; r++) out[(first + r) * stride] = v[r];
}

/* With so few columns, dgemm spends nine tenths of its time copying the panel. This reads it once, in place.
 */
VECTORISED static void multiply_panel(const PartVectors *vectors, bool projects, int width, const double *in,
                                      double *out) {
  const int count = (int)vectors->count, rows = (int)vectors->rows;
  const int64_t stride = width * (int64_t)sizeof(double) / SIMD_BYTES;
  if (width == 1)
    dgemv_(projects ? "N" : "T", &count, &rows, &PLUS_ONE, vectors->panel, &count, in, &FIRST, &PLUS_ONE, out,
           &FIRST, 1);
  for (int64_t first = 0; first < rows && width > 1; first += rows - first < STRIP ? 1 : STRIP)
    for (int64_t c = 0; c < stride; c++) {
      const Doubles *from = (const Doubles *)in + c;
      Doubles *to = (Doubles *)out + c;
      if (rows - first < STRIP)
        multiply_strip(1, projects, vectors, first, stride, from, to);
      else if (projects)
        multiply_strip(STRIP, true, vectors, first, stride, from, to);
      else
        multiply_strip(STRIP, false, vectors, first, stride, from, to);
    }
}

void part_vectors_project(const PartVectors *vectors, int width, const double *v, double *images) {
  if (vectors->count == 0) return;
  vector_zero(vectors->count * width, images);
  if (vectors->panel) multiply_panel(vectors, true, width, v, images);
  for (int64_t t = 0; t < vectors->sparse.count; t++)
    sliced_vector_project(&vectors->sparse, t, width, v, false, images + t * width);
  reduce_sums(vectors->partition->team, images, vectors->count * width);
}

void part_vectors_add(const PartVectors *vectors, int width, const double *images, double *v) {
  if (vectors->panel && vectors->count > 0) multiply_panel(vectors, false, width, images, v);
  for (int64_t t = 0; t < vectors->sparse.count; t++)
    sliced_vector_add(&vectors->sparse, t, width, images + t * width, v);
}

VECTORISED void part_vectors_add_diagonal(const PartVectors *vectors, const double *weights,
                                          double *diagonal) {
  for (int64_t row = 0; vectors->panel && row < vectors->rows; row++) {
    const double *u = vectors->panel + row * vectors->count;
    double sum = 0;
    for (int64_t t = 0; t < vectors->count; t++) sum += weights[t] * u[t] * u[t];
    diagonal[row] += sum;
  }
  sliced_vectors_add_diagonal(&vectors->sparse, weights, diagonal);
}
