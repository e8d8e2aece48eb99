//go:build unix

// Package clock reads the CPU time, which other programs disturb least.
package clock

import (
	"log"
	"syscall"
	"time"
)

// CPU returns the time that this process has used on all its threads.
func CPU() time.Duration {
	var usage syscall.Rusage
	if err := syscall.Getrusage(syscall.RUSAGE_SELF, &usage); err != nil {
		log.Fatal(err)
	}
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}
