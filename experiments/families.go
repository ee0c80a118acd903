package main

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"

	"github.com/nashgan/nashgan/internal/plot/figure"
	"github.com/nashgan/nashgan/internal/problems/families"
	"github.com/nashgan/nashgan/optim"
)

// tally is how one method fared on some games.
type tally struct {
	games int
	// iterations and products are those of the searches that were solved.
	iterations, products []float64
}

func (t *tally) add(u tally) {
	t.games, t.iterations, t.products = t.games+u.games, append(t.iterations, u.iterations...), append(t.products, u.products...)
}

func (t tally) solved() int { return len(t.iterations) }

// solveFamily gives every method the same games, with n variables for each player.
func solveFamily(ctx context.Context, family families.Family, n, games int, s optim.Settings) (tally, error) {
	results, err := inParallel(ctx, games, func(ctx context.Context, i int) (*optim.Result, error) {
		game, start := family.New(rand.New(rand.NewPCG(uint64(i), uint64(n))), n)
		r, err := optim.Solve(ctx, game, start, &s)
		if errors.Is(err, optim.ErrNotFinite) {
			return r, nil
		}
		return r, err
	})
	t := tally{games: games}
	if err != nil {
		return t, err
	}
	for _, r := range results {
		if r.Stop == optim.Solved {
			t.iterations, t.products = append(t.iterations, float64(r.Iterations)), append(t.products, float64(r.Products))
		}
	}
	return t, nil
}

// entrant is a method, and the settings that it may choose from.
type entrant struct {
	method optim.Method
	rates  []float64
	// constants are for consensus's γ, SGA's λ or Follow-the-Ridge's damping.
	constants []float64
	// costly ones solve a system in each of 15,000 steps, which takes too long on the largest games.
	costly bool
}

func (e entrant) choices() (all []optim.Settings) {
	constants := e.constants
	if constants == nil {
		constants = []float64{0}
	}
	for _, rate := range e.rates {
		for _, c := range constants {
			all = append(all, optim.Settings{Method: e.method, Rate: rate, ConsensusWeight: c, SGAWeight: c, RidgeDamping: c})
		}
	}
	return all
}

// heat is a number of games, with n variables for each player.
type heat struct{ n, games int }

// smallUpTo is the largest n of a small game.
const smallUpTo = 10

func smallHeats(z size) []heat {
	return []heat{{1, z.of(1, 10, 40)}, {3, z.of(0, 6, 20)}, {smallUpTo, z.of(0, 2, 10)}}
}

func sevenRates() []float64 { return []float64{1e-3, 3e-3, 1e-2, 3e-2, 0.1, 0.3, 1} }

// compareFamilies sets the default method against the paper's.
func compareFamilies(ctx context.Context, z size, f *findings) error {
	return contest(ctx, z, f, append(smallHeats(z), heat{30, z.of(0, 2, 6)}, heat{100, z.of(0, 0, 4)}), []entrant{
		{method: optim.Shifted, rates: []float64{0}},
		{method: optim.GDA, rates: sevenRates()},
		{method: optim.TwoTimescaleLSS, rates: []float64{1e-3, 1e-2, 0.1}},
		{method: optim.LSS, rates: []float64{1e-3, 1e-2, 0.3}, costly: true},
		{method: optim.CESP, rates: []float64{1e-3, 1e-2, 0.3}},
		{method: optim.SecOND, rates: []float64{1}, costly: true},
	})
}

// compareRivals sets it against those of other papers, on the same small games.
func compareRivals(ctx context.Context, z size, f *findings) error {
	return contest(ctx, z, f, smallHeats(z), []entrant{
		{method: optim.Shifted, rates: []float64{0}},
		{method: optim.Extragradient, rates: sevenRates()},
		{method: optim.OGDA, rates: sevenRates()},
		{method: optim.Consensus, rates: sevenRates(), constants: []float64{0.01, 0.1, 1}},
		{method: optim.SGA, rates: sevenRates(), constants: []float64{0.01, 0.1, 1}},
		{method: optim.CGD, rates: sevenRates()},
		{method: optim.FTR, rates: sevenRates(), constants: []float64{0, 1}},
	})
}

// contest counts certified Nash points. For each family and size, a baseline
// gets whichever of its settings does best on those very games, which favours it.
func contest(ctx context.Context, z size, f *findings, sizes []heat, methods []entrant) (err error) {
	var ticks plot.ConstantTicks
	for _, size := range sizes {
		ticks = append(ticks, plot.Tick{Value: float64(2 * size.n), Label: fmt.Sprint(2 * size.n)})
	}
	largest := sizes[len(sizes)-1].n
	f.data.add("family|variables|method|rate|constant|games|solved|median_iterations|median_products")
	header := "family|method|at Nash, 2 to 20 variables|median iterations|median products"
	if largest > smallUpTo {
		header += "|at Nash, larger|median iterations|median products"
	}
	f.summary.add("%s", header)
	var panels []*plot.Plot
	for _, family := range families.All() {
		p := figure.NewPlot(family.Name, "variables", "share that ends at a certified Nash point")
		for i, m := range methods {
			var small, large tally
			var line plotter.XYs
			for _, size := range sizes {
				if size.games == 0 || m.costly && size.n > smallUpTo {
					continue
				}
				var best tally
				for _, s := range m.choices() {
					s.MaxIterations = z.of(100, 0, 0)
					// Lanczos is the cheaper way to CESP's eigenvectors in a large game.
					s.MatrixFree = m.method == optim.CESP && size.n > smallUpTo
					t, err := solveFamily(ctx, family, size.n, size.games, s)
					if err != nil {
						return err
					}
					f.data.add("%s|%d|%s|%g|%g|%d|%d|%s|%s", family.Name, 2*size.n, m.method, s.Rate, s.SGAWeight, t.games, t.solved(), orDash(median(t.iterations)), orDash(median(t.products)))
					if best.games == 0 || t.solved() > best.solved() || t.solved() == best.solved() && median(t.iterations) < median(best.iterations) {
						best = t
					}
				}
				if line = append(line, plotter.XY{X: float64(2 * size.n), Y: float64(best.solved()) / float64(best.games)}); size.n <= smallUpTo {
					small.add(best)
				} else {
					large.add(best)
				}
			}
			if m.method == optim.Shifted {
				// A halo shows it where a baseline runs on top of it.
				p.Add(figure.NewLine(line, figure.PaleBlue, 7))
			}
			figure.AddSeries(p, i, string(m.method), line)
			cells := small.String()
			if largest > smallUpTo {
				cells += "|" + large.String()
			}
			f.summary.add("%s|%s|%s", family.Name, m.method, cells)
		}
		p.X.Scale, p.X.Tick.Marker = plot.LogScale{}, ticks
		p.X.Min, p.X.Max, p.Y.Min, p.Y.Max = 2, float64(2*largest), -0.02, 1.02
		panels = append(panels, p)
	}
	f.png, err = figure.Render("Random games: the default method (shifted), and each baseline at its best rate", 14, 4.2, drawWithLegend(panels...))
	return err
}

// String returns three cells of the summary.
func (t tally) String() string {
	if t.games == 0 {
		return "not run|–|–"
	}
	return fmt.Sprintf("%d of %d|%s|%s", t.solved(), t.games, orDash(median(t.iterations)), orDash(median(t.products)))
}
