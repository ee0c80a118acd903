package nashgan

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/nashgan/nashgan/internal/run"
	"github.com/nashgan/nashgan/optim"
)

// Open reads the checkpoint in a run's folder, or a copy of that file. The run may be
// unfinished, or still going. The Result has no Samples, but [Result.Sample] draws them,
// and needs no data. If the run had a generator of its own, set Config.BuildGenerator first.
func Open(path string) (*Result, error) {
	c, err := readCheckpoint(path)
	if err != nil {
		return nil, err
	}
	return c.Result, nil
}

// checkpoint is a saved run, with what it takes to go on.
type checkpoint struct {
	*Result
	tensors   tensors
	snapshots []int
	// due and last are as in trainer.
	due  int
	last optim.Report
}

// findCheckpoint returns the file that path is or holds.
func findCheckpoint(path string) (string, error) {
	info, err := os.Stat(path)
	if errors.Is(err, fs.ErrNotExist) {
		return "", fmt.Errorf("there is no run at %q; name the folder of one", path)
	}
	file := path
	if err == nil && info.IsDir() {
		file = filepath.Join(path, run.Checkpoint)
		info, err = os.Stat(file)
	}
	if errors.Is(err, fs.ErrNotExist) || err == nil && !info.Mode().IsRegular() {
		return "", fmt.Errorf("%q holds no checkpoint (%s); name the folder of a run that saved one", path, run.Checkpoint)
	}
	return file, err
}

func readCheckpoint(path string) (*checkpoint, error) {
	path, err := findCheckpoint(path)
	if err != nil {
		return nil, err
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	c, err := decodeCheckpoint(file)
	if err != nil {
		return nil, fmt.Errorf("can't use the checkpoint %q: %w", path, err)
	}
	c.Dir = filepath.Dir(path)
	return c, nil
}

func decodeCheckpoint(r io.Reader) (*checkpoint, error) {
	file, err := checkpointFormat().Read(r)
	if err != nil {
		return nil, err
	}
	var m metadata
	for _, key := range slices.Sorted(maps.Keys(m.fields())) {
		decoder := json.NewDecoder(strings.NewReader(file.Metadata[key]))
		// To ignore a setting would be to train, or to sample, another model.
		decoder.DisallowUnknownFields()
		if err := decoder.Decode(m.fields()[key]); err != nil {
			return nil, fmt.Errorf("its %q is corrupt, or from a newer release: %w", key, err)
		}
	}
	now := m.progress.evaluation()
	c := &checkpoint{tensors: file.Tensors, snapshots: m.snapshots, due: len(m.history), last: now.Report}
	c.Result = &Result{
		Config: m.plan.Config, Data: m.data, Steps: now.Step, Seconds: now.Seconds, HVPs: now.HVPs, Certificate: m.certificate.certificate(),
		recipe: m.plan.recipe, average: withPrefix(file.Tensors, averagePrefix),
		scaling: scaling{slices.Clone(m.data.Columns), file.Tensors[centreName].Values, file.Tensors[unitName].Values},
	}
	c.Baseline, c.AllRows = m.baseline.tableScores(), m.allRows.tableScores()
	for _, row := range m.history {
		c.History = append(c.History, row.evaluation())
	}
	if err := c.check(); err != nil {
		return nil, fmt.Errorf("it is corrupt, or from a newer release: %v", err)
	}
	if now.Step > c.latest().Step && finite(now.Scores.W1) {
		c.History = append(c.History, now)
	}
	c.Scores = c.latest().Scores
	return c, nil
}

func (s *storedCertificate) certificate() optim.Certificate {
	for verdict := optim.NotCritical; s != nil && verdict <= optim.Degenerate; verdict++ {
		if verdict.String() == s.Verdict {
			return optim.Certificate{
				Verdict: verdict, OmegaNorm: float64(s.OmegaNorm), Distance: float64(s.Distance), LambdaX: float64(s.LambdaX), LambdaY: float64(s.LambdaY),
				Gainer: s.Gainer, LocalMinimax: s.LocalMinimax, MatrixFree: s.MatrixFree, MissChance: float64(s.MissChance),
			}
		}
	}
	return noCertificate()
}

// check trusts nothing, since anyone can make a checksum right. The optimizer and the nets check their own settings.
func (c *checkpoint) check() error {
	if err := cmp.Or(c.Config.check(), c.checkPlan(), c.checkData(), c.checkHistory()); err != nil {
		return err
	}
	stored := 0
	for name, tensor := range c.tensors {
		if slices.ContainsFunc(tensor.Values, func(x float64) bool { return !finite(x) }) {
			return fmt.Errorf("tensor %.80q is not finite", name)
		}
		stored += len(tensor.Values)
	}
	// Settings must not make us build nets far larger than the file.
	dim := c.scaling.dim()
	if !c.recipe.OwnGenerator && netSize(c.Config.Latent, c.Config.Hidden, dim) > float64(stored) ||
		!c.recipe.OwnDiscriminator && netSize(dim, c.Config.discriminatorHidden(), 1) > float64(stored) {
		return errors.New("its settings describe more weights than it holds")
	}
	return c.Config.checkTogether(dim, c.Config)
}

func (c *checkpoint) checkPlan() error {
	switch p := c.plan(); {
	case p.Algo == "" || p.Loss == "" || p.Batch == 0 || p.Latent == 0:
		return errors.New("a setting is missing")
	case p.ScheduleSteps < 1 || p.ScheduleSteps > p.Steps || c.Steps < 0 || c.Steps > p.Steps:
		return fmt.Errorf("it is at step %d of %d, on a schedule of %d", c.Steps, p.Steps, p.ScheduleSteps)
	case p.CurvatureBatch < 0 || p.CurvatureBatch > p.Batch || p.Average < 0 || p.Average > 1 || p.DataScale < 0 || p.Smoothing < 0,
		min(p.BlurShare, p.LongestBlurShare, p.RoundingBlur) < 0 || max(p.BlurShare, p.LongestBlurShare) > 1:
		return errors.New("a setting is out of range")
	}
	return nil
}

func (c *checkpoint) checkData() error {
	s, varying := c.scaling, newScaling(c.scaling.columns, 0).dim()
	switch {
	case varying == 0 || len(s.centre) != varying || len(s.unit) != varying || slices.Min(s.unit) <= 0:
		return errors.New("its scaling doesn't fit its columns")
	case c.Data.TrainingRows < 1 || c.Data.TrainingRows > maxSteps || c.Data.HeldOutRows < 0:
		return fmt.Errorf("it has %d training rows, and %d held out", c.Data.TrainingRows, c.Data.HeldOutRows)
	case c.Data.Kind == fromBuiltin && (Config{Data: c.Data.Fingerprint}).dataKind() != fromBuiltin:
		return fmt.Errorf("its built-in data %.80q is unknown", c.Data.Fingerprint)
	}
	return nil
}

func (c *checkpoint) checkHistory() error {
	if len(c.History) == 0 || len(c.snapshots) > min(len(c.History), evaluations) {
		return fmt.Errorf("it has %d evaluations and %d snapshots", len(c.History), len(c.snapshots))
	}
	before := -1
	for _, e := range c.History {
		if e.Step <= before || e.Step > c.Steps || !(e.Scores.W1 >= 0) {
			return fmt.Errorf("its evaluation of step %d is out of order, or has no score", e.Step)
		}
		before = e.Step
	}
	return nil
}
