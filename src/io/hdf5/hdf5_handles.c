#include "io/hdf5/hdf5_handles.h"

Hdf5File hdf5_begin(Team *team, const char *path, const char *name, bool is_output) {
  Hdf5File file = {.team = team, .path = path, .name = name, .is_output = is_output};
  file.id = file.last = H5I_INVALID_HID;
  H5Eget_auto2(H5E_DEFAULT, &file.printer, &file.printer_data);
  H5Eset_auto2(H5E_DEFAULT, NULL, NULL);
  return file;
}

LminCode hdf5_close(Hdf5File *file) {
  const bool is_sound = team_agree(file->team) == LMIN_OK;
  hdf5_release(file->last);
  /* Only a flush has the other ranks' data synced. */
  const bool flushed = !file->is_parallel || !is_sound || H5Fflush(file->id, H5F_SCOPE_GLOBAL) >= 0;
  if ((!hdf5_release(file->id) || !flushed) && file->is_output)
    team_fail(file->team, LMIN_ERROR_OUTPUT, "%s: cannot be completed; the disk may be full", file->name);
  file->id = file->last = H5I_INVALID_HID;
  H5Eclear2(H5E_DEFAULT);
  H5Eset_auto2(H5E_DEFAULT, file->printer, file->printer_data);
  return team_agree(file->team);
}

hid_t hdf5_access_list(void) {
  const hid_t list = H5Pcreate(H5P_FILE_ACCESS);
#if H5_VERSION_GE(1, 12, 1) || (H5_VERSION_GE(1, 10, 7) && !H5_VERSION_GE(1, 11, 0))
  H5Pset_file_locking(list, false, true);
#endif
  return list;
}

bool hdf5_release(hid_t handle) {
  return handle < 0 || H5Idec_ref(handle) >= 0;
}

hid_t hdf5_native_type(Hdf5Type type) {
  if (type == HDF5_FLOAT) return H5T_NATIVE_FLOAT;
  return type == HDF5_DOUBLE ? H5T_NATIVE_DOUBLE : H5T_NATIVE_INT64;
}

int hdf5_extent(hid_t dataset, hsize_t extent[2]) {
  const hid_t space = H5Dget_space(dataset);
  const int rank = H5Sget_simple_extent_ndims(space);
  extent[0] = extent[1] = 1;
  if (rank == 1 || rank == 2) H5Sget_simple_extent_dims(space, extent, NULL);
  hdf5_release(space);
  return rank;
}

size_t hdf5_item_bytes(hid_t dataset) {
  const hid_t type = H5Dget_type(dataset);
  const size_t bytes = H5Tget_size(type);
  hdf5_release(type);
  return bytes;
}

bool hdf5_move_rows(hid_t dataset, Hdf5Type type, Span rows, void *target, const void *source) {
  hsize_t extent[2];
  const int rank = hdf5_extent(dataset, extent);
  if (rank < 1 || rank > 2 || rows.first < 0 || (hsize_t)span_end(rows) > extent[0]) return false;
  const hsize_t start[2] = {(hsize_t)rows.first, 0}, size[2] = {(hsize_t)rows.count, extent[1]};
  const hid_t in_file = H5Dget_space(dataset), in_memory = H5Screate_simple(rank, size, NULL);
  const hid_t native = type == HDF5_TEXT ? H5Dget_type(dataset) : hdf5_native_type(type);
  const bool moved = H5Sselect_hyperslab(in_file, H5S_SELECT_SET, start, NULL, size, NULL) >= 0 &&
                     (target ? H5Dread(dataset, native, in_memory, in_file, H5P_DEFAULT, target)
                             : H5Dwrite(dataset, native, in_memory, in_file, H5P_DEFAULT, source)) >= 0;
  if (type == HDF5_TEXT) hdf5_release(native);
  hdf5_release(in_memory);
  hdf5_release(in_file);
  return moved;
}
