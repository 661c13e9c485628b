/* To preload, so that a local disk locks as NFS does: flock becomes an fcntl lock on the whole file. With
 * NO_LOCKS defined, every lock fails instead, as on NFS without its lock daemon or on Lustre without the
 * option flock. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#include <sys/file.h>

int flock(int descriptor, int operation) {
  struct flock lock = {.l_whence = SEEK_SET, .l_type = F_UNLCK};
  if (operation & LOCK_EX) lock.l_type = F_WRLCK;
  if (operation & LOCK_SH) lock.l_type = F_RDLCK;
  return fcntl(descriptor, operation & LOCK_NB ? F_OFD_SETLK : F_OFD_SETLKW, &lock);
}

#ifdef NO_LOCKS
int fcntl(int descriptor, int command, ...) {
  va_list arguments;
  va_start(arguments, command);
  void *argument = va_arg(arguments, void *);
  va_end(arguments);
  if (command == F_SETLK || command == F_SETLKW || command == F_OFD_SETLK || command == F_OFD_SETLKW) {
    errno = ENOLCK;
    return -1;
  }
  int (*next)(int, int, ...) = (int (*)(int, int, ...))dlsym(RTLD_NEXT, "fcntl");
  return next(descriptor, command, argument);
}

int fcntl64(int descriptor, int command, ...) __attribute__((alias("fcntl")));
#endif
