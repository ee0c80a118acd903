package nashgan

import (
	"encoding/json"
	"math"
	"reflect"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gorgonia.org/gorgonia"

	"github.com/nashgan/nashgan/data"
	"github.com/nashgan/nashgan/gan"
	"github.com/nashgan/nashgan/internal/batches"
	"github.com/nashgan/nashgan/internal/settings"
	"github.com/nashgan/nashgan/optim"
)

func TestDefaultsFollowTheDataAndNotItsNameOrTheSeed(t *testing.T) {
	resolve := func(c Config) settings.Settings {
		p := startTrainer(t, c).Settings
		p.Data, p.Seed, p.Source, p.NumbersOnly = "", 0, nil, false
		return p
	}
	ring := ok(data.Builtin("ring8"))
	want := resolve(Config{Algo: "second", Data: "ring8"})
	for _, c := range []Config{{Data: "grid25", Seed: 3}, {Source: batches.New(ring.Sample(9000, 1), 0, false)}} {
		if c.Algo = "second"; !reflect.DeepEqual(resolve(c), want) {
			t.Errorf("got %+v, want %+v", resolve(c), want)
		}
	}
	if again := resolve(func(c Config) Config { c.Data = "ring8"; return c }(want.Config)); !reflect.DeepEqual(again, want) {
		t.Errorf("a run's own Config gives %+v, want %+v", again, want)
	}
	longer := resolve(Config{Algo: "second", Data: "ring8", Steps: 48000, Hidden: []int{96}})
	if math.Abs(longer.LR*4/want.LR-1) > 1e-12 || longer.DiscriminatorHidden != nil {
		t.Errorf("four times the steps and the width have %+v", longer.Config)
	}
}

func TestASmallTableIsSmoothedByLessThanItsModesWidth(t *testing.T) {
	// The ring's σ is 0.01, and each of its columns has a deviation of √½, which is scaled to 3.
	const sigma = 0.01 * math.Sqrt2 * 3
	last := 1.2 * sigma
	for _, rows := range []int{300, 1000, 4000} {
		tr := startTrainer(t, Config{Algo: "second", BuildGenerator: mlpOf(3), Table: &data.Table{Points: ok(data.Builtin("ring8")).Sample(rows, 1)}})
		if tr.Settings.Smoothing <= 0 || tr.Settings.Smoothing >= last {
			t.Errorf("%d rows are smoothed by %v σ", rows, tr.Settings.Smoothing/sigma)
		}
		last = tr.Settings.Smoothing
	}
}

func TestInitGainScalesEveryFirstWeight(t *testing.T) {
	usual := startTrainer(t, Config{Algo: "second", Data: "ring8"}).optimizer.Z()[2:]
	halved := startTrainer(t, Config{Algo: "second", Data: "ring8", InitGain: 0.5}).optimizer.Z()[2:]
	// The output noise's two widths come first, and are no weights of a layer.
	if floats.Scale(2, halved); !floats.EqualApprox(halved, usual, 1e-5) {
		t.Errorf("they are up to %v off", floats.Distance(halved, usual, math.Inf(1)))
	}
}

// withSpare is a net with a weight that it never uses.
type withSpare struct {
	gan.Net
	spare *gorgonia.Node
}

func (n withSpare) Params() gorgonia.Nodes { return append(gorgonia.Nodes{n.spare}, n.Net.Params()...) }

func TestASettingWithNoEffectIsNamed(t *testing.T) {
	notices := func(c Config) (lines string) {
		c.Notice = func(line string) { lines += line }
		startTrainer(t, c)
		return lines
	}
	for want, c := range map[string]Config{
		"-unconstrained": {Unconstrained: true},
		"-hidden":        {Hidden: []int{3}, BuildGenerator: mlpOf(3), BuildDiscriminator: mlpOf(3)},
	} {
		if got := notices(c); !strings.Contains(got, want+" has no effect") {
			t.Errorf("got %q, want a word about %s", got, want)
		}
	}
	idle := func(g *gorgonia.ExprGraph, name string, in, out int, seed uint64) (gan.Net, error) {
		spare := gorgonia.NewVector(g, gorgonia.Float32, gorgonia.WithShape(2), gorgonia.WithName(name+".spare"), gorgonia.WithInit(gorgonia.Ones()))
		return withSpare{ok(mlpOf(3)(g, name, in, out, seed)), spare}, nil
	}
	if got := notices(Config{BuildGenerator: idle}); !strings.Contains(got, `"generator.spare", which will never be trained`) {
		t.Errorf("an idle weight gave %q", got)
	}
	for _, algo := range optim.Rules() {
		for _, c := range []Config{{}, {Scaler: "adam"}, {Scaler: "constant"}, {Preset: settings.PaperPreset}} {
			if c.Algo, c.Hidden = algo, []int{2}; notices(c) != "" {
				t.Errorf("%s with the scaler %q and the preset %q: %s", algo, c.Scaler, c.Preset, notices(c))
			}
		}
	}
}

func TestARunRecordsOnlyTheSettingsThatItReads(t *testing.T) {
	for _, algo := range optim.Rules() {
		for _, c := range []Config{{}, {LRRatio: 2}, {Scaler: "constant"}, {Preset: settings.PaperPreset, Scaler: "rmsprop"}} {
			c.Algo, c.Hidden = algo, []int{2}
			if unread := startTrainer(t, c).Settings.Optimizer().IgnoredByOptimizer(); len(unread) > 0 {
				t.Errorf("%+v records %v", c, unread)
			}
		}
	}
	summary := string(ok(json.Marshal(ok(Train(t.Context(), tiny(Config{}))))))
	for key, want := range map[string]bool{"hold": false, "kappa": false, "lr": false, "lead_y": true, "version": true, "kernels": true} {
		if strings.Contains(summary, `"`+key+`":`) != want {
			t.Errorf("the key %s is wrong in %s", key, summary)
		}
	}
}
