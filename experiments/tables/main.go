// Tables compares gantrain with a Gaussian copula and with CART, for docs/tables.md.
//
//	go run ./experiments/tables [-seeds N] [-out DIR] TABLE.csv...
//
// Each table must have a header, and a row on each line in random order. Its first 30 % of rows, but at most
// 5,000, are held out. A cell of the result is the median detection and membership of the seeds.
package main

import (
	"bytes"
	"context"
	"flag"
	"fmt"
	"io"
	"log"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/nashgan/nashgan"
	"github.com/nashgan/nashgan/internal/kind/table/fidelity"
	"github.com/nashgan/nashgan/internal/kind/table/frame"
	"github.com/nashgan/nashgan/internal/kind/table/tabular"
	"github.com/nashgan/nashgan/internal/run"
)

func main() {
	seeds := flag.Int("seeds", 3, "runs of each method")
	out := flag.String("out", "runs/tables", "the folder for the training rows and the samples")
	flag.Parse()
	fmt.Print("| Table | `second` | `ogda` | untrained | copula | CART |\n|---|---|---|---|---|---|\n")
	for _, path := range flag.Args() {
		if err := compare(os.Stdout, path, *out, max(1, *seeds)); err != nil {
			log.Fatalf("%s: %v", path, err)
		}
	}
}

// trial is one table, split in two. Its training rows are also in a file.
type trial struct {
	training frame.Table
	heldOut  *mat.Dense
	file     string
}

func newTrial(path, dir string) (*trial, error) {
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	cells, err := tabular.ReadAll(bytes.NewReader(text), nil)
	if err != nil {
		return nil, err
	}
	all, _, err := frame.New(cells, nil)
	if err != nil {
		return nil, err
	}
	for j, c := range all.Columns {
		if c.Kind == frame.Category {
			// Samples have this level, and the judge may tell them by it.
			all.Columns[j].Levels = append(c.Levels, frame.Pooled)
		}
	}
	n, width := all.Values.Dims()
	held, lines := min(n*3/10, 5000), bytes.SplitAfter(text, []byte("\n"))
	t := &trial{
		training: frame.Table{Columns: all.Columns, Values: mat.DenseCopyOf(all.Values.Slice(held, n, 0, width))},
		heldOut:  mat.DenseCopyOf(all.Values.Slice(0, held, 0, width)), file: filepath.Join(dir, "train.csv"),
	}
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return nil, err
	}
	return t, os.WriteFile(t.file, bytes.Join(slices.Delete(lines, 1, 1+held), nil), 0o666)
}

// method draws rows with the trial's columns.
type method func(seed uint64) (*mat.Dense, error)

func (t *trial) gan(algo string, steps int) method {
	return func(seed uint64) (*mat.Dense, error) {
		ctx := context.Background()
		r, err := nashgan.Train(ctx, nashgan.Config{Data: t.file, Algo: algo, Steps: steps, Seed: seed, Threads: 1, SkipCertificate: true})
		if err != nil {
			return nil, err
		}
		var text bytes.Buffer
		if err := r.WriteSamples(ctx, &text, run.SampleRows, seed); err != nil {
			return nil, err
		}
		// The training rows may lack a category, so the run numbers them in its own way.
		for i := range run.SampleRows {
			for j, x := range r.Samples.RawRowView(i) {
				if r.Samples.RawRowView(i)[j], err = t.training.Columns[j].Parse(r.Format(j, x)); err != nil {
					return nil, err
				}
			}
		}
		name := fmt.Sprintf("%s-%d-seed%d.csv", algo, r.Steps, seed)
		return r.Samples, os.WriteFile(filepath.Join(filepath.Dir(t.file), name), text.Bytes(), 0o666)
	}
}

func (t *trial) baseline(draw func(*frame.Table, *rand.Rand) *mat.Dense) method {
	return func(seed uint64) (*mat.Dense, error) { return draw(&t.training, rand.New(rand.NewPCG(seed, 0))), nil }
}

func compare(w io.Writer, path, out string, seeds int) error {
	name := strings.TrimSuffix(filepath.Base(path), filepath.Ext(path))
	t, err := newTrial(path, filepath.Join(out, name))
	if err != nil {
		return err
	}
	judge, line := fidelity.NewReal(t.training.Columns, fidelity.Rows{Values: t.training.Values}, fidelity.Rows{Values: t.heldOut}), "| `"+name+"` |"
	for _, draw := range []method{t.gan("second", 0), t.gan("ogda", 0), t.gan("ogda", 1), t.baseline(copula), t.baseline(cart)} {
		var detections, memberships []float64
		for seed := range uint64(seeds) {
			samples, err := draw(seed)
			if err != nil {
				return err
			}
			f := judge.Judge(samples)
			detections, memberships = append(detections, f.Detection), append(memberships, f.Membership)
		}
		slices.Sort(detections)
		slices.Sort(memberships)
		line += fmt.Sprintf(" %.2f / %.2f |", detections[seeds/2], memberships[seeds/2])
	}
	_, err = fmt.Fprintln(w, line)
	return err
}
