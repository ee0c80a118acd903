package nets

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"
)

func TestQuantilesHaveTheirProbabilities(t *testing.T) {
	const first, stride = 1 << 40, math.MaxUint64 / 20011
	draws := make([]float32, 20011)
	quantileTable().fill(draws, 1, first, stride)
	for i, got := range draws {
		fraction := first + uint64(i)*stride
		want := float64(fraction) * 0x1p-64
		if p := distuv.UnitNormal.CDF(float64(got)); !(math.Abs(p-want) <= min(1.0/16000, 0x1p-21+0.032*min(want, 1-want))) {
			t.Fatalf("the quantile at %v is %v, which is that at %v", want, got, p)
		}
	}
}
