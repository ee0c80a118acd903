package adversarial

import (
	"context"

	"gonum.org/v1/gonum/floats"

	"github.com/nashgan/nashgan/optim"
)

// checkBatches is the number of batches whose mean gradient Check takes. It has an eighth of one batch's noise.
const checkBatches = 64

// Check says what point the nodes hold, as [optim.Check] does, in the Stepper's sets and to its Tolerance. It changes no weight.
//
// On minibatches it calls the batch function 64 times, and takes the mean gradient and the last batch's curvature. The noise that is
// left keeps a point from being critical to the usual tolerance, so read the certificate's OmegaNorm and its curvatures.
func (s *Stepper) Check(ctx context.Context) (_ optim.Certificate, err error) {
	defer prefix(&err, "adversarial: checking")
	if err := s.adopt(); err != nil {
		return optim.Certificate{}, err
	}
	z, err := s.read()
	if err != nil {
		return optim.Certificate{}, err
	}
	s.stepping = true
	defer func() { s.stepping = false }()
	game := tiltedPair{tilted: &tilted{Game: s.game, slope: make([]float64, len(z)), at: z}}
	objectives := []*tilted{game.tilted}
	if xLoss := s.game.XObjective(); xLoss != nil {
		game.ofX = &tilted{Game: xLoss, slope: make([]float64, len(z)), at: z}
		objectives = append(objectives, game.ofX)
	}
	if batched, ok := s.played.(optim.Stochastic); ok {
		if err := tiltToTheMean(ctx, objectives, func(slot int) error { return batched.Draw(s.steps, slot) }); err != nil {
			return optim.Certificate{}, err
		}
	}
	o := s.settings
	return optim.CheckContext(ctx, game, z, &optim.Settings{
		SetX: o.SetX, SetY: o.SetY, Set: o.Set, Tolerance: o.Tolerance, MatrixFree: o.MatrixFree, Seed: o.Seed, Progress: o.Progress,
	})
}

// tiltToTheMean gives each objective, on the last of the batches, the mean gradient of them all.
func tiltToTheMean(ctx context.Context, objectives []*tilted, draw func(slot int) error) error {
	gradient := make([]float64, len(objectives[0].at))
	for slot := range checkBatches {
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := draw(slot); err != nil {
			return err
		}
		for _, g := range objectives {
			if _, err := g.Game.Grad(gradient, g.at); err != nil {
				return err
			}
			floats.AddScaled(g.slope, 1.0/checkBatches, gradient)
			if slot == checkBatches-1 {
				floats.Sub(g.slope, gradient)
			}
		}
	}
	return nil
}

// tilted is an objective plus ⟨slope, z − at⟩.
type tilted struct {
	optim.Game
	slope, at []float64
}

func (g *tilted) Grad(dst, z []float64) (float64, error) {
	f, err := g.Game.Grad(dst, z)
	floats.Add(dst, g.slope)
	return f + floats.Dot(g.slope, z) - floats.Dot(g.slope, g.at), err
}

func (g *tilted) Precision() float64 { return g.Game.(optim.Imprecise).Precision() }

// tiltedPair is an optim.TwoObjective.
type tiltedPair struct {
	*tilted
	ofX *tilted
}

func (g tiltedPair) XObjective() optim.Game {
	if g.ofX == nil {
		return nil
	}
	return g.ofX
}
