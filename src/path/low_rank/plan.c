/* The low-rank path's estimated time (path/cost.h) and memory, its grid and its widths. */
#include "dist/reduce.h"
#include "linalg/simd.h"
#include "path/cost.h"
#include "path/low_rank/low_rank_path.h"
#include "path/low_rank/steps/lagrangian.h"

static const double SHORTEST_SWEEPS = 300;       /* twice what max-cut takes on a random graph */
static const double SHORTEST_LAGRANGIAN = 2000;  /* steps; a typical solve */
static const double SHORTEST_IF_NARROW = 600;    /* likewise, where the first width is likely to be enough */
static const double SHORTEST_ON_FRAMES = 100;    /* likewise, of a pose graph */
static const double SWEEPS_PER_LEVEL = 20;       /* of a breadth-first search, on a mesh */
static const double MOST_SWEEPS = 4;             /* over the root of the tolerance, on any mesh */
static const double MOST_RED_BLACK_SWEEPS = 1.3; /* likewise */
static const double MESH_LEVELS = 24;            /* at least; a random graph has a few */
static const double RED_BLACK_SHARE = 0.9; /* of the vertices; an odd torus has seams of other colours */
static const double TYPICAL_WIDTH = 16;    /* of sweeps, before the graph is known */

static const double SEPARATOR_POWER = 0.41; /* max-cut's optimum on a random graph has rank separator^0.41 */
static const double SPARE_WIDTH = 4;        /* columns beyond that, at the Mixing method's start */
static const double WIDTH_PER_LOG = 2.1;    /* width / log n at least: spare columns speed up meshes */
static const double NEIGHBOURS_PER_GHOST = 50; /* other parts, where a part has as many ghosts as rows */
static const double MESSAGES_PER_LATENCY = 4;  /* that a rank can send and receive in that time */
enum { FIRST_LAGRANGIAN_WIDTH = 8 };
enum { LAGRANGIAN_REDUCTIONS = 3 }; /* in a step, with its share of the moves */
enum { LAGRANGIAN_EXCHANGES = 3 };  /* likewise, with each partner for vertices, and each for rows */
/* Bytes for each item of these, which are spread over all ranks. Fitted to measured peaks. */
enum {
  EACH_ENTRY = 90, /* in the Model and the judge, and in the matrix under test */
  EACH_TERM = 16,
  VECTOR_ENTRY = 20, /* of a rank-one term, in the Model and in the partition */
  EACH_ROW = 70,
  EACH_VERTEX = 40,
  SHARED_ITEM = 70, /* more for a row, an entry or a vertex on several ranks: for its owner, and its ghosts */
  SET_UP_ENTRY = 130, /* at the height of reading, or of dealing out the graph */
  SET_UP_TERM = 90,
  LAGRANGIAN_ROW = 110,
  LAGRANGIAN_ENTRY = 180
};
enum { OTHER_BLOCK = 400 }; /* on each rank, for a block of another: in the layout, the judge and the file */
/* For each of these in a part. */
enum { PART_NEIGHBOUR = 12, PART_ROW = 50, PART_GHOST = 40 };
enum { LAGRANGIAN_COPIES = 9 }; /* V, the interior point's, the gradient, five of a solve, a rotated V */
enum { GHOSTED_COPIES = 4 };    /* those of them that have ghosts */

static const double KERNEL_BYTES = 3 * MEGABYTE; /* of the BLAS and CHOLMOD, once they have run */
static const double PROOF_BYTES = 70; /* for an entry: half of what a proof adds, since one may not follow */

typedef enum { ROWS_ON_DIAGONAL, ROWS_OF_FRAMES, ROWS_OF_ANY_KIND } RowsGuess;

/* From counts alone. Sweeps keep rows that touch only the diagonal. Frames have one term in each row, and no
 * more rows for each diagonal one than the largest has. */
static RowsGuess guess_rows(const Model *model) {
  const Columns *columns = &model->columns;
  const Piece *piece = model->layout->pieces;
  int64_t counts[3] = {
      0, 0, 0}; /* entries in several rows; and of the blocks' in one, on the diagonal and off it */
  for (int64_t j = 0; j < columns->count; j++) {
    const int64_t terms = columns->start[j + 1] - columns->start[j];
    counts[0] += terms > 1;
    if (terms != 1 || j < model->layout->scalars) continue;
    while (columns->local[j] >= piece->offset + piece->size) piece++;
    const Position at = piece_position(piece, columns->local[j] - piece->offset);
    counts[at.i == at.j ? 1 : 2]++;
  }
  reduce_array(model->team, counts, 3, MPI_INT64_T, MPI_SUM);
  if (counts[0] > 0 || model->nonzeros > 2 * model->rows || model->rank_ones.count > MOST_SWEPT_TERMS)
    return ROWS_OF_ANY_KIND;
  if (counts[2] == 0) return ROWS_ON_DIAGONAL;
  return model->nonzeros == model->rows && 2 * counts[2] <= (LARGEST_FRAME - 1) * counts[1]
             ? ROWS_OF_FRAMES
             : ROWS_OF_ANY_KIND;
}

