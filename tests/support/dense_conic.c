#include "support/dense_conic.h"

#include "affine/conic_rows.h"
#include "dist/random.h"
#include "dist/reduce.h"
#include "model/assembly/draft.h"

DenseConic dense_conic_begin(Product product, int64_t m) {
  const Shape shape = product_shape(&product);
  DenseConic dense = {product, m, m + product.boxes, shape.coordinates,
                      .size = shape.coordinates + product.boxes};
  dense.a = scratch_take(dense.rows, sizeof *dense.a);
  dense.b = scratch_numbers(dense.rows);
  for (int64_t i = 0; i < dense.rows; i++) dense.a[i] = scratch_numbers(dense.size);
  for (int64_t k = 0; k < product.boxes; k++) {
    dense.a[m + k][shape.scalars - product.boxes + k] = dense.a[m + k][shape.coordinates + k] = 1;
    dense.b[m + k] = 1 + (double)(k % 3);
  }
  return dense;
}

void dense_conic_sprinkle(DenseConic *dense, int64_t first, int64_t end, double density) {
  for (int64_t i = first; i < end; i++)
    for (int64_t k = 0; k < dense->coordinates; k++) {
      const uint64_t place = (uint64_t)(i * dense->size + k);
      if (random_uniform(101, place) < density) dense->a[i][k] = random_signed(102, place);
    }
}

void dense_conic_make_consistent(DenseConic *dense) {
  for (int64_t i = 0; i < dense->m; i++) {
    dense->b[i] = 0;
    for (int64_t k = 0; k < dense->coordinates; k++)
      dense->b[i] += dense->a[i][k] * random_signed(103, (uint64_t)k);
  }
}

static double packing_factor(const Shape *shape, int64_t coordinate) {
  const int64_t k = shape_block_of(shape, coordinate);
  if (k < 0 || shape->blocks[k].kind != BLOCK_PSD) return 1;
  const Position at = triangle_position(shape->blocks[k].order, coordinate - shape->blocks[k].first);
  return at.i == at.j ? 1 : sqrt(2);
}

static void add_contents(const DenseConic *dense, Draft *draft) {
  const int64_t boxes = dense->product.boxes;
  for (int64_t k = 0; k < dense->product.frees; k++)
    draft_add_bounds(draft, (Bounds){k, -INFINITY, INFINITY});
  for (int64_t k = 0; k < boxes; k++)
    draft_add_bounds(draft, (Bounds){draft->shape.scalars - boxes + k, 0, dense->b[dense->m + k]});
  for (int64_t i = 0; i < dense->m; i++)
    for (int64_t k = 0; k < dense->coordinates; k++)
      if (dense->a[i][k] != 0)
        draft_add_entry(draft, (Entry){i, k, dense->a[i][k] / packing_factor(&draft->shape, k), 0});
}

void dense_conic_build(DenseConic *dense, GramOptions gram) {
  Draft draft = draft_begin(world);
  draft.shape = product_shape(&dense->product);
  draft.shape.blocks = POOL_NEW(&draft.pool, Block, draft.shape.block_count);
  for (int64_t k = 0; k < draft.shape.block_count; k++) draft.shape.blocks[k] = dense->product.blocks[k];
  draft.is_sliced = true;
  assert_true(draft_new_rows(&draft, dense->m));
  const Span held = draft_held_rows(&draft);
  for (int64_t i = 0; i < held.count; i++) draft.row_lo[i] = draft.row_up[i] = dense->b[held.first + i];
  if (world->rank == 0) add_contents(dense, &draft);
  Model *model = NULL;
  assert_ok(draft_assemble(&draft, dense->product.grid_order, &model));
  if (gram.memory == 0) gram.memory = INFINITY;
  assert_ok(conic_create(model, gram, &dense->conic));
}

void dense_conic_end(DenseConic *dense) {
  conic_destroy(dense->conic);
  scratch_release();
}

double *dense_conic_apply(const DenseConic *dense, const double *x) {
  const Space *space = dense->conic->space;
  const double *whole = whole_of(space, x);
  double *rows = scratch_numbers(dense->rows);
  for (int64_t i = 0; i < dense->rows; i++) rows[i] = whole_dot(space, dense->a[i], whole);
  return rows;
}

double *dense_conic_rows(const DenseConic *dense, const double *row_vector) {
  const Conic *conic = dense->conic;
  const Space *space = conic->space;
  double *rows = scratch_numbers(dense->rows);
  for (int64_t k = 0; k < space->boxes; k++)
    rows[dense->m + space_box_number(space, k)] = row_vector[conic->rows + k];
  for (int64_t i = 0; i < conic->counted_rows; i++) rows[conic_row_number(conic, i)] = row_vector[i];
  reduce_sums(world, rows, dense->rows);
  for (int64_t i = 0; i < conic->rows; i++) assert_near(row_vector[i], rows[conic_row_number(conic, i)], 0);
  return rows;
}

double *dense_conic_adjoint(const DenseConic *dense, const double *y) {
  const double *rows = dense_conic_rows(dense, y);
  double *whole = scratch_numbers(dense->size);
  for (int64_t i = 0; i < dense->rows; i++)
    for (int64_t k = 0; k < dense->size; k++) whole[k] += rows[i] * dense->a[i][k];
  return share_of(dense->conic->space, whole);
}
