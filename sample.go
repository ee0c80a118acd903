package nashgan

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/nashgan/nashgan/internal/kind"
	"github.com/nashgan/nashgan/internal/run"
	"github.com/nashgan/nashgan/internal/settings"
)

// Sample returns n draws from the trained generator, in the data's units and
// with the columns of r.Data. A longer sample of a seed starts with the shorter one, and
// the run's own seed gives the rows of samples.csv. Goroutines may call it at once.
// Draws are independent, but that those of a table share its columns' distributions out among blocks of about 10,000.
//
// A blank is NaN, a category is an index, and a date is seconds since 1970. [Result.Format] spells them.
// An image is a row of values from 0 to 255, in the shape r.Data.Shape.
func (r *Result) Sample(n int, seed uint64) (*mat.Dense, error) {
	codec, draws, err := r.generator(seed)
	if err != nil {
		return nil, err
	}
	return codec.Sample(draws, n)
}

// WriteSamples writes the draws of Sample as CSV with a header, in constant memory.
// If ctx ends first, it stops after a whole row and returns ctx's error.
func (r *Result) WriteSamples(ctx context.Context, w io.Writer, n int, seed uint64) error {
	return r.write(ctx, kind.Sink{Format: kind.CSV, Stream: w}, n, seed)
}

// SaveSamples writes the draws of Sample in the format of path's extension: .csv, .xlsx, .parquet or .npy for rows, and for images .npy, .png for one grid,
// or none for a folder of PNGs. They appear only once all are written. It replaces a file only if overwrite is set.
func (r *Result) SaveSamples(ctx context.Context, path string, n int, seed uint64, overwrite bool) error {
	format := strings.ToLower(filepath.Ext(path))
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		format = kind.Folder
	}
	return r.export(path, format == kind.Folder, overwrite, func(e *run.Export) error {
		return r.write(ctx, kind.Sink{Format: format, Stream: e.Stream(), Put: e.Put}, n, seed)
	})
}

// ExportONNX writes the generator of a mixture or of images as an ONNX model, which docs/formats.md describes. It replaces a file only if overwrite is set.
func (r *Result) ExportONNX(path string, overwrite bool) error {
	if r.run.Codec == nil {
		return errNoWeights
	}
	decoding, err := r.run.Codec.Decoding()
	if err != nil {
		return settings.Errorf("out", "%v", err)
	} else if !strings.EqualFold(filepath.Ext(path), ".onnx") {
		return settings.Errorf("out", "a generator is exported as ONNX; name a file that ends in .onnx")
	}
	_, draws, err := r.generator(0)
	if err != nil {
		return err
	}
	return r.export(path, false, overwrite, func(e *run.Export) error { return draws.Generator.Export(e.Stream(), draws.Weights, decoding) })
}

// export puts in place what write gives, if that succeeds. It never replaces the run's data or its own files.
func (r *Result) export(path string, isFolder, overwrite bool, write func(*run.Export) error) error {
	e, err := run.NewExport(path, isFolder, overwrite, append(run.FilesIn(r.Dir), run.Inputs(r.Data.Path, r.Config.Labels)...)...)
	if err != nil {
		return settings.Errorf("out", "%v", err)
	}
	defer e.Close()
	if err := write(e); err != nil {
		return err
	}
	return e.Commit()
}

var errNoWeights = errors.New("the Result has no weights; get one from Train or Open")

func (r *Result) write(ctx context.Context, to kind.Sink, n int, seed uint64) error {
	codec, draws, err := r.generator(seed)
	if err != nil {
		return err
	} else if n < 0 {
		return fmt.Errorf("can't draw %d samples; ask for 0 or more", n)
	}
	return codec.Write(ctx, to, draws, n)
}

// Where returns a copy of r whose Sample and WriteSamples give only rows that meet all the conditions. Each is NAME=VALUE,
// with the value as samples.csv has it, or a bound such as NAME>=VALUE. It refuses conditions that the generator seldom or never meets.
// For images, label=NAME chooses a class.
func (r *Result) Where(conditions ...string) (*Result, error) {
	codec, draws, err := r.generator(0)
	if err != nil {
		return nil, err
	}
	narrowed := *r
	if narrowed.run.Codec, err = codec.Where(draws, conditions); err != nil {
		return nil, err
	}
	return &narrowed, nil
}

// Format returns a value that Sample gave in a column, counted from 0, as the table's file would have it.
func (r *Result) Format(column int, value float64) string { return r.run.Codec.Format(column, value) }

// Kinds returns "number", "category", "date" or "id" for each column.
func (r *Result) Kinds() []string {
	kinds, _ := r.run.Codec.Describe()
	return kinds
}

// Rules returns, in words, what held in every row of a table and so holds in every sample.
func (r *Result) Rules() []string {
	_, rules := r.run.Codec.Describe()
	return rules
}

func (r *Result) generator(seed uint64) (codec kind.Codec, draws kind.Draws, err error) {
	if r.run.Weights == nil {
		return nil, draws, errNoWeights
	}
	s := r.settings()
	if err := s.CheckGenerator(s.Config); err != nil {
		return nil, draws, err
	}
	if codec, err = r.run.Codec.Under(r.Config); err != nil {
		return nil, draws, err
	}
	model := codec.Model(s)
	weights, _, err := model.Weights()
	if err != nil {
		return nil, draws, err
	}
	if draws.Weights, err = r.run.Weights.Average(weights); err != nil {
		return nil, draws, fmt.Errorf("the generator is not the one that was trained: %w", err)
	}
	draws.Seed = seed
	draws.Generator, err = model.Sampler()
	return codec, draws, err
}
