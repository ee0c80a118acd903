package nashgan

import (
	"bytes"
	"fmt"
	"image"
	"image/color"
	"image/draw"
	"image/png"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/nashgan/nashgan/internal/run"
	"github.com/nashgan/nashgan/optim"
)

// spots returns a folder with two classes of pictures, which have a red or a blue spot on black.
func spots(t *testing.T, width, height int) string {
	dir, random := t.TempDir(), rand.New(rand.NewPCG(1, 1))
	for i := range 60 {
		class, paint := "red", color.RGBA{R: uint8(195 + i), A: 255}
		if i%3 == 0 {
			class, paint = "blue", color.RGBA{B: uint8(195 + i), A: 255}
		}
		picture, corner := image.NewRGBA(image.Rect(0, 0, width, height)), image.Pt(random.IntN(width-4), random.IntN(height-4))
		draw.Draw(picture, picture.Rect, image.Black, image.Point{}, draw.Src)
		draw.Draw(picture, image.Rect(0, 0, 5, 5).Add(corner), image.NewUniform(paint), image.Point{}, draw.Src)
		var file bytes.Buffer
		ok(0, png.Encode(&file, picture))
		ok(0, os.MkdirAll(filepath.Join(dir, class), 0o777))
		ok(0, os.WriteFile(filepath.Join(dir, class, fmt.Sprint(i, ".png")), file.Bytes(), 0o666))
	}
	return dir
}

func TestImagesAreLearnedAndSampledByClass(t *testing.T) {
	dir, out := spots(t, 8, 8), t.TempDir()
	trained := ok(Train(t.Context(), Config{Data: dir, Out: filepath.Join(dir, "run"), Steps: 300, KeepRealValues: true}))
	if first, last := trained.History[0].Named["fd"], trained.Named["fd"]; !(last < first/2) {
		t.Errorf("fd went from %v to %v", first, last)
	}
	for _, name := range []string{run.SamplesPlot, run.ProgressPlot, run.NearestPlot} {
		ok(png.Decode(bytes.NewReader(ok(os.ReadFile(filepath.Join(trained.Dir, name))))))
	}
	r := ok(Open(trained.Dir))
	for channel, class := range map[int]string{0: "red", 2: "blue"} {
		var sums [3]float64
		for at, x := range ok(ok(r.Where("label="+class)).Sample(20, 1)).RawMatrix().Data {
			sums[at%3] += x
		}
		if sums[channel] < 2*sums[2-channel] {
			t.Errorf("the class %s has the colours %v", class, sums)
		}
	}

	want := ok(r.Sample(3, 7)).RawRowView(2)
	for _, name := range []string{"new.npy", "grid.png", "new"} {
		ok(0, r.SaveSamples(t.Context(), filepath.Join(out, name), 3, 7, false))
		if err := r.SaveSamples(t.Context(), filepath.Join(out, name), 1, 8, false); err == nil {
			t.Errorf("%s was replaced", name)
		}
	}
	array := ok(os.ReadFile(filepath.Join(out, "new.npy")))
	picture := ok(png.Decode(bytes.NewReader(ok(os.ReadFile(ok(filepath.Glob(filepath.Join(out, "new", "2-*.png")))[0])))))
	for at, x := range want {
		red, green, blue, _ := picture.At(at/3%8, at/24).RGBA()
		if inPNG, inArray := []uint32{red, green, blue}[at%3]>>8, array[len(array)-len(want)+at]; float64(inPNG) != x || float64(inArray) != x {
			t.Fatalf("value %d is %v, but %d in the PNG and %d in the array", at, x, inPNG, inArray)
		}
	}
	if err := r.SaveSamples(t.Context(), filepath.Join(out, "new.csv"), 1, 1, false); err == nil || len(ok(os.ReadDir(out))) != 3 {
		t.Errorf("a CSV file of images gives %v, or leaves something", err)
	}
	if _, err := r.Where("label=green"); !strings.Contains(fmt.Sprint(err), "blue, red") {
		t.Errorf("an unknown class gives %v", err)
	}
	// The run's own plots lie among the images now.
	ok(Train(t.Context(), Config{Resume: trained.Dir, Steps: 301}))
}

func TestAStopLeavesNoTraceInARunOnImagesOfOddSides(t *testing.T) {
	c := Config{Data: spots(t, 17, 10), Steps: 4, Batch: 4, Out: t.TempDir()}
	whole := ok(Train(t.Context(), c))
	c.Out = t.TempDir()
	trainTo(t, 2, c)
	resumed := ok(Train(t.Context(), Config{Resume: c.Out, Threads: 1}))
	if !mat.Equal(whole.Samples, resumed.Samples) || !slices.Equal(resumed.Data.Shape, []int{10, 17, 3}) {
		t.Errorf("the resumed run has other samples, of the shape %v", resumed.Data.Shape)
	}
	if _, err := os.Stat(filepath.Join(c.Out, run.NearestPlot)); err == nil {
		t.Error("the run shows real images")
	}
}

func TestEveryAlgorithmStepsOnImages(t *testing.T) {
	dir := spots(t, 8, 8)
	for _, algo := range optim.Rules() {
		tr := startTrainer(t, Config{Data: dir, Algo: algo, Batch: 4, Hidden: []int{4}})
		start := slices.Clone(tr.optimizer.Z())
		if err := tr.step(); err != nil || slices.Equal(start, tr.optimizer.Z()) {
			t.Errorf("%s gives %v, or doesn't move", algo, err)
		}
	}
}

func TestAShortRunOnManyImagesGetsAShallowerGenerator(t *testing.T) {
	// This is an IDX file of 48·256 images of 8×8.
	file, pixels := filepath.Join(t.TempDir(), "noise-idx3-ubyte"), make([]byte, 48*256*64)
	ok(rand.NewChaCha8([32]byte{}).Read(pixels))
	ok(0, os.WriteFile(file, append([]byte{0, 0, 8, 3, 0, 0, 48, 0, 0, 0, 0, 8, 0, 0, 0, 8}, pixels...), 0o666))
	for steps, layers := range map[int]int{0: 3, 1800: 2} {
		if got := startTrainer(t, Config{Data: file, Steps: steps}).Settings.Hidden; len(got) != layers {
			t.Errorf("%d steps get the layers %v", steps, got)
		}
	}
}
