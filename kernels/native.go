package kernels

import (
	"errors"
	"fmt"
	"reflect"

	"github.com/pathwise/pathwise/kernels/internal/ir"
)

// Native runs the lane with the given index as ordinary Go, in double precision,
// and returns its outputs. They agree with a device's up to rounding, which
// makes Native a check on the compiler and a way to debug a formula. The kernel
// must be like the batch's, with the lane's inputs in its fields; it is changed.
func (b *Batch) Native(kernel any, index uint64) ([]float64, error) {
	if err := b.validate(); err != nil {
		return nil, err
	}
	if b.join != nil {
		return nil, errors.New("a joined batch has no one kernel to run natively")
	}
	if p, _, err := compile(kernel); err != nil {
		return nil, err
	} else if p != b.program && !reflect.DeepEqual(p.Phases, b.program.Phases) {
		return nil, errors.New("the kernel is not like the one that the batch was made from")
	}
	lane, columns := NewLane(b.Seed, index), b.Table.columns
	calls := append(append([]ir.PhaseID{ir.Start}, b.Table.calls...), ir.Finish)
	for _, lane.phase = range calls {
		method := reflect.ValueOf(kernel).MethodByName(lane.phase.String())
		if !method.IsValid() {
			continue
		}
		args := []reflect.Value{reflect.ValueOf(lane)}
		for i := 1; i < method.Type().NumIn(); i++ {
			args = append(args, reflect.New(method.Type().In(i)).Elem())
			if !fill(args[i], &columns) {
				return nil, fmt.Errorf("%v: the fields of %v must be exported to run natively", lane.phase, args[i].Type())
			}
		}
		method.Call(args)
		lane.Feed(nil, nil)
	}
	return lane.outputs, nil
}

// fill sets a parameter from the first of columns, and removes them.
func fill(v reflect.Value, columns *[]float64) bool {
	ok := v.CanSet()
	switch {
	case !ok:
	case v.Kind() == reflect.Struct:
		for i := range v.NumField() {
			ok = ok && fill(v.Field(i), columns)
		}
	case v.Kind() == reflect.Array:
		for i := range v.Len() {
			ok = ok && fill(v.Index(i), columns)
		}
	case v.Kind() == reflect.Bool:
		v.SetBool((*columns)[0] != 0)
		*columns = (*columns)[1:]
	default:
		v.Set(reflect.ValueOf((*columns)[0]).Convert(v.Type()))
		*columns = (*columns)[1:]
	}
	return ok
}
