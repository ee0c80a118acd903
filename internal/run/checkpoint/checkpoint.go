// Package checkpoint writes and reads model.safetensors, which docs/checkpoint.md describes.
package checkpoint

import (
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/nashgan/nashgan/data"
	"github.com/nashgan/nashgan/internal/columns"
	"github.com/nashgan/nashgan/internal/dataset"
	"github.com/nashgan/nashgan/internal/kind/table/ranks"
	"github.com/nashgan/nashgan/internal/run/metrics"
	"github.com/nashgan/nashgan/internal/run/tensorfile"
	"github.com/nashgan/nashgan/internal/settings"
	"github.com/nashgan/nashgan/optim"
)

// Format returns the name and the latest version of the file.
func Format() tensorfile.Format { return tensorfile.Format{Name: "nashgan checkpoint", Version: 2} }

// Run is all that is kept of a run.
type Run struct {
	Settings  settings.Settings
	Data      dataset.Info
	Transform columns.Transform
	// Now is the state after the last step. It has scores only if that step was scored.
	Now metrics.Evaluation
	// Scheduled has the evaluations at fixed steps. One that an interrupt caused is left out, so that a stop leaves no trace in a resumed run.
	Scheduled []metrics.Evaluation
	// Snapshots has the averaged generator at the steps that progress.png shows.
	Snapshots         []Snapshot
	Baseline, AllRows data.Scores
	// Certificate and a table's Fidelity are nil until the run ends or is interrupted.
	Certificate *optim.Certificate
	Fidelity    *data.Fidelity
	Weights     Weights
}

// Snapshot is the averaged generator's weights at a step.
type Snapshot struct {
	Step    int
	Weights []float64
}

// History returns the scheduled evaluations, and that of the last step if it has one.
func (r *Run) History() []metrics.Evaluation {
	history := slices.Clone(r.Scheduled)
	if !r.Now.Scored() {
		return history
	}
	return append(slices.DeleteFunc(history, func(e metrics.Evaluation) bool { return e.Step == r.Now.Step }), r.Now)
}

// The names of the tensors that are no weights.
const (
	centreName = "scaling.centre"
	unitName   = "scaling.unit"
	mixingName = "table.mixing"
)

func snapshotName(step int) string { return fmt.Sprint("snapshot.", step) }

// metadata is all of a file but its tensors.
type metadata struct {
	settings                    settings.Settings
	data                        dataset.Info
	progress, baseline, allRows metrics.Record
	history                     []metrics.Record
	snapshots                   []int
	certificate                 *certificate
	fidelity                    *data.Fidelity
	table                       *ranks.Codec
}

// fields returns the address of each value under its key. Each is stored as JSON.
func (m *metadata) fields() map[string]any {
	return map[string]any{
		"config": &m.settings, "data": &m.data, "progress": &m.progress, "history": &m.history,
		"baseline": &m.baseline, "all_rows": &m.allRows, "snapshots": &m.snapshots, "certificate": &m.certificate, "fidelity": &m.fidelity,
		"table": &m.table,
	}
}

// certificate is an optim.Certificate without its Direction.
type certificate struct {
	Verdict      string         `json:"verdict"`
	OmegaNorm    metrics.Number `json:"omega_norm"`
	Distance     metrics.Number `json:"distance"`
	LambdaX      metrics.Number `json:"lambda_x"`
	LambdaY      metrics.Number `json:"lambda_y"`
	Gainer       string         `json:"gainer"`
	LocalMinimax bool           `json:"local_minimax"`
	MatrixFree   bool           `json:"matrix_free"`
	MissChance   metrics.Number `json:"miss_chance"`
	LambdaBounds bool           `json:"lambda_bounds,omitempty"`
}

func storeCertificate(c *optim.Certificate) *certificate {
	if c == nil || math.IsNaN(c.OmegaNorm) {
		return nil
	}
	type number = metrics.Number
	return &certificate{
		c.Verdict.String(), number(c.OmegaNorm), number(c.Distance), number(c.LambdaX), number(c.LambdaY),
		c.Gainer, c.LocalMinimax, c.MatrixFree, number(c.MissChance), c.LambdaBounds,
	}
}

func (c *certificate) restore() *optim.Certificate {
	for verdict := optim.NotCritical; c != nil && verdict <= optim.Degenerate; verdict++ {
		if verdict.String() == c.Verdict {
			return &optim.Certificate{
				Verdict: verdict, OmegaNorm: float64(c.OmegaNorm), Distance: float64(c.Distance), LambdaX: float64(c.LambdaX), LambdaY: float64(c.LambdaY),
				Gainer: c.Gainer, LocalMinimax: c.LocalMinimax, MatrixFree: c.MatrixFree, MissChance: float64(c.MissChance), LambdaBounds: c.LambdaBounds,
			}
		}
	}
	return nil
}

// Encode returns the file's content.
func (r *Run) Encode() ([]byte, error) {
	file := tensorfile.File{Metadata: map[string]string{}, Tensors: maps.Clone(r.Weights)}
	format := Format()
	// A reader of version 1 would sample any other run wrongly, or could not resume it.
	if r.Transform.Ranks == nil && !r.Settings.Reweighting && !r.Settings.Adaptive {
		format.Version = 1
	}
	if codec := r.Transform.Ranks; codec != nil {
		file.Tensors[mixingName] = tensorfile.Tensor{Shape: []int{codec.Dim(), codec.Dim()}, Values: codec.Mixing.RawMatrix().Data}
	} else {
		file.Tensors[centreName], file.Tensors[unitName] = tensorfile.Vector(r.Transform.Centre), tensorfile.Vector(r.Transform.Unit)
	}
	m := metadata{
		settings: r.Settings, data: r.Data, progress: r.Now.Record(), certificate: storeCertificate(r.Certificate), fidelity: r.Fidelity, table: r.Transform.Ranks,
		baseline: metrics.TableRecord(r.Baseline), allRows: metrics.TableRecord(r.AllRows),
	}
	for _, e := range r.Scheduled {
		m.history = append(m.history, e.Record())
	}
	for _, s := range r.Snapshots {
		m.snapshots, file.Tensors[snapshotName(s.Step)] = append(m.snapshots, s.Step), tensorfile.Vector(s.Weights)
	}
	for key, value := range m.fields() {
		text, err := json.Marshal(value)
		if err != nil {
			return nil, err
		}
		file.Metadata[key] = string(text)
	}
	return format.Encode(file)
}
