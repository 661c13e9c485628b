#include "path/pdhg/costs.h"

#include <math.h>

#include "dist/machine.h"

/* The program, its libraries and MPI, before any problem. */
static const double PROGRAM_BYTES = 37 * MEGABYTE, LAUNCHED_BYTES = 3 * MEGABYTE;

/* Fitted to measured peaks. A nonzero is in the Model and in the strips, and on several ranks in the view
 * too. Columns and rows are in the iterates, the best answers and the judge. */
enum {
  NONZERO_BYTES = 16 + 12,
  SHARED_NONZERO_BYTES = 8,
  COLUMN_BYTES = 240,
  ROW_BYTES = 440,
  GHOST_BYTES = 120,
  LOADING_BYTES = 56 /* for each nonzero and cost, at the height of reading */
};

/* At the speed of a large factorisation. A step waits for memory, so it costs far more than its arithmetic.
 */
enum { NONZERO_FLOPS = 60, COLUMN_FLOPS = 100, ROW_FLOPS = 150, GHOST_FLOPS = 200 };

bool pdhg_applies(const Model *model) {
  return !shape_has_psd_block(&model->layout->shape);
}

/* As if the entries lay at random, which is about the worst. */
static double ghosts_of(const Model *model, int ranks) {
  const double rows = (double)model->rows, entries = (double)model->nonzeros / ranks;
  return rows > 0 ? fmax(0, -rows * expm1(-entries / rows) - rows / ranks) : 0;
}

double pdhg_bytes(const Model *model, int ranks) {
  const double nonzeros = (double)model->nonzeros / ranks, rows = (double)model->rows / ranks;
  const double columns = (double)model->layout->shape.coordinates / ranks;
  const double solving = (NONZERO_BYTES + (ranks > 1 ? SHARED_NONZERO_BYTES : 0)) * nonzeros +
                         COLUMN_BYTES * columns + ROW_BYTES * rows + GHOST_BYTES * ghosts_of(model, ranks);
  return PROGRAM_BYTES + (ranks > 1 ? LAUNCHED_BYTES : 0) +
         fmax(solving, LOADING_BYTES * (nonzeros + columns));
}

double pdhg_step_flops(const Model *model, int ranks) {
  return (NONZERO_FLOPS * (double)model->nonzeros + COLUMN_FLOPS * (double)model->layout->shape.coordinates +
          ROW_FLOPS * (double)model->rows) /
             ranks +
         GHOST_FLOPS * ghosts_of(model, ranks);
}
