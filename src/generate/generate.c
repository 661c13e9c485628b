/* From the words of a command line to a family. */
#include "generate/generate.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>

#include "dist/machine.h"
#include "generate/families.h"
#include "io/size_limits.h"
#include "io/text/number.h"

enum { MOST_POINTS = 1000000 };  /* the root of MOST_SCALARS */
enum { MOST_FACILITIES = 1000 }; /* the root of that */
enum { LONGEST_SIDE = 20000 };   /* one commodity on such a grid has MOST_ROWS rows */

/* A fault in the arguments is the same on all ranks. The team keeps the first, and the family returns it. */
typedef struct {
  Draft draft;
  int count, next;
  const char *const *words;
  double optimum;
} Request;

const char *generate_usage(void) {
  return "  maxcut VERTICES DENSITY [SEED]   the max-cut relaxation of a random graph\n"
         "  maxcut GRAPH                     the same for a file of edges (\"n m\", then \"i j [w]\"; or "
         "DIMACS)\n"
         "  cut VERTICES DEGREE [SEED]       the same for a random graph of this mean degree\n"
         "  torus ROWS COLUMNS [SEED]        the same for a grid that wraps round, with weights 1 and -1\n"
         "  completion ORDER RANK [SEED]     the least nuclear norm, given a sample of a matrix of this "
         "rank\n"
         "  theta VERTICES DENSITY [SEED]    the Lovasz theta number of a random graph\n"
         "  theta GRAPH                      the same for a file of edges\n"
         "  thetaone VERTICES DEGREE [SEED]  the same by mean degree, with the cost as one rank-one term\n"
         "  thetaone GRAPH                   the same for a file of edges\n"
         "  thetatorus ROWS COLUMNS          the same for a grid that wraps round\n"
         "  bisect VERTICES DEGREE [SEED]    the relaxed least bisection of a random graph, negated\n"
         "  bisect GRAPH                     the same for a file of edges\n"
         "  phaselift LENGTH [ROWS [SEED]]   phase retrieval from so many measurements, or 5 LENGTH\n"
         "  kmeans POINTS CLUSTERS [SEED]    the doubly nonnegative relaxation of a clustering\n"
         "  qap FACILITIES [SEED]            the same of a quadratic assignment\n"
         "  power RINGS BUSES [SEED]         relaxed optimal power flow, on a mesh of rings\n"
         "  transport POINTS [SEED]          optimal transport between two clouds of so many points\n"
         "  pagerank NODES [SEED]            PageRank of a scale-free graph, as an LP\n"
         "  cover ROWS [SEED]                the LP relaxation of a random set cover\n"
         "  flow SIDE COMMODITIES [SEED]     commodities that share the arcs of a square grid\n"
         "  lasso SAMPLES FEATURES [SEED]    a QP: sparse least squares with a 1-norm penalty\n"
         "  lp ROWS COLUMNS [SEED]           a sparse LP with a planted optimum\n"
         "  socp ROWS ORDERS [SEED]          the same with second-order cones\n"
         "  sdp ROWS ORDERS [SEED]           the same with PSD blocks; ORDERS is like 3000, 64x100 or "
         "5,2x30\n";
}

static void refuse(Request *request, const char *what, Token word, const char *rule) {
  team_fail(request->draft.team, LMIN_ERROR_ARGUMENT, "%s: %s %s%s%s%s", request->words[0], what,
            word.length > 0 ? rule : "is missing", word.length > 0 ? ", not '" : "", token_shown(word).text,
            word.length > 0 ? "'" : "");
}

static Token next_word(Request *request) {
  return token_of(request->next < request->count ? request->words[request->next++] : "");
}

/* `least` after a fault. */
static int64_t parse_whole(Request *request, Token word, const char *what, int64_t least, int64_t most) {
  int64_t value = 0;
  if (number_parse_whole(word, &value) && value >= least && value <= most) return value;
  char rule[96];
  snprintf(rule, sizeof rule, "must be a whole number from %" PRId64 " to %" PRId64, least, most);
  refuse(request, what, word, rule);
  return least;
}

static int64_t take_whole(Request *request, const char *what, int64_t least, int64_t most) {
  return parse_whole(request, next_word(request), what, least, most);
}

static double take_number(Request *request, const char *what, double most, const char *rule) {
  const Token word = next_word(request);
  double value = 0;
  if (!number_parse(word, &value) || value < 0 || value > most) refuse(request, what, word, rule);
  return value;
}

/* The seed is the last argument, and 1 if it is left out. */
static uint64_t take_seed(Request *request) {
  const int64_t seed = request->next < request->count ? take_whole(request, "SEED", 0, INT64_C(1) << 53) : 1;
  if (request->next < request->count) refuse(request, "SEED", next_word(request), "must come last");
  return (uint64_t)seed;
}

