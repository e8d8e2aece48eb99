package main

import (
	"bytes"
	"debug/elf"
	"debug/macho"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
)

// forWheel writes what a Python wheel holds of one platform, and returns the wheel's platform tag. python/hatch_build.py packs it.
func forWheel(root, out, version string, p platform) (tag string, _ error) {
	if err := checkVersion(version); err != nil {
		return "", err
	}
	files, err := p.build(root, version)
	if err != nil {
		return "", err
	}
	for _, f := range files {
		if err := os.WriteFile(filepath.Join(out, f.name), f.data, f.mode); err != nil {
			return "", err
		}
	}
	return p.wheelTag(files[0].data)
}

// wheelTag reads in the program which systems can run it.
func (p platform) wheelTag(program []byte) (string, error) {
	switch p.os {
	case "linux":
		return linuxTag(program, map[string]string{"amd64": "x86_64", "arm64": "aarch64"}[p.arch])
	case "darwin":
		return macTag(program, map[string]string{"amd64": "x86_64", "arm64": "arm64"}[p.arch])
	}
	return "win_" + p.arch, nil
}

// glibcLibraries are all that the program may need. It uses them only to load OpenCL.
var glibcLibraries = []string{"libc.so.6", "libdl.so.2", "libpthread.so.0"}

// linuxTag gives a static program the tag of musl, since the systems with glibc have the one with OpenCL.
func linuxTag(program []byte, machine string) (string, error) {
	f, err := elf.NewFile(bytes.NewReader(program))
	if err != nil {
		return "", err
	}
	libraries, err := f.ImportedLibraries()
	if err != nil || len(libraries) == 0 {
		return "musllinux_1_1_" + machine, err
	}
	for _, library := range libraries {
		if !slices.Contains(glibcLibraries, library) {
			return "", fmt.Errorf("the program needs %s, which the tag manylinux_2_17 does not promise", library)
		}
	}
	symbols, err := f.ImportedSymbols()
	for _, symbol := range symbols {
		if symbol.Version != "" {
			return "", fmt.Errorf("the program needs %s of %s, which the tag manylinux_2_17 may not promise", symbol.Name, symbol.Version)
		}
	}
	return "manylinux_2_17_" + machine, err
}

// macTag takes the oldest macOS from the program's load command LC_BUILD_VERSION.
func macTag(program []byte, machine string) (string, error) {
	const buildVersion = 0x32
	f, err := macho.NewFile(bytes.NewReader(program))
	if err != nil {
		return "", err
	}
	for _, load := range f.Loads {
		if raw := load.Raw(); len(raw) >= 16 && f.ByteOrder.Uint32(raw) == buildVersion {
			return fmt.Sprintf("macosx_%d_0_%s", f.ByteOrder.Uint32(raw[12:])>>16, machine), nil
		}
	}
	return "", errors.New("the program does not say which macOS it needs")
}
