#include "model/quadratic.h"

#include <stdlib.h>
#include <string.h>

#include "dist/random.h"
#include "dist/reduce.h"
#include "linalg/search.h"

double quadratic_apply(const Quadratic *q, const double *x, double *out) {
  double sum = 0;
  quadratic_spread(q, x);
  for (int64_t j = 0; j < q->scalars; j++) {
    const double product = q->diagonal[j] * x[j] + quadratic_coupling(q, j);
    sum += x[j] * product;
    if (out) out[j] += product;
  }
  return sum;
}

static void allocate_couplings(Pool *pool, int64_t entries, Quadratic *q) {
  if (entries > INT32_MAX)
    team_fail(pool->team, LMIN_ERROR_MEMORY, "one rank would have over 2^31 entries of Q: use more ranks");
  q->start = POOL_NEW(pool, int64_t, q->scalars + 1);
  q->partner = POOL_NEW(pool, int32_t, entries);
  q->value = POOL_NEW(pool, double, entries);
}

/* The hashes of an entry and of its mirror image cancel. */
static uint64_t signed_hash(int64_t i, int64_t j, double value) {
  uint64_t bits = 0;
  memcpy(&bits, &value, sizeof bits);
  const uint64_t hash =
      random_bits(random_bits(random_bits((uint64_t)(i < j ? i : j)) ^ (uint64_t)(i < j ? j : i)) ^ bits);
  return i < j ? hash : -hash;
}

static LminCode couple(Pool *pool, const Layout *layout, const QuadraticEntry *entries, int64_t count,
                       Quadratic *q) {
  allocate_couplings(pool, count, q);
  q->number = POOL_NEW(pool, int64_t, count);
  TRY(team_agree(pool->team));
  int64_t listed = 0;
  for (const QuadraticEntry *entry = entries; entry && entry < entries + count; entry++)
    if (entry->partner != layout->first_scalar + entry->scalar) q->number[listed++] = entry->partner;
  qsort(q->number, (size_t)listed, sizeof *q->number, by_key);
  for (int64_t k = 0; k < listed; k++)
    if (k == 0 || q->number[k] != q->number[q->partners - 1]) q->number[q->partners++] = q->number[k];
  q->number = pool_resize(pool, q->number, q->partners, sizeof *q->number);
  q->root = POOL_NEW(pool, Root, q->partners);
  q->copies = POOL_NEW(pool, double, q->partners);
  TRY(team_agree(pool->team));

  for (int64_t k = 0, at = 0; k < count; k++) {
    if (entries[k].partner == layout->first_scalar + entries[k].scalar) continue;
    q->start[entries[k].scalar + 1]++;
    q->partner[at] = (int32_t)last_at_most(q->number, q->partners, entries[k].partner);
    q->value[at++] = entries[k].value;
  }
  for (int64_t j = 0; j < q->scalars; j++) q->start[j + 1] += q->start[j];
  for (int64_t k = 0; k < q->partners; k++) {
    const int rank = layout_owner(layout, q->number[k]);
    q->root[k] = (Root){rank, (int32_t)(q->number[k] - layout->scalar_cut[rank])};
  }
  return forest_create(pool->team, q->scalars, q->partners, q->root, &q->forest);
}

LminCode quadratic_create(Pool *pool, const Layout *layout, const QuadraticEntry *entries, int64_t count,
                          const char *source, Quadratic *q) {
  enum { DIAGONAL, BESIDE, ASYMMETRY, TALLIES };
  uint64_t tally[TALLIES] = {0, 0, 0};
  for (int64_t k = 0; k < count; k++) {
    const QuadraticEntry *entry = &entries[k];
    const int64_t own = layout->first_scalar + entry->scalar;
    tally[own == entry->partner ? DIAGONAL : BESIDE]++;
    if (own != entry->partner) tally[ASYMMETRY] += signed_hash(own, entry->partner, entry->value);
  }
  reduce_array(pool->team, tally, TALLIES, MPI_UINT64_T, MPI_SUM);
  *q = (Quadratic){0};
  if (tally[ASYMMETRY] != 0)
    return team_fail(
        pool->team, LMIN_ERROR_INPUT,
        "%s: the quadratic objective is not symmetric; QMATRIX lists both triangles, and QUADOBJ one",
        source);
  if (tally[DIAGONAL] + tally[BESIDE] == 0) return LMIN_OK;
  *q = (Quadratic){(int64_t)(tally[DIAGONAL] + tally[BESIDE] / 2), layout->scalars,
                   .diagonal = POOL_NEW(pool, double, layout->scalars)};
  TRY(team_agree(pool->team));
  for (int64_t k = 0; k < count; k++)
    if (entries[k].partner == layout->first_scalar + entries[k].scalar)
      q->diagonal[entries[k].scalar] = entries[k].value;
  return tally[BESIDE] > 0 ? couple(pool, layout, entries, count, q) : LMIN_OK;
}

