package ranks

import (
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nashgan/nashgan/gan"
	"github.com/nashgan/nashgan/internal/batches"
	"github.com/nashgan/nashgan/internal/kind/table/frame"
	"github.com/nashgan/nashgan/internal/rng"
)

// source serves real rows as the nets see them. It serves one goroutine.
type source struct {
	// spans has rows of the scaled columns, of each variable's lowest rank, and of each one's highest.
	spans             *batches.Source
	scaled, variables int
	unmixing          mat.Dense
	stream            rng.Stream
	batch             []float64
}

// Source returns batches of some of the table's rows.
func (c *Codec) Source(rows *mat.Dense, seed uint64, stratified bool) (gan.Source, error) {
	s := &source{scaled: len(c.Scaled), variables: c.Dim(), stream: rng.New(seed, rng.Ties)}
	both := mat.NewDense(rows.RawMatrix().Rows, s.scaled+2*s.variables, nil)
	for i := range both.RawMatrix().Rows {
		c.Scale(both.RawRowView(i), rows.RawRowView(i))
	}
	if s.variables == 0 {
		return batches.New(both, seed, stratified), nil
	}
	slots := c.reduce(frame.Split(c.Columns, rows))
	for k, v := range c.Variables {
		spans(c.keys(&v, slots[v.Slot]), func(i int, low, high float64) {
			both.Set(i, s.scaled+k, low)
			both.Set(i, s.Dim()+k, high)
		})
	}
	s.spans = batches.New(both, seed, stratified)
	return s, s.unmixing.Inverse(c.Mixing)
}

func (s *source) Dim() int { return s.scaled + s.variables }

// Batch breaks the rows' ties anew. The same step and slot give the same rows.
func (s *source) Batch(dst []float64, step, slot int) error {
	size := len(dst) / s.Dim() * s.spans.Dim()
	s.batch = slices.Grow(s.batch[:0], size)[:size]
	if err := s.spans.Batch(s.batch, step, slot); err != nil {
		return err
	}
	s.stream.Seek(step, slot)
	for span := s.batch; len(span) > 0; span, dst = span[s.spans.Dim():], dst[s.Dim():] {
		copy(dst, span[:s.scaled])
		scores, highs := span[s.scaled:s.Dim()], span[s.Dim():]
		for j, low := range scores {
			scores[j] = normalScore(low, highs[j], s.stream)
		}
		for j := range scores {
			dst[s.scaled+j] = floats.Dot(s.unmixing.RawRowView(j)[:j+1], scores[:j+1])
		}
	}
	return nil
}
