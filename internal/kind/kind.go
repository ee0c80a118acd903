// Package kind says what a kind of data must give the training loop. Each kind is a package below this one, and package kinds lists them.
package kind

import (
	"bufio"
	"context"

	"gonum.org/v1/gonum/mat"

	"github.com/nashgan/nashgan/data"
	"github.com/nashgan/nashgan/gan"
	"github.com/nashgan/nashgan/internal/nets"
	"github.com/nashgan/nashgan/internal/run"
	"github.com/nashgan/nashgan/internal/run/metrics"
	"github.com/nashgan/nashgan/internal/run/tensorfile"
	"github.com/nashgan/nashgan/internal/settings"
)

// Kind is a kind of data.
type Kind struct {
	// Name is stored with each run, as data.Info.Type.
	Name string
	// Claims reports whether the input is of this kind. It may peek at the content.
	Claims func(Input) bool
	// Load reads the data. Its error needs no word of which data that is.
	Load func(context.Context, Input) (Dataset, error)
	// Restore undoes Codec.Store, and trusts nothing in the file.
	Restore func(tensorfile.File, data.Info) (Codec, error)

	// FurtherWeights, if set, counts at least some of the generator's weights that lie outside its dense layers. A file must hold them before its nets are built.
	FurtherWeights func(settings.Settings) int

	// Plot names the file that shows best what a run has learned.
	Plot string
	// Scores lists all that its runs may have. Every evaluation has the first.
	Scores []Score
	// Status is a few words on an evaluation, for the line of progress.
	Status func(metrics.Scores) string
	// Succeeded judges a finished run, and Verdict says in words how any run stands.
	Succeeded func(Report) bool
	Verdict   func(Outcome) []Line
}

// Input is the data that a call names, and the settings that it gives. Those of a resumed run are its own.
type Input struct {
	settings.Settings
	// Content is that of a file or of standard input, and nil for any other data.
	Content *bufio.Reader
	// Parent has the settings of the run that Init names, and Resumed is the codec of the run that goes on. Either may be nil.
	Parent  *settings.Settings
	Resumed Codec
}

// Dataset is data that has been read. Only its scores and plots see the truth, or what is held out.
type Dataset interface {
	// Info leaves the type and the origin to the caller.
	Info() data.Info
	// Recipe gives the nets, the loss, the noise and the length that suit the data.
	Recipe() settings.Recipe
	// Start is called once, with every setting filled in. It returns the run's codec, and batches in the nets' units.
	Start(settings.Settings) (Codec, gan.Source, error)
	// Judge scores a generator. A run's final judgement may take longer, and say more.
	Judge(draws Draws, final bool) (Report, error)
	// Preview returns any files that show the generator while it trains.
	Preview(Draws) ([]run.File, error)
	// Files returns the run's plots, and the samples that were judged last.
	Files(Story) ([]run.File, error)
}

// Codec turns a generator's draws into samples. It is all that sampling needs of the data, and goroutines may share it.
type Codec interface {
	// Model returns the nets and the loss of resolved settings, and DenseColumns their Recipe's Dim.
	Model(settings.Settings) nets.Model
	DenseColumns(settings.Settings) int
	// Under returns the codec that samples under these settings, or the reason why they forbid it.
	Under(settings.Config) (Codec, error)
	// Where returns a codec that gives only samples that meet the conditions too.
	Where(draws Draws, conditions []string) (Codec, error)
	// Sample returns n samples as rows, and Write writes the same ones in constant memory.
	Sample(draws Draws, n int) (*mat.Dense, error)
	Write(ctx context.Context, to Sink, draws Draws, n int) error
	// Decoding says how an exported generator gives samples, or why it can't.
	Decoding() (nets.Decoding, error)
	// Format spells a value of Sample's.
	Format(column int, value float64) string
	// Describe returns the kind of each column, and in words what holds in every sample.
	Describe() (kinds, rules []string)
	// Store adds its tensors and metadata to a checkpoint.
	Store(tensorfile.File) error
}
