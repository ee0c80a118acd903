package nashgan

import (
	"encoding/json"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/nashgan/nashgan/data"
	"github.com/nashgan/nashgan/internal/columns"
	"github.com/nashgan/nashgan/internal/run/checkpoint"
	"github.com/nashgan/nashgan/internal/run/metrics"
	"github.com/nashgan/nashgan/internal/settings"
	"github.com/nashgan/nashgan/optim"
)

// summaryVersion is the format of summary.json, and of the CSV files beside it.
const summaryVersion = 1

// Result is a trained run, from [Train] or [Open]. As JSON it is the run's summary.json.
type Result struct {
	// Config is the run's, with every default filled in. Only a self-tuning run has no LR and no LRRatio.
	Config Config
	Data   DataInfo
	// Dir is the folder that holds the run's files, or "".
	Dir string
	// Steps is the number taken, which is below Config.Steps if the run was interrupted.
	Steps int
	// Seconds and HVPs count the time and the Hessian-vector products of the steps, without scores, plots or the certificate.
	Seconds float64
	HVPs    int
	// Samples holds 10,000 independent draws in the data's units, and Scores are theirs. From
	// Open there are no Samples, and a run that was killed has the Scores of its last evaluation.
	Samples *mat.Dense
	Scores  data.Scores
	// A table's Scores are against its held-out rows. Baseline is what its training rows score, as a perfect
	// generator would. AllRows scores Samples against the whole table, which is less noisy but rewards
	// copying it. Both are zero for a mixture, and AllRows also for a run that was killed.
	Baseline, AllRows data.Scores
	// Fidelity is the verdict on a table's Samples. It is nil for a mixture, and for a run that was killed.
	Fidelity *data.Fidelity
	// Certificate is about the last weights of both nets, on one large batch. See Certified.
	Certificate optim.Certificate
	// History has the evaluations of the run, from step 0 to the last.
	History []Evaluation

	hyperparameters settings.Hyperparameters
	transform       columns.Transform
	weights         checkpoint.Weights
	filter          columns.Filter
}

// DataInfo describes the data of a run.
type DataInfo struct {
	// Kind is "builtin", "file", "stdin", "table" or "source", and Path is a file's absolute path.
	Kind string `json:"kind"`
	Path string `json:"path,omitempty"`
	// Fingerprint is the same for the same mixture, or for the same names and rows, in whatever kind of file.
	Fingerprint string `json:"fingerprint"`
	// TrainingRows were trained on, and HeldOutRows are scored against. A mixture needs none held out.
	TrainingRows int `json:"training_rows"`
	HeldOutRows  int `json:"held_out_rows"`
	// Columns are those of the samples.
	Columns []data.Column `json:"columns"`
}

// Evaluation is the state of a run after some steps.
type Evaluation struct {
	Step    int
	Seconds float64
	HVPs    int
	Scores  data.Scores
	// Report describes the last step. It is zero at step 0.
	Report optim.Report
}

// Certified reports whether there is a Certificate. A run has none if it skipped it, was killed or is still going.
func (r *Result) Certified() bool { return !math.IsNaN(r.Certificate.OmegaNorm) }

// Open reads the checkpoint in a run's folder, or a copy of that file. The run may be
// unfinished, or still going. The Result has no Samples, but [Result.Sample] draws them,
// and needs no data. If the run had a generator of its own, set Config.BuildGenerator first.
func Open(path string) (*Result, error) {
	saved, dir, err := checkpoint.Open(path)
	if err != nil {
		return nil, err
	}
	r := newResult(saved)
	r.Dir = dir
	return r, nil
}

func newResult(run *checkpoint.Run) *Result {
	nan := math.NaN()
	r := &Result{
		Config: newConfig(run.Settings, nil), Data: DataInfo(run.Data), Steps: run.Now.Step, Seconds: run.Now.Seconds, HVPs: run.Now.HVPs,
		Baseline: run.Baseline, AllRows: run.AllRows, Fidelity: run.Fidelity,
		Certificate:     optim.Certificate{OmegaNorm: nan, Distance: nan, LambdaX: nan, LambdaY: nan},
		hyperparameters: run.Settings.Hyperparameters, transform: run.Transform, weights: run.Weights,
	}
	if run.Certificate != nil {
		r.Certificate = *run.Certificate
	}
	for _, e := range run.History() {
		r.History, r.Scores = append(r.History, Evaluation(e)), e.Scores
	}
	return r
}

// settings follow Config, to which a user may have added a builder.
func (r *Result) settings() settings.Settings {
	s := r.Config.settings()
	s.Hyperparameters = r.hyperparameters
	return s
}

// MarshalJSON returns the run's summary. What doesn't apply is null.
func (r Result) MarshalJSON() ([]byte, error) {
	type number = metrics.Number
	type certificate struct {
		Verdict   string `json:"verdict"`
		Text      string `json:"text"`
		OmegaNorm number `json:"omega_norm"`
		LambdaX   number `json:"lambda_x"`
		LambdaY   number `json:"lambda_y"`
		Batch     int    `json:"batch"`
	}
	var certified *certificate
	if c := r.Certificate; r.Certified() {
		certified = &certificate{c.Verdict.String(), c.String(), number(c.OmegaNorm), number(c.LambdaX), number(c.LambdaY), r.settings().CertificateBatch()}
	}
	s, scoredStep := r.Scores, r.Steps
	if len(r.History) > 0 {
		scoredStep = r.History[len(r.History)-1].Step
	}
	judged := data.Fidelity{Detection: math.NaN(), Marginal: math.NaN(), Membership: math.NaN()}
	if r.Fidelity != nil {
		judged = *r.Fidelity
	}
	modes, modesTotal := metrics.Modes(s)
	return json.Marshal(struct {
		Version        int               `json:"format_version"`
		Algo           string            `json:"algo"`
		Seed           uint64            `json:"seed"`
		Steps          int               `json:"steps"`
		Seconds        number            `json:"seconds"`
		HVPs           int               `json:"hvps"`
		ScoredStep     int               `json:"scored_step"`
		W1             number            `json:"w1"`
		TV             number            `json:"tv"`
		Modes          number            `json:"modes"`
		ModesTotal     number            `json:"modes_total"`
		HighQuality    number            `json:"high_quality"`
		Spread         number            `json:"spread"`
		ReverseKL      number            `json:"reverse_kl"`
		ColumnW1       number            `json:"column_w1"`
		CorrelationGap number            `json:"correlation_gap"`
		Detection      number            `json:"detection"`
		Marginal       number            `json:"marginal"`
		Membership     number            `json:"membership"`
		Fidelity       *data.Fidelity    `json:"fidelity"`
		Baseline       metrics.Record    `json:"baseline"`
		AllRows        metrics.Record    `json:"all_rows"`
		Certificate    *certificate      `json:"certificate"`
		Config         settings.Settings `json:"config"`
		Data           DataInfo          `json:"data"`
	}{
		summaryVersion, r.Config.Algo, r.Config.Seed, r.Steps, number(r.Seconds), r.HVPs, scoredStep,
		number(s.W1), number(s.TV), modes, modesTotal,
		number(s.HighQuality), number(s.Spread), number(s.ReverseKL), number(s.ColumnW1), number(s.CorrelationGap),
		number(judged.Detection), number(judged.Marginal), number(judged.Membership), r.Fidelity,
		metrics.TableRecord(r.Baseline), metrics.TableRecord(r.AllRows), certified, r.settings(), r.Data,
	})
}
