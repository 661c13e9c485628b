/* CHOLMOD opens several OpenMP regions for each supernode. Even for a team of one thread, GCC's runtime then
 * allocates and makes a system call, which can take a third of a sparse factorisation. So where no region may
 * be active, this runs its body directly. Only the programs do so: the library leaves its host alone. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <stddef.h>

typedef void Body(void *data);
typedef void Opener(Body *body, void *data, unsigned threads, unsigned flags);

extern int omp_get_max_active_levels(void) __attribute__((weak));
extern int omp_get_level(void) __attribute__((weak));

__attribute__((visibility("default"))) Opener GOMP_parallel;

void GOMP_parallel(Body *body, void *data, unsigned threads, unsigned flags) {
  Opener *runtime = NULL;
  const int is_serial = omp_get_level && omp_get_level() == 0 && omp_get_max_active_levels() == 0;
  if (!is_serial) *(void **)&runtime = dlsym(RTLD_NEXT, "GOMP_parallel");
  if (runtime)
    runtime(body, data, threads, flags);
  else
    body(data);
}
