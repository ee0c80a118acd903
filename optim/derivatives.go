package optim

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nashgan/nashgan/internal/rng"
	"github.com/nashgan/nashgan/optim/internal/constraint"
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
	values, jacobian := make([]float64, g.M), mat.NewDense(g.M, len(z), nil)
	err := cmp.Or(g.Values(values, z), g.Jacobian(jacobian, z))
	mat.NewVecDense(len(z), dst).MulVec(jacobian.T(), mat.NewVecDense(g.M, g.weights))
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
	knowsNoValue := differencesOf(f.Objective[p]) != nil
	out := f.Scratch()
	value, err := f.Gradient(out, p, z)
	if err != nil {
		return err
	}
	gradient, noise, v := slices.Clone(out), rng.New(0, rng.Solver), f.Scratch()
	// Without f, symmetry is what shows that a field is a gradient. It is tried against one random vector.
	probe := f.Scratch()
	noise.Normal(probe)
	krylov.Normalise(probe)
	if err := f.HessVec(out, p, probe); err != nil {
		return err
	}
	probeProduct := slices.Clone(out)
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
		if _, err := f.Gradient(out, p, z); err != nil {
			return err
		}
		if err := f.HessVec(out, p, v); err != nil {
			return err
		}
		product, slope := slices.Clone(out), floats.Dot(gradient, v)
		wantSlope, wantProduct, err := bestDifferences(f, p, z, v, slope, product)
		if err != nil {
			return err
		}
		// Differences are good to about the square root of the precision, beside the sizes involved.
		share, size := 30*math.Sqrt(f.Precision), 1+floats.Norm(z, 2)
		steepness, bend := floats.Norm(gradient, 2), floats.Norm(wantProduct, 2)
		if !knowsNoValue && math.Abs(slope-wantSlope) > share*(math.Abs(wantSlope)+0.01*(steepness+bend*size+math.Abs(value)/size)) {
			return fmt.Errorf("the game's Grad is wrong: it gives f a slope of %.6g %s, and differences of f give %.6g; it must be plain ∇f, with no sign changed for y", slope, along, wantSlope)
		}
		if wrongProduct == nil && floats.Distance(product, wantProduct, 2) > share*(bend+0.01*steepness/size) {
			k := 0
			for j := range product {
				if math.Abs(product[j]-wantProduct[j]) > math.Abs(product[k]-wantProduct[k]) {
					k = j
				}
			}
			wrongProduct = fmt.Errorf("the game's HessVec is wrong: %s its element %d is %.6g, and differences of Grad give %.6g; it must overwrite dst with ∇²f·v, at the z of the last Grad", along, k, product[k], wantProduct[k])
		}
		if knowsNoValue && math.Abs(floats.Dot(probe, product)-floats.Dot(v, probeProduct)) > share*(bend+floats.Norm(probeProduct, 2)+0.01*steepness/size) {
			return fmt.Errorf("the game's Hessian isn't symmetric %s, so Grad is the gradient of no function; it must be plain ∇f, with no sign changed for y", along)
		}
	}
	return wrongProduct
}

// bestDifferences returns central differences of f and of ∇f along v. No one step
// suits every game, so of several it takes those nearest the claimed slope and product.
func bestDifferences(f *field.Field, p field.Player, z, v []float64, slope float64, product []float64) (bestSlope float64, bestProduct []float64, err error) {
	bestSlope, point, out := math.Inf(1), f.Scratch(), f.Scratch()
	for _, share := range [...]float64{1, 0.1, 10, 0.01, 100, 0.001} {
		h := share * math.Cbrt(f.Precision) * (1 + math.Abs(floats.Dot(z, v)))
		ahead, errAhead := f.Gradient(out, p, floats.AddScaledTo(point, z, h, v))
		difference := slices.Clone(out)
		behind, errBehind := f.Gradient(out, p, floats.AddScaledTo(point, z, -h, v))
		if err = cmp.Or(errAhead, errBehind); err != nil {
			continue
		}
		if s := (ahead - behind) / (2 * h); math.Abs(s-slope) < math.Abs(bestSlope-slope) {
			bestSlope = s
		}
		floats.Scale(1/(2*h), floats.SubTo(difference, difference, out))
		if bestProduct == nil || floats.Distance(difference, product, 2) < floats.Distance(bestProduct, product, 2) {
			bestProduct = difference
		}
	}
	if bestProduct == nil {
		return 0, nil, fmt.Errorf("just beside z: %w", err)
	}
	return bestSlope, bestProduct, nil
}
