#include "check/proof/form_gram.h"

#include "linalg/vector.h"

/* A form whose largest weighted entry is not within WIDEST_SCALE of 1 is left out. So an underflow moves an
 * entry of B by less than 2^-570, and all of them move one of G by less than UNDERFLOWS. */
static const double WIDEST_SCALE = 0x1p500, UNDERFLOWS = 0x1p-500;
/* The diagonal is raised by the first of these parts of itself that lets the factorisation through. */
static const double RAISES[] = {0x1p-47, 0x1p-40, 0x1p-33};
enum { ORDERING_FLOPS = 1200, ENTRY_BYTES = 64 }; /* for each entry of G, before the factor */

static void take_rows(FormGram *gram, const Polyhedron *polyhedron, const bool *chosen,
                      const double *weight) {
  const Lines *forms = &polyhedron->forms;
  Lines *rows = &gram->rows;
  for (int64_t i = 0; i < forms->count; i++) {
    if (!chosen[i]) continue;
    int64_t end = rows->start[rows->count];
    double largest = 0;
    for (int64_t k = forms->start[i]; k < forms->start[i + 1]; k++) {
      if (weight[forms->index[k]] == 0) continue;
      rows->index[end] = forms->index[k];
      rows->value[end] = forms->value[k] * weight[forms->index[k]];
      largest = larger(largest, fabs(rows->value[end++]));
    }
    if (!(largest > 1 / WIDEST_SCALE && largest < WIDEST_SCALE)) continue;
    const int64_t row = rows->count++;
    gram->form[row] = i;
    gram->scale[row] = ldexp(1, -ilogb(largest));
    rows->start[row + 1] = end;
    vector_scale(end - rows->start[row], gram->scale[row], rows->value + rows->start[row]);
  }
}

/* Column by column of G. `place` has, for each row of G, the last entry that was made in it, plus 1. With no
 * `pattern.row` the entries are only counted. */
static void multiply(FormGram *gram, const Lines *columns, LowerPattern pattern, double data_rounding,
                     int64_t *place) {
  const Lines *rows = &gram->rows;
  int64_t count = 0;
  for (int64_t j = 0; j < rows->count; j++) place[j] = 0;
  for (int64_t j = 0; j < rows->count; pattern.start[++j] = count) {
    if (pattern.row) pattern.row[count] = j;
    place[j] = ++count;
    for (int64_t k = rows->start[j]; k < rows->start[j + 1]; k++) {
      const int64_t first = columns->start[rows->index[k]];
      for (int64_t at = columns->start[rows->index[k] + 1] - 1; at >= first && columns->index[at] >= j;
           at--) {
        const int64_t i = columns->index[at];
        if (place[i] <= pattern.start[j]) place[i] = ++count;
        if (!pattern.row) continue;
        const double product = rows->value[k] * columns->value[at];
        pattern.row[place[i] - 1] = i;
        gram->values[place[i] - 1] += product;
        gram->errors[place[i] - 1] += fabs(product);
      }
    }
    /* A sum of n products is off by less than n 2^-52 of the sum of their magnitudes, as that was computed.
     * The data's own rounding comes in by both factors. */
    const double rounding = (double)(rows->start[j + 1] - rows->start[j]) * DBL_EPSILON + 3 * data_rounding;
    for (int64_t k = pattern.start[j]; pattern.row && k < count; k++)
      gram->errors[k] = rounding * gram->errors[k] + UNDERFLOWS;
  }
}

static bool assemble(FormGram *gram, const Polyhedron *polyhedron, Budget *budget, Pool *scratch) {
  Team *team = scratch->team;
  const int64_t order = gram->rows.count, variables = polyhedron->variables;
  const Lines columns = lines_transposed(&gram->rows, variables, scratch);
  int64_t *place = POOL_NEW(scratch, int64_t, order);
  LowerPattern pattern = {order, POOL_NEW(&gram->pool, int64_t, order + 1), NULL};
  if (team->code != LMIN_OK) return false;
  double products = 0;
  for (int64_t j = 0; j < variables; j++) {
    const double length = (double)(columns.start[j + 1] - columns.start[j]);
    products += length * (length + 1) / 2;
  }
  if (!budget_pays(budget, 2 * PLAIN_PASS * products, 0)) return false;
  multiply(gram, &columns, pattern, polyhedron->rounding, place);
  const int64_t entries = pattern.start[order];
  if (!budget_pays(budget, ORDERING_FLOPS * (double)entries, ENTRY_BYTES * (double)entries)) return false;
  pattern.row = POOL_NEW(&gram->pool, int64_t, entries);
  gram->values = POOL_NEW(&gram->pool, double, entries);
  gram->errors = POOL_NEW(&gram->pool, double, entries);
  if (team->code != LMIN_OK) return false;
  multiply(gram, &columns, pattern, polyhedron->rounding, place);
  gram->cholesky = sparse_cholesky_create(team, pattern, budget->flops);
  return gram->cholesky != NULL;
}

FormGram *form_gram_create(const Polyhedron *polyhedron, const bool *chosen, const double *weight,
                           Budget *budget) {
  const Lines *forms = &polyhedron->forms;
  int64_t count = 0, entries = 0;
  for (int64_t i = 0; i < forms->count; i++)
    if (chosen[i]) count++, entries += forms->start[i + 1] - forms->start[i];
  if (!budget_pays(budget, 4 * PLAIN_PASS * (double)entries, 32 * (double)entries)) return NULL;
  FormGram *gram = POOL_OBJECT(polyhedron->team, FormGram);
  if (!gram) return NULL;
  Pool *pool = &gram->pool, scratch = {.team = polyhedron->team};
  gram->rows = (Lines){0, POOL_NEW(pool, int64_t, count + 1), POOL_NEW(pool, int64_t, entries),
                       POOL_NEW(pool, double, entries)};
  gram->form = POOL_NEW(pool, int64_t, count);
  gram->scale = POOL_NEW(pool, double, count);
  bool is_made = polyhedron->team->code == LMIN_OK;
  if (is_made) take_rows(gram, polyhedron, chosen, weight);
  is_made = is_made && assemble(gram, polyhedron, budget, &scratch);
  pool_release(&scratch);
  if (is_made) return gram;
  form_gram_destroy(gram);
  return NULL;
}

void form_gram_destroy(FormGram *gram) {
  if (!gram) return;
  sparse_cholesky_destroy(gram->cholesky);
  pool_release(&gram->pool);
}

bool form_gram_factor(FormGram *gram, const double *extra, Budget *budget) {
  SparseCholesky *cholesky = gram->cholesky;
  const int64_t order = gram->rows.count, *start = cholesky->pattern.start;
  double *values = POOL_NEW(&gram->pool, double, start[order]);
  bool is_factored = false;
  for (size_t k = 0; values && !is_factored && k < sizeof RAISES / sizeof *RAISES; k++) {
    if (!budget_pays(budget, cholesky->flops, cholesky->bytes)) break;
    vector_copy(start[order], gram->values, values);
    for (int64_t j = 0; j < order; j++)
      values[start[j]] += RAISES[k] * values[start[j]] + (extra ? extra[j] : 0);
    is_factored = sparse_cholesky_factor(cholesky, values);
  }
  pool_drop(&gram->pool, values);
  return is_factored;
}
