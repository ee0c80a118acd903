package nashgan

import (
	"slices"

	"github.com/nashgan/nashgan/gan"
)

// roundingFloors returns the blur, up to most, that hides the steps in each column of the nets.
// The source must have no noise yet. A column of whole numbers gets none, since its jitter fills the steps.
func roundingFloors(source gan.Source, s scaling, most float64) (floors []float64, err error) {
	if most == 0 {
		return nil, nil
	}
	column, rows := make([]float64, 1024), make([]float64, 1024*s.dim())
	if err := source.Batch(rows, 0, 0); err != nil {
		return nil, err
	}
	for _, c := range s.columns {
		if c.Constant() {
			continue
		}
		for i := range column {
			column[i] = rows[i*s.dim()+len(floors)]
		}
		floor := 0.0
		if !c.Whole {
			floor = min(most, 0.4*roundingStep(column))
		}
		floors = append(floors, floor)
	}
	return floors, nil
}

// roundingStep returns the usual distance between the values if most of them repeat, and else 0. It sorts them.
func roundingStep(values []float64) float64 {
	slices.Sort(values)
	var steps []float64
	for i, x := range values[1:] {
		if x > values[i] {
			steps = append(steps, x-values[i])
		}
	}
	if len(steps) == 0 || 2*len(steps) > len(values) {
		return 0
	}
	slices.Sort(steps)
	return steps[len(steps)/2]
}
