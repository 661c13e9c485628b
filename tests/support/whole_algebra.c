/* The spectra and the Jordan product of whole.h. */
#include "dist/random.h"
#include "support/whole.h"

/* Enough to make every entry of a planted matrix depend on every eigenvalue. */
enum { REFLECTIONS = 5 };

static int64_t eigenvalues_of(const Block *block) {
  return block->kind == BLOCK_PSD ? block->order : 2;
}

double *random_spectrum(const Space *space, uint64_t seed, double low, double high) {
  const Shape *shape = &space->layout->shape;
  double *spectrum = scratch_numbers(space->degree);
  for (int64_t k = 0; k < space->degree; k++)
    spectrum[k] = low + (high - low) * random_uniform(seed, (uint64_t)k);
  double *values = spectrum + shape->scalars - space->total_frees;
  for (const Block *block = shape->blocks; block < shape->blocks + shape->block_count; block++) {
    if (block->kind == BLOCK_QUADRATIC && block->order == 1) values[1] = values[0]; /* it is only its axis */
    values += eigenvalues_of(block);
  }
  return spectrum;
}

double *mapped_spectrum(const Space *space, const double *spectrum, double (*function)(double)) {
  double *mapped = scratch_numbers(space->degree);
  for (int64_t k = 0; k < space->degree; k++) mapped[k] = function(spectrum[k]);
  return mapped;
}

double spectrum_least(const Space *space, const double *spectrum) {
  double least = INFINITY;
  for (int64_t k = 0; k < space->degree; k++) least = fmin(least, spectrum[k]);
  return least;
}

static double *random_unit(int64_t n, uint64_t seed) {
  double *unit = scratch_numbers(n), squares = 0;
  for (int64_t k = 0; k < n; k++) unit[k] = random_signed(seed, (uint64_t)k), squares += unit[k] * unit[k];
  for (int64_t k = 0; k < n; k++) unit[k] /= sqrt(squares);
  return unit;
}

static double *unpack(int64_t n, const double *packed) {
  double *matrix = scratch_numbers(n * n);
  for (int64_t j = 0; j < n; j++)
    for (int64_t i = j; i < n; i++)
      matrix[i + j * n] = matrix[j + i * n] = *packed++ / (i == j ? 1 : sqrt(2));
  return matrix;
}

/* Of the matrix's symmetric part. */
static void pack(int64_t n, const double *matrix, double *packed) {
  for (int64_t j = 0; j < n; j++)
    for (int64_t i = j; i < n; i++)
      *packed++ = (matrix[i + j * n] + matrix[j + i * n]) / (i == j ? 2 : sqrt(2));
}

/* matrix = H matrix H, for H = 1 - 2 u u'. */
static void reflect(int64_t n, const double *u, double *matrix) {
  double *image = scratch_numbers(n), along = 0;
  for (int64_t j = 0; j < n; j++) {
    for (int64_t i = 0; i < n; i++) image[j] += matrix[i + j * n] * u[i];
    along += u[j] * image[j];
  }
  for (int64_t j = 0; j < n; j++)
    for (int64_t i = 0; i < n; i++)
      matrix[i + j * n] += 4 * along * u[i] * u[j] - 2 * (u[i] * image[j] + image[i] * u[j]);
}

/* Takes a rotated cone to the plain one, and back. */
static void turn(const Block *block, double *x) {
  if (block->kind != BLOCK_ROTATED) return;
  const double sum = x[0] + x[1], difference = x[0] - x[1];
  x[0] = sum / sqrt(2);
  x[1] = difference / sqrt(2);
}

static void plant_block(const Block *block, uint64_t frame, const double *values, double *out) {
  const int64_t n = block->order;
  const uint64_t seed = random_bits(frame) + (uint64_t)block->first * REFLECTIONS;
  if (block->kind == BLOCK_PSD) {
    double *matrix = scratch_numbers(n * n);
    for (int64_t k = 0; k < n; k++) matrix[k + k * n] = values[k];
    for (uint64_t k = 0; k < REFLECTIONS && frame != 0; k++) reflect(n, random_unit(n, seed + k), matrix);
    pack(n, matrix, out);
    return;
  }
  const double *direction = random_unit(n - 1, seed);
  out[0] = (values[0] + values[1]) / sqrt(2);
  for (int64_t k = 1; k < n; k++) out[k] = (values[1] - values[0]) / sqrt(2) * direction[k - 1];
  turn(block, out);
}

double *whole_planted(const Space *space, uint64_t frame, const double *spectrum) {
  const Shape *shape = &space->layout->shape;
  double *whole = scratch_numbers(whole_size(space));
  for (int64_t k = space->total_frees; k < shape->scalars; k++) whole[k] = *spectrum++;
  for (const Block *block = shape->blocks; block < shape->blocks + shape->block_count; block++) {
    plant_block(block, frame, spectrum, whole + block->first);
    spectrum += eigenvalues_of(block);
  }
  for (int64_t k = shape->coordinates; k < whole_size(space); k++) whole[k] = *spectrum++;
  return whole;
}

double *whole_identity(const Space *space) {
  return whole_planted(space, 0, random_spectrum(space, 0, 1, 1));
}

static void multiply_matrices(int64_t n, const double *x, const double *y, double *out) {
  const double *left = unpack(n, x), *right = unpack(n, y);
  double *product = scratch_numbers(n * n);
  for (int64_t j = 0; j < n; j++)
    for (int64_t k = 0; k < n; k++)
      for (int64_t i = 0; i < n; i++) product[i + j * n] += left[i + k * n] * right[k + j * n];
  pack(n, product, out);
}

static void multiply_arrows(const Block *block, const double *x, const double *y, double *out) {
  const int64_t n = block->order;
  double *left = scratch_numbers(n), *right = scratch_numbers(n);
  for (int64_t k = 0; k < n; k++) left[k] = x[k], right[k] = y[k];
  turn(block, left);
  turn(block, right);
  out[0] = 0;
  for (int64_t k = 0; k < n; k++) out[0] += left[k] * right[k] / sqrt(2);
  for (int64_t k = 1; k < n; k++) out[k] = (left[0] * right[k] + right[0] * left[k]) / sqrt(2);
  turn(block, out);
}

double *whole_jordan(const Space *space, const double *x, const double *y) {
  const Shape *shape = &space->layout->shape;
  double *out = scratch_numbers(whole_size(space));
  for (int64_t k = space->total_frees; k < whole_size(space); k++) out[k] = x[k] * y[k];
  for (const Block *block = shape->blocks; block < shape->blocks + shape->block_count; block++) {
    const int64_t at = block->first;
    if (block->kind == BLOCK_PSD)
      multiply_matrices(block->order, x + at, y + at, out + at);
    else
      multiply_arrows(block, x + at, y + at, out + at);
  }
  return out;
}

double *whole_sandwich(const Space *space, const double *w, const double *x) {
  return whole_combine(space, 2, whole_jordan(space, w, whole_jordan(space, w, x)), -1,
                       whole_jordan(space, whole_jordan(space, w, w), x));
}
