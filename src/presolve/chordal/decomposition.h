/* A Model with a PSD block for each clique of another's. Scalars keep their numbers, and the second-order
 * blocks follow the cliques. Which of its two forms it has depends on the pattern.
 *
 *   overlaps   The cliques are submatrices of x. Each datum goes to the first clique that has its entry, and
 *              further rows tie each separator to its parent. The slack is the sum of the cliques' slacks.
 *   sums       x is the sum of the cliques. Each datum goes to all that have its entry, and the rows
 *              that state a zero outside the cliques are left out. The cliques' slacks are submatrices of
 *              the slack.
 *
 * Its rows are sliced. A rank's *entries* are the packed triangles of its slice of the cliques, one after the
 * other. Functions are collective unless they say otherwise. */
#ifndef LMIN_PRESOLVE_CHORDAL_DECOMPOSITION_H
#define LMIN_PRESOLVE_CHORDAL_DECOMPOSITION_H

#include "model/solution/solution.h"
#include "presolve/chordal/cliques.h"

/* An entry of a clique's separator, and the same of its parent. */
typedef struct {
  int64_t child, parent; /* coordinates */
  double coefficient; /* of the child, in the row that equates them; one beside the diagonal counts twice */
} Tie;

/* A coordinate of `to`, and the place in this rank's share of `from` that it stands for. */
typedef struct {
  int64_t local, coordinate;
} Copy;

typedef struct {
  const Model *from;
  CliqueTree *tree;
  Model *to;
  bool is_by_sums;
  int64_t kept_rows; /* the rows that tie follow them */
  int64_t
      *row_of; /* by sums: for each row of `from` its number in `to`, or -1. Else NULL: they keep theirs */

  Span entries;        /* as coordinates of `to` */
  int64_t *first_copy; /* by entry: its coordinate in the first clique that has it */
  bool *has_data;      /* by entry */
  Span own_ties;       /* among all, in the order of the cliques */
  Tie *ties;

  int64_t copy_count;
  Copy *copies; /* ascending by both */
} Decomposition;

/* For one that has its `tree`, with at least one clique. It has to be released even after a failure. */
LminCode decomposition_create(const Model *from, int64_t grid_order, Decomposition *decomposition);
void decomposition_release(Decomposition *decomposition);

/* Of a vector by held rows of `from`, fills in the kept ones of one by held rows of `to`. */
LminCode decomposition_keep_rows(const Decomposition *decomposition, const double *vector, double *kept);

/* Points of the two sides of `to`. Either may be NULL. */
typedef struct {
  const double *x, *y;
  bool is_ray; /* the slack then has no cost in it */
} CliquePoints;

/* Fills in a new Solution of `from`. It may be factored if the decomposition is by overlaps and all blocks
 * are PSD. V is then as wide as the largest clique; S is diagonal, and negative only where a clique is not
 * definite. For a ray, see ray_completion.c. */
LminCode decomposition_restore(const Decomposition *decomposition, CliquePoints points, Solution *solution);
/* Makes a Solution of `to` from one of `from`, which may be factored on the same terms. */
LminCode decomposition_reduce(const Decomposition *decomposition, const Solution *solution,
                              Solution **reduced);

#endif /* LMIN_PRESOLVE_CHORDAL_DECOMPOSITION_H */
