package solve

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nashgan/nashgan/optim/internal/certify"
	"github.com/nashgan/nashgan/optim/internal/convex"
	"github.com/nashgan/nashgan/optim/internal/field"
	"github.com/nashgan/nashgan/optim/internal/linear"
	"github.com/nashgan/nashgan/optim/internal/sparse"
)

// This file is the last resort for a quadratic game on boxes and simplices, such as a bimatrix game. That always has
// a critical point, but unless it is monotone no local method need find one.

const (
	// pivotLimit is the most variables for which that is tried.
	pivotLimit = 512
	// walks among the corners are cheap. The last paths of them go on by Lemke's method.
	walks, paths = 64, 12
)

// polytope is such a game. Its Set is a product of simplices, if a box is taken for one of segments.
type polytope struct {
	*solver
	// corners has the vertices of each simplex.
	corners [][]sparse.Vector
	// ω(z) is offset + j·z.
	j      sparse.Matrix
	offset []float64
}

// pivot looks for a better end to a search that has stopped so. It leaves z where it is if it finds none.
func (s *solver) pivot(stop Stop) Stop {
	if s.N > pivotLimit || s.MatrixFree || s.Set == nil || len(s.Conditions.Blocks) > 0 {
		return stop
	}
	g := &polytope{solver: s, corners: cornersOf(s.Set)}
	if g.corners == nil || s.Catch(field.ErrNotFinite, g.linearise) != nil || g.j == nil {
		return stop
	}
	best, certificate, degenerates := slices.Clone(s.z), s.judge(), 0
	for try := 0; try < walks && s.Err == nil && degenerates < maxDeadEnds; try++ {
		corner, rests := g.walk()
		if s.trial = g.point(corner); !rests && (try < walks-paths || !g.follow(corner)) {
			continue
		}
		var c certify.Certificate
		s.Catch(field.ErrNotFinite, func() {
			s.evaluate()
			s.accept()
			c = s.judge()
		})
		if s.accepts(c) {
			return Solved
		} else if c.Verdict == certify.Degenerate && !certify.HasWrongCurvature(c) {
			best, certificate, degenerates, stop = slices.Clone(s.z), c, degenerates+1, Exhausted
		}
	}
	s.z, s.certificate = best, &certificate
	return stop
}

// cornersOf returns nil if the set isn't made of simplices and finite boxes.
func cornersOf(set convex.Set) (corners [][]sparse.Vector) {
	at := func(i int, x float64) sparse.Vector { return sparse.Vector{At: []int{i}, Entries: []float64{x}} }
	for _, f := range set {
		switch shape := f.Factor.(type) {
		case convex.Box:
			if !field.Finite(shape.Lower) || !field.Finite(shape.Upper) {
				return nil
			}
			for i, lower := range shape.Lower {
				corners = append(corners, []sparse.Vector{at(f.First+i, lower), at(f.First+i, shape.Upper[i])})
			}
		case convex.Simplex:
			var own []sparse.Vector
			for i := f.First; i < f.End; i++ {
				own = append(own, at(i, 1))
			}
			corners = append(corners, own)
		default:
			return nil
		}
	}
	return corners
}

// linearise sets j and offset, unless ω at a random corner shows that the game isn't quadratic.
func (g *polytope) linearise() {
	jacobian := linear.NewMatrix(g.N, g.Sparsity, pivotLimit)
	g.elsewhere = true
	g.revisit()
	jacobian.Set(g.Jacobian, g.JacobianT)
	jacobian.Mul(g.work, g.z)
	g.j, g.offset = jacobian.Entries, floats.SubTo(g.Scratch(), g.omegaAtZ, g.work)
	g.trial = g.point(g.randomCorner())
	g.evaluate()
	if floats.Distance(g.omega(g.trial), g.omegaAtTrial, 2) > g.Tolerance*(floats.Norm(g.omegaAtTrial, 2)+floats.Norm(g.work, 2)) {
		g.j = nil
	}
}

