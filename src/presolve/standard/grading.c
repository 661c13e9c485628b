/* Scales by the right sides and the costs too. The matrix alone says nothing of how far t and 1/2 are apart
 * in the cone (t, 1/2, x), or in the matrix [t x; x 1]; that is decided by how large x must be. So b becomes
 * one more column and c one more row, each head of a rotated cone gets a factor, and geometric-mean passes
 * bring all the numbers as near to 1 as they can. */
#include "dist/reduce.h"
#include "presolve/standard/standard.h"

enum { PASSES = 200, SETTLED = STEPS_PER_OCTAVE / 64 };

/* The kinds of factor, which are found in turn. */
typedef enum { OF_ROWS, OF_SCALARS, OF_INDICES, OF_BOOSTS, FACTOR_KINDS } FactorKind;

/* Reduced as doubles. */
typedef struct {
  double logs, count;
} Pile;

typedef struct {
  const ReducedProblem *problem;
  const Standard *standard;
  const double *b;
  int64_t count[FACTOR_KINDS];
  double *logs[FACTOR_KINDS]; /* on top of the scaling so far; c follows the rows, and b the indices */
  Pile *piles;
} Grader;

static void pile_add(Pile *pile, double log) {
  pile->logs += log;
  pile->count++;
}

static void pile_column(Grader *grader, FactorKind kind, int64_t j) {
  const ReducedProblem *problem = grader->problem;
  const BlockIndex *block_index = &problem->block_index;
  const Columns *columns = &problem->model->columns;
  const Scaling scaling = grader->standard->scaling;
  double *const *logs = grader->logs;
  const bool is_scalar = j < block_index->scalars;
  const Position at = is_scalar ? (Position){0, 0} : block_index_at(block_index, j);
  const int head = is_scalar ? 0 : head_of_column(block_index, j);
  const double factor = scaling_of_column(scaling, block_index, j);
  const double own = is_scalar
                         ? logs[OF_SCALARS][j]
                         : logs[OF_INDICES][at.i] + logs[OF_INDICES][at.j] + head * logs[OF_BOOSTS][at.i];
  for (int64_t k = columns->start[j] - (problem->cost[j] != 0); k < columns->start[j + 1]; k++) {
    const bool is_cost = k < columns->start[j];
    const int64_t i = is_cost ? problem->model->rows : columns->row[k];
    if (!is_cost && problem->row_gone[i]) continue;
    const double log = log_steps(factor * (is_cost ? problem->cost[j] : columns->value[k] * scaling.row[i])) +
                       own + logs[OF_ROWS][i];
    if (kind == OF_ROWS) pile_add(&grader->piles[i], log);
    if (kind == OF_SCALARS && is_scalar) pile_add(&grader->piles[j], log);
    if (kind == OF_BOOSTS && head != 0) pile_add(&grader->piles[at.i], head * log);
    if (kind != OF_INDICES || is_scalar) continue;
    pile_add(&grader->piles[at.i], log);
    pile_add(&grader->piles[at.j], log);
  }
}

/* Returns the largest change. An entry of a block has two indices, so each takes half of its correction. */
static double balance(Grader *grader, FactorKind kind) {
  const ReducedProblem *problem = grader->problem;
  const int64_t of_b = problem->block_index.indices, of_c = problem->model->rows;
  memset(grader->piles, 0, (size_t)grader->count[kind] * sizeof(Pile));
  for (int64_t j = 0; j < problem->model->columns.count; j++)
    if (reduced_problem_has_column(problem, j)) pile_column(grader, kind, j);
  for (int64_t i = 0; i < problem->model->owners->owned && (kind == OF_ROWS || kind == OF_INDICES); i++)
    if (!problem->row_gone[i] && grader->b[i] != 0)
      pile_add(&grader->piles[kind == OF_ROWS ? i : of_b],
               log_steps(grader->b[i]) + grader->logs[OF_ROWS][i] + 2 * grader->logs[OF_INDICES][of_b]);
  if (kind == OF_ROWS) {
    model_fold_rows(problem->model, MPI_SUM, 2, (double *)grader->piles);
    reduce_array(problem->team, &grader->piles[of_c], 2, MPI_DOUBLE, MPI_SUM);
  }
  if (kind == OF_INDICES || kind == OF_BOOSTS)
    reduce_array(problem->team, grader->piles, 2 * grader->count[kind], MPI_DOUBLE, MPI_SUM);
  double change = 0;
  for (int64_t k = 0; k < grader->count[kind]; k++) {
    const Pile pile = grader->piles[k];
    const double step = pile.count > 0 ? trunc(pile.logs / pile.count / (kind == OF_INDICES ? 2 : 1)) : 0;
    grader->logs[kind][k] -= step;
    change = larger(change, fabs(step));
  }
  return change;
}

