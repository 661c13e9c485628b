/* Finds sparse vectors that are multiples of each other, by hashing.
 *
 * A vector's signature is the sum, modulo 2^64, of a random word for each entry. The entry is first divided
 * by the vector's largest magnitude, and rounded to 40 bits. So the sum is the same in any order, for any
 * positive multiple, and is negated by a negative one. */
#ifndef LMIN_PRESOLVE_LINEAR_SIGNATURE_H
#define LMIN_PRESOLVE_LINEAR_SIGNATURE_H

#include <math.h>
#include <stdbool.h>
#include <string.h>

#include "dist/forest.h"
#include "dist/random.h"

static inline uint64_t signature_of_entry(int64_t place, double value, double largest) {
  const double size = fabs(value) / largest;
  uint64_t bits = 0;
  memcpy(&bits, &size, sizeof bits);
  const uint64_t word = random_bits(random_bits((uint64_t)place) + ((bits + (1U << 11)) >> 12));
  return value > 0 ? word : 0 - word;
}

/* The same for a vector and its negative, and zero for an empty one. */
static inline uint64_t signature_key(uint64_t signature) {
  return signature >> 63 ? 0 - signature : signature;
}

typedef struct {
  int64_t number; /* in the whole problem */
  uint64_t signature;
  Root root;
} Twin;

/* The vectors that share their key with another meet on the rank that the key names, so no rank sees all. */
typedef struct {
  int64_t count;
  Twin *list;      /* those of one key follow each other, by ascending number; the first is their leader */
  Forest *meeting; /* from those to the ranks that have the vectors; NULL if no rank has a twin */
} Twins;

static inline void twins_leave(const Twins *twins) {
  forest_destroy(twins->meeting);
}

/* Declares twins whose meeting is destroyed when its block is left. */
#define SCRATCH_TWINS(name) __attribute__((cleanup(twins_leave))) Twins name = {0}

static inline bool twins_share_key(const Twins *twins, int64_t first, int64_t second) {
  return signature_key(twins->list[first].signature) == signature_key(twins->list[second].signature);
}

/* Collective. `own` has the vectors that may have a twin, among this rank's `roots`. The list is in the pool.
 */
LminCode twins_find(Pool *pool, const Twin *own, int64_t count, int64_t roots, Twins *twins);

#endif /* LMIN_PRESOLVE_LINEAR_SIGNATURE_H */
