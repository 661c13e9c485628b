/* Brings the two columns of each product together. Their names were looked up on two ranks. */
#include <stdlib.h>

#include "io/mps/mps.h"
#include "linalg/search.h"

static void take_pair(const Mention *pair, Draft *draft, CurvedRows *curved) {
  const int64_t i = pair[0].column, j = pair[1].column;
  const double value = (pair->kind == MENTION_IN_ROW ? 1 : draft->statement.sign) * pair->value;
  switch (pair->kind) {
  case MENTION_OF_TRIANGLE:
    draft_add_quadratic(draft, i, j, value, pair->line);
    break;
  case MENTION_OF_MATRIX:
    draft_add_entry(draft, (Entry){quadratic_row(i), j, value, pair->line});
    break;
  case MENTION_IN_ROW:
    (void)APPEND(&draft->pool, curved->products, curved->product_count,
                 (Product){pair->row, i, j, value, pair->line});
    break;
  case MENTION_IN_CONE:
    (void)APPEND(&draft->pool, curved->members, curved->member_count, i);
    break;
  }
}

LminCode mps_mentions_finish(const MpsColumns *columns, CurvedRows *curved) {
  Draft *draft = columns->draft;
  SCRATCH_POOL(scratch, draft->team);
  int *ranks = POOL_NEW(&scratch, int, columns->mention_count);
  TRY(team_agree(draft->team));
  for (int64_t k = 0; k < columns->mention_count; k++) {
    const Mention *mention = &columns->mentions[k];
    ranks[k] = mention->kind < MENTION_IN_ROW ? (int)(mention->serial / 2 % draft->team->size) : 0;
  }
  int64_t count = 0;
  Mention *mentions =
      deal_items(&scratch, columns->mentions, ranks, columns->mention_count, sizeof *mentions, &count);
  if (!mentions) return draft->team->code;
  pool_drop(&draft->pool, columns->mentions);
  qsort(mentions, (size_t)count, sizeof *mentions, by_key);
  for (int64_t k = 0; k < count; k += 2) take_pair(&mentions[k], draft, curved);
  return team_agree(draft->team);
}
