#include "io/problem_file.h"

#include "io/formats.h"

LminCode problem_read(Team *team, const char *path, int64_t grid_order, Model **model) {
  *model = NULL;
  Draft draft = draft_begin(team);
  draft.source = path;
  TextInput input = {0};
  if (team->rank == 0) text_open(&input, team, path);
  Token name = token_of(path);
  token_strip(&name, ".gz");
  (token_strip(&name, ".mps") ? mps_read : sdpa_read)(&input, &draft);
  text_close(&input);
  return draft_assemble(&draft, grid_order, model);
}

LminCode problem_write(const Model *model, const char *path) {
  return team_fail(model->team, LMIN_ERROR_ARGUMENT, "%s: no format can be written yet", path);
}
