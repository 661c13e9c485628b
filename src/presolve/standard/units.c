/* Brings b and c to a typical size of 1, without changing the scaled matrix.
 *
 * The matrix leaves one factor open in each of its connected parts: the rows can be multiplied by it and the
 * columns divided. A part whose b and c are far out of line with the main part's is brought into line so. All
 * blocks count as one part, the main one, so that they keep their identity.
 *
 * A right side or a cost is forcing if zero does not satisfy its constraint, on its own side. The answer is
 * at least as large as those. One that is not, and dwarfs them, is taken to be loose, like a bound of 1e20
 * that stands for none. It is scaled down, with its row or its column. */
#include "dist/reduce.h"
#include "presolve/standard/parts.h"
#include "presolve/standard/standard.h"

enum { OUT_OF_LINE = 4 * STEPS_PER_OCTAVE };
enum { LOOSE = 24 * STEPS_PER_OCTAVE };      /* a datum this far above its part's forcing data is loose */
enum { NEGLIGIBLE = 30 * STEPS_PER_OCTAVE }; /* one this far below them, and below 1, is negligible */

/* The geometric mean of finite nonzero magnitudes, which one outlier does not move far. */
typedef struct {
  double logs, count;
} Typical;

static inline void typical_add(Typical *typical, double value) {
  if (value == 0 || !isfinite(value)) return;
  typical->logs += log_steps(value);
  typical->count++;
}

static double typical_log(Typical typical) {
  return typical.count > 0 ? typical.logs / typical.count : 0;
}

/* Of a part's right sides, or of its costs, in steps. Reduced as maxima. */
typedef struct {
  double largest_forcing, minus_least;
} Extent;

static void extent_add(Extent *extent, double value, bool is_forcing) {
  if (value == 0 || !isfinite(value)) return;
  if (is_forcing) extent->largest_forcing = larger(extent->largest_forcing, log_steps(value));
  extent->minus_least = larger(extent->minus_least, -log_steps(value));
}

/* With nothing that forces, any datum may bind: the least, unless that is below 1. */
static double extent_reference(Extent extent) {
  return isfinite(extent.largest_forcing) ? extent.largest_forcing : larger(-extent.minus_least, 0);
}

/* Reduced as doubles. */
typedef struct {
  Typical sides, widths, costs, curvatures;
} PartData;

/* Box widths count only where b is zero. */
static Typical primal_data(const PartData *part) {
  return part->sides.count > 0 ? part->sides : part->widths;
}

/* A curvature is a cost for each unit of x. */
static Typical dual_data(const PartData *part, double primal_log) {
  const Typical primal = primal_data(part);
  const double size = primal.count > 0 ? typical_log(primal) : primal_log;
  return (Typical){part->costs.logs + part->curvatures.logs + part->curvatures.count * size,
                   part->costs.count + part->curvatures.count};
}

typedef struct {
  Standard *standard;
  const ReducedProblem *problem;
  double *b;
  const Parts *parts;
  PartData *data;                /* by part */
  Extent (*extents)[SIDE_COUNT]; /* likewise; of the right sides, and of the costs */
  double *diagonal_cost;         /* by index: a block's cost on its diagonal, if that is positive */
} Survey;

static double scaled_cost(const Survey *survey, int64_t column) {
  const ReducedProblem *problem = survey->problem;
  return problem->cost[column] * scaling_of_column(survey->standard->scaling, &problem->block_index, column);
}

static bool side_is_forcing(const Survey *survey, int64_t row) {
  const Interval limits = survey->problem->limits[row];
  return limits.lo == limits.up || (survey->b[row] > 0) != hangs_from_top(limits);
}

/* A quadratic cone's first coordinate counts as its diagonal. Neither head of a rotated one does. */
static bool is_diagonal(const ReducedProblem *problem, int64_t column) {
  const Layout *layout = problem->model->layout;
  const int64_t local = problem->model->columns.local[column];
  const Piece *piece = layout_piece_at(layout, local);
  if (piece_is_psd(piece)) return block_index_weight(&problem->block_index, column) == 1;
  return block_heads(&layout->shape.blocks[piece->block]) == 1 && local == piece->offset;
}

static bool cost_is_forcing(const ReducedProblem *problem, int64_t column) {
  if (column >= problem->block_index.scalars)
    return problem->cost[column] < 0 || !is_diagonal(problem, column);
  const Interval bounds = problem->bounds[column];
  return scalar_is_far_from_bounds(problem, column) || (problem->cost[column] > 0) == hangs_from_top(bounds);
}

