/* Chooses the groups of vectors that are examined. The ranks share the test that most of them pass, and all
 * ranks get the entries of the others. */
#include <stdlib.h>
#include <string.h>

#include "check/dependence_group.h"
#include "dist/random.h"
#include "dist/reduce.h"
#include "dist/slices.h"
#include "model/rows/row_sums.h"

enum {
  MOST_CANDIDATES = 1 << 14, /* vectors that are looked at */
  MOST_ENTRIES = 1 << 21,    /* in all groups */
  LARGE_GROUP = 1 << 13,     /* entries: all ranks test such a group together, and one rank any other */
  MOST_NUMBERS = 1 << 23,    /* in one group */
  MOST_WORK = 1 << 26,       /* positions * members^2 of a group of more than few */
  LENGTHS = 1024             /* longer vectors count as equally long when the candidates are chosen */
};

typedef struct {
  const Model *model;
  Side side;
  Pool scratch;
  int64_t first, count; /* the scalars of this rank, or the rows that it has */
  int64_t candidate_count;
  Candidate *candidates; /* the same on all ranks; longest first */
  int64_t *row_length;   /* for the user's columns: by row */
  int64_t *group_of;     /* by candidate: the first of its group, or -1 */
} DependenceSearch;

/* Reduced as sums, which wrap around. */
typedef struct {
  uint64_t length, pattern, values;
} Digest;

static void digest_add(Digest *digest, int64_t position, double value) {
  const double magnitude = fabs(value);
  const uint64_t place = random_bits((uint64_t)position);
  uint64_t bits = 0;
  memcpy(&bits, &magnitude, sizeof bits);
  digest->length++;
  digest->pattern += place;
  digest->values += value > 0 ? random_bits(place ^ bits) : -random_bits(place ^ bits);
}

static void digest_vectors(const DependenceSearch *search, Digest *digests) {
  const Model *model = search->model;
  const Columns *columns = &model->columns;
  const bool of_rows = search->side == SIDE_DUAL;
  for (int64_t j = 0; j < (of_rows ? columns->count : search->count); j++) {
    const int64_t coordinate = layout_global(model->layout, columns->local[j]);
    /* A curved scalar has more to its column than A shows. */
    if (!of_rows && quadratic_curves(&model->quadratic, j)) continue;
    for (int64_t k = columns->start[j]; k < columns->start[j + 1]; k++)
      digest_add(&digests[of_rows ? columns->row[k] : j],
                 of_rows ? coordinate : model_row_number(model, columns->row[k]), columns->value[k]);
  }
  if (of_rows) model_sum_row_counts(model, 3, (uint64_t *)digests);
}

/* The entries of a row with a rank-one term are not all of it, so it is left out. */
static void forget_rows_with_terms(DependenceSearch *search, Digest *digests) {
  const RankOnes *rank_ones = &search->model->rank_ones;
  int64_t *rows = POOL_NEW(&search->scratch, int64_t, rank_ones->count);
  if (!rows) return;
  for (int64_t t = 0; t < rank_ones->count; t++) rows[t] = rank_ones->terms[t].row;
  model_find_rows(search->model, rank_ones->count, rows);
  for (int64_t t = 0; t < rank_ones->count; t++)
    if (rows[t] >= 0) digests[rows[t]].length = 0;
}

static Candidate candidate_at(const DependenceSearch *search, int64_t k, Digest digest) {
  const Model *model = search->model;
  Candidate candidate = {
      .member = {.index = search->side == SIDE_PRIMAL ? search->first + k : model_row_number(model, k),
                 .twin = -1},
      .length = (int64_t)digest.length,
      .pattern = digest.pattern,
      .values = digest.values};
  if (search->side == SIDE_PRIMAL) {
    candidate.member.signs = interval_recession(model_bounds(model, k));
    candidate.limits = (Interval){model->columns.cost[k], model->columns.cost[k]};
    return candidate;
  }
  /* The multiplier of a range has either sign, but its value bends at zero, as a boxed variable stops. */
  const Interval limits = candidate.limits = model_limits(model, k);
  const bool is_range = isfinite(limits.up - limits.lo) && limits.lo != limits.up;
  if (!is_range)
    candidate.member.signs =
        (Interval){isfinite(limits.up) ? -INFINITY : 0, isfinite(limits.lo) ? INFINITY : 0};
  return candidate;
}

