package optim

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"runtime"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/num/hyperdual"

	"github.com/nashgan/nashgan/optim/internal/constraint"
	"github.com/nashgan/nashgan/optim/internal/field"
	"github.com/nashgan/nashgan/optim/internal/krylov"
	"github.com/nashgan/nashgan/optim/internal/linear"
	"github.com/nashgan/nashgan/optim/internal/sparse"
)

// Condition is a group of smooth constraints, for Settings.SubjectToX, SubjectToY or SubjectTo.
// Unlike a [Set] it need not be convex, and the start need not meet it. [SolveMany] calls its functions from several goroutines.
type Condition struct {
	m        int
	equality bool
	// bind fills in b's functions for one search, or says why it can't.
	bind func(b *constraint.Block, nx int, z []float64) error
}

// Equalities returns the m constraints c = 0. c writes m values to dst, and must compute with hyper-dual numbers throughout.
func Equalities(m int, c func(dst, x, y []hyperdual.Number)) Condition {
	return Condition{m: m, equality: true, bind: hyperdualFunc(c).bind}
}

// Inequalities returns the m constraints c ≤ 0, with a c like that of [Equalities].
func Inequalities(m int, c func(dst, x, y []hyperdual.Number)) Condition {
	return Condition{m: m, bind: hyperdualFunc(c).bind}
}

// LinearEqualities returns the constraints a·v = b, on copies of a and b. v is the variables of the
// player whose constraints they are, or all of z if a has a column for each element of that.
// A large a should be a [Sparse], or any other mat.NonZeroDoer.
func LinearEqualities(a mat.Matrix, b []float64) Condition {
	c := LinearInequalities(a, b)
	c.equality = true
	return c
}

// LinearInequalities returns the constraints a·v ≤ b, with the v of [LinearEqualities].
func LinearInequalities(a mat.Matrix, b []float64) Condition {
	rows, cols := 0, 0
	if a != nil {
		rows, cols = a.Dims()
	}
	if rows != len(b) || cols == 0 {
		return Condition{bind: func(*constraint.Block, int, []float64) error {
			return fmt.Errorf("the matrix is %d×%d, and has %d right-hand sides; give one for each row, and at least one row", rows, cols, len(b))
		}}
	}
	matrix, b := rowsOf(a), slices.Clone(b)
	return Condition{m: rows, bind: func(block *constraint.Block, nx int, z []float64) error {
		first, end := block.Owner.Range(nx, len(z))
		if cols == len(z) {
			first, end = 0, len(z)
		} else if cols != end-first {
			return fmt.Errorf("the matrix has %d columns; it needs %d, one for each variable that it constrains, or %d for all of z", cols, end-first, len(z))
		}
		block.Values = func(dst, z []float64) error {
			for k := range dst {
				dst[k] = matrix[k].Dot(z[first:end]) - b[k]
			}
			return nil
		}
		gradients := make(sparse.Matrix, rows)
		for k, row := range matrix {
			gradients[k] = row.Moved(first)
		}
		block.Gradients = func([]float64) (sparse.Matrix, error) { return gradients, nil }
		return nil
	}}
}

// Derivatives gives m constraint functions of z = (x, y) with derivatives of your own. Each dst holds zeros
// when it is called. Test them with [CheckCondition].
type Derivatives struct {
	// Values writes the m values.
	Values func(dst, z []float64) error
	// Jacobian writes their gradients by all of z, as the m rows of dst.
	Jacobian func(dst *mat.Dense, z []float64) error
	// SparseJacobian does the same in its place, for a large game.
	SparseJacobian func(dst *Sparse, z []float64) error
	// HessVec writes Σ weights[k]·∇²c[k]·v. If it is nil, differences of the Jacobian stand in.
	HessVec func(dst, z, weights, v []float64) error
}

// EqualitiesFrom returns the m constraints c = 0 of d.
func EqualitiesFrom(m int, d Derivatives) Condition {
	return Condition{m: m, equality: true, bind: d.bind}
}

// InequalitiesFrom returns the m constraints c ≤ 0 of d.
func InequalitiesFrom(m int, d Derivatives) Condition {
	return Condition{m: m, bind: d.bind}
}

