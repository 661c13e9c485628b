#include "support/factored_sample.h"

#include <stdlib.h>

#include "dist/random.h"
#include "generate/generate.h"
#include "support/harness.h"

enum { BAND = 36 };

static double v_at(int64_t i, int64_t c) {
  return random_signed(1, (uint64_t)(i * SAMPLE_WIDTH + c));
}

static double sparse_at(int64_t i, int64_t j) {
  return i == j || (llabs(i - j) < BAND && (i + j) % 7 == 0) ? 1 + (double)(i * j % 5) : 0;
}

double sample_entry(int64_t i, int64_t j, bool has_sparse) {
  double sum = has_sparse ? sparse_at(i, j) : 0;
  for (int64_t c = 0; c < SAMPLE_WIDTH; c++) sum += v_at(i, c) * v_at(j, c);
  return sum;
}

Model *sample_model(const char *orders, int64_t grid_order) {
  Model *model = NULL;
  double optimum = 0;
  assert_ok(generate_problem(world, 3, (const char *[]){"sdp", "3", orders}, grid_order, &model, &optimum));
  return model;
}

Solution *sample_solution(const Model *model, bool has_sparse) {
  Solution *solution = NULL;
  assert_ok(solution_create_factored(model, &solution));
  Factors *factors = solution->factors;
  assert_ok(factors_resize(factors, SAMPLE_WIDTH, has_sparse ? factors->count * BAND : 0));
  factors->sparse_count = 0;
  for (int64_t i = factors->first, block = 0; i < factors->first + factors->count; i++) {
    while (factors->first_index[block + 1] <= i) block++;
    for (int64_t c = 0; c < SAMPLE_WIDTH; c++)
      factors->v[(i - factors->first) * SAMPLE_WIDTH + c] = v_at(i, c);
    for (int64_t j = i - BAND > factors->first_index[block] ? i - BAND : factors->first_index[block];
         has_sparse && j <= i; j++)
      if (sparse_at(i, j) != 0)
        factors->sparse[factors->sparse_count++] = (IndexedEntry){{i, j}, sparse_at(i, j)};
  }
  solution->status = LMIN_OPTIMAL;
  solution->has[SIDE_PRIMAL] = solution->has[SIDE_DUAL] = true;
  solution->point[SIDE_DUAL][2] = 7;
  return solution;
}