static int compare(uint64_t left, uint64_t right) {
  return (left > right) - (left < right);
}

/* Longest first, then by pattern. Twins become neighbours. */
static int compare_candidates(const void *left, const void *right) {
  const Candidate *a = left, *b = right;
  if (a->length != b->length) return a->length > b->length ? -1 : 1;
  if (a->pattern != b->pattern) return compare(a->pattern, b->pattern);
  const int freer = member_is_free(b->member) - member_is_free(a->member);
  if (freer != 0) return freer;
  const int by_values = compare(a->values < -a->values ? a->values : -a->values,
                                b->values < -b->values ? b->values : -b->values);
  return by_values != 0 ? by_values : compare((uint64_t)a->member.index, (uint64_t)b->member.index);
}

static LminCode list_candidates(DependenceSearch *search) {
  Team *team = search->model->team;
  Digest *digests = POOL_NEW(&search->scratch, Digest, search->count);
  Candidate *own = POOL_NEW(&search->scratch, Candidate,
                            search->count < MOST_CANDIDATES ? search->count : MOST_CANDIDATES);
  TRY(team_agree(team));
  digest_vectors(search, digests);
  if (search->side == SIDE_DUAL) forget_rows_with_terms(search, digests);
  const Span listed =
      search->side == SIDE_PRIMAL ? (Span){0, search->count} : model_counted_rows(search->model);
  const int64_t end = listed.first + listed.count;
  int64_t counts[LENGTHS + 1] = {0}, own_count = 0, taken = 0;
  for (int64_t k = listed.first; k < end; k++)
    counts[digests[k].length < LENGTHS ? digests[k].length : LENGTHS]++;
  reduce_array(team, counts, LENGTHS + 1, MPI_INT64_T, MPI_SUM);
  uint64_t too_short = LENGTHS;
  while (too_short > 1 && taken + counts[too_short] <= MOST_CANDIDATES) taken += counts[too_short--];
  for (int64_t k = listed.first; k < end && taken > 0; k++)
    if (digests[k].length > too_short) own[own_count++] = candidate_at(search, k, digests[k]);
  search->candidates =
      gather_everywhere(&search->scratch, own, own_count, sizeof *own, &search->candidate_count);
  TRY(team->code);
  qsort(search->candidates, (size_t)search->candidate_count, sizeof *own, compare_candidates);
  return LMIN_OK;
}

static bool are_twins(const Candidate *a, const Candidate *b) {
  const Interval signs = a->member.signs;
  return a->pattern == b->pattern && a->values == -b->values && isinf(signs.lo) != isinf(signs.up) &&
         signs.lo == b->member.signs.lo && signs.up == b->member.signs.up && a->limits.lo == -b->limits.up &&
         a->limits.up == -b->limits.lo;
}

/* The first of two twins stands for both. */
static void merge_twins(DependenceSearch *search) {
  Candidate *candidates = search->candidates;
  int64_t kept = 0;
  for (int64_t k = 0; k < search->candidate_count; k++) {
    candidates[kept++] = candidates[k];
    if (k + 1 < search->candidate_count && are_twins(&candidates[k], &candidates[k + 1]))
      candidates[kept - 1].member.twin = candidates[++k].member.index;
  }
  search->candidate_count = kept;
  qsort(candidates, (size_t)kept, sizeof *candidates, compare_candidates);
}

static int64_t pattern_end(const DependenceSearch *search, int64_t first) {
  int64_t end = first;
  while (end < search->candidate_count &&
         search->candidates[end].pattern == search->candidates[first].pattern)
    end++;
  return end;
}

static bool has_room(const DependenceSearch *search, int64_t members, int64_t positions, int64_t entries) {
  if (members > GROUP_MEMBERS || positions * members > MOST_NUMBERS || entries > MOST_ENTRIES) return false;
  return members <= FEW_MEMBERS ||
         (search->side == model_user_side(search->model) && positions * members * members <= MOST_WORK);
}

