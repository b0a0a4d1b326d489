// Preloaded into a server. Each flush waits while the file $DISK_STOPPED exists, and 5 ms more if $DISK_SLOW does.
#define _GNU_SOURCE
#include <dlfcn.h>
#include <stdlib.h>
#include <unistd.h>

static int flush(const char *name, int file) {
  while (access(getenv("DISK_STOPPED"), F_OK) == 0) usleep(1000);
  if (access(getenv("DISK_SLOW"), F_OK) == 0) usleep(5000);
  return ((int (*)(int))dlsym(RTLD_NEXT, name))(file);
}

int fsync(int file) { return flush("fsync", file); }

int fdatasync(int file) { return flush("fdatasync", file); }
