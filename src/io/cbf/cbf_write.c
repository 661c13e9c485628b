/* A section starts with its count, so one pass over the Model counts all sections, and then one pass prints
 * each. The Model's coordinates become the variables and its rows the constraints, or the other way round
 * if the user's variables are the multipliers. */
#include <inttypes.h>

#include "dist/reduce.h"
#include "io/domain.h"
#include "io/formats.h"
#include "io/gather.h"
#include "io/text/number.h"
#include "io/text/text_output.h"

typedef enum {
  PSDVAR,
  VAR,
  PSDCON,
  CON,
  OBJFCOORD,
  OBJACOORD,
  FCOORD,
  ACOORD,
  BCOORD,
  HCOORD,
  DCOORD,
  SECTIONS
} CbfSection;

static const char *const KEYWORDS[SECTIONS] = {"PSDVAR",    "VAR",       "PSDCON", "CON",
                                               "OBJFCOORD", "OBJACOORD", "FCOORD", "ACOORD",
                                               "BCOORD",    "HCOORD",    "DCOORD"};

/* The cones of VAR or CON so far. The last one may still grow. */
typedef struct {
  int64_t scalars, size;
  Domain domain;
} ConeList;

typedef struct {
  TextOutput output;
  const Model *model;
  CbfSection printing; /* SECTIONS while counting */
  int64_t count[SECTIONS];
  ConeList variables, constraints;
  int64_t *block_place; /* by block: its number among the matrices, or its first scalar */
  int64_t *upper_row;   /* by row: the second constraint of one with a range, otherwise 0 */
} Writer;

/* A scalar, or an entry of a matrix. */
typedef struct {
  int64_t number; /* -1 for none */
  bool in_matrix;
  Position at;
} Element;

static const Element NO_ELEMENT = {.number = -1};

static bool is_printed(Writer *writer, CbfSection section) {
  if (writer->printing == SECTIONS) writer->count[section]++;
  return writer->printing == section;
}

static void end_cone(Writer *writer, ConeList *list) {
  if (list->size > 0 && is_printed(writer, list == &writer->variables ? VAR : CON))
    text_print(&writer->output, "%s %" PRId64 "\n", domain_name(list->domain), list->size);
  list->size = 0;
}

/* Returns its first scalar. */
static Element add_cone(Writer *writer, ConeList *list, Domain domain, int64_t size) {
  if (domain != list->domain) end_cone(writer, list);
  list->domain = domain;
  list->size += size;
  list->scalars += size;
  return (Element){.number = list->scalars - size};
}

static void add_coefficient(Writer *writer, Element variable, Element constraint, double value) {
  CbfSection section = variable.in_matrix ? FCOORD : constraint.in_matrix ? HCOORD : ACOORD;
  if (constraint.number < 0) section = variable.in_matrix ? OBJFCOORD : OBJACOORD;
  if (variable.number < 0) section = constraint.in_matrix ? DCOORD : BCOORD;
  if (value == 0 || !is_printed(writer, section)) return;
  if (constraint.number >= 0) text_print(&writer->output, "%" PRId64 " ", constraint.number);
  if (variable.number >= 0) text_print(&writer->output, "%" PRId64 " ", variable.number);
  const Element *entry = variable.in_matrix ? &variable : &constraint;
  if (entry->in_matrix) text_print(&writer->output, "%" PRId64 " %" PRId64 " ", entry->at.i, entry->at.j);
  text_print(&writer->output, "%s\n", number_text(value).text);
}

static Element add_limit(Writer *writer, Domain domain, double limit) {
  const Element constraint = add_cone(writer, &writer->constraints, domain, 1);
  add_coefficient(writer, NO_ELEMENT, constraint, -limit);
  return constraint;
}

