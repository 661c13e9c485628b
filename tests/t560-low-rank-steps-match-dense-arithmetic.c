/* The distributed factor, the sweeps of the Mixing method and the augmented Lagrangian, on every grid of
 * parts and groups that the ranks can form. The graph is an odd cycle, whose max-cut and theta relaxations
 * have closed forms. */
#include "dist/random.h"
#include "dist/reduce.h"
#include "linalg/vector.h"
#include "model/assembly/draft.h"
#include "model/rows/row_sums.h"
#include "path/low_rank/steps/mixing.h"
#include "path/low_rank/steps/ritz.h"
#include "path/low_rank/steps/share_gram.h"
#include "path/low_rank/steps/trust_region.h"
#include "support/harness.h"

/* WIDTH is no multiple of a vector's width, or of a count of groups. */
enum { N = 13, WIDTH = 7 };
static const double PI = 3.14159265358979323846;

typedef struct {
  double at[N][WIDTH];
} Factor;

typedef struct {
  Model *model;
  RowOwners *owners;
  SparseForm *form;
  Partition *partition;
  FormShare *share; /* for the Lagrangian */
  Pool pool;
} Bench;

static int next(int i) {
  return (i + 1) % N;
}

static double radius(int i) {
  return 1 + i % 3;
}

static void add(Draft *draft, int64_t row, int i, int j, double value) {
  if (world->rank == 0) draft_add_entry(draft, (Entry){row, triangle_index(N, i, j), value, 0});
}

/* min 2 sum of X[i][i+1] / (r_i r_i+1) with X[i][i] = r_i^2. Neighbours end at the angle pi - pi / N. */
static void state_max_cut(Draft *draft) {
  assert_true(draft_new_rows(draft, N));
  for (int i = 0; i < N; i++) {
    add(draft, OBJECTIVE_ROW, i, next(i), 1 / (radius(i) * radius(next(i))));
    add(draft, i, i, i, 1);
    draft->row_lo[i] = draft->row_up[i] = radius(i) * radius(i);
  }
}

/* min -<J, X> with X[i][i+1] = 0 and the trace 1. The rows are orthogonal, of squared lengths 2 and N. */
static void state_theta(Draft *draft) {
  assert_true(draft_new_rows(draft, N + 1));
  draft->row_lo[N] = draft->row_up[N] = 1;
  for (int i = 0; i < N; i++) {
    for (int j = 0; j <= i; j++) add(draft, OBJECTIVE_ROW, i, j, -1);
    add(draft, i, i, next(i), 1);
    add(draft, N, i, i, 1);
  }
}

/* The ranks get the vertices in turn, so that most edges are cut. Sweeps have colours. */
static void on_grid(int groups, bool sweeps, void (*state_problem)(Draft *draft),
                    void (*check)(Bench *bench)) {
  Bench bench = {.pool = {.team = world}};
  Draft draft = draft_begin(world);
  draft.shape = (Shape){.block_count = 1, .blocks = &(Block){BLOCK_PSD, .order = N}};
  state_problem(&draft);
  assert_ok(draft_assemble(&draft, 0, &bench.model));
  assert_ok(row_owners_create(bench.model, &bench.owners));
  assert_ok(sparse_form_create(bench.owners, &bench.form));
  const Graph *graph = bench.form->graph;
  int32_t rank[N], colour[N];
  Arrangement arrangement = {rank, sweeps ? colour : NULL, 1, groups};
  for (int64_t v = 0; v < graph->own.count + graph->ghosts; v++)
    rank[v] = (int32_t)(graph_vertex(graph, v) / 2 % world->size);
  if (sweeps) assert_ok(graph_colour(graph, colour, &arrangement.colours));
  Role roles[N];
  assert_ok(roles_find(bench.form, roles));
  assert_ok(roles_unite_frames(bench.form, roles, rank));
  assert_ok(partition_create(graph, arrangement, &bench.partition));
  if (!sweeps) assert_ok(form_share_create(bench.form, roles, bench.partition, &bench.share));
  check(&bench);
  form_share_destroy(bench.share);
  partition_destroy(bench.partition);
  sparse_form_destroy(bench.form);
  row_owners_destroy(bench.owners);
  pool_release(&bench.pool);
  model_destroy(bench.model);
}

static void on_each_grid(void (*state_problem)(Draft *draft), void (*check)(Bench *bench)) {
  for (int groups = 1; groups <= world->size; groups++)
    if (world->size % groups == 0) on_grid(groups, true, state_problem, check);
}

