// Translate turns PTX on its standard input into C++ for the host, to be compiled after prelude.h.
//
// It refuses whatever it does not know. That includes, by design, all arithmetic whose bits
// the PTX ISA leaves open: approximations, flushes to zero, and operations that may be fused.
package main

import (
	"fmt"
	"io"
	"os"
)

func main() {
	if err := run(); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func run() error {
	ptx, err := io.ReadAll(os.Stdin)
	if err != nil {
		return err
	}
	source, err := translate(string(ptx))
	if err != nil {
		return err
	}
	_, err = os.Stdout.WriteString(source)
	return err
}
