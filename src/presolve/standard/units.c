/* Brings b and c to a typical size of 1, without changing the scaled matrix.
 *
 * The matrix leaves one factor open in each of its connected parts: the rows can be multiplied by it and the
 * columns divided. A part whose b and c are far out of line with the main part's is brought into line so. All
 * blocks count as one part, the main one, so that they keep their identity. */
#include "dist/reduce.h"
#include "presolve/components.h"
#include "presolve/standard/standard.h"

enum { OUT_OF_LINE = 4 * STEPS_PER_OCTAVE };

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
  int64_t *leader; /* by node: 0 stands for the blocks, and i + 1 for row i */
  Part *parts;     /* by leader */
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

static inline void size_up_column(const Survey *survey, int64_t column, Part *part) {
  const ReducedProblem *problem = survey->problem;
  const double factor = scaling_of_column(survey->standard->scaling, &problem->block_index, column);
  typical_add(&part->costs, problem->cost[column] * factor);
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
    typical_add(&part->sides, survey->b[standard->new_row[i]]);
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
  Pool pool = {.team = problem->team};
  Survey survey = {standard, problem, b, POOL_NEW(&pool, int64_t, nodes), POOL_NEW(&pool, Part, nodes)};
  double *factors = POOL_NEW(&pool, double, nodes);
  const LminCode code = team_agree(problem->team);
  if (code == LMIN_OK) {
    components_find(problem->team, nodes, join_rows, problem, survey.leader);
    size_up_parts(&survey);
    align_parts(&survey, factors);
  }
  pool_release(&pool);
  return code;
}
