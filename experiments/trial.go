package main

import (
	"context"
	"encoding/json"
	"errors"
	"math"

	"github.com/nashgan/nashgan"
	"github.com/nashgan/nashgan/data"
	"github.com/nashgan/nashgan/optim"
)

// tableRows is how much of a drawn mixture the trainer is given.
const tableRows = 10000

// trial is one run to make.
type trial struct {
	problem problem
	config  nashgan.Config
}

// outcome is what the experiments keep of a run. One that diverged has only NaNs.
type outcome struct {
	Scores  data.Scores
	Seconds float64
}

func (t trial) train(ctx context.Context) (o outcome, err error) {
	c := t.config
	c.Data, c.Threads, c.SkipCertificate = t.problem.name, 1, true
	var truth *data.Mixture
	if t.problem.mostModes > 0 {
		if truth, err = t.problem.mixture(c.Seed); err != nil {
			return o, err
		}
		// Unconstrained keeps the quantile map out: here the GAN itself must learn the density.
		c.Table, c.Unconstrained = &data.Table{Points: truth.Sample(tableRows, c.Seed)}, true
	}
	r, err := nashgan.Train(ctx, c)
	switch nan := math.NaN(); {
	case errors.Is(err, optim.ErrNotFinite):
		return outcome{data.Scores{W1: nan, TV: nan, HighQuality: nan, Spread: nan, ReverseKL: nan}, nan}, nil
	case err != nil:
		return o, err
	case truth != nil:
		r.Scores, err = t.problem.score(truth, r.Samples)
	}
	return outcome{Scores: r.Scores, Seconds: r.Seconds}, err
}

// run returns a trial's outcome, and trains only if it isn't kept yet.
func (n notebook) run(ctx context.Context, t trial) (outcome, error) {
	settings, err := json.Marshal(t.config)
	if err != nil {
		return outcome{}, err
	}
	return recall(n, string(settings)+t.problem.name, func() (outcome, error) { return t.train(ctx) })
}
