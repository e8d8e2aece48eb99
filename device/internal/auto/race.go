//go:build race

package auto

func init() { exitsThroughC = true }
