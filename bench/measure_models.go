package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"testing"
	"text/tabwriter"
	"time"

	"github.com/nashgan/nashgan/internal/cpu/cputime"
)

const (
	// firstOrder is the rule that does what the peers' first-order steps do. It takes one gradient a step, and Adam's scaling.
	firstOrder = "ogda"
	// cycle is a number of steps in which a rule does all that it does only now and then.
	cycle = 40
	// usualLoop, in the place of a number of products, asks PyTorch for alternating steps with its plain Adam.
	usualLoop = -1
)

// clock gives CPU time for one thread, which other programs disturb less, and otherwise the time of day.
func (s *shipped) clock() float64 {
	if s.threads == 1 {
		return cputime.Seconds()
	}
	return float64(time.Now().UnixMicro()) / 1e6
}

// time takes whole cycles.
func (s *shipped) time(atLeast float64) (float64, error) {
	start, steps := s.clock(), 0
	for ; steps == 0 || steps%s.cycle != 0 || s.clock()-start < atLeast; steps++ {
		if err := s.step(); err != nil {
			return 0, err
		}
	}
	return (s.clock() - start) / float64(steps), nil
}

// footprint is what a rule takes besides time.
type footprint struct {
	megabytes, allocations float64
	// products counts those with J in a step. Each is two Hessian-vector products, one for each loss.
	products int
}

// warmUp returns a stepper that has got past its first steps.
func warmUp(m userModel, rule string, threads int) (s *shipped, f footprint, err error) {
	before := memory()
	if s, err = inStepper(m, rule, threads); err != nil {
		return nil, f, err
	}
	if _, err := s.time(0); err != nil {
		return nil, f, err
	}
	f.megabytes, s.products = (float64(memory().HeapAlloc)-float64(before.HeapAlloc))/1e6, 0
	f.allocations = testing.AllocsPerRun(s.cycle-1, func() { err = errors.Join(err, s.step()) })
	f.products = int(math.Round(float64(s.products) / 2 / float64(s.cycle)))
	return s, f, err
}

// compareModels prints a table for each model, with all contenders on so many threads.
func (o options) compareModels(ctx context.Context, out io.Writer, threads int) (err error) {
	var peers []*process
	for _, name := range []string{"torch", "jax"} {
		if !slices.Contains(o.peers, name) {
			continue
		}
		peer, startErr := o.startPython(ctx, name, strconv.Itoa(threads))
		if startErr != nil {
			return startErr
		}
		defer func() { err = errors.Join(err, peer.Close()) }()
		peers = append(peers, peer)
	}
	for _, name := range o.models {
		fmt.Fprintf(out, "%s, threads: %d\n", name, threads)
		if err := o.compareModel(out, modelNamed(name), threads, peers); err != nil {
			return err
		}
	}
	return nil
}

func (o options) compareModel(out io.Writer, m userModel, threads int, peers []*process) error {
	var names []string
	var timers []timer
	var footprints []footprint
	for _, rule := range []string{firstOrder, "second", "first"} {
		s, f, err := warmUp(m, rule, threads)
		if err != nil {
			return err
		}
		names, timers, footprints = append(names, "nashgan, "+rule), append(timers, s.time), append(footprints, f)
	}
	products := footprints[1].products
	for _, peer := range peers {
		name, timerOf, err := peer.load(m)
		if err != nil {
			return err
		}
		for _, step := range []struct {
			name     string
			products int
		}{{"the usual loop", usualLoop}, {"tuned, with Adam", 0}, {fmt.Sprintf("Adam, 2 gradients and %d products", products), products}} {
			if step.products == usualLoop && peer.name != "torch" {
				continue
			}
			names, timers = append(names, name+", "+step.name), append(timers, timerOf(step.products))
		}
	}
	seconds, err := o.turns(timers)
	if err != nil {
		return err
	}
	table := tabwriter.NewWriter(out, 0, 0, 3, ' ', 0)
	fmt.Fprintln(table, "\tms a step\tover ogda (range)\tover second\tMB reserved\tallocations a step")
	for i, name := range names {
		fmt.Fprintf(table, "%s\t%.2f\t%s\t%s", name, 1e3*median(seconds[i]), ratio(seconds[i], seconds[0]), ratio(seconds[i], seconds[1]))
		if i < len(footprints) {
			fmt.Fprintf(table, "\t%.0f\t%v", footprints[i].megabytes, footprints[i].allocations)
		}
		fmt.Fprintln(table, "\t\t")
	}
	fmt.Fprintln(table)
	return table.Flush()
}

// scaleImages prints how a first-order step of the convolutional model grows with the batch and with the pixels.
func (o options) scaleImages(out io.Writer) error {
	longer := convModel(28)
	longer.batch *= 10
	var timers []timer
	var megabytes []float64
	models := []userModel{convModel(28), longer, convModel(88)}
	for _, m := range models {
		s, f, err := warmUp(m, firstOrder, 1)
		if err != nil {
			return err
		}
		timers, megabytes = append(timers, s.time), append(megabytes, f.megabytes)
	}
	seconds, err := o.turns(timers)
	if err != nil {
		return err
	}
	table := tabwriter.NewWriter(out, 0, 0, 3, ' ', 0)
	fmt.Fprintln(table, "conv, grown tenfold\tms a step\tover the first (range)\tMB reserved\tover the first")
	for i, m := range models {
		fmt.Fprintf(table, "batch %d of %v\t%.2f\t%s\t%.0f\t%.2f\n", m.batch, m.sample, 1e3*median(seconds[i]), ratio(seconds[i], seconds[0]), megabytes[i], megabytes[i]/megabytes[0])
	}
	return table.Flush()
}
