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
#include "presolve/components.h"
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
  Typical sides, widths, costs;
} Part;

/* Box widths count only where b is zero. */
static Typical primal_data(const Part *part) {
  return part->sides.count > 0 ? part->sides : part->widths;
}

typedef struct {
  Standard *standard;
  const ReducedProblem *problem;
  double *b;
  int64_t *leader;               /* by node: 0 stands for the blocks, and i + 1 for row i */
  Part *parts;                   /* by leader */
  Extent (*extents)[SIDE_COUNT]; /* likewise; of the right sides, and of the costs */
  double *diagonal_cost;         /* by index: a block's cost on its diagonal, if that is positive */
} Survey;

/* The node of a column's first row that is left, or -1. */
static inline int64_t node_of(const ReducedProblem *problem, int64_t column) {
  const Columns *columns = &problem->model->columns;
  if (column >= problem->block_index.scalars) return 0;
  for (int64_t k = columns->start[column]; k < columns->start[column + 1]; k++)
    if (!problem->row_gone[columns->row[k]]) return columns->row[k] + 1;
  return -1;
}

static void join_rows(const void *graph, Components *components) {
  const ReducedProblem *problem = graph;
  const Columns *columns = &problem->model->columns;
  for (int64_t j = 0; j < columns->count; j++) {
    if (!reduced_problem_has_column(problem, j)) continue;
    const int64_t first = node_of(problem, j);
    for (int64_t k = columns->start[j]; k < columns->start[j + 1]; k++) {
      const int64_t node = columns->row[k] + 1;
      if (components->leader[node] != components->leader[first < 0 ? node : first] &&
          !problem->row_gone[node - 1])
        components_join(components, first, node);
    }
  }
}

static double scaled_cost(const Survey *survey, int64_t column) {
  const ReducedProblem *problem = survey->problem;
  return problem->cost[column] * scaling_of_column(survey->standard->scaling, &problem->block_index, column);
}

static bool side_is_forcing(const Survey *survey, int64_t row) {
  const Interval limits = survey->problem->limits[row];
  return limits.lo == limits.up || (survey->b[survey->standard->new_row[row]] > 0) != hangs_from_top(limits);
}

/* A quadratic cone's first coordinate counts as its diagonal. Neither head of a rotated one does. */
static bool is_diagonal(const ReducedProblem *problem, int64_t column) {
  const Layout *layout = problem->model->layout;
  const int64_t local = problem->model->columns.local[column];
  const Piece *piece = layout_piece_at(layout, local);
  if (piece_is_psd(piece)) return block_index_weight(&problem->block_index, column) == 1;
  return layout->shape.blocks[piece->block].kind == BLOCK_QUADRATIC && local == piece->offset;
}

static bool cost_is_forcing(const ReducedProblem *problem, int64_t column) {
  if (column >= problem->block_index.scalars)
    return problem->cost[column] < 0 || !is_diagonal(problem, column);
  const Interval bounds = problem->bounds[column];
  return bounds_are_far(bounds) || (problem->cost[column] > 0) == hangs_from_top(bounds);
}

static void find_extents(Survey *survey) {
  const ReducedProblem *problem = survey->problem;
  const int64_t rows = problem->model->rows;
  for (int64_t k = 0; k <= rows; k++)
    for (Side side = 0; side < SIDE_COUNT; side++) survey->extents[k][side] = (Extent){-INFINITY, -INFINITY};
  for (int64_t j = 0; j < problem->model->columns.count; j++) {
    const int64_t node =
        reduced_problem_has_column(problem, j) && problem->cost[j] != 0 ? node_of(problem, j) : -1;
    if (node < 0) continue;
    const bool is_forcing = cost_is_forcing(problem, j);
    extent_add(&survey->extents[survey->leader[node]][SIDE_DUAL], scaled_cost(survey, j), is_forcing);
    if (!is_forcing && j >= problem->block_index.scalars)
      survey->diagonal_cost[block_index_at(&problem->block_index, j).i] = scaled_cost(survey, j);
  }
  for (int64_t i = 0; i < rows; i++)
    if (!problem->row_gone[i])
      extent_add(&survey->extents[survey->leader[i + 1]][SIDE_PRIMAL],
                 survey->b[survey->standard->new_row[i]], side_is_forcing(survey, i));
  reduce_array(problem->team, survey->extents, (rows + 1) * 2 * SIDE_COUNT, MPI_DOUBLE, MPI_MAX);
  reduce_maxima(problem->team, survey->diagonal_cost, problem->block_index.indices);
}

/* What brings a loose datum down to the others, to this power; 1 for any other. */
static double shrinking(Survey *survey, int64_t node, Side side, double value, double power) {
  const double excess = log_steps(value) - extent_reference(survey->extents[survey->leader[node]][side]);
  if (value == 0 || !(excess > LOOSE)) return 1;
  survey->standard->has_shrunk = true;
  return power_of_steps(-power * excess);
}

static void shrink_loose_data(Survey *survey) {
  Standard *standard = survey->standard;
  const ReducedProblem *problem = survey->problem;
  for (int64_t i = 0; i < problem->model->rows; i++) {
    if (problem->row_gone[i]) continue;
    const double factor = shrinking(survey, i + 1, SIDE_PRIMAL, survey->b[standard->new_row[i]], 1);
    standard->scaling.row[i] *= factor;
    survey->b[standard->new_row[i]] *= factor;
  }
  for (int64_t j = 0; j < problem->block_index.scalars; j++) {
    const int64_t node = problem->scalar_gone[j] ? -1 : node_of(problem, j);
    if (node >= 0)
      standard->scaling.scalar[j] *= shrinking(survey, node, SIDE_DUAL, scaled_cost(survey, j), 1);
  }
  for (int64_t k = 0; k < problem->block_index.indices; k++)
    standard->scaling.index[k] *= shrinking(survey, 0, SIDE_DUAL, survey->diagonal_cost[k], 0.5);
  standard->has_shrunk = reduce_any(problem->team, standard->has_shrunk);
}

