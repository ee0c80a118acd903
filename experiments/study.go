package main

import (
	"bytes"
	"context"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
)

// study is an experiment that writes NAME.png and NAME.csv, and prints a summary.
type study struct {
	name, purpose string
	run           func(ctx context.Context, z size, f *findings) error
}

var studies = []study{
	{"trajectories", "each method's path on the toy game", trajectories},
	{"violin", "iterations and outcomes from random starts on the toy game", violin},
	{"disc", "the toy game on a disc", disc},
	{"pennies", "matching pennies with entropy", pennies},
	{"rates", "the local rates that the paper's theorems claim", localRates},
	{"families", "the default method against tuned baselines on random games", compareFamilies},
	{"rivals", "the same against extragradient, OGDA, consensus, SGA, CGD and Follow-the-Ridge", compareRivals},
	{"gan", "the paper's three GAN algorithms, over seeds and over time", paperGAN},
}

// size says how much work a study does.
type size int

const (
	// smoke is for the tests.
	smoke size = iota
	quick
	full
)

// of picks the amount for this size.
func (z size) of(forSmoke, forQuick, forFull int) int {
	return [...]int{forSmoke, forQuick, forFull}[z]
}

// findings are a study's figure, its data, and the few rows that say what they show.
type findings struct {
	png           []byte
	data, summary table
}

// studying returns the experiment that runs those studies.
func studying(chosen ...study) func(context.Context, call) error {
	return func(ctx context.Context, c call) error {
		isFull := c.flags.Bool("full", false, "run at the size of the docs: 10,000 starts, 10 seeds of 3,000 epochs, and more random games")
		dir, err := c.parse()
		if err != nil {
			return err
		}
		z := quick
		if *isFull {
			z = full
		}
		for _, s := range chosen {
			if err := s.write(ctx, z, dir, c.out); err != nil {
				return fmt.Errorf("%s: %w", s.name, err)
			}
		}
		return nil
	}
}

func (s study) write(ctx context.Context, z size, dir string, out io.Writer) error {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return fmt.Errorf("%w; give -out a folder that you can write to", err)
	}
	path, f := filepath.Join(dir, s.name), findings{summary: table{out: out}}
	fmt.Fprintf(out, "%s.png and .csv: %s\n\n", path, s.purpose)
	if err := s.run(ctx, z, &f); err != nil {
		return err
	}
	fmt.Fprintln(out)
	var data bytes.Buffer
	if err := csv.NewWriter(&data).WriteAll(f.data.rows); err != nil {
		return err
	}
	return errors.Join(os.WriteFile(path+".csv", data.Bytes(), 0o666), os.WriteFile(path+".png", f.png, 0o666))
}