static int vertex_at(const Bench *bench, int64_t row) {
  return bench->partition->vertex[row];
}

static int64_t row_at(const FormShare *share, int64_t own) {
  return model_row_number(&share->owners->view, own);
}

/* All rows of a vector by own rows. */
static void gather_rows(const FormShare *share, const double *own, double all[N + 1]) {
  vector_zero(N + 1, all);
  for (int64_t i = 0; i < share->rows; i++) all[row_at(share, i)] = own[i];
  reduce_sums(world, all, N + 1);
}

static Factor random_factor(double size) {
  Factor v;
  for (int i = 0; i < N; i++)
    for (int c = 0; c < WIDTH; c++) v.at[i][c] = size * random_signed((uint64_t)i, (uint64_t)c);
  return v;
}

static WholeRows own_rows(Factor *v) {
  return (WholeRows){N, WIDTH, false, v->at[even_slice(N, world->rank, world->size).first]};
}

static void put(Factor v, bool is_single, DistFactor *factor) {
  assert_ok(dist_factor_resize(factor, WIDTH, is_single));
  assert_ok(dist_factor_deal(factor, own_rows(&v)));
}

static Factor get(const DistFactor *factor) {
  Factor v = {0};
  assert_ok(dist_factor_collect(factor, own_rows(&v)));
  reduce_sums(world, (double *)&v, (int64_t)N * WIDTH);
  return v;
}

static double product(const Factor *v, int i, int j) {
  return vector_dot(WIDTH, v->at[i], v->at[j]);
}

static void assert_factors_near(Factor actual, Factor expected, double tolerance) {
  for (int i = 0; i < N; i++)
    for (int c = 0; c < WIDTH; c++) assert_near(actual.at[i][c], expected.at[i][c], tolerance);
}

static void check_storage(Bench *bench) {
  DistFactor factor = {.partition = bench->partition, .pool = &bench->pool};
  for (int is_single = 0; is_single < 2; is_single++) {
    Factor v = random_factor(1);
    const double rounding = is_single ? 1e-6 : 1e-15;
    put(v, is_single, &factor);
    assert_factors_near(get(&factor), v, is_single ? rounding : 0);
    double lengths[N];
    dist_factor_squared_lengths(&factor, lengths);
    for (int64_t row = 0; row < bench->partition->rows; row++)
      assert_near(lengths[row], product(&v, vertex_at(bench, row), vertex_at(bench, row)), 4 * rounding);
    dist_factor_add_to_column(&factor, WIDTH - 1, lengths);
    for (int i = 0; i < N; i++) v.at[i][WIDTH - 1] += product(&v, i, i);
    assert_factors_near(get(&factor), v, 4 * rounding);
  }
}

static void a_factor_comes_back_as_it_was_dealt(void **state) {
  (void)state;
  on_each_grid(state_max_cut, check_storage);
}

/* V = F diag(WIDTH - c) H, with the orthonormal cosines F and a reflection H. */
static void check_rotation(Bench *bench) {
  Factor principal, v;
  for (int i = 0; i < N; i++) {
    double sum = 0;
    for (int c = 0; c < WIDTH; c++)
      sum += principal.at[i][c] = (WIDTH - c) * sqrt(2.0 / N) * cos(PI * (i + 0.5) * (c + 1) / N);
    for (int c = 0; c < WIDTH; c++) v.at[i][c] = principal.at[i][c] - 2 * sum / WIDTH;
  }
  DistFactor factor = {.partition = bench->partition, .pool = &bench->pool};
  put(v, false, &factor);
  double values[WIDTH], vectors[WIDTH * WIDTH];
  assert_ok(dist_factor_spectrum(&factor, N, values, vectors));
  for (int c = 0; c < WIDTH; c++) assert_near(values[c], (WIDTH - c) * (WIDTH - c), 1e-12);
  const int kept = 3;
  assert_ok(dist_factor_rotate(&factor, vectors, kept, WIDTH, false));
  const Factor turned = get(&factor);
  for (int i = 0; i < N; i++)
    for (int j = 0; j < N; j++)
      assert_near(product(&turned, i, j), vector_dot(kept, principal.at[i], principal.at[j]), 1e-12);
}

static void a_rotation_keeps_the_principal_columns(void **state) {
  (void)state;
  on_each_grid(state_max_cut, check_rotation);
}

