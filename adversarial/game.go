package adversarial

import (
	"fmt"

	"gorgonia.org/gorgonia"

	"github.com/nashgan/nashgan/hvp"
	"github.com/nashgan/nashgan/optim"
)

// game is the compiled graph. It binds no input, so each gradient reads the inputs' nodes.
type game struct {
	*hvp.Game
	// xLoss is nil in a zero-sum game.
	xLoss optim.Game
}

func compile(loss *gorgonia.Node, x, y gorgonia.Nodes, s *Settings) (g game, err error) {
	if g.Game, err = hvp.Compile(loss, x, y, s.Compile...); err != nil || s.XLoss == nil {
		return g, err
	}
	if g.xLoss, err = hvp.Compile(s.XLoss, x, y, s.Compile...); err != nil {
		return g, fmt.Errorf("the setting XLoss, node %q: %w", s.XLoss.Name(), err)
	}
	return g, nil
}

func (g game) XObjective() optim.Game { return g.xLoss }

// batchedGame is a game on the user's batches.
type batchedGame struct {
	game
	batches Batches
	inputs  gorgonia.Nodes
}

func (g batchedGame) Draw(step, slot int) error { return g.batches.draw(step, slot, g.inputs) }
