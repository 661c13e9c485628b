#include "dist/mpi_session.h"

#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { TEXT_SIZE = 4096 };

#if LMIN_TUNED_START
static const char *variable_or(const char *name, const char *otherwise) {
  const char *value = getenv(name);
  return value ? value : otherwise;
}

/* Of the lines `name = value`, the last one counts. */
static bool find_in_file(const char *path, const char *name, char value[TEXT_SIZE]) {
  FILE *file = fopen(path, "r");
  bool is_found = false;
  char line[TEXT_SIZE];
  while (file && fgets(line, sizeof line, file)) {
    const char *at = line + strspn(line, " \t");
    if (strncmp(at, name, strlen(name)) != 0) continue;
    at += strlen(name);
    at += strspn(at, " \t");
    if (*at != '=') continue;
    at += strspn(at + 1, " \t") + 1;
    snprintf(value, TEXT_SIZE, "%.*s", (int)strcspn(at, " \t\r\n#"), at);
    is_found = true;
  }
  if (file) fclose(file);
  return is_found;
}

static void name_site_file(const char *name, char path[TEXT_SIZE]) {
  snprintf(path, TEXT_SIZE, "%s/%s", variable_or("OPAL_SYSCONFDIR", MPI_SYSCONFDIR), name);
}

/* Of the files, the first one counts. */
static bool find_in_files(const char *name, char value[TEXT_SIZE]) {
  char site[TEXT_SIZE], paths[3 * TEXT_SIZE];
  name_site_file("openmpi-mca-params.conf", site);
  const char *listed = variable_or("OMPI_MCA_mca_base_param_files", getenv("OMPI_MCA_mca_param_files"));
  if (listed)
    snprintf(paths, sizeof paths, "%s", listed);
  else
    snprintf(paths, sizeof paths, "%s/.openmpi/mca-params.conf,%s", variable_or("HOME", ""), site);
  char *rest = NULL;
  for (const char *path = strtok_r(paths, ",", &rest); path; path = strtok_r(NULL, ",", &rest))
    if (find_in_file(path, name, value)) return true;
  return false;
}

/* Whoever gives mpirun a file with --tune or --am has chosen all that matters to them. */
static bool is_settled(const char *name) {
  char path[TEXT_SIZE], value[TEXT_SIZE];
  name_site_file("openmpi-mca-params-override.conf", path);
  return *variable_or("OMPI_MCA_mca_base_envar_file_prefix", "") ||
         *variable_or("OMPI_MCA_mca_base_param_file_prefix", "") || find_in_file(path, name, value);
}

static bool list_has(const char *list, const char *component) {
  for (size_t length = 0; *list; list += length + (list[length] == ',')) {
    length = strcspn(list, ",");
    if (length == strlen(component) && strncmp(list, component, length) == 0) return true;
  }
  return false;
}

static void set_unless_chosen(const char *variable, const char *name, const char *value) {
  char chosen[TEXT_SIZE], both[2 * TEXT_SIZE];
  if (getenv(variable) || is_settled(name)) return;
  if (!find_in_files(name, chosen)) {
    setenv(variable, value, 0);
  } else if (chosen[0] == '^' && value[0] == '^') {
    snprintf(both, sizeof both, "%s,%s", chosen, value + 1);
    setenv(variable, both, 0);
  } else if (chosen[0] == '^' && !list_has(chosen + 1, value)) {
    setenv(variable, value, 0);
  }
}
#endif

void mpi_parameter_default(const char *name, const char *value) {
  char variable[TEXT_SIZE];
  snprintf(variable, sizeof variable, "OMPI_MCA_%s", name);
#if LMIN_TUNED_START
  set_unless_chosen(variable, name, value);
#else
  setenv(variable, value, 0);
#endif
}
