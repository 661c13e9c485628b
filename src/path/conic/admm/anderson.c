#include "path/conic/admm/anderson.h"

#include <stdio.h>

#include "dist/reduce.h"
#include "linalg/dense.h"
#include "linalg/lapack.h"

enum { CHUNK = 1024, LANES = 8 }; /* coordinates that are handled together while they are in the cache */
static const double REGULARISATION = 1e-8; /* of the history's squared size, added to the normal equations */
static const double WORST_GROWTH = 2;      /* the safeguard: a step is undone if |f| grows by more */

/* What one pass over the history yields, so that one reduction carries it. */
typedef struct {
  double with_newest[ANDERSON_DEPTH], with_f[ANDERSON_DEPTH], z_change_squared;
} Sums;

Anderson anderson_create(const Space *space, int depth, Pool *pool) {
  Anderson mixer = {space, depth, .last_image = space_new_vector(space, pool),
                    .last_f = space_new_vector(space, pool)};
  for (int k = 0; k < depth; k++) {
    mixer.image_change[k] = POOL_NEW(pool, float, space->size);
    mixer.f_change[k] = POOL_NEW(pool, float, space->size);
  }
  return mixer;
}

void anderson_reset(Anderson *mixer) {
  mixer->steps = 0;
}

static int history_length(const Anderson *mixer) {
  return mixer->steps <= 1 ? 0 : mixer->steps - 1 < mixer->depth ? (int)mixer->steps - 1 : mixer->depth;
}

VECTORISED static void add_two_products(int64_t size, const float *column, const double *left,
                                        const double *right, double *with_left, double *with_right) {
  double left_sums[LANES] = {0}, right_sums[LANES] = {0};
  int64_t k = 0;
  for (; k + LANES <= size; k += LANES)
#pragma omp simd
    for (int lane = 0; lane < LANES; lane++) {
      left_sums[lane] += column[k + lane] * left[k + lane];
      right_sums[lane] += column[k + lane] * right[k + lane];
    }
  for (; k < size; k++) left_sums[0] += column[k] * left[k], right_sums[0] += column[k] * right[k];
  for (int lane = 0; lane < LANES; lane++) *with_left += left_sums[lane], *with_right += right_sums[lane];
}

VECTORISED static void record_chunk(Anderson *mixer, int slot, int64_t first, int64_t size, const double *z,
                                    const double *f, Sums *sums) {
  double newest[CHUNK], z_change[CHUNK];
  double *last_image = mixer->last_image + first, *last_f = mixer->last_f + first;
  float *image_change = mixer->image_change[slot] + first, *f_change = mixer->f_change[slot] + first;
#pragma omp simd
  for (int64_t k = 0; k < size; k++) {
    const double image = z[k] + f[k];
    image_change[k] = (float)(image - last_image[k]);
    f_change[k] = (float)(f[k] - last_f[k]);
    newest[k] = f_change[k];
    z_change[k] = image_change[k] - newest[k];
    last_image[k] = image;
    last_f[k] = f[k];
  }
  sums->z_change_squared += vector_dot(size, z_change, z_change);
  for (int j = 0; j < history_length(mixer); j++)
    add_two_products(size, mixer->f_change[j] + first, newest, f, &sums->with_newest[j], &sums->with_f[j]);
}

/* Least squares for f by the changes of f, in place in `weights`. */
static void solve_weights(const Anderson *mixer, double *weights) {
  const int count = history_length(mixer);
  double normal[ANDERSON_DEPTH * ANDERSON_DEPTH], size = 0;
  for (int j = 0; j < count; j++) {
    size += mixer->products[j][j] + mixer->z_change_squared[j];
    for (int i = 0; i < count; i++) normal[i + j * count] = mixer->products[i][j];
  }
  const Tile small = tile_of(NULL, count);
  dense_add_identity(&small, REGULARISATION * size, normal);
  if (dense_cholesky(&small, normal)) {
    dtrsv_("L", "N", "N", &count, normal, &count, weights, &FIRST, 1, 1, 1);
    dtrsv_("L", "T", "N", &count, normal, &count, weights, &FIRST, 1, 1, 1);
  } else {
    vector_zero(count, weights);
  }
}

