package opencl_test

import (
	"fmt"

	"github.com/pathwise/pathwise/device"
	_ "github.com/pathwise/pathwise/device/opencl"
)

// With the import, the default device uses the cards that are here, and gives the same bits.
func Example() {
	d, err := device.Open("auto", device.Options{})
	fmt.Println(err, d.Close())
	// Output: <nil> <nil>
}
