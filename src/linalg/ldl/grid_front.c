#include "linalg/ldl/grid_front.h"

#include <math.h>

#include "dist/slices.h"
#include "linalg/lapack.h"
#include "linalg/ldl/front.h"
#include "linalg/vector.h"

enum { WIDEST_BLOCK = 64 }; /* keeps the BLAS busy; a smaller front still gives each row of the grid two */
/* On r x c ranks, each gets 1 / c of the panel by gathering, and 1 / r by broadcasts, which take twice as
 * long. So a grid is this much taller than wide. */
enum { TALLNESS = 2 };
enum { SMALLEST_SHARED = 256 }; /* order of a front */
enum { SMALLEST_TILE = 200 };   /* of a rank in a large front, in rows */

static const double GRID_EFFICIENCY = 0.7; /* of one rank's speed: what each further rank of a grid adds */
static const double PIVOT_HOP_FLOPS =
    5e4; /* the latency of a factorisation and its solves, by pivot and hop */
static const double MOVED_ENTRY_FLOPS = 200; /* the time in which a number of a panel arrives */
static const double EXCHANGE_FLOPS = 2e6;    /* the latency of the exchange, and of those of the solves */

static int grid_columns(int ranks) {
  return (int)fmax(1, sqrt((double)ranks / TALLNESS));
}

Placement front_placement(Placement squarest) {
  const int ranks = squarest.rows * squarest.columns, columns = grid_columns(ranks);
  return (Placement){squarest.first_rank, ranks / columns, columns, squarest.on_grid};
}

int front_most_ranks(int64_t width, int64_t height) {
  const double order = (double)(width + height);
  return order < SMALLEST_SHARED
             ? 1
             : (int)fmin(fmax(order / WIDEST_BLOCK, pow(order / SMALLEST_TILE, 2)), INT32_MAX);
}

double front_time(double width, double height, int ranks) {
  const double columns = grid_columns(ranks), moved = columns > 1 ? 1 / columns + 2 * columns / ranks : 1;
  const double traffic =
      PIVOT_HOP_FLOPS * log2(ranks) * width + MOVED_ENTRY_FLOPS * moved * front_entries(width, height);
  return front_flops(width, height) / (1 + GRID_EFFICIENCY * (ranks - 1)) + (ranks > 1 ? traffic : 0) +
         SENT_ENTRY_FLOPS * height * height / 2 / ranks + EXCHANGE_FLOPS;
}

static MPI_Comm open_line(const Team *team, int first, int count, int step) {
  return count > 1 ? team_select(team, first, count, step) : MPI_COMM_NULL;
}

void front_grid_open(FrontGrid *grid, const Team *team, Placement placement) {
  const int column = (team->rank - placement.first_rank) % placement.columns;
  grid->placement = placement;
  grid->row = open_line(team, team->rank - column, placement.columns, 1);
  grid->column = open_line(team, placement.first_rank + column, placement.rows, placement.columns);
}

void front_grid_close(FrontGrid *grid) {
  if (grid->row != MPI_COMM_NULL) MPI_Comm_free(&grid->row);
  if (grid->column != MPI_COMM_NULL) MPI_Comm_free(&grid->column);
}

FrontShare front_share(int width, int height, Placement placement, int place) {
  const int64_t block = (int64_t)fmin(fmax((double)(width + height) / (2 * placement.rows), 2), WIDEST_BLOCK);
  const Cycle down = {block, placement.rows, place / placement.columns},
              across = {block, placement.columns, place % placement.columns};
  return (FrontShare){width,
                      height,
                      down,
                      across,
                      (int)cycle_count(down, width),
                      (int)cycle_count(down, height),
                      (int)cycle_count(across, width),
                      (int)cycle_count(across, height)};
}

static bool holds(Cycle cycle, int64_t index) {
  return cycle_owner(cycle, index) == cycle.process;
}

int front_share_pivots(const FrontShare *share, int pivot) {
  int64_t count = 0;
  for (int64_t first = share->down.process * share->down.block; first < pivot;
       first += share->down.processes * share->down.block)
    if (holds(share->across, first)) count += span_window(first, share->down.block, pivot).count;
  return (int)count;
}

int64_t front_share_scratch(const FrontShare *share) {
  const int64_t block = share->down.block, columns = share->pivot_columns + share->below_columns;
  return block * (block + 2 * front_share_stride(share) + 2 * columns);
}

