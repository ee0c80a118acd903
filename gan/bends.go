package gan

import (
	"slices"

	"gonum.org/v1/gonum/floats"
)

const (
	// A bend's neighbourhood holds so many of a batch's rows.
	surveyedRows, neighbours = 1024, 20
	// mostFocus bounds how much steeper a unit gets, since a repeated row has no width at all.
	mostFocus = 30
)

// bend is a real row at which a unit of the discriminator's first layer starts.
type bend struct {
	row []float64
	// radius is that of the ball about the row that holds a fiftieth of the data.
	radius float64
}

func findBends(source Source, units int) ([]bend, error) {
	dim := source.Dim()
	rows, survey := make([]float64, units*dim), make([]float64, surveyedRows*dim)
	if err := source.Batch(rows, 0, 0); err != nil {
		return nil, err
	}
	if err := source.Batch(survey, 0, 0); err != nil {
		return nil, err
	}
	var bends []bend
	distances := make([]float64, surveyedRows)
	for row := range slices.Chunk(rows, dim) {
		for i := range distances {
			distances[i] = floats.Distance(row, survey[i*dim:][:dim], 2)
		}
		slices.Sort(distances)
		bends = append(bends, bend{row, distances[neighbours]})
	}
	return bends, nil
}
