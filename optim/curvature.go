package optim

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nashgan/nashgan/internal/rng"
	"github.com/nashgan/nashgan/optim/internal/krylov"
)

// normSlack is how far ‖J‖ may exceed its estimate.
const normSlack = 4

// denseJacobian forms J at the point of the last ω, column by column.
func denseJacobian(f *field) (*mat.Dense, error) {
	j := mat.NewDense(f.n, f.n, nil)
	unit, column := make([]float64, f.n), make([]float64, f.n)
	for i := range unit {
		unit[i] = 1
		if err := f.jacobian(column, unit); err != nil {
			return nil, err
		}
		unit[i] = 0
		j.SetCol(i, column)
	}
	return j, nil
}

// lowestEigenvalue returns that of the symmetric part of m.
func lowestEigenvalue(m mat.Matrix) (float64, error) {
	n, _ := m.Dims()
	unit := mat.Norm(m, 1)
	if n == 1 || unit == 0 {
		return m.At(0, 0), nil
	}
	// gonum panics on tiny or huge eigenvalues, so move all of them between 1 and 3.
	moved := mat.NewSymDense(n, nil)
	for r := range n {
		for k := r; k < n; k++ {
			moved.SetSym(r, k, (m.At(r, k)/unit+m.At(k, r)/unit)/2)
		}
		moved.SetSym(r, r, moved.At(r, r)+2)
	}
	var eigen mat.EigenSym
	if math.IsInf(unit, 0) || !eigen.Factorize(moved, false) {
		return 0, fmt.Errorf("the eigenvalues are %w", ErrNotFinite)
	}
	return unit * (floats.Min(eigen.Values(nil)) - 2), nil
}

// denseCurvature uses gonum's eigenvalues, which miss nothing.
func denseCurvature(f *field) (curvature, error) {
	j, err := denseJacobian(f)
	if err != nil {
		return curvature{}, err
	}
	c := curvature{lowest: [2]float64{math.Inf(1), math.Inf(1)}, norm: math.Sqrt(mat.Norm(j, 1)) * math.Sqrt(mat.Norm(j, math.Inf(1)))}
	for p, span := range [...][2]int{{0, f.nx}, {f.nx, f.n}} {
		if span[0] < span[1] {
			if c.lowest[p], err = lowestEigenvalue(j.Slice(span[0], span[1], span[0], span[1])); err != nil {
				return curvature{}, err
			}
		}
	}
	c.newton = func(d, omega []float64, floor, limit float64) (float64, error) {
		// The shortest (d, e) with J·d + floor·e = ω. Dividing by floor keeps tiny games from underflowing.
		wide, rhs := mat.NewDense(f.n, 2*f.n, nil), mat.NewVecDense(f.n, nil)
		for r := range f.n {
			for k, x := range j.RawRowView(r) {
				wide.Set(r, k, x/floor)
			}
			wide.Set(r, f.n+r, 1)
			rhs.SetVec(r, omega[r]/floor)
		}
		var both mat.VecDense
		if !finite(wide.RawMatrix().Data) || both.SolveVec(wide, rhs) != nil {
			return math.Inf(1), nil
		}
		copy(d, both.RawVector().Data)
		return both.Norm(2), nil
	}
	return c, nil
}

// lanczosCurvature needs memory in proportion to the number of variables.
func lanczosCurvature(f *field, seed uint64) (curvature, error) {
	noise, v := rng.New(seed, rng.Lanczos), make([]float64, f.n)
	c := curvature{lowest: [2]float64{math.Inf(1), math.Inf(1)}}
	for _, p := range players {
		start := f.part(v, p)
		// Most games are settled by few steps. A longer search is for a small positive eigenvalue.
		for steps := 30; len(start) > 0; steps *= 3 {
			noise.Normal(start)
			ends, err := krylov.NewLanczos(len(start), steps).Search(f.ownBlock(p), start)
			if err != nil {
				return curvature{}, err
			}
			c.lowest[p] = ends.Lowest
			if ends.Lowest <= 0 || ends.Exhausted {
				break
			}
			// The width of the spectrum is unknown too: allow for twice the highest Ritz value.
			miss := krylov.MissChance(len(start), steps, ends.Lowest/(2*ends.Highest)) + krylov.MissChance(len(start), steps, 0.25)
			if miss <= maxMissChance/2 || steps >= 270 {
				c.missChance += miss
				break
			}
		}
	}

	// Power iteration on JᵀJ.
	noise.Normal(v)
	image := make([]float64, f.n)
	for i := range 16 {
		length, product := floats.Norm(v, 2), [...]krylov.Map{f.jacobian, f.jacobianT}[i%2]
		if length == 0 {
			break
		}
		for k := range v {
			image[k] = v[k] / length
		}
		if err := product(v, image); err != nil {
			return curvature{}, err
		}
		c.norm = max(c.norm, floats.Norm(v, 2))
	}

	c.newton = func(d, omega []float64, floor, limit float64) (float64, error) {
		// CGLS squares its products, so it works on J/‖J‖ and ω/‖ω‖.
		size := floats.Norm(omega, 2)
		over := func(product krylov.Map) krylov.Map {
			return func(dst, v []float64) error {
				err := product(dst, v)
				floats.Scale(1/c.norm, dst)
				return err
			}
		}
		cgls := krylov.NewCGLS(f.n, f.n)
		cgls.Limit = limit * c.norm / size
		_, err := cgls.Solve(d, over(f.jacobian), over(f.jacobianT), floats.ScaleTo(v, 1/size, omega), 2000, 1e-10)
		floats.Scale(size/c.norm, d)
		return math.Hypot(floats.Norm(d, 2), size*floats.Norm(cgls.Residual, 2)/floor), err
	}
	return c, nil
}
