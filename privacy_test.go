package nashgan

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/nashgan/nashgan/data"
	"github.com/nashgan/nashgan/gan"
	"github.com/nashgan/nashgan/internal/run"
	"github.com/nashgan/nashgan/internal/settings"
	"github.com/nashgan/nashgan/nn"
)

// plant returns a random table whose names give no hint, and the cells that belong to one person each. One is paid far more than all others.
func plant(seed uint64, topPay float64) (records [][]string, secrets map[string]bool) {
	r, secrets := rand.New(rand.NewPCG(seed, 0)), map[string]bool{}
	syllables := strings.Fields([]string{"ba ke li mo nu ra se ti", "ба ке ли мо ну ра се ти"}[r.IntN(2)])
	word := func() string {
		letters := []rune(syllables[r.IntN(8)] + syllables[r.IntN(8)] + syllables[r.IntN(8)])
		return strings.ToUpper(string(letters[:1])) + string(letters[1:])
	}
	identifiers := []func() string{
		func() string { return word() + " " + word() },
		func() string { return strings.ToLower(word() + word()) },
		func() string { return fmt.Sprintf("+%d %d %07d", 30+r.IntN(20), 100+r.IntN(900), r.IntN(1e7)) },
		func() string { return fmt.Sprint(4e15 + r.Int64N(1e15)) },
		func() string { return fmt.Sprintf("0%09d", r.IntN(1e9)) },
		func() string { return word() + word() + "@mail.org" },
		func() string { return fmt.Sprintf("%016x", r.Uint64()) },
	}
	chosen, people, mostRows := r.Perm(len(identifiers))[:1+r.IntN(3)], 60+r.IntN(100), 1+r.IntN(12)
	for person := range people {
		job, pay := []string{"clerk", "nurse", "cook"}[r.IntN(3)], 30000+20000*r.Float64()
		if person%20 == 0 {
			job = "chief of " + word()
			secrets[job] = true
		}
		if person == 20 {
			pay = topPay
		}
		own := []string{fmt.Sprintf("%.6f", pay)}
		for _, k := range chosen {
			own = append(own, identifiers[k]())
		}
		for _, cell := range own {
			secrets[cell] = true
		}
		for range 1 + r.IntN(mostRows) {
			records = append(records, slices.Concat(own, []string{job, fmt.Sprintf("%.2f", 50*r.ExpFloat64())}))
		}
	}
	r.Shuffle(len(records), func(i, j int) { records[i], records[j] = records[j], records[i] })
	return slices.Insert(records, 0, strings.Fields("qa qb qc qd qe qf")[:len(records[0])]), secrets
}

// trainOn returns the files of a short run, with its notices as one more.
func trainOn(t *testing.T, records [][]string, c Config) map[string][]byte {
	t.Helper()
	var text bytes.Buffer
	ok(0, csv.NewWriter(&text).WriteAll(records))
	files := map[string][]byte{}
	c.Data, c.Out, c.Steps = filepath.Join(t.TempDir(), "t.csv"), t.TempDir(), 1
	c.Notice = func(line string) { files["notices"] = append(files["notices"], line+"\n"...) }
	ok(0, os.WriteFile(c.Data, text.Bytes(), 0o666))
	ok(Train(t.Context(), tiny(c)))
	for _, entry := range ok(os.ReadDir(c.Out)) {
		files[entry.Name()] = ok(os.ReadFile(filepath.Join(c.Out, entry.Name())))
	}
	return files
}

// found returns the secrets that some files hold, as text or as a number in any spelling.
func found(files map[string][]byte, secrets map[string]bool) (places []string) {
	for name, content := range files {
		numbers := map[float64]bool{}
		for _, text := range regexp.MustCompile(`\d[\d.]{8,}(e\+\d+)?`).FindAll(content, -1) {
			x, _ := strconv.ParseFloat(string(text), 64)
			numbers[x] = true
		}
		for secret := range secrets {
			if x, err := strconv.ParseFloat(secret, 64); err == nil && numbers[x] || bytes.Contains(content, []byte(secret)) {
				places = append(places, name+": "+secret)
			}
		}
	}
	return places
}

