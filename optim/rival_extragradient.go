package optim

import "github.com/nashgan/nashgan/optim/internal/field"

// newExtragradient returns the extragradient method (Korpelevich, 1976):
//
//	z½ = Π(z − α·ω(z))    z⁺ = Π(z − α·ω(z½))
//
// Each half has a batch of its own, and both update the scaler. With Adam that is the ExtraAdam of
// Gidel et al., "A Variational Inequality Perspective on Generative Adversarial Networks" (2019).
func newExtragradient(t *turn) rule {
	start, ahead := t.Scratch(), t.Scratch()
	return func() error {
		copy(start, t.z)
		if err := t.descend(t.omegaAtZ, field.X, field.Y); err != nil {
			return err
		}
		if err := t.Draw(t.report.Step, 1); err != nil {
			return err
		}
		if err := t.lookAhead(ahead); err != nil {
			return err
		}
		copy(t.z, start)
		return t.descend(ahead, field.X, field.Y)
	}
}
