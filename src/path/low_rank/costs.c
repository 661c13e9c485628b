#include "path/low_rank/costs.h"

#include <math.h>

#include "dist/reduce.h"

/* Iterations of a typical solve, and a typical rank. */
static const double TYPICAL_SWEEPS = 1500, TYPICAL_RANK = 16;
/* Splitting ends in about 12 Newton steps of 35 n^3 a block and a dense Schur complement, or in about 300
 * steps of its first algorithm, of 10 n^3. */
static const double NEWTON_STEPS = 12, NEWTON_CUBES = 35, SPLITTING_STEPS = 300, SPLITTING_CUBES = 10;
/* It holds at least so many doubles for each entry of a block. */
static const double SPLITTING_COPIES = 20;

/* Splitting is surer, and ends nearer the optimum. It keeps what it solves in about a second, and whatever
 * the low-rank path is not so many times cheaper for. */
static const double QUICK_FLOPS = 2e10, LEAST_GAIN = 5;

/* A byte of a row that is gathered costs about a flop, and a row has some work of its own. */
double sweep_flops(double vertices, double edges, double row_bytes) {
  return 2 * edges * (row_bytes + 30) + vertices * (2 * row_bytes + 200);
}

/* A step gathers each edge's rows three times, passes some 30 times over V, and 10 times over the terms. */
double lagrangian_flops(double vertices, double edges, double terms, double rank) {
  return 3 * sweep_flops(vertices, edges, sizeof(double) * rank) + 100 * vertices * rank + 400 * terms;
}

/* Whether the constraints touch only the diagonal, as those that sweeps can keep do. */
static bool constrains_diagonal_only(const Model *model) {
  const Columns *columns = &model->columns;
  const Piece *piece = model->layout->pieces;
  bool touches_edge = false;
  for (int64_t j = 0; j < columns->count && !touches_edge; j++) {
    const int64_t terms = columns->start[j + 1] - columns->start[j];
    touches_edge = terms > 1;
    if (terms != 1 || j < model->layout->scalars) continue;
    while (columns->local[j] >= piece->offset + piece->size) piece++;
    const Position at = piece_position(piece, columns->local[j] - piece->offset);
    touches_edge = at.i != at.j;
  }
  return !reduce_any(model->team, touches_edge) && model->nonzeros <= 2 * model->rows;
}

PathCosts low_rank_costs(const Model *model, const Settings *settings, int ranks) {
  const Shape *shape = &model->layout->shape;
  if (!shape_has_psd_block(shape)) return (PathCosts){INFINITY, 0, true, false};
  const double m = (double)model->rows, edges = (double)reduce_count(model->team, model->columns.count);
  double vertices = (double)shape->scalars, squares = 0, cubes = 0;
  for (int64_t k = 0; k < shape->block_count; k++) {
    const double n = shape->blocks[k].kind == BLOCK_PSD ? (double)shape->blocks[k].order : 0;
    vertices += n, squares += n * n, cubes += n * n * n;
  }
  const double splitting =
      fmin(NEWTON_STEPS * (NEWTON_CUBES * cubes + m * m * m / 3), SPLITTING_STEPS * SPLITTING_CUBES * cubes);
  const bool splitting_fits = SPLITTING_COPIES * sizeof(double) * squares / ranks <= settings->memory;
  if (sparse_form_obstacle(model)) return (PathCosts){INFINITY, splitting, splitting_fits, false};
  const bool has_sweeps = constrains_diagonal_only(model);
  const double low_rank = has_sweeps
                              ? TYPICAL_SWEEPS * sweep_flops(vertices, edges, sizeof(float) * TYPICAL_RANK)
                              : TYPICAL_LAGRANGIAN_STEPS *
                                    lagrangian_flops(vertices, edges, (double)model->nonzeros, TYPICAL_RANK);
  return (PathCosts){low_rank, splitting, splitting_fits, has_sweeps};
}

/* A start with whole blocks is the answer of a splitting run, and worth most to another. */
bool low_rank_is_cheaper(const Model *model, const Solution *warm, const Settings *settings, int ranks) {
  const PathCosts costs = low_rank_costs(model, settings, ranks);
  if (isinf(costs.low_rank) || !costs.splitting_fits) return isfinite(costs.low_rank);
  if (warm && !warm->factors) return false;
  return costs.splitting > QUICK_FLOPS && LEAST_GAIN * costs.low_rank < costs.splitting;
}
