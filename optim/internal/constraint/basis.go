package constraint

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nashgan/nashgan/optim/internal/field"
	"github.com/nashgan/nashgan/optim/internal/krylov"
	"github.com/nashgan/nashgan/optim/internal/sparse"
)

const (
	// rankTolerance is the share of a gradient that must be new for its row to count as independent.
	rankTolerance = 1e-8
	// orderFrom is the number of rows from which a fill-reducing order pays.
	orderFrom = 32
)

// Basis is the QR factorisation of the gradients of some rows, by Givens rotations (George and Heath, 1980), which finds
// the dependent rows as it goes (Heath, 1982). Q is kept as its rotations, so a chain of dynamics costs linear time.
// A bound only fixes its variable. P below is the projection onto the rows' null space.
type Basis struct {
	Rows []Row
	// Dependent marks the rows that add nothing to the others. Their multipliers are 0. Bounds and the first row take precedence.
	Dependent []bool
	// Rank counts the other rows.
	Rank int

	// bounds lists the independent rows with one element, and order the longer rows, as the columns of R.
	bounds, order []int
	// triangle has R's rows. That of a dependent column is empty.
	triangle  []line
	rotations []rotation
	lengths   []float64
}

// line is a row of the gradients' matrix, on its way to being one of R. It starts as that of the variable slot.
type line struct {
	sparse.Vector
	slot int
}

type rotation struct {
	a, b     int
	cos, sin float64
}

// NewBasis factorises rows on n variables. Once the status has stopped, the rows that are left count as dependent.
func NewBasis(status *field.Status, rows []Row, n int) *Basis {
	b := &Basis{Rows: rows, Dependent: make([]bool, len(rows))}
	if len(rows) == 0 {
		return b
	}
	free := slices.Repeat([]float64{1}, n)
	for k, r := range rows {
		if len(r.At) != 1 {
			b.order = append(b.order, k)
		} else if b.Dependent[k] = free[r.At[0]] == 0; !b.Dependent[k] {
			b.bounds, free[r.At[0]] = append(b.bounds, k), 0
		}
	}
	if b.Rank = len(b.bounds); len(b.order) > 0 {
		b.reorder(free)
		b.factorise(status, free)
	}
	return b
}

// gradients returns those of the longer rows, with zeros for the variables that aren't free.
func (b *Basis) gradients(free []float64) sparse.Matrix {
	columns := make(sparse.Matrix, len(b.order))
	for j, k := range b.order {
		columns[j] = b.Rows[k].Vector
	}
	return columns.Scaled(free, nil)
}

func (b *Basis) reorder(free []float64) {
	if len(b.order) < orderFrom {
		return
	}
	cliques := make([][]int, len(free))
	for i, l := range b.gradients(free).Transposed(len(free)) {
		if free[i] != 0 {
			cliques[i] = l.At
		}
	}
	order, _ := sparse.MinimumDegree(len(b.order), cliques)
	given := slices.Clone(b.order)
	for j, k := range slices.DeleteFunc(order, func(k int) bool { return k == 0 }) {
		b.order[j+1] = given[k]
	}
}

func (b *Basis) factorise(status *field.Status, free []float64) {
	columns := b.gradients(free)
	lines, spare := columns.Transposed(len(free)), new([2]sparse.Vector)
	b.triangle, b.lengths = make([]line, len(columns)), make([]float64, len(columns))
	stopped, polled := false, 0
	for j, column := range columns {
		for p, i := range column.At {
			if len(b.rotations) > polled+256 {
				stopped, polled = status.Stopped(), len(b.rotations)
			}
			if column.Entries[p] != 0 && !stopped {
				b.absorb(line{lines[i], i}, spare)
				lines[i] = sparse.Vector{}
			}
		}
		if stopped {
			b.Dependent[b.order[j]], b.triangle[j] = true, line{}
			continue
		}
		size := floats.Norm(column.Entries, 2)
		if r := b.Rows[b.order[j]]; r.Curved {
			// What the fixed variables leave of a computed gradient may be only rounding.
			size = floats.Norm(r.Entries, 2)
		}
		l := b.triangle[j]
		if len(l.At) > 0 && math.Abs(l.Entries[0]) > rankTolerance*size {
			b.Rank++
			continue
		}
		b.Dependent[b.order[j]], b.triangle[j] = true, line{}
		b.absorb(line{l.Part(j+1, len(columns)), l.slot}, spare)
	}
}

