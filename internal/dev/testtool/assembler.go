package testtool

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// Listing pairs assembly text with the place of the bytes that an encoder gives for it.
type Listing struct {
	lines  []string
	starts []int
}

// Add notes a line whose bytes begin at start.
func (l *Listing) Add(start int, format string, args ...any) {
	l.lines, l.starts = append(l.lines, fmt.Sprintf(format, args...)), append(l.starts, start)
}

// Compare fails at the first line for which the GNU assembler of a target, such as
// aarch64-linux-gnu, gives other bytes than code has. The preamble sets its syntax.
func (l *Listing) Compare(t testing.TB, target, preamble string, code []byte) {
	t.Helper()
	dir := t.TempDir()
	object, raw := filepath.Join(dir, "a.o"), filepath.Join(dir, "a.bin")
	assemble := exec.Command(Need(t, target+"-as"), "-o", object)
	assemble.Stdin = strings.NewReader(preamble + "\n" + strings.Join(l.lines, "\n") + "\n")
	for _, command := range []*exec.Cmd{assemble, exec.Command(Need(t, target+"-objcopy"), "-O", "binary", "-j", ".text", object, raw)} {
		if output, err := command.CombinedOutput(); err != nil {
			t.Fatalf("%v: %v\n%s", command, err, output)
		}
	}
	want, err := os.ReadFile(raw)
	if err != nil {
		t.Fatal(err)
	}
	ends := slices.Concat(l.starts[1:], []int{len(code)})
	for i, start := range l.starts {
		if got := code[start:ends[i]]; !bytes.HasPrefix(want[start:], got) {
			t.Fatalf("%s: got % .32x, want % .32x", l.lines[i], got, want[start:min(ends[i], len(want))])
		}
	}
	if len(want) != len(code) {
		t.Errorf("%d bytes, want %d", len(code), len(want))
	}
}
