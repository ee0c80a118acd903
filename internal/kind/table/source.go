package table

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/nashgan/nashgan/data"
	"github.com/nashgan/nashgan/gan"
	"github.com/nashgan/nashgan/internal/kind/table/ranks"
	"github.com/nashgan/nashgan/internal/kind/table/tabular"
	"github.com/nashgan/nashgan/internal/run/metrics"
)

// scaledSource is a user's source in the nets' units.
type scaledSource struct {
	from  gan.Source
	codec *ranks.Codec
	rows  []float64
}

func (s *scaledSource) Dim() int { return len(s.codec.Scaled) }

func (s *scaledSource) Batch(dst []float64, step, slot int) error {
	size := len(dst) / s.Dim() * len(s.codec.Columns)
	s.rows = slices.Grow(s.rows[:0], size)[:size]
	if err := ask(s.from, s.rows, step, slot); err != nil {
		return err
	}
	for i := range len(dst) / s.Dim() {
		s.codec.Scale(dst[i*s.Dim():], s.rows[i*len(s.codec.Columns):])
	}
	return nil
}

// ask gets a batch from a user's source. A NaN in it must not pass for divergence.
func ask(source gan.Source, dst []float64, step, slot int) error {
	clear(dst)
	if err := source.Batch(dst, step, slot); err != nil {
		return fmt.Errorf("the Source failed at step %d, slot %d: %w", step, slot, err)
	}
	if i := slices.IndexFunc(dst, func(x float64) bool { return !metrics.Finite(x) }); i >= 0 {
		return fmt.Errorf("the Source gave %v in column %d at step %d, slot %d; all values must be finite", dst[i], i%source.Dim()+1, step, slot)
	}
	return nil
}

// pilotTable draws the table that stands in for a source.
func pilotTable(source gan.Source, names []string) (*tabular.Table, error) {
	const steps, batch, slot, widest = 80, 250, 1000, 4096
	dim := source.Dim()
	if dim < 1 || dim > widest {
		return nil, fmt.Errorf("its Dim is %d; it must be 1 to %d", dim, widest)
	}
	values := make([]float64, steps*batch*dim)
	for step := range steps {
		if err := ask(source, values[step*batch*dim:][:batch*dim], step, slot); err != nil {
			return nil, err
		}
	}
	return fromMemory(&data.Table{Names: names, Points: mat.NewDense(steps*batch, dim, values)})
}