/* Within a line of the grid, which is MPI_COMM_NULL if it has one rank. */
static void broadcast(MPI_Comm line, int root, int64_t count, double *values) {
  if (line != MPI_COMM_NULL) MPI_Bcast(values, (int)count, MPI_DOUBLE, root, line);
}

static void sum_on(MPI_Comm line, int root, bool is_root, int count, double *values) {
  if (line != MPI_COMM_NULL)
    MPI_Reduce(is_root ? MPI_IN_PLACE : values, values, count, MPI_DOUBLE, MPI_SUM, root, line);
}

/* A matrix that is stored by columns. */
typedef struct {
  double *entries;
  int stride;
} Strided;

static Strided from_entry(Strided matrix, int64_t row, int64_t column) {
  return (Strided){matrix.entries + row + column * matrix.stride, matrix.stride};
}

static Strided strided(double *entries, int64_t stride) {
  return (Strided){entries, stride > 0 ? (int)stride : 1};
}

static void copy_matrix(int64_t rows, int64_t columns, Strided from, Strided to) {
  for (int64_t j = 0; j < columns; j++)
    vector_copy(rows, from.entries + j * from.stride, to.entries + j * to.stride);
}

/* One block of pivots, as this rank sees it. */
typedef struct {
  int first, width;
  int end; /* the first index below its block that may have an entry */
  int row_owner, column_owner;
  bool has_rows, has_columns;
  int row, next_row, column, next_column; /* of the panel: where it starts, and what follows it */
  int rows_after;
  Strided diagonal, after; /* in the panel, where it has the columns */
} Step;

static Step step_at(const GridFront *front, int first) {
  const FrontShare *share = &front->share;
  const int width = (int)span_window(first, share->down.block, share->width).count;
  const int end = first < front->identity ? front->identity : first + width;
  Step step = {first,
               width,
               end,
               cycle_owner(share->down, first),
               cycle_owner(share->across, first),
               holds(share->down, first),
               holds(share->across, first),
               (int)cycle_count(share->down, first),
               (int)cycle_count(share->down, end),
               (int)cycle_count(share->across, first),
               .next_column = (int)cycle_count(share->across, end)};
  const Strided panel = strided(front->panel, front_share_stride(share));
  step.rows_after = (int)front_share_stride(share) - step.next_row;
  step.diagonal = from_entry(panel, step.row, step.column);
  step.after = from_entry(panel, step.next_row, step.column);
  return step;
}

/* The grid's column that has the block makes L and M of it. */
static void eliminate_block(const GridFront *front, const Step *step, double *guards) {
  const Strided l = strided(front->scratch, step->width);
  const double *sign = front->sign + step->first;
  if (step->has_rows) {
    copy_matrix(step->width, step->width, step->diagonal, l);
    front_eliminate((DenseFront){step->width, 0, l.entries, sign},
                    guards + front_share_pivots(&front->share, step->first), NULL, true);
    copy_matrix(step->width, step->width, l, step->diagonal);
  }
  broadcast(front->grid->column, step->row_owner, (int64_t)step->width * step->width, l.entries);
  dtrsm_("R", "L", "T", "N", &step->rows_after, &step->width, &PLUS_ONE, l.entries, &l.stride,
         step->after.entries, &step->after.stride, 1, 1, 1, 1);
  for (int j = 0; j < step->width; j++)
    if (sign[j] < 0) vector_scale(step->rows_after, -1, from_entry(step->after, 0, j).entries);
}

/* A block of the rows after a step's that is also one of this rank's columns, with its places among both. */
typedef struct {
  int source, count;
  int64_t row, column;
} Crossing;

/* Goes through them. `index` starts after the step, and counts on from the width through the rows below. */
static bool next_crossing(const FrontShare *share, const Step *step, int64_t *index, Crossing *crossing) {
  while (*index < share->width + share->height) {
    const bool is_below = *index >= share->width;
    const Span block = is_below ? span_window(*index - share->width, share->down.block, share->height)
                                : span_window(*index, share->down.block, share->width);
    *index += block.count;
    if (!holds(share->across, block.first)) continue;
    *crossing = (Crossing){
        cycle_owner(share->down, block.first), (int)block.count,
        cycle_count(share->down, block.first) + (is_below ? share->pivot_rows : 0) - step->next_row,
        cycle_count(share->across, block.first) + (is_below ? share->pivot_columns : 0) - step->next_column};
    return true;
  }
  return false;
}

