package main

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/nashgan/nashgan"
	"github.com/nashgan/nashgan/data"
	"github.com/nashgan/nashgan/internal/plot/density"
)

// paperGAN runs the paper's GAN comparison on seeds from 1 up. Its figure follows each algorithm's median seed, and ends on its best.
func paperGAN(ctx context.Context, z size, f *findings) error {
	seeds, epochs := z.of(1, 3, 10), z.of(1, 300, 3000)
	truth, err := data.Builtin("mog4")
	if err != nil {
		return err
	}
	f.data.add("algo|seed|steps|modes|high_quality|tv|w1")
	f.summary.add("`-algo`|succeed|all four modes|`tv`: median|best|worst|`high_quality`|`w1`")
	var rows [][]density.Stage
	for _, algo := range []string{"second", "lss", "gda"} {
		train := func(ctx context.Context, seed uint64, epochs int) (*nashgan.Result, error) {
			return nashgan.Train(ctx, nashgan.Config{Algo: algo, Preset: "paper", Seed: seed, Epochs: max(1, epochs), Threads: 1, SkipCertificate: true})
		}
		runs, err := inParallel(ctx, seeds, func(ctx context.Context, i int) (*nashgan.Result, error) { return train(ctx, uint64(1+i), epochs) })
		if err != nil {
			return err
		}
		var all outcomes
		complete := 0
		for _, r := range runs {
			s := r.Scores
			f.data.add("%s|%d|%d|%d|%.3f|%.3f|%.3f", algo, r.Config.Seed, r.Steps, s.Modes, s.HighQuality, s.TV, s.W1)
			all, complete = append(all, outcome{Scores: s}), complete+s.Modes/s.ModesTotal
		}
		slices.SortFunc(runs, func(a, b *nashgan.Result) int { return cmp.Compare(a.Scores.TV, b.Scores.TV) })
		best, middle := runs[0], runs[seeds/2]
		f.summary.add("`%s`|%d of %d|%d|%.2f|%.2f|%.2f|%.3f|%.2f", algo, all.successes(), seeds, complete,
			all.median(1, func(o outcome) float64 { return o.Scores.TV }), best.Scores.TV, runs[seeds-1].Scores.TV,
			all.median(0, func(o outcome) float64 { return o.Scores.HighQuality }), all.median(0, func(o outcome) float64 { return o.Scores.W1 }))

		// The preset's rate is constant, so a shorter run is the start of a longer one.
		shown := []int{epochs / 15, epochs / 4, epochs, epochs}
		early, err := inParallel(ctx, 2, func(ctx context.Context, i int) (*nashgan.Result, error) {
			return train(ctx, middle.Config.Seed, shown[i])
		})
		if err != nil {
			return err
		}
		var row []density.Stage
		for i, r := range append(early, middle, best) {
			title := fmt.Sprintf("%s, %s seed, %d epochs", algo, [...]string{"median", "median", "median", "best"}[i], shown[i])
			row = append(row, density.Stage{Title: title, Density: density.ForMixture(truth)(r.Samples)})
		}
		rows = append(rows, row)
	}
	f.png, err = density.StagesPNG(fmt.Sprintf("The paper's GAN, with the paper's settings; %d seeds ranked by their last tv", seeds), rows)
	return err
}
