#include "presolve/chordal/ray_completion.h"

#include <math.h>

#include "dist/reduce.h"
#include "linalg/vector.h"
#include "model/factor_draft.h"
#include "presolve/chordal/completion.h"

/* Rows of norm about 1 on this grid have products and partial sums that are multiples of 2^-52 below 2. */
static const double GRID = 0x1p-26;
/* A balanced diagonal lies between 1/4 and 1. Bringing it to 1 doubles a disc's radius at most, beside its
 * centre; the centre is to be twice that. */
static const double DOMINANCE = 4;

/* Arrays go by index. V and S are those of the balanced ray. */
typedef struct {
  const CliqueTree *tree;
  double *entries;
  double *roots; /* powers of two that balance it; 0 for a row of zeros */
  double *v, *shifts;
  double *room;     /* what is left of the shift once S has the rest of each entry */
  bool *stays_fine; /* its row of V is not cut */
  FactorDraft draft;
} RayCompletion;

typedef void EntryStep(RayCompletion *ray, Position at, double *entry);

/* With `each_once`, it passes over the copies in the separators. */
static void for_entries(RayCompletion *ray, bool each_once, EntryStep *step) {
  double *entry = ray->entries;
  for (const Clique *clique = ray->tree->cliques; clique < ray->tree->cliques + ray->tree->count; clique++)
    for (int64_t q = 0; q < clique->order; q++)
      for (int64_t p = q; p < clique->order; p++, entry++)
        if (!each_once || p >= clique->separator)
          step(ray, (Position){clique->members[p], clique->members[q]}, entry);
}

static void find_root(RayCompletion *ray, Position at, double *entry) {
  if (at.i == at.j && *entry > 0 && isfinite(*entry)) ray->roots[at.i] = ldexp(2, ilogb(sqrt(*entry)));
}

/* A row of zeros stands in as the identity's, so that it makes no clique singular. */
static void balance(RayCompletion *ray, Position at, double *entry) {
  const bool is_zero = ray->roots[at.i] == 0 || ray->roots[at.j] == 0;
  *entry = is_zero ? at.i == at.j : *entry / ray->roots[at.i] / ray->roots[at.j];
}

/* Cutting moves a row by at most GRID sqrt(width) / 2, and so a product of two by twice that. */
static void reserve_room(RayCompletion *ray, Position at, double *entry) {
  (void)entry;
  if (ray->roots[at.i] == 0 || ray->roots[at.j] == 0) return;
  const double needed = DOMINANCE * GRID * sqrt((double)ray->tree->width);
  ray->room[at.i] -= needed;
  if (at.i != at.j) ray->room[at.j] -= needed;
}

static bool has_room(const RayCompletion *ray, Position at) {
  return ray->room[at.i] > 0 && ray->room[at.j] > 0;
}

static void spare_neighbours(RayCompletion *ray, Position at, double *entry) {
  (void)entry;
  if (ray->roots[at.i] > 0 && ray->roots[at.j] > 0 && !has_room(ray, at))
    ray->stays_fine[at.i] = ray->stays_fine[at.j] = true;
}

/* Each rank takes the entries whose first index is among its rows. */
static void add_rest(RayCompletion *ray, Position at, double *entry) {
  const Factors *factors = ray->draft.factors;
  if (at.i < factors->first || at.i >= factors->first + factors->count) return;
  const int64_t width = ray->tree->width, block = factors_block_of(factors, at.i),
                first = factors->first_index[block];
  const double rest = has_room(ray, at)
                          ? *entry - vector_dot(width, ray->v + at.i * width, ray->v + at.j * width)
                      : at.i == at.j ? ray->shifts[at.i]
                                     : 0,
               value = rest * ray->roots[at.i] * ray->roots[at.j];
  if (value != 0) factor_draft_add(&ray->draft, block, at.i - first, at.j - first, value);
}

static LminCode complete(RayCompletion *ray, Factors *factors) {
  Team *team = factors->team;
  const int64_t width = ray->tree->width;
  TRY(factors_resize(factors, width, 0));
  for_entries(ray, true, find_root);
  for_entries(ray, false, balance);
  complete_cliques(ray->tree, ray->entries, ray->v, ray->shifts);
  /* Ranks that round differently must not mix their rows. */
  share_bytes(team, ray->v, factors->indices * width * (int64_t)sizeof(double));
  share_bytes(team, ray->shifts, factors->indices * (int64_t)sizeof(double));
  vector_copy(factors->indices, ray->shifts, ray->room);
  for_entries(ray, true, reserve_room);
  for_entries(ray, true, spare_neighbours);
  for (int64_t k = 0; k < factors->indices * width; k++)
    if (!ray->stays_fine[k / width]) ray->v[k] = GRID * rint(ray->v[k] / GRID);
  for_entries(ray, true, add_rest);
  for (int64_t k = 0; k < factors->count * width; k++)
    factors->v[k] = ray->roots[factors->first + k / width] * ray->v[factors->first * width + k];
  return factor_draft_assemble(&ray->draft, &(Position){0, 0});
}

LminCode complete_ray(const CliqueTree *tree, double *entries, Factors *factors) {
  Pool scratch = {.team = factors->team};
  const int64_t indices = factors->indices;
  RayCompletion ray = {.tree = tree,
                       .entries = entries,
                       .roots = POOL_NEW(&scratch, double, indices),
                       .v = POOL_NEW(&scratch, double, indices * tree->width),
                       .shifts = POOL_NEW(&scratch, double, indices),
                       .room = POOL_NEW(&scratch, double, indices),
                       .stays_fine = POOL_NEW(&scratch, bool, indices),
                       .draft = factor_draft_begin(factors)};
  LminCode code = team_agree(factors->team);
  if (code == LMIN_OK) code = complete(&ray, factors);
  pool_release(&ray.draft.pool);
  pool_release(&scratch);
  return code;
}
