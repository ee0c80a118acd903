package nashgan

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/nashgan/nashgan/data"
	"github.com/nashgan/nashgan/gan"
	"github.com/nashgan/nashgan/internal/run"
	"github.com/nashgan/nashgan/internal/run/metrics"
	"github.com/nashgan/nashgan/internal/settings"
	"github.com/nashgan/nashgan/nn"
	"github.com/nashgan/nashgan/optim"
)

// trainTo is Train without the plots, which take most of a short run's time. It stops at a step.
func trainTo(t testing.TB, step int, c Config) *trainer {
	t.Helper()
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	c.Progress = func(p Progress) {
		if p.Step >= step {
			cancel()
		}
	}
	tr, folder, err := prepare(ctx, c)
	if err != nil {
		t.Fatal(err)
	}
	defer folder.Release()
	if step == 0 {
		cancel()
	}
	observers := []observer{snapshots{}, scorer{}, new(reporter)}
	if folder != nil {
		observers = append(observers, newSaver(folder, false, 0))
	}
	ok(0, tr.train(ctx, observers...))
	return tr
}

// snapshots is a writer that writes nothing.
type snapshots struct{ writer }

func (snapshots) end(*trainer) error { return nil }

// counts is a table that is quick to score.
func counts() *data.Table {
	return &data.Table{Points: mat.DenseCopyOf(readingsTable(60).Points.Slice(0, 60, 1, 3))}
}

// outcome is all that a stop must not change.
func outcome(tr *trainer) string {
	history := tr.History()
	for i := range history {
		history[i].Seconds = 0
	}
	return fmt.Sprint(tr.Report.Samples.RawMatrix().Data, string(metrics.CSV(history, nil)), tr.optimizer.State(), tr.average, tr.Snapshots)
}

func TestAStopLeavesNoTraceWithAnyAlgorithm(t *testing.T) {
	for i, algo := range optim.Rules() {
		// A small table keeps some noise to its end, and a mixture none.
		c := tiny(Config{Algo: algo, Loss: gan.Losses()[i%len(gan.Losses())], Steps: 103, Seed: 3})
		if i%3 == 1 {
			c.Table = counts()
		}
		want := outcome(trainTo(t, c.Steps, c))
		c.Out = t.TempDir()
		tr := trainTo(t, 0, c)
		// These lie on and off the evaluations, and round SOAP's turns (8, 16, 100), second's new curvature (20) and the noise's end (30).
		for _, step := range []int{7, 16, 20, 31, 99, 103} {
			tr = trainTo(t, step, Config{Resume: c.Out, Table: c.Table})
		}
		if outcome(tr) != want {
			t.Errorf("%s on %s with the loss %s ends elsewhere if it is stopped", algo, tr.Settings.Data, c.Loss)
		}
	}
}

func TestAnExtendedRunKeepsItsSchedule(t *testing.T) {
	c := tiny(Config{Algo: "simgda", Table: counts(), Steps: 5, Out: t.TempDir()})
	reference := trainTo(t, 5, c)
	for range 4 {
		ok(0, reference.step())
	}
	var notice string
	trainTo(t, 7, Config{Resume: c.Out, Table: c.Table, Steps: 9, Notice: func(line string) { notice = line }})
	tr := trainTo(t, 9, Config{Resume: c.Out, Table: c.Table})
	if !slices.Equal(tr.average, reference.average) || tr.Now.Step != 9 || len(tr.History()) != 10 || !strings.Contains(notice, "final value") {
		t.Errorf("after %d steps and the notice %q, the weights are %v, want %v", tr.Now.Step, notice, tr.average, reference.average)
	}
}

