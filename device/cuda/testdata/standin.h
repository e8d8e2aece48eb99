// A stand-in for the NVIDIA driver and NVRTC, for tests only. It runs on the host
// the PTX that NVIDIA's NVRTC makes of a kernel. It says nothing about speed.
//
// The environment sets the scene:
//   STANDIN_CARDS, STANDIN_CAPABILITY (80), STANDIN_DRIVER (12090), STANDIN_MEMORY (bytes a card)
//   STANDIN_FAULT    alloc:N, launch:N or lost:N at a context's Nth such call since it was set;
//                    context:N for card N; init:N for cuInit's error N; compile:1
//   STANDIN_TOGETHER 1 holds the first kernels back until every card has one
//   STANDIN_LOG      a file that gets a line for each event and each "violation"
//   STANDIN_ALTER    old>new replaces text throughout the PTX
//   STANDIN_NVRTC, STANDIN_TRANSLATOR, STANDIN_PRELUDE
//                    the paths of NVIDIA's NVRTC, of the built translator and of prelude.h

#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <string>

constexpr int nvrtc_release = 12090;

inline long setting(const char* name, long otherwise) {
    const char* text = getenv(name);
    return text && *text ? atol(text) : otherwise;
}

// Returns N if the fault to inject is kind:N, and else -1.
inline long fault(const std::string& kind) {
    const char* text = getenv("STANDIN_FAULT");
    return text && std::string(text).rfind(kind + ":", 0) == 0 ? atol(text + kind.size() + 1) : -1;
}

inline void record(const std::string& line) {
    const char* path = getenv("STANDIN_LOG");
    FILE* log = path ? fopen(path, "a") : nullptr;
    if (!log) abort();
    fprintf(log, "%s\n", line.c_str());
    fclose(log);
}

// What the stand-in's CUBIN or PTX begins with. A shared library follows.
struct Image {
    char magic[8];
    int is_virtual, arch;
    size_t size;
};
