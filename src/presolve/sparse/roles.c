#include "presolve/sparse/roles.h"

#include <math.h>

#include "dist/numbering.h"
#include "dist/reduce.h"

/* By this rank's term: the value at which it pins its entry, or NaN if its row has other terms. */
static LminCode find_pins(const SparseForm *form, double *pinned) {
  SCRATCH_POOL(scratch, form->team);
  SCRATCH_FOREST(to_rows);
  const int64_t slice = form_row_slice(form).count;
  Numbering rows = numbering_of(&scratch, form->own_terms, form->rows);
  TRY(team_agree(form->team));
  for (int64_t k = 0; k < form->own_terms; k++) numbering_add(&rows, form->terms[k].row);
  double *met = POOL_NEW(&scratch, double, rows.count), *sliced = POOL_NEW(&scratch, double, slice);
  TRY(forest_to_slices(form->team, form->rows, rows.item, rows.count, &to_rows));
  for (int64_t k = 0; k < form->own_terms; k++) met[numbering_add(&rows, form->terms[k].row)]++;
  forest_collect(to_rows, MPI_SUM, met, sliced);
  for (int64_t t = 0; t < form_rank_ones(form)->count; t++) {
    const int64_t row = form_rank_ones(form)->terms[t].row;
    if (span_has(form_row_slice(form), row)) sliced[row - form_row_slice(form).first] = INFINITY;
  }
  for (int64_t i = 0; i < slice; i++) sliced[i] = sliced[i] == 1 ? form->b[i] : NAN;
  forest_spread(to_rows, sliced, met);
  for (int64_t k = 0; k < form->own_terms; k++)
    pinned[k] = met[numbering_add(&rows, form->terms[k].row)] / form->terms[k].value;
  return LMIN_OK;
}

/* Sums over the terms of one diagonal entry. */
typedef struct {
  double terms, pins, pinned;
} Census;

static LminCode find_spheres_and_slacks(const SparseForm *form, const double *pinned, Role *roles) {
  SCRATCH_POOL(scratch, form->team);
  SCRATCH_FOREST(to_vertices);
  const Span own = form_vertex_slice(form);
  Numbering vertices = numbering_of(&scratch, form->own_terms, form->vertices);
  Census *met =
             POOL_NEW(&scratch, Census, form->own_terms < form->vertices ? form->own_terms : form->vertices),
         *sliced = POOL_NEW(&scratch, Census, own.count);
  TRY(team_agree(form->team));
  for (int64_t k = 0; k < form->own_terms; k++) {
    if (form->terms[k].i != form->terms[k].j) continue;
    Census *census = &met[numbering_add(&vertices, form->terms[k].i)];
    census->terms++;
    if (!isnan(pinned[k])) census->pins++, census->pinned += pinned[k];
  }
  TRY(forest_to_slices(form->team, form->vertices, vertices.item, vertices.count, &to_vertices));
  forest_collect_items(to_vertices, MPI_SUM, sizeof *met, met, sliced);
  for (int64_t v = 0; v < own.count; v++) {
    const Census census = sliced[v];
    const bool is_slack = census.terms == 1 &&
                          (own.first + v >= form->indices || form_rank_ones(form)->count == 0) &&
                          graph_degree(form->graph, v) == 0;
    const bool is_sphere = !is_slack && census.pins == 1 && census.pinned > 0 && isnormal(census.pinned);
    roles[v] = (Role){is_sphere ? census.pinned : 0, (int32_t)(own.first + v), is_slack};
  }
  return LMIN_OK;
}

/* What a vertex takes its frame to be. The order is 0 if it can be in none. */
typedef struct {
  int32_t leader, order;
} Claim;

static Claim claim_of(const Graph *zeros, const Role *roles, int64_t v) {
  Claim claim = {roles[v].leader, 0};
  if (roles[v].squared_radius == 0 || graph_degree(zeros, v) >= LARGEST_FRAME) return claim;
  for (int64_t k = zeros->start[v], last = -1; k < zeros->start[v + 1]; k++) {
    const int64_t other = graph_vertex(zeros, zeros->neighbour[k]);
    if (other == last) return claim;
    if (other < claim.leader) claim.leader = (int32_t)other;
    last = other;
  }
  claim.order = (int32_t)graph_degree(zeros, v) + 1;
  return claim;
}

/* A frame is a component of the graph of the entries that are pinned at zero, and a clique. So its vertices
 * make the same claim as all within two edges of them. */
static LminCode join_spheres(const Graph *zeros, Role *roles) {
  SCRATCH_POOL(scratch, zeros->team);
  Claim *claims = POOL_NEW(&scratch, Claim, zeros->own.count + zeros->ghosts);
  bool *agrees = POOL_NEW(&scratch, bool, zeros->own.count);
  TRY(team_agree(zeros->team));
  for (int64_t v = 0; v < zeros->own.count; v++) claims[v] = claim_of(zeros, roles, v);
  for (int reach = 0; reach < 2; reach++) {
    graph_share(zeros, sizeof *claims, claims);
    for (int64_t v = 0; v < zeros->own.count; v++) {
      agrees[v] = true;
      for (const int32_t *u = zeros->neighbour + zeros->start[v]; u < zeros->neighbour + zeros->start[v + 1];
           u++)
        agrees[v] &= claims[*u].leader == claims[v].leader && claims[*u].order == claims[v].order;
    }
    for (int64_t v = 0; v < zeros->own.count; v++) claims[v].order *= agrees[v];
  }
  for (int64_t v = 0; v < zeros->own.count; v++)
    if (claims[v].order > 0) roles[v].leader = claims[v].leader;
  return LMIN_OK;
}

LminCode roles_find(const SparseForm *form, Role *roles) {
  SCRATCH_POOL(scratch, form->team);
  double *pinned = POOL_NEW(&scratch, double, form->own_terms);
  TRY(find_pins(form, pinned));
  TRY(find_spheres_and_slacks(form, pinned, roles));
  bool has_sphere = false;
  for (int64_t v = 0; v < form_vertex_slice(form).count; v++) has_sphere |= roles[v].squared_radius > 0;
  if (!reduce_any(form->team, has_sphere)) return LMIN_OK;
  MatrixEntry *entries = POOL_NEW(&scratch, MatrixEntry, form->own_terms);
  int64_t count = 0;
  for (int64_t k = 0; entries && k < form->own_terms; k++)
    if (pinned[k] == 0) entries[count++] = (MatrixEntry){form->terms[k].i, form->terms[k].j, 0};
  Graph *zeros = NULL;
  LminCode code = graph_create(form->team, form->vertices, entries, count, &zeros);
  if (code == LMIN_OK) code = join_spheres(zeros, roles);
  graph_destroy(zeros);
  return code;
}

LminCode roles_unite_frames(const SparseForm *form, const Role *roles, int32_t *rank) {
  SCRATCH_POOL(scratch, form->team);
  const int64_t own = form_vertex_slice(form).count;
  int64_t *leaders = POOL_NEW(&scratch, int64_t, own);
  const int32_t *before = POOL_COPY(&scratch, rank, own);
  TRY(team_agree(form->team));
  for (int64_t v = 0; v < own; v++) leaders[v] = roles[v].leader;
  TRY(slices_pull(form->team, form->vertices, before, leaders, own, sizeof *rank, rank));
  graph_share(form->graph, sizeof *rank, rank);
  return LMIN_OK;
}
