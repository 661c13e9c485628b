#include "presolve/psd/regroup.h"

#include <string.h>

LminCode regrouping_create(Pool *pool, const Model *from, Regrouping *regrouping) {
  *regrouping = (Regrouping){pool, from, .block_index = block_index_of(from, pool)};
  regrouping->seats = POOL_NEW(pool, Seat, regrouping->block_index.indices);
  return team_agree(from->team);
}

LminCode regrouping_seat(Regrouping *regrouping, const int64_t *leader, bool singles_as_scalars) {
  const BlockIndex *block_index = &regrouping->block_index;
  const Shape *old = &regrouping->from->layout->shape;
  Seat *seats = regrouping->seats;
  int64_t *members = POOL_NEW(regrouping->pool, int64_t, block_index->indices), groups = 0;
  for (int64_t k = 0; members && k < block_index->indices; k++)
    if (leader[k] != DROPPED) groups += members[leader[k]]++ == 0;
  Shape *shape = &regrouping->shape;
  *shape = (Shape){.scalars = old->scalars, .blocks = POOL_NEW(regrouping->pool, Block, groups)};
  TRY(team_agree(regrouping->from->team));

  for (int64_t block = 0; block < old->block_count; block++)
    for (int64_t k = block_index->first_index[block]; k < block_index->first_index[block + 1]; k++) {
      const Block *source = &old->blocks[block];
      if (leader[k] == DROPPED) {
        seats[k] = (Seat){DROPPED, 0};
      } else if (leader[k] != k) {
        seats[k] = (Seat){seats[leader[k]].block, shape->blocks[seats[leader[k]].block].order++};
      } else if (singles_as_scalars && block_is_matrix(source) && members[k] == 1) {
        seats[k] = (Seat){AS_SCALAR, shape->scalars++};
      } else {
        seats[k] = (Seat){shape->block_count, 0};
        shape->blocks[shape->block_count++] =
            (Block){source->kind, block_is_matrix(source) ? 1 : source->order, .exponent = source->exponent};
      }
    }
  shape_number(shape);
  pool_drop(regrouping->pool, members);
  return LMIN_OK;
}

int64_t regrouping_coordinate(const Regrouping *regrouping, int64_t i, int64_t j) {
  const Seat first = regrouping->seats[i], second = regrouping->seats[j];
  if (first.block == AS_SCALAR) return first.place;
  const Block *block = &regrouping->shape.blocks[first.block];
  return block->first + triangle_index(block->order, first.place, second.place);
}

int64_t regrouping_column(const Regrouping *regrouping, int64_t column) {
  const Layout *layout = regrouping->from->layout;
  if (column < layout->scalars) return layout->first_scalar + column;
  const Position at = block_index_at(&regrouping->block_index, column);
  const Seat seat = regrouping->seats[at.i];
  if (seat.block == DROPPED || regrouping->seats[at.j].block == DROPPED) return -1;
  const int64_t coordinate = regrouping_coordinate(regrouping, at.i, at.j);
  if (seat.block == AS_SCALAR || block_is_matrix(&regrouping->shape.blocks[seat.block])) return coordinate;
  const int64_t local = regrouping->from->columns.local[column];
  return coordinate + local - layout_piece_at(layout, local)->offset;
}

LminCode regrouping_assemble(Regrouping *regrouping, int64_t grid_order) {
  const Columns *columns = &regrouping->from->columns;
  Draft draft = draft_with_limits(regrouping->from, &regrouping->shape);
  for (int64_t j = 0; j < columns->count; j++) {
    const int64_t coordinate = regrouping_column(regrouping, j);
    if (coordinate >= 0) draft_add_column(&draft, columns, j, coordinate);
  }
  return draft_assemble(&draft, grid_order, &regrouping->to);
}

/* A block of `from`, and a place in it. */
typedef struct {
  const Block *block;
  int64_t place;
} Origin;

/* The origins of the indices of `to`, followed by those of its new scalars. */
static void trace_origins(const Regrouping *regrouping, int64_t *first_origin, Origin *origins) {
  const Shape *old = &regrouping->from->layout->shape, *shape = &regrouping->shape;
  for (int64_t b = 0; b < shape->block_count; b++)
    first_origin[b + 1] = first_origin[b] + block_indices(&shape->blocks[b]);
  for (int64_t b = 0; b < old->block_count; b++) {
    const int64_t first = regrouping->block_index.first_index[b];
    for (int64_t k = first; k < regrouping->block_index.first_index[b + 1]; k++) {
      const Seat seat = regrouping->seats[k];
      if (seat.block == DROPPED) continue;
      const int64_t base = seat.block == AS_SCALAR ? first_origin[shape->block_count] - old->scalars
                                                   : first_origin[seat.block];
      origins[base + seat.place] = (Origin){&old->blocks[b], k - first};
    }
  }
}

static int64_t old_coordinate(Origin first, Origin second) {
  return first.block->first + triangle_index(first.block->order, first.place, second.place);
}

static void list_old_coordinates(const Regrouping *regrouping, const int64_t *first_origin,
                                 const Origin *origins, int64_t *wanted) {
  const Layout *layout = regrouping->to->layout;
  const Origin *of_scalars = origins + first_origin[layout->shape.block_count];
  for (int64_t j = 0; j < layout->scalars; j++) {
    const int64_t added = layout->first_scalar + j - regrouping->from->layout->shape.scalars;
    wanted[j] = added < 0 ? layout->first_scalar + j : old_coordinate(of_scalars[added], of_scalars[added]);
  }
  for (const Piece *piece = layout->pieces; piece < layout->pieces + layout->piece_count; piece++) {
    const Origin *own = origins + first_origin[piece->block];
    for (int64_t k = 0; k < piece->size; k++) {
      const Position at = piece_is_psd(piece) ? piece_position(piece, k) : (Position){0, 0};
      wanted[piece->offset + k] =
          piece_is_psd(piece) ? old_coordinate(own[at.i], own[at.j]) : own->block->first + k;
    }
  }
}

LminCode regrouping_prepare(Regrouping *regrouping) {
  Team *team = regrouping->from->team;
  const int64_t size = regrouping->to->layout->size;
  SCRATCH_POOL(pool, team);
  int64_t *first_origin = POOL_NEW(&pool, int64_t, regrouping->shape.block_count + 1);
  Origin *origins = POOL_NEW(&pool, Origin, regrouping->block_index.indices);
  int64_t *wanted = POOL_NEW(&pool, int64_t, size);
  TRY(team_agree(team));
  trace_origins(regrouping, first_origin, origins);
  list_old_coordinates(regrouping, first_origin, origins, wanted);
  return transfer_create(regrouping->pool, regrouping->from->layout, wanted, size, &regrouping->transfer);
}

void regrouping_restore(const Regrouping *regrouping, const double *reduced, double *x) {
  memset(x, 0, (size_t)regrouping->from->layout->size * sizeof *x);
  transfer_push(regrouping->transfer, reduced, x);
}

void regrouping_reduce(const Regrouping *regrouping, const double *x, double *reduced) {
  transfer_pull(regrouping->transfer, x, reduced);
}
