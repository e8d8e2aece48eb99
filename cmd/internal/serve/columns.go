package serve

import (
	"encoding/json"
	"math"
	"slices"

	"github.com/tidwall/gjson"

	"github.com/pathwise/pathwise/cmd/internal/service"
)

// object is a JSON object that keeps the order of its members.
type object = service.ByAsset[any]

func member(name string, value any) service.Named[any] {
	return service.Named[any]{Name: name, Value: value}
}

// priceArrays returns the form of one price, with arrays for its numbers.
func (c *call) priceArrays(r *service.PriceRequest, arrays *service.ValidArrays) (any, error) {
	response, err := c.service.PriceArrays(c.ctx, r, arrays)
	if err != nil {
		return nil, err
	}
	elements := make([]gjson.Result, len(response.Elements))
	for i, element := range response.Elements {
		element.Seconds, element.Warnings = response.Elapsed.Seconds(), nil
		text, err := marshal(element)
		if err != nil {
			return nil, err
		}
		elements[i] = gjson.ParseBytes(text)
	}
	var result object
	if len(elements) == len(response.Prices) {
		result = c.data.mergeObjects(elements)
	} else {
		result = c.data.spread(elements[0], response.Prices)
	}
	fit, fits, err := newFitsJSON(response.Fits)
	if err != nil {
		return nil, err
	}
	if response.Warnings != nil {
		result = append(result, member("warnings", response.Warnings))
	}
	if fit != nil {
		result = append(result, member("fit", fit))
	} else if fits != nil {
		result = append(result, member("fits", fits))
	}
	return result, nil
}

// spread returns the JSON of one price without error, with these prices in its place.
func (d *data) spread(element gjson.Result, prices []float64) object {
	result := object{member("price", d.hold(prices)), member("stderr", d.hold(make([]float64, len(prices))))}
	for name, value := range element.ForEach {
		if name.Str != "price" && name.Str != "stderr" {
			result = append(result, member(name.Str, json.RawMessage(value.Raw)))
		}
	}
	return result
}

// estimateNames are the members that become arrays even if they are the same for all elements.
var estimateNames = []string{"price", "value", "stderr"}

// merge makes one value of those that the elements have for a member. Some may lack it.
func (d *data) merge(name string, values []gjson.Result) any {
	first := values[slices.IndexFunc(values, gjson.Result.Exists)]
	all := func(is func(gjson.Result) bool) bool {
		return !slices.ContainsFunc(values, func(v gjson.Result) bool { return v.Exists() && !is(v) })
	}
	same := !slices.ContainsFunc(values, func(v gjson.Result) bool { return v.Raw != first.Raw })
	switch {
	case all(gjson.Result.IsObject):
		return d.mergeObjects(values)
	case all(gjson.Result.IsArray) && first.Get("0").Type == gjson.JSON:
		if list, ok := d.mergeLists(values); ok {
			return list
		}
	case all(func(v gjson.Result) bool { return v.Type == gjson.Number }) && (!same || slices.Contains(estimateNames, name)):
		numbers := make([]float64, len(values))
		for i, v := range values {
			if numbers[i] = v.Num; !v.Exists() {
				numbers[i] = math.NaN()
			}
		}
		return d.hold(numbers)
	case same:
		return json.RawMessage(first.Raw)
	}
	list := make([]any, len(values))
	for i, v := range values {
		if v.Exists() {
			list[i] = json.RawMessage(v.Raw)
		}
	}
	return list
}

func (d *data) mergeObjects(objects []gjson.Result) object {
	var names []string
	columns := map[string][]gjson.Result{}
	for i, o := range objects {
		for name, value := range o.ForEach {
			if columns[name.Str] == nil {
				names, columns[name.Str] = append(names, name.Str), make([]gjson.Result, len(objects))
			}
			columns[name.Str][i] = value
		}
	}
	merged := object{}
	for _, name := range names {
		merged = append(merged, member(name, d.merge(name, columns[name])))
		delete(columns, name)
	}
	return merged
}

// mergeLists merges lists item by item, if they have one length.
func (d *data) mergeLists(lists []gjson.Result) (merged []any, ok bool) {
	columns := make([][]gjson.Result, len(lists[0].Array()))
	for _, list := range lists {
		items := list.Array()
		if len(items) != len(columns) {
			return nil, false
		}
		for k, item := range items {
			columns[k] = append(columns[k], item)
		}
	}
	for _, column := range columns {
		merged = append(merged, d.merge("", column))
	}
	return merged, true
}
