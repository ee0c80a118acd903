package adversarial

import (
	"gorgonia.org/gorgonia"

	"github.com/nashgan/nashgan/internal/compiled"
)

// batchedGame is a game on the user's batches, which may be nil, and on the draws of the graph's random nodes.
type batchedGame struct {
	compiled.Game
	batches Batches
	inputs  gorgonia.Nodes
}

func (g batchedGame) Draw(step, slot int) error {
	g.Redraw(step, slot)
	if g.batches == nil {
		return nil
	}
	return g.batches.draw(step, slot, g.inputs)
}