func (g *polytope) omega(z []float64) []float64 {
	omega := g.Scratch()
	g.j.Mul(omega, z)
	return floats.AddTo(omega, omega, g.offset)
}

// randomCorner returns a vertex of each simplex.
func (g *polytope) randomCorner() (corner []int) {
	for _, vertices := range g.corners {
		corner = append(corner, g.Noise.IntN(len(vertices)))
	}
	return corner
}

func (g *polytope) point(corner []int) []float64 {
	z := g.Scratch()
	for k, vertex := range corner {
		g.corners[k][vertex].AddTo(z, 1)
	}
	return z
}

// walk goes from a random corner, each time in a random simplex to the vertex that ω favours. rests means that the last corner is critical.
func (g *polytope) walk() (corner []int, rests bool) {
	corner = g.randomCorner()
	omega := g.omega(g.point(corner))
	for range 16 * len(corner) {
		var moves [][2]int
		for k, vertices := range g.corners {
			best := corner[k]
			for i, vertex := range vertices {
				if vertex.Dot(omega) < vertices[best].Dot(omega) {
					best = i
				}
			}
			if best != corner[k] {
				moves = append(moves, [2]int{k, best})
			}
		}
		if moves == nil {
			return corner, true
		}
		move := moves[g.Noise.IntN(len(moves))]
		g.addEdge(omega, g.corners[move[0]][corner[move[0]]], g.corners[move[0]][move[1]])
		corner[move[0]] = move[1]
	}
	return corner, false
}

// addEdge adds to dst what a move from one vertex to another does to ω.
func (g *polytope) addEdge(dst []float64, from, to sparse.Vector) {
	g.j[from.At[0]].AddTo(dst, -from.Entries[0])
	g.j[to.At[0]].AddTo(dst, to.Entries[0])
}

// follow moves the trial point from the corner to a critical point. That is a linear complementarity problem in the
// shares u of the corner's edges, and a multiplier for each simplex's Σu ≤ 1. Since u is bounded, Lemke's path must end.
func (g *polytope) follow(corner []int) (found bool) {
	type edge struct {
		simplex  int
		from, to sparse.Vector
	}
	var edges []edge
	for k, vertices := range g.corners {
		for i, vertex := range vertices {
			if i != corner[k] {
				edges = append(edges, edge{k, vertices[corner[k]], vertex})
			}
		}
	}
	n := len(edges) + len(corner)
	m, q, cover := mat.NewDense(n, n, nil), slices.Repeat([]float64{1}, n), make([]float64, n)
	omega, sizes := g.omega(g.trial), slices.Repeat([]float64{leastSize}, len(corner))
	for c, moved := range edges {
		clear(g.work)
		g.addEdge(g.work, moved.from, moved.to)
		q[c], cover[c] = moved.to.Dot(omega)-moved.from.Dot(omega), 1+g.Noise.Float64()
		for r, e := range edges {
			m.Set(r, c, e.to.Dot(g.work)-e.from.Dot(g.work))
			sizes[e.simplex] = max(sizes[e.simplex], math.Abs(m.At(r, c)))
		}
		sizes[moved.simplex] = max(sizes[moved.simplex], math.Abs(q[c]))
	}
	for r, e := range edges {
		floats.Scale(1/sizes[e.simplex], m.RawRowView(r))
		q[r] /= sizes[e.simplex]
		m.Set(r, len(edges)+e.simplex, 1)
		m.Set(len(edges)+e.simplex, r, -1)
	}
	shares := linear.Lemke(g.Status, m, q, cover, g.Noise)
	for r, e := range edges[:min(len(edges), len(shares))] {
		e.from.AddTo(g.trial, -shares[r])
		e.to.AddTo(g.trial, shares[r])
	}
	g.Set.Project(g.trial)
	return shares != nil
}