/* The value, or zero if it is a tail that must not drag the typical size down. */
static double unless_negligible(const Survey *survey, int64_t node, Side side, double value) {
  if (node < 0 || survey->standard->recipe == RECIPE_FORMAT_1) return value;
  const double forcing = survey->extents[survey->leader[node]][side].largest_forcing;
  return log_steps(value) < smaller(forcing, 0) - NEGLIGIBLE ? 0 : value;
}

static inline void size_up_column(const Survey *survey, int64_t column, Part *part) {
  const ReducedProblem *problem = survey->problem;
  const double factor = scaling_of_column(survey->standard->scaling, &problem->block_index, column);
  typical_add(&part->costs,
              unless_negligible(survey, node_of(problem, column), SIDE_DUAL, scaled_cost(survey, column)));
  if (column >= problem->block_index.scalars || bounds_are_far(problem->bounds[column])) return;
  const double width = problem->bounds[column].up - problem->bounds[column].lo;
  if (isfinite(width)) typical_add(&part->widths, width / factor);
}

static void size_up_parts(Survey *survey) {
  const Standard *standard = survey->standard;
  const ReducedProblem *problem = survey->problem;
  for (int64_t j = 0; j < problem->model->columns.count; j++) {
    const int64_t node = reduced_problem_has_column(problem, j) ? node_of(problem, j) : -1;
    if (node >= 0) size_up_column(survey, j, &survey->parts[survey->leader[node]]);
  }
  for (int64_t i = standard->first_row; i < standard->end_row; i++) {
    if (problem->row_gone[i]) continue;
    Part *part = &survey->parts[survey->leader[i + 1]];
    typical_add(&part->sides, unless_negligible(survey, i + 1, SIDE_PRIMAL, survey->b[standard->new_row[i]]));
    typical_add(&part->widths, (problem->limits[i].up - problem->limits[i].lo) * standard->scaling.row[i]);
  }
  reduce_array(problem->team, survey->parts,
               (problem->model->rows + 1) * (int64_t)(sizeof(Part) / sizeof(double)), MPI_DOUBLE, MPI_SUM);
}

/* Without blocks, the part with the most data, among those that have both kinds if there are any. */
static int64_t main_part(const Survey *survey) {
  int64_t best = 0;
  double most = 0;
  for (int64_t k = 1; survey->problem->block_index.indices == 0 && k <= survey->problem->model->rows; k++) {
    const double primal = primal_data(&survey->parts[k]).count, dual = survey->parts[k].costs.count;
    const double score = primal > 0 && dual > 0 ? primal + dual : (primal + dual) / (1 + primal + dual);
    if (score > most) most = score, best = k;
  }
  return best;
}

/* The factor for a part's rows. */
static double part_factor(const Part *part, double primal_log, double dual_log) {
  const Typical primal = primal_data(part);
  const double for_b = primal_log - typical_log(primal), for_c = typical_log(part->costs) - dual_log;
  const double steps = primal.count == 0        ? (part->costs.count == 0 ? 0 : for_c)
                       : part->costs.count == 0 ? for_b
                                                : (for_b + for_c) / 2;
  return fabs(steps) > OUT_OF_LINE ? power_of_steps(steps) : 1;
}

static void align_parts(Survey *survey, double *factors) {
  Standard *standard = survey->standard;
  const ReducedProblem *problem = survey->problem;
  const Part *reference = &survey->parts[main_part(survey)];
  const double primal_log = typical_log(primal_data(reference)), dual_log = typical_log(reference->costs);
  standard->primal_unit = power_of_steps(primal_log);
  standard->dual_unit = power_of_steps(dual_log);
  factors[0] = 1;
  for (int64_t i = 0; i < problem->model->rows; i++) {
    const int64_t leader = survey->leader[i + 1];
    factors[i + 1] =
        leader <= i ? factors[leader] : part_factor(&survey->parts[leader], primal_log, dual_log);
    standard->scaling.row[i] *= factors[i + 1];
    if (!problem->row_gone[i]) survey->b[standard->new_row[i]] *= factors[i + 1];
  }
  for (int64_t j = 0; j < problem->block_index.scalars; j++) {
    if (problem->scalar_gone[j]) continue;
    const int64_t node = node_of(problem, j);
    Part alone = {{0, 0}, {0, 0}, {0, 0}};
    if (node < 0) size_up_column(survey, j, &alone);
    standard->scaling.scalar[j] /= node < 0 ? part_factor(&alone, primal_log, dual_log) : factors[node];
  }
}

LminCode standard_choose_units(Standard *standard, double *b) {
  const ReducedProblem *problem = standard->problem;
  const int64_t nodes = problem->model->rows + 1;
  SCRATCH_POOL(pool, problem->team);
  Survey survey = {standard,
                   problem,
                   b,
                   POOL_NEW(&pool, int64_t, nodes),
                   POOL_NEW(&pool, Part, nodes),
                   pool_take(&pool, nodes, sizeof *survey.extents),
                   POOL_NEW(&pool, double, problem->block_index.indices)};
  double *factors = POOL_NEW(&pool, double, nodes);
  TRY(team_agree(problem->team));
  components_find(problem->team, nodes, join_rows, problem, survey.leader);
  find_extents(&survey);
  if (standard->recipe == RECIPE_USUAL) shrink_loose_data(&survey);
  size_up_parts(&survey);
  align_parts(&survey, factors);
  return LMIN_OK;
}
