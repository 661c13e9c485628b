#include "api/options/option_rules.h"

#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

#include "dist/machine.h"
#include "io/atomic_file.h"
#include "io/shared_file.h"
#include "io/solution/solution_file.h"
#include "solve/solve.h"

LminCode options_check_method(const Options *options) {
  Team *team = options->pool.team;
  const Settings *settings = &options->settings;
  const bool is_splitting = !method_is_renegars(settings->method), has_diam = settings->diam > 0;
  if (is_splitting && (settings->eps > 0 || has_diam))
    return REFUSE(team, "--eps and --diam need --method smoothed or subgradient; splitting stops by --tol");
  if (is_splitting && settings->form != FORM_STANDARD && !options->interior)
    return REFUSE(team, "--form needs --interior, or --method smoothed or subgradient");
  if ((settings->method == METHOD_PDHG || settings->method == METHOD_LOW_RANK) && options->interior)
    return REFUSE(team, "--interior does not go with --method %s, which finds its own",
                  method_name(settings->method));
  if (has_diam && settings->eps == 0) return REFUSE(team, "--diam needs --eps");
  if (has_diam && options->warm_start)
    return REFUSE(team, "--warm-start does not go with --diam: the published schemes fix their own start");
  if (settings->line_search && settings->method != METHOD_SUBGRADIENT)
    return REFUSE(team, "--line-search needs --method subgradient");
  return LMIN_OK;
}

static LminCode check_combinations(Team *team, const Options *options) {
  if (options->resume && !options->checkpoint) return REFUSE(team, "--resume needs --checkpoint FILE");
  if (options->resume && options->restart) return REFUSE(team, "give either --resume or --restart");
  if (options_has(options, "checkpoint-every") && !options->checkpoint)
    return REFUSE(team, "--checkpoint-every needs --checkpoint FILE");
  if (options->ranks > 0 && !options->dry_run)
    return REFUSE(team, "--ranks needs --dry-run; a solve runs on the ranks that mpirun or srun starts");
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
        REFUSE(options->pool.team, "%s: is named by both %s and %s", files[output].path, files[output].name,
               files[k].name);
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
  TRY(check_combinations(team, options));
  if (team->rank == 0) check_distinct(options);
  if (team->rank == 0 && options->checkpoint && path_is_stream(options->checkpoint))
    REFUSE(team, "%s: a checkpoint must be a regular file", options->checkpoint);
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
