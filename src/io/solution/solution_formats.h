/* The two formats of a solution. Both hold the same list of parts. All functions are collective. */
#ifndef LMIN_IO_SOLUTION_SOLUTION_FORMATS_H
#define LMIN_IO_SOLUTION_SOLUTION_FORMATS_H

#include "model/field.h"

enum { SOLUTION_VERSION = 1 };

/* A field of the point or of the ray, under its name in a file. */
typedef struct {
  Field field;
  bool is_ray;
  bool is_read;
} Part;

typedef struct {
  const Model *model;
  LminStatus status;
  double objective, bound; /* NaN if unknown */
  const Fields *fields;
  int64_t count;
  Part *parts; /* one for each field, then those of the ray */
} Contents;

static inline double *part_vector(const Part *part, const Solution *solution) {
  return part->is_ray ? solution->ray : solution->point[part->field.side];
}

static inline bool parts_share_a_vector(const Part *left, const Part *right) {
  return left->is_ray == right->is_ray && left->field.side == right->field.side;
}

/* Not collective. NULL if there is none of this name. */
Part *contents_find(const Contents *contents, const char *name);

const char *solution_status_word(LminStatus status);
/* LMIN_UNSOLVED for an unknown word. */
LminStatus solution_status_of(const char *word);

LminCode solution_write_hdf5(const Contents *contents, const Solution *solution, const char *path);
LminCode solution_write_text(const Contents *contents, const Solution *solution, const char *path);

/* These fill in the status and the solution's values. is_read is set on the ranks that read a part. */
LminCode solution_read_hdf5(Contents *contents, Solution *solution, const char *path);
LminCode solution_read_text(Contents *contents, Solution *solution, const char *path);

/* Sets share[coordinates[k]] = values[k], on whichever rank owns it. */
LminCode solution_push(const Model *model, const int64_t *coordinates, const double *values, int64_t count,
                       double *share);

#endif /* LMIN_IO_SOLUTION_SOLUTION_FORMATS_H */