func TestResumeRefusesWhatContradictsTheRun(t *testing.T) {
	first := tiny(Config{Algo: "gda", Table: counts(), Steps: 8, Seed: 2, Out: t.TempDir()})
	trainTo(t, 1, first)
	before := ok(os.ReadFile(filepath.Join(first.Out, "model.safetensors")))
	changed, renamed := counts(), counts()
	changed.Points.Set(59, 1, 9)
	renamed.Names = []string{"y", "x"}
	for _, c := range []struct {
		Config
		setting, want string
	}{
		{Config{Algo: "second"}, "algo", "which has gda"}, {Config{Seed: 3}, "seed", "which has 2"}, {Config{LRRatio: 77}, "lr-ratio", "-init"},
		{Config{Hidden: []int{4, 4}}, "hidden", "[4]"}, {Config{Unconstrained: true}, "unconstrained", "contradicts"},
		{Config{Scaler: "adam"}, "scaler", "which has soap"}, {Config{InitGain: 2}, "init-gain", "which has 1"},
		{Config{DiscriminatorHidden: []int{5}}, "discriminator-hidden", "which has [4]"},
		{Config{Steps: 7}, "steps", "8 steps"}, {Config{Epochs: 1}, "epochs", "8 steps"},
		{Config{Out: t.TempDir()}, "out", "stays in its folder"}, {Config{Overwrite: true}, "overwrite", "one of them"},
		{Config{}, "data", "Go program"}, {Config{Data: "mog4"}, "data", "fingerprint"},
		{Config{Table: changed}, "data", "fingerprint"}, {Config{Table: renamed}, "data", "fingerprint"},
		{Config{BuildGenerator: mlpOf(3)}, "resume", "built-in generator"},
	} {
		c.Resume = first.Out
		assertRefused(t, c.Config, c.setting, c.want)
	}
	if !slices.Equal(before, ok(os.ReadFile(filepath.Join(first.Out, "model.safetensors")))) {
		t.Error("a refused call changed the checkpoint")
	}
	// The call that began the run may be repeated, also with its defaults spelled out.
	first.Resume, first.InitGain, first.DiscriminatorHidden = first.Out, 1, first.Hidden
	if tr := trainTo(t, 8, first); tr.Now.Step != 8 {
		t.Errorf("got %d steps", tr.Now.Step)
	}
}

func TestInitStartsAfreshFromAnotherRunsWeights(t *testing.T) {
	c := tiny(Config{Algo: "second", Out: t.TempDir()})
	parent := trainTo(t, 2, c)
	child := startTrainer(t, Config{Algo: "gda", Init: c.Out, Table: counts(), Preset: settings.PaperPreset})
	if !slices.Equal(child.optimizer.Z(), parent.optimizer.Z()) || child.optimizer.State().Step != 0 || child.Settings.DataScale != parent.Settings.DataScale {
		t.Errorf("the child starts at %+v", child.optimizer.State())
	}
	assertRefused(t, Config{Init: c.Out, Hidden: []int{5}}, "init", "shape")
	assertRefused(t, Config{Init: c.Out, Data: "ring8"}, "init", "shape")
	assertRefused(t, Config{Init: c.Out, InitGain: 2}, "init-gain", "one of them")

	raw := tiny(Config{Algo: "gda", Table: counts(), Preset: settings.PaperPreset, Out: t.TempDir()})
	trainTo(t, 0, raw)
	if child := startTrainer(t, Config{Algo: "gda", Init: raw.Out, Table: counts()}).Settings; child.InstanceNoise+child.NoiseFloor+child.Smoothing != 0 {
		t.Errorf("raw data gets noise in the units of scaled data: %+v", child.Hyperparameters)
	}
}

func mlpOf(hidden ...int) gan.Builder {
	return func(g *gorgonia.ExprGraph, name string, in, out int, seed uint64) (gan.Net, error) {
		return nn.NewMLP(g, name, tensor.Float32, slices.Concat([]int{in}, hidden, []int{out}), nn.GlorotNormal(seed, 1))
	}
}