/* The cycle's own matrix has the least eigenvalue -2 cos(pi / N). D = diag(r) undoes the radii in C. */
static void check_ritz(Bench *bench) {
  double cost[2 * N], metric[N], own[N];
  vector_copy(bench->share->entries, bench->share->cost, cost);
  for (int64_t row = 0; row < bench->share->vertices; row++)
    metric[row] = pow(radius(vertex_at(bench, row)), -2);
  const Pencil pencil = {bench->share, cost, metric, 1, NULL};
  ShareFactor *factor = NULL;
  assert_ok(share_factor_create(bench->share, 1, false, INFINITY, &factor));
  for (int by_factor = 0; by_factor < 2; by_factor++) {
    double vector[N] = {0}, least = 0, flops = 0;
    assert_ok(by_factor ? ritz_least_by_factor(pencil, factor, 1e-3, &least, own, &flops)
                        : ritz_least(pencil, 2 * N, &least, own));
    assert_near(least, -2 * cos(PI / N), 1e-12);
    for (int64_t row = 0; row < bench->share->vertices; row++)
      vector[vertex_at(bench, row)] = own[row] / radius(vertex_at(bench, row));
    reduce_sums(world, vector, N);
    vector_scale(N, 1 / sqrt(vector_dot(N, vector, vector)), vector);
    for (int i = 0; i < N; i++) assert_near(vector[i] + vector[next(next(i))], least * vector[next(i)], 1e-9);
  }
  share_factor_destroy(factor);
}

static void lanczos_finds_the_least_eigenpair_of_a_cycle(void **state) {
  (void)state;
  on_grid(1, false, state_max_cut, check_ritz);
}

static void normalise(double *row) {
  vector_scale(WIDTH, 1 / sqrt(vector_dot(WIDTH, row, row)), row);
}

/* Greedy colours take the even vertices, then the odd ones, and then the last, which closes the cycle. */
static void dense_sweep(Factor *u, double over) {
  for (int colour = 0; colour < 3; colour++)
    for (int i = 0; i < N; i++) {
      if ((i == N - 1 ? 2 : i % 2) != colour) continue;
      double best[WIDTH];
      vector_combine(WIDTH, -1, u->at[next(i)], -1, u->at[(i + N - 1) % N], best);
      normalise(best);
      vector_combine(WIDTH, 1 + over, best, -over, u->at[i], u->at[i]);
      normalise(u->at[i]);
    }
}

static Mixing *begin_sweeps(Bench *bench, DiagonalConstraints **constraints, Factor *u) {
  Mixing *mixing = NULL;
  assert_ok(diagonal_find(bench->form, constraints));
  assert_non_null(*constraints);
  assert_ok(mixing_create(bench->partition, *constraints, &mixing));
  *u = random_factor(1);
  for (int i = 0; i < N; i++) normalise(u->at[i]);
  put(*u, false, &mixing->u);
  return mixing;
}

static void check_sweeps(Bench *bench) {
  DiagonalConstraints *constraints = NULL;
  Factor u;
  Mixing *mixing = begin_sweeps(bench, &constraints, &u);
  for (int is_single = 0; is_single < 2; is_single++) {
    const double rounding = is_single ? 1e-5 : 1e-13;
    put(u, is_single, &mixing->u);
    for (int k = 0; k < 3; k++) {
      mixing_step(mixing, 0.3 * k);
      dense_sweep(&u, 0.3 * k);
      assert_factors_near(get(&mixing->u), u, rounding);
    }
    double value = 0;
    for (int i = 0; i < N; i++) value += 2 * product(&u, i, next(i));
    assert_near(mixing_measure(mixing).value, value, N * rounding);
  }
  mixing_destroy(mixing);
  diagonal_destroy(constraints);
}

static void a_sweep_moves_each_row_past_its_best_place(void **state) {
  (void)state;
  on_each_grid(state_max_cut, check_sweeps);
}

