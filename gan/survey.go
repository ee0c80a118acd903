package gan

import (
	"slices"

	"gonum.org/v1/gonum/floats"
)

// A bend's neighbourhood holds so many of a survey's rows, and fewer than strays make no cluster.
const surveyedRows, neighbours, strays = 1024, 20, 5

// survey is one large batch, which the data's scales are measured on.
type survey struct {
	rows []float64
	dim  int
}

// bend is a real row at which a unit of the discriminator's first layer starts.
type bend struct {
	row []float64
	// radius is that of the ball about the row that holds a fiftieth of the data.
	radius float64
}

// fitTo sets what follows from the data: the bends, and the blur's widths.
func (m *Model) fitTo(source Source) error {
	onData := m.Discriminator.OnData && m.firstUnits() > 0
	if !onData && m.Blur.Longest <= m.Blur.Steps && m.Blur.Rounding == 0 {
		return nil
	}
	s := survey{make([]float64, surveyedRows*m.Dim), m.Dim}
	if err := source.Batch(s.rows, 0, 0); err != nil {
		return err
	}
	columns := s.sorted()
	m.Blur = m.Blur.bridging(widestGap(columns))
	for _, column := range columns {
		m.floors = append(m.floors, min(m.Blur.Rounding, 0.4*roundingStep(column)))
	}
	if !onData {
		return nil
	}
	rows := make([]float64, m.firstUnits()*m.Dim)
	err := source.Batch(rows, 0, 0)
	m.bends = s.bends(rows)
	return err
}

// bends measures the neighbourhood of each of the rows.
func (s survey) bends(rows []float64) (bends []bend) {
	distances := make([]float64, surveyedRows)
	for row := range slices.Chunk(rows, s.dim) {
		for i := range distances {
			distances[i] = floats.Distance(row, s.rows[i*s.dim:][:s.dim], 2)
		}
		slices.Sort(distances)
		bends = append(bends, bend{row, distances[neighbours]})
	}
	return bends
}

// sorted returns each column in order.
func (s survey) sorted() [][]float64 {
	columns := make([][]float64, s.dim)
	for i, x := range s.rows {
		columns[i%s.dim] = append(columns[i%s.dim], x)
	}
	for _, column := range columns {
		slices.Sort(column)
	}
	return columns
}

// widestGap returns the longest stretch of any column that lies between two clusters. One row may lie in it.
func widestGap(sorted [][]float64) (gap float64) {
	for _, column := range sorted {
		for i := strays; i+strays < len(column); i++ {
			gap = max(gap, column[i+1]-column[i-1])
		}
	}
	return gap
}

// roundingStep returns the usual distance between a column's values if most of them repeat, and else 0.
func roundingStep(sorted []float64) float64 {
	var steps []float64
	for i, x := range sorted[1:] {
		if x > sorted[i] {
			steps = append(steps, x-sorted[i])
		}
	}
	if len(steps) == 0 || 2*len(steps) > len(sorted) {
		return 0
	}
	slices.Sort(steps)
	return steps[len(steps)/2]
}
