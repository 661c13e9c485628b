/* Finds sparse vectors that are multiples of each other, by hashing. Nothing here is collective.
 *
 * A vector's signature is the sum, modulo 2^64, of a random word for each entry. The entry is first divided
 * by the vector's largest magnitude, and rounded to 40 bits. So the sum is the same in any order, for any
 * positive multiple, and is negated by a negative one. */
#ifndef LMIN_PRESOLVE_LINEAR_SIGNATURE_H
#define LMIN_PRESOLVE_LINEAR_SIGNATURE_H

#include <math.h>
#include <stdbool.h>
#include <string.h>

#include "dist/pool.h"
#include "dist/random.h"

static inline uint64_t signature_of_entry(int64_t place, double value, double largest) {
  const double size = fabs(value) / largest;
  uint64_t bits = 0;
  memcpy(&bits, &size, sizeof bits);
  const uint64_t word = random_bits(random_bits((uint64_t)place) + ((bits + (1U << 11)) >> 12));
  return value > 0 ? word : 0 - word;
}

/* A signature is its sign times its key. The key is zero for an empty vector. */
static inline double signature_sign(uint64_t signature) {
  return signature >> 63 ? -1 : 1;
}

static inline uint64_t signature_key(uint64_t signature) {
  return signature >> 63 ? 0 - signature : signature;
}

/* For each signature, the first one with the same key; those of empty vectors stay by themselves. NULL, with
 * the failure recorded in the team, if there is no memory. */
int64_t *signatures_match(const uint64_t *signatures, int64_t count, Pool *pool);

#endif /* LMIN_PRESOLVE_LINEAR_SIGNATURE_H */
