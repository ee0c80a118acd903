package main

import (
	"context"
	"fmt"

	"github.com/nashgan/nashgan"
	"github.com/nashgan/nashgan/data"
	"github.com/nashgan/nashgan/internal/density"
)

// paperGAN is the paper's GAN figure. The preset's rate is constant, so a shorter run is the start of a longer one.
func paperGAN(ctx context.Context, z size) (f findings, err error) {
	algos, longest := []string{"second", "lss", "gda"}, z.of(1, 600, 12000)
	epochs := []int{max(1, longest/60), max(1, longest/15), max(1, longest/4), longest}
	truth, err := data.Builtin("mog4")
	if err != nil {
		return f, err
	}
	results, err := inParallel(ctx, len(algos)*len(epochs), func(ctx context.Context, i int) (*nashgan.Result, error) {
		return nashgan.Train(ctx, nashgan.Config{Algo: algos[i/len(epochs)], Preset: "paper", Epochs: epochs[i%len(epochs)]})
	})
	if err != nil {
		return f, err
	}
	f.data.add("algo|epochs|steps|modes|high_quality|tv|w1")
	rows := make([][]density.Stage, len(algos))
	for i, r := range results {
		s, at := r.Scores, epochs[i%len(epochs)]
		f.data.add("%s|%d|%d|%d|%.3f|%.3f|%.3f", r.Config.Algo, at, r.Steps, s.Modes, s.HighQuality, s.TV, s.W1)
		stage := density.Stage{Title: fmt.Sprintf("%s, %d epochs", r.Config.Algo, at), Density: density.ForMixture(truth)(r.Samples)}
		rows[i/len(epochs)] = append(rows[i/len(epochs)], stage)
	}
	f.summary = f.data
	f.png, err = density.StagesPNG("The paper's GAN, with the paper's settings (seed 0)", rows)
	return f, err
}
