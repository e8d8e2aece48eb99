package main

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"io"
	"io/fs"
	"strings"
	"testing"
)

func TestArchivesHoldTheFilesUnderOneFolder(t *testing.T) {
	files, err := readFiles("../../..", packed)
	if err != nil {
		t.Fatal(err)
	}
	files = append([]file{{"mcbench", 0o755, []byte("program")}}, files...)
	var tarred, zipped bytes.Buffer
	if err := packTar(&tarred, "top", files); err != nil {
		t.Fatal(err)
	}
	if err := packZip(&zipped, "top", files); err != nil {
		t.Fatal(err)
	}
	inflated, err := gzip.NewReader(&tarred)
	if err != nil {
		t.Fatal(err)
	}
	first := tar.NewReader(inflated)
	header, err := first.Next()
	if data, _ := io.ReadAll(first); err != nil || header.Name != "top/mcbench" || header.Mode != 0o755 || string(data) != "program" {
		t.Errorf("the tar file begins with %+v and the error %v", header, err)
	}
	tree, err := zip.NewReader(bytes.NewReader(zipped.Bytes()), int64(zipped.Len()))
	if err != nil {
		t.Fatal(err)
	}
	for _, name := range []string{"LICENSE", "docs/cli.md", "examples/dax-2002-07-05.csv", "examples/payoffs/asian.go"} {
		if data, err := fs.ReadFile(tree, "top/"+name); err != nil || len(data) == 0 {
			t.Errorf("the zip file's %s: %v", name, err)
		}
	}
}

func TestAVersionIsPartOfAFileName(t *testing.T) {
	for _, version := range []string{"", "../v1", "v1 -X main.x=y"} {
		if err := release("../../..", t.TempDir(), version, platforms); err == nil || !strings.Contains(err.Error(), "version is") {
			t.Errorf("%q: the error is %v", version, err)
		}
	}
}

func TestAWheelNeedsOneKnownPlatform(t *testing.T) {
	for only, want := range map[string]string{"": "one platform", "linux-amd64,linux-arm64": "one platform", "linux-riscv64": "must be one of"} {
		if err := run(t.TempDir(), "1.0", only, true); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: the error is %v", only, err)
		}
	}
}

func TestAMacWheelsTagHasTheProgramsOldestSystem(t *testing.T) {
	// A Mach-O header for arm64, and LC_BUILD_VERSION for macOS 13.0.
	words := []uint32{0xfeedfacf, 0x100000c, 0, 2, 1, 24, 0, 0, 0x32, 24, 1, 13 << 16, 14 << 16, 0}
	program, err := binary.Append(nil, binary.LittleEndian, words)
	if err != nil {
		t.Fatal(err)
	}
	if tag, err := (platform{"darwin", "arm64", false}).wheelTag(program); tag != "macosx_13_0_arm64" {
		t.Errorf("the tag is %q, and the error %v", tag, err)
	}
}
