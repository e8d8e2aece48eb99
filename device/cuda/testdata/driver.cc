// The driver's side of the stand-in. It is stricter than the real one:
//  - a stream's work waits until an event of the stream is waited for, which must be one that sleeps;
//  - a card's memory can be touched only by that card's work, begins as junk and ends at a guard page;
//  - a wrong context, a copy out of bounds, an illegal launch or a leak is logged as a violation.

#include <cuda.h>
#include <sys/mman.h>
#include <unistd.h>

#include <functional>
#include <list>
#include <map>
#include <mutex>
#include <set>

#include "standin.h"
#include "blocks.h"

struct CUstream_st { std::vector<std::function<void()>> queued; bool launched; };
struct CUevent_st { CUstream stream; };
struct CUfunc_st : Kernel {};
struct CUmod_st { void* library; int file; std::list<CUfunc_st> functions; };

struct Mapping { char* start; size_t mapped, size; };

struct CUctx_st {
    int users;
    bool lost;
    long allocations, launches;
    size_t used;
    std::map<CUdeviceptr, Mapping> memory;
    std::map<CUdeviceptr, size_t> pinned;
    std::set<CUstream> streams;
    std::set<CUevent> events;
    std::set<CUmodule> modules;
    std::set<CUfunction> functions;
};

static std::mutex lock;
static bool initialised;
static CUctx_st contexts[8];
static thread_local CUcontext current;

static CUresult violation(const char* function, const char* what) {
    record(std::string("violation: ") + function + ": " + what);
    return CUDA_ERROR_INVALID_VALUE;
}

#define REQUIRE(condition) if (!(condition)) return violation(__func__, #condition)
#define ENTER std::lock_guard<std::mutex> guard(lock); REQUIRE(initialised)
#define ON_CARD(device) ENTER; REQUIRE(device >= 0 && device < setting("STANDIN_CARDS", 1))
#define IN_CONTEXT ENTER; REQUIRE(current && current->users > 0); if (current->lost) return CUDA_ERROR_LAUNCH_FAILED

static size_t capacity() { return setting("STANDIN_MEMORY", 8 << 20); }

static size_t size_of(size_t size) { return size; }
static size_t size_of(const Mapping& m) { return m.size; }

template <class Map> static bool holds(const Map& ranges, CUdeviceptr at, size_t size) {
    auto after = ranges.upper_bound(at);
    return size > 0 && after != ranges.begin() && (--after, at + size <= after->first + size_of(after->second));
}

CUresult cuInit(unsigned flags) {
    REQUIRE(flags == 0);
    if (fault("init") > 0) return (CUresult)fault("init");
    initialised = true;
    return CUDA_SUCCESS;
}

CUresult cuGetErrorString(CUresult error, const char** text) {
    *text = error == CUDA_ERROR_OUT_OF_MEMORY ? "out of memory" : error == CUDA_ERROR_LAUNCH_FAILED ? "unspecified launch failure" : "some error";
    return CUDA_SUCCESS;
}

CUresult cuDriverGetVersion(int* version) { *version = setting("STANDIN_DRIVER", nvrtc_release); return CUDA_SUCCESS; }
CUresult cuDeviceGetCount(int* count) { ENTER; *count = setting("STANDIN_CARDS", 1); return CUDA_SUCCESS; }
CUresult cuDeviceGet(CUdevice* device, int index) { ON_CARD(index); *device = index; return CUDA_SUCCESS; }
CUresult cuDeviceGetName(char* name, int size, CUdevice d) { ON_CARD(d); snprintf(name, size, "Stand-in"); return CUDA_SUCCESS; }
CUresult cuDeviceTotalMem(size_t* bytes, CUdevice d) { ON_CARD(d); *bytes = capacity(); return CUDA_SUCCESS; }

CUresult cuDeviceGetAttribute(int* value, CUdevice_attribute attribute, CUdevice d) {
    ON_CARD(d);
    switch (attribute) {
    case CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MAJOR: *value = setting("STANDIN_CAPABILITY", 80) / 10; break;
    case CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MINOR: *value = setting("STANDIN_CAPABILITY", 80) % 10; break;
    case CU_DEVICE_ATTRIBUTE_MULTIPROCESSOR_COUNT: *value = 3 + 2 * d; break; // cards differ
    default: return violation(__func__, "an attribute that the stand-in lacks");
    }
    return CUDA_SUCCESS;
}

CUresult cuDevicePrimaryCtxRetain(CUcontext* context, CUdevice d) {
    ON_CARD(d);
    if (fault("context") == d) return CUDA_ERROR_DEVICE_UNAVAILABLE;
    *context = &contexts[d], contexts[d].users++;
    record("acquire context");
    return CUDA_SUCCESS;
}

