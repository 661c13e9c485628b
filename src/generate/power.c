/* The semidefinite relaxation of optimal power flow, in per-unit values.
 *
 * With the voltages e + i f, the block stands for (e, f) (e, f)', with e at 2 k and f at 2 k + 1 for bus k. A
 * line of admittance g - i b from bus k to bus l takes from k the power
 *
 *   P = g (|V_k|^2 - C) + b S,   Q = b (|V_k|^2 - C) - g S,   where C = e_k e_l + f_k f_l and S = f_k e_l -
 * e_k f_l.
 *
 * Each bus has a load and limits on its voltage, and some have a generator with limits on P and Q. The cost
 * of the generators' P is least. */
#include <math.h>

#include "dist/random.h"
#include "generate/families.h"

enum { GENERATOR_SPACING = 3 }; /* buses along a ring, from one generator to the next */
enum { SPOKE_SPACING = 5 };     /* from one line to the next ring to another */
static const double LEAST_VOLTAGE = 0.95, MOST_VOLTAGE = 1.05, MOST_ACTIVE = 1.5, MOST_REACTIVE = 1;
static const double REACTIVE_RATIO = 0.25;    /* a load's Q over its P */
static const double CONDUCTANCE_RATIO = 0.25; /* a line's g over its b */

/* The rows of a bus; each of the last two has a slack. A generator has two rows, and a slack in each. */
enum { ROW_ACTIVE, ROW_REACTIVE, ROW_LOW, ROW_HIGH, BUS_ROWS };
enum { BUS_SCALARS = 2, GENERATOR_ROWS = 2, GENERATOR_SCALARS = 4, ENTRIES_PER_BUS = 40 };

typedef enum { DRAW_LOAD, DRAW_PRICE, DRAW_RING_LINE, DRAW_SPOKE, DRAWS } Draw;
static const struct { double least, most; } RANGES[DRAWS] = {{0.125, 0.375}, {1, 3}, {8, 24}, {8, 24}};

typedef struct {
  Draft *draft;
  int64_t length, buses;
  uint64_t seed;
} Network;

/* One of 64 values, so that sums are exact and files short. */
static double draw(const Network *network, int64_t bus, Draw what) {
  const double share = floor(64 * random_uniform(network->seed, (uint64_t)(bus * DRAWS + what))) / 64;
  return RANGES[what].least + share * (RANGES[what].most - RANGES[what].least);
}

/* Adds this multiple of the product of two voltage components to a row. */
static void add_product(const Network *network, int64_t row, int64_t i, int64_t j, double value) {
  const int64_t coordinate = network->draft->shape.scalars + triangle_index(2 * network->buses, i, j);
  family_add(network->draft, row, coordinate, i == j ? value : value / 2);
}

static void add_cosine(const Network *network, int64_t row, int64_t k, int64_t l, double value) {
  add_product(network, row, 2 * k, 2 * l, value);
  add_product(network, row, 2 * k + 1, 2 * l + 1, value);
}

static void add_sine(const Network *network, int64_t row, int64_t k, int64_t l, double value) {
  add_product(network, row, 2 * k + 1, 2 * l, value);
  add_product(network, row, 2 * k, 2 * l + 1, -value);
}

/* All of a line's terms at bus k but those in |V_k|^2. Returns b. */
static double add_line(const Network *network, int64_t k, int64_t l, double b) {
  const double g = CONDUCTANCE_RATIO * b;
  add_cosine(network, BUS_ROWS * k + ROW_ACTIVE, k, l, -g);
  add_sine(network, BUS_ROWS * k + ROW_ACTIVE, k, l, b);
  add_cosine(network, BUS_ROWS * k + ROW_REACTIVE, k, l, -b);
  add_sine(network, BUS_ROWS * k + ROW_REACTIVE, k, l, -g);
  return b;
}

static void add_bus(const Network *network, int64_t k) {
  const int64_t length = network->length, place = k % length, row = BUS_ROWS * k,
                next = k - place + (place + 1) % length, last = k - place + (place + length - 1) % length;
  double b = add_line(network, k, next, draw(network, k, DRAW_RING_LINE));
  b += add_line(network, k, last, draw(network, last, DRAW_RING_LINE));
  if (place % SPOKE_SPACING == 0 && k + length < network->buses)
    b += add_line(network, k, k + length, draw(network, k, DRAW_SPOKE));
  if (place % SPOKE_SPACING == 0 && k >= length)
    b += add_line(network, k, k - length, draw(network, k - length, DRAW_SPOKE));
  add_cosine(network, row + ROW_ACTIVE, k, k, CONDUCTANCE_RATIO * b);
  add_cosine(network, row + ROW_REACTIVE, k, k, b);
  add_cosine(network, row + ROW_LOW, k, k, 1);
  add_cosine(network, row + ROW_HIGH, k, k, 1);
  family_add(network->draft, row + ROW_LOW, BUS_SCALARS * k, -1);
  family_add(network->draft, row + ROW_HIGH, BUS_SCALARS * k + 1, 1);
}

/* Its scalars are P, Q + MOST_REACTIVE, and the room above each. */
static void add_generator(const Network *network, int64_t number) {
  Draft *draft = network->draft;
  const int64_t bus = GENERATOR_SPACING * number, row = BUS_ROWS * network->buses + GENERATOR_ROWS * number,
                first = BUS_SCALARS * network->buses + GENERATOR_SCALARS * number;
  family_add(draft, OBJECTIVE_ROW, first, draw(network, bus, DRAW_PRICE));
  for (int64_t kind = ROW_ACTIVE; kind <= ROW_REACTIVE; kind++) {
    family_add(draft, BUS_ROWS * bus + kind, first + kind, -1);
    family_add(draft, row + kind, first + kind, 1);
    family_add(draft, row + kind, first + GENERATOR_ROWS + kind, 1);
  }
}

static void set_right_sides(const Network *network) {
  double *limit = network->draft->row_lo;
  for (int64_t k = 0; k < network->buses; k++, limit += BUS_ROWS) {
    const double load = draw(network, k, DRAW_LOAD);
    limit[ROW_ACTIVE] = -load;
    limit[ROW_REACTIVE] = -REACTIVE_RATIO * load - (k % GENERATOR_SPACING == 0 ? MOST_REACTIVE : 0);
    limit[ROW_LOW] = LEAST_VOLTAGE * LEAST_VOLTAGE;
    limit[ROW_HIGH] = MOST_VOLTAGE * MOST_VOLTAGE;
  }
  for (int64_t k = 0; k < network->buses; k += GENERATOR_SPACING, limit += GENERATOR_ROWS) {
    limit[ROW_ACTIVE] = MOST_ACTIVE;
    limit[ROW_REACTIVE] = 2 * MOST_REACTIVE;
  }
}

LminCode family_power(Draft *draft, int64_t rings, int64_t length, uint64_t seed) {
  Team *team = draft->team;
  const Network network = {draft, length, rings * length, seed};
  const int64_t buses = network.buses, generators = (buses + GENERATOR_SPACING - 1) / GENERATOR_SPACING;
  draft->shape.scalars = BUS_SCALARS * buses + GENERATOR_SCALARS * generators;
  const int64_t rows = BUS_ROWS * buses + GENERATOR_ROWS * generators;
  TRY(family_begin_block(draft, 2 * buses, rows, ENTRIES_PER_BUS * (double)buses));
  set_right_sides(&network);
  for (int64_t k = team->rank; k < buses; k += team->size) add_bus(&network, k);
  for (int64_t k = team->rank; k < generators; k += team->size) add_generator(&network, k);
  return LMIN_OK;
}
