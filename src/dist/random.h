/* Counter-based random numbers: a value depends on its key alone, so it is the same on any rank count. */
#ifndef LMIN_DIST_RANDOM_H
#define LMIN_DIST_RANDOM_H

#include <math.h>
#include <stddef.h>
#include <stdint.h>

/* The SplitMix64 mixing function, a bijection. */
static inline uint64_t random_bits(uint64_t key) {
  key += 0x9e3779b97f4a7c15U;
  key = (key ^ (key >> 30)) * 0xbf58476d1ce4e5b9U;
  key = (key ^ (key >> 27)) * 0x94d049bb133111ebU;
  return key ^ (key >> 31);
}

/* Folds bytes into a hash. */
static inline uint64_t random_hash(uint64_t hash, const void *bytes, size_t count) {
  for (size_t k = 0; k < count; k++) hash = random_bits(hash ^ ((const unsigned char *)bytes)[k]);
  return hash;
}

/* Uniform on [0, 1). */
static inline double random_uniform(uint64_t seed, uint64_t index) {
  return (double)(random_bits(random_bits(seed) + index) >> 11) * 0x1p-53;
}

/* Uniform on [-1, 1). */
static inline double random_signed(uint64_t seed, uint64_t index) {
  return 2 * random_uniform(seed, index) - 1;
}

/* A standard normal number, by Box and Muller's transform. */
static inline double random_gaussian(uint64_t seed, uint64_t index) {
  const double turn = 6.283185307179586;
  return sqrt(-2 * log1p(-random_uniform(seed, 2 * index))) * cos(turn * random_uniform(seed, 2 * index + 1));
}

#endif /* LMIN_DIST_RANDOM_H */
