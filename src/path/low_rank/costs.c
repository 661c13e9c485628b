#include "path/low_rank/costs.h"

#include "dist/reduce.h"
#include "path/cost.h"

static const double SHORTEST_SWEEPS = 300;      /* twice what max-cut takes on a random graph */
static const double SHORTEST_LAGRANGIAN = 2000; /* steps; a typical solve */
static const double TYPICAL_WIDTH = 16;
static const double SET_UP_BYTES = 70; /* of the graph and its ordering, for a vertex and for an entry */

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

/* A start with whole blocks is the answer of whole blocks, and worth most to them. */
LminCode low_rank_estimate(Run *run) {
  const Model *model = run->model;
  const Shape *shape = &model->layout->shape;
  const bool is_asked_for = run->settings.method == METHOD_LOW_RANK;
  const char *obstacle = shape_has_psd_block(shape) || is_asked_for ? sparse_form_obstacle(model) : "";
  if (obstacle && is_asked_for)
    return team_fail(run->team, LMIN_ERROR_INPUT,
                     "--method low-rank cannot serve this problem: %s. Leave --method out, or use splitting",
                     obstacle);
  if (obstacle) return LMIN_OK;
  const double edges = (double)reduce_count(model->team, model->columns.count);
  double vertices = (double)shape->scalars;
  for (int64_t k = 0; k < shape->block_count; k++) vertices += (double)shape->blocks[k].order;
  const double flops =
      constrains_diagonal_only(model)
          ? SHORTEST_SWEEPS * sweep_flops(vertices, edges, sizeof(float) * TYPICAL_WIDTH)
          : SHORTEST_LAGRANGIAN * lagrangian_flops(vertices, edges, (double)model->nonzeros, TYPICAL_WIDTH);
  const double set_up = SET_UP_BYTES * (vertices + edges);
  run->takes_factors = true;
  run->estimate = (Estimate){.applies = true,
                             .wastes_start = run->warm && !run->warm->factors,
                             .flops = flops / run->request.ranks,
                             .bytes = program_bytes(run->request.ranks) + set_up,
                             .least_bytes = least_before_analysis(set_up, run->request.ranks),
                             .analysis_bytes = set_up};
  return LMIN_OK;
}
