#include "fuzz/target.h"

#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "io/problem_file.h"

static char path[64];

static void remove_file(void) {
  unlink(path);
}

Team *fuzz_team(void) {
  static Team team;
  if (team.size == 0) {
    MPI_Init(NULL, NULL);
    team_open(&team, MPI_COMM_SELF);
  }
  team_forget_error(&team);
  return &team;
}

const char *fuzz_file(const uint8_t *data, size_t size, const char *suffix) {
  if (path[0] == '\0') {
    snprintf(path, sizeof path, "fuzz-input-%ld%s", (long)getpid(), suffix);
    atexit(remove_file);
  }
  FILE *file = fopen(path, "wb");
  if (!file || fwrite(data, 1, size, file) != size || fclose(file) != 0) abort();
  return path;
}

int fuzz_problem(const uint8_t *data, size_t size, const char *suffix) {
  Team *team = fuzz_team();
  Model *model = NULL;
  const LminCode code = problem_read(team, fuzz_file(data, size, suffix), 0, &model);
  if (code == LMIN_OK)
    model_fingerprint(model);
  else if (model || team->message[0] == '\0' || (code != LMIN_ERROR_INPUT && code != LMIN_ERROR_MEMORY))
    abort();
  model_destroy(model);
  return 0;
}
