/* Least squares suggest the combination, and continued fractions make integers of it. Only its exact sum is
 * trusted: every variable and the constant must cancel with no rounding at all. */
#include "check/proof/redundancy.h"

static const double NEGLIGIBLE = 1e-8;     /* a smaller coefficient of the scaled rows counts as zero */
static const double FRACTION_ERROR = 1e-9; /* relative: within it, a coefficient counts as a fraction */
static const double LARGEST_DENOMINATOR = 0x1p24;

typedef struct {
  const Equations *equations;
  const FormGram *basis;
  double *row;         /* by variable: the form in hand, weighted; zero between uses */
  double *coefficient; /* by row of the basis */
  Enclosure *sum;      /* by variable; zero between uses */
} RowCombination;

/* The least q for which q x is an integer times a power of two, to FRACTION_ERROR of x. */
static double odd_denominator(double x) {
  const double mantissa = ldexp(fabs(x), -ilogb(x));
  double q = 1, q_before = 0, rest = mantissa;
  while (fabs(q * mantissa - round(q * mantissa)) > FRACTION_ERROR * q && q <= LARGEST_DENOMINATOR) {
    rest = 1 / (rest - floor(rest));
    const double next = floor(rest) * q + q_before;
    q_before = q;
    q = next;
  }
  while (fmod(q, 2) == 0) q /= 2;
  return q;
}

/* x, rounded to the bits that FRACTION_ERROR leaves it. */
static double rounded_to_few_bits(double x) {
  const int exponent = ilogb(FRACTION_ERROR * x) + 4;
  return ldexp(round(ldexp(x, -exponent)), exponent);
}

/* Leaves coefficients of the unscaled forms, which should add up to the returned multiple of this form. */
static double suggest(RowCombination *work, int64_t form) {
  const Lines *forms = &work->equations->polyhedron->forms, *rows = &work->basis->rows;
  double largest = 0, multiple = 1, *coefficient = work->coefficient;
  for (int64_t k = forms->start[form]; k < forms->start[form + 1]; k++) {
    work->row[forms->index[k]] = forms->value[k] * work->equations->weight[forms->index[k]];
    largest = larger(largest, fabs(work->row[forms->index[k]]));
  }
  for (int64_t i = 0; i < rows->count; i++) {
    coefficient[i] = 0;
    for (int64_t k = rows->start[i]; k < rows->start[i + 1]; k++)
      coefficient[i] += rows->value[k] * work->row[rows->index[k]];
  }
  for (int64_t k = forms->start[form]; k < forms->start[form + 1]; k++) work->row[forms->index[k]] = 0;
  sparse_cholesky_solve(work->basis->cholesky, coefficient);
  for (int64_t i = 0; i < rows->count; i++) {
    coefficient[i] = fabs(coefficient[i]) > NEGLIGIBLE * largest ? coefficient[i] * work->basis->scale[i] : 0;
    if (!isnormal(FRACTION_ERROR * coefficient[i])) coefficient[i] = 0;
    if (coefficient[i] != 0 && multiple <= LARGEST_DENOMINATOR)
      multiple *= odd_denominator(multiple * coefficient[i]);
  }
  for (int64_t i = 0; i < rows->count; i++)
    if (coefficient[i] != 0) coefficient[i] = rounded_to_few_bits(multiple * coefficient[i]);
  return multiple;
}

static void add_equation(RowCombination *work, int64_t form, double factor, Enclosure *constant) {
  const Equations *equations = work->equations;
  const Lines *forms = &equations->polyhedron->forms;
  Enclosure rest = exactly(-equations->end[form]);
  for (int64_t k = forms->start[form]; k < forms->start[form + 1]; k++) {
    const int64_t j = forms->index[k];
    if (equations->weight[j] == 0)
      enclosure_add_multiple(&rest, forms->value[k], equations->point[j]);
    else
      enclosure_add_product(&work->sum[j], factor, forms->value[k]);
  }
  enclosure_add_multiple(constant, factor, rest);
}

static bool variables_cancel(const RowCombination *work, int64_t form) {
  const Lines *forms = &work->equations->polyhedron->forms;
  for (int64_t k = forms->start[form]; k < forms->start[form + 1]; k++) {
    if (!enclosure_is_zero(work->sum[forms->index[k]])) return false;
    work->sum[forms->index[k]] = exactly(0);
  }
  return true;
}

static bool is_redundant(RowCombination *work, int64_t form) {
  const FormGram *basis = work->basis;
  const double multiple = suggest(work, form);
  Enclosure constant = exactly(0);
  add_equation(work, form, -multiple, &constant);
  for (int64_t i = 0; i < basis->rows.count; i++)
    if (work->coefficient[i] != 0) add_equation(work, basis->form[i], work->coefficient[i], &constant);
  bool cancels = multiple >= 1 && enclosure_is_zero(constant) && variables_cancel(work, form);
  for (int64_t i = 0; cancels && i < basis->rows.count; i++)
    cancels = work->coefficient[i] == 0 || variables_cancel(work, basis->form[i]);
  return cancels;
}

bool forms_are_redundant(const Equations *equations, const FormGram *basis, const bool *is_marked,
                         Budget *budget) {
  const Polyhedron *polyhedron = equations->polyhedron;
  const double flops =
      basis->cholesky->solve_flops + PLAIN_PASS * (double)basis->rows.start[basis->rows.count];
  SCRATCH_POOL(pool, polyhedron->team);
  RowCombination work = {equations, basis, POOL_NEW(&pool, double, polyhedron->variables),
                         POOL_NEW(&pool, double, basis->rows.count),
                         POOL_NEW(&pool, Enclosure, polyhedron->variables)};
  bool holds = polyhedron->team->code == LMIN_OK && polyhedron->rounding == 0;
  double left = 0;
  for (int64_t i = 0; i < polyhedron->forms.count; i++) left += is_marked[i];
  /* All must follow, so it is no use to go on with a budget for only some. */
  for (int64_t i = 0; holds && i < polyhedron->forms.count; i++)
    holds = !is_marked[i] || (budget_pays(budget, flops, 0) && is_redundant(&work, i) &&
                              budget_has(budget, --left * flops, 0));
  return holds;
}
