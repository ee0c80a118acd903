package main

import (
	"bytes"
	"context"
	"encoding/csv"
	"flag"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
)

// study is an experiment that writes NAME.png and NAME.csv, and prints a summary.
type study struct {
	name, purpose string
	run           func(ctx context.Context, z size) (findings, error)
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

// table starts with its header.
type table [][]string

// add appends a row, given as a format with | between its cells.
func (t *table) add(format string, args ...any) {
	*t = append(*t, strings.Split(fmt.Sprintf(format, args...), "|"))
}

func (t table) markdown() string {
	var out strings.Builder
	for i, row := range t {
		fmt.Fprintf(&out, "| %s |\n", strings.Join(row, " | "))
		if i == 0 {
			fmt.Fprintf(&out, "|%s\n", strings.Repeat("---|", len(row)))
		}
	}
	return out.String()
}

func prepareStudies(chosen ...study) func(*flag.FlagSet) func(context.Context, io.Writer) error {
	return func(flags *flag.FlagSet) func(context.Context, io.Writer) error {
		dir := flags.String("out", filepath.Join("runs", "experiments"), "the folder for figures and CSV files, which replace earlier ones")
		isFull := flags.Bool("full", false, "run at the size of the docs: 10,000 starts, 10 seeds of 3,000 epochs, and more random games")
		return func(ctx context.Context, out io.Writer) error {
			z := quick
			if *isFull {
				z = full
			}
			for _, s := range chosen {
				if err := s.write(ctx, z, *dir, out); err != nil {
					return fmt.Errorf("%s: %w", s.name, err)
				}
			}
			return nil
		}
	}
}

func (s study) write(ctx context.Context, z size, dir string, out io.Writer) error {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return fmt.Errorf("%w; give -out a folder that you can write to", err)
	}
	f, err := s.run(ctx, z)
	if err != nil {
		return err
	}
	var data bytes.Buffer
	if err := csv.NewWriter(&data).WriteAll(f.data); err != nil {
		return err
	}
	path := filepath.Join(dir, s.name)
	if err := os.WriteFile(path+".csv", data.Bytes(), 0o666); err != nil {
		return err
	}
	if err := os.WriteFile(path+".png", f.png, 0o666); err != nil {
		return err
	}
	_, err = fmt.Fprintf(out, "%s.png and .csv: %s\n\n%s\n", path, s.purpose, f.summary.markdown())
	return err
}
