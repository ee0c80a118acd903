package scaling

import (
	"math"
	"testing"

	"github.com/nashgan/nashgan/data"
)

func fit(t *testing.T, c data.Column, scale float64) Scaling {
	s, err := Fit(c, scale)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func TestEncodingIsUndone(t *testing.T) {
	s := fit(t, data.Column{Mean: 300.5, Deviation: 200}, 2)
	for value, net := range map[float64]float64{100.5: -2, 300.5: 0, 500.5: 2} {
		if got, back := s.Encode(value), s.Decode(net); math.Abs(got-net)+math.Abs(back-value) > 1e-13 {
			t.Errorf("%v is encoded as %v, and %v decoded as %v", value, got, net, back)
		}
	}
}

func TestCountsAreDequantizedAndPositiveColumnsBounded(t *testing.T) {
	counts := fit(t, data.Column{Mean: 1, Deviation: 2, Whole: true, NonNegative: true}, 3)
	if got := counts.NetColumn(); got.Spacing != 1/counts.Unit || got.Bounded || counts.Decode(counts.Encode(2.4)) != 2 {
		t.Errorf("counts are %+v", got)
	}
	sizes := fit(t, data.Column{Mean: 30, Deviation: 50, NonNegative: true}, 3)
	if got := sizes.NetColumn(); got.Spacing != 0 || !got.Bounded || got.Min != sizes.Encode(0) || sizes.Decode(-9) != 0 {
		t.Errorf("sizes are %+v", got)
	}
}
