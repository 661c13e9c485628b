/* Modellers write t s >= |x|^2 as the quadratic cone (t + s, t - s, 2x). Where t dwarfs s, all that is known
 * of s is then a difference of huge numbers. A block is turned by 45 degrees if that halves its entries in A:
 *
 *   quadratic   x[0] = h[0] / 2 + h[1],  x[partner] = h[0] / 2 - h[1],  with h in a rotated cone
 *   order 2     X = P H P with P = [1 1; 1 -1]
 *
 * All factors are powers of two. The partner changes places with the second coordinate. */
#include "dist/reduce.h"
#include "presolve/basis/basis.h"

enum { TURNED = 3 };

/* Some coordinates of a block, and what becomes of them. */
typedef struct {
  int64_t count, index[TURNED];
  double columns[TURNED][TURNED]; /* the new ones from the old */
  double restore[TURNED][TURNED], reduce[TURNED][TURNED];
} Turn;

static Turn turn_of(const Piece *piece, int64_t partner) {
  if (!piece_is_psd(piece))
    return (Turn){2, {0, partner}, {{0.5, 0.5}, {1, -1}}, {{0.5, 1}, {0.5, -1}}, {{1, 1}, {0.5, -0.5}}};
  return (Turn){3,
                {0, 1, 2},
                {{1, 2, 1}, {1, 0, -1}, {1, -2, 1}},
                {{1, 2, 1}, {1, 0, -1}, {1, -2, 1}},
                {{0.25, 0.5, 0.25}, {0.25, 0, -0.25}, {0.25, -0.5, 0.25}}};
}

static int64_t turned_index(const Piece *piece, int64_t partner, int64_t index) {
  if (piece_is_psd(piece) || partner == 0) return index;
  return index == partner ? 1 : index == 1 ? partner : index;
}

static double combine(const double weights[TURNED], const double values[TURNED]) {
  return (double)((long double)weights[0] * values[0] + weights[1] * values[1] + weights[2] * values[2]);
}

/* The stored columns of one piece. */
typedef struct {
  const Model *model;
  const Piece *piece;
  int64_t first, end;
} PieceColumns;

/* Returns how many entries of A the turned columns have, and adds them to the draft if there is one. `old`
 * has the column for each of the turn's coordinates, or -1. */
static int64_t turn_columns(const PieceColumns *part, const Turn *turn, const int64_t old[TURNED],
                            Draft *draft) {
  const Columns *columns = &part->model->columns;
  const int64_t origin = part->model->layout->shape.blocks[part->piece->block].first;
  int64_t next[TURNED] = {0}, end[TURNED] = {0}, count = 0;
  double values[TURNED] = {0};
  for (int64_t k = 0; k < turn->count; k++) {
    if (old[k] < 0) continue;
    next[k] = columns->start[old[k]];
    end[k] = columns->start[old[k] + 1];
    values[k] = columns->cost[old[k]];
  }
  for (int64_t row = OBJECTIVE_ROW; row < INT64_MAX;) {
    for (int64_t k = 0; k < turn->count; k++) {
      const double value = combine(turn->columns[k], values);
      count += value != 0 && row != OBJECTIVE_ROW;
      if (draft && value != 0) draft_add_entry(draft, (Entry){row, origin + k, value, 0});
    }
    row = INT64_MAX;
    for (int64_t k = 0; k < turn->count; k++)
      if (next[k] < end[k] && columns->row[next[k]] < row) row = columns->row[next[k]];
    for (int64_t k = 0; k < turn->count; k++)
      values[k] = next[k] < end[k] && columns->row[next[k]] == row ? columns->value[next[k]++] : 0;
  }
  return count;
}

static int64_t index_at(const PieceColumns *part, int64_t column) {
  return part->model->columns.local[column] - part->piece->offset;
}

static void find_old_columns(const PieceColumns *part, const Turn *turn, int64_t old[TURNED]) {
  for (int64_t k = 0; k < TURNED; k++) old[k] = -1;
  for (int64_t j = part->first; j < part->end; j++)
    for (int64_t k = 0; k < turn->count; k++)
      if (index_at(part, j) == turn->index[k]) old[k] = j;
}

static int64_t find_partner(const PieceColumns *part) {
  const int64_t *start = part->model->columns.start;
  const Block *block = &part->model->layout->shape.blocks[part->piece->block];
  const Turn turn = turn_of(part->piece, 1);
  if (block_is_matrix(block) && block->order == 2 && !part->piece->tile.grid) {
    int64_t old[TURNED];
    find_old_columns(part, &turn, old);
    const int64_t entries = start[part->end] - start[part->first];
    return entries > 0 && 2 * turn_columns(part, &turn, old, NULL) <= entries;
  }
  if (block_heads(block) != 1 || part->first == part->end || index_at(part, part->first) > 0) return 0;
  const int64_t length = start[part->first + 1] - start[part->first];
  for (int64_t j = part->first + 1; j < part->end && length > 0; j++)
    if (start[j + 1] - start[j] == length &&
        turn_columns(part, &turn, (int64_t[]){part->first, j, -1}, NULL) == length)
      return index_at(part, j);
  return 0;
}

