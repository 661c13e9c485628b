/* AdmmIpm 1 and 2: splitting in epochs. After each epoch come the radial step and the bound, and then the
 * next val and sigma (ADMM), or the next metric (rescaled ADMM). Functions are collective. */
#ifndef LMIN_PATH_CONIC_ADMM_EPOCHS_H
#define LMIN_PATH_CONIC_ADMM_EPOCHS_H

#include "path/conic/task.h"
#include "path/trend.h"

enum { EPOCH_STEPS = 20 };

typedef struct {
  Pool pool;
  Task *task;
  Splitting *splitting;
  bool recentres;      /* rescaled ADMM */
  bool is_due_to_turn; /* the epoch ended with the run answered, so its turn waits for a step that needs it */
  bool is_broken;      /* by rounding: no step can follow */
  int64_t length, steps; /* of this epoch */
  Trend trend;
  double closing_residual; /* at which the error should have reached the tolerance, so that the epoch ends
                              early */
  double single_residual;  /* below which eigenvalues take double precision */

  double *x_start, *lift_start, *y_start; /* when the epoch began */
  double *centre;                         /* of rescaled ADMM's metric */
} Epochs;

LminCode epochs_create(Task *task, Epochs **epochs);
/* Accepts NULL. */
void epochs_destroy(Epochs *epochs);
LminCode epochs_visit(Epochs *epochs, StateVisitor *visitor);

/* Starts on the level-set problem if a multiple of the identity is feasible, and else on the plain form, from
 * run->warm if there is one. */
void epochs_start(Epochs *epochs, int64_t first_length);

/* One iteration. Returns true at the end of an epoch: its point has been handed in then, and epochs_turn
 * follows. */
bool epochs_step(Epochs *epochs);
/* Prepares the next epoch, in rescaled ADMM from now on if `recentre` says so. */
LminCode epochs_turn(Epochs *epochs, bool recentre);
/* Hands in the last point, and returns its error. */
double epochs_harvest(Epochs *epochs);

#endif /* LMIN_PATH_CONIC_ADMM_EPOCHS_H */
