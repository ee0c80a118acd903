package nets

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/nashgan/nashgan/gan"
	"github.com/nashgan/nashgan/internal/pilot"
)

const pilotRows = 1024

// centre is the real row on which a unit of the discriminator's first layer is centred at the start.
type centre struct {
	row []float64
	// radius is that of the ball about the row that holds a fiftieth of the data.
	radius float64
}

// fit sets all that follows from the data, on one pilot batch: the instance noise's floors and width, and the units' centres.
func (m *Model) fit(source gan.Source) error {
	m.noise = m.newNoise()
	noise, onData := &m.noise, m.Discriminator.OnData && m.firstUnits() > 0
	if !onData && m.InstanceNoise.Longest <= noise.Steps && m.InstanceNoise.Rounding == 0 {
		return nil
	}
	rows := make([]float64, pilotRows*m.dim())
	if err := source.Batch(rows, 0, 0); err != nil {
		return err
	}
	batch := mat.NewDense(pilotRows, m.dim(), rows)
	for j, c := range noise.columns {
		if c.Spacing == 0 {
			noise.Floors[j] = max(noise.Floors[j], min(m.InstanceNoise.Rounding, 0.4*pilot.RoundingStep(batch, j)))
		}
	}
	// Rounding shows only in the bare rows. All else is measured on what the generator has to learn.
	noise.addToReal(rows, 0, 0)
	noise.bridge(pilot.WidestGap(batch), m.InstanceNoise.Longest)
	if !onData {
		return nil
	}
	// A batch of their own spreads the centres evenly over the data, if the source stratifies.
	centres := make([]float64, m.firstUnits()*m.dim())
	if err := source.Batch(centres, 0, 0); err != nil {
		return err
	}
	noise.addToReal(centres, 0, 0)
	for row := range slices.Chunk(centres, m.dim()) {
		m.centres = append(m.centres, centre{row, pilot.Radius(batch, row, pilotRows/50)})
	}
	return nil
}

// bridge widens the noise for data with such a gap, and lets it last up to longest: the generator needs time to split a far cluster off.
func (n *fittedNoise) bridge(gap float64, longest int) {
	if longest > n.Steps && n.Deviation > 0 && gap > n.Deviation {
		n.Steps = int(min(float64(longest), float64(n.Steps)*math.Pow(gap/n.Deviation, 2.0/3)))
		n.Deviation = gap
	}
}
