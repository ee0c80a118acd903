package image

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gorgonia.org/gorgonia"

	"github.com/nashgan/nashgan/hvp"
	"github.com/nashgan/nashgan/internal/kind"
	"github.com/nashgan/nashgan/internal/nets"
)

// boxes returns grey images of 12×12, each with three boxes at random.
func boxes(count int, seed uint64) *album {
	a, random := &album{shape: shape{1, 12, 12}, pixels: make([]uint8, count*144)}, rand.New(rand.NewPCG(seed, 0))
	for i := range 3 * count {
		top, left, level := random.IntN(9), random.IntN(9), uint8(100+random.IntN(155))
		for at := range 16 {
			a.at(i / 3)[(top+at/4)*12+left+at%4] = level
		}
	}
	return a
}

func blurred(a *album) *album {
	soft := &album{shape: a.shape, pixels: slices.Clone(a.pixels)}
	for at := 13; at < len(a.pixels); at++ {
		soft.pixels[at] = a.pixels[at]/4 + a.pixels[at-1]/4 + a.pixels[at-12]/4 + a.pixels[at-13]/4
	}
	return soft
}

func TestTheVerdictCatchesCollapseBlurAndCopying(t *testing.T) {
	real := boxes(600, 1)
	d := &dataset{album: real, originals: real.distinct(), judge: ok(newJudge(real, 1))}
	report := func(samples *album) kind.Report {
		r := kind.Report{Scores: ok(d.judge.score(samples)), Baseline: d.judge.baseline}
		r.Scores["copies"], r.Baseline["copies"] = d.copies(samples, 0), d.copies(d.judge.others, 1)
		return r
	}
	fresh, grainy := report(boxes(300, 2)), real.pick(d.originals[:300])
	if !succeeded(fresh) {
		t.Errorf("new images %v: %v", faults(fresh), fresh.Scores)
	}
	for at := range grainy.pixels {
		grainy.pixels[at] ^= uint8(at * at % 13)
	}
	if found := faults(report(grainy)); !slices.Equal(found, []string{"copy training images"}) {
		t.Errorf("copies %v", found)
	}
	for want, samples := range map[string]*album{
		"lack variety": {shape: real.shape, pixels: slices.Repeat(boxes(30, 2).pixels, 10)},
		"are blurred":  blurred(boxes(300, 2)),
	} {
		if r := report(samples); !slices.Contains(faults(r), want) || r.Scores["fd"] < 1.5*fresh.Scores["fd"] {
			t.Errorf("images that %s are said to %v, with %v; new ones have %v", want, faults(r), r.Scores, fresh.Scores)
		}
	}
}

func TestSharpeningRestoresASlightBlurAndNoMore(t *testing.T) {
	real := boxes(50, 1)
	for _, want := range []float64{0.9, 1.04} {
		samples := &album{shape: real.shape, pixels: slices.Clone(real.pixels)}
		samples.sharpen(samples.sharpeningFor(want * real.roughness()))
		if got := samples.roughness() / real.roughness(); math.Abs(got-max(1, want)) > 0.003 {
			t.Errorf("asked for %v times the roughness, it gives %v", want, got)
		}
	}
	if got := blurred(real).sharpeningFor(real.roughness()); got != mostSharpening {
		t.Errorf("a gross blur is sharpened by %v", got)
	}
}

func TestTheExportedSharpeningIsTheSamples(t *testing.T) {
	const share = 0.1037
	a := boxes(6, 1)
	a.shape = shape{3, 9, 16}
	x, got := nets.NewFeed(gorgonia.NewGraph(), "x", a.count(), a.size()), make([]float64, len(a.pixels))
	for at, value := range a.pixels {
		x.Values[at] = float32(value)
	}
	ok(0, ok(hvp.CompileFunc(a.sharpened(x.Node, share), nil)).Eval(got, nil))
	a.sharpen(share)
	for at, want := range a.pixels {
		if math.Abs(min(255, max(0, got[at]))-0.5-float64(want)) > 0.501 {
			t.Fatalf("value %d is %v in the graph, and %d in a sample", at, got[at], want)
		}
	}
}

func TestTheFrechetDistanceOfAShiftedAndScaledCloudHasAClosedForm(t *testing.T) {
	// The variances are 8/7 and 32/7, and the second cloud is 3 times the first plus (1, 1).
	real := points{2, slices.Repeat([]float32{1, 2, -1, 2, 1, -2, -1, -2}, 2)}
	other := points{2, slices.Repeat([]float32{4, 7, -2, 7, 4, -5, -2, -5}, 2)}
	if got, want := frechet(newMoments(real), newMoments(other)), 4+2/(40.0/7); math.Abs(got-want) > 1e-9 {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestAugmentationChangesEachImageByItself(t *testing.T) {
	const rows = 8
	s := shape{3, 8, 16}
	augmented := func(chance float64, change func(values []float32)) []float64 {
		g := gorgonia.NewGraph()
		a, x, y := newAugmentation(g, s, rows, chance, 1), nets.NewFeed(g, "x", rows, s.size()), make([]float64, rows*s.size())
		for at := range x.Values {
			x.Values[at] = float32(at % 7)
		}
		change(x.Values)
		a.draw(5, 0)
		ok(0, ok(hvp.CompileFunc(a.apply(x.Node), nil)).Eval(y, nil))
		return y
	}
	same := func([]float32) {}
	for at, value := range augmented(0, same) {
		if math.Abs(value-float64(at%7)) > 1e-5 {
			t.Fatalf("at a chance of 0, value %d becomes %v", at, value)
		}
	}
	plain, others := augmented(1, same), augmented(1, func(values []float32) { clear(values[s.size():]) })
	if !floats.Equal(plain[:s.size()], others[:s.size()]) {
		t.Error("an image depends on the others")
	}
	if floats.EqualApprox(plain, augmented(0, same), 0.1) {
		t.Error("at a chance of 1 nothing changes")
	}
}