func TestPlantedPeopleAreInNoFile(t *testing.T) {
	for seed, c := range []Config{{}, {NumbersOnly: true}, {Columns: []string{"qa"}}} {
		records, secrets := plant(uint64(seed), 77777.123456)
		files := trainOn(t, records, c)
		if places := found(files, secrets); len(places) > 0 {
			t.Errorf("seed %d: found %d, such as %s, after\n%s", seed, len(places), places[0], files["notices"])
		}
		if seed > 0 {
			continue
		}
		// A picture can't be searched, so it must not depend on what the best paid earns.
		records, _ = plant(uint64(seed), 88888.654321)
		for name, other := range trainOn(t, records, c) {
			if (name == run.DensityPlot || name == run.Samples) && !bytes.Equal(files[name], other) {
				t.Errorf("%s depends on the highest pay", name)
			}
		}
	}
}

func TestPublicDataKeepsItsValues(t *testing.T) {
	records, secrets := plant(0, 77777.123456)
	if files := trainOn(t, records, Config{KeepRealValues: true}); len(found(map[string][]byte{"": files[run.Samples]}, secrets)) < len(secrets)/2 {
		t.Errorf("few real values are kept, after\n%s", files["notices"])
	}
}

func TestCardsInMemoryGetNewNumbersFromTheSeed(t *testing.T) {
	r, points := rand.New(rand.NewPCG(1, 2)), mat.NewDense(600, 2, nil)
	for i := range 600 {
		points.SetRow(i, []float64{float64(4e15 + rand.New(rand.NewPCG(3, uint64(i/6))).Int64N(1e15)), r.ExpFloat64()})
	}
	for _, c := range []Config{{}, {BuildDiscriminator: mlpOf(3)}} {
		c.Table, c.Steps = &data.Table{Points: points}, 1
		result := ok(Train(t.Context(), tiny(c)))
		fresh := slices.Concat(mat.Col(nil, 0, ok(result.Sample(500, 1))), mat.Col(nil, 0, ok(result.Sample(500, 2))))
		if all := slices.Compact(slices.Sorted(slices.Values(append(fresh, mat.Col(nil, 0, points)...)))); len(all) != 1100 || all[0] < 4e15 || all[1099] >= 5e15 {
			t.Errorf("100 cards and 1,000 samples have %d numbers, from %.0f to %.0f", len(all), all[0], all[len(all)-1])
		}
	}
}

// copier is a generator that has learned some rows by heart.
type copier struct {
	gan.Net
	rows *gorgonia.Node
}

func (c copier) Apply(z *gorgonia.Node) (*gorgonia.Node, error) {
	return gorgonia.Mul(ok(gorgonia.SoftMax(ok(c.Net.Apply(z)))), c.rows)
}

func TestARunThatCopiesItsRowsMovesAwayFromThem(t *testing.T) {
	r, table := rand.New(rand.NewPCG(1, 2)), &data.Table{Points: mat.NewDense(120, 5, nil)}
	table.Points.Apply(func(_, _ int, _ float64) float64 { return r.NormFloat64() }, table.Points)
	training, _, err := table.Split(0)
	ok(0, err)
	// The paper's preset leaves the rows as they are.
	c := tiny(Config{Table: table, Preset: settings.PaperPreset, Steps: 1, Latent: 40, Out: t.TempDir()})
	c.BuildGenerator = func(g *gorgonia.ExprGraph, name string, in, out int, seed uint64) (gan.Net, error) {
		var values []float32
		for _, x := range training.RawMatrix().Data {
			values = append(values, float32(x))
		}
		n := len(values) / out
		chooser, err := nn.NewMLP(g, name, tensor.Float32, []int{in, n}, nn.GlorotNormal(seed, 200))
		return copier{chooser, gorgonia.NodeFromAny(g, tensor.New(tensor.WithShape(n, out), tensor.WithBacking(values)), gorgonia.WithName("rows"))}, err
	}
	cured := ok(Train(t.Context(), c))
	opened := ok(Open(c.Out))
	opened.Config.BuildGenerator = c.BuildGenerator
	c.KeepRealValues, c.Out = true, ""
	public := ok(Train(t.Context(), c))
	got := []bool{public.Fidelity.TooNear, cured.Fidelity.TooNear, cured.Fidelity.Noise > 0, mat.Equal(ok(opened.Sample(run.SampleRows, 0)), cured.Samples)}
	if !slices.Equal(got, []bool{true, false, true, true}) {
		t.Errorf("got %v from %+v, and without protection %+v", got, cured.Fidelity, public.Fidelity)
	}
}
