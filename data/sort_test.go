package data

import (
	"math"
	"slices"
	"testing"
)

func TestSortedAgreesWithTheStandardLibrary(t *testing.T) {
	for _, values := range [][]float64{
		{1}, {2, 2, 2}, {5e-324, 0, 1e-323}, {math.MaxFloat64, 0, -math.MaxFloat64, 1}, {math.Inf(1), 3, math.Inf(-1), 2}, uneven(1).Sample(5000, 1).RawMatrix().Data,
	} {
		if got := sorted(values); !slices.Equal(got, slices.Sorted(slices.Values(values))) {
			t.Errorf("got %.10v", got)
		}
	}
}
