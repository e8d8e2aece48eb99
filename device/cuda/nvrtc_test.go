//go:build cuda && linux

package cuda

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// installedNVRTC is read before TestMain names the stand-in instead.
var installedNVRTC = os.Getenv("PATHWISE_NVRTC")

// A process keeps the builtins once it has loaded them, so each layout gets a process of its own.
func TestNVRTCFindsItsBuiltins(t *testing.T) {
	if os.Getenv("PATHWISE_TEST_CHILD") != "" {
		n, err := findNVRTC()
		if err == nil {
			t.Log("found", n.path)
			_, err = n.compile("__global__ void empty() {}", target{80, true})
		}
		if err != nil {
			t.Fatal(err)
		}
		return
	}
	root := t.TempDir()
	layOutNVRTC(t, root)
	for _, c := range []struct{ layout, setting, found string }{
		{"a link to the file", "PATHWISE_NVRTC=@/file/libnvrtc.so.12", "@/file/libnvrtc.so.12"},
		{"a relative path", "PATHWISE_NVRTC=file/libnvrtc.so.12", "file/libnvrtc.so.12"},
		{"a link to the folder", "PATHWISE_NVRTC=@/folder/libnvrtc.so.12", "@/folder/libnvrtc.so.12"},
		{"a relative link in a linked folder", "PATHWISE_NVRTC=@/shortcut/libnvrtc.so", "@/shortcut/libnvrtc.so"},
		{"builtins halfway along the links", "PATHWISE_NVRTC=@/profile/libnvrtc.so", "@/profile/libnvrtc.so"},
		{"the linker's search", "LD_LIBRARY_PATH=@/file", "libnvrtc.so.12"},
		{"a bare name", "LD_LIBRARY_PATH=@/profile PATHWISE_NVRTC=libnvrtc.so", "libnvrtc.so"},
		{"a toolkit", "CUDA_HOME=@/toolkit", "@/toolkit/lib64/libnvrtc.so.12"},
		{"a wheel as the toolkit", "CUDA_HOME=@/cache/pathwise/cuda-12/nvidia/cuda_nvrtc", "@/cache/pathwise/cuda-12/nvidia/cuda_nvrtc/lib/libnvrtc.so.12"},
		{"a wheel in the cache", "XDG_CACHE_HOME=@/cache", "@/cache/pathwise/cuda-12/nvidia/cuda_nvrtc/lib/libnvrtc.so.12"},
	} {
		t.Run(c.layout, func(t *testing.T) {
			self, err := os.Executable()
			if err != nil {
				t.Fatal(err)
			}
			child := exec.Command(self, "-test.v", "-test.run=^TestNVRTCFindsItsBuiltins$")
			child.Dir = root
			child.Env = strings.Fields("PATHWISE_TEST_CHILD=1 " + strings.ReplaceAll(c.setting, "@", root))
			output, err := child.CombinedOutput()
			switch found := strings.ReplaceAll(c.found, "@", root); {
			case err != nil:
				t.Errorf("%v\n%s", err, output)
			case strings.Contains(string(output), "found "+found+"\n"):
			case strings.Contains(string(output), "found libnvrtc.so.12\n"):
				t.Skip("the system has an NVRTC, which comes first")
			default:
				t.Errorf("want %s:\n%s", found, output)
			}
		})
	}
}

func layOutNVRTC(t *testing.T, root string) {
	must := func(err error) {
		if t.Helper(); err != nil {
			t.Fatal(err)
		}
	}
	library, err := filepath.EvalSymlinks(installedNVRTC)
	must(err)
	builtins, _ := filepath.Glob(filepath.Join(filepath.Dir(library), "libnvrtc-builtins.so.*.*"))
	if len(builtins) == 0 {
		t.Fatalf("there are no builtins beside %s", library)
	}
	// As in a store of packages, this copy has no builtins beside it.
	must(exec.Command("cp", library, filepath.Join(root, "stored")).Run())
	for link, to := range map[string]string{
		"file/libnvrtc.so.12":          library,
		"folder":                       filepath.Dir(library),
		"deep/down/libnvrtc.so":        "../../file/libnvrtc.so.12",
		"shortcut":                     "deep/down",
		"profile/libnvrtc.so":          "../package/libnvrtc.so.12",
		"package/libnvrtc.so.12":       "../stored",
		"toolkit/lib64/libnvrtc.so.12": library,

		"package/" + filepath.Base(builtins[0]):                       builtins[0],
		"cache/pathwise/cuda-12/nvidia/cuda_nvrtc/lib/libnvrtc.so.12": library,
	} {
		link = filepath.Join(root, link)
		must(os.MkdirAll(filepath.Dir(link), 0o700))
		must(os.Symlink(to, link))
	}
}
