package columns

import (
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/nashgan/nashgan/data"
)

func fit(t *testing.T, points *mat.Dense, scale float64) Transform {
	described, err := (&data.Table{Points: points}).Columns()
	if err != nil {
		t.Fatal(err)
	}
	return Fit(described, scale)
}

func TestEncodingIsUndone(t *testing.T) {
	points := mat.NewDense(3, 3, []float64{1.5, 7, 100.5, 2.5, 7, 300.5, 3.5, 7, 500.5})
	transform := fit(t, points, 2)
	encoded, back := transform.EncodeInPlace(mat.DenseCopyOf(points)), mat.NewDense(3, 3, nil)
	for i := range 3 {
		if err := transform.Decode(back.RawRowView(i), encoded.RawRowView(i)); err != nil {
			t.Fatal(err)
		}
	}
	if want := mat.NewDense(3, 2, []float64{-2, -2, 0, 0, 2, 2}); !mat.EqualApprox(encoded, want, 1e-14) {
		t.Errorf("encoded as %v", encoded)
	}
	if !mat.EqualApprox(back, points, 1e-14) {
		t.Errorf("decoded as %v", back)
	}
}

func TestCountsAreDequantizedAndPositiveColumnsBounded(t *testing.T) {
	transform := fit(t, mat.NewDense(3, 4, []float64{-0.5, 2.5, 0, 0.25, 0.1, 2.5, 3, 8, 0.7, 2.5, 1, 90}), 3)
	got, zero := transform.NetColumns(), make([]float64, 3)
	transform.Encode(zero, make([]float64, 4))
	for k, want := range []struct {
		spacing float64
		bounded bool
	}{{0, false}, {1 / transform.Unit[1], false}, {0, true}} {
		if got[k].Spacing != want.spacing || got[k].Bounded != want.bounded || got[k].Min != zero[k] {
			t.Errorf("column %d of the nets is %+v, want %+v from %v", k, got[k], want, zero[k])
		}
	}
}
