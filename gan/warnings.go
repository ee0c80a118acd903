package gan

import "fmt"

// Warnings returns what is probably a mistake in a net from a Builder, but doesn't stop the training.
func (g *Game) Warnings() []string {
	value := g.passes[0].value
	warnings := value.Warnings()
	for _, weight := range value.Unused() {
		warnings = append(warnings, fmt.Sprintf("the loss doesn't depend on the weight %q, which will never be trained; use it in the net's Apply, or leave it out of Params", weight.Name()))
	}
	return warnings
}
