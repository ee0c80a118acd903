// Package mixture is the kind of data whose truth is known: a mixture of Gaussians, built in or from JSON.
package mixture

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/nashgan/nashgan/data"
	"github.com/nashgan/nashgan/gan"
	"github.com/nashgan/nashgan/internal/batches"
	"github.com/nashgan/nashgan/internal/kind"
	"github.com/nashgan/nashgan/internal/kind/table/tabular"
	"github.com/nashgan/nashgan/internal/run"
	"github.com/nashgan/nashgan/internal/settings"
)

// Kind returns the row of mixtures in the list of kinds.
func Kind() kind.Kind {
	return kind.Kind{
		Name: "mixture", Claims: claims, Load: load, Restore: restore, Plot: run.DensityPlot,
		Scores: []kind.Score{
			{Name: "w1"}, {Name: "tv"}, {Name: "modes", Best: kind.Unranked}, {Name: "modes_total", Best: kind.Unranked},
			{Name: "high_quality", Best: kind.Highest}, {Name: "spread", Best: kind.NearOne}, {Name: "reverse_kl"},
		},
		Status: status, Succeeded: succeeded, Verdict: verdict,
	}
}

func claims(in kind.Input) bool {
	if in.Content == nil {
		return kind.Origin(in.Config) == kind.FromBuiltin
	}
	// An error here comes again when the data is read.
	start, _ := in.Content.Peek(in.Content.Size())
	text, _ := io.ReadAll(tabular.UTF8(bytes.NewReader(start)))
	text, extension := bytes.TrimSpace(text), strings.ToLower(filepath.Ext(in.Data))
	// A mixture is one object. A list of objects, or one after another, is a table.
	values := json.NewDecoder(bytes.NewReader(text))
	if bytes.HasPrefix(text, []byte("[")) || extension == ".jsonl" || values.Decode(new(json.RawMessage)) == nil && bytes.HasPrefix(bytes.TrimSpace(text[values.InputOffset():]), []byte("{")) {
		return false
	}
	return extension == ".json" || bytes.HasPrefix(text, []byte("{"))
}

// trainingPoints is how much of a mixture a run sees.
const trainingPoints = 10000

type dataset struct {
	truth    *data.Mixture
	training *mat.Dense
	info     data.Info
	codec    *codec
}

func load(_ context.Context, in kind.Input) (kind.Dataset, error) {
	truth, fingerprint, err := read(in)
	if err != nil {
		return nil, err
	}
	if len(in.Columns) > 0 {
		return nil, settings.Errorf("columns", "it chooses among the columns of a table in a file, and %s is none; leave it out", in.Data)
	}
	d := &dataset{truth: truth, training: truth.Sample(trainingPoints, in.Seed)}
	columns, err := (&data.Table{Points: d.training}).Columns()
	if err != nil {
		return nil, err
	}
	if slices.ContainsFunc(columns, data.Column.Constant) {
		return nil, errors.New("its modes are too narrow for the size of their means; widen them")
	}
	for j := range columns {
		columns[j].Whole, columns[j].NonNegative = false, false
	}
	d.info = data.Info{Fingerprint: fingerprint, TrainingRows: trainingPoints, Columns: columns}
	if d.codec, _ = in.Resumed.(*codec); in.Resumed == nil {
		in.NotifyUnread("on a mixture", "all_columns", "kind", "unconstrained", "keep_real_values", "labels", "size")
	}
	return d, nil
}

func read(in kind.Input) (truth *data.Mixture, fingerprint string, err error) {
	if in.Content == nil {
		// Its name stands for it, since another CPU may round its means differently.
		truth, err = data.Builtin(in.Data)
		return truth, in.Data, err
	}
	if truth, err = data.ReadMixture(in.Content); err != nil {
		return nil, "", err
	}
	text, err := truth.MarshalJSON()
	return truth, fmt.Sprintf("%x", sha256.Sum256(text)), err
}

func (d *dataset) Info() data.Info { return d.info }

func (d *dataset) Recipe() settings.Recipe { return Recipe(d.truth.Dim()) }

func (d *dataset) Start(s settings.Settings) (_ kind.Codec, _ gan.Source, err error) {
	if d.codec == nil {
		if d.codec, err = fit(d.info.Columns, s.DataScale); err != nil {
			return nil, nil, err
		}
	}
	d.training.Apply(func(_, j int, x float64) float64 { return d.codec.scalings[j].Encode(x) }, d.training)
	return d.codec, batches.New(d.training, s.Seed, s.Stratified), nil
}
