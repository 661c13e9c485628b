#include "dist/forest.h"

#include <petscsf.h>
#include <string.h>

#include "dist/petsc_session.h"

#if PETSC_VERSION_LT(3, 22, 0)
typedef PetscInt RankCount;
#else
typedef PetscMPIInt RankCount;
#endif

/* An exchange that has begun. */
typedef struct {
  bool is_spread;
  MPI_Op operation;
  MPI_Datatype item;
  const void *from;
  void *to;
} Exchange;

struct Forest {
  Pool pool;
  Team *team;
  int64_t leaves;
  PetscSFNode *nodes;
  PetscSF graph; /* NULL on one rank */
  Exchange open;
};

/* The caller fills in the nodes. */
static Forest *allocate(Team *team, int64_t roots, int64_t leaves) {
  Forest *forest = POOL_OBJECT(team, Forest);
  if (roots >= INT32_MAX || leaves >= INT32_MAX)
    team_fail(team, LMIN_ERROR_MEMORY, "rank %d would exchange over 2^31 values: use more ranks", team->rank);
  if (team->code != LMIN_OK) return forest;
  forest->team = team;
  forest->leaves = leaves;
  forest->nodes = POOL_NEW(&forest->pool, PetscSFNode, leaves);
  return forest;
}

static LminCode connect(Team *team, Forest *forest, int64_t roots) {
  TRY(team_agree(team));
  if (team->size == 1) return LMIN_OK;
  note_petsc(team, PetscSFCreate(team->comm, &forest->graph));
  if (team->code == LMIN_OK) note_petsc(team, PetscSFSetType(forest->graph, PETSCSFBASIC));
  if (team->code == LMIN_OK)
    note_petsc(team, PetscSFSetGraph(forest->graph, (PetscInt)roots, (PetscInt)forest->leaves, NULL,
                                     PETSC_USE_POINTER, forest->nodes, PETSC_USE_POINTER));
  TRY(team_agree(team));
  note_petsc(team, PetscSFSetUp(forest->graph));
  return team_agree(team);
}

LminCode forest_create(Team *team, int64_t roots, int64_t leaves, const Root *root_of, Forest **out) {
  Forest *forest = *out = allocate(team, roots, leaves);
  for (int64_t k = 0; team->code == LMIN_OK && k < leaves; k++)
    forest->nodes[k] = (PetscSFNode){root_of[k].rank, root_of[k].index};
  return connect(team, forest, roots);
}

LminCode forest_to_slices(Team *team, int64_t total, const int64_t *items, int64_t leaves, Forest **out) {
  const Span own = even_slice(total, team->rank, team->size);
  Forest *forest = *out = allocate(team, own.count, leaves);
  for (int64_t k = 0; team->code == LMIN_OK && k < leaves; k++) {
    const Root root = span_has(own, items[k]) ? (Root){team->rank, (int32_t)(items[k] - own.first)}
                                              : slice_root(total, team->size, items[k]);
    forest->nodes[k] = (PetscSFNode){root.rank, root.index};
  }
  return connect(team, forest, own.count);
}

void forest_destroy(Forest *forest) {
  if (!forest) return;
  PetscSFDestroy(&forest->graph);
  pool_release(&forest->pool);
}

/* PETSc packs and folds these two quickly. */
static MPI_Datatype item_type(size_t size) {
  MPI_Datatype item = MPI_DOUBLE;
  if (size == sizeof(double)) return item;
  const bool is_of_doubles = size % sizeof(double) == 0;
  MPI_Type_contiguous((int)(size / (is_of_doubles ? sizeof(double) : sizeof(int))),
                      is_of_doubles ? MPI_DOUBLE : MPI_INT, &item);
  MPI_Type_commit(&item);
  return item;
}

static inline void spread_alone(const Forest *forest, size_t size, const char *roots, char *leaves) {
  for (int64_t k = 0; k < forest->leaves; k++)
    memcpy(leaves + (size_t)k * size, roots + (size_t)forest->nodes[k].index * size, size);
}