static bool names_a_file(const Request *request) {
  int64_t vertices = 0;
  return request->count == 2 && !number_parse_whole(token_of(request->words[1]), &vertices);
}

static LminCode take_graph(Request *request, Graph *graph) {
  Draft *draft = &request->draft;
  if (names_a_file(request)) return graph_read(&draft->pool, request->words[1], graph);
  const int64_t vertices = take_whole(request, "VERTICES", 1, LARGEST_ORDER);
  const double density = take_number(request, "DENSITY", 1, "must be a number from 0 to 1");
  return graph_at_random(&draft->pool, vertices, density, take_seed(request), graph);
}

static LminCode take_graph_of_degree(Request *request, Graph *graph) {
  if (names_a_file(request)) return graph_read(&request->draft.pool, request->words[1], graph);
  const int64_t vertices = take_whole(request, "VERTICES", 1, LARGEST_ORDER);
  const double degree =
      take_number(request, "DEGREE", (double)(vertices - 1), "must be a number from 0 to VERTICES - 1");
  return graph_of_degree(&request->draft.pool, vertices, degree, take_seed(request), graph);
}

static LminCode take_torus(Request *request, Graph *graph) {
  const int64_t rows = take_whole(request, "ROWS", 3, LARGEST_ORDER / 3);
  const int64_t columns = take_whole(request, "COLUMNS", 3, LARGEST_ORDER / rows);
  return graph_torus(&request->draft.pool, rows, columns, take_seed(request), graph);
}

/* Takes the text before the first `mark` off the front, and the mark too; or all of it. */
static Token take_until(Token *rest, char mark) {
  const char *found = memchr(rest->text, mark, rest->length);
  const Token taken = {rest->text, found ? (size_t)(found - rest->text) : rest->length};
  const size_t used = taken.length + (found ? 1 : 0);
  *rest = (Token){rest->text + used, rest->length - used};
  return taken;
}

static LminCode take_blocks(Request *request, BlockKind kind) {
  Draft *draft = &request->draft;
  Shape *shape = &draft->shape;
  Token rest = next_word(request);
  do {
    Token item = take_until(&rest, ',');
    const bool has_count = memchr(item.text, 'x', item.length);
    int64_t count =
        has_count ? parse_whole(request, take_until(&item, 'x'), "a count in ORDERS", 1, MOST_BLOCKS) : 1;
    const int64_t order = parse_whole(request, item, "an order in ORDERS", 1, LARGEST_ORDER);
    if (!machine_can_hold(BLOCK_BYTES * (double)(shape->block_count + count)))
      team_fail(draft->team, LMIN_ERROR_ARGUMENT, "the blocks are too many for this machine's memory");
    while (count-- > 0 && draft->team->code == LMIN_OK)
      (void)APPEND(&draft->pool, shape->blocks, shape->block_count, (Block){.kind = kind, .order = order});
    TRY(team_agree(draft->team));
  } while (rest.length > 0);
  return LMIN_OK;
}

static LminCode make_from_graph(Request *request, LminCode (*take)(Request *request, Graph *graph),
                                LminCode (*family)(Draft *draft, const Graph *graph)) {
  Graph graph = {0};
  TRY(take(request, &graph));
  TRY(family(&request->draft, &graph));
  pool_drop(&request->draft.pool, graph.edges);
  return LMIN_OK;
}

static LminCode make_completion(Request *request) {
  const int64_t order = take_whole(request, "ORDER", 2, LARGEST_ORDER / 2);
  const int64_t rank = take_whole(request, "RANK", 1, order);
  return family_completion(&request->draft, order, rank, take_seed(request));
}

static LminCode make_phase_retrieval(Request *request) {
  const int64_t length = take_whole(request, "LENGTH", 1, LARGEST_ORDER);
  const int64_t rows =
      request->next < request->count ? take_whole(request, "ROWS", 1, MOST_TERMS) : 5 * length;
  return family_phase_retrieval(&request->draft, length, rows, take_seed(request), &request->optimum);
}

static LminCode make_k_means(Request *request) {
  const int64_t points = take_whole(request, "POINTS", 1, MOST_POINTS);
  const int64_t clusters = take_whole(request, "CLUSTERS", 1, points);
  return family_k_means(&request->draft, points, clusters, take_seed(request));
}

static LminCode make_power(Request *request) {
  const int64_t rings = take_whole(request, "RINGS", 1, LARGEST_ORDER / 6);
  const int64_t length = take_whole(request, "BUSES", 3, LARGEST_ORDER / 2 / rings);
  return family_power(&request->draft, rings, length, take_seed(request));
}

