/* A schedule of inner steps on the conic path, as a state machine. Its functions are those of PathOps. They
 * offer run->candidates what they find. */
#ifndef LMIN_PATH_CONIC_SCHEME_H
#define LMIN_PATH_CONIC_SCHEME_H

#include "path/run.h"

typedef struct {
  LminCode (*create)(Run *run, void **scheme); /* takes no iteration, so that a visit may follow */
  LminCode (*step)(void *scheme);
  LminCode (*finalise)(void *scheme);
  LminCode (*visit)(void *scheme, StateVisitor *visitor);
  void (*destroy)(void *scheme); /* accepts NULL or a half-built one */
} SchemeOps;

extern const SchemeOps admm_ipm_scheme, renegar_scheme;

#endif /* LMIN_PATH_CONIC_SCHEME_H */
