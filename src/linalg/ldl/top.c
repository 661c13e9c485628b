#include "linalg/ldl/top.h"

#include "linalg/vector.h"

typedef struct {
  GridFront shared;
  DenseFront whole; /* the same, if it has no grid */
  double *update, *own, *below;
} OwnFront;

static OwnFront own_front(const Top *top, int32_t f, double *x) {
  const Front *front = &top->tree.fronts[f];
  const FrontStart start = top->shared[f].start[top_own_place(top, f)];
  double *panel = top->storage + start.panel;
  const double *sign = top->sign + front->first;
  return (OwnFront){{top_share(top, f, top_own_place(top, f)), top->shared[f].grid, panel, sign, top->scratch,
                     .counts = top->counts},
                    {front->width, front->height, panel, sign},
                    top->storage + start.update,
                    x + start.pivots,
                    x + start.below};
}

static double *pack_update(const FrontShare *share, const double *update, double *outbox) {
  for (int64_t column = 0; column < share->below_columns; column++) {
    const int64_t first = cycle_count(share->down, cycle_global(share->across, column));
    vector_copy(share->below_rows - first, update + column * share->below_rows + first, outbox);
    outbox += share->below_rows - first;
  }
  return outbox;
}

void top_factor(Top *top, double *guards) {
  for (const Level *level = top->levels; level < top->levels + top->level_count; level++) {
    double *outbox = top->outbox;
    for (int32_t k = 0; k < level->count; k++) {
      const OwnFront front = own_front(top, level->fronts[k], guards);
      if (front.shared.grid)
        grid_front_eliminate(&front.shared, (Span){0, front.shared.share.width}, front.own, front.update);
      else
        front_eliminate(front.whole, front.own, front.update, false);
      outbox = pack_update(&front.shared.share, front.update, outbox);
    }
    forest_collect(level->updates, MPI_SUM, top->outbox, top->storage);
  }
}

static void solve_level(const Top *top, const Level *level, bool is_forward, double *x) {
  for (int32_t k = 0; k < level->count; k++) {
    const OwnFront front = own_front(top, level->fronts[k], x);
    if (front.shared.grid && is_forward)
      grid_front_solve_forward(&front.shared, front.own, front.below);
    else if (front.shared.grid)
      grid_front_solve_backward(&front.shared, front.own, front.below);
    else if (is_forward)
      front_solve_forward(front.whole, front.own, front.below);
    else
      front_solve_backward(front.whole, front.own, front.below);
  }
}

void top_solve(Top *top, double *x) {
  for (int32_t k = 0; k < top->level_count; k++) {
    solve_level(top, &top->levels[k], true, x);
    forest_collect(top->levels[k].rows, MPI_SUM, x + top->levels[k].below.first, x);
  }
  for (int32_t k = top->level_count - 1; k >= 0; k--) {
    forest_spread(top->levels[k].rows, x, x + top->levels[k].below.first);
    solve_level(top, &top->levels[k], false, x);
  }
}
