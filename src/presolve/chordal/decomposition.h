/* A Model with a PSD block for each clique of another's. Scalars keep their numbers, and the second-order
 * blocks follow the cliques. The tree says which form it has.
 *
 *   tied       The cliques are submatrices of x. Each datum goes to the first clique that has its entry, and
 *              further rows tie each separator to its parent. The slack is the sum of the cliques' slacks.
 *   summed     x is the sum of the cliques. Each datum goes to all that have its entry, and the rows
 *              that state a zero outside the cliques are left out. The cliques' slacks are submatrices of
 *              the slack.
 *   dual       It is the dual problem, with the slack as the sum of the cliques: see dual_form.h.
 *
 * Its rows are sliced. A rank's *entries* are the packed triangles of its slice of the cliques, one after the
 * other. Functions are collective unless they say otherwise. */
#ifndef LMIN_PRESOLVE_CHORDAL_DECOMPOSITION_H
#define LMIN_PRESOLVE_CHORDAL_DECOMPOSITION_H

#include "model/solution/solution.h"
#include "model/transfer.h"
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

/* Of a block of the dual form. */
typedef struct {
  int64_t first, separator;
} BlockRows;

typedef struct {
  const Model *from;
  CliqueTree *tree;
  Model *to;
  CliqueForm form;
  int64_t kept_rows; /* the rows that tie follow them */
  int64_t *row_of; /* summed: for each row of `from` its number in `to`, or -1. Else NULL: they keep theirs */
  BlockRows *block_rows; /* dual: by block of `to`, and one more for the scalars of `from` */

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

/* Not collective. The side of `to` that holds a side of `from`, and the other way round. */
static inline Side decomposition_side(const Decomposition *decomposition, Side side) {
  return decomposition->form == CLIQUES_DUAL ? other_side(side) : side;
}

/* Not collective. The first copy of a place in this rank's share of `from`, or NULL. */
const Copy *decomposition_copy_of(const Decomposition *decomposition, int64_t local);
/* Between a share of `to`, and this rank's entries. */
LminCode decomposition_entries_transfer(const Decomposition *decomposition, Pool *pool, Transfer **transfer);
/* cost_weight c - A*y, for each of this rank's columns of a Model that may be sliced. */
LminCode slack_by_column(const Model *model, double cost_weight, const double *y, double *slack);

/* Of a vector by held rows of `from`, fills in the kept ones of one by held rows of `to`. */
LminCode decomposition_keep_rows(const Decomposition *decomposition, const double *vector, double *kept);

/* The points of `to` that hold the x and the y of `from`. Either may be NULL. */
typedef struct {
  const double *x, *y;
  bool is_ray; /* the slack then has no cost in it */
} CliquePoints;

/* Fills in a new Solution of `from`. It may be factored unless the form is summed. V is then as wide as the
 * largest clique; S is diagonal, and negative only where a clique is not definite. For a ray, see
 * ray_completion.c. */
LminCode decomposition_restore(const Decomposition *decomposition, CliquePoints points, Solution *solution);
/* Makes a Solution of `to` from one of `from`, which may be factored on the same terms. */
LminCode decomposition_reduce(const Decomposition *decomposition, const Solution *solution,
                              Solution **reduced);

#endif /* LMIN_PRESOLVE_CHORDAL_DECOMPOSITION_H */
