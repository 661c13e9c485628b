#include "path/pdhg/plan.h"

#include "cone/vector_cone.h"
#include "dist/reduce.h"
#include "model/describe.h"
#include "path/cost.h"

/* Fitted to measured peaks. */
static const double NONZERO_BYTES = 16 + 12;  /* in the Model, and in the column blocks */
static const double VIEWED_NONZERO_BYTES = 8; /* on several ranks, also in the view */
static const double COLUMN_BYTES = 240;       /* in the iterates, the candidates and the judge */
static const double ROW_BYTES = 440;          /* likewise */
static const double GHOST_BYTES = 150; /* for a row that another rank owns, in the judge and in the steps */
static const double PLACED_BYTES = 32; /* on several ranks, for a column or row that may be placed anew */
static const double CONE_BYTES = 420;  /* its piece of the layout, and its place in the judge */
static const double LISTED_CONE_BYTES = 80; /* on every rank: its order, its first coordinate and its owner */
static const double QUADRATIC_BYTES =
    48; /* for an entry of Q's triangle: twice in the Model, and twice scaled */
static const double LOADING_BYTES = 56; /* for a nonzero and a cost, at the height of reading */

/* Fitted to measured steps, which wait for memory, and so cost far more than their arithmetic. */
static const double NONZERO_FLOPS = 60;
static const double COLUMN_FLOPS = 100;
static const double ROW_FLOPS = 150;

static const double SHORTEST_TRIAL = 500; /* steps; fewer show no trend */
static const double TYPICAL_STEPS = 5000; /* of a solve, to the order of magnitude */

/* As if the entries lay at random, which is about the worst. */
static double ghosts_of(const Model *model, int ranks) {
  const double rows = (double)model->rows, entries = (double)model->nonzeros / ranks;
  return rows > 0 ? fmax(0, -rows * expm1(-entries / rows) - rows / ranks) : 0;
}

double pdhg_loading_bytes(const Model *model, int ranks) {
  return program_bytes(ranks) +
         LOADING_BYTES * (double)(model->nonzeros + model->layout->shape.coordinates) / ranks;
}

double pdhg_least_bytes(Run *run, int ranks) {
  const Model *model = run->model;
  const Shape *shape = &model->layout->shape;
  const double nonzeros = (double)model->nonzeros, columns = (double)shape->coordinates;
  const double shared =
      (NONZERO_BYTES + (ranks > 1 ? VIEWED_NONZERO_BYTES : 0)) * nonzeros + COLUMN_BYTES * columns +
      ROW_BYTES * (double)model->rows + (ranks > 1 ? PLACED_BYTES : 0) * (columns + (double)model->rows) +
      CONE_BYTES * (double)shape->block_count + QUADRATIC_BYTES * (double)model->quadratic.nonzeros;
  return fmax(program_bytes(ranks) + shared / ranks + GHOST_BYTES * ghosts_of(model, ranks) +
                  LISTED_CONE_BYTES * (double)shape->block_count,
              pdhg_loading_bytes(model, ranks));
}

/* A step sends each ghost to its owner, and back. */
double pdhg_step_time(const Model *model, int ranks) {
  const Shape *shape = &model->layout->shape;
  double flops = NONZERO_FLOPS * (double)(model->nonzeros + model->quadratic.nonzeros) +
                 COLUMN_FLOPS * (double)shape->coordinates + ROW_FLOPS * (double)model->rows;
  for (int64_t k = 0; k < shape->block_count; k++)
    flops += block_is_symmetric(&shape->blocks[k]) ? 0 : ROOT_SEARCH_FLOPS;
  return work_time((Work){flops, .bytes = 2 * sizeof(double) * ghosts_of(model, ranks), .reductions = 1},
                   ranks);
}

double pdhg_time(Run *run, int ranks) {
  return TYPICAL_STEPS * pdhg_step_time(run->model, ranks);
}

LminCode pdhg_estimate(Run *run) {
  const int ranks = run->request.ranks;
  const double bytes = broadcast_value(run->team, pdhg_least_bytes(run, ranks));
  run->estimate =
      (Estimate){.applies = !shape_has_psd_block(&run->model->layout->shape),
                 .is_analysed = true,
                 .flops = broadcast_value(run->team, SHORTEST_TRIAL * pdhg_step_time(run->model, ranks)),
                 .bytes = bytes,
                 .least_bytes = bytes};
  run->is_planned = true;
  if (run->estimate.applies || run->settings.method != METHOD_PDHG) return LMIN_OK;
  return team_fail(run->team, LMIN_ERROR_ARGUMENT, "--method pdhg cannot serve a problem with a PSD block");
}

void pdhg_describe(Run *run) {
  const int ranks = run->request.ranks;
  run_note(run, "layout      %s; about %s and %s a rank", counted(ranks, "rank").text,
           counted((run->model->layout->shape.coordinates + ranks - 1) / ranks, "column").text,
           counted((run->model->rows + ranks - 1) / ranks, "row").text);
}

void pdhg_describe_halo(Run *run, const Saddle *saddle) {
  const RowOwners *owners = saddle->matrix.owners;
  if (!owners->halo) return;
  const double sent =
      sizeof(double) * (double)(forest_far_leaves(owners->halo) + forest_far_copies(owners->halo));
  const double most = reduce_max(run->team, sent), mean = reduce_sum(run->team, sent) / run->team->size;
  if (saddle->placement && !saddle->is_placed_by_graph)
    run_note(run, "placement   the columns with one entry are spread over the ranks");
  else if (saddle->placement)
    run_note(run, "placement   by the graph; in the given order a rank would send %.0f bytes in a step",
             2 * sizeof(double) * reduce_sum(run->team, (double)saddle->owners->ghosts) / run->team->size);
  run_note(run, "halo        a rank sends %.0f bytes in a step, and the busiest %.0f", mean, most);
}
