// NVRTC's side of the stand-in. NVIDIA's NVRTC makes PTX of a source, the command in
// the folder translate makes C++ of that, and g++ makes a library for the driver's side.

#include <dlfcn.h>
#include <nvrtc.h>
#include <unistd.h>

#include <algorithm>
#include <fstream>
#include <iterator>
#include <vector>

#include "standin.h"

struct _nvrtcProgram {
    std::string source, log, image;
    bool is_virtual = false;
};

static const int archs[] = {50, 60, 70, 75, 80, 86, 89, 90, 100, 120};

static std::string slurp(const std::string& path) {
    std::ifstream file(path, std::ios::binary);
    return {std::istreambuf_iterator<char>(file), {}};
}

static nvrtcResult give(const std::string& text, size_t* size, char* to) {
    if (size) *size = text.size();
    if (to) memcpy(to, text.data(), text.size());
    return NVRTC_SUCCESS;
}

nvrtcResult nvrtcVersion(int* major, int* minor) {
    *major = nvrtc_release / 1000, *minor = nvrtc_release % 1000 / 10;
    return NVRTC_SUCCESS;
}

nvrtcResult nvrtcGetNumSupportedArchs(int* count) {
    *count = std::size(archs);
    return NVRTC_SUCCESS;
}

nvrtcResult nvrtcGetSupportedArchs(int* to) {
    std::copy(std::begin(archs), std::end(archs), to);
    return NVRTC_SUCCESS;
}

nvrtcResult nvrtcCreateProgram(nvrtcProgram* program, const char* source, const char*, int, const char* const*, const char* const*) {
    *program = new _nvrtcProgram{source};
    record("acquire program");
    return NVRTC_SUCCESS;
}

nvrtcResult nvrtcDestroyProgram(nvrtcProgram* program) {
    delete *program;
    *program = nullptr;
    record("release program");
    return NVRTC_SUCCESS;
}

// NVIDIA's function of this name. The stand-in's own hides it from the linker.
#define REAL(function) ((decltype(&function))real_function(#function))

static void* real_function(const char* name) {
    static void* const library = dlopen(getenv("STANDIN_NVRTC"), RTLD_NOW | RTLD_LOCAL);
    if (!library) abort();
    return dlsym(library, name);
}

// Returns the PTX that NVIDIA's NVRTC makes of a program, or nothing and a log.
static std::string make_ptx(nvrtcProgram program, const std::vector<const char*>& options) {
    const std::string source = (fault("compile") > 0 ? "#error injected\n" : "") + program->source;
    nvrtcProgram real;
    if (REAL(nvrtcCreateProgram)(&real, source.c_str(), "pathwise.cu", 0, nullptr, nullptr) != NVRTC_SUCCESS) abort();
    const bool ok = REAL(nvrtcCompileProgram)(real, options.size(), options.data()) == NVRTC_SUCCESS;
    size_t size = 0;
    (ok ? REAL(nvrtcGetPTXSize) : REAL(nvrtcGetProgramLogSize))(real, &size);
    std::string text(size, '\0');
    (ok ? REAL(nvrtcGetPTX) : REAL(nvrtcGetProgramLog))(real, text.data());
    REAL(nvrtcDestroyProgram)(&real);
    if (!ok) program->log = text;
    return ok ? text.c_str() : "";
}

static void alter(std::string& ptx) {
    const char* edit = getenv("STANDIN_ALTER");
    const char* arrow = edit ? strchr(edit, '>') : nullptr;
    if (!arrow) return;
    const std::string from(edit, arrow), to(arrow + 1);
    for (size_t at = 0; (at = ptx.find(from, at)) != ptx.npos; at += to.size()) ptx.replace(at, from.size(), to);
}

// Returns PTX as a shared library for the host, or nothing and a log. Most kernels run too briefly
// to repay optimisation. The bound on a frame is that of a fiber's stack in blocks.h.
static std::string make_library(nvrtcProgram program, const std::string& ptx) {
    char name[] = "/tmp/standin-XXXXXX";
    if (!mkdtemp(name)) abort();
    const std::string folder = name;
    std::ofstream(folder + "/k.ptx") << ptx;
    const std::string command = "cd " + folder + " && exec 2>log && \"$STANDIN_TRANSLATOR\" <k.ptx >k.cc && "
                                "g++ -std=c++17 -O0 -march=native -ffp-contract=off -fwrapv -fno-math-errno -Werror=frame-larger-than=240000 "
                                "-pipe -shared -fPIC -nostdlib -Wl,-Bsymbolic -include \"$STANDIN_PRELUDE\" k.cc -o k.so -lm -lc -lgcc";
    const std::string library = system(command.c_str()) == 0 ? slurp(folder + "/k.so") : "";
    program->log = slurp(folder + "/log") + '\0';
    for (const char* file : {"/k.ptx", "/k.cc", "/k.so", "/log"}) unlink((folder + file).c_str());
    rmdir(name);
    return library;
}

nvrtcResult nvrtcCompileProgram(nvrtcProgram program, int count, const char* const* given) {
    Image image = {"STANDIN"};
    std::vector<const char*> options(given, given + count);
    std::string virtual_target;
    bool fuses = true;
    for (const char*& option : options) {
        fuses &= strcmp(option, "--fmad=false") != 0;
        if (sscanf(option, "--gpu-architecture=compute_%d", &image.arch) == 1) image.is_virtual = 1;
        // A CUBIN is assembled from the PTX of its architecture, and the stand-in stops at that.
        if (sscanf(option, "--gpu-architecture=sm_%d", &image.arch) == 1)
            option = (virtual_target = "--gpu-architecture=compute_" + std::to_string(image.arch)).c_str();
    }
    if (fuses) record("violation: compiled without --fmad=false");
    if (!std::count(std::begin(archs), std::end(archs), image.arch)) return NVRTC_ERROR_INVALID_OPTION;

    std::string ptx = make_ptx(program, options);
    if (ptx.empty()) return NVRTC_ERROR_COMPILATION;
    alter(ptx);
    const std::string library = make_library(program, ptx);
    if (library.empty()) return NVRTC_ERROR_COMPILATION;

    record(std::string("compile ") + (image.is_virtual ? "compute_" : "sm_") + std::to_string(image.arch));
    image.size = library.size();
    program->is_virtual = image.is_virtual;
    program->image = std::string((char*)&image, sizeof image) + library;
    return NVRTC_SUCCESS;
}

// As with the real one, a virtual architecture has no CUBIN.
nvrtcResult nvrtcGetCUBINSize(nvrtcProgram p, size_t* size) { return give(p->is_virtual ? "" : p->image, size, nullptr); }
nvrtcResult nvrtcGetCUBIN(nvrtcProgram p, char* to) { return give(p->is_virtual ? "" : p->image, nullptr, to); }
nvrtcResult nvrtcGetPTXSize(nvrtcProgram p, size_t* size) { return give(p->image, size, nullptr); }
nvrtcResult nvrtcGetPTX(nvrtcProgram p, char* to) { return give(p->image, nullptr, to); }
nvrtcResult nvrtcGetProgramLogSize(nvrtcProgram p, size_t* size) { return give(p->log, size, nullptr); }
nvrtcResult nvrtcGetProgramLog(nvrtcProgram p, char* to) { return give(p->log, nullptr, to); }