func (d Derivatives) bind(b *constraint.Block, _ int, z []float64) error {
	if d.Values == nil || (d.Jacobian == nil) == (d.SparseJacobian == nil) {
		return errors.New("its Derivatives need Values and a Jacobian, dense or sparse but not both")
	}
	m, n := b.M, len(z)
	b.Values = func(dst, z []float64) (err error) {
		defer blameLength(m, &err)
		return d.Values(dst, z)
	}
	var dense *mat.Dense
	entries := NewSparse(m, n)
	b.Gradients = func(z []float64) (_ sparse.Matrix, err error) {
		defer blameLength(m, &err)
		if d.SparseJacobian != nil {
			for _, row := range entries.rows {
				clear(row.Entries)
			}
			err = d.SparseJacobian(entries, z)
			return entries.rows.WithoutZeros(), err
		}
		if dense == nil {
			dense = mat.NewDense(m, n, nil)
		}
		dense.Zero()
		err = d.Jacobian(dense, z)
		return rowsOf(dense), err
	}
	b.HessVec = func(dst, z, weights, v []float64) (err error) {
		defer blameLength(m, &err)
		return d.HessVec(dst, z, weights, v)
	}
	if d.HessVec == nil {
		takeDifferences(b)
	}
	if m == 0 {
		return nil
	}
	values := slices.Repeat([]float64{unwritten}, m)
	gradients, err := b.Gradients(z)
	if errors.Join(err, b.Values(values, z)) != nil {
		return nil // The search meets the error again, if its own start has it too.
	}
	for k, value := range values {
		if isUnwritten(value) && len(gradients[k].At) == 0 {
			return tooFewValues(k, m)
		}
	}
	return nil
}

// takeDifferences gives b differences of its Jacobian for second derivatives.
func takeDifferences(b *constraint.Block) {
	b.Differences = true
	b.HessVec = func(dst, z, weights, v []float64) error {
		g := newGradientGame(len(z), 0, doublePrecision, func(dst, z []float64) (float64, error) { return 0, weighedGradient(dst, b, z, weights) })
		_, err := g.Grad(dst, z)
		return cmp.Or(err, g.HessVec(dst, v))
	}
}

// weighedGradient writes Σ weights[k]·∇c[k].
func weighedGradient(dst []float64, b *constraint.Block, z, weights []float64) error {
	gradients, err := b.Gradients(z)
	if err == nil {
		gradients.Mul(dst, weights)
	}
	return err
}

// unwritten marks the elements of a dst that a function hasn't set. It is −0, so it does no harm to one that adds to them.
var unwritten = math.Copysign(0, -1)

func isUnwritten(x float64) bool { return x == 0 && math.Signbit(x) }

func tooFewValues(k, m int) error {
	return fmt.Errorf("its function doesn't write dst[%d], though its length m is %d; give the number of values that it writes", k, m)
}

// blameLength turns a panic about an index, in a user's constraint function, into an error.
func blameLength(m int, err *error) {
	cause := recover()
	_, fromGo := cause.(runtime.Error)
	_, fromGonum := cause.(mat.Error)
	if fromGonum || fromGo && strings.Contains(fmt.Sprint(cause), "range") {
		*err = fmt.Errorf("its function failed with %q; check that it writes as many values as its length m, which is %d, and reads only the game's variables", cause, m)
	} else if cause != nil {
		panic(cause)
	}
}

type hyperdualFunc func(dst, x, y []hyperdual.Number)

