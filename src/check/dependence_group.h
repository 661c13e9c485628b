/* Between the two halves of dependence_find: the choice of groups, and the elimination within each. */
#ifndef LMIN_CHECK_DEPENDENCE_GROUP_H
#define LMIN_CHECK_DEPENDENCE_GROUP_H

#include "check/dependence.h"

enum { GROUP_MEMBERS = 256 };
enum { FEW_MEMBERS = 32 }; /* only the user's variables form larger groups: intercepts with one slope, say */

typedef struct {
  Member member;
  Interval limits;
  int64_t length;
  uint64_t pattern, values; /* hashes; the second changes its sign with the vector */
} Candidate;

typedef struct {
  int64_t group, position, candidate;
  double value;
  bool is_bound; /* its position is a constraint on this variable of the user's alone */
} GroupEntry;

typedef struct {
  const Candidate *candidates;
  int64_t first, count;      /* among those */
  const GroupEntry *entries; /* by position, then by candidate */
  int64_t entry_count;
} Group;

/* Whether the group is so far from any dependence that it has no remainder. With `sharers` this is
 * collective, and each of them has all the entries of some positions. A failure to allocate is recorded. */
bool group_is_independent(Group group, Team *sharers, Team *team);
/* Not collective. Appends the group's remainders, which must fit. A failure to allocate is recorded. */
void group_add_remainders(Group group, Pool *pool, Dependence *dependence);

#endif /* LMIN_CHECK_DEPENDENCE_GROUP_H */