// absorb rotates l into the triangle, until it finds an empty row or nothing is left of it.
func (b *Basis) absorb(l line, spare *[2]sparse.Vector) {
	for turn := 0; ; turn++ {
		if l.Vector = l.Part(0, len(b.triangle)); len(l.At) == 0 {
			return
		}
		top := &b.triangle[l.At[0]]
		if len(top.At) == 0 {
			top.At, top.Entries, top.slot = slices.Clone(l.At), slices.Clone(l.Entries), l.slot
			return
		}
		if !slices.Equal(top.At, l.At) {
			l.Vector = align(&top.Vector, l.Vector, &spare[turn%2])
		} else {
			turn--
		}
		length := math.Hypot(top.Entries[0], l.Entries[0])
		cos, sin := top.Entries[0]/length, l.Entries[0]/length
		for p, x := range top.Entries {
			top.Entries[p], l.Entries[p] = cos*x+sin*l.Entries[p], cos*l.Entries[p]-sin*x
		}
		l.Entries[0], b.rotations = 0, append(b.rotations, rotation{top.slot, l.slot, cos, sin})
	}
}

// align gives top the places of v too, and returns v with those places, in the memory of spare.
func align(top *sparse.Vector, v sparse.Vector, spare *sparse.Vector) sparse.Vector {
	for p, i := range v.At {
		if p >= len(top.At) || top.At[p] != i {
			if q, found := slices.BinarySearch(top.At, i); !found {
				top.At, top.Entries = slices.Insert(top.At, q, i), slices.Insert(top.Entries, q, 0)
			}
		}
	}
	spare.At, spare.Entries = append(spare.At[:0], top.At...), spare.Entries[:0]
	for _, i := range top.At {
		x := 0.0
		if len(v.At) > 0 && v.At[0] == i {
			x, v.At, v.Entries = v.Entries[0], v.At[1:], v.Entries[1:]
		}
		spare.Entries = append(spare.Entries, x)
	}
	return *spare
}

// Project turns v into P·v. It leaves in lengths what it took away along each column of Q.
func (b *Basis) Project(v []float64) {
	for _, r := range b.rotations {
		v[r.a], v[r.b] = r.cos*v[r.a]+r.sin*v[r.b], r.cos*v[r.b]-r.sin*v[r.a]
	}
	for j, l := range b.triangle {
		if b.lengths[j] = 0; len(l.At) > 0 {
			b.lengths[j], v[l.slot] = v[l.slot], 0
		}
	}
	b.rotateBack(v)
	for _, k := range b.bounds {
		v[b.Rows[k].At[0]] = 0
	}
}

func (b *Basis) rotateBack(v []float64) {
	for _, r := range slices.Backward(b.rotations) {
		v[r.a], v[r.b] = r.cos*v[r.a]-r.sin*v[r.b], r.cos*v[r.b]+r.sin*v[r.a]
	}
}

// Fit turns v into P·v, and writes the weights of the gradients that make up the rest of it.
func (b *Basis) Fit(v, weights []float64) {
	clear(weights)
	if b.Rank == 0 {
		return
	}
	left := slices.Clone(v)
	b.Project(v)
	for j, l := range slices.Backward(b.triangle) {
		if len(l.At) == 0 {
			continue
		}
		length := b.lengths[j]
		b.lengths[j] = 0
		b.lengths[j] = (length - l.Dot(b.lengths)) / l.Entries[0]
		weights[b.order[j]] = b.lengths[j]
		b.Rows[b.order[j]].AddTo(left, -b.lengths[j])
	}
	for _, k := range b.bounds {
		weights[k] = left[b.Rows[k].At[0]] / b.Rows[k].Entries[0]
	}
}

// Lift writes the shortest move that changes each independent row by its element of changes.
func (b *Basis) Lift(dst, changes []float64) {
	clear(dst)
	for _, k := range b.bounds {
		dst[b.Rows[k].At[0]] = changes[k] / b.Rows[k].Entries[0]
	}
	for j, k := range b.order {
		b.lengths[j] = changes[k] - b.Rows[k].Dot(dst)
	}
	for j, l := range b.triangle {
		if len(l.At) > 0 {
			dst[l.slot] = b.lengths[j] / l.Entries[0]
			l.AddTo(b.lengths, -dst[l.slot])
		}
	}
	b.rotateBack(dst)
}

// Borders returns the independent rows, for a saddle-point system on their null space.
func (b *Basis) Borders() []sparse.Border {
	borders := make([]sparse.Border, 0, b.Rank)
	for k, r := range b.Rows {
		if !b.Dependent[k] {
			unit := sparse.Vector{At: r.At, Entries: slices.Clone(r.Entries)}
			krylov.Normalise(unit.Entries)
			borders = append(borders, sparse.Border{Normal: unit, Gradient: unit})
		}
	}
	return borders
}

// Restrict returns P·a·P + outside·(I − P), for n variables.
func (b *Basis) Restrict(a krylov.Map, n int, outside float64) krylov.Map {
	if b.Rank == 0 {
		return a
	}
	along := make([]float64, n)
	return func(dst, v []float64) {
		copy(along, v)
		b.Project(along)
		a(dst, along)
		b.Project(dst)
		for i := range dst {
			dst[i] += outside * (v[i] - along[i])
		}
	}
}
