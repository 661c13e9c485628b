/* Rays that are judged with no whole block. Each gets the verdict that it gets with whole blocks. */
#include "check/factored_ray.h"
#include "linalg/vector.h"
#include "model/solution/factor_draft.h"
#include "support/harness.h"
#include "support/sketch.h"

enum { ORDER = 3 };

/* v v' + S, as the last block. S is a packed lower triangle. */
typedef struct {
  double v[ORDER], s[ORDER * (ORDER + 1) / 2];
} Direction;

static void fill_factors(const Direction *direction, Factors *factors) {
  const int64_t block = factors->block_count - 1, first = factors->first_index[block];
  assert_ok(factors_resize(factors, 1, 0));
  for (int64_t row = 0, i = factors->first; row < factors->count; row++, i++)
    if (i >= first) factors->v[row] = direction->v[i - first];
  FactorDraft draft = factor_draft_begin(factors);
  for (int k = world->rank; k < ORDER * (ORDER + 1) / 2; k += world->size)
    factor_draft_add(&draft, block, triangle_position(ORDER, k).i, triangle_position(ORDER, k).j,
                     direction->s[k]);
  assert_ok(factor_draft_assemble(&draft, &(Position){0, 0}));
  pool_release(&draft.pool);
}

/* Without a direction, the ray is the sketch's y. */
static bool proves_within(const Sketch *sketch, const Direction *direction, int64_t grid_order,
                          double memory) {
  Model *model = sketch_model(sketch, grid_order);
  Solution *ray = NULL, *whole = NULL;
  assert_ok(solution_create_factored(model, &ray));
  vector_copy(sketch->rows, sketch->y, ray->point[SIDE_DUAL]);
  if (direction) fill_factors(direction, ray->factors);
  const Side side = direction ? SIDE_PRIMAL : SIDE_DUAL;
  bool proves = false;
  assert_ok(factored_ray_proves(model, side, ray, memory, &proves));
  Checker *checker = NULL;
  assert_ok(solution_expand(model, ray, &whole));
  assert_ok(checker_create(model, &checker));
  if (memory > 0) assert_int_equal(checker_ray_proves(checker, side, whole->point[side]), proves);
  checker_destroy(checker);
  solution_destroy(whole);
  solution_destroy(ray);
  model_destroy(model);
  return proves;
}

static bool proves(const Sketch *sketch, const Direction *direction) {
  const bool on_one_rank = proves_within(sketch, direction, 0, 1e9);
  assert_int_equal(proves_within(sketch, direction, 2, 1e9), on_one_rank);
  return on_one_rank;
}

/* In all sketches, a block of order 2 without data comes first. The other's coordinates are these. */
enum { X00 = 3, X10, X20, X11, X21, X22 };
#define TWO_BLOCKS .blocks = {{BLOCK_PSD, .order = 2}, {BLOCK_PSD, .order = ORDER}}

static void multipliers_are_judged_beside_their_diagonal(void **state) {
  (void)state;
  Sketch sdp = {TWO_BLOCKS, .rows = 1, .limits = {EXACTLY(-1)}, .a = {{[X00] = 1e8, [X10] = 1, [X11] = 1e-8}},
                .y = {-1}};
  assert_true(proves(&sdp, NULL));
  assert_false(proves_within(&sdp, NULL, 0, 0)); /* no random test stands in for Cholesky's */
  sdp.c[X11] = 1;                                /* a ray has no costs */
  sdp.a[0][X11] = 1e-8 * (1 - 1e-13);
  assert_false(proves(&sdp, NULL));
  sdp.a[0][X10] = 1e-9, sdp.a[0][X11] = 0;
  assert_false(proves(&sdp, NULL));
  sdp.a[0][X10] = 0;
  assert_true(proves(&sdp, NULL));
  for (const double *y = (const double[]){1, NAN, -INFINITY, 0}; (sdp.y[0] = *y) != 0; y++)
    assert_false(proves(&sdp, NULL));
  assert_false(proves(&sdp, NULL));
}

static void a_gain_from_tiny_entries_needs_a_block_well_inside(void **state) {
  (void)state;
  Sketch sdp = {TWO_BLOCKS, .rows = 3, .limits = {EXACTLY(0), EXACTLY(1), EXACTLY(0)},
                .a = {{[X00] = 1}, {[X10] = 1}, {[X11] = 1}}};
  const Sketch open = {TWO_BLOCKS, .c = {[X10] = -1}};
  for (int power = 3; power <= 12; power += 3)
    for (int is_inside = 0; is_inside <= 1; is_inside++) {
      const double small = pow(10, -power);
      sdp.y[0] = -1, sdp.y[1] = small, sdp.y[2] = -(1 + is_inside) * small * small;
      const Direction direction = {{1, small}, {[0] = is_inside, [X11 - X00] = is_inside * small * small}};
      assert_int_equal(proves(&sdp, NULL), is_inside || power <= 6);
      assert_int_equal(proves(&open, &direction), is_inside || power <= 6);
    }
}

static void a_direction_must_keep_its_rows_to_rounding(void **state) {
  (void)state;
  const Sketch open = {TWO_BLOCKS, .rows = 2, .limits = {EXACTLY(1), EXACTLY(1)},
                       .a = {{[X00] = 1, [X11] = -1}, {[X10] = 1}}, .c = {[X00] = -1}};
  const Direction exact = {{0.1, 0.1}, {[0] = 1, [X10 - X00] = -(0.1 * 0.1), [X11 - X00] = 1}};
  assert_true(proves(&open, &exact));
  Direction near = exact;
  near.s[0] += 1e-12;
  assert_false(proves(&open, &near));
  near = exact;
  near.s[X10 - X00] = nextafter(near.s[X10 - X00], 0);
  assert_false(proves(&open, &near));
}

static void a_direction_must_lie_in_the_cone(void **state) {
  (void)state;
  const Sketch open = {TWO_BLOCKS, .c = {[X00] = -1}};
  assert_true(proves(&open, &(Direction){{1, 1e-9}, {0}}));
  const Direction outside[] = {{{1, 1e-9}, {[X11 - X00] = -1e-31}},
                               {{1, 1e-9}, {[X10 - X00] = 1e-22}},
                               {{1, 1e-9}, {[X20 - X00] = 1e-30}},
                               {{1, 1e-9}, {[X22 - X00] = -1e-300}},
                               {{1, 1}, {[X11 - X00] = -1}},
                               {{1, 1e-170}, {0}},
                               {{1, NAN}, {0}},
                               {{1, 1}, {[X10 - X00] = NAN}},
                               {{1, 1}, {[X11 - X00] = INFINITY}}};
  for (size_t k = 0; k < sizeof outside / sizeof *outside; k++) assert_false(proves(&open, &outside[k]));
}

int main(void) {
  const struct CMUnitTest tests[] = {cmocka_unit_test(multipliers_are_judged_beside_their_diagonal),
                                     cmocka_unit_test(a_gain_from_tiny_entries_needs_a_block_well_inside),
                                     cmocka_unit_test(a_direction_must_keep_its_rows_to_rounding),
                                     cmocka_unit_test(a_direction_must_lie_in_the_cone)};
  return RUN_TESTS(tests);
}
