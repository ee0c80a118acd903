package nashgan

import (
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
)

// scaling maps between the data's units and the nets': data = centre + unit·net.
type scaling struct{ centre, unit []float64 }

// newScaling centres each column and gives it the standard deviation to. With to = 0 it changes nothing.
func newScaling(points *mat.Dense, to float64) scaling {
	var s scaling
	for j := range points.RawMatrix().Cols {
		centre, unit := 0.0, 1.0
		if to > 0 {
			centre, unit = stat.MeanStdDev(mat.Col(nil, j, points), nil)
			unit /= to
		}
		s.centre, s.unit = append(s.centre, centre), append(s.unit, unit)
	}
	return s
}

func (s scaling) toNet(points *mat.Dense) {
	points.Apply(func(_, j int, x float64) float64 { return (x - s.centre[j]) / s.unit[j] }, points)
}

func (s scaling) toData(points *mat.Dense) {
	points.Apply(func(_, j int, x float64) float64 { return s.centre[j] + s.unit[j]*x }, points)
}
