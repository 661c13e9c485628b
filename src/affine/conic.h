/* The standard form that the methods solve:  min <c,x> + x'Qx / 2  s.t.  A x = b,  x in K.
 *
 * A "row vector" has this rank's part of the m rows (see conic_rows.h), followed by one entry for each of its
 * boxes: the row x + partner = width, which ties a boxed scalar to its partner. A, A* and b include those
 * rows, so that a method sees a plain conic program. Functions are collective. */
#ifndef LMIN_AFFINE_CONIC_H
#define LMIN_AFFINE_CONIC_H

#include "affine/linking.h"
#include "cone/space.h"
#include "dist/forest.h"
#include "model/model.h"

typedef struct Matrix Matrix;
typedef struct Projector Projector;

typedef enum { GRAM_AUTO, GRAM_DIAGONAL, GRAM_SPARSE, GRAM_DENSE, GRAM_CG } GramKind;

typedef struct {
  GramKind kind;      /* the back end that is asked for */
  double memory;      /* bytes per rank that a factor may take */
  int64_t grid_order; /* a dense Gram matrix of at least this order goes on a grid; 0 chooses by size */
} GramOptions;

typedef struct {
  Pool pool;
  Team *team;
  Layout *layout;
  Space *space;
  Matrix *matrix; /* without the linking columns */
  Linking linking;
  /* Where the rows have owners, the columns may have moved so that few rows are common to several ranks. */
  Layout *given; /* the standard Model's layout; otherwise it is `layout` itself */
  Forest *home;  /* from a share of that to one of `layout`, or NULL */
  double *at_home;
  int64_t total_rows;   /* m */
  int64_t rows;         /* those that this rank has */
  int64_t counted_rows; /* the leading ones, which it answers for in a sum over the ranks */
  int64_t *number;      /* of each row; NULL if the rows are whole */
  Forest *halo;         /* from the ghosts to their owners; likewise */
  /* A row that many ranks have, such as a budget, is summed by all at once, and is left out of the halo. */
  int64_t common_count;
  int32_t *common_row; /* by such a row: its place on this rank, or -1 */
  double *common;      /* scratch */
  int64_t row_size;    /* of a row vector on this rank: rows + space->boxes */
  double *b, *c;
  Quadratic quadratic;
  GramOptions gram;
  bool *dependent;  /* by row: left out of every Gram matrix; set with the plain projector */
  Projector *plain; /* see conic_plain_projector */
  bool awaits_factor;
} Conic;

/* Consumes `standard`, also when it fails: a Model with equality rows and no offset, whose scalars are, in
 * global order, free ones, then ones in [0, inf), then ones in [0, u]. The rows get
 * owners only if the Model is sliced. */
LminCode conic_create(Model *standard, GramOptions gram, Conic **conic);
/* Accepts NULL. */
void conic_destroy(Conic *conic);

/* If the two have one layout and one matrix, gives `kept` the b, c and Q of `other`, and returns true. */
bool conic_take_data(Conic *kept, const Conic *other);

/* Whether any cone is curved. Otherwise it is a linear program. */
static inline bool conic_has_blocks(const Conic *conic) {
  return conic->layout->shape.block_count > 0;
}

static inline double *conic_new_row_vector(const Conic *conic, Pool *pool) {
  return POOL_NEW(pool, double, conic->row_size);
}

/* The coordinates of x in the given layout. They hold until the next call of these three. */
const double *conic_send_home(const Conic *conic, const double *x);
/* The other way: the caller fills in the vector that the first gives, and the second moves that to x. */
double *conic_open_at_home(const Conic *conic, double *x);
void conic_fetch_from_home(const Conic *conic, double *x);

/* rows = A x */
void conic_apply(const Conic *conic, const double *x, double *rows);
/* The same for the m rows alone. */
void conic_apply_rows(const Conic *conic, const double *x, double *rows);
/* x = A* y */
void conic_adjoint(const Conic *conic, const double *y, double *x);
double conic_row_dot(const Conic *conic, const double *left, const double *right);
/* Not collective. What this rank adds to that. */
double conic_row_dot_part(const Conic *conic, const double *left, const double *right);
double conic_row_norm(const Conic *conic, const double *rows);

/* s = cost - A* y, after giving the box rows of y their best values for the m others: those that leave s
 * nonnegative on each box, and b'y largest. `cost` may be NULL for zero. */
void conic_slack(const Conic *conic, const double *cost, double *y, double *s);

/* The projector of the plain metric. It is factored on first use, and the conic owns it. */
LminCode conic_plain_projector(Conic *conic, Projector **projector);
/* Only its symbolic part, after which conic->plain can be asked for its facts. */
LminCode conic_analyse(Conic *conic);

#endif /* LMIN_AFFINE_CONIC_H */
