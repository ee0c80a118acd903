package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"text/tabwriter"
	"time"

	"github.com/nashgan/nashgan"
	"github.com/nashgan/nashgan/internal/cpu/cputime"
	"github.com/nashgan/nashgan/nn"
)

// gantrainRuns are the sizes at which the main job is timed. Their steps last about a second.
func gantrainRuns() []nashgan.Config {
	return []nashgan.Config{{Hidden: []int{16, 16}, Batch: 128, Steps: 6000}, {Hidden: []int{64, 64, 64}, Batch: 256, Steps: 600}}
}

// compareGantrain prints the time of a step of the main job on one thread, beside a bare step of JAX's with as many products on as many rows.
func (o options) compareGantrain(ctx context.Context, out io.Writer, runs []nashgan.Config) (err error) {
	peer, err := o.startPython(ctx, "jax", "1")
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, peer.Close()) }()
	table := tabwriter.NewWriter(out, 0, 0, 3, ' ', 0)
	fmt.Fprintln(table, "gantrain\tproducts\tms a step\tJAX's products\tms a step\tJAX's over ours (range)")
	for _, c := range runs {
		c.Threads = 1
		var result *nashgan.Result
		ours := func(float64) (seconds float64, err error) {
			start, used := time.Now(), cputime.Seconds()
			if result, err = nashgan.Train(ctx, c); err != nil {
				return 0, err
			}
			// Train reads the time of day, which counts what other programs took of the core.
			share := min(1, (cputime.Seconds()-used)/time.Since(start).Seconds())
			return share * result.Seconds / float64(result.Steps), nil
		}
		if _, err := ours(0); err != nil {
			return err
		}
		products := float64(result.HVPs) / float64(result.Steps)
		_, theirs, err := peer.load(bareModel(result.Config))
		if err != nil {
			return err
		}
		seconds, err := o.turns([]timer{ours, theirs(int(math.Round(products)))})
		if err != nil {
			return err
		}
		fmt.Fprintf(table, "-hidden %v -batch %d\t%.1f\t%.3f\t%.0f\t%.3f\t%s\n",
			c.Hidden, c.Batch, products, 1e3*median(seconds[0]), products, 1e3*median(seconds[1]), ratio(seconds[1], seconds[0]))
	}
	return table.Flush()
}

// curvatureRows is the size of gantrain's second batch, which the products are taken on.
const curvatureRows = 64

// bareModel has a run's nets and rows, and none of the recipe's devices.
func bareModel(c nashgan.Config) userModel {
	var layers []nn.Layer
	for _, units := range c.Hidden {
		layers = append(layers, nn.Dense{Units: units}, nn.Tanh)
	}
	layers = append(layers, nn.Dense{Units: 1})
	return userModel{batch: c.Batch, latent: c.Latent, sample: []int{1}, generator: layers, discriminator: layers, curvatureRows: min(curvatureRows, c.Batch)}
}