/* The ranks r of some optimum's blocks have a sum of r (r + 1) / 2 that is at most m (Pataki). */
static double lagrangian_steps(const Model *model) {
  const int64_t room =
      model->layout->shape.block_count * FIRST_LAGRANGIAN_WIDTH * (FIRST_LAGRANGIAN_WIDTH - 1) / 2;
  return model->rows <= room ? SHORTEST_IF_NARROW : SHORTEST_LAGRANGIAN;
}

/* A start with whole blocks is the answer of whole blocks, and worth most to them. */
LminCode low_rank_estimate(Run *run) {
  const Model *model = run->model;
  const Shape *shape = &model->layout->shape;
  const bool is_asked_for = run->settings.method == METHOD_LOW_RANK;
  const char *obstacle = shape_has_psd_block(shape) || is_asked_for ? sparse_form_obstacle(model) : "";
  if (obstacle && is_asked_for)
    return team_fail(run->team, LMIN_ERROR_INPUT,
                     "--method low-rank cannot serve this problem: %s. Leave --method out, or use splitting",
                     obstacle);
  if (obstacle) return LMIN_OK;
  const double edges = (double)reduce_count(model->team, model->columns.count);
  double vertices = (double)shape->scalars;
  for (int64_t k = 0; k < shape->block_count; k++) vertices += (double)shape->blocks[k].order;
  const RowsGuess guess = guess_rows(model);
  const double steps = guess == ROWS_OF_FRAMES ? SHORTEST_ON_FRAMES : lagrangian_steps(model);
  const double flops =
      guess == ROWS_ON_DIAGONAL
          ? SHORTEST_SWEEPS * sweep_flops(vertices, edges, sizeof(float) * TYPICAL_WIDTH)
          : steps * lagrangian_flops(vertices, edges,
                                     (double)model->nonzeros +
                                         VECTOR_ENTRY_WORK * rank_ones_lengths(&model->rank_ones),
                                     FIRST_LAGRANGIAN_WIDTH);
  const Work work = {flops, .reductions = guess == ROWS_ON_DIAGONAL ? 0 : steps * LAGRANGIAN_REDUCTIONS};
  const double set_up = SET_UP_ENTRY * (vertices + edges) / run->request.ranks;
  run->takes_factors = run->takes_terms = true;
  run->estimate = (Estimate){.applies = true,
                             .wastes_start = run->warm && !run->warm->factors,
                             .flops = work_time(work, run->request.ranks),
                             .bytes = program_bytes(run->request.ranks) + set_up,
                             .least_bytes = least_before_analysis(set_up, run->request.ranks),
                             .analysis_bytes = set_up};
  return LMIN_OK;
}

static bool uses_mixing(const LowRank *path) {
  return path->ops == &mixing_schedule;
}

static double number_bytes(const LowRank *path) {
  return uses_mixing(path) && path->run->settings.tol >= SINGLE_PRECISION_TOL ? sizeof(float)
                                                                              : sizeof(double);
}

/* The largest rank's peak is max(fixed + per_column * width, set_up). */
typedef struct {
  double fixed, per_column, set_up;
} LowRankNeed;

static LowRankNeed need_on(const LowRank *path, GridShape grid, bool saves) {
  const SparseForm *form = path->form;
  const double ranks = grid.parts * grid.groups, n = (double)form->vertices,
               entries = n + (double)form->edge_count;
  const double rows = (double)form->rows,
               terms = (double)form->term_count + VECTOR_ENTRY * form->vector_entries / EACH_TERM;
  const double blocks = (double)path->run->model->layout->shape.block_count;
  const double program = program_bytes((int)ranks) + KERNEL_BYTES + OTHER_BLOCK * blocks * (1 - 1 / ranks);
  const double shared = ranks > 1 ? SHARED_ITEM * (rows + entries + n) : 0;
  const double own = (double)grid.most_rows, ghosts = (double)grid.most_ghosts;
  const double part = PART_NEIGHBOUR * (double)grid.most_neighbours + PART_ROW * own + PART_GHOST * ghosts;
  const double dealt_out = (sizeof(double) + (saves ? number_bytes(path) : 0)) * n / ranks;
  /* What a rank sends is about as much as its ghosts. */
  LowRankNeed need = {
      program + part +
          (EACH_ENTRY * entries + EACH_TERM * terms + EACH_ROW * rows + EACH_VERTEX * n + shared) / ranks,
      number_bytes(path) * (own + 2 * ghosts) / grid.groups + dealt_out,
      program + part + (SET_UP_ENTRY * entries + SET_UP_TERM * (double)form->term_count) / ranks};
  if (uses_mixing(path)) return need;
  need.fixed += (LAGRANGIAN_ROW * rows + LAGRANGIAN_ENTRY * entries) / ranks;
  need.per_column =
      sizeof(double) * (LAGRANGIAN_COPIES * own + (GHOSTED_COPIES + 1) * ghosts) + 2 * dealt_out;
  return need;
}

