#include "path/conic/gram_guess.h"

#include <math.h>

#include "dist/random.h"
#include "dist/reduce.h"
#include "linalg/ldl/ordering.h"

enum { REGISTERS = 256, MOST_SAMPLED = 1024 };
static const double FEW_PAIRS = 16;     /* for a nonzero: so many are taken to be distinct */
static const double REPEAT_COST = 0.01; /* of a pair that falls on a known entry, against a new entry */

/* How many distinct pairs of rows meet in a column of at most that length. HyperLogLog (Flajolet and others,
 * 2007) counts those among a random fraction of the rows. */
static double count_distinct_pairs(const Model *model, double longest, double fraction) {
  const Columns *columns = &model->columns;
  uint64_t keys[MOST_SAMPLED] = {0};
  double most_zeros[REGISTERS] = {0}, sum = 0;
  for (int64_t j = 0; j < columns->count; j++) {
    if ((double)column_length(columns, j) > longest) continue;
    int count = 0;
    for (int64_t at = columns->start[j]; at < columns->start[j + 1] && count < MOST_SAMPLED; at++) {
      keys[count] = random_bits((uint64_t)columns->row[at]);
      count += (double)keys[count] < fraction * 0x1p64;
    }
    for (int a = 0; a < count; a++)
      for (int b = 0; b < a; b++) {
        const uint64_t hash = random_bits(keys[a] + keys[b]);
        double *kept = &most_zeros[hash % REGISTERS];
        *kept = fmax(*kept, 1 + __builtin_clzll(hash | REGISTERS));
      }
  }
  reduce_maxima(model->team, most_zeros, REGISTERS);
  for (int k = 0; k < REGISTERS; k++) sum += exp2(-most_zeros[k]);
  return 2 * 0.72 * REGISTERS * REGISTERS / sum / (fraction * fraction);
}

/* Linking columns stay as unknowns. So do those longer than the root of the nonzeros, whose own block is then
 * no larger than A. And the system is no fuller than the dual normal equations, which are guessed from rows
 * of even length. */
double guess_gram_entries(const Model *model) {
  const Columns *columns = &model->columns;
  const double rows = (double)model->rows, entries = (double)model->nonzeros;
  const double longest =
      fmin((double)hub_length(model->team, columns->start, columns->count, NULL, 0), sqrt(entries));
  double sums[2] = {0, 0};
  for (int64_t j = 0; j < columns->count; j++) {
    const double length = (double)column_length(columns, j);
    sums[length > longest] += length > longest ? length : length * length;
  }
  reduce_sums(model->team, sums, 2);
  double pairs = sums[0];
  if (pairs > FEW_PAIRS * entries)
    pairs =
        fmin(pairs, REPEAT_COST * pairs + count_distinct_pairs(model, longest, sqrt(2 * entries / pairs)));
  return fmin(fmin(pairs + sums[1], entries * entries / fmax(rows, 1)), rows * rows / 2) +
         (double)model->quadratic.nonzeros;
}
