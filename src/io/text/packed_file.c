#include "io/text/packed_file.h"

#include <errno.h>
#include <stdlib.h>

enum { PACKED_BYTES = 1 << 16, LONGEST_MAGIC = 8 };

static bool fail(PackedFile *file, const char *before, const char *word, const char *after) {
  if (!*file->fault) snprintf(file->fault, sizeof file->fault, "%s%s%s", before, word, after);
  return false;
}

static bool fail_by_errno(PackedFile *file) {
  return fail(file, file->flow.packs ? "cannot be written: " : "cannot be read: ", strerror(errno), "");
}

static void end_codec(PackedFile *file) {
  if (file->flow.state) file->codec->ops->end(&file->flow);
  free(file->flow.state);
  file->flow.state = NULL;
}

static bool begin_codec(PackedFile *file) {
  const Codec *codec = file->codec;
  if (!codec) return true;
  if (!codec->ops)
    return fail(file, "this lmin was built without ", codec->name, ": use gzip, or no packing");
  file->has_ended = false;
  file->flow.state = calloc(1, codec->ops->state_size);
  return (file->flow.state && codec->ops->begin(&file->flow)) ||
         fail(file, "there is no memory for ", codec->name, "");
}

/* Keeps enough bytes at hand to tell a codec by. */
static bool refill(PackedFile *file) {
  Flow *flow = &file->flow;
  if (flow->in_left >= LONGEST_MAGIC || flow->is_last) return true;
  memmove(file->packed, flow->in, flow->in_left);
  flow->in = file->packed;
  flow->in_left += fread(file->packed + flow->in_left, 1, PACKED_BYTES - flow->in_left, file->file);
  flow->is_last = flow->in_left < PACKED_BYTES;
  return !ferror(file->file) || fail_by_errno(file);
}

bool packed_open(PackedFile *file, const char *path) {
  *file = (PackedFile){.packed = malloc(PACKED_BYTES)};
  file->flow.in = file->packed;
  file->file = file->packed ? fopen(path, "rbe") : NULL;
  if (!file->file) return fail(file, "cannot be opened: ", strerror(errno), "");
  if (!refill(file)) return false;
  file->codec = codec_by_content(file->flow.in, file->flow.in_left);
  return begin_codec(file);
}

static bool read_plain(PackedFile *file, char *bytes, size_t capacity, size_t *count) {
  Flow *flow = &file->flow;
  *count = flow->in_left < capacity ? flow->in_left : capacity;
  memcpy(bytes, flow->in, *count);
  flow->in += *count;
  flow->in_left -= *count;
  if (!flow->is_last) *count += fread(bytes + *count, 1, capacity - *count, file->file);
  return !ferror(file->file) || fail_by_errno(file);
}

/* After a member. Zeros may pad it; anything else but another member could be a part of the problem. */
static bool begin_next_member(PackedFile *file) {
  Flow *flow = &file->flow;
  while (refill(file) && flow->in_left > 0 && *flow->in == 0) flow->in++, flow->in_left--;
  if (flow->in_left == 0) return false;
  const Codec *next = codec_by_content(flow->in, flow->in_left);
  if (!next) return fail(file, "the ", file->codec->name, " data is followed by other bytes, or is damaged");
  end_codec(file);
  file->codec = next;
  return begin_codec(file);
}

bool packed_read(PackedFile *file, char *bytes, size_t capacity, size_t *count) {
  if (!file->codec) return read_plain(file, bytes, capacity, count);
  Flow *flow = &file->flow;
  flow->out = bytes;
  flow->out_left = capacity;
  while (flow->out_left > 0 && !*file->fault && refill(file)) {
    if (file->has_ended && !begin_next_member(file)) break;
    const size_t left = flow->in_left + flow->out_left;
    const FlowStatus status = file->codec->ops->step(flow);
    file->has_ended = status == FLOW_HAS_ENDED;
    if (status == FLOW_HAS_FAILED) fail(file, "the ", file->codec->name, " data is damaged");
    if (status == FLOW_GOES_ON && flow->in_left + flow->out_left == left)
      fail(file, "the ", file->codec->name, " data ends early: the file is cut short");
  }
  *count = capacity - flow->out_left;
  return !*file->fault;
}

bool packed_create(PackedFile *file, const char *path, const Codec *codec) {
  *file = (PackedFile){.codec = codec, .flow = {.packs = true}, .packed = malloc(PACKED_BYTES)};
  file->file = file->packed ? fopen(path, "wbe") : NULL;
  return file->file ? begin_codec(file) : fail_by_errno(file);
}

static bool put(PackedFile *file, const char *bytes, size_t count) {
  return fwrite(bytes, 1, count, file->file) == count || fail_by_errno(file);
}

bool packed_write(PackedFile *file, char *bytes, size_t count, bool is_last) {
  if (!file->codec) return put(file, bytes, count);
  Flow *flow = &file->flow;
  flow->in = bytes;
  flow->in_left = count;
  flow->is_last = is_last;
  for (FlowStatus status = FLOW_GOES_ON; is_last ? status != FLOW_HAS_ENDED : flow->in_left > 0;) {
    flow->out = file->packed;
    flow->out_left = PACKED_BYTES;
    status = file->codec->ops->step(flow);
    if (status == FLOW_HAS_FAILED) return fail(file, "cannot be packed by ", file->codec->name, "");
    if (!put(file, file->packed, PACKED_BYTES - flow->out_left)) return false;
  }
  return true;
}

bool packed_close(PackedFile *file) {
  end_codec(file);
  free(file->packed);
  const bool is_closed = !file->file || fclose(file->file) == 0 || fail_by_errno(file);
  file->packed = NULL;
  file->file = NULL;
  return is_closed;
}