static double peak_of(LowRankNeed need, int width) {
  return fmax(need.fixed + need.per_column * width, need.set_up);
}

/* A step sends each ghost once. Between groups, each row has three dot products to add up. */
static Work step_work(const LowRank *path, GridShape grid) {
  const SparseForm *form = path->form;
  const double ranks = grid.parts * grid.groups, rows = (double)grid.most_rows,
               edges = (double)grid.most_neighbours / 2;
  const double bytes = SIMD_BYTES * ceil(number_bytes(path) * path->first_width / grid.groups / SIMD_BYTES);
  const double traffic = (double)grid.most_ghosts * bytes,
               messages = fmin(grid.parts - 1, (double)grid.most_ghosts / rows * NEIGHBOURS_PER_GHOST + 2);
  if (!uses_mixing(path)) {
    const double partners = (grid.most_ghosts > 0 ? messages : 0) + fmin(ranks - 1, path->row_partners);
    return (Work){ranks * lagrangian_flops(rows, edges, form_work_terms(form) / ranks, path->first_width),
                  traffic + LAGRANGIAN_EXCHANGES * MESSAGE_FLOPS * partners, traffic + sizeof(double) * edges,
                  LAGRANGIAN_REDUCTIONS};
  }
  const double reduced = 3 * number_bytes(path) * rows * fmin(2, log2(grid.groups));
  return (Work){ranks * sweep_flops(rows, edges, fmax(bytes, CACHE_LINE)), traffic, traffic + reduced,
                path->arrangement.colours * (log2(grid.groups) + messages / MESSAGES_PER_LATENCY) /
                    fmax(1, log2(ranks))};
}

/* The quickest for an assignment to so many ranks. The Lagrangian has one group. */
static LminCode choose_grid(const LowRank *path, const int32_t *rank, int ranks, GridShape *best) {
  const double row_bytes = uses_mixing(path) ? number_bytes(path) * path->first_width : 0;
  for (int groups = 1; groups <= ranks && (groups == 1 || groups * SIMD_BYTES < 2 * row_bytes); groups++) {
    if (ranks % groups != 0) continue;
    GridShape grid;
    TRY(partition_foresee(path->form->graph, rank, ranks, groups, &grid));
    if (groups == 1 || work_time(step_work(path, grid), ranks) < work_time(step_work(path, *best), ranks))
      *best = grid;
  }
  broadcast_bytes(path->run->team, best, sizeof *best);
  return LMIN_OK;
}

/* For other ranks than those of the plan. A failure leaves that of the plan. */
static GridShape grid_on(LowRank *path, int ranks) {
  const Graph *graph = path->form->graph;
  SCRATCH_POOL(scratch, graph->team);
  int32_t *rank = POOL_NEW(&scratch, int32_t, graph->own.count + graph->ghosts);
  GridShape grid = path->grid;
  if (partition_assign(graph, ranks, rank) == LMIN_OK) choose_grid(path, rank, ranks, &grid);
  return grid;
}

double low_rank_least_bytes(Run *run, int ranks) {
  LowRank *path = run->state;
  if (!path) return run->estimate.least_bytes;
  return broadcast_value(run->team,
                         peak_of(need_on(path, grid_on(path, ranks), run->request.saves), path->first_width));
}

double low_rank_waiting_flops(const LowRank *path) {
  Work work = step_work(path, path->grid);
  work.flops = 0;
  return work_time(work, path->run->team->size);
}

double low_rank_time(Run *run, int ranks) {
  LowRank *path = run->state;
  const double most = (path->is_red_black ? MOST_RED_BLACK_SWEEPS : MOST_SWEEPS) / sqrt(run->settings.tol);
  const double sweeps = fmax(SHORTEST_SWEEPS, fmin(path->crossing_sweeps, most));
  return (uses_mixing(path) ? sweeps : lagrangian_steps(run->model)) *
         work_time(step_work(path, grid_on(path, ranks)), ranks);
}