CUresult cuDevicePrimaryCtxRelease(CUdevice d) {
    ON_CARD(d);
    CUctx_st& c = contexts[d];
    REQUIRE(c.users > 0);
    record("release context");
    if (--c.users > 0) return CUDA_SUCCESS;
    const bool clean = c.lost || (c.memory.empty() && c.pinned.empty() && c.streams.empty() && c.events.empty() && c.modules.empty());
    c = {};
    return clean ? CUDA_SUCCESS : violation(__func__, "a leak");
}

CUresult cuCtxGetCurrent(CUcontext* context) { ENTER; *context = current; return CUDA_SUCCESS; }
CUresult cuCtxSetCurrent(CUcontext context) { ENTER; REQUIRE(!context || context->users > 0); current = context; return CUDA_SUCCESS; }
CUresult cuMemGetInfo(size_t* free, size_t* total) { IN_CONTEXT; *total = capacity(), *free = *total - current->used; return CUDA_SUCCESS; }

CUresult cuMemAlloc(CUdeviceptr* address, size_t size) {
    IN_CONTEXT;
    REQUIRE(size > 0 && size % 8 == 0);
    if ((fault("alloc") > 0 && ++current->allocations == fault("alloc")) || current->used + size > capacity()) return CUDA_ERROR_OUT_OF_MEMORY;
    const size_t page = getpagesize(), mapped = (size + page - 1) / page * page;
    char* start = (char*)mmap(nullptr, mapped + 2 * page, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0) + page;
    mprotect(start, mapped, PROT_READ | PROT_WRITE), memset(start, 0xa5, mapped), mprotect(start, mapped, PROT_NONE);
    *address = (CUdeviceptr)(start + (mapped - size) / 16 * 16); // vector loads need this much alignment
    current->memory[*address] = {start, mapped, size}, current->used += size;
    return CUDA_SUCCESS;
}

// Freed memory keeps its addresses, so that work which still uses it crashes.
CUresult cuMemFree(CUdeviceptr address) {
    IN_CONTEXT;
    REQUIRE(current->memory.count(address));
    const Mapping m = current->memory[address];
    madvise(m.start, m.mapped, MADV_DONTNEED);
    current->used -= m.size, current->memory.erase(address);
    return CUDA_SUCCESS;
}

CUresult cuMemAllocHost(void** address, size_t size) {
    IN_CONTEXT;
    REQUIRE(size > 0);
    *address = memset(mmap(nullptr, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0), 0x5a, size);
    current->pinned[(CUdeviceptr)*address] = size;
    return CUDA_SUCCESS;
}

CUresult cuMemFreeHost(void* address) {
    IN_CONTEXT;
    REQUIRE(current->pinned.count((CUdeviceptr)address));
    mmap(address, current->pinned[(CUdeviceptr)address], PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED, -1, 0);
    current->pinned.erase((CUdeviceptr)address);
    return CUDA_SUCCESS;
}

CUresult cuStreamCreate(CUstream* stream, unsigned) { IN_CONTEXT; current->streams.insert(*stream = new CUstream_st()); return CUDA_SUCCESS; }

CUresult cuStreamDestroy(CUstream stream) {
    IN_CONTEXT;
    REQUIRE(current->streams.count(stream) && stream->queued.empty());
    current->streams.erase(stream), delete stream;
    return CUDA_SUCCESS;
}

CUresult cuEventCreate(CUevent* event, unsigned flags) {
    IN_CONTEXT;
    REQUIRE(flags & CU_EVENT_BLOCKING_SYNC);
    current->events.insert(*event = new CUevent_st());
    return CUDA_SUCCESS;
}

CUresult cuEventDestroy(CUevent event) { IN_CONTEXT; REQUIRE(current->events.erase(event)); delete event; return CUDA_SUCCESS; }

CUresult cuEventRecord(CUevent event, CUstream stream) {
    IN_CONTEXT;
    REQUIRE(current->events.count(event) && current->streams.count(stream));
    event->stream = stream;
    return CUDA_SUCCESS;
}

// Waits up to a minute until every card has had a launch.
static void meet() {
    for (int card = 0, patience = 60000; card < setting("STANDIN_CARDS", 1) && patience > 0; patience--) {
        usleep(1000);
        std::lock_guard<std::mutex> guard(lock);
        card += contexts[card].launches > 0;
    }
}

CUresult cuStreamSynchronize(CUstream) { return violation(__func__, "it spins a core"); }

CUresult cuEventSynchronize(CUevent event) {
    const CUstream stream = event->stream;
    REQUIRE(stream);
    if (setting("STANDIN_TOGETHER", 0) && stream->launched) meet();
    IN_CONTEXT;
    REQUIRE(current->streams.count(stream));
    for (auto& [address, m] : current->memory) mprotect(m.start, m.mapped, PROT_READ | PROT_WRITE);
    for (auto& work : stream->queued)
        if (!current->lost) work();
    for (auto& [address, m] : current->memory) mprotect(m.start, m.mapped, PROT_NONE);
    stream->queued.clear();
    return current->lost ? CUDA_ERROR_LAUNCH_FAILED : CUDA_SUCCESS;
}