static LminCode find_extents(Survey *survey) {
  const ReducedProblem *problem = survey->problem;
  const int64_t rows = problem->model->rows;
  for (int64_t k = 0; k < survey->parts->count; k++)
    for (Side side = 0; side < SIDE_COUNT; side++) survey->extents[k][side] = (Extent){-INFINITY, -INFINITY};
  for (int64_t j = 0; j < problem->model->columns.count; j++) {
    const int64_t node = reduced_problem_has_column(problem, j) && problem->cost[j] != 0
                             ? node_of_column(problem, j)
                             : NO_NODE;
    if (node == NO_NODE) continue;
    const bool is_forcing = cost_is_forcing(problem, j);
    extent_add(&survey->extents[survey->parts->of[node]][SIDE_DUAL], scaled_cost(survey, j), is_forcing);
    if (!is_forcing && j >= problem->block_index.scalars)
      survey->diagonal_cost[block_index_at(&problem->block_index, j).i] = scaled_cost(survey, j);
  }
  for (int64_t i = 0; i < rows; i++)
    if (!problem->row_gone[i])
      extent_add(&survey->extents[survey->parts->of[i + 1]][SIDE_PRIMAL], survey->b[i],
                 side_is_forcing(survey, i));
  reduce_maxima(problem->team, survey->diagonal_cost, problem->block_index.indices);
  return parts_fold(survey->parts, MPI_MAX, 2 * SIDE_COUNT, (double *)survey->extents);
}

/* What brings a loose datum down to the others, to this power; 1 for any other. */
static double shrinking(Survey *survey, int64_t node, Side side, double value, double power) {
  const double excess = log_steps(value) - extent_reference(survey->extents[survey->parts->of[node]][side]);
  if (value == 0 || !(excess > LOOSE)) return 1;
  survey->standard->has_shrunk = true;
  return power_of_steps(-power * excess);
}

static void shrink_loose_data(Survey *survey) {
  Standard *standard = survey->standard;
  const ReducedProblem *problem = survey->problem;
  for (int64_t i = 0; i < problem->model->rows; i++) {
    if (problem->row_gone[i]) continue;
    const double factor = shrinking(survey, i + 1, SIDE_PRIMAL, survey->b[i], 1);
    standard->scaling.row[i] *= factor;
    survey->b[i] *= factor;
  }
  for (int64_t j = 0; j < problem->block_index.scalars; j++) {
    const int64_t node = problem->scalar_gone[j] ? NO_NODE : node_of_column(problem, j);
    if (node != NO_NODE)
      standard->scaling.scalar[j] *= shrinking(survey, node, SIDE_DUAL, scaled_cost(survey, j), 1);
  }
  for (int64_t k = 0; k < problem->block_index.indices; k++)
    standard->scaling.index[k] *= shrinking(survey, NODE_OF_BLOCKS, SIDE_DUAL, survey->diagonal_cost[k], 0.5);
  standard->has_shrunk = reduce_any(problem->team, standard->has_shrunk);
}

/* The value, or zero if it is a tail that must not drag the typical size down. */
static double unless_negligible(const Survey *survey, int64_t node, Side side, double value) {
  if (node == NO_NODE || survey->standard->recipe == RECIPE_FORMAT_1) return value;
  const double forcing = survey->extents[survey->parts->of[node]][side].largest_forcing;
  return log_steps(value) < smaller(forcing, 0) - NEGLIGIBLE ? 0 : value;
}

static inline void size_up_column(const Survey *survey, int64_t column, PartData *part) {
  const ReducedProblem *problem = survey->problem;
  const double factor = scaling_of_column(survey->standard->scaling, &problem->block_index, column);
  typical_add(&part->costs, unless_negligible(survey, node_of_column(problem, column), SIDE_DUAL,
                                              scaled_cost(survey, column)));
  if (quadratic_curves(&problem->model->quadratic, column))
    typical_add(&part->curvatures, problem->model->quadratic.diagonal[column] * factor * factor);
  if (column >= problem->block_index.scalars || scalar_is_far_from_bounds(problem, column)) return;
  const double width = problem->bounds[column].up - problem->bounds[column].lo;
  if (isfinite(width)) typical_add(&part->widths, width / factor);
}