/* The first group takes whole patterns while it has room, and each other group has one. */
static int64_t group_end(const DependenceSearch *search, int64_t first, int64_t *entries) {
  const Candidate *candidates = search->candidates;
  int64_t end = first, positions = 0;
  *entries = 0;
  while (end < search->candidate_count && (first == 0 || end == first)) {
    const int64_t next = pattern_end(search, end), length = candidates[end].length;
    const int64_t last = end == first && next - first > FEW_MEMBERS ? first + FEW_MEMBERS : next;
    if (!has_room(search, last - first, positions + length, *entries + length * (last - end))) break;
    positions += length;
    *entries += length * (last - end);
    end = last;
    if (last < next) break;
  }
  return end;
}

/* Returns how many entries the groups have in all. */
static int64_t form_groups(DependenceSearch *search) {
  int64_t total = 0;
  for (int64_t k = 0; k < search->candidate_count; k++) search->group_of[k] = -1;
  for (int64_t first = 0, entries = 0; first < search->candidate_count;) {
    const int64_t end = group_end(search, first, &entries);
    bool has_free = false;
    for (int64_t k = first; k < end; k++) has_free |= member_is_free(search->candidates[k].member);
    if (has_free && end - first > 1 && total + entries <= MOST_ENTRIES) {
      total += entries;
      for (int64_t k = first; k < end; k++) search->group_of[k] = first;
    }
    first = pattern_end(search, end > first ? end - 1 : first);
  }
  return total;
}

static int compare_entries(const void *left, const void *right) {
  const GroupEntry *a = left, *b = right;
  if (a->group != b->group) return compare((uint64_t)a->group, (uint64_t)b->group);
  return a->position != b->position ? compare((uint64_t)a->position, (uint64_t)b->position)
                                    : compare((uint64_t)a->candidate, (uint64_t)b->candidate);
}

static bool is_bound(const DependenceSearch *search, int64_t column, int64_t row) {
  const Model *model = search->model;
  if (search->side != model_user_side(model)) return false;
  if (search->side == SIDE_PRIMAL) return search->row_length[row] == 1;
  return column < model->layout->scalars &&
         model->columns.start[column + 1] - model->columns.start[column] == 1;
}

static LminCode count_rows(DependenceSearch *search) {
  const Model *model = search->model;
  search->row_length = POOL_NEW(&search->scratch, int64_t, model->rows);
  TRY(team_agree(model->team));
  for (int64_t k = 0; k < model->columns.start[model->columns.count]; k++)
    search->row_length[model->columns.row[k]]++;
  model_sum_row_counts(model, 1, (uint64_t *)search->row_length);
  return LMIN_OK;
}

/* `candidate_of` is by vector, and counts from 1. Returns how many entries this rank has; `entries` may be
 * NULL. */
static int64_t list_entries(const DependenceSearch *search, const int64_t *candidate_of,
                            GroupEntry *entries) {
  const Columns *columns = &search->model->columns;
  const bool of_rows = search->side == SIDE_DUAL;
  int64_t count = 0;
  for (int64_t j = 0; j < (of_rows ? columns->count : search->count); j++)
    for (int64_t k = columns->start[j]; k < columns->start[j + 1]; k++) {
      const int64_t candidate = candidate_of[of_rows ? columns->row[k] : j] - 1;
      count += candidate >= 0;
      if (candidate < 0 || !entries) continue;
      const int64_t position = of_rows ? layout_global(search->model->layout, columns->local[j])
                                       : model_row_number(search->model, columns->row[k]);
      entries[count - 1] = (GroupEntry){search->group_of[candidate], position, candidate, columns->value[k],
                                        is_bound(search, j, columns->row[k])};
    }
  return count;
}

/* With all its entries counted, and none given. */
static Group group_at(const DependenceSearch *search, int64_t first) {
  Group group = {.candidates = search->candidates, .first = first};
  for (int64_t k = first; k < search->candidate_count && search->group_of[k] == first; k++) {
    group.count++;
    group.entry_count += search->candidates[k].length;
  }
  return group;
}

