#include "presolve/sparse/diagonal.h"

#include "dist/reduce.h"
#include "linalg/search.h"
#include "linalg/vector.h"

/* A row's main term stands just before its slack's. */
struct DiagonalTerm {
  int32_t row; /* within the slice */
  bool is_slack;
  double value, cost;
};

typedef struct {
  double cost, terms, has_edge;
} VertexFacts;

/* This rank's terms after each has gone to the slice of its row. */
typedef struct {
  FormTerm *terms;
  int64_t *vertex;
  VertexFacts *facts;
} Arrivals;

/* Sorts them by row. False if some row has more than two, or a limit that none can meet. */
static bool file_by_row(DiagonalConstraints *constraints, Arrivals *arrivals, int64_t *next) {
  const SparseForm *form = constraints->form;
  const Span rows = form_row_slice(form);
  bool fits = true;
  for (int64_t k = 0; k < constraints->count; k++) next[arrivals->terms[k].row - rows.first + 2]++;
  const int most = form_rank_ones(form)->count > 0 ? 1 : 2;
  for (int64_t i = 0; i < rows.count; i++)
    fits &= next[i + 2] <= most && (next[i + 2] > 0 || form->b[i] == 0);
  counts_to_cursors(next, rows.count);
  for (const FormTerm *term = arrivals->terms; term < arrivals->terms + constraints->count; term++) {
    const int64_t i = term->row - rows.first, k = next[i + 1]++;
    fits &= form->b[i] / term->value > 0;
    constraints->terms[k] = (DiagonalTerm){(int32_t)i, .value = term->value};
    arrivals->vertex[k] = term->i;
  }
  return fits;
}

/* Tells each term of its vertex. `fits` is false if a vertex is in two rows, or in none and not best at zero.
 */
static LminCode meet_vertices(DiagonalConstraints *constraints, Arrivals *arrivals, bool *fits) {
  const Graph *graph = constraints->form->graph;
  SCRATCH_POOL(scratch, graph->team);
  SCRATCH_FOREST(forest);
  VertexFacts *facts = POOL_NEW(&scratch, VertexFacts, graph->own.count);
  TRY(forest_to_slices(graph->team, graph->vertices, arrivals->vertex, constraints->count, &forest));
  for (int64_t v = 0; v < graph->own.count; v++)
    facts[v] = (VertexFacts){graph->diagonal[v], 0, graph_degree(graph, v) > 0};
  for (int64_t k = 0; k < constraints->count; k++) arrivals->facts[k] = (VertexFacts){.terms = 1};
  forest_collect_items(forest, MPI_SUM, sizeof *facts, arrivals->facts, facts);
  forest_spread_items(forest, sizeof *facts, facts, arrivals->facts);
  for (const VertexFacts *own = facts; own < facts + graph->own.count; own++)
    *fits &= own->terms == 1 || (own->terms == 0 && own->has_edge == 0 && own->cost >= 0);
  return LMIN_OK;
}

/* The main term is the one with an edge, or else of the first vertex. False if both have edges. */
static bool find_slacks(DiagonalConstraints *constraints, Arrivals *arrivals) {
  DiagonalTerm *terms = constraints->terms;
  int64_t *vertex = arrivals->vertex;
  bool fits = true;
  for (int64_t k = 0; k < constraints->count; k++) {
    terms[k].cost = arrivals->facts[k].cost;
    if (k == 0 || terms[k].row != terms[k - 1].row) continue;
    const bool has_edge = arrivals->facts[k].has_edge > 0,
               first_has_edge = arrivals->facts[k - 1].has_edge > 0;
    fits &= !(has_edge && first_has_edge);
    if (has_edge || (!first_has_edge && vertex[k] < vertex[k - 1])) {
      const DiagonalTerm term = terms[k];
      const int64_t main = vertex[k];
      terms[k] = terms[k - 1], vertex[k] = vertex[k - 1];
      terms[k - 1] = term, vertex[k - 1] = main;
    }
    terms[k].is_slack = true;
  }
  return fits;
}

static bool has_slack(const DiagonalConstraints *constraints, int64_t k) {
  return k + 1 < constraints->count && constraints->terms[k + 1].is_slack;
}

/* The entry of X at which a term takes up all of its row. */
static double full_entry(const DiagonalConstraints *constraints, int64_t k) {
  return constraints->form->b[constraints->terms[k].row] / constraints->terms[k].value;
}

