package main

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/nashgan/nashgan/internal/kind/table/frame"
)

func TestTheCopulaLearnsALineAndOnlyCARTACurve(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	real := &frame.Table{Columns: make([]frame.Column, 3), Values: mat.NewDense(1000, 3, nil)}
	for i := range 1000 {
		x := random.NormFloat64()
		real.Values.SetRow(i, []float64{x, 0.8*x + 0.6*random.NormFloat64(), x * x})
	}
	for name, c := range map[string]struct {
		samples *mat.Dense
		curve   float64
	}{"copula": {copula(real, random), 0}, "CART": {cart(real, random), 1}} {
		x := mat.Col(nil, 0, c.samples)
		line := stat.Correlation(x, mat.Col(nil, 1, c.samples), nil)
		for i := range x {
			x[i] *= x[i]
		}
		if curve := stat.Correlation(x, mat.Col(nil, 2, c.samples), nil); math.Abs(line-0.8) > 0.05 || math.Abs(curve-c.curve) > 0.1 {
			t.Errorf("%s has the correlations %v and %v", name, line, curve)
		}
	}
}
