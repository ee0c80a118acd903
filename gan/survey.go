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

// fitTo sets what follows from the data: the bends, and the blur's width.
func (m *Model) fitTo(source Source) error {
	onData := m.Discriminator.OnData && m.firstUnits() > 0
	if !onData && m.Blur.Longest <= m.Blur.Steps {
		return nil
	}
	s := survey{make([]float64, surveyedRows*m.Dim), m.Dim}
	if err := source.Batch(s.rows, 0, 0); err != nil {
		return err
	}
	if m.Blur = m.Blur.bridging(s.widestGap()); !onData {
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

// widestGap returns the longest stretch of any column that lies between two clusters. One row may lie in it.
func (s survey) widestGap() (gap float64) {
	column := make([]float64, surveyedRows)
	for j := range s.dim {
		for i := range column {
			column[i] = s.rows[i*s.dim+j]
		}
		slices.Sort(column)
		for i := strays; i+strays < len(column); i++ {
			gap = max(gap, column[i+1]-column[i-1])
		}
	}
	return gap
}