static LminCode make_balls(DiagonalConstraints *constraints, const Arrivals *arrivals, Pool *scratch) {
  const SparseForm *form = constraints->form;
  Ball *balls = POOL_NEW(scratch, Ball, constraints->count);
  constraints->balls = POOL_NEW(&constraints->pool, Ball, form_vertex_slice(form).count);
  constraints->scratch = POOL_NEW(&constraints->pool, double, constraints->count);
  TRY(forest_to_slices(form->team, form->vertices, arrivals->vertex, constraints->count,
                       &constraints->to_vertices));
  double constant = 0;
  for (int64_t k = 0; k < constraints->count; k += 1 + has_slack(constraints, k)) {
    const double full = constraints->terms[k].cost * full_entry(constraints, k);
    const double empty =
        has_slack(constraints, k) ? constraints->terms[k + 1].cost * full_entry(constraints, k + 1) : full;
    balls[k] = (Ball){full_entry(constraints, k), full > empty ? full - empty : 0};
    constant += full > empty ? empty : full;
  }
  forest_collect_items(constraints->to_vertices, MPI_REPLACE, sizeof *balls, balls, constraints->balls);
  constraints->constant = form->offset + reduce_sum(form->team, constant);
  return LMIN_OK;
}

static LminCode analyse(DiagonalConstraints *constraints, bool *fits) {
  const SparseForm *form = constraints->form;
  Team *team = form->team;
  SCRATCH_POOL(scratch, team);
  int *holders = POOL_NEW(&scratch, int, form->own_terms);
  TRY(team_agree(team));
  for (int64_t k = 0; k < form->own_terms; k++)
    holders[k] = slice_holder(form->rows, team->size, form->terms[k].row);
  Arrivals arrivals = {.terms = deal_items(&scratch, form->terms, holders, form->own_terms, sizeof(FormTerm),
                                           &constraints->count)};
  arrivals.vertex = POOL_NEW(&scratch, int64_t, constraints->count);
  arrivals.facts = POOL_NEW(&scratch, VertexFacts, constraints->count);
  constraints->terms = POOL_NEW(&constraints->pool, DiagonalTerm, constraints->count);
  int64_t *next = POOL_NEW(&scratch, int64_t, form_row_slice(form).count + 2);
  TRY(team_agree(team));
  *fits = file_by_row(constraints, &arrivals, next);
  pool_drop(&scratch, arrivals.terms);
  TRY(meet_vertices(constraints, &arrivals, fits));
  *fits = !reduce_any(team, !find_slacks(constraints, &arrivals) || !*fits);
  return *fits ? make_balls(constraints, &arrivals, &scratch) : LMIN_OK;
}

/* Rank-one terms go with spheres alone, and each is of the objective, or all of a row that is zero. */
static bool takes_rank_ones(const SparseForm *form) {
  const RankOnes *rank_ones = form_rank_ones(form);
  if (rank_ones->count == 0) return true;
  if (rank_ones->count > MOST_SWEPT_TERMS || form->term_count != form->vertices) return false;
  for (const RankOne *term = rank_ones->terms; term < rank_ones->terms + rank_ones->count; term++) {
    if (term->row == OBJECTIVE_ROW) continue;
    for (const RankOne *other = rank_ones->terms; other < term; other++)
      if (other->row == term->row) return false;
    for (int64_t k = 0; k < form->own_terms; k++)
      if (form->terms[k].row == term->row) return false;
  }
  return true;
}

LminCode diagonal_find(const SparseForm *form, DiagonalConstraints **out) {
  bool fits = form->term_count <= form->vertices && takes_rank_ones(form);
  for (int64_t k = 0; fits && k < form->own_terms; k++) fits = form->terms[k].i == form->terms[k].j;
  *out = NULL;
  if (reduce_any(form->team, !fits)) return LMIN_OK;
  DiagonalConstraints *constraints = *out = POOL_OBJECT(form->team, DiagonalConstraints);
  if (team_agree(form->team) != LMIN_OK || !constraints) return form->team->code;
  constraints->form = form;
  TRY(analyse(constraints, &fits));
  if (!fits) diagonal_destroy(constraints), *out = NULL;
  return LMIN_OK;
}

void diagonal_destroy(DiagonalConstraints *constraints) {
  if (!constraints) return;
  forest_destroy(constraints->to_vertices);
  pool_release(&constraints->pool);
}

void diagonal_multipliers(const DiagonalConstraints *constraints, const double *pull, double *y) {
  forest_spread(constraints->to_vertices, pull, constraints->scratch);
  vector_zero(form_row_slice(constraints->form).count, y);
  for (int64_t k = 0; k < constraints->count; k++) {
    const DiagonalTerm *term = &constraints->terms[k];
    if (!term->is_slack)
      y[term->row] = term->cost / term->value - constraints->scratch[k] / constraints->form->b[term->row];
  }
}

void diagonal_entries(const DiagonalConstraints *constraints, const double *fraction, double *diagonal) {
  double *entries = constraints->scratch;
  forest_spread(constraints->to_vertices, fraction, entries);
  for (int64_t k = constraints->count - 1; k >= 0; k--) {
    const DiagonalTerm *term = &constraints->terms[k];
    entries[k] =
        (term->is_slack ? 1 - entries[k - 1] : entries[k]) * constraints->form->b[term->row] / term->value;
  }
  vector_zero(form_vertex_slice(constraints->form).count, diagonal);
  forest_collect(constraints->to_vertices, MPI_REPLACE, entries, diagonal);
}