/* by_column gets the rows of M S that go with this rank's columns, from the ranks that have those of M. */
static void gather_columns(const GridFront *front, const Step *step, Strided by_row, double *packed,
                           Strided by_column) {
  const FrontShare *share = &front->share;
  const int sources = share->down.processes, own = share->down.process, width = step->width;
  int *counts = front->counts, *starts = counts + sources, *next = starts + sources;
  Crossing block;
  for (int source = 0; source < sources; source++) counts[source] = 0;
  for (int64_t index = step->end; next_crossing(share, step, &index, &block);)
    counts[block.source] += block.count * width;
  for (int source = 0, start = 0; source < sources; start += counts[source++])
    next[source] = starts[source] = start;
  for (int64_t index = step->end; next_crossing(share, step, &index, &block);) {
    if (block.source != own) continue;
    double *out = packed + next[own];
    copy_matrix(block.count, width, from_entry(by_row, block.row, 0), strided(out, block.count));
    for (int j = 0; j < width; j++)
      if (front->sign[step->first + j] < 0) vector_scale(block.count, -1, out + (int64_t)j * block.count);
    next[own] += block.count * width;
  }
  next[own] = starts[own];
  if (sources > 1)
    (MPI_Allgatherv)(MPI_IN_PLACE, 0, MPI_DOUBLE, packed, counts, starts, MPI_DOUBLE, front->grid->column);
  for (int64_t index = step->end; next_crossing(share, step, &index, &block);) {
    copy_matrix(block.count, width, strided(packed + next[block.source], block.count),
                from_entry(by_column, block.column, 0));
    next[block.source] += block.count * width;
  }
}

static void subtract_product(int rows, int columns, int width, Strided left, Strided right, Strided out) {
  if (rows > 0 && columns > 0)
    dgemm_("N", "T", &rows, &columns, &width, &MINUS_ONE, left.entries, &left.stride, right.entries,
           &right.stride, &PLUS_ONE, out.entries, &out.stride, 1, 1);
}

/* The same for the lower blocks of a triangle, from its local row and column with these numbers on. Each
 * block of rows adds some columns, which are taken with all rows from there down. */
static void subtract_lower(const FrontShare *share, Span rows, int first_column, int order, int width,
                           Strided left, Strided right, Strided out) {
  for (int64_t row = rows.first, column = first_column; row < span_end(rows); row += share->down.block) {
    const int64_t end = cycle_count(
        share->across, span_end(span_window(cycle_global(share->down, row), share->down.block, order)));
    subtract_product((int)(span_end(rows) - row), (int)(end - column), width,
                     from_entry(left, row - rows.first, 0), from_entry(right, column - first_column, 0),
                     from_entry(out, row, column));
    if (end > column) column = end;
  }
}

/* Makes the step's M, and starts to send it along the grid's rows. */
static Strided begin_step(const GridFront *front, const Step *step, double *guards, double *buffer,
                          MPI_Request *request) {
  const Strided by_row = strided(buffer, step->rows_after);
  if (step->has_columns && step->first >= front->identity) eliminate_block(front, step, guards);
  if (step->has_columns) copy_matrix(step->rows_after, step->width, step->after, by_row);
  if (front->grid->row != MPI_COMM_NULL)
    MPI_Ibcast(buffer, step->rows_after * step->width, MPI_DOUBLE, step->column_owner, front->grid->row,
               request);
  return by_row;
}

/* All but the first `done` of this rank's columns after the step. */
static void subtract_step(const GridFront *front, const Step *step, int done, Strided by_row,
                          Strided by_column, double *update) {
  const FrontShare *share = &front->share;
  const int column = step->next_column + done, pivot_rows = share->pivot_rows - step->next_row,
            pivot_columns = share->pivot_columns - column;
  const Strided panel = strided(front->panel, front_share_stride(share)),
                below = from_entry(by_row, pivot_rows, 0), right = from_entry(by_column, done, 0);
  subtract_lower(share, (Span){step->next_row, pivot_rows}, column, share->width, step->width, by_row, right,
                 panel);
  subtract_product(share->below_rows, pivot_columns, step->width, below, right,
                   from_entry(panel, share->pivot_rows, column));
  subtract_lower(share, (Span){0, share->below_rows}, 0, share->height, step->width, below,
                 from_entry(right, pivot_columns, 0), strided(update, share->below_rows));
}

/* NOLINTBEGIN(clang-analyzer-optin.mpi.MPI-Checker): a request passes from one round of the loop to the next
 */
