/* The test of a ray. Its error is componentwise and backward: the relative change in the entries of A that
 * would make it exact. A feasible point of the other side could then exist only if its terms exceeded the
 * data by the ratio of the ray's relative gain to that error. */
#include <float.h>
#include <string.h>

#include "check/checker.h"
#include "dist/reduce.h"

#define LARGEST_ERROR 1e-9
/* The gain, relative to its terms, must exceed this, and so many times the error. */
#define LEAST_GAIN 1e-9
#define GAIN_OVER_ERROR 1e6

typedef struct {
  Sum gain;        /* by how much the ray improves its side's objective */
  double rounding; /* the terms within the gain's terms, whose rounding it inherits */
  double error;
} Evidence;

static void note_error(Evidence *evidence, double wrong, double terms) {
  if (!isfinite(terms) || isnan(wrong))
    evidence->error = INFINITY;
  else if (wrong > evidence->error * terms)
    evidence->error = wrong / terms;
}

static void weigh_direction(Checker *checker, const double *x, Evidence *evidence) {
  const Model *model = checker->model;
  for (int64_t j = 0; j < model->layout->scalars; j++)
    note_error(evidence, interval_excess(interval_recession(model_bounds(model, j)), x[j]), fabs(x[j]));
  block_index_apply(&checker->block_index, x, checker->sums);
  reduce_array(model->team, checker->sums, 2 * (model->rows + 1), MPI_DOUBLE, MPI_SUM);
  for (int64_t i = 0; i < model->rows; i++) {
    const Sum activity = checker->sums[i];
    note_error(evidence, interval_excess(interval_recession(model_limits(model, i)), activity.value),
               activity.terms);
  }
  evidence->gain = (Sum){-checker->sums[model->rows].value, checker->sums[model->rows].terms};
}

static void press(Evidence *evidence, Interval range, Sum multiplier) {
  const double pressed = interval_pressed_end(range, multiplier.value);
  note_error(evidence, isfinite(pressed) ? 0 : fabs(multiplier.value), multiplier.terms);
  sum_add(&evidence->gain, multiplier.value * finite_part(pressed));
  /* Rounding may also hide that the multiplier presses on the other end. */
  const bool sign_is_sure = fabs(multiplier.value) > 16 * DBL_EPSILON * multiplier.terms;
  const double either = larger(fabs(finite_part(range.lo)), fabs(finite_part(range.up)));
  evidence->rounding += multiplier.terms * (sign_is_sure ? fabs(finite_part(pressed)) : either);
}

static void weigh_multipliers(const Checker *checker, const double *y, Evidence *evidence) {
  const Model *model = checker->model;
  for (int64_t j = 0; j < model->layout->scalars; j++)
    press(evidence, model_bounds(model, j), column_slack(&model->columns, j, 0, y));
  double sums[3] = {evidence->gain.value, evidence->gain.terms, evidence->rounding};
  reduce_sums(model->team, sums, 3);
  evidence->gain = (Sum){sums[0], sums[1]};
  evidence->rounding = sums[2];
  for (int64_t i = 0; i < model->rows; i++) press(evidence, model_limits(model, i), (Sum){y[i], fabs(y[i])});
}

/* One piece of a ray: the entries of x, or those of -A* y that A touches. */
typedef struct {
  const Checker *checker;
  const Piece *piece;
  BlockKind kind;
  Side side;
  const double *ray;
  int64_t first_column, count;
} RayPiece;

typedef struct {
  int64_t index; /* within the piece */
  Sum sum;
  /* The two "diagonal" entries that bound this one in the cone; on_diagonal if it is one itself. */
  Position bounded_by;
  bool on_diagonal;
} RayEntry;

