//go:build cuda && linux

package cuda

/*
#define _GNU_SOURCE
#include <dlfcn.h>
#include <stdlib.h>

// All but two of the functions return an int and take one or two pointers.
static int call(void *f, void *a, void *b) { return ((int (*)(void *, void *))f)(a, b); }

static int create(void *f, void **program, const char *source) {
    return ((int (*)(void **, const char *, const char *, int, void *, void *))f)(program, source, "pathwise.cu", 0, NULL, NULL);
}

static int compile(void *f, void *program, int count, char **options) {
    return ((int (*)(void *, int, char **))f)(program, count, options);
}

// dlerror belongs to a thread, so it is read in the call that failed.
static void *open_library(const char *path, const char **why) {
    void *library = dlopen(path, RTLD_NOW | RTLD_LOCAL);
    if (!library) *why = dlerror();
    return library;
}

static const char *file_of(void *function) {
    Dl_info info;
    return dladdr(function, &info) ? info.dli_fname : NULL;
}
*/
import "C"

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"unsafe"
)

// builtWith is the NVRTC that build.sh found, if it set one.
var builtWith string

// nvrtc is NVIDIA's run-time compiler, opened with dlopen so that a program starts without it.
type nvrtc struct {
	path      string
	version   version
	archs     []int // compute capabilities times ten
	functions map[string]unsafe.Pointer
}

// nvrtcPaths lists where to look for NVRTC, in order.
func nvrtcPaths() []string {
	if path := os.Getenv("PATHWISE_NVRTC"); path != "" {
		return []string{path}
	}
	var paths []string
	if builtWith != "" {
		paths = append(paths, builtWith)
	}
	folders := []string{""} // the linker's own search
	if cache, err := os.UserCacheDir(); err == nil {
		folders = append(folders, filepath.Join(cache, "pathwise/cuda-12/nvidia/cuda_nvrtc/lib"))
	}
	for _, toolkit := range []string{os.Getenv("CUDA_HOME"), os.Getenv("CUDA_PATH"), "/usr/local/cuda", "/opt/cuda"} {
		if toolkit != "" {
			folders = append(folders, filepath.Join(toolkit, "lib64"), filepath.Join(toolkit, "lib")) // pip and conda use lib
		}
	}
	for _, name := range []string{"libnvrtc.so.12", "libnvrtc.so.13"} {
		for _, folder := range folders {
			paths = append(paths, filepath.Join(folder, name))
		}
	}
	return paths
}

var libraries = struct {
	sync.Mutex
	open map[string]*nvrtc
}{open: map[string]*nvrtc{}}

// findNVRTC returns the first NVRTC that opens.
func findNVRTC() (*nvrtc, error) {
	libraries.Lock()
	defer libraries.Unlock()
	paths := nvrtcPaths()
	var first error
	for _, path := range paths {
		if n, ok := libraries.open[path]; ok {
			return n, nil
		}
		n, err := openNVRTC(path)
		if err == nil {
			libraries.open[path] = n
			return n, nil
		}
		if first == nil {
			first = err
		}
	}
	return nil, fmt.Errorf("no NVRTC (%w; %d places tried): run ./build.sh --cuda, or set PATHWISE_NVRTC to the path of libnvrtc.so.12",
		first, len(paths))
}

func openLibrary(path string) (unsafe.Pointer, error) {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	name := C.CString(path)
	defer C.free(unsafe.Pointer(name))
	var why *C.char
	library := C.open_library(name, &why) //nolint:gocritic // cgo's expansion repeats an operand
	if library == nil {
		return nil, fmt.Errorf("%s", C.GoString(why))
	}
	return library, nil
}

