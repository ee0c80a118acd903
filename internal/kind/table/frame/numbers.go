package frame

import (
	"math"
	"slices"
)

// AnyPlaces is the number of decimals of values that were never rounded. Round leaves them as they are.
const AnyPlaces = 23

// Round returns the number that x reads back as, once it is written with so many decimals.
func Round(x float64, places int) float64 {
	scale := math.Pow10(places)
	if places >= AnyPlaces || !(math.Abs(x*scale) < 1<<52) {
		return x
	}
	// Adding 0 turns −0 into 0.
	return math.Round(x*scale)/scale + 0
}

// Places returns the fewest decimals that write all the values exactly.
func Places(values []float64) (places int) {
	for _, x := range values {
		for Round(x, places) != x {
			places++
		}
	}
	return places
}

// Tally returns the distinct values in order, and how often each occurs. None may be NaN.
func Tally(values []float64) (distinct []float64, counts []int) {
	sorted := slices.Clone(values)
	slices.Sort(sorted)
	for i, x := range sorted {
		if i == 0 || x != sorted[i-1] {
			counts = append(counts, 0)
		}
		counts[len(counts)-1]++
	}
	return slices.Compact(sorted), counts
}
