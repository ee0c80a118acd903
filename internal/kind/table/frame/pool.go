package frame

import (
	"math"
	"slices"
)

// Pooled is the level, or the word among numbers, that stands for the rare ones.
const Pooled = "(other)"

// Pool takes the rare levels, spellings and zones out of the column and its values, and returns how many became Pooled.
// Given each row's class, or −1, and the number of classes, isRare says which those are.
func (c *Column) Pool(values []float64, isRare func(classes []int, n int) []bool) (pooled int) {
	classify := func(n int, class func(x float64) int) ([]int, []bool) {
		classes := make([]int, len(values))
		for i, x := range values {
			classes[i] = class(x)
		}
		return classes, isRare(classes, n)
	}
	if c.Kind == Category {
		labels := slices.Clone(c.Levels)
		levels, rare := classify(len(labels), func(x float64) int {
			if math.IsNaN(x) {
				return -1
			}
			return int(x)
		})
		for level := range labels {
			if rare[level] {
				labels[level], pooled = Pooled, pooled+1
			}
		}
		c.Levels = slices.Compact(slices.Sorted(slices.Values(labels)))
		for i, level := range levels {
			if level >= 0 {
				place, _ := slices.BinarySearch(c.Levels, labels[level])
				values[i] = float64(place)
			}
		}
		return pooled
	}
	old := *c
	if len(c.Zones) > 1 {
		zones, rare := classify(len(c.Zones), func(x float64) int {
			if _, zone := old.instant(x); !math.IsNaN(x) && !old.IsApart(x) {
				return zone
			}
			return -1
		})
		places := make([]int, len(rare))
		c.Zones = nil
		for k, zone := range old.Zones {
			if !rare[k] || k == 0 && !slices.Contains(rare, false) {
				places[k], c.Zones = len(c.Zones), append(c.Zones, zone)
			}
		}
		for i, zone := range zones {
			if zone >= 0 {
				instant, _ := old.instant(values[i])
				values[i] = c.inZone(instant, places[zone])
			}
		}
	}
	if c.Own == nil {
		return 0
	}
	// A number that loses its spelling stays a number.
	owns, rare := classify(len(c.Own), old.ownIndex)
	c.Own = nil
	for k, own := range old.Own {
		if !rare[k] {
			c.Own = append(c.Own, own)
		} else if own.Number == nil {
			pooled++
		}
	}
	if pooled > 0 {
		c.Own = append(c.Own, Own{Text: Pooled})
	}
	for i, k := range owns {
		if k >= 0 && old.Own[k].Number == nil {
			values[i] = c.ownValue(slices.IndexFunc(c.Own, func(o Own) bool { return o == old.Own[k] || rare[k] && o.Text == Pooled }))
		}
	}
	return pooled
}
