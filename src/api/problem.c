/* The functions of lmin.h that load a problem from a file or a family, write it, and tell its sizes. */
#include <stdio.h>
#include <string.h>

#include "api/report/log.h"
#include "api/solver.h"
#include "check/convexity.h"
#include "generate/generate.h"
#include "io/problem_file.h"
#include "path/cost.h"

static LminSizes measure_sizes(const Model *model, Pool *pool) {
  const Shape *shape = &model->layout->shape;
  LminCone *cone = POOL_NEW(pool, LminCone, shape->block_count);
  int64_t *order = POOL_NEW(pool, int64_t, shape->block_count);
  double *exponent = POOL_NEW(pool, double, shape->block_count);
  for (int64_t k = 0; cone && order && exponent && k < shape->block_count; k++) {
    cone[k] = (LminCone)shape->blocks[k].kind;
    exponent[k] = shape->blocks[k].exponent;
    order[k] = shape->blocks[k].order;
  }
  return (LminSizes){model_stated_rows(model),
                     shape->scalars,
                     shape->block_count,
                     model->nonzeros - model->statement.bound_rows,
                     cone,
                     order,
                     exponent,
                     model->quadratic.nonzeros};
}

LminCode solver_adopt(LminSolver *solver, Model *model, const char *source) {
  Fields *fields = NULL;
  LminSizes sizes = {0};
  if (convexity_require(model, source) == LMIN_OK && fields_create(model, &fields) == LMIN_OK)
    sizes = measure_sizes(model, &fields->pool);
  if (team_agree(&solver->team) != LMIN_OK) {
    fields_destroy(fields);
    model_destroy(model);
    return solver->team.code;
  }
  solver_forget_problem(solver);
  solver->model = model;
  solver->fields = fields;
  solver->sizes = sizes;
  const size_t length = strlen(source), cut = length < SOURCE_SIZE ? 0 : length - SOURCE_SIZE + 4;
  snprintf(solver->source, SOURCE_SIZE, "%s%s", cut ? "..." : "", source + cut);
  log_lines(solver, LMIN_LOG_WARNING, model->statement.warnings);
  return LMIN_OK;
}

static LminCode read_problem(LminSolver *solver, const char *path) {
  TRY(require_same_text(&solver->team, path, "the path"));
  team_enter(&solver->team, PHASE_READ);
  Model *model = NULL;
  /* Up to the size of the program itself, it is left to the plan to refuse, which can name the true need. */
  const double program = program_bytes(solver->team.size), allowed = MEGABYTE * solver->options.memory_mb;
  solver->team.most_index_bytes =
      allowed > 0 && !solver->options.dry_run ? fmax(program, allowed - program) : 0;
  const LminCode code = problem_read(&solver->team, path, solver->options.settings.grid_order, &model);
  solver->team.most_index_bytes = 0;
  TRY(code);
  return solver_adopt(solver, model, path);
}

LminCode lmin_read_problem(LminSolver *solver, const char *path) {
  return SOLVER_CALL(solver, read_problem(solver, path));
}

static LminCode generate(LminSolver *solver, int word_count, const char *const *words, double *optimum) {
  Team *team = &solver->team;
  if (word_count < 1 || !words) REFUSE(team, "no family is named");
  TRY(require_same_bytes(team, &word_count, sizeof word_count, "the number of words"));
  for (int k = 0; k < word_count; k++) TRY(require_same_text(team, words[k], "a word"));
  team_enter(team, PHASE_READ);
  Model *model = NULL;
  double known = 0;
  TRY(generate_problem(team, word_count, words, solver->options.settings.grid_order, &model, &known));
  if (optimum) *optimum = known;
  return solver_adopt(solver, model, words[0]);
}

LminCode lmin_generate_problem(LminSolver *solver, int word_count, const char *const *words,
                               double *optimum) {
  return SOLVER_CALL(solver, generate(solver, word_count, words, optimum));
}

const char *lmin_problem_families(void) {
  return generate_usage();
}

static LminCode write_problem(LminSolver *solver, const char *path) {
  TRY(require_same_text(&solver->team, path, "the path"));
  TRY(solver_need_problem(solver));
  team_enter(&solver->team, PHASE_WRITE);
  if (problem_write_needs_all_rows(path)) TRY(solver_need_all_rows(solver, NULL, NULL));
  return problem_write(solver->model, path);
}

LminCode lmin_write_problem(LminSolver *solver, const char *path) {
  return SOLVER_CALL(solver, write_problem(solver, path));
}

const LminSizes *lmin_sizes(const LminSolver *solver) {
  return solver && solver->model ? &solver->sizes : NULL;
}
