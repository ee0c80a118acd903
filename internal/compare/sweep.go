package compare

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"github.com/nashgan/nashgan"
	"github.com/nashgan/nashgan/internal/cpu/parallel"
	"github.com/nashgan/nashgan/internal/run"
	"github.com/nashgan/nashgan/optim"
)

// Sweep trains each algorithm on each seed, with one thread for a run.
type Sweep struct {
	// Config holds what all runs share, and the first seed.
	Config nashgan.Config
	Algos  []string
	Seeds  int
	// Seconds, if not zero, is the training time that sets each algorithm's steps.
	Seconds float64
	// Score, if set, is the one that the runs are to be compared by.
	Score Score
	// Workers is the number of runs at a time.
	Workers int
	// Folder gets a folder for each run.
	Folder *run.Folder
	// Notice is given the lines about the data, and Progress those about the runs, one call at a time.
	Notice, Progress func(line string)
}

// job is one run of a sweep: how to train it, and what its folder must say to be that run.
type job struct {
	config nashgan.Config
	want   Run
}

// Run reuses the runs that the folder holds, resumes those that were cut short, and
// trains the rest. A run that fails is among the results. An error is ctx's, a
// *nashgan.ConfigError, or one that kept all runs from starting.
func (s Sweep) Run(ctx context.Context) (runs []Run, err error) {
	s.Workers = min(s.Workers, len(s.Algos)*s.Seeds)
	s.Config.Threads, s.Config.SkipCertificate = 1, true
	if s.Config.Data, err = s.rereadableData(ctx); err != nil {
		return nil, err
	}
	jobs, err := s.plan(ctx)
	if err != nil {
		return nil, err
	}
	runs = make([]Run, len(jobs)*s.Seeds)
	var mutex sync.Mutex
	done := 0
	// Seed by seed, so that a change in the machine's load falls on all algorithms alike.
	err = parallel.Each(ctx, s.Workers, len(runs), func(ctx context.Context, i int) error {
		r, how, err := s.complete(ctx, jobs[i%len(jobs)].onSeed(s.Config.Seed+uint64(i/len(jobs))))
		if err != nil {
			return err
		}
		mutex.Lock()
		defer mutex.Unlock()
		runs[i], done = r, done+1
		s.Progress(fmt.Sprintf("%d of %d: %s %s", done, len(runs), r.Dir, how))
		return nil
	})
	return runs, err
}

// plan returns a job for each algorithm. It finds wrong settings before any run starts.
func (s Sweep) plan(ctx context.Context) ([]job, error) {
	configs := make([]nashgan.Config, len(s.Algos))
	for i, algo := range s.Algos {
		configs[i] = s.Config
		configs[i].Algo = algo
	}
	if s.Seconds > 0 {
		if err := s.fitSteps(ctx, configs); err != nil {
			return nil, err
		}
	}
	jobs := make([]job, len(configs))
	return jobs, parallel.Each(ctx, s.Workers, len(jobs), func(ctx context.Context, i int) (err error) {
		c := configs[i]
		if i == 0 {
			c.Notice = s.Notice
		}
		jobs[i].config = configs[i]
		jobs[i].want, err = s.resolve(ctx, c)
		return err
	})
}

// resolve returns the settings and the data that Train makes of c, by having it take one step.
// That also shows whether the score applies.
func (s Sweep) resolve(ctx context.Context, c nashgan.Config) (Run, error) {
	result, err := trial(ctx, c, func() bool { return true })
	if err != nil {
		return Run{}, err
	}
	if _, applies := result.Named[s.Score.key]; !applies && s.Score != (Score{}) && s.Score != seconds() {
		return Run{}, s.Score.inapplicable()
	}
	taken := &result.Config
	taken.LR, taken.LRRatio, taken.InitGain = cmp.Or(c.LR, taken.LR), cmp.Or(c.LRRatio, taken.LRRatio), c.InitGain
	return describe(result)
}

// withSafeRates returns c with the default rates. To name a rate chooses the form of second, so there a named one stays named.
func withSafeRates(c nashgan.Config) nashgan.Config {
	if c.Algo != "second" {
		c.LR, c.LRRatio = 0, 0
	}
	if c.LR > 0 {
		c.LR = 1e-3
	}
	if c.LRRatio > 0 {
		c.LRRatio = 1
	}
	return c
}

// trial trains until enough says so, and writes nothing. It takes safe rates and the default gain, since the user's may diverge at once.
func trial(ctx context.Context, c nashgan.Config, enough func() bool) (*nashgan.Result, error) {
	trialCtx, stop := context.WithCancel(ctx)
	defer stop()
	c = withSafeRates(c)
	c.InitGain = 0
	c.Progress = func(nashgan.Progress) {
		if enough() {
			stop()
		}
	}
	result, err := nashgan.Train(trialCtx, c)
	if result == nil {
		return nil, err
	}
	return result, ctx.Err()
}

func (j job) onSeed(seed uint64) job {
	j.config.Seed, j.want.Seed = seed, seed
	return j
}

// place returns the job's folder: the first of ALGO-seedN, ALGO-seedN-2 and so on
// that holds this very run, or none. So runs of other settings stay as they are.
func (s Sweep) place(j job) (dir string, found Run) {
	name := filepath.Join(s.Folder.Dir(), fmt.Sprintf("%s-seed%d", j.config.Algo, j.config.Seed))
	for n := 1; ; n++ {
		if dir = name; n > 1 {
			dir += fmt.Sprintf("-%d", n)
		}
		if isFree(dir) {
			return dir, Run{}
		}
		if found = readRun(dir); found.repeats(j.want) && (found.status == finished || isResumable(dir)) {
			return dir, found
		}
	}
}

// isFree reports whether a run can be written to dir with nothing to lose.
func isFree(dir string) bool {
	entries, err := os.ReadDir(dir)
	// A run that has been locked, or killed before its first checkpoint, has only hidden files.
	visible := slices.ContainsFunc(entries, func(e os.DirEntry) bool { return !strings.HasPrefix(e.Name(), ".") })
	return !visible && (err == nil || !exists(dir, ""))
}

func isResumable(dir string) bool {
	_, err := nashgan.Open(dir)
	return err == nil
}

// complete brings a job to its end, and says how.
func (s Sweep) complete(ctx context.Context, j job) (r Run, how string, err error) {
	c := j.config
	dir, found := s.place(j)
	switch j.want.Dir = dir; found.status {
	case finished:
		return found, "reused", nil
	case "":
		c.Out, how = dir, "trained"
	default:
		c.Resume, how = dir, fmt.Sprintf("resumed from step %d", found.Steps)
	}
	_, err = nashgan.Train(ctx, c)
	badConfig, _ := errors.AsType[*nashgan.ConfigError](err)
	switch {
	case err == nil:
		return readRun(dir), how, nil
	case ctx.Err() != nil:
		return r, "", ctx.Err()
	case errors.Is(err, optim.ErrNotFinite):
		return j.want.without(failed, err.Error()), "diverged", nil
	case badConfig != nil && (badConfig.Setting == "lr" || badConfig.Setting == "init-gain"):
		// No trial has seen these.
		return r, "", err
	}
	// A full disk or a locked folder says nothing about an optimizer.
	return j.want.without(unfinished, err.Error()), "stopped: " + err.Error(), nil
}
