/* ADMM in epochs. After each come the radial step and the dual bound, and then the outer update: the next val
 * and sigma, or in rescaled ADMM the next metric. Functions are collective. */
#ifndef LMIN_PATH_CONIC_ADMM_EPOCHS_H
#define LMIN_PATH_CONIC_ADMM_EPOCHS_H

#include "path/conic/task.h"
#include "path/trend.h"

enum { EPOCH_STEPS = 20 };

typedef struct {
  Pool pool;
  Task *task;
  Splitting *splitting;
  bool recentres;        /* rescaled ADMM */
  bool is_due_to_update; /* the epoch ended with the run answered, so its update waits for another step */
  bool is_broken;        /* by rounding: no step can follow */
  int64_t length, steps; /* of this epoch */
  Trend trend;
  double closing_residual; /* at which the epoch ends early, if the error falls in proportion */
  double single_residual;  /* below which eigenvalues take double precision */

  double *x_start, *lift_start, *y_start; /* when the epoch began */
  double *centre;                         /* of rescaled ADMM's metric */
} Epochs;

LminCode epochs_create(Task *task, Epochs **epochs);
/* Accepts NULL. */
void epochs_destroy(Epochs *epochs);
LminCode epochs_visit(Epochs *epochs, StateVisitor *visitor);

/* Starts on the level set if a multiple of I is feasible; else, or from run->warm, on the plain form. */
void epochs_start(Epochs *epochs, int64_t first_length);

/* One iteration. True at an epoch's end: its point has been offered then, and epochs_update follows. */
bool epochs_step(Epochs *epochs);
/* Prepares the next epoch, in rescaled ADMM from now on if `recentre` says so. */
LminCode epochs_update(Epochs *epochs, bool recentre);
/* Offers the last point, and returns its error. */
double epochs_offer(Epochs *epochs);

#endif /* LMIN_PATH_CONIC_ADMM_EPOCHS_H */