/* The draft has the piece's entries from `*next` on. Those that stay are moved down to `*kept`. */
static void keep_unturned(const PieceColumns *part, int64_t partner, Draft *draft, int64_t *next,
                          int64_t *kept) {
  const Columns *columns = &part->model->columns;
  for (int64_t j = part->first; j < part->end; j++) {
    const int64_t index = index_at(part, j),
                  end = *next + (columns->cost[j] != 0) + columns->start[j + 1] - columns->start[j];
    const bool stays = partner == 0 || (!piece_is_psd(part->piece) && index != 0 && index != partner);
    for (; *next < end; ++*next) {
      if (!stays) continue;
      draft->entries[*kept] = draft->entries[*next];
      draft->entries[(*kept)++].coordinate += turned_index(part->piece, partner, index) - index;
    }
  }
}

static PieceColumns columns_of(const BlockIndex *block_index, int64_t p) {
  return (PieceColumns){block_index->model, &block_index->model->layout->pieces[p],
                        block_index->first_column[p], block_index->first_column[p + 1]};
}

static void turn_draft(const Basis *basis, const BlockIndex *block_index, Draft *draft) {
  const Layout *layout = basis->from->layout;
  int64_t next = 0;
  while (next < draft->entry_count && draft->entries[next].coordinate < layout->shape.scalars) next++;
  int64_t kept = next;
  for (int64_t p = 0; p < layout->piece_count; p++) {
    const PieceColumns part = columns_of(block_index, p);
    keep_unturned(&part, basis->partner[part.piece->block], draft, &next, &kept);
  }
  draft->entry_count = kept;
  for (int64_t p = 0; p < layout->piece_count; p++) {
    const PieceColumns part = columns_of(block_index, p);
    if (basis->partner[part.piece->block] == 0) continue;
    const Turn turn = turn_of(part.piece, basis->partner[part.piece->block]);
    int64_t old[TURNED];
    find_old_columns(&part, &turn, old);
    turn_columns(&part, &turn, old, draft);
  }
  for (int64_t block = 0; block < layout->shape.block_count; block++)
    if (basis->partner[block] > 0 && !block_is_matrix(&draft->shape.blocks[block]))
      draft->shape.blocks[block].kind = BLOCK_ROTATED;
}

LminCode turned_cones_draft(Basis *basis, Draft *draft) {
  const Model *model = basis->from;
  const Layout *layout = model->layout;
  if (layout->shape.block_count == 0) return LMIN_OK;
  const BlockIndex block_index = block_index_of(model, basis->pool);
  basis->partner = POOL_NEW(basis->pool, int64_t, layout->shape.block_count);
  TRY(team_agree(model->team));
  bool found = false;
  for (int64_t p = 0; p < layout->piece_count; p++) {
    const PieceColumns part = columns_of(&block_index, p);
    found |= (basis->partner[part.piece->block] = find_partner(&part)) > 0;
  }
  if (!reduce_any(model->team, found)) return LMIN_OK;
  reduce_array(model->team, basis->partner, layout->shape.block_count, MPI_INT64_T, MPI_MAX);
  *draft = draft_from_model(model);
  TRY(team_agree(model->team));
  turn_draft(basis, &block_index, draft);
  return LMIN_OK;
}

static void swap_partner(const Piece *piece, int64_t partner, double *entries) {
  const int64_t other = turned_index(piece, partner, 1);
  const double second = entries[1];
  entries[1] = entries[other];
  entries[other] = second;
}

void turned_cones_map(const Basis *basis, bool restoring, double *x) {
  const Layout *layout = basis->from->layout;
  for (const Piece *piece = layout->pieces; piece < layout->pieces + layout->piece_count; piece++) {
    const int64_t partner = basis->partner[piece->block];
    if (partner == 0) continue;
    const Turn turn = turn_of(piece, partner);
    double *entries = x + piece->offset, values[TURNED] = {0};
    if (restoring) swap_partner(piece, partner, entries);
    for (int64_t k = 0; k < turn.count; k++) values[k] = entries[turn.index[k]];
    for (int64_t k = 0; k < turn.count; k++)
      entries[turn.index[k]] = combine(restoring ? turn.restore[k] : turn.reduce[k], values);
    if (!restoring) swap_partner(piece, partner, entries);
  }
}
