package nashgan

import (
	"encoding/json"
	"math"
	"path/filepath"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/nashgan/nashgan/data"
	"github.com/nashgan/nashgan/internal/kind"
	"github.com/nashgan/nashgan/internal/kind/kinds"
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
	// Version is that of the program which took the latest steps, and Kernels names its CPU's. Older runs have neither.
	Version, Kernels string
	// Steps is the number taken, which is below Config.Steps if the run was interrupted.
	Steps int
	// Seconds and HVPs count the time and the Hessian-vector products of the steps, without scores, plots or the certificate.
	Seconds float64
	HVPs    int
	// Samples holds 10,000 independent draws in the data's units, or up to 500 images, and Scores are theirs. From
	// Open there are no Samples, and a run that was killed has the Scores of its last evaluation.
	// Named has every score under its name in the summary, and Scores has some of the same as fields.
	Samples *mat.Dense
	Named   map[string]float64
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

	run checkpoint.Run
}

// Certified reports whether there is a Certificate. A run has none if it skipped it, was killed or is still going.
func (r *Result) Certified() bool { return !math.IsNaN(r.Certificate.OmegaNorm) }

// Plot returns the path of the picture that shows best what the run has learned.
func (r *Result) Plot() string { return filepath.Join(r.Dir, r.run.Kind.Plot) }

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
	nan, report := math.NaN(), run.Report
	r := &Result{
		Config: run.Settings.Config, Data: run.Data, Version: run.Build.Version, Kernels: run.Build.Kernels,
		Steps: run.Now.Step, Seconds: run.Now.Seconds, HVPs: run.Now.HVPs, History: run.History(),
		Samples: report.Samples, Named: report.Scores, Scores: report.Scores.Fields(),
		Baseline: report.Baseline.Fields(), AllRows: report.AllRows.Fields(), Fidelity: report.Fidelity,
		Certificate: optim.Certificate{OmegaNorm: nan, Distance: nan, LambdaX: nan, LambdaY: nan}, run: *run,
	}
	if run.Certificate != nil {
		r.Certificate = *run.Certificate
	}
	return r
}

// settings follow Config, to which a user may have added a builder.
func (r *Result) settings() settings.Settings {
	return settings.Settings{Config: r.Config, Hyperparameters: r.run.Settings.Hyperparameters}
}

// Verdict says in a few lines how good the generator is, and what to do if it isn't, as gantrain does when it ends.
func (r *Result) Verdict() string {
	if r.run.Codec == nil {
		return ""
	}
	var text strings.Builder
	for _, line := range r.run.Kind.Verdict(kind.Outcome{Config: r.Config, Data: r.Data, Steps: r.Steps, Report: r.run.Report}) {
		text.WriteString(line.String())
	}
	return text.String()
}

// MarshalJSON returns the run's summary. What doesn't apply is null.
func (r Result) MarshalJSON() ([]byte, error) {
	type number = metrics.Number
	summary := map[string]any{
		"format_version": summaryVersion, "algo": r.Config.Algo, "seed": r.Config.Seed, "config": r.settings(), "build": r.run.Build, "data": r.Data,
		"steps": r.Steps, "seconds": number(r.Seconds), "hvps": r.HVPs, "scored_step": r.Steps,
		"baseline": r.run.Report.Baseline, "all_rows": r.run.Report.AllRows, "fidelity": r.Fidelity, "certificate": nil,
	}
	if len(r.History) > 0 {
		summary["scored_step"] = r.History[len(r.History)-1].Step
	}
	for _, s := range kinds.Scores() {
		summary[s.Name] = number(metrics.Scores(r.Named).Get(s.Name))
	}
	if c := r.Certificate; r.Certified() {
		summary["certificate"] = map[string]any{
			"verdict": c.Verdict.String(), "text": c.String(), "batch": r.settings().CertificateBatch(),
			"omega_norm": number(c.OmegaNorm), "lambda_x": number(c.LambdaX), "lambda_y": number(c.LambdaY),
		}
	}
	return json.Marshal(summary)
}