static int64_t place_of(ScalarChange by, int64_t scalar) {
  return by.place ? by.place[scalar] : scalar;
}

static double factor_of(ScalarChange by, int64_t scalar) {
  return by.factor ? by.factor[scalar] : 1;
}

/* What a partner has become. Doubles hold its place exactly. */
typedef struct {
  double place, factor;
} Successor;

/* Counts the entries that are left, by new scalar, and lists them if there is room. */
static int64_t list_couplings(const Quadratic *from, ScalarChange by, const Successor *of_partner,
                              Quadratic *to) {
  int64_t count = 0;
  for (int64_t j = 0; j < from->scalars; j++) {
    const int64_t place = place_of(by, j);
    FOR_EACH_COUPLING (at, from, j) {
      const Successor other = of_partner[from->partner[at]];
      if (place < 0 || other.place < 0) continue;
      count++;
      if (!to->value) {
        to->start[place + 2]++;
        continue;
      }
      const int64_t entry = to->start[place + 1]++;
      to->partner[entry] = (int32_t)other.place;
      to->value[entry] = by.unit * (factor_of(by, j) * other.factor) * from->value[at];
    }
  }
  return count;
}

/* Returns their count on all ranks. */
static int64_t substitute_couplings(Pool *pool, const Quadratic *from, ScalarChange by, Quadratic *to) {
  SCRATCH_POOL(scratch, pool->team);
  Successor *own = POOL_NEW(&scratch, Successor, from->scalars),
            *of_partner = POOL_NEW(&scratch, Successor, from->partners);
  to->start = POOL_NEW(pool, int64_t, to->scalars + 2);
  to->root = POOL_NEW(pool, Root, from->partners);
  to->copies = POOL_NEW(pool, double, from->partners);
  if (team_agree(pool->team) != LMIN_OK) return 0;
  for (int64_t j = 0; j < from->scalars; j++) own[j] = (Successor){(double)place_of(by, j), factor_of(by, j)};
  forest_spread_items(from->forest, sizeof *own, own, of_partner);
  for (int64_t k = 0; k < from->partners; k++) {
    if (of_partner[k].place < 0) continue;
    to->root[to->partners] = (Root){from->root[k].rank, (int32_t)of_partner[k].place};
    of_partner[k].place = (double)to->partners++;
  }
  const int64_t count = list_couplings(from, by, of_partner, to), total = reduce_count(pool->team, count);
  counts_to_cursors(to->start, to->scalars);
  to->partner = POOL_NEW(pool, int32_t, count);
  to->value = POOL_NEW(pool, double, count);
  if (team_agree(pool->team) != LMIN_OK || total == 0) return 0;
  list_couplings(from, by, of_partner, to);
  forest_create(pool->team, to->scalars, to->partners, to->root, &to->forest);
  return total;
}

LminCode quadratic_substitute(Pool *pool, const Quadratic *from, ScalarChange by, Quadratic *to) {
  *to = (Quadratic){0};
  if (!quadratic_exists(from)) return LMIN_OK;
  Quadratic made = {.scalars = by.scalars, .diagonal = POOL_NEW(pool, double, by.scalars)};
  TRY(team_agree(pool->team));
  int64_t curved = 0;
  for (int64_t j = 0; j < from->scalars; j++) {
    if (place_of(by, j) < 0 || from->diagonal[j] == 0) continue;
    made.diagonal[place_of(by, j)] = by.unit * (factor_of(by, j) * factor_of(by, j)) * from->diagonal[j];
    curved++;
  }
  const int64_t beside = quadratic_is_coupled(from) ? substitute_couplings(pool, from, by, &made) : 0;
  made.nonzeros = reduce_count(pool->team, curved) + beside / 2;
  if (made.nonzeros > 0)
    *to = beside > 0 ? made : (Quadratic){made.nonzeros, made.scalars, .diagonal = made.diagonal};
  return team_agree(pool->team);
}

void quadratic_release(Pool *pool, Quadratic *q) {
  forest_destroy(q->forest);
  void *const arrays[] = {q->diagonal, q->start, q->partner, q->value, q->number, q->root, q->copies};
  for (size_t k = 0; pool && k < sizeof arrays / sizeof *arrays; k++) pool_drop(pool, arrays[k]);
  *q = (Quadratic){0};
}