static RayEntry ray_entry(const RayPiece *part, int64_t k) {
  const Columns *columns = &part->checker->model->columns;
  RayEntry entry = {.index = k};
  if (part->side == SIDE_PRIMAL) {
    entry.sum = (Sum){part->ray[part->piece->offset + k], fabs(part->ray[part->piece->offset + k])};
  } else {
    entry.index = columns->local[part->first_column + k] - part->piece->offset;
    entry.sum = column_slack(columns, part->first_column + k, 0, part->ray);
  }
  if (part->kind == BLOCK_PSD) entry.bounded_by = piece_position(part->piece, entry.index);
  if (part->kind == BLOCK_ROTATED) entry.bounded_by = (Position){entry.index > 0, entry.index == 1};
  entry.on_diagonal =
      part->kind == BLOCK_QUADRATIC ? entry.index == 0 : entry.bounded_by.i == entry.bounded_by.j;
  return entry;
}

/* The depth of a block outside its cone, after the congruence that makes the terms of its diagonal 1. An
 * entry beside a diagonal that has no terms must vanish by itself. Collective over the piece's grid. */
static double block_error(Checker *checker, int64_t p, Side side, const double *ray) {
  const Piece *piece = &checker->model->layout->pieces[p];
  const int64_t *first_column = &checker->block_index.first_column[p];
  const RayPiece part = {checker,
                         piece,
                         checker->model->layout->shape.blocks[piece->block].kind,
                         side,
                         ray,
                         first_column[0],
                         side == SIDE_PRIMAL ? piece->size : first_column[1] - first_column[0]};
  const int64_t order = piece_is_psd(piece) ? piece->tile.order : 2;
  double *root = checker->diagonal;
  memset(root, 0, (size_t)order * sizeof *root);
  for (int64_t k = 0; k < part.count; k++) {
    const RayEntry entry = ray_entry(&part, k);
    if (entry.on_diagonal) root[entry.bounded_by.i] = sqrt(entry.sum.terms);
  }
  if (piece->tile.grid) reduce_sums(&piece->tile.grid->team, root, order);

  Evidence alone = {.error = 0};
  memset(checker->entries, 0, (size_t)piece->size * sizeof(double));
  for (int64_t k = 0; k < part.count; k++) {
    const RayEntry entry = ray_entry(&part, k);
    const double unit = root[entry.bounded_by.i] * root[entry.bounded_by.j];
    const double packing = piece_is_psd(piece) && !entry.on_diagonal ? sqrt(2) : 1;
    note_error(&alone, unit > 0 ? 0 : fabs(entry.sum.value), entry.sum.terms);
    if (unit > 0) checker->entries[entry.index] = packing * entry.sum.value / unit;
  }
  if (!space_piece_exceeds(checker->space, p, checker->entries, -2 * LARGEST_ERROR)) return INFINITY;
  const double depth = -space_piece_lambda_min(checker->space, p, checker->entries);
  return isnan(depth) ? INFINITY : larger(depth, alone.error);
}

static bool is_convincing(const Evidence *evidence) {
  const double needed = larger(LEAST_GAIN, GAIN_OVER_ERROR * evidence->error) * evidence->gain.terms;
  return evidence->error <= LARGEST_ERROR &&
         evidence->gain.value > needed + 16 * DBL_EPSILON * evidence->rounding;
}

static bool ray_proves(Checker *checker, Side side, const double *ray) {
  const Model *model = checker->model;
  Evidence evidence = {.error = 0};
  if (side == SIDE_PRIMAL)
    weigh_direction(checker, ray, &evidence);
  else
    weigh_multipliers(checker, ray, &evidence);
  evidence.error = reduce_max(model->team, evidence.error);
  if (!share_flag(model->team, is_convincing(&evidence))) return false;
  for (int64_t p = 0; p < model->layout->piece_count; p++)
    evidence.error = larger(evidence.error, block_error(checker, p, side, ray));
  evidence.error = reduce_max(model->team, evidence.error);
  return share_flag(model->team, is_convincing(&evidence));
}

bool checker_ray_proves(Checker *checker, Side side, const double *ray) {
  if (side == SIDE_DUAL && checker->crossed) return true;
  const Phase before = team_enter(checker->model->team, PHASE_CHECK);
  const bool proves = ray_proves(checker, side, ray);
  team_enter(checker->model->team, before);
  return proves;
}
