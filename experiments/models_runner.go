package main

import (
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/gob"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/nashgan/nashgan/internal/suite"
	"github.com/nashgan/nashgan/optim"
)

// modelRunner trains the suite's models one at a time, since it measures the process's CPU time. It keeps
// finished runs in dir. After its first error, which it keeps in err, it returns zeros.
type modelRunner struct {
	ctx     context.Context
	dir     string
	program []byte
	err     error
}

func newModelRunner(ctx context.Context, dir string) modelRunner {
	program, err := programHash()
	return modelRunner{ctx, dir, program, err}
}

// run returns the outcomes on so many seeds, from first up.
func (r *modelRunner) run(m suite.Model, s optim.Settings, scale float64, first uint64, seeds int) modelOutcomes {
	all := make(modelOutcomes, seeds)
	for i := 0; i < seeds && r.err == nil; i++ {
		seed := first + uint64(i)
		key := fmt.Sprint(m.Name, m.Steps, s.Rule, s.Scaler, s.Rate, s.RateY, s.Schedule, scale, seed, r.program)
		path := filepath.Join(r.dir, fmt.Sprintf("%x", sha256.Sum256([]byte(key))))
		kept, err := os.ReadFile(path)
		if err == nil && gob.NewDecoder(bytes.NewReader(kept)).Decode(&all[i]) == nil {
			continue
		}
		all[i], err = m.Run(s, seed, scale)
		r.err = cmp.Or(err, r.ctx.Err())
		if r.err == nil {
			var record bytes.Buffer
			r.err = errors.Join(gob.NewEncoder(&record).Encode(all[i]), os.MkdirAll(r.dir, 0o777), os.WriteFile(path, record.Bytes(), 0o666))
		}
	}
	return all
}

// modelOutcomes are the runs of one setting. Its methods but worst give medians.
type modelOutcomes []suite.Outcome

func (all modelOutcomes) values(of func(suite.Outcome) float64) (values []float64) {
	for _, o := range all {
		values = append(values, of(o))
	}
	return values
}

func lastError(o suite.Outcome) float64 { return o.Last }

func (all modelOutcomes) last() float64  { return median(all.values(lastError)) }
func (all modelOutcomes) worst() float64 { return slices.Max(all.values(lastError)) }

func (all modelOutcomes) averaged() float64 {
	return median(all.values(func(o suite.Outcome) float64 { return o.Averaged }))
}

func (all modelOutcomes) seconds() float64 {
	return median(all.values(func(o suite.Outcome) float64 { return o.Seconds }))
}
