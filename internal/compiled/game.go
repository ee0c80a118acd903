// Package compiled makes a Gorgonia graph into the game that an optimizer plays.
// Packages gan and adversarial both compile theirs here.
package compiled

import (
	"cmp"
	"fmt"
	"slices"

	"gorgonia.org/gorgonia"

	"github.com/nashgan/nashgan/hvp"
	"github.com/nashgan/nashgan/internal/cpu/inplace"
	"github.com/nashgan/nashgan/optim"
)

// Game is a compiled graph, and an optim.Joint. It binds no input, so each gradient reads the inputs' nodes.
type Game struct {
	*hvp.Game
	// xLoss is nil in a zero-sum game.
	xLoss *hvp.Game
	// pair computes both losses at once. It is nil in a zero-sum game, and if an op falls back to Gorgonia.
	pair *hvp.Pair
	x, y gorgonia.Nodes
}

// New compiles the game in which y maximises loss and x minimises xLoss, or loss if that is nil.
func New(loss, xLoss *gorgonia.Node, x, y gorgonia.Nodes, options ...hvp.Option) (g Game, err error) {
	g.x, g.y = x, y
	if g.Game, err = hvp.Compile(loss, x, y, options...); err != nil || xLoss == nil {
		return g, err
	}
	if g.xLoss, err = hvp.Compile(xLoss, x, y, options...); err != nil {
		return g, fmt.Errorf("the setting XLoss, node %q: %w", xLoss.Name(), err)
	}
	// Each loss compiles by itself, so the only error can be such an op.
	g.pair, _ = hvp.CompilePair(loss, xLoss, x, y, options...)
	return g, nil
}

// XObjective returns what x minimises, or nil in a zero-sum game.
func (g Game) XObjective() optim.Game {
	if g.xLoss == nil {
		return nil
	}
	return g.xLoss
}

// Field returns what computes both losses at once, or nil.
func (g Game) Field() optim.Field {
	if g.pair == nil {
		return nil
	}
	return g.pair
}

// Residuals makes g an optim.Residual.
func (g Game) Residuals() optim.Residuals { return g.FindResiduals() }

// Resident lets the optimizer work in the arrays of the one tape that has all of ω, if there is one.
func (g Game) Resident() inplace.Field[float32] {
	switch {
	case g.pair != nil:
		return g.pair.InPlace()
	case g.xLoss == nil:
		return g.InPlace()
	}
	return nil
}

// SetParams goes to whichever has measured the batch, for the running statistics of a BatchNorm.
func (g Game) SetParams(z []float64) error {
	if g.pair != nil {
		return g.pair.SetParams(z)
	}
	return g.Game.SetParams(z)
}

// IsRandom reports whether either loss has Dropout or random nodes.
func (g Game) IsRandom() bool { return g.Game.IsRandom() || g.xLoss != nil && g.xLoss.IsRandom() }

// Redraw chooses the draws of Dropout and the random nodes, alike on every tape.
func (g Game) Redraw(step, slot int) {
	g.Game.Redraw(step, slot)
	if g.xLoss != nil {
		g.xLoss.Redraw(step, slot)
	}
	if g.pair != nil {
		g.pair.Redraw(step, slot)
	}
}

// Warnings names the weights that their player's loss doesn't depend on, and passes on hvp's own warnings.
func (g Game) Warnings() []string {
	ofX, warnings := cmp.Or(g.xLoss, g.Game), g.Game.Warnings()
	for _, warning := range ofX.Warnings() {
		if !slices.Contains(warnings, warning) {
			warnings = append(warnings, warning)
		}
	}
	for _, player := range []struct {
		name            string
		weights, unused gorgonia.Nodes
	}{{"x", g.x, ofX.Unused()}, {"y", g.y, g.Unused()}} {
		for _, n := range player.weights {
			if slices.Contains(player.unused, n) {
				warnings = append(warnings, fmt.Sprintf("%s's loss doesn't depend on its weight %q, which will never be trained; use it in the loss, or leave it out", player.name, n.Name()))
			}
		}
	}
	return warnings
}

// Diagnose gives the cause and the cure of a number that wasn't finite, or "" if it finds none.
func (g Game) Diagnose() string {
	cause := g.Game.Diagnose()
	if g.pair != nil {
		cause = cmp.Or(g.pair.Diagnose(), cause)
	}
	if cause == "" && g.xLoss != nil {
		cause = g.xLoss.Diagnose()
	}
	return cause
}