void grid_front_eliminate(const GridFront *front, Span pivots, double *guards, double *update) {
  const FrontShare *share = &front->share;
  const int64_t block = share->down.block, columns = share->pivot_columns + share->below_columns;
  const Strided by_column = strided(front->scratch + block * block, columns);
  double *packed = by_column.entries + block * columns, *buffer = packed + block * columns,
         *other_buffer = buffer + block * front_share_stride(share);
  if (pivots.count == 0) return;
  MPI_Request request = MPI_REQUEST_NULL;
  Step next = step_at(front, (int)pivots.first);
  Strided next_by_row = begin_step(front, &next, guards, buffer, &request);
  for (bool has_next = true; has_next;) {
    const Step step = next;
    const Strided by_row = next_by_row;
    if (request != MPI_REQUEST_NULL) MPI_Wait(&request, MPI_STATUS_IGNORE);
    gather_columns(front, &step, by_row, packed, by_column);
    int done = 0;
    if ((has_next = step.first + step.width < span_end(pivots))) {
      next = step_at(front, step.first + step.width);
      done = next.has_columns && next.first == step.end ? next.width : 0;
      subtract_product(step.rows_after, done, step.width, by_row, by_column, next.diagonal);
      vector_swap(&buffer, &other_buffer);
      next_by_row = begin_step(front, &next, guards, buffer, &request);
    }
    subtract_step(front, &step, done, by_row, by_column, update);
  }
}
/* NOLINTEND(clang-analyzer-optin.mpi.MPI-Checker) */

/* out -= op(matrix) in */
static void subtract_image(const char *op, int rows, int columns, Strided matrix, const double *in,
                           double *out) {
  if (rows > 0 && columns > 0)
    dgemv_(op, &rows, &columns, &MINUS_ONE, matrix.entries, &matrix.stride, in, &FIRST, &PLUS_ONE, out,
           &FIRST, 1);
}

/* On the rank that has the diagonal block: its x gains `sum`, and becomes op(L)^-1 of that; so does `out`. */
static double *solve_block(const GridFront *front, const Step *step, const char *op, const double *sum,
                           double *x, double *out) {
  x += front_share_pivots(&front->share, step->first);
  vector_add(step->width, 1, sum, x);
  dtrsv_("L", op, "N", &step->width, step->diagonal.entries, &step->diagonal.stride, x, &FIRST, 1, 1, 1);
  vector_copy(step->width, x, out);
  return x;
}

static Strided rows_below(const GridFront *front) {
  return from_entry(strided(front->panel, front_share_stride(&front->share)), front->share.pivot_rows, 0);
}

void grid_front_solve_forward(const GridFront *front, double *x, double *below) {
  const FrontShare *share = &front->share;
  double *by_row = front->scratch, *by_column = by_row + share->pivot_rows;
  vector_zero(share->pivot_rows, by_row);
  for (int first = 0; first < share->width; first += (int)share->down.block) {
    const Step step = step_at(front, first);
    if (step.has_rows)
      sum_on(front->grid->row, step.column_owner, step.has_columns, step.width, by_row + step.row);
    if (!step.has_columns) continue;
    double *own =
        step.has_rows ? solve_block(front, &step, "N", by_row + step.row, x, by_column + step.column) : NULL;
    broadcast(front->grid->column, step.row_owner, step.width, by_column + step.column);
    subtract_image("N", share->pivot_rows - step.next_row, step.width, step.after, by_column + step.column,
                   by_row + step.next_row);
    for (int j = 0; own && j < step.width; j++) own[j] *= front->sign[first + j];
  }
  subtract_image("N", share->below_rows, share->pivot_columns, rows_below(front), by_column, below);
}

void grid_front_solve_backward(const GridFront *front, double *x, const double *below) {
  const FrontShare *share = &front->share;
  const int block = (int)share->down.block;
  double *by_row = front->scratch, *by_column = by_row + share->pivot_rows;
  vector_zero(share->pivot_columns, by_column);
  subtract_image("T", share->below_rows, share->pivot_columns, rows_below(front), below, by_column);
  for (int first = (share->width + block - 1) / block * block - block; first >= 0; first -= block) {
    const Step step = step_at(front, first);
    if (step.has_columns) {
      subtract_image("T", share->pivot_rows - step.next_row, step.width, step.after, by_row + step.next_row,
                     by_column + step.column);
      sum_on(front->grid->column, step.row_owner, step.has_rows, step.width, by_column + step.column);
      if (step.has_rows) solve_block(front, &step, "T", by_column + step.column, x, by_row + step.row);
    }
    if (step.has_rows) broadcast(front->grid->row, step.column_owner, step.width, by_row + step.row);
  }
}
