package main

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg/draw"

	"github.com/nashgan/nashgan/internal/plot/figure"
	"github.com/nashgan/nashgan/optim"
	"github.com/nashgan/nashgan/optim/games"
)

// violin is the paper's toy experiment. A run that stops early may have stopped
// anywhere, so each violin has the share that ends at Nash beside it.
func violin(ctx context.Context, z size, f *findings) (err error) {
	rng, starts := rand.New(rand.NewPCG(2026, 1)), make([][]float64, z.of(3, 300, 10000))
	for i := range starts {
		starts[i] = []float64{20*rng.Float64() - 10, 20*rng.Float64() - 10}
	}
	p := figure.NewPlot("", "method, and the share of its runs that ends at a Nash point", "iterations until it stops")
	f.data.add("method|x0|y0|iterations|stop|x|y|at_nash")
	f.summary.add("method|at Nash|capped|median iterations|median of those at Nash")
	var ticks plot.ConstantTicks
	for i, c := range []contender{
		ours, asInPaper("SecOND", optim.SecOND, 1e-3), asInPaper("SecOND, α = 1", optim.SecOND, 1), asInPaper("DND", optim.DND, 1e-3),
		asInPaper("DND, α = 1", optim.DND, 1), asInPaper("GDA", optim.GDA, 1e-3), asInPaper("LSS", optim.LSS, 1e-3), asInPaper("CESP", optim.CESP, 1e-3),
	} {
		found, err := optim.SolveMany(ctx, func() (optim.Game, error) { return games.Toy(), nil }, starts, &c.settings)
		if err != nil {
			return err
		}
		var all, stopped, nash []float64
		for k, r := range found.Results {
			count, arrived := float64(r.Iterations), atNash(games.Toy(), r.Z)
			if all = append(all, count); r.Stop != optim.IterationLimit {
				stopped = append(stopped, count)
			}
			if arrived {
				nash = append(nash, count)
			}
			f.data.add("%s|%g|%g|%d|%v|%g|%g|%v", c.name, starts[k][0], starts[k][1], r.Iterations, r.Stop, r.Z[0], r.Z[1], arrived)
		}
		percent := func(n int) float64 { return 100 * float64(n) / float64(len(starts)) }
		capped := len(all) - len(stopped)
		f.summary.add("%s|%.1f %%|%.1f %%|%.0f|%s", c.name, percent(len(nash)), percent(capped), median(all), orDash(median(nash)))
		ticks = append(ticks, plot.Tick{Value: float64(i), Label: fmt.Sprintf("%s\n%.1f %% at Nash", c.name, percent(len(nash)))})
		if err := addViolin(p, float64(i), stopped, percent(capped), i == 0); err != nil {
			return err
		}
	}
	figure.LogY(p)
	p.X.Tick.Marker, p.X.Min, p.X.Max, p.Y.Min, p.Y.Max = ticks, -0.6, float64(len(ticks))-0.4, 0.8, 5e4
	p.Legend.Top = false
	f.png, err = figure.Render(fmt.Sprintf("The toy game from %d starts in [−10, 10]², with α = 0.001 unless stated", len(starts)), 11, 5.2, p.Draw)
	return err
}

func orDash(x float64) string {
	if math.IsNaN(x) {
		return "–"
	}
	return fmt.Sprintf("%.0f", x)
}

// addViolin draws the density of the counts' logarithms at x. Capped runs have no count, and get a bar at the cap.
func addViolin(p *plot.Plot, x float64, counts []float64, percentCapped float64, legend bool) error {
	const limit, halfWidth, bandwidth, levels = 15000, 0.42, 0.05, 200
	bar := figure.NewLine(plotter.XYs{{X: x - halfWidth*percentCapped/100, Y: limit}, {X: x + halfWidth*percentCapped/100, Y: limit}}, figure.Vermillion, 4)
	if percentCapped > 0 {
		label, err := plotter.NewLabels(plotter.XYLabels{XYs: plotter.XYs{{X: x, Y: 1.3 * limit}}, Labels: []string{fmt.Sprintf("%.1f %% capped", percentCapped)}})
		if err != nil {
			return err
		}
		label.TextStyle[0].XAlign, label.TextStyle[0].Font = draw.XCenter, p.X.Tick.Label.Font
		p.Add(bar, label)
	}
	if len(counts) == 0 {
		return nil
	}
	heights, widths := floats.Span(make([]float64, levels), math.Log10(max(1, floats.Min(counts)))-0.02, math.Log10(max(1, floats.Max(counts)))+0.02), make([]float64, levels)
	for _, count := range counts {
		for i, height := range heights {
			u := (height - math.Log10(max(1, count))) / bandwidth
			widths[i] += math.Exp(-u * u / 2)
		}
	}
	floats.Scale(halfWidth*(1-percentCapped/100)/floats.Max(widths), widths)
	outline := make(plotter.XYs, 2*levels)
	for i, height := range heights {
		outline[i], outline[2*levels-1-i] = plotter.XY{X: x - widths[i], Y: math.Pow(10, height)}, plotter.XY{X: x + widths[i], Y: math.Pow(10, height)}
	}
	body, err := plotter.NewPolygon(outline)
	if err != nil {
		return err
	}
	body.Color, body.LineStyle.Color, body.LineStyle.Width = figure.PaleBlue, figure.Blue, 0.7
	p.Add(body)
	if legend {
		p.Legend.Add("runs that stop", body)
		p.Legend.Add("runs capped at 15,000", bar)
	}
	return nil
}
