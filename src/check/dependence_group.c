/* Gram-Schmidt elimination within a group, against its free vectors. Wherever much cancels, the combination
 * is formed again without rounding. The loops are plain, so that every node rounds alike. */
#include "check/dependence_group.h"

#include <float.h>
#include <string.h>

#include "dist/reduce.h"
#include "linalg/lapack.h"

#define NEARLY 1e-3             /* of the combination: a vector is nearly dependent if no more is left */
#define PRINTED_ROUNDING 1e-11  /* less may be only the digits that a file has dropped from a dependence */
#define EXACTLY 1e-22           /* less is an exact dependence */
#define NOISE (8 * DBL_EPSILON) /* of the largest component: less is the rounding of the last projection */
#define TALL 4                  /* positions for each vector */
enum { ENDS = 2 };              /* of a vector's limits, which follow its positions and have no weight */

typedef enum { POSITION_OWN, POSITION_SHARED, POSITION_BOUND } PositionKind;

typedef struct {
  Group group;
  Team *sharers; /* of its positions; NULL if this rank has all */
  int64_t positions;
  int64_t *position;
  PositionKind *kind;
  double *weight;        /* by position, in the inner product */
  double *stated, *left; /* by member: its vector, and what the elimination leaves of it */
  double norm[GROUP_MEMBERS], left_squared[GROUP_MEMBERS];
  double (*multiples)[GROUP_MEMBERS]; /* left[k] is the sum of multiples[k][j] stated[j] */
  bool is_basic[GROUP_MEMBERS], is_near[GROUP_MEMBERS];
} Elimination;

static double *vector_in(const Elimination *elimination, double *vectors, int64_t k) {
  return vectors + k * (elimination->positions + ENDS);
}

static const Candidate *candidate_in(const Elimination *elimination, int64_t k) {
  return &elimination->group.candidates[elimination->group.first + k];
}

static double product(const Elimination *elimination, const double *a, const double *b) {
  double sum = 0;
  for (int64_t p = 0; p < elimination->positions; p++)
    sum += (elimination->weight[p] * a[p]) * (elimination->weight[p] * b[p]);
  return sum;
}

/* Whether an entry is the first of its position. */
static bool opens_position(const Group *group, int64_t e) {
  return e == 0 || group->entries[e].position != group->entries[e - 1].position;
}

/* Many vectors on few positions are dependent by their pattern, as the columns of any LP are, and not by
 * their numbers. Only their bounds keep them apart. */
static bool is_wide(const Elimination *elimination) {
  double positions = 0;
  for (int64_t p = 0; p < elimination->positions; p++) positions += elimination->kind[p] != POSITION_BOUND;
  if (elimination->sharers) positions = reduce_sum(elimination->sharers, positions);
  return elimination->group.count > FEW_MEMBERS && positions < TALL * (double)elimination->group.count;
}

/* One large position would make any vectors look parallel, so each is brought to the size 1. One that a
 * single vector has is not raised: nothing says what its size should be. A bound seldom stops a step along a
 * remainder, so it has no weight, unless the group is wide. */
static void weigh_positions(Elimination *elimination) {
  const Group *group = &elimination->group;
  double *weight = elimination->weight, largest[GROUP_MEMBERS] = {0};
  for (const GroupEntry *entry = group->entries; entry < group->entries + group->entry_count; entry++)
    largest[entry->candidate - group->first] =
        larger(largest[entry->candidate - group->first], fabs(entry->value));
  if (elimination->sharers) reduce_maxima(elimination->sharers, largest, group->count);
  for (int64_t e = 0, p = -1; e < group->entry_count; e++) {
    const GroupEntry *entry = &group->entries[e];
    p += opens_position(group, e);
    elimination->position[p] = entry->position;
    elimination->kind[p] = entry->is_bound            ? POSITION_BOUND
                           : opens_position(group, e) ? POSITION_OWN
                                                      : POSITION_SHARED;
    weight[p] = larger(weight[p], fabs(entry->value) / largest[entry->candidate - group->first]);
  }
  const bool weighs_bounds = is_wide(elimination);
  for (int64_t p = 0; p < elimination->positions; p++) {
    if (weighs_bounds && elimination->kind[p] == POSITION_BOUND) elimination->kind[p] = POSITION_OWN;
    weight[p] =
        elimination->kind[p] == POSITION_SHARED ? 1 / weight[p] : elimination->kind[p] == POSITION_OWN;
  }
}

