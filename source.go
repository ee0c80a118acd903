package nashgan

import (
	"fmt"
	"slices"

	"github.com/nashgan/nashgan/data"
	"github.com/nashgan/nashgan/gan"
)

// batches returns what the game trains on, in the nets' units and without noise. It uses up the training rows.
func (d *dataset) batches(p plan, s scaling) (source gan.Source, err error) {
	makeRoomToCopy(d.training)
	if p.Source != nil {
		source = &scaledSource{from: p.Source, scaling: s}
	} else if source, err = data.NewBatches(s.pointsToNet(d.training), p.Seed, p.Stratified); err != nil {
		return nil, err
	}
	d.training = nil
	return source, nil
}

// scaledSource is a user's source in the nets' units.
type scaledSource struct {
	from    gan.Source
	scaling scaling
	rows    []float64
}

func (s *scaledSource) Dim() int { return s.scaling.dim() }

func (s *scaledSource) Batch(dst []float64, step, slot int) error {
	size := len(dst) / s.Dim() * len(s.scaling.columns)
	s.rows = slices.Grow(s.rows[:0], size)[:size]
	if err := ask(s.from, s.rows, step, slot); err != nil {
		return err
	}
	s.scaling.toNet(dst, s.rows)
	return nil
}

// ask gets a batch from a user's source. A NaN in it must not pass for divergence.
func ask(source gan.Source, dst []float64, step, slot int) error {
	clear(dst)
	if err := source.Batch(dst, step, slot); err != nil {
		return fmt.Errorf("the Source failed at step %d, slot %d: %w", step, slot, err)
	}
	if i := slices.IndexFunc(dst, func(x float64) bool { return !finite(x) }); i >= 0 {
		return fmt.Errorf("the Source gave %v in column %d at step %d, slot %d; all values must be finite", dst[i], i%source.Dim()+1, step, slot)
	}
	return nil
}
