package request

import (
	"os"
	"path/filepath"
)

// StandardInput stands for it where a file is named.
const StandardInput = "-"

// InputName returns what a message calls a file that is read.
func InputName(path string) string {
	if path == StandardInput {
		return "standard input"
	}
	return path
}

// Beside finds a file that another file names. A relative path starts at that
// file's folder if it leads somewhere from there, and else at the working folder.
func Beside(folder, path string) string {
	if path == StandardInput || filepath.IsAbs(path) {
		return path
	}
	beside := filepath.Join(folder, path)
	if _, err := os.Stat(beside); err != nil {
		return path
	}
	return beside
}
