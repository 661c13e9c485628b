/* A block with scalars of each kind of bounds and rows of each kind of limits, around a planted point. On any
 * ranks, and with rows whole or sliced, that point must meet the form's equations at the same cost. */
#include "dist/random.h"
#include "dist/reduce.h"
#include "linalg/vector.h"
#include "model/assembly/draft.h"
#include "model/interval.h"
#include "model/rows/row_sums.h"
#include "path/low_rank/steps/share_gram.h"
#include "support/harness.h"

enum { ORDER = 7, SCALARS = 12, ROWS = 18, KINDS = 6, MOST_ITEMS = 200 };
static const double OFFSET = 3;

/* Each has the value inside it. */
static Interval range_around(double value, int64_t k) {
  const Interval kinds[KINDS] = {{value, value},         {value - 1, INFINITY},  {-INFINITY, value + 2},
                                 {value - 1, value + 3}, {value - 9, value + 1}, {-INFINITY, INFINITY}};
  return kinds[k % KINDS];
}

static double planted_scalar(int64_t j) {
  return 2 * random_signed(1, (uint64_t)j);
}

/* X = v v' */
static double planted_entry(int64_t i, int64_t j) {
  return random_signed(2, (uint64_t)i) * random_signed(2, (uint64_t)j);
}

/* Every third row has an entry of the block to itself. Row -1 is the objective. Returns the value at the
 * point. */
static double state_row(Draft *draft, int64_t row) {
  const int64_t i = (row + 1) % ORDER, j = row % 3 == 0 ? (i + 1 + row / ORDER) % ORDER : i;
  const double weight = 1 + random_uniform(3, (uint64_t)(row + 1));
  double value = (i == j ? 1 : 2) * weight * planted_entry(i, j);
  const bool is_mine = (row + 1) % world->size == world->rank;
  if (is_mine) draft_add_entry(draft, (Entry){row, SCALARS + triangle_index(ORDER, i, j), weight, 0});
  for (int64_t k = 0; row % 3 != 0 && k < SCALARS; k++) {
    const double coefficient = random_signed((uint64_t)(row + 5), (uint64_t)k);
    if (fabs(coefficient) < 0.6) continue;
    value += coefficient * planted_scalar(k);
    if (is_mine) draft_add_entry(draft, (Entry){row, k, coefficient, 0});
  }
  return value;
}

typedef struct {
  Model *model;
  RowOwners *owners;
  SparseForm *form;
  Partition *partition;
  FormShare *share;
  double cost; /* of the planted point */
} Bench;

static Bench bench_create(bool is_sliced) {
  Bench bench = {0};
  Draft draft = draft_begin(world);
  draft.shape = (Shape){SCALARS, 1, &(Block){BLOCK_PSD, .order = ORDER}, 0};
  draft.is_sliced = is_sliced;
  draft.offset = OFFSET;
  assert_true(draft_new_rows(&draft, ROWS));
  bench.cost = OFFSET + state_row(&draft, OBJECTIVE_ROW);
  const Span held = draft_held_rows(&draft);
  for (int64_t row = 0; row < ROWS; row++) {
    const Interval limits = range_around(state_row(&draft, row), row + row / KINDS);
    if (span_has(held, row))
      draft.row_lo[row - held.first] = limits.lo, draft.row_up[row - held.first] = limits.up;
  }
  for (int64_t j = world->rank; j < SCALARS; j += world->size)
    draft_add_bounds(
        &draft, (Bounds){j, range_around(planted_scalar(j), j).lo, range_around(planted_scalar(j), j).up});
  assert_ok(draft_assemble(&draft, 0, &bench.model));
  assert_null(sparse_form_obstacle(bench.model));
  assert_ok(row_owners_create(bench.model, &bench.owners));
  assert_ok(sparse_form_create(bench.owners, &bench.form));
  const Graph *graph = bench.form->graph;
  int32_t rank[MOST_ITEMS];
  for (int64_t v = 0; v < graph->own.count + graph->ghosts; v++)
    rank[v] = (int32_t)(graph_vertex(graph, v) % world->size);
  assert_ok(partition_create(graph, (Arrangement){rank, .colours = 1, .groups = 1}, &bench.partition));
  Role roles[MOST_ITEMS];
  assert_ok(roles_find(bench.form, roles));
  assert_ok(form_share_create(bench.form, roles, bench.partition, &bench.share));
  return bench;
}

static void bench_destroy(Bench *bench) {
  form_share_destroy(bench->share);
  partition_destroy(bench->partition);
  sparse_form_destroy(bench->form);
  row_owners_destroy(bench->owners);
  model_destroy(bench->model);
}