/* Sets the norms. Most groups are far from any dependence, which their Gram matrix shows at the cost of their
 * entries. The margin is so wide that no node's rounding changes the result of the search. */
static bool is_plainly_independent(Elimination *elimination, double (*gram)[GROUP_MEMBERS]) {
  const Group *group = &elimination->group;
  for (int64_t e = 0, first = 0, p = -1; e < group->entry_count; e++) {
    if (opens_position(group, e)) first = e, p++;
    const double weight = elimination->weight[p], own = weight * group->entries[e].value;
    double *row = gram[group->entries[e].candidate - group->first];
    for (int64_t other = first; other <= e; other++)
      row[group->entries[other].candidate - group->first] += own * (weight * group->entries[other].value);
  }
  if (elimination->sharers) reduce_sums(elimination->sharers, gram[0], group->count * GROUP_MEMBERS);
  for (int64_t k = 0; k < group->count; k++) {
    elimination->norm[k] = sqrt(gram[k][k]);
    gram[k][k] *= 1 - 2 * (double)group->count * NEARLY * NEARLY;
  }
  const int order = (int)group->count, stride = GROUP_MEMBERS;
  int failure = 0;
  dpotrf_("U", &order, gram[0], &stride, &failure, 1);
  return failure == 0;
}

static void spread_entries(Elimination *elimination) {
  const Group *group = &elimination->group;
  for (int64_t e = 0, p = -1; e < group->entry_count; e++) {
    p += opens_position(group, e);
    vector_in(elimination, elimination->stated, group->entries[e].candidate - group->first)[p] =
        group->entries[e].value;
  }
  for (int64_t k = 0; k < group->count; k++) {
    const Interval limits = candidate_in(elimination, k)->limits;
    double *ends = vector_in(elimination, elimination->stated, k) + elimination->positions;
    ends[0] = isfinite(limits.lo) ? limits.lo : finite_part(limits.up);
    ends[1] = isfinite(limits.up) ? limits.up : ends[0];
  }
}

static void project(Elimination *elimination, int64_t k, int64_t end) {
  double *left = vector_in(elimination, elimination->left, k);
  for (int64_t b = 0; b < end; b++) {
    if (!elimination->is_basic[b]) continue;
    const double *basic = vector_in(elimination, elimination->left, b);
    const double multiple = product(elimination, left, basic) / elimination->left_squared[b];
    if (multiple == 0) continue;
    for (int64_t p = 0; p < elimination->positions + ENDS; p++) left[p] -= multiple * basic[p];
    for (int64_t j = 0; j < elimination->group.count; j++)
      elimination->multiples[k][j] -= multiple * elimination->multiples[b][j];
  }
  elimination->left_squared[k] = product(elimination, left, left);
}

/* As if in twice the precision: Dot2 of Ogita, Rump and Oishi. */
static void combine_exactly(Elimination *elimination, int64_t k) {
  double *left = vector_in(elimination, elimination->left, k);
  for (int64_t p = 0; p < elimination->positions + ENDS; p++) {
    double sum = 0, error = 0;
    for (int64_t j = 0; j < elimination->group.count; j++) {
      const double multiple = elimination->multiples[k][j],
                   entry = vector_in(elimination, elimination->stated, j)[p];
      if (multiple == 0 || entry == 0) continue;
      const double term = fma(multiple, entry, 0), next = sum + term, taken = next - sum;
      error += fma(multiple, entry, -term) + ((sum - (next - taken)) + (term - taken));
      sum = next;
    }
    left[p] = sum + error;
  }
}

