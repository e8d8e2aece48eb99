// Package hugepages asks Linux to back the start of the heap with huge pages, when it is imported. A short job
// otherwise spends a quarter of its time in page faults, one for every 4 KB that it touches.
//
// It imports next to nothing, so that it is initialised before the packages that fill the heap.
package hugepages
