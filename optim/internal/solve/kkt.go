package solve

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nashgan/nashgan/optim/internal/constraint"
	"github.com/nashgan/nashgan/optim/internal/field"
	"github.com/nashgan/nashgan/optim/internal/krylov"
	"github.com/nashgan/nashgan/optim/internal/linear"
	"github.com/nashgan/nashgan/optim/internal/sparse"
)

// kkt is the primal-dual Newton system of the interior-point method, in scaled variables:
//
//	(J + S)·d + Nᵀ·dλ = top
//	      A·d − D·dλ  = bottom
//
// J is the Lagrangian's, S has a shift for each player, A has the rows' gradients and N their owners' parts.
// D is slack/multiplier, plus a regularisation that allows for dependent and contradictory rows.
type kkt struct {
	*solver
	memory *[3]linear.Memory
	// j multiplies by J, whose entries are nil if it is matrix-free.
	j       krylov.Map
	entries sparse.Matrix
	rows    []constraint.Row
	own     sparse.Matrix
	// norms holds the length of each gradient, and stiffness is the size of each player's rows of J.
	norms     []float64
	stiffness [2]float64

	shift    [2]float64
	diagonal []float64
	// kept lists the rows whose dλ are unknowns. Those of bounds and of slack rows are eliminated, which is stable.
	kept, eliminated []int
	// balance scales the unknowns, so that the matrix's diagonal has about size 1.
	balance []float64
	system  *linear.Solver
}

// mean returns the value of the player that owns row k, or the geometric mean of both.
func (s *kkt) mean(k int, values [2]float64) float64 {
	switch r := s.own[k]; {
	case len(r.At) == 0 && s.rows[k].Owner == constraint.Y, len(r.At) > 0 && r.At[0] >= s.NX:
		return values[field.Y]
	case len(r.At) == 0 || r.At[len(r.At)-1] < s.NX:
		return values[field.X]
	}
	return math.Sqrt(values[field.X]) * math.Sqrt(values[field.Y])
}

// penalties returns the rows' terms in p's own block of J + Nᵀ·D⁻¹·A, with weights of at most so many times J's size.
// A larger weight would drown the eigenvalues in rounding, or keep Lanczos from finding them.
func (s *kkt) penalties(p field.Player, most float64) []sparse.Border {
	first, end := s.OwnRange(p)
	borders, places := s.memory[p].Borders[:0], s.memory[p].Places[:0]
	for k, r := range s.own {
		if r = r.Part(first, end); len(r.At) > 0 {
			for _, i := range r.At {
				places = append(places, i-first)
			}
			r.At = places[len(places)-len(r.At):]
			borders = append(borders, sparse.Border{Normal: r, Gradient: r, Diagonal: max(s.diagonal[k], s.norms[k]*s.norms[k]/(most*s.stiffness[p]))})
		}
	}
	s.memory[p].Borders, s.memory[p].Places = borders, places
	return borders
}

// wrongCurvature returns how far p's own block of J + Nᵀ·D⁻¹·A is from being positive semidefinite.
// If it is so, the step leads towards a best reply.
func (s *kkt) wrongCurvature(p field.Player) float64 {
	first, end := s.OwnRange(p)
	if first == end || s.ConvexConcave {
		return 0
	}
	if !s.matrixFree {
		if shift, known := linear.Indefiniteness(s.Status, s.entries.Block(first, end), s.penalties(p, 1e8), 1e-7*s.stiffness[p], &s.memory[p]); known {
			return shift
		}
	}
	own, borders := s.BlockOf(s.j, p), s.penalties(p, 1e2)
	block := func(dst, v []float64) {
		own(dst, v)
		fold(dst, v, borders)
	}
	return max(0, -linear.LanczosLowest(s.Status, block, end-first, s.Noise, 0, 80, false).Value)
}

// fold adds the eliminated borders' part of a product with v to dst.
func fold(dst, v []float64, borders []sparse.Border) {
	for _, b := range borders {
		b.Normal.AddTo(dst, b.Gradient.Dot(v)/b.Diagonal)
	}
}

// factor prepares for solves with the present shifts and diagonal.
func (s *kkt) factor() {
	s.kept, s.eliminated = make([]int, 0, len(s.rows)), make([]int, 0, len(s.rows))
	shifts, longest := s.Scratch(), sparse.LongestFold(s.N, len(s.rows))
	s.balance = make([]float64, s.N, s.N+len(s.rows))
	for _, p := range field.Players {
		floats.AddConst(s.shift[p], s.Part(shifts, p))
		floats.AddConst(s.stiffness[p]+s.shift[p], s.Part(s.balance, p))
	}
	for k, r := range s.rows {
		if !isBound(r) && (r.Equality || s.diagonal[k]*s.mean(k, s.stiffness) < 1e-2*s.norms[k]*s.norms[k] || len(r.At) > longest && !s.matrixFree) {
			s.kept = append(s.kept, k)
			continue
		}
		s.eliminated = append(s.eliminated, k)
		for i, x := range r.Entries {
			s.balance[r.At[i]] += x * x / s.diagonal[k]
		}
	}
	for i, x := range s.balance {
		s.balance[i] = 1 / math.Sqrt(x)
	}
	for _, k := range s.kept {
		sum := s.diagonal[k]
		for i, x := range s.rows[k].Entries {
			x *= s.balance[s.rows[k].At[i]]
			sum += x * x
		}
		s.balance = append(s.balance, 1/math.Sqrt(sum))
	}
	borders := s.memory[2].Borders[:0]
	for _, k := range slices.Concat(s.kept, s.eliminated) {
		borders = append(borders, sparse.Border{Normal: s.own[k], Gradient: s.rows[k].Vector, Diagonal: s.diagonal[k]})
	}
	s.memory[2].Borders = borders
	kept, eliminated := borders[:len(s.kept)], borders[len(s.kept):]
	if !s.matrixFree {
		matrix := s.memory[2].Saddle(s.entries, shifts, kept, eliminated)
		matrix.Scale(s.balance, s.balance)
		s.system = linear.NewSparseSolver(s.Status, matrix, &s.memory[2].LU)
		return
	}
	frame, image := sparse.Saddle(make(sparse.Matrix, s.N), shifts, kept, nil), s.Scratch()
	s.system = linear.NewSolver(s.Status, linear.Scaled(func(dst, v []float64) {
		frame.Mul(dst, v)
		s.j(image, v[:s.N])
		floats.Add(dst[:s.N], image)
		fold(dst, v, eliminated)
	}, s.balance), len(s.balance), true)
}

// solve returns d and dλ. solved is false if the matrix is singular.
func (s *kkt) solve(top, bottom []float64) (d, changes []float64, solved bool) {
	rhs := append(make([]float64, 0, len(s.balance)), top...)
	for _, k := range s.eliminated {
		s.own[k].AddTo(rhs, bottom[k]/s.diagonal[k])
	}
	for _, k := range s.kept {
		rhs = append(rhs, bottom[k])
	}
	unknowns := make([]float64, len(rhs))
	left := s.system.Solve(unknowns, floats.MulTo(rhs, rhs, s.balance), 1e-8)
	floats.Mul(unknowns, s.balance)
	d, changes = unknowns[:s.N], make([]float64, len(s.rows))
	for _, k := range s.eliminated {
		changes[k] = (s.rows[k].Dot(d) - bottom[k]) / s.diagonal[k]
	}
	for i, k := range s.kept {
		changes[k] = unknowns[s.N+i]
	}
	return d, changes, left < 0.9
}
