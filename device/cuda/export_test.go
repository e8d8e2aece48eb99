//go:build cuda && linux

package cuda

// Compiler returns a function that compiles with the NVRTC at path, to a CUBIN or to PTX.
func Compiler(path string) (func(source string, arch int, ptx bool) ([]byte, error), error) {
	n, err := openNVRTC(path)
	return func(source string, arch int, ptx bool) ([]byte, error) { return n.compile(source, target{arch, ptx}) }, err
}

var AllocPinned = allocPinned