func (c hyperdualFunc) bind(b *constraint.Block, nx int, z []float64) error {
	if c == nil {
		return errors.New("its function is nil")
	}
	var args arguments
	values := make([]hyperdual.Number, b.M)
	// call leaves c in values, for the given arguments.
	call := func(x, y []hyperdual.Number, fill hyperdual.Number) (err error) {
		defer blameLength(len(values), &err)
		for k := range values {
			values[k] = fill
		}
		c(values, x, y)
		return nil
	}
	seeded := func(first, end int, slope float64) error {
		x, y := args.seeded(nx, first, end, slope)
		return call(x, y, hyperdual.Number{})
	}
	reads := func(v hyperdual.Number) bool { return v.E1mag != 0 || v.E1E2mag != 0 }
	pattern := &linear.Sparsity{Precision: doublePrecision}
	// derivatives returns one part of c's derivatives by each element. A NaN slope shows what c reads at all.
	derivatives := func(z, v []float64, part func(hyperdual.Number) float64) (columns sparse.Matrix, err error) {
		args.moveTo(z, v)
		along := func(factor float64, part func(hyperdual.Number) float64) krylov.Map {
			return func(dst, slopes []float64) {
				x, y := args.seeded(nx, 0, 0, 0)
				for i, slope := range slopes {
					if slope != 0 {
						args.given[i].E1mag = factor * slope
					}
				}
				err = cmp.Or(err, call(x, y, hyperdual.Number{}))
				for k, value := range values {
					dst[k] = part(value)
				}
			}
		}
		reach := along(math.NaN(), func(v hyperdual.Number) float64 { return v.E1mag + v.E1E2mag })
		if columns = pattern.Form(along(1, part), nil, reach, b.M, len(z)); columns != nil {
			return columns, err
		}
		built := sparse.NewBuilder(b.M, len(z))
		for _, own := range [...][2]int{{0, nx}, {nx, len(z)}} {
			err = cmp.Or(err, seeded(own[0], own[1], math.NaN()))
			read := slices.ContainsFunc(values, reads)
			for i := own[0]; i < own[1]; i++ {
				if read && err == nil {
					err = seeded(i, i+1, 1)
					for k, value := range values {
						if x := part(value); x != 0 {
							built.Add(k, x)
						}
					}
				}
				built.EndColumn()
			}
		}
		return built.Matrix, err
	}
	b.Values = func(dst, z []float64) error {
		args.moveTo(z, nil)
		err := seeded(0, 0, 0)
		for k, value := range values {
			dst[k] = value.Real
		}
		return err
	}
	b.Gradients = func(z []float64) (sparse.Matrix, error) {
		columns, err := derivatives(z, nil, func(v hyperdual.Number) float64 { return v.E1mag })
		return columns.Transposed(b.M), err
	}
	b.HessVec = func(dst, z, weights, v []float64) error {
		columns, err := derivatives(z, v, func(v hyperdual.Number) float64 { return v.E1E2mag })
		for i, column := range columns {
			for p, k := range column.At {
				if weights[k] != 0 {
					dst[i] += weights[k] * column.Entries[p]
				}
			}
		}
		return err
	}

	// With a slope in every variable, no value that is computed from them is −0 in all its parts.
	args.moveTo(z, floats.Span(make([]float64, len(z)+1), 1, math.E)[1:])
	x, y := args.seeded(nx, 0, len(z), 1)
	if err := call(x, y, hyperdual.Number{Real: unwritten, E1mag: unwritten, E2mag: unwritten, E1E2mag: unwritten}); err != nil {
		return err
	}
	for k, v := range values {
		if isUnwritten(v.Real) && isUnwritten(v.E1mag) && isUnwritten(v.E2mag) && isUnwritten(v.E1E2mag) {
			return tooFewValues(k, b.M)
		}
	}
	return nil
}

// block returns c for one search, in a game whose x has nx of z's elements.
func (c Condition) block(name string, owner constraint.Owner, nx int, z []float64) (b constraint.Block, err error) {
	b = constraint.Block{Name: name, M: c.m, Equality: c.equality, Owner: owner}
	switch {
	case c.bind == nil:
		err = errors.New("it is the zero Condition; make one with Equalities or Inequalities")
	case c.m < 0:
		err = fmt.Errorf("its length m is %d; give the number of values that it writes", c.m)
	default:
		err = c.bind(&b, nx, z)
	}
	if err != nil {
		return b, fmt.Errorf("%s: %w", name, err)
	}
	return b, nil
}

// conditions returns the system of all that s is subject to.
func (s *Settings) conditions(f *field.Field, z []float64) (constraint.System, error) {
	system := constraint.System{Status: f.Status, NX: f.NX, N: f.N}
	for owner, list := range [...][]Condition{constraint.X: s.SubjectToX, constraint.Y: s.SubjectToY, constraint.Both: s.SubjectTo} {
		for i, c := range list {
			name := fmt.Sprintf("the condition %s[%d]", [...]string{"SubjectToX", "SubjectToY", "SubjectTo"}[owner], i)
			b, err := c.block(name, constraint.Owner(owner), f.NX, z)
			if err != nil {
				return system, err
			}
			if b.M > 0 {
				system.Blocks = append(system.Blocks, b)
			}
		}
	}
	return system, nil
}
