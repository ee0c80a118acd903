package krylov

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nashgan/nashgan/internal/cpu/simd"
)

// long is the length from which the wide kernels beat gonum's, which start up faster.
const long = 64

func dot(x, y []float64) float64 {
	if len(x) < long {
		return floats.Dot(x, y)
	}
	return simd.Dot(x, y)
}

// addScaled computes dst = y + alpha·x.
func addScaled(dst, y []float64, alpha float64, x []float64) {
	if len(dst) < long {
		floats.AddScaledTo(dst, y, alpha, x)
	} else {
		simd.Combine(dst, alpha, x, 1, y)
	}
}

// Norm returns ‖x‖. It scales the elements only where their squares overflow or vanish.
func Norm(x []float64) float64 {
	if square := dot(x, x); square > 1e-200 && square < 1e200 {
		return math.Sqrt(square)
	}
	return floats.Norm(x, 2)
}
