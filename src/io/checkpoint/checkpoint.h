/* The checkpoints of one run: which file it goes on from, and how it keeps its own.
 *
 * FILE is the newest generation, and FILE.prev the one before. A file of either name that cannot be used is
 * never replaced: it is renamed to end in .unusable first. Functions are collective. */
#ifndef LMIN_IO_CHECKPOINT_CHECKPOINT_H
#define LMIN_IO_CHECKPOINT_CHECKPOINT_H

#include "io/atomic_file.h"
#include "io/checkpoint/checkpoint_file.h"
#include "solve/solve.h"

typedef struct {
  const char *path;    /* where to save, or NULL */
  const char *restart; /* what to go on from, or NULL */
  bool resume;         /* go on from `path`, if it or the generation before it is there */
  void (*warn)(void *context, const char *text);
  void *context;
} CheckpointRequest;

enum { GENERATIONS = 2 };

typedef struct {
  Team *team;
  const Model *model;
  CheckpointRequest request;
  int64_t problem;               /* the Model's fingerprint */
  bool is_unusable[GENERATIONS]; /* of request.path: it is there, and must be moved before a save */

  bool has_source; /* whether there is a checkpoint to go on from */
  char source[PATH_SIZE];
  CheckpointHeader header; /* of the source */
} Checkpoints;

/* Finds and verifies the source. Fails if one is asked for, or is there, and no generation can be used. It
 * changes no file, and allocates nothing that lasts. The request's texts must outlive the result. */
LminCode checkpoints_open(Checkpoints *checkpoints, const Model *model, CheckpointRequest request);
/* If there is a source; see solve_visit. */
LminCode checkpoints_load(const Checkpoints *checkpoints, Solve *solve);
/* After a failure, the earlier generations are as they were. */
LminCode checkpoints_save(Checkpoints *checkpoints, Solve *solve, const char *settings);

#endif /* LMIN_IO_CHECKPOINT_CHECKPOINT_H */
