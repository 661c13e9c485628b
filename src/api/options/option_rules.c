#include "api/options/option_rules.h"

#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

#include "dist/machine.h"
#include "io/atomic_file.h"
#include "io/shared_file.h"
#include "io/solution/solution_file.h"

static LminCode refuse_if(const Options *options, bool is_wrong, const char *message) {
  return is_wrong ? team_fail(options->pool.team, LMIN_ERROR_ARGUMENT, "%s", message) : LMIN_OK;
}

LminCode options_check_method(const Options *options) {
  const Settings *settings = &options->settings;
  const bool is_splitting = !method_is_renegars(settings->method), has_diam = settings->diam > 0;
  TRY(refuse_if(options, is_splitting && (settings->eps > 0 || has_diam),
                "--eps and --diam need --method smoothed or subgradient; splitting stops by --tol"));
  TRY(refuse_if(options, is_splitting && settings->form != FORM_STANDARD && !options->interior,
                "--form needs --interior, or --method smoothed or subgradient"));
  TRY(refuse_if(options, settings->method == METHOD_PDHG && options->interior,
                "--interior does not go with --method pdhg, which finds its own"));
  TRY(refuse_if(options, settings->method == METHOD_LOW_RANK && options->interior,
                "--interior does not go with --method low-rank, which finds its own"));
  TRY(refuse_if(options, has_diam && settings->eps == 0, "--diam needs --eps"));
  TRY(refuse_if(options, has_diam && options->warm_start,
                "--warm-start does not go with --diam: the published schemes fix their own start"));
  return refuse_if(options, settings->line_search && settings->method != METHOD_SUBGRADIENT,
                   "--line-search needs --method subgradient");
}

static LminCode check_combinations(const Options *options) {
  TRY(refuse_if(options, options->resume && !options->checkpoint, "--resume needs --checkpoint FILE"));
  TRY(refuse_if(options, options->resume && options->restart, "give either --resume or --restart"));
  TRY(refuse_if(options, options_has(options, "checkpoint-every") && !options->checkpoint,
                "--checkpoint-every needs --checkpoint FILE"));
  TRY(refuse_if(options, options->ranks > 0 && !options->dry_run,
                "--ranks needs --dry-run; a solve runs on the ranks that mpirun or srun starts"));
  const bool method_is_open =
      (options->resume || options->restart) && options->settings.method == METHOD_AUTO;
  return method_is_open ? LMIN_OK : options_check_method(options);
}

static bool is_same_inode(const char *one, const char *other) {
  struct stat left, right;
  return stat(one, &left) == 0 && stat(other, &right) == 0 && left.st_dev == right.st_dev &&
         left.st_ino == right.st_ino;
}

/* Copies the path's folder, and returns its last part. */
static const char *split_path(const char *path, char *folder) {
  const char *slash = strrchr(path, '/'), *name = slash ? slash + 1 : path;
  snprintf(folder, PATH_SIZE, "%.*s.", (int)(name - path), path);
  return name;
}

/* Neither file need exist yet. */
static bool is_same_file(const char *one, const char *other) {
  if (!one || !other || path_is_stream(one)) return false;
  char one_folder[PATH_SIZE], other_folder[PATH_SIZE];
  const bool is_same_name = strcmp(split_path(one, one_folder), split_path(other, other_folder)) == 0;
  return is_same_inode(one, other) || (is_same_name && is_same_inode(one_folder, other_folder));
}

/* A run must not write over its own input, or two things to one file. */
static void check_distinct(const Options *options) {
  const struct {
    const char *name, *path, *may_replace;
  } files[] = {{"--output", options->output, "--warm-start"},
               {"--json", options_name_json_file(options) ? options->json : NULL, ""},
               {"--trace", options->trace, ""},
               {"--checkpoint", options->checkpoint, "--restart"},
               {"the problem", options->problem, NULL},
               {"--options", options->options_file, NULL},
               {"--interior", options->interior, NULL},
               {"--warm-start", options->warm_start, NULL},
               {"--restart", options->restart, NULL}};
  for (size_t output = 0; files[output].may_replace; output++)
    for (size_t k = output + 1; k < sizeof files / sizeof *files; k++)
      if (strcmp(files[output].may_replace, files[k].name) != 0 &&
          is_same_file(files[output].path, files[k].path))
        team_fail(options->pool.team, LMIN_ERROR_ARGUMENT, "%s: is named by both %s and %s",
                  files[output].path, files[output].name, files[k].name);
}

bool options_imply_splitting(const Options *options) {
  const Settings *settings = &options->settings;
  return settings->no_newton || options->interior || options_has(options, "form") ||
         settings->grid_order > 0 || settings->gram != GRAM_AUTO;
}

double options_memory(const Options *options) {
  return options->memory_mb > 0 ? MEGABYTE * options->memory_mb : machine_bytes_per_rank(options->pool.team);
}

bool options_name_json_file(const Options *options) {
  return options->json && strcmp(options->json, "-") != 0;
}

LminCode options_check(const Options *options) {
  Team *team = options->pool.team;
  TRY(check_combinations(options));
  if (team->rank == 0) check_distinct(options);
  if (team->rank == 0 && options->checkpoint && path_is_stream(options->checkpoint))
    team_fail(team, LMIN_ERROR_ARGUMENT, "%s: a checkpoint must be a regular file", options->checkpoint);
  TRY(team_agree(team));
  if (options->output) TRY(solution_check_path(team, options->output));
  if (options_name_json_file(options)) TRY(atomic_file_check(team, options->json));
  if (options->trace) TRY(atomic_file_check(team, options->trace));
  if (options->checkpoint) TRY(shared_file_check(team, options->checkpoint));
  if (options->output && solution_is_hdf5(options->output)) TRY(shared_file_check(team, options->output));
  return LMIN_OK;
}

void options_warn_of_unshared_text(const Options *options, void (*warn)(void *context, const char *text),
                                   void *context) {
  Team *team = options->pool.team;
  const char *paths[] = {options->output && !solution_is_hdf5(options->output) ? options->output : NULL,
                         options_name_json_file(options) ? options->json : NULL, options->trace};
  for (size_t k = 0; team->size > 1 && k < sizeof paths / sizeof *paths; k++) {
    if (paths[k] && shared_file_check(team, paths[k]) != LMIN_OK) warn(context, team->message);
    team_forget_error(team);
  }
}
