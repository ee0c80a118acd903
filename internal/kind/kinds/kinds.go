// Package kinds lists the kinds of data, and reads any of them.
package kinds

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"

	"github.com/nashgan/nashgan/data"
	"github.com/nashgan/nashgan/internal/kind"
	"github.com/nashgan/nashgan/internal/kind/image"
	"github.com/nashgan/nashgan/internal/kind/mixture"
	"github.com/nashgan/nashgan/internal/kind/table"
	"github.com/nashgan/nashgan/internal/settings"
)

// All returns the kinds, in the order in which they may claim some data. The last takes whatever is left.
func All() []kind.Kind {
	return []kind.Kind{
		mixture.Kind(),
		image.Kind(),
		table.Kind(),
	}
}

// Named returns the kind of a stored run.
func Named(name string) (kind.Kind, error) {
	for _, k := range All() {
		if k.Name == name {
			return k, nil
		}
	}
	return kind.Kind{}, fmt.Errorf("its kind of data, %.40q, is unknown", name)
}

// Scores returns those of all kinds, each once.
func Scores() (scores []kind.Score) {
	for _, k := range All() {
		for _, s := range k.Scores {
			if !slices.Contains(scores, s) {
				scores = append(scores, s)
			}
		}
	}
	return scores
}

// Data is a dataset with its kind and its whole description.
type Data struct {
	kind.Dataset
	Kind kind.Kind
	Info data.Info
}

// Load reads the data that in names, unless it already has the content. Its error is a *settings.Error, or ctx's.
func Load(ctx context.Context, in kind.Input) (d Data, err error) {
	origin := kind.Origin(in.Config)
	if in.Content == nil && (origin == kind.FromFile || origin == kind.FromStdin) {
		content := kind.Open(ctx, in.Data)
		defer content.Close()
		in.Content = bufio.NewReaderSize(content, 1<<20)
	}
	all := All()
	d.Kind = all[slices.IndexFunc(all, func(k kind.Kind) bool { return k.Claims(in) })]
	d.Dataset, err = d.Kind.Load(ctx, in)
	switch _, aboutASetting := errors.AsType[*settings.Error](err); {
	case err != nil && ctx.Err() != nil:
		return d, ctx.Err()
	case aboutASetting:
		return d, err
	case err != nil:
		return d, settings.Errorf("data", "%s: %v", kind.LongName(in.Data), err)
	}
	d.Info = d.Dataset.Info()
	d.Info.Type, d.Info.Kind = d.Kind.Name, origin
	if origin == kind.FromFile {
		d.Info.Path, err = filepath.Abs(in.Data)
	}
	return d, err
}
