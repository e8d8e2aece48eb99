package service

import (
	"slices"

	"github.com/pathwise/pathwise/device"
)

// DeviceJSON describes a device.
type DeviceJSON struct {
	Name        string `json:"name"`
	Description string `json:"description"`
	Available   bool   `json:"available"`
	Default     bool   `json:"default"`
	Reason      string `json:"reason,omitempty"`
}

// Devices lists the devices, and why one is missing.
func Devices() (list []DeviceJSON) {
	for _, info := range device.List() {
		d := DeviceJSON{Name: info.Name, Description: info.Description, Available: info.Missing == nil, Default: info.Auto}
		if !d.Available {
			d.Reason = info.Missing.Error()
		}
		list = append(list, d)
	}
	return list
}

// DeviceChoices returns the names that a request may give its device here.
func DeviceChoices() []string { return append([]string{"auto", "cpu"}, PresentDevices()...) }

// PresentDevices returns the names of the devices that work here, the fastest
// first. Several cards are also one device together.
func PresentDevices() []string {
	var names []string
	for _, info := range device.List() {
		if info.Missing == nil {
			names = append(names, info.Name)
		}
	}
	for _, kind := range []string{"opencl", "cuda"} {
		if i := slices.Index(names, kind+":1"); i > 0 && names[i-1] == kind+":0" {
			names = slices.Insert(names, i-1, kind)
		}
	}
	return names
}
