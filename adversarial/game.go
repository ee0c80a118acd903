package adversarial

import (
	"cmp"
	"fmt"
	"slices"

	"gorgonia.org/gorgonia"

	"github.com/nashgan/nashgan/hvp"
	"github.com/nashgan/nashgan/internal/cpu/inplace"
	"github.com/nashgan/nashgan/optim"
)

// game is the compiled graph. It binds no input, so each gradient reads the inputs' nodes.
type game struct {
	*hvp.Game
	// xLoss is nil in a zero-sum game.
	xLoss *hvp.Game
	// pair computes both losses at once. It is nil in a zero-sum game, and if an op falls back to Gorgonia.
	pair *hvp.Pair
}

func compile(loss *gorgonia.Node, x, y gorgonia.Nodes, s *Settings) (g game, err error) {
	if g.Game, err = hvp.Compile(loss, x, y, s.Compile...); err != nil || s.XLoss == nil {
		return g, err
	}
	if g.xLoss, err = hvp.Compile(s.XLoss, x, y, s.Compile...); err != nil {
		return g, fmt.Errorf("the setting XLoss, node %q: %w", s.XLoss.Name(), err)
	}
	// Each loss compiles by itself, so the only error can be such an op.
	g.pair, _ = hvp.CompilePair(loss, s.XLoss, x, y, s.Compile...)
	return g, nil
}

func (g game) Field() optim.Field {
	if g.pair == nil {
		return nil
	}
	return g.pair
}

// Resident lets the optimizer work in the arrays of the one tape that has all of ω, if there is one.
func (g game) Resident() inplace.Field[float32] {
	switch {
	case g.pair != nil:
		return g.pair.InPlace()
	case g.xLoss == nil:
		return g.InPlace()
	}
	return nil
}

// SetParams goes to whichever has measured the batch, for the running statistics of a BatchNorm.
func (g game) SetParams(z []float64) error {
	if g.pair != nil {
		return g.pair.SetParams(z)
	}
	return g.Game.SetParams(z)
}

func (g game) XObjective() optim.Game {
	if g.xLoss == nil {
		return nil
	}
	return g.xLoss
}

// warnings names the weights that their player's loss doesn't depend on, and passes on hvp's own warnings.
func (g game) warnings(x, y gorgonia.Nodes) []string {
	ofX, warnings := cmp.Or(g.xLoss, g.Game), g.Warnings()
	for _, warning := range ofX.Warnings() {
		if !slices.Contains(warnings, warning) {
			warnings = append(warnings, warning)
		}
	}
	for _, player := range []struct {
		name            string
		weights, unused gorgonia.Nodes
	}{{"x", x, ofX.Unused()}, {"y", y, g.Unused()}} {
		for _, n := range player.weights {
			if slices.Contains(player.unused, n) {
				warnings = append(warnings, fmt.Sprintf("%s's loss doesn't depend on its weight %q, which will never be trained; use it in the loss, or leave it out", player.name, n.Name()))
			}
		}
	}
	return warnings
}

// diagnose gives the cause and the cure of a number that wasn't finite.
func (g game) diagnose() string {
	cause := g.Diagnose()
	if g.pair != nil {
		cause = g.pair.Diagnose()
	}
	if cause == "" && g.xLoss != nil {
		cause = g.xLoss.Diagnose()
	}
	return cmp.Or(cause, "check the batch for NaNs, or lower the rate if you set one")
}

// batchedGame is a game on the user's batches, which may be nil, and on the draws of the graph's random nodes.
type batchedGame struct {
	game
	batches Batches
	inputs  gorgonia.Nodes
}

func (g batchedGame) Draw(step, slot int) error {
	g.Redraw(step, slot)
	if g.xLoss != nil {
		g.xLoss.Redraw(step, slot)
	}
	if g.pair != nil {
		g.pair.Redraw(step, slot)
	}
	if g.batches == nil {
		return nil
	}
	return g.batches.draw(step, slot, g.inputs)
}
