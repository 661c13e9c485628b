/* Deals a sparse form out. */
#include "path/low_rank/steps/form_share.h"

#include "dist/numbering.h"
#include "dist/reduce.h"
#include "linalg/search.h"

/* Each end leads about half of its edges, in whatever order the vertices are. */
static int32_t leader(int32_t i, int32_t j) {
  return ((i ^ j) & 1) == (i < j) ? i : j;
}

static bool leads(const Partition *partition, int64_t row, int64_t slot) {
  return leader(partition->vertex[row], partition->vertex[partition->neighbour[slot]]) ==
         partition->vertex[row];
}

/* The entry of a row's edge to this vertex, or of its diagonal. */
static int32_t entry_at(const FormShare *share, int32_t row, int32_t vertex) {
  const Partition *partition = share->partition;
  if (vertex == partition->vertex[row]) return row;
  int64_t low = partition->start[row], high = partition->start[row + 1] - 1;
  while (low < high) {
    const int64_t middle = (low + high) / 2;
    if (partition->vertex[partition->neighbour[middle]] < vertex)
      low = middle + 1;
    else
      high = middle;
  }
  return share->entry_of[low];
}

static LminCode list_entries(FormShare *share) {
  const Partition *partition = share->partition;
  const int64_t slots = partition->start[partition->rows];
  share->entries = share->vertices = partition->rows;
  for (int64_t row = 0; row < partition->rows; row++)
    for (int64_t slot = partition->start[row]; slot < partition->start[row + 1]; slot++)
      share->entries += leads(partition, row, slot);
  if (partition->rows + slots >= INT32_MAX)
    team_fail(share->team, LMIN_ERROR_MEMORY, "rank %d has over 2^31 entries: use more ranks",
              share->team->rank);
  share->pairs = POOL_NEW(&share->pool, RowPair, share->entries);
  share->cost = POOL_NEW(&share->pool, double, share->entries);
  share->entry_of = POOL_NEW(&share->pool, int32_t, slots);
  TRY(team_agree(share->team));
  forest_spread(partition->home, share->form->graph->diagonal, share->cost);
  for (int32_t row = 0, entry = (int32_t)partition->rows; row < partition->rows; row++) {
    share->pairs[row] = (RowPair){row, row};
    for (int64_t slot = partition->start[row]; slot < partition->start[row + 1]; slot++) {
      share->entry_of[slot] = leads(partition, row, slot) ? entry++ : -1;
      if (share->entry_of[slot] < 0) continue;
      share->pairs[entry - 1] = (RowPair){row, partition->neighbour[slot]};
      share->cost[entry - 1] = partition->value[slot];
    }
  }
  return LMIN_OK;
}

/* Asks the leader of each edge that a ghost leads for its entry. The mirrors stand by their leaders' ranks.
 */
static LminCode find_mirrors(FormShare *share) {
  const Partition *partition = share->partition;
  const int64_t rows = partition->rows;
  SCRATCH_POOL(scratch, share->team);
  Root *place = POOL_NEW(&scratch, Root, rows + partition->ghosts);
  Route route = route_of(share->team, &scratch);
  TRY(team_agree(share->team));
  for (int32_t row = 0; row < rows; row++) place[row] = (Root){partition->part, row};
  partition_share(partition, sizeof *place, place);
  for (int64_t slot = 0; slot < partition->start[rows]; slot++)
    if (share->entry_of[slot] < 0 && partition->neighbour[slot] >= rows)
      route_count(&route, place[partition->neighbour[slot]].rank);
  route_open(&route);
  RowPair *asked = POOL_NEW(&scratch, RowPair, route.out.total),
          *heard = POOL_NEW(&scratch, RowPair, route.in.total);
  Root *found = POOL_NEW(&scratch, Root, route.in.total), *roots = POOL_NEW(&scratch, Root, route.out.total);
  TRY(team_agree(share->team));
  for (int64_t row = 0; row < rows; row++)
    for (int64_t slot = partition->start[row]; slot < partition->start[row + 1]; slot++) {
      const int32_t other = partition->neighbour[slot];
      if (share->entry_of[slot] >= 0) continue;
      const int64_t mirror = other < rows ? -1 : route_place(&route, place[other].rank);
      if (mirror >= 0) asked[mirror] = (RowPair){place[other].index, partition->vertex[row]};
      share->entry_of[slot] =
          mirror >= 0 ? (int32_t)(share->entries + mirror) : entry_at(share, other, partition->vertex[row]);
    }
  route_send(&route, asked, sizeof *asked, heard);
  for (int64_t k = 0; k < route.in.total; k++)
    found[k] = (Root){partition->part, entry_at(share, heard[k].i, heard[k].j)};
  route_answer(&route, found, sizeof *found, roots);
  share->mirror_count = route.out.total;
  return forest_create(share->team, share->entries, share->mirror_count, roots, &share->mirrors);
}

