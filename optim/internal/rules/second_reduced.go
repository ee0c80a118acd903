package rules

import (
	"gonum.org/v1/gonum/floats"

	"github.com/nashgan/nashgan/internal/cpu/simd"
	"github.com/nashgan/nashgan/optim/internal/field"
	"github.com/nashgan/nashgan/optim/internal/krylov"
	"github.com/nashgan/nashgan/optim/internal/precondition"
)

// reducedSystem solves (I + Rᵀ·J·R)·u = b, where J may lack a player's own block. That player's rows then
// give its part of u from the other's, and only the other's Schur complement is left to iterate on.
type reducedSystem struct {
	field   *field.Field
	leftOut [2]bool
	// blocks are the players' own in Rᵀ·J·R.
	blocks [2]krylov.Map
	whole  krylov.Map
	// cross[p] is the block of Rᵀ·J·R with p's rows and the other's columns, and schur[p] the system that is left for p.
	cross, schur [2]krylov.Map
	// With one objective the Schur complement is symmetric, and GMRES is CG's minimal-residual form. It takes most iterations.
	solver    *krylov.GMRES
	most      int
	rhs, work []float64
}

func newReducedSystem(e *Env, iterations int) *reducedSystem {
	f := e.field
	s := &reducedSystem{
		field: f, solver: krylov.NewFullGMRES(f.N, iterations), most: iterations,
		rhs: f.Scratch(), work: f.Scratch(),
	}
	turned := f.Scratch()
	s.blocks = preconditionedBlocks(f, [2]precondition.Root{e.preconditioners[field.X].Root, e.preconditioners[field.Y].Root}, turned)
	s.whole = func(dst, v []float64) {
		e.timesRoot(turned, v)
		f.Jacobian(dst, turned)
		e.timesRootT(dst, dst)
		floats.Add(dst, v)
	}
	for _, p := range field.Players {
		other, block := 1-p, f.CrossBlock(p)
		s.cross[p] = func(dst, v []float64) {
			e.preconditioners[other].Times(turned[:len(v)], v)
			block(dst, turned[:len(v)])
			e.preconditioners[p].TimesT(dst, dst)
		}
		s.schur[p] = func(dst, v []float64) {
			s.cross[other](f.Part(s.work, other), v)
			s.cross[p](dst, f.Part(s.work, other))
			simd.Combine(dst, 1, v, -1, dst)
			if own := f.Part(s.work, p); !s.leftOut[p] {
				s.blocks[p](own, v)
				floats.Add(dst, own)
			}
		}
	}
	return s
}

// solve takes a b of length 1. It returns the length of the residual.
func (s *reducedSystem) solve(u, b []float64, tolerance float64) (iterations int, residual float64) {
	f, p := s.field, field.X
	switch {
	case !s.leftOut[field.X] && !s.leftOut[field.Y]:
		return s.iterate(u, s.whole, b, tolerance)
	case !s.leftOut[field.Y]:
		p = field.Y
	}
	own, other, rhs := f.Part(u, p), f.Part(u, 1-p), f.Part(s.rhs, p)
	s.cross[p](rhs, f.Part(b, 1-p))
	simd.Combine(rhs, 1, f.Part(b, p), -1, rhs)
	iterations, residual = s.iterate(own, s.schur[p], rhs, tolerance)
	s.cross[1-p](other, own)
	simd.Combine(other, 1, f.Part(b, 1-p), -1, other)
	return iterations, residual
}

func (s *reducedSystem) iterate(u []float64, a krylov.Map, rhs []float64, tolerance float64) (iterations int, residual float64) {
	size := krylov.Norm(rhs)
	left := s.solver.Solve(u, a, rhs, s.most, min(0.5, tolerance/size))
	return s.solver.Products, left * size
}
