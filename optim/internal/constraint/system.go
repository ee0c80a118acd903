package constraint

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nashgan/nashgan/optim/internal/field"
	"github.com/nashgan/nashgan/optim/internal/krylov"
	"github.com/nashgan/nashgan/optim/internal/sparse"
)

// Block is one optim.Condition: M functions of z, with their derivatives. A dst holds zeros.
type Block struct {
	// Name says where the user gave it.
	Name     string
	M        int
	Equality bool
	Owner    Owner
	Values   func(dst, z []float64) error
	// Gradients returns one for each function, and they are never written to.
	Gradients func(z []float64) (sparse.Matrix, error)
	// HessVec writes Σ weights[k]·∇²c[k]·v. It is nil if the functions are linear.
	HessVec func(dst, z, weights, v []float64) error
	// Differences means that HessVec takes those of the Jacobian.
	Differences bool
}

// System is all the smooth constraints of a game, with their rows in the order of the blocks.
type System struct {
	*field.Status
	Blocks []Block
	NX, N  int
}

// M returns the number of rows.
func (s System) M() (m int) {
	for _, b := range s.Blocks {
		m += b.M
	}
	return m
}

// Name returns that of the block that has a row.
func (s System) Name(row int) string {
	for _, b := range s.Blocks {
		if row -= b.M; row < 0 {
			return b.Name
		}
	}
	return ""
}

// Shared returns s with every row owned by both players.
func (s System) Shared() System {
	s.Blocks = slices.Clone(s.Blocks)
	for i := range s.Blocks {
		s.Blocks[i].Owner = Both
	}
	return s
}

// call has one of b's functions write to dst. It names the block in an error, and makes one of a dst that isn't finite.
func (s System) call(b Block, what string, dst []float64, write func() error) {
	if s.Stopped() {
		return
	}
	if err := write(); err != nil {
		s.Fail(fmt.Errorf("%s: %w", b.Name, err))
	} else if !field.Finite(dst) {
		s.Fail(fmt.Errorf("%s of %s is %w", what, b.Name, field.ErrNotFinite))
	}
	if s.Err != nil {
		clear(dst)
	}
}

// Rows linearises the system at z.
func (s System) Rows(z []float64) []Row { return s.AppendRows(make([]Row, 0, s.M()), z) }

// AppendRows appends what Rows returns.
func (s System) AppendRows(rows []Row, z []float64) []Row {
	first := len(rows)
	for _, b := range s.Blocks {
		var gradients sparse.Matrix
		values := make([]float64, b.M)
		s.call(b, "a value", values, func() error { return b.Values(values, z) })
		s.call(b, "a gradient", nil, func() (err error) {
			if gradients, err = b.Gradients(z); slices.ContainsFunc(gradients, func(g sparse.Vector) bool { return !field.Finite(g.Entries) }) && err == nil {
				s.Fail(fmt.Errorf("a gradient of %s is %w", b.Name, field.ErrNotFinite))
			}
			return err
		})
		for k, value := range values {
			r := Row{Value: value, Equality: b.Equality, Curved: b.HessVec != nil, Owner: b.Owner, Index: len(rows) - first}
			if s.Err == nil {
				r.Vector = gradients[k].Part(0, s.N)
			}
			rows = append(rows, r)
		}
	}
	return rows
}

// Curvature returns what some rows at z, with their multipliers, add to J: the Jacobian of
// Σ multiplier·∇c, in which each ∇c has only its owner's elements. The second product is with its transpose.
func (s System) Curvature(z []float64, rows []Row, multipliers []float64) (a, aT krylov.Map) {
	if !slices.ContainsFunc(rows, func(r Row) bool { return r.Curved }) {
		none := func(dst, _ []float64) { clear(dst) }
		return none, none
	}
	weights, in, out := make([]float64, s.M()), make([]float64, s.N), make([]float64, s.N)
	for k, r := range rows {
		if r.Index >= 0 {
			weights[r.Index] = multipliers[k]
		}
	}
	product := func(dst, v []float64, transposed bool) {
		clear(dst)
		for k, r := range rows {
			if r.HessVec != nil {
				r.HessVec(r.Span(out), r.Span(v))
				floats.AddScaled(r.Span(dst), multipliers[k], r.Span(out))
			}
		}
		rest := weights
		for _, b := range s.Blocks {
			own := rest[:b.M]
			if rest = rest[b.M:]; b.HessVec == nil || !slices.ContainsFunc(own, func(w float64) bool { return w != 0 }) {
				continue
			}
			first, end := b.Owner.Range(s.NX, s.N)
			if copy(in, v); transposed {
				clear(in[:first])
				clear(in[end:])
				first, end = 0, s.N
			}
			clear(out)
			s.call(b, "a second derivative", out, func() error { return b.HessVec(out, z, own, in) })
			floats.Add(dst[first:end], out[first:end])
		}
	}
	return func(dst, v []float64) { product(dst, v, false) }, func(dst, v []float64) { product(dst, v, true) }
}
