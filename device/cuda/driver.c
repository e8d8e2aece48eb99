//go:build cuda && linux

// gorgonia.org/cu links against the driver and ends the process if cuInit fails,
// so a program that used it plainly could not start without one. This file
// defines the driver's functions itself. They open the real driver when they are
// first needed, and the libcuda.a beside it is an empty archive for "-lcuda" to find.

#include <cuda.h>
#include <dlfcn.h>
#include <pthread.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

#if CUDA_VERSION < 12000 || CUDA_VERSION >= 13000
#error "gorgonia.org/cu needs the headers of CUDA 12; ./build.sh --cuda fetches them"
#endif

#define HIDDEN __attribute__((visibility("hidden")))

static pthread_once_t once = PTHREAD_ONCE_INIT;
static void *driver;
static char absence[512];
static CUresult initialised = CUDA_ERROR_NOT_INITIALIZED;

static void open_driver(void) {
    const char *path = getenv("PATHWISE_CUDA_DRIVER");
    driver = dlopen(path && *path ? path : "libcuda.so.1", RTLD_NOW | RTLD_LOCAL);
    CUresult (*init)(unsigned) = driver ? dlsym(driver, "cuInit") : NULL;
    if (init)
        initialised = init(0);
    else
        snprintf(absence, sizeof absence, "%s", dlerror());
}

// Returns why there is no driver, or else "" and the result of its cuInit.
HIDDEN const char *pathwise_driver(int *result) {
    pthread_once(&once, open_driver);
    *result = initialised;
    return absence;
}

// Called at every start. The real one takes a noticeable time, so it waits until a GPU is wanted.
HIDDEN CUresult cuInit(unsigned flags) { return flags ? CUDA_ERROR_INVALID_VALUE : CUDA_SUCCESS; }

// Every driver function takes at most eleven integers or pointers and two floats.
// On amd64 and arm64, one signature with room for them all passes any call on.
typedef uintptr_t word;
#define PARAMETERS word a, word b, word c, word d, word e, word f, word g, word h, word i, word j, word k, double x, double y
typedef CUresult (*function)(PARAMETERS);

static function find(function *cached, const char *name) {
    function found = __atomic_load_n(cached, __ATOMIC_ACQUIRE);
    if (!found) {
        pthread_once(&once, open_driver);
        found = driver ? (function)dlsym(driver, name) : NULL;
        __atomic_store_n(cached, found, __ATOMIC_RELEASE);
    }
    return found;
}

#define QUOTE(name) #name
#define FORWARD(name)                                                          \
    HIDDEN CUresult forward_##name(PARAMETERS) __asm__(QUOTE(name));           \
    CUresult forward_##name(PARAMETERS) {                                      \
        static function cached;                                                \
        function real = find(&cached, QUOTE(name));                            \
        if (!real) return driver ? CUDA_ERROR_NOT_FOUND : CUDA_ERROR_NO_DEVICE; \
        return real(a, b, c, d, e, f, g, h, i, j, k, x, y);                    \
    }

#include "functions.h"
