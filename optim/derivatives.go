package optim

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nashgan/nashgan/internal/rng"
	"github.com/nashgan/nashgan/optim/internal/constraint"
	"github.com/nashgan/nashgan/optim/internal/difference"
	"github.com/nashgan/nashgan/optim/internal/field"
	"github.com/nashgan/nashgan/optim/internal/krylov"
)

// CheckDerivatives compares a game's Grad with differences of its f near z, and its
// HessVec with differences of Grad. It returns nil, or an error that says what is
// wrong and where. Use a z with no special values, such as zeros, that hide terms.
// It tries each variable of a game of up to 200, and random directions in a larger one.
func CheckDerivatives(g Game, z []float64) error {
	f, err := newField(g, z)
	if err == nil {
		err = checkObjective(f, field.Y, z)
	}
	if err == nil && !f.ZeroSum {
		if err = checkObjective(f, field.X, z); err != nil {
			err = fmt.Errorf("in x's own objective, %w", err)
		}
	}
	if err != nil {
		return fmt.Errorf("optim: %w", err)
	}
	return nil
}

// CheckCondition is [CheckDerivatives] for a condition with derivatives of your own, near z, of which x has nx elements.
// It tests a random weighted sum of the values as if that were a game's f, with the Jacobian for its Grad.
func CheckCondition(c Condition, nx int, z []float64) error {
	if nx < 0 || nx > len(z) || len(z) == 0 {
		return fmt.Errorf("optim: nx is %d; it must count x's elements among the point's %d", nx, len(z))
	}
	b, err := c.block("the condition", constraint.Both, nx, z)
	if err != nil {
		return fmt.Errorf("optim: %w", err)
	} else if b.M == 0 {
		return nil
	}
	g := &weightedSum{Block: b, z: slices.Clone(z), weights: make([]float64, b.M)}
	rng.New(0, rng.Solver).Normal(g.weights)
	if err := CheckDerivatives(g, z); err != nil {
		return fmt.Errorf("%w (f is a weighted sum of the condition's Values, and Grad is that of its Jacobian's rows)", err)
	}
	return nil
}

// weightedSum is a game whose f is a weighted sum of a condition's values.
type weightedSum struct {
	constraint.Block
	z, weights []float64
}

func (g *weightedSum) Dims() (nx, ny int) { return len(g.z), 0 }

func (g *weightedSum) Grad(dst, z []float64) (float64, error) {
	copy(g.z, z)
	values := make([]float64, g.M)
	err := cmp.Or(g.Values(values, z), weighedGradient(dst, &g.Block, z, g.weights))
	return floats.Dot(values, g.weights), err
}

func (g *weightedSum) HessVec(dst, v []float64) error {
	if clear(dst); g.Block.HessVec == nil {
		return nil
	}
	return g.Block.HessVec(dst, g.z, g.weights, v)
}

func checkObjective(f *field.Field, p field.Player, z []float64) error {
	const eachUpTo, directions = 200, 16
	precision, noise := f.Precision, rng.New(0, rng.Solver)
	if g := differencesOf(f.Objective[p]); g != nil {
		precision = g.precision
	}
	// Without f, symmetry is what shows that a field is a gradient. It is tried against one random vector.
	v, probe, probeProduct := f.Scratch(), f.Scratch(), f.Scratch()
	noise.Normal(probe)
	sample := func(t float64) difference.Sample {
		gradient := f.Scratch()
		value := f.Gradient(gradient, p, floats.AddScaledTo(f.Scratch(), z, t, v))
		return difference.Sample{Values: []float64{value}, Slopes: []float64{floats.Dot(gradient, v)}, Gradient: gradient}
	}
	start := sample(0)
	f.HessVec(probeProduct, p, probe)
	size := floats.Norm(start.Gradient, 2) + floats.Norm(probeProduct, 2)*(1+floats.Norm(z, math.Inf(1)))
	ray := difference.Ray{At: sample, Product: f.Scratch(), Sizes: slices.Repeat([]float64{size}, f.N), Precision: precision, ProductPrecision: f.Precision}
	// A wrong Grad spoils the differences that HessVec is compared with, so it is reported first.
	var wrongProduct error
	for i := 0; i < f.N && (f.N <= eachUpTo || i < directions); i++ {
		along := fmt.Sprintf("along element %d", i)
		if clear(v); f.N <= eachUpTo {
			v[i] = 1
		} else {
			along = "along a random direction"
			noise.Normal(v)
			krylov.Normalise(v)
		}
		length := 1 + math.Abs(floats.Dot(z, v))
		ray.ValueSizes = []float64{math.Abs(start.Values[0]) + size*length}
		for _, factor := range [...]float64{length, -1} {
			floats.Scale(factor, v)
			length = math.Copysign(length, factor)
			ray.Start = sample(0)
			f.HessVec(ray.Product, p, v)
			if f.Err != nil {
				return f.Err
			}
			switch slope, product := ray.Test(f.Status); {
			case f.Err != nil:
				return fmt.Errorf("just beside z: %w", f.Err)
			case slope != nil:
				return fmt.Errorf("the game's Grad is wrong: it gives f a slope of %.6g %s, and differences of f give %.6g; it must be plain ∇f, with no sign changed for y", slope.Claimed/length, along, slope.Measured/length)
			case product != nil && wrongProduct == nil:
				wrongProduct = fmt.Errorf("the game's HessVec is wrong: %s its element %d is %.6g, and differences of Grad give %.6g; it must overwrite dst with ∇²f·v, at the z of the last Grad", along, product.Index, product.Claimed/length, product.Measured/length)
			}
		}
		asymmetry := math.Abs(floats.Dot(probe, ray.Product) - floats.Dot(v, probeProduct))
		if wrongProduct == nil && asymmetry > 30*math.Sqrt(f.Precision)*(floats.Norm(ray.Product, 2)*floats.Norm(probe, 2)+size) {
			wrongProduct = fmt.Errorf("the game's Hessian isn't symmetric %s: HessVec is wrong, or Grad is the gradient of no function; it must be plain ∇f, with no sign changed for y", along)
		}
	}
	return wrongProduct
}