VECTORISED static void mix_chunk(const Anderson *mixer, const double *weights, int64_t first, int64_t size,
                                 double *z) {
  vector_copy(size, mixer->last_image + first, z);
  for (int j = 0; j < history_length(mixer); j++) {
    const float *change = mixer->image_change[j] + first;
    const double weight = weights[j];
#pragma omp simd
    for (int64_t k = 0; k < size; k++) z[k] -= weight * change[k];
  }
}

static void mix(Anderson *mixer, double *z, const double *f) {
  const int64_t size = mixer->space->size;
  const int slot = (int)((mixer->steps - 2) % mixer->depth);
  Sums sums = {0};
  for (int64_t first = 0; first < size; first += CHUNK)
    record_chunk(mixer, slot, first, size - first < CHUNK ? size - first : CHUNK, z + first, f + first,
                 &sums);
  reduce_array(mixer->space->team, &sums, sizeof sums / (sizeof(double)), MPI_DOUBLE, MPI_SUM);
  mixer->z_change_squared[slot] = sums.z_change_squared;
  for (int j = 0; j < history_length(mixer); j++)
    mixer->products[slot][j] = mixer->products[j][slot] = sums.with_newest[j];
  solve_weights(mixer, sums.with_f);
  broadcast_bytes(mixer->space->team, sums.with_f, sizeof sums.with_f);
  for (int64_t first = 0; first < size; first += CHUNK)
    mix_chunk(mixer, sums.with_f, first, size - first < CHUNK ? size - first : CHUNK, z + first);
}

bool anderson_step(Anderson *mixer, double *z, const double *f, double norm) {
  const int64_t size = mixer->space->size;
  if (history_length(mixer) > 0 && !(norm <= WORST_GROWTH * mixer->last_norm)) {
    vector_copy(size, mixer->last_image, z);
    anderson_reset(mixer);
    return false;
  }
  IN_PHASE(mixer->space->team, PHASE_MIXING);
  mixer->last_norm = norm;
  mixer->steps++;
  if (history_length(mixer) > 0) {
    mix(mixer, z, f);
  } else {
    vector_add(size, 1, f, z);
    vector_copy(size, z, mixer->last_image);
    vector_copy(size, f, mixer->last_f);
  }
  return true;
}

void anderson_visit(Anderson *mixer, StateVisitor *visitor) {
  int64_t depth = mixer->depth;
  state_integer(visitor, "mixing_depth", &depth, 0, ANDERSON_DEPTH);
  state_count(visitor, "mixing_steps", &mixer->steps);
  /* With another amount of memory the history is not taken over, which costs a few steps. */
  if (depth != mixer->depth) anderson_reset(mixer);
  if (mixer->steps == 0) return;
  state_number(visitor, "last_norm", &mixer->last_norm);
  state_numbers(visitor, "products", &mixer->products[0][0], (int64_t)ANDERSON_DEPTH * ANDERSON_DEPTH);
  state_numbers(visitor, "z_change_squared", mixer->z_change_squared, ANDERSON_DEPTH);
  state_vector(visitor, "last_image", mixer->last_image);
  state_vector(visitor, "last_f", mixer->last_f);
  for (int k = 0; k < history_length(mixer); k++) {
    char name[32];
    snprintf(name, sizeof name, "image_change_%d", k);
    visitor->item(visitor, name, STATE_SINGLE, mixer->image_change[k], 0);
    snprintf(name, sizeof name, "f_change_%d", k);
    visitor->item(visitor, name, STATE_SINGLE, mixer->f_change[k], 0);
  }
}
