package main

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
)

const (
	goHeapFloor = 4 << 20  // the least heap that Go collects, at a GOGC of 100
	heapFloor   = 32 << 20 // and the least that the command does
)

// collectLess lets the heap grow to heapFloor before any collection, unless the user has set GOGC. A collection costs
// as much as a short job's compiling, however little is alive. A large heap is collected as usual, when it has doubled.
func collectLess() {
	if os.Getenv("GOGC") == "" {
		pace(0)
	}
}

// pace sets when the next collection starts, and has itself called again after that.
func pace(live uint64) {
	debug.SetGCPercent(growthPercent(live))
	runtime.AddCleanup(new(*int), func(struct{}) {
		sample := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
		metrics.Read(sample)
		pace(sample[0].Value.Uint64())
	}, struct{}{})
}

// growthPercent returns the GOGC for a heap with so many live bytes. Go scales its own floor by it too.
func growthPercent(live uint64) int { return max(100, int(100*heapFloor/max(live, goHeapFloor))-100) }

// reserveStack grows the caller's stack at once to what tracing a kernel needs.
// Each later doubling would have to walk and move hundreds of frames.
//
//go:noinline
func reserveStack(i int) byte {
	var frame [96 << 10]byte
	return frame[i]
}