static void check_max_cut(Bench *bench) {
  DiagonalConstraints *constraints = NULL;
  Factor u;
  Mixing *mixing = begin_sweeps(bench, &constraints, &u);
  for (int k = 0; k < 400; k++) mixing_step(mixing, 0.5);
  const MixingGauge gauge = mixing_measure(mixing);
  assert_near(gauge.value, -2 * N * cos(PI / N), 1e-10);
  assert_at_most(gauge.residual, 1e-8);
  double y[N];
  assert_ok(mixing_multipliers(mixing, 0, y));
  const Span rows = form_row_slice(bench->form);
  for (int i = (int)rows.first; i < span_end(rows); i++)
    assert_near(y[i - rows.first] * radius(i) * radius(i), -2 * cos(PI / N), 1e-8);
  Solution *solution = NULL;
  assert_ok(solution_create_factored(bench->model, &solution));
  assert_ok(mixing_restore_point(mixing, solution));
  for (int i = 1; i < N; i++) {
    double x[2];
    assert_ok(factors_evaluate(solution->factors, 2, (Position[]){{i, i}, {i, i - 1}}, x));
    assert_near(x[0], radius(i) * radius(i), 1e-13);
    assert_near(x[1], -radius(i) * radius(i - 1) * cos(PI / N), 1e-7);
  }
  solution_destroy(solution);
  mixing_destroy(mixing);
  diagonal_destroy(constraints);
}

static void mixing_reach_the_max_cut_bound_of_a_cycle(void **state) {
  (void)state;
  on_each_grid(state_max_cut, check_max_cut);
}

static double theta_cost(const Factor *v) {
  double cost = 0;
  for (int i = 0; i < N; i++)
    for (int j = 0; j < N; j++) cost -= product(v, i, j);
  return cost;
}

static double multiplier(int64_t row) {
  return random_signed(N, (uint64_t)row);
}

/* The function of lagrangian.h for the theta problem, at V + t D. */
static double dense_lagrangian(const Lagrangian *lagrangian, Factor v, double t, const Factor *d) {
  for (int i = 0; i < N; i++) vector_add(WIDTH, t, d->at[i], v.at[i]);
  double value = theta_cost(&v), excess = -1;
  for (int i = 0; i < N; i++) {
    const double r = 2 * product(&v, i, next(i));
    value += r * (lagrangian->rho / 2 * r / 2 - multiplier(i));
    excess += product(&v, i, i);
  }
  return value + excess * (lagrangian->rho / 2 * excess / N - multiplier(N));
}

/* The central difference on five points, which is exact for a quartic. */
static double slope_along(const Lagrangian *lagrangian, Factor v, const Factor *d) {
  const double near = dense_lagrangian(lagrangian, v, 1, d) - dense_lagrangian(lagrangian, v, -1, d);
  const double far = dense_lagrangian(lagrangian, v, 2, d) - dense_lagrangian(lagrangian, v, -2, d);
  return (8 * near - far) / 12;
}

static Lagrangian *begin_lagrangian(Bench *bench) {
  Lagrangian *lagrangian = NULL;
  assert_ok(lagrangian_create(bench->share, &lagrangian));
  put(random_factor(0.2), false, &lagrangian->v);
  lagrangian->has_cost = true;
  lagrangian->rho = 100;
  for (int64_t i = 0; i < bench->share->rows; i++) lagrangian->y[i] = multiplier(row_at(bench->share, i));
  assert_ok(lagrangian_begin(lagrangian));
  return lagrangian;
}

static void check_derivatives(Bench *bench) {
  Lagrangian *lagrangian = begin_lagrangian(bench);
  const Factor v = get(&lagrangian->v);
  Factor way, ahead = v, behind = v, half_gradient, half_product;
  for (int i = 0; i < N; i++)
    for (int c = 0; c < WIDTH; c++) way.at[i][c] = 0.1 * random_signed((uint64_t)c + N, (uint64_t)i);
  const double step = 1e-4;
  for (int i = 0; i < N; i++)
    vector_add(WIDTH, step, way.at[i], ahead.at[i]), vector_add(WIDTH, -step, way.at[i], behind.at[i]);
  for (int k = 0; k < N * WIDTH; k++) {
    Factor unit = {0};
    unit.at[k / WIDTH][k % WIDTH] = 1;
    half_gradient.at[k / WIDTH][k % WIDTH] = slope_along(lagrangian, v, &unit) / 2;
    half_product.at[k / WIDTH][k % WIDTH] =
        (slope_along(lagrangian, ahead, &unit) - slope_along(lagrangian, behind, &unit)) / (4 * step);
  }
  assert_factors_near(get(&lagrangian->gradient), half_gradient, 1e-10);
  DistFactor d = share_new_factor(bench->share, &bench->pool), out = d;
  put(way, false, &d);
  put(way, false, &out);
  lagrangian_hessian(lagrangian, &d, &out);
  assert_factors_near(get(&out), half_product, 1e-7);
  lagrangian_retract(lagrangian, &d, 0.7, &out);
  assert_near(lagrangian_change(lagrangian, &out),
              dense_lagrangian(lagrangian, v, 0.7, &way) - dense_lagrangian(lagrangian, v, 0, &way), 1e-12);
  lagrangian_destroy(lagrangian);
}

