/* Each rank opens the file by itself and reads its own slices, so a rank may fail without the others. */
#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

#include "io/hdf5/hdf5_handles.h"
#include "io/shared_file.h"

bool hdf5_refuse(const Hdf5File *file, const char *format, ...) {
  char cause[MESSAGE_SIZE];
  va_list arguments;
  va_start(arguments, format);
  vsnprintf(cause, sizeof cause, format, arguments);
  va_end(arguments);
  team_fail(file->team, LMIN_ERROR_INPUT, "%s: %s", file->name, cause);
  return false;
}

bool hdf5_has_signature(const char *path) {
  struct stat status;
  FILE *file = stat(path, &status) == 0 && S_ISREG(status.st_mode) ? fopen(path, "rb") : NULL;
  if (!file) return false;
  bool found = false;
  /* A user block, of 512 bytes times a power of two, may come first. */
  for (off_t at = 0; !found && at<status.st_size; at = at> 0 ? 2 * at : 512) {
    char bytes[8];
    found = fseeko(file, at, SEEK_SET) == 0 && fread(bytes, 1, 8, file) == 8 &&
            memcmp(bytes, "\x89HDF\r\n\x1a\n", 8) == 0;
  }
  fclose(file);
  return found;
}

LminCode hdf5_open(Hdf5File *file, Team *team, const char *path) {
  *file = hdf5_begin(team, path, path, false);
  if (shared_file_find(team, path) != LMIN_OK) return hdf5_close(file);
  if (!hdf5_has_signature(path)) hdf5_refuse(file, "is not an HDF5 file");
  if (team->code == LMIN_OK) {
    const hid_t list = hdf5_access_list();
    file->id = H5Fopen(path, H5F_ACC_RDONLY, list);
    hdf5_release(list);
    if (file->id < 0) hdf5_refuse(file, "the HDF5 file is cut short or damaged");
  }
  return team_agree(team) == LMIN_OK ? LMIN_OK : hdf5_close(file);
}

bool hdf5_has_dataset(const Hdf5File *file, const char *dataset) {
  return H5Lexists(file->id, dataset, H5P_DEFAULT) > 0;
}

/* The file owns the result. */
static hid_t open_dataset(Hdf5File *file, const char *dataset) {
  if (file->team->code != LMIN_OK) return H5I_INVALID_HID;
  if (file->last >= 0 && strcmp(dataset, file->last_name) == 0) return file->last;
  hdf5_release(file->last);
  snprintf(file->last_name, sizeof file->last_name, "%s", dataset);
  file->last = H5Dopen2(file->id, dataset, H5P_DEFAULT);
  if (file->last < 0)
    hdf5_refuse(file, "the dataset /%s %s", dataset,
                hdf5_has_dataset(file, dataset) ? "is damaged" : "is missing");
  return file->last;
}

int64_t hdf5_rows(Hdf5File *file, const char *dataset, int64_t *columns) {
  const hid_t opened = open_dataset(file, dataset);
  if (opened < 0) return -1;
  hsize_t extent[2];
  const int rank = hdf5_extent(opened, extent);
  if (rank != 1 && (rank != 2 || !columns || extent[1] == 0))
    hdf5_refuse(file, "the dataset /%s %s", dataset,
                columns ? "is neither a vector nor a matrix" : "is not a vector");
  if (extent[0] > INT64_MAX / 1024 || extent[1] > INT64_MAX / 1024)
    hdf5_refuse(file, "the dataset /%s is too large", dataset);
  if (columns) *columns = rank == 2 ? (int64_t)extent[1] : 0;
  return file->team->code == LMIN_OK ? (int64_t)extent[0] : -1;
}

bool hdf5_is_stored(Hdf5File *file, const char *dataset) {
  /* Deflate, which h5repack may have applied, gains no more than this. */
  enum { BEST_COMPRESSION = 1032 };
  const hid_t opened = open_dataset(file, dataset);
  if (opened < 0) return false;
  const hid_t space = H5Dget_space(opened), creation = H5Dget_create_plist(opened);
  const double values = (double)H5Sget_simple_extent_npoints(space),
               stored = (double)H5Dget_storage_size(opened);
  const double gain = H5Pget_nfilters(creation) > 0 ? BEST_COMPRESSION : 1;
  hsize_t whole = 0;
  H5Fget_filesize(file->id, &whole);
  hdf5_release(creation);
  hdf5_release(space);
  return values <= gain * stored && stored <= (double)whole;
}

/* Reading reals as integers would round them silently. Releases the type. */
static const char *type_fault(hid_t stored, Hdf5Type type) {
  const H5T_class_t kind = H5Tget_class(stored);
  hdf5_release(stored);
  if (kind == H5T_INTEGER || kind == H5T_ENUM || (kind == H5T_FLOAT && type != HDF5_INT64)) return NULL;
  return type != HDF5_INT64 ? "must hold numbers" : "must hold integers";
}

