// Package checkpoint writes and reads model.safetensors, which docs/checkpoint.md describes.
package checkpoint

import (
	"fmt"
	"maps"
	"slices"

	"github.com/nashgan/nashgan/data"
	"github.com/nashgan/nashgan/internal/kind"
	"github.com/nashgan/nashgan/internal/run/metrics"
	"github.com/nashgan/nashgan/internal/run/tensorfile"
	"github.com/nashgan/nashgan/internal/settings"
	"github.com/nashgan/nashgan/optim"
)

// Format describes the file. To change it, add a migration, and a real file of the last version to testdata.
func Format() tensorfile.Format {
	return tensorfile.Format{Name: "nashgan checkpoint", Version: 3, Migrations: []func(tensorfile.File) error{toVersion2, toVersion3}}
}

// Run is all that is kept of a run.
type Run struct {
	Settings settings.Settings
	Build    Build
	Data     data.Info
	Kind     kind.Kind
	Codec    kind.Codec
	// Now is the state after the last step. It has scores only if that step was scored.
	Now metrics.Evaluation
	// Scheduled has the evaluations at fixed steps. One that an interrupt caused is left out, so that a stop leaves no trace in a resumed run.
	Scheduled []metrics.Evaluation
	// Snapshots has the averaged generator at the steps that progress.png shows.
	Snapshots []Snapshot
	// Report is that of the last evaluation.
	Report kind.Report
	// Certificate is nil until the run ends or is interrupted.
	Certificate *optim.Certificate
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
	if len(r.Now.Named) == 0 {
		return history
	}
	return append(slices.DeleteFunc(history, func(e metrics.Evaluation) bool { return e.Step == r.Now.Step }), r.Now)
}

func snapshotName(step int) string { return fmt.Sprint("snapshot.", step) }

// records has the parts of a run that are stored in another form.
type records struct {
	progress    metrics.Scores
	history     []metrics.Scores
	snapshots   []int
	certificate *certificate
}

// metadata returns the address of each value under its key. Each is stored as JSON.
func (r *Run) metadata(m *records) map[string]any {
	return map[string]any{
		"config": &r.Settings, "build": &r.Build, "data": &r.Data, "baseline": &r.Report.Baseline, "all_rows": &r.Report.AllRows, "fidelity": &r.Report.Fidelity,
		"progress": &m.progress, "history": &m.history, "snapshots": &m.snapshots, "certificate": &m.certificate,
	}
}

// Encode returns the file's content.
func (r *Run) Encode() ([]byte, error) {
	file := tensorfile.File{Metadata: map[string]string{}, Tensors: maps.Clone(r.Weights)}
	m := records{progress: r.Now.Record(), certificate: storeCertificate(r.Certificate)}
	for _, e := range r.Scheduled {
		m.history = append(m.history, e.Record())
	}
	for _, s := range r.Snapshots {
		m.snapshots, file.Tensors[snapshotName(s.Step)] = append(m.snapshots, s.Step), tensorfile.Vector(s.Weights)
	}
	for key, value := range r.metadata(&m) {
		if err := file.Put(key, value); err != nil {
			return nil, err
		}
	}
	if err := r.Codec.Store(file); err != nil {
		return nil, err
	}
	return Format().Encode(file)
}
