package device_test

import (
	"fmt"
	"log"
	"strings"
	"testing"

	"github.com/pathwise/pathwise/device"
)

func TestOpenAgreesWithList(t *testing.T) {
	for _, info := range device.List() {
		d, err := device.Open(info.Name, device.Options{})
		if (err == nil) != (info.Missing == nil) || err == nil && d.Name() != info.Name {
			t.Errorf("%+v: Open gives %v and the error %v", info, d, err)
		}
	}
}

func TestOpenNamesTheCause(t *testing.T) {
	for _, c := range []struct {
		name    string
		threads int
		want    string
	}{
		{"tpu", 0, `device is "tpu", must be one of auto, cpu, `},
		{"cpu:", 0, `device is "cpu:"`},
		{"cpu:mmx", 0, `device cpu:mmx: there is no CPU back end "mmx"`},
		{"cuda:99", 0, "device cuda:99: "},
		{"cpu", -1, "threads is -1"},
		{"auto", 1 << 20, "threads is 1048576"},
	} {
		if d, err := device.Open(c.name, device.Options{Threads: c.threads}); d != nil || !strings.Contains(fmt.Sprint(err), c.want) {
			t.Errorf("%+v: got %v and the error %v", c, d, err)
		}
	}
}

func ExampleOpen() {
	d, err := device.Open("cpu:go", device.Options{Threads: 2})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(d.Name(), d.Close())
	// Output: cpu:go <nil>
}
