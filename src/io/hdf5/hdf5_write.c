#include <string.h>
#include <sys/resource.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include "dist/reduce.h"
#include "io/hdf5/hdf5_handles.h"
#include "io/shared_file.h"

enum {
  SMALLEST_PARALLEL_FILE = 1 << 23, /* below it, starting MPI-IO costs more than going through rank 0 */
  LONGEST_PARALLEL_PATH = 200,      /* Open MPI's file layer overruns a buffer at about 250 characters */
  SLICE_VALUES = 1 << 17            /* in one message to rank 0, rounded up to whole rows */
};

static void fail(const Hdf5File *file, const char *part) {
  team_fail(file->team, LMIN_ERROR_OUTPUT, "%s: cannot write %s; the disk may be full", file->name, part);
}

static bool name_suits_mpi_io(const char *path) {
  char folder[LONGEST_PARALLEL_PATH] = "";
  if (path[0] != '/' && !getcwd(folder, sizeof folder)) return false;
  return strlen(folder) + strlen(path) < LONGEST_PARALLEL_PATH && !strchr(path, ':');
}

/* HDF5 recovers badly from a failed write, so one that can be foreseen is not begun. */
static void check_room(const Hdf5File *file, int64_t bytes) {
  struct statvfs disk;
  struct rlimit limit;
  const double wanted = (double)bytes + 16384;
  if (statvfs(file->path, &disk) == 0 && disk.f_blocks > 0 &&
      (double)(geteuid() == 0 ? disk.f_bfree : disk.f_bavail) * (double)disk.f_frsize < wanted)
    team_fail(file->team, LMIN_ERROR_OUTPUT, "%s: cannot be written: the disk is full", file->name);
  if (getrlimit(RLIMIT_FSIZE, &limit) == 0 && (double)limit.rlim_cur < wanted)
    team_fail(file->team, LMIN_ERROR_OUTPUT, "%s: cannot be written: it would pass the file size limit",
              file->name);
}

static hid_t output_access_list(void) {
  const hid_t list = hdf5_access_list();
  /* From this format on, the file's own structure has checksums, so damage is an error and no crash. */
  H5Pset_libver_bounds(list, H5F_LIBVER_V18, H5F_LIBVER_LATEST);
  return list;
}

LminCode hdf5_create(Hdf5File *file, Team *team, const char *path, const char *name, int64_t bytes) {
  *file = hdf5_begin(team, path, name, true);
  /* Without locks MPI-IO may fail or abort, and a rank that does not see the file cannot write it. */
  if (team->size > 1 && bytes >= SMALLEST_PARALLEL_FILE)
    file->suits_mpi_io =
        !reduce_any(team, !shared_file_view(team, path).has_locks || !name_suits_mpi_io(path));
  if (team->rank == 0) check_room(file, bytes);
  if (team->rank == 0 && team->code == LMIN_OK) {
    const hid_t list = output_access_list();
    file->id = H5Fcreate(path, H5F_ACC_TRUNC, H5P_DEFAULT, list);
    hdf5_release(list);
    if (file->id < 0) team_fail(team, LMIN_ERROR_OUTPUT, "%s: cannot be created as an HDF5 file", name);
  }
  return team_agree(team) == LMIN_OK ? LMIN_OK : hdf5_close(file);
}

void hdf5_share(Hdf5File *file, int64_t bytes) {
  Team *team = file->team;
  if (!file->suits_mpi_io || bytes < SMALLEST_PARALLEL_FILE) return;
  if (!hdf5_release(file->id)) fail(file, "its first part");
  file->id = H5I_INVALID_HID;
  if (team_agree(team) != LMIN_OK) return;
  const hid_t list = output_access_list();
  H5Pset_fapl_mpio(list, team->comm, MPI_INFO_NULL);
  file->id = H5Fopen(file->path, H5F_ACC_RDWR, list);
  file->is_parallel = true;
  hdf5_release(list);
  if (file->id < 0) team_fail(team, LMIN_ERROR_OUTPUT, "%s: cannot be opened through MPI-IO", file->name);
}

/* Collective. Whether this rank takes part in a change of the file's structure. */
static bool goes_on(const Hdf5File *file) {
  return (file->is_parallel ? team_agree(file->team) : file->team->code) == LMIN_OK && file->id >= 0;
}

static hid_t padded_text(int64_t width) {
  const hid_t type = H5Tcopy(H5T_C_S1);
  H5Tset_size(type, (size_t)width);
  H5Tset_strpad(type, H5T_STR_NULLPAD);
  H5Tset_cset(type, H5T_CSET_UTF8);
  return type;
}