func TestOwnNetsAndDataAreResumedAndSampledWithTheirBuilders(t *testing.T) {
	c := tiny(Config{Algo: "second", Source: readings{}, BuildGenerator: mlpOf(3, 3), BuildDiscriminator: mlpOf(2)})
	whole := trainTo(t, 2, c)
	c.Out = t.TempDir()
	trainTo(t, 1, c)
	assertRefused(t, Config{Resume: c.Out, Source: readings{}, BuildGenerator: mlpOf(3, 3)}, "resume", "BuildDiscriminator")
	assertRefused(t, Config{Resume: c.Out, Source: readings{}, BuildGenerator: mlpOf(3, 3), BuildDiscriminator: mlpOf(5)}, "resume", "shape")
	c.Resume = c.Out
	if outcome(trainTo(t, 2, c)) != outcome(whole) {
		t.Error("the run ends elsewhere if it is stopped")
	}

	r := ok(Open(c.Out))
	for want, build := range map[string]gan.Builder{"BuildGenerator": nil, "shape": mlpOf(3, 4), "tensors": mlpOf(3), "has none": mlpOf(3, 3, 3)} {
		r.Config.BuildGenerator = build
		if _, err := r.Sample(1, 0); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	if r.Config.BuildGenerator = mlpOf(3, 3); !mat.Equal(ok(r.Sample(run.SampleRows, 0)), whole.Report.Samples) {
		t.Error("the opened run draws other samples")
	}
}

// convolved is an MLP behind a convolution along each row.
type convolved struct {
	gan.Net
	kernel *gorgonia.Node
}

func (n convolved) Params() gorgonia.Nodes {
	return append(gorgonia.Nodes{n.kernel}, n.Net.Params()...)
}

func (n convolved) Apply(x *gorgonia.Node) (*gorgonia.Node, error) {
	image := ok(gorgonia.Reshape(x, tensor.Shape{1, 1, x.Shape()[0], x.Shape()[1]}))
	image = ok(gorgonia.Conv2d(image, n.kernel, tensor.Shape{1, 3}, []int{0, 1}, []int{1, 1}, []int{1, 1}))
	return n.Net.Apply(ok(gorgonia.Reshape(image, x.Shape())))
}

func TestConvolutionalNetsAreTrainedResumedAndSampled(t *testing.T) {
	build := func(g *gorgonia.ExprGraph, name string, in, out int, seed uint64) (gan.Net, error) {
		kernel := tensor.New(tensor.WithShape(1, 1, 1, 3), tensor.WithBacking([]float32{0.2, 1, -0.3}))
		return convolved{ok(mlpOf(3)(g, name, in, out, seed)), gorgonia.NodeFromAny(g, kernel, gorgonia.WithName(name+".kernel"))}, nil
	}
	c := tiny(Config{Algo: "second", Data: "ring8", BuildGenerator: build, BuildDiscriminator: build})
	whole := trainTo(t, 2, c)
	c.Out = t.TempDir()
	trainTo(t, 1, c)
	if c.Resume = c.Out; outcome(trainTo(t, 2, c)) != outcome(whole) {
		t.Error("the run ends elsewhere if it is stopped")
	}
	r := ok(Open(c.Out))
	if r.Config.BuildGenerator = build; !mat.Equal(ok(r.Sample(run.SampleRows, 0)), whole.Report.Samples) {
		t.Error("the opened run draws other samples")
	}
}

func TestNetsWithDropoutAndNormalisationAreTrainedUnderAPenaltyAndResumed(t *testing.T) {
	build := func(g *gorgonia.ExprGraph, name string, in, out int, seed uint64) (gan.Net, error) {
		return nn.NewSequential(g, name, tensor.Float32, []int{in}, nn.GlorotUniform(seed, 1),
			nn.Dense{Units: 4}, nn.BatchNorm{}, nn.Tanh, nn.Dropout{Rate: 0.2}, nn.Dense{Units: out})
	}
	c := tiny(Config{Algo: "second", Data: "ring8", Loss: gan.WGANGP, BuildGenerator: build, BuildDiscriminator: build})
	whole := trainTo(t, 2, c)
	c.Out = t.TempDir()
	trainTo(t, 1, c)
	if c.Resume = c.Out; outcome(trainTo(t, 2, c)) != outcome(whole) {
		t.Error("the run ends elsewhere if it is stopped")
	}
}

// zeroNorm is a net whose input has the norm of a zero vector added to it.
type zeroNorm struct{ gan.Net }

func (n zeroNorm) Apply(x *gorgonia.Node) (*gorgonia.Node, error) {
	zeros := ok(gorgonia.Sub(x, x))
	return n.Net.Apply(ok(gorgonia.BroadcastAdd(x, ok(gorgonia.Norm(zeros, 1, 2)), nil, []byte{1})))
}

func TestANormAtZeroIsNamedAsTheCause(t *testing.T) {
	build := func(g *gorgonia.ExprGraph, name string, in, out int, seed uint64) (gan.Net, error) {
		return zeroNorm{ok(mlpOf(3)(g, name, in, out, seed))}, nil
	}
	_, err := Train(t.Context(), tiny(Config{Algo: "simgda", Data: "ring8", Steps: 2, BuildDiscriminator: build}))
	if err == nil || !strings.Contains(err.Error(), "root at 0") {
		t.Errorf("got %v", err)
	}
}

func TestARunThatIsGoingCanBeReadButNotWritten(t *testing.T) {
	c, stop := tiny(Config{Table: counts(), Steps: 1000, Out: t.TempDir(), CheckpointEvery: 1}), errors.New("stop")
	c.Progress = func(p Progress) {
		if r := ok(Open(c.Out)); r.Steps != p.Step || len(r.History) != 1 || r.Scores.W1 != p.Latest.Scores.W1 || r.Certified() {
			t.Errorf("at step %d, Open gave %+v", p.Step, r)
		}
		assertRefused(t, Config{Resume: c.Out}, "resume", "in use")
		assertRefused(t, Config{Out: c.Out, Overwrite: true}, "out", "in use")
		if p.Step == 3 {
			panic(stop)
		}
	}
	defer func() {
		if recover() != stop || trainTo(t, 4, Config{Resume: c.Out, Table: c.Table}).Now.Step != 4 {
			t.Error("a run that crashed can't go on")
		}
	}()
	Train(t.Context(), c)
}