static double closeness_of(const Elimination *elimination, int64_t k) {
  double terms = 0;
  for (int64_t j = 0; j < elimination->group.count; j++)
    terms += fabs(elimination->multiples[k][j]) * elimination->norm[j];
  return sqrt(elimination->left_squared[k]) / terms;
}

static bool is_whole(const Elimination *elimination, int64_t k) {
  const double *vector = vector_in(elimination, elimination->stated, k);
  for (int64_t p = 0; p < elimination->positions; p++)
    if (vector[p] != rint(vector[p]) || fabs(vector[p]) > 1 / DBL_EPSILON) return false;
  return true;
}

static bool leans_on(const Elimination *elimination, int64_t k, int64_t j) {
  return fabs(elimination->multiples[k][j]) * elimination->norm[j] > NEARLY * elimination->norm[k];
}

/* The last nearly dependent vector that this one leans on, or -1. */
static int64_t last_near(const Elimination *elimination, int64_t k) {
  int64_t j = elimination->group.count - 1;
  while (j >= 0 && !(elimination->is_near[j] && leans_on(elimination, k, j))) j--;
  return j;
}

/* Whether a remainder is more than the rounding of an exact dependence. A very small one is if the data has
 * no digits to lose, or if it continues a run of ever smaller ones, as the powers of a large number do. */
static bool is_meant(const Elimination *elimination, int64_t k) {
  const double closeness = closeness_of(elimination, k);
  if (!(closeness > EXACTLY)) return false;
  if (closeness >= PRINTED_ROUNDING || last_near(elimination, k) >= 0) return true;
  for (int64_t j = 0; j < elimination->group.count; j++)
    if (leans_on(elimination, k, j) && !is_whole(elimination, j)) return false;
  return true;
}

static void note_remainder(const Elimination *elimination, int64_t k, Pool *pool, Dependence *dependence) {
  const Candidate *candidate = candidate_in(elimination, k);
  const double *left = vector_in(elimination, elimination->left, k), *ends = left + elimination->positions;
  Remainder remainder = {candidate->member, .addends = POOL_NEW(pool, Addend, elimination->group.count),
                         .components = POOL_NEW(pool, Component, elimination->positions),
                         .limits = {isfinite(candidate->limits.lo) ? ends[0] : candidate->limits.lo,
                                    isfinite(candidate->limits.up) ? ends[1] : candidate->limits.up},
                         .closeness = closeness_of(elimination, k)};
  if (!remainder.addends || !remainder.components) return;
  for (int64_t j = 0; j < elimination->group.count; j++)
    if (j != k && elimination->multiples[k][j] != 0)
      remainder.addends[remainder.addend_count++] = (Addend){
          candidate_in(elimination, j)->member, elimination->multiples[k][j], leans_on(elimination, k, j)};
  int64_t exponents = 0, weighted = 0;
  for (int64_t p = 0; p < elimination->positions; p++) {
    const double weight = elimination->weight[p];
    if (left[p] == 0 || (weight > 0 && weight * fabs(left[p]) <= NOISE * sqrt(elimination->left_squared[k])))
      continue;
    remainder.components[remainder.component_count++] = (Component){elimination->position[p], left[p]};
    if (weight == 0) continue;
    remainder.largest = larger(remainder.largest, fabs(left[p]));
    exponents += ilogb(left[p]);
    weighted++;
  }
  if (weighted > 0) remainder.typical = smaller(ldexp(2, (int)(exponents / weighted)), remainder.largest);
  dependence->remainders[dependence->count++] = remainder;
}

/* Against the basic vectors before `end`. */
static void reduce(Elimination *elimination, int64_t k, int64_t end) {
  memcpy(vector_in(elimination, elimination->left, k), vector_in(elimination, elimination->stated, k),
         (size_t)(elimination->positions + ENDS) * sizeof(double));
  for (int64_t j = 0; j < elimination->group.count; j++) elimination->multiples[k][j] = j == k;
  project(elimination, k, end);
  for (int round = 0; round < 2 && closeness_of(elimination, k) <= NEARLY; round++) {
    combine_exactly(elimination, k);
    project(elimination, k, end);
  }
}