static LminCode make_of_size(Request *request, const char *what, int64_t least, int64_t most,
                             LminCode (*family)(Draft *draft, int64_t size, uint64_t seed)) {
  const int64_t size = take_whole(request, what, least, most);
  return family(&request->draft, size, take_seed(request));
}

static LminCode make_flow(Request *request) {
  const int64_t side = take_whole(request, "SIDE", FLOW_LEAST_SIDE, LONGEST_SIDE);
  const int64_t commodities = take_whole(request, "COMMODITIES", 1, MOST_ROWS / (side * side));
  return family_flow(&request->draft, side, commodities, take_seed(request));
}

static LminCode make_lasso(Request *request) {
  const int64_t samples = take_whole(request, "SAMPLES", LASSO_SAMPLES, MOST_ROWS);
  const int64_t features = take_whole(request, "FEATURES", 1, MOST_SCALARS / 4);
  return family_lasso(&request->draft, samples, features, take_seed(request));
}

static LminCode make_lp(Request *request) {
  const int64_t rows = take_whole(request, "ROWS", 1, MOST_ROWS);
  const int64_t columns = take_whole(request, "COLUMNS", rows, MOST_SCALARS);
  return family_lp(&request->draft, rows, columns, take_seed(request), &request->optimum);
}

static LminCode make_conic(Request *request, BlockKind kind) {
  const int64_t rows = take_whole(request, "ROWS", 1, MOST_ROWS);
  TRY(take_blocks(request, kind));
  request->draft.statement.family = FAMILY_CBF;
  if (kind == BLOCK_PSD) family_as_sdpa(&request->draft);
  return family_conic(&request->draft, rows, take_seed(request), &request->optimum);
}

static LminCode make(Request *request) {
  const Token kind = next_word(request);
  if (token_is(kind, "maxcut") || token_is(kind, "max-cut"))
    return make_from_graph(request, take_graph, family_max_cut);
  if (token_is(kind, "cut")) return make_from_graph(request, take_graph_of_degree, family_max_cut);
  if (token_is(kind, "torus")) return make_from_graph(request, take_torus, family_max_cut);
  if (token_is(kind, "completion")) return make_completion(request);
  if (token_is(kind, "theta")) return make_from_graph(request, take_graph, family_theta);
  if (token_is(kind, "thetaone")) return make_from_graph(request, take_graph_of_degree, family_theta_by_term);
  if (token_is(kind, "thetatorus")) return make_from_graph(request, take_torus, family_theta_by_term);
  if (token_is(kind, "bisect")) return make_from_graph(request, take_graph_of_degree, family_bisection);
  if (token_is(kind, "phaselift")) return make_phase_retrieval(request);
  if (token_is(kind, "kmeans")) return make_k_means(request);
  if (token_is(kind, "qap"))
    return make_of_size(request, "FACILITIES", 1, MOST_FACILITIES, family_assignment);
  if (token_is(kind, "power")) return make_power(request);
  if (token_is(kind, "transport")) return make_of_size(request, "POINTS", 1, MOST_POINTS, family_transport);
  if (token_is(kind, "pagerank"))
    return make_of_size(request, "NODES", PAGERANK_LEAST_NODES, MOST_ROWS, family_pagerank);
  if (token_is(kind, "cover"))
    return make_of_size(request, "ROWS", COVER_LEAST_ROWS, MOST_ROWS, family_cover);
  if (token_is(kind, "flow")) return make_flow(request);
  if (token_is(kind, "lasso")) return make_lasso(request);
  if (token_is(kind, "lp")) return make_lp(request);
  if (token_is(kind, "socp")) return make_conic(request, BLOCK_QUADRATIC);
  if (token_is(kind, "sdp")) return make_conic(request, BLOCK_PSD);
  return team_fail(
      request->draft.team, LMIN_ERROR_ARGUMENT,
      "'%s' is no family: there are maxcut, cut, torus, completion, theta, thetaone, thetatorus, bisect, "
      "phaselift, kmeans, qap, power, transport, pagerank, cover, flow, lasso, lp, socp and sdp",
      token_shown(kind).text);
}

LminCode generate_problem(Team *team, int word_count, const char *const *words, int64_t grid_order,
                          Model **model, double *optimum) {
  Request request = {.draft = draft_begin(team), .count = word_count, .words = words, .optimum = NAN};
  make(&request);
  *optimum = request.draft.statement.sign * request.optimum;
  return draft_assemble(&request.draft, grid_order, model); /* also agrees on a failure above */
}
