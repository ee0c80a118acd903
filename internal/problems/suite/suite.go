// Package suite holds small models of the kinds that users bring to package adversarial. Each is plain
// Gorgonia with Glorot weights, makes its own data, and has an error that its user would care about.
package suite

import (
	"errors"
	"math"

	G "gorgonia.org/gorgonia"

	"github.com/nashgan/nashgan/adversarial"
	"github.com/nashgan/nashgan/hvp"
	"github.com/nashgan/nashgan/internal/cpu/cputime"
	"github.com/nashgan/nashgan/optim"
)

// Model is one problem.
type Model struct {
	// Error says what is measured. Lower is better.
	Name, Error string
	// Steps is the usual length of a run.
	Steps int
	// FullBatch means that the model has no minibatches.
	FullBatch bool
	build     func(seed uint64) game
}

// Models lists the suite.
func Models() []Model {
	const missing, sliced = "mass missing from the modes", "sliced Wasserstein distance"
	return []Model{
		{Name: "ring-relu", Error: missing, Steps: 3000, build: ring(G.Rectify)},
		{Name: "ring-tanh", Error: missing, Steps: 3000, build: ring(G.Tanh)},
		{Name: "images", Error: "Fréchet distance on pixels", Steps: 1500, build: images},
		{Name: "wgan-gp", Error: sliced, Steps: 2000, build: gradientPenalty},
		{Name: "lsgan", Error: sliced, Steps: 3000, build: leastSquaresGAN},
		{Name: "conditional", Error: "error of the mean and the deviation, over the deviation", Steps: 2500, build: conditional},
		{Name: "instruments", Error: "root mean square distance from the causal curve", Steps: 2000, build: instruments},
		{Name: "domains", Error: "share misclassified in the target domain", Steps: 4000, build: domains},
		{Name: "rates", Error: "mean distance from the best feasible classifier", Steps: 2000, build: rateConstraints},
		{Name: "pinn", Error: "relative error of the solution", Steps: 300, FullBatch: true, build: competitivePINN},
		{Name: "autoencoder", Error: sliced, Steps: 2000, build: autoencoder},
		{Name: "robust", Error: "root mean square distance from the minimax fit", Steps: 2000, build: robustRegression},
		{Name: "budgets", Error: "mean relative distance from the best policy", Steps: 2000, build: budgets(16, 3.9)},
		{Name: "one-budget", Error: "mean relative distance from the best policy", Steps: 2000, build: budgets(1, 79)},
		{Name: "perturbations", Error: "relative distance from the robust classifier", Steps: 500, FullBatch: true, build: perturbations},
		{Name: "fine-tuning", Error: "root mean square distance from the curve", Steps: 200, build: fineTuning},
		{Name: "transport", Error: "relative distance from the optimal map", Steps: 3000, build: transport},
	}
}

// game is a model with its first weights and its batches.
type game struct {
	loss, xLoss *G.Node
	x, y        G.Nodes
	batches     adversarial.Batches
	setY        optim.Set
	// score returns the error of the weights that the nodes hold, on fresh data.
	score func() float64
}

// Outcome is the result of a run.
type Outcome struct {
	// Last is the error of the last weights, and Averaged that of their average. Both are +Inf if the run diverged.
	Last, Averaged float64
	// Seconds is the time spent on training.
	Seconds float64
	// Travelling is that of the last step's report.
	Travelling bool
}

// Run trains the model for s.Schedule.Steps steps, or else for m.Steps, on one thread. The losses are multiplied by scale.
func (m Model) Run(s optim.Settings, seed uint64, scale float64) (Outcome, error) {
	g, steps := m.build(seed), s.Schedule.Steps
	if steps == 0 {
		steps = m.Steps
	}
	if scale != 1 {
		g.loss = times(scale, g.loss)
		if g.xLoss != nil {
			g.xLoss = times(scale, g.xLoss)
		}
	}
	s.SetY = g.setY
	start := cputime.Seconds()
	stepper, err := adversarial.New(g.loss, g.x, g.y, g.batches, &adversarial.Settings{Optimizer: s, XLoss: g.xLoss, Compile: []hvp.Option{hvp.Threads(1)}})
	var last optim.Report
	for err == nil && stepper.Steps() < steps {
		last, err = stepper.Step()
	}
	o := Outcome{math.Inf(1), math.Inf(1), cputime.Seconds() - start, last.Travelling}
	if errors.Is(err, optim.ErrNotFinite) {
		return o, nil
	} else if err != nil {
		return o, err
	}
	o.Last = orInf(g.score())
	err = stepper.UseAverage()
	o.Averaged = orInf(g.score())
	return o, err
}

func orInf(score float64) float64 {
	if math.IsNaN(score) {
		return math.Inf(1)
	}
	return score
}