void hdf5_read_rows(Hdf5File *file, const char *dataset, Hdf5Type type, Span rows, void *values) {
  const hid_t opened = rows.count > 0 ? open_dataset(file, dataset) : H5I_INVALID_HID;
  if (opened < 0) return;
  const char *fault = type_fault(H5Dget_type(opened), type);
  if (fault || !hdf5_move_rows(opened, type, rows, values, NULL))
    hdf5_refuse(file, "the dataset /%s %s", dataset, fault ? fault : "is too short or damaged");
}

static Token string_at(const char *item, size_t width, bool is_variable) {
  char *own = NULL;
  if (!is_variable) return (Token){item, strnlen(item, width)};
  memcpy((void *)&own, item, sizeof own);
  return own ? token_of(own) : (Token){0};
}

void hdf5_read_strings(Hdf5File *file, const char *dataset, Span rows, TakeString *take, void *context) {
  enum { TURN_BYTES = 1 << 20 };
  const hid_t opened = open_dataset(file, dataset);
  if (opened < 0) return;
  const hid_t type = H5Dget_type(opened);
  const bool is_variable = H5Tis_variable_str(type) > 0;
  const size_t width = H5Tget_size(type);
  const bool is_text = H5Tget_class(type) == H5T_STRING;
  hdf5_release(type);
  if (!is_text || width == 0 || width > TURN_BYTES) {
    hdf5_refuse(file, "the dataset /%s must hold strings", dataset);
    return;
  }
  SCRATCH_POOL(scratch, file->team);
  char *items = POOL_NEW(&scratch, char, TURN_BYTES);
  for (Span turn = {rows.first, 0}; span_end(turn) < span_end(rows) && file->team->code == LMIN_OK;) {
    turn = span_window(span_end(turn), (int64_t)(TURN_BYTES / width), span_end(rows));
    if (!hdf5_move_rows(opened, HDF5_TEXT, turn, items, NULL)) {
      hdf5_refuse(file, "the dataset /%s is too short or damaged", dataset);
      return;
    }
    for (int64_t k = 0; k < turn.count; k++) {
      const Token text = string_at(items + (size_t)k * width, width, is_variable);
      if (!take(context, turn.first + k, text))
        hdf5_refuse(file, "/%s[%" PRId64 "] is too long for a name, or has a line end", dataset,
                    turn.first + k);
      if (is_variable) H5free_memory((void *)text.text);
    }
  }
}

/* An attribute of one value. */
static hid_t open_attribute(const Hdf5File *file, const char *name) {
  if (file->team->code != LMIN_OK || H5Aexists(file->id, name) <= 0) return H5I_INVALID_HID;
  const hid_t attribute = H5Aopen(file->id, name, H5P_DEFAULT), space = H5Aget_space(attribute);
  const hssize_t count = H5Sget_simple_extent_npoints(space);
  hdf5_release(space);
  if (count == 1) return attribute;
  hdf5_refuse(file, "the attribute %s must be a single value", name);
  hdf5_release(attribute);
  return H5I_INVALID_HID;
}

bool hdf5_read_number(Hdf5File *file, const char *attribute, Hdf5Type type, void *value) {
  const hid_t opened = open_attribute(file, attribute);
  if (opened < 0) return false;
  const char *fault = type_fault(H5Aget_type(opened), type);
  if (fault || H5Aread(opened, hdf5_native_type(type), value) < 0)
    hdf5_refuse(file, "the attribute %s %s", attribute, fault ? fault : "is damaged");
  hdf5_release(opened);
  return file->team->code == LMIN_OK;
}

/* h5py stores a str with variable length, and bytes with fixed length. */
static bool read_string(hid_t attribute, hid_t type, char *text, size_t size) {
  if (H5Tget_class(type) != H5T_STRING) return false;
  if (H5Tis_variable_str(type) <= 0)
    return H5Tset_size(type, size) >= 0 && H5Tset_strpad(type, H5T_STR_NULLTERM) >= 0 &&
           H5Aread(attribute, type, text) >= 0;
  char *stored = NULL;
  if (H5Aread(attribute, type, (void *)&stored) < 0) return false;
  snprintf(text, size, "%s", stored ? stored : "");
  H5free_memory(stored);
  return true;
}

bool hdf5_read_text(Hdf5File *file, const char *attribute, char *text, size_t size) {
  const hid_t opened = open_attribute(file, attribute);
  if (opened < 0) return false;
  const hid_t stored = H5Aget_type(opened), type = H5Tcopy(stored);
  if (!read_string(opened, type, text, size))
    hdf5_refuse(file, "the attribute %s must be a string", attribute);
  text[size - 1] = '\0';
  hdf5_release(type);
  hdf5_release(stored);
  hdf5_release(opened);
  return file->team->code == LMIN_OK;
}
