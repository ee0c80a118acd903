package optim

import (
	"cmp"

	"gonum.org/v1/gonum/floats"
)

// GeneralSum returns the game in which each player minimises a cost of its own. Both costs are functions
// of all of z, from [FromHyperdual], [FromGradient], hvp.Compile or any other Game. The result is a
// [TwoObjective] whose f is −yCost, so λy is negative at a strict Nash point, as ever. It is nil if a cost is.
func GeneralSum(xCost, yCost Game) Game {
	if xCost == nil || yCost == nil {
		return nil
	}
	g := generalSum{xCost, yCost}
	_, xDraws := xCost.(Stochastic)
	_, yDraws := yCost.(Stochastic)
	if xDraws || yDraws {
		return stochasticSum{g}
	}
	return g
}

type generalSum struct{ x, y Game }

func (g generalSum) Dims() (nx, ny int) { return g.y.Dims() }
func (g generalSum) XObjective() Game   { return g.x }

func (g generalSum) Grad(dst, z []float64) (float64, error) {
	cost, err := g.y.Grad(dst, z)
	floats.Scale(-1, dst)
	return -cost, err
}

func (g generalSum) HessVec(dst, v []float64) error {
	err := g.y.HessVec(dst, v)
	floats.Scale(-1, dst)
	return err
}

func (g generalSum) Precision() float64         { return precisionOf(g.y) }
func (g generalSum) differences() *gradientGame { return differencesOf(g.y) }

func (g generalSum) Shapes() [][]int {
	for _, cost := range [...]Game{g.x, g.y} {
		if shaped, ok := cost.(Shaped); ok {
			return shaped.Shapes()
		}
	}
	return nil
}

type stochasticSum struct{ generalSum }

func (g stochasticSum) Draw(step, slot int) (err error) {
	for _, cost := range [...]Game{g.x, g.y} {
		if batches, ok := cost.(Stochastic); ok {
			err = cmp.Or(err, batches.Draw(step, slot))
		}
	}
	return err
}

// differencesOf returns the game from [FromGradient] that gives an objective, or nil.
func differencesOf(objective Game) *gradientGame {
	if known, ok := objective.(interface{ differences() *gradientGame }); ok {
		return known.differences()
	}
	return nil
}
