#include "dist/forest.h"

#include <petscsf.h>

#include "dist/petsc_session.h"

#if PETSC_VERSION_LT(3, 22, 0)
typedef PetscInt RankCount;
#else
typedef PetscMPIInt RankCount;
#endif

struct Forest {
  Pool pool;
  Team *team;
  PetscSF graph;
};

LminCode forest_create(Team *team, int64_t roots, int64_t leaves, const Root *root_of, Forest **out) {
  Forest *forest = *out = POOL_OBJECT(team, Forest);
  if (roots >= INT32_MAX || leaves >= INT32_MAX)
    team_fail(team, LMIN_ERROR_MEMORY, "rank %d would exchange over 2^31 values: use more ranks", team->rank);
  PetscSFNode *nodes = team->code == LMIN_OK ? POOL_NEW(&forest->pool, PetscSFNode, leaves) : NULL;
  for (int64_t k = 0; nodes && k < leaves; k++) nodes[k] = (PetscSFNode){root_of[k].rank, root_of[k].index};
  TRY(team_agree(team));
  forest->team = team;
  note_petsc(team, PetscSFCreate(team->comm, &forest->graph));
  TRY(team_agree(team));
  note_petsc(team, PetscSFSetType(forest->graph, PETSCSFBASIC));
  note_petsc(team, PetscSFSetGraph(forest->graph, (PetscInt)roots, (PetscInt)leaves, NULL, PETSC_USE_POINTER,
                                   nodes, PETSC_USE_POINTER));
  TRY(team_agree(team));
  note_petsc(team, PetscSFSetUp(forest->graph));
  return team_agree(team);
}

void forest_destroy(Forest *forest) {
  if (!forest) return;
  PetscSFDestroy(&forest->graph);
  pool_release(&forest->pool);
}

void forest_spread(Forest *forest, const double *roots, double *leaves) {
  Team *team = forest->team;
  IN_PHASE(team, PHASE_COMMUNICATION);
  note_petsc(team, PetscSFBcastBegin(forest->graph, MPI_DOUBLE, roots, leaves, MPI_REPLACE));
  note_petsc(team, PetscSFBcastEnd(forest->graph, MPI_DOUBLE, roots, leaves, MPI_REPLACE));
}

void forest_collect(Forest *forest, MPI_Op operation, const double *leaves, double *roots) {
  Team *team = forest->team;
  IN_PHASE(team, PHASE_COMMUNICATION);
  note_petsc(team, PetscSFReduceBegin(forest->graph, MPI_DOUBLE, leaves, roots, operation));
  note_petsc(team, PetscSFReduceEnd(forest->graph, MPI_DOUBLE, leaves, roots, operation));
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
  PetscSFGetRootRanks(forest->graph, &count, &ranks, &starts, NULL, NULL);
  return count_far(forest->team, count, ranks, starts);
}

int64_t forest_far_copies(const Forest *forest) {
  RankCount count = 0;
  const PetscMPIInt *ranks = NULL;
  const PetscInt *starts = NULL;
  PetscSFGetLeafRanks(forest->graph, &count, &ranks, &starts, NULL);
  return count_far(forest->team, count, ranks, starts);
}
