package data

import (
	"slices"

	"gonum.org/v1/gonum/floats"
)

// sorted returns a sorted copy of values. Dealing them into equal
// intervals first leaves only short runs to sort, which is several times faster.
func sorted(values []float64) []float64 {
	low := floats.Min(values)
	scale := float64(len(values)-1) / (floats.Max(values) - low)
	interval := func(x float64) int {
		if at := (x - low) * scale; at < float64(len(values)) {
			return int(at)
		}
		return len(values) - 1
	}
	next, out := make([]int32, len(values)+1), make([]float64, len(values))
	for _, x := range values {
		next[interval(x)+1]++
	}
	for i := range values {
		next[i+1] += next[i]
	}
	for _, x := range values {
		i := interval(x)
		out[next[i]] = x
		next[i]++
	}
	start := int32(0)
	for _, end := range next {
		if end-start > 1 {
			slices.Sort(out[start:end])
		}
		start = end
	}
	return out
}