void hdf5_put_dataset(Hdf5File *file, const char *dataset, Hdf5Type type, int64_t rows, int64_t columns,
                      const void *values) {
  if (file->team->code != LMIN_OK) return;
  const hsize_t extent[2] = {(hsize_t)rows, (hsize_t)columns};
  const bool is_text = type == HDF5_TEXT;
  const hid_t space = H5Screate_simple(columns > 0 && !is_text ? 2 : 1, extent, NULL),
              native = is_text ? padded_text(columns) : hdf5_native_type(type);
  const hid_t links = H5Pcreate(H5P_LINK_CREATE), creation = H5Pcreate(H5P_DATASET_CREATE);
  H5Pset_create_intermediate_group(links, 1);
  H5Pset_obj_track_times(creation, false);
  H5Pset_fill_time(creation, H5D_FILL_TIME_NEVER);
  const hid_t made = H5Dcreate2(file->id, dataset, native, space, links, creation, H5P_DEFAULT);
  hdf5_release(creation);
  hdf5_release(links);
  hdf5_release(space);
  if (made < 0 || (values && rows > 0 && H5Dwrite(made, native, H5S_ALL, H5S_ALL, H5P_DEFAULT, values) < 0))
    fail(file, dataset);
  if (is_text) hdf5_release(native);
  if (!hdf5_release(made)) fail(file, dataset);
}

void hdf5_add_dataset(Hdf5File *file, const char *dataset, Hdf5Type type, int64_t rows, int64_t columns) {
  if (goes_on(file)) hdf5_put_dataset(file, dataset, type, rows, columns, NULL);
}

/* Collective. The other ranks send their rows to rank 0, which has the dataset open and writes them. */
static bool funnel_rows(Team *team, hid_t dataset, Hdf5Type type, Span rows, const char *values) {
  hsize_t extent[2] = {1, 1};
  if (dataset >= 0) hdf5_extent(dataset, extent);
  if (dataset >= 0 && type == HDF5_TEXT) extent[1] = hdf5_item_bytes(dataset);
  broadcast_bytes(team, extent, sizeof extent);
  const int64_t row_bytes = (int64_t)extent[1] * (type == HDF5_TEXT    ? 1
                                                  : type == HDF5_FLOAT ? 4
                                                                       : 8),
                step = SLICE_VALUES / (int64_t)extent[1] + 1;
  SCRATCH_POOL(scratch, team);
  char *slice = pool_take(&scratch, team->rank == 0 ? step : 0, (size_t)row_bytes);
  if (team_agree(team) != LMIN_OK) return false;
  if (team->rank > 0) MPI_Send(&rows, 2, MPI_INT64_T, 0, 0, team->comm);
  for (int64_t done = 0; team->rank > 0 && done < rows.count; done += step)
    MPI_Send(values + done * row_bytes, (int)(span_window(done, step, rows.count).count * row_bytes),
             MPI_BYTE, 0, 0, team->comm);
  bool written = true;
  for (int rank = 1; team->rank == 0 && rank < team->size; rank++) {
    MPI_Recv(&rows, 2, MPI_INT64_T, rank, 0, team->comm, MPI_STATUS_IGNORE);
    for (int64_t first = rows.first; first < span_end(rows); first += step) {
      const Span part = span_window(first, step, span_end(rows));
      MPI_Recv(slice, (int)(part.count * row_bytes), MPI_BYTE, rank, 0, team->comm, MPI_STATUS_IGNORE);
      written = written && hdf5_move_rows(dataset, type, part, NULL, slice);
    }
  }
  return written;
}

void hdf5_write_rows(Hdf5File *file, const char *dataset, Hdf5Type type, Span rows, const void *values) {
  Team *team = file->team;
  if (team_agree(team) != LMIN_OK) return;
  const hid_t opened = file->id >= 0 ? H5Dopen2(file->id, dataset, H5P_DEFAULT) : H5I_INVALID_HID;
  if (file->id >= 0 && rows.count > 0 && !hdf5_move_rows(opened, type, rows, NULL, values))
    fail(file, dataset);
  if (!file->is_parallel && reduce_any(team, team->rank > 0 && rows.count > 0) &&
      !funnel_rows(team, opened, type, rows, values))
    fail(file, dataset);
  if (!hdf5_release(opened)) fail(file, dataset);
}

void hdf5_write_vector(Hdf5File *file, const char *dataset, Hdf5Type type, int64_t count,
                       const void *values) {
  hdf5_add_dataset(file, dataset, type, reduce_count(file->team, count), 0);
  hdf5_write_rows(file, dataset, type, (Span){reduce_count_before(file->team, count), count}, values);
}

static void write_attribute(Hdf5File *file, const char *name, hid_t type, const void *value) {
  const hid_t space = H5Screate(H5S_SCALAR);
  const hid_t attribute = H5Acreate2(file->id, name, type, space, H5P_DEFAULT, H5P_DEFAULT);
  if (H5Awrite(attribute, type, value) < 0) fail(file, name);
  hdf5_release(attribute);
  hdf5_release(space);
}

void hdf5_write_number(Hdf5File *file, const char *attribute, Hdf5Type type, const void *value) {
  if (goes_on(file)) write_attribute(file, attribute, hdf5_native_type(type), value);
}

void hdf5_write_text(Hdf5File *file, const char *attribute, const char *text) {
  if (!goes_on(file)) return;
  const hid_t type = H5Tcopy(H5T_C_S1); /* of fixed length: others fail in parallel */
  H5Tset_size(type, strlen(text) + 1);
  write_attribute(file, attribute, type, text);
  hdf5_release(type);
}
