package convex

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// mobility returns how readily a projection moves element i.
func mobility(scale []float64, i int) float64 {
	if scale == nil {
		return 1
	}
	return scale[i] * scale[i]
}

// Box is the set Lower ≤ z ≤ Upper.
type Box struct{ Lower, Upper []float64 }

// Free returns the box of all points with n elements.
func Free(n int) Box {
	return Box{slices.Repeat([]float64{math.Inf(-1)}, n), slices.Repeat([]float64{math.Inf(1)}, n)}
}

func (b Box) Dim() int { return len(b.Lower) }

func (b Box) Nearest(z, _ []float64) {
	for i, x := range z {
		z[i] = min(max(x, b.Lower[i]), b.Upper[i])
	}
}

func (b Box) Derivative(v, u, projected, _ []float64) {
	u, projected, lower, upper := u[:len(v)], projected[:len(v)], b.Lower[:len(v)], b.Upper[:len(v)]
	for i := range v {
		if u[i] != projected[i] || lower[i] == upper[i] {
			v[i] = 0
		}
	}
}

func (b Box) Active(z []float64, within float64) (active []Constraint) {
	down, up := []float64{-1}, []float64{1}
	for i, x := range z {
		if gap := x - b.Lower[i]; gap <= within {
			active = append(active, Constraint{First: i, Normal: down, Gap: gap, Equality: b.Lower[i] == b.Upper[i]})
		}
		if gap := b.Upper[i] - x; gap <= within && b.Lower[i] < b.Upper[i] {
			active = append(active, Constraint{First: i, Normal: up, Gap: gap})
		}
	}
	return active
}

func (b Box) Descent(z, g []float64) (sum float64) {
	for i, slope := range g {
		if slope > 0 {
			sum += slope * (z[i] - b.Lower[i])
		} else if slope < 0 {
			sum += slope * (z[i] - b.Upper[i])
		}
	}
	return sum
}

// Ball is the set ‖z − Centre‖ ≤ Radius, which is above 0.
type Ball struct {
	Centre []float64
	Radius float64
}

func (b Ball) Dim() int { return len(b.Centre) }

func (b Ball) Nearest(z, _ []float64) {
	if distance := floats.Distance(z, b.Centre, 2); distance > b.Radius {
		floats.Sub(z, b.Centre)
		floats.AddScaledTo(z, b.Centre, b.Radius/distance, z)
	}
}

func (b Ball) Derivative(v, u, projected, _ []float64) {
	if slices.Equal(u, projected) {
		return
	}
	outward, square := 0.0, 0.0
	for i, c := range b.Centre {
		normal := (u[i] - c) / b.Radius
		outward, square = outward+v[i]*normal, square+normal*normal
	}
	shrink, along := 1/math.Sqrt(square), outward/square/b.Radius
	for i, c := range b.Centre {
		v[i] = shrink * (v[i] - along*(u[i]-c))
	}
}

func (b Ball) Active(z []float64, within float64) []Constraint {
	distance := floats.Distance(z, b.Centre, 2)
	if distance < b.Radius-within || distance == 0 {
		return nil
	}
	// c = (‖z − centre‖² − radius²)/2.
	return []Constraint{{Normal: floats.SubTo(make([]float64, len(z)), z, b.Centre), Gap: b.Radius - distance, HessVec: func(dst, v []float64) { copy(dst, v) }}}
}

func (b Ball) Descent(z, g []float64) float64 {
	return floats.Dot(g, z) - floats.Dot(g, b.Centre) + b.Radius*floats.Norm(g, 2)
}

// HalfSpace is the set Normal·z ≤ Offset. Normal has length 1.
type HalfSpace struct {
	Normal []float64
	Offset float64
}

func (h HalfSpace) Dim() int { return len(h.Normal) }

// lower takes the shortest move that lowers Normal·v by excess.
func (h HalfSpace) lower(v, scale []float64, excess float64) {
	square := 0.0
	for i, x := range h.Normal {
		square += x * x * mobility(scale, i)
	}
	for i, x := range h.Normal {
		v[i] -= excess / square * x * mobility(scale, i)
	}
}

func (h HalfSpace) Nearest(z, scale []float64) {
	h.lower(z, scale, max(0, floats.Dot(h.Normal, z)-h.Offset))
}

func (h HalfSpace) Derivative(v, u, _, scale []float64) {
	if floats.Dot(h.Normal, u) > h.Offset {
		h.lower(v, scale, floats.Dot(h.Normal, v))
	}
}

func (h HalfSpace) Active(z []float64, within float64) []Constraint {
	if gap := h.Offset - floats.Dot(h.Normal, z); gap <= within {
		return []Constraint{{Normal: h.Normal, Gap: gap}}
	}
	return nil
}

func (h HalfSpace) Descent(_, _ []float64) float64 { return math.Inf(1) }

// Simplex is the set of probability vectors with so many elements.
type Simplex int

func (s Simplex) Dim() int { return int(s) }

// Nearest raises a level until what stands above it sums to 1 (Michelot, 1986).
func (s Simplex) Nearest(z, scale []float64) {
	if top := floats.Max(z); math.Abs(top) > 2 && scale == nil {
		floats.AddConst(-top, z) // Or the 1 would be lost in rounding.
	}
	level, excess := math.Inf(-1), 0.0
	for last := len(z) + 1; ; {
		sum, mobile, count := 0.0, 0.0, 0
		for i, x := range z {
			if w := mobility(scale, i); x > level*w {
				sum, mobile, count = sum+x, mobile+w, count+1
			}
		}
		if count >= last || count == 0 {
			break
		}
		level, excess, last = (sum-1)/mobile, (sum-1)/float64(count), count
	}
	// A level that is only rounding would wipe out tiny probabilities.
	if math.Abs(excess) < 1e-15 {
		level = 0
	}
	for i, x := range z {
		z[i] = max(0, x-level*mobility(scale, i))
	}
}

func (s Simplex) Derivative(v, _, projected, scale []float64) {
	for i, x := range projected {
		if x == 0 {
			v[i] = 0
		}
	}
	sum, mobile := floats.Sum(v), 0.0
	for i, x := range projected {
		if x != 0 {
			mobile += mobility(scale, i)
		}
	}
	for i, x := range projected {
		if x != 0 {
			v[i] -= sum / mobile * mobility(scale, i)
		}
	}
}

func (s Simplex) Active(z []float64, within float64) []Constraint {
	sumsToOne := Constraint{Normal: slices.Repeat([]float64{1}, len(z)), Gap: (1 - floats.Sum(z)) / math.Sqrt(float64(len(z))), Equality: true}
	active, down := []Constraint{sumsToOne}, []float64{-1}
	for i, x := range z {
		if x <= within {
			active = append(active, Constraint{First: i, Normal: down, Gap: x})
		}
	}
	return active
}

func (s Simplex) Descent(z, g []float64) float64 { return floats.Dot(g, z) - floats.Min(g) }

// Plane is the plane of a simplex, without its bounds.
type Plane struct{ Simplex }

func (Plane) lower(v, scale []float64, excess float64) {
	mobile := 0.0
	for i := range v {
		mobile += mobility(scale, i)
	}
	for i := range v {
		v[i] -= excess / mobile * mobility(scale, i)
	}
}

func (p Plane) Nearest(z, scale []float64) { p.lower(z, scale, floats.Sum(z)-1) }

func (p Plane) Derivative(v, _, _, scale []float64) { p.lower(v, scale, floats.Sum(v)) }