static LminCode size_up_parts(Survey *survey) {
  const Standard *standard = survey->standard;
  const ReducedProblem *problem = survey->problem;
  for (int64_t j = 0; j < problem->model->columns.count; j++) {
    const int64_t node = reduced_problem_has_column(problem, j) ? node_of_column(problem, j) : NO_NODE;
    if (node != NO_NODE) size_up_column(survey, j, &survey->data[survey->parts->of[node]]);
  }
  for (int64_t i = 0; i < problem->model->owners->owned; i++) {
    if (problem->row_gone[i]) continue;
    PartData *part = &survey->data[survey->parts->of[i + 1]];
    typical_add(&part->sides, unless_negligible(survey, i + 1, SIDE_PRIMAL, survey->b[i]));
    typical_add(&part->widths, (problem->limits[i].up - problem->limits[i].lo) * standard->scaling.row[i]);
  }
  return parts_fold(survey->parts, MPI_SUM, sizeof(PartData) / sizeof(double), (double *)survey->data);
}

/* Without blocks, the part with the most data, among those that have both kinds if there are any. Of equal
 * ones, that with the least leader. Returns its data on all ranks. */
static PartData main_part(const Survey *survey) {
  Team *team = survey->problem->team;
  const int64_t *leader = survey->parts->leader;
  int64_t best = 0;
  double most = 0;
  if (survey->problem->block_index.indices > 0) return survey->data[best];
  for (int64_t k = 1; k < survey->parts->count; k++) {
    const double primal = primal_data(&survey->data[k]).count, dual = dual_data(&survey->data[k], 0).count;
    const double score = primal > 0 && dual > 0 ? primal + dual : (primal + dual) / (1 + primal + dual);
    if (score > most || (score == most && leader[k] < leader[best])) most = score, best = k;
  }
  const double own = most == reduce_max(team, most) ? (double)leader[best] : INFINITY;
  const double teller = reduce_min(team, own == reduce_min(team, own) ? team->rank : team->size);
  PartData data = team->rank == (int)teller ? survey->data[best] : (PartData){.sides = {0, 0}};
  reduce_sums(team, (double *)&data, sizeof data / sizeof(double));
  return data;
}

/* The factor for a part's rows. */
static double part_factor(const PartData *part, double primal_log, double dual_log) {
  const Typical primal = primal_data(part), dual = dual_data(part, primal_log);
  const double for_b = primal_log - typical_log(primal),
               for_c =
                   (typical_log(dual) - dual_log) / (primal.count == 0 && part->curvatures.count > 0 ? 2 : 1);
  const double steps = primal.count == 0 ? (dual.count == 0 ? 0 : for_c)
                       : dual.count == 0 ? for_b
                                         : (for_b + for_c) / 2;
  return fabs(steps) > OUT_OF_LINE ? power_of_steps(steps) : 1;
}

static void align_parts(Survey *survey, double *factors) {
  Standard *standard = survey->standard;
  const ReducedProblem *problem = survey->problem;
  const PartData reference = main_part(survey);
  const double primal_log = typical_log(primal_data(&reference)),
               dual_log = typical_log(dual_data(&reference, 0));
  standard->primal_unit = power_of_steps(primal_log);
  standard->dual_unit = power_of_steps(dual_log);
  factors[0] = 1;
  for (int64_t k = 1; k < survey->parts->count; k++)
    factors[k] = part_factor(&survey->data[k], primal_log, dual_log);
  for (int64_t i = 0; i < problem->model->rows; i++) {
    standard->scaling.row[i] *= factors[survey->parts->of[i + 1]];
    survey->b[i] *= factors[survey->parts->of[i + 1]];
  }
  for (int64_t j = 0; j < problem->block_index.scalars; j++) {
    if (problem->scalar_gone[j]) continue;
    const int64_t node = node_of_column(problem, j);
    PartData alone = {.sides = {0, 0}};
    if (node == NO_NODE) size_up_column(survey, j, &alone);
    standard->scaling.scalar[j] /=
        node == NO_NODE ? part_factor(&alone, primal_log, dual_log) : factors[survey->parts->of[node]];
  }
}

LminCode standard_choose_units(Standard *standard, double *b) {
  const ReducedProblem *problem = standard->problem;
  SCRATCH_POOL(pool, problem->team);
  SCRATCH_PARTS(parts);
  TRY(parts_find(problem, &pool, &parts));
  Survey survey = {standard,
                   problem,
                   b,
                   &parts,
                   POOL_NEW(&pool, PartData, parts.count),
                   pool_take(&pool, parts.count, sizeof *survey.extents),
                   POOL_NEW(&pool, double, problem->block_index.indices)};
  double *factors = POOL_NEW(&pool, double, parts.count);
  TRY(team_agree(problem->team));
  TRY(find_extents(&survey));
  if (standard->recipe == RECIPE_USUAL && !problem->model->whole_terms) shrink_loose_data(&survey);
  TRY(size_up_parts(&survey));
  align_parts(&survey, factors);
  return LMIN_OK;
}