static void pass_rows(Writer *writer) {
  const Model *model = writer->model;
  for (int64_t row = 0; row < model->rows; row++) {
    const double lo = model->row_lo[row], up = model->row_up[row];
    if (model->statement.is_dual)
      add_coefficient(writer, add_cone(writer, &writer->variables, domain_of_negated_multiplier(lo, up), 1),
                      NO_ELEMENT, -model->statement.sign * only_limit(lo, up));
    else
      add_limit(writer, domain_with(isfinite(lo), lo == up || (isinf(lo) && isfinite(up))),
                only_limit(lo, up));
  }
  for (int64_t row = 0; row < model->rows; row++)
    if (isfinite(model->row_lo[row]) && isfinite(model->row_up[row]) &&
        model->row_lo[row] != model->row_up[row])
      writer->upper_row[row] = add_limit(writer, DOMAIN_MINUS, model->row_up[row]).number;
}

/* A bound other than zero is one more constraint. */
static void pass_scalar(Writer *writer, Bounds bounds) {
  const Domain domain = domain_with(bounds.lo == 0, bounds.up == 0);
  if (writer->model->statement.is_dual) {
    add_cone(writer, &writer->constraints, domain_dual(domain), 1);
    return;
  }
  const Element variable = add_cone(writer, &writer->variables, domain, 1);
  const bool is_fixed = bounds.lo == bounds.up;
  if (bounds.lo != 0 && isfinite(bounds.lo))
    add_coefficient(writer, variable, add_limit(writer, is_fixed ? DOMAIN_ZERO : DOMAIN_PLUS, bounds.lo), 1);
  if (bounds.up != 0 && isfinite(bounds.up) && !is_fixed)
    add_coefficient(writer, variable, add_limit(writer, DOMAIN_MINUS, bounds.up), 1);
}

static Element element_of(const Writer *writer, int64_t coordinate) {
  const Shape *shape = &writer->model->layout->shape;
  const int64_t k = shape_block_of(shape, coordinate);
  if (k < 0) return (Element){.number = coordinate};
  const Block *block = &shape->blocks[k];
  if (!block_is_matrix(block)) return (Element){.number = writer->block_place[k] + coordinate - block->first};
  return (Element){writer->block_place[k], true, triangle_position(block->order, coordinate - block->first)};
}

static void pass_entry(Writer *writer, const Entry *entry) {
  const Statement *statement = &writer->model->statement;
  const Element column = element_of(writer, entry->coordinate), row = {.number = entry->row};
  if (statement->is_dual) {
    add_coefficient(writer, row, column, entry->value);
    return;
  }
  add_coefficient(writer, column, row, entry->value * (entry->row == OBJECTIVE_ROW ? statement->sign : 1));
  if (entry->row != OBJECTIVE_ROW && writer->upper_row[entry->row] > 0)
    add_coefficient(writer, column, (Element){.number = writer->upper_row[entry->row]}, entry->value);
}

/* The cone that the file has for it. */
static Block stated_cone(const Writer *writer, const Block *block) {
  return writer->model->statement.is_dual ? block_dual(block) : *block;
}

/* Each power cone has parameters of its own. */
static void print_exponents(Writer *writer, BlockKind kind) {
  const Shape *shape = &writer->model->layout->shape;
  int64_t count = 0;
  for (int64_t k = 0; k < shape->block_count; k++)
    count += stated_cone(writer, &shape->blocks[k]).kind == kind;
  if (count > 0)
    text_print(&writer->output, "\n%sCONES\n%" PRId64 " %" PRId64 "\n", BLOCK_TRAITS[kind].cbf_name, count,
               2 * count);
  for (const Block *block = shape->blocks; block && block < shape->blocks + shape->block_count; block++)
    if (stated_cone(writer, block).kind == kind)
      text_print(&writer->output, "2\n%s\n%s\n", number_text(block->exponent).text,
                 number_text(1 - block->exponent).text);
}