/* The entries of the positions that this rank tests, sorted. NULL on all ranks after a failure. */
static GroupEntry *deal_entries(DependenceSearch *search, const int64_t *candidate_of, int64_t *count) {
  Team *team = search->model->team;
  SCRATCH_POOL(scratch, team);
  *count = list_entries(search, candidate_of, NULL);
  GroupEntry *entries = POOL_NEW(team->size > 1 ? &scratch : &search->scratch, GroupEntry, *count);
  int *tester = POOL_NEW(&scratch, int, *count);
  bool *is_large = POOL_NEW(&scratch, bool, search->candidate_count);
  if (team_agree(team) != LMIN_OK) return NULL;
  list_entries(search, candidate_of, entries);
  for (int64_t k = 0; k < search->candidate_count; k++)
    is_large[k] = group_at(search, k).entry_count >= LARGE_GROUP;
  for (int64_t k = 0; k < *count; k++)
    tester[k] =
        (int)(random_bits((uint64_t)(is_large[entries[k].group] ? entries[k].position : entries[k].group)) %
              (uint64_t)team->size);
  if (team->size > 1) entries = deal_items(&search->scratch, entries, tester, *count, sizeof *entries, count);
  if (entries) qsort(entries, (size_t)*count, sizeof *entries, compare_entries);
  return entries;
}

/* Keeps only the entries of the groups that may have remainders. */
static LminCode drop_independent(DependenceSearch *search, GroupEntry *entries, int64_t *count) {
  Team *team = search->model->team;
  int *is_doubtful = POOL_NEW(&search->scratch, int, search->candidate_count);
  TRY(team_agree(team));
  for (int64_t first = 0, at = 0; first < search->candidate_count; first++) {
    Group group = group_at(search, first);
    const bool is_large = group.entry_count >= LARGE_GROUP;
    group.entries = entries + at;
    for (group.entry_count = 0; at < *count && entries[at].group == first; at++) group.entry_count++;
    if (is_large || group.entry_count > 0)
      is_doubtful[first] = !group_is_independent(group, is_large ? team : NULL, team);
  }
  reduce_array(team, is_doubtful, search->candidate_count, MPI_INT, MPI_MAX);
  int64_t kept = 0;
  for (int64_t k = 0; k < *count; k++)
    if (is_doubtful[entries[k].group]) entries[kept++] = entries[k];
  *count = kept;
  return team_agree(team);
}

static LminCode examine_groups(DependenceSearch *search, Pool *pool, Dependence *dependence) {
  Team *team = search->model->team;
  int64_t *candidate_of = POOL_NEW(&search->scratch, int64_t, search->count);
  dependence->remainders = POOL_NEW(pool, Remainder, search->candidate_count);
  int64_t *place = POOL_NEW(&search->scratch, int64_t, search->candidate_count);
  for (int64_t k = 0; place && k < search->candidate_count; k++)
    place[k] = search->candidates[k].member.index - search->first;
  if (place && search->side == SIDE_DUAL) model_find_rows(search->model, search->candidate_count, place);
  TRY(team_agree(team));
  for (int64_t k = 0; k < search->candidate_count; k++) {
    const int64_t own = place[k];
    if (search->group_of[k] >= 0 && own >= 0 && own < search->count) candidate_of[own] = k + 1;
  }
  if (search->side == SIDE_PRIMAL) TRY(count_rows(search));
  int64_t count = 0;
  GroupEntry *entries = deal_entries(search, candidate_of, &count);
  TRY(drop_independent(search, entries, &count));
  if (team->size > 1) entries = gather_everywhere(&search->scratch, entries, count, sizeof *entries, &count);
  TRY(team->code);
  if (team->size > 1) qsort(entries, (size_t)count, sizeof *entries, compare_entries);
  for (const GroupEntry *start = entries; start < entries + count && team->code == LMIN_OK;) {
    Group group = group_at(search, start->group);
    group.entries = start;
    group_add_remainders(group, pool, dependence);
    start += group.entry_count;
  }
  return team_agree(team);
}

static LminCode find(DependenceSearch *search, Pool *pool, Dependence *dependence) {
  TRY(list_candidates(search));
  merge_twins(search);
  search->group_of = POOL_NEW(&search->scratch, int64_t, search->candidate_count);
  TRY(team_agree(search->model->team));
  return form_groups(search) > 0 ? examine_groups(search, pool, dependence) : LMIN_OK;
}

LminCode dependence_find(const Model *model, Side side, Pool *pool, Dependence *dependence) {
  DependenceSearch search = {model,
                             side,
                             {.team = model->team},
                             side == SIDE_PRIMAL ? model->layout->first_scalar : 0,
                             .count = side == SIDE_PRIMAL ? model->layout->scalars : model->rows};
  *dependence = (Dependence){0, NULL};
  const LminCode code = find(&search, pool, dependence);
  pool_release(&search.scratch);
  return code;
}
