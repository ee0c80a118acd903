package main

import (
	"encoding/json"
	"fmt"
	"io"

	"github.com/nashgan/nashgan"
	"github.com/nashgan/nashgan/internal/kind"
	"github.com/nashgan/nashgan/optim"
)

// report prints a run's result, for a program or for a person.
func report(out io.Writer, r *nashgan.Result, asJSON bool) error {
	if asJSON {
		encoder := json.NewEncoder(out)
		encoder.SetIndent("", "  ")
		return encoder.Encode(r)
	}
	_, err := io.WriteString(&forPerson{out: out}, headline(r)+verdicts(r)+field("Plot", r.Plot()))
	return err
}

// field returns lines of text, with a label before the first.
func field(label, text string) string { return kind.Line{Label: label, Text: text}.String() }

func headline(r *nashgan.Result) string {
	name := r.Config.Data
	if r.Data.Kind == kind.FromStdin {
		name = kind.LongName(kind.Stdin)
	}
	return fmt.Sprintf("%s on %s, seed %d: %d steps in %.1f s, %d Hessian-vector products\n", r.Config.Algo, name, r.Config.Seed, r.Steps, r.Seconds, r.HVPs)
}

func verdicts(r *nashgan.Result) string {
	certificate := r.Certificate.String()
	if !r.Certified() && r.Steps == r.Config.Steps {
		return r.Verdict()
	} else if !r.Certified() {
		certificate = "none so far"
	} else if r.Certificate.Verdict == optim.NotCritical {
		certificate += ".\nThat is usual for a GAN, which is judged by its scores and its plot"
	}
	return r.Verdict() + field("Certificate", certificate+".")
}
