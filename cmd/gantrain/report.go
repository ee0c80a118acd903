package main

import (
	"encoding/json"
	"fmt"
	"io"
	"math"
	"path/filepath"
	"strings"

	"github.com/nashgan/nashgan"
	"github.com/nashgan/nashgan/data"
	"github.com/nashgan/nashgan/internal/run"
	"github.com/nashgan/nashgan/optim"
)

// report prints a run's result, for a program or for a person.
func report(out io.Writer, r *nashgan.Result, asJSON bool) error {
	if asJSON {
		encoder := json.NewEncoder(out)
		encoder.SetIndent("", "  ")
		return encoder.Encode(r)
	}
	certificate := r.Certificate.String()
	if r.Certificate.Verdict == optim.NotCritical {
		certificate += ".\n             That is usual for a GAN, which is judged by its scores and its plot"
	}
	_, err := fmt.Fprintf(out, "%s on %s, seed %d: %d steps in %.1f s, %d Hessian-vector products\n"+
		"Outcome:     %s\nScores:      %s\nCertificate: %s.\nPlot:        %s\n",
		r.Config.Algo, r.Config.Data, r.Config.Seed, r.Steps, r.Seconds, r.HVPs,
		outcome(r.Scores), scores(r.Scores), certificate, filepath.Join(r.Dir, run.DensityPlot))
	return err
}

func outcome(s data.Scores) string {
	found := fmt.Sprintf("%d of %d modes, and %.1f %% of draws near one", s.Modes, s.ModesTotal, 100*s.HighQuality)
	switch {
	case s.W1 > 10:
		return "not a success: the generator ran far off; try a lower -lr"
	case !s.Succeeded():
		return "not a success (" + found + "); try more -steps or another -seed"
	case s.Spread < 0.7:
		return "success (" + found + "), but the modes are too narrow"
	}
	return "success (" + found + ")"
}

func scores(s data.Scores) string {
	var parts []string
	for _, score := range []struct {
		name  string
		value float64
	}{{"tv", s.TV}, {"w1", s.W1}, {"high_quality", s.HighQuality}, {"spread", s.Spread}, {"reverse_kl", s.ReverseKL}} {
		if !math.IsNaN(score.value) {
			parts = append(parts, fmt.Sprintf("%s %.3g", score.name, score.value))
		}
	}
	return strings.Join(parts, ", ")
}
