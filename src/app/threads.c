#define _GNU_SOURCE
#include "app/app.h"

#include <sched.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* NULL unless such a library is loaded. */
extern void openblas_set_num_threads(int threads) __attribute__((weak));
extern void MKL_Set_Num_Threads(int threads) __attribute__((weak));
extern void bli_thread_set_num_threads(int threads) __attribute__((weak));
extern void omp_set_max_active_levels(int levels) __attribute__((weak));

typedef enum { BLAS_ANY, BLAS_OPENBLAS, BLAS_MKL, BLAS_BLIS } Blas;

static const struct {
  const char *name;
  Blas reader;
} thread_variables[] = {{"OMP_NUM_THREADS", BLAS_ANY},
                        {"OPENBLAS_NUM_THREADS", BLAS_OPENBLAS},
                        {"GOTO_NUM_THREADS", BLAS_OPENBLAS},
                        {"MKL_NUM_THREADS", BLAS_MKL},
                        {"BLIS_NUM_THREADS", BLAS_BLIS}};
enum { VARIABLE_COUNT = sizeof thread_variables / sizeof *thread_variables };

/* A module file may have set the variable of a BLAS that is not loaded. An unknown BLAS may read any. */
static bool is_in_use(Blas blas) {
  const bool is_loaded[] = {[BLAS_ANY] = true,
                            [BLAS_OPENBLAS] = openblas_set_num_threads != NULL,
                            [BLAS_MKL] = MKL_Set_Num_Threads != NULL,
                            [BLAS_BLIS] = bli_thread_set_num_threads != NULL};
  return is_loaded[blas] || !(is_loaded[BLAS_OPENBLAS] || is_loaded[BLAS_MKL] || is_loaded[BLAS_BLIS]);
}

static bool user_wants_threads(char **environment) {
  for (char **entry = environment; entry && *entry; entry++)
    for (int k = 0; k < VARIABLE_COUNT; k++) {
      const size_t length = strlen(thread_variables[k].name);
      if (strncmp(*entry, thread_variables[k].name, length) != 0 || !is_in_use(thread_variables[k].reader))
        continue;
      const char *value = *entry + length;
      if (value[0] == '=' && value[1] && strcmp(value, "=1") != 0) return true;
    }
  return false;
}

#if LMIN_TUNED_START && defined(__linux__) && defined(__GLIBC__)
/* OpenBLAS starts a spinning thread for each core that it sees while it is loaded, which is before main can
 * set a variable. So the process shows it one core, from before any library's constructor until main. */
static cpu_set_t all_cores;
static bool cores_are_hidden;

static void hide_cores(int argc, char **argv, char **environment) {
  (void)argc, (void)argv;
  const int core = sched_getcpu();
  if (user_wants_threads(environment) || core < 0 || sched_getaffinity(0, sizeof all_cores, &all_cores) != 0)
    return;
  cpu_set_t one_core;
  CPU_ZERO(&one_core);
  CPU_SET(core, &one_core);
  cores_are_hidden = sched_setaffinity(0, sizeof one_core, &one_core) == 0;
}

__attribute__((used, section(".preinit_array"))) static void (*const before_libraries)(int, char **,
                                                                                       char **) = hide_cores;

static void show_cores(void) {
  if (cores_are_hidden) sched_setaffinity(0, sizeof all_cores, &all_cores);
}
#else
static void show_cores(void) {}
#endif

void threads_settle(void) {
  show_cores();
  if (user_wants_threads(environ)) return;
  for (int k = 0; k < VARIABLE_COUNT; k++) setenv(thread_variables[k].name, "1", 1);
  if (openblas_set_num_threads) openblas_set_num_threads(1);
  /* CHOLMOD asks for four OpenMP threads whatever the variables say. */
  if (omp_set_max_active_levels) omp_set_max_active_levels(0);
}
