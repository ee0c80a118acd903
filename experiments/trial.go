package main

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/gob"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"sync"

	"github.com/nashgan/nashgan"
	"github.com/nashgan/nashgan/data"
	"github.com/nashgan/nashgan/optim"
)

// tableRows is how much of a drawn mixture the trainer is given.
const tableRows = 10000

// trial is one run to make.
type trial struct {
	problem problem
	config  nashgan.Config
}

// outcome is what the experiments keep of a run. One that diverged has only NaNs.
type outcome struct {
	Scores  data.Scores
	Seconds float64
}

func (t trial) train(ctx context.Context) (o outcome, err error) {
	c := t.config
	c.Data, c.Threads, c.SkipCertificate = t.problem.name, 1, true
	var truth *data.Mixture
	if t.problem.mostModes > 0 {
		if truth, err = t.problem.mixture(c.Seed); err != nil {
			return o, err
		}
		// Unconstrained keeps the quantile map out: here the GAN itself must learn the density.
		c.Table, c.Unconstrained = &data.Table{Points: truth.Sample(tableRows, c.Seed)}, true
	}
	r, err := nashgan.Train(ctx, c)
	switch nan := math.NaN(); {
	case errors.Is(err, optim.ErrNotFinite):
		return outcome{data.Scores{W1: nan, TV: nan, HighQuality: nan, Spread: nan, ReverseKL: nan}, nan}, nil
	case err != nil:
		return o, err
	case truth != nil:
		r.Scores, err = t.problem.score(truth, r.Samples)
	}
	return outcome{Scores: r.Scores, Seconds: r.Seconds}, err
}

// programHash identifies this binary. Kept runs are stale for any other, which may give other results.
var programHash = sync.OnceValues(func() ([]byte, error) {
	path, err := os.Executable()
	if err != nil {
		return nil, err
	}
	binary, err := os.ReadFile(path)
	sum := sha256.Sum256(binary)
	return sum[:], err
})

// notebook keeps finished runs in a folder, so that an experiment that was stopped goes on where it was.
type notebook struct{ dir string }

// run returns a trial's outcome, and trains only if it isn't kept yet.
func (n notebook) run(ctx context.Context, t trial) (o outcome, err error) {
	program, err := programHash()
	if err != nil {
		return o, err
	}
	settings, err := json.Marshal(t.config)
	if err != nil {
		return o, err
	}
	path := filepath.Join(n.dir, fmt.Sprintf("%x", sha256.Sum256(fmt.Appendf(settings, "%s%x", t.problem.name, program))))
	if kept, err := os.ReadFile(path); err == nil && gob.NewDecoder(bytes.NewReader(kept)).Decode(&o) == nil {
		return o, nil
	}
	if o, err = t.train(ctx); err != nil {
		return o, err
	}
	var record bytes.Buffer
	if err := errors.Join(gob.NewEncoder(&record).Encode(o), os.MkdirAll(n.dir, 0o777)); err != nil {
		return o, err
	}
	return o, os.WriteFile(path, record.Bytes(), 0o666)
}