static bool is_red_black(const Graph *graph, const int32_t *colour) {
  int64_t count = 0;
  for (int64_t v = 0; v < graph->own.count; v++) count += colour[v] < 2;
  return (double)reduce_count(graph->team, count) >= RED_BLACK_SHARE * (double)graph->vertices;
}

static LminCode arrange(LowRank *path) {
  const Graph *graph = path->form->graph;
  Arrangement *arrangement = &path->arrangement;
  const int ranks = path->run->request.ranks;
  *arrangement =
      (Arrangement){POOL_NEW(&path->pool, int32_t, graph->own.count + graph->ghosts),
                    POOL_NEW(&path->pool, int32_t, graph->own.count + graph->ghosts), .colours = 2};
  if (uses_mixing(path)) {
    TRY(graph_colour(graph, arrangement->colour, &arrangement->colours));
    const double levels = (double)graph->vertices / (double)path->separator;
    path->crossing_sweeps = SWEEPS_PER_LEVEL * levels;
    path->is_red_black = levels > MESH_LEVELS && is_red_black(graph, arrangement->colour);
  } else {
    path->roles = POOL_NEW(&path->pool, Role, graph->own.count);
    TRY(roles_find(path->form, path->roles));
    for (int64_t v = 0; v < graph->own.count; v++) arrangement->colour[v] = path->roles[v].is_slack;
  }
  TRY(partition_assign(graph, ranks, arrangement->rank));
  if (path->roles && ranks > 1) TRY(roles_unite_frames(path->form, path->roles, arrangement->rank));
  TRY(choose_grid(path, arrangement->rank, ranks, &path->grid));
  arrangement->groups = path->grid.groups;
  return LMIN_OK;
}

/* A change takes many products to cross a long, thin graph, unless the cost's factor carries it. */
static void allow_for_length(LowRank *path) {
  const Model *model = path->run->model;
  const double linked = fmin((double)path->form->indices, (double)path->form->edge_count);
  const double levels = linked / (double)model->layout->shape.block_count / (double)path->separator;
  if (!uses_mixing(path) && guess_rows(model) == ROWS_OF_ANY_KIND)
    path->run->estimate.flops *= fmax(1, SWEEPS_PER_LEVEL * levels / lagrangian_steps(model));
}

/* Cholesky's test of the slack gets what the factor leaves. The random test needs next to nothing. */
LminCode low_rank_plan(LowRank *path) {
  Run *run = path->run;
  const PlanRequest request = run->request;
  /* Some optimum has a rank r with r (r + 1) / 2 <= m, and one more column shows that none is missing. */
  const double enough =
      fmin(fmin(ceil(sqrt(2 * (double)path->form->rows)) + 2, (double)path->form->vertices + 1),
           LARGEST_WIDTH / 2.0);
  TRY(graph_separator(path->form->graph, &path->separator));
  const double guess = uses_mixing(path) ? fmax(WIDTH_PER_LOG * log((double)path->form->vertices + 1),
                                                pow((double)path->separator, SEPARATOR_POWER) + SPARE_WIDTH)
                                         : FIRST_LAGRANGIAN_WIDTH;
  path->first_width = (int)broadcast_value(run->team, fmin(guess, enough));
  path->row_partners = forest_most_neighbours(path->owners->halo);
  TRY(arrange(path));
  allow_for_length(path);
  LowRankNeed need = need_on(path, path->grid, request.saves);
  const double allowed = run->settings.memory,
               spare = allowed - need.fixed - need.per_column * path->first_width;
  run->estimate.least_bytes = peak_of(need, path->first_width);
  run->estimate.is_analysed = run->is_planned = true;
  if (run->estimate.least_bytes <= allowed) {
    const bool is_of_blocks = path->form->vertices == path->form->indices && request.ranks == run->team->size;
    const FactoredOptions test = {path->separator, spare, false, request.ranks,
                                  is_of_blocks ? path->arrangement.rank : NULL};
    TRY(factored_checker_create(&path->owners->view, test, &path->checker));
    need.fixed += factored_test_bytes(path->checker);
  }
  /* The Lagrangian frees more than a proof takes. */
  const double proof = uses_mixing(path) && path->checker && !factored_test_is_random(path->checker)
                           ? PROOF_BYTES * (double)(path->form->vertices + path->form->edge_count)
                           : 0;
  run->estimate.bytes = peak_of(need, path->first_width);
  run->estimate.bytes += fmin(proof, fmax(0, allowed - run->estimate.bytes));
  path->useful_width = (int)enough;
  path->most_width = (int)fmax(path->first_width, fmin(enough, (allowed - need.fixed) / need.per_column));
  return LMIN_OK;
}