/* A copy of a nearly dependent vector leaves nothing, and needs the same remainder as that. */
static void eliminate(Elimination *elimination, int64_t k, Pool *pool, Dependence *dependence) {
  reduce(elimination, k, elimination->group.count);
  const bool is_copy = !is_meant(elimination, k) && last_near(elimination, k) >= 0;
  if (is_copy) reduce(elimination, k, last_near(elimination, k));
  if (!is_meant(elimination, k)) return;
  elimination->is_basic[k] = !is_copy && member_is_free(candidate_in(elimination, k)->member);
  elimination->is_near[k] = closeness_of(elimination, k) <= NEARLY;
  if (elimination->is_near[k]) note_remainder(elimination, k, pool, dependence);
}

/* Two halves of a free variable leave nothing but their bounds. Those must then hold on their own scale, or
 * the multiplier of one could make up for what a remainder misses. */
static void note_bounds_left(Elimination *elimination, int64_t k, Pool *pool, Dependence *dependence) {
  if (elimination->is_near[k] || closeness_of(elimination, k) > EXACTLY) return;
  double *left = vector_in(elimination, elimination->left, k), largest = 0;
  for (int64_t p = 0; p < elimination->positions; p++) {
    if (elimination->kind[p] != POSITION_BOUND) left[p] = 0;
    largest = larger(largest, fabs(left[p]));
  }
  const int64_t count = dependence->count;
  if (largest > 0) note_remainder(elimination, k, pool, dependence);
  if (dependence->count == count) return;
  dependence->remainders[count].largest = dependence->remainders[count].typical = largest;
  dependence->remainders[count].closeness = 1;
}

static void eliminate_all(Elimination *elimination, Pool *scratch, Pool *pool, Dependence *dependence) {
  const int64_t count = elimination->group.count, earlier = dependence->count;
  elimination->stated = POOL_NEW(scratch, double, (elimination->positions + ENDS) * count);
  elimination->left = POOL_NEW(scratch, double, (elimination->positions + ENDS) * count);
  elimination->multiples = pool_take(scratch, count, sizeof *elimination->multiples);
  if (!elimination->stated || !elimination->left || !elimination->multiples) return;
  spread_entries(elimination);
  for (int is_free = 1; is_free >= 0; is_free--)
    for (int64_t k = 0; k < count; k++)
      if (member_is_free(candidate_in(elimination, k)->member) == is_free)
        eliminate(elimination, k, pool, dependence);
  for (int64_t k = 0; k < count && dependence->count > earlier; k++)
    note_bounds_left(elimination, k, pool, dependence);
}

/* Weighs the positions. False if the group is plainly independent, and after a failure. */
static bool needs_elimination(Elimination *elimination, Pool *scratch) {
  const Group *group = &elimination->group;
  for (int64_t e = 0; e < group->entry_count; e++) elimination->positions += opens_position(group, e);
  elimination->position = POOL_NEW(scratch, int64_t, elimination->positions);
  elimination->kind = POOL_NEW(scratch, PositionKind, elimination->positions);
  elimination->weight = POOL_NEW(scratch, double, elimination->positions);
  double(*gram)[GROUP_MEMBERS] = pool_take(scratch, group->count, sizeof *gram);
  if ((elimination->sharers ? team_agree(elimination->sharers) : scratch->team->code) != LMIN_OK)
    return false;
  weigh_positions(elimination);
  return !is_plainly_independent(elimination, gram);
}

bool group_is_independent(Group group, Team *sharers, Team *team) {
  SCRATCH_POOL(scratch, team);
  return !needs_elimination(&(Elimination){.group = group, .sharers = sharers}, &scratch);
}

void group_add_remainders(Group group, Pool *pool, Dependence *dependence) {
  SCRATCH_POOL(scratch, pool->team);
  Elimination elimination = {.group = group};
  if (needs_elimination(&elimination, &scratch)) eliminate_all(&elimination, &scratch, pool, dependence);
}