CUresult cuMemcpyHtoDAsync(CUdeviceptr to, const void* from, size_t size, CUstream stream) {
    IN_CONTEXT;
    REQUIRE(current->streams.count(stream) && holds(current->memory, to, size) && holds(current->pinned, (CUdeviceptr)from, size));
    stream->queued.push_back([=] { memcpy((void*)to, from, size); });
    return CUDA_SUCCESS;
}

CUresult cuMemcpyDtoHAsync(void* to, CUdeviceptr from, size_t size, CUstream stream) {
    IN_CONTEXT;
    REQUIRE(current->streams.count(stream) && holds(current->memory, from, size) && holds(current->pinned, (CUdeviceptr)to, size));
    record("download " + std::to_string(size));
    stream->queued.push_back([=] { memcpy(to, (void*)from, size); });
    return CUDA_SUCCESS;
}

CUresult cuModuleLoadData(CUmodule* module, const void* data) {
    IN_CONTEXT;
    const Image* image = (const Image*)data;
    const long card = setting("STANDIN_CAPABILITY", 80), driver = setting("STANDIN_DRIVER", nvrtc_release);
    REQUIRE(strcmp(image->magic, "STANDIN") == 0 && image->arch <= card);
    REQUIRE(image->is_virtual ? driver >= nvrtc_release : image->arch / 10 == card / 10 && driver / 1000 >= nvrtc_release / 1000);
    // The file stays open so that its name, by which dlopen knows a library, is not used again.
    const int file = memfd_create("kernel", MFD_CLOEXEC);
    REQUIRE(write(file, image + 1, image->size) == (ssize_t)image->size);
    void* library = dlopen(("/proc/self/fd/" + std::to_string(file)).c_str(), RTLD_NOW | RTLD_LOCAL);
    REQUIRE(library);
    current->modules.insert(*module = new CUmod_st{library, file});
    return CUDA_SUCCESS;
}

CUresult cuModuleUnload(CUmodule module) {
    IN_CONTEXT;
    REQUIRE(current->modules.erase(module));
    for (CUfunc_st& f : module->functions) current->functions.erase(&f);
    dlclose(module->library), close(module->file), delete module;
    return CUDA_SUCCESS;
}

CUresult cuModuleGetFunction(CUfunction* function, CUmodule module, const char* name) {
    IN_CONTEXT;
    REQUIRE(current->modules.count(module));
    void *enter = dlsym(module->library, ("enter_" + std::string(name)).c_str()), *bound = dlsym(module->library, ("bound_" + std::string(name)).c_str());
    REQUIRE(enter && bound);
    module->functions.push_back({{module->library, (int (*)(const unsigned long long*))enter, *(unsigned*)bound}});
    current->functions.insert(*function = &module->functions.back());
    return CUDA_SUCCESS;
}

CUresult cuOccupancyMaxActiveBlocksPerMultiprocessor(int* blocks, CUfunction function, int, size_t) {
    IN_CONTEXT;
    REQUIRE(current->functions.count(function));
    *blocks = 2;
    return CUDA_SUCCESS;
}

CUresult cuLaunchKernel(CUfunction function, unsigned gx, unsigned gy, unsigned gz, unsigned tx, unsigned ty, unsigned tz,
                        unsigned shared, CUstream stream, void** parameters, void** extra) {
    IN_CONTEXT;
    REQUIRE(current->functions.count(function) && current->streams.count(stream));
    REQUIRE(gx >= 1 && gx <= 0x7fffffff && gy >= 1 && gy <= 65535 && gz == 1);
    REQUIRE(tx >= 1 && tx <= function->bound && tx <= 1024 && ty == 1 && tz == 1 && shared == 0 && !extra);
    std::vector<unsigned long long> words(function->enter(nullptr));
    REQUIRE(8 * words.size() <= 4096);
    for (size_t i = 0; i < words.size(); i++) memcpy(&words[i], parameters[i], 8);
    current->launches += fault("launch") > 0 || fault("lost") > 0 || setting("STANDIN_TOGETHER", 0);
    if (current->launches == fault("launch")) return CUDA_ERROR_LAUNCH_OUT_OF_RESOURCES;
    stream->launched = true;
    record("launch on " + std::to_string(current - contexts));
    stream->queued.push_back([=, context = current, fatal = current->launches == fault("lost")] {
        if (fatal)
            context->lost = true;
        else
            blocks::run(*function, {gx, gy, gz}, tx, words);
    });
    return CUDA_SUCCESS;
}
