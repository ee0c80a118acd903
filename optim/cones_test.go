package optim

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// knownRow is the constraint value + gradient·d + ½·dᵀ·hessian·d, at d from a known point.
type knownRow struct {
	gradient          []float64
	hessian           *mat.Dense
	value, multiplier float64
	equality          bool
}

// condition returns r around the centre, for variables in the given units.
func (r knownRow) condition(centre, units []float64) Condition {
	offset := func(z []float64) []float64 {
		d := floats.DivTo(make([]float64, len(z)), z, units)
		return floats.SubTo(d, d, centre)
	}
	d := Derivatives{
		Values: func(dst, z []float64) error {
			d := offset(z)
			dst[0] = r.value + floats.Dot(r.gradient, d) + floats.Dot(d, product(r.hessian, d))/2
			return nil
		},
		Jacobian: func(dst *mat.Dense, z []float64) error {
			floats.Div(floats.AddTo(dst.RawRowView(0), r.gradient, product(r.hessian, offset(z))), units)
			return nil
		},
		HessVec: func(dst, _, weights, v []float64) error {
			floats.Div(floats.ScaleTo(dst, weights[0], product(r.hessian, floats.DivTo(dst, v, units))), units)
			return nil
		},
	}
	if r.equality {
		return EqualitiesFrom(1, d)
	}
	return InequalitiesFrom(1, d)
}

// randomRows returns constraints on the n variables from first on, among all. Some are weakly active, some slack, and some repeat others.
func randomRows(rng *rand.Rand, first, n, all int) (rows []knownRow, plain bool) {
	plain = true
	for range rng.IntN(n + 1) {
		r := knownRow{gradient: make([]float64, all), hessian: mat.NewDense(all, all, nil), multiplier: 0.1 + rng.Float64()}
		copy(r.gradient[first:], normals(rng, n))
		if rng.IntN(2) == 0 {
			r.hessian.Slice(first, first+n, first, first+n).(*mat.Dense).Copy(mat.NewSymDense(n, normals(rng, n*n)))
		}
		switch rng.IntN(5) {
		case 0:
			r.equality, r.multiplier = true, rng.NormFloat64()
		case 1:
			r.multiplier, plain = 0, false
		case 2:
			r.multiplier, r.value = 0, -0.1-rng.Float64()
		}
		rows = append(rows, r)
	}
	if len(rows) == 0 || rng.IntN(3) > 0 {
		return rows, plain
	}
	// A positive combination of inequalities, or a multiple of an equality, changes nothing but the multipliers.
	a, b := rows[rng.IntN(len(rows))], rows[rng.IntN(len(rows))]
	if a.equality || b.equality {
		b = a
	}
	extra := knownRow{gradient: floats.AddScaledTo(make([]float64, all), a.gradient, 2, b.gradient), hessian: new(mat.Dense), value: a.value + 2*b.value, equality: a.equality}
	extra.hessian.Add(a.hessian, b.hessian)
	extra.hessian.Add(extra.hessian, b.hessian)
	return slices.Insert(rows, rng.IntN(len(rows)+1), extra), false
}

// lowestOnCone finds the lowest curvature of h on the critical cone, from the eigenvectors on the null space of each face.
func lowestOnCone(h mat.Matrix, rows []knownRow, first, n int) float64 {
	lowest := math.Inf(1)
	for subset := range 1 << len(rows) {
		held := mat.NewDense(len(rows)+1, n, nil)
		for k, r := range rows {
			if r.value == 0 && (r.equality || r.multiplier > 0 || subset>>k&1 == 1) {
				held.SetRow(k, r.gradient[first:][:n])
			}
		}
		var svd mat.SVD
		var v, reduced, vectors mat.Dense
		svd.Factorize(held, mat.SVDFullV)
		svd.VTo(&v)
		rank := svd.Rank(1e-10)
		if rank == n {
			continue
		}
		null := v.Slice(0, n, rank, n)
		reduced.Product(null.T(), h, null)
		var eigen mat.EigenSym
		eigen.Factorize(mat.NewSymDense(n-rank, reduced.RawMatrix().Data), true)
		eigen.VectorsTo(&vectors)
		move := product(null, mat.Col(nil, 0, &vectors))
		for _, side := range []float64{1, -1} {
			if !slices.ContainsFunc(rows, func(r knownRow) bool { return r.value == 0 && side*floats.Dot(r.gradient[first:][:n], move) > 1e-9 }) {
				lowest = min(lowest, eigen.Values(nil)[0])
			}
		}
	}
	return lowest
}

// tilted is a game plus a linear term.
type tilted struct {
	Game
	slope []float64
}

func (g tilted) Grad(dst, z []float64) (float64, error) {
	f, err := g.Game.Grad(dst, z)
	floats.Add(dst, g.slope)
	return f + floats.Dot(g.slope, z), err
}

func TestNoFalseCertificateOnRandomConstrainedCriticalPoints(t *testing.T) {
	rng, seen := rand.New(rand.NewPCG(1, 18)), map[Verdict]int{}
	for i := range 10000 {
		nx, ny := 1+rng.IntN(4), 1+rng.IntN(4)
		inner := &bowl{quadratic: randomQuadratic(rng, nx, ny, 3*rng.Float64()), centre: normals(rng, nx+ny)}
		units, slope := randomUnits(rng, nx+ny, []float64{0, 0, 6}[i%3]), make([]float64, nx+ny)
		s, plain := &Settings{MatrixFree: i%7 == 0}, true
		var lowest [2]float64
		var multipliers []float64
		for p, list := range []*[]Condition{&s.SubjectToX, &s.SubjectToY} {
			first, n := p*nx, []int{nx, ny}[p]
			rows, regular := randomRows(rng, first, n, nx+ny)
			lagrangian := inner.jacobian()
			for _, r := range rows {
				*list, multipliers = append(*list, r.condition(inner.centre, units)), append(multipliers, r.multiplier)
				floats.AddScaled(slope, float64(2*p-1)*r.multiplier, r.gradient)
				floats.AddScaled(lagrangian.RawMatrix().Data, r.multiplier, r.hessian.RawMatrix().Data)
			}
			lowest[p], plain = lowestOnCone(lagrangian.Slice(first, first+n, first, first+n), rows, first, n), plain && regular
		}
		c := ok(Check(inUnits{tilted{inner, slope}, units}, times(inner.centre, units), s))
		seen[c.Verdict]++
		right := map[Verdict]bool{
			StrictNash: min(lowest[0], lowest[1]) > 0,
			NotNash:    lowest[map[string]int{"y": 1}[c.Gainer]] < 0,
			Degenerate: !plain,
		}
		if !right[c.Verdict] {
			t.Errorf("point %d, with curvatures of %v on the cones: %v", i, lowest, c)
		}
		if plain {
			assertNear(t, "the multipliers", slices.Concat(c.Multipliers.X, c.Multipliers.Y), multipliers, 1e-6)
		}
		if plain && i%3 < 2 && !floats.EqualApprox([]float64{c.LambdaX, -c.LambdaY}, lowest[:], 1e-8) {
			t.Errorf("point %d, with curvatures of %v: %v", i, lowest, c)
		}
	}
	if t.Log(seen); min(seen[StrictNash], seen[NotNash]) < 2000 {
		t.Error("too few points got a decisive verdict")
	}
}