static void collect_alone(const Forest *forest, MPI_Op operation, size_t size, const char *leaves,
                          char *roots) {
  for (int64_t k = 0; k < forest->leaves; k++) {
    const void *leaf = leaves + (size_t)k * size;
    void *root = roots + (size_t)forest->nodes[k].index * size;
    if (operation == MPI_REPLACE) memcpy(root, leaf, size);
    const double *from = leaf;
    double *to = root;
    for (size_t c = 0; operation != MPI_REPLACE && c < size / sizeof(double); c++)
      to[c] = operation == MPI_SUM ? to[c] + from[c] : from[c] > to[c] ? from[c] : to[c];
  }
}

void forest_begin_spread(Forest *forest, size_t size, const void *roots, void *leaves) {
  if (!forest->graph) {
    if (size == sizeof(double)) /* a size that the compiler knows makes a copy one instruction */
      spread_alone(forest, sizeof(double), roots, leaves);
    else
      spread_alone(forest, size, roots, leaves);
    return;
  }
  IN_PHASE(forest->team, PHASE_COMMUNICATION);
  forest->open = (Exchange){true, MPI_REPLACE, item_type(size), roots, leaves};
  note_petsc(forest->team, PetscSFBcastBegin(forest->graph, forest->open.item, roots, leaves, MPI_REPLACE));
}

void forest_begin_collect(Forest *forest, MPI_Op operation, size_t size, const void *leaves, void *roots) {
  if (!forest->graph) {
    collect_alone(forest, operation, size, leaves, roots);
    return;
  }
  IN_PHASE(forest->team, PHASE_COMMUNICATION);
  forest->open = (Exchange){false, operation, item_type(size), leaves, roots};
  note_petsc(forest->team, PetscSFReduceBegin(forest->graph, forest->open.item, leaves, roots, operation));
}

void forest_end(Forest *forest) {
  if (!forest->graph) return;
  IN_PHASE(forest->team, PHASE_COMMUNICATION);
  Exchange *open = &forest->open;
  note_petsc(forest->team, (open->is_spread ? PetscSFBcastEnd : PetscSFReduceEnd)(
                               forest->graph, open->item, open->from, open->to, open->operation));
  if (open->item != MPI_DOUBLE) MPI_Type_free(&open->item);
}

void forest_spread_items(Forest *forest, size_t size, const void *roots, void *leaves) {
  forest_begin_spread(forest, size, roots, leaves);
  forest_end(forest);
}

void forest_collect_items(Forest *forest, MPI_Op operation, size_t size, const void *leaves, void *roots) {
  forest_begin_collect(forest, operation, size, leaves, roots);
  forest_end(forest);
}

void forest_spread(Forest *forest, const double *roots, double *leaves) {
  forest_spread_items(forest, sizeof(double), roots, leaves);
}

void forest_collect(Forest *forest, MPI_Op operation, const double *leaves, double *roots) {
  forest_collect_items(forest, operation, sizeof(double), leaves, roots);
}

static int64_t count_far(const Team *team, PetscInt count, const PetscMPIInt *ranks, const PetscInt *starts) {
  int64_t far = 0;
  for (PetscInt k = 0; k < count; k++) far += ranks[k] == team->rank ? 0 : starts[k + 1] - starts[k];
  return far;
}

int64_t forest_far_leaves(const Forest *forest) {
  RankCount count = 0;
  const PetscMPIInt *ranks = NULL;
  const PetscInt *starts = NULL;
  if (forest->graph) PetscSFGetRootRanks(forest->graph, &count, &ranks, &starts, NULL, NULL);
  return count_far(forest->team, count, ranks, starts);
}

int64_t forest_far_copies(const Forest *forest) {
  RankCount count = 0;
  const PetscMPIInt *ranks = NULL;
  const PetscInt *starts = NULL;
  if (forest->graph) PetscSFGetLeafRanks(forest->graph, &count, &ranks, &starts, NULL);
  return count_far(forest->team, count, ranks, starts);
}