static void adopt(const Grader *grader, Standard *standard, double *b) {
  const ReducedProblem *problem = standard->problem;
  const int64_t rows = problem->model->rows, indices = problem->block_index.indices;
  for (int64_t i = 0; i < rows; i++) {
    const double factor = power_of_steps(grader->logs[OF_ROWS][i]);
    standard->scaling.row[i] *= factor;
    if (!problem->row_gone[i]) b[i] *= factor;
  }
  for (int64_t j = 0; j < problem->block_index.scalars; j++)
    standard->scaling.scalar[j] *= power_of_steps(grader->logs[OF_SCALARS][j]);
  for (int64_t k = 0; k < indices; k++) {
    standard->scaling.index[k] *= power_of_steps(grader->logs[OF_INDICES][k]);
    standard->scaling.boost[k] = power_of_steps(grader->logs[OF_BOOSTS][k]);
  }
  standard->primal_unit = power_of_steps(-2 * grader->logs[OF_INDICES][indices]);
  standard->dual_unit = power_of_steps(-grader->logs[OF_ROWS][rows]);
}

LminCode standard_grade(Standard *standard, double *b) {
  const ReducedProblem *problem = standard->problem;
  const BlockIndex *block_index = &problem->block_index;
  SCRATCH_POOL(pool, problem->team);
  Grader grader = {problem, standard, b,
                   .count = {problem->model->rows + 1, block_index->scalars, block_index->indices + 1,
                             block_index->indices}};
  int64_t most = 0;
  for (FactorKind kind = 0; kind < FACTOR_KINDS; kind++) {
    grader.logs[kind] = POOL_NEW(&pool, double, grader.count[kind]);
    if (grader.count[kind] > most) most = grader.count[kind];
  }
  grader.piles = POOL_NEW(&pool, Pile, most);
  TRY(team_agree(problem->team));
  double change = INFINITY;
  for (int pass = 0; pass < PASSES && change > SETTLED; pass++) {
    change = 0;
    for (FactorKind kind = 0; kind < FACTOR_KINDS; kind++) change = larger(change, balance(&grader, kind));
    change = reduce_max(problem->team, change);
  }
  adopt(&grader, standard, b);
  return LMIN_OK;
}

static bool has_parabola(const ReducedProblem *problem, int64_t p) {
  const BlockIndex *block_index = &problem->block_index;
  const Layout *layout = problem->model->layout;
  const Columns *columns = &problem->model->columns;
  const Block *block = &layout->shape.blocks[layout->pieces[p].block];
  if (!block_is_matrix(block) || block->order == 2) return block_heads(block) != 1;
  for (int64_t j = block_index->first_column[p]; j < block_index->first_column[p + 1]; j++) {
    const bool is_constant = columns->start[j] == columns->start[j + 1];
    if (is_constant && block_index_weight(block_index, j) == 1) return true;
  }
  return false;
}

bool standard_may_be_graded(const ReducedProblem *problem) {
  bool found = false;
  for (int64_t p = 0; p < problem->model->layout->piece_count && !found; p++)
    found = has_parabola(problem, p);
  return reduce_any(problem->team, found);
}