static void add_vector_block(Writer *writer, ConeList *list, Block cone, int64_t number) {
  end_cone(writer, list);
  list->scalars += cone.order;
  if (!is_printed(writer, list == &writer->variables ? VAR : CON)) return;
  if (block_traits(&cone)->has_exponent) text_print(&writer->output, "@%" PRId64 ":", number);
  text_print(&writer->output, "%s %" PRId64 "\n", block_traits(&cone)->cbf_name, cone.order);
}

static void pass_blocks(Writer *writer) {
  int64_t of_kind[BLOCK_KINDS] = {0};
  const Shape *shape = &writer->model->layout->shape;
  const bool is_dual = writer->model->statement.is_dual;
  for (const Block *block = shape->blocks; block && block < shape->blocks + shape->block_count; block++) {
    if (!block_is_matrix(block))
      add_vector_block(writer, is_dual ? &writer->constraints : &writer->variables,
                       stated_cone(writer, block), of_kind[block->kind]++);
    else if (is_printed(writer, is_dual ? PSDCON : PSDVAR))
      text_print(&writer->output, "%" PRId64 "\n", block->order);
  }
}

/* Collective. */
static void pass(Writer *writer, CbfSection section) {
  const Model *model = writer->model;
  writer->printing = section;
  writer->variables = writer->constraints = (ConeList){0};
  pass_rows(writer);
  ColumnWindow window = {.pool = {.team = model->team}};
  while (gather_columns(model, &window)) {
    for (int64_t k = 0; window.bounds && k < window.scalar_count; k++) pass_scalar(writer, window.bounds[k]);
    for (int64_t k = 0; k < window.entry_count; k++) pass_entry(writer, &window.entries[k]);
  }
  pass_blocks(writer);
  end_cone(writer, &writer->variables);
  end_cone(writer, &writer->constraints);
}

static void write_sections(Writer *writer) {
  const Model *model = writer->model;
  const Shape *shape = &model->layout->shape;
  for (int64_t k = 0, matrices = 0, scalars = shape->scalars; k < shape->block_count; k++) {
    writer->block_place[k] = block_is_matrix(&shape->blocks[k]) ? matrices++ : scalars;
    if (!block_is_matrix(&shape->blocks[k])) scalars += shape->blocks[k].order;
  }
  pass(writer, SECTIONS);
  broadcast_bytes(model->team, writer->count, sizeof writer->count);
  const bool is_maximum = (model->statement.sign < 0) != model->statement.is_dual;
  text_print(&writer->output, "VER\n3\n");
  for (BlockKind kind = 0; kind < BLOCK_KINDS; kind++)
    if (BLOCK_TRAITS[kind].has_exponent) print_exponents(writer, kind);
  text_print(&writer->output, "\nOBJSENSE\n%s\n", is_maximum ? "MAX" : "MIN");
  for (CbfSection section = 0; section < SECTIONS; section++) {
    if (section == FCOORD)
      text_print(&writer->output, "\nOBJBCOORD\n%s\n",
                 number_text(model->statement.sign * model->offset).text);
    if (writer->count[section] == 0) continue;
    text_print(&writer->output, "\n%s\n", KEYWORDS[section]);
    if (section == VAR || section == CON)
      text_print(&writer->output, "%" PRId64 " ",
                 section == VAR ? writer->variables.scalars : writer->constraints.scalars);
    text_print(&writer->output, "%" PRId64 "\n", writer->count[section]);
    pass(writer, section);
  }
}

LminCode cbf_write(const Model *model, const char *path) {
  if (model->statement.is_dual)
    TRY(restate_check_dual(model, path,
                           "CBF cannot state the dual of a problem with ranges or nonzero bounds"));
  Writer writer = {.model = model};
  TRY(text_output_open(&writer.output, model->team, path));
  SCRATCH_POOL(scratch, model->team);
  writer.block_place = POOL_NEW(&scratch, int64_t, model->layout->shape.block_count);
  writer.upper_row = POOL_NEW(&scratch, int64_t, model->rows);
  if (team_agree(model->team) == LMIN_OK) write_sections(&writer);
  return text_output_close(&writer.output);
}
