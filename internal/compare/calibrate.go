package compare

import (
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"path/filepath"
	"slices"
	"time"

	"gonum.org/v1/gonum/stat"

	"github.com/nashgan/nashgan"
	"github.com/nashgan/nashgan/internal/cpu/parallel"
	"github.com/nashgan/nashgan/internal/run"
)

// calibration is the content of calibrationFile. No two measurements agree, so without
// it a second call would choose other steps, and could reuse none of the runs.
type calibration struct {
	Version int    `json:"format_version"`
	Paces   []pace `json:"paces"`
}

// pace is the time of a step with some settings on some data.
type pace struct {
	Data     string   `json:"data"`
	Settings settings `json:"settings"`
	Seconds  float64  `json:"seconds_per_step"`
}

// endless is a length that no calibration reaches, nor its first evaluation.
const endless = math.MaxInt32

// fitSteps gives each config the steps that take s.Seconds.
func (s Sweep) fitSteps(ctx context.Context, configs []nashgan.Config) error {
	stored, err := s.readCalibration()
	if err != nil {
		return err
	}
	for i, c := range configs {
		c.Steps = endless
		perStep, err := s.secondsPerStep(ctx, c, &stored)
		if err != nil {
			return err
		}
		steps := math.Round(s.Seconds / perStep)
		if steps > endless {
			return &nashgan.ConfigError{Setting: "seconds", Problem: fmt.Sprintf("%g is too long for %s; use at most %.0f", s.Seconds, c.Algo, endless*perStep)}
		}
		configs[i].Steps = max(1, int(steps))
		s.Progress(fmt.Sprintf("%s takes %d steps in %g s", c.Algo, configs[i].Steps, s.Seconds))
	}
	return nil
}

func (s Sweep) readCalibration() (calibration, error) {
	stored, path := calibration{Version: formatVersion}, filepath.Join(s.Folder.Dir(), calibrationFile)
	if !exists(s.Folder.Dir(), calibrationFile) {
		return stored, nil
	}
	if err := run.CheckReplaceable(s.Folder.Dir(), []run.Output{{Name: calibrationFile, Marks: []string{`"format_version"`, `"paces"`}}}); err != nil {
		return stored, &nashgan.ConfigError{Setting: "out", Problem: err.Error()}
	}
	text, err := readText(path)
	if err != nil || json.Unmarshal(text, &stored) != nil || stored.Version != formatVersion ||
		slices.ContainsFunc(stored.Paces, func(p pace) bool { return p.Seconds <= 0 }) {
		return stored, &nashgan.ConfigError{Setting: "out", Problem: fmt.Sprintf("%q is corrupt, or from a newer release; delete it to measure again", path)}
	}
	return stored, nil
}

// secondsPerStep looks c up, or else measures it and stores that.
func (s Sweep) secondsPerStep(ctx context.Context, c nashgan.Config, stored *calibration) (float64, error) {
	// The size of the rates doesn't change the time of a step.
	c = withSafeRates(c)
	r, err := s.resolve(ctx, c)
	if err != nil {
		return 0, err
	}
	for _, p := range stored.Paces {
		if p.Data == r.data.identity && maps.Equal(p.Settings, r.settings) {
			return p.Seconds, nil
		}
	}
	seconds, err := s.measure(ctx, c)
	if err != nil {
		return 0, err
	}
	stored.Paces = append(stored.Paces, pace{r.data.identity, r.settings, seconds})
	text, err := indented(stored)
	if err != nil {
		return 0, err
	}
	return seconds, s.Folder.Write(run.File{Name: calibrationFile, Data: text})
}

// measure trains on all workers at once, since runs that share a core or a cache slow each other.
func (s Sweep) measure(ctx context.Context, c nashgan.Config) (secondsPerStep float64, err error) {
	const shortest, longest, fewestSteps = 0.05, 1.5, 10
	span, paces := min(max(s.Seconds/2, shortest), longest), make([]float64, s.Workers)
	err = parallel.Each(ctx, s.Workers, s.Workers, func(ctx context.Context, worker int) error {
		var start time.Time
		steps := 0
		result, err := trial(ctx, c, func() bool {
			if steps++; steps == 1 {
				start = time.Now()
			}
			return steps >= fewestSteps && time.Since(start).Seconds() >= span
		})
		if err == nil {
			paces[worker] = result.Seconds / float64(result.Steps)
		}
		return err
	})
	return stat.Mean(paces, nil), err
}