func openNVRTC(path string) (*nvrtc, error) {
	library, err := openLibrary(path)
	if err != nil {
		return nil, err
	}
	n := &nvrtc{path: path, functions: map[string]unsafe.Pointer{}}
	for _, function := range strings.Fields(`Version GetNumSupportedArchs GetSupportedArchs CreateProgram CompileProgram
		DestroyProgram GetProgramLogSize GetProgramLog GetCUBINSize GetCUBIN GetPTXSize GetPTX`) {
		symbol := C.CString("nvrtc" + function)
		n.functions[function] = C.dlsym(library, symbol)
		C.free(unsafe.Pointer(symbol))
		if n.functions[function] == nil {
			return nil, fmt.Errorf("%s has no function nvrtc%s", path, function)
		}
	}
	var major, minor, count C.int
	if !n.call("Version", unsafe.Pointer(&major), unsafe.Pointer(&minor)) ||
		!n.call("GetNumSupportedArchs", unsafe.Pointer(&count), nil) || count < 1 {
		return nil, fmt.Errorf("%s does not tell its version and architectures", path)
	}
	archs := make([]C.int, count)
	if !n.call("GetSupportedArchs", unsafe.Pointer(&archs[0]), nil) {
		return nil, fmt.Errorf("%s does not tell its architectures", path)
	}
	n.version = version{int(major), int(minor)}
	for _, arch := range archs {
		n.archs = append(n.archs, int(arch))
	}
	n.loadBuiltins()
	return n, nil
}

// loadBuiltins opens the library that NVRTC asks for by name when it compiles. The linker would
// look for it beside a symbolic link to NVRTC and not beside its target, but it takes one that is
// already open. If none lies beside any of the links or the file, the linker's search remains.
func (n *nvrtc) loadBuiltins() {
	const maxLinks = 40                                   // as in Linux
	path := C.GoString(C.file_of(n.functions["Version"])) // n.path may be a bare name
	name := "libnvrtc-builtins.so."
	if file, _ := filepath.EvalSymlinks(path); strings.HasPrefix(filepath.Base(file), "libnvrtc.alt.") {
		name = "libnvrtc-builtins.alt.so." // NVIDIA's wheels have a second build of both
	}
	for range maxLinks {
		// Paths are not cleaned, because ".." after a linked folder is not its parent in the text.
		folder, _ := filepath.Split(path)
		if _, err := openLibrary(folder + name + n.version.String()); err == nil {
			return
		}
		next, err := os.Readlink(path)
		if err != nil {
			return
		}
		if !filepath.IsAbs(next) {
			next = folder + next
		}
		path = next
	}
}

func (n *nvrtc) call(function string, a, b unsafe.Pointer) (ok bool) {
	return C.call(n.functions[function], a, b) == 0
}

// fetch returns a program's ProgramLog, CUBIN or PTX, or nil.
func (n *nvrtc) fetch(program unsafe.Pointer, what string) []byte {
	var size C.size_t
	if !n.call("Get"+what+"Size", program, unsafe.Pointer(&size)) || size == 0 {
		return nil
	}
	data := make([]byte, size)
	if !n.call("Get"+what, program, unsafe.Pointer(&data[0])) {
		return nil
	}
	return data
}

// compile returns a CUBIN, or for a virtual target PTX.
func (n *nvrtc) compile(source string, t target) ([]byte, error) {
	text := C.CString(source)
	defer C.free(unsafe.Pointer(text))
	var program unsafe.Pointer
	if result := C.create(n.functions["CreateProgram"], &program, text); result != 0 { //nolint:gocritic // as above
		return nil, fmt.Errorf("NVRTC %v could not take the source: error %d", n.version, result)
	}
	defer n.call("DestroyProgram", unsafe.Pointer(&program), nil)

	var options []*C.char
	for _, option := range t.options() {
		options = append(options, C.CString(option))
	}
	result := C.compile(n.functions["CompileProgram"], program, C.int(len(options)), &options[0]) //nolint:gocritic // as above
	for _, option := range options {
		C.free(unsafe.Pointer(option))
	}
	what := "CUBIN"
	if t.virtual {
		what = "PTX"
	}
	if result == 0 {
		if image := n.fetch(program, what); image != nil {
			return image, nil
		}
	}
	log := strings.Join(strings.Fields(string(bytes.TrimRight(n.fetch(program, "ProgramLog"), "\x00"))), " ")
	return nil, fmt.Errorf("NVRTC %v made no %s for %v: error %d: %.300s", n.version, what, t, result, log)
}
