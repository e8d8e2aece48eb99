//go:build !unix

package serve

import "os"

// ClaimStreams returns standard input and output.
func ClaimStreams() (in, out *os.File, _ error) { return os.Stdin, os.Stdout, nil }