/* Sends each term to its leader's rank, with that one's row there for i, and the other vertex for j. */
static FormTerm *deal_terms(FormShare *share, Pool *pool) {
  const SparseForm *form = share->form;
  SCRATCH_POOL(scratch, share->team);
  Numbering leaders = numbering_of(&scratch, form->own_terms, form->vertices);
  int *ranks = POOL_NEW(&scratch, int, form->own_terms);
  FormTerm *terms = POOL_NEW(&scratch, FormTerm, form->own_terms);
  for (int64_t k = 0; k < form->own_terms && share->team->code == LMIN_OK; k++)
    ranks[k] = numbering_add(&leaders, leader(form->terms[k].i, form->terms[k].j));
  Root *place = POOL_NEW(&scratch, Root, leaders.count);
  if (slices_pull(share->team, form->vertices, share->partition->place, leaders.item, leaders.count,
                  sizeof *place, place) != LMIN_OK)
    return NULL;
  for (int64_t k = 0; k < form->own_terms; k++) {
    const FormTerm term = form->terms[k];
    terms[k] = (FormTerm){place[ranks[k]].index, leader(term.i, term.j) == term.i ? term.j : term.i, term.row,
                          term.value};
    ranks[k] = place[ranks[k]].rank;
  }
  return deal_items(pool, terms, ranks, form->own_terms, sizeof *terms, &share->term_count);
}

/* RowOwners read no more of a Model than its limits, and which rows its entries have. */
static LminCode find_row_owners(FormShare *share, int64_t *rows) {
  Model *statement = &share->statement;
  int64_t start[2] = {0, share->term_count};
  *statement =
      (Model){.team = share->team, .rows = share->form->rows, .columns = {1, .start = start, .row = rows}};
  statement->row_lo = statement->row_up = share->form->b;
  if (share->team->size > 1) statement->slice_lo = statement->slice_up = share->form->b;
  const LminCode code = row_owners_create(statement, &share->owners);
  statement->columns = (Columns){0};
  TRY(code);
  RowOwners *owners = share->owners;
  for (int64_t k = 0; k < share->term_count; k++) share->terms[k].row = (int32_t)owners->view.columns.row[k];
  if (owners->view.columns.row != rows) pool_drop(&owners->pool, owners->view.columns.row);
  owners->view.columns = statement->columns;
  share->rows = owners->owned;
  share->b = owners->view.row_lo;
  return LMIN_OK;
}

static LminCode take_terms(FormShare *share) {
  SCRATCH_POOL(scratch, share->team);
  FormTerm *arrived = deal_terms(share, &scratch);
  int64_t *next = POOL_NEW(&scratch, int64_t, share->entries + 2),
          *rows = POOL_NEW(&scratch, int64_t, share->term_count);
  share->terms = POOL_NEW(&share->pool, ShareTerm, share->term_count);
  if (share->team->size == 1 && share->form->rows >= INT32_MAX)
    team_fail(share->team, LMIN_ERROR_MEMORY, "one rank would have over 2^31 rows: use more ranks");
  TRY(team_agree(share->team));
  for (FormTerm *term = arrived; term < arrived + share->term_count; term++)
    next[(term->i = entry_at(share, term->i, term->j)) + 2]++;
  counts_to_cursors(next, share->entries);
  for (const FormTerm *term = arrived; term < arrived + share->term_count; term++) {
    const int64_t k = next[term->i + 1]++;
    share->terms[k] = (ShareTerm){term->i, .value = term->value};
    rows[k] = term->row;
  }
  pool_drop(&scratch, arrived);
  pool_drop(&scratch, next);
  return find_row_owners(share, rows);
}

LminCode form_share_create(const SparseForm *form, const Role *roles, Partition *partition, FormShare **out) {
  FormShare *share = *out = POOL_OBJECT(form->team, FormShare);
  if (team_agree(form->team) != LMIN_OK || !share) return form->team->code;
  *share = (FormShare){share->pool, form->team, form, .partition = partition};
  share->moving = partition->colours->rows.count;
  share->all_moving = reduce_count(form->team, share->moving);
  share->roles = POOL_NEW(&share->pool, Role, partition->rows);
  TRY(list_entries(share));
  forest_spread_items(partition->home, sizeof *roles, roles, share->roles);
  TRY(find_mirrors(share));
  TRY(take_terms(share));
  return share_take_rank_ones(share);
}

void form_share_destroy(FormShare *share) {
  if (!share) return;
  row_owners_destroy(share->owners);
  forest_destroy(share->mirrors);
  pool_release(&share->pool);
}
