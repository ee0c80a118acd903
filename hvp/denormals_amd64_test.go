//go:build !purego

package hvp

import (
	"math"
	"slices"
	"testing"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"
)

// Only some CPUs are slow on denormal numbers, so the test looks for the numbers and doesn't time them.
func TestTailsLeaveNoDenormalNumbers(t *testing.T) {
	const leastNormal = 0x1p-126
	for name, tail := range map[string]unaryOp{"Softplus": gorgonia.Softplus, "Sigmoid": gorgonia.Sigmoid, "Exp": gorgonia.Exp} {
		for _, layer := range [][]int{{33, 70, 60}, {17, 260, 260}} {
			g := newGrower(1, tensor.Float32)
			logits := must(gorgonia.Add(g.dense(layer[0], layer[1], layer[2]), g.constant(-80)))
			game := ok(g.compile(must(gorgonia.Mean(must(tail(logits))))))
			all := results(game, game.Params())
			// A sum of the shards' normal numbers may cancel, now and then.
			denormal := slices.DeleteFunc(slices.Clone(all), func(x float64) bool { return x == 0 || math.Abs(x) >= leastNormal })
			if !(all[0] > 0) || len(denormal) > len(all)/20 {
				t.Errorf("%s, %v: f is %v, and %d of %d numbers are denormal", name, layer, all[0], len(denormal), len(all))
			}
		}
	}
	if tiny := []float32{leastNormal}; tiny[0]/2 == 0 {
		t.Error("the caller's thread still takes denormal numbers for zero")
	}
}
