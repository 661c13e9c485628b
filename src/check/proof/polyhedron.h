/* The linear constraints of one side of a problem, whole on one rank:
 *
 *   each variable v_j in its box, and each form (M v)_i within its limits.
 *
 * Nothing here is collective. A failure to allocate is recorded in the team. */
#ifndef LMIN_CHECK_PROOF_POLYHEDRON_H
#define LMIN_CHECK_PROOF_POLYHEDRON_H

#include "dist/pool.h"
#include "linalg/enclosure.h"
#include "model/interval.h"

/* A sparse matrix by its lines, which are its rows or its columns. */
typedef struct {
  int64_t count;
  int64_t *start, *index;
  double *value;
} Lines;

/* The same matrix by the other kind of line, of which there are `count`. Indices ascend within each. */
Lines lines_transposed(const Lines *lines, int64_t count, Pool *pool);

typedef struct {
  Team *team;
  int64_t variables;
  Lines forms;
  Interval *box, *limits;
  double rounding; /* of the entries of M and the limits, as in a Statement */
  /* Powers of two, by variable and by form, that bring the entries scale_i M_ij unit_j near 1. They steer,
   * and no proof depends on their values. */
  double *unit, *scale;
  /* By variable, or NULL for none: a few dense ones, which would fill a Gram matrix. They
   * are kept where they are. That may cost the proof, and the caller may then drop the list. */
  const bool *is_aside;
} Polyhedron;

/* Sets `unit` and `scale`, from `pool`. */
void polyhedron_equilibrate(Polyhedron *polyhedron, Pool *pool);

/* Sets `is_aside`, likewise. */
void polyhedron_set_dense_variables_aside(Polyhedron *polyhedron, Pool *pool);

static inline bool polyhedron_keeps(const Polyhedron *polyhedron, int64_t variable) {
  return polyhedron->is_aside && polyhedron->is_aside[variable];
}

static inline double polyhedron_entries(const Polyhedron *polyhedron) {
  return (double)(polyhedron->forms.start[polyhedron->forms.count] + polyhedron->forms.count +
                  polyhedron->variables);
}

/* Its radius takes in the rounding of the limits too, so these may be taken for exact. */
Enclosure polyhedron_form(const Polyhedron *polyhedron, int64_t form, const Enclosure *point);
/* The largest sum of the magnitudes in a scaled form: what rounding errors are relative to. */
double polyhedron_terms(const Polyhedron *polyhedron, const Enclosure *point);

/* Where a value stands to the nearer end of a range. */
typedef struct {
  double end;
  double inward; /* 1 at a lower end, and -1 at an upper one */
  double slack;  /* rounded; negative outside, and infinite if there is no end */
} Clearance;

Clearance clearance_of(Enclosure value, Interval range);

#endif /* LMIN_CHECK_PROOF_POLYHEDRON_H */
