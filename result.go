package nashgan

import (
	"encoding/json"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/nashgan/nashgan/data"
	"github.com/nashgan/nashgan/optim"
)

// summaryVersion is the format of summary.json, and of the files beside it.
const summaryVersion = 1

// Result is a trained run. As JSON it is the run's summary.json.
type Result struct {
	// Config is the run's, with every default filled in.
	Config Config
	// Dir is the folder that holds the run's files, or "".
	Dir string
	// Steps is the number taken, which is below Config.Steps if the run was interrupted.
	Steps int
	// Seconds and HVPs count the time and the Hessian-vector products of the steps, without scores, plots or the certificate.
	Seconds float64
	HVPs    int
	// Samples holds 10,000 independent draws in the data's units, and Scores are theirs.
	Samples *mat.Dense
	Scores  data.Scores
	// Certificate is about the last weights of both nets, on one large batch.
	Certificate optim.Certificate
	// History has the evaluations of the run, from step 0 to the last.
	History []Evaluation

	recipe recipe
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

// number is a float64 that JSON shows as null unless it is finite.
type number float64

func (n number) MarshalJSON() ([]byte, error) {
	if x := float64(n); !math.IsNaN(x) && !math.IsInf(x, 0) {
		return json.Marshal(x)
	}
	return []byte("null"), nil
}

// MarshalJSON returns the run's summary. A score that doesn't apply is null.
func (r Result) MarshalJSON() ([]byte, error) {
	type certificate struct {
		Verdict   string `json:"verdict"`
		Text      string `json:"text"`
		OmegaNorm number `json:"omega_norm"`
		LambdaX   number `json:"lambda_x"`
		LambdaY   number `json:"lambda_y"`
		Batch     int    `json:"batch"`
	}
	s, c := r.Scores, r.Certificate
	return json.Marshal(struct {
		Version     int         `json:"format_version"`
		Algo        string      `json:"algo"`
		Seed        uint64      `json:"seed"`
		Steps       int         `json:"steps"`
		Seconds     number      `json:"seconds"`
		HVPs        int         `json:"hvps"`
		W1          number      `json:"w1"`
		TV          number      `json:"tv"`
		Modes       int         `json:"modes"`
		ModesTotal  int         `json:"modes_total"`
		HighQuality number      `json:"high_quality"`
		Spread      number      `json:"spread"`
		ReverseKL   number      `json:"reverse_kl"`
		Certificate certificate `json:"certificate"`
		Config      plan        `json:"config"`
	}{
		summaryVersion, r.Config.Algo, r.Config.Seed, r.Steps, number(r.Seconds), r.HVPs,
		number(s.W1), number(s.TV), s.Modes, s.ModesTotal, number(s.HighQuality), number(s.Spread), number(s.ReverseKL),
		certificate{c.Verdict.String(), c.String(), number(c.OmegaNorm), number(c.LambdaX), number(c.LambdaY), r.Config.certificateBatch()},
		plan{r.Config, r.recipe},
	})
}