static void the_planted_point_meets_the_equations_at_its_cost(void **state) {
  (void)state;
  for (int is_sliced = 0; is_sliced < 2; is_sliced++) {
    Bench bench = bench_create(is_sliced);
    const FormShare *share = bench.share;
    const Layout *layout = bench.model->layout;
    double scalars[SCALARS], diagonal[MOST_ITEMS] = {0}, x[MOST_ITEMS], rows[MOST_ITEMS];
    for (int64_t j = 0; j < layout->scalars; j++) scalars[j] = planted_scalar(layout->first_scalar + j);
    assert_ok(form_reduce_scalars(bench.form, scalars, diagonal));
    forest_spread(bench.partition->home, diagonal, x);
    for (int64_t k = 0; k < share->entries; k++) {
      const int32_t i = bench.partition->vertex[share->pairs[k].i],
                    j = bench.partition->vertex[share->pairs[k].j];
      if (i < ORDER) x[k] = planted_entry(i, j);
    }
    assert_ok(share_fill_slacks(share, x));
    share_apply(share, x, rows);
    for (int64_t i = 0; i < share->rows; i++) assert_near(rows[i], share->b[i], 1e-13);
    for (int64_t v = 0; v < share->vertices; v++) assert_true(x[v] >= 0);
    assert_near(bench.form->offset + share_cost(share, x), bench.cost, 1e-13);
    vector_zero(SCALARS, scalars);
    assert_ok(form_restore_scalars(bench.form, diagonal, scalars));
    for (int64_t j = 0; j < layout->scalars; j++)
      assert_near(scalars[j], planted_scalar(layout->first_scalar + j), 1e-14);
    bench_destroy(&bench);
  }
}

/* Each box's multiplier is the largest that leaves both of its slacks nonnegative, so one of the two is zero.
 */
static void multipliers_come_back_and_boxes_get_their_best(void **state) {
  (void)state;
  Bench bench = bench_create(true);
  const FormShare *share = bench.share;
  const Span held = model_held_rows(bench.model);
  double stated[ROWS], slice[MOST_ITEMS], y[MOST_ITEMS], slack[MOST_ITEMS], viewed[ROWS], least[MOST_ITEMS];
  for (int64_t i = 0; i < held.count; i++) stated[i] = random_signed(4, (uint64_t)(held.first + i));
  assert_ok(form_reduce_multipliers(bench.form, stated, slice));
  row_owners_from_slice(share->owners, slice, y);
  assert_ok(share_fill_box_multipliers(share, y));
  share_slack(share, 1, y, slack);
  for (int64_t i = 0; i < bench.form->rows; i++) least[i] = INFINITY;
  for (const ShareTerm *term = share->terms; term < share->terms + share->term_count; term++) {
    double *of_row = &least[model_row_number(&share->owners->view, term->row)];
    *of_row = fmin(*of_row, slack[term->entry]);
  }
  assert_int_equal(bench.form->rows, ROWS + (SCALARS + ROWS) / 3);
  for (int64_t i = ROWS; i < bench.form->rows; i++) assert_near(reduce_min(world, least[i]), 0, 1e-15);
  row_owners_to_slice(share->owners, y, slice);
  assert_ok(form_restore_multipliers(bench.form, slice, viewed));
  for (int64_t i = 0; i < bench.owners->view.rows; i++)
    assert_near(viewed[i], random_signed(4, (uint64_t)model_row_number(&bench.owners->view, i)), 0);
  bench_destroy(&bench);
}

static void solve_with(GramKind kind, double accuracy) {
  Bench bench = bench_create(true);
  const FormShare *share = bench.share;
  ShareGram *gram = NULL;
  assert_ok(share_gram_create(share, (GramOptions){kind, .memory = INFINITY}, &gram));
  assert_in_range(gram->coupled, 1, bench.form->rows - 1);
  double y[MOST_ITEMS], x[MOST_ITEMS], image[MOST_ITEMS];
  for (int64_t i = 0; i < share->rows; i++)
    y[i] = random_signed(5, (uint64_t)model_row_number(&share->owners->view, i));
  share_slack(share, 0, y, x);
  share_apply(share, x, image);
  share_gram_solve(gram, image);
  for (int64_t i = 0; i < share->rows; i++) assert_near(image[i], -y[i], accuracy);
  share_gram_destroy(gram);
  bench_destroy(&bench);
}

/* The coupled rows are whole for the dense back end. They have owners for the sparse one, which shifts its
 * diagonal. */
static void lone_and_coupled_rows_are_solved_alike(void **state) {
  (void)state;
  solve_with(GRAM_DENSE, 1e-10);
  solve_with(GRAM_SPARSE, 1e-8);
}

int main(void) {
  const struct CMUnitTest tests[] = {cmocka_unit_test(the_planted_point_meets_the_equations_at_its_cost),
                                     cmocka_unit_test(multipliers_come_back_and_boxes_get_their_best),
                                     cmocka_unit_test(lone_and_coupled_rows_are_solved_alike)};
  return RUN_TESTS(tests);
}
