package main

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/num/hyperdual"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg/draw"

	"github.com/nashgan/nashgan/internal/plot/figure"
	"github.com/nashgan/nashgan/optim"
	"github.com/nashgan/nashgan/optim/games"
)

// convexConcave is f = eˣ − x + xy − (eʸ − y), whose only Nash point is the origin.
func convexConcave() optim.Game {
	return optim.FromHyperdual(1, 1, func(x, y []hyperdual.Number) hyperdual.Number {
		bowl := func(t hyperdual.Number) hyperdual.Number { return hyperdual.Sub(hyperdual.Exp(t), t) }
		return hyperdual.Add(hyperdual.Mul(x[0], y[0]), hyperdual.Sub(bowl(x[0]), bowl(y[0])))
	})
}

// localRates measures how the error e = ‖z − z*‖ falls. A linear rate is the last
// ratio of two errors, and an order is log(e₂/e₁)/log(e₁/e₀) on the last three above rounding.
func localRates(ctx context.Context, _ size, f *findings) error {
	const noise = 1e-13
	cesp, origin := games.CESP(), []float64{0, 0}
	nash, nearNash := cesp.Nash[0], []float64{cesp.Nash[0][0] + 0.2, cesp.Nash[0][1] + 0.1}
	at, err := optim.Check(cesp, nash, nil)
	if err != nil {
		return err
	}
	steepest := 2 * max(at.LambdaX, -at.LambdaY)
	bilinear := games.NewMatrix(mat.NewDense(1, 1, []float64{3}), 0)
	// The tolerances keep each method going until the plot is full.
	exact := func(method optim.Method, rate float64, iterations int) optim.Settings {
		return optim.Settings{Method: method, Rate: rate, MaxIterations: iterations, Tolerance: 1e-12}
	}
	gaussNewton := func(rate float64) optim.Settings {
		s := exact(optim.SecOND, rate, 30)
		s.GaussNewtonOnly = true
		return s
	}
	panels := []*plot.Plot{
		figure.NewPlot("bilinear", "iteration", "distance from the Nash point"),
		figure.NewPlot("convex-concave, and CESP's game", "iteration", "distance from the Nash point"),
		figure.NewPlot("DND on CESP's game", "iteration", "distance from the Nash point"),
	}
	f.data.add("case|iteration|error")
	f.summary.add("case|the paper claims|measured")
	series := map[int]int{}
	for _, c := range []struct {
		panel        int
		name, claim  string
		game         optim.Game
		start, limit []float64
		settings     optim.Settings
	}{
		{0, "Gauss-Newton, α = 0.5", "rate 0.5", bilinear, []float64{1, 1}, origin, gaussNewton(0.5)},
		{0, "Gauss-Newton, α = 0.2", "rate 0.8", bilinear, []float64{1, 1}, origin, gaussNewton(0.2)},
		{1, "Gauss-Newton, convex-concave", "order 2", convexConcave(), []float64{1, 0.5}, origin, gaussNewton(1)},
		{1, "Gauss-Newton, CESP's game", "order 2", cesp, nearNash, nash, gaussNewton(1)},
		{1, "default (ours), CESP's game", "–", cesp, nearNash, nash, exact(optim.Shifted, 0, 30)},
		{2, "DND, α = 1", fmt.Sprintf("rate ≤ %.4f", 1-1/steepest), cesp, nearNash, nash, exact(optim.DND, 1, 200)},
		{2, "DND, α = 0.5", fmt.Sprintf("rate ≤ %.4f", 1-0.5/steepest), cesp, nearNash, nash, exact(optim.DND, 0.5, 400)},
	} {
		path, _, err := trace(ctx, c.game, c.start, c.settings)
		if err != nil {
			return err
		}
		var line plotter.XYs
		for k, z := range path {
			e := floats.Distance(z, c.limit, 2)
			if f.data.add("%s|%d|%g", c.name, k, e); e > noise {
				line = append(line, plotter.XY{X: float64(k), Y: e})
			}
		}
		last := line[len(line)-3:]
		measured := fmt.Sprintf("rate %.4f", last[2].Y/last[1].Y)
		if c.panel == 1 {
			measured = fmt.Sprintf("order %.1f", math.Log(last[2].Y/last[1].Y)/math.Log(last[1].Y/last[0].Y))
		}
		f.summary.add("%s|%s|%s", c.name, c.claim, measured)
		p := panels[c.panel]
		figure.AddSeries(p, series[c.panel], c.name, line)
		series[c.panel]++
		figure.LogY(p)
		p.Y.Min, p.Y.Max = 1e-11, 1e3
	}
	panels[1].X.Tick.Marker = plot.ConstantTicks{{Value: 0, Label: "0"}, {Value: 1}, {Value: 2, Label: "2"}, {Value: 3}, {Value: 4, Label: "4"}}
	f.png, err = figure.Render("Local rates", 13, 4.6, func(c draw.Canvas) { figure.DrawRow(c, panels...) })
	return err
}
