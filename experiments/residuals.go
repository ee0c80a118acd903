package main

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/nashgan/nashgan/adversarial"
	"github.com/nashgan/nashgan/hvp"
	"github.com/nashgan/nashgan/internal/cpu/cputime"
	"github.com/nashgan/nashgan/internal/problems/pinn"
	"github.com/nashgan/nashgan/internal/problems/suite"
	"github.com/nashgan/nashgan/optim"
)

// residuals compares "second" on PINNs with two others in as many seconds: "first" on the same game, and SOAP on its least squares.
func residuals(ctx context.Context, c call) error {
	steps, seeds := c.flags.Int("steps", 300, "the steps of second"), c.flags.Int("seeds", 3, "the number of seeds, from 101 up")
	if _, err := c.parse(); err != nil {
		return err
	}
	if min(*steps, *seeds) < 1 {
		return fmt.Errorf("-steps is %d and -seeds %d; both must be at least 1", *steps, *seeds)
	}
	var failure error
	run := func(p pinn.Problem, s optim.Settings, steps int) (all modelOutcomes) {
		for seed := 0; seed < *seeds && failure == nil; seed++ {
			o, err := trainPINN(p.Build(uint64(101+seed)), lasting(s, steps))
			all, failure = append(all, o), errors.Join(err, ctx.Err())
		}
		return all
	}
	runFor := func(p pinn.Problem, s optim.Settings, seconds float64) float64 {
		pace := run(p, s, *steps).seconds() / float64(*steps)
		return run(p, s, max(1, int(seconds/max(pace, 1e-5)))).last()
	}
	t := newTable(c.out, "equation|posed|`second` (worst)|seconds|`first`|SOAP on the squares")
	for _, row := range pinnRows() {
		p := row.problem
		second := run(p, optim.Settings{}, *steps)
		onGame := runFor(p, optim.Settings{Rule: "first"}, second.seconds())
		p.Loss = pinn.Squares
		onSquares := runFor(p, optim.Settings{Rule: "simgda", Scaler: "soap", Rate: 0.003, Momentum: 0.95, Decay: 0.99}, second.seconds())
		if failure != nil {
			return failure
		}
		t.add("%s|%s|%.0e (%.0e)|%.1f|%.0e|%.0e", p.Name, row.posed, second.last(), second.worst(), second.seconds(), onGame, onSquares)
	}
	return nil
}

type pinnRow struct {
	posed   string
	problem pinn.Problem
}

func pinnRows() (rows []pinnRow) {
	equations := pinn.Equations()
	for _, e := range equations {
		rows = append(rows, pinnRow{"a critic", pinn.Problem{Equation: e, Loss: pinn.Critic}})
	}
	return append(rows,
		pinnRow{"a critic, in float32", pinn.Problem{Equation: equations[0], Loss: pinn.Critic, Float32: true}},
		pinnRow{"a critic, on fresh points", pinn.Problem{Equation: equations[0], Loss: pinn.Critic, Fresh: true}},
		pinnRow{"multipliers on the boundary", pinn.Problem{Equation: equations[0], Loss: pinn.Lagrangian}},
	)
}

// trainPINN scores the last weights. A run that diverges has an infinite error.
func trainPINN(m *pinn.Model, s optim.Settings) (o suite.Outcome, err error) {
	start := cputime.Seconds()
	stepper, err := adversarial.New(m.Loss, m.X, m.Y, m.Batches, &adversarial.Settings{Optimizer: s, Compile: []hvp.Option{hvp.Threads(1)}})
	for err == nil && stepper.Steps() < s.Schedule.Steps {
		_, err = stepper.Step()
	}
	if o.Seconds, o.Last = cputime.Seconds()-start, math.Inf(1); err == nil {
		o.Last, err = m.RelativeError()
	}
	if errors.Is(err, optim.ErrNotFinite) {
		err = nil
	}
	return o, err
}
