package main

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"compress/gzip"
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
