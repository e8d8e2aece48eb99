#include <nvrtc.h>
#include <unistd.h>

#include <algorithm>
#include <fstream>
#include <iterator>
#include <sstream>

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

nvrtcResult nvrtcCompileProgram(nvrtcProgram program, int count, const char* const* options) {
    Image image = {"STANDIN"};
    bool fuses = true;
    for (int i = 0; i < count; i++) {
        if (sscanf(options[i], "--gpu-architecture=compute_%d", &image.arch)) image.is_virtual = 1;
        sscanf(options[i], "--gpu-architecture=sm_%d", &image.arch);
        fuses &= strcmp(options[i], "--fmad=false") != 0;
    }
    if (fuses) record("violation: compiled without --fmad=false");
    if (!std::count(std::begin(archs), std::end(archs), image.arch)) return NVRTC_ERROR_INVALID_OPTION;

    char folder[] = "/tmp/standin-XXXXXX";
    if (!mkdtemp(folder)) abort();
    const std::string in = folder + std::string("/k.cc"), out = folder + std::string("/k.so"), log = folder + std::string("/log");
    std::ofstream file(in);
    file << (fault("compile") > 0 ? "#error injected\n" : "") << program->source;
    std::istringstream lines(program->source);
    for (std::string line; getline(lines, line);) {
        char name[64];
        int bound;
        if (sscanf(line.c_str(), "extern \"C\" __global__ void __launch_bounds__(%d", &bound) == 1 &&
            sscanf(strchr(line.c_str(), ')'), ") %63[a-z_](", name) == 1)
            file << "ENTRY(" << name << ", " << bound << ")\n";
    }
    file.close();
    const std::string command = "g++ -std=c++17 -O1 -ffp-contract=off -shared -fPIC -Wl,-Bsymbolic -Wl,--as-needed"
                                " -include \"$STANDIN_PRELUDE\" " + in + " -o " + out + " 2>" + log;
    const bool ok = system(command.c_str()) == 0;
    const std::string library = slurp(out);
    program->log = slurp(log) + '\0';
    for (const std::string& path : {in, out, log}) unlink(path.c_str());
    rmdir(folder);
    if (!ok) return NVRTC_ERROR_COMPILATION;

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