static void the_lagrangian_has_the_derivatives_of_its_formula(void **state) {
  (void)state;
  on_grid(1, false, state_theta, check_derivatives);
}

/* With the first multipliers, the moves must have gained what they say. */
static void minimise(TrustRegion *region, bool is_first) {
  const Lagrangian *lagrangian = region->lagrangian;
  assert_ok(trust_region_begin(region));
  const Factor first = get(&lagrangian->v);
  RegionOutcome outcome = REGION_SOLVING;
  for (double flops = 0; region->moves < 8 && outcome != REGION_STUCK;)
    assert_ok(trust_region_advance(region, &outcome, &flops));
  assert_at_most(0, region->numbers.gained);
  if (!is_first) return;
  assert_near(dense_lagrangian(lagrangian, first, 0, &first) -
                  dense_lagrangian(lagrangian, get(&lagrangian->v), 0, &first),
              region->numbers.gained, 1e-11);
}

static void check_theta(Bench *bench) {
  for (PreconditionerKind kind = BY_DIAGONAL; kind <= BY_HESSIAN; kind++) {
    Lagrangian *lagrangian = begin_lagrangian(bench);
    TrustRegion *region = NULL;
    assert_ok(trust_region_create(lagrangian, N, INFINITY, &region));
    region->preconditioner->kind = kind;
    region->preconditioner->width = lagrangian->v.stride;
    for (int round = 0; round < 20; round++) {
      minimise(region, round == 0);
      vector_copy(bench->share->rows, lagrangian->estimate, lagrangian->y);
    }
    const double theta = N * cos(PI / N) / (1 + cos(PI / N));
    const Factor v = get(&lagrangian->v);
    assert_near(theta_cost(&v), -theta, 1e-6);
    double y[N + 1];
    gather_rows(bench->share, lagrangian->y, y);
    assert_near(y[N], -theta, 1e-6);
    trust_region_destroy(region);
    lagrangian_destroy(lagrangian);
  }
}

static void the_method_of_multipliers_reaches_the_theta_number_of_a_cycle(void **state) {
  (void)state;
  on_grid(1, false, state_theta, check_theta);
}

static void check_projection(Bench *bench) {
  Lagrangian *lagrangian = begin_lagrangian(bench);
  const Factor v = get(&lagrangian->v);
  const FormShare *share = bench->share;
  double x[N * (N + 1) / 2], own[N + 1], w[N + 1], trace = 0;
  lagrangian_entries(lagrangian, &lagrangian->v, x);
  assert_int_equal(reduce_count(world, share->entries), N * (N + 1) / 2);
  for (int64_t k = 0; k < share->entries; k++)
    assert_near(x[k], product(&v, vertex_at(bench, share->pairs[k].i), vertex_at(bench, share->pairs[k].j)),
                1e-15);
  ShareGram *gram = NULL;
  assert_ok(share_gram_create(share, (GramOptions){.memory = INFINITY}, &gram));
  share_gram_project(gram, x, share->b, 1, own);
  share_gram_destroy(gram);
  gather_rows(share, own, w);
  for (int i = 0; i < N; i++) {
    assert_near(w[i], product(&v, i, next(i)), 1e-15);
    trace += product(&v, i, i);
  }
  assert_near(w[N], (trace - 1) / N, 1e-15);
  lagrangian_destroy(lagrangian);
}

static void the_projection_clears_the_edges_and_spreads_the_trace(void **state) {
  (void)state;
  on_grid(1, false, state_theta, check_projection);
}

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(a_factor_comes_back_as_it_was_dealt),
      cmocka_unit_test(a_rotation_keeps_the_principal_columns),
      cmocka_unit_test(lanczos_finds_the_least_eigenpair_of_a_cycle),
      cmocka_unit_test(a_sweep_moves_each_row_past_its_best_place),
      cmocka_unit_test(mixing_reach_the_max_cut_bound_of_a_cycle),
      cmocka_unit_test(the_lagrangian_has_the_derivatives_of_its_formula),
      cmocka_unit_test(the_method_of_multipliers_reaches_the_theta_number_of_a_cycle),
      cmocka_unit_test(the_projection_clears_the_edges_and_spreads_the_trace)};
  return RUN_TESTS(tests);
}
