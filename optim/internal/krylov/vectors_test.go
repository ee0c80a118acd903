package krylov

import (
	"math"
	"slices"
	"testing"
)

func TestNormOfALongVectorNeitherOverflowsNorVanishes(t *testing.T) {
	for _, size := range []float64{0, 1e-300, 1e-160, 1, 1e160, 1e300} {
		if got := Norm(slices.Repeat([]float64{size}, 100)); !(math.Abs(got-10*size) <= 1e-14*size) {
			t.Errorf("100 elements of %v have the norm %v", size, got)
		}
	}
}
