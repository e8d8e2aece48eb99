package cpu_test

import (
	"fmt"
	"log"

	"github.com/pathwise/pathwise/device/cpu"
)

func ExampleOpen() {
	d, err := cpu.Open("go", 1)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(d.Name())
	// Output: cpu:go
}
