#include "io/problem_file.h"

#include "dist/reduce.h"
#include "io/formats.h"
#include "io/hdf5/hdf5_file.h"
#include "model/assembly/twin.h"

typedef enum {
  FORMAT_SDPA,
  FORMAT_MPS,
  FORMAT_QPS,
  FORMAT_LP,
  FORMAT_CBF,
  FORMAT_HDF5,
  FORMAT_UNKNOWN
} FormatKind;

typedef struct {
  const char *suffix;
  LminCode (*read_text)(TextInput *input, Draft *draft);
  LminCode (*restate)(const Model *model, const char *path, Model **restated);
  LminCode (*write)(const Model *model, const char *path);
} Format;

static const Format FORMATS[FORMAT_UNKNOWN] = {{".dat-s", sdpa_read, restate_for_sdpa, sdpa_write},
                                               {".mps", mps_read, restate_for_mps, mps_write},
                                               {".qps", mps_read, restate_for_mps, mps_write},
                                               {".lp", lp_read, NULL, NULL},
                                               {".cbf", cbf_read, NULL, cbf_write},
                                               {".h5", NULL, NULL, problem_hdf5_write}};

static FormatKind format_by_suffix(const char *path) {
  Token name = token_of(path);
  const bool is_packed = codec_strip_suffix(&name) != NULL;
  FormatKind kind = 0;
  while (kind < FORMAT_UNKNOWN && !token_strip(&name, FORMATS[kind].suffix)) kind++;
  return kind == FORMAT_HDF5 && is_packed ? FORMAT_UNKNOWN : kind;
}

/* By the first word outside a comment. */
static FormatKind format_by_content(Token text) {
  for (Token word = token_take(&text); word.length > 0; word = token_take(&text)) {
    if (token_is(word, "VER")) return FORMAT_CBF;
    if (token_is_among(word, "NAME ROWS OBJSENSE OBJNAME")) return FORMAT_MPS;
    if (word.text[0] == '\\' || token_starts_with(word, "min") || token_starts_with(word, "max"))
      return FORMAT_LP;
    if (strchr("0123456789+", word.text[0])) return FORMAT_SDPA;
    const char *line_end = memchr(text.text, '\n', text.length);
    if (!strchr("*\"#%", word.text[0]) || !line_end) break;
    text = (Token){line_end, text.length - (size_t)(line_end - text.text)};
  }
  return FORMAT_UNKNOWN;
}

/* On rank 0. Opens the input, unless the file is HDF5. */
static FormatKind find_format(TextInput *input, Draft *draft) {
  const FormatKind named = format_by_suffix(draft->source);
  Token name = token_of(draft->source);
  codec_strip_suffix(&name);
  if (token_strip(&name, ".mat")) {
    team_fail(draft->team, LMIN_ERROR_INPUT, "%s: %s", draft->source, MAT_FILE_REFUSAL);
    return FORMAT_UNKNOWN;
  }
  if (named == FORMAT_HDF5 || hdf5_has_signature(draft->source)) return FORMAT_HDF5;
  if (text_open(input, draft->team, draft->source) != LMIN_OK) return FORMAT_UNKNOWN;
  if (named != FORMAT_UNKNOWN) return named;
  const FormatKind found = format_by_content(text_preview(input));
  if (found == FORMAT_UNKNOWN)
    text_fail(input, "neither its name nor its content is that of an SDPA (.dat-s), MPS (.mps), LP (.lp), "
                     "CBF (.cbf) or HDF5 (.h5) problem");
  return found;
}

LminCode problem_read(Team *team, const char *path, int64_t grid_order, Model **model) {
  const Phase before = team_enter(team, PHASE_READ);
  Draft draft = draft_begin(team);
  draft.source = path;
  TextInput input = {0};
  FormatKind kind = team->rank == 0 ? find_format(&input, &draft) : FORMAT_UNKNOWN;
  broadcast_bytes(team, &kind, sizeof kind);
  if (kind == FORMAT_HDF5) problem_hdf5_read(&draft);
  input.statement = &draft.statement;
  if (kind < FORMAT_HDF5) FORMATS[kind].read_text(&input, &draft);
  text_close(&input);
  const LminCode code = draft_assemble(&draft, grid_order, model); /* also agrees on a failure above */
  team_enter(team, before);
  return code;
}

bool problem_write_needs_all_rows(const char *path) {
  return format_by_suffix(path) != FORMAT_HDF5;
}

LminCode problem_write(const Model *model, const char *path) {
  const FormatKind kind = format_by_suffix(path);
  if (kind == FORMAT_UNKNOWN || !FORMATS[kind].write)
    return team_fail(
        model->team, LMIN_ERROR_ARGUMENT,
        "%s: a problem's name must end in .h5; or in .dat-s, .mps, .qps or .cbf, and perhaps .gz, "
        ".bz2, .xz or .zst",
        path);
  if (quadratic_exists(&model->quadratic) && (kind == FORMAT_SDPA || kind == FORMAT_CBF))
    return team_fail(model->team, LMIN_ERROR_ARGUMENT,
                     "%s: %s cannot state a quadratic objective; use .h5, or .qps", path,
                     kind == FORMAT_SDPA ? "SDPA" : "CBF");
  SCRATCH_TWIN(plain);
  if (kind != FORMAT_HDF5) TRY(twin_without_terms(model, &plain));
  if (plain) model = plain;
  Model *restated = NULL;
  if (FORMATS[kind].restate) TRY(FORMATS[kind].restate(model, path, &restated));
  const LminCode code = FORMATS[kind].write(restated ? restated : model, path);
  model_destroy(restated);
  return code;
}
