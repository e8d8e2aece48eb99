// Release builds mcbench for each system and packs it with its manual. "./build.sh release" runs it,
// and so does the build of a Python wheel.
package main

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"flag"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/pathwise/pathwise/internal/atomicfile"
)

type platform struct {
	os, arch string
	static   bool // it leaves out OpenCL, and so needs no C library
}

func (p platform) String() string {
	if p.static {
		return p.os + "-" + p.arch + "-static"
	}
	return p.os + "-" + p.arch
}

var platforms = []platform{
	{"linux", "amd64", false}, {"linux", "arm64", false}, {"linux", "amd64", true}, {"linux", "arm64", true},
	{"darwin", "amd64", false}, {"darwin", "arm64", false}, {"windows", "amd64", false}, {"windows", "arm64", false},
}

// packed lists what goes beside the program.
var packed = []string{"README.md", "CHANGELOG.md", "LICENSE", "docs", "examples"}

var validVersion = regexp.MustCompile(`^[0-9A-Za-z][0-9A-Za-z.+-]*$`)

func main() {
	version, out := flag.String("version", "", "of the release"), flag.String("out", "dist", "the folder for the archives")
	only := flag.String("only", "", "the platforms, such as linux-amd64,darwin-arm64; by default all")
	wheel := flag.Bool("wheel", false, "write only the program of one platform and its NOTICES, and print the platform tag of its Python wheel")
	flag.Parse()
	if err := run(*out, *version, *only, *wheel); err != nil {
		fmt.Fprintln(os.Stderr, "release:", err)
		os.Exit(1)
	}
}

func run(out, version, only string, wheel bool) error {
	chosen, err := choose(only)
	switch {
	case err != nil:
		return err
	case !wheel:
		return release(".", out, version, chosen)
	case len(chosen) != 1:
		return errors.New("-wheel needs one platform in -only")
	}
	tag, err := forWheel(".", out, version, chosen[0])
	if err == nil {
		fmt.Println(tag)
	}
	return err
}

// choose returns the platforms of a list, or all for an empty one.
func choose(list string) (chosen []platform, _ error) {
	if list == "" {
		return platforms, nil
	}
	for name := range strings.SplitSeq(list, ",") {
		i := slices.IndexFunc(platforms, func(p platform) bool { return p.String() == name })
		if i < 0 {
			return nil, fmt.Errorf("the platform is %q, must be one of %v", name, platforms)
		}
		chosen = append(chosen, platforms[i])
	}
	return chosen, nil
}

func checkVersion(version string) error {
	if !validVersion.MatchString(version) {
		return fmt.Errorf("version is %q, must be letters, digits, dots, dashes and plus signs, such as v1.0.0", version)
	}
	return nil
}

// release writes an archive for each platform, and their checksums last.
func release(root, out, version string, platforms []platform) error {
	if err := checkVersion(version); err != nil {
		return err
	}
	common, err := readFiles(root, packed)
	if err != nil {
		return err
	}
	if err := os.MkdirAll(out, 0o755); err != nil {
		return err
	}
	var sums bytes.Buffer
	for _, p := range platforms {
		own, err := p.build(root, version)
		if err != nil {
			return err
		}
		folder, suffix, pack := fmt.Sprintf("pathwise-%s-%v", version, p), ".tar.gz", packTar
		if p.os == "windows" {
			suffix, pack = ".zip", packZip
		}
		var archive bytes.Buffer
		if err := pack(&archive, folder, slices.Concat(own, common)); err != nil {
			return err
		}
		if err := save(filepath.Join(out, folder+suffix), archive.Bytes()); err != nil {
			return err
		}
		fmt.Fprintf(&sums, "%x  %s\n", sha256.Sum256(archive.Bytes()), folder+suffix)
	}
	return save(filepath.Join(out, "pathwise-"+version+"-SHA256SUMS"), sums.Bytes())
}

func save(path string, data []byte) error {
	fmt.Println(path)
	return atomicfile.Write(path, func(w io.Writer) error {
		_, err := w.Write(data)
		return err
	})
}

func readFiles(root string, names []string) (files []file, err error) {
	tree := os.DirFS(root)
	for _, name := range names {
		err := fs.WalkDir(tree, name, func(path string, entry fs.DirEntry, err error) error {
			if err != nil || entry.IsDir() || strings.HasSuffix(path, "_test.go") {
				return err
			}
			data, err := fs.ReadFile(tree, path)
			files = append(files, file{path, 0o644, data})
			return err
		})
		if err != nil {
			return nil, err
		}
	}
	return files, nil
}

func (p platform) goCommand(root string, args ...string) (string, error) {
	if p.static && args[0] != "env" {
		args = slices.Insert(args, 1, "-tags", "static")
	}
	c := exec.Command("go", args...)
	c.Dir, c.Stderr, c.Env = root, os.Stderr, append(os.Environ(), "CGO_ENABLED=0", "GOOS="+p.os, "GOARCH="+p.arch, "GOAMD64=v1")
	output, err := c.Output()
	if err != nil {
		return "", fmt.Errorf("go %s for %v: %w", args[0], p, err)
	}
	return strings.TrimSpace(string(output)), nil
}

// build returns the program, and the licences of what it links.
func (p platform) build(root, version string) ([]file, error) {
	dir, err := os.MkdirTemp("", "pathwise-release")
	if err != nil {
		return nil, err
	}
	defer func() { _ = os.RemoveAll(dir) }()
	name := "mcbench"
	if p.os == "windows" {
		name += ".exe"
	}
	if _, err := p.goCommand(root, "build", "-ldflags", "-s -w -X main.version="+version, "-trimpath", "-o", filepath.Join(dir, name), "./cmd/mcbench"); err != nil {
		return nil, err
	}
	program, err := os.ReadFile(filepath.Join(dir, name))
	if err != nil {
		return nil, err
	}
	notices, err := p.notices(root)
	return []file{{name, 0o755, program}, {"NOTICES", 0o644, notices}}, err
}

var licenceName = regexp.MustCompile(`(?i)^(licen[cs]e|copying|notice)`)

func (p platform) notices(root string) ([]byte, error) {
	list, err := p.goCommand(root, "list", "-deps", "-f", "{{with .Module}}{{if not .Main}}{{.Path}}\t{{.Dir}}{{end}}{{end}}", "./cmd/mcbench")
	if err != nil {
		return nil, err
	}
	goRoot, err := p.goCommand(root, "env", "GOROOT")
	if err != nil {
		return nil, err
	}
	text := []byte("mcbench contains the software below, under these licences.\n")
	for _, line := range slices.Compact(slices.Sorted(strings.SplitSeq("Go\t"+goRoot+"\n"+list, "\n"))) {
		module, dir, _ := strings.Cut(line, "\t")
		entries, err := os.ReadDir(dir)
		if err != nil {
			return nil, err
		}
		text = fmt.Appendf(text, "\n==== %s ====\n", module)
		for _, entry := range entries {
			if licenceName.MatchString(entry.Name()) && !entry.IsDir() {
				licence, err := os.ReadFile(filepath.Join(dir, entry.Name()))
				if err != nil {
					return nil, err
				}
				text = append(append(text, '\n'), licence...)
			}
		}
	}
	return text, nil
}
